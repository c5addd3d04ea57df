"""Routes of another plan take the place of those that they overlap most."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack, filled
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.packed import NEVER
from filo2x.engine.cvrp.sisr.iteration import Iteration


@final
class Graft:
    def __init__(self, iteration: Iteration) -> None:
        self.iteration = iteration
        self.solution = iteration.solution
        self.ruin = iteration.ruin
        self.shortened = Stack()  # the routes that lost customers
        self.lost = filled(len(self.solution.pred), 0)  # by route

    def run(self, routes: list[list[int]]) -> bool:
        """Return whether this makes a feasible solution."""
        solution, lost = self.solution, self.lost
        for customers in routes:
            for customer in customers:
                route = solution.route[customer]
                if not lost[route]:
                    self.shortened.push(route)
                lost[route] += 1
                solution.remove(customer, customer)
        self.ruin.removed.size = 0
        while self._give_up_one(solution.routes + len(routes) > solution.route_limit):
            pass
        if solution.routes + len(routes) > solution.route_limit:
            return False
        for customers in routes:
            route = solution.spare_route()
            for customer in customers:
                solution.insert(customer, route)
        solution.commit()
        return self._reinsert() and rules.is_complete(solution.problem, solution)

    def _give_up_one(self, must: bool) -> bool:
        """Empty the route that has lost the greatest share, if that is over half or it must be."""
        solution, worst, most = self.solution, i64(0), 0.0 if must else 1.0
        for index in range(self.shortened.size):
            route = self.shortened.items[index]
            size = solution.size[route]
            if size and float(self.lost[route]) > most * float(size):
                worst, most = route, float(self.lost[route]) / float(size)
        if worst:
            self.ruin.remove(solution, solution.succ[worst], solution.size[worst])
        return worst > 0

    def _reinsert(self) -> bool:
        """Overfilling needs no further route, but it overlooks a limit on length."""
        iteration, solution = self.iteration, self.solution
        if (
            iteration.overfill.reinsert(False, False)
            and iteration.between_routes.repair_capacity(NEVER)
            and rules.edits_are_feasible(solution.problem, solution)
        ):
            iteration.between_routes.improve()
            return True
        solution.undo()
        self.ruin.gaps.size = 0
        solution.marks.clear()
        return iteration.recreate.run(self.ruin, NEVER - 1, False)
