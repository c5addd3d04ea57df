"""This module checks the calls of a route, and which goods and parts of orders share a trip.

A call is a set of stops at one place that must follow each other directly.
"""

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks
from filo2x.engine.rich.problem import NONE, RichProblem
from filo2x.engine.rich.route import RichRoute


def count_interrupted_calls(problem: RichProblem, route: RichRoute, seen: Marks) -> i64:
    """Return how often a route comes back to a call that it has left. `seen` is scratch space."""
    seen.clear()
    count, previous = i64(0), i64(NONE)
    for pos in range(i64(1), route.last):
        node = route.nodes[pos]
        call = problem.call[node]
        if call != NONE and call != previous and not seen.add(call):
            count += 1
        previous = call
    return count


def count_repeated_orders(problem: RichProblem, route: RichRoute, seen: Marks) -> i64:
    """Count the parts that follow another part of their order on one trip, and set `num_parts`.

    `seen` is scratch space.
    """
    seen.clear()
    count = route.num_parts = i64(0)
    for pos in range(i64(1), route.last):
        node = route.nodes[pos]
        if node >= problem.num_stops:
            seen.clear()
        elif problem.next_part[node] != node:
            request = problem.request[node]
            count += i64(not seen.add(request))
            route.num_parts += i64(request != node)
    return count


def count_mixed_goods(problem: RichProblem, route: RichRoute) -> i64:
    """Count the stops whose kind of goods is not that of their trip, and fill `goods_kinds`.

    Trips count as one if goods of some kind stay aboard between them.
    """
    count, num_aboard, kind, end = i64(0), i64(0), i64(NONE), route.last
    for pos in range(route.last - 1, -1, -1):
        node = route.nodes[pos]
        if node < problem.num_stops:
            num_aboard -= problem.kind_change[node]
            if kind == NONE:
                kind = problem.goods_kind[node]
            elif problem.goods_kind[node] != NONE and problem.goods_kind[node] != kind:
                count += 1
        elif num_aboard <= 0 or pos == 0:
            for later in range(pos + 1, end + 1):
                route.goods_kinds[later] = kind
            kind, end = NONE, pos
    return count


def is_kept_apart(problem: RichProblem, route: RichRoute, stop: i64) -> bool:
    """Return whether a route that cannot reload carries goods that a stop's may not join."""
    if not len(problem.goods_kind) or route.vehicle.max_reloads:
        return False
    return _is_other_kind(problem, route, stop, 1)


def _is_other_kind(problem: RichProblem, route: RichRoute, stop: i64, pos: i64) -> bool:
    """Return whether the trip that leads to a position has another kind of goods than a stop."""
    kind, aboard = problem.goods_kind[stop], route.goods_kinds[pos]
    return kind != NONE and aboard != NONE and kind != aboard


def has_call_on(problem: RichProblem, slots: vec[i64], route: RichRoute, stop: i64) -> bool:
    """Return whether a route serves a stop's call. `slots` holds the route of each stop."""
    if not len(problem.call) or problem.call[stop] == NONE or route.slot == NONE:
        return False
    other = problem.next_in_chain[stop]
    while other != stop:
        if problem.call[other] == problem.call[stop] and slots[other] == route.slot:
            return True
        other = problem.next_in_chain[other]
    return False


def allows(problem: RichProblem, route: RichRoute, stop: i64, pos: i64, has_call: bool) -> bool:
    """Return whether a stop may go before a position, by the calls and the kinds of goods.

    `has_call` says whether the route serves the stop's call already.
    """
    if len(problem.goods_kind) and _is_other_kind(problem, route, stop, pos):
        return False
    if not len(problem.call):
        return True
    tail, head = route.nodes[pos - 1], route.nodes[pos]
    before, call, after = problem.call[tail], problem.call[stop], problem.call[head]
    if has_call:
        return before == call or after == call
    return before == NONE or before != after
