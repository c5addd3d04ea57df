"""A binary heap, for static move descriptors and for savings."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import doubled, filled


@final
class Heap:
    """Items by rising key. Callers may scan `keys` and `items` up to `size`."""

    def __init__(self) -> None:
        self.keys = filled(64, 0)
        self.items = filled(64, 0)
        self.size: i64 = 0

    def push(self, key: i64, item: i64) -> None:
        at = self.size
        if at == len(self.keys):
            self.keys = doubled(self.keys)
            self.items = doubled(self.items)
        self.size = at + 1
        keys, items = self.keys, self.items
        while at > 0:
            parent = (at - 1) >> 1
            if keys[parent] <= key:
                break
            keys[at], items[at] = keys[parent], items[parent]
            at = parent
        keys[at], items[at] = key, item

    def pop(self) -> i64:
        """Remove and return the item with the least key."""
        keys, items = self.keys, self.items
        size = self.size - 1
        self.size = size
        top, key, item = items[0], keys[size], items[size]
        at: i64 = 0
        while 2 * at + 1 < size:
            child = 2 * at + 1
            if child + 1 < size and keys[child + 1] < keys[child]:
                child += 1
            if key <= keys[child]:
                break
            keys[at], items[at] = keys[child], items[child]
            at = child
        keys[at], items[at] = key, item
        return top
