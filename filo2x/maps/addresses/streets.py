"""This module parts the points that share a name into streets, and finds a house in a street."""

import math
from collections.abc import Collection, Iterable, Sequence
from itertools import product
from typing import NamedTuple

from filo2x.maps.addresses.geometry import METRES_PER_DEGREE, Position, between, metres
from filo2x.maps.addresses.house_numbers import HouseNumber, mapped_numbers
from filo2x.maps.addresses.index import Point

TOLERANCE = 200  # metres; places that are farther apart are not one address
_CELL = 400  # metres; the points of one name in adjoining squares of this size are one street
_WIDEST_GAP = 300  # metres; no number is interpolated between houses that are farther apart
_NEXT_DOOR = 60  # metres; houses this near to each other stand in a row


class House(NamedTuple):
    """A `House` is where a typed number or name was found in a street."""

    point: Point  # its label is what was found
    is_exact: bool


class Street:
    """A `Street` holds the points of one name that lie together."""

    def __init__(self, points: Sequence[Point]) -> None:
        self.points = points
        self._labelled: dict[HouseNumber | str, list[Point]] = {}  # by number, or by a name's key
        self._in_ranges: dict[HouseNumber, list[Point]] = {}
        self._by_value: dict[int, list[Point]] = {}  # with 12a and 12-14 under 12
        for point in (point for point in points if point.label):
            for number in mapped_numbers(point.label):
                self._labelled.setdefault(number, []).append(point)
                if isinstance(number, HouseNumber):
                    self._by_value.setdefault(number.value, []).append(point)
                    for member in number.members() if number.rest else ():
                        self._in_ranges.setdefault(member, []).append(point)

    @property
    def has_numbers(self) -> bool:
        """Return whether any of the street's house numbers is on the map."""
        return bool(self._by_value)

    @property
    def has_road(self) -> bool:
        """Return whether the street has more than houses."""
        return any(point.length for point in self.points)

    def length(self) -> float:
        """Return the street's length in metres, which is infinite if the map does not show it."""
        roads = sum(point.length for point in self.points)
        if not roads and len({point.position for point in self.points}) < 3:
            return math.inf
        return max(roads, _extent(self.points))

    def middle(self) -> Point:
        """Return the point nearest to the street's middle, on its road if it has one."""
        return _most_central([point for point in self.points if point.length] or self.points)

    def named(self, keys: Collection[str]) -> list[House]:
        """Return the houses that have a name with any of these keys."""
        return _houses(point for key in sorted(keys) for point in self._labelled.get(key, ()))

    def numbered(self, number: HouseNumber, has_staircases: bool) -> list[House]:
        """Return the houses that have a number, or else its digits: 12 for 12a, or 12a for 12.

        There are several if the number is at places that are far apart.
        """
        plain = HouseNumber(number.value)
        forms = [number, *number.members()]
        forms += [plain._replace(letter=number.letter), plain] if has_staircases else []
        for form in forms:
            if points := self._labelled.get(form) or self._in_ranges.get(form):
                return _houses(points)
        points = self._labelled.get(plain._replace(letter=number.letter))
        points = points or self._labelled.get(plain) or self._in_ranges.get(plain)
        houses = _houses(self._by_value.get(number.value, []))
        if points and len(houses) < 2:  # If 12 and 12a are far apart, 12b may be at either.
            houses = _houses(points)
        return [House(house.point, is_exact=False) for house in houses]

    def spans(self, value: int) -> bool:
        """Return whether the street has both a lower and a higher number than this one."""
        return min(self._by_value, default=value) < value < max(self._by_value, default=value)

    def interpolated(self, number: HouseNumber) -> House | None:
        """Return a missing number's place among its neighbours on its side, if they are near."""
        value = number.value
        side = sorted(other for other in self._by_value if other % 2 == value % 2)
        lower, higher = [n for n in side if n < value][::-1], [n for n in side if n > value]
        if lower and higher:
            low, high = lower[0], higher[0]
            # Where a street bends back, houses with many numbers between them may be neighbours.
            per_number = _extent(self.points) / (side[-1] - side[0])
            is_sure = high - low <= 8 or (high - low) * per_number <= 2 * _WIDEST_GAP
            widest = _WIDEST_GAP
        elif len(row := lower or higher) > 1:  # It may be next door to the last house of a row.
            low, high = row[:2]
            is_sure, widest = abs(value - low) == abs(high - low) == 2, _NEXT_DOOR
        else:
            return None
        ends = [_houses(self._by_value[end]) for end in (low, high)]
        if not is_sure or len(ends[0]) > 1 or len(ends[1]) > 1:
            return None
        first, second = ends[0][0].point, ends[1][0].point
        if metres(first.position, second.position) > widest:
            return None
        position = between(first.position, second.position, (value - low) / (high - low))
        return House(first._replace(label=str(number), position=position), is_exact=False)


def connected(points: Iterable[Point]) -> list[list[Point]]:
    """Return the points in groups, between which there are gaps of hundreds of metres."""
    cells: dict[tuple[int, int], list[Point]] = {}
    scale = METRES_PER_DEGREE / _CELL
    for point in points:
        lat, lon = point.position
        if not cells:
            east_scale = scale * math.cos(math.radians(lat))
        cells.setdefault((int(lat * scale // 1), int(lon * east_scale // 1)), []).append(point)
    groups = []
    while cells:
        reached, group = [next(iter(cells))], list[Point]()
        for row, column in reached:
            if found := cells.pop((row, column), None):
                group += found
                around = product(range(row - 1, row + 2), range(column - 1, column + 2))
                reached += filter(cells.__contains__, around)
        groups.append(group)
    return groups


def _houses(points: Iterable[Point]) -> list[House]:
    """Return one house for the points of an address, or several if they are far apart."""
    points = list(points)
    groups: list[list[Point]] = []
    for point in [point for point in points if not point.is_interpolated] or points:
        for group in groups:
            if all(metres(point.position, other.position) <= TOLERANCE for other in group[:50]):
                group.append(point)
                break
        else:
            groups.append([point])
    return [House(point, not point.is_interpolated) for point in map(_most_central, groups)]


def _corners(points: Sequence[Point]) -> tuple[Position, Position]:
    """Return the south-west and the north-east corner of the box around some points."""
    lats, lons = zip(*(point.position for point in points), strict=True)
    return (min(lats), min(lons)), (max(lats), max(lons))


def _extent(points: Sequence[Point]) -> float:
    """Return the diagonal of the box around some points, in metres."""
    return metres(*_corners(points))


def _most_central(points: Sequence[Point]) -> Point:
    """Return the point that is nearest to the middle of the box around all."""
    middle = between(*_corners(points), 0.5)
    return min(points, key=lambda point: metres(point.position, middle))
