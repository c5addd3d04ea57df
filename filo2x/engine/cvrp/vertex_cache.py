"""This module holds the paper's selective vertex cache (SVC), which keeps local search local."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack, filled
from filo2x.engine.cvrp.solution import CvrpSolution

_ABSENT: Final = -1  # the entry in `older` of a vertex that is not in the cache


@final
class VertexCache:
    """A `VertexCache` holds the `capacity` most recently touched vertices.

    The vertices form a circular doubly linked list, from the newest to the oldest. All route
    sentinels count as the one depot. A cache with a capacity of 0 stays empty.
    """

    def __init__(self, depot: i64, capacity: i64) -> None:
        """Create an empty cache for at most `capacity` of the vertices from 0 to `depot`."""
        self.depot: i64 = depot
        self.capacity: i64 = capacity
        self.size: i64 = 0  # the number of vertices in the cache
        self.version: i64 = 0  # grows whenever the set of vertices changes
        self.ring_head: i64 = depot + 1  # a dummy entry between the oldest and the newest
        self.older = filled(depot + 2, _ABSENT)  # for each vertex, the next older one
        self.newer = filled(depot + 2, _ABSENT)  # for each vertex, the next newer one
        self.older[depot + 1] = depot + 1
        self.newer[depot + 1] = depot + 1

    def touch(self, vertex: i64) -> None:
        """Make `vertex` the newest in the cache, evicting the oldest vertex if there is no room.

        A route's sentinel (its copy of the depot) counts as the depot. With a capacity of 0,
        nothing happens.
        """
        if self.capacity == 0:
            return
        vertex = min(vertex, self.depot)
        older, newer, ring_head = self.older, self.newer, self.ring_head
        if older[vertex] != _ABSENT:
            self._evict(vertex)
        else:
            self.version += 1
            if self.size == self.capacity:
                self._evict(newer[ring_head])
        newest = older[ring_head]
        older[ring_head], newer[vertex] = vertex, ring_head
        older[vertex], newer[newest] = newest, vertex
        self.size += 1

    def _evict(self, vertex: i64) -> None:
        """Take a vertex out of the cache, which must contain it."""
        older, newer = self.older, self.newer
        older[newer[vertex]] = older[vertex]
        newer[older[vertex]] = newer[vertex]
        older[vertex] = _ABSENT
        self.size -= 1

    def clear(self) -> None:
        """Take all vertices out of the cache."""
        self.version += 1
        while self.size:
            self._evict(self.older[self.ring_head])

    def has(self, vertex: i64) -> bool:
        """Return whether a customer or the depot is in the cache."""
        return self.older[vertex] != _ABSENT

    def append_to(self, vertices: Stack) -> None:
        """Push the cached vertices onto the stack `vertices`, newest first."""
        vertex = self.older[self.ring_head]
        while vertex != self.ring_head:
            vertices.push(vertex)
            vertex = self.older[vertex]

    def remove(self, solution: CvrpSolution, customer: i64) -> None:
        """Remove a customer from `solution`, and cache it, its predecessor and its successor."""
        self.touch(customer)
        self.touch(solution.pred[customer])
        self.touch(solution.succ[customer])
        solution.remove(customer, customer)

    def insert(self, solution: CvrpSolution, customer: i64, before: i64) -> None:
        """Insert a customer into `solution` just before the vertex `before`.

        Its new predecessor and successor are added to the cache, but the customer itself is not.
        """
        self.touch(solution.pred[before])
        self.touch(before)
        solution.insert(customer, before)
