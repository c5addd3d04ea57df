"""The routes of a problem with rules, and the undo that takes an iteration back."""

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
    """It starts with no route. Each route has a slot, which means nothing to other solvers.

    To change a route, get a private copy from `edit` or `open`, write it, and `update` it. To move
    a stop in or out of the plan, `serve` or `unserve` it first. Then `keep` or `undo` it all.
    """

    def __init__(self, problem: Problem) -> None:
        stops, types = problem.stops, len(problem.vehicles)
        self.problem = problem
        self.slots = filled(stops, NONE)
        self.positions = filled(stops, 0)
        self.links = filled(stops, UNSERVED)  # as last kept
        self.evaluator = Evaluator(problem, self.slots)
        self.routes = vec[Route]()
        self.rooms = vec[float]([-HUGE])  # by slot, what is left; the last is for `NONE`
        self.active = Pool(0)  # the slots that had stops when last kept
        self.used = filled(types, 0)
        self.idle = Pool(types)  # the vehicle types with a vehicle to spare
        self.max_routes: i64 = problem.max_routes

        # The objective, and how many routes break a rule.
        self.missed: i64 = 0
        self.count: i64 = 0
        self.cost = 0.0  # as last kept; it includes the prizes of the unserved
        self.faulty: i64 = 0
        # How the search values it, beyond the evaluator's penalty.
        self.prize_share = 1.0
        self.absence = zeros(0)  # if not empty, a price for each missed request

        # Since the last `keep` or `undo`.
        self.touched = Stack()  # slots
        self.originals = vec[Route]()  # by slot; the route itself if it is not touched
        self.flipped = Stack()  # a stop, and its slot before it was served or unserved
        self.prize_rise = 0.0
        self.absence_rise = 0.0
        self.kept_missed: i64 = 0
        self.kept_count: i64 = 0

        self.spare_slots = Stack()
        self.spare_routes = vec[Route]()
        self.spares: i64 = 0
        self.counted = Stack()  # by slot: twice its type, plus 1 if it is faulty; or `NONE`
        for vehicle in problem.vehicles:
            if vehicle.count:
                self.idle.add(vehicle.number)
        for stop in range(stops):
            if problem.request[stop] == stop:
                self.cost += problem.prize[stop]
                self.missed += problem.weight[stop] * i64(problem.rival[stop] <= stop)
        self._checkpoint()

    def route_of(self, stop: i64) -> Route:
        slot = self.slots[stop]
        return self.routes[slot]

    def stop_of_faulty_route(self, rng: Rng) -> i64:
        """Draw one. There must be such a route, and no change under way."""
        at = rng.below(self.active.size)
        while self.routes[self.active.items[at]].excess == 0.0:
            at = at + 1 if at + 1 < self.active.size else i64(0)
        route = self.routes[self.active.items[at]]
        node = route.nodes[1 + rng.below(route.last - 1)]
        return node if node < self.problem.stops else route.nodes[1]

    def may_open(self, vehicle: VehicleType) -> bool:
        number = vehicle.number
        return self.count < self.max_routes and self.used[number] < vehicle.count

    def served_rival(self, request: i64) -> i64:
        """Return one of a request's alternatives that is served, or `NONE`."""
        rival = self.problem.rival[request]
        while rival != request and self.slots[rival] == NONE:
            rival = self.problem.rival[rival]
        return i64(NONE) if rival == request else rival

    def is_wanted(self, request: i64) -> bool:
        """Return whether a request could be added to the plan."""
        if self.slots[request] != NONE or self.problem.is_hopeless[request]:
            return False
        return self.served_rival(request) == NONE

    def rise(self) -> float:
        """Return by how much the plan's value has risen, with its penalties."""
        cost = self.prize_share * self.prize_rise + self.absence_rise
        excess = 0.0
        for index in range(self.touched.size):
            slot = self.touched.items[index]
            route, original = self.routes[slot], self.originals[slot]
            cost += route.cost - original.cost
            excess += route.excess - original.excess
        return cost + self.evaluator.penalty * excess

    def excess_rise(self) -> float:
        excess = 0.0
        for index in range(self.touched.size):
            slot = self.touched.items[index]
            excess += self.routes[slot].excess - self.originals[slot].excess
        return excess

    def rank_rise(self) -> i64:
        """Return the change in what comes before the cost; its sign tells better from worse."""
        if self.missed != self.kept_missed or not self.problem.counts_routes:
            return self.missed - self.kept_missed
        return self.count - self.kept_count

    def serve(self, stop: i64, slot: i64) -> None:
        self._flip(stop, slot, -1)

    def unserve(self, stop: i64) -> None:
        self._flip(stop, NONE, 1)

    def _flip(self, stop: i64, slot: i64, sign: i64) -> None:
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
        """Return a slot's route, with its nodes, as a copy that may be changed."""
        route = self.routes[slot]
        if route is not self.originals[slot]:
            return route
        copy = self.blank(slot, route.vehicle)
        copy.copy(route, 1, route.last)
        copy.close()
        return copy

    def blank(self, slot: i64, vehicle: VehicleType) -> Route:
        """Return a route that has just begun, to take a slot's place."""
        route = self.routes[slot]
        if route is self.originals[slot]:
            self.touched.push(slot)
            self.routes[slot] = route = self._spare_route()
            route.slot = slot
        route.begin(vehicle)
        return route

    def open(self, vehicle: VehicleType) -> Route:
        """Return a route that has just begun, in a new slot."""
        if not self.spare_slots.size:
            route = Route(vehicle, self.problem.stops)
            route.slot = len(self.routes)
            self.spare_slots.push(route.slot)
            self.routes, self.originals = append(self.routes, route), append(self.originals, route)
            self.counted.push(NONE)
            self.rooms = append(self.rooms, -HUGE)
        return self.blank(self.spare_slots.pop(), vehicle)

    def replace(self, slot: i64, draft: Route) -> None:
        """Give a slot a closed route's vehicle and nodes."""
        route = self.blank(slot, draft.vehicle)
        route.copy(draft, 1, draft.last)
        route.close()
        self.update(route)

    def purge(self, slot: i64) -> None:
        """Take off a route the stops that are no longer served."""
        old = self.routes[slot]
        last, stops = old.last, self.problem.stops
        route = self.blank(slot, old.vehicle)  # which may be `old`: nodes only move forward
        for at in range(i64(1), last):
            node = old.nodes[at]
            if node >= stops or self.slots[node] != NONE:
                route.add(node)
        route.close()
        self.update(route)

    def update(self, route: Route) -> None:
        self.evaluator.price(route)
        self._take_in(route)

    def _take_in(self, route: Route) -> None:
        slot, slots, positions, stops = route.slot, self.slots, self.positions, self.problem.stops
        for at in range(i64(1), route.last):
            node = route.nodes[at]
            if node < stops:
                slots[node], positions[node] = slot, at
        self.rooms[slot] = route.room
        was = self.counted.items[slot]
        now = 2 * route.vehicle.number + i64(route.excess > 0.0) if route.stops else i64(NONE)
        if now != was:
            self.counted.items[slot] = now
            self._count(was, -1)
            self._count(now, 1)

    def _count(self, counted: i64, sign: i64) -> None:
        if counted != NONE:
            number = counted >> 1
            self.count += sign
            self.faulty += sign * (counted & 1)
            self.used[number] += sign
            if self.used[number] < self.problem.vehicles[number].count:
                self.idle.add(number)
            else:
                self.idle.discard(number)

    def keep(self, edits: Stack) -> None:
        """Make the changes for good, and append their edits."""
        self.cost += self.prize_rise
        for index in range(self.touched.size):
            slot = self.touched.items[index]
            route = self.routes[slot]
            self.cost += route.cost - self.originals[slot].cost
            self._link(route, edits)
            self._settle(route, self.originals[slot])
        for index in range(i64(0), self.flipped.size, 2):
            stop = self.flipped.items[index]
            if self.slots[stop] == NONE and self.links[stop] != UNSERVED:
                edits.push_three(stop, self.links[stop], UNSERVED)
                self.links[stop] = UNSERVED
        self._checkpoint()

    def undo(self) -> None:
        for index in range(self.flipped.size - 2, -1, -2):
            stop, slot = self.flipped.items[index], self.flipped.items[index + 1]
            self.slots[stop] = slot
        for index in range(self.touched.size):
            slot = self.touched.items[index]
            route = self.originals[slot]
            self._take_in(route)
            self._settle(route, self.routes[slot])
        self.missed = self.kept_missed
        self._checkpoint()

    def _link(self, route: Route, edits: Stack) -> None:
        stops, links = self.problem.stops, self.links
        link: i64 = END
        for at in range(route.last - 1, 0, -1):
            node = route.nodes[at]
            if node >= stops:
                link |= (node - stops + 1) << RELOAD_SHIFT
                continue
            if at == 1:
                link |= (route.vehicle.number + 1) << VEHICLE_SHIFT
            if links[node] != link:
                edits.push_three(node, links[node], link)
                links[node] = link
            link = node

    def _settle(self, route: Route, dropped: Route) -> None:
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

    def _spare_route(self) -> Route:
        if not self.spares:
            return Route(self.problem.vehicles[0], self.problem.stops)
        self.spares -= 1
        return self.spare_routes[self.spares]

    def _checkpoint(self) -> None:
        self.touched.size = self.flipped.size = 0
        self.prize_rise = self.absence_rise = 0.0
        self.kept_missed, self.kept_count = self.missed, self.count
