"""Putting removed customers back: in which order, and where."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack, filled
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.solution import Solution

AT_RANDOM: Final = 0
BY_DEMAND: Final = 1
FAR_FIRST: Final = 2
NEAR_FIRST: Final = 3

NOWHERE: Final = -1


def detour(problem: Problem, solution: Solution, customer: i64, head: i64) -> i64:
    """What it costs to visit a customer just before `head`."""
    inward = problem.cost_into(customer, solution.pred[head])
    return inward + problem.cost(customer, head) - solution.arc[head]


@final
class Insertion:
    """Keeps the cheapest of the positions offered since `reset`."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self.before: i64 = NOWHERE
        self.delta: i64 = NO_LIMIT
        self.barred: i64 = NOWHERE  # no customer goes just before this vertex
        self.keys = filled(64, 0)

    def sort(self, customers: Stack, order: i64, rng: Rng) -> None:
        items, count = customers.items, customers.size
        if order == AT_RANDOM:
            rng.shuffle(items, count)
            return
        if len(self.keys) < count:
            self.keys = filled(len(items), 0)
        problem, keys = self.solution.problem, self.keys
        for end in range(count):  # an insertion sort: there are few
            customer = items[end]
            if order == BY_DEMAND:
                key = -problem.demand[customer]
            else:
                key = problem.cost(problem.depot, customer) * (-1 if order == FAR_FIRST else 1)
            at = end
            while at > 0 and keys[at - 1] > key:
                keys[at], items[at] = keys[at - 1], items[at - 1]
                at -= 1
            keys[at], items[at] = key, customer

    def reset(self, bound: i64) -> None:
        """Start afresh, taking only positions that add less than `bound`."""
        self.before = NOWHERE
        self.delta = bound

    def offer_nearby_routes(self, customer: i64) -> None:
        """Offer every position in each route with room that serves one of the neighbours."""
        solution, problem, seen = self.solution, self.solution.problem, self.solution.marks
        fullest = rules.fullest_for(problem, customer)
        if problem.degree == problem.depot - 1:  # everyone is a neighbour
            for route in range(solution.depot + 1, solution.slots_end):
                if solution.load[route] <= fullest and solution.size[route]:
                    self.offer_route(problem, solution, customer, route)
            return
        seen.clear()
        routes, loads, row = solution.route, solution.load, customer * problem.degree
        for at in range(row, row + problem.degree):
            other = i64(problem.neighbors[at])
            route = routes[other]
            if (loads[route] <= fullest) & (not seen.has(route)):  # one branch, and a rare one
                seen.add(route)
                self.offer_route(problem, solution, customer, route)

    def offer_route(self, problem: Problem, solution: Solution, customer: i64, route: i64) -> None:
        bound = self.delta
        head, here = route, problem.place(customer)
        inward = problem.cost_into(customer, route)
        while True:
            head = solution.succ[head]
            outward = problem.between(here, problem.place(head))
            delta = inward + outward - solution.arc[head]
            if delta < bound and self._may_take(problem, solution, head, delta):
                self.before = head
                self.delta = bound = delta
            if head == route:
                return
            inward = outward if problem.symmetric else problem.cost(head, customer)

    def offer(self, problem: Problem, solution: Solution, customer: i64, head: i64) -> None:
        """Offer the position before `head`, whose route has room."""
        delta = detour(problem, solution, customer, head)
        if delta < self.delta and self._may_take(problem, solution, head, delta):
            self.before = head
            self.delta = delta

    def _may_take(self, problem: Problem, solution: Solution, head: i64, delta: i64) -> bool:
        return head != self.barred and rules.admits(problem, solution, head, delta)

    def offer_new_route(self, customer: i64) -> None:
        solution, problem = self.solution, self.solution.problem
        delta = problem.cost(problem.depot, customer)
        delta += delta if problem.symmetric else problem.cost(customer, problem.depot)
        if delta >= self.delta or solution.routes >= solution.route_limit:
            return
        if rules.allows(problem, 0, delta + problem.service):
            self.before = solution.spare_route()
            self.delta = delta
