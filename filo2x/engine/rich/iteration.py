"""This module makes one iteration of the rich search: ruin, recreate and local search."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import OVERFILL_EFFORT
from filo2x.engine.rich.moves.inter_route import BetweenRoutes
from filo2x.engine.rich.moves.local_search import Descent
from filo2x.engine.rich.moves.recreate import ANY, Recreate
from filo2x.engine.rich.moves.route_level import Regroup
from filo2x.engine.rich.moves.ruin import Ruin
from filo2x.engine.rich.problem import NONE
from filo2x.engine.rich.solution import Plan
from filo2x.engine.rich.tuning import Tuning

# The cap on the penalty while insertions ignore capacity. The penalty for an overload is added and
# then subtracted, and a larger one would round the costs away.
_MAX_RELAXED_PENALTY: Final = 1e5


@final
class Iteration:
    """A `RichIteration` changes the solution around a seed stop. Its caller keeps or undoes that.

    `threshold` is always the acceptance threshold: the largest increase in penalised cost, since
    the solution was last kept, that the annealing accepts. `RichTuning` describes the settings.
    """

    def __init__(self, solution: Plan, rng: Rng, tuning: Tuning) -> None:
        self.plan = solution
        self.rng = rng
        self.ruin = Ruin(solution, rng, tuning)
        self.recreate = Recreate(solution, rng, tuning)
        self.regroup = Regroup(solution, rng, self.ruin, self.recreate)
        self.descent = Descent(solution, rng, tuning.arc)
        self.between_routes = BetweenRoutes(solution, rng, tuning)
        self.overfill_probability = tuning.overfill_probability
        self.overfill_slack = tuning.overfill_slack
        self.overfill_size: i64 = tuning.overfill_size
        self.effort: i64 = 1  # the number of iterations that the last `run` counts as
        self.wild_probability = tuning.wild_probability
        self.descent_probability = tuning.descent_probability
        self.descent_slack = tuning.descent_slack
        self.refit_slack = tuning.refit_slack
        self.regroup_probability = tuning.regroup_probability
        # An unserved request that the next recreate also tries to insert.
        self.extra: i64 = NONE
        # Whether there are several vehicle types.
        self.has_types = len(solution.problem.vehicles) > 1
        self.refit_probability = tuning.refit_probability
        # Whether any vehicle may reload.
        self.has_reloads = any(vehicle.max_reloads for vehicle in solution.problem.vehicles)

    def run(self, seed: i64, threshold: float) -> bool:
        """Change the solution around the stop `seed`, and return whether the result is accepted.

        The change is a ruin and recreate, or sometimes a capacity-relaxed perturbation.
        """
        self.effort = 1
        if self.rng.uniform() < self.overfill_probability:
            self.effort = OVERFILL_EFFORT
            return self._perturb_relaxed(seed, threshold) and self.is_acceptable(threshold)
        moves_routes = self.rng.uniform() < self.regroup_probability
        return self.shake(seed, threshold, moves_routes) and self.is_acceptable(threshold)

    def is_acceptable(self, threshold: float) -> bool:
        """Return whether the changes since the solution was last kept should be accepted.

        The rank (missed weight, then routes if those are minimised) comes first: a better one is
        accepted if the solution is feasible, and a worse one never. At an equal rank, the penalised
        cost may rise by up to `threshold`. Ranks are ignored while absence costs are in force.
        """
        solution = self.plan
        rank_delta = i64(0) if len(solution.absence) else solution.rank_rise()
        return (rank_delta < 0 and not solution.faulty) or (
            rank_delta == 0 and solution.rise() <= threshold
        )

    def shake(self, seed: i64, threshold: float, moves_routes: bool) -> bool:
        """Remove strings of stops near `seed`, reinsert them, and sometimes run a local search.

        With `moves_routes`, a route-level move comes first, and strings are removed only half of
        the time. Return False if the recreate aborted early, because its result could not be
        accepted. True does not mean that it is accepted: `is_acceptable` decides that.
        """
        solution, rng, ruin, recreate = self.plan, self.rng, self.ruin, self.recreate
        solution.evaluator.work += 50
        ruin.begin()
        recreate.vehicle, recreate.prize_factor = NONE, 1.0
        recreate.favors_size = self.has_types and rng.coin()
        if self.extra != NONE:
            ruin.take_unserved(self.extra, 0)
            self.extra = NONE
        if moves_routes:
            self.regroup.run(seed)
        if not moves_routes or rng.coin():
            if solution.missed or solution.problem.has_optional:
                ruin.take_some_unserved(seed)
            ruin.remove_strings(seed)
            ruin.purge()
        if solution.problem.has_optional and rng.coin():
            # Inflate the prizes: a remote cluster may be worth serving, though none of its stops is
            # worth it alone.
            recreate.prize_factor = 1.0 / rng.uniform()
        recreate.sort(ruin.pending)
        if self.has_reloads:
            self._improve_reloads()
        searches = rng.uniform() < self.descent_probability
        changes_types = self.has_types and rng.uniform() < self.refit_probability
        slack = (self.descent_slack if searches else 0.0) + (
            self.refit_slack if changes_types else 0.0
        )
        if ruin.pending.size and rng.uniform() < self.wild_probability:
            if not self._random_insertion():
                return False
        elif not recreate.run(ruin.pending, threshold + slack):
            return False
        if searches:
            self.descent.run(ruin.pending)
        if self.has_reloads:
            self._improve_reloads()
        if changes_types:
            self._improve_vehicle_types()
        return True

    def insert_pending(self) -> None:
        """Insert the ruin's pending requests, with no acceptance threshold."""
        if self.overfill_probability > 0.0:
            self._insert_relaxed_and_repair(ANY)
        else:
            self.recreate.sort(self.ruin.pending)
            self.recreate.run(self.ruin.pending, ANY)

    def _perturb_relaxed(self, seed: i64, threshold: float) -> bool:
        """Remove `seed` and its nearest neighbours, reinsert them ignoring capacity, and repair.

        This is the perturbation of AILS-II (Máximo, Cordeau and Nascimento 2024). Return False if
        the insertions or the capacity repair were aborted.
        """
        solution, ruin, recreate = self.plan, self.ruin, self.recreate
        solution.evaluator.work += 50
        ruin.begin()
        recreate.vehicle, recreate.prize_factor, recreate.favors_size = NONE, 1.0, False
        if solution.missed or solution.problem.has_optional:
            ruin.take_some_unserved(seed)
        ruin.remove_disc(seed, self.rng.below(self.overfill_size))
        ruin.purge()
        return self._insert_relaxed_and_repair(threshold)

    def _insert_relaxed_and_repair(self, threshold: float) -> bool:
        """Insert the pending requests ignoring capacity, and then repair the overloaded routes.

        Local search follows if the result is within `relaxed_slack` of the threshold. Return False
        if the insertions or the repair were aborted.
        """
        solution, evaluator, pending = self.plan, self.plan.evaluator, self.ruin.pending
        penalty, slack = evaluator.penalty, self.overfill_slack
        evaluator.penalty, evaluator.ignores_size = min(penalty, _MAX_RELAXED_PENALTY), True
        self.rng.shuffle(pending.items, pending.size)
        succeeded = self.recreate.run(pending, ANY)
        evaluator.ignores_size = False
        succeeded = succeeded and self.between_routes.repair_capacity(threshold + 2.0 * slack)
        if succeeded and solution.rise() <= threshold + slack:
            self.between_routes.improve()
            self.descent.run(pending)
            self._improve_vehicle_types()
        evaluator.penalty = penalty
        return succeeded

    def _improve_vehicle_types(self) -> None:
        """Give each changed route another vehicle type, where that lowers its penalised cost."""
        touched = self.plan.touched
        for index in range(touched.size * i64(self.has_types)):
            self.descent.review_vehicle(touched.items[index])

    def _random_insertion(self) -> bool:
        """Insert up to two pending requests at random positions, and the others greedily.

        The penalty is lowered meanwhile, so that one insertion may violate a rule and a later one
        remove the violation. Return False if the solution must miss more weight than it did before.
        """
        evaluator, pending, rng = self.plan.evaluator, self.ruin.pending, self.rng
        penalty = evaluator.penalty
        evaluator.penalty = min(penalty, 1.0 / (rng.uniform() * rng.uniform()))
        for index in range(min(pending.size, rng.below(3))):
            self.recreate.insert_anywhere(pending.items[index])
        succeeded = self.recreate.run(pending, ANY)
        evaluator.penalty = penalty
        return succeeded

    def _improve_reloads(self) -> None:
        """Remove or add reloads in each changed route, where that lowers its penalised cost."""
        touched = self.plan.touched
        for index in range(touched.size):
            self.descent.review_reloads(touched.items[index])
