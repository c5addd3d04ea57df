"""The selective vertex cache: the last few vertices touched, where local search looks."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack, filled
from filo2x.engine.cvrp.solution import Solution

_ABSENT: Final = -1


@final
class VertexCache:
    """A ring from the newest vertex to the oldest. All sentinels count as the one depot."""

    def __init__(self, depot: i64, capacity: i64) -> None:
        self.depot: i64 = depot
        self.capacity: i64 = capacity
        self.size: i64 = 0
        self.version: i64 = 0  # grows whenever the set of vertices changes
        self.anchor: i64 = depot + 1  # closes the ring
        self.older = filled(depot + 2, _ABSENT)
        self.newer = filled(depot + 2, _ABSENT)
        self.older[depot + 1] = depot + 1
        self.newer[depot + 1] = depot + 1

    def touch(self, vertex: i64) -> None:
        if self.capacity == 0:
            return
        vertex = min(vertex, self.depot)
        older, newer, anchor = self.older, self.newer, self.anchor
        if older[vertex] != _ABSENT:
            self._drop(vertex)
        else:
            self.version += 1
            if self.size == self.capacity:
                self._drop(newer[anchor])
        newest = older[anchor]
        older[anchor], newer[vertex] = vertex, anchor
        older[vertex], newer[newest] = newest, vertex
        self.size += 1

    def _drop(self, vertex: i64) -> None:
        older, newer = self.older, self.newer
        older[newer[vertex]] = older[vertex]
        newer[older[vertex]] = newer[vertex]
        older[vertex] = _ABSENT
        self.size -= 1

    def clear(self) -> None:
        self.version += 1
        while self.size:
            self._drop(self.older[self.anchor])

    def has(self, vertex: i64) -> bool:
        return self.older[vertex] != _ABSENT

    def append_to(self, vertices: Stack) -> None:
        vertex = self.older[self.anchor]
        while vertex != self.anchor:
            vertices.push(vertex)
            vertex = self.older[vertex]

    def remove(self, solution: Solution, customer: i64) -> None:
        """Remove a customer from its route, touching it and its two neighbours."""
        self.touch(customer)
        self.touch(solution.pred[customer])
        self.touch(solution.succ[customer])
        solution.remove(customer, customer)

    def insert(self, solution: Solution, customer: i64, before: i64) -> None:
        """Insert a customer, touching its two new neighbours."""
        self.touch(solution.pred[before])
        self.touch(before)
        solution.insert(customer, before)
