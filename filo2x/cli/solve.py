"""`filo2x solve` reads a problem, searches for routes, and writes the plan."""

import logging
import sys
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filo2x.api.solving import solve
from filo2x.cli import display
from filo2x.cli.arguments import add_file_and_options, input_paths, keywords_for, read_instance
from filo2x.cli.options import SOLVE_GROUPS
from filo2x.cli.parser import AddParser
from filo2x.model.context import CallContext
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of, sheet_of
from filo2x.model.params import Params
from filo2x.model.parsing import values
from filo2x.output.atomic import ensure_writable, is_stream
from filo2x.output.files import check_output, warn_of_planar_geojson, write_plan, write_text
from filo2x.output.json_plan import as_json
from filo2x.output.overwriting import is_plan
from filo2x.output.page import check_tiles
from filo2x.output.report import PlanReport
from filo2x.output.writers import as_sol
from filo2x.plan.result import Interrupted, Progress, Result, run_details
from filo2x.search.settings import useful_workers

logger = logging.getLogger("filo2x")


def register(add_parser: AddParser) -> None:
    """Add the parser of `filo2x solve`, with every option of the table."""
    parser = add_parser(
        usage="%(prog)s FILE [options]",
        description="Plan routes, and write them to each -o file. With no -o, print them.",
        epilog="examples:\n  filo2x solve instance.vrp --time-limit 10 -o routes.sol\n"
        "  filo2x solve stops.csv --capacity 40 -o routes.xlsx -o routes.html",
    )
    parser.set_defaults(run=run)
    add_file_and_options(parser, SOLVE_GROUPS)


def run(arguments: Namespace) -> int:
    """Solve the problem and write the plan. Return 0, or the exit code of an interrupting signal.

    After Ctrl-C or SIGTERM, the best plan so far is still written. If there is none yet,
    `KeyboardInterrupt` is raised. The time limit includes the reading of the problem.
    """
    time_limit = arguments.time_limit
    if time_limit is not None:
        values.checked_real("--time-limit", time_limit)
    reading, keywords = CallContext(time_limit), keywords_for("solve", arguments)
    iterations = keywords.setdefault("iterations", arguments.coreopt_iterations)
    if params := keywords_for("Params", arguments):
        keywords["params"] = Params(**params)
    is_fast = arguments.preset == "fast" or (arguments.preset is None and not params)
    with display.open_display(arguments.quiet) as progress_display, ExitStack() as stack:
        logger.info("reading", extra={"phase": "reading"})
        with reading.activate():  # A routing server may be asked for the matrix.
            instance = read_instance(arguments)
        outputs = _checked_outputs(arguments, instance)
        checkpoints = _CheckpointWriter(outputs, arguments)

        def on_progress(progress: Progress) -> None:
            """Show the search's progress, and write a checkpoint if one is due."""
            progress_display.show(progress)
            checkpoints.write_if_due(progress)

        if arguments.checkpoint or not arguments.quiet:
            keywords["on_progress"] = on_progress
        if arguments.scheduler is not None:
            keywords["executor"] = stack.enter_context(_dask_executor(arguments.scheduler))
        elif is_fast and arguments.workers is None and arguments.solvers is None:
            keywords["workers"] = useful_workers(model_of(instance), time_limit, iterations)
        if time_limit is not None:
            keywords["time_limit"] = max(0.0, time_limit - reading.elapsed())
        try:
            result: Result = solve(instance, **keywords)
        except Interrupted as interrupted:
            if interrupted.result is None:
                raise
            result = interrupted.result
        arguments.signals.is_writing = True
    _write_result(arguments, result, outputs)
    return 0 if arguments.signals.received is None else int(arguments.signals.exit_code)


