"""This module is the selective route exchange (SREX) crossover for rich problems."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.moves.ruin import RichRuin
from filo2x.engine.rich.problem import NONE, RichVehicleType
from filo2x.engine.rich.solution import RichSolution


@final
class RichRouteExchange:
    """A `RichRouteExchange` copies routes of another solution into this one.

    The new routes replace the routes with which they share most stops.
    """

    def __init__(self, solution: RichSolution, rng: Rng, ruin: RichRuin) -> None:
        self.solution = solution
        self.rng = rng
        self.ruin = ruin
        # The slots before the exchange; new routes get later ones.
        self.num_old_slots: i64 = len(solution.routes)

    def run(self, routes: list[list[int]], vehicles: list[int]) -> None:
        """Add `routes`, whose vehicle types are `vehicles`, to the solution, and keep the result.

        Their stops are first removed from the old routes, and an old route that loses over half of
        its stops is emptied. More old routes are emptied if the fleet has no vehicle for a new one,
        and a new route is left out if none can be freed. Where routes are minimised, their number
        does not grow. The displaced requests are left in `ruin.pending` for the caller to insert.
        """
        solution, problem, ruin = self.solution, self.solution.problem, self.ruin
        max_routes = solution.num_routes if problem.minimizes_routes else solution.max_routes
        ruin.begin()
        for nodes in routes:
            for node in nodes:
                self._remove_with_alternative(node)
        ruin.update_routes()
        for index in range(solution.touched_slots.size):
            slot = solution.touched_slots.items[index]
            if self._share_left(slot) < 0.5:
                self._empty_route(slot)
        for index in range(len(routes)):
            self._add_route(routes[index], problem.vehicle_types[vehicles[index]], max_routes)
        solution.keep(Stack())

    def _remove_with_alternative(self, node: i64) -> None:
        """Remove a stop, and its served alternative if it has one. A depot is ignored.

        Alternatives are requests of which at most one may be served. The removed requests are added
        to `ruin.pending`.
        """
        problem = self.solution.problem
        if node < problem.num_stops:
            self.ruin.remove(node)
            alternative = self.solution.served_alternative(problem.request[node])
            if alternative != NONE:
                self.ruin.remove(alternative)

    def _add_route(self, nodes: list[int], vehicle: RichVehicleType, max_routes: i64) -> None:
        """Open a route that visits `nodes`, unless no vehicle can be freed for it.

        If the vehicle type is used up, or there are `max_routes` routes, an old route is emptied
        first.
        """
        solution, type_index = self.solution, vehicle.index
        if solution.num_used[type_index] >= vehicle.num_available:
            self._empty_route(self._most_depleted(type_index))
        if solution.num_routes >= max_routes:
            self._empty_route(self._most_depleted(NONE))
        if solution.may_open(vehicle):
            route = solution.open_route(vehicle)
            for node in nodes:
                route.add(node)
                if node < solution.problem.num_stops:
                    solution.serve(node, route.slot)
            route.close()
            solution.update(route)

    def _share_left(self, slot: i64) -> float:
        """Return the share of its stops that the route in `slot` still has.

        That is its number of stops now, divided by the number when changes were last accepted.
        """
        route, original = self.solution.routes[slot], self.solution.originals[slot]
        return float(route.num_stops) / float(original.num_stops)

    def _most_depleted(self, type_index: i64) -> i64:
        """Return the slot of the old route that has lost the largest share of its stops, or `NONE`.

        An old route is a non-empty one from before the exchange. Ties are broken at random. Only
        routes of the vehicle type `type_index` count, unless that is `NONE`.
        """
        best_slot, min_share = i64(NONE), 2.0
        for slot in range(self.num_old_slots):
            route = self.solution.routes[slot]
            if route.num_stops and (type_index == NONE or route.vehicle.index == type_index):
                share = self._share_left(slot) + 1e-6 * self.rng.uniform()
                if share < min_share:
                    best_slot, min_share = slot, share
        return best_slot

    def _empty_route(self, slot: i64) -> None:
        """Remove all stops of the route in `slot`, and add their requests to `ruin.pending`.

        A slot of `NONE` does nothing.
        """
        if slot != NONE:
            self.ruin.empty_route(self.solution.routes[slot])
