"""Distances, times and costs: in tables, or as coordinates where those would be too large."""

from typing import Literal

import numpy as np
from librt.vecs import extend, vec

from filo2x.engine.rich.problem import COMPUTED, HUGE, NO_TABLE
from filo2x.model.data.metric import Matrix, Metric, Plane, Rounding, distances, longest_distance
from filo2x.model.data.travel import Travel
from filo2x.model.parsing.values import Ints
from filo2x.search.packing.costs import TABLE_NODES
from filo2x.search.packing.layout import Layout
from filo2x.search.packing.neighbors import row_chunks
from filo2x.search.packing.rich.columns import Fields, usual

# For each rounding: the steps in a unit, and what is added before rounding down to one.
_STEPS = {"exact": (0.0, 0.0), "nearest": (1.0, 0.5), "dimacs": (10.0, 0.0), "up": (1.0, -1.0)}
_MOST_ENTRIES = 30_000_000  # of all tables, for a transpose to be added
_FEW_NODES = 40  # of which all detours are tried


class Tables:
    """Ask for the `offset` of each table that is needed, and then for the `fields`."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        travels, order = layout.model.travels, layout.order
        matrices = [matrix for travel in travels for matrix in travel.matrices]
        has_points = any(not isinstance(travel.metric, Matrix) for travel in travels)
        self._place, self._nodes = np.arange(len(order)), order  # a node at each place
        if matrices and not has_points and all(each.rows is not None for each in matrices):
            assert matrices[0].rows is not None
            _, firsts, place = np.unique(matrices[0].rows[order], True, True)
            self._place, self._nodes = np.argsort(np.argsort(firsts))[place], order[np.sort(firsts)]
        self._offsets: dict[tuple[Metric, Rounding, bool], int] = {}
        self._shapes: dict[int, bool] = {}
        self._computed: tuple[Metric, Rounding] | None = None

    def offset(self, travel: Travel, of: Literal["distances", "times", "costs"]) -> int:
        own = {"distances": None, "times": travel.durations, "costs": travel.tolls}[of]
        key: tuple[Metric, Rounding] = (own, "exact") if own else (travel.metric, travel.rounding)
        metric = key[0]
        is_small = len(self._nodes) <= TABLE_NODES or getattr(metric, "is_tsplib", False)
        if not isinstance(metric, Matrix) and not (is_small and len(self._nodes) <= 20_000):
            self._computed = key
            return COMPUTED
        return self._offset(*key, False)

    def _offset(self, metric: Metric, rounding: Rounding, is_transposed: bool) -> int:
        end = len(self._offsets) * (len(self._nodes) + 1) ** 2
        return self._offsets.setdefault((metric, rounding, is_transposed), end)

    def _table_at(self, offset: int) -> tuple[Metric, Rounding]:
        if offset == COMPUTED and self._computed is not None:
            return self._computed
        return next(key[:2] for key, at in self._offsets.items() if at == offset)

    def transposed(self, offset: int) -> int:
        """Return the offset of a table's transpose, unless that would take too much memory."""
        metric, rounding = self._table_at(offset)
        if not isinstance(metric, Matrix) or metric.is_symmetric:
            return offset
        is_small = len(self._offsets) * len(self._nodes) ** 2 < _MOST_ENTRIES
        return self._offset(metric, rounding, True) if is_small else NO_TABLE

    def is_like_a_map(self, offset: int) -> bool:
        """Return whether a table is about symmetric, and has hardly any shortcuts."""
        if offset not in self._shapes:
            metric, rounding = self._table_at(offset)
            tails, _, heads = self._nearby_triples()
            there, back = (metric.unrounded(*ends) for ends in ((tails, heads), (heads, tails)))
            is_whole = not isinstance(metric, Matrix) or metric.costs.max() < np.inf
            self._shapes[offset] = bool(
                is_whole
                and not self._shortcut(metric, rounding)
                and abs(there - back).sum() <= 0.25 * there.sum()
            )
        return self._shapes[offset]

    def fields(self) -> Fields:
        nodes, size = self._nodes, len(self._nodes) + 1
        matrices = [metric for metric, _, _ in self._offsets if isinstance(metric, Matrix)]
        no_road = HUGE
        if any(matrix.costs.max() == np.inf for matrix in matrices):
            no_road = 2 * max(longest_distance(metric) for metric, _, _ in self._offsets) + 2
        tables = vec[float](capacity=len(self._offsets) * size**2)
        for metric, rounding, is_transposed in self._offsets:
            for rows in row_chunks(len(nodes), size):
                self.layout.poll()
                entries = np.zeros((len(rows), size))
                ends = nodes[rows, None], nodes[None, :]
                entries[:, :-1] = distances(metric, rounding, *ends[:: -1 if is_transposed else 1])
                tables = extend(tables, np.minimum(entries, no_road).ravel())
            tables = extend(tables, np.zeros(size))
        fields = {"place": np.append(self._place, size - 1), "places": size, "tables": tables}
        shortcut = no_road
        if no_road == HUGE:
            shortcut = max((self._shortcut(*key[:2]) for key in self._offsets), default=0.0)
        return fields | {"no_road": no_road, "least_detour": -shortcut} | self._coordinates()

    def _coordinates(self) -> Fields:
        if self._computed is None or isinstance(metric := self._computed[0], Matrix):
            return {}
        steps, rounding = _STEPS[self._computed[1]]
        fields: Fields = dict(zip("xyz", metric.points[self._nodes].T, strict=False))
        fields |= {"steps": steps, "rounding": rounding}
        return fields | (
            {"divisor": metric.divisor} if isinstance(metric, Plane) else {"radius": metric.radius}
        )

    def _shortcut(self, metric: Metric, rounding: Rounding) -> float:
        """Return how much a visit may shorten a route; 0 if it seldom does, or not by much."""
        order = self.layout.order
        if is_few := len(order) <= _FEW_NODES:
            tails, stops, heads = (each.ravel() for each in np.meshgrid(order, order, order))
        else:
            tails, stops, heads = self._nearby_triples()
        inward, outward, direct = (
            distances(metric, rounding, *ends)
            for ends in ((tails, stops), (stops, heads), (tails, heads))
        )
        saved = direct * (1 - 1e-9) - inward - outward
        matters = is_few or np.quantile(saved, 0.99) > 0.5 * usual(inward)
        return max(0.0, float(saved.max())) if matters else 0.0

    def _nearby_triples(self) -> tuple[Ints, Ints, Ints]:
        layout, rng = self.layout, np.random.default_rng(0)
        stops = rng.integers(max(1, layout.stops), size=2000)
        if not layout.degree:
            return layout.order[stops], layout.order[stops], layout.order[stops]
        cells = stops * layout.degree + rng.integers(min(20, layout.degree), size=(2, len(stops)))
        tails, heads = np.asarray(memoryview(layout.neighbors))[cells]
        return layout.order[tails], layout.order[stops], layout.order[heads]
