"""This module holds a solution in the form that the population and the crossover compare."""

import numpy as np

from filo2x.model.parsing.values import Ints
from filo2x.search.packing.base import PackedSolution, Packing

UNSERVED = -1  # the entry of an unserved stop in an individual's arrays


class Individual:
    """An `Individual` is a packed solution with arrays that describe its routes.

    `route`, `vehicle_type`, `predecessor` and `successor` have an entry for each stop, in the
    engine's numbering. In the last two, `num_stops` stands for any depot.
    """

    def __init__(self, packing: Packing, solution: PackedSolution) -> None:
        """Decode `solution` into each stop's route, vehicle type, predecessor and successor."""
        self.solution = solution
        stops, self._tour = packing.layout.num_stops, packing.giant_tour(solution.state)
        is_end = self._tour < 0
        self._ends = np.flatnonzero(is_end)  # the position in `_tour` of each route's end marker
        self.route_types = -1 - self._tour[self._ends]  # each route's vehicle type
        positions = np.flatnonzero(~is_end & (self._tour < stops))
        served = self._tour[positions]
        nodes = np.where(is_end, stops, np.minimum(self._tour, stops))
        columns = np.full((4, stops), UNSERVED)
        self.route, self.vehicle_type, self.predecessor, self.successor = columns
        self.route[served] = np.cumsum(is_end)[positions]
        self.vehicle_type[served] = self.route_types[self.route[served]]
        self.predecessor[served] = nodes[positions - 1]
        self.successor[served] = nodes[positions + 1]

    def itinerary(self, route: int) -> list[int]:
        """Return a route's stops and reload depots in order, in the engine's numbering."""
        start = self._ends[route - 1] + 1 if route else 0
        nodes: list[int] = self._tour[start : self._ends[route]].tolist()
        return nodes

    def new_arcs(self, *others: "Individual") -> Ints:
        """Return for each stop how many of its two arcs none of `others` has, in any direction."""
        known = [nodes for other in others for nodes in (other.predecessor, other.successor)]
        adjacent = np.array([self.predecessor, self.successor])
        counts: Ints = (adjacent[:, None] != known).all(axis=1).sum(axis=0)
        return counts

    def differences(self, other: "Individual") -> Ints:
        """Return for each stop its arcs that `other` lacks, plus 1 if its vehicle type differs.

        Each entry is a count from 0 to 3. An arc in the opposite direction counts as the same arc.
        """
        counts: Ints = self.new_arcs(other) + (self.vehicle_type != other.vehicle_type)
        return counts
