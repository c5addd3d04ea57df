"""This module provides containers of unboxed numbers, for use in compiled loops."""

from typing import TypeAlias, cast, final

from librt.vecs import extend, vec
from mypy_extensions import i64

# Interpreted code passes a `vec[i64]` to the engine under this type, because mypyc never frees an
# argument that is declared as a `vec`.
Boxed: TypeAlias = object


def unboxed(items: Boxed) -> vec[i64]:
    """Return `items` typed as the `vec[i64]` that it is, without copying it."""
    return cast(vec[i64], items)


def filled(size: i64, value: i64) -> vec[i64]:
    """Return a new vector of `size` integers, each equal to `value`."""
    return vec[i64]([value] * size)


def zeros(size: i64) -> vec[float]:
    """Return a new vector of `size` floats, all zero."""
    return vec[float]([0.0] * size)


def doubled(items: vec[i64]) -> vec[i64]:
    """Return a new vector that holds `items` twice in a row, as a way to grow a buffer."""
    return extend(items[:], items)


@final
class Stack:
    """A `Stack` is a growable list of integers that keeps its buffer when it is emptied.

    Callers read `items[:size]` directly, and empty the stack by setting `size` to 0.
    """

    def __init__(self) -> None:
        self.items = filled(64, 0)  # the buffer; entries from `size` on mean nothing
        self.size: i64 = 0  # the number of items on the stack

    def push(self, item: i64) -> None:
        """Append one item."""
        size = self.size
        if size == len(self.items):
            self.items = doubled(self.items)
        self.items[size] = item
        self.size = size + 1

    def push_three(self, first: i64, second: i64, third: i64) -> None:
        """Append three items, in the order given."""
        size = self.size
        if size + 3 > len(self.items):
            self.items = doubled(self.items)
        items = self.items
        items[size] = first
        items[size + 1] = second
        items[size + 2] = third
        self.size = size + 3

    def extend(self, source: "Stack") -> None:
        """Append all items of the stack `source`, which is left as it is."""
        items, source_items = self.reserve(source.size), source.items
        for index in range(source.size):
            items[self.size + index] = source_items[index]
        self.size += source.size

    def reserve(self, count: i64) -> vec[i64]:
        """Grow the buffer if `count` more items would not fit, and return the buffer.

        The caller writes the new items into the buffer, and then sets `size`.
        """
        while self.size + count > len(self.items):
            self.items = doubled(self.items)
        return self.items

    def pop(self) -> i64:
        """Remove and return the last item. The stack must not be empty."""
        self.size -= 1
        return self.items[self.size]

    def copy(self) -> vec[i64]:
        """Return the items on the stack as a new vector."""
        return self.items[: self.size]


@final
class Marks:
    """`Marks` is a set of vertices, or other indices below `size`, that clears in constant time."""

    def __init__(self, size: i64) -> None:
        """Create an empty set that can hold the integers from 0 to `size - 1`."""
        self.stamps = filled(size, 0)  # for each vertex, the value of `stamp` when it was added
        self.stamp: i64 = 1  # a vertex is in the set if its entry in `stamps` equals this

    def clear(self) -> None:
        """Remove all vertices from the set."""
        self.stamp += 1

    def reserve(self, size: i64) -> None:
        """Grow the set's buffer so that it can hold any vertex below `size`."""
        while len(self.stamps) < size:
            self.stamps = extend(self.stamps, filled(len(self.stamps) + 1, 0))

    def has(self, vertex: i64) -> bool:
        """Return whether the vertex is in the set."""
        return self.stamps[vertex] == self.stamp

    def discard(self, vertex: i64) -> None:
        """Remove the vertex from the set, if it is there."""
        self.stamps[vertex] = 0

    def add(self, vertex: i64) -> bool:
        """Add the vertex to the set, and return True if it was not there before."""
        if self.stamps[vertex] == self.stamp:
            return False
        self.stamps[vertex] = self.stamp
        return True


@final
class SparseSet:
    """A `SparseSet` holds small non-negative integers, and adds or removes one in constant time.

    The members are `items[:size]`, in no particular order, so they are easy to list or to sample.
    """

    def __init__(self, size: i64) -> None:
        """Create an empty set with room for the integers up to `size`; it grows when needed."""
        self.items = filled(size + 1, 0)  # the members, followed by unused entries
        self.size: i64 = 0  # the number of members
        self.positions = filled(size + 1, -1)  # each integer's index in `items`, or -1

    def add(self, item: i64) -> None:
        """Add `item` unless it is a member already, and grow the buffers if it is beyond them."""
        while item >= len(self.positions):
            self.items = doubled(self.items)
            self.positions = extend(self.positions, filled(len(self.positions), -1))
        if self.positions[item] < 0:
            self.positions[item], self.items[self.size] = self.size, item
            self.size += 1

    def discard(self, item: i64) -> None:
        """Remove `item` if it is a member. The last member takes its position in `items`."""
        if item < len(self.positions) and self.positions[item] >= 0:
            self.size -= 1
            position, last_item = self.positions[item], self.items[self.size]
            self.items[position], self.positions[last_item] = last_item, position
            self.positions[item] = -1
