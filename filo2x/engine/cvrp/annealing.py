"""This module holds simulated annealing's acceptance threshold, and a scale for its temperature."""

from typing import Final

from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp.problem import CvrpProblem

_SAMPLES: Final = 20_000  # the random pairs of vertices from which the mean cost is estimated


def draw_threshold(temperature: float, rng: Rng) -> i64:
    """Return a random threshold: the largest increase in cost that the annealing accepts now.

    The threshold is exponentially distributed, with mean `temperature`, and rounded down.
    """
    return i64(int(min(temperature * rng.exponential(), 2e17)))


def mean_cost_of_random_pairs(problem: CvrpProblem, rng: Rng) -> float:
    """Return the mean arc cost between random pairs of vertices, skipping pairs with no road."""
    total = 0.0
    count: i64 = 0
    for _step in range(_SAMPLES):
        cost = problem.cost(rng.below(problem.depot + 1), rng.below(problem.depot + 1))
        if cost < problem.no_road_cost:
            total += float(cost)
            count += 1
    return total / float(max(count, i64(1)))
