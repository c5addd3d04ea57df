"""This module checks which stops a vehicle may serve, and in which order.

It covers skills and allowed vehicles, shipments, first and last stops, backhauls and precedences.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks
from filo2x.engine.rich.evaluator import grouping
from filo2x.engine.rich.problem import NONE, RichProblem, RichVehicleType
from filo2x.engine.rich.route import RichRoute

# The bits of `RichProblem.order_flags`. A stop must be the FIRST or the LAST of its route, or it
# DELIVERS or PICKS_UP goods. The last two are set only where deliveries must precede pickups.
FIRST: Final = 1
LAST: Final = 2
DELIVERS: Final = 4
PICKS_UP: Final = 8
# A split shipment counts as this many violations, so that the search never accepts one.
_SHIPMENT_WEIGHT: Final = 1 << 30


def is_barred(problem: RichProblem, vehicle: RichVehicleType, stop: i64) -> bool:
    """Return whether skills or a list of allowed vehicles forbid a vehicle type to serve a stop."""
    if not len(problem.barred_offset):
        return False
    cell = problem.barred_offset[stop] + vehicle.index
    return problem.is_barred[cell] != 0


def first_position(problem: RichProblem, route: RichRoute, stop: i64) -> i64:
    """Return the lowest position that a stop may be inserted before, by the order flags alone.

    If backhauls are strict and a pickup would be on a route with no delivery, the result is
    `route.last + 1`. The flags mark stops that must be first or last, and deliveries that must
    precede pickups. The rule on deliveries and pickups is ignored in a route with reloads.
    """
    flags, first_stop = problem.order_flags[stop], route.nodes[1]
    first = route.last if flags & LAST else 1 + (problem.order_flags[first_stop] & FIRST)
    if flags & PICKS_UP and route.num_stops == route.last - 1:
        if problem.strict_backhauls and not (route.last_delivery or flags & DELIVERS):
            return route.last + 1
        return max(first, route.last_delivery + 1)
    return first


def last_position(problem: RichProblem, route: RichRoute, stop: i64) -> i64:
    """Return the highest position that a stop may be inserted before, by the order flags alone.

    The flags mark stops that must be first or last, and deliveries that must precede pickups. The
    second rule is ignored in a route with reloads.
    """
    flags, last_stop = problem.order_flags[stop], route.nodes[route.last - 1]
    last = i64(1) if flags & FIRST else route.last - i64(problem.order_flags[last_stop] & LAST != 0)
    if flags & DELIVERS and route.num_stops == route.last - 1:
        return min(last, route.first_pickup)
    return last


def may_replace(problem: RichProblem, route: RichRoute, stop: i64, pos: i64) -> bool:
    """Return whether deliveries stay before pickups if a stop replaces the one at a position."""
    flags = problem.order_flags[stop]
    if route.num_stops < route.last - 1:
        return True
    if flags & PICKS_UP and (pos < route.last_delivery or (pos == 1 and problem.strict_backhauls)):
        return flags & DELIVERS != 0
    return not (flags & DELIVERS and pos > route.first_pickup)


def may_join(problem: RichProblem, head: RichRoute, end: i64, tail: RichRoute, start: i64) -> bool:
    """Return whether deliveries precede pickups on `head` up to `end`, and `tail` from `start`."""
    if head.num_stops < head.last - 1 or tail.num_stops < tail.last - 1:
        return True
    if start <= tail.last_delivery:
        return end < head.first_pickup
    return end > 0 or start == tail.last or not problem.strict_backhauls


@final
class OrderRules:
    """`OrderRules` counts a route's violations of the rules on compatibility and order of stops."""

    def __init__(self, problem: RichProblem, slots: vec[i64]) -> None:
        """Prepare the checks. `slots` is the solution's live array of each stop's route."""
        self.slots = slots  # the solution's array: each stop's route slot, or `NONE` if unserved
        size = len(problem.barred_offset) + len(problem.partner) + len(problem.order_flags)
        size += len(problem.next_in_chain) + len(problem.goods_kind) + len(problem.next_part)
        self.has_rules = size > 0
        self.num_pairs: i64 = 0  # the precedences that were checked on the last route
        # Scratch marks for the nodes of one route.
        self.seen = Marks(problem.dummy_depot + 1 if self.has_rules else 0)

    def count_violations(
        self, problem: RichProblem, vehicle: RichVehicleType, route: RichRoute
    ) -> i64:
        """Return the number of a route's violations of the rules on compatibility and order.

        A split shipment counts as very many. Also set the route's `open_shipments`, `last_delivery`
        and `first_pickup`, where the problem needs them.
        """
        count: i64 = 0
        if len(problem.barred_offset):
            for pos in range(i64(1), route.last):
                count += i64(is_barred(problem, vehicle, route.nodes[pos]))
        if len(problem.partner):
            count += self._shipment_violations(problem, route)
        if len(problem.order_flags):
            count += _flag_violations(problem, route)
        if len(problem.next_in_chain):
            count += self._precedence_violations(problem, route)
        if len(problem.call):
            count += grouping.count_interrupted_calls(problem, route, self.seen)
        if len(problem.goods_kind):
            count += grouping.count_mixed_goods(problem, route)
        if len(problem.next_part):
            count += grouping.count_repeated_orders(problem, route, self.seen)
        return count

    def _shipment_violations(self, problem: RichProblem, route: RichRoute) -> i64:
        """Count the shipment stops whose partner is missing from a route or in the wrong order.

        Each counts as `_SHIPMENT_WEIGHT` violations. Also fill the route's `open_shipments`, the
        number of shipments on board after each position.
        """
        seen, open_shipments = self.seen, route.open_shipments
        seen.clear()
        num_open: i64 = 0
        num_early: i64 = 0
        for pos in range(route.last):
            node = route.nodes[pos]
            if problem.partner[node] != NONE:
                if problem.request[node] == node:
                    num_open += i64(seen.add(node))
                elif seen.has(problem.partner[node]):
                    num_open -= 1
                else:
                    num_early += 1
            open_shipments[pos] = num_open
        return _SHIPMENT_WEIGHT * (num_open + num_early)

    def _precedence_violations(self, problem: RichProblem, route: RichRoute) -> i64:
        """Count the precedences that a route violates.

        A stop counts once for each predecessor that comes after it, and once if the next served
        stop of its chain is on another route. A chain is a set of stops that must share a route.
        """
        seen = self.seen
        seen.clear()
        count: i64 = 0
        self.num_pairs = 0
        for pos in range(route.last - 1, 0, -1):
            node = route.nodes[pos]
            if node < problem.num_stops:
                end = problem.first_predecessor[node + 1]
                self.num_pairs += end - problem.first_predecessor[node]
                for index in range(problem.first_predecessor[node], end):
                    count += i64(seen.has(problem.predecessors[index]))
                seen.add(node)
        for pos in range(i64(1), route.last):
            node = route.nodes[pos]
            if node < problem.num_stops:
                member = problem.next_in_chain[node]
                while not seen.has(member) and self.slots[member] == NONE:
                    member = problem.next_in_chain[member]
                count += i64(not seen.has(member))
        return count