@contextmanager
def _dask_executor(address: str) -> Iterator[Executor]:
    """Connect to the Dask scheduler at an address, and yield an executor for its workers.

    Raise `InstanceError` if Dask is missing, or if the scheduler is unreachable or has no workers.
    """
    try:
        from distributed import Client  # noqa: PLC0415 (optional)
    except ImportError:
        raise InstanceError("--scheduler needs Dask: install filo2x's `dask` extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InstanceError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            raise InstanceError(f"the Dask scheduler at {address} has no workers")
        yield client.get_executor(pure=False)


def _checked_outputs(arguments: Namespace, instance: Instance) -> list[Path]:
    """Return the files to write the plan to, or fail before the search if one cannot be written.

    This creates the folder of --outpath, and warns of output options that will not work as meant.
    """
    outputs = list(arguments.output or [])
    check_tiles(arguments.tiles)
    if arguments.outpath is not None:
        try:
            arguments.outpath.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InstanceError(f"cannot make {arguments.outpath}: {error.strerror}") from None
        ensure_writable(_filo2_path(arguments, ".out"))
        outputs.append(_filo2_path(arguments, ".vrp.sol"))
    inputs = input_paths(arguments)
    if arguments.force and arguments.initial and not is_plan(arguments.initial):
        # A plan may take the place of the one that it starts from, but not of a planner's sheet.
        inputs.append(arguments.initial)
    for path in outputs:
        check_output(path, instance, bool(arguments.force), inputs)
        warn_of_planar_geojson(path, instance)
    has_csv = any(path.suffix.lower() == ".csv" for path in outputs)
    if arguments.all_columns and not (has_csv and sheet_of(instance).columns):
        logger.warning("--all-columns has no effect without a table to read and a .csv to write")
    return outputs


def _filo2_path(arguments: Namespace, suffix: str) -> Path:
    """Return a file under --outpath, named as the FILO2 program names it: FILE_seed-N + suffix."""
    return Path(arguments.outpath, f"{arguments.file.name}_seed-{arguments.seed or 0}{suffix}")


def _write_result(arguments: Namespace, result: Result, outputs: list[Path]) -> None:
    """Write the plan to the output files or to stdout, and print warnings and a summary on stderr.

    The plan goes to stdout if there are no `outputs`, or with --json. --outpath also gets a file
    with the cost and the seconds, and --quiet omits the summary. If a file cannot be written, the
    plan goes to stdout before the error is raised.
    """
    plan = PlanReport(
        result.plan,
        run_details(result),
        bool(arguments.all_columns),
        arguments.tiles,
        earlier=result.initial,
    )
    try:
        for path in outputs:
            write_plan(path, plan)
        if arguments.outpath is not None:
            line = f"{result.cost}\t{result.stats.seconds:.3f}\n"
            write_text(_filo2_path(arguments, ".out"), [line])
    except InstanceError as error:
        sys.stdout.writelines(as_json(plan) if arguments.json else as_sol(plan))
        raise InstanceError(f"{error}; the solution is on stdout instead") from None
    if arguments.json or not outputs:
        as_text = display.route_lines if sys.stdout.isatty() else as_sol
        sys.stdout.writelines(as_json(plan) if arguments.json else as_text(plan))
        sys.stdout.flush()
    display.warn_of_unserved(plan)
    destination = ", ".join(map(str, outputs)) or "stdout"
    if not arguments.quiet:
        print(*display.summary_lines(result, plan), sep="\n", file=sys.stderr)
        if outputs:
            print(f"wrote {destination}", file=sys.stderr)
    if result.stats.stopped_by == "interrupt":
        print(f"filo2x: interrupted; the best solution so far is in {destination}", file=sys.stderr)


class _CheckpointWriter:
    """A `_CheckpointWriter` saves the first plan of a search, and then the best at intervals."""

    def __init__(self, outputs: list[Path], arguments: Namespace) -> None:
        """Set up the saving of plans to the `outputs` that are files, every --checkpoint seconds.

        Without that flag, nothing is ever saved. With it, raise `InstanceError` unless it is
        positive and an output is a `.sol` or `.json` file.
        """
        if arguments.checkpoint is not None:
            values.checked_real("--checkpoint", arguments.checkpoint, positive=True)
            if not any(path.suffix.lower() in (".sol", ".json") for path in outputs):
                raise InstanceError("--checkpoint needs a file to resume from: -o OUT.sol or .json")
            if arguments.now is not None and not any(p.suffix.lower() == ".json" for p in outputs):
                raise InstanceError(
                    "--checkpoint with --now needs -o OUT.json, which keeps the past"
                )
        self.outputs = [path for path in outputs if not is_stream(path)]  # the files to write
        self.interval = arguments.checkpoint  # in seconds; None turns checkpoints off
        self.all_columns = bool(arguments.all_columns)
        self.due = 0.0  # the search's elapsed seconds at which the next checkpoint is due
        self.saved_cost: float | None = None  # the best cost at the last checkpoint

    def write_if_due(self, progress: Progress) -> None:
        """Write the best plan to the files, if the interval has passed and its cost has changed.

        Do nothing without --checkpoint, or if there is no plan yet. The next interval starts at
        this write. A write that fails only logs a warning.
        """
        is_new = progress.best_cost != self.saved_cost
        if self.interval is None or progress.elapsed < self.due or not is_new:
            return
        if progress.plan is None:
            return
        self.due, self.saved_cost = progress.elapsed + self.interval, progress.best_cost
        details = {"seconds": progress.elapsed, "iterations": progress.iteration}
        plan = PlanReport(progress.plan, details, self.all_columns, is_checkpoint=True)
        try:
            for path in self.outputs:
                write_plan(path, plan)
        except InstanceError as error:  # a full disk must not end the search
            logger.warning("checkpoint skipped: %s", error)
