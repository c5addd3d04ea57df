"""Putting removed customers back: in which order, and where."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.buffers import Stack, filled
from filo2x.engine.problem import Problem
from filo2x.engine.rng import Rng
from filo2x.engine.solution import Solution
from filo2x.packed import NO_LIMIT

AT_RANDOM: Final = 0
BY_DEMAND: Final = 1
FAR_FIRST: Final = 2
NEAR_FIRST: Final = 3

NOWHERE: Final = -1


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
        fullest = problem.capacity - problem.demand[customer]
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
        if problem.limited:
            bound = min(bound, solution.spare_length(route) - problem.service + 1)
        head, here = route, problem.place(customer)
        inward = problem.cost_into(customer, route)
        while True:
            head = solution.succ[head]
            outward = problem.between(here, problem.place(head))
            delta = inward + outward - solution.arc[head]
            if delta < bound and head != self.barred:
                self.before = head
                self.delta = bound = delta
            if head == route:
                return
            inward = outward if problem.symmetric else problem.cost(head, customer)

    def offer(self, problem: Problem, solution: Solution, customer: i64, head: i64) -> None:
        """Offer the position before `head`, whose route has room."""
        delta = problem.cost_into(customer, solution.pred[head]) - solution.arc[head]
        delta += problem.cost(customer, head)
        if delta >= self.delta or head == self.barred:
            return
        route = solution.route[head]
        if not problem.limited or delta + problem.service <= solution.spare_length(route):
            self.before = head
            self.delta = delta

    def offer_new_route(self, customer: i64) -> None:
        solution, problem = self.solution, self.solution.problem
        delta = problem.cost(problem.depot, customer)
        delta += delta if problem.symmetric else problem.cost(customer, problem.depot)
        if delta >= self.delta or solution.routes >= solution.route_limit:
            return
        if delta + problem.service <= problem.length_limit:
            self.before = solution.spare_route()
            self.delta = delta
