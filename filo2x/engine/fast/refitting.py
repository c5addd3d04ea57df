"""Changes to the fleet that go with a shake: with fixed costs, its mix decides most of the cost."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.core import rules
from filo2x.engine.core.buffers import Stack
from filo2x.engine.core.insertion import NOWHERE, Insertion
from filo2x.engine.core.packed import NO_LIMIT
from filo2x.engine.core.problem import Problem
from filo2x.engine.core.rng import Rng
from filo2x.engine.core.solution import Solution
from filo2x.engine.fast.string_removal import StringRemoval

_MOST_DISSOLVED: Final = 40  # customers of a route that is given up
_MOST_MOVED: Final = 1000  # and of one that changes vehicle
_DRAWS: Final = 4


@final
class Refitting:
    """Follows a ruin, and adds to its customers those that the new vehicles cannot take."""

    def __init__(self, solution: Solution, rng: Rng, ruin: StringRemoval) -> None:
        self.solution = solution
        self.rng = rng
        self.ruin = ruin
        self.insertion = Insertion(solution)
        self.first = Stack()
        self.second = Stack()

    def run(self) -> None:
        """Any of: give a route up; change a route's vehicle, or swap it; open a route."""
        solution, problem, rng, routes = (
            self.solution,
            self.solution.problem,
            self.rng,
            self.ruin.routes,
        )
        steps = 1 + rng.below(7)
        if len(problem.kinds) == 1:
            steps &= 5
        if steps & 1 and routes.size:
            route = routes.items[rng.below(routes.size)]
            if 0 < solution.size[route] <= _MOST_DISSOLVED:
                self.ruin.remove(solution, solution.succ[route], solution.size[route])
        if steps & 2 and routes.size:
            route = routes.items[rng.below(routes.size)]
            if 0 < solution.size[route] <= _MOST_MOVED:
                self._change_vehicle(problem, solution, route)
        if steps & 4 and self.ruin.removed.size:
            self._open_route(problem, solution)

    def _draw_kind(self, problem: Problem, customer: i64, other_than: i64) -> i64:
        """Of a few, the kind whose depot is nearest."""
        best = other_than
        least: i64 = NO_LIMIT
        for _step in range(1 + self.rng.below(_DRAWS + len(problem.kinds))):
            kind = self.rng.below(len(problem.kinds))
            cost = problem.cost(self.solution.spare_route(kind), customer)
            if cost < least and kind != other_than:
                best, least = kind, cost
        return best

    def _change_vehicle(self, problem: Problem, solution: Solution, route: i64) -> None:
        kind = self._draw_kind(problem, solution.succ[route], problem.kind_at(route))
        if kind == problem.kind_at(route):
            return
        other: i64 = NOWHERE
        if solution.fleet.left[kind] <= 0 or self.rng.below(4) == 0:
            other = self._route_of_kind(problem, solution, kind)
            if other == NOWHERE:
                return
        self._empty(solution, route, self.first)
        if other == NOWHERE:
            other = solution.spare_route(kind)
        else:
            self._empty(solution, other, self.second)
            self._load(problem, solution, route, self.second)
        self._load(problem, solution, other, self.first)

    def _route_of_kind(self, problem: Problem, solution: Solution, kind: i64) -> i64:
        """One of the ruined routes, or else any."""
        routes, slots = self.ruin.routes, solution.slots_end - solution.depot - 1
        for step in range(routes.size * i64(self.rng.coin()), routes.size + 8 * _DRAWS):
            if step < routes.size:
                route = routes.items[step]
            else:
                route = solution.depot + 1 + self.rng.below(slots)
            if problem.kind_at(route) == kind and 0 < solution.size[route] <= _MOST_MOVED:
                return route
        return NOWHERE

    def _empty(self, solution: Solution, route: i64, customers: Stack) -> None:
        customers.size = 0
        vertex = solution.succ[route]
        while vertex != route:
            customers.push(vertex)
            vertex = solution.succ[vertex]
        solution.remove(solution.succ[route], solution.pred[route])

    def _load(self, problem: Problem, solution: Solution, route: i64, customers: Stack) -> None:
        """Serve them in their order, less those at one end that break the vehicle's rules."""
        for index in range(customers.size):
            solution.insert(customers.items[index], route)
        from_start = self.rng.coin()
        while solution.size[route] and (
            rules.overload(problem, solution.load[route]) > 0
            or not rules.holds(problem, solution, route)
        ):
            self.ruin.remove(
                solution, solution.succ[route] if from_start else solution.pred[route], 1
            )
        if solution.marks.add(route):
            self.ruin.routes.push(route)

    def _open_route(self, problem: Problem, solution: Solution) -> None:
        """No greedy insertion would pay for a vehicle with one customer."""
        removed, insertion = self.ruin.removed, self.insertion
        at = self.rng.below(removed.size)
        customer = removed.items[at]
        kind = self._draw_kind(problem, customer, NOWHERE)
        route = solution.spare_route(kind)
        insertion.reset(NO_LIMIT)
        if solution.may_open(kind) and solution.load[route] <= rules.fullest_for(problem, customer):
            insertion.offer(problem, solution, customer, route)
        if insertion.before != NOWHERE:
            removed.items[at] = removed.items[removed.size - 1]
            removed.size -= 1
            solution.insert(customer, route)
            if solution.marks.add(route):
                self.ruin.routes.push(route)
