"""This module defines a CVRP as the engine reads it: integers in packed, read-only buffers.

Customers are numbered 0 to n - 1, and the depot is n.
"""

from dataclasses import dataclass, field
from typing import Final

from librt.vecs import vec
from mypy_extensions import i32, i64

from filo2x.engine.common.limits import NO_LIMIT

# These are the values of `PackedCosts.kind`, which says how the cost of an arc is found.
TABLE_32: Final = 0  # look it up in a table of 32-bit integers
TABLE_64: Final = 1  # look it up in a table of 64-bit integers
PLANE: Final = 2  # Euclidean distance between the points (x, y), rounded to the nearest integer
PLANE_UP: Final = 3  # Euclidean distance, rounded up
SPHERE: Final = 4  # great-circle distance between the unit vectors (x, y, z), rounded to nearest
SPHERE_UP: Final = 5  # great-circle distance, rounded up
SPHERE_NEXT: Final = 6  # great-circle distance plus 1, rounded down
PLANE_DOWN: Final = 7  # Euclidean distance in tenths, rounded down
SPHERE_DOWN: Final = 8  # great-circle distance, rounded down

INFINITE_COST: Final = 1 << 60  # above any solution's cost, but safe to add costs to


@dataclass(frozen=True)
class PackedCosts:
    """`PackedCosts` holds a table of all arc costs, or the coordinates to compute them from."""

    kind: int  # one of the constants above
    symmetric: bool  # whether every arc costs the same in both directions
    table32: vec[i32] = field(default_factory=vec[i32])  # row by row; only for TABLE_32
    table64: vec[i64] = field(default_factory=vec[i64])  # row by row; only for TABLE_64
    # These are the coordinates of each vertex. Only a sphere has `z`.
    x: vec[float] = field(default_factory=vec[float])
    y: vec[float] = field(default_factory=vec[float])
    z: vec[float] = field(default_factory=vec[float])
    radius: float = 0.0  # of the sphere, in units of distance
    divisor: float = 1.0  # divides the squared distance, under PLANE_UP and PLANE_DOWN
    unit: int = 1  # a computed distance is multiplied by this after rounding
    # An arc that has no road gets this cost, which is above that of any solution on roads.
    no_road_cost: int = NO_LIMIT
    surcharge: int = 0  # half a vehicle's fixed cost, added to each depot arc; tables include it


@dataclass(frozen=True)
class PackedCvrp:
    """A `PackedCvrp` holds all the data of a CVRP. All solvers share one, and none changes it."""

    costs: PackedCosts
    demand: vec[i64]  # of each customer, and then 0 for the depot
    capacity: int  # of every vehicle, in the unit of `demand`
    length_limit: int  # on the sum of a route's arc costs and service times; or NO_LIMIT
    service_time: int  # at every customer, in units of cost; it counts only towards a length
    max_routes: int  # the number of vehicles
    neighbors: vec[i32]  # for each vertex, a row of its nearest customers, nearest first
    num_neighbors: int  # the length of each row of `neighbors`
    input_index: vec[i32]  # each vertex's index in the user's input
    tolerance: int  # a local search move must lower the cost by more than this
    # Only the `fast` preset uses the remaining fields.
    minimizes_routes: bool = False  # whether fewer routes matter more than a lower cost
    # For each entry of `neighbors`, this holds the cost of the cheaper of the two directions.
    neighbor_costs: vec[i64] = field(default_factory=vec[i64])
    # For each customer, this holds the first customer at its address. It is empty unless many
    # customers share addresses.
    addresses: vec[i32] = field(default_factory=vec[i32])
