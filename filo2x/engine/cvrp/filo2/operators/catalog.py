"""The simple operators behind one interface."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.cvrp.filo2.operators import exchange
from filo2x.engine.cvrp.filo2.operators.exchange import Shape
from filo2x.engine.cvrp.operators import two_arcs
from filo2x.engine.cvrp.operators.two_arcs import SPLIT, TAILS, TWO_OPT
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.solution import Solution
from filo2x.engine.cvrp.vertex_cache import VertexCache

EXCHANGE: Final = 3  # the kind after those of `two_arcs`


@final
class Operator:
    """`shape` also tells, for every kind, which arcs around i and j the price depends on."""

    def __init__(self, kind: i64, shape: Shape) -> None:
        self.kind: i64 = kind
        self.shape = shape

    def price(self, problem: Problem, solution: Solution, i: i64, j: i64, ij: i64) -> i64:
        if self.kind == EXCHANGE:
            return exchange.price(problem, solution, self.shape, i, j, ij)
        return two_arcs.price(problem, solution, self.kind, i, j, ij)

    def fits(self, problem: Problem, solution: Solution, i: i64, j: i64, delta: i64) -> bool:
        if self.kind == EXCHANGE:
            return exchange.fits(problem, solution, self.shape, i, j, delta)
        return two_arcs.fits(problem, solution, self.kind, i, j, delta, 0)

    def apply(self, solution: Solution, cache: VertexCache, i: i64, j: i64) -> None:
        if self.kind == EXCHANGE:
            exchange.apply(solution, cache, self.shape, i, j)
        else:
            two_arcs.apply(solution, cache, self.kind, i, j)


def relocation() -> Operator:
    return Operator(EXCHANGE, Shape(1, 0, False, False))


def simple_operators() -> list[Operator]:
    """The paper's 22."""
    operators = [
        Operator(TWO_OPT, Shape(0, 0, True, False)),
        Operator(TAILS, Shape(0, 0, False, False)),
        Operator(SPLIT, Shape(0, 0, True, False)),
    ]
    for a_size in range(1, 4):
        for b_size in range(a_size + 1):
            operators.append(Operator(EXCHANGE, Shape(a_size, b_size, False, False)))
            if a_size >= 2:
                operators.append(Operator(EXCHANGE, Shape(a_size, b_size, True, False)))
            if b_size >= 2:
                operators.append(Operator(EXCHANGE, Shape(a_size, b_size, True, True)))
    return operators
