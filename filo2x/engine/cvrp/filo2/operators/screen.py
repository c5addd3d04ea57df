"""All simple operators priced on one arc in one pass, which shares the costs that they read."""

from typing import Final

from mypy_extensions import i64

from filo2x.engine.cvrp.filo2.operators.catalog import EXCHANGE, Operator
from filo2x.engine.cvrp.operators.two_arcs import TAILS
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.solution import Solution

# A verdict has a bit for each operator. An exchange's is its family's, shifted by the offset for
# the size of A and by the size of B.
_TAILS: Final = 1
_TWO_OPT_OR_SPLIT: Final = 2
_FORWARD: Final = 1
_REVERSED: Final = 1 << 4
_BOTH_REVERSED: Final = 1 << 6
_A1: Final = 2
_A2: Final = 4
_A3: Final = 14
ALL_OPERATORS: Final = 0xFFFFFF


def verdict_bit(operator: Operator) -> i64:
    shape = operator.shape
    if operator.kind == TAILS:
        return _TAILS
    if operator.kind != EXCHANGE:
        return _TWO_OPT_OR_SPLIT
    family: i64 = _FORWARD
    if shape.b_reversed:
        family = _BOTH_REVERSED
    elif shape.a_reversed:
        family = _REVERSED
    family <<= shape.b_size
    if shape.a_size == 1:
        return family << _A1
    return family << _A2 if shape.a_size == 2 else family << _A3


def screen(problem: Problem, solution: Solution, i: i64, j: i64) -> i64:
    """The bits of all operators with an improving move on the arc (i, j), and of a few others.

    This reads only the vertices `a4 a3 a2 i after` and `l4 l3 l2 l1 j r1 r2 r3 r4`, as they follow
    each other on their routes. A name in capitals is a vertex's place, one like `a2_l1` the cost
    between two, and one like `to_a2` the cost of the arc that enters.
    """
    if not problem.symmetric:  # a reversal's price then depends on all that it reverses
        return ALL_OPERATORS
    depot, after, a2 = solution.depot, solution.succ[i], solution.pred[i]
    l1, r1 = solution.pred[j], solution.succ[j]
    A1, AFTER = problem.place(i), problem.place(after)
    L1, R1 = problem.place(l1), problem.place(r1)
    base = problem.between(A1, problem.place(j)) - solution.arc[after] + problem.tolerance
    left, right = base - solution.arc[j], base - solution.arc[r1]
    tails, split = left + problem.between(AFTER, L1), right + problem.between(AFTER, R1)
    verdict = _if_gain(tails, _TAILS) | _if_gain(split, _TWO_OPT_OR_SPLIT)
    if i >= depot:
        return verdict

    # Forward exchanges. A test for equal vertices spots strings that would overlap.
    a3 = solution.pred[a2]
    a4 = solution.pred[a3]
    A2, A3, A4 = problem.place(a2), problem.place(a3), problem.place(a4)
    to_i, to_a2, to_a3 = solution.arc[i], solution.arc[a2], solution.arc[a3]
    close_2 = problem.between(AFTER, A3) - to_a2  # what A's route needs if B is empty
    close_3 = problem.between(AFTER, A4) - to_a3
    if l1 != i:
        a2_l1, a3_l1 = problem.between(A2, L1), problem.between(A3, L1)
        delta = left + problem.between(A1, L1) + problem.between(AFTER, A2) - to_i
        verdict |= _if_gain(delta, _FORWARD << _A1)
        verdict |= _if_gain(left + a2_l1 + close_2, _FORWARD << _A2)
        verdict |= _if_gain(left + a3_l1 + close_3, _FORWARD << _A3)
        l2 = solution.pred[l1]
        if l1 < depot and l2 != i:
            L2, rest = problem.place(l2), tails - solution.arc[l1]
            a3_l2 = problem.between(A3, L2)
            delta = rest + problem.between(A1, L2) + a2_l1 - to_i
            verdict |= _if_gain(delta, _FORWARD << _A1 + 1)
            delta = rest + problem.between(A2, L2) + a3_l1 - to_a2
            verdict |= _if_gain(delta, _FORWARD << _A2 + 1)
            delta = rest + a3_l2 + problem.between(A4, L1) - to_a3
            verdict |= _if_gain(delta, _FORWARD << _A3 + 1)
            l3 = solution.pred[l2]
            if l2 < depot and l3 != i:
                L3, rest = problem.place(l3), tails - solution.arc[l2]
                delta = rest + problem.between(A2, L3) + a3_l2 - to_a2
                verdict |= _if_gain(delta, _FORWARD << _A2 + 2)
                delta = rest + problem.between(A3, L3) + problem.between(A4, L2) - to_a3
                verdict |= _if_gain(delta, _FORWARD << _A3 + 2)
                l4 = solution.pred[l3]
                if l3 < depot and l4 != i:
                    L4, rest = problem.place(l4), tails - solution.arc[l3]
                    delta = rest + problem.between(A3, L4) + problem.between(A4, L3) - to_a3
                    verdict |= _if_gain(delta, _FORWARD << _A3 + 3)
    if a2 >= depot or j == a2:
        return verdict & ((1 << _A2) - 1)

    # Reversed exchanges.
    if j != a3:
        a3_r1 = problem.between(A3, R1)
        verdict |= _if_gain(right + problem.between(A2, R1) + close_2, _REVERSED << _A2)
        verdict |= _if_gain(right + a3_r1 + close_3, _REVERSED << _A3)
        if r1 < depot and r1 != a3:
            r2 = solution.succ[r1]
            R2, rest = problem.place(r2), split - solution.arc[r2]
            a3_r2, a4_r1 = problem.between(A3, R2), problem.between(A4, R1)
            delta = rest + problem.between(A2, R2) + a3_r1 - to_a2
            verdict |= _if_gain(delta, _REVERSED << _A2 + 1)
            verdict |= _if_gain(rest + a3_r2 + a4_r1 - to_a3, _REVERSED << _A3 + 1)
            if r2 < depot and r2 != a3:
                r3 = solution.succ[r2]
                R3, kept = problem.place(r3), right + problem.between(AFTER, R2)
                rest = problem.between(A2, R3) - solution.arc[r3] - to_a2
                verdict |= _if_gain(rest + kept + a3_r1, _REVERSED << _A2 + 2)
                verdict |= _if_gain(rest + split + a3_r2, _BOTH_REVERSED << _A2 + 2)
                rest = problem.between(A3, R3) - solution.arc[r3] - to_a3
                verdict |= _if_gain(rest + kept + a4_r1, _REVERSED << _A3 + 2)
                delta = rest + split + problem.between(A4, R2)
                verdict |= _if_gain(delta, _BOTH_REVERSED << _A3 + 2)
                if r3 < depot and r3 != a3:
                    r4 = solution.succ[r3]
                    R4, kept = problem.place(r4), right + problem.between(AFTER, R3)
                    rest = problem.between(A3, R4) - solution.arc[r4] - to_a3
                    verdict |= _if_gain(rest + kept + a4_r1, _REVERSED << _A3 + 3)
                    delta = rest + split + problem.between(A4, R3)
                    verdict |= _if_gain(delta, _BOTH_REVERSED << _A3 + 3)
    if a3 >= depot or j == a3:
        return verdict & ((1 << _A3) - 1)
    return verdict


def _if_gain(delta: i64, bit: i64) -> i64:
    return (delta >> 63) & bit
