"""This module tries the pairs of positions for a shipment's pickup and delivery in one route.

`best_insertion` explains the names `delta`, `base_delta` and `min_delta`.
"""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import zeros
from filo2x.engine.rich.evaluator import loads, times
from filo2x.engine.rich.evaluator.best_insertion import BestInsertion
from filo2x.engine.rich.evaluator.totals import limit_excess
from filo2x.engine.rich.problem import HUGE, RichProblem
from filo2x.engine.rich.route import RichRoute


@final
class ShipmentScan:
    """A `ShipmentScan` offers a shipment's insertions to a `BestInsertion`.

    Each end is first priced alone, which bounds what a pair adds. So few pairs need to be timed.
    """

    def __init__(self) -> None:
        # By position: the least that the delivery adds there, and there or later.
        self.delivery_costs = zeros(0)
        self.min_delivery_costs = zeros(0)

    def run(
        self,
        best: BestInsertion,
        problem: RichProblem,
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
        vehicle, place, penalty = route.vehicle, problem.place[pickup], best.evaluator.penalty
        if vehicle.has_limits and not route.insertion_may_reduce_excess:
            over_limits = limit_excess(problem, route, 2, 0.0, 0.0, 0.0, route.duration)
            base_delta += penalty * (over_limits - route.limit_excess)
        shortcut = vehicle.arc_rate * problem.min_detour
        if base_delta + 2.0 * shortcut >= best.delta:
            return
        best.evaluator.fill_suffixes(route)
        table, rate, delivery = vehicle.cost_table, vehicle.arc_rate, problem.partner[pickup]
        first, last, cell = i64(1), route.last, vehicle.service_offset + pickup
        max_warp, min_slack = 0.0, -HUGE
        if problem.is_timed:
            max_warp = best.max_useful_warp(problem, best.evaluator, route, base_delta)
            departure = problem.tw_early[pickup] + problem.service[cell]
            first = times.first_position_in_time(route, departure - max_warp)
            last = times.last_position_in_time(route, first, problem.tw_late[pickup] + max_warp)
            if shortcut == 0.0 and route.excess == 0.0:
                min_slack = problem.service[cell] - max_warp
        best.evaluator.work += 8 + (last - first >> 2)
        has_bounds, pos = False, first - 1
        while pos < last:
            before, pos = pos, pos + 1
            if min_slack > 0.0 and _slack(route, pos) < min_slack:
                continue
            tail = route.places[before]
            inward = problem.arc_into(vehicle, tail, place)
            max_detour = (best.delta - base_delta - shortcut) * vehicle.detour_per_cost
            min_cum_arcs = route.cum_arcs[before] + inward - max_detour  # as in `_scan_stop`
            if route.cum_arcs[pos] < min_cum_arcs:
                while pos <= last and route.cum_arcs[pos] < min_cum_arcs:
                    pos += 1
                pos -= 1
                continue
            best.evaluator.work += 2
            head = route.places[pos]
            delta = base_delta + rate * (inward - route.arcs[pos])
            outward = problem.arc(table, place, head)
            min_delta = delta + rate * outward + shortcut
            if min_delta >= best.delta or pos == best.blink:
                continue
            now = 0.0
            if problem.is_timed:
                now = route.earliest_departure[before]
                now += times.travel_time(problem, vehicle, tail, place, inward, now)
                now = problem.earliest_start(pickup, now)
                warp = max(0.0, now - problem.tw_late[pickup])
                now += problem.service[cell] - warp
                delta += penalty * problem.tw_penalty * warp
                arrival = now + times.travel_time(problem, vehicle, place, head, outward, now)
                if shortcut == 0.0 and route.excess == 0.0:
                    warp += max(0.0, arrival - route.latest_arrival[pos])
                if min_delta + penalty * problem.tw_penalty * warp >= best.delta:
                    continue
            if not has_bounds:
                has_bounds = True
                self._bound_deliveries(best, problem, route, delivery, pos, max_warp, base_delta)
            if base_delta + shortcut + self.min_delivery_costs[pos] >= best.delta:
                return
            self._scan_deliveries(best, problem, route, pickup, pos, now, delta)

    def _bound_deliveries(
        self,
        best: BestInsertion,
        problem: RichProblem,
        route: RichRoute,
        delivery: i64,
        start: i64,
        max_warp: float,
        base_delta: float,
    ) -> None:
        """Fill `delivery_costs` and `min_delivery_costs`, from the position `start` on.

        They hold what the delivery would add without its pickup: its detour, and the penalty for
        its time warp. A position that needs over `max_warp` gets `HUGE`.
        """
        if len(self.delivery_costs) < route.last + 2:
            self.delivery_costs = zeros(2 * route.last + 2)
            self.min_delivery_costs = zeros(2 * route.last + 2)
        vehicle, place = route.vehicle, problem.place[delivery]
        costs, min_costs = self.delivery_costs, self.min_delivery_costs
        warp_penalty, service = best.evaluator.penalty * problem.tw_penalty, 0.0
        min_arrival, max_departure = -HUGE, HUGE
        if problem.is_timed:
            cell = vehicle.service_offset + delivery
            service = problem.service[cell]
            min_arrival = problem.tw_early[delivery] + service - max_warp
            max_departure = problem.tw_late[delivery] + max_warp
        is_warp_certain = problem.is_timed and problem.min_detour == 0.0 and route.excess == 0.0
        min_slack = service - max_warp if is_warp_certain else -HUGE
        min_costs[route.last + 1] = min_cost = HUGE
        best.evaluator.work += 4 + route.last - start
        for pos in range(route.last, start - 1, -1):
            before, cost = pos - 1, HUGE
            if not problem.is_timed or (
                _slack(route, pos) >= min_slack
                and route.earliest_departure[before] <= max_departure
                and (route.latest_arrival[pos] >= min_arrival or pos == route.last)
            ):
                tail, head = route.places[before], route.places[pos]
                inward = problem.arc_into(vehicle, tail, place)
                outward = problem.arc(vehicle.cost_table, place, head)
                cost = vehicle.arc_rate * (inward + outward - route.arcs[pos])
                if is_warp_certain and base_delta + cost < best.delta:
                    now = route.earliest_departure[before]
                    now += times.travel_time(problem, vehicle, tail, place, inward, now)
                    now = problem.earliest_start(delivery, now)
                    warp = max(0.0, now - problem.tw_late[delivery])
                    now += service - warp
                    now += times.travel_time(problem, vehicle, place, head, outward, now)
                    cost += warp_penalty * (warp + max(0.0, now - route.latest_arrival[pos]))
            costs[pos] = cost
            min_costs[pos] = min_cost = min(min_cost, cost)

    def _scan_deliveries(
        self,
        best: BestInsertion,
        problem: RichProblem,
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
        table, rate, penalty = vehicle.cost_table, vehicle.arc_rate, best.evaluator.penalty
        tail, place = problem.place[pickup], problem.place[delivery]
        warp_penalty = penalty * problem.tw_penalty
        old_penalty = 0.0 if route.insertion_may_reduce_excess else penalty * route.excess
        overload, is_feasible = 0.0, route.excess == 0.0
        is_exact = is_feasible and route.num_stops > 0 and vehicle.has_exact_shipment_estimates
        # The time that is left of the shipment's longest ride, if the vehicle never waits.
        ride_left = problem.max_ride[pickup] * (1.0 + 1e-9) if len(problem.max_ride) else HUGE
        min_delta = -HUGE if self.delivery_costs[pickup_pos] < HUGE else HUGE  # at this position
        for pos in range(pickup_pos, route.last + 1):
            best.evaluator.work += 2
            head = route.places[pos]
            added = loads.added_by_shipment(problem, vehicle, route, pickup, pos - 1)
            overload = max(overload, added)
            if min_delta + penalty * overload < best.delta:
                inward = problem.arc_into(vehicle, tail, place)
                outward = problem.arc(table, place, head)
                bound, warp = delta + rate * (inward + outward) + penalty * overload, 0.0
                if problem.is_timed and bound < best.delta:
                    leg = times.travel_time(problem, vehicle, tail, place, inward, now)
                    start = problem.earliest_start(delivery, now + leg)
                    tw_late, cell = problem.tw_late[delivery], vehicle.service_offset + delivery
                    onward = problem.service[cell]
                    departure = min(start, tw_late) + onward
                    onward += times.travel_time(problem, vehicle, place, head, outward, departure)
                    warp = max(0.0, start - tw_late)
                    warp += max(0.0, min(start, tw_late) + onward - route.latest_arrival[pos])
                    warp = max(warp, leg - ride_left)
                estimate = bound + warp_penalty * warp
                bound += max(0.0, warp_penalty * warp - old_penalty)
                if bound < best.delta and is_exact:
                    best.set_best(route, pickup, pickup, pickup_pos, delivery, pos, bound)
                elif bound < best.delta:
                    best.add_candidate(route, estimate, bound, pickup, pickup_pos, delivery, pos)
            # Put the delivery off, and drive on to the node at this position.
            node, after = route.nodes[pos], pos + 1
            arc = problem.arc(table, tail, head) if pos == pickup_pos else route.arcs[pos]
            delta += rate * arc
            if delta + self.min_delivery_costs[after] + penalty * overload >= best.delta:
                return
            if problem.is_timed:
                leg = route.travel_times[pos]
                if pos == pickup_pos or vehicle.has_traffic:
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
                if is_feasible and vehicle.shift.num_breaks and problem.min_detour == 0.0:
                    now = max(now, route.earliest_departure[pos])  # That may include a break.
                late_penalty = max(0.0, warp_penalty * late - old_penalty)
                if (
                    delta + rate * problem.min_detour + penalty * overload + late_penalty
                    >= best.delta
                ):
                    return
            min_delta = delta + self.delivery_costs[after]
            delta -= rate * route.arcs[after]
            tail = head


def _slack(route: RichRoute, pos: i64) -> float:
    """Return by how much the leg into a position can take longer, in a feasible route."""
    before = pos - 1
    return route.latest_arrival[pos] - route.earliest_departure[before] - route.travel_times[pos]
