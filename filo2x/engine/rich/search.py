"""This module runs one solver's simulated annealing on a rich problem."""

import math
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.batch import Batch
from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.move_counts import ROUTE_TRIALS
from filo2x.engine.common.schedule import CoolingSchedule
from filo2x.engine.common.search import NO_SOLUTION, Budget, CoreSearch
from filo2x.engine.rich import constants
from filo2x.engine.rich.evaluator.best_insertion import ANY_COST
from filo2x.engine.rich.evaluator.evaluator import HARD_PENALTY
from filo2x.engine.rich.iteration import RichIteration
from filo2x.engine.rich.problem import NONE
from filo2x.engine.rich.replay import RichReplayer
from filo2x.engine.rich.route_exchange import RichRouteExchange
from filo2x.engine.rich.solution import RichSolution
from filo2x.engine.rich.tuning import RichTuning

# A batch's metadata has three words for each change: its iteration within the batch, the offset at
# which its edits end, and its increase in penalised cost, rounded up to whole steps.
_METADATA_WORDS: Final = 3
_DELTA_STEPS: Final = 1024.0  # steps in the typical cost of an arc


@final
class RichSearch(CoreSearch):
    """A `RichSearch` is one solver's simulated annealing, by ruin and recreate, on a rich problem.

    A solver accepts or rejects its own iterations, and sends only the accepted changes, in batches.
    The dispatcher passes all batches to all solvers in one order. A solver's changes stay pending
    in its solution until its batch comes back, and are reverted if another batch comes first.

    The current solution may violate rules at an adaptive penalty, but only a feasible one can
    become the best.
    """

    def __init__(
        self,
        solution: RichSolution,
        budget: Budget,
        seed: i64,
        solver: i64,
        num_solvers: i64,
        tuning: RichTuning,
    ) -> None:
        """Prepare to anneal the feasible `solution` in place, until `budget` is used up.

        `seed` seeds the random numbers. `solver` is this solver's index among the `num_solvers`
        that run in parallel. This sets the solution's penalty and prize scale.
        """
        super().__init__(budget, seed)
        num_stops, cooling = solution.problem.num_stops, tuning.cooling
        self.solution = solution
        self.solver: i64 = solver  # this solver's index
        self.num_solvers: i64 = num_solvers
        self.replayer = RichReplayer(solution)
        self.iteration = RichIteration(solution, self.rng, tuning)
        self.move_counts = self.iteration.counts
        self.schedule = CoolingSchedule(cooling, self.patience)
        # `RichTuning` describes these settings.
        self.typical_arc_cost = tuning.typical_arc_cost
        self.route_surcharge = tuning.route_surcharge
        self.trial_share = tuning.trial_share
        self.trial_iterations = tuning.trial_iterations
        self.prize_inflation = tuning.prize_inflation
        self.penalty_increase = tuning.penalty_increase
        self.penalty_decrease = tuning.penalty_decrease
        self.batch_work: i64 = tuning.batch_work
        # The number of consecutive stops from which a batch draws its seeds.
        self.seed_window: i64 = min(i64(constants.SEED_WINDOW), num_stops // (2 * num_solvers) + 1)
        self.num_batches: i64 = cooling.first_batch  # synchronised so far; it moves the seed window
        self.pending_edits = vec[i64]()  # the edits of this solver's last batch
        self.has_pending = False  # whether the solution still has those edits pending
        self.moved_stops = Stack()  # the stops of the routes that a trial has changed
        self.best_links = solution.links[:]  # the best solution so far
        self.best_missed: i64 = solution.missed_weight  # the weight that the best leaves unserved
        self.initial_missed: i64 = solution.missed_weight  # that weight in the initial solution
        self.best_num_routes: i64 = solution.num_routes
        self.best_cost = solution.cost
        self.infeasible_batches: i64 = 0  # how many in a row have ended infeasible
        solution.evaluator.penalty = tuning.initial_penalty
        # The penalty when the solution was last feasible.
        self.feasible_penalty = tuning.initial_penalty
        self.min_penalty = constants.MIN_PENALTY  # the lower limit of the adaptive penalty
        # Whether no rule may ever be violated.
        self.is_always_hard = tuning.initial_penalty == HARD_PENALTY
        self._adapt_prizes_and_penalty()

    def score(self) -> tuple[int, int, float]:
        """Return the best solution's missed weight, number of routes and cost.

        The missed weight is the total importance of the unserved requests, not a load.
        """
        return self.best_missed, self.best_num_routes, self.best_cost

    def best_solution(self) -> vec[i64]:
        """Return the best solution, as one link for each stop.

        A link is one integer that encodes a stop's successor, any reload, and the vehicle type at a
        route's first stop.
        """
        return self.best_links

    def current_solution(self) -> vec[i64]:
        """Return the links of the current solution if it is feasible, or else those of the best.

        A link is one integer for each stop, which encodes its successor, any reload, and the
        vehicle type at a route's first stop.
        """
        return self.best_links if self.solution.num_infeasible_routes else self.solution.links[:]

    def has_reached(self, cost: float) -> bool:
        """Return whether the best solution costs at most `cost`, and serves enough.

        Its unserved requests must have no more total importance than those of the initial solution.
        """
        return self.best_cost <= cost and self.best_missed <= self.initial_missed

    def discard_pending(self) -> None:
        """Revert the changes of this solver's last batch, if they are still pending.

        They are pending from `generate` until the next call of `synchronize`.
        """
        if self.has_pending:
            self.replayer.revert(self.pending_edits, 0, len(self.pending_edits))
        self.has_pending = False

    def exchange_routes(self, routes: list[list[int]], vehicles: list[int]) -> bool:
        """Put routes of another solution into this one (SREX), and make the result the best so far.

        `vehicles` holds each route's vehicle type. Displaced requests are reinserted. An infeasible
        result gets the score `NO_SOLUTION`, so that any feasible solution beats it. Return whether
        the annealing can go on from the result: it is feasible, or violations are allowed at a
        penalty.
        """
        solution, iteration = self.solution, self.iteration
        RichRouteExchange(solution, self.rng, iteration.ruin).run(routes, vehicles)
        iteration.insert_pending()
        solution.keep(Stack())
        self._save_best()
        if solution.num_infeasible_routes:
            self.best_missed = NO_SOLUTION
        return not solution.num_infeasible_routes or solution.evaluator.penalty < HARD_PENALTY

    def _save_best(self) -> None:
        """Save the current solution and its score as the best, and note the current iteration."""
        solution = self.solution
        self.best_links = solution.links[:]
        self.best_missed, self.best_num_routes = solution.missed_weight, solution.num_routes
        self.best_cost, self.improved_at = solution.cost, self.iterations

    def generate(self) -> Batch:
        """Run iterations until one batch's work is done, and return their accepted changes.

        The changes stay in the solution, as pending until the next `synchronize`. Some batches
        start with a move on whole routes, which is judged only after further iterations. The batch
        also ends at a cap on its iterations, and may end early on a new best solution.
        """
        evaluator, num_stops = self.solution.evaluator, self.solution.problem.num_stops
        shift = self.num_batches * self.seed_window
        start = (4 * self.solver * num_stops + shift) // (4 * self.num_solvers) % num_stops
        max_count = min(self.iteration_limit // 64, self.patience // 16) // self.num_solvers + 1
        # After this much work a new best ends the batch, since later iterations might lose it.
        min_work = min(self.batch_work, 10 * num_stops)
        count: i64 = 0
        evaluator.work = 0  # batches of equal work keep the solvers in step, without a clock
        budget_share = self.schedule.length / (constants.TRIAL_BUDGET * float(num_stops))
        if self.rng.uniform() < self.trial_share * min(1.0, budget_share * budget_share):
            count = self._run_trial(self._draw_seed(start), max_count)
        while evaluator.work < self.batch_work and count < max_count:
            if evaluator.work >= min_work and self._beats_best():
                break
            offset = self.edits.size
            self._add_metadata(count, offset, self._iterate(self._draw_seed(start)))
            count = min(count + self.iteration.counts_as, max_count)
        batch = self.make_batch(count)
        self.pending_edits, self.has_pending = batch.edits, True
        return batch

    def _iterate(self, seed: i64) -> float:
        """Run one iteration around the stop `seed`, and keep or undo it by the annealing rule.

        A kept change is appended to the batch's `edits`. Return the change in penalised cost, which
        is 0 if the iteration is rejected.
        """
        solution = self.solution
        temperature = self.schedule.temperature * solution.problem.temperature_scale[seed]
        if not self.iteration.run(seed, temperature * self.rng.exponential()):
            solution.undo()
            self.move_counts.add(False, False)
            return 0.0
        delta, offset = solution.penalised_delta(), self.edits.size
        solution.keep(self.edits)
        self.move_counts.add(self.edits.size > offset, delta < 0.0)
        return delta

    def _add_metadata(self, iteration: i64, offset: i64, delta: float) -> None:
        """Add one change to the batch's metadata, unless there are no edits from `offset` on.

        `iteration` counts within the batch, and `delta` is the change in penalised cost. The entry
        holds the iteration, the end of the change's edits, and `delta` rounded up to positive whole
        steps.
        """
        if self.edits.size > offset:
            steps = min(max(delta / self.typical_arc_cost, 0.0) * _DELTA_STEPS, 1e15)
            self.metadata.push_three(iteration, self.edits.size, i64(int(steps)) + 1)

    def _run_trial(self, seed: i64, max_count: i64) -> i64:
        """Make a route-level move and further iterations near it; accept or revert them as a whole.

        The move is made around the stop `seed`, and an accepted trial joins the batch as one
        change. The further iterations let the routes adapt before the move is judged. It is
        accepted if it lowers the total importance of the unserved requests, saves a route where
        routes are minimised, or passes the annealing rule. A move that at once raises that
        importance, or the minimised number of routes, is undone with no further iterations. Return
        the number of iterations made, which is at most `max_count`.
        """
        solution, moved, offset = self.solution, self.moved_stops, self.edits.size
        missed, num_routes = solution.missed_weight, solution.num_routes
        is_complete = self.iteration.ruin_and_recreate(seed, ANY_COST, True)
        if not (is_complete and self.iteration.is_acceptable(ANY_COST)):
            solution.undo()
            self._count_trial(False, False, False)
            return 1
        delta, moved.size = solution.penalised_delta(), 0
        for index in range(solution.touched_slots.size):
            route = solution.originals[solution.touched_slots.items[index]]
            for position in range(i64(1), route.last):
                moved.push(min(route.nodes[position], route.first_depot - 1))
        moved.extend(self.iteration.ruin.pending)
        solution.keep(self.edits)
        limit = min(i64(int(self.trial_iterations * float(moved.size))), max_count - 1)
        count, max_work = i64(0), constants.MAX_TRIAL_BATCHES * self.batch_work
        while count < limit and solution.evaluator.work <= max_work:
            delta += self._iterate(moved.items[self.rng.below(moved.size)])
            count = min(count + self.iteration.counts_as, limit)
        saves_route = solution.problem.minimizes_routes and solution.num_routes < num_routes
        ranks_better = solution.missed_weight < missed or saves_route
        is_accepted = ranks_better or delta <= self.schedule.temperature * self.rng.exponential()
        self._count_trial(True, is_accepted, ranks_better or delta < 0.0)
        if is_accepted:
            self._add_metadata(count, offset, delta)
        else:
            self.replayer.revert(self.edits.items, offset, self.edits.size)
            self.edits.size = offset
        return count + 1

    def _count_trial(self, is_complete: bool, is_accepted: bool, is_improving: bool) -> None:
        """Add a trial to `move_counts`. Its further iterations count under their own moves."""
        self.move_counts.move, self.move_counts.is_complete = ROUTE_TRIALS, is_complete
        self.move_counts.add(is_accepted, is_improving)

    def _draw_seed(self, start: i64) -> i64:
        """Return a random stop for the next iteration to work around.

        The longer the solution has been infeasible, the likelier this is a stop of an infeasible
        route. Otherwise it is one of `seed_stops`, if there are any, or from a window of
        `seed_window` consecutive stops that begins at stop `start`. Half of the draws from the
        window take, of four stops, the one with the costliest arcs, since most is to be gained
        there.
        """
        solution, rng, num_stops = self.solution, self.rng, self.solution.problem.num_stops
        if solution.num_infeasible_routes and rng.below(8) < self.infeasible_batches - 1:
            return solution.stop_of_infeasible_route(rng)
        if self.seed_stops.size:
            return self.seed_stops.items[rng.below(self.seed_stops.size)]
        seed, max_arcs = i64(0), -1.0
        for _step in range(1 + 3 * i64(rng.coin())):
            stop = (start + rng.below(self.seed_window)) % num_stops
            arcs = 0.0
            if solution.slots[stop] != NONE:
                route, position = solution.route_of(stop), solution.positions[stop]
                arcs = route.arcs[position] + route.arcs[position + 1]
            if arcs > max_arcs:
                seed, max_arcs = stop, arcs
        return seed

    def synchronize(self, batch: Batch) -> None:
        """Apply the next batch, from any solver, and update the best, temperature and penalty.

        The solver's own batch needs no replay if it is still pending. Before any other batch, the
        pending changes are reverted. Iterations beyond the iteration limit are left out. Another
        solver's change is skipped if it conflicts with the current solution, or raises the cost by
        more than it did for its sender.
        """
        count = min(batch.iterations, self.iteration_limit - self.iterations)
        lost: i64 = 0
        if not (batch.solver == self.solver and self.has_pending and count == batch.iterations):
            self.discard_pending()
            lost = self._replay(batch, count)
        self.has_pending = False
        self.changes += len(batch.metadata) // _METADATA_WORDS
        self.discarded += lost
        self.update_progress(batch, count - lost)
        if self._beats_best():
            self._save_best()
        self.num_batches += 1
        self.schedule.advance(self.iterations, self.progress, self.expected_iterations())
        self._adapt_prizes_and_penalty()

    def _replay(self, batch: Batch, count: i64) -> i64:
        """Apply the changes of a batch's first `count` iterations, and return how many failed.

        A change fails if it conflicts with the current solution, or raises the penalised cost by
        more than it did for its sender.
        """
        edits, metadata = batch.edits, batch.metadata
        lost: i64 = 0
        start: i64 = 0
        for offset in range(i64(0), len(metadata), _METADATA_WORDS):
            end = metadata[offset + 1]
            max_delta = float(metadata[offset + 2]) * self.typical_arc_cost / _DELTA_STEPS
            if metadata[offset] < count and not self.replayer.apply(edits, start, end, max_delta):
                lost += 1
            start = end
        return lost

    def _beats_best(self) -> bool:
        """Return whether the current solution is feasible and strictly better than the best.

        Solutions are compared by the total importance of their unserved requests, then by their
        number of routes if that is minimised, and then by cost.
        """
        solution = self.solution
        if solution.num_infeasible_routes:
            return False
        if solution.missed_weight != self.best_missed:
            return solution.missed_weight < self.best_missed
        if solution.problem.minimizes_routes and solution.num_routes != self.best_num_routes:
            return solution.num_routes < self.best_num_routes
        return solution.cost < self.best_cost

    def _adapt_prizes_and_penalty(self) -> None:
        """Set the prize inflation from the temperature, and adapt the penalty for excess.

        The penalty rises after a batch that ends infeasible, and falls after one that ends
        feasible. Near the end of a cooling, the rules become hard. After too many infeasible
        batches in a row, the search returns to its best solution with a higher penalty. If the
        tuning makes the rules always hard, only the prizes change.
        """
        solution, evaluator, schedule = self.solution, self.solution.evaluator, self.schedule
        warmth = math.sqrt(schedule.temperature) - math.sqrt(1.5 * schedule.final_temperature)
        warmth = max(0.0, warmth / math.sqrt(max(schedule.initial_temperature, 1e-300)))
        # At a high temperature a route may cost more than its prizes. Inflated prizes keep it from
        # being dropped, since a dropped route seldom comes back.
        solution.prize_scale = 1.0 + self.prize_inflation * warmth
        solution.route_surcharge = self.route_surcharge * schedule.temperature
        is_ending = schedule.fraction_done >= constants.HARD_FROM_FRACTION
        if evaluator.penalty == HARD_PENALTY:
            if self.is_always_hard or is_ending:
                return
            evaluator.penalty = self.feasible_penalty
        max_batches = constants.MAX_INFEASIBLE_BATCHES + solution.problem.num_stops // 20
        is_stuck = self.infeasible_batches > max_batches
        if solution.num_infeasible_routes and is_stuck and self.best_missed != NO_SOLUTION:
            # No penalty makes this solution feasible again, so `feasible_penalty` was too low.
            self.replayer.load_solution(self.best_links)
            self.infeasible_batches = 0
            self.min_penalty = min(4.0 * self.feasible_penalty, constants.MAX_PENALTY)
            self.feasible_penalty = evaluator.penalty = self.min_penalty
        elif solution.num_infeasible_routes:
            self.infeasible_batches += 1
            factor = math.pow(self.penalty_increase, float(min(self.infeasible_batches, i64(8))))
            evaluator.penalty = min(evaluator.penalty * factor, constants.MAX_PENALTY)
        elif is_ending:
            self.infeasible_batches, evaluator.penalty = 0, HARD_PENALTY
        else:
            self.infeasible_batches = 0
            self.feasible_penalty = max(evaluator.penalty / self.penalty_decrease, self.min_penalty)
            evaluator.penalty = self.feasible_penalty
