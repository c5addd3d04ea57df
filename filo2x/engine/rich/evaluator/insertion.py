"""This module finds the cheapest way to insert a request into a route.

These names recur, all in units of penalised cost:

    delta       what an insertion adds to the solution, or the part of that computed so far
    base_delta  the part that is the same at every position, such as a fixed cost or a prize
    min_delta   `base_delta` plus the penalty for the excess that no position avoids
"""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.rich.constants import SHORT_ROUTE, SHORTLIST_SIZE
from filo2x.engine.rich.evaluator import grouping, loads, order, preferences, times
from filo2x.engine.rich.evaluator.evaluator import Evaluator
from filo2x.engine.rich.evaluator.shortlist import MAX_ENTRIES, Shortlist
from filo2x.engine.rich.evaluator.totals import duration_cost, limit_excess
from filo2x.engine.rich.problem import HUGE, NONE, RichProblem
from filo2x.engine.rich.route import RichRoute

# A bound that allows any insertion but one that violates a hard rule: it is above every real cost,
# and below `HARD_PENALTY` times any excess.
ANY_COST: Final = 1e24


@final
class RichInsertion:
    """A `RichInsertion` finds the cheapest insertion among all that are offered since `reset`.

    An insertion puts one node before a position. It may put a second node before the same or a
    later position: a pickup and its delivery, or a stop and a reload in either order.

    Each candidate is estimated in constant time. Where the estimate may be too low, the most
    promising candidates go on a shortlist and are then evaluated exactly.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        problem = evaluator.problem
        self.evaluator = evaluator
        self.draft = RichRoute(problem.vehicle_types[0], problem.num_stops)  # a scratch route

        # The best insertion so far.
        self.delta = HUGE  # what it adds to the penalised cost, less `credit`
        # The request that it inserts, or `NONE` if no insertion has been found.
        self.request: i64 = NONE
        self.route = self.draft  # the route that it changes
        self.node: i64 = NONE  # the first new node
        self.position: i64 = 0  # `node` goes before this position
        self.second_node: i64 = NONE  # the second new node, or `NONE`
        # `second_node` goes before this position of the unchanged route.
        self.second_position: i64 = 0

        # The state of the scan.
        self.blink: i64 = NONE  # a position to skip, as in SISR, or `NONE`; set by the caller
        self.added_driving = 0.0  # the travel time that the last estimated insertion adds
        self.takes_first_fit = False  # whether a shortlist ends at its first acceptable insertion
        self.shortlist = Shortlist()  # the candidates in the current route
        # The true `delta`, while a full shortlist lowers `delta` to prune the scan.
        self.saved_delta = HUGE
        # What serving the next request earns, such as its prize; set by the caller.
        self.discount = 0.0
        # `discount`, plus the overload penalty that `ignores_demand` waives on the current route.
        self.credit = 0.0

    def reset(self, bound: float) -> None:
        """Forget the best insertion. From now on, accept only those that add less than `bound`."""
        self.delta, self.request = bound, NONE

    def apply(self, route: RichRoute) -> None:
        """Insert the nodes of the best insertion into `route`, a writable copy of `self.route`."""
        if self.second_node != NONE:
            route.insert(self.second_position, self.second_node)
        route.insert(self.position, self.node)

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
                self._scan_shipment(problem, evaluator, route, request, base_delta)
                if self.shortlist.size:
                    self._evaluate_shortlist(route, request)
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
                self._evaluate_shortlist(route, request)
            self._scan_reloads(problem, route, request, base_delta)
        if self.shortlist.size:
            self._evaluate_shortlist(route, request)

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
            max_warp = self._max_useful_warp(problem, evaluator, route, min_delta)
            cell = vehicle.service_offset + stop
            departure = problem.tw_early[stop] + problem.service[cell]
            first = max(first, _first_position_in_time(route, departure - max_warp))
            last = min(last, _last_position_in_time(route, first, problem.tw_late[stop] + max_warp))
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
                        self._set_best(route, stop, stop, pos, NONE, 0, delta)
                if delta < self.delta:
                    self._add_candidate(route, delta, delta, stop, pos, NONE, 0)
            pos += 1

    def _is_exact(self, problem: RichProblem, route: RichRoute) -> bool:
        """Return whether the last result of `_estimate`, for this route, is the exact cost."""
        driving = route.driving + max(0.0, self.added_driving)
        needs_no_rest = driving <= route.vehicle.max_unscheduled_driving
        return problem.estimates_are_exact and route.num_stops > 0 and needs_no_rest

    def _max_useful_warp(
        self, problem: RichProblem, evaluator: Evaluator, route: RichRoute, min_delta: float
    ) -> float:
        """Return the most time warp that an insertion into a route can have and still be the best.

        `min_delta` is the least that the insertion adds, apart from its arcs and time warp.
        """
        budget = min(self.delta, 1e25) - min_delta - route.vehicle.arc_rate * problem.min_detour
        return (budget / evaluator.penalty + route.excess) / problem.tw_penalty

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
            max_warp = self._max_useful_warp(problem, evaluator, route, base_delta)
            first = _first_position_in_time(route, problem.tw_early[stop] - max_warp)
            last = _last_position_in_time(route, first, problem.tw_late[stop] + max_warp)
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
                        self._add_candidate(route, delta, delta, stop, pos, depot, pos)
                if route.nodes[before] < problem.num_stops:
                    arcs = problem.arc_into(vehicle, tail, depot_place) + from_depot
                    delta = min_delta + rate * (arcs + problem.arc(table, place, head))
                    delta = self._add_warp_penalty(problem, route, pos, depot, stop, delta)
                    if delta < self.delta:
                        self._add_candidate(route, delta, delta, depot, pos, stop, pos)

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

    def _scan_shipment(
        self,
        problem: RichProblem,
        evaluator: Evaluator,
        route: RichRoute,
        pickup: i64,
        base_delta: float,
    ) -> None:
        """Try a shipment's pickup before each position of a route, and its delivery after it.

        `pickup` is the pickup's stop. `base_delta` is the penalised cost that every position adds,
        such as a fixed cost less a prize. A promising pair of positions becomes the best insertion,
        or goes on the shortlist if its estimate is not exact. No pickup is tried at the position
        `blink`.
        """
        vehicle, place, penalty = route.vehicle, problem.place[pickup], evaluator.penalty
        if vehicle.has_limits and not route.insertion_may_reduce_excess:
            over_limits = limit_excess(problem, route, 2, 0.0, 0.0, 0.0, route.duration)
            base_delta += penalty * (over_limits - route.limit_excess)
        shortcut = vehicle.arc_rate * problem.min_detour
        if base_delta + 2.0 * shortcut >= self.delta:
            return
        evaluator.fill_suffixes(route)
        table, cell = vehicle.cost_table, vehicle.service_offset + pickup
        first, last = i64(1), route.last
        if problem.is_timed:
            max_warp = self._max_useful_warp(problem, evaluator, route, base_delta)
            departure = problem.tw_early[pickup] + problem.service[cell]
            first = _first_position_in_time(route, departure - max_warp)
            last = _last_position_in_time(route, first, problem.tw_late[pickup] + max_warp)
        evaluator.work += 5 + 2 * (last - first)
        for pos in range(first, last + 1):
            before = pos - 1
            tail, head = route.places[before], route.places[pos]
            inward = problem.arc_into(vehicle, tail, place)
            delta = base_delta + vehicle.arc_rate * (inward - route.arcs[pos])
            outward = vehicle.arc_rate * problem.arc(table, place, head)
            if delta + outward + shortcut >= self.delta or pos == self.blink:
                continue
            now = 0.0
            if problem.is_timed:
                now = route.earliest_departure[before]
                now += times.travel_time(problem, vehicle, tail, place, inward, now)
                now = problem.earliest_start(pickup, now)
                if now > problem.tw_late[pickup]:
                    delta += penalty * problem.tw_penalty * (now - problem.tw_late[pickup])
                    now = problem.tw_late[pickup]
                now += problem.service[cell]
            self._scan_deliveries(problem, evaluator, route, pickup, pos, now, delta)

    def _scan_deliveries(
        self,
        problem: RichProblem,
        evaluator: Evaluator,
        route: RichRoute,
        pickup: i64,
        pickup_pos: i64,
        now: float,
        delta: float,
    ) -> None:
        """Try each position for a shipment's delivery, with the pickup before `pickup_pos`.

        `now` is the time at which service at the pickup ends. `delta` is what the pickup adds,
        without the arc that leaves it. A candidate that may beat the best becomes the best if its
        estimate is exact, and goes on the shortlist otherwise. The scan ends once no later position
        can beat the best.
        """
        vehicle, delivery = route.vehicle, problem.partner[pickup]
        table, rate, penalty = vehicle.cost_table, vehicle.arc_rate, evaluator.penalty
        tail, place = problem.place[pickup], problem.place[delivery]
        shortcut, warp_penalty = rate * problem.min_detour, penalty * problem.tw_penalty
        old_penalty = 0.0 if route.insertion_may_reduce_excess else penalty * route.excess
        overload, is_feasible = 0.0, route.excess == 0.0
        is_exact = is_feasible and route.num_stops > 0 and vehicle.has_exact_shipment_estimates
        # The time that is left of the shipment's longest ride, if the vehicle never waits.
        ride_left = problem.max_ride[pickup] * (1.0 + 1e-9) if len(problem.max_ride) else HUGE
        for pos in range(pickup_pos, route.last + 1):
            evaluator.work += 3
            head = route.places[pos]
            added = loads.added_by_shipment(problem, vehicle, route, pickup, pos - 1)
            overload = max(overload, added)
            inward = problem.arc_into(vehicle, tail, place)
            outward = problem.arc(table, place, head)
            bound = delta + rate * (inward + outward)
            warp = 0.0
            if problem.is_timed and bound < self.delta:
                leg = times.travel_time(problem, vehicle, tail, place, inward, now)
                start = problem.earliest_start(delivery, now + leg)
                tw_late, cell = problem.tw_late[delivery], vehicle.service_offset + delivery
                onward = problem.service[cell]
                departure = min(start, tw_late) + onward
                onward += times.travel_time(problem, vehicle, place, head, outward, departure)
                warp = max(0.0, start - tw_late)
                warp += max(0.0, min(start, tw_late) + onward - route.latest_arrival[pos])
                warp = max(warp, leg - ride_left)
            estimate = bound + penalty * overload + warp_penalty * warp
            bound += penalty * overload + max(0.0, warp_penalty * warp - old_penalty)
            if bound < self.delta and is_exact:
                self._set_best(route, pickup, pickup, pickup_pos, delivery, pos, bound)
            elif bound < self.delta:
                self._add_candidate(route, estimate, bound, pickup, pickup_pos, delivery, pos)
            if pos == route.last:
                return
            # Put the delivery off, and drive on to the node at this position.
            node, after = route.nodes[pos], pos + 1
            arc = problem.arc(table, tail, head) if pos == pickup_pos else route.arcs[pos]
            late = 0.0
            if problem.is_timed:
                leg = times.travel_time(problem, vehicle, tail, head, arc, now)
                cell = vehicle.service_offset + node
                now, ride_left = now + leg, ride_left - leg - problem.service[cell]
                late = max(now - route.latest_arrival[pos], now - problem.tw_late[delivery])
                late = max(0.0, max(late, -ride_left))
                now = problem.earliest_start(node, now)
                if now > problem.tw_late[node]:
                    warp, now = now - problem.tw_late[node], problem.tw_late[node]
                    if is_feasible:
                        delta, late = delta + warp_penalty * warp, max(0.0, late - warp)
                now += problem.service[cell]
            delta += rate * arc
            late_penalty = max(0.0, warp_penalty * late - old_penalty)
            if delta + shortcut + penalty * overload + late_penalty >= self.delta:
                return
            delta -= rate * route.arcs[after]
            tail = head

    def _add_candidate(
        self,
        route: RichRoute,
        estimate: float,
        bound: float,
        node: i64,
        pos: i64,
        second: i64,
        second_pos: i64,
    ) -> None:
        """Put an insertion on the shortlist, ranked by `estimate`, to be evaluated exactly later.

        `node` goes before position `pos`, and the node `second`, unless it is `NONE`, before
        `second_pos`. `bound` is a lower bound on what the insertion adds. Once the list is full,
        `delta` drops to the worst estimate on it, so that the scan skips candidates that would not
        get on the list.
        """
        shortlist = self.shortlist
        if not shortlist.size:
            self.saved_delta = self.delta
            is_short = route.last <= SHORT_ROUTE
            shortlist.max_size = i64(MAX_ENTRIES) if is_short else i64(SHORTLIST_SIZE)
        shortlist.add(estimate, bound, node, pos, second, second_pos)
        if shortlist.size == shortlist.max_size:
            self.delta = min(self.delta, shortlist.estimates[shortlist.size - 1])

    def _evaluate_shortlist(self, route: RichRoute, request: i64) -> None:
        """Evaluate exactly each shortlisted insertion that may beat the best, and empty the list.

        First `delta`, the cost to beat, is reset to `saved_delta`, its value before the listing.
        Each insertion is evaluated on a copy of the route, and recorded if it is the best so far.
        """
        shortlist, draft, evaluator = self.shortlist, self.draft, self.evaluator
        self.delta = self.saved_delta
        for index in range(shortlist.size):
            if shortlist.bounds[index] >= self.delta:
                continue
            node, pos = shortlist.nodes[index], shortlist.positions[index]
            second, second_pos = shortlist.second_nodes[index], shortlist.second_positions[index]
            draft.begin_from(route, pos)
            draft.add(node)
            if second != NONE:
                draft.extend(route, pos, second_pos)
                draft.add(second)
            draft.extend(route, max(pos, second_pos), route.last)
            draft.close()
            evaluator.evaluate(draft)
            delta = draft.cost - route.cost - self.credit
            delta += evaluator.penalty * (draft.excess - route.excess)
            if delta < self.delta:
                self._set_best(route, request, node, pos, second, second_pos, delta)
                if self.takes_first_fit:
                    break
        shortlist.size = 0

    def _set_best(
        self,
        route: RichRoute,
        request: i64,
        node: i64,
        pos: i64,
        second: i64,
        second_pos: i64,
        delta: float,
    ) -> None:
        """Record an insertion as the best so far. `delta` is what it adds to the penalised cost.

        `node` goes before position `pos` of `route`, and the node `second`, unless it is `NONE`,
        before `second_pos`.
        """
        self.delta, self.request, self.route = delta, request, route
        self.node, self.position = node, pos
        self.second_node, self.second_position = second, second_pos


def _first_position_in_time(route: RichRoute, departure: float) -> i64:
    """Return the first position whose latest arrival is not before `departure`, or else the last.

    A stop whose service ends at `departure` cannot go before an earlier position in time.
    """
    pos: i64 = 1
    while pos < route.last and route.latest_arrival[pos] < departure:
        pos += 1
    return pos


def _last_position_in_time(route: RichRoute, first: i64, tw_late: float) -> i64:
    """Return the last position before which a stop can be inserted and reached by `tw_late`.

    Travel time is ignored. The scan starts at `first`, and returns `first - 1` if that is too late.
    """
    pos = first - 1
    while pos < route.last and route.earliest_departure[pos] <= tw_late:
        pos += 1
    return pos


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
