"""This module checks the two limits of a CVRP route: its capacity and its length.

A route's length is the sum of its arc costs and service times. `is_feasible` checks a route as it
stands. The `can_` functions check a move before it is made, from the sums that the solution keeps.
"""

from mypy_extensions import i64

from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import LINK_WORDS, CvrpSolution


def is_feasible(problem: CvrpProblem, solution: CvrpSolution, route: i64) -> bool:
    """Return whether a route is within the capacity and the length limit."""
    return solution.load[route] <= problem.capacity and can_lengthen(problem, solution, route, 0)


def is_complete(problem: CvrpProblem, solution: CvrpSolution) -> bool:
    """Return whether a solution serves every customer and is feasible.

    All routes must be within their limits, fit the fleet, and use only arcs that have a road.
    """
    served: i64 = 0
    for route in range(solution.depot + 1, solution.routes_end):
        served += solution.size[route]
        if not is_feasible(problem, solution, route):
            return False
    allowed = solution.num_routes <= solution.route_limit and solution.cost < problem.no_road_cost
    return allowed and served == solution.depot


def edits_are_feasible(problem: CvrpProblem, solution: CvrpSolution) -> bool:
    """Return whether all routes edited since the checkpoint are still feasible.

    If the problem has no length limit, the result is always True, because the caller has kept to
    the capacity. Otherwise load and length are both checked, since even a removal can make a route
    too long, if costs break the triangle inequality.
    """
    if problem.has_length_limit:
        for offset in range(solution.link_checkpoint, solution.link_log_size, LINK_WORDS):
            tail = solution.link_log[offset]
            route = solution.route[tail]
            if route != solution.depot and not is_feasible(problem, solution, route):
                return False
    return True


def max_load_for(problem: CvrpProblem, customer: i64) -> i64:
    """Return the greatest load that a route can have and still take `customer`."""
    return problem.capacity - problem.demand[customer]


def excess_load(problem: CvrpProblem, load: i64) -> i64:
    """Return `load` minus the capacity, which is negative if there is capacity to spare."""
    return load - problem.capacity


def can_lengthen(problem: CvrpProblem, solution: CvrpSolution, route: i64, growth: i64) -> bool:
    """Return whether a route stays within the length limit if its length grows by `growth`.

    The length is the sum of arc costs and service times. With no limit, the result is True.
    """
    if not problem.has_length_limit:
        return True
    length = solution.route_cost[route] + solution.size[route] * problem.service_time
    return length + growth <= problem.length_limit


def can_insert(problem: CvrpProblem, solution: CvrpSolution, head: i64, delta: i64) -> bool:
    """Return whether inserting a customer before `head` keeps its route within the length limit.

    `delta` is the detour in arc costs; the service time is added here. The capacity is not checked.
    """
    if not problem.has_length_limit:
        return True
    return can_lengthen(problem, solution, solution.route[head], delta + problem.service_time)


def within_limits(problem: CvrpProblem, load: i64, length: i64) -> bool:
    """Return whether a route with this load and length is within the capacity and length limit."""
    return load <= problem.capacity and length <= problem.length_limit


def can_reconnect(
    problem: CvrpProblem,
    solution: CvrpSolution,
    i: i64,
    j: i64,
    reverse: bool,
    delta: i64,
    slack: i64,
) -> bool:
    """Return whether both routes are feasible after a 2-opt* move that adds the arc (i, j).

    The route of `i` continues with the customers from `j` to the end of their route or, if
    `reverse` is set, from `j` back to its start. The remaining customers form the other route.
    `delta` is the move's change in cost. Each route may exceed the capacity by up to `slack`. Both
    routes' prefix sums are brought up to date.
    """
    i_route, j_route = solution.route[i], solution.route[j]
    solution.update_sums(i_route)
    solution.update_sums(j_route)
    # A sentinel stands for the start of its route here, so its prefix sums are multiplied by 0.
    i_weight, j_weight = i64(i < solution.depot), i64(j < solution.depot)
    load = solution.load[j] * j_weight
    if not reverse:
        load = solution.load[j_route] - load + problem.demand[j]
    load += solution.load[i] * i_weight
    load = max(load, solution.load[i_route] + solution.load[j_route] - load) - slack
    if load > problem.capacity or not problem.has_length_limit:
        return load <= problem.capacity
    length = solution.length[j] * j_weight
    if not reverse:
        length = solution.length[j_route] - length + problem.service_time
    elif not problem.symmetric:
        length += solution.reversal_cost[j] * j_weight
    length += solution.length[i] * i_weight + problem.cost(i, j)
    other_length = solution.length[i_route] + solution.length[j_route] + delta - length
    return within_limits(problem, load, max(length, other_length))


def relative_excess(
    problem: CvrpProblem, solution: CvrpSolution, route: i64, added_load: i64, added_length: i64
) -> float:
    """Return how far a route would exceed its limits with `added_load` and `added_length`.

    The result is the excess load as a fraction of the capacity, plus the excess length as a
    fraction of the length limit. It is 0 for a feasible route.
    """
    extra_load = excess_load(problem, solution.load[route] + added_load)
    total = float(max(extra_load, i64(0))) / float(problem.capacity)
    if problem.has_length_limit:
        extra_length = solution.route_cost[route] + solution.size[route] * problem.service_time
        extra_length += added_length - problem.length_limit
        total += float(max(extra_length, i64(0))) / float(problem.length_limit + 1)
    return total
