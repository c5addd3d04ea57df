"""This module is the recreate step: greedy insertion of requests, with an early abort."""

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

# A bound that allows any insertion but one that violates a hard rule: it is above every real cost,
# and below `HARD_PENALTY` times any excess.
ANY: Final = 1e24


@final
class Recreate:
    """A `RichRecreate` inserts requests one by one, each at the cheapest position that it tries.

    Its `offer` methods only look for positions, and `insertion` remembers the best of them. Its
    `insert` methods change the solution. `RichTuning` describes the settings.
    """

    def __init__(self, solution: Plan, rng: Rng, tuning: Tuning) -> None:
        problem = solution.problem
        self.plan = solution
        self.rng = rng
        self.insertion = Insertion(solution.evaluator)
        self.nearby_routes: i64 = tuning.nearby_routes
        self.far_routes: i64 = tuning.far_routes
        self.blink_span: i64 = tuning.blink_span
        self.vehicle: i64 = NONE  # the only vehicle type that a new route may have, or `NONE`
        self.prize_factor = 1.0  # inflates prizes in insertions, but not in the solution's cost
        self.tried = Marks(0)  # the slots already tried for the current request
        self.keys = zeros(64)  # scratch space for `sort`
        # Marks the entries of `empty_routes` that have not been made yet.
        self.empty = Route(problem.vehicles[0], problem.stops)
        # By vehicle type, an evaluated route with no stops.
        self.empties = vec[Route]([self.empty] * len(problem.vehicles))
        self.types = Stack()  # scratch space for the vehicle types to try for a new route
        # Whether a new route first tries the type that is cheapest per unit of capacity.
        self.favors_size = False

    def sort(self, requests: Stack) -> None:
        """Reorder `requests` in place: by one of the problem's sort keys, or else at random."""
        problem, items, count = self.plan.problem, requests.items, requests.size
        self.rng.shuffle(items, count)
        order = self.rng.below(3 * len(problem.orders) // (2 * problem.stops) + 1)
        if order * problem.stops >= len(problem.orders):
            return
        if len(self.keys) < count:
            self.keys = zeros(len(items))
        keys = self.keys
        for end in range(count):  # an insertion sort, as there are few requests
            request, index = items[end], end
            key = problem.orders[order * problem.stops + request]
            while index > 0 and keys[index - 1] > key:
                keys[index], items[index] = keys[index - 1], items[index - 1]
                index -= 1
            keys[index], items[index] = key, request

    def run(self, requests: Stack, threshold: float) -> bool:
        """Insert the requests in their order; return False as soon as the result must be rejected.

        It must be rejected if it will miss more weight than the kept solution, or miss the same
        weight while the penalised cost rises by more than `threshold`. A required request is
        inserted at any cost within that limit, and an optional one only for less than its prize.
        While absence costs are in force, every request is optional, and earns its absence cost.
        Requests that fit nowhere stay unserved.
        """
        solution, problem, insertion = self.plan, self.plan.problem, self.insertion
        by_rank = not len(solution.absence)
        reward, weight = 0.0, i64(0)  # both are sums over the requests that remain
        for index in range(requests.size):
            reward += self._max_reward(problem, requests.items[index])
            weight += problem.weight[requests.items[index]]
        for index in range(requests.size):
            request = requests.items[index]
            if solution.slots[request] != NONE or solution.served_rival(request) != NONE:
                reward, weight = (
                    reward - self._max_reward(problem, request),
                    weight - problem.weight[request],
                )
                continue
            # By how much the missed weight improves if all remaining requests are inserted.
            margin = solution.kept_missed - (solution.missed - weight) if by_rank else i64(0)
            reward -= self._max_reward(problem, request)
            bound = threshold + reward - solution.rise() if margin == 0 else ANY
            headroom = bound + self._max_reward(problem, request)
            if margin < 0 or (headroom < 0.0 and not self._may_reduce_excess()):
                return False
            weight -= problem.weight[request]
            bound += (self.prize_factor - 1.0) * solution.prize_share * problem.prize[request]
            is_required = by_rank and problem.weight[request] > 0
            insertion.reset(min(bound, ANY if is_required else 0.0))
            self.offer(problem, request, is_required and margin > 0, margin > 0)
            if insertion.request != NONE:
                self.insert()
        return True

    def _may_reduce_excess(self) -> bool:
        """Return whether a further insertion might lower the excess of a changed route."""
        solution = self.plan
        for index in range(solution.touched.size * i64(solution.faulty > 0)):
            slot = solution.touched.items[index]
            if solution.routes[slot].is_curable:
                return True
        return False

    def _max_reward(self, problem: Problem, request: i64) -> float:
        """Return the top scaled prize of a request and its alternatives, plus its absence cost."""
        solution, prize, member = self.plan, problem.prize[request], problem.rival[request]
        while member != request:
            prize, member = max(prize, problem.prize[member]), problem.rival[member]
        return solution.prize_share * prize + (
            solution.absence[request] if len(solution.absence) else 0.0
        )

    def offer(self, problem: Problem, request: i64, exhaustive: bool, may_add: bool) -> None:
        """Offer to `insertion` the likely positions for a request and for each of its alternatives.

        A position's cost is reduced by the prize and the absence cost that it earns. With
        `exhaustive`, far more routes and vehicle types are tried if no position is found. Where
        routes are minimised, a route beyond their number in the kept solution is tried only as a
        last resort, and only with `may_add`.
        """
        solution, insertion, member = self.plan, self.insertion, request
        while True:
            insertion.discount = self.prize_factor * solution.prize_share * problem.prize[member]
            if len(solution.absence):
                insertion.discount += solution.absence[member]
            if not problem.is_hopeless[member]:
                self._offer_routes(solution, problem, member, exhaustive, may_add)
            member = problem.rival[member]
            if member == request:
                return

    def _offer_routes(
        self, solution: Plan, problem: Problem, request: i64, exhaustive: bool, may_add: bool
    ) -> None:
        """Offer to `insertion` the positions for one request in the routes that are likely to suit.

        If a stop linked to the request is served, only that stop's route is tried. Otherwise these
        are tried: the changed routes, the neighbours' routes, a few random routes and new routes.
        `offer` describes the two flags.
        """
        insertion = self.insertion
        self.tried.reserve(len(solution.routes) + 1)
        self.tried.clear()
        linked = problem.tied[request]
        while linked != request:
            if solution.slots[linked] != NONE:
                self._offer_slot(solution, problem, solution.slots[linked], request)
                return
            linked = problem.tied[linked]
        touched = solution.touched
        for index in range(touched.size):
            self._offer_slot(solution, problem, touched.items[index], request)
        self._offer_nearby(solution, problem, request, request)
        if len(problem.partner) and problem.partner[request] != NONE:
            self._offer_nearby(solution, problem, request, problem.partner[request])
        self._offer_random(solution, problem, request, self.far_routes)
        may_open = (
            not problem.counts_routes
            or solution.count < solution.kept_count
            or len(solution.absence) > 0
        )
        if may_open and insertion.delta + insertion.discount > problem.least_alone[request]:
            self._offer_new_routes(solution, problem, request, FEW_TYPES)
        if insertion.request == NONE and exhaustive:
            self._offer_random(solution, problem, request, MOST_FALLBACKS)
        if insertion.request == NONE and ((exhaustive and may_open) or (may_add and not may_open)):
            self._offer_new_routes(solution, problem, request, MOST_FALLBACKS)

    def _offer_nearby(self, solution: Plan, problem: Problem, request: i64, stop: i64) -> None:
        """Offer a request to up to `nearby_routes` routes that serve neighbours of `stop`.

        Routes with too little capacity are skipped. The search ends at the first neighbour that is
        too far away for an insertion beside it to beat the best.
        """
        insertion, tried, remaining = self.insertion, self.tried, self.nearby_routes
        capacity = solution.evaluator.least_room(request, insertion.delta + insertion.discount)
        row = stop * problem.degree
        for entry in range(row, row + min(i64(INSERTION_NEIGHBORS), problem.degree)):
            if NEARNESS * problem.proximity[entry] > insertion.delta + insertion.discount:
                break
            neighbor = i64(problem.neighbors[entry])
            slot = solution.slots[neighbor]
            # `&` makes this a single branch, which is rarely taken.
            if (solution.rooms[slot] >= capacity) & (not tried.has(slot)):
                self._offer_slot(solution, problem, slot, request)
                remaining -= 1
                if not remaining:
                    break

    def _offer_random(
        self, solution: Plan, problem: Problem, request: i64, max_routes: i64
    ) -> None:
        """Offer a request to up to `max_routes` routes, starting from a random one."""
        active = solution.active
        index = self.rng.below(active.size)
        for _step in range(min(max_routes, active.size)):
            index = index + 1 if index + 1 < active.size else i64(0)
            self._offer_slot(solution, problem, active.items[index], request)

    def _offer_slot(self, solution: Plan, problem: Problem, slot: i64, request: i64) -> None:
        """Offer a request to the route in `slot`, unless that is empty or was tried already.

        One random position of the route may be skipped, which is SISR's blink.
        """
        if self.tried.add(slot):
            route = solution.routes[slot]
            if route.stops:
                self.insertion.blink = self.rng.below(max(self.blink_span, route.last + 1))
                self.insertion.offer(problem, route, request)

    def _offer_new_routes(
        self, solution: Plan, problem: Problem, request: i64, max_types: i64
    ) -> None:
        """Offer a request a new route with each of up to `max_types` available vehicle types.

        If more types are available, those of the changed routes are tried too. If `forced_type` is
        set, only that type is tried.
        """
        available, types = solution.idle, self.types
        if solution.count >= solution.max_routes or not available.size:
            return
        if self.vehicle != NONE:
            self.offer_new(problem.vehicles[self.vehicle], request)
            return
        types.size = 0
        for index in range(min(solution.touched.size, max_types) * i64(available.size > max_types)):
            types.push(solution.routes[solution.touched.items[index]].vehicle.number)
        cursor = self.rng.below(available.size)
        for _step in range(min(max_types, available.size)):
            cursor = cursor + 1 if cursor + 1 < available.size else i64(0)
            types.push(available.items[cursor])
        if self.favors_size and types.size > 1:
            self.offer_new(self._cheapest_per_capacity(solution, problem, request), request)
            if self.insertion.request != NONE:
                return
        for index in range(types.size):
            self.offer_new(problem.vehicles[types.items[index]], request)

    def _cheapest_per_capacity(self, solution: Plan, problem: Problem, request: i64) -> VehicleType:
        """Return the candidate type whose trip to a request costs least per unit of capacity."""
        best, min_cost, place = problem.vehicles[self.types.items[0]], HUGE, problem.place[request]
        for index in range(self.types.size):
            vehicle = problem.vehicles[self.types.items[index]]
            arcs = problem.arc(vehicle.cost_table, place, problem.place[vehicle.end])
            arcs += problem.arc_into(vehicle, problem.place[vehicle.start], place)
            cost = (vehicle.fixed_cost + vehicle.arc_rate * arcs) / (vehicle.room + 1e-300)
            if cost < min_cost and solution.may_open(vehicle):
                best, min_cost = vehicle, cost
        return best

    def offer_new(self, vehicle: VehicleType, request: i64) -> None:
        """Offer to `insertion` a new route for a request, if the vehicle type may open one."""
        solution, type_index = self.plan, vehicle.number
        if solution.may_open(vehicle):
            route = self.empties[type_index]
            if route is self.empty:
                self.empties[type_index] = route = Route(vehicle, solution.problem.stops)
                route.begin(vehicle)
                route.close()
                solution.evaluator.price(route)
            self.insertion.blink = NONE
            self.insertion.offer(solution.problem, route, request)

    def insert(self) -> Route:
        """Apply the best insertion that was offered, and return the changed route."""
        solution, problem, insertion = self.plan, self.plan.problem, self.insertion
        if insertion.route.slot == NONE:
            route = solution.open(insertion.route.vehicle)
            route.close()
        else:
            route = solution.edit(insertion.route.slot)
        insertion.write(route)
        if insertion.node < problem.stops:
            solution.serve(insertion.node, route.slot)
        if 0 <= insertion.second < problem.stops:
            solution.serve(insertion.second, route.slot)
        solution.update(route)
        return route

    def insert_into(self, route: Route, request: i64) -> bool:
        """Insert a request at its cheapest position in `route`, and return whether that worked.

        Any cost is accepted, but not the violation of a hard rule.
        """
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
        """Open a route that serves only this request, at any cost. Return its slot, or `NONE`."""
        insertion = self.insertion
        insertion.reset(ANY)
        insertion.discount = 0.0
        if self.plan.is_wanted(request):
            self.offer_new(vehicle, request)
        return i64(NONE) if insertion.request == NONE else self.insert().slot

    def insert_anywhere(self, request: i64) -> None:
        """Insert a request, or an alternative, at a random position, whatever rule that violates.

        The route is that of a random neighbour, or a new one; if neither is possible, nothing
        happens. This helps where roads are missing or one-way: insertions that make a good route
        together can each be bad alone.
        """
        solution, problem, rng = self.plan, self.plan.problem, self.rng
        for _step in range(rng.below(4)):
            request = problem.rival[request]
        if not solution.is_wanted(request):
            return
        slot = solution.slots[
            problem.neighbor(request, rng.below(problem.degree)) if problem.degree else request
        ]
        if slot != NONE and rng.below(4):
            route = solution.edit(slot)
        elif solution.idle.size and solution.count < solution.max_routes:
            route = solution.open(
                problem.vehicles[solution.idle.items[rng.below(solution.idle.size)]]
            )
            route.close()
        else:
            return
        position = 1 + rng.below(route.last)
        if len(problem.partner) and problem.partner[request] != NONE:
            route.insert(position + rng.below(route.last + 1 - position), problem.partner[request])
            solution.serve(problem.partner[request], route.slot)
        route.insert(position, request)
        solution.serve(request, route.slot)
        solution.update(route)
