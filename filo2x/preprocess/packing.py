"""Packing an instance for the engine, and carrying routes between the two numberings."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64

from filo2x.engine.core.packed import NO_LIMIT, Packed
from filo2x.engine.core.successors import giant_tour
from filo2x.model.instance import Instance, arc_costs, metric_of, terms_of
from filo2x.model.rules import extra_rules, fleet_size
from filo2x.model.values import Ints
from filo2x.preprocess.addresses import find_addresses, reach_past_addresses
from filo2x.preprocess.costs import CostGrid
from filo2x.preprocess.neighbors import find_neighbors
from filo2x.preprocess.ordering import engine_order
from filo2x.preprocess.rules import pack_prizes, pack_rules, whole_loads

_NONE = np.zeros(0, dtype=np.int64)


class Packing:
    def __init__(
        self,
        instance: Instance,
        neighbors: int,
        tolerance: float,
        threads: int,
        poll: Callable[[], None],
        by_address: bool = False,
    ) -> None:
        """With `by_address`, neighbour lists reach past the other customers at one address."""
        self._order = order = engine_order(instance, poll)
        self._customers = customers = instance.num_customers
        self.grid = grid = CostGrid(instance)
        metric, is_rich = metric_of(instance), bool(extra_rules(instance))
        demands, capacities = whole_loads(instance, 0)
        length_limit, limit = NO_LIMIT, terms_of(instance)[0].length_limit
        if limit < math.inf and not is_rich:
            length_limit = int(grid.floor(limit, grid.scale)) + 2 * grid.surcharge
        if not grid.has_whole_arcs:  # as if a hop between close customers cost 1,000
            hops = arc_costs(instance, order[:-1], order[1:])[:: 1 + customers // 10_000]
            tolerance *= float(np.median(np.nan_to_num(hops, posinf=0))) / 1000
        degree = min(neighbors, customers - 1)
        lists = find_neighbors(metric, order[: customers + 1], degree, threads, poll)
        addresses = find_addresses(metric, order[:customers]) if by_address else None
        if addresses is not None:
            lists = reach_past_addresses(lists, addresses, metric, order, threads, poll)
        self.packed = Packed(
            costs=grid.pack(order, poll),
            demand=vec[i64](demands[order[: customers + 1]]),
            capacity=max(1, *capacities),
            length_limit=length_limit,
            service=0 if is_rich else round(instance.service_time * grid.scale),
            fleet=fleet_size(instance),
            neighbors=lists,
            degree=degree,
            origin=vec[i32](order.astype(np.int32)),
            tolerance=int(min(tolerance * grid.scale, NO_LIMIT)),
            rules=pack_rules(instance, order, grid, capacities) if is_rich else None,
            prizes=pack_prizes(instance, order[:customers], grid),
            addresses=vec[i32]() if addresses is None else vec[i32](addresses.astype(np.int32)),
        )

    def nodes(self, vertices: Ints) -> list[int]:
        return list(map(int, self._order[vertices]))

    def successors(
        self, stops: Ints = _NONE, sizes: Ints = _NONE, vehicles: Sequence[int] | Ints = ()
    ) -> vec[i64]:
        """The engine's form of routes: given as all stops in a row, and each's size and kind."""
        vertices = np.empty_like(self._order)
        vertices[self._order] = np.arange(len(vertices))
        vertices = vertices[stops]
        kinds = np.array(vehicles, dtype=np.int64)[sizes > 0] if len(vehicles) else 0
        successors = np.full(self._customers, -1)
        successors[vertices] = np.roll(vertices, -1)
        successors[vertices[np.cumsum(sizes[sizes > 0]) - 1]] = self._customers + kinds
        return vec[i64](successors)

    def arrays(self, successors: vec[i64]) -> tuple[Ints, Ints, Ints]:
        """The reverse of `successors`."""
        tour = np.asarray(memoryview(giant_tour(successors)))
        ends = np.flatnonzero(tour >= self._customers)
        stops = self._order[tour[tour < self._customers]]
        return stops, np.diff(ends, prepend=-1) - 1, tour[ends] - self._customers

    def routes(self, successors: vec[i64]) -> tuple[list[list[int]], list[int]]:
        """The routes and their kinds of vehicle, in the order of the kinds."""
        stops, sizes, kinds = self.arrays(successors)
        by_kind, ends, row = np.argsort(kinds, kind="stable"), np.cumsum(sizes), stops.tolist()
        spans = np.column_stack([ends - sizes, ends])[by_kind].tolist()
        return [row[start:end] for start, end in spans], kinds[by_kind].tolist()
