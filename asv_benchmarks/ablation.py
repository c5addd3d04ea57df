"""What each of the fast preset's moves earns, at equal time on one core.

Each run switches off a random quarter of them. A least-squares fit to the logarithm of the gap
then tells them apart, from far fewer runs than one at a time would need.
"""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import vrplib

import filo2x
from asv_benchmarks.days.generator import generate, instance_of
from asv_benchmarks.markdown import table
from asv_benchmarks.variants import ROUNDINGS
from filo2x.engine.rich.evaluator.evaluator import HARD
from filo2x.model.instance import model_of
from filo2x.search.genetic.algorithm import Evolution
from filo2x.search.phases import Algorithm, preset_for
from filo2x.search.settings import resolve
from filo2x.search.threads.control import Control

BREEDING = "breeding"
# The fields of an engine's `Tuning` that switch each off.
CLASSIC: dict[str, dict[str, Any]] = {
    "overfill and repair": {"overfill_probability": 0.0},
    "descent by SWAP* after a repair": {"move_width": 0},
    "2-opt and tails after a ruin": {"descent_probability": 0.0},
    "insertions that overload": {"overload_probability": 0.0},
    "heat by local density": {"spacing_rank": -1},
    "Lin-Kernighan search": {"tour_share": 0.0},
}
WITH_RULES: dict[str, dict[str, Any]] = {
    **{name: CLASSIC[name] for name in list(CLASSIC)[:3]},
    "moves of groups": {"regroup_probability": 0.0},
    "the same, judged after further iterations": {"trial_share": 0.0},
    "a better vehicle after a ruin": {"refit_probability": 0.0},
    "random first insertions": {"wild_probability": 0.0},
    "prizes that seem larger at first": {"prize_inflation": 0.0},
    "rules at a penalty": {"first_penalty": HARD},
}
_FLOOR = 0.1  # is added to each gap, in percent, before its logarithm is taken


@dataclass(frozen=True)
class Group:
    cases: tuple[str | int, ...]  # patterns of files, or seeds of generated days
    seconds: float
    switches: tuple[str, ...]


_SHORT, _MIXED = tuple(CLASSIC)[:-1], tuple(WITH_RULES)[:6]
GROUPS = {
    "X": Group(("X/X-n[2-9]*",), 1, _SHORT),
    "long routes": Group(("XL/*-k19", "XL/*-k55", "B/Leuven2", "TSP/*"), 3, tuple(CLASSIC)),
    "fleets": Group(("HFVRP/X[2-8]*",), 1.5, _MIXED),
    "windows": Group(("*VRPTW/*",), 2, (*_MIXED[:5], *tuple(WITH_RULES)[-2:])),
    "days": Group((4, 7, 8, 15, 18, 19, 21, 24, 29, 32), 1.5, (*tuple(WITH_RULES)[:-1], BREEDING)),
}


def cost_without(case: Path | int, off: list[str], seconds: float, seed: int) -> float:
    logging.disable()
    if isinstance(case, Path):
        model = model_of(filo2x.read(case, rounding=ROUNDINGS.get(case.parent.name)))
    else:
        model = model_of(instance_of(generate(case)))
    settings = resolve(model, solvers=1, time_limit=seconds, seed=seed)
    preset: Any = preset_for(model, settings, Control(seconds, has_listener=False))
    algorithm = Algorithm(preset) if BREEDING in off else Evolution(preset)
    algorithm.start()
    for name in off:
        preset.tuning = replace(preset.tuning, **(CLASSIC | WITH_RULES).get(name, {}))
    algorithm.optimize()
    assert algorithm.latest is not None
    return algorithm.latest.objective.cost


def effects(folder: Path, group: Group, runs: int) -> dict[str, str]:
    """Return by how many percent the gap grows without each switch, with the standard error."""
    cases: list[Path | int] = []
    for case in group.cases:
        cases += [case] if isinstance(case, int) else sorted(folder.glob(f"{case}.vrp"))
    case_of, names = np.arange(runs) % len(cases), np.array(group.switches)
    is_off = np.random.default_rng(0).random((runs, len(names))) < 0.25
    with ProcessPoolExecutor(2) as pool:
        futures = [
            pool.submit(cost_without, cases[at], names[own].tolist(), group.seconds, seed)
            for seed, (at, own) in enumerate(zip(case_of, is_off, strict=True))
        ]
        costs = np.array([future.result() for future in futures])
    best = [
        min(costs[case_of == at]) if isinstance(case, int) else _record(case)
        for at, case in enumerate(cases)
    ]
    logs = np.log(100 * (costs / np.array(best)[case_of] - 1).clip(min=0) + _FLOOR)
    terms = np.hstack([is_off, case_of[:, None] == np.arange(len(cases))]).astype(float)
    fit = np.linalg.lstsq(terms, logs)[0]
    variance = ((logs - terms @ fit) ** 2).sum() / (runs - terms.shape[1])
    errors = np.sqrt(variance * np.diag(np.linalg.pinv(terms.T @ terms)))
    return {
        name: f"{100 * np.expm1(fit[at]):+.0f} ± {100 * errors[at] * np.exp(fit[at]):.0f}"
        for at, name in enumerate(group.switches)
    }


def _record(file: Path) -> float:
    return float(vrplib.read_solution(file.with_suffix(".sol"))["cost"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the public instances")
    parser.add_argument("--group", action="append", choices=GROUPS)
    parser.add_argument("--minutes", type=float, default=1.5, help="for each group")
    arguments = parser.parse_args()
    columns = {
        name: effects(arguments.folder, group, int(120 * arguments.minutes / group.seconds))
        for name, group in GROUPS.items()
        if name in (arguments.group or GROUPS)
    }
    rows = [
        [name, *(column.get(name, "") for column in columns.values())]
        for name in (*(CLASSIC | WITH_RULES), BREEDING)
    ]
    print(table(["without it, the gap grows by, %", *columns], rows))


if __name__ == "__main__":
    main()
