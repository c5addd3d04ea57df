"""Costs on a grid of whole numbers, on which sums are exact and all solvers agree."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from librt.vecs import extend, vec
from mypy_extensions import i32, i64

from filo2x.engine.core import packed
from filo2x.engine.core.packed import PackedCosts
from filo2x.model.instance import Instance, arc_costs, has_own_time, is_timed, metric_of, terms_of
from filo2x.model.metric import Matrix, Sphere, longest_distance
from filo2x.model.rules import extra_rules
from filo2x.model.values import Floats, Ints, all_whole
from filo2x.preprocess.neighbors import row_chunks

TABLE_NODES = 2000  # above this, computing a distance beats fetching it
_BARRED = 1e6  # a matrix entry this many times the longest needed hop just means "no road"


class CostGrid:
    """`scale` is the number of grid steps in one unit of an arc's cost: a power of two, or ten
    times one. A step of time is what it takes to drive a step. `cost_scale` is for a plan's cost.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        metric, terms, is_rich = (
            metric_of(instance),
            terms_of(instance),
            bool(extra_rules(instance)),
        )
        limits = [kind.length_limit for kind in terms if kind.length_limit < math.inf]
        self._longest = longest_distance(metric) + (instance.rounding != "exact")
        self.has_whole_arcs = instance.rounding != "exact"
        has_gaps = False
        if isinstance(metric, Matrix):
            hop = metric.costs.min(axis=1, where=metric.costs > 0, initial=self._longest).max()
            has_gaps = bool(metric.costs.max() == np.inf)
            barred = max(math.ceil(_BARRED * hop), 2 * math.ceil(max(limits, default=0)))
            self._longest = self._longest if is_rich else min(self._longest, barred)
            self.has_whole_arcs = self.has_whole_arcs or all(map(all_whole, metric.costs))

        pace = _pace(instance)
        worth = pace if instance.minimize == "duration" else 1.0  # of a unit of cost, in arcs
        fixed, stays = max(kind.fixed_cost for kind in terms), instance.service_times
        amounts = [stays.max()]  # all that must lie on the grid, in units of an arc's cost
        self._largest = self._longest + fixed + amounts[0]
        self.unserved_cost = 0.0  # of a stop that should be served: more than serving it can cost
        if is_rich:
            times, slowest = _finite_times(instance), self._longest
            if instance.durations is not None and is_timed(instance):
                slowest = max(slowest, longest_distance(Matrix(instance.durations)) * pace)
            rate = max(1, *(kind.rate for kind in terms))
            self._largest = slowest * rate + fixed * worth + (stays.max() + times.max()) * pace
            prizes = (
                np.zeros(1) if instance.prizes is None else np.nan_to_num(instance.prizes, posinf=0)
            )
            self._largest += prizes.max() * worth
            if instance.allow_unserved:
                self._largest *= min(2 * len(stays), 50)
                self.unserved_cost = math.ceil(self._largest / worth) or 1.0
            amounts = [stays, times, prizes, np.array([kind.fixed_cost for kind in terms])]
            self.has_whole_arcs &= not has_own_time(instance) and all(
                kind.rate % 1 == 0 for kind in terms
            )
        self._largest = self._largest or 1.0
        if has_gaps:  # one missing road must outweigh all arcs of any plan, and any route's limit
            self._largest *= 2 * len(instance.demands)
            self._largest += max(limits, default=0)
        self._base = base = 10.0 if instance.rounding == "dimacs" else 1.0
        room = min(2.0**52, 2.0**59 / len(instance.demands)) / base  # for one arc, so that sums fit
        self.scale = base * 2.0 ** min(math.floor(math.log2(room) - math.log2(self._largest)), 400)
        halved = 0 if is_rich else fixed  # and put on the arcs at the depot
        if self.has_whole_arcs and all(all_whole(amount * base) for amount in amounts):
            for coarse in (2 * base, base):
                if all_whole(halved * coarse / 2):
                    self.scale = min(self.scale, coarse)
        self.time_scale = self.scale * pace
        self.cost_scale = self.scale * worth
        self.surcharge = round(halved * self.scale / 2)
        self.no_road = math.ceil(self._largest * self.scale) if has_gaps else packed.NO_LIMIT
        self._is_narrow = (
            self._longest if is_rich and not has_gaps else self._largest
        ) * self.scale < 2**31 - 3

    def floor(self, amount: Floats | float, scale: float) -> Ints:
        """The most grid steps that count as within an amount, which may be infinite."""
        is_exact = self.has_whole_arcs and self.scale <= 2 * self._base
        slack = 1e-11 if not is_exact else 1e-15 * (self._base > 1)
        return np.asarray(
            np.floor(np.minimum(amount * scale * (1 + slack), packed.NEVER)), np.int64
        )

    def pack(self, order: Ints, poll: Callable[[], None]) -> PackedCosts:
        metric, rounding = metric_of(self._instance), self._instance.rounding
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
        nodes, metric = len(order), metric_of(self._instance)
        is_narrow = self._is_narrow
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


def _pace(instance: Instance) -> float:
    """The cost driven in a unit of time; with a table of times, the usual one."""
    if instance.durations is None:
        return instance.speed or 1.0
    tails, heads = np.random.default_rng(0).integers(len(instance.demands), size=(2, 1000))
    costs, times = arc_costs(instance, tails, heads), instance.durations[tails, heads]
    usable = (costs > 0) & (costs < np.inf) & (times > 0) & (times < np.inf)
    return float(np.median(costs[usable] / times[usable])) if usable.any() else 1.0


def _finite_times(instance: Instance) -> Floats:
    """The ends of all windows and shifts, but for closing times too late to bind."""
    windows = [(0.0, 0.0), *((kind.opens, kind.closes) for kind in terms_of(instance))]
    opens, closes = np.vstack(
        [windows, *([] if instance.time_windows is None else [instance.time_windows])]
    ).T
    longest = longest_distance(metric_of(instance)) + 1
    travel = (
        longest / (instance.speed or 1.0)
        if instance.durations is None
        else longest_distance(Matrix(instance.durations))
    )
    horizon = opens.max() + instance.service_times.sum() + len(instance.demands) * travel
    return np.append(opens, closes[closes <= horizon])
