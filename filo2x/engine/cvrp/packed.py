"""A classic problem as the engine reads it: whole numbers in packed, read-only buffers.

Customers are numbered 0 to n - 1, and the depot n. One `Packed` serves all solvers.
"""

from dataclasses import dataclass, field
from typing import Final

from librt.vecs import vec
from mypy_extensions import i32, i64

from filo2x.engine.common.limits import NO_LIMIT

# How an arc's cost is found.
NARROW_TABLE: Final = 0
WIDE_TABLE: Final = 1
PLANE: Final = 2  # distance between (x, y), rounded to nearest
PLANE_UP: Final = 3  # the same, rounded up
SPHERE: Final = 4  # angle between the unit vectors (x, y, z), times the radius, to nearest
SPHERE_UP: Final = 5  # the same, rounded up
SPHERE_NEXT: Final = 6  # the same, rounded to the next whole number above
PLANE_DOWN: Final = 7  # in tenths, rounded down
SPHERE_DOWN: Final = 8  # rounded down

NEVER: Final = 1 << 60  # a cost that no plan has, to which costs can still be added


@dataclass(frozen=True)
class PackedCosts:
    kind: int
    symmetric: bool
    narrow: vec[i32] = field(default_factory=vec[i32])
    wide: vec[i64] = field(default_factory=vec[i64])
    x: vec[float] = field(default_factory=vec[float])
    y: vec[float] = field(default_factory=vec[float])
    z: vec[float] = field(default_factory=vec[float])
    radius: float = 0.0
    divisor: float = 1.0  # of the squared distance, under PLANE_UP and PLANE_DOWN
    unit: int = 1  # a computed distance is multiplied by this after rounding
    no_road: int = NO_LIMIT  # the cost of an arc that has none: more than that of any true plan
    surcharge: int = 0  # half the vehicle cost, on each arc at the depot; tables include it


@dataclass(frozen=True)
class Packed:
    costs: PackedCosts
    demand: vec[i64]  # per customer, then 0 for the depot
    capacity: int
    length_limit: int  # on a route's arcs, surcharges and service times; or NO_LIMIT
    service: int
    fleet: int  # most routes allowed
    neighbors: vec[i32]  # a row of `degree` nearest customers per vertex, nearest first
    degree: int
    origin: vec[i32]  # each vertex's position in the user's input
    tolerance: int  # a local search move must gain more than this
    # The rest is for the fast preset only.
    counts_routes: bool = False  # whether fewer routes come before a lower cost
    neighbor_costs: vec[i64] = field(default_factory=vec[i64])
    addresses: vec[i32] = field(default_factory=vec[i32])  # the first customer at the same one
