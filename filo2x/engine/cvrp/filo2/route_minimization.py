"""Route minimisation (the paper's Algorithm 2), which passes through partial solutions."""

import math
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.filo2.local_search import LocalSearch
from filo2x.engine.cvrp.filo2.move_generators import GranularArcs, MoveGenerators
from filo2x.engine.cvrp.insertion import AT_RANDOM, BY_DEMAND, NOWHERE, Insertion
from filo2x.engine.cvrp.solution import Solution
from filo2x.engine.cvrp.vertex_cache import VertexCache

_FINAL_ODDS: Final = 0.01


@final
class RouteMinimization:
    """The solution's committed state is the best one found."""

    def __init__(self, solution: Solution, arcs: GranularArcs, cache_size: i64, rng: Rng) -> None:
        self.solution = solution
        self.rng = rng
        self.cache = VertexCache(solution.depot, cache_size)
        self.local_search = LocalSearch(solution, MoveGenerators(arcs, 1.0), self.cache, rng)
        self.insertion = Insertion(solution)
        self.unserved = Stack()

    def run(self, estimate: i64, iterations: i64, should_stop: Callable[[], bool]) -> None:
        solution = self.solution
        best_routes = solution.routes
        for iteration in range(iterations):
            if best_routes <= estimate or should_stop():
                break
            solution.checkpoint()
            self.cache.clear()
            self._empty_two_routes()
            self._reinsert(estimate, math.pow(_FINAL_ODDS, float(iteration) / float(iterations)))
            feasible = rules.edits_are_feasible(solution.problem, solution)
            if feasible:
                self.local_search.simple_tier()
            gain = solution.committed_cost - solution.cost
            if gain < 0 or not feasible:
                solution.rewind()
                self.unserved.size = 0
            elif self.unserved.size == 0 and (gain > 0 or solution.routes < best_routes):
                solution.commit()
                best_routes = solution.routes
        solution.rewind()

    def _empty_two_routes(self) -> None:
        solution, problem = self.solution, self.solution.problem
        if solution.routes == 0:
            return
        seed = self.rng.below(solution.depot)
        while solution.route[seed] == solution.depot:
            seed = self.rng.below(solution.depot)
        self._empty(solution.route[seed])
        for rank in range(problem.degree):
            route = solution.route[problem.neighbor(seed, rank)]
            if route != solution.depot:
                self._empty(route)
                break

    def _empty(self, route: i64) -> None:
        while self.solution.size[route]:
            customer = self.solution.succ[route]
            self.cache.remove(self.solution, customer)
            self.unserved.push(customer)

    def _reinsert(self, estimate: i64, odds_to_wait: float) -> None:
        insertion, unserved, rng = self.insertion, self.unserved, self.rng
        insertion.sort(unserved, BY_DEMAND if rng.coin() else AT_RANDOM, rng)
        count = unserved.size
        unserved.size = 0  # refilled in place
        for index in range(count):
            customer = unserved.items[index]
            insertion.reset(NO_LIMIT)
            insertion.offer_nearby_routes(customer)
            if insertion.before == NOWHERE and (
                self.solution.routes < estimate or rng.uniform() > odds_to_wait
            ):
                insertion.offer_new_route(customer)
            if insertion.before == NOWHERE:
                unserved.push(customer)
            else:
                self.cache.insert(self.solution, customer, insertion.before)
