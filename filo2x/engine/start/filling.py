"""A start that keeps every rule, though it may leave customers out."""

from collections.abc import Callable

from mypy_extensions import i64

from filo2x.engine.core import rules
from filo2x.engine.core.heap import Heap
from filo2x.engine.core.insertion import NOWHERE, Insertion
from filo2x.engine.core.packed import NO_LIMIT, REQUIRED
from filo2x.engine.core.solution import Solution


def shed(solution: Solution) -> None:
    """Take customers off each route until it holds; then the lightest routes beyond the fleet."""
    problem, by_load, insertion = solution.problem, Heap(), Insertion(solution)
    for route in range(solution.depot + 1, solution.slots_end):
        if not rules.holds(problem, solution, route):
            _rebuild(solution, insertion, route)
        if solution.size[route]:
            by_load.push(solution.load[route] - rules.ballast(problem, route), route)
    while by_load.size:
        route = by_load.pop()
        if (
            solution.routes > solution.route_limit
            or solution.fleet.left[problem.kind_at(route)] < 0
        ):
            solution.remove(solution.succ[route], solution.pred[route])
            solution.measure(route)
    solution.commit()


def _rebuild(solution: Solution, insertion: Insertion, route: i64) -> None:
    """Keep, in their order, the customers that can follow the ones before."""
    problem, customers = solution.problem, []
    while solution.size[route]:
        customers.append(solution.succ[route])
        solution.remove(solution.succ[route], solution.succ[route])
    for customer in customers:
        insertion.reset(NO_LIMIT)
        if solution.load[route] <= rules.fullest_for(problem, customer):
            insertion.offer(problem, solution, customer, route)
        if insertion.before != NOWHERE:
            solution.insert(customer, route)
    solution.measure(route)
    solution.commit()


def fill(solution: Solution, order: list[int], poll: Callable[[], None]) -> None:
    """Serve those of these customers that fit anywhere near, or on a new route.

    A plan that has routes takes an optional customer only for less than its prize. An empty one
    takes all, since no route pays with its first.
    """
    insertion, problem = Insertion(solution), solution.problem
    is_choosy = problem.optional and solution.routes > 0
    insertion.favors_size = True
    for index, customer in enumerate(order):
        if index & 255 == 0:
            poll()
        if solution.route[customer] == solution.depot:
            insertion.reset(NO_LIMIT)
            if is_choosy and problem.prizes[customer] != REQUIRED:
                insertion.reset(problem.prizes[customer])
            insertion.offer_nearby_routes(customer)
            if insertion.before == NOWHERE or len(problem.kinds) == 1:
                insertion.offer_new_route(customer)
            if insertion.before != NOWHERE:
                solution.insert(customer, insertion.before)
                rules.settle(problem, solution)
                solution.commit()
