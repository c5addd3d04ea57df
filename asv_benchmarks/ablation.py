"""This module declares the ablation, which estimates what each move of the fast preset is worth."""

import logging
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np

import filo2x
from asv_benchmarks.generated_days import generate_day, instance_of
from asv_benchmarks.runner import FOLDER, Benchmark, Figures, Filter
from asv_benchmarks.solvers import ROUNDINGS, gap
from asv_benchmarks.tables import Column, Run, table
from filo2x.plan.parameters import Move

GAP_OFFSET = 0.1  # percent; added to each gap, so that a gap of 0 has a logarithm


class Group(NamedTuple):
    """A `Group` is a set of instances that gets one fit, and one column of the table."""

    instances: tuple[str | int, ...]  # patterns of files, or seeds of generated days
    seconds: float  # the time limit of each run
    moves: tuple[Move, ...]  # the moves that may be switched off


_BOTH: tuple[Move, ...] = ("relaxed_perturbation", "swap_star", "two_opt")
_CVRP: tuple[Move, ...] = (*_BOTH, "cross_exchange", "overload", "local_temperature")
_RICH: tuple[Move, ...] = (*_BOTH, "route_moves", "route_trials")
_DAYS: tuple[Move, ...] = (
    "vehicle_change",
    "random_insertion",
    "prize_inflation",
    "genetic_search",
)
GROUPS = {
    "X": Group(("X/X-n[2-9]*",), 1, _CVRP),
    "long routes": Group(
        ("XL/*-k19", "XL/*-k55", "B/Leuven2", "TSP/*"), 3, (*_CVRP, "lin_kernighan")
    ),
    "fleets": Group(("HFVRP/X[2-8]*",), 1.5, (*_RICH, "vehicle_change")),
    "windows": Group(("*VRPTW/*",), 2, (*_RICH, "prize_inflation", "penalties")),
    "days": Group((4, 7, 8, 15, 18, 19, 21, 24, 29, 32), 1.5, (*_RICH, *_DAYS)),
}


class Ablation(Benchmark):
    """Estimate by how many percent the gap grows without each move of the fast preset.

    Each run has one core, and switches off each move with a probability of a quarter. A
    least-squares fit to the logarithm of the gap then separates the moves' effects, from far fewer
    runs than switching off one move at a time would need. The initial solution is built with all
    moves on.
    """

    options = (
        FOLDER,
        Filter("--group", "the groups to run", list(GROUPS), nargs="+", choices=GROUPS),
        Filter("--minutes", "for each group", 1.5),
    )
    default_seeds, one_core, executor = None, ("filo2x",), ProcessPoolExecutor

    def set_up(self) -> None:
        """Find the cases of the chosen groups, which are files or the seeds of generated days."""
        self.groups: dict[Path | int, str] = {}  # the name of each case's group
        for name in self.args.group:
            for item in GROUPS[name].instances:
                found = [item] if isinstance(item, int) else self.args.folder.glob(f"{item}.vrp")
                self.groups |= dict.fromkeys(sorted(found), name)

    def turns(self) -> list[tuple[Path | int, int]]:
        """Go round each group's cases, with a new seed for every run, to fill `--minutes`."""
        turns: list[tuple[Path | int, int]] = []
        for name in self.args.group:
            cases = cycle(case for case, group in self.groups.items() if group == name)
            count = int(self.jobs * 60 * self.args.minutes / GROUPS[name].seconds)
            turns += zip(cases, range(count), strict=False)
        return turns

    def measure(self, case: Path | int, _: str, seed: int) -> Figures:
        """Solve a case without the moves that the seed draws; `is_off` has a flag for each move."""
        logging.disable()
        group = GROUPS[self.groups[case]]
        is_off = np.random.default_rng(0).random((seed + 1, len(group.moves)))[seed] < 0.25
        moves = np.array(group.moves)[is_off].tolist()
        if isinstance(case, Path):
            instance = filo2x.read(case, rounding=ROUNDINGS.get(case.parent.name))
        else:
            instance = instance_of(generate_day(case))
        result = filo2x.solve(
            instance, solvers=1, time_limit=group.seconds, seed=seed, without_moves=moves
        )
        return {"cost": result.cost, "is_off": is_off.tolist()}

    def report(self, runs: list[Run]) -> str:
        """Return the effects and their standard errors, by move and group."""
        effects = []
        for name in dict.fromkeys(self.groups[run.case] for run in runs):
            texts = fit_effects([run for run in runs if self.groups[run.case] == name])
            for move, text in zip(GROUPS[name].moves, texts, strict=True):
                effects.append(Run(without=move, group=name, text=text))
        return table(effects, "without", [Column("", "text", "", "".join)], across="group")


def fit_effects(runs: list[Run]) -> list[str]:
    """Return by how many percent the gap grows without each move of a group, as in "+26 ± 8".

    The fit has a term for each move, and one for each case.
    """
    cases, num_moves = dict.fromkeys(run.case for run in runs), len(runs[0].is_off)
    logs = np.log([max(gap(run), 0) + GAP_OFFSET for run in runs])
    terms = np.array([run.is_off + [run.case == case for case in cases] for run in runs], float)
    fit = np.linalg.lstsq(terms, logs)[0]
    variance = ((logs - terms @ fit) ** 2).sum() / (len(runs) - terms.shape[1])
    errors = 100 * np.exp(fit) * np.sqrt(variance * np.diag(np.linalg.pinv(terms.T @ terms)))
    return [f"{100 * np.expm1(fit[move]):+.0f} ± {errors[move]:.0f}" for move in range(num_moves)]
