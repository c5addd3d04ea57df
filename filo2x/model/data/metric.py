"""Distances between nodes, as users define them. Solutions are checked and priced by these."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias, TypeVar

import numpy as np

from filo2x.model.parsing.values import Floats, Ints

Rounding: TypeAlias = Literal["nearest", "exact", "up", "dimacs"]
ROUNDINGS: tuple[Rounding, ...] = ("nearest", "exact", "up", "dimacs")

EARTH_RADIUS = 6_371_008.8  # the mean radius, in metres
FARTHEST = 1e200  # stands for no road in a ranking, where infinity would mean "not at all"


@dataclass(frozen=True, eq=False)
class Plane:
    points: Floats
    divisor: float = 1.0  # of the squared distance; TSPLIB's ATT has 10

    def unrounded(self, tails: Ints, heads: Ints) -> Floats:
        dx = self.points[tails, 0] - self.points[heads, 0]
        dy = self.points[tails, 1] - self.points[heads, 1]
        length: Floats = np.sqrt((dx * dx + dy * dy) / self.divisor)
        return length


@dataclass(frozen=True, eq=False)
class Sphere:
    points: Floats  # unit vectors
    radius: float
    is_tsplib: bool = False  # its GEO rule rounds up even a distance of 0

    @classmethod
    def from_radians(cls, latlon: Floats, radius: float, is_tsplib: bool = False) -> "Sphere":
        lat, lon = latlon.T
        flat = np.cos(lat)
        return cls(
            np.column_stack([flat * np.cos(lon), flat * np.sin(lon), np.sin(lat)]),
            radius,
            is_tsplib,
        )

    def unrounded(self, tails: Ints, heads: Ints) -> Floats:
        chord = np.linalg.norm(self.points[tails] - self.points[heads], axis=-1)
        arc: Floats = 2 * self.radius * np.arcsin(np.minimum(chord / 2, 1.0))
        return arc


@dataclass(frozen=True, eq=False)
class Matrix:
    costs: Floats  # infinite where there is no road
    rows: Ints | None = None  # each node's, if nodes share locations

    @cached_property
    def is_symmetric(self) -> bool:
        return all(np.array_equal(row, self.costs[:, at]) for at, row in enumerate(self.costs))

    def unrounded(self, tails: Ints, heads: Ints) -> Floats:
        if self.rows is None:
            return self.costs[tails, heads]
        return self.costs[self.rows[tails], self.rows[heads]]


Metric: TypeAlias = Plane | Sphere | Matrix
AnyMetric = TypeVar("AnyMetric", bound=Metric)


def distances(metric: Metric, rounding: Rounding, tails: Ints, heads: Ints) -> Floats:
    """The distance of each arc; the index arrays broadcast."""
    exact = metric.unrounded(tails, heads)
    if rounding == "nearest":
        return np.floor(exact + 0.5)
    if rounding == "dimacs":
        return np.floor(10 * exact) / 10
    if rounding == "exact":
        return exact
    if isinstance(metric, Sphere) and metric.is_tsplib:
        return np.where(tails == heads, 0.0, np.floor(exact + 1.0))
    return np.ceil(exact)


def longest_distance(metric: Metric) -> float:
    """An upper bound on any arc that has a road, before rounding."""
    if isinstance(metric, Matrix):
        return float(metric.costs.max(where=metric.costs < np.inf, initial=0))
    diagonal = float(np.linalg.norm(np.ptp(metric.points, axis=0)))
    return diagonal * metric.radius * np.pi / 2 if isinstance(metric, Sphere) else diagonal


def restricted(metric: AnyMetric, nodes: Ints) -> AnyMetric:
    """Return the metric between some of the nodes, in their new numbering."""
    if not isinstance(metric, Matrix):
        return replace(metric, points=metric.points[nodes])
    if metric.rows is None:
        return replace(metric, costs=metric.costs[np.ix_(nodes, nodes)])
    used, rows = np.unique(metric.rows[nodes], return_inverse=True)
    return replace(metric, costs=metric.costs[np.ix_(used, used)], rows=rows)
