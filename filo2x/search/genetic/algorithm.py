"""This module runs the genetic algorithm's main loop. Each solver thread builds one individual."""

import math
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, wait
from dataclasses import replace

import numpy as np

from filo2x.engine.common.limits import NO_LIMIT
from filo2x.search.genetic.individual import Individual
from filo2x.search.genetic.offspring import OffspringBuilder, OffspringResult, OffspringTask
from filo2x.search.genetic.population import Population
from filo2x.search.phases import CORE_PHASE, Algorithm
from filo2x.search.strategies.fast import FastStrategy, anneal, draw_seed
from filo2x.search.strategies.genetic_tuning import GeneticParams, tune_genetic
from filo2x.search.thread_pool import ThreadPool
from filo2x.search.threads.control import ProgressReport

_MAX_SPEED = 300_000  # an upper bound on one solver's iterations a second
_PILOT_SHARE = 0.01  # the share of a time limit that is spent on measuring the true speed
_MAX_PILOT_SECONDS = 0.05  # the longest that this measurement takes
_REPORT_SECONDS = 0.1  # between two progress reports


class GeneticAlgorithm(Algorithm):
    """`GeneticAlgorithm` runs the core optimisation on a population, if the budget allows that.

    Individuals join the population in the order in which they were requested, so thread timing
    does not change the result. When the population converges, a run with the default budget ends.
    Any other run keeps the best individual and builds a new population.
    """

    def __init__(self, strategy: FastStrategy) -> None:
        super().__init__(strategy)
        self.fast_strategy = strategy  # `strategy`, with its narrower type
        self.rng = np.random.default_rng(strategy.shared_seed)
        self.improved_at = 0  # the iteration count at the last new best solution
        self.started_at = 0.0  # the `perf_counter` time at which the main loop began

    def optimize(self) -> None:
        """Evolve a population until a limit is reached; on a small budget, anneal once instead.

        Once the population converges, a run for which the user gave no limit ends, and any other
        restarts from its best individual. This updates `incumbent`, `best`, `counters` and `limit`.
        """
        params = self._choose_params()
        if params is None:
            super().optimize()
            return
        self.started_at, counters = time.perf_counter(), self.counters
        budget = replace(self.budget(), no_improvement=NO_LIMIT)
        builder = OffspringBuilder(self.fast_strategy, params, budget)
        pending: deque[Future[OffspringResult]] = deque()
        population = Population(params)
        with ThreadPool(self.settings.solvers, "solver") as solvers:
            try:
                for task in self._tasks(population, params):
                    pending.append(solvers.submit(builder.build, task))
                    # With two tasks for each solver, none is idle while the oldest task finishes.
                    if len(pending) == 2 * max(2, self.settings.solvers):
                        self._record(self._await(pending.popleft(), builder), population)
                    if self._has_ended():
                        break
                else:  # the population has converged
                    self.limit = "no_improvement"
            finally:
                builder.is_stopped = True
        if self.control.is_over():
            for future in pending:  # an annealing that was cut short may still be the best
                self._record(future.result(), population)
        seconds = time.perf_counter() - self.started_at
        counters.synchronization_seconds = seconds - counters.generation_seconds
        self._report(is_last=True)

    def _choose_params(self) -> GeneticParams | None:
        """Return the genetic settings for this run's budget, or None to anneal once instead.

        It is None if the budget is small for the problem, or there are fewer than two stops. A time
        limit is converted to iterations by running a brief search to measure its speed.
        """
        assert self.incumbent is not None
        settings, stops, routes = self.settings, self.model.num_customers, self.incumbent.num_routes
        if self.model.may_split:
            stops = int(np.count_nonzero(self.model.is_customer & ~self.model.is_excluded))
        budget = min(settings.iterations or math.inf, 4 * (settings.no_improvement or math.inf))
        if settings.iterations == 0 or stops < 2:
            return None
        if "genetic_search" in settings.without_moves:
            return None
        if settings.time_limit is not None:
            seconds = settings.solvers * (self.control.deadline - time.perf_counter())
            if tune_genetic(stops, routes, min(budget, _MAX_SPEED * seconds), False) is None:
                return None
            budget = min(budget, self._measure_speed(settings.time_limit) * seconds)
        return tune_genetic(stops, routes, budget, settings.ends_on_convergence)

    def _measure_speed(self, time_limit: float) -> float:
        """Return one solver's iterations a second, from a brief search whose result is dropped.

        The search takes at most 1% of the run's `time_limit`, and at most 0.05 seconds.
        """
        assert self.incumbent is not None
        start = self.incumbent.state
        search = self.fast_strategy.independent_search(start, self.budget(), 0.3, self.rng)
        started, seconds = time.perf_counter(), min(_PILOT_SHARE * time_limit, _MAX_PILOT_SECONDS)
        anneal(search, _MAX_SPEED // 20, lambda: (time.perf_counter() - started) / seconds)
        return int(search.iterations) / (time.perf_counter() - started)

    def _tasks(self, population: Population, params: GeneticParams) -> Iterator[OffspringTask]:
        """Add the initial solution to the population, and yield a task for each new individual.

        First come the initial individuals, then some with a route fewer if the strategy wants them,
        and then children until `params.patience` iterations bring no new best. If the user gave no
        limit, the tasks then end. Otherwise the population is cut to its best member, and they
        begin again.
        """
        assert self.incumbent is not None
        start, counters = Individual(self.packing, self.incumbent), self.counters
        population.add(start)
        while True:
            for _ in range(params.population_size):
                yield OffspringTask(draw_seed(self.rng), start, None)
            if self.fast_strategy.wants_fleet_reduction():
                for _ in range(params.population_size // 3):
                    parent = population.parents(self.rng)[0]
                    yield OffspringTask(draw_seed(self.rng), parent, None, reduces_fleet=True)
            filled_at = counters.iterations
            while counters.iterations - max(filled_at, self.improved_at) < params.patience:
                yield OffspringTask(draw_seed(self.rng), *population.parents(self.rng))
            if self.settings.ends_on_convergence:
                return
            population.keep_only_best()

    def _await(self, future: Future[OffspringResult], builder: OffspringBuilder) -> OffspringResult:
        """Wait for a task's result and return it, publishing progress meanwhile.

        Once the run is stopped or past its deadline, this makes `builder` end all its annealings.
        """
        while not future.done():
            wait([future], 0.01)
            builder.is_stopped = self.control.is_over()
            self._report()
        return future.result()

    def _record(self, result: OffspringResult, population: Population) -> None:
        """Count a task's work, offer its individual to the population, and keep it if it is best.

        Only the work is counted if the task gave no individual, or took the run past its iteration
        limit. This also publishes progress, if a report is due.
        """
        counters, limit = self.counters, self.settings.iterations or NO_LIMIT
        is_within_limit = counters.iterations + result.iterations <= limit
        counters.iterations = min(counters.iterations + result.iterations, limit)
        counters.changes += result.changes
        counters.generation_seconds += result.seconds / self.settings.solvers
        if result.individual is not None and is_within_limit:
            population.add(result.individual)
            solution = result.individual.solution
            assert self.incumbent is not None
            if solution.objective < self.incumbent.objective:
                self.improved_at = counters.iterations
                fraction = self._fraction()
                self._keep(ProgressReport(CORE_PHASE, counters.iterations, fraction, solution))
        self._report()

    def _report(self, is_last: bool = False) -> None:
        """Update the progress in `best` and publish it, at most ten times a second.

        Do nothing while `best`, the report of the best feasible solution, is None. With `is_last`
        it is always updated and not published, as the call sends its last report.
        """
        now, done = time.perf_counter(), self.counters.iterations
        if self.best is not None and (is_last or now >= self._next_report):
            self._next_report = now + _REPORT_SECONDS
            fraction = 1.0 if self.limit == "no_improvement" else self._fraction()
            self.best = replace(self.best, phase=CORE_PHASE, iteration=done, fraction=fraction)
            if not is_last:
                self.control.publish(self.best)

    def _fraction(self) -> float:
        """Return the share of the time or of the iterations that is used, whichever is larger."""
        allowed_seconds = self.control.deadline - self.started_at
        by_clock = (time.perf_counter() - self.started_at) / allowed_seconds
        by_count = self.counters.iterations / (self.settings.iterations or math.inf)
        return min(1.0, max(by_clock, by_count))

    def _has_ended(self) -> bool:
        """Set `limit` to the limit that is reached, if any; return whether the run must end.

        A stop also ends the run, even if no limit is reached.
        """
        assert self.incumbent is not None
        is_on_target = self.has_reached_target(self.incumbent)
        self.limit = self.limit_reached(is_on_target, self.counters.iterations, self.improved_at)
        return self.limit is not None or self.control.is_stopped
