"""The moves between routes at a stop: a relocation, a SWAP* (Vidal 2022), or a swap of tails."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks
from filo2x.engine.rich.evaluator.insertion_bound import Places, Sieve
from filo2x.engine.rich.moves.best_move import NEW, Rerouting
from filo2x.engine.rich.problem import HUGE, NONE, Problem, VehicleType
from filo2x.engine.rich.route import Route
from filo2x.engine.rich.solution import Plan


@final
class MoveSearch:
    """Moves are sifted by the size that they shift, then by their arcs, and only then priced.

    The stop `u` is at position `i` of `route`, and its neighbour `v` at position `j` of `other`.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.evaluator = plan.evaluator
        self.best = Rerouting(plan)
        self.sieve = Sieve(plan.evaluator)
        self.size_price = plan.evaluator.size_price()
        self.over = 0.0  # the size of u's route, less its vehicle's room
        self.room = 0.0  # the reverse, of v's route
        self.here = Places(self.sieve, plan.problem.stops)  # of each v in u's route
        self.there = Places(self.sieve, 0)  # of u in each slot
        self.is_seen = Marks(0)

    def reset(self, is_repair: bool, bound: float) -> None:
        """Until the next reset, all stops scanned must be of one route."""
        self.best.reset(is_repair, bound)
        self.here.is_known.clear()
        self.is_seen.reserve(len(self.plan.routes))
        self.there.reserve(len(self.plan.routes))

    def scan(self, plan: Plan, problem: Problem, route: Route, i: i64, width: i64) -> None:
        u, is_repair = route.nodes[i], self.best.is_repair
        size, gain, is_loose = problem.size[u], _gain(problem, route, i), problem.tied[u] == u
        self.over = over = route.size - route.vehicle.room
        self.is_seen.clear()
        self.there.is_known.clear()
        self.evaluator.work += 2 * width
        if is_loose and is_repair and size > 0.0:
            self._scan_exits(plan, problem, route, i, gain)
        for at in range(u * problem.degree, u * problem.degree + width):
            v = i64(problem.neighbors[at])
            slot = plan.slots[v]
            if slot == route.slot or plan.rooms[slot] < 0.0:
                continue
            self.room = room = plan.rooms[slot]
            low, high = min(over, 0.0), room  # the shifts that serve the aim
            if is_repair:
                if room == 0.0:
                    continue
                low, high = 1e-9 * over, (1.0 - 1e-9) * (over + room)
            other, j = plan.routes[slot], plan.positions[v]
            if is_loose and size <= high and self.is_seen.add(slot):
                self._scan_relocation(problem, route, i, other, gain)
            # What shifts if u's route goes on with v and its tail, or with v and its head.
            behind, both = route.size - route.sizes[i], size + problem.size[v]
            shift = behind - (other.size - other.sizes[j] + problem.size[v])
            if low <= shift <= high:
                self._scan_tails(problem, route, i, other, j, shift)
            if low <= shift + both <= high:
                self._scan_tails(problem, route, i - 1, other, j + 1, shift + both)
            shift = behind - other.sizes[j]
            if problem.may_reverse and low <= shift <= high:
                self._scan_split(problem, route, i, other, j, shift)
            if problem.may_reverse and low <= shift + both <= high:
                self._scan_split(problem, route, i - 1, other, j - 1, shift + both)
            if low <= size - problem.size[v] <= high and is_loose and problem.tied[v] == v:
                self._scan_swap(problem, route, i, other, j, gain)

    def scan_vehicle(self, problem: Problem, route: Route, vehicle: VehicleType) -> None:
        """Offer the whole route to an idle vehicle."""
        self.over, self.room = route.size - route.vehicle.room, HUGE
        cost = _drive(problem, vehicle, route, 1, route.last - 1, route, 0, 0) - _driven(route)
        if cost < self._limit(max(0.0, vehicle.room - route.vehicle.room)):
            self.best.one.begin(vehicle)
            self.best.one.copy(route, 1, route.last)
            self.best.offer(route, NONE, NONE)

    def _limit(self, shift: float) -> float:
        """Return what a move with this shift must cost less than, to be the best so far."""
        best = self.best
        if not best.is_repair:
            return best.bound
        removed = min(shift, self.over) - max(0.0, shift - self.room)
        return min(best.bound, best.ratio * self.size_price * removed)

    def _scan_exits(self, plan: Plan, problem: Problem, route: Route, i: i64, gain: float) -> None:
        """Leave the stop out, or give it a vehicle of its own."""
        u, best = route.nodes[i], self.best
        self.room = HUGE
        limit = self._limit(problem.size[u]) + gain
        if not problem.weight[u] and plan.prize_share * problem.prize[u] < limit:
            _copy_without(best.one, route, i)
            best.offer(route, NONE, u)
        if problem.least_alone[u] < limit and plan.may_open(route.vehicle):
            if (
                not problem.counts_routes
                and _drive(problem, route.vehicle, route, i, i, route, 0, 0) < limit
            ):
                _copy_without(best.one, route, i)
                best.two.begin(route.vehicle)
                best.two.add(u)
                best.offer(route, NEW, NONE)

    def _scan_relocation(
        self, problem: Problem, route: Route, i: i64, other: Route, gain: float
    ) -> None:
        u, best, slot = route.nodes[i], self.best, other.slot
        limit = self._limit(problem.size[u]) + gain
        if limit > 0.0 and self.there.price(problem, other, u, slot) < limit:
            _copy_without(best.one, route, i)
            _copy_with(best.two, other, NONE, u, self.there.positions[slot])
            best.offer(route, slot, NONE)

    def _scan_swap(
        self, problem: Problem, route: Route, i: i64, other: Route, j: i64, gain: float
    ) -> None:
        """Each goes where the other was, or to its cheapest place if that is not beside there."""
        u, v, best, slot = route.nodes[i], other.nodes[j], self.best, other.slot
        v_gain = _gain(problem, other, j)
        limit = self._limit(problem.size[u] - problem.size[v])
        if limit + gain + v_gain <= 0.0:
            return
        there, u_place = self.sieve.in_place(problem, other, j, u, limit + gain), j
        price = self.there.price(problem, other, u, slot) - v_gain
        if price < there and not j <= self.there.positions[slot] <= j + 1:
            there, u_place = price, self.there.positions[slot]
        if there >= limit + gain:
            return
        here, v_place = self.sieve.in_place(problem, route, i, v, limit - there), i
        price = self.here.price(problem, route, v, v) - gain
        if price < here and not i <= self.here.positions[v] <= i + 1:
            here, v_place = price, self.here.positions[v]
        if there + here < limit:
            _copy_with(best.one, route, i, v, v_place)
            _copy_with(best.two, other, j, u, u_place)
            best.offer(route, slot, NONE)

    def _scan_tails(
        self, problem: Problem, route: Route, i: i64, other: Route, j: i64, shift: float
    ) -> None:
        """The route goes on from position i to the other's j, and the other takes what is left."""
        evaluator, best, limit = self.evaluator, self.best, self._limit(shift)
        cost = _drive(problem, route.vehicle, route, 1, i, other, j, other.last - 1)
        cost += _drive(problem, other.vehicle, other, 1, j - 1, route, i + 1, route.last - 1)
        cost -= _driven(route) + _driven(other)
        if cost < limit and not problem.only_sizes_bind:
            cost += evaluator.penalty * evaluator.least_breach_of_tails(route, i, other, j)
            if cost < limit:
                cost += evaluator.penalty * evaluator.least_breach_of_tails(
                    other, j - 1, route, i + 1
                )
        if cost < limit:
            best.one.begin(route.vehicle)
            best.one.copy(route, 1, i + 1)
            best.one.copy(other, j, other.last)
            best.two.begin(other.vehicle)
            best.two.copy(other, 1, j)
            best.two.copy(route, i + 1, route.last)
            best.offer(route, other.slot, NONE)

    def _scan_split(
        self, problem: Problem, route: Route, i: i64, other: Route, j: i64, shift: float
    ) -> None:
        """The route goes on from position i to the other's j, and then back to its start."""
        best = self.best
        cost = _drive(problem, route.vehicle, route, 1, i, other, j, 1)
        cost += _drive(
            problem, other.vehicle, route, route.last - 1, i + 1, other, j + 1, other.last - 1
        )
        if cost - _driven(route) - _driven(other) < self._limit(shift):
            best.one.begin(route.vehicle)
            best.one.copy(route, 1, i + 1)
            best.one.copy_reversed(other, 1, j + 1)
            best.two.begin(other.vehicle)
            best.two.copy_reversed(route, i + 1, route.last)
            best.two.copy(other, j + 1, other.last)
            best.offer(route, other.slot, NONE)


