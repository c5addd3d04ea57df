"""One new plan: a founder, annealed from the start; or a child, annealed where it is new."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from filo2x.engine.common.search import NO_PLAN, Budget, Search
from filo2x.search.genetic.crossover import donated_routes
from filo2x.search.genetic.individual import Individual
from filo2x.search.strategies.fast import Fast
from filo2x.search.strategies.genetic_tuning import Breeding


@dataclass(frozen=True)
class Order:
    """With no donor it asks for a founder. The same order always gives the same plan."""

    seed: int
    host: Individual
    donor: Individual | None
    is_leaner: bool = False  # a founder with a route fewer than its host


@dataclass(frozen=True)
class Birth:
    plan: Individual | None  # if it keeps the rules
    iterations: int
    changes: int
    seconds: float


class Breeder:
    def __init__(self, preset: Fast, breeding: Breeding, budget: Budget) -> None:
        self.preset = preset
        self.packing = preset.packing
        self.breeding = breeding
        self.budget = budget
        self.is_over = False

    def breed(self, order: Order) -> Birth:
        started, breeding = time.perf_counter(), self.breeding
        rng = np.random.default_rng(order.seed)
        making = 40 + self.packing.layout.stops // 3  # what all else takes, in iterations
        heats = breeding.founder_heats if order.donor is None else breeding.child_heats
        heat = math.exp(rng.uniform(*np.log(heats)))
        begin = self.preset.leaner_search if order.is_leaner else self.preset.lone_search
        search = begin(order.host.standing.state, self.budget, heat, rng)
        if search is None:
            return Birth(None, making, 0, time.perf_counter() - started)
        iterations: int | None = breeding.founder_iterations
        if order.donor is not None:
            iterations = self._conceive(search, order.host, order.donor, rng)
        plan = None
        if iterations is not None:
            anneal(search, iterations, self._clock)
            plan = self._best_of(search) if search.score()[0] != NO_PLAN else None
        return Birth(
            plan, search.iterations + making, search.changes, time.perf_counter() - started
        )

    def _conceive(
        self, search: Search, host: Individual, donor: Individual, rng: np.random.Generator
    ) -> int | None:
        """Change and focus the search. Return the iterations that it needs, if that worked."""
        breeding = self.breeding
        most = 1 + int(rng.random() * breeding.donated_share * len(donor.vehicles))
        routes = donated_routes(host, donor, most, rng)
        if not routes:
            return breeding.reheat_iterations * self.packing.layout.stops
        if not search.graft(list(map(donor.itinerary, routes)), donor.vehicles[routes].tolist()):
            return None
        new_arcs = self._best_of(search).new_arcs(host, donor)
        for stop in np.flatnonzero(new_arcs).tolist():
            search.focus.push(stop)
        return breeding.child_iterations * int(new_arcs.sum()) // 2

    def _best_of(self, search: Search) -> Individual:
        return Individual(self.packing, self.packing.standing(search.best_plan(), search.score()))

    def _clock(self) -> float:
        return float(self.is_over)


def anneal(search: Search, iterations: int, clock: Callable[[], float]) -> None:
    """Run a search that has no other solver beside it. At 1, its clock ends it."""
    search.iteration_limit = iterations
    while not search.is_finished():
        batch = search.generate()
        batch.solver, batch.clock = 0, clock()
        search.absorb(batch)
