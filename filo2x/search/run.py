"""This module runs one search, and reports it in the user's units and numbering."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import asdict

from filo2x.model.errors import InfeasibleError, SolutionError
from filo2x.model.instance import Instance, model_of
from filo2x.plan.feasibility import raise_if_infeasible
from filo2x.plan.plan import AnyPlan, Plan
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
        self.initial_plan: AnyPlan | None = None  # the initial plan, if it is feasible
        self.callback_stopped = False  # whether `on_progress` asked to stop

    def execute(self, initial: AnyPlan | None) -> Result:
        """Run the whole search, from the `initial` routes if given, and return the result.

        Raise `InfeasibleError` if no feasible plan exists or none is found.
        """
        if not self.model.fleet_size:  # there is no stop, or no vehicle
            if self.model.is_required.any() and not self.model.allow_unserved:
                raise InfeasibleError(
                    "no vehicle is left in service; give `allow_unserved` to list the stops"
                )
            self.initial_plan = Plan(self.instance, [], [])
        if initial is not None:
            self._set_initial(initial)
        if self.model.fleet_size:
            raise_if_infeasible(self.model)
            self.control.supervise(self.algorithm.run, self._notify)
        if not self.has_solution():
            assert self.algorithm.incumbent is not None
            raise InfeasibleError(
                "the search found no plan on the available roads; in its best try, "
                + self._plan(self.algorithm.incumbent).first_violation
            )
        if self.algorithm.best is not None and not self.callback_stopped:
            self._notify(self.algorithm.best, is_last=True)
        return self.result(self._stop_reason())

    def stop_early(self) -> None:
        """Make the run end as soon as it has a feasible plan. Any thread may call this."""
        self.control.deadline = self.control.started
        if self.algorithm.best is not None:
            self.control.stop()

    def _set_initial(self, initial: AnyPlan) -> None:
        """Give a plan's routes to the algorithm, and keep it as `initial_plan` if feasible."""
        plan: AnyPlan = Plan(self.instance, initial.itineraries, initial.vehicle_types)
        self.algorithm.initial_routes = FlatRoutes(plan.nodes, plan.sizes, plan.vehicle_types)
        if plan.first_violation:
            logger.info("repairing the initial routes: %s", plan.first_violation)
        else:
            self.initial_plan = plan

    def _plan(self, solution: PackedSolution) -> AnyPlan:
        """Return one of the engine's solutions as a plan, in the user's numbering."""
        return Plan(self.instance, *self.algorithm.packing.unpack_routes(solution.state).as_lists())

    def _feasible_plan(self, solution: PackedSolution) -> AnyPlan:
        """Return the plan of a solution that the engine holds feasible; raise if it is not."""
        try:
            plan = self._plan(solution)
            error = plan.first_violation
        except SolutionError as malformed:
            error = str(malformed)
        if error:
            raise RuntimeError(f"a bug in filo2x made an invalid solution: {error}")
        return plan

    def _notify(self, report: ProgressReport, is_last: bool = False) -> None:
        """Pass a report to `on_progress`, and stop the run if that asks to, unless `is_last`."""
        progress = Progress(
            phase=report.phase,
            iteration=report.iteration,
            elapsed=self.control.elapsed(),
            fraction=report.fraction,
            best_cost=report.solution.objective.cost,
            num_routes=report.solution.num_routes,
            _build_plan=lambda: self._feasible_plan(report.solution),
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
            plans.append(self._feasible_plan(self.algorithm.best.solution))
        return Result(
            plan=min(plans, key=lambda plan: plan.objective) if len(plans) > 1 else plans[0],
            optimal=self.algorithm.strategy.is_optimal,
            stats=self._stats(stopped_by),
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
