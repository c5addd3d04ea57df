"""This module defines what `solve` reports: `Progress` during the run, and then a `Result`."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from filo2x.model.caching import cached_property
from filo2x.model.context import StopReason
from filo2x.model.data.metric import Rounding
from filo2x.model.instance import Instance
from filo2x.model.params import Preset
from filo2x.model.parsing.values import int_if_whole
from filo2x.model.parts import whole_orders
from filo2x.model.problem.problem import problem_of, require_travel_times
from filo2x.plan.parameters import RunParameters, as_json_values
from filo2x.plan.plan import AnyPlan, Plan
from filo2x.plan.route_lists import IdLists, order_lists
from filo2x.version import __version__

# The type of the times in a result's plan. A plain `Result` is of a `Problem` or an `Instance`.
if TYPE_CHECKING:
    import typing_extensions

    ResultTime = typing_extensions.TypeVar(
        "ResultTime", bound=datetime | float, covariant=True, default=datetime | float
    )
else:
    ResultTime = TypeVar("ResultTime", covariant=True)


class HistoryPoint(NamedTuple):
    """A `HistoryPoint` records the best cost at one moment of a run.

    Attributes:
        seconds: The seconds since the run began.
        iteration: The number of iterations done by then.
        cost: The cost of the best plan found by then.
    """

    seconds: float
    iteration: int
    cost: float


@dataclass(frozen=True, kw_only=True)
class Stats:
    """`Stats` says how long a run took, how much work it did, and why it stopped.

    A solver is one thread of the search. When solvers share one solution, each generates changes
    to its own copy, and then applies ("replays") the changes of all solvers in one order.

    Attributes:
        seconds: The wall-clock seconds of the whole call.
        phase_seconds: The seconds of each phase, by its name, such as "preprocessing",
            "construction", "route_minimization", "core_optimization", "balancing" and "check".
            They add up to `seconds`.
        iterations: The iterations of core optimisation, summed over all solvers. An iteration
            whose change was discarded does not count.
        changes: The number of iterations that produced a change for the solvers to replay.
        discarded: The number of changes that were dropped because they did not fit the solution
            after the changes of other solvers.
        synchronization_seconds: The mean seconds that a solver spent on replaying changes and on
            waiting for them.
        generation_seconds: The mean seconds that a solver spent on generating changes.
        stopped_by: Why the run ended. "iterations", "time_limit", "no_improvement" and
            "target_cost" name the limit that was reached. "callback" means that `on_progress`
            returned True, "cancelled" that `Job.cancel` was called, "interrupt" means Ctrl-C,
            "optimal" that the plan was proved optimal, and "worker_failures" that the worker
            processes kept failing. A result of `assess` has "no_search".
        history: The cost of the best plan over time, as a list of `HistoryPoint`. It ends with the
            result's cost. It rises where a dearer plan is better, as one that serves more stops or
            is better balanced.
    """

    seconds: float
    phase_seconds: dict[str, float]
    iterations: int
    changes: int
    discarded: int
    synchronization_seconds: float
    generation_seconds: float
    stopped_by: StopReason
    history: list[HistoryPoint] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Result(Generic[ResultTime]):
    """A `Result` holds a plan, and the settings and statistics of the run that found it.

    A stop is given by its position in the input. All lists with an entry for each route are in the
    order of `routes`. An order that is split is listed at each of its visits.

    Attributes:
        plan: The `Plan`, with typed routes. The other views of the routes are derived from it.
        stats: The `Stats` of the run.
        preset: The preset that was used: "fast" or "paper"; None if no search ran.
        solvers: The number of solver threads.
        seed: The seed of the random numbers.
        deterministic: Whether the run was made in the mode that gives repeatable results.
        compiled: Whether the engine was compiled, rather than run as plain Python.
        gil_enabled: Whether Python's global interpreter lock was on during the run.
        optimal: Whether the plan is proved to be optimal. False means only that it is not proved.
        workers: The number of workers that solved parts of the problem; 1 if it was not split.
        moved: The stops that have another vehicle than they had in the `initial` plan.
        initial: The `initial` plan as a `Plan` of this problem, without the stops that are gone;
            None if there was none.
        parameters: The run's options, with the defaults that depend on the machine filled in. To
            repeat the run, call `solve(instance, **result.parameters)`, with any `initial` plan
            and `executor` again. It is empty if no search ran.
        version: The version of filo2x that made the result.
    """

    plan: Plan[ResultTime]
    stats: Stats = field(repr=False)
    preset: Preset | None
    solvers: int
    seed: int
    deterministic: bool
    compiled: bool
    gil_enabled: bool
    optimal: bool = False
    workers: int = 1
    moved: list[int] = field(default_factory=list, repr=False)
    initial: AnyPlan | None = field(default=None, repr=False, compare=False)
    parameters: RunParameters = field(default_factory=RunParameters, repr=False)
    version: str = __version__

    @property
    def cost(self) -> float:
        """Return the cost of all routes, plus the prizes of the stops that are left out."""
        return self.plan.cost

    @property
    def instance(self) -> Instance:
        """Return the `Instance` that was solved."""
        return whole_orders(self.plan.instance)

    @property
    def rounding(self) -> Rounding:
        """Return the rounding of the arc costs in `cost`."""
        return self.instance.rounding

    @cached_property
    def routes(self) -> list[list[int]]:
        """Return the stops of each route, in the order of their visits, without any depot."""
        return order_lists(self.plan, with_reloads=False)

    @cached_property
    def quantities(self) -> list[list[float]] | None:
        """Return what each visit in `routes` has of its order; None if no order is split."""
        return order_lists(self.plan, with_reloads=False).quantities

    @cached_property
    def itineraries(self) -> list[list[int]]:
        """Return the routes together with the depots where they reload, as `check` takes them."""
        return order_lists(self.plan, with_reloads=True)

    @cached_property
    def vehicles(self) -> list[int]:
        """Return the vehicle type of each route, as an index in `instance.vehicles`."""
        return list(self.plan.vehicle_types)

    @cached_property
    def faults(self) -> list[str]:
        """Return the message of each of the plan's `violations`."""
        return [violation.text for _, violation in self.plan.rule_violations]

    @cached_property
    def route_ids(self) -> list[list[str | int]]:
        """Return the routes with the id of each stop in place of its position."""
        ids = self.instance.ids
        routes = IdLists([ids[stop] for stop in route] for route in self.routes)
        routes.quantities = self.quantities
        return routes

    @cached_property
    def route_loads(self) -> list[float]:
        """Return all that each route delivers and collects, in the first kind of load."""
        return [int_if_whole(route.total_load[0]) for route in self.plan.evaluated_routes]

    @cached_property
    def route_distances(self) -> list[float]:
        """Return each route's distance in the instance's unit, with the legs from and to depots."""
        return [int_if_whole(route.distance) for route in self.plan.evaluated_routes]

    @cached_property
    def route_costs(self) -> list[float]:
        """Return each route's cost: its fixed cost, and those of distance, time and lateness."""
        return [int_if_whole(route.cost) for route in self.plan.evaluated_routes]

    @cached_property
    def route_durations(self) -> list[float]:
        """Return each route's duration: its driving, service, waiting and breaks.

        Raise `InstanceError` for a `Problem` that has no travel times.
        """
        if problem_of(self.instance) is not None:
            require_travel_times(self.instance, "route_durations")
        return [int_if_whole(route.duration) for route in self.plan.evaluated_routes]

    @cached_property
    def unserved(self) -> dict[int, str]:
        """Return the position of each stop that is left out, even in part, with the reason."""
        reasons: dict[int, list[str]] = {}
        for stop in self.plan.unserved:
            part = f"part {stop.part} ({stop.quantity:g}): " if stop.part else ""
            reasons.setdefault(stop.position, []).append(f"{part}{stop}")
        return {position: "; ".join(texts) for position, texts in reasons.items()}

    def records(self) -> list[dict[str, object]]:
        """Return a dictionary for each visit, in the form that `pandas.DataFrame` takes.

        Each has the keys `route`, `order` and `id`, the `load` delivered so far, and the `distance`
        driven so far. The vehicle, the times and the columns of the input table are added if the
        instance has them. Breaks and reloads get a dictionary too, and the key `type` then tells
        them from the stops.
        """
        from filo2x.output.report import PlanReport  # noqa: PLC0415 (it imports the plan)

        return PlanReport(self.plan).records()

    def to_dataframe(self) -> Any:
        """Return the `records` as a pandas data frame, or a Polars one if pandas is missing.

        Its last column, `index`, has the label of each stop's row in your own frame. For the way
        home, the routes' totals and the unserved stops, use the frames of `plan`.
        """
        from filo2x.output.frames import PlanFrames  # noqa: PLC0415 (it imports the plan)

        return PlanFrames(self.plan, prefers_pandas=True).records()

    def _repr_html_(self) -> str:
        """Return the HTML with which a notebook shows the plan, and how its search ended."""
        from filo2x.output.notebook import as_notebook_html  # noqa: PLC0415 (it imports the plan)

        stats = self.stats
        note = f"stopped by {stats.stopped_by} after {stats.seconds:,.1f} s"
        return as_notebook_html(self.plan, "" if stats.stopped_by == "no_search" else note)

    def write(
        self,
        path: str | os.PathLike[str],
        *,
        all_columns: bool = False,
        tiles: str | None = None,
        force: bool = False,
    ) -> None:
        """Write the plan to a file. An earlier plan or an empty file is replaced atomically.

        Args:
            path: The file to write. Its suffix picks the format: `.xlsx`, `.html`, `.sol`, `.json`,
                `.csv` or `.geojson`.
            all_columns: Whether a `.csv` file also gets the times and the columns of the input
                table. An `.xlsx` file always has them.
            tiles: The URL of the street map tiles for an `.html` file, with `{z}`, `{x}` and `{y}`
                in it.
            force: Whether to replace a file that holds something other than a plan. A file that
                the instance was read from is never replaced.
        """
        from filo2x.output import files  # noqa: PLC0415 (the writers import the plan)

        details = run_details(self)
        files.write_file(path, self.plan, details, all_columns, tiles, force, self.initial)


