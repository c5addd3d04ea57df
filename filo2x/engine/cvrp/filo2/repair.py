"""Making a start feasible: unserved customers, overfull or overlong routes, too many routes."""

import math
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.heap import Heap
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.insertion import AT_RANDOM, BY_DEMAND, NOWHERE, Insertion
from filo2x.engine.cvrp.solution import LINK_WORDS, Solution

_AREA: Final = 8  # most customers removed around one seed


@final
class Repair:
    """Serves everyone within the fleet, then anneals the routes' excess down to nothing."""

    def __init__(self, solution: Solution, rng: Rng) -> None:
        self.solution = solution
        self.rng = rng
        self.insertion = Insertion(solution)
        self.removed = Stack()
        self.suspects = Stack()  # includes every route with an excess
        self.least: float = 0.0  # the least growth in excess among the positions offered

    def run(self, patience: i64, poll: Callable[[], None], give_up: Callable[[], bool]) -> bool:
        """Return whether the solution is now feasible. `patience` counts fruitless tries."""
        solution, rng = self.solution, self.rng
        self._shed()
        for index in range(self.removed.size):
            if index & 255 == 0:
                poll()
            self._insert(self.removed.items[index])
            solution.commit()
        for route in range(solution.depot + 1, solution.slots_end):
            self.suspects.push(route)
        excess = lowest = self._total_excess()
        # Steps uphill are about a fiftieth of a customer's share of a route.
        temperature = 0.02 * float(solution.routes) / float(solution.depot)
        tries: i64 = 0
        while excess > 0.0:
            tries += 1
            if tries & 15 == 0:
                poll()
                if tries > patience or give_up():
                    return False
            self._ruin_and_recreate()
            self._suspect_edited_routes()
            new_excess = self._total_excess()
            allowance = temperature * rng.exponential() if rng.below(4) == 0 else 0.0
            if new_excess > excess + allowance:
                self._suspect_edited_routes()
                solution.undo()
            solution.commit()
            excess = self._total_excess()
            if excess < lowest:
                lowest = excess
                tries &= 15
        return True

    def _shed(self) -> None:
        """Collect the unserved, the lightest routes beyond the fleet, and each route's excess."""
        solution, by_load = self.solution, Heap()
        for route in range(solution.depot + 1, solution.slots_end):
            while solution.size[route] and self._excess(route, 0, 0) > 0.0:
                solution.remove(solution.pred[route], solution.pred[route])
            if solution.size[route]:
                by_load.push(solution.load[route], route)
        while solution.routes > solution.route_limit:
            route = by_load.pop()
            solution.remove(solution.succ[route], solution.pred[route])
        solution.commit()
        for customer in range(solution.depot):
            if solution.route[customer] == solution.depot:
                self.removed.push(customer)

    def _excess(self, route: i64, more_load: i64, more_length: i64) -> float:
        return rules.excess(self.solution.problem, self.solution, route, more_load, more_length)

    def _suspect_edited_routes(self) -> None:
        solution = self.solution
        for at in range(i64(0), solution.links, LINK_WORDS):
            self.suspects.push(solution.route[solution.link_log[at]])
        for at in range(i64(1), solution.labels, 2):
            if solution.label_log[at] != solution.depot:
                self.suspects.push(solution.label_log[at])

    def _total_excess(self) -> float:
        """Sum the excess, and keep only the suspects that have some."""
        suspects, seen = self.suspects, self.solution.marks
        seen.clear()
        count = suspects.size
        suspects.size = 0
        total = 0.0
        for index in range(count):
            route = suspects.items[index]
            excess = self._excess(route, 0, 0) if seen.add(route) else 0.0
            if excess > 0.0:
                total += excess
                suspects.push(route)
        return total

    def _ruin_and_recreate(self) -> None:
        solution, rng = self.solution, self.rng
        self.removed.size = 0
        seed = self.suspects.items[rng.below(self.suspects.size)]
        for _step in range(1 + rng.below(solution.size[seed])):
            seed = solution.succ[seed]
        self._remove_around(seed)
        self._remove_around(self._customer_in_light_route())
        self.insertion.sort(self.removed, BY_DEMAND if rng.coin() else AT_RANDOM, rng)
        for index in range(self.removed.size):
            self._insert(self.removed.items[index])

    def _customer_in_light_route(self) -> i64:
        solution = self.solution
        best = self.rng.below(solution.depot)
        for _step in range(self.rng.below(16)):
            other = self.rng.below(solution.depot)
            if solution.load[solution.route[other]] < solution.load[solution.route[best]]:
                best = other
        return best

    def _remove_around(self, seed: i64) -> None:
        solution, problem = self.solution, self.solution.problem
        for rank in range(i64(-1), min(self.rng.below(_AREA), problem.degree)):
            customer = seed if rank < 0 else problem.neighbor(seed, rank)
            if solution.route[customer] != solution.depot:
                solution.remove(customer, customer)
                self.removed.push(customer)

    def _insert(self, customer: i64) -> None:
        """Insert where it fits nearby; or else where it adds least excess, then least cost."""
        solution, insertion = self.solution, self.insertion
        insertion.reset(NO_LIMIT)
        insertion.offer_nearby_routes(customer)
        insertion.offer_new_route(customer)
        if insertion.before == NOWHERE:
            self.least = math.inf
            if solution.routes < solution.route_limit:
                self._offer_at_any_price(customer, solution.spare_route())
            for route in range(solution.depot + 1, solution.slots_end):
                if solution.size[route]:
                    self._offer_at_any_price(customer, route)
        solution.insert(customer, insertion.before)

    def _offer_at_any_price(self, customer: i64, route: i64) -> None:
        solution, problem, insertion = self.solution, self.solution.problem, self.insertion
        demand = problem.demand[customer]
        excess = self._excess(route, 0, 0)
        if not problem.limited and self._excess(route, demand, 0) - excess > self.least:
            return
        head = route
        for _step in range(solution.size[route] + 1):
            delta = problem.cost(head, customer)
            head = solution.succ[head]
            delta += problem.cost(customer, head) - solution.arc[head]
            growth = self._excess(route, demand, delta + problem.service) - excess
            if growth < self.least or (growth == self.least and delta < insertion.delta):
                self.least = growth
                insertion.before = head
                insertion.delta = delta
