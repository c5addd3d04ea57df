"""The instance as the engine reads it: whole numbers in packed, read-only buffers.

Customers are numbered 0 to n - 1, and the depots from n. One `Packed` serves all solvers.
"""

from dataclasses import dataclass, field
from typing import Final

from librt.vecs import vec
from mypy_extensions import i32, i64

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

NO_LIMIT: Final = 1 << 61
NEVER: Final = 1 << 60  # the end of a window that has none
REQUIRED: Final = -1  # the prize of a customer that must be served
ANYWHERE: Final = -1  # the end of an open route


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
class PackedKind:
    """A kind of vehicle. A route costs `fixed`, plus its arcs and its duration at their rates."""

    count: int
    start: int  # a depot's node
    end: int  # the same, or ANYWHERE
    ballast: int = 0  # by which its capacity is under `Packed.capacity`
    more_capacity: tuple[int, ...] = ()
    skills: int = 0  # a bit for each
    length_limit: int = NEVER
    duration_limit: int = NEVER
    opens: int = 0
    closes: int = NEVER
    fixed: int = 0
    rate: float = 1.0
    time_rate: float = 0.0


@dataclass(frozen=True)
class PackedRules:
    """The rules beyond one kind of vehicle's load and length. What does not apply is empty."""

    kinds: tuple[PackedKind, ...]
    more_demand: vec[i64] = field(default_factory=vec[i64])  # a row for each customer
    needs: vec[i64] = field(default_factory=vec[i64])  # skills
    visits: vec[i64] = field(default_factory=vec[i64])  # for each: opens, closes, service
    is_timed: bool = False  # else service counts only towards length
    travel: vec[i64] = field(default_factory=vec[i64])  # a table, where time is not the arc's cost
    service_is_length: bool = True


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
    rules: PackedRules | None = None  # with these, `length_limit` and `service` are not used
    prizes: vec[i64] = field(default_factory=vec[i64])  # the cost of leaving a customer out
    neighbor_costs: vec[i64] = field(default_factory=vec[i64])
    addresses: vec[i32] = field(default_factory=vec[i32])  # the first customer at the same one
