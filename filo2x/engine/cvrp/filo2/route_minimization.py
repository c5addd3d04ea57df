"""This module implements the paper's route minimisation procedure (Algorithm 2)."""

import math
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.filo2.local_search import Filo2LocalSearch
from filo2x.engine.cvrp.filo2.move_generators import GranularArcs, MoveGenerators
from filo2x.engine.cvrp.insertion import AT_RANDOM, BY_DEMAND, NOWHERE, CvrpInsertion
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache

# The paper's P is the probability of leaving a customer unserved, rather than opening a route for
# it. It falls geometrically from 1 to this value.
_FINAL_P: Final = 0.01


@final
class RouteMinimization:
    """`RouteMinimization` tries to use fewer routes, by emptying two and reinserting the customers.

    It may pass through partial solutions, in which some customers are unserved. The solution's
    committed state is always the best complete solution found.
    """

    def __init__(
        self, solution: CvrpSolution, arcs: GranularArcs, cache_size: i64, rng: Rng
    ) -> None:
        """Prepare to edit `solution` in place, with a local search on all of the `arcs`.

        That search works around the `cache_size` most recently touched vertices.
        """
        self.solution = solution
        self.rng = rng
        self.cache = VertexCache(solution.depot, cache_size)
        self.local_search = Filo2LocalSearch(solution, MoveGenerators(arcs, 1.0), self.cache, rng)
        self.insertion = CvrpInsertion(solution)
        self.unserved = Stack()  # the customers that wait to be reinserted

    def run(self, estimate: i64, iterations: i64, should_stop: Callable[[], bool]) -> None:
        """Reduce the solution's routes towards `estimate`, in at most `iterations` iterations.

        The run ends early once there are at most `estimate` routes, or `should_stop` returns True.
        It leaves the best solution found: the cheapest, and at equal cost that with fewer routes.
        An iteration empties two nearby routes, reinserts their customers, and runs local search.
        """
        solution = self.solution
        best_routes = solution.num_routes
        for iteration in range(iterations):
            if best_routes <= estimate or should_stop():
                break
            solution.checkpoint()
            self.cache.clear()
            self._empty_two_routes()
            self._reinsert(estimate, math.pow(_FINAL_P, float(iteration) / float(iterations)))
            feasible = rules.edits_are_feasible(solution.problem, solution)
            if feasible:
                self.local_search.run_first_tier()
            gain = solution.committed_cost - solution.cost
            if gain < 0 or not feasible:
                solution.rewind()
                self.unserved.size = 0
            elif self.unserved.size == 0 and (gain > 0 or solution.num_routes < best_routes):
                solution.commit()
                best_routes = solution.num_routes
        solution.rewind()

    def _empty_two_routes(self) -> None:
        """Empty the route of a random served customer, and that of its nearest served neighbour.

        The neighbour is chosen after the first route is emptied, so it is in another route. If no
        listed neighbour is served, only one route is emptied, and with no routes nothing happens.
        The customers are added to `unserved`.
        """
        solution, problem = self.solution, self.solution.problem
        if solution.num_routes == 0:
            return
        seed = self.rng.below(solution.depot)
        while solution.route[seed] == solution.depot:
            seed = self.rng.below(solution.depot)
        self._empty_route(solution.route[seed])
        for rank in range(problem.num_neighbors):
            route = solution.route[problem.neighbor(seed, rank)]
            if route != solution.depot:
                self._empty_route(route)
                break

    def _empty_route(self, route: i64) -> None:
        """Remove all customers from a route, and add them to `unserved`.

        They and their adjacent vertices also go into the vertex cache, for the local search.
        """
        while self.solution.size[route]:
            customer = self.solution.succ[route]
            self.cache.remove(self.solution, customer)
            self.unserved.push(customer)

    def _reinsert(self, estimate: i64, skip_probability: float) -> None:
        """Insert each unserved customer at its cheapest feasible position in a nearby route.

        A customer with no such position gets a new route if there are fewer than `estimate` routes.
        Otherwise it stays unserved with `skip_probability`, and gets a new route the rest of the
        time. It also stays unserved if no new route is possible.
        """
        insertion, unserved, rng = self.insertion, self.unserved, self.rng
        insertion.sort(unserved, BY_DEMAND if rng.coin() else AT_RANDOM, rng)
        count = unserved.size
        unserved.size = 0  # refilled in place
        for index in range(count):
            customer = unserved.items[index]
            insertion.reset(NO_LIMIT)
            insertion.offer_nearby_routes(customer)
            if insertion.before == NOWHERE:
                if self.solution.num_routes < estimate or rng.uniform() > skip_probability:
                    insertion.offer_new_route(customer)
            if insertion.before == NOWHERE:
                unserved.push(customer)
            else:
                self.cache.insert(self.solution, customer, insertion.before)
