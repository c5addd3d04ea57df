"""This module holds the engine's numbering of the nodes, and their neighbour lists."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints
from filo2x.search.packing.addresses import diversify_neighbors, find_addresses
from filo2x.search.packing.neighbors import Poll, find_neighbors
from filo2x.search.packing.ordering import engine_order


class FlatRoutes(NamedTuple):
    """`FlatRoutes` holds a solution's routes as flat arrays, in the user's numbering."""

    nodes: Ints  # the stops and reload depots of all routes, one route after another
    sizes: Ints  # how many of `nodes` each route has
    vehicle_types: Sequence[int] | Ints  # each route's vehicle type
    units: Ints | None = None  # for each of `nodes`, its whole units as a part of an order, or 0

    def as_lists(self, keeps_order: bool = False) -> tuple[list[list[int]], list[int]]:
        """Return each route's list of nodes and its type, sorted by type unless `keeps_order`."""
        types = np.asarray(self.vehicle_types, dtype=np.int64)
        by_type, ends = np.argsort(types * (not keeps_order), kind="stable"), np.cumsum(self.sizes)
        spans, nodes = np.column_stack([ends - self.sizes, ends])[by_type], self.nodes.tolist()
        return [nodes[start:end] for start, end in spans.tolist()], types[by_type].tolist()


class NodeLayout:
    """A `NodeLayout` numbers a model's nodes for the engine, and lists each one's nearest stops.

    A vertex is a node in the engine's numbering: the stops from 0, and then the depots.
    """

    def __init__(
        self, model: Model, num_neighbors: int, threads: int, poll: Poll, by_address: bool = False
    ) -> None:
        """Number the nodes, and find up to `num_neighbors` nearest stops for each.

        This uses up to `threads` threads. `poll` raises if the run is stopped. With `by_address`,
        also find the groups of stops at or very near one location, and make their neighbour lists
        reach past the group; but not if very few stops are in such groups.
        """
        self.model = model
        self.poll = poll  # raises if the run is stopped
        self.order = order = engine_order(model, poll)  # each vertex's position in the input
        self.num_stops = stops = model.num_customers
        self.num_neighbors = count = min(num_neighbors, stops - 1)  # in each neighbour list
        metric = model.travel.metric
        neighbors = find_neighbors(metric, order[: stops + 1], count, threads, poll, by_address)
        self.addresses = vec[i32]()  # for each stop, the first at its address; or empty
        if by_address and (addresses := find_addresses(metric, order[:stops])) is not None:
            self.addresses = vec[i32](addresses.astype(np.int32))
            neighbors = diversify_neighbors(neighbors, addresses, metric, order, threads, poll)
        # A row for each stop and one for the first depot, each with the nearest stop first.
        self.neighbors = neighbors

    def vertices(self, nodes: Ints) -> Ints:
        """Convert nodes from their positions in the input to the engine's numbering."""
        vertices = np.empty_like(self.order)
        vertices[self.order] = np.arange(len(vertices))
        return vertices[nodes]
