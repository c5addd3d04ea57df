"""This module implements the paper preset: FILO2 and its parallel version, as published."""

import time
from collections.abc import Callable, Mapping

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.search import Budget, CoreSearch
from filo2x.engine.cvrp.construction.savings import Savings
from filo2x.engine.cvrp.filo2.bin_packing import first_fit
from filo2x.engine.cvrp.filo2.move_generators import GranularArcs
from filo2x.engine.cvrp.filo2.repair import CvrpRepair
from filo2x.engine.cvrp.filo2.route_minimization import RouteMinimization
from filo2x.engine.cvrp.filo2.search import Filo2Search
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.search.packing.base import PackedSolution, Packing
from filo2x.search.packing.cvrp import CvrpPacking
from filo2x.search.packing.layout import FlatRoutes, NodeLayout
from filo2x.search.strategies.base import Strategy, no_plan_error

_REPAIR_PATIENCE = 200_000  # tries without progress that end a repair, if there is no time limit


class Filo2Strategy(Strategy):
    """`Filo2Strategy` solves a CVRP by savings, route minimisation and FILO2's core search."""

    wants_dispatcher_thread = True

    def prepare(self) -> Packing:
        """Pack the CVRP, build its granular arcs, and return the packing."""
        params = self.settings.params
        layout = NodeLayout(self.model, params.neighbors, self.settings.solvers, self.control.poll)
        self.packing = CvrpPacking(layout, params.tolerance)
        problem = CvrpProblem(self.packing.packed)
        self._arcs = GranularArcs(problem, params.granular_neighbors, self.control.poll)
        return self.packing

    def construct(self, initial: FlatRoutes | None) -> PackedSolution:
        """Build and return the initial solution, from the `initial` routes or else by savings.

        It is repaired to be feasible, and kept for the route minimisation. Raise `InfeasibleError`
        if the repair fails.
        """
        control, problem = self.control, CvrpProblem(self.packing.packed)
        if initial is not None and len(initial.nodes):
            successors = self.packing.successors(initial)
        else:
            num_neighbors = self.settings.params.savings_neighbors
            successors = Savings(problem, num_neighbors, True).run(control.poll)
        self._solution = solution = CvrpSolution(problem, successors)
        patience = _REPAIR_PATIENCE if self.settings.time_limit is None else NO_LIMIT

        def give_up() -> bool:
            """Set `control.is_seeking_plan`, and return whether the run's deadline has passed.

            The flag lets progress be reported although there is no feasible plan yet.
            """
            control.is_seeking_plan = True
            return control.is_past_deadline()

        if not CvrpRepair(solution, self.rng).run(patience, control.poll, give_up):
            best_try = self.packing.unpack_routes(self.packing.snapshot(solution).state)
            raise no_plan_error(self.model, best_try)
        return self.packing.snapshot(solution)

    def refinements(self) -> Mapping[str, Callable[[], PackedSolution]]:
        """Return the one phase that precedes the core optimisation: route minimisation."""
        return {"route_minimization": self._minimize_routes}

    def make_search(self, start: vec[i64], budget: Budget, solver: int) -> CoreSearch:
        """Return a new FILO2 search for the solver with this index, on its own copy of `start`."""
        seed, params = self.solver_seeds[solver], self.settings.params
        solution = self.packing.solution(start)
        return Filo2Search(solution, budget, seed, self.shared_seed, self._arcs, params)

    def _minimize_routes(self) -> PackedSolution:
        """Run the paper's route minimisation on the initial solution, and return the result.

        It aims at the number of routes that first-fit decreasing needs for the demands, and takes
        at most a quarter of the time that is left.
        """
        params, control = self.settings.params, self.control
        demands = vec[i64](-np.sort(-np.asarray(memoryview(self.packing.packed.demand))))
        target_routes = first_fit(demands, self.packing.packed.capacity)
        now = time.perf_counter()
        deadline = now + (control.deadline - now) / 4

        def should_stop() -> bool:
            """Return whether the run is stopped, or this phase has used its time."""
            return control.is_over() or time.perf_counter() > deadline

        search = RouteMinimization(self._solution, self._arcs, params.cache_size, self.rng)
        search.run(target_routes, params.routemin_iterations, should_stop)
        return self.packing.snapshot(self._solution)
