"""This module makes an initial solution feasible before the published algorithm starts on it.

The solution may have unserved customers, too many routes, or routes over their limits.
"""

import math
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.heap import Heap
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.insertion import AT_RANDOM, BY_DEMAND, NOWHERE, CvrpInsertion
from filo2x.engine.cvrp.solution import LINK_WORDS, CvrpSolution

_MAX_REMOVED: Final = 8  # the most customers removed around one seed, the seed included


@final
class CvrpRepair:
    """A `CvrpRepair` makes a solution serve every customer, within the fleet and the route limits.

    It first inserts all customers, even where that breaks a limit. Then it lowers the total excess
    to 0 by ruin and recreate, under simulated annealing. A route's excess is
    `rules.relative_excess`.
    """

    def __init__(self, solution: CvrpSolution, rng: Rng) -> None:
        self.solution = solution
        self.rng = rng
        self.insertion = CvrpInsertion(solution)
        self.removed = Stack()  # the customers that wait to be inserted
        self.routes_to_check = Stack()  # every route that has an excess, and maybe others
        self.min_growth: float = 0.0  # the smallest increase in excess among the positions tried

    def run(self, patience: i64, poll: Callable[[], None], give_up: Callable[[], bool]) -> bool:
        """Repair the solution in place, and return whether it is feasible now.

        The repair fails after about `patience` iterations in a row without a new lowest excess, or
        when `give_up` returns True. `poll` is called often, so that it can interrupt. All customers
        are first inserted within the fleet, even where that breaks a route's limits. Ruin and
        recreate then lowers the excess, which is the load and length above the limits.
        """
        solution, rng = self.solution, self.rng
        self._remove_until_feasible()
        for index in range(self.removed.size):
            if index & 255 == 0:
                poll()
            self._insert(self.removed.items[index])
            solution.commit()
        for route in range(solution.depot + 1, solution.routes_end):
            self.routes_to_check.push(route)
        excess = min_excess = self._total_excess()
        # An accepted increase in excess is about a fiftieth of one customer's share of a route.
        temperature = 0.02 * float(solution.num_routes) / float(solution.depot)
        tries: i64 = 0
        while excess > 0.0:
            tries += 1
            if tries & 15 == 0:
                poll()
                if tries > patience or give_up():
                    return False
            self._ruin_and_recreate()
            self._list_edited_routes()
            new_excess = self._total_excess()
            threshold = temperature * rng.exponential() if rng.below(4) == 0 else 0.0
            if new_excess > excess + threshold:
                self._list_edited_routes()
                solution.undo()
            solution.commit()
            excess = self._total_excess()
            if excess < min_excess:
                min_excess = excess
                tries &= 15
        return True

    def _remove_until_feasible(self) -> None:
        """Remove customers until the routes are feasible, and list all unserved ones in `removed`.

        A route over a limit loses customers from its end. Then the routes with the least load are
        emptied, until the rest fit the fleet. The result is committed.
        """
        solution, by_load = self.solution, Heap()
        for route in range(solution.depot + 1, solution.routes_end):
            while solution.size[route] and self._excess(route, 0, 0) > 0.0:
                solution.remove(solution.pred[route], solution.pred[route])
            if solution.size[route]:
                by_load.push(solution.load[route], route)
        while solution.num_routes > solution.route_limit:
            route = by_load.pop()
            solution.remove(solution.succ[route], solution.pred[route])
        solution.commit()
        for customer in range(solution.depot):
            if solution.route[customer] == solution.depot:
                self.removed.push(customer)

    def _excess(self, route: i64, added_load: i64, added_length: i64) -> float:
        """Return how far a route would exceed its limits with `added_load` and `added_length`.

        The result is the excess load as a fraction of the capacity, plus the excess length as a
        fraction of the length limit. It is 0 for a feasible route.
        """
        solution = self.solution
        return rules.relative_excess(solution.problem, solution, route, added_load, added_length)

    def _list_edited_routes(self) -> None:
        """Add every route that was edited since the last commit to `routes_to_check`.

        That list holds the routes that may be over their limits, and may have duplicates.
        """
        solution = self.solution
        for offset in range(i64(0), solution.link_log_size, LINK_WORDS):
            self.routes_to_check.push(solution.route[solution.link_log[offset]])
        for offset in range(i64(1), solution.route_log_size, 2):
            if solution.route_log[offset] != solution.depot:
                self.routes_to_check.push(solution.route_log[offset])

    def _total_excess(self) -> float:
        """Return the total excess of all routes, and drop feasible ones from `routes_to_check`.

        A route's excess is its load and length above the limits, as fractions of those limits.
        """
        routes, seen = self.routes_to_check, self.solution.marks
        seen.clear()
        count = routes.size
        routes.size = 0
        total = 0.0
        for index in range(count):
            route = routes.items[index]
            excess = self._excess(route, 0, 0) if seen.add(route) else 0.0
            if excess > 0.0:
                total += excess
                routes.push(route)
        return total

    def _ruin_and_recreate(self) -> None:
        """Remove a few customers around each of two seeds, and reinsert them all.

        One seed is in a random infeasible route. The other is in a route that tends to have little
        load. Reinsertion may break a route's limits, if a customer has no feasible position.
        """
        solution, rng = self.solution, self.rng
        self.removed.size = 0
        seed = self.routes_to_check.items[rng.below(self.routes_to_check.size)]
        for _step in range(1 + rng.below(solution.size[seed])):
            seed = solution.succ[seed]
        self._remove_around(seed)
        self._remove_around(self._customer_in_light_route())
        self.insertion.sort(self.removed, BY_DEMAND if rng.coin() else AT_RANDOM, rng)
        for index in range(self.removed.size):
            self._insert(self.removed.items[index])

    def _customer_in_light_route(self) -> i64:
        """Draw 1 to 16 random customers, and return the one whose route has the least load."""
        solution = self.solution
        best = self.rng.below(solution.depot)
        for _step in range(self.rng.below(16)):
            customer = self.rng.below(solution.depot)
            if solution.load[solution.route[customer]] < solution.load[solution.route[best]]:
                best = customer
        return best

    def _remove_around(self, seed: i64) -> None:
        """Remove `seed` and a random number of its nearest customers, and add them to `removed`.

        At most `_MAX_REMOVED` customers are taken out, and those that are unserved already are
        skipped.
        """
        solution, problem = self.solution, self.solution.problem
        for rank in range(i64(-1), min(self.rng.below(_MAX_REMOVED), problem.num_neighbors)):
            customer = seed if rank < 0 else problem.neighbor(seed, rank)
            if solution.route[customer] != solution.depot:
                solution.remove(customer, customer)
                self.removed.push(customer)

    def _insert(self, customer: i64) -> None:
        """Insert a customer at the cheapest feasible position in a nearby route or a new one.

        If there is none, insert it where it adds the least excess, and among ties the least cost.
        The excess is a route's load and length above the limits, as fractions of those limits.
        """
        solution, insertion = self.solution, self.insertion
        insertion.reset(NO_LIMIT)
        insertion.offer_nearby_routes(customer)
        insertion.offer_new_route(customer)
        if insertion.before == NOWHERE:
            self.min_growth = math.inf
            if solution.num_routes < solution.route_limit:
                self._offer_with_excess(customer, solution.empty_route())
            for route in range(solution.depot + 1, solution.routes_end):
                if solution.size[route]:
                    self._offer_with_excess(customer, route)
        solution.insert(customer, insertion.before)

    def _offer_with_excess(self, customer: i64, route: i64) -> None:
        """Try the customer at every position of `route`, even where that breaks the route's limits.

        The best position so far is kept in `insertion`: it adds the least excess, then the least
        cost. The excess is the load and length above the limits, and `min_growth` holds its least
        increase. Nothing is inserted.
        """
        solution, problem, insertion = self.solution, self.solution.problem, self.insertion
        demand = problem.demand[customer]
        excess = self._excess(route, 0, 0)
        if not problem.has_length_limit:  # then every position adds the same excess
            if self._excess(route, demand, 0) - excess > self.min_growth:
                return
        head = route
        for _step in range(solution.size[route] + 1):
            delta = problem.cost(head, customer)
            head = solution.succ[head]
            delta += problem.cost(customer, head) - solution.arc_cost[head]
            growth = self._excess(route, demand, delta + problem.service_time) - excess
            if growth < self.min_growth or (growth == self.min_growth and delta < insertion.delta):
                self.min_growth = growth
                insertion.before = head
                insertion.delta = delta
