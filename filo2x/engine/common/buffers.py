"""Containers over packed buffers."""

from typing import TypeAlias, cast, final

from librt.vecs import extend, vec
from mypy_extensions import i64

# A `vec[i64]` that interpreted code may pass. mypyc never frees an argument of that very type.
Boxed: TypeAlias = object


def unboxed(items: Boxed) -> vec[i64]:
    return cast(vec[i64], items)


def filled(size: i64, value: i64) -> vec[i64]:
    return vec[i64]([value] * size)


def zeros(size: i64) -> vec[float]:
    return vec[float]([0.0] * size)


def doubled(items: vec[i64]) -> vec[i64]:
    return extend(items[:], items)


@final
class Stack:
    """A list of whole numbers that keeps its room when emptied."""

    def __init__(self) -> None:
        self.items = filled(64, 0)
        self.size: i64 = 0

    def push(self, item: i64) -> None:
        size = self.size
        if size == len(self.items):
            self.items = doubled(self.items)
        self.items[size] = item
        self.size = size + 1

    def push_three(self, first: i64, second: i64, third: i64) -> None:
        size = self.size
        if size + 3 > len(self.items):
            self.items = doubled(self.items)
        items = self.items
        items[size] = first
        items[size + 1] = second
        items[size + 2] = third
        self.size = size + 3

    def extend(self, other: "Stack") -> None:
        items, more = self.reserve(other.size), other.items
        for at in range(other.size):
            items[self.size + at] = more[at]
        self.size += other.size

    def reserve(self, more: i64) -> vec[i64]:
        """The items, with room for more, for a caller that writes them and then sets `size`."""
        while self.size + more > len(self.items):
            self.items = doubled(self.items)
        return self.items

    def pop(self) -> i64:
        self.size -= 1
        return self.items[self.size]

    def copy(self) -> vec[i64]:
        return self.items[: self.size]


@final
class Marks:
    """A set of vertices that empties in constant time."""

    def __init__(self, size: i64) -> None:
        self.stamps = filled(size, 0)
        self.now: i64 = 1

    def clear(self) -> None:
        self.now += 1

    def reserve(self, size: i64) -> None:
        while len(self.stamps) < size:
            self.stamps = extend(self.stamps, filled(len(self.stamps) + 1, 0))

    def has(self, vertex: i64) -> bool:
        return self.stamps[vertex] == self.now

    def discard(self, vertex: i64) -> None:
        self.stamps[vertex] = 0

    def add(self, vertex: i64) -> bool:
        """Add the vertex; return whether it is new."""
        if self.stamps[vertex] == self.now:
            return False
        self.stamps[vertex] = self.now
        return True


@final
class Pool:
    """A set of small whole numbers that can be listed, and drawn from, in no order."""

    def __init__(self, size: i64) -> None:
        self.items = filled(size + 1, 0)
        self.size: i64 = 0
        self.places = filled(size + 1, -1)  # of each number in `items`

    def add(self, item: i64) -> None:
        while item >= len(self.places):
            self.items = doubled(self.items)
            self.places = extend(self.places, filled(len(self.places), -1))
        if self.places[item] < 0:
            self.places[item], self.items[self.size] = self.size, item
            self.size += 1

    def discard(self, item: i64) -> None:
        if item < len(self.places) and self.places[item] >= 0:
            self.size -= 1
            place, moved = self.places[item], self.items[self.size]
            self.items[place], self.places[moved] = moved, place
            self.places[item] = -1
