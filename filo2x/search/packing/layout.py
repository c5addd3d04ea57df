"""How the engine numbers the nodes, and which of them are neighbours."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints
from filo2x.search.packing.addresses import find_addresses, reach_past_addresses
from filo2x.search.packing.neighbors import find_neighbors
from filo2x.search.packing.ordering import engine_order


class FlatPlan(NamedTuple):
    """Routes in the user's numbering."""

    nodes: Ints  # all itineraries in a row
    sizes: Ints
    vehicles: Sequence[int] | Ints

    def routes(self) -> tuple[list[list[int]], list[int]]:
        """Return the itineraries and their vehicle types, in the order of the types."""
        vehicles = np.asarray(self.vehicles, dtype=np.int64)
        by_type, ends = np.argsort(vehicles, kind="stable"), np.cumsum(self.sizes)
        spans, row = np.column_stack([ends - self.sizes, ends])[by_type], self.nodes.tolist()
        return [row[start:end] for start, end in spans.tolist()], vehicles[by_type].tolist()


class Layout:
    def __init__(
        self,
        model: Model,
        neighbors: int,
        threads: int,
        poll: Callable[[], None],
        by_address: bool = False,
    ) -> None:
        """With `by_address`, neighbour lists reach past the other customers at one address."""
        self.model = model
        self.poll = poll
        self.order = order = engine_order(model, poll)  # each vertex's position in the input
        self.stops = stops = model.num_customers
        self.degree = min(neighbors, stops - 1)
        metric = model.travel.metric
        self.neighbors = find_neighbors(metric, order[: stops + 1], self.degree, threads, poll)
        addresses = find_addresses(metric, order[:stops]) if by_address else None
        self.addresses = vec[i32]()
        if addresses is not None:
            self.addresses = vec[i32](addresses.astype(np.int32))
            self.neighbors = reach_past_addresses(
                self.neighbors, addresses, metric, order, threads, poll
            )

    def vertices(self, nodes: Ints) -> Ints:
        """Return the engine's numbers of some nodes."""
        vertices = np.empty_like(self.order)
        vertices[self.order] = np.arange(len(vertices))
        return vertices[nodes]
