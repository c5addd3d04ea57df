"""What both presets' core optimisation share: one solver's place on the common trajectory."""

from dataclasses import dataclass

from mypy_extensions import i64

from filo2x.engine.core.best import Best
from filo2x.engine.core.buffers import Stack
from filo2x.engine.core.change import Batch, Replayer
from filo2x.engine.core.packed import NO_LIMIT
from filo2x.engine.core.rng import Rng
from filo2x.engine.core.solution import Solution


@dataclass(frozen=True)
class Budget:
    """The stop rules that follow from the stream of changes, and so hold for all solvers alike."""

    iterations: int = NO_LIMIT
    no_improvement: int = NO_LIMIT
    target_cost: int = -1


class Search:
    """`generate` is the generation stage, and `absorb` the synchronisation stage.

    Everything that `absorb` decides follows from the batches and their order alone.
    """

    def __init__(self, solution: Solution, budget: Budget, seed: i64) -> None:
        self.solution = solution
        self.best = Best(solution)
        self.replayer = Replayer(solution)
        self.rng = Rng(seed)  # this solver's own
        self.edits = Stack()  # of the batch being generated
        self.notes = Stack()
        self.iteration_limit: i64 = budget.iterations
        self.patience: i64 = budget.no_improvement
        self.target_cost: i64 = budget.target_cost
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
        self.solution.rewind()

    def is_finished(self) -> bool:
        return (
            self.progress >= 1.0
            or self.iterations >= self.iteration_limit
            or self.iterations - self.improved_at >= self.patience
            or self.best.cost <= self.target_cost
        )

    def expected_iterations(self) -> float:
        """The length of the whole run, going by the pace so far."""
        return float(self.iterations) / self.progress if self.progress > 0.0 else 0.0

    def seal(self, iterations: i64) -> Batch:
        batch = Batch(self.edits.copy(), self.notes.copy(), iterations)
        self.edits.size = 0
        self.notes.size = 0
        return batch

    def advance(self, batch: Batch, iterations: i64) -> None:
        """Take the solution as it stands for the new reference, and move the budget on."""
        self.solution.commit()
        self.best.note(batch)
        self.iterations += iterations
        self.progress = max(batch.clock, float(self.iterations) / float(self.iteration_limit))
        if self.solution.cost < self.best.cost:
            self.best.catch_up(self.solution)
            self.improved_at = self.iterations
