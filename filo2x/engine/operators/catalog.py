"""The simple operators behind one interface."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.operators import exchange, split, tails, two_opt
from filo2x.engine.operators.exchange import Shape
from filo2x.engine.problem import Problem
from filo2x.engine.solution import Solution
from filo2x.engine.vertex_cache import VertexCache

TWO_OPT: Final = 0
TAILS: Final = 1
SPLIT: Final = 2
EXCHANGE: Final = 3


@final
class Operator:
    """`shape` also tells, for every kind, which arcs around i and j the price depends on."""

    def __init__(self, kind: i64, shape: Shape) -> None:
        self.kind: i64 = kind
        self.shape = shape

    def price(self, problem: Problem, solution: Solution, i: i64, j: i64, ij: i64) -> i64:
        if self.kind == EXCHANGE:
            return exchange.price(problem, solution, self.shape, i, j, ij)
        if self.kind == TWO_OPT:
            return two_opt.price(problem, solution, i, j, ij)
        if self.kind == TAILS:
            return tails.price(problem, solution, i, j, ij)
        return split.price(problem, solution, i, j, ij)

    def fits(self, problem: Problem, solution: Solution, i: i64, j: i64, delta: i64) -> bool:
        if self.kind == EXCHANGE:
            return exchange.fits(problem, solution, self.shape, i, j, delta)
        if self.kind == TWO_OPT:
            return two_opt.fits(problem, solution, i, delta)
        if self.kind == TAILS:
            return tails.fits(problem, solution, i, j, delta)
        return split.fits(problem, solution, i, j, delta)

    def apply(self, solution: Solution, cache: VertexCache, i: i64, j: i64) -> None:
        if self.kind == EXCHANGE:
            exchange.apply(solution, cache, self.shape, i, j)
        elif self.kind == TWO_OPT:
            two_opt.apply(solution, cache, i, j)
        elif self.kind == TAILS:
            tails.apply(solution, cache, i, j)
        else:
            split.apply(solution, cache, i, j)


def relocation() -> Operator:
    return Operator(EXCHANGE, Shape(1, 0, False, False))


def two_arc_operators() -> list[Operator]:
    """Each at the index of its kind."""
    return [
        Operator(TWO_OPT, Shape(0, 0, True, False)),
        Operator(TAILS, Shape(0, 0, False, False)),
        Operator(SPLIT, Shape(0, 0, True, False)),
    ]


def simple_operators() -> list[Operator]:
    """The paper's 22."""
    operators = two_arc_operators()
    for a_size in range(1, 4):
        for b_size in range(a_size + 1):
            operators.append(Operator(EXCHANGE, Shape(a_size, b_size, False, False)))
            if a_size >= 2:
                operators.append(Operator(EXCHANGE, Shape(a_size, b_size, True, False)))
            if b_size >= 2:
                operators.append(Operator(EXCHANGE, Shape(a_size, b_size, True, True)))
    return operators
