"""This module holds the move generators of the granular neighbourhoods.

A move generator is a short arc (i, j) that a local search move may add to the solution.
"""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from filo2x.engine.common.buffers import Stack, filled
from filo2x.engine.cvrp.problem import CvrpProblem

_POLL_MASK: Final = 4095  # long loops call `poll` once in 4,096 vertices


@final
class GranularArcs:
    """`GranularArcs` lists the edges between each vertex and its `num_nearest` nearest vertices.

    `num_nearest` is the paper's n_gs. A vertex's row lists its own nearest vertices in order, and
    then any other vertices that have it among their nearest. All solvers share one, and only read
    it.
    """

    def __init__(self, problem: CvrpProblem, width: i64, poll: Callable[[], None]) -> None:
        """List each vertex's `width` nearest vertices, and then the others to which it is so near.

        `width` is the paper's n_gs, and is cut to the length of the problem's neighbour lists.
        `poll` is called often, so that the caller can interrupt.
        """
        vertices = problem.depot + 1
        width = min(width, problem.num_neighbors)
        nearest = _nearest_with_depot(problem, width, poll)
        fill = filled(vertices, 0)  # first counts each row's extra entries, then is a write cursor
        back_ranks = vec[i32]([0] * len(nearest))
        for vertex in range(vertices):
            if vertex & _POLL_MASK == 0:
                poll()
            for index in range(vertex * width, (vertex + 1) * width):
                neighbor = i64(nearest[index])
                rank: i64 = 0
                while rank < width and i64(nearest[neighbor * width + rank]) != vertex:
                    rank += 1
                back_ranks[index] = i32(rank)
                if rank == width:
                    fill[neighbor] += 1

        start = filled(vertices + 1, 0)
        for vertex in range(vertices):
            start[vertex + 1] = start[vertex] + width + fill[vertex]
            fill[vertex] = start[vertex] + width
        self.num_nearest: i64 = width
        self.start = start  # the offset of each vertex's row, and then the end of the last row
        self.neighbor = vec[i32]([0] * start[vertices])  # all rows, one after another
        # For each entry, this is the rank of the row's vertex among that neighbour's nearest, or
        # `num_nearest` if it is not among them.
        self.back_rank = vec[i32]([0] * start[vertices])
        for vertex in range(vertices):
            if vertex & _POLL_MASK == 0:
                poll()
            for rank in range(width):
                index = vertex * width + rank
                neighbor = i64(nearest[index])
                self.neighbor[start[vertex] + rank] = i32(neighbor)
                self.back_rank[start[vertex] + rank] = back_ranks[index]
                if i64(back_ranks[index]) == width:
                    self.neighbor[fill[neighbor]] = i32(vertex)
                    self.back_rank[fill[neighbor]] = i32(rank)
                    fill[neighbor] += 1


def _nearest_with_depot(problem: CvrpProblem, width: i64, poll: Callable[[], None]) -> vec[i32]:
    """Return a row of the `width` nearest vertices for each vertex, nearest first.

    The problem's neighbour lists hold only customers. Here the depot is merged in at its distance.
    `poll` is called often, so that the caller can interrupt.
    """
    depot = problem.depot
    nearest = vec[i32]([0] * ((depot + 1) * width))
    for vertex in range(depot + 1):
        if vertex & _POLL_MASK == 0:
            poll()
        to_depot = problem.cost(vertex, depot)
        depot_pending = vertex != depot
        rank: i64 = 0
        for index in range(vertex * width, (vertex + 1) * width):
            neighbor = problem.neighbor(vertex, rank)
            if depot_pending and to_depot < problem.cost(vertex, neighbor):
                neighbor = depot
                depot_pending = False
            else:
                rank += 1
            nearest[index] = i32(neighbor)
    return nearest


@final
class MoveGenerators:
    """`MoveGenerators` tracks which edges of the `GranularArcs` are active for one solver.

    Each vertex enables the edges to its `round(gamma * num_nearest)` nearest vertices. An edge is
    active while either of its ends enables it.
    """

    def __init__(self, arcs: GranularArcs, gamma: float) -> None:
        """Enable, at every vertex, the fraction `gamma` of the `arcs` to its nearest vertices."""
        vertices = len(arcs.start) - 1
        self.num_nearest: i64 = arcs.num_nearest
        self.start = arcs.start
        self.neighbor = arcs.neighbor
        self.back_rank = arcs.back_rank
        # This counts the edges that each vertex enables, from the start of its row.
        self.num_enabled = filled(vertices, self._num_enabled_for(gamma))
        self.active_end = filled(vertices, 0)  # for each row, the offset after its last active edge
        for vertex in range(vertices):
            self._update_active_end(vertex)

    def _num_enabled_for(self, gamma: float) -> i64:
        """Return how many edges a vertex enables when its sparsification factor is `gamma`.

        This is the fraction `gamma` of its `num_nearest` nearest vertices, rounded to the nearest.
        """
        return i64(int(gamma * float(self.num_nearest) + 0.5))

    def _update_active_end(self, vertex: i64) -> None:
        """Set `active_end[vertex]` to the offset just after the last active edge in its row.

        The row lists the vertex's candidate edges. One is active while either of its ends enables
        it.
        """
        following = vertex + 1
        end = self.start[following]
        while end > self.start[vertex] + self.num_enabled[vertex]:
            last = end - 1
            neighbor = i64(self.neighbor[last])
            if i64(self.back_rank[last]) < self.num_enabled[neighbor]:
                break
            end = last
        self.active_end[vertex] = end

    def set_gamma(self, vertex: i64, gamma: float) -> None:
        """Enable the fraction `gamma` of the edges to a vertex's nearest, and disable the rest.

        A disabled edge stays active for the local search if its other end enables it.
        """
        old, new = self.num_enabled[vertex], self._num_enabled_for(gamma)
        if old != new:
            self.num_enabled[vertex] = new
            self._update_active_end(vertex)
            for i in range(self.start[vertex] + min(old, new), self.start[vertex] + max(old, new)):
                self._update_active_end(i64(self.neighbor[i]))

    def list_active(self, vertex: i64, neighbors: Stack) -> None:
        """Refill `neighbors` with the vertices that share an active edge with `vertex`.

        An edge is active while either of its ends enables it, by having the other end among the
        share gamma of its nearest vertices.
        """
        start, end = self.start[vertex], self.active_end[vertex]
        enabled_end = start + self.num_enabled[vertex]
        neighbors.size = 0
        items = neighbors.reserve(end - start)
        count: i64 = 0
        for i in range(start, end):
            neighbor = i64(self.neighbor[i])
            items[count] = neighbor
            count += i64((i < enabled_end) | (i64(self.back_rank[i]) < self.num_enabled[neighbor]))
        neighbors.size = count
