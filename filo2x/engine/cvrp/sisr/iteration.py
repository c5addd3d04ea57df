"""This module makes one iteration of the SISR search: ruin, recreate and local search."""

import math
from typing import final

from mypy_extensions import i64

from filo2x.engine.common import move_counts
from filo2x.engine.common.move_counts import MoveCounts
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.annealing import draw_threshold
from filo2x.engine.cvrp.packed import INFINITE_COST
from filo2x.engine.cvrp.sisr.constants import HOT_OVERLOAD_FACTOR
from filo2x.engine.cvrp.sisr.moves.cross_exchange import CrossExchange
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

    def __init__(
        self, solution: CvrpSolution, rng: Rng, tuning: SisrTuning, counts: MoveCounts
    ) -> None:
        self.counts = counts  # `run` tells it the move, and whether that was completed
        self.solution = solution
        self.rng = rng
        self.ruin = SisrRuin(solution, rng, tuning)
        self.recreate = SisrRecreate(solution, rng, tuning)
        self.local_search = SisrLocalSearch(solution)
        self.relaxed = RelaxedPerturbation(solution, rng, tuning, self.ruin)
        self.inter_route = SisrInterRouteSearch(solution, rng, tuning)
        self.cross_exchange = CrossExchange(solution, self.inter_route.search.fixed)
        self.spacing_rank: i64 = tuning.spacing_rank
        self.mean_spacing = tuning.mean_spacing
        self.no_early_abort_probability = tuning.no_early_abort_probability
        self.local_search_probability = tuning.local_search_probability
        self.local_search_slack: i64 = tuning.local_search_slack
        self.overload_probability = tuning.overload_probability
        self.cold_temperature = tuning.cold_temperature
        self.relaxed_probability = tuning.relaxed_probability
        self.cross_probability = tuning.cross_probability
        self.cross_slack: i64 = tuning.cross_slack
        self.repair_slack: i64 = tuning.repair_slack

    def run(self, seed: i64, temperature: float) -> bool:
        """Change the solution around the customer `seed`; return whether the result is accepted.

        The change is a ruin and recreate, or sometimes a capacity-relaxed perturbation or a
        CROSS-exchange. It is accepted if it is feasible and passes the simulated annealing test at
        `temperature`. The temperature may be scaled by how sparse the customers around `seed` are.
        The edits stay in the solution either way, so after False the caller must undo them.
        """
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        local_temperature = temperature
        if self.spacing_rank >= 0:  # the temperature is higher where customers are sparse
            entry = seed * problem.num_neighbors + self.spacing_rank
            sparseness = float(problem.neighbor_costs[entry]) / self.mean_spacing
            local_temperature *= math.sqrt(min(max(sparseness, 0.05), 16.0))
        # The acceptance threshold is the highest cost at which the result is kept.
        max_cost = solution.cost + draw_threshold(local_temperature, rng)
        draw = rng.uniform()
        if draw < self.relaxed_probability:
            self.counts.move = move_counts.RELAXED_PERTURBATION
            succeeded = self.relaxed.run(seed) and self._repair_and_improve(max_cost)
        elif draw < self.relaxed_probability + self.cross_probability:
            self.counts.move = move_counts.CROSS_EXCHANGE
            succeeded = self.cross_exchange.run(seed, max_cost + self.cross_slack - solution.cost)
            succeeded = succeeded and self._repair_and_improve(max_cost)
        else:
            succeeded = self._ruin_and_recreate(seed, max_cost, temperature)
        self.counts.is_complete = succeeded = succeeded and rules.edits_are_feasible(
            problem, solution
        )
        return succeeded and solution.cost <= max_cost

    def _repair_and_improve(self, max_cost: i64) -> bool:
        """Repair the overloads, and then apply improving moves; return False if the repair failed.

        It may take the cost up to `repair_slack` above `max_cost`, the acceptance threshold. So
        after True, the caller must still compare the cost with `max_cost`.
        """
        if not self.inter_route.repair_capacity(max_cost + self.repair_slack):
            return False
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
            self.counts.move = move_counts.RANDOM_INSERTION
            return self.recreate.run(self.ruin, INFINITE_COST, False)
        if draw >= self.local_search_probability:
            probability = self.overload_probability
            # At a high temperature, spare capacity moves between routes without this help.
            if temperature >= self.cold_temperature:
                probability *= HOT_OVERLOAD_FACTOR
            may_overload = rng.uniform() < probability
            self.counts.move = (
                move_counts.OVERLOAD if may_overload else move_counts.RUIN_AND_RECREATE
            )
            if not self.recreate.run(self.ruin, max_cost, may_overload):
                return False
            return not may_overload or self.inter_route.repair_capacity(max_cost)
        self.counts.move = move_counts.TWO_OPT
        if not self.recreate.run(self.ruin, max_cost + self.local_search_slack, False):
            return False
        self.local_search.run()
        return True
