"""Packing an instance for the engine, and carrying routes between the two numberings."""

import math
from collections.abc import Callable

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64

from filo2x.engine.core.packed import NO_LIMIT, Packed
from filo2x.engine.core.solution import giant_tour
from filo2x.model.instance import Instance, arc_costs, metric_of
from filo2x.model.values import Ints, all_whole
from filo2x.preprocess.costs import CostGrid
from filo2x.preprocess.neighbors import find_neighbors
from filo2x.preprocess.ordering import engine_order


class Packing:
    def __init__(
        self,
        instance: Instance,
        neighbors: int,
        tolerance: float,
        threads: int,
        poll: Callable[[], None],
    ) -> None:
        self._order = order = engine_order(instance, poll)
        self.grid = grid = CostGrid(instance)
        customers = instance.num_customers
        degree = min(neighbors, customers - 1)
        demands, capacity = _whole_loads(instance)
        self.demands = demands[order]
        length_limit = NO_LIMIT
        if instance.max_route_length is not None:
            length_limit = grid.floor(instance.max_route_length) + 2 * grid.surcharge
        if not grid.has_whole_arcs:  # as if a hop between close customers cost 1,000
            hops = arc_costs(instance, order[:-1], order[1:])[:: 1 + customers // 10_000]
            tolerance *= float(np.median(np.nan_to_num(hops, posinf=0))) / 1000
        self.packed = Packed(
            costs=grid.pack(order, poll),
            demand=vec[i64](self.demands),
            capacity=capacity,
            length_limit=length_limit,
            service=round(instance.service_time * grid.scale),
            fleet=min(instance.max_vehicles or customers, customers),
            neighbors=find_neighbors(metric_of(instance), order, degree, threads, poll),
            degree=degree,
            origin=vec[i32](order.astype(np.int32)),
            tolerance=int(min(tolerance * grid.scale, NO_LIMIT)),
        )

    def successors(self, stops: Ints, sizes: Ints) -> vec[i64]:
        """The engine's form of routes, given as all stops in a row and each route's size."""
        depot = len(self._order) - 1
        vertices = np.argsort(self._order)[stops]
        successors = np.full(depot, -1)
        successors[vertices] = np.roll(vertices, -1)
        successors[vertices[np.cumsum(sizes[sizes > 0]) - 1]] = depot
        return vec[i64](successors)

    def routes(self, successors: vec[i64]) -> list[list[int]]:
        tour = np.asarray(memoryview(giant_tour(successors)))
        ends = np.flatnonzero(tour == len(successors)).tolist()
        stops = self._order[tour].tolist()
        return [stops[start + 1 : end] for start, end in zip([-1, *ends], ends, strict=False)]


def _whole_loads(instance: Instance) -> tuple[Ints, int]:
    """Demands and capacity on a grid, fine enough for real ones that 0.1 + 0.2 fits in 0.3."""
    demands, capacity = instance.demands, instance.capacity
    largest = max(float(demands.sum()), capacity)
    if all_whole(demands) and largest < 2**59:
        return demands.astype(np.int64), max(1, math.floor(capacity * (1 + 2**-52)))
    scale = 2.0**59 / (largest / capacity)
    return np.rint(demands / capacity * scale).astype(np.int64), math.ceil(scale * (1 + 2e-12)) + 64
