"""This module runs the phases of the paper's Algorithm 1.

They are preprocessing, construction, route minimisation and core optimisation.
"""

import math
from dataclasses import dataclass, replace

from filo2x.engine.common.search import Budget, CoreSearch
from filo2x.model.context import StopReason
from filo2x.model.data.model import Model
from filo2x.model.data.rules import rules_in_force
from filo2x.plan.objective import Objective
from filo2x.search import runtime
from filo2x.search.packing.base import PackedSolution, Packing
from filo2x.search.packing.layout import FlatRoutes
from filo2x.search.redundancy import without_redundant_rules
from filo2x.search.settings import Settings
from filo2x.search.strategies.base import Strategy
from filo2x.search.strategies.filo2 import Filo2Strategy
from filo2x.search.strategies.rich import RichStrategy
from filo2x.search.strategies.sisr import SisrStrategy
from filo2x.search.threads.control import ProgressReport, RunControl
from filo2x.search.threads.launch import ThreadConfig, run_solvers
from filo2x.search.threads.solver import Solver

CORE_PHASE = "core_optimization"  # its name in `Stats.phase_seconds` and in progress reports


@dataclass
class SearchCounters:
    """`SearchCounters` holds the core optimisation's totals, which become fields of `Stats`."""

    iterations: int = 0  # over all solvers; discarded changes do not count
    changes: int = 0  # the iterations that changed the solution
    discarded: int = 0  # the changes that conflicted with another solver's
    synchronization_seconds: float = 0.0  # a solver's mean, waiting included
    generation_seconds: float = 0.0  # a solver's mean


def strategy_for(model: Model, settings: Settings, control: RunControl) -> Strategy:
    """Return FILO2's strategy for the paper preset; else the rich one, or SISR for a CVRP.

    The fast preset's strategy gets the model without the rules that cannot bind.
    """
    if settings.preset == "paper":
        return Filo2Strategy(model, settings, control)
    if rules_in_force(model):
        model = without_redundant_rules(model)
    return (RichStrategy if rules_in_force(model) else SisrStrategy)(model, settings, control)


