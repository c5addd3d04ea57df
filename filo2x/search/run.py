"""One call of `solve`: it turns the algorithm's reports into the user's units and numbering."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import asdict
from functools import cache
from typing import NamedTuple

from filo2x.model.errors import InfeasibleError, SolutionError
from filo2x.model.instance import Instance, model_of
from filo2x.plan.assignment import assign_vehicles
from filo2x.plan.carry_over import Assigned
from filo2x.plan.check import evaluate, flatten, without_reloads
from filo2x.plan.feasibility import refuse_if_infeasible
from filo2x.plan.objective import Objective
from filo2x.plan.result import HistoryPoint, Progress, Result, Stats, StopReason
from filo2x.search import runtime
from filo2x.search.decomposition.coordinator import Rounds
from filo2x.search.genetic.algorithm import Evolution
from filo2x.search.packing.base import Standing
from filo2x.search.packing.layout import FlatPlan
from filo2x.search.phases import Algorithm, preset_for
from filo2x.search.settings import Settings, logger
from filo2x.search.strategies.fast import Fast
from filo2x.search.threads.control import Control, Snapshot


class _Checked(NamedTuple):
    objective: Objective
    itineraries: list[list[int]]
    vehicles: list[int]


class Run:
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
        self.control = Control(settings.time_limit, has_listener=on_progress is not None)
        preset = preset_for(self.model, settings, self.control)
        self.algorithm = Evolution(preset) if isinstance(preset, Fast) else Algorithm(preset)
        if settings.workers > 1 or executor is not None:
            self.algorithm = Rounds(preset, executor)
        self.start: _Checked | None = None  # if it was given and is feasible
        self.callback_stopped = False

    def finish(self, initial: Assigned | None) -> Result:
        if not self.model.fleet_size:  # there is no stop, or no vehicle
            if self.model.is_due.any() and not self.model.allow_unserved:
                raise InfeasibleError(
                    "no vehicle is left in service; `allow_unserved` lists the stops"
                )
            self.start = self._checked([], [])
        if initial is not None:
            self._take_start(initial)
        if self.model.fleet_size:
            refuse_if_infeasible(self.model)
            self.control.supervise(self.algorithm.run, self._tell)
        if not self.has_solution():
            assert self.algorithm.latest is not None
            try:
                self._checked(*self._routes(self.algorithm.latest))
            except SolutionError as fault:
                raise InfeasibleError(
                    f"the search found no plan on the roads that there are; in its best, {fault}"
                ) from None
        if self.algorithm.best is not None and not self.callback_stopped:
            self._tell(self.algorithm.best, is_last=True)
        return self.result(self._stop_reason())

    def hurry(self) -> None:
        """End as soon as there is a plan. Any thread may ask."""
        self.control.deadline = self.control.started
        if self.algorithm.best is not None:
            self.control.stop()

    def _take_start(self, initial: Assigned) -> None:
        nodes, sizes = flatten(self.model, initial.routes)
        vehicles = assign_vehicles(self.model, *initial)
        self.algorithm.initial = FlatPlan(nodes, sizes, vehicles)
        used = [at for at, size in enumerate(sizes) if size]
        try:
            routes = [list(map(int, initial.routes[at])) for at in used]
            self.start = self._checked(routes, [vehicles[at] for at in used])
        except SolutionError as fault:
            logger.info("mending the initial routes: %s", fault)

    def _routes(self, plan: Standing) -> tuple[list[list[int]], list[int]]:
        return self.algorithm.packing.flat(plan.state).routes()

    def _checked(self, itineraries: list[list[int]], vehicles: list[int]) -> _Checked:
        return _Checked(evaluate(self.model, itineraries, vehicles), itineraries, vehicles)

    def _tell(self, snapshot: Snapshot, is_last: bool = False) -> None:
        progress = Progress(
            phase=snapshot.phase,
            iteration=snapshot.iteration,
            elapsed=self.control.elapsed(),
            fraction=snapshot.fraction,
            best_cost=snapshot.plan.objective.cost,
            num_routes=snapshot.plan.routes,
            _model=self.model,
            _plan=cache(lambda: self._routes(snapshot.plan)),
        )
        if self.on_progress is not None and self.on_progress(progress) and not is_last:
            self.callback_stopped = True
            self.control.stop()

    def _stop_reason(self) -> StopReason:
        if self.callback_stopped:
            return "callback"
        algorithm = self.algorithm
        if algorithm.tally.stopped_by is not None:
            return algorithm.tally.stopped_by
        if algorithm.preset.is_optimal and algorithm.best is not None:
            return "target_cost" if algorithm.has_reached_target(algorithm.best.plan) else "optimal"
        return "time_limit" if self.control.is_late() else "iterations"

    def has_solution(self) -> bool:
        return self.start is not None or self.algorithm.best is not None

    def result(self, stopped_by: StopReason) -> Result:
        plans = [] if self.start is None else [self.start]
        if self.algorithm.best is not None:
            try:
                plans.append(self._checked(*self._routes(self.algorithm.best.plan)))
            except SolutionError as fault:
                raise RuntimeError(f"a bug in filo2x made an invalid solution: {fault}") from fault
        best = min(plans, key=lambda plan: plan.objective)
        return Result(
            cost=best.objective.cost,
            routes=without_reloads(self.model, best.itineraries),
            itineraries=best.itineraries,
            vehicles=best.vehicles,
            optimal=self.algorithm.preset.is_optimal,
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
        return Stats(
            seconds=self.control.elapsed(),
            phase_seconds=dict(self.control.phase_seconds),
            **asdict(self.algorithm.tally) | {"stopped_by": stopped_by},
            history=[
                HistoryPoint(seconds, iteration, objective.cost)
                for seconds, iteration, objective in self.algorithm.history
            ],
        )
