"""The 19 string exchanges. A is the string that ends at i; B lies beside j, and may be empty.

forward    p [A..i] s    l [B] j    becomes    p [B] s    l [A..i] j
reversed   p [A..i] s    j [B] r    becomes    p [B] s    j [i..A] r
"""

from typing import final

from mypy_extensions import i64

from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.solution import Solution
from filo2x.engine.cvrp.vertex_cache import VertexCache


@final
class Shape:
    def __init__(self, a_size: i64, b_size: i64, a_reversed: bool, b_reversed: bool) -> None:
        self.a_size: i64 = a_size
        self.b_size: i64 = b_size
        self.a_reversed = a_reversed
        self.b_reversed = b_reversed


def price(problem: Problem, solution: Solution, shape: Shape, i: i64, j: i64, ij: i64) -> i64:
    """`ij` is the cost of the arc (i, j). A move that cannot gain may be priced at 0."""
    depot = solution.depot
    if i >= depot:
        return 0
    a_first = a_middle = i
    if shape.a_size > 1:
        a_first = a_middle = solution.pred[i]
        if a_first < depot and shape.a_size > 2:
            a_first = solution.pred[a_middle]
        if a_first >= depot:
            return 0

    far = j  # walks over B, to the vertex on its other side
    for _step in range(shape.b_size):
        far = solution.succ[far] if shape.a_reversed else solution.pred[far]
        if far >= depot:
            return 0
    if shape.a_reversed:
        left, right = j, solution.succ[far]
    else:
        left, right = solution.pred[far], j
    before, after = solution.pred[a_first], solution.succ[i]
    b_first, b_last = solution.succ[left], solution.pred[right]

    delta = -solution.arc[a_first] - solution.arc[after] - solution.arc[right]
    if shape.b_size:
        delta -= solution.arc[b_first]
    if not shape.a_reversed:
        delta += ij + problem.cost(left, a_first)
    elif problem.symmetric:
        delta += ij + problem.cost(a_first, right)
    else:
        delta += problem.cost(j, i) + problem.cost(a_first, right)
        delta += _flip(problem, solution, a_first, i)
        if shape.b_reversed:
            delta += _flip(problem, solution, b_first, b_last)
    if delta >= 0:
        return 0
    if shape.b_size == 0:
        delta += problem.cost(before, after)
    elif shape.b_reversed:
        delta += problem.cost(before, b_last) + problem.cost(b_first, after)
    else:
        delta += problem.cost(before, b_first) + problem.cost(b_last, after)
    if delta >= 0 or b_last == i:
        return 0
    if left == i or left == a_middle or left == a_first:
        return 0
    if right == i or right == a_middle or right == a_first:
        return 0
    return delta


def _flip(problem: Problem, solution: Solution, first: i64, last: i64) -> i64:
    """What a string's inner arcs cost more when driven backwards."""
    extra: i64 = 0
    while first != last:
        following = solution.succ[first]
        extra += problem.cost(following, first) - solution.arc[following]
        first = following
    return extra


def fits(problem: Problem, solution: Solution, shape: Shape, i: i64, j: i64, delta: i64) -> bool:
    a_route, b_route = solution.route[i], solution.route[j]
    if a_route == b_route:
        return rules.may_grow(problem, solution, a_route, delta)
    shift: i64 = 0  # the load that goes from A's route to B's
    before = i
    for _step in range(shape.a_size):
        shift += problem.demand[before]
        before = solution.pred[before]
    far = j
    for _step in range(shape.b_size):
        far = solution.succ[far] if shape.a_reversed else solution.pred[far]
        shift -= problem.demand[far]
    heavier = max(solution.load[b_route] + shift, solution.load[a_route] - shift)
    if rules.overload(problem, heavier) > 0:
        return False
    if not problem.limited:
        return True

    growth = (shape.b_size - shape.a_size) * problem.service  # of A's route
    after = solution.succ[i]
    vertex = before
    while True:
        vertex = solution.succ[vertex]
        growth -= solution.arc[vertex]
        if vertex == after:
            break
    if shape.a_reversed and not shape.b_reversed:
        far = solution.succ[j]
    for _step in range(shape.b_size):
        growth += problem.cost(before, far)
        before = far
        far = solution.pred[far] if shape.b_reversed else solution.succ[far]
    growth += problem.cost(before, after)
    if not rules.may_grow(problem, solution, a_route, growth):
        return False
    return rules.may_grow(problem, solution, b_route, delta - growth)


def apply(solution: Solution, cache: VertexCache, shape: Shape, i: i64, j: i64) -> None:
    after = solution.succ[i]
    right = j
    if shape.a_reversed:
        for _step in range(shape.b_size + 1):
            right = solution.succ[right]
    b_last = solution.pred[right]
    _move(solution, cache, i, shape.a_size, right, shape.a_reversed)
    _move(solution, cache, b_last, shape.b_size, after, shape.b_reversed)


def _move(
    solution: Solution, cache: VertexCache, last: i64, size: i64, before: i64, reverse: bool
) -> None:
    """Put the string of `size` customers that ends at `last` in front of `before`."""
    for _step in range(size):
        previous = solution.pred[last]
        cache.remove(solution, last)
        cache.insert(solution, last, before)
        if not reverse:
            before = last
        last = previous
