"""This module implements the fast preset for rich problems, which have more rules than a CVRP."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.common.search import Budget, Search
from filo2x.engine.rich.construction import Start
from filo2x.engine.rich.feasibility import Feasibility
from filo2x.engine.rich.iteration import Iteration
from filo2x.engine.rich.search import RichSearch
from filo2x.search.packing.base import Packing, Standing
from filo2x.search.packing.layout import FlatPlan
from filo2x.search.packing.rich.packing import RichPacking
from filo2x.search.strategies.fast import Fast, Round
from filo2x.search.strategies.initial_solution import FirstPlan, least_routes
from filo2x.search.strategies.rich_tuning import Features, measure, tune, vary

_FLEET_REDUCTION_PATIENCE = 2500  # iterations without progress that end a try with a route fewer


class FastRich(Fast):
    """`RichStrategy` builds a solution by insertion, and anneals it with the rich engine."""

    packing: RichPacking
    features: Features

    def prepare(self) -> Packing:
        """Pack the model for the rich engine, and return the packing."""
        self.packing = RichPacking(self._layout())
        return self.packing

    def construct(self, initial: FlatPlan | None) -> Standing:
        """Build the initial solution, from the user's routes if given, and tune the search to it.

        Routes that hold over half of the required stops count as a warm start.
        """
        num_required = int(self.model.is_due.sum())
        self._is_warm_start = initial is not None and 2 * len(initial.nodes) > num_required
        self._builder = FirstPlan(self.packing, self.rng, self.settings, self.control)
        self._builder.build(initial)
        return self._retune()

    def resume(self, routes: FlatPlan, context: Round) -> Standing:
        """Tune the search for one round on a subproblem, and return its `routes` packed."""
        whole: Features = context.features
        num_stops, num_routes = self.model.num_customers, max(1, len(routes.sizes))
        tuning = tune(replace(whole, stops=num_stops, routes=num_routes))
        self.tuning = replace(tuning, cooling=self._round_cooling(tuning.cooling, context))
        return self.packing.standing_of(routes)

    def refinements(self) -> Mapping[str, Callable[[], Standing]]:
        """Return a phase to serve missed stops if any, and one to use fewer vehicles if asked."""
        phases = {"feasibility_search": self._serve_more} if self._builder.has_missed() else {}
        if self.model.minimize == "vehicles":
            phases["route_minimization"] = self._minimize_routes
        return phases

    def search(self, start: vec[i64], budget: Budget, solver: int) -> Search:
        """Return a new rich search for the solver with this index, on its own copy of `start`."""
        seed, solvers = self.own_seeds[solver], self.settings.solvers
        return RichSearch(self.packing.plan(start), budget, seed, solver, solvers, self.tuning)

    def lone_search(
        self, start: vec[i64], budget: Budget, temperature_scale: float, rng: np.random.Generator
    ) -> Search:
        """Return a search from `start` that runs alone, with randomly varied parameters.

        It begins at `temperature_scale` times the usual initial temperature.
        """
        tuning = vary(self.tuning, self.features, temperature_scale, rng)
        return RichSearch(self.packing.plan(start), budget, int(rng.integers(2**62)), 0, 1, tuning)

    def may_save_a_vehicle(self) -> bool:
        """Return whether the genetic algorithm should also try solutions with one route fewer.

        That pays where vehicles have a fixed cost, no stop is missed, and times matter, since the
        annealing then seldom empties a route by itself.
        """
        features = self.features
        return features.fixed_cost > 0 and self.model.is_timed and not features.is_overbooked

    def leaner_search(
        self, start: vec[i64], budget: Budget, temperature_scale: float, rng: np.random.Generator
    ) -> Search | None:
        """Drop one route of `start`, and return an independent search that may not reopen it.

        Return None if the load needs all routes, or a short search cannot place the route's stops.
        """
        solution, seed = self.packing.plan(start), int(rng.integers(2**62))
        if solution.count <= least_routes(self.model):
            return None
        tuning = replace(tune(self.features, is_for_fleet=True), overfill_probability=0.0)
        iteration = Iteration(solution, Rng(seed), tuning)
        search = Feasibility(iteration, Start(iteration, lambda: None), tuning)
        search.begin()
        search.drop_route()
        if not search.run(_FLEET_REDUCTION_PATIENCE, self.control.is_late):
            return None
        solution = self.packing.plan(solution.links)
        solution.max_routes = solution.count
        tuning = vary(self.tuning, self.features, temperature_scale, rng)
        return RichSearch(solution, budget, seed, 0, 1, tuning)

    def _serve_more(self) -> Standing:
        """Try to serve the stops that the initial solution misses, retune, and return it."""
        self._builder.serve_more()
        return self._retune()

    def _minimize_routes(self) -> Standing:
        """Try to remove routes from the initial solution, retune, and return it."""
        self._builder.use_fewer_vehicles()
        return self._retune()

    def _retune(self) -> Standing:
        """Set `features`, `tuning` and `max_routes` from the builder's solution, and return it."""
        solution, has_missed = self._builder.plan, self._builder.has_missed()
        features = measure(self.packing, solution, self._is_warm_start)
        self.features = replace(features, is_overbooked=has_missed)
        self.tuning = tune(self.features)
        keeps_num_routes = self.model.minimize == "vehicles" and not has_missed
        self.max_routes = solution.count if keeps_num_routes else self.model.fleet_size
        return self.packing.at_rest(solution)
