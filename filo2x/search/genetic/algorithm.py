"""The core optimisation by breeding, with a plan under way on each solver."""

import math
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from filo2x.engine.common.limits import NO_LIMIT
from filo2x.plan.result import StopReason
from filo2x.search.genetic.individual import Individual
from filo2x.search.genetic.offspring import Birth, Breeder, Order, anneal
from filo2x.search.genetic.population import Population
from filo2x.search.phases import Algorithm
from filo2x.search.strategies.fast import Fast
from filo2x.search.strategies.genetic_tuning import Breeding, breeding_for
from filo2x.search.threads.control import Snapshot

_PHASE = "core_optimization"
_FASTEST = 300_000  # iterations a second, of one solver
_PILOT_SHARE = 0.01  # of a time limit, to measure the true pace
_LONGEST_PILOT = 0.05  # seconds
_REPORT_INTERVAL = 0.1


class Evolution(Algorithm):
    """Plans join the population in the order that they were asked for, so a run repeats.

    A population that has converged ends a run that was given no budget. Any other run founds it
    anew, around its best.
    """

    def __init__(self, preset: Fast) -> None:
        super().__init__(preset)
        self.fast = preset
        self.rng = np.random.default_rng(preset.shared_seed)
        self.improved_at = 0
        self.began = 0.0

    def optimize(self) -> None:
        breeding = self._breeding()
        if breeding is None:
            super().optimize()
            return
        self.began, tally = time.perf_counter(), self.tally
        breeder = Breeder(self.fast, breeding, replace(self.budget(), no_improvement=NO_LIMIT))
        under_way: deque[Future[Birth]] = deque()
        population = Population(breeding)
        with ThreadPoolExecutor(self.settings.solvers, "filo2x-solver") as solvers:
            try:
                for order in self._orders(population, breeding):
                    under_way.append(solvers.submit(breeder.breed, order))
                    # With two for each solver, none waits for another's plan.
                    if len(under_way) == 2 * max(2, self.settings.solvers):
                        self._take(self._await(under_way.popleft(), breeder), population)
                    if (reason := self._reason_to_stop()) is not None:
                        break
            finally:
                breeder.is_over = True
        tally.stopped_by = reason or "no_improvement"
        if self.control.is_late() or self.control.is_stopped:  # what was cut short may be the best
            for birth in under_way:
                self._take(birth.result(), population)
        tally.synchronization_seconds = time.perf_counter() - self.began - tally.generation_seconds
        self._report(is_last=True)

    def _breeding(self) -> Breeding | None:
        assert self.latest is not None
        settings, stops, routes = self.settings, self.model.num_customers, self.latest.routes
        budget = min(settings.iterations or math.inf, 4 * (settings.no_improvement or math.inf))
        if settings.iterations == 0 or stops < 2:
            return None
        if settings.time_limit is not None:
            seconds = settings.solvers * (self.control.deadline - time.perf_counter())
            if breeding_for(stops, routes, min(budget, _FASTEST * seconds), False) is None:
                return None
            budget = min(budget, self._pace(settings.time_limit) * seconds)
        return breeding_for(stops, routes, budget, settings.ends_on_convergence)

    def _pace(self, time_limit: float) -> float:
        assert self.latest is not None
        search = self.fast.lone_search(self.latest.state, self.budget(), 0.3, self.rng)
        started, seconds = time.perf_counter(), min(_PILOT_SHARE * time_limit, _LONGEST_PILOT)
        anneal(search, _FASTEST // 20, lambda: (time.perf_counter() - started) / seconds)
        return int(search.iterations) / (time.perf_counter() - started)

    def _orders(self, population: Population, breeding: Breeding) -> Iterator[Order]:
        assert self.latest is not None
        start, tally = Individual(self.packing, self.latest), self.tally
        population.add(start)
        while True:
            for _ in range(breeding.size):
                yield Order(int(self.rng.integers(2**62)), start, None)
            for _ in range(breeding.size // 3 * self.fast.may_save_a_vehicle()):
                host = population.parents(self.rng)[0]
                yield Order(int(self.rng.integers(2**62)), host, None, is_leaner=True)
            founded_at = tally.iterations
            while tally.iterations - max(founded_at, self.improved_at) < breeding.patience:
                yield Order(int(self.rng.integers(2**62)), *population.parents(self.rng))
            if self.settings.ends_on_convergence:
                return
            population.keep_only_best()

    def _await(self, birth: Future[Birth], breeder: Breeder) -> Birth:
        while not birth.done():
            wait([birth], 0.01)
            breeder.is_over = self.control.is_stopped or self.control.is_late()
            self._report()
        return birth.result()

    def _take(self, birth: Birth, population: Population) -> None:
        tally, limit = self.tally, self.settings.iterations or NO_LIMIT
        is_whole = tally.iterations + birth.iterations <= limit
        tally.iterations = min(tally.iterations + birth.iterations, limit)
        tally.changes += birth.changes
        tally.generation_seconds += birth.seconds / self.settings.solvers
        if birth.plan is not None and is_whole:
            population.add(birth.plan)
            assert self.latest is not None
            if birth.plan.standing.objective < self.latest.objective:
                self.improved_at = tally.iterations
                self._keep(
                    Snapshot(_PHASE, tally.iterations, self._fraction(), birth.plan.standing)
                )
        self._report()

    def _report(self, is_last: bool = False) -> None:
        now = time.perf_counter()
        if self.best is not None and (is_last or now >= self._next_report):
            self._next_report = now + _REPORT_INTERVAL
            fraction = 1.0 if self.tally.stopped_by == "no_improvement" else self._fraction()
            self.best = Snapshot(_PHASE, self.tally.iterations, fraction, self.best.plan)
            if not is_last:
                self.control.publish(self.best)

    def _fraction(self) -> float:
        by_clock = (time.perf_counter() - self.began) / (self.control.deadline - self.began)
        by_count = self.tally.iterations / (self.settings.iterations or math.inf)
        return min(1.0, max(by_clock, by_count))

    def _reason_to_stop(self) -> StopReason | None:
        settings, iterations = self.settings, self.tally.iterations
        if self.latest is not None and self.has_reached_target(self.latest):
            return "target_cost"
        if iterations >= (settings.iterations or math.inf):
            return "iterations"
        if iterations - self.improved_at >= (settings.no_improvement or math.inf):
            return "no_improvement"
        if self.control.is_stopped:
            return "interrupt"
        return "time_limit" if self.control.is_late() else None
