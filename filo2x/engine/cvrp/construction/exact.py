"""This module solves a tiny CVRP exactly, by dynamic programming over subsets of customers.

A subset is a bit mask, in which bit c stands for customer c.
"""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import filled
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.problem import CvrpProblem

MAX_EXACT_CUSTOMERS: Final = 12  # the largest instance to solve; time grows as 3 ** customers


def solve_exactly(problem: CvrpProblem, fewest_routes: bool) -> vec[i64]:
    """Return an optimal solution as each customer's successor, or an empty vector if none exists.

    With `fewest_routes`, the solution is the cheapest of those that have the fewest routes.
    """
    customers = problem.depot
    subsets: i64 = 1 << customers
    paths, route_costs = _path_costs(problem), filled(subsets, NO_LIMIT)
    for subset in range(i64(1), subsets):
        route_costs[subset] = _route_cost(problem, paths, subset)
    # `costs` and `chosen` have a row for each number of routes. For each subset, they hold the
    # lowest cost of serving it with that many routes, and the customers of one of those routes.
    limit = min(problem.max_routes, customers)
    costs, chosen = filled((limit + 1) * subsets, NO_LIMIT), filled((limit + 1) * subsets, 0)
    costs[0] = 0
    best_count: i64 = 0
    for count in range(i64(1), limit + 1):
        for subset in range(i64(1), subsets):
            index, rest = count * subsets + subset, subset & (subset - 1)
            others = rest  # runs over the subsets of `rest`: the other routes serve these
            while others >= 0:
                cost = route_costs[subset ^ others] + costs[(count - 1) * subsets + others]
                if cost < costs[index]:
                    costs[index], chosen[index] = cost, subset ^ others
                others = (others - 1) & rest if others else i64(-1)
        cost = costs[(count + 1) * subsets - 1]
        if cost < costs[(best_count + 1) * subsets - 1]:
            best_count = count
            if fewest_routes and cost < problem.no_road_cost:
                break
    successors, remaining = filled(customers * i64(best_count > 0), 0), subsets - 1
    for count in range(best_count, 0, -1):
        subset, head = chosen[count * subsets + remaining], customers
        remaining ^= subset
        while subset:
            tail = _best_last(problem, paths, subset, head)
            successors[tail] = head
            subset, head = subset ^ 1 << tail, tail
    return successors


def _path_costs(problem: CvrpProblem) -> vec[i64]:
    """Return the cost of the cheapest path from the depot through each subset (Held-Karp).

    The entry `subset * customers + last` is for the path that ends at the customer `last`. It is
    NO_LIMIT if `last` is not in the subset.
    """
    customers = problem.depot
    paths = filled(customers << customers, NO_LIMIT)
    for subset in range(i64(1), 1 << customers):
        for head in range(customers):
            rest = subset ^ 1 << head
            if rest == 0:
                paths[subset * customers + head] = problem.cost(customers, head)
            elif rest < subset:
                tail = _best_last(problem, paths, rest, head)
                cost = paths[rest * customers + tail] + problem.cost(tail, head)
                paths[subset * customers + head] = cost
    return paths


def _best_last(problem: CvrpProblem, paths: vec[i64], subset: i64, head: i64) -> i64:
    """Return the customer just before `head` on the cheapest path through `subset` to `head`.

    The path starts at the depot. `paths` is the result of `_path_costs`. `subset` is a bit mask of
    customers.
    """
    best: i64 = 0
    min_cost: i64 = NO_LIMIT
    for tail in range(problem.depot):
        cost = paths[subset * problem.depot + tail] + problem.cost(tail, head)
        if cost < min_cost:
            best, min_cost = tail, cost
    return best


def _route_cost(problem: CvrpProblem, paths: vec[i64], subset: i64) -> i64:
    """Return the cost of the cheapest route that serves `subset`, or NO_LIMIT if infeasible.

    `subset` is a bit mask of customers, and `paths` is the result of `_path_costs`. Service times
    count towards the length limit, but not towards the cost.
    """
    last = _best_last(problem, paths, subset, problem.depot)
    length = cost = paths[subset * problem.depot + last] + problem.cost(last, problem.depot)
    load: i64 = 0
    for customer in range(problem.depot):
        load += problem.demand[customer] * (subset >> customer & 1)
        length += problem.service_time * (subset >> customer & 1)
    return cost if rules.within_limits(problem, load, length) else i64(NO_LIMIT)
