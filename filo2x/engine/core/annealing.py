"""Simulated annealing: the cooling schedule, and the scales that temperatures are set by."""

import math
from typing import Final

from mypy_extensions import i64

from filo2x.engine.core.problem import Problem
from filo2x.engine.core.rng import Rng

_SAMPLES: Final = 20_000


def cooled(first: float, last_over_first: float, progress: float) -> float:
    """Geometric cooling, over a run that goes from progress 0 to 1."""
    return first * math.pow(last_over_first, progress)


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
