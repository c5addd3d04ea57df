"""This module has a bin-packing move, for a fleet with almost no spare capacity."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack, filled, zeros
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import REPACKED_STOPS
from filo2x.engine.rich.moves.recreate import RichRecreate
from filo2x.engine.rich.moves.ruin import RichRuin
from filo2x.engine.rich.problem import NONE
from filo2x.engine.rich.route import RichRoute
from filo2x.engine.rich.solution import RichSolution


@final
class BinPackingMove:
    """A `BinPackingMove` redistributes a few stops, its items, among three routes by their demand.

    Two routes are filled as fully as any subset of the items allows, and the third gets the rest.
    Repeated moves gather the spare capacity and the overload in ever fewer routes, until the two
    cancel out.
    """

    def __init__(
        self, solution: RichSolution, rng: Rng, ruin: RichRuin, recreate: RichRecreate
    ) -> None:
        self.solution = solution
        self.rng = rng
        self.ruin = ruin
        self.recreate = recreate
        self.slots = filled(3, 0)  # of the three routes
        self.capacities = zeros(3)  # their residual capacities without the items
        self.items = Stack()  # the stops to redistribute
        self.route_stops = Stack()  # scratch space for the stops of one route
        self.subset_demands = zeros(1 << REPACKED_STOPS)  # by bit mask over the items

    def run(self, overloaded: RichRoute) -> None:
        """Redistribute stops among an overloaded route, a nearby one and one with spare capacity.

        Two of them are filled as fully as a few random stops allow, and the third gets the rest.
        The nearby and the spare route are drawn at random. Nothing changes unless they make three
        different routes. A stop that cannot be inserted into its new route stays unserved.
        """
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        slots, items = self.slots, self.items
        neighbor = problem.neighbor(overloaded.nodes[1], rng.below(problem.num_neighbors))
        nearby = solution.slots[neighbor]
        slots[0], slots[1], slots[2] = overloaded.slot, self._draw_light_route(), nearby
        if nearby == NONE or slots[0] == slots[1] or slots[0] == nearby or slots[1] == nearby:
            return
        rng.shuffle(slots, 3)
        items.size = 0
        for target in range(i64(3)):
            max_items = (REPACKED_STOPS - items.size) // (3 - target)
            self.capacities[target] = self._take_items(solution.routes[slots[target]], max_items)
        demands = self.subset_demands
        for index in range(items.size):
            for subset in range(i64(1) << index):
                demands[subset | 1 << index] = demands[subset] + problem.demand[items.items[index]]
        solution.evaluator.work += 1 << items.size
        all_items = (1 << items.size) - 1
        subset_a = self._fullest_subset(all_items, self.capacities[0])
        subset_b = self._fullest_subset(all_items ^ subset_a, self.capacities[1])
        for index in range(items.size):
            target = 0 if subset_a >> index & 1 else 2 - (subset_b >> index & 1)
            stop = items.items[index]
            if solution.slots[stop] != slots[target]:
                self.ruin.remove(stop)
                self.ruin.update_routes()
                self.recreate.insert_into(solution.routes[slots[target]], problem.request[stop])

    def _draw_light_route(self) -> i64:
        """Draw a few routes, and return the slot of the one with most residual capacity."""
        solution, active = self.solution, self.solution.active_slots
        best_slot, max_residual = i64(NONE), 0.0
        while best_slot == NONE or self.rng.below(8):
            route = solution.routes[active.items[self.rng.below(active.size)]]
            if best_slot == NONE or route.vehicle.max_demand - route.demand > max_residual:
                best_slot, max_residual = route.slot, route.vehicle.max_demand - route.demand
        return best_slot

    def _take_items(self, route: RichRoute, max_items: i64) -> float:
        """Add up to `max_items` random stops of a route to `items`.

        Return the residual capacity that the route would have without them.
        """
        problem, stops = self.solution.problem, self.route_stops
        stops.size = 0
        for position in range(i64(1), route.last):
            if route.nodes[position] < problem.num_stops:
                stops.push(route.nodes[position])
        self.rng.shuffle(stops.items, stops.size)
        residual = route.vehicle.max_demand - route.demand
        for index in range(min(max_items, stops.size)):
            self.items.push(stops.items[index])
            residual += problem.demand[stops.items[index]]
        return residual

    def _fullest_subset(self, allowed: i64, capacity: float) -> i64:
        """Return the subset of the items `allowed` with the largest demand up to `capacity`.

        Both sets are bit masks over `items`. Ties are broken at random.
        """
        demands, subset = self.subset_demands, allowed
        best: i64 = 0
        ties: i64 = 0
        while subset:
            if demands[best] <= demands[subset] <= capacity:
                ties = 1 + ties * i64(demands[subset] == demands[best])
                if self.rng.below(ties) == 0:
                    best = subset
            subset = (subset - 1) & allowed
        return best
