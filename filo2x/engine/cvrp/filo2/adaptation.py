"""The paper's per-vertex parameters: shaking intensity omega, and sparsification gamma."""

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
    def __init__(self, vertices: i64, params: Params) -> None:
        base = params.omega_base or math.ceil(math.log(float(vertices)))
        self.values = filled(vertices, base)
        self.lower_bound = float(params.shaking_lower_bound)
        self.upper_bound = float(params.shaking_upper_bound)

    def update(self, batch: Batch, start: i64, end: i64, seed: i64, rise: float, rng: Rng) -> None:
        """Adapt the vertices in `batch.notes[start:end]` to a rise in cost, given in mean arcs."""
        values = self.values
        used = values[seed]
        too_strong = rise > self.upper_bound
        too_weak = 0.0 <= rise < self.lower_bound
        for at in range(start, end):
            vertex = batch.notes[at]
            if too_strong or (not too_weak and rng.coin()):
                if values[vertex] >= used and values[vertex] > 1:
                    values[vertex] -= 1
            elif values[vertex] <= used:
                values[vertex] += 1


@final
class Gamma:
    def __init__(self, vertices: i64, generators: MoveGenerators, params: Params) -> None:
        self.generators = generators
        self.base = float(params.gamma_base)
        self.delta = float(params.gamma_delta)
        self.growth = float(params.gamma_lambda)
        self.values = vec[float]([self.base] * vertices)
        self.failures = filled(vertices, 0)
        self.updates: i64 = 0
        self.cached: i64 = 0  # the sum of the cache's sizes over all updates

    def update(self, batch: Batch, start: i64, new_best: bool, iterations: float) -> None:
        """Adapt the vertices in `batch.notes[start:]`, in a run of about `iterations`."""
        failures = self.failures
        self.updates += 1
        self.cached += len(batch.notes) - start
        mean_cache = float(self.cached) / float(self.updates)
        allowed = self.delta * iterations * mean_cache / float(len(failures))
        for at in range(start, len(batch.notes)):
            vertex = batch.notes[at]
            failures[vertex] += 1
            if new_best:
                self._set(vertex, self.base)
            elif float(failures[vertex]) >= allowed:
                self._set(vertex, min(self.values[vertex] * self.growth, 1.0))

    def _set(self, vertex: i64, gamma: float) -> None:
        self.failures[vertex] = 0
        self.values[vertex] = gamma
        self.generators.set_gamma(vertex, gamma)
