"""This module gives lower bounds on the distance and time of any route that serves a given stop.

The bounds come from the singleton route, which serves that stop or its shipment and nothing else.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from filo2x.model.data.metric import NO_ROAD_DISTANCE, Matrix
from filo2x.model.data.model import Model
from filo2x.model.data.travel import Travel
from filo2x.model.parsing.values import Floats, Ints

TravelMeasure = Literal["distances", "times"]  # the name of a method of `Travel`
# Above this many nodes, paths between coordinates are bounded by a formula instead of computed.
_MAX_DIJKSTRA_NODES = 5000
_ROUNDS_DOWN = ("nearest", "dimacs")  # the roundings by which a detour can be shorter than an arc


class ShortestPaths:
    """`ShortestPaths` gives the distance or the time between nodes, directly or by any detour.

    A detour through other nodes can be shorter than the direct arc, in a matrix or by rounding.
    So only the lengths with `allow_detours` are true lower bounds, but they take longer to compute.
    """

    def __init__(self, model: Model, allow_detours: bool) -> None:
        """Make an empty cache of path lengths between the model's nodes.

        With `allow_detours`, a path may pass through other nodes. Without it, a path is one arc.
        """
        self.model = model
        self.allow_detours = allow_detours  # whether a path may pass through other nodes
        # The results of `_dijkstra` so far, by travel, measure, root and direction.
        self._trees: dict[tuple[Travel, TravelMeasure, int, bool], Floats] = {}

    def between(self, travel: Travel, measure: TravelMeasure, tails: Ints, heads: Ints) -> Floats:
        """Return the distance or the time, as `measure` says, from each tail to its head.

        With `allow_detours` it is a lower bound over all paths, and else that of the direct arc. A
        detour's time includes service at the nodes on the way. Shortest-path trees are cached.
        Coordinates whose distances are never rounded down always give the direct arc.
        """
        arcs: Callable[[Ints, Ints], Floats] = getattr(travel, measure)
        has_table = isinstance(travel.metric, Matrix) or (measure == "times" and travel.durations)
        if not self.allow_detours or not (has_table or travel.rounding in _ROUNDS_DOWN):
            return arcs(tails, heads)
        num_nodes = len(self.model.stops)
        if not has_table and num_nodes > _MAX_DIJKSTRA_NODES:  # Allow for what rounding may save.
            speed = (travel.speed or 1.0) * travel.speed_factor if measure == "times" else 1.0
            return np.maximum(travel.metric.unrounded(tails, heads) - num_nodes / 4, 0) / speed
        tails, heads = np.broadcast_arrays(tails, heads)
        from_depot, to_depot = (~self.model.is_customer[ends[0]] for ends in (tails, heads))
        # Root the trees at the depots, unless there are fewer stops than depots.
        roots_are_stops = len(tails) < len(self.model.depots)
        outward = not (from_depot if roots_are_stops else to_depot)
        roots, leaves = (tails, heads) if outward else (heads, tails)
        lengths = np.zeros(len(roots))
        for root in np.unique(roots).tolist():
            key = travel, measure, root, outward
            if key not in self._trees:
                service = self.model.stops.service.min(axis=1)
                node_costs = service if measure == "times" else np.zeros(num_nodes)
                self._trees[key] = _dijkstra(arcs, node_costs, root, outward)
            lengths[roots == root] = self._trees[key][leaves[roots == root]]
        return lengths


def has_shortcuts(model: Model) -> bool:
    """Return whether a detour may be shorter or quicker than the direct arc, for any vehicle."""
    return any(
        isinstance(travel.metric, Matrix) or travel.durations or travel.rounding in _ROUNDS_DOWN
        for travel in model.travels
    )


def _dijkstra(
    arcs: Callable[[Ints, Ints], Floats], node_costs: Floats, root: int, outward: bool
) -> Floats:
    """Return the length of the shortest path from `root` to each node, or back if not `outward`.

    `arcs(tails, heads)` gives the arcs' lengths, and is asked for one row at a time. A path also
    pays the `node_costs` of the nodes between its two ends.
    """
    nodes = np.arange(len(node_costs))
    lengths = np.where(nodes == root, 0.0, np.inf)
    settled = np.zeros(len(nodes), dtype=bool)
    for _ in nodes:
        open_lengths = np.where(settled, np.inf, lengths.clip(max=NO_ROAD_DISTANCE))
        node = open_lengths.argmin(0, keepdims=True)
        settled[node] = True
        row = arcs(node, nodes) if outward else arcs(nodes, node)
        lengths = np.minimum(lengths, lengths[node] + node_costs[node] * (node != root) + row)
    return lengths


class SingletonRoutes:
    """`SingletonRoutes` holds, for each of some stops, the route that serves only that stop.

    All the routes have one vehicle type. The route for an end of a shipment serves both its ends.
    Each array has an entry for each of the `stops`.
    """

    def __init__(self, paths: ShortestPaths, type_index: int, stops: Ints) -> None:
        """Make a route for each of `stops` that serves only that stop, or only its shipment.

        `type_index` is the vehicle type's index in `model.types`. `paths` gives the legs' lengths.
        """
        self.model = model = paths.model
        self.paths = paths
        self.type_index = type_index  # the index of the vehicle type in `model.types`
        self.vehicle_type = model.types[type_index]
        self.stops = stops
        partners, is_pickup = model.partner[stops], model.stops.is_pickup
        goes_first = np.ones(len(stops), dtype=bool) if is_pickup is None else is_pickup[stops]
        self.first_stop = np.where(goes_first, stops, partners)  # the pickup, or the only stop
        self.last_stop = np.where(goes_first, partners, stops)  # the delivery, or the only stop
        self.is_shipment = partners != stops  # whether the route serves a shipment

    def legs(self, measure: TravelMeasure) -> tuple[Floats, Floats, Floats]:
        """Return the distance or time of each route's three legs, with 0 for a leg that it lacks.

        They go from the start depot to the first stop, from a pickup to its delivery, and from the
        last stop to the end depot.
        """
        vehicle, (out, across, back) = self.vehicle_type, np.zeros((3, len(self.stops)))
        between = partial(self.paths.between, vehicle.travel, measure)
        if vehicle.start is not None:
            out = between(np.array([vehicle.start]), self.first_stop)
        if (is_pair := self.is_shipment).any():
            across[is_pair] = between(self.first_stop[is_pair], self.last_stop[is_pair])
        if vehicle.end is not None:
            back = between(self.last_stop, np.array([vehicle.end]))
        return out, across, back

    def service_times(self) -> tuple[float, Floats, Floats]:
        """Return the loading time, and each route's service time at its first and second stop.

        The last of the three is 0 for a route that serves no shipment.
        """
        service = self.model.stops.service[:, self.vehicle_type.service_column]
        start = self.vehicle_type.start
        loading = 0.0 if start is None else float(service[start])
        return loading, service[self.first_stop], service[self.last_stop] * self.is_shipment

    def total_service(self) -> Floats:
        """Return each route's total time of loading and service."""
        loading, first_service, last_service = self.service_times()
        return loading + first_service + last_service

    def total(self, measure: TravelMeasure) -> Floats:
        """Return each route's total distance or total travel time, as `measure` says."""
        out, across, back = self.legs(measure)
        return out + across + back
