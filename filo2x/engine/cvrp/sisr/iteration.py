"""This module makes one iteration of the SISR search: ruin, recreate and local search."""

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
    """A `SisrIteration` changes the solution around a seed. Its caller keeps or undoes that.

    `SisrTuning` describes the settings.
    """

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
        """Change the solution around the customer `seed`; return whether the result is accepted.

        The change is a ruin and recreate, or sometimes a capacity-relaxed perturbation. It is
        accepted if it is feasible and passes the simulated annealing test at `temperature`.
        """
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        local_temperature = temperature
        if self.spacing_rank >= 0:  # the temperature is higher where customers are sparse
            entry = seed * problem.degree + self.spacing_rank
            sparseness = float(problem.neighbor_costs[entry]) / self.mean_spacing
            local_temperature *= math.sqrt(min(max(sparseness, 0.05), 16.0))
        max_cost = solution.cost + threshold(local_temperature, rng)  # the acceptance threshold
        if rng.uniform() < self.overfill_probability:
            succeeded = self._perturb_relaxed(solution, seed, max_cost)
        else:
            succeeded = self._ruin_and_recreate(solution, seed, max_cost, temperature)
        return (
            succeeded and rules.edits_are_feasible(problem, solution) and solution.cost <= max_cost
        )

    def _perturb_relaxed(self, solution: Solution, seed: i64, max_cost: i64) -> bool:
        """Remove customers near `seed`, reinsert them ignoring capacity, and repair the overloads.

        Local search follows if the cost is within `relaxed_slack` of `max_cost`, the acceptance
        threshold. Return False if the insertions or the repair failed.
        """
        if not (
            self.overfill.run(seed)
            and self.between_routes.repair_capacity(max_cost + 2 * self.overfill_slack)
        ):
            return False
        if solution.cost <= max_cost + self.overfill_slack:
            self.between_routes.improve()
        return True

    def _ruin_and_recreate(
        self,
        solution: Solution,
        seed: i64,
        max_cost: i64,
        temperature: float,
    ) -> bool:
        """Remove strings of customers near `seed`, reinsert them, and sometimes run a local search.

        Some recreates may overload routes, and a capacity repair follows those. Return False if a
        step aborted, as it found no result that could cost at most `max_cost`, the acceptance
        threshold. After True, the caller must still compare the cost with `max_cost`.
        """
        rng, draw = self.rng, self.rng.uniform()
        self.ruin.run(seed)
        if draw >= 1.0 - self.patient_probability:
            return self.recreate.run(self.ruin, NEVER, False)
        if draw >= self.descent_probability:
            probability = self.overload_probability
            # At a high temperature, spare capacity moves between routes without this help.
            if temperature >= self.cold:
                probability *= HOT_OVERLOAD_SHARE
            may_overload = rng.uniform() < probability
            if not self.recreate.run(self.ruin, max_cost, may_overload):
                return False
            return not may_overload or self.between_routes.repair_capacity(max_cost)
        if not self.recreate.run(self.ruin, max_cost + self.descent_slack, False):
            return False
        self.descent.run()
        return True
