"""This module holds a solution of a rich problem, with the log that lets a change be undone."""

from typing import final

from librt.vecs import append, vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import Pool, Stack, filled, zeros
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.evaluator.evaluator import Evaluator
from filo2x.engine.rich.links import END, RELOAD_SHIFT, UNSERVED, VEHICLE_SHIFT
from filo2x.engine.rich.problem import HUGE, NONE, Problem, VehicleType
from filo2x.engine.rich.route import Route


@final
class Plan:
    """A `RichSolution` holds routes, their objective, and the changes since the last `keep`.

    It starts with no routes. Each route has a slot: its index in `routes`, which differs between
    solvers.

    To change a route, get a writable one from `edit`, `begin_route` or `open_route`, write it, and
    pass it to `update`. Call `serve` or `unserve` first for each stop that enters or leaves the
    solution. Finally, `keep` accepts all pending changes, and `undo` takes them back.
    """

    def __init__(self, problem: Problem) -> None:
        num_stops, num_types = problem.stops, len(problem.vehicles)
        self.problem = problem
        # By stop: the slot of its route, or `NONE` if unserved.
        self.slots = filled(num_stops, NONE)
        self.positions = filled(num_stops, 0)  # by stop: its position in its route
        self.links = filled(num_stops, UNSERVED)  # by stop: its link, as of the last `keep`
        self.evaluator = Evaluator(problem, self.slots)
        self.routes = vec[Route]()  # by slot; a slot that is not in use has an empty route
        # By slot. One more entry at the end is `-HUGE`, so that the slot `NONE` fits nothing.
        self.rooms = vec[float]([-HUGE])
        self.active = Pool(0)  # the slots that had stops at the last `keep`
        self.used = filled(num_types, 0)  # by vehicle type: how many routes use it
        self.idle = Pool(num_types)  # the vehicle types that have an unused vehicle
        self.max_routes: i64 = problem.max_routes  # the search may lower this to reduce the fleet

        # The objective, and feasibility.
        # The total weight of the unserved requests; a group of alternatives counts once.
        self.missed: i64 = 0
        self.count: i64 = 0  # the routes that have stops
        self.cost = 0.0  # as of the last `keep`: the cost of the routes plus the unserved prizes
        self.faulty: i64 = 0  # the routes that have any excess

        # Terms that only the search adds to the cost, as it does the evaluator's penalty.
        self.prize_share = 1.0  # the factor on all prizes
        # By request: an extra cost while it is unserved; empty if there are no such costs.
        self.absence = zeros(0)

        # The changes since the last `keep` or `undo`.
        self.touched = Stack()  # the slots whose routes have changed
        # By slot: the route before the changes, which is `routes[slot]` itself if there were none.
        self.originals = vec[Route]()
        self.flipped = Stack()  # pairs of a stop and its slot before `serve` or `unserve`
        self.prize_rise = 0.0  # the change in the sum of the unserved prizes
        self.absence_rise = 0.0  # the change in the sum of the absence costs that are paid
        self.kept_missed: i64 = 0  # `missed_weight` before the changes
        self.kept_count: i64 = 0  # `num_routes` before the changes

        # Bookkeeping.
        self.spare_slots = Stack()  # the slots that are free for a new route
        self.spare_routes = vec[Route]()  # route objects to reuse, which saves allocations
        self.spares: i64 = 0  # how many of `spare_routes`, from the first, are free
        # By slot: 2 * vehicle type index, plus 1 if the route is infeasible; `NONE` if it is empty.
        self.counted = Stack()
        for vehicle in problem.vehicles:
            if vehicle.count:
                self.idle.add(vehicle.number)
        for stop in range(num_stops):
            if problem.request[stop] == stop:
                self.cost += problem.prize[stop]
                self.missed += problem.weight[stop] * i64(problem.rival[stop] <= stop)
        self._checkpoint()

    def route_of(self, stop: i64) -> Route:
        """Return the route that serves a stop. The stop must be served."""
        slot = self.slots[stop]
        return self.routes[slot]

    def stop_of_faulty_route(self, rng: Rng) -> i64:
        """Return a random stop of a random infeasible route.

        The solution must have an infeasible route, and no pending changes.
        """
        index = rng.below(self.active.size)
        while self.routes[self.active.items[index]].excess == 0.0:
            index = index + 1 if index + 1 < self.active.size else i64(0)
        route = self.routes[self.active.items[index]]
        node = route.nodes[1 + rng.below(route.last - 1)]
        return node if node < self.problem.stops else route.nodes[1]

    def may_open(self, vehicle: VehicleType) -> bool:
        """Return whether the fleet and `max_routes` allow one more route of a vehicle type."""
        type_index = vehicle.number
        return self.count < self.max_routes and self.used[type_index] < vehicle.count

    def served_rival(self, request: i64) -> i64:
        """Return another request of a request's group of alternatives that is served, or `NONE`."""
        alternative = self.problem.rival[request]
        while alternative != request and self.slots[alternative] == NONE:
            alternative = self.problem.rival[alternative]
        return i64(NONE) if alternative == request else alternative

    def is_wanted(self, request: i64) -> bool:
        """Return whether a request is unserved, is serviceable, and has no served alternative."""
        if self.slots[request] != NONE or self.problem.is_hopeless[request]:
            return False
        return self.served_rival(request) == NONE

    def rise(self) -> float:
        """Return what the pending changes add to the penalised cost; it is negative for a saving.

        That cost includes the scaled prizes, the absence costs, and the penalty on excess.
        """
        cost = self.prize_share * self.prize_rise + self.absence_rise
        excess = 0.0
        for index in range(self.touched.size):
            slot = self.touched.items[index]
            route, original = self.routes[slot], self.originals[slot]
            cost += route.cost - original.cost
            excess += route.excess - original.excess
        return cost + self.evaluator.penalty * excess

    def excess_rise(self) -> float:
        """Return what the pending changes add to the total excess of the routes."""
        excess = 0.0
        for index in range(self.touched.size):
            slot = self.touched.items[index]
            excess += self.routes[slot].excess - self.originals[slot].excess
        return excess

    def rank_rise(self) -> i64:
        """Return what the pending changes add to the objectives that rank before the cost.

        That is the change in missed weight. If it is 0 and the problem minimizes routes, it is the
        change in the number of routes. A negative result means a better solution.
        """
        if self.missed != self.kept_missed or not self.problem.counts_routes:
            return self.missed - self.kept_missed
        return self.count - self.kept_count

    def serve(self, stop: i64, slot: i64) -> None:
        """Record that an unserved stop is now served in a slot. The caller adds it to the route."""
        self._toggle(stop, slot, -1)

    def unserve(self, stop: i64) -> None:
        """Record that a served stop is now unserved. The caller takes it off its route."""
        self._toggle(stop, NONE, 1)

    def _toggle(self, stop: i64, slot: i64, sign: i64) -> None:
        """Set a stop's slot, log the old slot for `undo`, and update the prizes and missed weight.

        `sign` is 1 if the stop becomes unserved, and -1 if it becomes served.
        """
        problem = self.problem
        self.flipped.push(stop)
        self.flipped.push(self.slots[stop])
        self.slots[stop] = slot
        if problem.request[stop] == stop:
            self.prize_rise += problem.prize[stop] if sign > 0 else -problem.prize[stop]
            if self.served_rival(stop) == NONE:
                self.missed += sign * problem.weight[stop]
                if len(self.absence):
                    self.absence_rise += self.absence[stop] if sign > 0 else -self.absence[stop]

    def edit(self, slot: i64) -> Route:
        """Return a slot's route in a form that may be changed, with all of its nodes.

        The first call for a slot makes a copy, so that `undo` can restore the original.
        """
        route = self.routes[slot]
        if route is not self.originals[slot]:
            return route
        copy = self.blank(slot, route.vehicle)
        copy.copy(route, 1, route.last)
        copy.close()
        return copy

    def blank(self, slot: i64, vehicle: VehicleType) -> Route:
        """Replace a slot's route by one that holds only the vehicle's start, and return it.

        The caller adds nodes, closes the route and passes it to `update`.
        """
        route = self.routes[slot]
        if route is self.originals[slot]:
            self.touched.push(slot)
            self.routes[slot] = route = self._take_spare_route()
            route.slot = slot
        route.begin(vehicle)
        return route

    def open(self, vehicle: VehicleType) -> Route:
        """Return a new, unclosed route in a free slot. It holds only the vehicle's start."""
        if not self.spare_slots.size:
            route = Route(vehicle, self.problem.stops)
            route.slot = len(self.routes)
            self.spare_slots.push(route.slot)
            self.routes, self.originals = append(self.routes, route), append(self.originals, route)
            self.counted.push(NONE)
            self.rooms = append(self.rooms, -HUGE)
        return self.blank(self.spare_slots.pop(), vehicle)

    def replace(self, slot: i64, draft: Route) -> None:
        """Copy the closed route `draft`, with its vehicle type, into a slot, and evaluate it."""
        route = self.blank(slot, draft.vehicle)
        route.copy(draft, 1, draft.last)
        route.close()
        self.update(route)

    def purge(self, slot: i64) -> None:
        """Remove the stops that are marked as unserved from a slot's route, and evaluate it."""
        old = self.routes[slot]
        last, num_stops = old.last, self.problem.stops
        # `route` may be `old` itself. That is safe, as nodes only move to lower positions.
        route = self.blank(slot, old.vehicle)
        for pos in range(i64(1), last):
            node = old.nodes[pos]
            if node >= num_stops or self.slots[node] != NONE:
                route.add(node)
        route.close()
        self.update(route)

    def update(self, route: Route) -> None:
        """Evaluate a changed, closed route, and update the solution's positions and counts."""
        self.evaluator.price(route)
        self._register(route)

    def _register(self, route: Route) -> None:
        """Record the slots and positions of an evaluated route's stops, and update the counts."""
        slot, slots, positions, num_stops = (
            route.slot,
            self.slots,
            self.positions,
            self.problem.stops,
        )
        for pos in range(i64(1), route.last):
            node = route.nodes[pos]
            if node < num_stops:
                slots[node], positions[node] = slot, pos
        self.rooms[slot] = route.room
        old_state = self.counted.items[slot]
        new_state = 2 * route.vehicle.number + i64(route.excess > 0.0) if route.stops else i64(NONE)
        if new_state != old_state:
            self.counted.items[slot] = new_state
            self._count_route(old_state, -1)
            self._count_route(new_state, 1)

    def _count_route(self, state: i64, sign: i64) -> None:
        """Add a route to the counts of routes and vehicles if `sign` is 1, or remove it if -1.

        `state` is the route's entry in `slot_states`. If it is `NONE`, nothing changes.
        """
        if state != NONE:
            type_index = state >> 1
            self.count += sign
            self.faulty += sign * (state & 1)
            self.used[type_index] += sign
            if self.used[type_index] < self.problem.vehicles[type_index].count:
                self.idle.add(type_index)
            else:
                self.idle.discard(type_index)

    def keep(self, edits: Stack) -> None:
        """Accept the pending changes, and append to `edits` an edit for each changed link."""
        self.cost += self.prize_rise
        for index in range(self.touched.size):
            slot = self.touched.items[index]
            route = self.routes[slot]
            self.cost += route.cost - self.originals[slot].cost
            self._write_links(route, edits)
            self._keep_route(route, self.originals[slot])
        for index in range(i64(0), self.flipped.size, 2):
            stop = self.flipped.items[index]
            if self.slots[stop] == NONE and self.links[stop] != UNSERVED:
                edits.push_three(stop, self.links[stop], UNSERVED)
                self.links[stop] = UNSERVED
        self._checkpoint()

    def undo(self) -> None:
        """Take back all changes since the last `keep`."""
        for index in range(self.flipped.size - 2, -1, -2):
            stop, slot = self.flipped.items[index], self.flipped.items[index + 1]
            self.slots[stop] = slot
        for index in range(self.touched.size):
            slot = self.touched.items[index]
            route = self.originals[slot]
            self._register(route)
            self._keep_route(route, self.routes[slot])
        self.missed = self.kept_missed
        self._checkpoint()

    def _write_links(self, route: Route, edits: Stack) -> None:
        """Update the links of a route's stops, and append to `edits` an edit for each change."""
        num_stops, links = self.problem.stops, self.links
        link: i64 = END
        for pos in range(route.last - 1, 0, -1):
            node = route.nodes[pos]
            if node >= num_stops:
                link |= (node - num_stops + 1) << RELOAD_SHIFT
                continue
            if pos == 1:
                link |= (route.vehicle.number + 1) << VEHICLE_SHIFT
            if links[node] != link:
                edits.push_three(node, links[node], link)
                links[node] = link
            link = node

    def _keep_route(self, route: Route, dropped: Route) -> None:
        """Make `route` the kept route of its slot, and store the object `dropped` for reuse.

        If `route` has no stops, its slot becomes free.
        """
        slot = route.slot
        self.routes[slot] = self.originals[slot] = route
        if route.stops:
            self.active.add(slot)
        else:
            self.active.discard(slot)
            self.spare_slots.push(slot)
        if self.spares == len(self.spare_routes):
            self.spare_routes = append(self.spare_routes, dropped)
        self.spare_routes[self.spares] = dropped
        self.spares += 1

    def _take_spare_route(self) -> Route:
        """Return an unused route object with arbitrary content: a stored one, or a new one."""
        if not self.spares:
            return Route(self.problem.vehicles[0], self.problem.stops)
        self.spares -= 1
        return self.spare_routes[self.spares]

    def _checkpoint(self) -> None:
        """Clear the log of pending changes, so that `undo` returns to the present state."""
        self.touched.size = self.flipped.size = 0
        self.prize_rise = self.absence_rise = 0.0
        self.kept_missed, self.kept_count = self.missed, self.count