def _flag_violations(problem: RichProblem, route: RichRoute) -> i64:
    """Count a route's violations of first stops, last stops and backhauls.

    A stop violates them if it must be first or last and is not, or if it is a delivery after a
    pickup on one trip. With strict backhauls, so does a trip that has only pickups. Also set the
    route's positions `last_delivery` and `first_pickup`. A trip that violates strict backhauls sets
    `insertion_may_reduce_excess`.
    """
    count: i64 = 0
    trip_flags: i64 = 0  # the order flags of the stops since the last depot
    route.last_delivery, route.first_pickup = 0, route.last
    for pos in range(i64(1), route.last + 1):
        node = route.nodes[pos]
        flags = problem.order_flags[node]
        if node >= problem.num_stops:
            if problem.strict_backhauls and trip_flags & (DELIVERS | PICKS_UP) == PICKS_UP:
                count += 1
                route.insertion_may_reduce_excess = True
            trip_flags = 0
        elif flags:
            count += i64(flags & FIRST != 0 and pos > 1)
            count += i64(flags & LAST != 0 and pos < route.last - 1 - route.unloads)
            if flags & DELIVERS:
                count += i64(trip_flags & PICKS_UP != 0)
                route.last_delivery = pos
            if flags & PICKS_UP:
                route.first_pickup = min(route.first_pickup, pos)
            trip_flags |= flags
    return count
