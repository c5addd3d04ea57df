"""The FILO2 executable's options and output files, so that scripts written for it carry over."""

import argparse
from pathlib import Path

from filo2x.model.errors import InstanceError
from filo2x.model.params import Params
from filo2x.output.atomic import ensure_writable
from filo2x.output.files import write_text
from filo2x.plan.result import Result

_PARAMETERS = {
    "--coreopt-iterations": ("coreopt_iterations", "core optimisation iterations"),
    "--routemin-iterations": ("routemin_iterations", "most route minimisation iterations"),
    "--neighbors-num": ("neighbors", "nearest customers kept for each vertex"),
    "--granular-neighbors": ("granular_neighbors", "move generators for each vertex"),
    "--granular-gamma-base": ("gamma_base", "share of them that is always active"),
    "--granular-delta": ("gamma_delta", "scales the failures before that share grows"),
    "--cache": ("cache_size", "capacity of the selective vertex cache"),
    "--tolerance": ("tolerance", "what a move must gain"),
    "--shaking-lower-bound": ("shaking_lower_bound", "rise in mean arcs that strengthens shaking"),
    "--shaking-upper-bound": ("shaking_upper_bound", "rise in mean arcs that weakens it"),
    "--sa-initial-factor": ("sa_initial_factor", "first temperature over the mean cost"),
    "--sa-final-factor": ("sa_final_factor", "last temperature over the first"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "FILO2's options", "Each parameter implies --preset paper, unless a preset is named."
    )
    for flag, (name, meaning) in _PARAMETERS.items():
        default = getattr(Params(), name)
        metavar = "N" if isinstance(default, int) else "X"
        help_ = f"{meaning} (default: {default})"
        group.add_argument(flag, dest=name, type=type(default), metavar=metavar, help=help_)
    group.add_argument(
        "--outpath",
        type=Path,
        metavar="DIR",
        help="write FILE_seed-N.vrp.sol there, and FILE_seed-N.out with the cost and seconds",
    )


def params(arguments: argparse.Namespace) -> Params | None:
    given = {name: getattr(arguments, name) for name, _ in _PARAMETERS.values()}
    given = {name: value for name, value in given.items() if value is not None}
    return Params(**given) if given else None


def solution_path(arguments: argparse.Namespace) -> Path:
    """The `.sol` file under `--outpath`, whose folder this makes."""
    try:
        arguments.outpath.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InstanceError(f"cannot make {arguments.outpath}: {error.strerror}") from None
    ensure_writable(_path(arguments, ".out"))
    return _path(arguments, ".vrp.sol")


def write_summary(arguments: argparse.Namespace, result: Result) -> None:
    write_text(_path(arguments, ".out"), [f"{result.cost}\t{result.stats.seconds:.3f}\n"])


def _path(arguments: argparse.Namespace, ending: str) -> Path:
    return Path(arguments.outpath, f"{arguments.file.name}_seed-{arguments.seed}{ending}")
