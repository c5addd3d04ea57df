"""Which stops a vehicle may serve, and in which order."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks
from filo2x.engine.rich.problem import NONE, Problem, VehicleType
from filo2x.engine.rich.route import Route

# The bits of `Problem.traits`. The last two are set only where deliveries must come first.
FIRST: Final = 1
LAST: Final = 2
DELIVERS: Final = 4
COLLECTS: Final = 8
_SPLIT_SHIPMENT: Final = 1 << 30  # counts as so many breaches: the search never passes through one


def is_barred(problem: Problem, vehicle: VehicleType, stop: i64) -> bool:
    if not len(problem.need):
        return False
    cell = problem.need[stop] + vehicle.number
    return problem.is_barred[cell] != 0


def first_position(problem: Problem, route: Route, stop: i64) -> i64:
    """Return the first position that a stop may go before, by the traits alone."""
    traits, head = problem.traits[stop], route.nodes[1]
    first = route.last if traits & LAST else 1 + (problem.traits[head] & FIRST)
    if traits & COLLECTS and route.stops == route.last - 1:
        if problem.strict_backhauls and not (route.last_delivery or traits & DELIVERS):
            return route.last + 1
        return max(first, route.last_delivery + 1)
    return first


def last_position(problem: Problem, route: Route, stop: i64) -> i64:
    traits, tail = problem.traits[stop], route.nodes[route.last - 1]
    last = i64(1) if traits & FIRST else route.last - i64(problem.traits[tail] & LAST != 0)
    if traits & DELIVERS and route.stops == route.last - 1:
        return min(last, route.first_pickup)
    return last


@final
class Order:
    def __init__(self, problem: Problem, slots: vec[i64]) -> None:
        """`slots` has each stop's route in the plan, or `NONE`."""
        self.slots = slots
        self.is_on = len(problem.need) + len(problem.partner) + len(problem.traits) > 0
        self.is_on = self.is_on or len(problem.chain) > 0
        self.seen = Marks(problem.nowhere + 1 if self.is_on else 0)

    def breaches(self, problem: Problem, vehicle: VehicleType, route: Route) -> i64:
        """Count the rules that a route breaks."""
        count: i64 = 0
        if len(problem.need):
            for at in range(i64(1), route.last):
                count += i64(is_barred(problem, vehicle, route.nodes[at]))
        if len(problem.partner):
            count += self._split_shipments(problem, route)
        if len(problem.traits):
            count += _misplaced(problem, route)
        if len(problem.chain):
            count += self._broken_precedences(problem, route)
        return count

    def _split_shipments(self, problem: Problem, route: Route) -> i64:
        seen, open_shipments = self.seen, route.open_shipments
        seen.clear()
        aboard: i64 = 0
        early: i64 = 0
        for at in range(route.last):
            node = route.nodes[at]
            if problem.partner[node] != NONE:
                if problem.request[node] == node:
                    aboard += i64(seen.add(node))
                elif seen.has(problem.partner[node]):
                    aboard -= 1
                else:
                    early += 1
            open_shipments[at] = aboard
        return _SPLIT_SHIPMENT * (aboard + early)

    def _broken_precedences(self, problem: Problem, route: Route) -> i64:
        seen = self.seen
        seen.clear()
        count: i64 = 0
        for at in range(route.last - 1, 0, -1):
            node = route.nodes[at]
            if node < problem.stops:
                for row in range(problem.first_earlier[node], problem.first_earlier[node + 1]):
                    count += i64(seen.has(problem.earlier[row]))
                seen.add(node)
        for at in range(i64(1), route.last):
            node = route.nodes[at]
            if node < problem.stops:
                other = problem.chain[node]
                while not seen.has(other) and self.slots[other] == NONE:
                    other = problem.chain[other]
                count += i64(not seen.has(other))
        return count


def _misplaced(problem: Problem, route: Route) -> i64:
    """Count the stops whose traits forbid their position."""
    count: i64 = 0
    trip: i64 = 0  # the traits met since the last depot
    route.last_delivery, route.first_pickup = 0, route.last
    for at in range(i64(1), route.last + 1):
        node = route.nodes[at]
        traits = problem.traits[node]
        if node >= problem.stops:
            if problem.strict_backhauls and trip & (DELIVERS | COLLECTS) == COLLECTS:
                count += 1
                route.is_curable = True
            trip = 0
        elif traits:
            count += i64(traits & FIRST != 0 and at > 1)
            count += i64(traits & LAST != 0 and at < route.last - 1)
            if traits & DELIVERS:
                count += i64(trip & COLLECTS != 0)
                route.last_delivery = at
            if traits & COLLECTS:
                route.first_pickup = min(route.first_pickup, at)
            trip |= traits
    return count
