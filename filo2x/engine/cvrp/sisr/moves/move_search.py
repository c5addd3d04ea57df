"""This module finds the best move at a customer: relocate, SWAP* (Vidal 2022), 2-opt* or 2-opt."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, filled
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.insertion import NOWHERE, detour
from filo2x.engine.cvrp.operators import two_arcs
from filo2x.engine.cvrp.operators.two_arcs import TWO_OPT, TWO_OPT_STAR, TWO_OPT_STAR_REVERSED
from filo2x.engine.cvrp.packed import INFINITE_COST
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.sisr.constants import POSITION_NEIGHBORS, SHORT_ROUTE
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache

# The kinds of move, numbered after the three of `two_arcs`.
RELOCATE: Final = 3  # i moves to just before j
SWAP: Final = 4  # i and j change routes, and go just before `i_before` and `j_before`

# The goals of a search, which say what its best move is.
IMPROVE: Final = 0  # the largest gain, with both routes within capacity
REPAIR: Final = 1  # the lowest cost for each unit of overload that is removed
TRANSFER: Final = 2  # the lowest cost of shifting overload to a route that is not overloaded

_MASK_BITS: Final = 32  # the neighbours that one call of `_with_room` tests


@final
class SisrMoveSearch:
    """A `SisrMoveSearch` scans the moves around customers, and keeps the best one since `reset`.

    In all methods, the customer `u` is between `p` and `n` in `route`, and its neighbour `v` is
    between `q` and `m` in `route_b`. A move's `delta` is its change in cost, and its `shift` is the
    net load that it moves from `route` to `route_b`. `gain` is the cost saved by removing `u`.
    """

    def __init__(self, solution: CvrpSolution) -> None:
        self.goal: i64 = IMPROVE
        self.bound: i64 = 0  # a move's change in cost must be below this
        self.ratio = 0.0  # the best repair's cost per unit of overload removed
        self.kind: i64 = NOWHERE  # of the best move; `NOWHERE` while there is none
        self.i: i64 = 0  # the best move's first vertex
        self.j: i64 = 0  # its second vertex
        self.i_before: i64 = 0  # in a SWAP*, the vertex before which i goes
        self.j_before: i64 = 0  # in a SWAP*, the vertex before which j goes
        self.overload: i64 = 0  # the load of u's route minus the capacity; negative if it has room
        self.residual: i64 = 0  # the residual capacity of v's route
        # A cache of cheapest insertions. Under a route's number it has the insertion of u into that
        # route, and under a customer v's number the insertion of v into u's route.
        self.scan_number: i64 = 0  # counts the customers u that were scanned
        self.met_in_scan = filled(len(solution.pred), 0)  # by route: the last scan that met it
        self.is_neighbor_seen = Marks(len(solution.pred))  # the customers v that are cached
        self.detours = filled(len(solution.pred), 0)  # the added cost
        self.positions = filled(len(solution.pred), 0)  # the vertex to insert before
        self.fixed = Marks(len(solution.pred))  # the vertices at which a repair makes no move
        self.no_cache = VertexCache(0, 0)  # the operators need a cache; this one records nothing

    def reset(self, goal: i64, bound: i64) -> None:
        """Start a new search for the best move for `goal` whose change in cost is below `bound`.

        Until the next reset, all customers that are scanned must be in one route. The goal IMPROVE
        seeks the largest gain within capacity. REPAIR seeks the lowest cost for each unit of
        overload removed, and TRANSFER the cheapest shift of overload to another route.
        """
        self.goal, self.bound, self.ratio, self.kind = goal, bound, float(INFINITE_COST), NOWHERE
        self.is_neighbor_seen.clear()

    def scan_improvements(
        self, problem: CvrpProblem, solution: CvrpSolution, u: i64, count: i64
    ) -> None:
        """Look for a move that lowers the cost, between `u` and its nearest `count` neighbours.

        The moves are relocate, SWAP* and 2-opt* that leave both routes within capacity, and
        relocate and 2-opt within the route of `u`. The best is recorded for `apply`.
        """
        route, n = solution.route[u], solution.succ[u]
        arcs = solution.arc_cost[u] + solution.arc_cost[n]
        gain = arcs - problem.cost(solution.pred[u], n)
        self.overload = low = rules.excess_load(problem, solution.load[route])
        self.scan_number += 1
        solution.update_sums(route)
        solution.work += 6 * count
        for entry in range(u * problem.num_neighbors, u * problem.num_neighbors + count):
            v = i64(problem.neighbors[entry])
            route_b = solution.route[v]
            if route_b != route:
                high = -rules.excess_load(problem, solution.load[route_b])
                self._scan_pair(problem, solution, u, entry, gain, low, high)
            elif problem.neighbor_costs[entry] < arcs:
                self._scan_within(problem, solution, u, v, gain)

    def scan_overloaded(
        self, problem: CvrpProblem, solution: CvrpSolution, route: i64, count: i64, low: i64
    ) -> None:
        """Look for a move that takes a load of at least `low` off an overloaded route.

        Each customer is tried with its `count` nearest neighbours, unless either is in `fixed`. For
        the goal REPAIR, the two routes' total overload must fall by `low`. For TRANSFER, it must
        not rise, and 2-opt* is not tried. The best move is recorded for `apply`.
        """
        self.overload = rules.excess_load(problem, solution.load[route])
        fixed, min_removed = self.fixed, low * i64(self.goal == REPAIR)
        solution.update_sums(route)
        solution.work += solution.size[route] * count // 2
        u = solution.succ[route]
        while u != route:
            n, row = solution.succ[u], u * problem.num_neighbors
            for start in range(row, row + count * i64(not fixed.has(u)), _MASK_BITS):
                end = min(start + _MASK_BITS, row + count)
                mask = _with_room(problem, solution, start, end, problem.capacity - min_removed)
                if not mask:
                    continue
                gain = solution.arc_cost[u] + solution.arc_cost[n]
                gain -= problem.cost(solution.pred[u], n)
                self.scan_number += 1
                while mask:
                    offset: i64 = int(mask & -mask).bit_length()
                    mask, entry = mask & (mask - 1), start + offset - 1
                    v = i64(problem.neighbors[entry])
                    if not fixed.has(v):
                        route_b = solution.route[v]
                        high = self.overload - rules.excess_load(problem, solution.load[route_b])
                        solution.work += 6
                        self._scan_pair(problem, solution, u, entry, gain, low, high - min_removed)
            u = n

    def _scan_pair(
        self,
        problem: CvrpProblem,
        solution: CvrpSolution,
        u: i64,
        entry: i64,
        gain: i64,
        low: i64,
        high: i64,
    ) -> None:
        """Try the moves between `u` and another route whose shift is from `low` to `high`.

        `entry` is the index in the neighbour lists of `v`, a customer of that route.
        """
        v, route, demand = i64(problem.neighbors[entry]), solution.route[u], problem.demand[u]
        route_b = solution.route[v]
        self.residual = -rules.excess_load(problem, solution.load[route_b])
        if self.met_in_scan[route_b] != self.scan_number:
            self.met_in_scan[route_b] = self.scan_number
            solution.update_sums(route_b)
            self.detours[route_b] = NO_LIMIT
            if (low <= demand) & (demand <= high):
                self._scan_relocation(problem, solution, u, route_b, gain)
        # These are the least shifts of 2-opt* and of reversed 2-opt*. `&` and `|` make one branch.
        tail_load, pair = solution.load[route] - solution.load[u], demand + problem.demand[v]
        plain = tail_load - (solution.load[route_b] - solution.load[v] + problem.demand[v])
        reverse = tail_load - solution.load[v]
        if ((plain <= high) & (plain + pair >= low)) | (
            (reverse <= high) & (reverse + pair >= low)
        ):
            if self.goal != TRANSFER:
                self._scan_tail_swaps(problem, solution, u, v, plain, reverse, low, high)
        shift = demand - problem.demand[v]
        if (low <= shift) & (shift <= high):
            self._scan_swap(problem, solution, u, v, gain)

    def offer_relocation(self, u: i64, head: i64, delta: i64, demand: i64, residual: i64) -> None:
        """Record the move of `u` to just before `head`, if it is the best so far.

        `delta` is its change in cost, `demand` is u's, and `residual` is the target's spare
        capacity. No limit is checked. `residual` is stored in `self.residual` even if the move is
        not recorded.
        """
        self.residual = residual
        if delta < self._cost_limit(demand):
            self._record_best(RELOCATE, u, head, delta, demand)

    def apply(self, solution: CvrpSolution) -> None:
        """Make the best move that was found since `reset`. There must be one."""
        i, j = self.i, self.j
        if self.kind == RELOCATE:
            solution.remove(i, i)
            solution.insert(i, j)
        elif self.kind == SWAP:
            solution.remove(i, i)
            solution.remove(j, j)
            solution.insert(i, self.i_before)
            solution.insert(j, self.j_before)
        else:
            two_arcs.apply(solution, self.no_cache, self.kind, i, j)

    def _overload_removed(self, shift: i64) -> i64:
        """Return by how much the two routes' total overload falls if `shift` load moves across.

        The load goes from the scanned route, which is `overload` above the capacity, to a route
        that has `residual` to spare.
        """
        return min(shift, self.overload) - max(i64(0), shift - self.residual)

    def _cost_limit(self, shift: i64) -> i64:
        """Return the change in cost that a move must stay below to be the best so far.

        This is `bound`, except for the goal REPAIR, which removes overload. There the move must
        also beat the best cost per unit of overload removed, given that it takes `shift` load out
        of the scanned route.
        """
        if self.goal != REPAIR:
            return self.bound
        break_even = max(self.ratio * float(self._overload_removed(shift)), -1e18)
        return i64(int(min(float(self.bound), break_even)))

    def _record_best(self, kind: i64, i: i64, j: i64, delta: i64, shift: i64) -> None:
        """Record a move as the best so far, and tighten the bounds that later moves must beat.

        `kind` is the type of move, `i` and `j` are its vertices, and `delta` is its change in cost.
        `shift` is the net load that it takes from the scanned route to the other route. For the
        goal REPAIR, which removes overload, later moves must beat its cost per unit of overload
        removed. For the other goals, they must beat `delta`.
        """
        self.kind, self.i, self.j = kind, i, j
        if self.goal == REPAIR:
            self.ratio = float(delta) / float(max(i64(1), self._overload_removed(shift)))
            # No move can remove more than the whole overload.
            break_even = max(0.0, self.ratio * float(self.overload))
            self.bound = i64(int(min(float(self.bound), break_even)))
        else:
            self.bound = delta

    def _scan_within(
        self, problem: CvrpProblem, solution: CvrpSolution, u: i64, v: i64, gain: i64
    ) -> None:
        """Try the relocations and 2-opt moves that put `u` beside `v` in the same route.

        `gain` is the cost saved by removing `u`. A move that is the best so far is recorded, not
        applied. 2-opt is tried only with symmetric costs.
        """
        p, n, q, m = solution.pred[u], solution.succ[u], solution.pred[v], solution.succ[v]
        if v != n:
            self._offer_within(RELOCATE, u, v, detour(problem, solution, u, v) - gain)
        if v != p:
            self._offer_within(RELOCATE, u, m, detour(problem, solution, u, m) - gain)
        if v != n and v != p and problem.symmetric:
            uv = problem.cost(u, v)
            delta = uv + problem.cost(n, m) - solution.arc_cost[n] - solution.arc_cost[m]
            self._offer_within(TWO_OPT, u, v, delta)
            delta = uv + problem.cost(p, q) - solution.arc_cost[u] - solution.arc_cost[v]
            self._offer_within(TWO_OPT, p, q, delta)

    def _offer_within(self, kind: i64, i: i64, j: i64, delta: i64) -> None:
        """Record a move within one route, if it lowers the cost and is the best so far.

        `kind` is RELOCATE or TWO_OPT, `i` and `j` are its vertices, and `delta` is its change in
        cost.
        """
        if delta < 0 and delta < self.bound:
            self._record_best(kind, i, j, delta, 0)

    def _scan_relocation(
        self, problem: CvrpProblem, solution: CvrpSolution, u: i64, route_b: i64, gain: i64
    ) -> None:
        """Record the move of `u` to its cheapest position in `route_b`, if it is the best yet.

        `gain` is the cost saved by removing `u` from its route. Nothing is tried if even a free
        insertion would not be the best; otherwise the position is cached for later swaps. The
        length limit is checked here, but the load is not.
        """
        limit = self._cost_limit(problem.demand[u])
        if limit + gain > 0:
            self._cache_cheapest(problem, solution, u, route_b, route_b)
            head, u_cost = self.positions[route_b], self.detours[route_b]
            if u_cost - gain < limit and rules.can_insert(problem, solution, head, u_cost):
                self._record_best(RELOCATE, u, head, u_cost - gain, problem.demand[u])

    def _scan_tail_swaps(
        self,
        problem: CvrpProblem,
        solution: CvrpSolution,
        u: i64,
        v: i64,
        plain: i64,
        reverse: i64,
        low: i64,
        high: i64,
    ) -> None:
        """Try the 2-opt* moves that join `u` and `v`, and whose shift is from `low` to `high`.

        There are two, and with symmetric costs also two reversed ones. `plain` and `reverse` are
        the shifts of the first of each kind, which leaves `u` in its route. A move that is the best
        so far is recorded, not applied.
        """
        p, n, q, m = solution.pred[u], solution.succ[u], solution.pred[v], solution.succ[v]
        pair = problem.demand[u] + problem.demand[v]
        if low <= plain <= high:
            delta = problem.cost(u, v) + problem.cost(q, n)
            delta -= solution.arc_cost[n] + solution.arc_cost[v]
            self._offer_tail_swap(problem, solution, TWO_OPT_STAR, u, v, delta, plain)
        if low <= plain + pair <= high:
            delta = problem.cost_into(u, v) + problem.cost(p, m)
            delta -= solution.arc_cost[u] + solution.arc_cost[m]
            self._offer_tail_swap(problem, solution, TWO_OPT_STAR, v, u, delta, plain + pair)
        if not problem.symmetric:
            return
        if low <= reverse <= high:
            delta = problem.cost(u, v) + problem.cost(n, m)
            delta -= solution.arc_cost[n] + solution.arc_cost[m]
            self._offer_tail_swap(problem, solution, TWO_OPT_STAR_REVERSED, u, v, delta, reverse)
        if low <= reverse + pair <= high:
            delta, shift = problem.cost(u, v) + problem.cost(p, q), reverse + pair
            delta -= solution.arc_cost[u] + solution.arc_cost[v]
            self._offer_tail_swap(problem, solution, TWO_OPT_STAR_REVERSED, p, q, delta, shift)

    def _offer_tail_swap(
        self,
        problem: CvrpProblem,
        solution: CvrpSolution,
        kind: i64,
        i: i64,
        j: i64,
        delta: i64,
        shift: i64,
    ) -> None:
        """Record a 2-opt* or reversed 2-opt*, if it is the best yet and keeps the length limit.

        `kind` says which of the two it is. The move adds the arc (i, j), changes the cost by
        `delta`, and takes the net load `shift` from the scanned route to the other route. The
        capacity is not checked, and the move is not applied.
        """
        if delta < self.bound and delta < self._cost_limit(shift):
            if not problem.has_length_limit or two_arcs.is_feasible(
                problem, solution, kind, i, j, delta, INFINITE_COST
            ):
                self._record_best(kind, i, j, delta, shift)

    def _scan_swap(
        self, problem: CvrpProblem, solution: CvrpSolution, u: i64, v: i64, gain: i64
    ) -> None:
        """Try the SWAP* of `u` and `v`, and record it if it is the best so far.

        Each customer takes the other's position, or its cheapest position elsewhere in that route.
        `gain` is the cost saved by removing `u`. The length limit is checked here, but the load is
        not.
        """
        route, route_b = solution.route[u], solution.route[v]
        p, n, q, m = solution.pred[u], solution.succ[u], solution.pred[v], solution.succ[v]
        # `bridge` is the cost of the arc that closes the gap of a removed customer.
        bridge, shift = problem.cost(q, m), problem.demand[u] - problem.demand[v]
        v_gain = solution.arc_cost[v] + solution.arc_cost[m] - bridge
        limit = self._cost_limit(shift)
        if limit + gain + v_gain <= 0:
            return
        if self.detours[route_b] == NO_LIMIT:
            self._cache_cheapest(problem, solution, u, route_b, route_b)
        u_cost, u_before = problem.cost_into(u, q) + problem.cost(u, m) - bridge, m
        if self.detours[route_b] < u_cost:
            if self.positions[route_b] != v and self.positions[route_b] != m:
                u_cost, u_before = self.detours[route_b], self.positions[route_b]
        delta = u_cost - v_gain
        if delta - gain >= limit or not rules.can_lengthen(problem, solution, route_b, delta):
            return
        if self.is_neighbor_seen.add(v):
            self._cache_cheapest(problem, solution, v, route, v)
        bridge = solution.arc_cost[u] + solution.arc_cost[n] - gain
        v_cost, v_before = problem.cost_into(v, p) + problem.cost(v, n) - bridge, n
        if self.detours[v] < v_cost and self.positions[v] != u and self.positions[v] != n:
            v_cost, v_before = self.detours[v], self.positions[v]
        delta += v_cost - gain
        if delta < limit and rules.can_lengthen(problem, solution, route, v_cost - gain):
            self._record_best(SWAP, u, v, delta, shift)
            self.i_before, self.j_before = u_before, v_before

    def _cache_cheapest(
        self, problem: CvrpProblem, solution: CvrpSolution, customer: i64, route: i64, key: i64
    ) -> None:
        """Find a customer's cheapest position in another route, and cache it under `key`.

        The added cost goes to `detours[key]`, and the vertex to insert before to `positions[key]`.
        In a long route, only the positions beside the depot and the customer's neighbours are
        tried.
        """
        best = head = solution.succ[route]
        if solution.size[route] > SHORT_ROUTE:
            min_delta = detour(problem, solution, customer, head)
            solution.work += 2 * POSITION_NEIGHBORS
            for rank in range(i64(-1), min(i64(POSITION_NEIGHBORS), problem.num_neighbors)):
                head = route if rank < 0 else problem.neighbor(customer, rank)
                if solution.route[head] == route:
                    for _side in range(i64(2)):
                        delta = detour(problem, solution, customer, head)
                        if delta < min_delta:
                            min_delta, best = delta, head
                        head = solution.succ[head]
        else:
            min_delta = NO_LIMIT
            endpoint, inward = problem.endpoint(customer), problem.cost_into(customer, route)
            solution.work += solution.size[route]
            while True:
                outward = problem.between(endpoint, problem.endpoint(head))
                delta = inward + outward - solution.arc_cost[head]
                if delta < min_delta:
                    min_delta, best = delta, head
                if head == route:
                    break
                inward = outward if problem.symmetric else problem.cost(head, customer)
                head = solution.succ[head]
        self.detours[key], self.positions[key] = min_delta, best


def _with_room(
    problem: CvrpProblem, solution: CvrpSolution, start: i64, end: i64, max_load: i64
) -> i64:
    """Return a bit for each neighbour in a range of entries, set if its route has room.

    That is a load of at most `max_load`. The first entry has the lowest bit. Few routes have room,
    and this loop finds them with no branch and no store.
    """
    mask: i64 = 0
    for entry in range(end - 1, start - 1, -1):
        neighbor = i64(problem.neighbors[entry])
        route = solution.route[neighbor]
        mask += mask + i64(solution.load[route] <= max_load)
    return mask
