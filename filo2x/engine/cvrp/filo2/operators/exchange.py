"""This module implements FILO2's 19 string exchanges, within a route or between two routes.

A string is a run of consecutive customers. For the move generator (i, j), string A ends at i.
String B lies next to j, and may be empty, which makes the move a relocation.

    forward    p [A..i] s    l [B] j    becomes    p [B] s    l [A..i] j
    reversed   p [A..i] s    j [B] r    becomes    p [B] s    j [i..A] r
"""

from typing import final

from mypy_extensions import i64

from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache


@final
class Shape:
    """A `Shape` selects one string exchange, by the sizes and directions of its two strings."""

    def __init__(self, a_size: i64, b_size: i64, a_reversed: bool, b_reversed: bool) -> None:
        """Define the exchange of `a_size` customers that end at i with `b_size` next to j.

        With `a_reversed`, the first string is reversed, and goes after j instead of before it. With
        `b_reversed`, the second is reversed too. A `b_size` of 0 gives a relocation.
        """
        self.a_size: i64 = a_size  # the customers in A, the string that ends at i
        self.b_size: i64 = b_size  # the customers in B, the string next to j
        self.a_reversed = a_reversed  # whether A is reversed, and goes after j instead of before it
        self.b_reversed = b_reversed  # whether B is reversed too


def evaluate(
    problem: CvrpProblem, solution: CvrpSolution, shape: Shape, i: i64, j: i64, ij_cost: i64
) -> i64:
    """Return the change in cost of exchanging the string that ends at `i` with that next to `j`.

    `ij_cost` is the cost of the arc (i, j). The result is negative or 0. It is 0 if the move is
    found not to improve, or if the strings would overlap or contain the depot. The evaluation stops
    early if the move shows no gain even before the gap that the string at `i` leaves is closed.
    `shape` gives the sizes and directions of the two strings.
    """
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

    far = j  # walks along B, and ends at B's customer that is farthest from j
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

    delta = -solution.arc_cost[a_first] - solution.arc_cost[after] - solution.arc_cost[right]
    if shape.b_size:
        delta -= solution.arc_cost[b_first]
    if not shape.a_reversed:
        delta += ij_cost + problem.cost(left, a_first)
    elif problem.symmetric:
        delta += ij_cost + problem.cost(a_first, right)
    else:
        delta += problem.cost(j, i) + problem.cost(a_first, right)
        delta += _reversal_cost(problem, solution, a_first, i)
        if shape.b_reversed:
            delta += _reversal_cost(problem, solution, b_first, b_last)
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


def _reversal_cost(problem: CvrpProblem, solution: CvrpSolution, first: i64, last: i64) -> i64:
    """Return how much more the arcs from `first` to `last` cost when they are driven backwards."""
    extra: i64 = 0
    while first != last:
        following = solution.succ[first]
        extra += problem.cost(following, first) - solution.arc_cost[following]
        first = following
    return extra


def is_feasible(
    problem: CvrpProblem, solution: CvrpSolution, shape: Shape, i: i64, j: i64, delta: i64
) -> bool:
    """Return whether an exchange keeps its routes within the capacity and the length limit.

    The exchange is that of `shape` for the arc (i, j), and `delta` is its change in cost. Within
    one route, only the length is checked.
    """
    a_route, b_route = solution.route[i], solution.route[j]
    if a_route == b_route:
        return rules.can_lengthen(problem, solution, a_route, delta)
    shift: i64 = 0  # the load that goes from A's route to B's
    before = i
    for _step in range(shape.a_size):
        shift += problem.demand[before]
        before = solution.pred[before]
    far = j
    for _step in range(shape.b_size):
        far = solution.succ[far] if shape.a_reversed else solution.pred[far]
        shift -= problem.demand[far]
    max_load = max(solution.load[b_route] + shift, solution.load[a_route] - shift)
    if rules.excess_load(problem, max_load) > 0:
        return False
    if not problem.has_length_limit:
        return True

    growth = (shape.b_size - shape.a_size) * problem.service_time  # the length that A's route gains
    after = solution.succ[i]
    vertex = before
    while True:
        vertex = solution.succ[vertex]
        growth -= solution.arc_cost[vertex]
        if vertex == after:
            break
    if shape.a_reversed and not shape.b_reversed:
        far = solution.succ[j]
    for _step in range(shape.b_size):
        growth += problem.cost(before, far)
        before = far
        far = solution.pred[far] if shape.b_reversed else solution.succ[far]
    growth += problem.cost(before, after)
    if not rules.can_lengthen(problem, solution, a_route, growth):
        return False
    return rules.can_lengthen(problem, solution, b_route, delta - growth)


def apply(solution: CvrpSolution, cache: VertexCache, shape: Shape, i: i64, j: i64) -> None:
    """Exchange the string that ends at `i` with that next to `j`, and cache touched vertices.

    `shape` gives the sizes and directions of the two strings of consecutive customers.
    """
    after = solution.succ[i]
    right = j
    if shape.a_reversed:
        for _step in range(shape.b_size + 1):
            right = solution.succ[right]
    b_last = solution.pred[right]
    _move_string(solution, cache, i, shape.a_size, right, shape.a_reversed)
    _move_string(solution, cache, b_last, shape.b_size, after, shape.b_reversed)


def _move_string(
    solution: CvrpSolution, cache: VertexCache, last: i64, size: i64, before: i64, reverse: bool
) -> None:
    """Move the string of `size` customers that ends at `last` to just before the vertex `before`.

    `reverse` turns the string round. The touched vertices are added to `cache`.
    """
    for _step in range(size):
        previous = solution.pred[last]
        cache.remove(solution, last)
        cache.insert(solution, last, before)
        if not reverse:
            before = last
        last = previous
