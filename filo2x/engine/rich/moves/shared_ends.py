"""This module groups the ends of shipments that share a place, such as a tip or a warehouse.

A *visit* is a run of consecutive stops at one such place. An insertion moves one shipment at a
time, so a vehicle could call at a tip and leave most of its load aboard. These moves make each
visit do all that it can, which turns the route into trips.
"""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import filled
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.problem import NONE, RichProblem
from filo2x.engine.rich.route import RichRoute
from filo2x.engine.rich.solution import RichSolution


@final
class SharedEnds:
    """`SharedEnds` moves stops between the visits to one place, if the route gets no dearer."""

    def __init__(self, solution: RichSolution, rng: Rng) -> None:
        problem = solution.problem
        self.solution = solution
        self.rng = rng
        self.draft = RichRoute(problem.vehicle_types[0], problem.num_stops)
        # By shared place: the last position at which the current scan has met it.
        self.last_seen = filled(len(problem.shared_end), 0)
        size = 2 * len(problem.shared_end)  # more than the positions of any route
        self.visits = filled(size, 0)  # by position: a number that the stops of a visit share
        self.targets = filled(size, NONE)  # by position: the position that its stop moves to
        # The moves, as a linked list of positions for each target.
        self.first_moved = filled(size, NONE)
        self.next_moved = filled(size, NONE)

    def after_insertion(self, request: i64) -> None:
        """Regroup a shipment's route, if one of its ends has become a new visit."""
        problem = self.solution.problem
        delivery = problem.partner[request]
        if delivery != NONE and self._is_alone(problem, delivery):
            self._regroup(problem, self.solution.route_of(request), True)
        if delivery != NONE and self._is_alone(problem, request):
            self._regroup(problem, self.solution.route_of(request), False)

    def _is_alone(self, problem: RichProblem, stop: i64) -> bool:
        """Return whether a served stop is at a shared place, and is all of its visit."""
        route, pos = self.solution.route_of(stop), self.solution.positions[stop]
        place, before, after = problem.shared_end[stop], route.nodes[pos - 1], route.nodes[pos + 1]
        is_joined = place == problem.shared_end[before] or place == problem.shared_end[after]
        return place != NONE and not is_joined

    def _regroup(self, problem: RichProblem, route: RichRoute, moves_deliveries: bool) -> None:
        """Deliver each shipment at the first visit after its pickup.

        Without `moves_deliveries`, pick each up at the last visit before its delivery instead.
        """
        positions, previous, num_moved = self.solution.positions, i64(NONE), i64(0)
        visit: i64 = 0
        for step in range(i64(1), route.last):
            pos = route.last - step if moves_deliveries else step
            node = route.nodes[pos]
            place, partner = problem.shared_end[node], problem.partner[node]
            visit += i64(place != previous)
            self.visits[pos], self.targets[pos], previous = visit, NONE, place
            is_other_end = partner != NONE and (problem.request[node] == node) == moves_deliveries
            if is_other_end and problem.shared_end[partner] != NONE:
                target, source = self.last_seen[problem.shared_end[partner]], positions[partner]
                if self.visits[target] != self.visits[source]:
                    self.targets[source], num_moved = target, num_moved + 1
            if place != NONE:
                self.last_seen[place] = pos
        if num_moved:
            self._apply_if_no_dearer(route, moves_deliveries)

    def merge_visits(self, slot: i64) -> None:
        """Try to do without a random visit of a route.

        Its deliveries move to the next visit to their place, or its pickups to the previous one.
        """
        problem, route = self.solution.problem, self.solution.routes[slot]
        start = 1 + self.rng.below(route.last - 1)
        while start < route.last and problem.shared_end[route.nodes[start]] == NONE:
            start += 1
        if start >= route.last:
            return
        stop = route.nodes[start]
        place, is_delivery, end = problem.shared_end[stop], problem.request[stop] != stop, start
        while problem.shared_end[route.nodes[start - 1]] == place:
            start -= 1
        while problem.shared_end[route.nodes[end + 1]] == place:
            end += 1
        target = end + 1 if is_delivery else start - 1
        while 0 < target < route.last and problem.shared_end[route.nodes[target]] != place:
            target += i64(1) if is_delivery else i64(-1)
        if 0 < target < route.last:
            for pos in range(i64(1), route.last):
                self.targets[pos] = target if start <= pos <= end else i64(NONE)
            self._apply_if_no_dearer(route, is_delivery)

    def _apply_if_no_dearer(self, route: RichRoute, goes_before: bool) -> None:
        """Move each stop before its target, or else after it, unless the penalised cost rises."""
        draft, evaluator = self.draft, self.solution.evaluator
        for pos in range(i64(1), route.last):
            self.first_moved[pos] = NONE
        for pos in range(route.last - 1, 0, -1):
            target = self.targets[pos]
            if target != NONE:
                self.next_moved[pos], self.first_moved[target] = self.first_moved[target], pos
        draft.begin(route.vehicle)
        for pos in range(i64(1), route.last):
            if not goes_before and self.targets[pos] == NONE:
                draft.add(route.nodes[pos])
            moved = self.first_moved[pos]
            while moved != NONE:
                draft.add(route.nodes[moved])
                moved = self.next_moved[moved]
            if goes_before and self.targets[pos] == NONE:
                draft.add(route.nodes[pos])
        draft.close()
        evaluator.evaluate(draft)
        if draft.cost - route.cost + evaluator.penalty * (draft.excess - route.excess) <= 0.0:
            self.solution.replace(route.slot, draft)
