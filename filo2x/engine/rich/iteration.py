"""This module makes one iteration of the rich search: ruin, recreate and local search."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common import move_counts
from filo2x.engine.common.move_counts import MoveCounts
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import RELAXED_ITERATIONS
from filo2x.engine.rich.evaluator.best_insertion import ANY_COST
from filo2x.engine.rich.moves.inter_route import RichInterRouteSearch
from filo2x.engine.rich.moves.local_search import RichLocalSearch
from filo2x.engine.rich.moves.recreate import RichRecreate
from filo2x.engine.rich.moves.route_level import RouteLevelMoves
from filo2x.engine.rich.moves.ruin import RichRuin
from filo2x.engine.rich.problem import NONE
from filo2x.engine.rich.solution import RichSolution
from filo2x.engine.rich.tuning import RichTuning

# The cap on the penalty while insertions ignore capacity. The penalty for an overload is added and
# then subtracted, and a larger one would round the costs away.
_MAX_RELAXED_PENALTY: Final = 1e5


@final
class RichIteration:
    """A `RichIteration` changes the solution around a seed stop. Its caller keeps or undoes that.

    `threshold` is always the acceptance threshold: the largest increase in penalised cost, since
    the solution was last kept, that the annealing accepts. `RichTuning` describes the settings.
    """

    def __init__(self, solution: RichSolution, rng: Rng, tuning: RichTuning) -> None:
        self.solution = solution
        self.rng = rng
        self.ruin = RichRuin(solution, rng, tuning)
        self.recreate = RichRecreate(solution, rng, tuning)
        self.route_moves = RouteLevelMoves(solution, rng, self.ruin, self.recreate)
        self.local_search = RichLocalSearch(solution, rng, tuning.typical_arc_cost)
        self.inter_route = RichInterRouteSearch(solution, rng, tuning)
        self.counts = MoveCounts()  # `run` tells it the move, and whether that was completed
        self.relaxed_probability = tuning.relaxed_probability
        self.relaxed_slack = tuning.relaxed_slack
        self.relaxed_size: i64 = tuning.relaxed_size
        self.counts_as: i64 = 1  # the number of iterations that the last `run` counts as
        self.random_insertion_probability = tuning.random_insertion_probability
        self.local_search_probability = tuning.local_search_probability
        self.local_search_slack = tuning.local_search_slack
        self.vehicle_change_slack = tuning.vehicle_change_slack
        self.route_move_probability = tuning.route_move_probability
        # An unserved request that the next recreate also tries to insert.
        self.extra_request: i64 = NONE
        # Whether there are several vehicle types.
        self.has_mixed_fleet = len(solution.problem.vehicle_types) > 1
        self.vehicle_change_probability = tuning.vehicle_change_probability
        # Whether any vehicle may reload.
        self.has_reloads = any(vehicle.max_reloads for vehicle in solution.problem.vehicle_types)

    def run(self, seed: i64, threshold: float) -> bool:
        """Change the solution around the stop `seed`, and return whether the result is accepted.

        The change is a ruin and recreate, or sometimes one that ignores capacity and then repairs
        the overloads. `threshold` is the largest increase in penalised cost that is accepted, but
        the total importance of the unserved requests, and the number of routes if that is
        minimised, rank before cost. The change stays pending, for the caller to keep or undo. This
        sets `counts_as`, the number of iterations that the call counts as.
        """
        counts, self.counts_as = self.counts, 1
        if self.rng.uniform() < self.relaxed_probability:
            self.counts_as, counts.move = RELAXED_ITERATIONS, move_counts.RELAXED_PERTURBATION
            counts.is_complete = self._perturb_relaxed(seed, threshold)
        else:
            moves_routes = self.rng.uniform() < self.route_move_probability
            counts.is_complete = self.ruin_and_recreate(seed, threshold, moves_routes)
        return counts.is_complete and self.is_acceptable(threshold)

    def is_acceptable(self, threshold: float) -> bool:
        """Return whether the changes since the solution was last kept should be accepted.

        The rank (the total importance of the unserved requests, then the number of routes if that
        is minimised) comes first: a better one is accepted if the solution is feasible, and a worse
        one never. At an equal rank, the penalised cost may rise by up to `threshold`. Ranks are
        ignored during the feasibility search, which gives unserved requests a cost instead.
        """
        solution = self.solution
        rank_delta = i64(0) if len(solution.absence_costs) else solution.rank_delta()
        if rank_delta == 0:
            return solution.penalised_delta() <= threshold
        return rank_delta < 0 and not solution.num_infeasible_routes

    def ruin_and_recreate(self, seed: i64, threshold: float, moves_routes: bool) -> bool:
        """Remove strings of stops near `seed`, reinsert them, and sometimes run a local search.

        With `moves_routes`, a move on whole routes (such as emptying or merging them) comes first,
        and strings are removed only half of the time. Return False if the recreate aborted early,
        because its result could not be accepted. True does not mean that it is accepted:
        `is_acceptable` decides that.

        `threshold` is the largest acceptable increase in penalised cost. `extra_request`, if set,
        is tried too and then cleared. Reloads and vehicle types may also be improved. This
        overwrites `forced_type`, `prize_factor` and `favors_capacity` of `recreate`.
        """
        solution, rng, ruin, recreate = self.solution, self.rng, self.ruin, self.recreate
        solution.evaluator.work += 50
        ruin.begin()
        recreate.forced_type, recreate.prize_factor = NONE, 1.0
        recreate.favors_capacity = self.has_mixed_fleet and rng.coin()
        if self.extra_request != NONE:
            ruin.add_unserved(self.extra_request, 0)
            self.extra_request = NONE
        if moves_routes:
            self.route_moves.run(seed)
        if not moves_routes or rng.coin():
            ruin.add_some_unserved(seed)
            ruin.remove_strings(seed)
            ruin.update_routes()
        if solution.problem.has_optional and rng.coin():
            # Inflate the prizes: a remote cluster may be worth serving, though none of its stops is
            # worth it alone.
            recreate.prize_factor = 1.0 / rng.uniform()
        recreate.sort(ruin.pending)
        self._improve_trips()
        searches = rng.uniform() < self.local_search_probability
        changes_types = self.has_mixed_fleet and rng.uniform() < self.vehicle_change_probability
        slack = self.local_search_slack if searches else 0.0
        slack += self.vehicle_change_slack if changes_types else 0.0
        move: i64 = move_counts.TWO_OPT if searches else move_counts.RUIN_AND_RECREATE
        move = move_counts.VEHICLE_CHANGE if changes_types else move
        self.counts.move = move_counts.ROUTE_MOVES if moves_routes else move
        if ruin.pending.size and rng.uniform() < self.random_insertion_probability:
            self.counts.move = move_counts.RANDOM_INSERTION
            if not self._random_insertion():
                return False
        elif not recreate.run(ruin.pending, threshold + slack):
            return False
        if searches:
            self.local_search.run(ruin.pending)
        self._improve_trips()
        if changes_types:
            self._improve_vehicle_types()
        return True

    def insert_pending(self) -> None:
        """Insert the requests that the ruin removed (`ruin.pending`), however much the cost rises.

        If the tuning enables capacity-relaxed perturbations, the requests are inserted ignoring
        capacity, and overloads are then repaired. Otherwise they are inserted greedily. An optional
        request must still earn its cost, and a request that fits nowhere stays unserved.
        """
        if self.relaxed_probability > 0.0:
            self._insert_relaxed_and_repair(ANY_COST)
        else:
            self.recreate.sort(self.ruin.pending)
            self.recreate.run(self.ruin.pending, ANY_COST)

    def _perturb_relaxed(self, seed: i64, threshold: float) -> bool:
        """Remove `seed` and its nearest neighbours, reinsert them ignoring capacity, and repair.

        This is the perturbation of AILS-II (Máximo, Cordeau and Nascimento 2024). Return False if
        the insertions or the capacity repair were aborted. `threshold` is the largest acceptable
        increase in penalised cost. This resets `forced_type`, `prize_factor` and `favors_capacity`
        of `recreate`.
        """
        solution, ruin, recreate = self.solution, self.ruin, self.recreate
        solution.evaluator.work += 50
        ruin.begin()
        recreate.forced_type, recreate.prize_factor, recreate.favors_capacity = NONE, 1.0, False
        ruin.add_some_unserved(seed)
        ruin.remove_nearest(seed, self.rng.below(self.relaxed_size))
        ruin.update_routes()
        return self._insert_relaxed_and_repair(threshold)

    def _insert_relaxed_and_repair(self, threshold: float) -> bool:
        """Insert the removed requests ignoring capacity, and then repair the overloaded routes.

        Local search and a change of vehicle types follow if the result is at most `relaxed_slack`
        above `threshold`, the largest acceptable increase in penalised cost. Return False if the
        insertions or the repair were aborted.
        """
        solution, evaluator, pending = self.solution, self.solution.evaluator, self.ruin.pending
        penalty, slack = evaluator.penalty, self.relaxed_slack
        evaluator.penalty, evaluator.ignores_demand = min(penalty, _MAX_RELAXED_PENALTY), True
        self.rng.shuffle(pending.items, pending.size)
        succeeded = self.recreate.run(pending, ANY_COST)
        evaluator.ignores_demand = False
        succeeded = succeeded and self.inter_route.repair_capacity(threshold + 2.0 * slack)
        if succeeded and solution.penalised_delta() <= threshold + slack:
            self.inter_route.improve()
            self.local_search.run(pending)
            self._improve_vehicle_types()
        evaluator.penalty = penalty
        return succeeded

    def _improve_vehicle_types(self) -> None:
        """Give each changed route another vehicle type, where that lowers its penalised cost."""
        touched = self.solution.touched_slots
        for index in range(touched.size * i64(self.has_mixed_fleet)):
            self.local_search.improve_vehicle_type(touched.items[index])

    def _random_insertion(self) -> bool:
        """Insert up to two removed requests at random positions, and the others greedily.

        The penalty is lowered meanwhile, so that one insertion may violate a rule and a later one
        remove the violation. Return False if the total importance of the unserved requests must end
        higher than before this iteration.
        """
        evaluator, pending, rng = self.solution.evaluator, self.ruin.pending, self.rng
        penalty = evaluator.penalty
        evaluator.penalty = min(penalty, 1.0 / (rng.uniform() * rng.uniform()))
        for index in range(min(pending.size, rng.below(3))):
            self.recreate.insert_at_random(pending.items[index])
        succeeded = self.recreate.run(pending, ANY_COST)
        evaluator.penalty = penalty
        return succeeded

    def _improve_trips(self) -> None:
        """Remove or add reloads, and merge visits to shared places, in each changed route."""
        touched = self.solution.touched_slots
        for index in range(touched.size * i64(self.has_reloads)):
            self.local_search.improve_reloads(touched.items[index])
        for index in range(touched.size * i64(self.recreate.has_shared_ends)):
            self.recreate.shared_ends.merge_visits(touched.items[index])
