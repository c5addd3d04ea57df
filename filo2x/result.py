"""What a run reports: progress on the way, and a result at the end."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias

from filo2x.formats.output.files import warn_of_misfit, write_plan
from filo2x.formats.output.plan import Plan
from filo2x.model.instance import Instance
from filo2x.model.metric import Rounding
from filo2x.model.values import plain
from filo2x.settings import Preset

StopReason: TypeAlias = Literal[
    "iterations", "time_limit", "no_improvement", "target_cost", "callback", "interrupt"
]


class HistoryPoint(NamedTuple):
    seconds: float
    iteration: int
    cost: float


@dataclass(frozen=True, kw_only=True)
class Stats:
    seconds: float  # of the whole call
    phase_seconds: dict[str, float]
    iterations: int  # of the core optimisation, over all solvers; discarded changes do not count
    changes: int  # the iterations that had edits for the solvers to replay
    discarded: int  # the changes that no longer fitted the solution
    synchronization_seconds: float  # a solver's mean, waiting included
    generation_seconds: float  # a solver's mean
    stopped_by: StopReason
    history: list[HistoryPoint] = field(repr=False)  # of the best cost


@dataclass(frozen=True, kw_only=True)
class Result:
    """A verified solution. Routes list positions in the input, without the depot."""

    cost: float
    routes: list[list[int]] = field(repr=False)
    stats: Stats = field(repr=False)
    instance: Instance
    rounding: Rounding
    preset: Preset
    solvers: int
    seed: int
    deterministic: bool
    compiled: bool
    gil_enabled: bool

    @property
    def route_ids(self) -> list[list[str | int]]:
        """The routes by the instance's ids."""
        ids = self.instance.ids
        return [[ids[stop] for stop in route] for route in self.routes]

    @property
    def route_loads(self) -> list[float]:
        return [plain(trip.loads[-1]) for trip in plan_of(self).trips()]

    @property
    def route_distances(self) -> list[float]:
        """In the instance's units, from the depot and back to it."""
        return [plain(trip.distances[-1]) for trip in plan_of(self).trips()]

    def records(self) -> list[dict[str, object]]:
        """A row for each visit, as `pandas.DataFrame` takes them.

        Each has the route, the order, the id, the load and distance so far, and a table's columns.
        """
        return plan_of(self).records()

    def write(self, path: str | os.PathLike[str], *, all_columns: bool = False) -> None:
        """Write `.xlsx`, `.html`, `.sol`, `.json`, `.csv` or `.geojson`, replacing atomically.

        With `all_columns`, a `.csv` file has a table's columns too, as a workbook always does.
        """
        write_plan(path, replace(plan_of(self), all_columns=all_columns))
        warn_of_misfit(path, self.instance)


def plan_of(result: Result) -> Plan:
    names = ("preset", "solvers", "seed", "deterministic", "compiled", "gil_enabled")
    details = {"seconds": result.stats.seconds, "iterations": result.stats.iterations}
    details |= {name: getattr(result, name) for name in names} | {"stats": asdict(result.stats)}
    return Plan(result.instance, result.routes, result.cost, details)


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The best solution so far, as `on_progress` receives it."""

    phase: str
    iteration: int
    elapsed: float  # seconds since the call
    fraction: float  # of the budget used, from 0 to 1
    best_cost: float
    num_routes: int
    _routes: Callable[[], list[list[int]]] = field(repr=False, compare=False)

    def routes(self) -> list[list[int]]:
        """The routes that have `best_cost`. They are only built on request."""
        return self._routes()


class Interrupted(KeyboardInterrupt):
    """The `KeyboardInterrupt` that `solve` raises, with the best result so far, if any."""

    result: Result | None = None