def run_details(result: Result) -> dict[str, object]:
    """Return the settings and the statistics of a result's run, as its JSON file has them."""
    names = ["preset", "solvers", "seed", "deterministic", "compiled", "gil_enabled"]
    names += ["workers", "optimal"]
    details = {"seconds": result.stats.seconds, "iterations": result.stats.iterations}
    settings = {name: getattr(result, name) for name in names}
    settings |= {"parameters": as_json_values(result.parameters), "filo2x_version": result.version}
    return {**details, **settings, "stats": asdict(result.stats)}


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A `Progress` describes the best plan so far. `solve` passes one to `on_progress`.

    Attributes:
        phase: The name of the phase that the run is in, as in `Stats.phase_seconds`.
        iteration: The number of iterations done so far.
        elapsed: The seconds since the call.
        fraction: The share of the time limit or iteration limit that is used up, from 0 to 1.
        best_cost: The cost of the best plan so far; infinite if there is no plan yet.
        num_routes: The number of routes in that plan; 0 if there is none.
    """

    phase: str
    iteration: int
    elapsed: float
    fraction: float
    best_cost: float
    num_routes: int
    _build_plan: Callable[[], AnyPlan | None] = field(repr=False, compare=False)

    @cached_property
    def plan(self) -> AnyPlan | None:
        """Return the best plan so far, or None. It is built and checked when you first read it."""
        return self._build_plan()

    def routes(self) -> list[list[int]]:
        """Return the stops of each route of the best plan so far."""
        return [] if self.plan is None else order_lists(self.plan, with_reloads=False)

    def itineraries(self) -> list[list[int]]:
        """Return the routes of the best plan so far, with the depots where they reload.

        Stops and depots are positions in the instance. The list is empty if there is no plan yet.
        """
        return [] if self.plan is None else order_lists(self.plan, with_reloads=True)

    def vehicles(self) -> list[int]:
        """Return the vehicle type of each best route, as an index in `instance.vehicles`.

        The routes are those of the best plan so far. The list is empty if there is no plan yet.
        """
        return [] if self.plan is None else list(self.plan.vehicle_types)


class Interrupted(KeyboardInterrupt):
    """`solve` raises this `KeyboardInterrupt` on Ctrl-C, so that the best plan is not lost.

    Attributes:
        result: The best `Result` so far, or None if the run had no plan yet.
    """

    result: Result | None = None
