"""This module finds out in one pass which operators may have an improving move on an arc.

The operators read many of the same arc costs, so this is faster than evaluating each on its own.
"""

from typing import Final

from mypy_extensions import i64

from filo2x.engine.cvrp.filo2.operators.catalog import EXCHANGE, Operator
from filo2x.engine.cvrp.operators.two_arcs import TWO_OPT_STAR
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import CvrpSolution

# An operator mask has a bit for each operator. 2-opt and reversed 2-opt* share one, because their
# changes in cost have the same formula.
_TWO_OPT_STAR: Final = 1
_TWO_OPT_OR_REVERSED_STAR: Final = 2
# The bit of a string exchange is one of these three, shifted left by the size of string B and by
# `_A1`, `_A2` or `_A3`, for a string A of 1, 2 or 3 customers.
_FORWARD: Final = 1
_REVERSED: Final = 1 << 4
_BOTH_REVERSED: Final = 1 << 6
_A1: Final = 2
_A2: Final = 4
_A3: Final = 14
ALL_OPERATORS: Final = 0xFFFFFF  # the mask with every operator's bit set


def operator_bit(operator: Operator) -> i64:
    """Return the bit that stands for `operator` in the masks that `prefilter` returns."""
    shape = operator.shape
    if operator.kind == TWO_OPT_STAR:
        return _TWO_OPT_STAR
    if operator.kind != EXCHANGE:
        return _TWO_OPT_OR_REVERSED_STAR
    family: i64 = _FORWARD
    if shape.b_reversed:
        family = _BOTH_REVERSED
    elif shape.a_reversed:
        family = _REVERSED
    family <<= shape.b_size
    if shape.a_size == 1:
        return family << _A1
    return family << _A2 if shape.a_size == 2 else family << _A3


