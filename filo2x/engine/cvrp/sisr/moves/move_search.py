"""The best move at a customer: a relocation, a SWAP* (Vidal 2022), or a swap of tails."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, filled
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.insertion import NOWHERE, detour
from filo2x.engine.cvrp.operators import two_arcs
from filo2x.engine.cvrp.operators.two_arcs import SPLIT, TAILS, TWO_OPT
from filo2x.engine.cvrp.packed import NEVER
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.sisr.constants import PLACE_NEIGHBORS, SHORT_ROUTE
from filo2x.engine.cvrp.solution import Solution

# The kinds of move, after those of `two_arcs`.
RELOCATE: Final = 3  # i goes before j
SWAP: Final = 4  # i and j change routes, and go before `i_place` and `j_place`

# What a move is for. The shift is the load that goes from the customer's route to the other.
IMPROVE: Final = 0  # the most gain, with both routes within capacity
REPAIR: Final = 1  # the least cost for each unit of overload that is removed
PASS_ON: Final = 2  # the least cost that moves an overload to a route that is just full


@final
class MoveSearch:
    """Keeps the best of the moves that `scan` has met since `reset`.

    A customer `u` stands between `p` and `n`, and its neighbour `v` between `q` and `m`.
    """

    def __init__(self, solution: Solution) -> None:
        self.aim: i64 = IMPROVE
        self.bound: i64 = 0  # a move must cost less
        self.ratio = 0.0
        self.kind: i64 = NOWHERE
        self.i: i64 = 0
        self.j: i64 = 0
        self.i_place: i64 = 0
        self.j_place: i64 = 0
        self.over: i64 = 0  # the load of u's route, less its capacity
        self.room: i64 = 0  # the capacity of v's route, less its load
        # The cheapest place: of u in each route, and of each v in u's route.
        self.is_priced = Marks(len(solution.pred))
        self.is_priced_back = Marks(len(solution.pred))
        self.price = filled(len(solution.pred), 0)
        self.place = filled(len(solution.pred), 0)

    def reset(self, aim: i64, bound: i64) -> None:
        """Until the next reset, all customers scanned must be of one route."""
        self.aim, self.bound, self.ratio, self.kind = aim, bound, float(NEVER), NOWHERE
        self.is_priced_back.clear()

    def scan(self, problem: Problem, solution: Solution, u: i64, width: i64, fixed: Marks) -> None:
        """Customers in `fixed` are not swapped back."""
        route, n = solution.route[u], solution.succ[u]
        gain = solution.arc[u] + solution.arc[n] - problem.cost(solution.pred[u], n)
        demand = problem.demand[u]
        self.over = rules.overload(problem, solution.load[route])
        self.is_priced.clear()
        solution.work += 6 * width
        for at in range(u * problem.degree, u * problem.degree + width):
            v = i64(problem.neighbors[at])
            other = solution.route[v]
            if other == route:
                if (
                    self.aim == IMPROVE
                    and problem.neighbor_costs[at] < solution.arc[u] + solution.arc[n]
                ):
                    self._scan_within(problem, solution, u, v, gain)
                continue
            room = -rules.overload(problem, solution.load[other])
            low, high = self.over, room  # the shifts that serve the aim
            if self.aim != IMPROVE:
                if room < i64(self.aim == REPAIR):
                    continue
                low, high = 1, self.over + room - i64(self.aim == REPAIR)
            self.room = room
            if self.is_priced.add(other):
                self.price[other] = NO_LIMIT
                if low <= demand <= high:
                    self._scan_relocation(problem, solution, u, other, gain)
            if self.aim != PASS_ON:
                self._scan_tails(problem, solution, u, v, problem.neighbor_costs[at], low, high)
            if low <= demand - problem.demand[v] <= high:
                if self.aim != PASS_ON or not fixed.has(v):
                    self._scan_swap(problem, solution, u, v, gain)

    def offer_relocation(self, u: i64, head: i64, delta: i64, demand: i64, room: i64) -> None:
        self.room = room
        if delta < self._limit(demand):
            self._take(RELOCATE, u, head, delta, demand)

    def _overload_removed(self, shift: i64) -> i64:
        return min(shift, self.over) - max(i64(0), shift - self.room)

    def _limit(self, shift: i64) -> i64:
        """A move with this shift must cost less, to be the best so far."""
        if self.aim != REPAIR:
            return self.bound
        return i64(
            int(
                min(
                    float(self.bound), max(self.ratio * float(self._overload_removed(shift)), -1e18)
                )
            )
        )

    def _take(self, kind: i64, i: i64, j: i64, delta: i64, shift: i64) -> None:
        self.kind, self.i, self.j = kind, i, j
        if self.aim == REPAIR:
            self.ratio = float(delta) / float(max(i64(1), self._overload_removed(shift)))
            # No move removes more than all of the overload.
            self.bound = i64(int(min(float(self.bound), max(0.0, self.ratio * float(self.over)))))
        else:
            self.bound = delta

    def _scan_within(self, problem: Problem, solution: Solution, u: i64, v: i64, gain: i64) -> None:
        p, n, q, m = solution.pred[u], solution.succ[u], solution.pred[v], solution.succ[v]
        if v != n:
            self._offer_within(RELOCATE, u, v, detour(problem, solution, u, v) - gain)
        if v != p:
            self._offer_within(RELOCATE, u, m, detour(problem, solution, u, m) - gain)
        if v != n and v != p and problem.symmetric:
            link = problem.cost(u, v)
            delta = link + problem.cost(n, m) - solution.arc[n] - solution.arc[m]
            self._offer_within(TWO_OPT, u, v, delta)
            delta = link + problem.cost(p, q) - solution.arc[u] - solution.arc[v]
            self._offer_within(TWO_OPT, p, q, delta)

    def _offer_within(self, kind: i64, i: i64, j: i64, delta: i64) -> None:
        if delta < 0 and delta < self.bound:
            self._take(kind, i, j, delta, 0)

    def _scan_relocation(
        self, problem: Problem, solution: Solution, u: i64, other: i64, gain: i64
    ) -> None:
        limit = self._limit(problem.demand[u])
        if limit + gain > 0:
            self._price(problem, solution, u, other, other)
            delta = self.price[other] - gain
            if delta < limit and rules.admits(
                problem, solution, self.place[other], self.price[other]
            ):
                self._take(RELOCATE, u, self.place[other], delta, problem.demand[u])

    def _scan_tails(
        self, problem: Problem, solution: Solution, u: i64, v: i64, link: i64, low: i64, high: i64
    ) -> None:
        route, other = solution.route[u], solution.route[v]
        solution.measure(route)
        solution.measure(other)
        p, n, q, m = solution.pred[u], solution.succ[u], solution.pred[v], solution.succ[v]
        both = problem.demand[u] + problem.demand[v]
        after_u = solution.load[route] - solution.load[u]
        shift = after_u - (solution.load[other] - solution.load[v] + problem.demand[v])
        if low <= shift <= high:
            delta = problem.cost(u, v) + problem.cost(q, n) - solution.arc[n] - solution.arc[v]
            self._offer_tails(problem, solution, TAILS, u, v, delta, shift)
        if low <= shift + both <= high:
            delta = problem.cost_into(u, v) + problem.cost(p, m) - solution.arc[u] - solution.arc[m]
            self._offer_tails(problem, solution, TAILS, v, u, delta, shift + both)
        if not problem.symmetric:
            return
        shift = after_u - solution.load[v]
        if low <= shift <= high:
            delta = link + problem.cost(n, m) - solution.arc[n] - solution.arc[m]
            self._offer_tails(problem, solution, SPLIT, u, v, delta, shift)
        if low <= shift + both <= high:
            delta = link + problem.cost(p, q) - solution.arc[u] - solution.arc[v]
            self._offer_tails(problem, solution, SPLIT, p, q, delta, shift + both)

    def _offer_tails(
        self,
        problem: Problem,
        solution: Solution,
        kind: i64,
        i: i64,
        j: i64,
        delta: i64,
        shift: i64,
    ) -> None:
        if delta < self.bound and delta < self._limit(shift):
            if not problem.limited or two_arcs.fits(problem, solution, kind, i, j, delta, NEVER):
                self._take(kind, i, j, delta, shift)

    def _scan_swap(self, problem: Problem, solution: Solution, u: i64, v: i64, gain: i64) -> None:
        route, other = solution.route[u], solution.route[v]
        p, n, q, m = solution.pred[u], solution.succ[u], solution.pred[v], solution.succ[v]
        bridge, shift = problem.cost(q, m), problem.demand[u] - problem.demand[v]
        v_gain = solution.arc[v] + solution.arc[m] - bridge
        limit = self._limit(shift)
        if limit + gain + v_gain <= 0:
            return
        if self.price[other] == NO_LIMIT:
            self._price(problem, solution, u, other, other)
        there, u_place = problem.cost_into(u, q) + problem.cost(u, m) - bridge, m
        if self.price[other] < there and self.place[other] != v and self.place[other] != m:
            there, u_place = self.price[other], self.place[other]
        delta = there - v_gain
        if delta - gain >= limit or not rules.may_grow(problem, solution, other, there - v_gain):
            return
        if self.is_priced_back.add(v):
            self._price(problem, solution, v, route, v)
        here = (
            problem.cost_into(v, p) + problem.cost(v, n) + gain - solution.arc[u] - solution.arc[n]
        )
        v_place = n
        if self.price[v] < here and self.place[v] != u and self.place[v] != n:
            here, v_place = self.price[v], self.place[v]
        delta += here - gain
        if delta < limit and rules.may_grow(problem, solution, route, here - gain):
            self._take(SWAP, u, v, delta, shift)
            self.i_place, self.j_place = u_place, v_place

    def _price(
        self, problem: Problem, solution: Solution, customer: i64, route: i64, key: i64
    ) -> None:
        """Keep under `key` the cheapest place for a customer in a route that is not its own."""
        best = head = solution.succ[route]
        if solution.size[route] > SHORT_ROUTE:
            least = detour(problem, solution, customer, head)
            solution.work += 2 * PLACE_NEIGHBORS
            for rank in range(i64(-1), min(i64(PLACE_NEIGHBORS), problem.degree)):
                head = route if rank < 0 else problem.neighbor(customer, rank)
                if solution.route[head] == route:
                    for _side in range(i64(2)):
                        delta = detour(problem, solution, customer, head)
                        if delta < least:
                            least, best = delta, head
                        head = solution.succ[head]
        else:
            least = NO_LIMIT
            here, inward = problem.place(customer), problem.cost_into(customer, route)
            solution.work += solution.size[route]
            while True:
                outward = problem.between(here, problem.place(head))
                delta = inward + outward - solution.arc[head]
                if delta < least:
                    least, best = delta, head
                if head == route:
                    break
                inward = outward if problem.symmetric else problem.cost(head, customer)
                head = solution.succ[head]
        self.price[key], self.place[key] = least, best
