"""This module packs distances, times and costs: as tables, or as coordinates if those are large."""

from typing import Literal

import numpy as np
from librt.vecs import extend, vec

from filo2x.engine.rich.problem import COMPUTED, HUGE, NO_TABLE
from filo2x.model.data.metric import Matrix, Metric, Plane, Rounding, distances, longest_distance
from filo2x.model.data.travel import Travel
from filo2x.model.parsing.values import Ints
from filo2x.search.packing.costs import TABLE_NODES
from filo2x.search.packing.layout import NodeLayout
from filo2x.search.packing.neighbors import row_chunks
from filo2x.search.packing.rich.columns import FieldValues, robust_mean

# For each rounding rule: the steps in a unit (0 for no rounding), and the offset that is added
# before rounding down to a step (negative to round up instead).
_STEPS = {"exact": (0.0, 0.0), "nearest": (1.0, 0.5), "dimacs": (10.0, 0.0), "up": (1.0, -1.0)}
_MAX_ENTRIES = 30_000_000  # no transposed table is added once all tables have this many entries
_FEW_NODES = 40  # with no more nodes, every triple is tested for a shortcut, and not just a sample


class TravelTables:
    """`TravelTables` collects the travel tables that the fleet needs into one flat array.

    Call `offset` for each table first, and `fields` last. Equal tables are stored once. A place is
    a row and column of the tables; nodes that share a row of the user's matrices share a place.
    """

    def __init__(self, layout: NodeLayout) -> None:
        self.layout = layout
        travels, order = layout.model.travels, layout.order
        matrices = [matrix for travel in travels for matrix in travel.matrices]
        has_points = any(not isinstance(travel.metric, Matrix) for travel in travels)
        self._place = np.arange(len(order))  # each vertex's place
        self._nodes = order  # one node at each place, by its position in the input
        if matrices and not has_points and all(matrix.rows is not None for matrix in matrices):
            assert matrices[0].rows is not None
            _, firsts, place = np.unique(matrices[0].rows[order], True, True)
            self._place, self._nodes = np.argsort(np.argsort(firsts))[place], order[np.sort(firsts)]
        self._offsets: dict[tuple[Metric, Rounding, bool], int] = {}  # the flag means transposed
        self._nearly_metric: dict[int, bool] = {}  # the results of `is_nearly_metric`, by offset
        self._computed: tuple[Metric, Rounding] | None = None  # what is too large for a table

    def offset(self, travel: Travel, quantity: Literal["distances", "times", "costs"]) -> int:
        """Reserve the table of a travel profile's `quantity`, and return its offset in the array.

        A table that is reserved already is reused. Times or costs that have no matrix of their own
        get the table of distances. If the values come from coordinates and a table would be too
        large, reserve nothing and return `COMPUTED`: the engine then computes them.
        """
        matrices = {"distances": None, "times": travel.durations, "costs": travel.cost_matrix}
        if matrix := matrices[quantity]:
            return self.matrix_offset(matrix)
        metric, key = travel.metric, (travel.metric, travel.rounding)
        wants_table = len(self._nodes) <= TABLE_NODES or getattr(metric, "is_tsplib", False)
        if not isinstance(metric, Matrix) and not (wants_table and len(self._nodes) <= 20_000):
            self._computed = key
            return COMPUTED
        return self._reserve(*key, False)

    def matrix_offset(self, matrix: Matrix) -> int:
        """Reserve a table that holds a matrix as it is, and return its offset in the array."""
        return self._reserve(matrix, "exact", False)

    def _reserve(self, metric: Metric, rounding: Rounding, is_transposed: bool) -> int:
        """Return a table's offset in the array, and reserve room at the end if the table is new.

        The table holds the metric's rounded values; with `is_transposed`, rows and columns swap.
        """
        end = len(self._offsets) * (len(self._nodes) + 1) ** 2
        return self._offsets.setdefault((metric, rounding, is_transposed), end)

    def _table_at(self, offset: int) -> tuple[Metric, Rounding]:
        """Return the metric and the rounding of the table that starts at `offset` in the array.

        For the offset `COMPUTED`, return those of the distances that are computed from coordinates.
        """
        if offset == COMPUTED and self._computed is not None:
            return self._computed
        return next(key[:2] for key, start in self._offsets.items() if start == offset)

    def transposed(self, offset: int) -> int:
        """Reserve the transpose of the table at `offset`, and return the transpose's offset.

        For a symmetric table, or one from coordinates, return `offset` itself. Return `NO_TABLE` if
        the tables are too large.
        """
        metric, rounding = self._table_at(offset)
        if not isinstance(metric, Matrix) or metric.is_symmetric:
            return offset
        is_small = len(self._offsets) * len(self._nodes) ** 2 < _MAX_ENTRIES
        return self._reserve(metric, rounding, True) if is_small else NO_TABLE

    def is_nearly_metric(self, offset: int) -> bool:
        """Return whether a table has all roads, is roughly symmetric, and has few shortcuts.

        `offset` is the table's start in the array. The test uses a sample, and its result is
        cached.
        """
        if offset not in self._nearly_metric:
            metric, rounding = self._table_at(offset)
            tails, _, heads = self._nearby_triples()
            forward, backward = metric.unrounded(tails, heads), metric.unrounded(heads, tails)
            has_all_roads = not isinstance(metric, Matrix) or metric.costs.max() < np.inf
            is_metric = has_all_roads and not self._max_shortcut(metric, rounding)
            is_nearly = is_metric and abs(forward - backward).sum() <= 0.25 * forward.sum()
            self._nearly_metric[offset] = bool(is_nearly)
        return self._nearly_metric[offset]

    def fields(self) -> FieldValues:
        """Fill all reserved tables, and return the travel fields of `RichProblem`.

        Each table has a last row and column of zeros, for the dummy depot at which open routes
        start or end. A missing road gets the finite entry `no_road`.
        """
        nodes, size = self._nodes, len(self._nodes) + 1
        matrices = [metric for metric, _, _ in self._offsets if isinstance(metric, Matrix)]
        no_road = HUGE  # the entry for a missing road
        if any(matrix.costs.max() == np.inf for matrix in matrices):
            no_road = 2 * max(longest_distance(metric) for metric, _, _ in self._offsets) + 2
        tables = vec[float](capacity=len(self._offsets) * size**2)
        for metric, rounding, is_transposed in self._offsets:
            for rows in row_chunks(len(nodes), size):
                self.layout.poll()
                entries = np.zeros((len(rows), size))
                ends = nodes[rows, None], nodes[None, :]
                tails, heads = reversed(ends) if is_transposed else ends
                entries[:, :-1] = distances(metric, rounding, tails, heads)
                tables = extend(tables, np.minimum(entries, no_road).ravel())
            tables = extend(tables, np.zeros(size))
        fields = {"place": np.append(self._place, size - 1), "num_places": size, "tables": tables}
        shortcut = no_road
        if no_road == HUGE:
            classes = {t.traffic.road_classes for t in self.layout.model.travels if t.traffic}
            keys = (key[:2] for key in self._offsets if key[0] not in classes)
            shortcut = max((self._max_shortcut(*key) for key in keys), default=0.0)
        return fields | {"no_road": no_road, "min_detour": -shortcut} | self._coordinates()

    def _coordinates(self) -> FieldValues:
        """Return the coordinates and rounding for computed distances; empty if all are tables."""
        if self._computed is None:
            return {}
        metric, rounding = self._computed
        assert not isinstance(metric, Matrix)
        fields: FieldValues = dict(zip("xyz", metric.points[self._nodes].T, strict=False))
        fields["steps_per_unit"], fields["rounding_offset"] = _STEPS[rounding]
        if isinstance(metric, Plane):
            return fields | {"divisor": metric.divisor}
        return fields | {"radius": metric.radius}

    def _max_shortcut(self, metric: Metric, rounding: Rounding) -> float:
        """Return the most by which a detour through a third node is shorter than the direct arc.

        It is never negative. Up to 40 nodes, all triples are tested. With more, only a sample is,
        and the result is 0 if under 1% of that sample saves more than half a typical arc.
        """
        order = self.layout.order
        is_exhaustive = len(order) <= _FEW_NODES
        if is_exhaustive:
            tails, stops, heads = (grid.ravel() for grid in np.meshgrid(order, order, order))
        else:
            tails, stops, heads = self._nearby_triples()
        inward = distances(metric, rounding, tails, stops)
        outward = distances(metric, rounding, stops, heads)
        saved = distances(metric, rounding, tails, heads) * (1 - 1e-9) - inward - outward
        matters = is_exhaustive or np.quantile(saved, 0.99) > 0.5 * robust_mean(inward)
        return max(0.0, float(saved.max())) if matters else 0.0

    def _nearby_triples(self) -> tuple[Ints, Ints, Ints]:
        """Return a fixed sample of 2,000 (neighbour, stop, neighbour) triples, as three arrays.

        The nodes are positions in the input. If there are no neighbour lists, each triple repeats
        its stop.
        """
        layout, rng = self.layout, np.random.default_rng(0)
        stops = rng.integers(max(1, layout.num_stops), size=2000)
        if not (count := layout.num_neighbors):
            return layout.order[stops], layout.order[stops], layout.order[stops]
        cells = stops * count + rng.integers(min(20, count), size=(2, len(stops)))
        tails, heads = np.asarray(memoryview(layout.neighbors))[cells]
        return layout.order[tails], layout.order[stops], layout.order[heads]
