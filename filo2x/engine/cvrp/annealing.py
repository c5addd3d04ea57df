"""Simulated annealing: the cooling schedule, and the scales that temperatures are set by."""

from typing import Final

from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp.problem import Problem

_SAMPLES: Final = 20_000


def threshold(temperature: float, rng: Rng) -> i64:
    """Draw the largest rise in cost that is accepted."""
    return i64(int(min(temperature * rng.exponential(), 2e17)))


def mean_cost_of_random_pairs(problem: Problem, rng: Rng) -> float:
    total = 0.0
    roads: i64 = 0
    for _step in range(_SAMPLES):
        cost = problem.cost(rng.below(problem.depot + 1), rng.below(problem.depot + 1))
        if cost < problem.no_road:
            total += float(cost)
            roads += 1
    return total / float(max(roads, i64(1)))
