"""String removal, after Christiaens and Vanden Berghe (2020)."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import MOST_AT_ADDRESS, MOST_KEPT, UNSERVED_RANKS
from filo2x.engine.rich.problem import NONE, Problem
from filo2x.engine.rich.route import Route
from filo2x.engine.rich.solution import Plan
from filo2x.engine.rich.tuning import Tuning


@final
class Ruin:
    """Collects requests in `pending`. Those that it removes leave their routes at `purge`."""

    def __init__(self, plan: Plan, rng: Rng, tuning: Tuning) -> None:
        self.plan = plan
        self.rng = rng
        self.pending = Stack()
        self.is_pending = Marks(plan.problem.stops)
        self.slots = Stack()  # of the routes that are to be purged
        self.is_ruined = Marks(0)
        self.longest: i64 = tuning.longest_string
        self.most_strings = 4.0 * tuning.mean_removed / (1.0 + float(tuning.longest_string)) - 1.0

    def begin(self) -> None:
        self.pending.size = 0
        self.is_pending.clear()

    def purge(self) -> None:
        for index in range(self.slots.size):
            self.plan.purge(self.slots.items[index])
        self.slots.size = 0
        self.is_ruined.clear()

    def remove_strings(self, seed: i64) -> None:
        """Remove a string from each of a few routes that pass near a seed."""
        plan, problem, rng = self.plan, self.plan.problem, self.rng
        strings = self.slots.size + 1 + i64(int(rng.uniform() * self.most_strings))
        self.is_ruined.reserve(len(plan.routes))
        by_address = len(problem.address) > 0 and rng.coin()
        stop = seed
        for rank in range(problem.degree + 1):
            slot = plan.slots[stop]
            if slot != NONE and not self.is_ruined.has(slot):
                self._remove_string(problem, plan.routes[slot], plan.positions[stop], by_address)
            if self.slots.size >= strings or rank == problem.degree:
                break
            stop = problem.neighbor(seed, rank)

    def remove_disc(self, seed: i64, ranks: i64) -> None:
        """Remove a seed and its nearest neighbours."""
        problem = self.plan.problem
        for rank in range(i64(-1), min(ranks, problem.degree)):
            self.remove(seed if rank < 0 else problem.neighbor(seed, rank))

    def take_unserved(self, seed: i64, ranks: i64) -> None:
        """Add the unserved requests among a seed and its nearest neighbours."""
        plan, problem = self.plan, self.plan.problem
        for rank in range(i64(-1), min(ranks, problem.degree)):
            stop = seed if rank < 0 else problem.neighbor(seed, rank)
            if plan.slots[stop] == NONE and plan.is_wanted(problem.request[stop]):
                self._note(problem, problem.request[stop])

    def take_some_unserved(self, seed: i64) -> None:
        self.take_unserved(seed, self.rng.below(UNSERVED_RANKS))

    def _remove_string(self, problem: Problem, route: Route, at: i64, by_address: bool) -> None:
        rng, size = self.rng, route.last - 1
        length = 1 + rng.below(min(size, self.longest))
        kept: i64 = 0  # a middle part that stays; at its largest, the route loses its two ends
        if 1 < length < size and not by_address and rng.coin():
            kept = min(size - length, i64(MOST_KEPT))
            if rng.below(4):
                kept = 1 + rng.below(kept)
        lowest = max(i64(1), at - length - kept + 1)
        start = lowest + rng.below(min(at, size - length - kept + 1) - lowest + 1)
        end = start + length + kept
        if by_address:  # parcels for one address gain from a move only if all of them make it
            while at - start < MOST_AT_ADDRESS and _share_address(problem, route, start):
                start -= 1
            while end - at < MOST_AT_ADDRESS and _share_address(problem, route, end):
                end += 1
        gap = start + 1 + rng.below(length - 1) if kept else end
        self.remove_range(route, start, gap)
        self.remove_range(route, gap + kept, end)

    def remove_range(self, route: Route, start: i64, end: i64) -> None:
        for at in range(start, end):
            self.remove(route.nodes[at])

    def remove(self, node: i64) -> None:
        """Remove a stop, with all that are tied to it."""
        plan, problem = self.plan, self.plan.problem
        if node >= problem.stops or plan.slots[node] == NONE:
            return
        self.is_ruined.reserve(len(plan.routes))
        stop = node
        while True:
            slot = plan.slots[stop]
            if slot != NONE:
                if self.is_ruined.add(slot):
                    self.slots.push(slot)
                plan.unserve(stop)
                self._note(problem, problem.request[stop])
            stop = problem.tied[stop]
            if stop == node:
                return

    def _note(self, problem: Problem, request: i64) -> None:
        """One request stands for all its alternatives."""
        if not self.is_pending.has(request):
            self.pending.push(request)
            while self.is_pending.add(request):
                request = problem.rival[request]


def _share_address(problem: Problem, route: Route, at: i64) -> bool:
    """Return whether a position and the one before it are stops at one address."""
    tail, head = route.nodes[at - 1], route.nodes[at]
    return max(tail, head) < problem.stops and problem.address[tail] == problem.address[head]