def prefilter(problem: CvrpProblem, solution: CvrpSolution, i: i64, j: i64) -> i64:
    """Return a bit mask of the operators that may have an improving move on the arc (i, j).

    Every operator with an improving move has its bit set, and a few others may. Feasibility is not
    checked. With asymmetric costs, all bits are set.

    This reads only the vertices `a4 a3 a2 i after` and `l4 l3 l2 l1 j r1 r2 r3 r4`, named in the
    order of their routes. A name in capitals is that vertex's `Endpoint` (`A1` is that of `i`), a
    name like `a2_l1` is the cost between two vertices, and one like `to_a2` is the cost of the arc
    into a vertex. `star` and `reversed_star` are the deltas of 2-opt* and reversed 2-opt*.
    """
    if not problem.symmetric:  # a reversal's cost then depends on every reversed arc
        return ALL_OPERATORS
    depot, after, a2 = solution.depot, solution.succ[i], solution.pred[i]
    l1, r1 = solution.pred[j], solution.succ[j]
    A1, AFTER = problem.endpoint(i), problem.endpoint(after)
    L1, R1 = problem.endpoint(l1), problem.endpoint(r1)
    base = problem.between(A1, problem.endpoint(j)) - solution.arc_cost[after] + problem.tolerance
    left, right = base - solution.arc_cost[j], base - solution.arc_cost[r1]
    star, reversed_star = left + problem.between(AFTER, L1), right + problem.between(AFTER, R1)
    mask = _if_gain(star, _TWO_OPT_STAR) | _if_gain(reversed_star, _TWO_OPT_OR_REVERSED_STAR)
    if i >= depot:
        return mask

    # These are the forward exchanges. The tests for equal vertices skip strings that would overlap.
    a3 = solution.pred[a2]
    a4 = solution.pred[a3]
    A2, A3, A4 = problem.endpoint(a2), problem.endpoint(a3), problem.endpoint(a4)
    to_i, to_a2, to_a3 = solution.arc_cost[i], solution.arc_cost[a2], solution.arc_cost[a3]
    close_2 = problem.between(AFTER, A3) - to_a2  # closes the gap that A leaves if B is empty
    close_3 = problem.between(AFTER, A4) - to_a3
    if l1 != i:
        a2_l1, a3_l1 = problem.between(A2, L1), problem.between(A3, L1)
        delta = left + problem.between(A1, L1) + problem.between(AFTER, A2) - to_i
        mask |= _if_gain(delta, _FORWARD << _A1)
        mask |= _if_gain(left + a2_l1 + close_2, _FORWARD << _A2)
        mask |= _if_gain(left + a3_l1 + close_3, _FORWARD << _A3)
        l2 = solution.pred[l1]
        if l1 < depot and l2 != i:
            L2, part = problem.endpoint(l2), star - solution.arc_cost[l1]
            a3_l2 = problem.between(A3, L2)
            delta = part + problem.between(A1, L2) + a2_l1 - to_i
            mask |= _if_gain(delta, _FORWARD << _A1 + 1)
            delta = part + problem.between(A2, L2) + a3_l1 - to_a2
            mask |= _if_gain(delta, _FORWARD << _A2 + 1)
            delta = part + a3_l2 + problem.between(A4, L1) - to_a3
            mask |= _if_gain(delta, _FORWARD << _A3 + 1)
            l3 = solution.pred[l2]
            if l2 < depot and l3 != i:
                L3, part = problem.endpoint(l3), star - solution.arc_cost[l2]
                delta = part + problem.between(A2, L3) + a3_l2 - to_a2
                mask |= _if_gain(delta, _FORWARD << _A2 + 2)
                delta = part + problem.between(A3, L3) + problem.between(A4, L2) - to_a3
                mask |= _if_gain(delta, _FORWARD << _A3 + 2)
                l4 = solution.pred[l3]
                if l3 < depot and l4 != i:
                    L4, part = problem.endpoint(l4), star - solution.arc_cost[l3]
                    delta = part + problem.between(A3, L4) + problem.between(A4, L3) - to_a3
                    mask |= _if_gain(delta, _FORWARD << _A3 + 3)
    if a2 >= depot or j == a2:
        return mask & ((1 << _A2) - 1)

    # These are the reversed exchanges.
    if j != a3:
        a3_r1 = problem.between(A3, R1)
        mask |= _if_gain(right + problem.between(A2, R1) + close_2, _REVERSED << _A2)
        mask |= _if_gain(right + a3_r1 + close_3, _REVERSED << _A3)
        if r1 < depot and r1 != a3:
            r2 = solution.succ[r1]
            R2, part = problem.endpoint(r2), reversed_star - solution.arc_cost[r2]
            a3_r2, a4_r1 = problem.between(A3, R2), problem.between(A4, R1)
            delta = part + problem.between(A2, R2) + a3_r1 - to_a2
            mask |= _if_gain(delta, _REVERSED << _A2 + 1)
            mask |= _if_gain(part + a3_r2 + a4_r1 - to_a3, _REVERSED << _A3 + 1)
            if r2 < depot and r2 != a3:
                r3 = solution.succ[r2]
                R3, b_forward = problem.endpoint(r3), right + problem.between(AFTER, R2)
                part = problem.between(A2, R3) - solution.arc_cost[r3] - to_a2
                mask |= _if_gain(part + b_forward + a3_r1, _REVERSED << _A2 + 2)
                mask |= _if_gain(part + reversed_star + a3_r2, _BOTH_REVERSED << _A2 + 2)
                part = problem.between(A3, R3) - solution.arc_cost[r3] - to_a3
                mask |= _if_gain(part + b_forward + a4_r1, _REVERSED << _A3 + 2)
                delta = part + reversed_star + problem.between(A4, R2)
                mask |= _if_gain(delta, _BOTH_REVERSED << _A3 + 2)
                if r3 < depot and r3 != a3:
                    r4 = solution.succ[r3]
                    R4, b_forward = problem.endpoint(r4), right + problem.between(AFTER, R3)
                    part = problem.between(A3, R4) - solution.arc_cost[r4] - to_a3
                    mask |= _if_gain(part + b_forward + a4_r1, _REVERSED << _A3 + 3)
                    delta = part + reversed_star + problem.between(A4, R3)
                    mask |= _if_gain(delta, _BOTH_REVERSED << _A3 + 3)
    if a3 >= depot or j == a3:
        return mask & ((1 << _A3) - 1)
    return mask


def _if_gain(delta: i64, bit: i64) -> i64:
    """Return `bit` if `delta` is negative, and 0 otherwise, without a branch."""
    return (delta >> 63) & bit
