"""The default preset, on a classic problem."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.search import Budget, Search
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.construction.exact import MOST_CUSTOMERS, optimum
from filo2x.engine.cvrp.construction.savings import Savings
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.sisr.neighborhood import rank_neighbors
from filo2x.engine.cvrp.sisr.search import FastSearch
from filo2x.engine.cvrp.solution import Solution
from filo2x.search.packing.base import Packing, Standing
from filo2x.search.packing.cvrp import PlainPacking
from filo2x.search.packing.layout import FlatPlan
from filo2x.search.packing.rich.packing import RichPacking
from filo2x.search.strategies.base import no_plan
from filo2x.search.strategies.cooling import at_heat
from filo2x.search.strategies.fast import Fast, Round, is_full
from filo2x.search.strategies.initial_solution import FirstPlan
from filo2x.search.strategies.sisr_tuning import Features, for_part, measure, tune


class FastPlain(Fast):
    """A start that is not feasible goes through the search that problems with rules use."""

    packing: PlainPacking
    features: Features
    _is_warm = False

    def prepare(self) -> Packing:
        self.packing = packing = PlainPacking(self._layout(), self.settings.params.tolerance)
        costs = rank_neighbors(Problem(packing.packed), self.control.poll)
        packing.packed = replace(packing.packed, neighbor_costs=costs)
        self.max_routes = packing.packed.fleet
        return packing

    def construct(self, initial: FlatPlan | None) -> Standing:
        packing, problem = self.packing, Problem(self.packing.packed)
        self._is_warm = initial is not None and 2 * len(initial.nodes) > problem.depot
        if problem.depot <= MOST_CUSTOMERS and self.settings.iterations != 0:
            successors = optimum(problem, problem.counts_routes)
            if not len(successors) or Solution(problem, successors).cost >= problem.no_road:
                raise no_plan(self.model, is_proved=True)
            self.is_optimal = True
        elif initial is not None and len(initial.nodes):
            successors = packing.successors(initial)
        else:
            count = self.settings.params.savings_neighbors
            successors = Savings(problem, count, False).run(self.control.poll)
        solution = Solution(problem, successors)
        if not rules.is_complete(problem, solution):
            solution = self._solution_of(self._first_plan(successors))
        return self._start_from(solution)

    def resume(self, part: FlatPlan, round_: Round) -> Standing:
        solution = self.packing.solution(self.packing.successors(part))
        tuning = tune(for_part(round_.features, self.packing, solution))
        self.tuning = replace(tuning, cooling=self._within_round(tuning.cooling, round_))
        return self.packing.at_rest(solution)

    def refinements(self) -> Mapping[str, Callable[[], Standing]]:
        seeks = self.model.minimize == "vehicles" and not self.is_optimal
        return {"route_minimization": self._minimize_routes} if seeks else {}

    def search(self, start: vec[i64], budget: Budget, number: int) -> Search:
        seed, solvers = self.own_seeds[number], self.settings.solvers
        return FastSearch(self.packing.solution(start), budget, seed, number, solvers, self.tuning)

    def lone_search(
        self, start: vec[i64], budget: Budget, heat: float, rng: np.random.Generator
    ) -> Search:
        tuning = replace(self.tuning, cooling=at_heat(self.tuning.cooling, heat))
        seed = int(rng.integers(2**62))
        return FastSearch(self.packing.solution(start), budget, seed, 0, 1, tuning)

    def _first_plan(self, successors: vec[i64]) -> FirstPlan:
        first = FirstPlan(RichPacking(self.packing.layout), self.rng, self.settings, self.control)
        first.build(self.packing.flat(successors))
        return first

    def _solution_of(self, first: FirstPlan) -> Solution:
        return self.packing.solution(self.packing.successors(first.packing.flat(first.plan.links)))

    def _start_from(self, solution: Solution) -> Standing:
        self.features = measure(self.packing, solution, is_full(self.model), self._is_warm)
        self.tuning = tune(self.features)
        self._start = self.packing.at_rest(solution)
        return self._start

    def _minimize_routes(self) -> Standing:
        """The annealing then keeps to the number of routes that this reaches."""
        first = self._first_plan(self._start.state)
        first.use_fewer_vehicles()
        self.max_routes = first.plan.count
        self.packing.packed = replace(self.packing.packed, fleet=self.max_routes)
        return self._start_from(self._solution_of(first))