class Algorithm:
    """An `Algorithm` runs a strategy's phases once, and keeps the best solution and its history.

    `best` stays usable if the run is interrupted. Subclasses replace `optimize`.
    """

    packing: Packing  # set by the preprocessing

    def __init__(self, strategy: Strategy) -> None:
        self.strategy = strategy
        self.model = strategy.model
        self.settings = strategy.settings
        self.control = strategy.control
        self.initial_routes: FlatRoutes | None = None  # the user's routes to start from
        self.best: ProgressReport | None = None  # the best feasible solution that was recorded
        self.incumbent: PackedSolution | None = None  # the best, even if it uses a missing road
        self.history: list[tuple[float, int, Objective]] = []  # (seconds, iteration, objective)
        self.solvers: list[Solver] = []  # set once their threads have ended
        self.counters = SearchCounters()
        self.limit: StopReason | None = None  # the limit that ended the core optimisation, if any
        self._next_report = 0.0  # the `perf_counter` time at which the next report is due

    def run(self) -> None:
        """Build the initial solution and then optimise it if the run is not stopped or out of time.

        A solution that is proved optimal is optimised only if the user gave `iterations` or
        `no_improvement`. The result is left in `best`, which stays None if no solution is feasible.
        """
        self.build_initial()
        is_done = self.strategy.is_optimal and not self.settings.has_iteration_limit
        if not (is_done or self.control.is_over()):
            self.control.enter_phase(CORE_PHASE)
            self.optimize()

    def build_initial(self) -> None:
        """Build the first solution, from `initial_routes` if given, and refine it phase by phase.

        The problem is first converted to the engine's arrays, which `packing` then holds. Each
        phase's solution becomes the `incumbent`; a feasible one is also reported as progress.
        Raise `InfeasibleError` if the construction fails, and `Stopped` if the run is stopped.
        """
        control, strategy = self.control, self.strategy
        control.enter_phase("preprocessing")
        self.packing = strategy.prepare()
        control.enter_phase("construction")
        self._keep_initial("construction", strategy.construct(self.initial_routes))
        for phase, refine in strategy.refinements().items():
            control.poll()
            control.enter_phase(phase)
            self._keep_initial(phase, refine())

    def optimize(self) -> None:
        """Run the core optimisation on solver threads; record its best solution and counters.

        It starts from `incumbent`, the best solution so far, and updates that, `best`, `history`,
        `solvers`, `counters` and `limit`.
        """
        solvers = run_solvers(self.thread_config(), self.make_search, self.observe, self.control)
        self.solvers = solvers
        if not solvers:
            return
        search = solvers[0].search
        self._keep(self._report_of(search))
        is_on_target = search.has_reached(search.target_cost)
        self.limit = self.limit_reached(
            is_on_target, search.iterations, search.improved_at, search.progress
        )
        self.counters = SearchCounters(
            search.iterations,
            search.changes,
            search.discarded,
            sum(solver.synchronization_seconds for solver in solvers) / len(solvers),
            sum(solver.generation_seconds for solver in solvers) / len(solvers),
        )

    def limit_reached(
        self, is_on_target: bool, iterations: int, improved_at: int, fraction: float = 0.0
    ) -> StopReason | None:
        """Return the limit that a search has reached after `iterations`, or None if it may go on.

        `is_on_target` says that its best solution meets `target_cost`, `improved_at` is the
        iteration that found that solution, and `fraction` the share of the budget that is used. The
        first that applies is returned, of "target_cost", "iterations", "no_improvement" and
        "time_limit". A `fraction` of 1 counts as the time limit.
        """
        settings = self.settings
        if is_on_target:
            return "target_cost"
        if settings.iterations is not None and iterations >= settings.iterations:
            return "iterations"
        if iterations - improved_at >= (settings.no_improvement or math.inf):
            return "no_improvement"
        return "time_limit" if fraction >= 1 or self.control.is_past_deadline() else None

    def final_limit(self) -> StopReason:
        """Return what ended the run, a cancel aside, even if it had no core optimisation.

        Without a recorded `limit`, a proved optimum gives "target_cost" if it meets the target, and
        else "optimal". Any other run gives "time_limit" past its deadline, and else "iterations".
        """
        if self.limit is not None:
            return self.limit
        if self.strategy.is_optimal and self.best is not None:
            return "target_cost" if self.has_reached_target(self.best.solution) else "optimal"
        return "time_limit" if self.control.is_past_deadline() else "iterations"

    def has_reached_target(self, solution: PackedSolution) -> bool:
        """Return whether the user gave a `target_cost` and `solution` costs no more than that."""
        target = self.settings.target_cost
        return target is not None and solution.objective.cost <= target * (1 + 1e-11)

    def thread_config(self) -> ThreadConfig:
        """Return how the solver threads cooperate, given the settings and the usable cores.

        The dispatcher gets a thread only if the strategy wants one, there are several solvers, and
        a core is spare. Solvers busy-wait only if each has a core. The GIL counts as one core.
        """
        solvers, ordered = self.settings.solvers, self.settings.deterministic
        cores = 1 if runtime.gil_enabled() else runtime.usable_cores()
        # A dispatcher thread without a core of its own wakes so late that changes go stale.
        threaded = self.strategy.wants_dispatcher_thread and 1 < solvers < cores
        spin_seconds = 0.002 if solvers <= cores else 0.0
        # In a deterministic run `max_pending` is always 0, since `threaded` depends on the machine.
        return ThreadConfig(solvers, threaded, ordered, int(threaded and not ordered), spin_seconds)

    def budget(self) -> Budget:
        """Return the iteration, no-improvement and target-cost limits in the engine's form."""
        settings, budget = self.settings, Budget()
        if settings.target_cost is not None:
            budget = Budget(target_cost=self.packing.engine_cost(settings.target_cost))
        if settings.iterations is not None:
            budget = replace(budget, iterations=settings.iterations)
        if settings.no_improvement is not None:
            budget = replace(budget, no_improvement=settings.no_improvement)
        return budget

    def make_search(self, solver: int) -> CoreSearch:
        """Return a new search for the solver with this index, from the best solution so far."""
        assert self.incumbent is not None
        return self.strategy.make_search(self.incumbent.state, self.budget(), solver)

    def observe(self, solver: int, search: CoreSearch, now: float) -> float:
        """Update the history and publish progress from a solver's search, if it is solver 0.

        `now` is the current `perf_counter` time. Return the time at which the solver should call
        this again, which is infinite for any other solver. Nothing is recorded while the best cost
        is infinite, and reports are published at most ten times a second.
        """
        if solver:
            return math.inf
        objective = self.packing.objective(search.score())
        if objective.cost == math.inf:
            return now + 0.001
        self._add_to_history(search.iterations, objective)
        interval = 0.1 + 4e-7 * self.model.num_customers  # seconds; a report copies the solution
        if self.control.has_listener and now >= self._next_report:
            self._next_report = now + interval
            self.control.publish(self._report_of(search))
        # The pause grows with the elapsed time, so that the history stays short.
        pause = max(0.001, 0.01 * self.control.call.elapsed())
        return now + (min(pause, interval) if self.control.has_listener else pause)

    def _report_of(self, search: CoreSearch) -> ProgressReport:
        """Return a progress report with a search's best solution."""
        best = self.packing.with_score(search.best_solution(), search.score())
        return ProgressReport(CORE_PHASE, search.iterations, min(search.progress, 1.0), best)

    def _keep_initial(self, phase: str, solution: PackedSolution) -> None:
        """Record the `solution` of a phase before the core optimisation as the `incumbent`.

        If its cost is finite, it also becomes `best`, joins `history`, and is published as
        progress.
        """
        report = ProgressReport(phase, 0, 0.0, solution)
        self._keep(report)
        if self.best is report:
            self.control.publish(report)

    def _keep(self, report: ProgressReport) -> None:
        """Make a report's solution the `incumbent`, without comparing it with the previous one.

        The `incumbent` is the solution from which the search goes on. If its cost is finite, also
        make the report `best` and add a point to `history`.
        """
        self.incumbent, objective = report.solution, report.solution.objective
        if objective.cost < math.inf:
            self.best = report
            self.history.append((self.control.call.elapsed(), report.iteration, objective))

    def _add_to_history(self, iteration: int, objective: Objective) -> None:
        """Append (elapsed seconds, iteration count, objective) to `history`, if that is progress.

        A first point is always added. A later one needs both a better objective than the last
        point's, and an elapsed time that is at least 1% greater.
        """
        seconds, last = self.control.call.elapsed(), self.history[-1] if self.history else None
        if last is None or (objective < last[2] and seconds >= 1.01 * last[0]):
            self.history.append((seconds, iteration, objective))
