"""This module implements the fast preset for rich problems, which have more rules than a CVRP."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.common.search import Budget, CoreSearch
from filo2x.engine.rich.search import RichSearch
from filo2x.engine.rich.solution import RichSolution
from filo2x.engine.rich.tuning import RichTuning
from filo2x.search.packing.base import PackedSolution, Packing
from filo2x.search.packing.layout import FlatRoutes
from filo2x.search.packing.rich.packing import RichPacking
from filo2x.search.strategies.fast import FastStrategy, RoundContext, draw_seed
from filo2x.search.strategies.fleet_reduction import begin_search, min_routes
from filo2x.search.strategies.initial_solution import InitialSolutionBuilder
from filo2x.search.strategies.rich_tuning import RichFeatures, measure, randomize, tune
from filo2x.search.strategies.savings_start import savings_routes
from filo2x.search.strategies.switches import switched_off
from filo2x.search.strategies.trip_start import trip_routes

_FLEET_REDUCTION_PATIENCE = 2500  # iterations without progress that end a try with a route fewer


class RichStrategy(FastStrategy):
    """`RichStrategy` builds a solution by insertion, and anneals it with the rich engine."""

    packing: RichPacking
    features: RichFeatures

    def prepare(self) -> Packing:
        """Pack the model for the rich engine, and return the packing."""
        self.packing = RichPacking(self._layout())
        return self.packing

    def construct(self, initial: FlatRoutes | None) -> PackedSolution:
        """Build the initial solution, from the user's routes if given, and tune the search to it.

        Without them, a large day or one with many shipments at one place may start from savings.
        The user's routes count as a warm start if they hold over half of the required stops, and
        the annealing then begins cooler. Raise `InfeasibleError` if stops that must be served
        remain unserved.
        """
        num_required = int(self.model.is_required.sum())
        self._is_warm_start = initial is not None and 2 * len(initial.nodes) > num_required
        self._builder = InitialSolutionBuilder(self.packing, self.rng, self.settings, self.control)
        initial = initial or savings_routes(self.packing.layout)
        self._builder.build(initial or trip_routes(self.packing, self.settings, self.control))
        return self._retune()

    def resume(self, routes: FlatRoutes, context: RoundContext) -> PackedSolution:
        """Tune the search for one round on a subproblem, and return its `routes` packed.

        A round is one part of the whole run's annealing, which a worker runs on a share of the
        routes. `context` gives the whole problem's features, and the round's part of the cooling.
        This sets `tuning`.
        """
        whole: RichFeatures = context.features
        num_stops, num_routes = self.model.num_customers, max(1, len(routes.sizes))
        tuning = tune(replace(whole, num_stops=num_stops, num_routes=num_routes))
        self.tuning = replace(tuning, cooling=self._round_cooling(tuning.cooling, context))
        return self.packing.pack_routes(routes)

    def refinements(self) -> Mapping[str, Callable[[], PackedSolution]]:
        """Return the phases to run before the core optimisation, by name; there may be none.

        "feasibility_search" is included if a required or prioritised stop is unserved and might yet
        be served. "route_minimization" follows if the fewest vehicles are asked for.
        """
        phases = {}
        if self._builder.has_missed_stops():
            phases["feasibility_search"] = self._serve_more
        if self.model.minimize == "vehicles":
            phases["route_minimization"] = self._minimize_routes
        return phases

    def make_search(self, start: vec[i64], budget: Budget, solver: int) -> CoreSearch:
        """Return a new rich search for the solver with this index, on its own copy of `start`."""
        seed, solvers = self.solver_seeds[solver], self.settings.solvers
        return self._search(self._solution(start), budget, seed, self.tuning, (solver, solvers))

    def independent_search(
        self, start: vec[i64], budget: Budget, temperature_scale: float, rng: np.random.Generator
    ) -> CoreSearch:
        """Return a search from `start` that runs alone, with randomly varied parameters.

        It begins at `temperature_scale` times the usual initial temperature.
        """
        tuning = randomize(self.tuning, self.features, temperature_scale, rng)
        return self._search(self._solution(start), budget, draw_seed(rng), tuning)

    def wants_fleet_reduction(self) -> bool:
        """Return whether the genetic algorithm should also try solutions with one route fewer.

        It is True only if vehicles have a fixed cost, times matter, and the initial solution misses
        no required or prioritised stop, since the annealing then seldom empties a route by itself.
        """
        features = self.features
        return features.fixed_cost > 0 and self.model.is_timed and not features.has_missed_stops

    def fleet_reduction_search(
        self, start: vec[i64], budget: Budget, temperature_scale: float, rng: np.random.Generator
    ) -> CoreSearch | None:
        """Drop one route from a copy of `start`, and return a search that may not reopen it.

        It begins at `temperature_scale` times the usual initial temperature. Return None if the
        load needs all routes, or a short search cannot place the route's stops.
        """
        solution, seed = self._solution(start), draw_seed(rng)
        if solution.num_routes <= min_routes(self.model):
            return None
        search = begin_search(solution, Rng(seed), tune(self.features, reduces_fleet=True))
        search.drop_route()
        if not search.run(_FLEET_REDUCTION_PATIENCE, self.control.is_over):
            return None
        solution = self._solution(solution.links)
        solution.max_routes = solution.num_routes
        tuning = randomize(self.tuning, self.features, temperature_scale, rng)
        return self._search(solution, budget, seed, tuning)

    def _search(
        self,
        solution: RichSolution,
        budget: Budget,
        seed: int,
        tuning: RichTuning,
        rank: tuple[int, int] = (0, 1),
    ) -> CoreSearch:
        """Return a search without the moves that are switched off.

        `rank` holds the solver's index, and the number of solvers that share the solution.
        """
        tuning = switched_off(tuning, self.settings.without_moves)
        return RichSearch(solution, budget, seed, *rank, tuning)

    def _solution(self, links: vec[i64]) -> RichSolution:
        """Return a new solution with these links, whose slow moves end when the run is over."""
        solution = self.packing.solution(links)
        solution.is_search_over = self.control.is_over
        return solution

    def _serve_more(self) -> PackedSolution:
        """Try to serve the required or prioritised stops that the initial solution leaves out.

        This takes up to 30% of the budget. Tune the search to the result, and return that packed.
        """
        self._builder.serve_more()
        return self._retune()

    def _minimize_routes(self) -> PackedSolution:
        """Try to empty routes of the initial solution, by moving their stops to other routes.

        This takes a share of the budget. Tune the search to the result, and return that packed.
        """
        self._builder.use_fewer_vehicles()
        return self._retune()

    def _retune(self) -> PackedSolution:
        """Tune the search to the initial solution as it now stands, and return that packed.

        This sets `features`, `tuning` and `max_routes`. The last is the solution's number of routes
        if the fewest vehicles are asked for and no required or prioritised stop is missed.
        Otherwise it is the fleet's size.
        """
        solution, has_missed = self._builder.solution, self._builder.has_missed_stops()
        features = replace(measure(self.packing, solution), has_missed_stops=has_missed)
        self.features = replace(features, is_warm_start=self._is_warm_start)
        self.tuning = tune(self.features)
        keeps_num_routes = self.model.minimize == "vehicles" and not has_missed
        self.max_routes = solution.num_routes if keeps_num_routes else self.model.fleet_size
        return self.packing.snapshot(solution)
