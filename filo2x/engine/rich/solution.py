"""This module holds a solution of a rich problem, with the log that lets a change be undone."""

from collections.abc import Callable
from typing import final

from librt.vecs import append, extend, vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import SparseSet, Stack, filled, zeros
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import SLOW_MOVE_WORK
from filo2x.engine.rich.evaluator.evaluator import Evaluator
from filo2x.engine.rich.evaluator.insertion import RichInsertion
from filo2x.engine.rich.links import END, RELOAD_SHIFT, UNSERVED, VEHICLE_SHIFT
from filo2x.engine.rich.problem import HUGE, NONE, RichProblem, RichVehicleType
from filo2x.engine.rich.route import RichRoute


@final
class RichSolution:
    """A `RichSolution` holds routes, their objective, and the changes since the last `keep`.

    It starts with no routes. Each route has a slot: its index in `routes`, which differs between
    solvers.

    To change a route, get a writable one from `edit`, `begin_route` or `open_route`, write it, and
    pass it to `update`. Call `serve` or `unserve` first for each stop that enters or leaves the
    solution. Finally, `keep` accepts all pending changes, and `undo` takes them back.
    """

    def __init__(self, problem: RichProblem) -> None:
        num_stops, num_types = problem.num_stops, len(problem.vehicle_types)
        self.problem = problem
        # By stop: the slot of its route, or `NONE` if unserved.
        self.slots = filled(num_stops, NONE)
        self.positions = filled(num_stops, 0)  # by stop: its position in its route
        self.links = filled(num_stops, UNSERVED)  # by stop: its link, as of the last `keep`
        self.has_parts = len(problem.next_part) > 0  # whether any order may be split
        self.links = extend(self.links, filled(len(problem.next_part), 0))
        self.evaluator = Evaluator(problem, self.slots)
        self.routes = vec[RichRoute]()  # by slot; a slot that is not in use has an empty route
        # By slot. One more entry at the end is `-HUGE`, so that the slot `NONE` fits nothing.
        self.residual_capacities = vec[float]([-HUGE])
        self.active_slots = SparseSet(0)  # the slots that had stops at the last `keep`
        self.num_used = filled(num_types, 0)  # by vehicle type: how many routes use it
        self.available_types = SparseSet(num_types)  # the vehicle types that have an unused vehicle
        self.max_routes: i64 = problem.max_routes  # the search may lower this to reduce the fleet

        # The objective, and feasibility.
        # The total weight of the unserved requests. A group of alternatives counts its highest
        # weight, less that of the one that is served.
        self.missed_weight: i64 = 0
        self.num_routes: i64 = 0  # the routes that have stops
        self.cost = 0.0  # as of the last `keep`: the cost of the routes plus the unserved prizes
        self.num_infeasible_routes: i64 = 0  # the routes that have any excess

        # Terms that only the search adds to the cost, as it does the evaluator's penalty.
        self.prize_scale = 1.0  # the factor on all prizes
        self.route_surcharge = 0.0  # the extra cost of each route
        # By request: an extra cost while it is unserved; empty if there are no such costs.
        self.absence_costs = zeros(0)

        # The changes since the last `keep` or `undo`.
        self.touched_slots = Stack()  # the slots whose routes have changed
        # By slot: the route before the changes, which is `routes[slot]` itself if there were none.
        self.originals = vec[RichRoute]()
        self.toggled_stops = Stack()  # pairs of a stop and its slot before `serve` or `unserve`
        self.prize_delta = 0.0  # the change in the sum of the unserved prizes
        self.absence_delta = 0.0  # the change in the sum of the absence costs that are paid
        self.kept_missed_weight: i64 = 0  # `missed_weight` before the changes
        self.kept_num_routes: i64 = 0  # `num_routes` before the changes

        # Bookkeeping.
        self.is_search_over: Callable[[], bool] = lambda: False  # asked only during slow moves
        self.spare_slots = Stack()  # the slots that are free for a new route
        self.spare_routes = vec[RichRoute]()  # route objects to reuse, which saves allocations
        self.num_spare_routes: i64 = 0  # how many of `spare_routes`, from the first, are free
        # By slot: 2 * vehicle type index, plus 1 if the route is infeasible; `NONE` if it is empty.
        self.slot_states = Stack()
        # By vehicle type: an evaluated route with no stops, or `placeholder` until it is needed.
        self.placeholder = RichRoute(problem.vehicle_types[0], num_stops)
        self.empty_routes = vec[RichRoute]([self.placeholder] * num_types)
        for vehicle in problem.vehicle_types:
            if vehicle.num_available:
                self.available_types.add(vehicle.index)
        for stop in range(num_stops):
            if problem.request[stop] == stop:
                self.cost += problem.prize[stop]
                if problem.next_in_group[stop] <= stop:  # True for one request of each group.
                    self.missed_weight += problem.max_weight[stop]
        self._checkpoint()

    def must_abort(self, work_before: i64) -> bool:
        """Return whether the search is over, if a move that began at `work_before` is slow.

        On routes of thousands of stops, one move can take seconds.
        """
        return self.evaluator.work - work_before > SLOW_MOVE_WORK and self.is_search_over()

    def route_of(self, stop: i64) -> RichRoute:
        """Return the route that serves a stop. The stop must be served."""
        slot = self.slots[stop]
        return self.routes[slot]

    def stop_of_infeasible_route(self, rng: Rng) -> i64:
        """Return a random stop of a random infeasible route.

        The solution must have an infeasible route, and no changes that `keep` has yet to accept.
        """
        index = rng.below(self.active_slots.size)
        while self.routes[self.active_slots.items[index]].excess == 0.0:
            index = index + 1 if index + 1 < self.active_slots.size else i64(0)
        route = self.routes[self.active_slots.items[index]]
        node = route.nodes[1 + rng.below(route.last - 1)]
        return node if node < self.problem.num_stops else route.nodes[1]

    def may_open(self, vehicle: RichVehicleType) -> bool:
        """Return whether the fleet and `max_routes` allow one more route of a vehicle type."""
        type_index = vehicle.index
        is_available = self.num_used[type_index] < vehicle.num_available
        return is_available and self.num_routes < self.max_routes

    def empty_route(self, vehicle: RichVehicleType) -> RichRoute:
        """Return an evaluated route of a vehicle type that has no stops, and is in no slot."""
        type_index = vehicle.index
        route = self.empty_routes[type_index]
        if route is self.placeholder:
            self.empty_routes[type_index] = route = RichRoute(vehicle, self.problem.num_stops)
            route.begin(vehicle)
            route.close()
            self.evaluator.evaluate(route)
        return route

    def served_linked(self, request: i64) -> i64:
        """Return a served stop that must share a route with an unserved request, or `NONE`."""
        linked = self.problem.next_linked[request]
        while linked != request and self.slots[linked] == NONE:
            linked = self.problem.next_linked[linked]
        return i64(NONE) if linked == request else linked

    def served_alternative(self, request: i64) -> i64:
        """Return another request of a request's group of alternatives that is served, or `NONE`.

        A group of alternatives is a set of requests of which at most one may be served.
        """
        alternative = self.problem.next_in_group[request]
        while alternative != request and self.slots[alternative] == NONE:
            alternative = self.problem.next_in_group[alternative]
        return i64(NONE) if alternative == request else alternative

    def is_insertable(self, request: i64) -> bool:
        """Return whether a request is unserved, is serviceable, and has no served alternative.

        It is serviceable unless it is known that no solution can serve it. Alternatives are
        requests of which at most one may be served.
        """
        if self.slots[request] != NONE or self.problem.is_unserviceable[request]:
            return False
        return self.served_alternative(request) == NONE

    def penalised_delta(self) -> float:
        """Return what the pending changes add to the penalised cost; it is negative for a saving.

        Pending changes are those not yet accepted or undone. The penalised cost is the routes'
        cost, the penalty on their constraint violations, the scaled prizes of unserved requests,
        and any extra costs that the feasibility search puts on those requests.
        """
        cost = self.prize_scale * self.prize_delta + self.absence_delta
        cost += self.route_surcharge * float(self.num_routes - self.kept_num_routes)
        excess = 0.0
        for index in range(self.touched_slots.size):
            slot = self.touched_slots.items[index]
            route, original = self.routes[slot], self.originals[slot]
            cost += route.cost - original.cost
            excess += route.excess - original.excess
        return cost + self.evaluator.penalty * excess

    def excess_delta(self) -> float:
        """Return what the pending changes add to the total excess of the routes.

        Pending changes are those not yet accepted or undone. A route's excess is the weighted sum
        of its constraint violations.
        """
        excess = 0.0
        for index in range(self.touched_slots.size):
            slot = self.touched_slots.items[index]
            excess += self.routes[slot].excess - self.originals[slot].excess
        return excess

    def rank_delta(self) -> i64:
        """Return what the pending changes add to the objectives that rank before the cost.

        That is the change in the total importance of the unserved requests. If it is 0 and the
        problem minimizes routes, it is the change in the number of routes. A negative result means
        a better solution. Pending changes are those not yet accepted or undone.
        """
        if self.missed_weight != self.kept_missed_weight or not self.problem.minimizes_routes:
            return self.missed_weight - self.kept_missed_weight
        return self.num_routes - self.kept_num_routes

    def serve(self, stop: i64, slot: i64) -> None:
        """Record that an unserved stop is now served in a slot. The caller adds it to the route.

        The pending change in unserved prizes and importance is updated, and `undo` can take it
        back.
        """
        self._toggle(stop, slot, -1)

    def unserve(self, stop: i64) -> None:
        """Record that a served stop is now unserved. The caller takes it off its route.

        The pending change in unserved prizes and importance is updated, and `undo` can take it
        back.
        """
        self._toggle(stop, NONE, 1)
        if self.has_parts and self.problem.may_split(stop):
            self.problem.set_units(stop, self.problem.order_units[stop])

    def load_units(self, part: i64) -> None:
        """Give a part of an order the units that `links` has for it, as a pending change."""
        self.toggled_stops.push(part)
        self.toggled_stops.push(self.slots[part])
        self._restore_units(self.problem, part)

    def _restore_units(self, problem: RichProblem, part: i64) -> None:
        """Give a part the units that `links` has for it, or all if it is unserved there."""
        units = self.links[problem.num_stops + part]
        problem.set_units(part, units if units else problem.order_units[part])

    def _toggle(self, stop: i64, slot: i64, sign: i64) -> None:
        """Set a stop's slot, log the old slot for `undo`, and update the prizes and missed weight.

        The missed weight is the total importance of the unserved requests. The extra costs of
        unserved requests, `absence_delta`, are updated too. `sign` is 1 if the stop becomes
        unserved, and -1 if it becomes served. A shipment counts only at its pickup. While an
        alternative to the request is served, only the prizes change.
        """
        problem = self.problem
        self.toggled_stops.push(stop)
        self.toggled_stops.push(self.slots[stop])
        self.slots[stop] = slot
        if problem.request[stop] == stop:
            self.prize_delta += problem.prize[stop] if sign > 0 else -problem.prize[stop]
            if problem.next_in_group[stop] == stop or self.served_alternative(stop) == NONE:
                self.missed_weight += sign * problem.weight[stop]
                if len(self.absence_costs):
                    cost = self.absence_costs[stop]
                    self.absence_delta += cost if sign > 0 else -cost

    def edit(self, slot: i64) -> RichRoute:
        """Return a slot's route in a form that may be changed, with all of its nodes.

        The first change to a slot since changes were last accepted or undone puts a copy there, so
        that `undo` can restore the original. The caller passes the changed route to `update`.
        """
        route = self.routes[slot]
        if route is not self.originals[slot]:
            return route
        copy = self.begin_route(slot, route.vehicle)
        copy.extend(route, 1, route.last)
        copy.close()
        return copy

    def begin_route(self, slot: i64, vehicle: RichVehicleType) -> RichRoute:
        """Replace a slot's route by one that holds only the vehicle's start, and return it.

        `undo` can restore the old route. The caller adds nodes, calls the route's `close` and
        passes it to `update`.
        """
        route = self.routes[slot]
        if route is self.originals[slot]:
            self.touched_slots.push(slot)
            self.routes[slot] = route = self._take_spare_route()
            route.slot = slot
        route.begin(vehicle)
        return route

    def open_route(self, vehicle: RichVehicleType) -> RichRoute:
        """Put a route that holds only the vehicle's start into a free slot, and return it.

        A slot is created if none is free. The fleet's limits are not checked. The caller adds
        nodes, calls the route's `close` and passes it to `update`.
        """
        if not self.spare_slots.size:
            route = RichRoute(vehicle, self.problem.num_stops)
            route.slot = len(self.routes)
            self.spare_slots.push(route.slot)
            self.routes, self.originals = append(self.routes, route), append(self.originals, route)
            self.slot_states.push(NONE)
            self.residual_capacities = append(self.residual_capacities, -HUGE)
        return self.begin_route(self.spare_slots.pop(), vehicle)

    def insert(self, insertion: RichInsertion) -> RichRoute:
        """Apply the best insertion that was offered, and return the changed route.

        There must be one. It may open a new route.
        """
        slot = insertion.route.slot
        if slot == NONE:
            route = self.open_route(insertion.route.vehicle)
            route.close()
        elif insertion.is_drafted:  # Its draft takes the slot, which saves an evaluation.
            route, insertion.draft = (
                insertion.draft,
                self.begin_route(slot, insertion.route.vehicle),
            )
            self.routes[slot], route.slot = route, slot
        else:
            route = self.edit(slot)
        if insertion.node < self.problem.num_stops:
            self.serve(insertion.node, route.slot)
        if 0 <= insertion.second_node < self.problem.num_stops:
            self.serve(insertion.second_node, route.slot)
        if slot == NONE or not insertion.is_drafted:
            insertion.apply(route)
            self.evaluator.evaluate(route)
        self._register(route)
        return route

    def replace(self, slot: i64, draft: RichRoute) -> None:
        """Copy the route `draft`, with its vehicle type, into a slot, and evaluate the copy.

        `draft` must already have its end node. `undo` can restore the old route.
        """
        route = self.begin_route(slot, draft.vehicle)
        route.extend(draft, 1, draft.last)
        route.close()
        self.update(route)

    def drop_unserved(self, slot: i64) -> None:
        """Remove the stops that are marked as unserved from a slot's route, and evaluate it."""
        old = self.routes[slot]
        last, num_stops = old.last, self.problem.num_stops
        # `route` may be `old` itself. That is safe, as nodes only move to lower positions.
        route = self.begin_route(slot, old.vehicle)
        for pos in range(i64(1), last):
            node = old.nodes[pos]
            if node >= num_stops or self.slots[node] != NONE:
                route.add(node)
        route.close()
        self.update(route)

    def update(self, route: RichRoute) -> None:
        """Evaluate a changed route, and update the solution's positions and counts.

        The route must already have its end node. The counts are of routes, infeasible routes and
        vehicles in use.
        """
        self.evaluator.evaluate(route)
        self._register(route)

    def _register(self, route: RichRoute) -> None:
        """Record the slots and positions of an evaluated route's stops, and update the counts.

        The counts are of routes, infeasible routes and vehicles in use; an empty route is not
        counted. The slot's residual capacity is stored too.
        """
        slot, slots, positions = route.slot, self.slots, self.positions
        num_stops = self.problem.num_stops
        for pos in range(i64(1), route.last):
            node = route.nodes[pos]
            if node < num_stops:
                slots[node], positions[node] = slot, pos
        self.residual_capacities[slot] = route.residual_capacity
        old_state = self.slot_states.items[slot]
        state = 2 * route.vehicle.index + i64(route.excess > 0.0) if route.num_stops else i64(NONE)
        if state != old_state:
            self.slot_states.items[slot] = state
            self._count_route(old_state, -1)
            self._count_route(state, 1)

    def _count_route(self, state: i64, sign: i64) -> None:
        """Add a route to the counts of routes and vehicles if `sign` is 1, or remove it if -1.

        `state` is twice the route's vehicle type index, plus 1 if it is infeasible. If it is
        `NONE`, for an empty route, nothing changes. `available_types` is updated too.
        """
        if state != NONE:
            type_index = state >> 1
            self.num_routes += sign
            self.num_infeasible_routes += sign * (state & 1)
            self.num_used[type_index] += sign
            if self.num_used[type_index] < self.problem.vehicle_types[type_index].num_available:
                self.available_types.add(type_index)
            else:
                self.available_types.discard(type_index)

    def keep(self, edits: Stack) -> None:
        """Accept the pending changes, and append to `edits` an edit for each changed link.

        This updates `cost` and `links`, and clears the undo log. An edit is three integers: a stop,
        its old link and its new link. A link is one integer that encodes a stop's successor, any
        reload, and the vehicle type at a route's first stop.
        """
        self.cost += self.prize_delta
        for index in range(self.touched_slots.size):
            slot = self.touched_slots.items[index]
            route = self.routes[slot]
            self.cost += route.cost - self.originals[slot].cost
            self._write_links(route, edits)
            self._keep_route(route, self.originals[slot])
        for index in range(i64(0), self.toggled_stops.size, 2):
            stop = self.toggled_stops.items[index]
            if self.slots[stop] == NONE and self.links[stop] != UNSERVED:
                edits.push_three(stop, self.links[stop], UNSERVED)
                self.links[stop] = UNSERVED
            if self.has_parts and self.problem.may_split(stop):
                self._write_units(self.problem, stop, edits)
        self._checkpoint()

    def undo(self) -> None:
        """Take back all changes to routes and served stops that `keep` has not yet accepted."""
        for index in range(self.toggled_stops.size - 2, -1, -2):
            stop, slot = self.toggled_stops.items[index], self.toggled_stops.items[index + 1]
            self.slots[stop] = slot
            if self.has_parts and self.problem.may_split(stop):
                self._restore_units(self.problem, stop)
        for index in range(self.touched_slots.size):
            slot = self.touched_slots.items[index]
            route = self.originals[slot]
            self._register(route)
            self._keep_route(route, self.routes[slot])
        self.missed_weight = self.kept_missed_weight
        self._checkpoint()

    def _write_links(self, route: RichRoute, edits: Stack) -> None:
        """Update the links of a route's stops, and append to `edits` an edit for each change.

        A link is one integer that encodes a stop's successor, any reload, and the vehicle type at a
        route's first stop. An edit is a stop, its old link and its new link.
        """
        num_stops, links = self.problem.num_stops, self.links
        link: i64 = END
        for pos in range(route.last - 1, 0, -1):
            node = route.nodes[pos]
            if node >= num_stops:
                link |= (node - num_stops + 1) << RELOAD_SHIFT
                continue
            if pos == 1:
                link |= (route.vehicle.index + 1) << VEHICLE_SHIFT
            if links[node] != link:
                edits.push_three(node, links[node], link)
                links[node] = link
            link = node

    def _write_units(self, problem: RichProblem, part: i64, edits: Stack) -> None:
        """Update the word of `links` that holds a part's units, and append any edit to `edits`."""
        word = problem.num_stops + part
        units = i64(0) if self.slots[part] == NONE else problem.units[part]
        if self.links[word] != units:
            edits.push_three(word, self.links[word], units)
            self.links[word] = units

    def _keep_route(self, route: RichRoute, dropped: RichRoute) -> None:
        """Make `route` its slot's current and accepted route, and store `dropped` for reuse.

        If `route` has no stops, its slot becomes free.
        """
        slot = route.slot
        self.routes[slot] = self.originals[slot] = route
        if route.num_stops:
            self.active_slots.add(slot)
        else:
            self.active_slots.discard(slot)
            self.spare_slots.push(slot)
        if self.num_spare_routes == len(self.spare_routes):
            self.spare_routes = append(self.spare_routes, dropped)
        self.spare_routes[self.num_spare_routes] = dropped
        self.num_spare_routes += 1

    def _take_spare_route(self) -> RichRoute:
        """Remove a route object from the spare ones and return it, or a new one if none is left.

        Its content is arbitrary.
        """
        if not self.num_spare_routes:
            return RichRoute(self.problem.vehicle_types[0], self.problem.num_stops)
        self.num_spare_routes -= 1
        return self.spare_routes[self.num_spare_routes]

    def _checkpoint(self) -> None:
        """Clear the log of pending changes, so that `undo` returns to the present state."""
        self.touched_slots.size = self.toggled_stops.size = 0
        self.prize_delta = self.absence_delta = 0.0
        self.kept_missed_weight, self.kept_num_routes = self.missed_weight, self.num_routes
