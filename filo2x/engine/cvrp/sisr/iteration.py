"""This module makes one iteration of the SISR search: ruin, recreate and local search."""

import math
from typing import final

from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.annealing import draw_threshold
from filo2x.engine.cvrp.packed import INFINITE_COST
from filo2x.engine.cvrp.sisr.constants import HOT_OVERLOAD_FACTOR
from filo2x.engine.cvrp.sisr.moves.inter_route import SisrInterRouteSearch
from filo2x.engine.cvrp.sisr.moves.local_search import SisrLocalSearch
from filo2x.engine.cvrp.sisr.moves.recreate import SisrRecreate
from filo2x.engine.cvrp.sisr.moves.relaxed_perturbation import RelaxedPerturbation
from filo2x.engine.cvrp.sisr.moves.ruin import SisrRuin
from filo2x.engine.cvrp.sisr.tuning import SisrTuning
from filo2x.engine.cvrp.solution import CvrpSolution


@final
class SisrIteration:
    """A `SisrIteration` changes the solution around a seed. Its caller keeps or undoes that.

    `SisrTuning` describes the settings.
    """

    def __init__(self, solution: CvrpSolution, rng: Rng, tuning: SisrTuning) -> None:
        self.solution = solution
        self.rng = rng
        self.ruin = SisrRuin(solution, rng, tuning)
        self.recreate = SisrRecreate(solution, rng, tuning)
        self.local_search = SisrLocalSearch(solution)
        self.relaxed = RelaxedPerturbation(solution, rng, tuning, self.ruin)
        self.inter_route = SisrInterRouteSearch(solution, rng, tuning)
        self.spacing_rank: i64 = tuning.spacing_rank
        self.mean_spacing = tuning.mean_spacing
        self.no_early_abort_probability = tuning.no_early_abort_probability
        self.local_search_probability = tuning.local_search_probability
        self.local_search_slack: i64 = tuning.local_search_slack
        self.overload_probability = tuning.overload_probability
        self.cold_temperature = tuning.cold_temperature
        self.relaxed_probability = tuning.relaxed_probability
        self.relaxed_slack: i64 = tuning.relaxed_slack

    def run(self, seed: i64, temperature: float) -> bool:
        """Change the solution around the customer `seed`; return whether the result is accepted.

        The change is a ruin and recreate, or sometimes a capacity-relaxed perturbation. It is
        accepted if it is feasible and passes the simulated annealing test at `temperature`. The
        temperature may be scaled by how sparse the customers around `seed` are. The edits stay in
        the solution either way, so after False the caller must undo them.
        """
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        local_temperature = temperature
        if self.spacing_rank >= 0:  # the temperature is higher where customers are sparse
            entry = seed * problem.num_neighbors + self.spacing_rank
            sparseness = float(problem.neighbor_costs[entry]) / self.mean_spacing
            local_temperature *= math.sqrt(min(max(sparseness, 0.05), 16.0))
        # The acceptance threshold is the highest cost at which the result is kept.
        max_cost = solution.cost + draw_threshold(local_temperature, rng)
        if rng.uniform() < self.relaxed_probability:
            succeeded = self._perturb_relaxed(solution, seed, max_cost)
        else:
            succeeded = self._ruin_and_recreate(seed, max_cost, temperature)
        is_feasible = succeeded and rules.edits_are_feasible(problem, solution)
        return is_feasible and solution.cost <= max_cost

    def _perturb_relaxed(self, solution: CvrpSolution, seed: i64, max_cost: i64) -> bool:
        """Remove customers near `seed`, reinsert them ignoring capacity, and repair the overloads.

        Local search follows if the cost is at most `relaxed_slack` above `max_cost`, the acceptance
        threshold. Return False if an insertion failed, or the repair could not stay within twice
        that slack. After True, the cost may still be above `max_cost`.
        """
        if not self.relaxed.run(seed):
            return False
        if not self.inter_route.repair_capacity(max_cost + 2 * self.relaxed_slack):
            return False
        if solution.cost <= max_cost + self.relaxed_slack:
            self.inter_route.improve()
        return True

    def _ruin_and_recreate(self, seed: i64, max_cost: i64, temperature: float) -> bool:
        """Remove strings of customers near `seed`, reinsert them, and sometimes run a local search.

        Some recreates may overload routes, and a capacity repair follows those. Return False if a
        step aborted, as it found no result that could cost at most `max_cost`, the acceptance
        threshold. Some recreates ignore `max_cost`, and those before a local search may exceed it
        by a slack. So after True, the caller must still compare the cost with `max_cost`. Overloads
        are allowed less often if `temperature` is at least `cold_temperature`.
        """
        rng, draw = self.rng, self.rng.uniform()
        self.ruin.run(seed)
        if draw >= 1.0 - self.no_early_abort_probability:
            return self.recreate.run(self.ruin, INFINITE_COST, False)
        if draw >= self.local_search_probability:
            probability = self.overload_probability
            # At a high temperature, spare capacity moves between routes without this help.
            if temperature >= self.cold_temperature:
                probability *= HOT_OVERLOAD_FACTOR
            may_overload = rng.uniform() < probability
            if not self.recreate.run(self.ruin, max_cost, may_overload):
                return False
            return not may_overload or self.inter_route.repair_capacity(max_cost)
        if not self.recreate.run(self.ruin, max_cost + self.local_search_slack, False):
            return False
        self.local_search.run()
        return True
