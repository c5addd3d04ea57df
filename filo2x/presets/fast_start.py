"""From any routes to a feasible solution, for the fast preset."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.core.packed import NEVER, REQUIRED, Packed
from filo2x.engine.core.problem import Problem
from filo2x.engine.core.rng import Rng
from filo2x.engine.core.solution import Solution
from filo2x.engine.fast.fitting import Fitting
from filo2x.engine.start.filling import fill, shed
from filo2x.engine.start.packer import Packer
from filo2x.engine.start.repair import Repair
from filo2x.model.values import Ints
from filo2x.presets.fast_tuning import Features, measure, tune


class Feasibility:
    """Searches take turns, each round twice as patient as the last. One leaves customers out,
    and so can keep any rule. The others serve everyone, and work an overload or overlength down.
    """

    def __init__(self, packed: Packed, rng: Rng, is_metric: bool, poll: Callable[[], None]) -> None:
        self.packed = packed
        self.rng = rng
        self.is_metric = is_metric
        self.poll = poll
        self.is_required = np.ones(len(packed.demand) - 1, dtype=bool)
        if len(packed.prizes):
            self.is_required = np.asarray(memoryview(packed.prizes)) == REQUIRED
        self.left_out = np.flatnonzero(self.is_required)  # by the last try

    def reach(
        self, successors: vec[i64], rounds: float, is_late: Callable[[], bool]
    ) -> Solution | None:
        def give_up() -> bool:
            self.poll()
            return is_late()

        solution = Solution(Problem(self.packed), successors)
        shed(solution)
        unserved = self._unserved(solution)
        fill(
            solution,
            unserved[np.argsort(~self.is_required[unserved], kind="stable")].tolist(),
            self.poll,
        )
        if self._serves_all(solution):
            return solution
        features = measure(self.packed, solution, self.is_metric, is_warm=False)
        loose = replace(self.packed, prizes=self._prizes(solution.problem, features))
        solution = Solution(Problem(loose), solution.successors())
        tuning = tune(replace(features, only_loads_bind=False, doubt=0.0))
        fitting = Fitting(solution, self.packed.prizes, self.rng, tuning)
        patience, done = 2000 + 30 * min(solution.depot, 2000), 0
        # The first round is short, and is made even if the time is up.
        while done < rounds and not (done and give_up()):
            check = give_up if done or solution.depot > 200 else lambda: False
            if (done and fitting.anneal(4 * patience, check)) or fitting.insist(
                patience // 4, check
            ):
                return Solution(Problem(self.packed), solution.successors())
            self._serves_all(solution)
            if (other := self._force(solution.successors(), patience, check)) is not None:
                return other
            patience, done = 2 * patience, done + 1
        return None

    def _force(
        self, successors: vec[i64], patience: int, give_up: Callable[[], bool]
    ) -> Solution | None:
        if self.packed.rules is not None:
            return None
        solution = Solution(Problem(self.packed), successors)
        if solution.problem.limited and self.is_metric and len(successors) > 200:
            return None  # there, a customer needs no detour, and the repair would be slow
        if solution.problem.limited:
            return (
                solution if Repair(solution, self.rng).run(patience, self.poll, give_up) else None
            )
        return solution if Packer(solution, self.rng).run(8 * patience, give_up) else None

    def _unserved(self, solution: Solution) -> Ints:
        labels = np.asarray(memoryview(solution.route))[: solution.depot]
        return np.flatnonzero(labels == solution.depot)

    def _serves_all(self, solution: Solution) -> bool:
        unserved = self._unserved(solution)
        self.left_out = unserved[self.is_required[unserved]]
        return not len(self.left_out)

    def _prizes(self, problem: Problem, features: Features) -> vec[i64]:
        """More than a required customer can cost to serve, and more for a heavy one."""
        demands = np.asarray(memoryview(self.packed.demand))[:-1]
        own = np.asarray(memoryview(self.packed.prizes)) if len(self.packed.prizes) else demands * 0
        fixed = max(int(kind.fixed) for kind in problem.kinds)
        base = 4 * features.first_arc + 20 * features.arc + fixed + 2 * float(own.max()) + 1
        prizes = np.minimum(
            base * (1 + demands / features.mean_demand), NEVER // (8 * len(demands))
        )
        return vec[i64](np.where(self.is_required, prizes.astype(np.int64), own))
