"""The default preset."""

from dataclasses import replace

import numpy as np

from filo2x.engine.core.problem import Problem
from filo2x.engine.core.search import Budget, Search
from filo2x.engine.core.solution import Solution
from filo2x.engine.fast.search import FastSearch
from filo2x.model.values import Ints
from filo2x.presets.base import Preset
from filo2x.presets.fast_tuning import neighbor_count, tune


class Fast(Preset):
    wants_dispatcher_thread = False

    def prepare(self) -> None:
        self.packing = packing = self._pack(neighbor_count(self.instance))
        costs = Problem(packing.packed).price_neighbors(self.control.poll)
        packing.packed = replace(packing.packed, neighbor_costs=costs)

    def construct(self, initial: tuple[Ints, Ints] | None) -> Solution:
        solution = self._feasible_start(initial, published=False)
        customers, packed = solution.depot, self.packing.packed
        pred, arcs = (np.asarray(memoryview(v))[:customers] for v in (solution.pred, solution.arc))
        costs = np.asarray(memoryview(packed.neighbor_costs)).reshape(customers + 1, packed.degree)
        is_warm = initial is not None and 2 * len(initial[0]) > customers
        inner, first = arcs[pred < customers], arcs[pred > customers]
        self._tuning = tune(inner, first, costs[:-1], self.packing.demands[:-1], is_warm)
        return solution

    def search(self, solution: Solution, budget: Budget, number: int) -> Search:
        seed, solvers = self.own_seeds[number], self.settings.solvers
        return FastSearch(solution, budget, seed, number, solvers, self._tuning)
