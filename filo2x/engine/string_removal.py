"""The fast preset's ruin, after Christiaens and Vanden Berghe's (2020) string removal."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.buffers import Stack
from filo2x.engine.knobs import knob
from filo2x.engine.rng import Rng
from filo2x.engine.solution import Solution


@final
class StringRemoval:
    """Removes a string of customers from each of a few routes that pass near a seed."""

    def __init__(self, solution: Solution, rng: Rng) -> None:
        self.solution = solution
        self.rng = rng
        self.removed = Stack()
        self.routes = Stack()  # that lost a string; `solution.marks` holds them too
        self.gaps = Stack()  # the vertices that followed a string
        longest = min(knob("LMAX", 10), float(solution.depot) / float(solution.routes))
        self.longest: i64 = int(longest + 0.5)
        self.most_strings = max(1.0, 4.0 * knob("AVG", 10) / (1.0 + longest) - 1.0)
        self.split_odds: i64 = int(knob("SPLIT", 0.5) * 1024)
        self.ends_odds: i64 = int(knob("ENDS", 0.2) * 1024)
        self.jump_odds: i64 = int(knob("JUMP", 0) * 1024)
        self.big_odds: i64 = int(knob("BIG", 0) * 1024)
        self.bump: i64 = int(knob("BUMP", 0))

    def run(self, seed: i64) -> None:
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        self.removed.size = 0
        self.routes.size = 0
        self.gaps.size = 0
        solution.marks.clear()
        strings = 1 + i64(int(rng.uniform() * self.most_strings))
        if strings == 1 and self.bump and rng.coin():
            strings = 2
        longest = self.longest
        if rng.below(1024) < self.big_odds:
            longest *= 3
        customer = seed
        rank: i64 = 0
        while True:
            route = solution.route[customer]
            if route != solution.depot and solution.marks.add(route):
                self.routes.push(route)
                self._remove_string(solution, rng, customer, longest)
                strings -= 1
                if rng.below(1024) < self.jump_odds:
                    reach = i64(16) << rng.below(8)
                    seed = (seed + rng.below(2 * reach) - reach) % solution.depot
                    rank = 0
            if strings == 0 or rank == problem.degree:
                return
            customer = problem.neighbor(seed, rank)
            rank += 1

    def _remove_string(self, solution: Solution, rng: Rng, customer: i64, longest: i64) -> None:
        route = solution.route[customer]
        size = solution.size[route]
        length = 1 + rng.below(min(size, longest))
        kept: i64 = 0  # a middle part that stays
        if 1 < length < size and rng.below(1024) < self.split_odds:
            kept = size - length
            if rng.below(1024) >= self.ends_odds:
                kept = 1 + rng.below(kept)
        first = last = customer
        left = length + kept - 1
        back = rng.below(left + 1)
        while left > back and solution.succ[last] != route:
            last = solution.succ[last]
            left -= 1
        while left and solution.pred[first] != route:
            first = solution.pred[first]
            left -= 1
        if kept:
            ahead = 1 + rng.below(length - 1)
            first = self._remove(solution, first, ahead)
            for _step in range(kept):
                first = solution.succ[first]
            length -= ahead
        self._remove(solution, first, length)

    def _remove(self, solution: Solution, first: i64, length: i64) -> i64:
        """Remove `length` customers from `first` on; return the vertex after them."""
        removed = self.removed
        items = removed.reserve(length)
        last = after = first
        for at in range(removed.size, removed.size + length):
            items[at] = last = after
            after = solution.succ[after]
        removed.size += length
        solution.remove(first, last)
        self.gaps.push(after)
        return after
