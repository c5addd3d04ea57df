"""This module packs a CVRP into the integer arrays of `engine.cvrp.packed`."""

import math

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64

from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.cvrp.packed import PackedCvrp
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.successors import giant_tour
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints, all_whole, int_if_whole
from filo2x.search.packing.base import PackedSolution, Packing
from filo2x.search.packing.costs import CostGrid
from filo2x.search.packing.layout import FlatRoutes, NodeLayout


class CvrpPacking(Packing):
    """A `CvrpPacking` holds a problem for the CVRP engine. A solution's state is its successors."""

    def __init__(self, layout: NodeLayout, tolerance: float) -> None:
        """Pack the layout's model into `packed`, with costs and loads scaled to integers.

        A local search move must gain more than `tolerance`. That is in units of cost if all arc
        costs are rounded or whole, and otherwise in thousandths of a typical short arc.
        """
        self.layout = layout
        model, order = layout.model, layout.order
        self.grid = grid = CostGrid(model)
        demands, capacity = _integer_loads(model)
        # `check` accepts a demand that exceeds the capacity by a rounding error, and so must this.
        demands = demands.clip(max=max(1, capacity))
        length_limit = NO_LIMIT
        if max_length := model.types[0].spec.max_route_length:
            length_limit = grid.floor(float(max_length)) + 2 * grid.surcharge
        if not grid.has_whole_arcs:  # scale the tolerance as if a typical short arc cost 1,000
            hops = model.travel.distances(order[:-1], order[1:])[:: 1 + layout.num_stops // 10_000]
            tolerance *= float(np.median(np.nan_to_num(hops, posinf=0))) / 1000
        service = model.stops.service[order[0], model.types[0].service_column]
        self.packed = PackedCvrp(
            costs=grid.pack(order, layout.poll),
            demand=vec[i64](demands[order]),
            capacity=max(1, capacity),
            length_limit=length_limit,
            service_time=round(service * grid.scale),
            max_routes=model.fleet_size,
            neighbors=layout.neighbors,
            num_neighbors=layout.num_neighbors,
            input_index=vec[i32](order.astype(np.int32)),
            tolerance=int(min(tolerance * grid.scale, NO_LIMIT)),
            minimizes_routes=model.minimize == "vehicles",
            addresses=layout.addresses,
        )

    def solution(self, successors: vec[i64]) -> CvrpSolution:
        """Return a new editable solution with these successors, for use by the calling thread."""
        return CvrpSolution(CvrpProblem(self.packed), successors)

    def successors(self, routes: FlatRoutes) -> vec[i64]:
        """Return each customer's successor on `routes`, in the engine's numbering.

        A route's last customer gets the depot, and an unserved customer gets -1.
        """
        vertices, depot = self.layout.vertices(routes.nodes), self.layout.num_stops
        successors = np.full(depot, -1)
        successors[vertices] = np.roll(vertices, -1)
        successors[vertices[np.cumsum(routes.sizes[routes.sizes > 0]) - 1]] = depot
        return vec[i64](successors)

    def giant_tour(self, state: vec[i64]) -> Ints:
        """Return the routes that the successors in `state` give, in one array, each ended by -1."""
        return np.asarray(memoryview(giant_tour(state)))

    def pack_routes(self, routes: FlatRoutes) -> PackedSolution:
        """Return feasible routes in the user's numbering as a packed solution."""
        return self.snapshot(self.solution(self.successors(routes)))

    def snapshot(self, solution: CvrpSolution) -> PackedSolution:
        """Return a packed copy of an editable solution, with its objective."""
        score = 0, solution.num_routes, float(solution.cost)
        return self.with_score(solution.successors(), score)

    def engine_cost(self, cost: float) -> float:
        """Convert a user's cost to the engine's scaled integer cost, rounding down."""
        return float(self.grid.floor(cost))

    def user_cost(self, cost: float) -> float:
        """Convert the engine's scaled integer cost to the user's; a missing road gives infinity."""
        return int_if_whole(cost / self.grid.scale) if cost < self.grid.no_road_cost else math.inf


def _integer_loads(model: Model) -> tuple[Ints, int]:
    """Return the demands and the capacity as integers, scaled if the demands need it.

    They need it if any is a fraction, or if their sum or the capacity is 2**59 or more. A scaled
    capacity has a small tolerance, so that 0.1 + 0.2 fits in 0.3.
    """
    demands, capacity = model.stops.delivery[:, 0], model.types[0].capacity[0]
    unit = capacity or 1.0
    largest = max(float(demands.sum()), unit)
    if all_whole(demands) and largest < 2**59:
        return demands.astype(np.int64), math.floor(capacity * (1 + 2**-52))
    scale = 2.0**59 / (largest / unit)
    scaled_capacity = math.ceil(capacity / unit * scale * (1 + 2e-12)) + 64
    return np.rint(demands / unit * scale).astype(np.int64), scaled_capacity
