"""This module is the recreate step: greedy insertion of requests, with an early abort."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack, zeros
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich import constants
from filo2x.engine.rich.evaluator.best_insertion import ANY_COST
from filo2x.engine.rich.evaluator.insertion import RichInsertion
from filo2x.engine.rich.moves.shared_ends import SharedEnds
from filo2x.engine.rich.moves.splitting import Splitter
from filo2x.engine.rich.problem import HUGE, NONE, RichProblem, RichVehicleType
from filo2x.engine.rich.route import RichRoute
from filo2x.engine.rich.solution import RichSolution
from filo2x.engine.rich.tuning import RichTuning


@final
class RichRecreate:
    """A `RichRecreate` inserts requests one by one, each at the cheapest position that it tries.

    Its `offer` methods only look for positions, and `insertion` remembers the best of them. Its
    `insert` methods change the solution. `RichTuning` describes the settings.
    """

    def __init__(self, solution: RichSolution, rng: Rng, tuning: RichTuning) -> None:
        self.solution = solution
        self.rng = rng
        self.insertion = RichInsertion(solution.evaluator)
        self.nearby_routes: i64 = tuning.nearby_routes
        self.random_routes: i64 = tuning.random_routes
        self.blink_period: i64 = tuning.blink_period
        self.fill_share = tuning.fill_share
        self.trusts_estimates = (
            not solution.has_parts
        )  # whether `run` confirms only the best estimate
        self.forced_type: i64 = NONE  # the only vehicle type that a new route may have, or `NONE`
        self.prize_factor = 1.0  # inflates prizes in insertions, but not in the solution's cost
        self.tried = Marks(0)  # the slots already tried for the current request
        self.sort_keys = zeros(64)  # scratch space for `sort`
        self.splitter = Splitter(solution, rng, tuning)
        self.shared_ends = SharedEnds(solution, rng)
        self.has_shared_ends = len(solution.problem.shared_end) > 0
        self.candidate_types = Stack()  # scratch space for the vehicle types to try for a new route
        # Whether a new route first tries the type that is cheapest per unit of capacity.
        self.favors_capacity = False
        # The most routes, and vehicle types, that are tried if nothing else fits.
        self.max_fallbacks: i64 = constants.MAX_FALLBACKS
        # By slot: the work of the first-fit offers that found no position.
        self.failed_work = Stack()

    def sort(self, requests: Stack) -> None:
        """Reorder `requests` in place: by one of the problem's sort keys, or else at random.

        During the feasibility search, half of the orders put the highest absence cost first.
        """
        problem, items, count = self.solution.problem, requests.items, requests.size
        absence_costs = self.solution.absence_costs
        self.rng.shuffle(items, count)
        by_absence = len(absence_costs) > 0 and not problem.strict_backhauls and self.rng.coin()
        order = self.rng.below(3 * len(problem.sort_keys) // (2 * problem.num_stops) + 1)
        if order * problem.num_stops >= len(problem.sort_keys):
            if not (problem.strict_backhauls or by_absence):
                return
            order = 0  # A pickup needs a delivery before it, and the keys see to that.
        if len(self.sort_keys) < count:
            self.sort_keys = zeros(len(items))
        keys = self.sort_keys
        for end in range(count):  # an insertion sort, as there are few requests
            request, index = items[end], end
            key = problem.sort_keys[order * problem.num_stops + request]
            key = -absence_costs[request] if by_absence else key
            while index > 0 and keys[index - 1] > key:
                keys[index], items[index] = keys[index - 1], items[index - 1]
                index -= 1
            keys[index], items[index] = key, request

    def run(self, requests: Stack, threshold: float) -> bool:
        """Insert the requests in their order; return False as soon as the result must be rejected.

        It must be rejected if its unserved requests will have more total importance than those of
        the solution before this iteration, or as much while the penalised cost rises by more than
        `threshold`. A required request is inserted at any cost within that limit, and an optional
        one only for less than its prize. During the feasibility search, every request is optional,
        and earns its absence cost (the cost of leaving it unserved). A request is skipped if it or
        an alternative is served. Requests that fit nowhere stay unserved. A slow recreate also
        returns False once the search is over.
        """
        solution, problem, insertion = self.solution, self.solution.problem, self.insertion
        by_rank, work_before = not len(solution.absence_costs), solution.evaluator.work
        self.splitter.fills_up = len(problem.next_part) > 0 and self.rng.uniform() < self.fill_share
        reward, weight = 0.0, i64(0)  # both are sums over the requests that remain
        for index in range(requests.size):
            reward += self._max_reward(problem, requests.items[index])
            weight += problem.max_weight[requests.items[index]]
        for index in range(requests.size):
            request = requests.items[index]
            if solution.slots[request] != NONE or solution.served_alternative(request) != NONE:
                reward -= self._max_reward(problem, request)
                weight -= problem.max_weight[request]
                continue
            # By how much the missed weight improves if all remaining requests are inserted.
            min_missed = solution.missed_weight - weight
            margin = solution.kept_missed_weight - min_missed if by_rank else i64(0)
            reward -= self._max_reward(problem, request)
            bound = threshold + reward - solution.penalised_delta() if margin == 0 else ANY_COST
            headroom = bound + self._max_reward(problem, request)
            if margin < 0 or (headroom < 0.0 and not self._may_reduce_excess()):
                return False
            if solution.must_abort(work_before):
                return False
            weight -= problem.max_weight[request]
            bound += (self.prize_factor - 1.0) * solution.prize_scale * problem.prize[request]
            is_required = by_rank and problem.max_weight[request] > 0
            bound = min(bound, ANY_COST if is_required else 0.0)
            insertion.reset(bound)
            insertion.trusts_estimates = self.trusts_estimates
            self.offer(problem, request, is_required and margin > 0, margin > 0)
            if not insertion.confirm(bound):
                self.offer(problem, request, is_required and margin > 0, margin > 0)
            if insertion.request != NONE:
                self.insert()
        return True

    def _may_reduce_excess(self) -> bool:
        """Return whether a further insertion might lower the excess of a changed route."""
        solution = self.solution
        for index in range(solution.touched_slots.size * i64(solution.num_infeasible_routes > 0)):
            slot = solution.touched_slots.items[index]
            if solution.routes[slot].insertion_may_reduce_excess:
                return True
        return False

    def _max_reward(self, problem: RichProblem, request: i64) -> float:
        """Return the top scaled prize of a request and its alternatives, plus its absence cost.

        Alternatives are requests of which at most one may be served. An absence cost is the
        feasibility search's cost of leaving a request unserved, and is 0 outside that search.
        """
        solution = self.solution
        prize, member = problem.prize[request], problem.next_in_group[request]
        while member != request:
            prize, member = max(prize, problem.prize[member]), problem.next_in_group[member]
        absence_cost = solution.absence_costs[request] if len(solution.absence_costs) else 0.0
        return solution.prize_scale * prize + absence_cost

    def offer(self, problem: RichProblem, request: i64, exhaustive: bool, may_add: bool) -> None:
        """Offer to `insertion` the likely positions for a request and for each of its alternatives.

        A position's cost is reduced by the prize and by any absence cost (the feasibility search's
        cost of leaving the request unserved). Requests that no solution can serve are skipped. With
        `exhaustive`, far more routes and vehicle types are tried if no position is found. Where
        routes are minimised, a route beyond their number before this iteration is tried only as a
        last resort, and only with `may_add`. An alternative of lower weight is offered only if none
        of a higher weight has found a position.
        """
        solution, insertion, member = self.solution, self.insertion, request
        if problem.next_in_group[request] == request:
            self._offer_routes(solution, problem, request, exhaustive, may_add)
            return
        weight, next_weight = problem.max_weight[request], i64(NONE)
        while weight != NONE:
            if problem.weight[member] < weight:
                next_weight = max(next_weight, problem.weight[member])
            elif problem.weight[member] == weight:
                self._offer_routes(solution, problem, member, exhaustive, may_add)
            member = problem.next_in_group[member]
            if member == request:
                found = insertion.request
                if found != NONE and problem.weight[found] >= weight:
                    return
                weight, next_weight = next_weight, i64(NONE)

    def _offer_routes(
        self,
        solution: RichSolution,
        problem: RichProblem,
        request: i64,
        exhaustive: bool,
        may_add: bool,
    ) -> None:
        """Offer to `insertion` the positions for one request in the routes that are likely to suit.

        If a stop that a shipment or a precedence ties to the request is served, only that stop's
        route is tried. Otherwise these are tried: the changed routes, the neighbours' routes, a few
        random routes and new routes. With `exhaustive`, far more routes and vehicle types are tried
        if no position is found. Where routes are minimised, `may_add` allows one more route than
        there were before this iteration, as a last resort. An order that may be split is also
        offered in parts.
        """
        insertion = self.insertion
        insertion.discount = self.prize_factor * solution.prize_scale * problem.prize[request]
        if len(solution.absence_costs):
            insertion.discount += solution.absence_costs[request]
        if problem.is_unserviceable[request]:
            return
        self.tried.reserve(len(solution.routes) + 1)
        self.tried.clear()
        linked = solution.served_linked(request)
        if linked != NONE:
            self._offer_slot(solution, problem, solution.slots[linked], request)
            return
        touched = solution.touched_slots
        for index in range(touched.size):
            self._offer_slot(solution, problem, touched.items[index], request)
        self._offer_nearby(solution, problem, request, request)
        if len(problem.partner) and problem.partner[request] != NONE:
            self._offer_nearby(solution, problem, request, problem.partner[request])
        self._offer_random(solution, problem, request, self.random_routes)
        is_capped = problem.minimizes_routes and not len(solution.absence_costs)
        may_open = not is_capped or solution.num_routes < solution.kept_num_routes
        new_route_cost = problem.min_singleton_cost[request] + solution.route_surcharge
        if may_open and insertion.delta + insertion.discount > new_route_cost:
            self._offer_new_routes(solution, problem, request, constants.NEW_ROUTE_TYPES)
        if insertion.request == NONE and exhaustive:
            self._offer_random(solution, problem, request, self.max_fallbacks)
        if insertion.request == NONE and ((exhaustive and may_open) or (may_add and not may_open)):
            self._offer_new_routes(solution, problem, request, self.max_fallbacks)
        if problem.may_split(request):
            self.splitter.offer(insertion, request, exhaustive, may_open or may_add)

    def _offer_nearby(
        self, solution: RichSolution, problem: RichProblem, request: i64, stop: i64
    ) -> None:
        """Offer a request to up to `nearby_routes` routes that serve neighbours of `stop`.

        Routes with too little capacity are skipped. The search ends at the first neighbour that is
        too far away for an insertion beside it to beat the best.
        """
        insertion, tried, remaining = self.insertion, self.tried, self.nearby_routes
        budget = insertion.delta + insertion.discount
        capacity = solution.evaluator.required_capacity(request, budget)
        row, count = stop * problem.num_neighbors, i64(constants.INSERTION_NEIGHBORS)
        for entry in range(row, row + min(count, problem.num_neighbors)):
            min_cost = constants.PROXIMITY_FACTOR * problem.proximity[entry]
            if min_cost > insertion.delta + insertion.discount:
                break
            neighbor = i64(problem.neighbors[entry])
            slot = solution.slots[neighbor]
            # `&` makes this a single branch, which is rarely taken.
            if (solution.residual_capacities[slot] >= capacity) & (not tried.has(slot)):
                self._offer_slot(solution, problem, slot, request)
                remaining -= 1
                if not remaining:
                    break

    def _offer_random(
        self, solution: RichSolution, problem: RichProblem, request: i64, max_routes: i64
    ) -> None:
        """Offer a request to up to `max_routes` routes that may serve it, from a random one on.

        If all routes but one are barred, that one is tried even if first-fit insertion closed it.
        """
        active, evaluator, insertion = solution.active_slots, solution.evaluator, self.insertion
        index, num_barred, last_slot = self.rng.below(active.size), i64(0), i64(NONE)
        for step in range(active.size):
            if step - num_barred >= max_routes:
                break
            index = index + 1 if index + 1 < active.size else i64(0)
            slot = active.items[index]
            if evaluator.may_serve(solution.routes[slot].vehicle, request):
                self._offer_slot(solution, problem, slot, request)
                last_slot = slot
            else:
                num_barred += 1
        evaluator.work += num_barred
        if insertion.takes_first_fit and insertion.request == NONE and last_slot != NONE:
            if 0 < num_barred == active.size - 1 and self.is_closed(solution.routes[last_slot]):
                insertion.offer(problem, solution.routes[last_slot], request)

    def _offer_slot(
        self, solution: RichSolution, problem: RichProblem, slot: i64, request: i64
    ) -> None:
        """Offer a request to the route in `slot`, unless that is empty or was tried already.

        The slot is marked as tried, and `insertion` remembers the best position. One random
        position of the route may be skipped, which is SISR's blink.
        """
        if self.tried.add(slot):
            route = solution.routes[slot]
            if self.insertion.takes_first_fit:
                self._offer_first_fit(problem, route, request)
            elif route.num_stops:
                self.insertion.blink = self.rng.below(max(self.blink_period, route.last + 1))
                self.insertion.offer(problem, route, request)

    def _offer_first_fit(self, problem: RichProblem, route: RichRoute, request: i64) -> None:
        """Offer a request to a route, unless it has a position already or the route is closed."""
        insertion, evaluator = self.insertion, self.solution.evaluator
        if insertion.request == NONE and route.num_stops and not self.is_closed(route):
            work_before, insertion.blink = evaluator.work, i64(NONE)
            insertion.offer(problem, route, request)
            if insertion.request == NONE:
                self.count_failure(route, evaluator.work - work_before)

    def count_failure(self, route: RichRoute, work: i64) -> None:
        """Record that `work` was spent in vain on a route, unless that was only a quick test."""
        while self.failed_work.size <= route.slot:
            self.failed_work.push(0)
        if work > constants.QUICK_TEST_WORK:
            self.failed_work.items[route.slot] += work

    def is_closed(self, route: RichRoute) -> bool:
        """Return whether so much work has failed on a route that first-fit insertion skips it."""
        if route.slot >= self.failed_work.size:
            return False
        return self.failed_work.items[route.slot] > constants.FAILED_WORK_PER_STOP * route.num_stops

    def _offer_new_routes(
        self, solution: RichSolution, problem: RichProblem, request: i64, max_types: i64
    ) -> None:
        """Offer a request a new route with each of up to `max_types` available vehicle types.

        Only types that may serve the request count. If more types are available, those of the
        changed routes are tried too. If `forced_type` is set, only that type is tried. With
        `favors_capacity`, the type that is cheapest per unit of capacity is tried first, and the
        others only if there is still no insertion. Nothing is tried once the solution has
        `max_routes` routes.
        """
        available, types = solution.available_types, self.candidate_types
        if solution.num_routes >= solution.max_routes or not available.size:
            return
        if self.forced_type != NONE:
            self.offer_new_route(problem.vehicle_types[self.forced_type], request)
            return
        types.size = 0
        if available.size > max_types:
            for index in range(min(solution.touched_slots.size, max_types)):
                types.push(solution.routes[solution.touched_slots.items[index]].vehicle.index)
        cursor, max_size = self.rng.below(available.size), types.size + max_types
        for _step in range(available.size):
            cursor = cursor + 1 if cursor + 1 < available.size else i64(0)
            type_index = available.items[cursor]
            if not solution.evaluator.may_serve(problem.vehicle_types[type_index], request):
                solution.evaluator.work += 1
                continue
            types.push(type_index)
            if types.size == max_size:
                break
        if self.favors_capacity and types.size > 1:
            self.offer_new_route(self._cheapest_per_capacity(solution, problem, request), request)
            if self.insertion.request != NONE:
                return
        for index in range(types.size):
            self.offer_new_route(problem.vehicle_types[types.items[index]], request)
            if self.insertion.takes_first_fit and self.insertion.request != NONE:
                return

    def _cheapest_per_capacity(
        self, solution: RichSolution, problem: RichProblem, request: i64
    ) -> RichVehicleType:
        """Return the candidate type whose trip to a request costs least per unit of capacity.

        The candidates are the vehicle types in `candidate_types`, and the cost includes the fixed
        cost. Types that may not open a route are skipped; if none may, the first is returned.
        """
        best, min_cost = problem.vehicle_types[self.candidate_types.items[0]], HUGE
        place = problem.place[request]
        for index in range(self.candidate_types.size):
            vehicle = problem.vehicle_types[self.candidate_types.items[index]]
            arcs = problem.arc(vehicle.cost_table, place, problem.place[vehicle.end])
            arcs += problem.arc_into(vehicle, problem.place[vehicle.start], place)
            cost = (vehicle.fixed_cost + vehicle.arc_rate * arcs) / (vehicle.max_demand + 1e-300)
            if cost < min_cost and solution.may_open(vehicle):
                best, min_cost = vehicle, cost
        return best

    def offer_new_route(self, vehicle: RichVehicleType, request: i64) -> None:
        """Offer to `insertion` a new route for a request, if the vehicle type may open one."""
        solution = self.solution
        if solution.may_open(vehicle):
            self.insertion.blink = NONE
            discount = self.insertion.discount
            self.insertion.discount -= solution.route_surcharge
            self.insertion.offer(solution.problem, solution.empty_route(vehicle), request)
            self.insertion.discount = discount

    def insert(self) -> i64:
        """Apply the best insertion that was offered, and return the changed route's slot.

        There must be one. It may open a new route. If it splits an order, the result is `NONE`, and
        the order stays unserved in the rare case that its parts do not all fit.
        """
        if self.insertion.node == NONE:
            self.splitter.insert(self.insertion.request)
            return NONE
        slot = self.solution.insert(self.insertion).slot
        if self.has_shared_ends:
            self.shared_ends.after_insertion(self.insertion.request)
        return slot

    def insert_into(self, route: RichRoute, request: i64) -> bool:
        """Insert a request at its cheapest position in `route`, and return whether that worked.

        Any cost is accepted, but not the violation of a hard rule. This resets `insertion`, with
        its `blink` and `discount`. The result is also False if the request or an alternative is
        already served.
        """
        insertion = self.insertion
        if not self.solution.is_insertable(request):
            return False
        insertion.reset(ANY_COST)
        insertion.blink, insertion.discount = NONE, 0.0
        insertion.offer(self.solution.problem, route, request)
        if insertion.request != NONE:
            self.insert()
        return insertion.request != NONE

    def insert_alone(self, type_index: i64, request: i64) -> i64:
        """Open a route of a vehicle type that serves only this request, at any cost.

        Return its slot, or `NONE` if that is impossible or `type_index` is `NONE`. No hard rule may
        be violated. This resets `insertion`, with its `discount`.
        """
        insertion = self.insertion
        insertion.reset(ANY_COST)
        insertion.discount = 0.0
        if type_index != NONE and self.solution.is_insertable(request):
            self.offer_new_route(self.solution.problem.vehicle_types[type_index], request)
        return i64(NONE) if insertion.request == NONE else self.insert()

    def insert_at_random(self, request: i64) -> None:
        """Insert a request, or an alternative, at a random position, whatever rule that violates.

        The route is that of a random neighbour, or a new one; if neither is possible, nothing
        happens. This helps where roads are missing or one-way: insertions that make a good route
        together can each be bad alone. Nothing happens either if the request or an alternative is
        already served.
        """
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        for _step in range(rng.below(4)):
            request = problem.next_in_group[request]
        if not solution.is_insertable(request):
            return
        available = solution.available_types
        slot = solution.slots[problem.random_neighbor(request, rng)]
        if slot != NONE and rng.below(4):
            route = solution.edit(slot)
        elif available.size and solution.num_routes < solution.max_routes:
            type_index = available.items[rng.below(available.size)]
            route = solution.open_route(problem.vehicle_types[type_index])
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
