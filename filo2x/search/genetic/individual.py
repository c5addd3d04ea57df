"""A plan as the population holds it."""

import numpy as np

from filo2x.model.parsing.values import Ints
from filo2x.search.packing.base import Packing, Standing

UNSERVED = -1


class Individual:
    """The arrays have an entry for each stop, in the engine's numbering."""

    def __init__(self, packing: Packing, standing: Standing) -> None:
        self.standing = standing
        stops, self._tour = packing.layout.stops, packing.giant_tour(standing.state)
        is_end = self._tour < 0
        self._ends = np.flatnonzero(is_end)
        self.vehicles = -1 - self._tour[self._ends]  # by route
        at = np.flatnonzero(~is_end & (self._tour < stops))
        served, nodes = self._tour[at], np.where(is_end, stops, np.minimum(self._tour, stops))
        self.route, self.vehicle, self.before, self.after = np.full((4, stops), UNSERVED)
        self.route[served] = np.cumsum(is_end)[at]
        self.vehicle[served] = self.vehicles[self.route[served]]
        self.before[served], self.after[served] = nodes[at - 1], nodes[at + 1]

    def itinerary(self, route: int) -> list[int]:
        start = self._ends[route - 1] + 1 if route else 0
        nodes: list[int] = self._tour[start : self._ends[route]].tolist()
        return nodes

    def new_arcs(self, *others: "Individual") -> Ints:
        """Return for each stop how many of its two arcs no other plan has, either way round."""
        ends = [own for other in others for own in (other.before, other.after)]
        is_new: Ints = (
            (np.array([self.before, self.after])[:, None] != ends).all(axis=1).sum(axis=0)
        )
        return is_new

    def differences(self, other: "Individual") -> Ints:
        """Return for each stop how many of its arcs and its vehicle type differ."""
        counts: Ints = self.new_arcs(other) + (self.vehicle != other.vehicle)
        return counts
