"""This module has the moves that empty, open or merge whole routes, or change their vehicles.

Moving a few stops at a time never shows that another vehicle or a remote cluster is worthwhile.
"""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import MAX_MOVED_STOPS, TYPE_DRAWS
from filo2x.engine.rich.evaluator.evaluator import HARD_PENALTY
from filo2x.engine.rich.moves.recreate import RichRecreate
from filo2x.engine.rich.moves.ruin import RichRuin
from filo2x.engine.rich.problem import HUGE, NONE, RichProblem, RichVehicleType
from filo2x.engine.rich.route import RichRoute
from filo2x.engine.rich.solution import RichSolution


@final
class RouteLevelMoves:
    """`RouteLevelMoves` changes whole routes at once, before a recreate.

    Each move leaves the requests that it displaces in `ruin.pending`, for the recreate to insert.
    """

    def __init__(
        self, solution: RichSolution, rng: Rng, ruin: RichRuin, recreate: RichRecreate
    ) -> None:
        self.solution = solution
        self.rng = rng
        self.ruin = ruin
        self.recreate = recreate
        # Scratch space for a changed route.
        self.draft = RichRoute(solution.problem.vehicle_types[0], solution.problem.num_stops)

    def run(self, seed: i64) -> None:
        """Apply one or two randomly chosen route-level moves around the stop `seed`.

        A move empties, opens or merges routes, or changes their vehicle types. If `seed` is
        unserved, the move opens a route for it and the unserved requests near it. With a single
        vehicle type, routes are only emptied or opened. Displaced requests are left in
        `ruin.pending`, for the recreate to insert.
        """
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        if solution.slots[seed] == NONE:
            self._serve_cluster(solution, problem, seed)
            return
        draw = rng.below(8 if len(problem.vehicle_types) > 1 else 3)
        if draw == 0:
            self._empty_route(solution.route_of(seed))
        elif draw == 1:
            self._rebuild_with_type(solution, problem, seed)
        elif draw == 2:
            self._open_route(solution, problem, seed)
        elif draw == 3:
            self._merge_routes(solution, problem, seed)
        else:
            self._change_vehicle_type(solution, problem, solution.route_of(seed))
            neighbor = problem.random_neighbor(seed, rng)
            if draw >= 6 and solution.slots[neighbor] != NONE:
                if draw == 6:
                    self._empty_route(solution.route_of(neighbor))
                else:
                    self._change_vehicle_type(solution, problem, solution.route_of(neighbor))

    def _empty_route(self, route: RichRoute) -> None:
        """Remove all stops of a route, and add their requests to `ruin.pending`.

        A route with more than `MAX_MOVED_STOPS` stops is left as it is.
        """
        if route.num_stops <= MAX_MOVED_STOPS:
            self.ruin.empty_route(route)

    def _rebuild_with_type(self, solution: RichSolution, problem: RichProblem, seed: i64) -> None:
        """Empty the seed's route, and let the recreate open routes of only one random type.

        This sets `recreate.forced_type`, and leaves the removed requests in `ruin.pending`. A route
        with more than `MAX_MOVED_STOPS` stops is not emptied. If no vehicle is available, no type
        is forced.
        """
        self._empty_route(solution.route_of(seed))
        self.recreate.forced_type = self._draw_vehicle_type(problem, seed, True)

    def _open_route(self, solution: RichSolution, problem: RichProblem, seed: i64) -> None:
        """Remove strings near `seed`, and open a new route for the seed.

        Half of the time, the new route also takes all removed requests that fit. The others stay
        unserved, in `ruin.pending`. No route is opened if no vehicle is available, or if the drawn
        type cannot serve the seed.
        """
        self.ruin.remove_strings(seed)
        self.ruin.update_routes()
        slot = self._serve_alone(problem, seed)
        if slot != NONE and self.rng.coin():
            self._fill_route(slot, 0)

    def _merge_routes(self, solution: RichSolution, problem: RichProblem, seed: i64) -> None:
        """Move the seed's route and nearby routes to one new vehicle, until one does not fit.

        Requests that do not fit stay unserved, in `ruin.pending`. If no new route can be opened,
        that is all requests of the seed's route. Routes with more than `MAX_MOVED_STOPS` stops are
        not moved.
        """
        self._empty_route(solution.route_of(seed))
        slot = self._serve_alone(problem, seed)
        if slot == NONE or not self._fill_route(slot, 0):
            return
        for rank in range(problem.num_neighbors):
            other_slot = solution.slots[problem.neighbor(seed, rank)]
            if other_slot != NONE and other_slot != slot:
                start = self.ruin.pending.size
                self._empty_route(solution.routes[other_slot])
                if not self._fill_route(slot, start) or self.ruin.pending.size > MAX_MOVED_STOPS:
                    return

    def _serve_cluster(self, solution: RichSolution, problem: RichProblem, seed: i64) -> None:
        """Open a route for the unserved `seed`, and fill it with the unserved requests near it.

        A random route is emptied first if no vehicle is available, and otherwise half of the time.
        Its requests, and those that do not fit, are left in `ruin.pending`. No route is opened if
        the drawn vehicle type cannot serve the seed.
        """
        ruin, rng = self.ruin, self.rng
        ruin.add_unserved(seed, 1 + rng.below(problem.num_neighbors + 1))
        cluster_size = ruin.pending.size
        active = solution.active_slots
        can_open = solution.available_types.size > 0 and solution.num_routes < solution.max_routes
        if active.size and (rng.coin() or not can_open):
            self._empty_route(solution.routes[active.items[rng.below(active.size)]])
        slot = self._serve_alone(problem, seed)
        if slot != NONE:
            num_pending, ruin.pending.size = ruin.pending.size, cluster_size
            self._fill_route(slot, 0)
            ruin.pending.size = num_pending

    def _serve_alone(self, problem: RichProblem, seed: i64) -> i64:
        """Open a route of a random available type for the seed; return its slot, or `NONE`."""
        type_index = self._draw_vehicle_type(problem, seed, True)
        return self.recreate.insert_alone(type_index, problem.request[seed])

    def _fill_route(self, slot: i64, start: i64) -> bool:
        """Insert into the route in `slot` each pending request, from index `start` on, that fits.

        The pending requests are those in `ruin.pending`; any that is served is skipped. No rule may
        be violated. Return whether all of those requests fitted.
        """
        solution, pending, evaluator = self.solution, self.ruin.pending, self.solution.evaluator
        penalty, evaluator.penalty, all_fit = evaluator.penalty, HARD_PENALTY, True
        for index in range(start, pending.size):
            request = pending.items[index]
            if solution.is_insertable(request):
                all_fit = self.recreate.insert_into(solution.routes[slot], request) and all_fit
        evaluator.penalty = penalty
        return all_fit

    def _change_vehicle_type(
        self, solution: RichSolution, problem: RichProblem, route: RichRoute
    ) -> None:
        """Give a route a random other vehicle type, or swap vehicles with a route of that type.

        Stops that the new vehicles cannot take are removed, and left in `ruin.pending`. Nothing
        changes if the route's own type is drawn, or a type with neither a free vehicle nor a route
        to swap with.
        """
        rng, old_vehicle, slot = self.rng, route.vehicle, route.slot
        type_index = self._draw_vehicle_type(problem, route.nodes[1], False)
        other_slot = self._route_of_type(solution, problem, route, type_index)
        if type_index == old_vehicle.index:
            return
        vehicle = problem.vehicle_types[type_index]
        is_available = solution.num_used[type_index] < vehicle.num_available
        if is_available and (other_slot == NONE or rng.below(4)):
            self._assign_vehicle(slot, vehicle)
        elif other_slot != NONE:
            self._assign_vehicle(other_slot, old_vehicle)
            self._assign_vehicle(slot, vehicle)

    def _route_of_type(
        self, solution: RichSolution, problem: RichProblem, route: RichRoute, type_index: i64
    ) -> i64:
        """Return the slot of a route whose vehicle type is `type_index`, or `NONE`.

        Half of the time, a route near `route` is preferred.
        """
        if not solution.num_used[type_index]:
            return NONE
        stop, active = route.nodes[1 + self.rng.below(route.last - 1)], solution.active_slots
        if stop < problem.num_stops and self.rng.coin():
            for rank in range(problem.num_neighbors):
                slot = solution.slots[problem.neighbor(stop, rank)]
                if slot != NONE and solution.routes[slot].vehicle.index == type_index:
                    return slot
        start = self.rng.below(active.size)
        for step in range(min(active.size, i64(1000))):
            candidate = solution.routes[active.items[(start + step) % active.size]]
            if candidate.num_stops and candidate.vehicle.index == type_index:
                return candidate.slot
        return NONE

    def _assign_vehicle(self, slot: i64, vehicle: RichVehicleType) -> None:
        """Give the route in `slot` to `vehicle`; remove stops from one end until it is feasible.

        The removed requests are added to `ruin.pending`. If the problem allows it, the route is
        also reversed half of the time.
        """
        solution, draft, route = self.solution, self.draft, self.solution.routes[slot]
        draft.begin(vehicle)
        if solution.problem.may_reverse and self.rng.coin():
            draft.extend_reversed(route, 1, route.last)
        else:
            draft.extend(route, 1, route.last)
        draft.close()
        solution.replace(slot, draft)
        route, from_start = solution.routes[slot], self.rng.coin()
        while route.excess > 0.0:
            length = 1 + route.num_stops // 16
            start = i64(1) if from_start else route.last - length
            self.ruin.remove_range(route, start, start + length)
            self.ruin.update_routes()

    def _draw_vehicle_type(self, problem: RichProblem, stop: i64, only_available: bool) -> i64:
        """Draw a few vehicle types, and return the index of the one that starts nearest to `stop`.

        With `only_available`, only types with an unused vehicle are drawn, and the result is `NONE`
        if there are none.
        """
        available, rng = self.solution.available_types, self.rng
        best, min_cost = i64(NONE), HUGE
        if only_available and not available.size:
            return NONE
        for _step in range(1 + rng.below(TYPE_DRAWS)):
            index = rng.below(available.size if only_available else len(problem.vehicle_types))
            vehicle = problem.vehicle_types[available.items[index] if only_available else index]
            start = problem.place[vehicle.start]
            cost = problem.arc(problem.vehicle_types[0].cost_table, start, problem.place[stop])
            if cost < min_cost:
                best, min_cost = vehicle.index, cost
        return best
