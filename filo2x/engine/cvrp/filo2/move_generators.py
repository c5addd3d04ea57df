"""Granular move generators: the short arcs that a local search move may put in the solution."""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from filo2x.engine.common.buffers import Stack, filled
from filo2x.engine.cvrp.problem import Problem

_POLL_MASK: Final = 4095


@final
class GranularArcs:
    """The edges between each vertex and its `width` nearest. Read-only, shared by all solvers.

    A vertex's row lists its own nearest in order, then the other vertices that list it.
    """

    def __init__(self, problem: Problem, width: i64, poll: Callable[[], None]) -> None:
        vertices = problem.depot + 1
        width = min(width, problem.degree)
        nearest = _nearest_with_depot(problem, width, poll)
        fill = filled(vertices, 0)
        back_ranks = vec[i32]([0] * len(nearest))
        for vertex in range(vertices):
            if vertex & _POLL_MASK == 0:
                poll()
            for at in range(vertex * width, (vertex + 1) * width):
                other = i64(nearest[at])
                rank: i64 = 0
                while rank < width and i64(nearest[other * width + rank]) != vertex:
                    rank += 1
                back_ranks[at] = i32(rank)
                if rank == width:
                    fill[other] += 1

        start = filled(vertices + 1, 0)
        for vertex in range(vertices):
            start[vertex + 1] = start[vertex] + width + fill[vertex]
            fill[vertex] = start[vertex] + width
        self.width: i64 = width
        self.start = start
        self.other = vec[i32]([0] * start[vertices])
        self.back_rank = vec[i32]([0] * start[vertices])  # the row's vertex in the other's order
        for vertex in range(vertices):
            if vertex & _POLL_MASK == 0:
                poll()
            for rank in range(width):
                at = vertex * width + rank
                other = i64(nearest[at])
                self.other[start[vertex] + rank] = i32(other)
                self.back_rank[start[vertex] + rank] = back_ranks[at]
                if i64(back_ranks[at]) == width:
                    self.other[fill[other]] = i32(vertex)
                    self.back_rank[fill[other]] = i32(rank)
                    fill[other] += 1


def _nearest_with_depot(problem: Problem, width: i64, poll: Callable[[], None]) -> vec[i32]:
    depot = problem.depot
    nearest = vec[i32]([0] * ((depot + 1) * width))
    for vertex in range(depot + 1):
        if vertex & _POLL_MASK == 0:
            poll()
        to_depot = problem.cost(vertex, depot)
        depot_is_due = vertex != depot
        rank: i64 = 0
        for at in range(vertex * width, (vertex + 1) * width):
            other = problem.neighbor(vertex, rank)
            if depot_is_due and to_depot < problem.cost(vertex, other):
                other = depot
                depot_is_due = False
            else:
                rank += 1
            nearest[at] = i32(other)
    return nearest


@final
class MoveGenerators:
    """One solver's switches. An edge is active while either of its ends has it on."""

    def __init__(self, arcs: GranularArcs, gamma: float) -> None:
        vertices = len(arcs.start) - 1
        self.width: i64 = arcs.width
        self.start = arcs.start
        self.other = arcs.other
        self.back_rank = arcs.back_rank
        self.switched_on = filled(vertices, self._count(gamma))
        self.end = filled(vertices, 0)  # no edge of the row is active from here on
        for vertex in range(vertices):
            self._find_end(vertex)

    def _count(self, gamma: float) -> i64:
        return i64(int(gamma * float(self.width) + 0.5))

    def _find_end(self, vertex: i64) -> None:
        following = vertex + 1
        end = self.start[following]
        while end > self.start[vertex] + self.switched_on[vertex]:
            last = end - 1
            other = i64(self.other[last])
            if i64(self.back_rank[last]) < self.switched_on[other]:
                break
            end = last
        self.end[vertex] = end

    def set_gamma(self, vertex: i64, gamma: float) -> None:
        old, new = self.switched_on[vertex], self._count(gamma)
        if old != new:
            self.switched_on[vertex] = new
            self._find_end(vertex)
            for at in range(self.start[vertex] + min(old, new), self.start[vertex] + max(old, new)):
                self._find_end(i64(self.other[at]))

    def list_active(self, vertex: i64, others: Stack) -> None:
        """Replace `others` with the far ends of the active edges at a vertex."""
        start, end = self.start[vertex], self.end[vertex]
        own_end = start + self.switched_on[vertex]
        others.size = 0
        items = others.reserve(end - start)
        count: i64 = 0
        for at in range(start, end):
            other = i64(self.other[at])
            items[count] = other
            count += i64((at < own_end) | (i64(self.back_rank[at]) < self.switched_on[other]))
        others.size = count
