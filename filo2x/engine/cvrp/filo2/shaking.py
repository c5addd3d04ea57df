"""This module implements the paper's shaking: ruin along a random walk, then recreate greedily."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.insertion import NOWHERE, CvrpInsertion
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache


@final
class Shaking:
    """`Shaking` perturbs a solution by removing a few nearby customers and reinserting them.

    The vertices that it touches go into the selective vertex cache, where local search finds them.
    """

    def __init__(self, solution: CvrpSolution, cache: VertexCache, rng: Rng) -> None:
        self.solution = solution
        self.cache = cache
        self.rng = rng
        self.insertion = CvrpInsertion(solution)
        self.removed = Stack()  # the customers that the last ruin removed

    def run(self, seed: i64, omega: i64) -> bool:
        """Remove up to `omega` customers along a random walk from `seed`, and reinsert them.

        Return whether the result is feasible. After False, which the fleet size or the length limit
        can cause, customers may be unserved, and the caller must undo the edits. The touched
        vertices are added to the cache.
        """
        self._ruin(seed, omega)
        return self._recreate()

    def _ruin(self, customer: i64, omega: i64) -> None:
        """Remove up to `omega` customers along a random walk that starts at `customer`.

        Each step goes to the next or previous customer in the route, or jumps to the nearest served
        customer. Half of the jumps go only to routes that have not been ruined yet. The walk ends
        early if there is nowhere to go. The list `removed` is refilled with the customers, and the
        touched vertices are cached.
        """
        solution, rng = self.solution, self.rng
        self.removed.size = 0
        solution.marks.clear()  # the marks hold the ruined routes
        while customer != NOWHERE and self.removed.size < omega:
            route = solution.route[customer]
            solution.marks.add(route)
            if solution.size[route] > 1 and rng.coin():
                links = solution.succ if rng.coin() else solution.pred
                following = links[customer]
                if following == route:
                    following = links[route]
            else:
                following = self._nearest_served(customer, rng.coin())
            self.cache.remove(solution, customer)
            self.removed.push(customer)
            customer = following

    def _nearest_served(self, customer: i64, in_new_route: bool) -> i64:
        """Return the customer's nearest served neighbour, or NOWHERE if its list has none.

        With `in_new_route`, neighbours in the routes from which the current ruin has removed a
        customer are skipped.
        """
        solution, problem = self.solution, self.solution.problem
        for rank in range(problem.num_neighbors):
            neighbor = problem.neighbor(customer, rank)
            route = solution.route[neighbor]
            if route != solution.depot and not (in_new_route and solution.marks.has(route)):
                return neighbor
        return NOWHERE

    def _recreate(self) -> bool:
        """Reinsert each removed customer at its cheapest position; return whether all is feasible.

        The customers are sorted in one of four orders, chosen at random. Each goes into a nearby
        route or a new one. The result is False as soon as one has no feasible position.
        """
        insertion = self.insertion
        insertion.sort(self.removed, self.rng.below(4), self.rng)
        for index in range(self.removed.size):
            customer = self.removed.items[index]
            insertion.reset(NO_LIMIT)
            insertion.offer_nearby_routes(customer)
            insertion.offer_new_route(customer)
            if insertion.before == NOWHERE:
                return False
            self.cache.insert(self.solution, customer, insertion.before)
        return rules.edits_are_feasible(self.solution.problem, self.solution)
