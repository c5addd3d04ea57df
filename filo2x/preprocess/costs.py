"""Costs on a grid of whole numbers, on which sums are exact and all solvers agree."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from librt.vecs import extend, vec
from mypy_extensions import i32, i64

from filo2x.engine.core import packed
from filo2x.engine.core.packed import PackedCosts
from filo2x.model.instance import Instance, arc_costs, metric_of
from filo2x.model.metric import Matrix, Sphere, longest_distance
from filo2x.model.values import Ints, all_whole
from filo2x.preprocess.neighbors import row_chunks

TABLE_NODES = 2000  # above this, computing a distance beats fetching it
_BARRED = 1e6  # a matrix entry this many times the longest needed hop just means "no road"


class CostGrid:
    """`scale` is the number of grid steps in one unit of cost: a power of two."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        metric = metric_of(instance)
        self._longest = longest_distance(metric) + (instance.rounding != "exact")
        self.has_whole_arcs = instance.rounding != "exact"
        has_gaps = False
        if isinstance(metric, Matrix):
            hop = metric.costs.min(axis=1, where=metric.costs > 0, initial=self._longest).max()
            has_gaps = bool(metric.costs.max() == np.inf)
            barred = max(math.ceil(_BARRED * hop), 2 * math.ceil(instance.max_route_length or 0))
            self._longest = min(self._longest, barred)
            self.has_whole_arcs = self.has_whole_arcs or all(map(all_whole, metric.costs))

        self._largest = (self._longest + instance.vehicle_cost + instance.service_time) or 1.0
        if has_gaps:  # one missing road must outweigh all arcs of any plan, and any route's limit
            self._largest *= 2 * len(instance.demands)
            self._largest += instance.max_route_length or 0
        room = min(2.0**52, 2.0**59 / len(instance.demands))  # for one arc, so that sums fit
        self.scale = 2.0 ** min(math.floor(math.log2(room) - math.log2(self._largest)), 400)
        if self.has_whole_arcs and all_whole(instance.service_time):
            for coarse in (2.0, 1.0):
                if all_whole(instance.vehicle_cost * coarse / 2):
                    self.scale = min(self.scale, coarse)
        self.surcharge = round(instance.vehicle_cost * self.scale / 2)
        self.no_road = math.ceil(self._largest * self.scale) if has_gaps else packed.NO_LIMIT

    def floor(self, length: float) -> int:
        """The most grid steps that count as within `length`."""
        slack = 0.0 if self.has_whole_arcs and self.scale <= 2 else 1e-11
        return math.floor(min(length * self.scale * (1 + slack), packed.NO_LIMIT / 2))

    def pack(self, order: Ints, poll: Callable[[], None]) -> PackedCosts:
        metric, rounding = metric_of(self._instance), self._instance.rounding
        if isinstance(metric, Matrix) or len(order) <= TABLE_NODES:
            return self._table(order, poll)
        # Whole distances are scaled after rounding, and real ones before.
        rounded = rounding != "exact" and self.scale >= 1
        stretch = 1.0 if rounded else self.scale
        up = rounded and rounding == "up"
        unit = int(self.scale) if rounded else 1
        costs = PackedCosts(packed.PLANE, symmetric=True, unit=unit, surcharge=self.surcharge)
        if isinstance(metric, Sphere):
            x, y, z = (vec[float](axis[order]) for axis in metric.points.T)
            kind = packed.SPHERE
            if up:
                kind = packed.SPHERE_NEXT if metric.is_tsplib else packed.SPHERE_UP
            return replace(costs, kind=kind, x=x, y=y, z=z, radius=metric.radius * stretch)
        if up:
            costs = replace(costs, kind=packed.PLANE_UP, divisor=metric.divisor)
        else:
            stretch /= math.sqrt(metric.divisor)
        x, y = (vec[float](axis[order] * stretch) for axis in metric.points.T)
        return replace(costs, x=x, y=y)

    def _table(self, order: Ints, poll: Callable[[], None]) -> PackedCosts:
        nodes, metric = len(order), metric_of(self._instance)
        is_narrow = self._largest * self.scale < 2**31 - 3
        narrow = vec[i32](capacity=nodes**2 * is_narrow)
        wide = vec[i64](capacity=nodes**2 * (not is_narrow))
        symmetric = True
        for rows in row_chunks(nodes, nodes):
            poll()
            tails, heads = order[rows, None], order[None, :]
            costs = arc_costs(self._instance, tails, heads)
            if symmetric and isinstance(metric, Matrix):
                symmetric = np.array_equal(costs, arc_costs(self._instance, heads, tails))
            steps = np.rint(np.minimum(costs, self._longest) * self.scale).astype(np.int64)
            steps += self.surcharge * ((tails == order[-1]) != (heads == order[-1]))
            steps[costs == np.inf] = self.no_road
            if is_narrow:
                narrow = extend(narrow, steps.astype(np.int32).ravel())
            else:
                wide = extend(wide, steps.ravel())
        kind = packed.NARROW_TABLE if is_narrow else packed.WIDE_TABLE
        return PackedCosts(kind, symmetric, narrow, wide, no_road=self.no_road)
