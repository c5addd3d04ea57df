"""What both presets' core optimisation share, on a classic problem."""

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.batch import Batch
from filo2x.engine.common.search import Budget, Search
from filo2x.engine.cvrp.best import Best
from filo2x.engine.cvrp.replay import Replayer
from filo2x.engine.cvrp.solution import Solution


class PlainSearch(Search):
    def __init__(self, solution: Solution, budget: Budget, seed: i64) -> None:
        super().__init__(budget, seed)
        self.solution = solution
        self.best = Best(solution)
        self.replayer = Replayer(solution)

    def settle(self) -> None:
        self.solution.rewind()

    def score(self) -> tuple[int, int, float]:
        return 0, self.best.routes, float(self.best.cost)

    def best_plan(self) -> vec[i64]:
        return self.best.successors[:]

    def latest_plan(self) -> vec[i64]:
        return self.solution.successors()

    def has_reached(self, cost: float) -> bool:
        return float(self.best.cost) <= cost

    def advance(self, batch: Batch, iterations: i64) -> None:
        """Take the solution as it stands for the new reference, and move the budget on."""
        self.solution.commit()
        self.best.note(batch)
        self.tally(batch, iterations)
        if self.best.is_beaten_by(self.solution):
            self.best.catch_up(self.solution)
            self.improved_at = self.iterations
