"""One iteration of the fast preset: a shake, perhaps a descent, and the verdict of annealing."""

import math
from typing import final

from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.annealing import threshold
from filo2x.engine.cvrp.packed import NEVER
from filo2x.engine.cvrp.sisr.constants import HOT_OVERLOAD_SHARE
from filo2x.engine.cvrp.sisr.moves.inter_route import BetweenRoutes
from filo2x.engine.cvrp.sisr.moves.local_search import Descent
from filo2x.engine.cvrp.sisr.moves.recreate import Reinsertion
from filo2x.engine.cvrp.sisr.moves.relaxed_perturbation import Overfill
from filo2x.engine.cvrp.sisr.moves.ruin import StringRemoval
from filo2x.engine.cvrp.sisr.tuning import Tuning
from filo2x.engine.cvrp.solution import Solution


@final
class Iteration:
    def __init__(self, solution: Solution, rng: Rng, tuning: Tuning) -> None:
        self.solution = solution
        self.rng = rng
        self.ruin = StringRemoval(solution, rng, tuning)
        self.recreate = Reinsertion(solution, rng, tuning)
        self.descent = Descent(solution)
        self.overfill = Overfill(solution, rng, tuning, self.ruin)
        self.between_routes = BetweenRoutes(solution, rng, tuning)
        self.spacing_rank: i64 = tuning.spacing_rank
        self.mean_spacing = tuning.mean_spacing
        self.patient_probability = tuning.patient_probability
        self.descent_probability = tuning.descent_probability
        self.descent_slack: i64 = tuning.descent_slack
        self.overload_probability = tuning.overload_probability
        self.cold = tuning.cold_temperature
        self.overfill_probability = tuning.overfill_probability
        self.overfill_slack: i64 = tuning.overfill_slack

    def run(self, seed: i64, temperature: float) -> bool:
        """Edit the solution around the seed; return whether the result is accepted."""
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        heat = temperature
        if self.spacing_rank >= 0:  # hotter where customers are sparse
            at = seed * problem.degree + self.spacing_rank
            sparseness = float(problem.neighbor_costs[at]) / self.mean_spacing
            heat *= math.sqrt(min(max(sparseness, 0.05), 16.0))
        ceiling = solution.cost + threshold(heat, rng)
        if rng.uniform() < self.overfill_probability:
            is_whole = self._overfill_and_repair(solution, seed, ceiling)
        else:
            is_whole = self._ruin_and_recreate(solution, seed, ceiling, temperature)
        return is_whole and rules.edits_are_feasible(problem, solution) and solution.cost <= ceiling

    def _overfill_and_repair(self, solution: Solution, seed: i64, ceiling: i64) -> bool:
        if not (
            self.overfill.run(seed)
            and self.between_routes.repair_capacity(ceiling + 2 * self.overfill_slack)
        ):
            return False
        if solution.cost <= ceiling + self.overfill_slack:
            self.between_routes.improve()
        return True

    def _ruin_and_recreate(
        self,
        solution: Solution,
        seed: i64,
        ceiling: i64,
        temperature: float,
    ) -> bool:
        rng, draw = self.rng, self.rng.uniform()
        self.ruin.run(seed)
        if draw >= 1.0 - self.patient_probability:
            return self.recreate.run(self.ruin, NEVER, False)
        if draw >= self.descent_probability:
            probability = self.overload_probability
            if temperature >= self.cold:  # heat moves spare room around by itself
                probability *= HOT_OVERLOAD_SHARE
            overloads = rng.uniform() < probability
            if not self.recreate.run(self.ruin, ceiling, overloads):
                return False
            return not overloads or self.between_routes.repair_capacity(ceiling)
        if not self.recreate.run(self.ruin, ceiling + self.descent_slack, False):
            return False
        self.descent.run()
        return True
