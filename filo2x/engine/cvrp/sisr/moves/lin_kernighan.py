"""This module is a chained Lin-Kernighan search within one long route, for symmetric costs."""

import math
from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack, filled
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.sisr.constants import LK_MAX_DEPTH, LK_NEIGHBORS, MAX_KICK_STRING
from filo2x.engine.cvrp.solution import CvrpSolution


@final
class LinKernighan:
    """A `LinKernighan` improves the order of the customers in one route.

    The route is copied to a cyclic array, where a reversal is cheap and needs no undo log. A move
    is a chain of 2-opt steps. The steps stay tentative until the move is known to gain: the array
    is not changed, and positions are mapped through the steps' reversals instead. A `depth` is a
    number of tentative steps. The names t1 to t4 are those of Lin and Kernighan (1973).
    """

    def __init__(self, solution: CvrpSolution, rng: Rng, is_used: bool) -> None:
        """Allocate the arrays, which stay empty unless `is_used`."""
        num_vertices = len(solution.pred) * i64(is_used)
        self.solution = solution
        self.rng = rng
        self.route: i64 = 0  # the route being improved
        self.size: i64 = 0  # its number of vertices, with the depot
        self.max_reversal: i64 = 0  # the most vertices that one step may reverse
        self.order = filled(num_vertices, 0)  # by position, the vertex
        self.position = filled(num_vertices, 0)  # by vertex, its index in `order`
        self.queue = Stack()  # the vertices from which a move is still to be tried
        self.is_queued = Marks(num_vertices)
        self.flips = Stack()  # the start and length of each reversal since the last kick
        # By tentative step, the first position that it reverses.
        self.lows = filled(LK_MAX_DEPTH, 0)
        # By tentative step, the last position that it reverses.
        self.highs = filled(LK_MAX_DEPTH, 0)
        self.steps = filled(3 * LK_MAX_DEPTH, 0)  # t2, t3 and t4 of each tentative step
        self.best_gain: i64 = 0  # the largest gain of the current move, over all its depths
        self.best_depth: i64 = 0  # the number of steps that gives that gain; 0 if none gains

    def run(self, route: i64, max_kicks: i64, max_work: i64) -> i64:
        """Improve a route by repeated kicks and local search, and return the number of kicks made.

        A kick is a random double-bridge move. It is undone if the route is more costly after the
        local search that follows it. The search ends after `max_kicks`, or once `solution.work`
        reaches `max_work`. The improved order is written back to the solution.
        """
        solution, problem = self.solution, self.solution.problem
        self.route, self.size = route, solution.size[route] + 1
        self.max_reversal = i64(int(60.0 * math.sqrt(float(self.size))))
        vertex = route
        for position in range(self.size):
            self.order[position], self.position[vertex] = vertex, position
            vertex = solution.succ[vertex]
        kicks: i64 = 0
        while kicks < max_kicks and solution.work < max_work:
            kicks += 1
            position = self.rng.below(self.size)
            self._enqueue(self.order[position])
            self._local_search(problem)  # these gains are kept even if the kick is undone
            self.flips.size = 0
            if self._kick(problem, position) > self._local_search(problem):
                while self.flips.size:
                    length = self.flips.pop()
                    self._reverse(self.flips.pop(), length)
        self._store(solution)
        return kicks

    def _store(self, solution: CvrpSolution) -> None:
        """Write the array's order back to the route, in the direction that changes fewer links.

        The array is `order`, the working copy of the route that the search has improved.
        """
        order, size = self.order, self.size
        num_forward: i64 = 0
        for position in range(i64(1), size):
            num_forward += i64(solution.succ[order[position - 1]] == order[position])
        for position in range(size):
            tail, head = order[position - 1], order[position]
            if position == 0:
                tail = order[size - 1]
            if 2 * num_forward < size:
                tail, head = head, tail
            if solution.succ[tail] != head:
                solution.link(tail, head)

    def _kick(self, problem: CvrpProblem, start: i64) -> i64:
        """Apply a double-bridge kick at position `start`, and return the increase in cost.

        Three consecutive strings of random lengths, A B C, are put in the order C B A. The ends of
        the changed arcs are queued for local search, and the reversals are logged.
        """
        max_length = min(i64(MAX_KICK_STRING), (self.size - 2) // 3)
        len_a, len_b = 1 + self.rng.below(max_length), 1 + self.rng.below(max_length)
        len_c = 1 + self.rng.below(max_length)
        total = len_a + len_b + len_c
        delta = -self._enqueue_cuts(problem, start, len_a, len_b, total)
        self._reverse_and_log(start, total)
        self._reverse_and_log(start, len_c)
        self._reverse_and_log(start + len_c, len_b)
        self._reverse_and_log(start + len_c + len_b, len_a)
        return delta + self._enqueue_cuts(problem, start, len_c, len_b, total)

    def _enqueue_cuts(
        self, problem: CvrpProblem, start: i64, len_a: i64, len_b: i64, total: i64
    ) -> i64:
        """Queue the ends of the four arcs around a kick's strings, and return those arcs' cost.

        The three strings begin at position `start`, and have `total` vertices in all. The first has
        `len_a` vertices, and the second `len_b`.
        """
        cost = self._enqueue_arc(problem, start) + self._enqueue_arc(problem, start + total)
        cost += self._enqueue_arc(problem, start + len_a)
        return cost + self._enqueue_arc(problem, start + len_a + len_b)

    def _enqueue_arc(self, problem: CvrpProblem, position: i64) -> i64:
        """Queue both ends of the arc that enters `position`, and return the arc's cost."""
        tail, head = self._vertex(position - 1, 0), self._vertex(position, 0)
        self._enqueue(tail)
        self._enqueue(head)
        return problem.cost(tail, head)

    def _enqueue(self, vertex: i64) -> None:
        """Queue a vertex as the start of a move, unless it is queued already."""
        if self.is_queued.add(vertex):
            self.queue.push(vertex)

    def _local_search(self, problem: CvrpProblem) -> i64:
        """Apply improving moves until the queue of vertices is empty; return the total gain.

        They are Lin-Kernighan moves, and change the array `order`, not yet the solution.
        """
        gain: i64 = 0
        while self.queue.size:
            t2 = self.queue.pop()
            self.is_queued.discard(t2)
            for side in range(i64(-1), i64(2), 2):
                t1 = self._vertex(self.position[t2] + side, 0)
                self.best_gain, self.best_depth = problem.tolerance, 0
                self._extend_move(problem, t1, t2, problem.cost(t1, t2), 0)
                if self.best_depth:
                    gain += self.best_gain
                    self._commit(t1)
                    break
        return gain

    def _extend_move(self, problem: CvrpProblem, t1: i64, t2: i64, gain: i64, depth: i64) -> None:
        """Search for the next step of a move, which replaces t1-t2 and t3-t4 with t2-t3 and t4-t1.

        `gain` is the cost of the arcs removed so far, with t1-t2, minus the cost of those added.
        The first two steps try several t3, and later steps only the most promising. The best result
        is left in `best_gain` and `best_depth`. `depth` is the number of tentative 2-opt steps made
        so far.
        """
        start, row = self._position(t2, depth), min(t2, problem.depot) * problem.num_neighbors
        # The direction is 1 if t2 follows t1 in the array, and -1 if it precedes t1.
        direction = 1 - 2 * i64(self._vertex(start + 1, depth) == t1)
        tries = 5 - 2 * depth if depth < 2 else i64(0)
        best_t3, best_t4, best_open_gain = t1, t1, i64(0)
        self.solution.work += 20 + 4 * depth
        for entry in range(row, row + min(i64(LK_NEIGHBORS), problem.num_neighbors)):
            t3, open_gain = i64(problem.neighbors[entry]), gain - problem.neighbor_costs[entry]
            if open_gain <= self.best_gain * i64(self.best_depth > 0):
                break
            if t3 == t1 or self.solution.route[t3] != self.route:
                continue
            end = self._position(t3, depth) - direction
            t4, distance = self._vertex(end, depth), max(end - start, start - end)
            if t4 == t2 or min(distance, self.size - distance) > self.max_reversal:
                continue
            open_gain += problem.cost(t3, t4)
            if (depth < 2 or open_gain > best_open_gain) and not self._was_added(t3, t4, depth):
                best_t3, best_t4, best_open_gain = t3, t4, open_gain
                if depth < 2:
                    self._step(problem, t1, t2, t3, t4, open_gain, depth)
                    tries -= 1
                    if self.best_depth or not tries:
                        return
        if depth >= 2 and best_t3 != t1:
            self._step(problem, t1, t2, best_t3, best_t4, best_open_gain, depth)

    def _step(
        self, problem: CvrpProblem, t1: i64, t2: i64, t3: i64, t4: i64, gain: i64, depth: i64
    ) -> None:
        """Record a tentative 2-opt step as number `depth`, and search on for the next step.

        If ending the move here, with the arc t4-t1, gives the best gain so far, that is recorded
        too. The step replaces t1-t2 and t3-t4 with t2-t3 and t4-t1. `gain` is the cost of all arcs
        removed so far minus that of the arcs added, without t4-t1. The search goes no deeper than
        `LK_MAX_DEPTH` steps.
        """
        offset = 3 * depth
        self.steps[offset], self.steps[offset + 1], self.steps[offset + 2] = t2, t3, t4
        closed_gain = gain - problem.cost(t4, t1)
        if closed_gain > self.best_gain:
            self.best_gain, self.best_depth = closed_gain, depth + 1
        if depth + 1 < LK_MAX_DEPTH:
            low, high = self._position(t2, depth), self._position(t4, depth)
            if self._vertex(low + 1, depth) == t1:
                low, high = high, low
            if low > high:  # reversing all other positions instead gives the same cycle
                low, high = high + 1, low - 1
            self.lows[depth], self.highs[depth] = low, high
            self._extend_move(problem, t1, t4, gain, depth + 1)

    def _was_added(self, vertex_a: i64, vertex_b: i64, depth: i64) -> bool:
        """Return whether one of the first `depth` tentative steps joined the two given vertices.

        Only each step's arc t2-t3 counts, in either direction.
        """
        for offset in range(i64(0), 3 * depth, 3):
            next_offset = offset + 1
            if self.steps[offset] + self.steps[next_offset] == vertex_a + vertex_b:
                if self.steps[offset] == vertex_a or self.steps[offset] == vertex_b:
                    return True
        return False

    def _position(self, vertex: i64, depth: i64) -> i64:
        """Return the position of a vertex after the first `depth` tentative steps.

        These are 2-opt reversals of the move being built, not yet applied to the array `order`.
        """
        position = self.position[vertex]
        for step in range(depth):
            position = self._mirrored(position, step)
        return position

    def _vertex(self, position: i64, depth: i64) -> i64:
        """Return the vertex at a position after the first `depth` tentative steps.

        These are 2-opt reversals of the move being built, not yet applied to the array `order`. The
        position wraps around: -1 is the last one, and `size` is the first.
        """
        position += self.size * (i64(position < 0) - i64(position >= self.size))
        while depth:
            depth -= 1
            position = self._mirrored(position, depth)
        return self.order[position]

    def _mirrored(self, position: i64, step: i64) -> i64:
        """Return where the reversal of the tentative step number `step` moves a position.

        The step is a 2-opt of the move being built. A position outside its range stays the same.
        """
        low, high = self.lows[step], self.highs[step]
        return position + (low + high - 2 * position) * i64((low <= position) & (position <= high))

    def _commit(self, t1: i64) -> None:
        """Apply the first `best_depth` steps of the move from `t1`, and queue their vertices.

        Each step is a 2-opt, and `best_depth` is the number of them that gains most. They change
        the array `order` and are logged in `flips`; the solution is not changed yet.
        """
        self._enqueue(t1)
        for offset in range(3 * self.best_depth):
            self._enqueue(self.steps[offset])
        for offset in range(i64(0), 3 * self.best_depth, 3):
            low, high = self.position[self.steps[offset]], self.position[self.steps[offset + 2]]
            if self._vertex(low + 1, 0) == t1:
                low, high = high, low
            length = high - low + 1 + self.size * i64(high < low)
            if 2 * length > self.size:
                low, length = high + 1, self.size - length
            self._reverse_and_log(low, length)

    def _reverse_and_log(self, start: i64, length: i64) -> None:
        """Reverse `length` positions from `start` on, and log that in `flips` for an undo."""
        self.flips.push(start)
        self.flips.push(length)
        self._reverse(start, length)

    def _reverse(self, start: i64, length: i64) -> None:
        """Reverse `length` positions of the cyclic array, from `start` on."""
        order, position, size = self.order, self.position, self.size
        low, high = start % size, (start + length - 1) % size
        self.solution.work += length
        for _step in range(length >> 1):
            vertex_a, vertex_b = order[low], order[high]
            order[low], order[high] = vertex_b, vertex_a
            position[vertex_b], position[vertex_a] = low, high
            low = low + 1 if low + 1 < size else i64(0)
            high = high - 1 if high else size - 1
