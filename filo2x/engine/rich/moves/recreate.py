"""Greedy insertion of requests, which gives up as soon as the result cannot be accepted."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack, zeros
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import FEW_TYPES, INSERTION_NEIGHBORS, MOST_FALLBACKS, NEARNESS
from filo2x.engine.rich.evaluator.insertion import Insertion
from filo2x.engine.rich.problem import HUGE, NONE, Problem, VehicleType
from filo2x.engine.rich.route import Route
from filo2x.engine.rich.solution import Plan
from filo2x.engine.rich.tuning import Tuning

ANY: Final = 1e24  # above the price of whatever keeps the rules, and below that of a hard breach


@final
class Recreate:
    def __init__(self, plan: Plan, rng: Rng, tuning: Tuning) -> None:
        problem = plan.problem
        self.plan = plan
        self.rng = rng
        self.insertion = Insertion(plan.evaluator)
        self.nearby_routes: i64 = tuning.nearby_routes
        self.far_routes: i64 = tuning.far_routes
        self.blink_span: i64 = tuning.blink_span
        self.vehicle: i64 = NONE  # if set, the only type that a new route may have
        self.prize_factor = 1.0  # by which prizes seem larger to an insertion than to the plan
        self.tried = Marks(0)
        self.keys = zeros(64)
        self.empty = Route(problem.vehicles[0], problem.stops)
        self.empties = vec[Route]([self.empty] * len(problem.vehicles))  # made when first needed
        self.types = Stack()
        self.favors_size = False  # whether a new vehicle is chosen by its cost for a unit of room

    def sort(self, requests: Stack) -> None:
        """Put requests in one of the problem's orders, or in a random one."""
        problem, items, count = self.plan.problem, requests.items, requests.size
        self.rng.shuffle(items, count)
        order = self.rng.below(3 * len(problem.orders) // (2 * problem.stops) + 1)
        if order * problem.stops >= len(problem.orders):
            return
        if len(self.keys) < count:
            self.keys = zeros(len(items))
        keys = self.keys
        for end in range(count):  # an insertion sort: there are few
            request, at = items[end], end
            key = problem.orders[order * problem.stops + request]
            while at > 0 and keys[at - 1] > key:
                keys[at], items[at] = keys[at - 1], items[at - 1]
                at -= 1
            keys[at], items[at] = key, request

    def run(self, requests: Stack, ceiling: float) -> bool:
        """Insert those that pay; return False once the plan's rise must pass the ceiling.

        Unless absences have a price, what is due comes before any cost.
        """
        plan, problem, insertion = self.plan, self.plan.problem, self.insertion
        is_strict = not len(plan.absence)
        hope, due = 0.0, i64(0)  # what the remaining requests could yet earn, and their weight
        for index in range(requests.size):
            hope += self._worth(problem, requests.items[index])
            due += problem.weight[requests.items[index]]
        for index in range(requests.size):
            request = requests.items[index]
            if plan.slots[request] != NONE or plan.served_rival(request) != NONE:
                hope, due = hope - self._worth(problem, request), due - problem.weight[request]
                continue
            spare = plan.kept_missed - (plan.missed - due) if is_strict else i64(0)
            hope -= self._worth(problem, request)
            bound = ceiling + hope - plan.rise() if spare == 0 else ANY
            least = bound + self._worth(problem, request)
            if spare < 0 or (least < 0.0 and not self._may_cure()):
                return False
            due -= problem.weight[request]
            bound += (self.prize_factor - 1.0) * plan.prize_share * problem.prize[request]
            must = is_strict and problem.weight[request] > 0
            insertion.reset(min(bound, ANY if must else 0.0))
            self.offer(problem, request, must and spare > 0, spare > 0)
            if insertion.request != NONE:
                self.insert()
        return True

    def _may_cure(self) -> bool:
        """Return whether a further insertion might lower the excess of a changed route."""
        plan = self.plan
        for index in range(plan.touched.size * i64(plan.faulty > 0)):
            slot = plan.touched.items[index]
            if plan.routes[slot].is_curable:
                return True
        return False

    def _worth(self, problem: Problem, request: i64) -> float:
        """Return the most that serving a request, or one of its alternatives, earns."""
        plan, prize, rival = self.plan, problem.prize[request], problem.rival[request]
        while rival != request:
            prize, rival = max(prize, problem.prize[rival]), problem.rival[rival]
        return plan.prize_share * prize + (plan.absence[request] if len(plan.absence) else 0.0)

    def offer(self, problem: Problem, request: i64, insists: bool, may_grow: bool) -> None:
        """Offer the likely places for a request and its alternatives, less what each earns.

        If it `insists` and none fits, try far more. Where the fewest routes come first, a route
        is added only as a last resort, and only if the fleet `may_grow`.
        """
        plan, insertion, member = self.plan, self.insertion, request
        while True:
            insertion.discount = self.prize_factor * plan.prize_share * problem.prize[member]
            if len(plan.absence):
                insertion.discount += plan.absence[member]
            if not problem.is_hopeless[member]:
                self._offer_routes(plan, problem, member, insists, may_grow)
            member = problem.rival[member]
            if member == request:
                return

    def _offer_routes(
        self, plan: Plan, problem: Problem, request: i64, insists: bool, may_grow: bool
    ) -> None:
        insertion = self.insertion
        self.tried.reserve(len(plan.routes) + 1)
        self.tried.clear()
        tied = problem.tied[request]
        while tied != request:
            if plan.slots[tied] != NONE:
                self._try(plan, problem, plan.slots[tied], request)
                return
            tied = problem.tied[tied]
        own = plan.touched
        for index in range(own.size):
            self._try(plan, problem, own.items[index], request)
        self._try_nearby(plan, problem, request, request)
        if len(problem.partner) and problem.partner[request] != NONE:
            self._try_nearby(plan, problem, request, problem.partner[request])
        self._try_any(plan, problem, request, self.far_routes)
        is_free = not problem.counts_routes or plan.count < plan.kept_count or len(plan.absence) > 0
        if is_free and insertion.delta + insertion.discount > problem.least_alone[request]:
            self._try_new(plan, problem, request, FEW_TYPES)
        if insertion.request == NONE and insists:
            self._try_any(plan, problem, request, MOST_FALLBACKS)
        if insertion.request == NONE and ((insists and is_free) or (may_grow and not is_free)):
            self._try_new(plan, problem, request, MOST_FALLBACKS)

    def _try_nearby(self, plan: Plan, problem: Problem, request: i64, stop: i64) -> None:
        """Try the routes of a stop's neighbours, until those are too far to be beside the best."""
        insertion, tried, left = self.insertion, self.tried, self.nearby_routes
        room = plan.evaluator.least_room(request, insertion.delta + insertion.discount)
        row = stop * problem.degree
        for at in range(row, row + min(i64(INSERTION_NEIGHBORS), problem.degree)):
            if NEARNESS * problem.proximity[at] > insertion.delta + insertion.discount:
                break
            other = i64(problem.neighbors[at])
            slot = plan.slots[other]
            if (plan.rooms[slot] >= room) & (not tried.has(slot)):  # one branch, and a rare one
                self._try(plan, problem, slot, request)
                left -= 1
                if not left:
                    break

    def _try_any(self, plan: Plan, problem: Problem, request: i64, most: i64) -> None:
        active = plan.active
        at = self.rng.below(active.size)
        for _step in range(min(most, active.size)):
            at = at + 1 if at + 1 < active.size else i64(0)
            self._try(plan, problem, active.items[at], request)

    def _try(self, plan: Plan, problem: Problem, slot: i64, request: i64) -> None:
        if self.tried.add(slot):
            route = plan.routes[slot]
            if route.stops:
                self.insertion.blink = self.rng.below(max(self.blink_span, route.last + 1))
                self.insertion.offer(problem, route, request)

    def _try_new(self, plan: Plan, problem: Problem, request: i64, most: i64) -> None:
        idle, types = plan.idle, self.types
        if plan.count >= plan.max_routes or not idle.size:
            return
        if self.vehicle != NONE:
            self.offer_new(problem.vehicles[self.vehicle], request)
            return
        types.size = 0
        for index in range(min(plan.touched.size, most) * i64(idle.size > most)):
            types.push(plan.routes[plan.touched.items[index]].vehicle.number)
        at = self.rng.below(idle.size)
        for _step in range(min(most, idle.size)):
            at = at + 1 if at + 1 < idle.size else i64(0)
            types.push(idle.items[at])
        if self.favors_size and types.size > 1:
            self.offer_new(self._best_for_its_room(plan, problem, request), request)
            if self.insertion.request != NONE:
                return
        for index in range(types.size):
            self.offer_new(problem.vehicles[types.items[index]], request)

    def _best_for_its_room(self, plan: Plan, problem: Problem, request: i64) -> VehicleType:
        best, least, place = problem.vehicles[self.types.items[0]], HUGE, problem.place[request]
        for index in range(self.types.size):
            vehicle = problem.vehicles[self.types.items[index]]
            away = problem.arc(vehicle.cost_table, place, problem.place[vehicle.end])
            away += problem.arc_into(vehicle, problem.place[vehicle.start], place)
            price = (vehicle.fixed_cost + vehicle.arc_rate * away) / (vehicle.room + 1e-300)
            if price < least and plan.may_open(vehicle):
                best, least = vehicle, price
        return best

    def offer_new(self, vehicle: VehicleType, request: i64) -> None:
        plan, number = self.plan, vehicle.number
        if plan.may_open(vehicle):
            route = self.empties[number]
            if route is self.empty:
                self.empties[number] = route = Route(vehicle, plan.problem.stops)
                route.begin(vehicle)
                route.close()
                plan.evaluator.price(route)
            self.insertion.blink = NONE
            self.insertion.offer(plan.problem, route, request)

    def insert(self) -> Route:
        """Make the best insertion that was offered, and return its route."""
        plan, problem, insertion = self.plan, self.plan.problem, self.insertion
        if insertion.route.slot == NONE:
            route = plan.open(insertion.route.vehicle)
            route.close()
        else:
            route = plan.edit(insertion.route.slot)
        insertion.write(route)
        if insertion.node < problem.stops:
            plan.serve(insertion.node, route.slot)
        if 0 <= insertion.second < problem.stops:
            plan.serve(insertion.second, route.slot)
        plan.update(route)
        return route

    def insert_into(self, route: Route, request: i64) -> bool:
        """Serve a request on one route, at any cost, if the evaluator's penalty allows it."""
        insertion = self.insertion
        if not self.plan.is_wanted(request):
            return False
        insertion.reset(ANY)
        insertion.blink, insertion.discount = NONE, 0.0
        insertion.offer(self.plan.problem, route, request)
        if insertion.request != NONE:
            self.insert()
        return insertion.request != NONE

    def insert_alone(self, vehicle: VehicleType, request: i64) -> i64:
        """Open a route for a request, at any cost. Return its slot, or `NONE`."""
        insertion = self.insertion
        insertion.reset(ANY)
        insertion.discount = 0.0
        if self.plan.is_wanted(request):
            self.offer_new(vehicle, request)
        return i64(NONE) if insertion.request == NONE else self.insert().slot

    def insert_anywhere(self, request: i64) -> None:
        """Put a request at a random position of a random route, whatever rule that breaks.

        Where roads are missing or one-way, the places that make a good route together can each
        be a bad one alone.
        """
        plan, problem, rng = self.plan, self.plan.problem, self.rng
        for _step in range(rng.below(4)):
            request = problem.rival[request]
        if not plan.is_wanted(request):
            return
        slot = plan.slots[
            problem.neighbor(request, rng.below(problem.degree)) if problem.degree else request
        ]
        if slot != NONE and rng.below(4):
            route = plan.edit(slot)
        elif plan.idle.size and plan.count < plan.max_routes:
            route = plan.open(problem.vehicles[plan.idle.items[rng.below(plan.idle.size)]])
            route.close()
        else:
            return
        at = 1 + rng.below(route.last)
        if len(problem.partner) and problem.partner[request] != NONE:
            route.insert(at + rng.below(route.last + 1 - at), problem.partner[request])
            plan.serve(problem.partner[request], route.slot)
        route.insert(at, request)
        plan.serve(request, route.slot)
        plan.update(route)
