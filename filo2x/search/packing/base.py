"""What the run needs of a problem that is packed for an engine."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.model.parsing.values import Ints
from filo2x.plan.objective import Objective
from filo2x.search.packing.layout import FlatPlan, Layout


class Standing(NamedTuple):
    """A plan at rest, in the engine's form."""

    state: vec[i64]
    routes: int
    objective: Objective


class Packing(ABC):
    layout: Layout

    @abstractmethod
    def giant_tour(self, state: vec[i64]) -> Ints:
        """Return the routes of a plan at rest in a row, each closed by -1 less its vehicle type."""

    @abstractmethod
    def standing_of(self, plan: FlatPlan) -> Standing:
        """Return a valid plan in the engine's form."""

    @abstractmethod
    def engine_cost(self, cost: float) -> float:
        """Return the greatest cost in the engine's units that counts as within a user's."""

    @abstractmethod
    def user_cost(self, cost: float) -> float:
        """Return the reverse."""

    def flat(self, state: vec[i64]) -> FlatPlan:
        """Return a plan at rest in the user's numbering."""
        tour = self.giant_tour(state)
        ends, nodes = np.flatnonzero(tour < 0), self.layout.order[tour[tour >= 0]]
        return FlatPlan(nodes, np.diff(ends, prepend=-1) - 1, -1 - tour[ends])

    def objective(self, score: tuple[int, int, float]) -> Objective:
        missed, routes, cost = score
        counted = routes if self.layout.model.minimize == "vehicles" else 0
        return Objective(missed, counted, self.user_cost(cost))

    def standing(self, state: vec[i64], score: tuple[int, int, float]) -> Standing:
        return Standing(state, score[1], self.objective(score))
