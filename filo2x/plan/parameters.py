"""This module declares the options of a run that its `Result` records."""

from collections.abc import Collection
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import Literal, TypeAlias, TypedDict

from filo2x.model.params import Params, Preset

Measure: TypeAlias = Literal["duration", "stops", "load"]  # what `balance` makes more equal
# The parts of the fast preset that `without_moves` can switch off.
Move: TypeAlias = Literal[
    "relaxed_perturbation",
    "cross_exchange",
    "swap_star",
    "two_opt",
    "overload",
    "local_temperature",
    "lin_kernighan",
    "route_moves",
    "route_trials",
    "vehicle_change",
    "random_insertion",
    "prize_inflation",
    "penalties",
    "genetic_search",
]


class RunParameters(TypedDict, total=False):
    """`RunParameters` is the dictionary of those `SolveOptions` that a `Result` records.

    Attributes:
        solvers: the number of threads that share the search. The default is the number of usable
            cores, or fewer for a small instance. It is 1 if Python has a GIL, or if there are
            several `workers`.
        iterations: the limit on the iterations of all solvers together. If there is no time limit
            either, the default depends on the size of the instance.
        time_limit: the limit in seconds, or a `timedelta`, from the call, set-up included. A first
            plan is always built, even if that takes longer.
        seed: the seed of all random choices.
        preset: the algorithm: "fast", the default, or "paper", which is FILO2 as published.
        params: the parameters of FILO2. Giving them makes "paper" the default preset.
        without_moves: the moves of the "fast" preset to switch off, to measure what they are
            worth, such as `["two_opt"]`. docs/solving.md lists their names.
        deterministic: whether the same seed, number of solvers and iterations must always give the
            same routes. The default is True for the "fast" preset with no time limit.
        no_improvement: stop after this many iterations in a row without a better plan.
        target_cost: stop once a plan costs this much or less.
        workers: the number of processes that share the search. Each runs `solvers` threads.
        now: the time from which to re-plan `initial`: a `datetime`, or a time like "11:30".
            Whatever that plan has done or begun by then is kept with its times, and loaded goods
            stay on their vehicles.
        stability: a penalty for each stop that moves to another vehicle than it has in `initial`.
            It steers the search, but is not part of the result's cost. True stands for
            that plan's mean cost per stop.
        frozen: the routes of `initial` that must stay unchanged, each by its vehicle's name or by
            its number, counted from 1. A text is a number only if no vehicle has that name. A rule
            that one of them breaks is listed in the plan's `violations`, and warned of.
        balance: what to make more equal between the routes: "duration", "stops" or "load".
        balance_worth: the share of the plan's cost that fully equal routes are worth, up to 10.
            The default, 0.1, pays up to 10% more for those, or 5% to halve the difference.
        promise: the length of the span, in minutes or like "1h", to promise each stop that has no
            promise yet. It lies around the planned start of service; see `Plan.promises`. The
            promises of `initial` are kept where they can be, but 0 withdraws them.
    """

    solvers: int | None
    iterations: int | None
    time_limit: float | timedelta | None
    seed: int
    preset: Preset | None
    params: Params | None
    without_moves: Collection[Move]
    deterministic: bool | None
    no_improvement: int | None
    target_cost: float | None
    workers: int | None
    now: datetime | float | str | None
    stability: float | bool
    frozen: Collection[str | int]
    balance: Measure | None
    balance_worth: float | None
    promise: float | str | timedelta | None


def as_json_values(parameters: RunParameters) -> dict[str, object]:
    """Return recorded parameters with `params` as a dictionary, and a `datetime` as ISO text."""
    converted: dict[str, object] = dict(parameters)
    if params := parameters.get("params"):
        converted["params"] = asdict(params)
    if not isinstance(now := parameters.get("now"), int | float | None):
        converted["now"] = now.isoformat() if isinstance(now, datetime) else str(now)
    return converted