def _driven(route: Route) -> float:
    """Return the cost of a route's vehicle and arcs."""
    return route.vehicle.fixed_cost + route.vehicle.arc_rate * route.driven[route.last]


def _drive(
    problem: Problem, vehicle: VehicleType, one: Route, a: i64, b: i64, two: Route, c: i64, d: i64
) -> float:
    """Estimate the same for the positions from a to b of one route, then from c to d of another.

    A piece that reaches a route's start or end counts as empty.
    """
    table, place, length = vehicle.cost_table, problem.place[vehicle.start], 0.0
    has_first = min(a, b) > 0 and max(a, b) < one.last
    if has_first:
        length = problem.arc(table, place, one.places[a]) + abs(one.driven[b] - one.driven[a])
        place = one.places[b]
    if min(c, d) > 0 and max(c, d) < two.last:
        length += problem.arc(table, place, two.places[c]) + abs(two.driven[d] - two.driven[c])
        place = two.places[d]
    elif not has_first:
        return 0.0
    length += problem.arc_into(vehicle, place, problem.place[vehicle.end])
    return vehicle.fixed_cost + vehicle.arc_rate * length


def _gain(problem: Problem, route: Route, at: i64) -> float:
    """Return what a route saves in arcs without the stop at a position."""
    if route.stops == 1:
        return _driven(route)
    vehicle, before, after = route.vehicle, at - 1, at + 1
    bridge = problem.arc(vehicle.cost_table, route.places[before], route.places[after])
    return vehicle.arc_rate * (route.arcs[at] + route.arcs[after] - bridge)


def _copy_without(draft: Route, route: Route, at: i64) -> None:
    draft.begin(route.vehicle)
    draft.copy(route, 1, at)
    draft.copy(route, at + 1, route.last)


def _copy_with(draft: Route, route: Route, gone: i64, stop: i64, place: i64) -> None:
    """Copy a route with a stop before one position, and perhaps without that at another."""
    draft.begin(route.vehicle)
    for at in range(i64(1), route.last + 1):
        if at == place:
            draft.add(stop)
        if at != gone and at < route.last:
            draft.add(route.nodes[at])
