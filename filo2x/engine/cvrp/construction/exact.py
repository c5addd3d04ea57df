"""The optimum of a tiny instance with one kind of vehicle, by dynamic programming over subsets."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import filled
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.problem import Problem

MOST_CUSTOMERS: Final = 12


def optimum(problem: Problem, fewest_routes: bool) -> vec[i64]:
    """The successors of a best solution; none if there is no solution."""
    customers = problem.depot
    subsets: i64 = 1 << customers
    paths, tours = _paths(problem), filled(subsets, NO_LIMIT)
    for subset in range(i64(1), subsets):
        tours[subset] = _tour(problem, paths, subset)
    # A row for each number of routes: the least cost of each subset, and one of its routes.
    most = min(problem.fleet, customers)
    costs, parts = filled((most + 1) * subsets, NO_LIMIT), filled((most + 1) * subsets, 0)
    costs[0] = 0
    routes: i64 = 0
    for count in range(i64(1), most + 1):
        for subset in range(i64(1), subsets):
            at, rest = count * subsets + subset, subset & (subset - 1)
            others = rest
            while others >= 0:
                cost = tours[subset ^ others] + costs[(count - 1) * subsets + others]
                if cost < costs[at]:
                    costs[at], parts[at] = cost, subset ^ others
                others = (others - 1) & rest if others else i64(-1)
        cost = costs[(count + 1) * subsets - 1]
        if cost < costs[(routes + 1) * subsets - 1]:
            routes = count
            if fewest_routes and cost < problem.no_road:
                break
    successors, left = filled(customers * i64(routes > 0), 0), subsets - 1
    for count in range(routes, 0, -1):
        subset, head = parts[count * subsets + left], customers
        left ^= subset
        while subset:
            tail = _last(problem, paths, subset, head)
            successors[tail] = head
            subset, head = subset ^ 1 << tail, tail
    return successors


def _paths(problem: Problem) -> vec[i64]:
    """For each subset and each customer in it, the cheapest way from the depot that ends there."""
    customers = problem.depot
    paths = filled(customers << customers, NO_LIMIT)
    for subset in range(i64(1), 1 << customers):
        for head in range(customers):
            rest = subset ^ 1 << head
            if rest == 0:
                paths[subset * customers + head] = problem.cost(customers, head)
            elif rest < subset:
                tail = _last(problem, paths, rest, head)
                cost = paths[rest * customers + tail] + problem.cost(tail, head)
                paths[subset * customers + head] = cost
    return paths


def _last(problem: Problem, paths: vec[i64], subset: i64, head: i64) -> i64:
    """The customer at which the cheapest way through a subset leaves it for `head`."""
    best: i64 = 0
    least: i64 = NO_LIMIT
    for tail in range(problem.depot):
        cost = paths[subset * problem.depot + tail] + problem.cost(tail, head)
        if cost < least:
            best, least = tail, cost
    return best


def _tour(problem: Problem, paths: vec[i64], subset: i64) -> i64:
    last = _last(problem, paths, subset, problem.depot)
    length = cost = paths[subset * problem.depot + last] + problem.cost(last, problem.depot)
    load: i64 = 0
    for customer in range(problem.depot):
        load += problem.demand[customer] * (subset >> customer & 1)
        length += problem.service * (subset >> customer & 1)
    return cost if rules.allows(problem, load, length) else i64(NO_LIMIT)
