"""This module provides a binary min-heap of integers."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import doubled, filled


@final
class Heap:
    """A `Heap` is a priority queue of integer items, with the smallest integer key on top.

    Callers may scan `keys` and `items` up to `size`, and empty the heap by setting `size` to 0.
    """

    def __init__(self) -> None:
        self.keys = filled(64, 0)  # in heap order, so `keys[0]` is the smallest
        self.items = filled(64, 0)  # the item that belongs to each key
        self.size: i64 = 0  # the number of items in the heap

    def push(self, key: i64, item: i64) -> None:
        """Add `item` to the heap with the priority `key`."""
        index = self.size
        if index == len(self.keys):
            self.keys = doubled(self.keys)
            self.items = doubled(self.items)
        self.size = index + 1
        keys, items = self.keys, self.items
        while index > 0:
            parent = (index - 1) >> 1
            if keys[parent] <= key:
                break
            keys[index], items[index] = keys[parent], items[parent]
            index = parent
        keys[index], items[index] = key, item

    def pop(self) -> i64:
        """Remove and return the item with the smallest key. The heap must not be empty."""
        keys, items = self.keys, self.items
        size = self.size - 1
        self.size = size
        top, key, item = items[0], keys[size], items[size]
        index: i64 = 0
        while 2 * index + 1 < size:
            child = 2 * index + 1
            if child + 1 < size and keys[child + 1] < keys[child]:
                child += 1
            if key <= keys[child]:
                break
            keys[index], items[index] = keys[child], items[child]
            index = child
        keys[index], items[index] = key, item
        return top
