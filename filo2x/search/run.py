"""This module runs one search, and reports its solutions as checked plans."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

from filo2x.model.caching import cached_property
from filo2x.model.context import Cancelled
from filo2x.model.errors import InfeasibleError, SolutionError
from filo2x.model.instance import Instance, model_of
from filo2x.plan.errors import NoPlanFound
from filo2x.plan.feasibility import raise_if_infeasible
from filo2x.plan.plan import AnyPlan, Plan
from filo2x.search.decomposition.coordinator import Decomposition
from filo2x.search.genetic.algorithm import GeneticAlgorithm
from filo2x.search.packing.base import PackedSolution
from filo2x.search.phases import Algorithm, strategy_for
from filo2x.search.settings import Settings, logger
from filo2x.search.splitting import SpareParts
from filo2x.search.strategies.base import SearchGaveUp
from filo2x.search.strategies.fast import FastStrategy
from filo2x.search.threads.control import Listener, ProgressReport, RunControl


@dataclass(frozen=True)
class LazyPlan:
    """A `LazyPlan` knows a plan's cost and size, and builds the plan only if it is read."""

    cost: float
    num_routes: int
    build: Callable[[], AnyPlan]

    @classmethod
    def of(cls, plan: AnyPlan) -> "LazyPlan":
        """Return the `LazyPlan` of a plan that is built already."""
        return cls(plan.cost, len(plan.sizes), lambda: plan)

    @cached_property
    def plan(self) -> AnyPlan:
        """Return the plan, which is built once."""
        return self.build()


class Run:
    """A `Run` searches one instance once: it picks the algorithm, and checks what that finds."""

    def __init__(
        self, instance: Instance, settings: Settings, control: RunControl, executor: Executor | None
    ) -> None:
        """Pick the strategy and the algorithm, but do not start the search.

        Several workers, or an `executor` to run their tasks, give the decomposition. Otherwise the
        fast preset gets `GeneticAlgorithm`, and the paper preset the plain `Algorithm`. `control`
        holds the run's deadline and stop flag.
        """
        self.instance = instance
        self.model = model_of(instance)
        self.parts = SpareParts(instance)
        self.control = control
        strategy = strategy_for(self.parts.model, settings, control)
        self.algorithm = (
            GeneticAlgorithm(strategy)
            if isinstance(strategy, FastStrategy)
            else Algorithm(strategy)
        )
        if settings.workers > 1 or executor is not None:
            self.algorithm = Decomposition(strategy, executor)
        self.initial_plan: AnyPlan | None = None  # the initial plan, if it is feasible
        self._last_plan: AnyPlan | None = None  # the last that was built; the next shares routes

    def start_from(self, initial: AnyPlan) -> None:
        """Make a plan's routes the ones from which the search starts, feasible or not.

        A feasible plan is also kept as `initial_plan`, which is returned if the search does no
        better. For an infeasible one, this logs that it will be repaired.
        """
        self.algorithm.initial_routes = routes = self.parts.routes_of(initial)
        plan = self.parts.plan_of(routes, keeps_order=True)
        plan.reuse_routes(initial)
        self._last_plan = plan
        if plan.first_violation:
            logger.info("repairing the initial routes: %s", plan.first_violation)
        else:
            self.initial_plan = plan

    def execute(self, listener: Listener) -> None:
        """Run the whole search, and wait for it to end. `best_plan` then gives the result.

        `listener` is called in this thread with each progress report, and with None between them.
        Raise `InfeasibleError` if no plan is feasible, and `NoPlanFound` if the search gives up.
        With no stop or no vehicle, nothing is searched and the plan is empty, provided that all
        stops may be left unserved.
        """

        def listen(report: ProgressReport | None) -> None:
            """Pass a report to `listener`; first stop the run if it has a plan and is to end.

            It is to end once `wrap_up` has asked the call to finish as soon as it has a plan.
            """
            if self.control.call.is_wrapping_up and self.algorithm.best is not None:
                self.control.stop()
            listener(report)

        if self.model.fleet_size:
            raise_if_infeasible(self.model)
            try:
                self.control.supervise(self.algorithm.run, listen)
            except SearchGaveUp as error:
                best = self.parts.plan_of(error.routes)
                raise NoPlanFound(error.args[0], best=best) from None
        elif self.model.is_required.any() and not self.model.allow_unserved:
            raise InfeasibleError(
                "no vehicle is left in service; give `allow_unserved` to list the stops"
            )
        else:  # there is no stop, or no vehicle
            self.initial_plan = Plan(self.instance, [], [])

    def lazy_plan(self, solution: PackedSolution) -> LazyPlan:
        """Return the plan of a feasible solution, or the initial plan if that is better.

        The initial plan is the user's, if that was feasible. A solution's plan is built and checked
        only when it is read.
        """
        if self.initial_plan is not None and self.initial_plan.objective < solution.objective:
            return LazyPlan.of(self.initial_plan)
        build = partial(self._feasible_plan, solution)
        return LazyPlan(solution.objective.cost, solution.num_routes, build)

    def best_plan(self) -> AnyPlan:
        """Return the search's best plan, checked, or the user's initial plan if that is no worse.

        An infeasible initial plan does not count. With neither plan, raise `Cancelled` after a
        cancel, and otherwise `NoPlanFound`. Raise `RuntimeError` if the search's plan breaks a
        rule.
        """
        plans = [] if self.initial_plan is None else [self.initial_plan]
        if self.algorithm.best is not None:
            plans.append(self._feasible_plan(self.algorithm.best.solution))
        if plans:
            return min(plans, key=lambda plan: plan.objective) if len(plans) > 1 else plans[0]
        if self.control.call.is_cancelled:
            raise Cancelled
        assert self.algorithm.incumbent is not None
        best = self._plan(self.algorithm.incumbent)
        cause = "the search found no plan on the available roads; in its best try, "
        raise NoPlanFound(cause + best.first_violation, best=best)

    def _plan(self, solution: PackedSolution) -> AnyPlan:
        """Return one of the engine's solutions as a plan, in the user's numbering."""
        plan = self.parts.plan_of(self.algorithm.packing.unpack_routes(solution.state))
        if self._last_plan is not None:
            plan.reuse_routes(self._last_plan)
        self._last_plan = plan
        return plan

    def _feasible_plan(self, solution: PackedSolution) -> AnyPlan:
        """Return the plan of a solution that the engine holds feasible, after checking it.

        Raise `RuntimeError`, which reports a bug, if the plan is malformed or breaks a rule.
        """
        try:
            plan = self._plan(solution)
        except SolutionError as malformed:
            raise invalid_solution_error(str(malformed)) from None
        if plan.first_violation:
            raise invalid_solution_error(plan.first_violation)
        return plan


def invalid_solution_error(violation: str) -> RuntimeError:
    """Return the error for a plan in which the search itself has broken a rule."""
    return RuntimeError(f"a bug in filo2x made an invalid solution: {violation}")
