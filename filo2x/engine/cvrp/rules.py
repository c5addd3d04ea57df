"""The limits of a classic route: its load and its length. Operators ask here.

`is_feasible` is the verdict on a whole route. The other questions are asked before an edit is made,
and answer in constant time from the sums that `Solution.measure` keeps.
"""

from mypy_extensions import i64

from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.solution import LINK_WORDS, Solution


def is_feasible(problem: Problem, solution: Solution, route: i64) -> bool:
    return solution.load[route] <= problem.capacity and may_grow(problem, solution, route, 0)


def is_complete(problem: Problem, solution: Solution) -> bool:
    """Whether a solution serves everyone, on roads, within the fleet and all limits."""
    served: i64 = 0
    for route in range(solution.depot + 1, solution.slots_end):
        served += solution.size[route]
        if not is_feasible(problem, solution, route):
            return False
    is_within = solution.routes <= solution.route_limit and solution.cost < problem.no_road
    return is_within and served == solution.depot


def edits_are_feasible(problem: Problem, solution: Solution) -> bool:
    """The verdict on the routes edited since the checkpoint, by a caller that kept their loads.

    Without the triangle inequality, even a removal can break a rule.
    """
    verdict = True
    if problem.limited:
        for at in range(solution.checkpoint_links, solution.links, LINK_WORDS):
            tail = solution.link_log[at]
            route = solution.route[tail]
            if route != solution.depot and not is_feasible(problem, solution, route):
                verdict = False
    return verdict


def fullest_for(problem: Problem, customer: i64) -> i64:
    """The greatest load of a route that has room for the customer."""
    return problem.capacity - problem.demand[customer]


def overload(problem: Problem, load: i64) -> i64:
    """By how much a load is too great; negative if there is room."""
    return load - problem.capacity


def may_grow(problem: Problem, solution: Solution, route: i64, growth: i64) -> bool:
    """Whether a route may become so much longer, in arcs and service."""
    if not problem.limited:
        return True
    length = solution.travel[route] + solution.size[route] * problem.service
    return length + growth <= problem.length_limit


def admits(problem: Problem, solution: Solution, head: i64, delta: i64) -> bool:
    """Whether a customer may go before `head`, whose route has room, adding `delta` in arcs."""
    return not problem.limited or may_grow(
        problem, solution, solution.route[head], delta + problem.service
    )


def allows(problem: Problem, load: i64, length: i64) -> bool:
    """Whether a route may have these totals."""
    return load <= problem.capacity and length <= problem.length_limit


def may_rejoin(
    problem: Problem, solution: Solution, i: i64, j: i64, flipped: bool, delta: i64, slack: i64
) -> bool:
    """Whether two routes may be cut and joined anew by the arc (i, j), at a cost of `delta`.

    The route of `i` goes on with the customers from `j` to their route's end or, if `flipped`,
    back to its start. The rest make the other route. Either may be `slack` over its capacity.
    """
    i_route, j_route = solution.route[i], solution.route[j]
    solution.measure(i_route)
    solution.measure(j_route)
    i_counts, j_counts = i64(i < solution.depot), i64(j < solution.depot)  # a sentinel is a start
    load = solution.load[j] * j_counts
    if not flipped:
        load = solution.load[j_route] - load + problem.demand[j]
    load += solution.load[i] * i_counts
    load = max(load, solution.load[i_route] + solution.load[j_route] - load) - slack
    if load > problem.capacity or not problem.limited:
        return load <= problem.capacity
    length = solution.length[j] * j_counts
    if not flipped:
        length = solution.length[j_route] - length + problem.service
    elif not problem.symmetric:
        length += solution.flip[j] * j_counts
    length += solution.length[i] * i_counts + problem.cost(i, j)
    other = solution.length[i_route] + solution.length[j_route] + delta - length
    return allows(problem, load, max(length, other))


def excess(
    problem: Problem, solution: Solution, route: i64, more_load: i64, more_length: i64
) -> float:
    """How far a route would be from its rules: the sum of each breach as a share of its limit."""
    too_heavy = overload(problem, solution.load[route] + more_load)
    share = float(max(too_heavy, i64(0))) / float(problem.capacity)
    if problem.limited:
        too_long = solution.travel[route] + solution.size[route] * problem.service
        too_long += more_length - problem.length_limit
        share += float(max(too_long, i64(0))) / float(problem.length_limit + 1)
    return share
