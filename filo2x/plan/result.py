"""What a run reports: progress on the way, and a result at the end."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Literal, NamedTuple, TypeAlias, cast

from filo2x.model.data.metric import Rounding
from filo2x.model.data.model import Model
from filo2x.model.instance import Instance
from filo2x.model.params import Preset
from filo2x.model.parsing.values import plain
from filo2x.plan.check import without_reloads
from filo2x.plan.evaluated import Plan

StopReason: TypeAlias = Literal[
    "iterations",
    "time_limit",
    "no_improvement",
    "target_cost",
    "callback",
    "interrupt",
    "optimal",
    "worker_failures",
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
    """A plan. Routes list positions in the input, without depots."""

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
    vehicles: list[int] = field(
        default_factory=list, repr=False
    )  # each route's, in `instance.vehicles`
    optimal: bool = False  # whether that is proved
    workers: int = 1
    # The routes with the depots where they reload, for `check`. With no reloads, they are `routes`.
    itineraries: list[list[int]] = field(default_factory=list, repr=False)
    moved: list[int] = field(default_factory=list, repr=False)  # to another vehicle, from `initial`
    _plan: Plan | None = field(default=None, repr=False, compare=False)  # if it has its own times

    @property
    def faults(self) -> list[str]:
        """Every rule that the plan breaks. Only one from `assess` can break any."""
        return [fault.text for _, fault in plan_of(self).faults]

    @property
    def route_ids(self) -> list[list[str | int]]:
        """The routes by the instance's ids."""
        ids = self.instance.ids
        return [[ids[stop] for stop in route] for route in self.routes]

    @property
    def route_loads(self) -> list[float]:
        """All that each delivers; of several loads, the first."""
        return [plain(route.delivered[-1, 0]) for route in plan_of(self).routes]

    @property
    def route_distances(self) -> list[float]:
        """In the instance's units, depots included."""
        return [plain(route.distance) for route in plan_of(self).routes]

    @property
    def route_costs(self) -> list[float]:
        return [plain(route.cost) for route in plan_of(self).routes]

    @property
    def route_durations(self) -> list[float]:
        """Driving, service, waiting and breaks."""
        return [plain(route.duration) for route in plan_of(self).routes]

    @property
    def unserved(self) -> dict[int, str]:
        """The stops that are left out, by position, each with the reason."""
        return plan_of(self).unserved()

    def records(self) -> list[dict[str, object]]:
        """A row for each visit, as `pandas.DataFrame` takes them.

        Each has the route, the order, the id, the load and distance so far; the vehicle and the
        times, where the instance has them; and a table's own columns. Where vehicles take breaks
        or reload, those have rows too, and `type` tells them from the stops.
        """
        return plan_of(self).records()

    def to_dataframe(self) -> Any:
        """The `records` as a pandas frame or, if only Polars is installed, as one of its."""
        for library in filter(find_spec, ("pandas", "polars")):
            return import_module(library).DataFrame(self.records())
        raise ImportError("to_dataframe needs pandas or Polars; install one")

    def write(
        self, path: str | os.PathLike[str], *, all_columns: bool = False, tiles: str | None = None
    ) -> None:
        """Write `.xlsx`, `.html`, `.sol`, `.json`, `.csv` or `.geojson`, replacing atomically.

        With `all_columns`, a `.csv` file has a table's columns too, as a workbook always does.
        `tiles` is the address of the page's street map, with `{z}`, `{x}` and `{y}` in it.
        """
        from filo2x.output import files  # noqa: PLC0415 (the writers import the plan)

        files.write_plan(path, replace(plan_of(self), all_columns=all_columns, tiles=tiles))
        files.warn_of_misfit(path, self.instance)


def plan_of(result: Result) -> Plan:
    names = (
        "preset",
        "solvers",
        "seed",
        "deterministic",
        "compiled",
        "gil_enabled",
        "workers",
        "optimal",
    )
    details = {"seconds": result.stats.seconds, "iterations": result.stats.iterations}
    details |= {name: getattr(result, name) for name in names} | {"stats": asdict(result.stats)}
    if (own := vars(result).get("_plan")) is not None:
        return cast(Plan, replace(own, details=details))
    return Plan(result.instance, result.itineraries, result.cost, details, result.vehicles)


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The best solution so far, as `on_progress` receives it."""

    phase: str
    iteration: int
    elapsed: float  # seconds since the call
    fraction: float  # of the budget used, from 0 to 1
    best_cost: float
    num_routes: int
    _model: Model = field(repr=False, compare=False)
    _plan: Callable[[], tuple[list[list[int]], list[int]]] = field(repr=False, compare=False)

    def routes(self) -> list[list[int]]:
        """The routes that have `best_cost`. They are only built on request."""
        return without_reloads(self._model, self._plan()[0])

    def itineraries(self) -> list[list[int]]:
        """The same, with the depots where they reload."""
        return self._plan()[0]

    def vehicles(self) -> list[int]:
        """Each route's kind, as a position in the instance's `vehicles`."""
        return self._plan()[1]


class Interrupted(KeyboardInterrupt):
    """The `KeyboardInterrupt` that `solve` raises, with the best result so far, if any."""

    result: Result | None = None
