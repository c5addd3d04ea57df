"""This module creates one individual.

It anneals the initial solution, or it crosses two parents (SREX) and anneals around the arcs that
neither has.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from filo2x.engine.common.search import NO_SOLUTION, Budget, CoreSearch
from filo2x.search.genetic.crossover import select_routes
from filo2x.search.genetic.individual import Individual
from filo2x.search.strategies.fast import FastStrategy, anneal
from filo2x.search.strategies.genetic_tuning import GeneticParams


@dataclass(frozen=True)
class OffspringTask:
    """An `OffspringTask` asks for one individual. The same task always gives the same result."""

    seed: int  # of all random draws for this individual
    parent_a: Individual  # the solution to start from
    parent_b: Individual | None  # supplies routes; None asks for an individual without crossover
    reduces_fleet: bool = False  # whether the result must have a route fewer than `parent_a`


@dataclass(frozen=True)
class OffspringResult:
    """An `OffspringResult` holds a new individual and the work that it took."""

    individual: Individual | None  # None if no feasible solution was found
    iterations: int  # of the annealing, plus an allowance for the set-up
    changes: int  # the iterations that changed the solution
    seconds: float


class OffspringBuilder:
    """An `OffspringBuilder` carries out `OffspringTask`s. Several threads may use it at once."""

    def __init__(self, strategy: FastStrategy, params: GeneticParams, budget: Budget) -> None:
        """Keep the settings for all tasks. Each annealing replaces `budget`'s iteration limit."""
        self.strategy = strategy
        self.packing = strategy.packing
        self.params = params
        self.budget = budget  # each annealing replaces its iteration limit
        self.is_stopped = False  # setting this ends all annealings that are under way

    def build(self, task: OffspringTask) -> OffspringResult:
        """Anneal `parent_a`, after a crossover if the task has a `parent_b`; return the result.

        With `reduces_fleet`, a route is dropped first. The result has no individual if the dropping
        fails, if the crossover fails, or if the annealing finds no feasible solution.
        """
        started, params = time.perf_counter(), self.params
        rng = np.random.default_rng(task.seed)
        overhead = 40 + self.packing.layout.num_stops // 3  # the set-up's time, in iterations
        scales = params.initial_scales if task.parent_b is None else params.child_scales
        temperature_scale = math.exp(rng.uniform(*np.log(scales)))
        make_search: Callable[..., CoreSearch | None] = self.strategy.independent_search
        if task.reduces_fleet:
            make_search = self.strategy.fleet_reduction_search
        search = make_search(task.parent_a.solution.state, self.budget, temperature_scale, rng)
        if search is None:
            return OffspringResult(None, overhead, 0, time.perf_counter() - started)
        iterations: int | None = params.initial_iterations
        if task.parent_b is not None:
            iterations = self._crossover(search, task.parent_a, task.parent_b, rng)
        individual = None
        if iterations is not None:
            anneal(search, iterations, lambda: float(self.is_stopped))
            individual = self._best_of(search) if search.score()[0] != NO_SOLUTION else None
        seconds = time.perf_counter() - started
        return OffspringResult(individual, search.iterations + overhead, search.changes, seconds)

    def _crossover(
        self, search: CoreSearch, parent_a: Individual, parent_b: Individual, rng: Generator
    ) -> int | None:
        """Copy some routes of `parent_b` into `search`, which holds `parent_a`.

        The search is then focused on the stops with arcs that neither parent has. Return the number
        of iterations to anneal for, or None if the exchange failed. If the parents have no routes
        to exchange, the search is unchanged and the iterations are for annealing all stops. That
        holds with split orders too, since one parent's parts do not fit the other's.
        """
        params, may_split = self.params, self.strategy.model.may_split
        max_routes = 1 + int(rng.random() * params.max_exchange_share * len(parent_b.route_types))
        routes = [] if may_split else select_routes(parent_a, parent_b, max_routes, rng)
        if not routes:
            return params.reheat_iterations * self.packing.layout.num_stops
        itineraries = list(map(parent_b.itinerary, routes))
        if not search.exchange_routes(itineraries, parent_b.route_types[routes].tolist()):
            return None
        new_arcs = self._best_of(search).new_arcs(parent_a, parent_b)
        for stop in np.flatnonzero(new_arcs).tolist():
            search.seed_stops.push(stop)
        return params.child_iterations * int(new_arcs.sum()) // 2

    def _best_of(self, search: CoreSearch) -> Individual:
        """Return a search's best solution as an individual."""
        best = self.packing.with_score(search.best_solution(), search.score())
        return Individual(self.packing, best)
