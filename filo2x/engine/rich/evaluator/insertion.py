"""This module finds the cheapest way to insert a request into a route.

`best_insertion` explains the names `delta`, `base_delta` and `min_delta`.
"""

from typing import final

from mypy_extensions import i64

from filo2x.engine.rich.evaluator import grouping, loads, order, preferences, times
from filo2x.engine.rich.evaluator.best_insertion import BestInsertion
from filo2x.engine.rich.evaluator.evaluator import Evaluator
from filo2x.engine.rich.evaluator.shipment_scan import ShipmentScan
from filo2x.engine.rich.evaluator.totals import duration_cost, limit_excess
from filo2x.engine.rich.problem import HUGE, NONE, RichProblem
from filo2x.engine.rich.route import RichRoute


@final
class RichInsertion(BestInsertion):
    """A `RichInsertion` scans routes for the cheapest insertion of a request."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self.shipment_scan = ShipmentScan()
        self.added_driving = 0.0  # the travel time that the last estimated insertion adds

    def offer(self, problem: RichProblem, route: RichRoute, request: i64) -> None:
        """Try a request at the positions of an evaluated route, and remember any new best.

        A single stop is also tried together with a new reload, if the vehicle may reload once more.
        Nothing is tried if the vehicle may not serve the request. The route's nodes do not change.
        A position's cost is what it adds to the penalised cost, less `discount`, the reward for
        serving the request. While the evaluator ignores capacity, overload is free.
        """
        vehicle, evaluator = route.vehicle, self.evaluator
        evaluator.work += 3
        if order.is_barred(problem, vehicle, request) or grouping.is_kept_apart(
            problem, route, request
        ):
            return
        self.credit = self.discount
        if evaluator.ignores_demand:
            excess = evaluator.min_load_excess(vehicle, route.demand + problem.demand[request])
            excess -= evaluator.min_load_excess(vehicle, route.demand)
            self.credit += evaluator.penalty * excess
        # The least that any position adds, apart from its arcs.
        base_delta = -self.credit if route.num_stops else vehicle.fixed_cost - self.credit
        if problem.has_preferences:
            base_delta += preferences.added_cost(problem, route, request)
        if route.insertion_may_reduce_excess:
            base_delta -= evaluator.penalty * route.excess
        if len(problem.partner) and problem.partner[request] != NONE:
            if not order.is_barred(problem, vehicle, problem.partner[request]):
                self.shipment_scan.run(self, problem, route, request, base_delta)
                if self.shortlist.size:
                    self.evaluate_shortlist(route, request)
            return
        excess = loads.min_added(problem, vehicle, route, request)
        if vehicle.has_limits:
            over_limits = limit_excess(problem, route, 1, 0.0, 0.0, 0.0, route.duration)
            excess += over_limits - route.limit_excess
        min_delta = base_delta + evaluator.penalty * excess
        if min_delta + vehicle.arc_rate * problem.min_detour < self.delta:
            evaluator.fill_suffixes(route)
            self._scan_stop(problem, evaluator, route, request, base_delta, min_delta)
        if route.num_stops and route.last - 1 - route.num_stops < vehicle.max_reloads:
            evaluator.fill_suffixes(route)
            if self.shortlist.size:
                self.evaluate_shortlist(route, request)
            self._scan_reloads(problem, route, request, base_delta)
        if self.shortlist.size:
            self.evaluate_shortlist(route, request)

    def _scan_stop(
        self,
        problem: RichProblem,
        evaluator: Evaluator,
        route: RichRoute,
        stop: i64,
        base_delta: float,
        min_delta: float,
    ) -> None:
        """Try a single stop before each position of a route that its order rules and times allow.

        A candidate that may beat the best becomes the best if its estimate is exact, and goes on
        the shortlist for exact evaluation otherwise. The position `blink` is skipped. `base_delta`
        is the penalised cost that every position adds, such as a fixed cost less a prize.
        `min_delta` is that plus the penalty for the excess that no position avoids.
        """
        vehicle, place = route.vehicle, problem.place[stop]
        table, rate = vehicle.cost_table, vehicle.arc_rate
        first, last = i64(1), route.last
        if len(problem.order_flags):
            first = order.first_position(problem, route, stop)
            last = order.last_position(problem, route, stop)
        if problem.is_timed:
            max_warp = self.max_useful_warp(problem, evaluator, route, min_delta)
            cell = vehicle.service_offset + stop
            departure = problem.tw_early[stop] + problem.service[cell]
            first = max(first, times.first_position_in_time(route, departure - max_warp))
            last = min(
                last, times.last_position_in_time(route, first, problem.tw_late[stop] + max_warp)
            )
        evaluator.work += 8 + (last - first >> 2)
        has_groups = len(problem.call) + len(problem.goods_kind) > 0
        has_call = has_groups and grouping.has_call_on(
            problem, evaluator.order_rules.slots, route, stop
        )
        pos = first
        while pos <= last:
            before = pos - 1
            inward = problem.arc_into(vehicle, route.places[before], place)
            # A cheap insertion needs an arc that ends near the stop. The route cannot get there
            # before it has driven most of the distance `inward`, so skip the arcs until then.
            max_detour = (self.delta - min_delta) * vehicle.detour_per_cost
            min_cum_arcs = route.cum_arcs[before] + inward - max_detour
            if pos < last and route.cum_arcs[pos] < min_cum_arcs:
                while pos < last and route.cum_arcs[pos] < min_cum_arcs:
                    pos += 1
                continue
            evaluator.work += 1
            outward = problem.arc(table, place, route.places[pos])
            delta = rate * (inward + outward - route.arcs[pos])
            if min_delta + delta < self.delta and pos != self.blink:
                if has_groups and not grouping.allows(problem, route, stop, pos, has_call):
                    pos += 1
                    continue
                delta += base_delta
                if not route.insertion_may_reduce_excess:
                    delta = self._estimate(problem, route, stop, pos, inward, outward, delta)
                    if delta < self.delta and self._is_exact(problem, route):
                        self.set_best(route, stop, stop, pos, NONE, 0, delta)
                if delta < self.delta:
                    self.add_candidate(route, delta, delta, stop, pos, NONE, 0)
            pos += 1

    def _is_exact(self, problem: RichProblem, route: RichRoute) -> bool:
        """Return whether the last result of `_estimate`, for this route, is the exact cost."""
        driving = route.driving + max(0.0, self.added_driving)
        needs_no_rest = driving <= route.vehicle.max_unscheduled_driving
        return problem.estimates_are_exact and route.num_stops > 0 and needs_no_rest

    def _estimate(
        self,
        problem: RichProblem,
        route: RichRoute,
        stop: i64,
        pos: i64,
        inward: float,
        outward: float,
        delta: float,
    ) -> float:
        """Return a lower bound on the penalised cost of inserting a stop before a position.

        `inward` and `outward` are the cost table's entries for the arcs into and out of the stop.
        `delta` is the cost of the detour plus the costs that are the same at every position. This
        adds the terms for times, loads and limits. It may return `HUGE` for an insertion that
        cannot beat the best.
        """
        vehicle, penalty, before = route.vehicle, self.evaluator.penalty, pos - 1
        tail, place, head = route.places[before], problem.place[stop], route.places[pos]
        excess = service = driving = 0.0
        duration = route.duration
        if len(problem.service):
            cell = vehicle.service_offset + stop
            service = problem.service[cell]
            delta += vehicle.service_rate * service
        if problem.is_timed:
            departure = route.earliest_departure[before]
            leg = times.travel_time(problem, vehicle, tail, place, inward, departure)
            start = problem.earliest_start(stop, departure + leg)
            tw_late = problem.tw_late[stop]
            warp, start = max(0.0, start - tw_late), min(start, tw_late)
            onward = times.travel_time(problem, vehicle, place, head, outward, start + service)
            self.added_driving = driving = leg + onward - route.travel_times[pos]
            onward += service
            if len(problem.setup):
                onward += times.setup_after(problem, vehicle, route.nodes[before], stop)
            warp += max(0.0, start + onward - route.latest_arrival[pos])
            if route.excess > 0.0:
                old_arrival = route.earliest_departure[before] + route.travel_times[pos]
                warp = max(0.0, warp - max(0.0, old_arrival - route.latest_arrival[pos]))
            if len(problem.release):
                warp = max(warp, _release_warp(problem, route, stop, before, leg + onward))
            excess = problem.tw_penalty * warp
            delta += vehicle.driving_rate * driving
            if delta + penalty * excess >= self.delta and not problem.has_duration_terms:
                return HUGE
            if len(problem.late_cost):
                delta += problem.late_cost[stop] * max(0.0, start - problem.due_time[stop])
                delay = max(0.0, start + onward - route.latest_on_time[pos])
                delta += problem.min_late_cost * delay
            if vehicle.has_duration_terms:
                duration = times.duration_with(route, pos, leg, start, tw_late, onward)
                delta += duration_cost(vehicle, duration) - duration_cost(vehicle, route.duration)
        if problem.loads_vary:
            excess += loads.added_after(problem, vehicle, route, stop, before)
        else:
            excess += loads.min_added(problem, vehicle, route, stop)
        if vehicle.has_limits:
            distance = inward + outward - route.arcs[pos]
            if vehicle.distance_table != vehicle.cost_table:
                table = vehicle.distance_table
                distance = problem.arc(table, tail, place) + problem.arc(table, place, head)
                distance -= problem.arc(table, tail, head) if route.num_stops else 0.0
            over_limits = limit_excess(problem, route, 1, distance, service, driving, duration)
            excess += over_limits - route.limit_excess
        return delta + penalty * excess

    def _scan_reloads(
        self, problem: RichProblem, route: RichRoute, stop: i64, base_delta: float
    ) -> None:
        """Try a stop together with a new reload, directly after it or directly before it.

        Each reload depot is considered at each position that the times allow, and promising ones go
        on the shortlist for exact evaluation. `base_delta` is the penalised cost that every
        position adds, such as a fixed cost less a prize.
        """
        vehicle, evaluator = route.vehicle, self.evaluator
        table, place, rate = vehicle.cost_table, problem.place[stop], vehicle.arc_rate
        first, last = i64(1), route.last
        if route.excess > 0.0:  # A reload may remove all of it.
            if not route.insertion_may_reduce_excess:
                base_delta -= evaluator.penalty * route.excess
        elif problem.is_timed:
            max_warp = self.max_useful_warp(problem, evaluator, route, base_delta)
            first = times.first_position_in_time(route, problem.tw_early[stop] - max_warp)
            last = times.last_position_in_time(route, first, problem.tw_late[stop] + max_warp)
        evaluator.work += 8 + 2 * (last - first) * len(vehicle.reload_depots)
        for depot in vehicle.reload_depots:
            depot_place = problem.place[depot]
            to_depot = problem.arc(table, place, depot_place)
            from_depot = problem.arc(table, depot_place, place)
            for pos in range(first, last + 1):
                before = pos - 1
                tail, head = route.places[before], route.places[pos]
                min_delta = base_delta - rate * route.arcs[pos]
                if min_delta + rate * min(to_depot, from_depot) >= self.delta:
                    continue
                if route.nodes[pos] < problem.num_stops:
                    arcs = problem.arc_into(vehicle, tail, place) + to_depot
                    delta = min_delta + rate * (arcs + problem.arc(table, depot_place, head))
                    delta = self._add_warp_penalty(problem, route, pos, stop, depot, delta)
                    if delta < self.delta:
                        self.add_candidate(route, delta, delta, stop, pos, depot, pos)
                if route.nodes[before] < problem.num_stops:
                    arcs = problem.arc_into(vehicle, tail, depot_place) + from_depot
                    delta = min_delta + rate * (arcs + problem.arc(table, place, head))
                    delta = self._add_warp_penalty(problem, route, pos, depot, stop, delta)
                    if delta < self.delta:
                        self.add_candidate(route, delta, delta, depot, pos, stop, pos)

    def _add_warp_penalty(
        self, problem: RichProblem, route: RichRoute, pos: i64, node: i64, second: i64, delta: float
    ) -> float:
        """Return `delta` plus a lower bound on the time warp penalty of two adjacent new nodes.

        `node` and then `second` go before position `pos`. Nothing is added if the problem has no
        times, if the route is already infeasible, or if `delta` cannot beat the best insertion.
        """
        if delta >= self.delta or not problem.is_timed or route.excess > 0.0:
            return delta
        vehicle, before = route.vehicle, pos - 1
        place, next_place = problem.place[node], problem.place[second]
        now = route.earliest_departure[before]
        now = times.arrival(problem, vehicle, route.places[before], place, now)
        if len(problem.release):
            now = max(now, problem.release[second])
        now = problem.earliest_start(node, now)
        warp = now - problem.tw_late[node]
        now += problem.service[vehicle.service_offset + node]
        now = times.arrival(problem, vehicle, place, next_place, now)
        now = problem.earliest_start(second, now)
        warp = max(warp, now - problem.tw_late[second])
        now += problem.service[vehicle.service_offset + second]
        now = times.arrival(problem, vehicle, next_place, route.places[pos], now)
        warp = max(0.0, max(warp, now - route.latest_arrival[pos]))
        if len(problem.release) and node < problem.num_stops:
            warp = max(warp, _release_warp_before(problem, route, node, before))
        return delta + self.evaluator.penalty * problem.tw_penalty * warp


def _release_warp_before(problem: RichProblem, route: RichRoute, stop: i64, before: i64) -> float:
    """Return a lower bound on the time warp from delaying a trip until a stop's release time.

    The stop is inserted after position `before`. Only the trip up to the stop is considered. The
    result is 0 if the trip starts late enough already.
    """
    start = before
    while route.nodes[start] < problem.num_stops:
        start -= 1
    now, warp = problem.release[stop], 0.0
    if now <= route.earliest_departure[start] - route.service_times[start]:
        return 0.0
    for pos in range(start + 1, before + 1):
        node = route.nodes[pos]
        now += route.travel_times[pos]
        warp = max(warp, now - problem.tw_late[node])
    return max(warp, now - problem.tw_late[stop])


def _release_warp(
    problem: RichProblem, route: RichRoute, stop: i64, before: i64, visit_time: float
) -> float:
    """Return a lower bound on a route's time warp if a trip waits for a new stop's release time.

    The stop is inserted after position `before`, and `visit_time` is the time from leaving that
    position to reaching the next. The result may be negative, which means no time warp. It is 0 if
    the route is already infeasible, or if the trip already waits that long for other goods.
    """
    start, elapsed = before, visit_time
    while route.nodes[start] < problem.num_stops:
        elapsed += route.travel_times[start] + route.service_times[start]
        start -= 1
    release = problem.release[stop]
    if release <= route.releases[start] or route.excess > 0.0:
        return 0.0
    late = release + route.service_times[start] + elapsed - route.latest_arrival[before + 1]
    return max(late, release - route.latest_arrival[start] if start < before else 0.0)
