"""The best solution, kept up from the edits that separate it from the reference solution."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i64, u8

from filo2x.engine.common.batch import EDIT_WORDS, Batch
from filo2x.engine.common.buffers import Stack
from filo2x.engine.cvrp.solution import Solution


@final
class Best:
    def __init__(self, solution: Solution) -> None:
        self.successors = solution.successors()
        self.cost: i64 = solution.cost
        self.routes: i64 = solution.routes
        # The do-list names each edited customer once, so it never outgrows the instance.
        self.edited = Stack()
        self.is_edited = vec[u8]([0] * solution.depot)

    def note(self, batch: Batch) -> None:
        """Remember which customers a batch may have edited in the reference solution."""
        for at in range(i64(0), len(batch.edits), EDIT_WORDS):
            self._note(batch.edits[at])

    def _note(self, tail: i64) -> None:
        if tail < len(self.is_edited) and not self.is_edited[tail]:
            self.is_edited[tail] = 1
            self.edited.push(tail)

    def is_beaten_by(self, solution: Solution) -> bool:
        if solution.problem.counts_routes and solution.routes != self.routes:
            return solution.routes < self.routes and solution.cost < solution.problem.no_road
        return solution.cost < self.cost

    def catch_up(self, solution: Solution) -> None:
        """Become equal to the reference solution."""
        edited, is_edited, successors = self.edited, self.is_edited, self.successors
        while edited.size:
            customer = edited.pop()
            is_edited[customer] = 0
            successors[customer] = solution.successor(customer)
        self.cost = solution.cost
        self.routes = solution.routes
