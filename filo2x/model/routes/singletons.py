"""The least that a vehicle must drive to serve a stop, whatever else it does."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from filo2x.model.data.metric import FARTHEST, Matrix
from filo2x.model.data.model import Model
from filo2x.model.data.travel import Travel
from filo2x.model.parsing.values import Floats, Ints

Measure = Literal["distances", "times"]
_MOST_PATH_NODES = 5000


class Ways:
    """The direct arcs; or, with `by_any_way`, the shortest paths.

    A detour can be shorter than the direct arc: in a matrix, or by rounding.
    """

    def __init__(self, model: Model, by_any_way: bool) -> None:
        self.model = model
        self.by_any_way = by_any_way
        self._trees: dict[tuple[Travel, Measure, int, bool], Floats] = {}

    def between(self, travel: Travel, measure: Measure, tails: Ints, heads: Ints) -> Floats:
        arcs: Callable[[Ints, Ints], Floats] = getattr(travel, measure)
        has_table = isinstance(travel.metric, Matrix) or (measure == "times" and travel.durations)
        if not self.by_any_way or not (has_table or travel.rounding in ("nearest", "dimacs")):
            return arcs(tails, heads)
        nodes = len(self.model.stops)
        if not has_table and nodes > _MOST_PATH_NODES:
            pace = (travel.speed or 1.0) * travel.speed_factor if measure == "times" else 1.0
            return np.maximum(travel.metric.unrounded(tails, heads) - nodes / 4, 0) / pace
        tails, heads = np.broadcast_arrays(tails, heads)
        is_tail, is_head = (~self.model.is_customer[ends[0]] for ends in (tails, heads))
        # A tree for each depot serves all stops, and one for each stop all depots.
        from_stops = len(tails) < len(self.model.depots)
        outward = not (is_tail if from_stops else is_head)
        roots, leaves = (tails, heads) if outward else (heads, tails)
        lengths = np.zeros(len(roots))
        for root in np.unique(roots).tolist():
            key = travel, measure, root, outward
            if key not in self._trees:
                self._trees[key] = self._tree(arcs, self._stays(travel, measure), root, outward)
            lengths[roots == root] = self._trees[key][leaves[roots == root]]
        return lengths

    def _stays(self, travel: Travel, measure: Measure) -> Floats:
        stays: Floats = self.model.stops.service.min(axis=1)
        return stays * (measure == "times")

    @staticmethod
    def _tree(
        arcs: Callable[[Ints, Ints], Floats], stays: Floats, root: int, outward: bool
    ) -> Floats:
        """Dijkstra's algorithm, with the service on the way, and one row of arcs at a time."""
        nodes = np.arange(len(stays))
        lengths = np.where(nodes == root, 0.0, np.inf)
        settled = np.zeros(len(nodes), dtype=bool)
        for _ in nodes:
            node = np.where(settled, np.inf, lengths.clip(max=FARTHEST)).argmin(0, keepdims=True)
            settled[node] = True
            row = arcs(node, nodes) if outward else arcs(nodes, node)
            lengths = np.minimum(lengths, lengths[node] + stays[node] * (node != root) + row)
        return lengths


class Alone:
    """Some stops, each as the only work of one vehicle. A shipment's two ends go together."""

    def __init__(self, ways: Ways, vehicle: int, stops: Ints) -> None:
        self.model = model = ways.model
        self.ways = ways
        self.vehicle = vehicle
        self.type = model.types[vehicle]
        self.stops = stops
        partners, is_pickup = model.partner[stops], model.stops.is_pickup
        leads = np.ones(len(stops), dtype=bool) if is_pickup is None else is_pickup[stops]
        self.first = np.where(leads, stops, partners)
        self.last = np.where(leads, partners, stops)
        self.is_pair = partners != stops

    def legs(self, measure: Measure) -> tuple[Floats, Floats, Floats]:
        """Return the way out, the way from a pickup to its delivery, and the way back."""
        own, (out, across, back) = self.type, np.zeros((3, len(self.stops)))
        if own.start is not None:
            out = self.ways.between(own.travel, measure, np.array([own.start]), self.first)
        if self.is_pair.any():
            ends = self.first[self.is_pair], self.last[self.is_pair]
            across[self.is_pair] = self.ways.between(own.travel, measure, *ends)
        if own.end is not None:
            back = self.ways.between(own.travel, measure, self.last, np.array([own.end]))
        return out, across, back

    def stays(self) -> tuple[float, Floats, Floats]:
        """Return the loading at the start, the service at the first end, and at the second."""
        service, start = self.model.stops.service[:, self.type.service_column], self.type.start
        loading = 0.0 if start is None else float(service[start])
        return loading, service[self.first], service[self.last] * self.is_pair

    def service(self) -> Floats:
        loading, first, last = self.stays()
        return loading + first + last

    def total(self, measure: Measure) -> Floats:
        out, across, back = self.legs(measure)
        return out + across + back
