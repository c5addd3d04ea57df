"""This module defines what the search needs from a packed problem, whichever engine reads it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.model.parsing.values import Ints
from filo2x.plan.objective import Objective
from filo2x.search.packing.layout import FlatRoutes, NodeLayout


class PackedSolution(NamedTuple):
    """A `PackedSolution` is a solution in an engine's compact form, which threads can share."""

    state: vec[i64]  # one word for each stop, which names its successor; it is never changed
    num_routes: int
    objective: Objective  # in the user's units


class Packing(ABC):
    """A `Packing` holds a problem in an engine's form, and converts its solutions and costs."""

    layout: NodeLayout

    @abstractmethod
    def giant_tour(self, state: vec[i64]) -> Ints:
        """Return a packed solution's routes in one array, in the engine's numbering.

        `state` is the solution's encoded routes. Each route is followed by `-1 - vehicle_type`:
        `[3, 0, -1, 2, -2]` holds two routes.
        """

    @abstractmethod
    def pack_routes(self, routes: FlatRoutes) -> PackedSolution:
        """Return feasible routes in the user's numbering as a packed solution."""

    @abstractmethod
    def engine_cost(self, cost: float) -> float:
        """Return the largest cost in the engine's units that counts as at most a user's `cost`."""

    @abstractmethod
    def user_cost(self, cost: float) -> float:
        """Convert a cost from the engine's units to the user's."""

    def unpack_routes(self, state: vec[i64]) -> FlatRoutes:
        """Decode a packed solution's `state`, and return its routes in the user's numbering."""
        tour = self.giant_tour(state)
        ends, nodes = np.flatnonzero(tour < 0), self.layout.order[tour[tour >= 0]]
        return FlatRoutes(nodes, np.diff(ends, prepend=-1) - 1, -1 - tour[ends])

    def objective(self, score: tuple[int, int, float]) -> Objective:
        """Convert an engine's score to the user's objective.

        The score holds the total importance of the unserved requests, the number of routes, and the
        cost in the engine's units. The routes count only if the fewest vehicles are asked for.
        """
        unserved_weight, num_routes, cost = score
        num_vehicles = num_routes if self.layout.model.minimize == "vehicles" else 0
        return Objective(unserved_weight, num_vehicles, self.user_cost(cost))

    def with_score(self, state: vec[i64], score: tuple[int, int, float]) -> PackedSolution:
        """Return a packed solution from its encoded routes, `state`, and the engine's `score`.

        The score holds the total importance of the unserved requests, the number of routes, and the
        cost in the engine's units.
        """
        return PackedSolution(state, score[1], self.objective(score))
