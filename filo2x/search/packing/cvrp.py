"""Packing a classic problem into the whole numbers of `engine.core.packed`."""

import math

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64

from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.cvrp.packed import Packed
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.solution import Solution
from filo2x.engine.cvrp.successors import giant_tour
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints, all_whole, plain
from filo2x.search.packing.base import Packing, Standing
from filo2x.search.packing.costs import CostGrid
from filo2x.search.packing.layout import FlatPlan, Layout


class PlainPacking(Packing):
    def __init__(self, layout: Layout, tolerance: float) -> None:
        self.layout = layout
        model, order = layout.model, layout.order
        self.grid = grid = CostGrid(model)
        demands, capacity = _whole_loads(model)
        # The check accepts a demand that passes the capacity by a rounding error, and so must this.
        demands = demands.clip(max=max(1, capacity))
        length_limit = NO_LIMIT
        if limit := model.types[0].given.max_route_length:
            length_limit = grid.floor(limit) + 2 * grid.surcharge
        if not grid.has_whole_arcs:  # as if a hop between close customers cost 1,000
            hops = model.travel.distances(order[:-1], order[1:])[:: 1 + layout.stops // 10_000]
            tolerance *= float(np.median(np.nan_to_num(hops, posinf=0))) / 1000
        service = model.stops.service[order[0], model.types[0].service_column]
        self.packed = Packed(
            costs=grid.pack(order, layout.poll),
            demand=vec[i64](demands[order]),
            capacity=max(1, capacity),
            length_limit=length_limit,
            service=round(service * grid.scale),
            fleet=model.fleet_size,
            neighbors=layout.neighbors,
            degree=layout.degree,
            origin=vec[i32](order.astype(np.int32)),
            tolerance=int(min(tolerance * grid.scale, NO_LIMIT)),
            counts_routes=model.minimize == "vehicles",
            addresses=layout.addresses,
        )

    def solution(self, successors: vec[i64]) -> Solution:
        """Return a solution that the calling thread owns."""
        return Solution(Problem(self.packed), successors)

    def successors(self, plan: FlatPlan) -> vec[i64]:
        vertices, stops = self.layout.vertices(plan.nodes), self.layout.stops
        successors = np.full(stops, -1)
        successors[vertices] = np.roll(vertices, -1)
        successors[vertices[np.cumsum(plan.sizes[plan.sizes > 0]) - 1]] = stops
        return vec[i64](successors)

    def giant_tour(self, state: vec[i64]) -> Ints:
        return np.asarray(memoryview(giant_tour(state)))

    def standing_of(self, plan: FlatPlan) -> Standing:
        return self.at_rest(self.solution(self.successors(plan)))

    def at_rest(self, solution: Solution) -> Standing:
        return self.standing(solution.successors(), (0, solution.routes, float(solution.cost)))

    def engine_cost(self, cost: float) -> float:
        return float(self.grid.floor(cost))

    def user_cost(self, cost: float) -> float:
        """A solution that takes a missing road is a step on the way, and has no cost."""
        return plain(cost / self.grid.scale) if cost < self.grid.no_road else math.inf


def _whole_loads(model: Model) -> tuple[Ints, int]:
    """Return the demands and the capacity on a grid, fine enough that 0.1 + 0.2 fits in 0.3."""
    demands, capacity = model.stops.delivery[:, 0], model.types[0].capacity[0]
    most = capacity or 1.0
    largest = max(float(demands.sum()), most)
    if all_whole(demands) and largest < 2**59:
        return demands.astype(np.int64), math.floor(capacity * (1 + 2**-52))
    scale = 2.0**59 / (largest / most)
    room = math.ceil(capacity / most * scale * (1 + 2e-12)) + 64
    return np.rint(demands / most * scale).astype(np.int64), room
