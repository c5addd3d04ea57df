"""Costs on a grid of whole numbers, on which sums are exact and all solvers agree."""

import math
from collections.abc import Callable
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
from filo2x.search.packing.neighbors import row_chunks

TABLE_NODES = 2000  # above this, computing a distance beats fetching it
_BARRED = 1e6  # a matrix entry this many times the longest needed hop just means "no road"


def longest_arc(matrix: Matrix) -> float:
    """Return the longest entry that a plan may need; longer ones only stand for no road."""
    longest = longest_distance(matrix)
    hop = matrix.costs.min(axis=1, where=matrix.costs > 0, initial=longest).max()
    return min(longest, float(math.ceil(_BARRED * hop)))


class CostGrid:
    """`scale` is the number of grid steps in a unit of cost: a power of two, or ten times one."""

    def __init__(self, model: Model) -> None:
        self._travel = travel = model.travel
        metric, vehicle, nodes = travel.metric, model.types[0].given, len(model.stops)
        limit, fixed = vehicle.max_route_length or 0, vehicle.fixed_cost
        service = float(model.stops.service.max())
        self._longest = longest_distance(metric) + (travel.rounding != "exact")
        self.has_whole_arcs = travel.rounding != "exact"
        has_gaps = False
        if isinstance(metric, Matrix):
            has_gaps = bool(metric.costs.max() == np.inf)
            if (needed := longest_arc(metric)) < longest_distance(metric):
                self._longest = min(self._longest, max(needed, 2 * math.ceil(limit)))
            self.has_whole_arcs = self.has_whole_arcs or all(map(all_whole, metric.costs))
        largest = (self._longest + fixed + service) or 1.0
        if has_gaps:  # one missing road must outweigh all arcs of any plan, and any route's limit
            largest = 2 * nodes * largest + limit
        self._base = base = 10.0 if travel.rounding == "dimacs" else 1.0
        room = min(2.0**52, 2.0**59 / nodes) / base  # for one arc, so that sums fit
        self.scale = base * 2.0 ** min(math.floor(math.log2(room) - math.log2(largest)), 400)
        if self.has_whole_arcs and all_whole(service * base):
            for coarse in (2 * base, base):
                if all_whole(fixed * coarse / 2):  # half is put on each arc at the depot
                    self.scale = min(self.scale, coarse)
        self.surcharge = round(fixed * self.scale / 2)
        self.no_road = math.ceil(largest * self.scale) if has_gaps else NO_LIMIT
        self._is_narrow = largest * self.scale < 2**31 - 3

    def floor(self, amount: float) -> int:
        """Return the most grid steps that count as within an amount."""
        is_exact = self.has_whole_arcs and self.scale <= 2 * self._base
        slack = 1e-11 if not is_exact else 1e-15 * (self._base > 1)
        return math.floor(min(amount * self.scale * (1 + slack), packed.NEVER))

    def pack(self, order: Ints, poll: Callable[[], None]) -> PackedCosts:
        metric, rounding = self._travel.metric, self._travel.rounding
        is_tenths = rounding == "dimacs"
        if isinstance(metric, Matrix) or len(order) <= TABLE_NODES:
            return self._table(order, poll)
        # Whole distances are scaled after rounding, and real ones before.
        rounded = rounding != "exact" and self.scale >= self._base
        stretch = 1.0 if rounded else self.scale
        up = rounded and rounding == "up"
        unit = int(self.scale / self._base) if rounded else 1
        costs = PackedCosts(packed.PLANE, symmetric=True, unit=unit, surcharge=self.surcharge)
        if isinstance(metric, Sphere):
            x, y, z = (vec[float](axis[order]) for axis in metric.points.T)
            kind = packed.SPHERE
            if up:
                kind = packed.SPHERE_NEXT if metric.is_tsplib else packed.SPHERE_UP
            if is_tenths and rounded:
                kind, stretch = packed.SPHERE_DOWN, 10.0
            return replace(costs, kind=kind, x=x, y=y, z=z, radius=metric.radius * stretch)
        if up:
            costs = replace(costs, kind=packed.PLANE_UP, divisor=metric.divisor)
        elif is_tenths and rounded:
            costs = replace(costs, kind=packed.PLANE_DOWN, divisor=metric.divisor)
        else:
            stretch /= math.sqrt(metric.divisor)
        x, y = (vec[float](axis[order] * stretch) for axis in metric.points.T)
        return replace(costs, x=x, y=y)

    def _table(self, order: Ints, poll: Callable[[], None]) -> PackedCosts:
        nodes, metric = len(order), self._travel.metric
        is_narrow = self._is_narrow
        narrow = vec[i32](capacity=nodes**2 * is_narrow)
        wide = vec[i64](capacity=nodes**2 * (not is_narrow))
        symmetric = True
        for rows in row_chunks(nodes, nodes):
            poll()
            tails, heads = order[rows, None], order[None, :]
            costs = self._travel.distances(tails, heads)
            if symmetric and isinstance(metric, Matrix):
                symmetric = np.array_equal(costs, self._travel.distances(heads, tails))
            steps = np.rint(np.minimum(costs, self._longest) * self.scale).astype(np.int64)
            steps += self.surcharge * ((tails == order[-1]) != (heads == order[-1]))
            steps[costs == np.inf] = self.no_road
            if is_narrow:
                narrow = extend(narrow, steps.astype(np.int32).ravel())
            else:
                wide = extend(wide, steps.ravel())
        kind = packed.NARROW_TABLE if is_narrow else packed.WIDE_TABLE
        return PackedCosts(kind, symmetric, narrow, wide, no_road=self.no_road)
