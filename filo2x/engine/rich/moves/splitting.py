"""This module inserts an order in parts, where no one route has room for it or parts cost less.

The routes with some room are taken in the order of their cost per unit, as in the split delivery
solver Alkaid (Lin, He, Jiang, Ma, Su and Lü 2022).
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, filled, zeros
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich import constants
from filo2x.engine.rich.evaluator.best_insertion import ANY_COST
from filo2x.engine.rich.evaluator.insertion import RichInsertion
from filo2x.engine.rich.problem import HUGE, NONE, RichProblem
from filo2x.engine.rich.route import RichRoute
from filo2x.engine.rich.solution import RichSolution
from filo2x.engine.rich.tuning import RichTuning

_MAX_CANDIDATES: Final = 64  # further ones, which cost more per unit, are dropped


@final
class Splitter:
    """A `Splitter` chooses the routes that share an order, and inserts a part into each.

    A *candidate* is a route that can take a part, with the room that it has and the cost of the
    visit. A *cover* is a choice of candidates that has room for all units: the first few by cost
    per unit, and one more for the rest. That last one may stand for several new routes or trips.

    Usually the cheapest cover is chosen, and only if it beats the whole order. But a full vehicle
    often pays only for later orders. So with `fills_up`, every candidate is taken that costs less
    per unit than a place for all of the rest.
    """

    def __init__(self, solution: RichSolution, rng: Rng, tuning: RichTuning) -> None:
        self.solution = solution
        self.rng = rng
        self.insertion = RichInsertion(solution.evaluator)
        self.nearby_routes: i64 = tuning.nearby_routes
        self.blink_period: i64 = tuning.blink_period
        self.tolerance = 1e-7 * tuning.typical_arc_cost  # the least that a split must save
        self.tried = Marks(0)  # the slots that have been looked at
        self.may_open = False  # whether a part may get a new route
        self.fills_up = False  # set by the caller

        # The order.
        self.part: i64 = 0  # the next of its stops to insert
        self.units_left: i64 = 0  # the units that no inserted part has
        self.bound = 0.0  # a cover must cost less than this

        # The candidates, by rising cost per unit.
        self.size: i64 = 0
        self.routes = vec[RichRoute]([solution.placeholder] * (_MAX_CANDIDATES + 1))
        self.rooms = filled(_MAX_CANDIDATES + 1, 0)  # in units
        self.costs = zeros(_MAX_CANDIDATES + 1)
        self.repeat_costs = zeros(_MAX_CANDIDATES + 1)  # of as much room again, or `HUGE`

        # The best cover.
        self.num_first: i64 = 0  # how many of the first candidates it has
        self.last: i64 = NONE  # the candidate that takes the rest
        self.num_parts: i64 = 0

    def offer(self, whole: RichInsertion, request: i64, exhaustive: bool, may_open: bool) -> None:
        """Make a cover of an unserved order the best insertion of `whole`, if it is better.

        Such an insertion has the node `NONE`. With `exhaustive`, far more routes are tried if
        `whole` has found no place. With `may_open`, parts may get new routes.
        """
        problem, has_place = self.solution.problem, whole.request != NONE
        self.part, self.units_left = request, problem.order_units[request]
        self.may_open, bound = may_open, whole.delta + whole.discount - self.tolerance
        max_parts = self._find_candidates(problem, request, bound, exhaustive and not has_place)
        if self.fills_up and has_place and self.size:
            self._push(whole.route, self.units_left, bound, HUGE)
            self.bound = ANY_COST
        cost = self._choose_cover(max_parts)
        if cost < HUGE and self.num_parts > 1:
            whole.delta, whole.request, whole.node = cost - whole.discount, request, NONE

    def insert(self, request: i64) -> None:
        """Insert the parts of the order that was last offered. If one does not fit, none stays."""
        solution, problem = self.solution, self.solution.problem
        while self._insert_cover(problem):
            if not self.units_left:
                return
            if not (self._covers_rest(request, False) or self._covers_rest(request, True)):
                break
        part = request
        while solution.slots[part] != NONE:
            slot = solution.slots[part]
            solution.unserve(part)
            solution.drop_unserved(slot)
            part = problem.next_part[part]

    def _covers_rest(self, request: i64, exhaustive: bool) -> bool:
        """Look for a cover of the units that are left, at any cost; return whether there is one."""
        max_parts = self._find_candidates(self.solution.problem, request, ANY_COST, exhaustive)
        return self._choose_cover(max_parts) < HUGE

    def _insert_cover(self, problem: RichProblem) -> bool:
        """Insert one part for each candidate of the best cover, and return whether all fitted."""
        solution, insertion = self.solution, self.insertion
        for step in range(self.num_first + 1):
            index, part = step if step < self.num_first else self.last, self.part
            reserved = (self.num_parts - step - 1) * problem.min_units[part]
            units = min(self.rooms[index], self.units_left - reserved)
            route = self.routes[index]
            if route.slot != NONE:
                route = solution.routes[route.slot]  # An earlier part may have changed it.
            elif not solution.may_open(route.vehicle):
                return step > 0
            if not self._fits(problem, route, units, ANY_COST):
                return step > 0
            problem.set_units(part, units)
            solution.insert(insertion)
            self.part, self.units_left = problem.next_part[part], self.units_left - units
        return True

    def _fits(self, problem: RichProblem, route: RichRoute, units: i64, bound: float) -> bool:
        """Return whether the next part, with so many units, fits a route for less than `bound`.

        If it does, `insertion` has the position.
        """
        insertion, part = self.insertion, self.part
        problem.set_units(part, units)
        insertion.reset(bound)
        insertion.offer(problem, route, part)
        problem.set_units(part, problem.order_units[part])
        return insertion.request != NONE

    def _find_candidates(
        self, problem: RichProblem, request: i64, bound: float, exhaustive: bool
    ) -> i64:
        """List the candidates that cost less than `bound`; return the most parts of a cover."""
        solution = self.solution
        self.size, self.bound = 0, bound
        self.tried.reserve(len(solution.routes) + 1)
        self.tried.clear()
        max_parts, part = i64(0), request
        while True:
            slot = solution.slots[part]
            if slot == NONE:
                max_parts += 1
            elif not solution.routes[slot].vehicle.max_reloads:
                self.tried.add(slot)
            part = problem.next_part[part]
            if part == request:
                break
        if not max_parts:
            return 0
        self._add_routes(solution, problem, request, exhaustive)
        if self.may_open and bound > problem.min_singleton_cost[request]:
            self._add_new_routes(solution, problem, exhaustive)
        return min(max_parts, self.units_left // problem.min_units[request])

    def _add_routes(
        self, solution: RichSolution, problem: RichProblem, request: i64, exhaustive: bool
    ) -> None:
        """Add as candidates the changed routes and the nearby ones; with `exhaustive`, far more."""
        for index in range(solution.touched_slots.size):
            self._add_slot(problem, solution.touched_slots.items[index])
        row, max_size = request * problem.num_neighbors, self.size + self.nearby_routes
        for entry in range(row, row + problem.num_neighbors):
            min_cost = constants.PROXIMITY_FACTOR * problem.proximity[entry]
            if min_cost > self.bound or self.size >= max_size:
                break
            neighbor = i64(problem.neighbors[entry])
            if solution.slots[neighbor] != NONE:
                self._add_slot(problem, solution.slots[neighbor])
        active = solution.active_slots
        start = self.rng.below(active.size)
        for step in range(min(active.size, i64(constants.MAX_FALLBACKS)) * i64(exhaustive)):
            self._add_slot(problem, active.items[(start + step) % active.size])

    def _add_slot(self, problem: RichProblem, slot: i64) -> None:
        """Add the route in a slot as a candidate: with the room of a trip, and of a new trip."""
        if not self.tried.add(slot):
            return
        route, evaluator = self.solution.routes[slot], self.solution.evaluator
        evaluator.work += 2
        if route.num_stops:
            room = evaluator.room_in_units(route, self.part, False)
            self._add(problem, route, room, False)
            may_reload = route.last - 1 - route.num_stops < route.vehicle.max_reloads
            if may_reload and room < self.units_left:
                self._add(problem, route, evaluator.room_in_units(route, self.part, True), True)

    def _add_new_routes(
        self, solution: RichSolution, problem: RichProblem, exhaustive: bool
    ) -> None:
        """Add as candidates new routes of a few vehicle types, or with `exhaustive` of far more."""
        available = solution.available_types
        count = i64(constants.MAX_FALLBACKS) if exhaustive else i64(constants.NEW_ROUTE_TYPES)
        start = self.rng.below(available.size)
        for step in range(min(available.size, count)):
            vehicle = problem.vehicle_types[available.items[(start + step) % available.size]]
            if solution.may_open(vehicle):
                route = solution.empty_route(vehicle)
                room = solution.evaluator.room_in_units(route, self.part, True)
                self._add(problem, route, room, True)

    def _add(self, problem: RichProblem, route: RichRoute, room: i64, may_repeat: bool) -> None:
        """Add a candidate if a part fits it, unless it has room for the whole order.

        `may_repeat` says that it is a new route or trip, of which there may be more.
        """
        part = self.part
        room = min(room, self.units_left)
        if not problem.min_units[part] <= room < problem.order_units[part]:
            return
        if self.bound < 0.5 * ANY_COST and not self.rng.below(self.blink_period):
            return
        if self._fits(problem, route, room, self.bound):
            cost = self.insertion.delta
            saves_vehicle = route.vehicle.max_reloads > 0 and not route.num_stops
            repeat_cost = cost - route.vehicle.fixed_cost if saves_vehicle else cost
            self._push(route, room, cost, repeat_cost if may_repeat else HUGE)

    def _push(self, route: RichRoute, room: i64, cost: float, repeat_cost: float) -> None:
        """Put a candidate at its place in the list."""
        index = self.size
        while index and self.costs[index - 1] * float(room) > cost * float(self.rooms[index - 1]):
            self.routes[index], self.rooms[index] = self.routes[index - 1], self.rooms[index - 1]
            self.costs[index] = self.costs[index - 1]
            self.repeat_costs[index] = self.repeat_costs[index - 1]
            index -= 1
        self.routes[index], self.rooms[index], self.costs[index] = route, room, cost
        self.repeat_costs[index] = repeat_cost
        self.size = min(self.size + 1, i64(_MAX_CANDIDATES))

    def _choose_cover(self, max_parts: i64) -> float:
        """Store the best cover of at most `max_parts` parts, and return its cost or `HUGE`."""
        best, cost, units = HUGE, 0.0, self.units_left
        # The rooms allow for the first part's fraction of a unit. Other parts may fit one more.
        more = i64(self.solution.problem.odd_units[self.part] > 0.0)
        for num_first in range(min(self.size, max_parts)):
            limit = self.bound if self.fills_up else min(best - self.tolerance, self.bound)
            for index in range(num_first, self.size):
                count = (units + more - 1) // (self.rooms[index] + more) + 1
                total = cost + self.costs[index] + float(count - 1) * self.repeat_costs[index]
                if total < limit and num_first + count <= max_parts:
                    best = limit = total
                    self.num_first, self.last, self.num_parts = num_first, index, num_first + count
            cost, units = cost + self.costs[num_first], units - self.rooms[num_first]
            if units <= 0 or (self.fills_up and self.repeat_costs[num_first] < HUGE):
                break
        return best
