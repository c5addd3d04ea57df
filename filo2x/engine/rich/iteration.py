"""One iteration: a ruin or a move of a group, the insertions, and perhaps a descent."""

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

_MOST_CANCELLED: Final = 1e5  # a greater penalty, added and taken off again, would drown the costs


@final
class Iteration:
    """Its caller keeps or undoes what it does."""

    def __init__(self, plan: Plan, rng: Rng, tuning: Tuning) -> None:
        self.plan = plan
        self.rng = rng
        self.ruin = Ruin(plan, rng, tuning)
        self.recreate = Recreate(plan, rng, tuning)
        self.regroup = Regroup(plan, rng, self.ruin, self.recreate)
        self.descent = Descent(plan, rng, tuning.arc)
        self.between_routes = BetweenRoutes(plan, rng, tuning)
        self.overfill_probability = tuning.overfill_probability
        self.overfill_slack = tuning.overfill_slack
        self.overfill_size: i64 = tuning.overfill_size
        self.effort: i64 = 1  # what the last one counts as, in iterations
        self.wild_probability = tuning.wild_probability
        self.descent_probability = tuning.descent_probability
        self.descent_slack = tuning.descent_slack
        self.refit_slack = tuning.refit_slack
        self.regroup_probability = tuning.regroup_probability
        self.extra: i64 = NONE  # an unserved request that the next shake tries too
        self.has_types = len(plan.problem.vehicles) > 1
        self.refit_probability = tuning.refit_probability
        self.has_reloads = any(vehicle.max_reloads for vehicle in plan.problem.vehicles)

    def run(self, seed: i64, ceiling: float) -> bool:
        """Change the plan around a seed; return whether the result is acceptable."""
        self.effort = 1
        if self.rng.uniform() < self.overfill_probability:
            self.effort = OVERFILL_EFFORT
            return self._overfill(seed, ceiling) and self.is_acceptable(ceiling)
        regroups = self.rng.uniform() < self.regroup_probability
        return self.shake(seed, ceiling, regroups) and self.is_acceptable(ceiling)

    def is_acceptable(self, ceiling: float) -> bool:
        """Return whether the plan's value rose by at most the ceiling, or its rank fell."""
        plan = self.plan
        rank = i64(0) if len(plan.absence) else plan.rank_rise()
        return (rank < 0 and not plan.faulty) or (rank == 0 and plan.rise() <= ceiling)

    def shake(self, seed: i64, ceiling: float, regroups: bool) -> bool:
        """Return False if the insertions were given up, as they would pass the ceiling."""
        plan, rng, ruin, recreate = self.plan, self.rng, self.ruin, self.recreate
        plan.evaluator.work += 50
        ruin.begin()
        recreate.vehicle, recreate.prize_factor = NONE, 1.0
        recreate.favors_size = self.has_types and rng.coin()
        if self.extra != NONE:
            ruin.take_unserved(self.extra, 0)
            self.extra = NONE
        if regroups:
            self.regroup.run(seed)
        if not regroups or rng.coin():
            if plan.missed or plan.problem.has_optional:
                ruin.take_some_unserved(seed)
            ruin.remove_strings(seed)
            ruin.purge()
        if plan.problem.has_optional and rng.coin():
            # A remote group may be worth its prizes, though none of them alone is.
            recreate.prize_factor = 1.0 / rng.uniform()
        recreate.sort(ruin.pending)
        if self.has_reloads:
            self._review_reloads()
        descends = rng.uniform() < self.descent_probability
        refits = self.has_types and rng.uniform() < self.refit_probability
        slack = (self.descent_slack if descends else 0.0) + (self.refit_slack if refits else 0.0)
        if ruin.pending.size and rng.uniform() < self.wild_probability:
            if not self._insert_wildly():
                return False
        elif not recreate.run(ruin.pending, ceiling + slack):
            return False
        if descends:
            self.descent.run(ruin.pending)
        if self.has_reloads:
            self._review_reloads()
        if refits:
            self._review_vehicles()
        return True

    def insert_pending(self) -> None:
        """Insert the ruin's requests, at any cost."""
        if self.overfill_probability > 0.0:
            self._overfill_and_repair(ANY)
        else:
            self.recreate.sort(self.ruin.pending)
            self.recreate.run(self.ruin.pending, ANY)

    def _overfill(self, seed: i64, ceiling: float) -> bool:
        """A shake that ignores capacity, after Máximo, Cordeau and Nascimento's (2024) AILS-II."""
        plan, ruin, recreate = self.plan, self.ruin, self.recreate
        plan.evaluator.work += 50
        ruin.begin()
        recreate.vehicle, recreate.prize_factor, recreate.favors_size = NONE, 1.0, False
        if plan.missed or plan.problem.has_optional:
            ruin.take_some_unserved(seed)
        ruin.remove_disc(seed, self.rng.below(self.overfill_size))
        ruin.purge()
        return self._overfill_and_repair(ceiling)

    def _overfill_and_repair(self, ceiling: float) -> bool:
        plan, evaluator, pending = self.plan, self.plan.evaluator, self.ruin.pending
        penalty, slack = evaluator.penalty, self.overfill_slack
        evaluator.penalty, evaluator.ignores_size = min(penalty, _MOST_CANCELLED), True
        self.rng.shuffle(pending.items, pending.size)
        is_whole = self.recreate.run(pending, ANY)
        evaluator.ignores_size = False
        is_whole = is_whole and self.between_routes.repair_capacity(ceiling + 2.0 * slack)
        if is_whole and plan.rise() <= ceiling + slack:
            self.between_routes.improve()
            self.descent.run(pending)
            self._review_vehicles()
        evaluator.penalty = penalty
        return is_whole

    def _review_vehicles(self) -> None:
        touched = self.plan.touched
        for index in range(touched.size * i64(self.has_types)):
            self.descent.review_vehicle(touched.items[index])

    def _insert_wildly(self) -> bool:
        """Begin at random, and let each insertion break a rule that a later one may mend."""
        evaluator, pending, rng = self.plan.evaluator, self.ruin.pending, self.rng
        penalty = evaluator.penalty
        evaluator.penalty = min(penalty, 1.0 / (rng.uniform() * rng.uniform()))
        for index in range(min(pending.size, rng.below(3))):
            self.recreate.insert_anywhere(pending.items[index])
        is_whole = self.recreate.run(pending, ANY)
        evaluator.penalty = penalty
        return is_whole

    def _review_reloads(self) -> None:
        touched = self.plan.touched
        for index in range(touched.size):
            self.descent.review_reloads(touched.items[index])
