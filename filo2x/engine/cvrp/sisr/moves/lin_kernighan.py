"""Chained Lin-Kernighan search within one long route, for symmetric costs."""

import math
from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack, filled
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.sisr.constants import KICK_STRING, TOUR_DEPTH, TOUR_NEIGHBORS
from filo2x.engine.cvrp.solution import Solution


@final
class Tour:
    """The route is copied to an array, where a reversal is cheap and needs no log of links.

    The steps of a move are only imagined until it is known to gain: a position is passed through
    their reversals, `lows` to `highs`.
    """

    def __init__(self, solution: Solution, rng: Rng, is_used: bool) -> None:
        vertices = len(solution.pred) * i64(is_used)
        self.solution = solution
        self.rng = rng
        self.route: i64 = 0
        self.size: i64 = 0
        self.longest: i64 = 0  # of a reversal
        self.order = filled(vertices, 0)
        self.position = filled(vertices, 0)
        self.queue = Stack()
        self.is_queued = Marks(vertices)
        self.flips = Stack()  # since the last kick: the start and length of each
        self.lows = filled(TOUR_DEPTH, 0)
        self.highs = filled(TOUR_DEPTH, 0)
        self.steps = filled(3 * TOUR_DEPTH, 0)  # t2, t3 and t4 of each
        self.best_gain: i64 = 0
        self.best_depth: i64 = 0

    def run(self, route: i64, kicks: i64, work: i64) -> i64:
        """Improve a route by so many kicks, or until the work is done; return the kicks made."""
        solution, problem = self.solution, self.solution.problem
        self.route, self.size = route, solution.size[route] + 1
        self.longest = i64(int(60.0 * math.sqrt(float(self.size))))
        vertex = route
        for at in range(self.size):
            self.order[at], self.position[vertex] = vertex, at
            vertex = solution.succ[vertex]
        done: i64 = 0
        while done < kicks and solution.work < work:
            done += 1
            at = self.rng.below(self.size)
            self._enqueue(self.order[at])
            self._descend(problem)  # what needs no kick is kept, however the kick ends
            self.flips.size = 0
            if self._kick(problem, at) > self._descend(problem):
                while self.flips.size:
                    length = self.flips.pop()
                    self._reverse(self.flips.pop(), length)
        self._store(solution)
        return done

    def _store(self, solution: Solution) -> None:
        order, size = self.order, self.size
        forward: i64 = 0
        for at in range(i64(1), size):
            forward += i64(solution.succ[order[at - 1]] == order[at])
        for at in range(size):
            tail, head = order[at - 1], order[at]
            if at == 0:
                tail = order[size - 1]
            if 2 * forward < size:
                tail, head = head, tail
            if solution.succ[tail] != head:
                solution.link(tail, head)

    def _kick(self, problem: Problem, start: i64) -> i64:
        """A double bridge: three strings in a row change places. Return the rise in cost."""
        most = min(i64(KICK_STRING), (self.size - 2) // 3)
        first, second = 1 + self.rng.below(most), 1 + self.rng.below(most)
        third = 1 + self.rng.below(most)
        whole = first + second + third
        rise = -self._cut(problem, start, first, second, whole)
        self._flip(start, whole)
        self._flip(start, third)
        self._flip(start + third, second)
        self._flip(start + third + second, first)
        return rise + self._cut(problem, start, third, second, whole)

    def _cut(self, problem: Problem, start: i64, first: i64, second: i64, whole: i64) -> i64:
        """The cost of the four arcs around the strings, whose ends this queues."""
        cost = self._enter(problem, start) + self._enter(problem, start + whole)
        return (
            cost
            + self._enter(problem, start + first)
            + self._enter(problem, start + first + second)
        )

    def _enter(self, problem: Problem, at: i64) -> i64:
        tail, head = self._vertex(at - 1, 0), self._vertex(at, 0)
        self._enqueue(tail)
        self._enqueue(head)
        return problem.cost(tail, head)

    def _enqueue(self, vertex: i64) -> None:
        if self.is_queued.add(vertex):
            self.queue.push(vertex)

    def _descend(self, problem: Problem) -> i64:
        gain: i64 = 0
        while self.queue.size:
            t2 = self.queue.pop()
            self.is_queued.discard(t2)
            for side in range(i64(-1), i64(2), 2):
                t1 = self._vertex(self.position[t2] + side, 0)
                self.best_gain, self.best_depth = problem.tolerance, 0
                self._deepen(problem, t1, t2, problem.cost(t1, t2), 0)
                if self.best_depth:
                    gain += self.best_gain
                    self._commit(t1)
                    break
        return gain

    def _deepen(self, problem: Problem, t1: i64, t2: i64, gain: i64, depth: i64) -> None:
        """Replace the arcs t1-t2 and t3-t4 with t2-t3 and t4-t1. Early steps try several t3."""
        start, row = self._position(t2, depth), min(t2, problem.depot) * problem.degree
        ahead = 1 - 2 * i64(self._vertex(start + 1, depth) == t1)  # the way from t1 to t2
        tries = 5 - 2 * depth if depth < 2 else i64(0)
        chosen, its_t4, most = t1, t1, i64(0)
        self.solution.work += 20 + 4 * depth
        for at in range(row, row + min(i64(TOUR_NEIGHBORS), problem.degree)):
            t3, left = i64(problem.neighbors[at]), gain - problem.neighbor_costs[at]
            if left <= self.best_gain * i64(self.best_depth > 0):
                break
            if t3 == t1 or self.solution.route[t3] != self.route:
                continue
            end = self._position(t3, depth) - ahead
            t4, apart = self._vertex(end, depth), max(end - start, start - end)
            if t4 == t2 or min(apart, self.size - apart) > self.longest:
                continue
            left += problem.cost(t3, t4)
            if (depth < 2 or left > most) and not self._was_added(t3, t4, depth):
                chosen, its_t4, most = t3, t4, left
                if depth < 2:
                    self._step(problem, t1, t2, t3, t4, left, depth)
                    tries -= 1
                    if self.best_depth or not tries:
                        return
        if depth >= 2 and chosen != t1:
            self._step(problem, t1, t2, chosen, its_t4, most, depth)

    def _step(
        self, problem: Problem, t1: i64, t2: i64, t3: i64, t4: i64, gain: i64, depth: i64
    ) -> None:
        at = 3 * depth
        self.steps[at], self.steps[at + 1], self.steps[at + 2] = t2, t3, t4
        closed = gain - problem.cost(t4, t1)
        if closed > self.best_gain:
            self.best_gain, self.best_depth = closed, depth + 1
        if depth + 1 < TOUR_DEPTH:
            low, high = self._position(t2, depth), self._position(t4, depth)
            if self._vertex(low + 1, depth) == t1:
                low, high = high, low
            if low > high:  # reversing the rest instead gives the same ring
                low, high = high + 1, low - 1
            self.lows[depth], self.highs[depth] = low, high
            self._deepen(problem, t1, t4, gain, depth + 1)

    def _was_added(self, one: i64, other: i64, depth: i64) -> bool:
        for at in range(i64(0), 3 * depth, 3):
            second = at + 1
            if self.steps[at] + self.steps[second] == one + other:
                if self.steps[at] == one or self.steps[at] == other:
                    return True
        return False

    def _position(self, vertex: i64, depth: i64) -> i64:
        at = self.position[vertex]
        for step in range(depth):
            at = self._mirrored(at, step)
        return at

    def _vertex(self, at: i64, depth: i64) -> i64:
        at += self.size * (i64(at < 0) - i64(at >= self.size))
        while depth:
            depth -= 1
            at = self._mirrored(at, depth)
        return self.order[at]

    def _mirrored(self, at: i64, step: i64) -> i64:
        low, high = self.lows[step], self.highs[step]
        return at + (low + high - 2 * at) * i64((low <= at) & (at <= high))

    def _commit(self, t1: i64) -> None:
        self._enqueue(t1)
        for at in range(3 * self.best_depth):
            self._enqueue(self.steps[at])
        for at in range(i64(0), 3 * self.best_depth, 3):
            low, high = self.position[self.steps[at]], self.position[self.steps[at + 2]]
            if self._vertex(low + 1, 0) == t1:
                low, high = high, low
            length = high - low + 1 + self.size * i64(high < low)
            if 2 * length > self.size:
                low, length = high + 1, self.size - length
            self._flip(low, length)

    def _flip(self, start: i64, length: i64) -> None:
        self.flips.push(start)
        self.flips.push(length)
        self._reverse(start, length)

    def _reverse(self, start: i64, length: i64) -> None:
        order, position, size = self.order, self.position, self.size
        low, high = start % size, (start + length - 1) % size
        self.solution.work += length
        for _step in range(length >> 1):
            one, other = order[low], order[high]
            order[low], order[high] = other, one
            position[other], position[one] = low, high
            low = low + 1 if low + 1 < size else i64(0)
            high = high - 1 if high else size - 1
