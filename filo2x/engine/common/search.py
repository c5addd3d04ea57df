"""This module defines the base class of all core optimisations, and their stop rules."""

from dataclasses import dataclass
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.batch import Batch
from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.move_counts import MoveCounts
from filo2x.engine.common.rng import Rng

NO_SOLUTION: Final = NO_LIMIT  # the first entry of `score()` while no solution is feasible


@dataclass(frozen=True)
class Budget:
    """A `Budget` holds the stop rules that every solver can check from the batches alone.

    All solvers therefore stop after the same batch. The time limit is not here: the dispatcher
    stamps the time used on each batch.
    """

    iterations: int = NO_LIMIT  # stop after this many iterations
    no_improvement: int = NO_LIMIT  # stop after this many iterations without a new best solution
    target_cost: float = -1.0  # stop at this cost or less, in the engine's units


class CoreSearch:
    """A `CoreSearch` is one solver's part in the paper's parallel core optimisation.

    A solver alternates between `generate`, the generation stage, and `synchronize`, the
    synchronisation stage. All solvers receive the same batches in the same order, and `synchronize`
    depends on nothing else, so they all keep the same reference solution.
    """

    def __init__(self, budget: Budget, seed: i64) -> None:
        """Take the stop rules from `budget`, and seed this solver's random numbers with `seed`."""
        self.rng = Rng(seed)  # each solver has a different seed
        self.edits = Stack()  # the edits of the batch being generated
        self.metadata = Stack()  # the metadata of the batch being generated
        self.seed_stops = Stack()  # if not empty, the `fast` preset ruins around these stops
        self.move_counts = MoveCounts()  # of this solver; only the `fast` preset counts
        self.iteration_limit: i64 = budget.iterations
        self.patience: i64 = budget.no_improvement  # iterations allowed without a new best
        self.target_cost = budget.target_cost
        self.iterations: i64 = 0  # the iterations of all solvers that have been synchronised
        self.changes: i64 = 0  # the changes received that had at least one edit
        self.discarded: i64 = 0  # the changes received that could not be applied
        self.improved_at: i64 = 0  # the iteration that found the best solution
        # The fraction of the time or iteration limit used, whichever is greater.
        self.progress = 0.0

    def generate(self) -> Batch:
        """Run one or more iterations from the reference solution, and return their changes.

        The reference solution is the one that all solvers agree on, after the batches so far.
        """
        raise NotImplementedError

    def synchronize(self, batch: Batch) -> None:
        """Apply a batch from any solver to the reference solution, and count its iterations.

        A change that conflicts with an earlier one is discarded. The best solution is updated. The
        reference solution is the one that all solvers agree on.
        """
        raise NotImplementedError

    def discard_pending(self) -> None:
        """Undo this solver's own changes that `synchronize` has not received yet."""
        raise NotImplementedError

    def exchange_routes(self, routes: list[list[int]], vehicles: list[int]) -> bool:
        """Put another solution's `routes` into this one (SREX), and restart from the result.

        `vehicles` gives the vehicle type of each route. Return whether the search can go on from
        the result.
        """
        raise NotImplementedError

    def score(self) -> tuple[int, int, float]:
        """Return the best solution's unserved importance, number of routes, and cost.

        The first is the total importance of the unserved requests, or `NO_SOLUTION` while no
        solution is feasible. The cost is in the engine's units.
        """
        raise NotImplementedError

    def best_solution(self) -> vec[i64]:
        """Return a snapshot of the best solution: a buffer that the search will not change."""
        raise NotImplementedError

    def current_solution(self) -> vec[i64]:
        """Return a snapshot of the current solution, or of the best if the current is infeasible.

        Another search can continue the annealing from it.
        """
        raise NotImplementedError

    def has_reached(self, cost: float) -> bool:
        """Return whether the best solution costs at most `cost`, in the engine's units."""
        raise NotImplementedError

    def is_finished(self) -> bool:
        """Return whether the time is up or any stop rule of the budget is met.

        The rules are the iteration limit, the limit on iterations without a new best solution, and
        the target cost.
        """
        is_used_up = self.progress >= 1.0 or self.iterations >= self.iteration_limit
        has_stalled = self.iterations - self.improved_at >= self.patience
        return is_used_up or has_stalled or self.has_reached(self.target_cost)

    def expected_iterations(self) -> float:
        """Estimate the iterations of the whole run, from the fraction of the budget used so far.

        The result is 0 while that fraction, `progress`, is 0.
        """
        return float(self.iterations) / self.progress if self.progress > 0.0 else 0.0

    def make_batch(self, iterations: i64) -> Batch:
        """Return `edits` and `metadata` as a batch of `iterations` iterations, and empty both."""
        batch = Batch(self.edits.copy(), self.metadata.copy(), iterations)
        self.edits.size = 0
        self.metadata.size = 0
        return batch

    def update_progress(self, batch: Batch, iterations: i64) -> None:
        """Add `iterations` to the count of iterations, and update `progress`.

        `progress` becomes the used fraction of the iteration limit or, if that is greater, of the
        time limit, as stamped on `batch`.
        """
        self.iterations += iterations
        self.progress = max(batch.time_used, float(self.iterations) / float(self.iteration_limit))
