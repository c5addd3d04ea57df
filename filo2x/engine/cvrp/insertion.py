"""This module orders removed customers, and finds the cheapest position to reinsert each."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack, filled
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import CvrpSolution

# These are the orders in which `CvrpInsertion.sort` can put customers.
AT_RANDOM: Final = 0
BY_DEMAND: Final = 1  # largest demand first
FAR_FIRST: Final = 2  # farthest from the depot first
NEAR_FIRST: Final = 3  # nearest to the depot first

NOWHERE: Final = -1  # stands for no vertex or no position


def draw_sisr_order(rng: Rng) -> i64:
    """Return AT_RANDOM, BY_DEMAND, FAR_FIRST or NEAR_FIRST, with SISR's odds of 4 : 4 : 2 : 1."""
    draw = rng.below(11)
    if draw < 8:
        return i64(AT_RANDOM) if draw < 4 else i64(BY_DEMAND)
    return i64(FAR_FIRST) if draw < 10 else i64(NEAR_FIRST)


def detour(problem: CvrpProblem, solution: CvrpSolution, customer: i64, head: i64) -> i64:
    """Return the increase in cost from inserting `customer` just before the vertex `head`."""
    inward = problem.cost_into(customer, solution.pred[head])
    return inward + problem.cost(customer, head) - solution.arc_cost[head]


@final
class CvrpInsertion:
    """A `CvrpInsertion` finds the cheapest feasible position for one unserved customer.

    Call `reset`, then any of the `offer` methods, and then read `before` and `delta`. The caller
    makes the insertion.
    """

    def __init__(self, solution: CvrpSolution) -> None:
        self.solution = solution
        self.before: i64 = NOWHERE  # the best position so far is just before this vertex
        self.delta: i64 = NO_LIMIT  # the increase in cost at that position
        self.forbidden: i64 = NOWHERE  # the position just before this vertex is skipped
        self.sort_keys = filled(64, 0)  # scratch space for `sort`

    def sort(self, customers: Stack, order: i64, rng: Rng) -> None:
        """Sort `customers` in place by `order`: AT_RANDOM, BY_DEMAND, FAR_FIRST or NEAR_FIRST.

        BY_DEMAND puts the largest demand first. Far and near refer to the cost from the depot.
        """
        items, count = customers.items, customers.size
        if order == AT_RANDOM:
            rng.shuffle(items, count)
            return
        if len(self.sort_keys) < count:
            self.sort_keys = filled(len(items), 0)
        problem, keys = self.solution.problem, self.sort_keys
        for end in range(count):  # an insertion sort, because the customers are few
            customer = items[end]
            if order == BY_DEMAND:
                key = -problem.demand[customer]
            else:
                key = problem.cost(problem.depot, customer) * (-1 if order == FAR_FIRST else 1)
            index = end
            while index > 0 and keys[index - 1] > key:
                keys[index], items[index] = keys[index - 1], items[index - 1]
                index -= 1
            keys[index], items[index] = key, customer

    def reset(self, bound: i64) -> None:
        """Forget the best position, and from now on accept only ones that add less than `bound`."""
        self.before = NOWHERE
        self.delta = bound

    def offer_nearby_routes(self, customer: i64) -> None:
        """Try the customer at every position of each nearby route, and keep the best position.

        A route is tried if it serves one of the customer's neighbours and has capacity for it. A
        position must keep the length limit, and must not be just before the vertex `forbidden`. One
        that adds less cost than `delta` goes to `before`, and its cost to `delta`; nothing is
        inserted.
        """
        solution, problem, seen = self.solution, self.solution.problem, self.solution.marks
        max_load = rules.max_load_for(problem, customer)
        if problem.num_neighbors == problem.depot - 1:  # every other customer is a neighbour
            for route in range(solution.depot + 1, solution.routes_end):
                if solution.load[route] <= max_load and solution.size[route]:
                    self.offer_route(problem, solution, customer, route)
            return
        seen.clear()
        routes, loads, row = solution.route, solution.load, customer * problem.num_neighbors
        for index in range(row, row + problem.num_neighbors):
            neighbor = i64(problem.neighbors[index])
            route = routes[neighbor]
            if (loads[route] <= max_load) & (not seen.has(route)):  # `&` makes this one rare branch
                seen.add(route)
                self.offer_route(problem, solution, customer, route)

    def offer_route(
        self, problem: CvrpProblem, solution: CvrpSolution, customer: i64, route: i64
    ) -> None:
        """Try the customer at every position of `route`, and keep the best position so far.

        The caller has checked the route's capacity. This checks the length limit, and skips the
        position just before the vertex `forbidden`. The position goes to `before` and its cost to
        `delta`; nothing is inserted.
        """
        bound = self.delta
        head, endpoint = route, problem.endpoint(customer)
        inward = problem.cost_into(customer, route)
        while True:
            head = solution.succ[head]
            outward = problem.between(endpoint, problem.endpoint(head))
            delta = inward + outward - solution.arc_cost[head]
            if delta < bound and self._allows(problem, solution, head, delta):
                self.before = head
                self.delta = bound = delta
            if head == route:
                return
            inward = outward if problem.symmetric else problem.cost(head, customer)

    def offer(self, problem: CvrpProblem, solution: CvrpSolution, customer: i64, head: i64) -> None:
        """Try the customer just before `head`, and keep that position if it is the best so far.

        The caller has checked the route's capacity. This checks the length limit, and refuses a
        `head` that is the vertex `forbidden`. The position goes to `before` and its cost to
        `delta`; nothing is inserted.
        """
        delta = detour(problem, solution, customer, head)
        if delta < self.delta and self._allows(problem, solution, head, delta):
            self.before = head
            self.delta = delta

    def offer_beside(
        self,
        problem: CvrpProblem,
        solution: CvrpSolution,
        customer: i64,
        head: i64,
        end: i64,
        cost: i64,
    ) -> None:
        """Do what `offer` does, given the `cost` between the customer and one end of the arc.

        `end` is the arc's other end. With symmetric costs, this saves computing one of the two.
        """
        if not problem.symmetric:
            self.offer(problem, solution, customer, head)
            return
        delta = cost + problem.cost(customer, end) - solution.arc_cost[head]
        if delta < self.delta and self._allows(problem, solution, head, delta):
            self.before = head
            self.delta = delta

    def _allows(self, problem: CvrpProblem, solution: CvrpSolution, head: i64, delta: i64) -> bool:
        """Return whether a customer may be inserted before `head`, at a detour of `delta`.

        `head` must not be the vertex `forbidden`, which the caller may set, and the route must stay
        within the length limit.
        """
        return head != self.forbidden and rules.can_insert(problem, solution, head, delta)

    def offer_new_route(self, customer: i64) -> None:
        """Try the customer alone in a new route, and keep that position if it is the best so far.

        Nothing happens if all vehicles are in use, or the round trip breaks the length limit. The
        capacity is not checked. The position goes to `before` and its cost to `delta`; nothing is
        inserted.
        """
        solution, problem = self.solution, self.solution.problem
        delta = problem.cost(problem.depot, customer)
        delta += delta if problem.symmetric else problem.cost(customer, problem.depot)
        if delta >= self.delta or solution.num_routes >= solution.route_limit:
            return
        if rules.within_limits(problem, 0, delta + problem.service_time):
            self.before = solution.empty_route()
            self.delta = delta
