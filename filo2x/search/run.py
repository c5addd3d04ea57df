"""This module runs one search, and reports it in the user's units and numbering."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import asdict
from functools import cache
from typing import NamedTuple

from filo2x.model.errors import InfeasibleError, SolutionError
from filo2x.model.instance import Instance, model_of
from filo2x.plan.assignment import assign_vehicles
from filo2x.plan.carry_over import RoutesWithVehicles
from filo2x.plan.check import evaluate, flatten, without_reloads
from filo2x.plan.feasibility import raise_if_infeasible
from filo2x.plan.objective import Objective
from filo2x.plan.result import HistoryPoint, Progress, Result, Stats, StopReason
from filo2x.search import runtime
from filo2x.search.decomposition.coordinator import Decomposition
from filo2x.search.genetic.algorithm import GeneticAlgorithm
from filo2x.search.packing.base import PackedSolution
from filo2x.search.packing.layout import FlatRoutes
from filo2x.search.phases import Algorithm, strategy_for
from filo2x.search.settings import Settings, logger
from filo2x.search.strategies.fast import FastStrategy
from filo2x.search.threads.control import ProgressReport, RunControl


class _CheckedPlan(NamedTuple):
    """A `_CheckedPlan` holds routes that have passed the check, in the user's numbering."""

    objective: Objective
    itineraries: list[list[int]]  # each route's stops and reload depots
    vehicle_types: list[int]  # each route's vehicle type


