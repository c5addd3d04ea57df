"""What every core optimisation has: one solver's place on the common trajectory, and its budget."""

from dataclasses import dataclass
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.batch import Batch
from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng

NO_PLAN: Final = NO_LIMIT  # the missed weight in the score of a search that has none


@dataclass(frozen=True)
class Budget:
    """The stop rules that follow from the stream of changes, and so hold for all solvers alike."""

    iterations: int = NO_LIMIT
    no_improvement: int = NO_LIMIT
    target_cost: float = -1.0


class Search:
    """`generate` is the generation stage, and `absorb` the synchronisation stage.

    Everything that `absorb` decides follows from the batches and their order alone.
    """

    def __init__(self, budget: Budget, seed: i64) -> None:
        self.rng = Rng(seed)  # this solver's own
        self.edits = Stack()  # of the batch being generated
        self.notes = Stack()
        self.focus = Stack()  # if it has any stops, all seeds are drawn from them
        self.iteration_limit: i64 = budget.iterations
        self.patience: i64 = budget.no_improvement
        self.target_cost = budget.target_cost
        self.iterations: i64 = 0
        self.changes: i64 = 0  # that had edits to replay
        self.discarded: i64 = 0
        self.improved_at: i64 = 0  # the iteration of the last new best solution
        self.progress = 0.0  # the share of the budget used

    def generate(self) -> Batch:
        raise NotImplementedError

    def absorb(self, batch: Batch) -> None:
        raise NotImplementedError

    def settle(self) -> None:
        """Drop whatever this solver did that has not come back in the stream."""
        raise NotImplementedError

    def graft(self, routes: list[list[int]], vehicles: list[int]) -> bool:
        """Begin from the plan with some routes of another in it; return whether that worked."""
        raise NotImplementedError

    def score(self) -> tuple[int, int, float]:
        """Return the best plan's missed weight, its routes, and its cost in the engine's units."""
        raise NotImplementedError

    def best_plan(self) -> vec[i64]:
        """Return the best plan at rest, as a buffer that will not change."""
        raise NotImplementedError

    def latest_plan(self) -> vec[i64]:
        """Return, in the same form, a feasible plan from which the annealing can go on."""
        raise NotImplementedError

    def has_reached(self, cost: float) -> bool:
        raise NotImplementedError

    def is_finished(self) -> bool:
        return (
            self.progress >= 1.0
            or self.iterations >= self.iteration_limit
            or self.iterations - self.improved_at >= self.patience
            or self.has_reached(self.target_cost)
        )

    def expected_iterations(self) -> float:
        """Return the length of the whole run, going by the pace so far."""
        return float(self.iterations) / self.progress if self.progress > 0.0 else 0.0

    def seal(self, iterations: i64) -> Batch:
        batch = Batch(self.edits.copy(), self.notes.copy(), iterations)
        self.edits.size = 0
        self.notes.size = 0
        return batch

    def tally(self, batch: Batch, iterations: i64) -> None:
        """Move the budget on."""
        self.iterations += iterations
        self.progress = max(batch.clock, float(self.iterations) / float(self.iteration_limit))
