"""One iteration of the fast preset: a shake, perhaps a descent, and the verdict of annealing."""

import math
from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.core import rules
from filo2x.engine.core.annealing import threshold
from filo2x.engine.core.packed import NEVER
from filo2x.engine.core.problem import Problem
from filo2x.engine.core.rng import Rng
from filo2x.engine.core.solution import Solution
from filo2x.engine.fast.descent import Descent
from filo2x.engine.fast.overfill import Overfill
from filo2x.engine.fast.refitting import Refitting
from filo2x.engine.fast.reinsertion import Reinsertion
from filo2x.engine.fast.string_removal import StringRemoval
from filo2x.engine.fast.trades import Trades
from filo2x.engine.fast.tuning import Tuning

_HOT_OVERLOAD_SHARE: Final = 0.2
_DESCENT_OVERLOAD_ODDS: Final = 0.6


@final
class Iteration:
    def __init__(self, solution: Solution, rng: Rng, tuning: Tuning) -> None:
        self.solution = solution
        self.rng = rng
        self.ruin = StringRemoval(solution, rng, tuning)
        self.refitting = Refitting(solution, rng, self.ruin)
        self.recreate = Reinsertion(solution, rng, tuning)
        self.descent = Descent(solution)
        self.overfill = Overfill(solution, rng, tuning, self.ruin)
        self.trades = Trades(solution, rng, tuning)
        self.spacing_rank: i64 = tuning.spacing_rank
        self.mean_spacing = tuning.mean_spacing
        self.patient_odds = tuning.patient_odds
        self.greed = tuning.greed / math.sqrt(max(tuning.first_temperature, 1e-9))
        self.sober = math.sqrt(tuning.sober_temperature)
        self.refit_odds = tuning.refit_odds
        self.descent_odds = tuning.descent_odds
        self.descent_slack: i64 = tuning.descent_slack
        self.descent_overload: i64 = tuning.descent_overload
        self.overload_odds = tuning.overload_odds
        self.cold = tuning.cold_temperature
        self.overfill_odds = tuning.overfill_odds
        self.overfill_heat = tuning.overfill_heat
        self.overfill_slack: i64 = tuning.overfill_slack

    def run(self, seed: i64, temperature: float) -> bool:
        """Edit the solution around the seed; return whether the result is accepted."""
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        heat = temperature
        if self.spacing_rank >= 0:  # hotter where customers are sparse
            at = seed * problem.degree + self.spacing_rank
            sparseness = float(problem.neighbor_costs[at]) / self.mean_spacing
            heat *= math.sqrt(min(max(sparseness, 0.05), 16.0))
        forgone = solution.forgone
        greed = self.greed * max(0.0, math.sqrt(temperature) - self.sober)
        if rng.uniform() < self.overfill_odds:
            ceiling = solution.cost + threshold(heat * self.overfill_heat, rng)
            is_whole = self._overfill_and_trade(solution, seed, ceiling)
        else:
            ceiling = solution.cost + threshold(heat, rng)
            is_whole = self._ruin_and_recreate(problem, solution, seed, ceiling, temperature, greed)
            if greed > 0.0:
                ceiling -= i64(int(greed * float(solution.forgone - forgone)))
        return is_whole and rules.edited_routes_hold(problem, solution) and solution.cost <= ceiling

    def _overfill_and_trade(self, solution: Solution, seed: i64, ceiling: i64) -> bool:
        if not (self.overfill.run(seed) and self.trades.relieve(ceiling + 2 * self.overfill_slack)):
            return False
        if solution.cost <= ceiling + self.overfill_slack:
            self.trades.improve()
        return True

    def _ruin_and_recreate(
        self,
        problem: Problem,
        solution: Solution,
        seed: i64,
        ceiling: i64,
        temperature: float,
        greed: float,
    ) -> bool:
        rng, draw = self.rng, self.rng.uniform()
        self.ruin.run(seed)
        self.recreate.greed = greed
        if greed > 0.0:
            ceiling += i64(int(greed * float(self.ruin.prizes)))
        if self.refit_odds > 0.0 and rng.uniform() < self.refit_odds:
            self.refitting.run()
        rules.settle(problem, solution)
        if draw >= 1.0 - self.patient_odds:
            return self.recreate.run(self.ruin, NEVER, False)
        if draw >= self.descent_odds:
            odds = self.overload_odds
            if temperature >= self.cold:  # heat moves spare room around by itself
                odds *= _HOT_OVERLOAD_SHARE
            overloads = rng.uniform() < odds
            if not self.recreate.run(self.ruin, ceiling, overloads):
                return False
            return not overloads or self.trades.relieve(ceiling)
        if not self.recreate.run(self.ruin, ceiling + self.descent_slack, False):
            return False
        overload = self.descent_overload * i64(rng.uniform() < _DESCENT_OVERLOAD_ODDS)
        self.descent.run(overload)
        rules.settle(problem, solution)
        return solution.cost <= ceiling and (not overload or self.trades.relieve(ceiling))