class Run:
    """A `Run` searches one instance once: it picks the algorithm, and checks its result."""

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        on_progress: Callable[[Progress], bool | None] | None,
        executor: Executor | None,
    ) -> None:
        self.instance = instance
        self.model = model_of(instance)
        self.settings = settings
        self.on_progress = on_progress
        self.control = RunControl(settings.time_limit, has_listener=on_progress is not None)
        strategy = strategy_for(self.model, settings, self.control)
        self.algorithm = (
            GeneticAlgorithm(strategy)
            if isinstance(strategy, FastStrategy)
            else Algorithm(strategy)
        )
        if settings.workers > 1 or executor is not None:
            self.algorithm = Decomposition(strategy, executor)
        self.initial_plan: _CheckedPlan | None = (
            None  # the user's initial routes, if they are feasible
        )
        self.callback_stopped = False  # whether `on_progress` asked to stop

    def execute(self, initial: RoutesWithVehicles | None) -> Result:
        """Run the whole search, from the `initial` routes if given, and return the result.

        Raise `InfeasibleError` if no feasible plan exists or none is found.
        """
        if not self.model.fleet_size:  # there is no stop, or no vehicle
            if self.model.is_required.any() and not self.model.allow_unserved:
                raise InfeasibleError(
                    "no vehicle is left in service; give `allow_unserved` to list the stops"
                )
            self.initial_plan = self._checked([], [])
        if initial is not None:
            self._set_initial(initial)
        if self.model.fleet_size:
            raise_if_infeasible(self.model)
            self.control.supervise(self.algorithm.run, self._notify)
        if not self.has_solution():
            assert self.algorithm.incumbent is not None
            try:
                self._checked(*self._routes(self.algorithm.incumbent))
            except SolutionError as error:
                raise InfeasibleError(
                    f"the search found no plan on the available roads; in its best try, {error}"
                ) from None
        if self.algorithm.best is not None and not self.callback_stopped:
            self._notify(self.algorithm.best, is_last=True)
        return self.result(self._stop_reason())

    def stop_early(self) -> None:
        """Make the run end as soon as it has a feasible plan. Any thread may call this."""
        self.control.deadline = self.control.started
        if self.algorithm.best is not None:
            self.control.stop()

    def _set_initial(self, initial: RoutesWithVehicles) -> None:
        """Give the user's routes to the algorithm, and keep them as `initial_plan` if feasible."""
        nodes, sizes = flatten(self.model, initial.routes)
        types = assign_vehicles(self.model, *initial)
        self.algorithm.initial_routes = FlatRoutes(nodes, sizes, types)
        used = [index for index, size in enumerate(sizes) if size]
        try:
            routes = [list(map(int, initial.routes[index])) for index in used]
            self.initial_plan = self._checked(routes, [types[index] for index in used])
        except SolutionError as error:
            logger.info("repairing the initial routes: %s", error)

    def _routes(self, solution: PackedSolution) -> tuple[list[list[int]], list[int]]:
        """Return a packed solution's itineraries in the user's numbering, and its vehicle types."""
        return self.algorithm.packing.unpack_routes(solution.state).as_lists()

    def _checked(self, itineraries: list[list[int]], types: list[int]) -> _CheckedPlan:
        """Return routes and their vehicle types with their objective, or raise `SolutionError`."""
        return _CheckedPlan(evaluate(self.model, itineraries, types), itineraries, types)

    def _notify(self, report: ProgressReport, is_last: bool = False) -> None:
        """Pass a report to `on_progress`, and stop the run if that asks to, unless `is_last`."""
        progress = Progress(
            phase=report.phase,
            iteration=report.iteration,
            elapsed=self.control.elapsed(),
            fraction=report.fraction,
            best_cost=report.solution.objective.cost,
            num_routes=report.solution.num_routes,
            _model=self.model,
            _plan=cache(lambda: self._routes(report.solution)),
        )
        if self.on_progress is not None and self.on_progress(progress) and not is_last:
            self.callback_stopped = True
            self.control.stop()

    def _stop_reason(self) -> StopReason:
        """Return why the run ended, even if that was before the core optimisation."""
        if self.callback_stopped:
            return "callback"
        algorithm = self.algorithm
        if algorithm.counters.stopped_by is not None:
            return algorithm.counters.stopped_by
        if algorithm.strategy.is_optimal and algorithm.best is not None:
            return (
                "target_cost"
                if algorithm.has_reached_target(algorithm.best.solution)
                else "optimal"
            )
        return "time_limit" if self.control.is_past_deadline() else "iterations"

    def has_solution(self) -> bool:
        """Return whether there is a feasible plan yet, from the user or from the search."""
        return self.initial_plan is not None or self.algorithm.best is not None

    def result(self, stopped_by: StopReason) -> Result:
        """Check the search's best plan and return it, or the initial plan if that is no worse."""
        plans = [] if self.initial_plan is None else [self.initial_plan]
        if self.algorithm.best is not None:
            try:
                plans.append(self._checked(*self._routes(self.algorithm.best.solution)))
            except SolutionError as error:
                raise RuntimeError(f"a bug in filo2x made an invalid solution: {error}") from error
        best = min(plans, key=lambda plan: plan.objective)
        return Result(
            cost=best.objective.cost,
            routes=without_reloads(self.model, best.itineraries),
            itineraries=best.itineraries,
            vehicles=best.vehicle_types,
            optimal=self.algorithm.strategy.is_optimal,
            stats=self._stats(stopped_by),
            instance=self.instance,
            rounding=self.instance.rounding,
            preset=self.settings.preset,
            solvers=self.settings.solvers,
            workers=self.settings.workers,
            seed=self.settings.seed,
            deterministic=self.settings.deterministic,
            compiled=runtime.COMPILED,
            gil_enabled=runtime.gil_enabled(),
        )

    def _stats(self, stopped_by: StopReason) -> Stats:
        """Return the run's times, counters and history of the best cost, as they stand now."""
        return Stats(
            seconds=self.control.elapsed(),
            phase_seconds=dict(self.control.phase_seconds),
            **asdict(self.algorithm.counters) | {"stopped_by": stopped_by},
            history=[
                HistoryPoint(seconds, iteration, objective.cost)
                for seconds, iteration, objective in self.algorithm.history
            ],
        )
