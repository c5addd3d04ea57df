"""This module adapts the paper's two parameters of each vertex, omega and gamma."""

import math
from typing import final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.batch import Batch
from filo2x.engine.common.buffers import filled
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp.filo2.move_generators import MoveGenerators
from filo2x.model.params import Params


@final
class Omega:
    """`Omega` holds each vertex's shaking intensity: the number of customers to remove."""

    def __init__(self, vertices: i64, params: Params) -> None:
        """Give each of the `vertices` vertices the shaking intensity `params.omega_base`.

        If that is not set, they get the natural logarithm of their number, rounded up.
        """
        base = params.omega_base or math.ceil(math.log(float(vertices)))
        self.values = filled(vertices, base)  # omega of each vertex, at least 1
        # A shaking should raise the cost by an amount between these bounds, in mean arc costs.
        self.lower_bound = float(params.shaking_lower_bound)
        self.upper_bound = float(params.shaking_upper_bound)

    def update(self, batch: Batch, start: i64, end: i64, seed: i64, delta: float, rng: Rng) -> None:
        """Adapt omega for the shaken vertices, which are `batch.metadata[start:end]`.

        `delta` is the iteration's change in cost, in mean arc costs, and `seed` is the customer at
        which the shaking began. Omega falls by 1 if `delta` is above the upper bound, and rises by
        1 if it is from 0 up to the lower bound. Otherwise each vertex picks one of the two at
        random. A value below the seed's does not fall, and a value above the seed's does not rise.
        Omega is the number of customers that a shaking removes, and stays at least 1.
        """
        values = self.values
        seed_omega = values[seed]
        too_strong = delta > self.upper_bound
        too_weak = 0.0 <= delta < self.lower_bound
        for index in range(start, end):
            vertex = batch.metadata[index]
            if too_strong or (not too_weak and rng.coin()):
                if values[vertex] >= seed_omega and values[vertex] > 1:
                    values[vertex] -= 1
            elif values[vertex] <= seed_omega:
                values[vertex] += 1


@final
class Gamma:
    """`Gamma` holds each vertex's sparsification factor: the active share of its move generators.

    The factor grows at vertices where the search keeps failing to find a new best solution.
    """

    def __init__(self, vertices: i64, generators: MoveGenerators, params: Params) -> None:
        """Give each of the `vertices` vertices the sparsification factor `params.gamma_base`.

        Each later change of a factor is passed on to `generators`.
        """
        self.generators = generators
        self.base = float(params.gamma_base)  # the initial factor
        self.delta = float(params.gamma_delta)  # scales the failures allowed before it grows
        self.growth = float(params.gamma_lambda)  # multiplies the factor when it grows
        self.values = vec[float]([self.base] * vertices)  # gamma of each vertex, at most 1
        self.failures = filled(vertices, 0)  # each vertex's failures since its gamma was last set
        self.num_updates: i64 = 0  # the calls of `update` so far
        self.cache_size_sum: i64 = 0  # the sum of the vertex cache's sizes over those calls

    def update(self, batch: Batch, start: i64, new_best: bool, iterations: float) -> None:
        """Adapt gamma for the vertices that local search touched, `batch.metadata[start:]`.

        If the iteration found a new best solution, their gamma returns to the base value. Otherwise
        each counts a failure, and its gamma grows after enough failures. That number is
        proportional to `iterations`, the expected length of the run. Gamma is the share of a
        vertex's move generators that are active, and stays at most 1.
        """
        failures = self.failures
        self.num_updates += 1
        self.cache_size_sum += len(batch.metadata) - start
        mean_cache = float(self.cache_size_sum) / float(self.num_updates)
        max_failures = self.delta * iterations * mean_cache / float(len(failures))
        for index in range(start, len(batch.metadata)):
            vertex = batch.metadata[index]
            failures[vertex] += 1
            if new_best:
                self._reset(vertex, self.base)
            elif float(failures[vertex]) >= max_failures:
                self._reset(vertex, min(self.values[vertex] * self.growth, 1.0))

    def _reset(self, vertex: i64, gamma: float) -> None:
        """Set a vertex's gamma, update its active move generators, and zero its failure count."""
        self.failures[vertex] = 0
        self.values[vertex] = gamma
        self.generators.set_gamma(vertex, gamma)
