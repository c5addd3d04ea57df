"""This module holds what the core optimisations of both presets share on a CVRP."""

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.batch import Batch
from filo2x.engine.common.search import Budget, CoreSearch
from filo2x.engine.cvrp.best import BestSolution
from filo2x.engine.cvrp.replay import CvrpReplayer
from filo2x.engine.cvrp.solution import CvrpSolution


class CvrpSearch(CoreSearch):
    """A `CvrpSearch` keeps the reference solution and the best solution of a search on a CVRP.

    Its subclasses supply `generate` and `synchronize`.
    """

    def __init__(self, solution: CvrpSolution, budget: Budget, seed: i64) -> None:
        """Start from `solution`, which is edited in place, and is also the first best solution.

        `budget` holds the stop rules, and `seed` seeds this solver's random numbers.
        """
        super().__init__(budget, seed)
        self.solution = solution  # its committed state is the reference solution
        self.best = BestSolution(solution)
        self.replayer = CvrpReplayer(solution)  # applies the changes of received batches

    def discard_pending(self) -> None:
        """Undo all uncommitted edits, which restores the solution that all solvers agree on."""
        self.solution.rewind()

    def score(self) -> tuple[int, int, float]:
        """Return 0 unserved customers, and the best solution's number of routes and cost."""
        return 0, self.best.num_routes, float(self.best.cost)

    def best_solution(self) -> vec[i64]:
        """Return a copy of the best solution, as each customer's successor."""
        return self.best.successors[:]

    def current_solution(self) -> vec[i64]:
        """Return a copy of the current solution, as each customer's successor."""
        return self.solution.successors()

    def has_reached(self, cost: float) -> bool:
        """Return whether the best solution costs at most `cost`, in the engine's units."""
        return float(self.best.cost) <= cost

    def commit_batch(self, batch: Batch, iterations: i64) -> None:
        """Make the current solution the reference solution, and the best one if it is better.

        The reference solution is the committed one, which all solvers agree on. The caller has
        applied or rejected the changes of `batch` already. `iterations` is added to the count of
        iterations, and `progress` is updated.
        """
        self.solution.commit()
        self.best.mark_edited(batch)
        self.update_progress(batch, iterations)
        if self.best.is_beaten_by(self.solution):
            self.best.update(self.solution)
            self.improved_at = self.iterations
