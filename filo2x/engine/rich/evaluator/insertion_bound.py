"""This module estimates the arc and time warp cost of inserting a stop, and ignores capacity.

The moves between routes use these estimates to discard candidates before exact evaluation.
"""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, filled, zeros
from filo2x.engine.rich.evaluator import times
from filo2x.engine.rich.evaluator.evaluator import Evaluator
from filo2x.engine.rich.evaluator.grouping import is_kept_apart
from filo2x.engine.rich.evaluator.order import first_position, is_barred, last_position, may_replace
from filo2x.engine.rich.problem import HUGE, RichProblem
from filo2x.engine.rich.route import RichRoute


@final
class InsertionBound:
    """An `InsertionBound` estimates the arc cost and time warp penalty of inserting a stop."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.position: i64 = 0  # the last call of `cheapest` puts its stop before this position

    def cheapest(self, problem: RichProblem, route: RichRoute, stop: i64) -> float:
        """Return the lowest estimated cost of inserting a stop into a route, and set `position`.

        The cost is the detour plus the penalty for time warp; capacity is ignored. The stop would
        go before `position`. Return `HUGE` if the vehicle may not serve the stop, or if the times
        or the order of backhauls rule out every position.
        """
        vehicle, place, min_cost = route.vehicle, problem.place[stop], HUGE
        if is_barred(problem, vehicle, stop) or is_kept_apart(problem, route, stop):
            return HUGE
        table, rate, first, last = vehicle.cost_table, vehicle.arc_rate, i64(1), route.last
        if len(problem.order_flags):
            first, last = first_position(problem, route, stop), last_position(problem, route, stop)
            if first > last:
                return HUGE
        if problem.is_timed:
            self.evaluator.fill_suffixes(route)
            while first < last and route.latest_arrival[first] < problem.tw_early[stop]:
                first += 1
            before = last - 1
            while before >= first and route.earliest_departure[before] > problem.tw_late[stop]:
                last, before = before, before - 1
        self.evaluator.work += 4 + last - first
        tail = route.places[first - 1]
        for pos in range(first, last + 1):
            head = route.places[pos]
            arcs = problem.arc_into(vehicle, tail, place) + problem.arc(table, place, head)
            cost, tail = rate * (arcs - route.arcs[pos]), head
            if cost < min_cost and problem.is_timed:
                cost += self._warp_penalty(problem, route, pos - 1, stop, pos)
            if cost < min_cost:
                min_cost, self.position = cost, pos
        return min_cost

    def replacement_cost(
        self, problem: RichProblem, route: RichRoute, pos: i64, stop: i64, limit: float
    ) -> float:
        """Return the estimated change in cost if `stop` replaces the stop at a position.

        If the arcs alone add `limit` or more, only their cost is returned. Otherwise the result
        includes the time warp penalty, and is `HUGE` if the vehicle may not serve the stop.
        """
        vehicle, place, before, after = route.vehicle, problem.place[stop], pos - 1, pos + 1
        arcs = problem.arc_into(vehicle, route.places[before], place) - route.arcs[pos]
        arcs += problem.arc(vehicle.cost_table, place, route.places[after]) - route.arcs[after]
        cost = vehicle.arc_rate * arcs
        if cost < limit and (
            is_barred(problem, vehicle, stop) or is_kept_apart(problem, route, stop)
        ):
            return HUGE
        if cost < limit and len(problem.order_flags) and not may_replace(problem, route, stop, pos):
            return HUGE
        if cost < limit and problem.is_timed:
            self.evaluator.fill_suffixes(route)
            cost += self._warp_penalty(problem, route, before, stop, after)
        return cost

    def _warp_penalty(
        self, problem: RichProblem, route: RichRoute, before: i64, stop: i64, after: i64
    ) -> float:
        """Return the penalty for the time warp of visiting `stop` between two positions.

        The nodes between `before` and `after` are left out. Only the new time warp counts, not the
        route's total: the larger of the lateness at `stop` and the lateness against the latest
        arrival at `after`. The route's suffix arrays must be filled.
        """
        vehicle, place = route.vehicle, problem.place[stop]
        cell, departure = vehicle.service_offset + stop, route.earliest_departure[before]
        now = times.arrival(problem, vehicle, route.places[before], place, departure)
        now = problem.earliest_start(stop, now)
        departure = now + problem.service[cell]
        next_arrival = times.arrival(problem, vehicle, place, route.places[after], departure)
        late = max(now - problem.tw_late[stop], next_arrival - route.latest_arrival[after])
        return self.evaluator.penalty * problem.tw_penalty * max(0.0, late)


@final
class InsertionCache:
    """An `InsertionCache` remembers results of `InsertionBound.cheapest`, under the caller's keys.

    The caller clears `is_known` when the routes or the meaning of the keys change.
    """

    def __init__(self, bound: InsertionBound, num_keys: i64) -> None:
        """Create an empty cache for the results of `bound`, with keys below `num_keys`."""
        self.bound = bound
        self.is_known = Marks(num_keys)  # the keys that have a result
        self.costs = zeros(num_keys)  # by key: the estimated cost
        self.positions = filled(num_keys, 0)  # by key: the position that the stop goes before

    def reserve(self, num_keys: i64) -> None:
        """Make space for the keys below `num_keys`. A cache that grows forgets all results."""
        if len(self.costs) < num_keys:
            self.is_known = Marks(2 * num_keys)
            self.costs, self.positions = zeros(2 * num_keys), filled(2 * num_keys, 0)

    def cheapest(self, problem: RichProblem, route: RichRoute, stop: i64, key: i64) -> float:
        """Return the lowest estimated cost of inserting a stop into a route, cached under `key`.

        The cost is the detour plus the penalty for time warp, and is computed only if `key` has no
        result yet. Afterwards `positions[key]` is the position that the stop would go before. The
        cost is `HUGE` if the stop fits nowhere, and the position then means nothing.
        """
        if self.is_known.add(key):
            self.costs[key] = self.bound.cheapest(problem, route, stop)
            self.positions[key] = self.bound.position
        return self.costs[key]
