"""This module creates one individual.

It anneals the initial solution, or it crosses two parents (SREX) and anneals around the arcs that
neither has.
"""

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
    """An `OffspringTask` asks for one individual. The same task always gives the same result."""

    seed: int  # of all random draws for this individual
    host: Individual  # the solution to start from
    donor: Individual | None  # supplies routes; None asks for an initial individual, no crossover
    is_leaner: bool = False  # whether the result must have a route fewer than `parent_a`


@dataclass(frozen=True)
class Birth:
    """An `OffspringResult` holds a new individual and the work that it took."""

    plan: Individual | None  # None if no feasible solution was found
    iterations: int  # of the annealing, plus an allowance for the set-up
    changes: int  # the iterations that changed the solution
    seconds: float


class Breeder:
    """An `OffspringBuilder` carries out `OffspringTask`s. Several threads may use it at once."""

    def __init__(self, strategy: Fast, params: Breeding, budget: Budget) -> None:
        self.preset = strategy
        self.packing = strategy.packing
        self.breeding = params
        self.budget = budget  # each annealing replaces its iteration limit
        self.is_over = False  # setting this ends all annealings that are under way

    def breed(self, task: Order) -> Birth:
        """Anneal `parent_a`, after a crossover if the task has a `parent_b`; return the result."""
        started, params = time.perf_counter(), self.breeding
        rng = np.random.default_rng(task.seed)
        overhead = 40 + self.packing.layout.stops // 3  # the set-up's time, counted in iterations
        scales = params.founder_heats if task.donor is None else params.child_heats
        temperature_scale = math.exp(rng.uniform(*np.log(scales)))
        make_search = self.preset.leaner_search if task.is_leaner else self.preset.lone_search
        search = make_search(task.host.standing.state, self.budget, temperature_scale, rng)
        if search is None:
            return Birth(None, overhead, 0, time.perf_counter() - started)
        iterations: int | None = params.founder_iterations
        if task.donor is not None:
            iterations = self._crossover(search, task.host, task.donor, rng)
        individual = None
        if iterations is not None:
            anneal(search, iterations, lambda: float(self.is_over))
            individual = self._best_of(search) if search.score()[0] != NO_PLAN else None
        seconds = time.perf_counter() - started
        return Birth(individual, search.iterations + overhead, search.changes, seconds)

    def _crossover(
        self, search: Search, parent_a: Individual, parent_b: Individual, rng: np.random.Generator
    ) -> int | None:
        """Copy some routes of `parent_b` into `search`, which holds `parent_a`.

        The search is then focused on the stops with arcs that neither parent has. Return the number
        of iterations to anneal for, or None if the exchange failed. If the parents have no routes
        to exchange, the search is unchanged and the iterations are for annealing all stops.
        """
        params = self.breeding
        max_routes = 1 + int(rng.random() * params.donated_share * len(parent_b.vehicles))
        routes = donated_routes(parent_a, parent_b, max_routes, rng)
        if not routes:
            return params.reheat_iterations * self.packing.layout.stops
        itineraries = list(map(parent_b.itinerary, routes))
        if not search.graft(itineraries, parent_b.vehicles[routes].tolist()):
            return None
        new_arcs = self._best_of(search).new_arcs(parent_a, parent_b)
        for stop in np.flatnonzero(new_arcs).tolist():
            search.focus.push(stop)
        return params.child_iterations * int(new_arcs.sum()) // 2

    def _best_of(self, search: Search) -> Individual:
        """Return a search's best solution as an individual."""
        return Individual(self.packing, self.packing.standing(search.best_plan(), search.score()))


def anneal(search: Search, iterations: int, time_fraction: Callable[[], float]) -> None:
    """Run an independent search in this thread, for at most `iterations` iterations.

    `time_fraction` returns the share of the allowed time that has passed. At 1, the search ends.
    """
    search.iteration_limit = iterations
    while not search.is_finished():
        batch = search.generate()
        batch.solver, batch.clock = 0, time_fraction()
        search.absorb(batch)
