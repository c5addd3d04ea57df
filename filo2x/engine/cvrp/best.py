"""This module keeps the best solution found, without copying a whole solution each time."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i64, u8

from filo2x.engine.common.batch import EDIT_WORDS, Batch
from filo2x.engine.common.buffers import Stack
from filo2x.engine.cvrp.solution import CvrpSolution


@final
class BestSolution:
    """A `BestSolution` is a snapshot of the best solution, which is updated incrementally.

    It tracks the customers edited in the reference solution since the snapshot was taken, and
    copies only their successors when the reference solution becomes the best.
    """

    def __init__(self, solution: CvrpSolution) -> None:
        self.successors = solution.successors()  # each customer's successor
        self.cost: i64 = solution.cost
        self.num_routes: i64 = solution.num_routes
        # This is the paper's do-list from the best solution to the reference solution. It names
        # each edited customer once, so it never outgrows the instance.
        self.edited = Stack()
        self.is_edited = vec[u8]([0] * solution.depot)  # 1 for each customer in `edited`

    def mark_edited(self, batch: Batch) -> None:
        """Add to `edited` every customer whose successor the batch may have changed.

        `edited` lists, once each, the customers whose successors the next `update` will copy.
        """
        for offset in range(i64(0), len(batch.edits), EDIT_WORDS):
            self._mark_customer(batch.edits[offset])

    def _mark_customer(self, tail: i64) -> None:
        """Add `tail` to `edited`, unless it is the depot or is listed already.

        `edited` lists the customers whose successors the next `update` will copy.
        """
        if tail < len(self.is_edited) and not self.is_edited[tail]:
            self.is_edited[tail] = 1
            self.edited.push(tail)

    def is_beaten_by(self, solution: CvrpSolution) -> bool:
        """Return whether `solution` is better than this best solution.

        The lower cost wins. If the problem minimises routes and their numbers differ, `solution`
        wins only if it has fewer routes and uses no arc without a road.
        """
        if solution.problem.minimizes_routes and solution.num_routes != self.num_routes:
            uses_only_roads = solution.cost < solution.problem.no_road_cost
            return solution.num_routes < self.num_routes and uses_only_roads
        return solution.cost < self.cost

    def update(self, solution: CvrpSolution) -> None:
        """Make this snapshot equal to `solution`, by copying the edited customers' successors.

        Its cost and number of routes are copied too, and the list `edited` is emptied.
        `mark_edited` must have been given every batch of changes since the previous update.
        """
        edited, is_edited, successors = self.edited, self.is_edited, self.successors
        while edited.size:
            customer = edited.pop()
            is_edited[customer] = 0
            successors[customer] = solution.successor(customer)
        self.cost = solution.cost
        self.num_routes = solution.num_routes
