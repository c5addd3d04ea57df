"""This module defines positions, named places and areas, and measures short distances."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

Position: TypeAlias = tuple[float, float]  # a latitude and a longitude
# For each kind of place that is mapped as a point, how far it may reach, in metres.
PLACE_RADII = {"city": 15_000, "town": 6000, "village": 2500, "hamlet": 1200, "borough": 4000}
PLACE_RADII |= {"suburb": 2500, "quarter": 1500, "neighbourhood": 1000}
METRES_PER_DEGREE = 111_200


class Place(NamedTuple):
    """A `Place` is a town or a part of one that is mapped as a point."""

    names: list[str]  # the usual one first
    kind: str  # a key of `PLACE_RADII`
    position: Position


class Area(NamedTuple):
    """An `Area` says in which towns and which postcode's area a point lies."""

    towns: tuple[str, ...]  # the town of its postal address, followed by others that it is in
    enclosing: tuple[str, ...]  # the outlines around it, if tags gave its `towns`
    source: Literal["tags", "outline", "place"]  # where `towns` comes from, the surest first
    settlement: str  # the nearest city, town or village
    nearest_place: str  # the same, or a nearer suburb or hamlet
    postcode: str
    is_postcode_stated: bool  # whether the postcode is its own, and not a neighbour's


def metres(a: Position, b: Position) -> float:
    """Return the distance between two positions that are not far apart."""
    east = (a[1] - b[1]) * math.cos(math.radians(a[0]))
    return METRES_PER_DEGREE * math.hypot(a[0] - b[0], east)


def between(a: Position, b: Position, share: float) -> Position:
    """Return the position that lies a share of the way from `a` to `b`."""
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])


def along(line: Sequence[Position], shares: Sequence[float]) -> Iterator[Position]:
    """Yield the position at each of the rising shares of a line's length."""
    steps = list(map(metres, line, line[1:]))
    length, at, passed = sum(steps), 0, 0.0
    for share in shares:
        while at < len(steps) - 1 and passed + steps[at] < share * length:
            passed, at = passed + steps[at], at + 1
        if at < len(steps) and steps[at]:
            yield between(line[at], line[at + 1], (share * length - passed) / steps[at])
        else:
            yield line[at]
