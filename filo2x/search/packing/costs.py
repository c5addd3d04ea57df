"""This module scales a CVRP's costs to integers, so that sums are exact and all solvers agree."""

import math
from dataclasses import replace

import numpy as np
from librt.vecs import extend, vec
from mypy_extensions import i32, i64

from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.cvrp import packed
from filo2x.engine.cvrp.packed import PackedCosts
from filo2x.model.data.metric import Matrix, Sphere, longest_distance
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints, all_whole
from filo2x.search.packing.neighbors import Poll, row_chunks

TABLE_NODES = 2000  # with more nodes, computing a distance is faster than reading it from a table
_NO_ROAD_FACTOR = 1e6  # see `longest_arc`


def longest_arc(matrix: Matrix) -> float:
    """Return the longest matrix entry that counts as a real distance.

    Users often write a huge number for a missing road. So the result is at most a million times the
    largest distance from any node to its nearest other node.
    """
    longest = longest_distance(matrix)
    hop = matrix.costs.min(axis=1, where=matrix.costs > 0, initial=longest).max()
    return min(longest, float(math.ceil(_NO_ROAD_FACTOR * hop)))


class CostGrid:
    """A `CostGrid` converts a CVRP's costs to whole numbers of steps.

    The grid is as fine as 64-bit sums allow, unless all costs already fit a coarse one exactly.
    """

    def __init__(self, model: Model) -> None:
        """Choose `scale`, the integer steps in one unit of the model's cost.

        This also sets, in steps, the cost of a missing road and the `surcharge` on each arc at the
        depot, which is half a vehicle's fixed cost.
        """
        self._travel = travel = model.travel
        metric, vehicle, nodes = travel.metric, model.types[0].spec, len(model.stops)
        max_length, fixed_cost = float(vehicle.max_route_length or 0), vehicle.fixed_cost
        service = float(model.stops.service.max())
        self.has_whole_arcs = travel.rounding != "exact"  # in units, or in tenths with "dimacs"
        # Longer arcs are cut to this length. Rounding may add up to 1.
        self._longest = longest_distance(metric) + (1 if self.has_whole_arcs else 0)
        has_missing_roads = False
        if isinstance(metric, Matrix):
            has_missing_roads = bool(metric.costs.max() == np.inf)
            if (longest_real := longest_arc(metric)) < longest_distance(metric):
                self._longest = min(self._longest, max(longest_real, 2 * math.ceil(max_length)))
            self.has_whole_arcs = self.has_whole_arcs or all(map(all_whole, metric.costs))
        max_cost = (self._longest + fixed_cost + service) or 1.0  # of one arc
        if has_missing_roads:  # one must outweigh all arcs of any solution, and the length limit
            max_cost = 2 * nodes * max_cost + max_length
        self._base = base = 10.0 if travel.rounding == "dimacs" else 1.0
        max_steps = min(2.0**52, 2.0**59 / nodes) / base  # of one arc, so that sums do not overflow
        # The steps in one unit of cost: a power of two, times 10 with "dimacs" rounding.
        self.scale = base * 2.0 ** min(math.floor(math.log2(max_steps) - math.log2(max_cost)), 400)
        if self.has_whole_arcs and all_whole(service * base):
            for coarse_scale in (2 * base, base):
                if all_whole(fixed_cost * coarse_scale / 2):
                    self.scale = min(self.scale, coarse_scale)
        self.surcharge = round(fixed_cost * self.scale / 2)  # steps added to each arc at the depot
        self.no_road_cost = math.ceil(max_cost * self.scale) if has_missing_roads else NO_LIMIT
        self._fits_32_bits = max_cost * self.scale < 2**31 - 3

    def floor(self, amount: float) -> int:
        """Convert an amount to grid steps, rounding down with a tolerance for float error.

        Grid steps are the engine's integer costs, `scale` to a unit. The result is capped at the
        engine's `INFINITE_COST`.
        """
        tolerance = 1e-11
        if self.has_whole_arcs and self.scale <= 2 * self._base:  # the grid is exact
            tolerance = 1e-15 if self._base > 1 else 0.0
        return math.floor(min(amount * self.scale * (1 + tolerance), packed.INFINITE_COST))

    def pack(self, order: Ints, poll: Poll) -> PackedCosts:
        """Return the arc costs for the engine, with the nodes in `order`.

        A matrix or a small problem gives a table. Any other gives coordinates, and the rule by
        which the engine computes and rounds their distances. `poll` raises if the run is stopped.
        The costs are in integer steps, `scale` to a unit. Each arc at the depot includes half a
        vehicle's fixed cost.
        """
        metric, rounding = self._travel.metric, self._travel.rounding
        if isinstance(metric, Matrix) or len(order) <= TABLE_NODES:
            return self._table(order, poll)
        # Rounded distances are scaled after the rounding, by `unit`; others before, by `factor`.
        is_rounded = rounding != "exact" and self.scale >= self._base
        factor = 1.0 if is_rounded else self.scale
        unit = int(self.scale / self._base) if is_rounded else 1
        rounds_up, in_tenths = is_rounded and rounding == "up", is_rounded and rounding == "dimacs"
        costs = PackedCosts(packed.PLANE, symmetric=True, unit=unit, surcharge=self.surcharge)
        if isinstance(metric, Sphere):
            x, y, z = (vec[float](axis[order]) for axis in metric.points.T)
            kind = packed.SPHERE
            if rounds_up:
                kind = packed.SPHERE_NEXT if metric.is_tsplib else packed.SPHERE_UP
            if in_tenths:
                kind, factor = packed.SPHERE_DOWN, 10.0
            return replace(costs, kind=kind, x=x, y=y, z=z, radius=metric.radius * factor)
        if rounds_up:
            costs = replace(costs, kind=packed.PLANE_UP, divisor=metric.divisor)
        elif in_tenths:
            costs = replace(costs, kind=packed.PLANE_DOWN, divisor=metric.divisor)
        else:
            factor /= math.sqrt(metric.divisor)
        x, y = (vec[float](axis[order] * factor) for axis in metric.points.T)
        return replace(costs, x=x, y=y)

    def _table(self, order: Ints, poll: Poll) -> PackedCosts:
        """Return a full table of arc costs in steps, with the nodes in `order`, the depot last.

        There are `scale` steps to a unit of cost. The table has 32-bit entries if they suffice, and
        else 64-bit ones. Each arc at the depot includes half a vehicle's fixed cost, and a missing
        road costs `no_road_cost`. `poll` raises if the run is stopped.
        """
        nodes, metric, fits_32_bits = len(order), self._travel.metric, self._fits_32_bits
        table32 = vec[i32](capacity=nodes**2 if fits_32_bits else 0)
        table64 = vec[i64](capacity=0 if fits_32_bits else nodes**2)
        symmetric = True
        for rows in row_chunks(nodes, nodes):
            poll()
            tails, heads = order[rows, None], order[None, :]
            costs = self._travel.distances(tails, heads)
            if symmetric and isinstance(metric, Matrix):
                symmetric = np.array_equal(costs, self._travel.distances(heads, tails))
            steps = np.rint(np.minimum(costs, self._longest) * self.scale).astype(np.int64)
            steps += self.surcharge * ((tails == order[-1]) != (heads == order[-1]))
            steps[costs == np.inf] = self.no_road_cost
            if fits_32_bits:
                table32 = extend(table32, steps.astype(np.int32).ravel())
            else:
                table64 = extend(table64, steps.ravel())
        kind = packed.TABLE_32 if fits_32_bits else packed.TABLE_64
        return PackedCosts(kind, symmetric, table32, table64, no_road_cost=self.no_road_cost)
