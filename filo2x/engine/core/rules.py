"""The rules that a route must keep. Operators ask here.

`holds` is the verdict on a whole route. The other questions are asked before an edit is made, and
answer in constant time from the sums that `Solution.measure` keeps. One kind of vehicle's load and
length are settled here; all other rules by the solution's `Ledger`.
"""

from mypy_extensions import i64

from filo2x.engine.core.problem import Problem
from filo2x.engine.core.solution import LINK_WORDS, Solution


def holds(problem: Problem, solution: Solution, route: i64) -> bool:
    if problem.rich:
        solution.measure(route)
        if not solution.ledger.is_sound[route - solution.depot]:
            return False
    return solution.load[route] <= problem.capacity and may_grow(problem, solution, route, 0)


def edited_routes_hold(problem: Problem, solution: Solution) -> bool:
    """The verdict on the routes edited since the checkpoint, by a caller that kept their loads.

    Without the triangle inequality, even a removal can break a rule. This also measures them all.
    """
    verdict = True
    if problem.limited or problem.rich:
        for at in range(solution.checkpoint_links, solution.links, LINK_WORDS):
            tail = solution.link_log[at]
            route = solution.route[tail]
            if route != solution.depot and not holds(problem, solution, route):
                verdict = False
    return verdict


def settle(problem: Problem, solution: Solution) -> None:
    """Bring the solution's cost up to date with the edits since the checkpoint."""
    if problem.rich:
        edited_routes_hold(problem, solution)


def weighted(problem: Problem, route: i64, distance: i64) -> i64:
    """What so much driving costs on a route."""
    return problem.vehicle(route).price(distance, 0) if problem.rich else distance


def ballast(problem: Problem, route: i64) -> i64:
    """The load of the route when it is empty. It stands for a smaller vehicle."""
    return problem.vehicle(route).ballast if problem.rich else i64(0)


def are_alike(problem: Problem, route: i64, other: i64) -> bool:
    """Whether two routes have one kind of vehicle, so that their tails may be swapped."""
    return not problem.rich or problem.kind_at(route) == problem.kind_at(other)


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


def may_trade(
    problem: Problem, solution: Solution, i: i64, j: i64, flipped: bool, delta: i64, slack: i64
) -> bool:
    """Whether two routes may be cut and joined anew by the arc (i, j), at a cost of `delta`.

    The route of `i` goes on with the customers from `j` to their route's end or, if `flipped`,
    back to its start. The rest make the other route. Either may be `slack` over its capacity.
    """
    i_route, j_route = solution.route[i], solution.route[j]
    if not are_alike(problem, i_route, j_route):
        return False
    solution.measure(i_route)
    solution.measure(j_route)
    i_counts, j_counts = i64(i < solution.depot), i64(j < solution.depot)  # a sentinel is a start
    if problem.timed and (flipped or not _tails_are_on_time(problem, solution, i, j)):
        return False
    load = solution.load[j] * j_counts
    if flipped:
        load += ballast(problem, i_route)
    else:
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


def _tails_are_on_time(problem: Problem, solution: Solution, i: i64, j: i64) -> bool:
    ledger, b, a = solution.ledger, solution.pred[j], solution.succ[i]
    if ledger.ready(i) + problem.travel_time(i, j, problem.cost(i, j)) > ledger.late(j):
        return False
    return ledger.ready(b) + problem.travel_time(b, a, problem.cost(b, a)) <= ledger.late(a)


def may_reverse(problem: Problem, solution: Solution, route: i64, delta: i64) -> bool:
    """Whether a part of a route may be driven backwards. With times, that would seldom hold."""
    return not problem.timed and may_grow(problem, solution, route, delta)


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
