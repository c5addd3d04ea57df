"""This module implements the fast preset for a CVRP."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.search import Budget, CoreSearch
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.construction.exact import MAX_EXACT_CUSTOMERS, solve_exactly
from filo2x.engine.cvrp.construction.savings import Savings
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.sisr.neighborhood import sort_neighbors
from filo2x.engine.cvrp.sisr.search import SisrSearch
from filo2x.engine.cvrp.sisr.tuning import SisrTuning
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.search.packing.base import PackedSolution, Packing
from filo2x.search.packing.cvrp import CvrpPacking
from filo2x.search.packing.layout import FlatRoutes
from filo2x.search.packing.rich.packing import RichPacking
from filo2x.search.strategies.base import no_plan_error
from filo2x.search.strategies.cooling import scaled_cooling
from filo2x.search.strategies.fast import FastStrategy, RoundContext, draw_seed
from filo2x.search.strategies.initial_solution import InitialSolutionBuilder
from filo2x.search.strategies.sisr_tuning import SisrFeatures, measure, subproblem_features, tune
from filo2x.search.strategies.switches import switched_off


class SisrStrategy(FastStrategy):
    """`SisrStrategy` builds a savings solution, and anneals it by string removal (SISR).

    It uses the rich engine to repair an infeasible initial solution, and to minimise the routes.
    """

    packing: CvrpPacking
    features: SisrFeatures
    _is_warm_start = False  # whether the user's routes hold over half of the customers

    def prepare(self) -> Packing:
        """Pack the CVRP, rank each customer's neighbours by cost, and return the packing."""
        self.packing = packing = CvrpPacking(self._layout(), self.settings.params.tolerance)
        costs = sort_neighbors(CvrpProblem(packing.packed), self.control.poll)
        packing.packed = replace(packing.packed, neighbor_costs=costs)
        self.max_routes = packing.packed.max_routes
        return packing

    def construct(self, initial: FlatRoutes | None) -> PackedSolution:
        """Build and return the initial solution, and tune the search to it.

        Provided that the iteration limit is not 0, a tiny problem is solved exactly, which ignores
        `initial` and sets `is_optimal`. Any other starts from the user's routes, or else from
        savings, and is repaired if needed. Raise `InfeasibleError` if no solution is found.
        """
        packing, problem = self.packing, CvrpProblem(self.packing.packed)
        self._is_warm_start = initial is not None and 2 * len(initial.nodes) > problem.depot
        if problem.depot <= MAX_EXACT_CUSTOMERS and self.settings.iterations != 0:
            successors = solve_exactly(problem, problem.minimizes_routes)
            cost = CvrpSolution(problem, successors).cost if len(successors) else None
            if cost is None or cost >= problem.no_road_cost:
                raise no_plan_error(self.model, best_try=None)
            self.is_optimal = True
        elif initial is not None and len(initial.nodes):
            successors = packing.successors(initial)
        else:
            num_neighbors = self.settings.params.savings_neighbors
            successors = Savings(problem, num_neighbors, False).run(self.control.poll)
        solution = CvrpSolution(problem, successors)
        if not rules.is_complete(problem, solution):
            solution = self._cvrp_solution(self._repair(successors))
        return self._start_from(solution)

    def resume(self, routes: FlatRoutes, context: RoundContext) -> PackedSolution:
        """Tune the search for one round on a subproblem, and return its `routes` packed.

        A round is one part of the whole run's annealing, which a worker runs on a share of the
        routes. `context` gives the whole problem's features, and the round's part of the cooling.
        This sets `tuning`.
        """
        solution = self.packing.solution(self.packing.successors(routes))
        tuning = self._tune(subproblem_features(context.features, self.packing, solution))
        self.tuning = replace(tuning, cooling=self._round_cooling(tuning.cooling, context))
        return self.packing.snapshot(solution)

    def refinements(self) -> Mapping[str, Callable[[], PackedSolution]]:
        """Return route minimisation if the fewest vehicles are asked for and not yet proved.

        The result maps the phase name to its function, and is otherwise empty.
        """
        is_needed = self.model.minimize == "vehicles" and not self.is_optimal
        return {"route_minimization": self._minimize_routes} if is_needed else {}

    def make_search(self, start: vec[i64], budget: Budget, solver: int) -> CoreSearch:
        """Return a new SISR search for the solver with this index, on its own copy of `start`."""
        seed, solvers = self.solver_seeds[solver], self.settings.solvers
        return SisrSearch(self.packing.solution(start), budget, seed, solver, solvers, self.tuning)

    def independent_search(
        self, start: vec[i64], budget: Budget, temperature_scale: float, rng: np.random.Generator
    ) -> CoreSearch:
        """Return a SISR search from `start` that runs alone, with a seed drawn from `rng`.

        It begins at `temperature_scale` times the usual initial temperature.
        """
        cooling = scaled_cooling(self.tuning.cooling, temperature_scale)
        tuning = replace(self.tuning, cooling=cooling)
        return SisrSearch(self.packing.solution(start), budget, draw_seed(rng), 0, 1, tuning)

    def _tune(self, features: SisrFeatures) -> SisrTuning:
        """Return the tuning for these features, without the moves that are switched off."""
        return switched_off(tune(features), self.settings.without_moves)

    def _repair(self, successors: vec[i64]) -> InitialSolutionBuilder:
        """Repair a solution with the rich engine, and return the builder that holds the result.

        `successors` has each customer's next node. The repair makes the routes feasible, and
        inserts the unserved customers. Raise `InfeasibleError` if it fails.
        """
        packing = RichPacking(self.packing.layout)
        builder = InitialSolutionBuilder(packing, self.rng, self.settings, self.control)
        builder.build(self.packing.unpack_routes(successors))
        return builder

    def _cvrp_solution(self, builder: InitialSolutionBuilder) -> CvrpSolution:
        """Return the builder's rich solution, converted for the CVRP engine."""
        routes = builder.packing.unpack_routes(builder.solution.links)
        return self.packing.solution(self.packing.successors(routes))

    def _start_from(self, solution: CvrpSolution) -> PackedSolution:
        """Make `solution` the initial solution, tune the search to it, and return it packed."""
        self.features = measure(self.packing, solution, self._is_warm_start)
        self.tuning = self._tune(self.features)
        self._initial = self.packing.snapshot(solution)
        return self._initial

    def _minimize_routes(self) -> PackedSolution:
        """Remove routes from the initial solution where possible, and return the result.

        The annealing is then limited to the number of routes that remain.
        """
        builder = self._repair(self._initial.state)
        builder.use_fewer_vehicles()
        self.max_routes = builder.solution.num_routes
        self.packing.packed = replace(self.packing.packed, max_routes=self.max_routes)
        return self._start_from(self._cvrp_solution(builder))
