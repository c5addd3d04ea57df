"""The published algorithm."""

import time
from collections.abc import Callable, Mapping

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.search import Budget, Search
from filo2x.engine.cvrp.construction.savings import Savings
from filo2x.engine.cvrp.filo2.bin_packing import first_fit
from filo2x.engine.cvrp.filo2.move_generators import GranularArcs
from filo2x.engine.cvrp.filo2.repair import Repair
from filo2x.engine.cvrp.filo2.route_minimization import RouteMinimization
from filo2x.engine.cvrp.filo2.search import PaperSearch
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.solution import Solution
from filo2x.search.packing.base import Packing, Standing
from filo2x.search.packing.cvrp import PlainPacking
from filo2x.search.packing.layout import FlatPlan, Layout
from filo2x.search.strategies.base import Preset, no_plan

_REPAIR_PATIENCE = 200_000  # fruitless tries, in a run with no time limit


class Paper(Preset):
    wants_dispatcher_thread = True

    def prepare(self) -> Packing:
        params = self.settings.params
        layout = Layout(self.model, params.neighbors, self.settings.solvers, self.control.poll)
        self.packing = PlainPacking(layout, params.tolerance)
        problem = Problem(self.packing.packed)
        self._arcs = GranularArcs(problem, params.granular_neighbors, self.control.poll)
        return self.packing

    def construct(self, initial: FlatPlan | None) -> Standing:
        control, problem = self.control, Problem(self.packing.packed)
        if initial is not None and len(initial.nodes):
            successors = self.packing.successors(initial)
        else:
            count = self.settings.params.savings_neighbors
            successors = Savings(problem, count, True).run(control.poll)
        self._solution = solution = Solution(problem, successors)
        patience = _REPAIR_PATIENCE if self.settings.time_limit is None else NO_LIMIT
        if not Repair(solution, self.rng).run(patience, control.poll, control.is_late):
            raise no_plan(self.model)
        return self.packing.at_rest(solution)

    def refinements(self) -> Mapping[str, Callable[[], Standing]]:
        return {"route_minimization": self._minimize_routes}

    def search(self, start: vec[i64], budget: Budget, number: int) -> Search:
        seed, params = self.own_seeds[number], self.settings.params
        solution = self.packing.solution(start)
        return PaperSearch(solution, budget, seed, self.shared_seed, self._arcs, params)

    def _minimize_routes(self) -> Standing:
        params, control = self.settings.params, self.control
        falling = vec[i64](-np.sort(-np.asarray(memoryview(self.packing.packed.demand))))
        estimate = first_fit(falling, self.packing.packed.capacity)
        now = time.perf_counter()
        until = now + (control.deadline - now) / 4  # leave most of a time limit to the core
        RouteMinimization(self._solution, self._arcs, params.cache_size, self.rng).run(
            estimate,
            params.routemin_iterations,
            lambda: control.is_stopped or time.perf_counter() > until,
        )
        return self.packing.at_rest(self._solution)
