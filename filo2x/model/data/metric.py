"""This module computes the distances between nodes by which plans are checked and evaluated.

A function that takes `tails` and `heads` works on the arcs from each tail node to its head node.
The two arrays broadcast against each other.
"""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, TypeVar

import numpy as np

from filo2x.model.caching import cached_property
from filo2x.model.parsing.values import Floats, Ints

Rounding: TypeAlias = Literal["nearest", "exact", "up", "dimacs"]
ROUNDINGS: tuple[Rounding, ...] = ("nearest", "exact", "up", "dimacs")

EARTH_RADIUS = 6_371_008.8  # the mean radius, in metres
# A finite distance above all real ones. It stands for "no road" where infinity has another meaning.
NO_ROAD_DISTANCE = 1e200


@dataclass(frozen=True, eq=False)
class Plane:
    """A `Plane` gives the Euclidean distances between the nodes."""

    points: Floats  # each node's x and y
    divisor: float = 1.0  # divides the squared distance; it is 10 for TSPLIB's ATT

    def unrounded(self, tails: Ints, heads: Ints) -> Floats:
        """Return the Euclidean distance of each arc."""
        dx = self.points[tails, 0] - self.points[heads, 0]
        dy = self.points[tails, 1] - self.points[heads, 1]
        length: Floats = np.sqrt((dx * dx + dy * dy) / self.divisor)
        return length


@dataclass(frozen=True, eq=False)
class Sphere:
    """A `Sphere` gives the great-circle distances between the nodes."""

    points: Floats  # each node's direction from the centre, as a unit vector
    radius: float  # in the unit of the distances
    is_tsplib: bool = False  # whether it follows TSPLIB's GEO, which rounds even 0 up to 1

    @classmethod
    def from_radians(cls, latlon: Floats, radius: float, is_tsplib: bool = False) -> "Sphere":
        """Return the sphere for nodes that are given by latitude and longitude, in radians.

        `radius` sets the unit of the distances. `is_tsplib` selects the rounding of TSPLIB's GEO.
        """
        lat, lon = latlon.T
        x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
        return cls(np.column_stack([x, y, z]), radius, is_tsplib)

    def unrounded(self, tails: Ints, heads: Ints) -> Floats:
        """Return the great-circle distance of each arc, in the unit of the radius."""
        chord = np.linalg.norm(self.points[tails] - self.points[heads], axis=-1)
        arc: Floats = 2 * self.radius * np.arcsin(np.minimum(chord / 2, 1.0))
        return arc


@dataclass(frozen=True, eq=False)
class Matrix:
    """A `Matrix` gives the distances, times or costs between the nodes from a table."""

    costs: Floats  # a square table, with infinity where there is no road
    rows: Ints | None = None  # each node's row and column; None if node i has row i

    @cached_property
    def is_symmetric(self) -> bool:
        """Return whether every arc has the same entry in both directions."""
        return all(np.array_equal(row, self.costs[:, i]) for i, row in enumerate(self.costs))

    def unrounded(self, tails: Ints, heads: Ints) -> Floats:
        """Return the table's entry for each arc."""
        if self.rows is None:
            return self.costs[tails, heads]
        return self.costs[self.rows[tails], self.rows[heads]]


Metric: TypeAlias = Plane | Sphere | Matrix
AnyMetric = TypeVar("AnyMetric", bound=Metric)


def distances(metric: Metric, rounding: Rounding, tails: Ints, heads: Ints) -> Floats:
    """Return the distance of each arc from `tails` to `heads`, rounded as `rounding` says.

    "nearest" and "up" give whole numbers, "dimacs" rounds down to a tenth, and "exact" does not
    round. On TSPLIB's GEO sphere, "up" adds 1 and truncates, but a node is at 0 from itself.
    """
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
    """Return an upper bound on the unrounded distance of every arc that has a road."""
    if isinstance(metric, Matrix):
        return float(metric.costs.max(where=metric.costs < np.inf, initial=0))
    diagonal = float(np.linalg.norm(np.ptp(metric.points, axis=0)))
    return diagonal * metric.radius * np.pi / 2 if isinstance(metric, Sphere) else diagonal


def restricted(metric: AnyMetric, nodes: Ints) -> AnyMetric:
    """Return the metric of `nodes` alone. Node i of the result is `nodes[i]` of `metric`."""
    if not isinstance(metric, Matrix):
        return replace(metric, points=metric.points[nodes])
    if metric.rows is None and len(nodes) > len(metric.costs):  # Some nodes are copies.
        return replace(metric, rows=nodes)
    if metric.rows is None:
        return replace(metric, costs=metric.costs[np.ix_(nodes, nodes)])
    used, rows = np.unique(metric.rows[nodes], return_inverse=True)
    return replace(metric, costs=metric.costs[np.ix_(used, used)], rows=rows)
