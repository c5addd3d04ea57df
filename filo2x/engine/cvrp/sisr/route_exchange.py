"""This module is the selective route exchange (SREX) crossover for the CVRP."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack, filled
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.packed import INFINITE_COST
from filo2x.engine.cvrp.sisr.iteration import SisrIteration


@final
class SisrRouteExchange:
    """A `SisrRouteExchange` copies routes of another solution into this one.

    The new routes replace the routes with which they share most customers.
    """

    def __init__(self, iteration: SisrIteration) -> None:
        self.iteration = iteration
        self.solution = iteration.solution
        self.ruin = iteration.ruin
        self.shortened = Stack()  # the old routes that have lost customers
        self.lost = filled(len(self.solution.pred), 0)  # by route, how many it has lost

    def run(self, routes: list[list[int]]) -> bool:
        """Add `routes` to the solution, and return whether the result is complete and feasible.

        Their customers are first removed from the old routes. An old route that loses over half of
        its customers is emptied, and so are others that lost any, if the fleet is too small. The
        customers of the emptied routes are then reinserted. The solution stays changed even if the
        result is False.
        """
        solution, lost = self.solution, self.lost
        for customers in routes:
            for customer in customers:
                route = solution.route[customer]
                if not lost[route]:
                    self.shortened.push(route)
                lost[route] += 1
                solution.remove(customer, customer)
        self.ruin.removed.size = 0
        while self._empty_most_depleted(solution.num_routes + len(routes) > solution.route_limit):
            pass
        if solution.num_routes + len(routes) > solution.route_limit:
            return False
        for customers in routes:
            route = solution.empty_route()
            for customer in customers:
                solution.insert(customer, route)
        solution.commit()
        return self._reinsert() and rules.is_complete(solution.problem, solution)

    def _empty_most_depleted(self, force: bool) -> bool:
        """Empty the old route that has lost the largest share of its customers, if over half.

        The customers were lost to the routes that `run` is adding. With `force`, any share above 0
        is enough. Return whether a route was emptied. Its customers are added to the ruin's
        `removed`.
        """
        solution, worst, max_ratio = self.solution, i64(0), 0.0 if force else 1.0
        for index in range(self.shortened.size):
            route = self.shortened.items[index]
            size = solution.size[route]
            if size and float(self.lost[route]) > max_ratio * float(size):
                worst, max_ratio = route, float(self.lost[route]) / float(size)
        if worst:
            self.ruin.remove(solution, solution.succ[worst], solution.size[worst])
        return worst > 0

    def _reinsert(self) -> bool:
        """Reinsert the removed customers, and return whether that succeeded.

        Insertion that ignores capacity, with a repair, is tried first, since it needs no further
        route. It overlooks a limit on route length, so the ordinary recreate takes over if it
        fails. A successful repair is followed by improving moves between routes.
        """
        iteration, solution = self.iteration, self.solution
        inserted = iteration.relaxed.reinsert()
        repaired = inserted and iteration.inter_route.repair_capacity(INFINITE_COST)
        if repaired and rules.edits_are_feasible(solution.problem, solution):
            iteration.inter_route.improve()
            return True
        solution.undo()
        self.ruin.gaps.size = 0
        solution.marks.clear()
        return iteration.recreate.run(self.ruin, INFINITE_COST - 1, False)
