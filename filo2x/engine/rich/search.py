"""This module runs one solver's simulated annealing on a rich problem."""

import math
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.batch import Batch
from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.schedule import Schedule
from filo2x.engine.common.search import NO_PLAN, Budget, Search
from filo2x.engine.rich.constants import (
    HARD_FROM,
    LEAST_PENALTY,
    LONGEST_TRIAL,
    MOST_FAULTY_BATCHES,
    MOST_PENALTY,
    SEED_WINDOW,
)
from filo2x.engine.rich.evaluator.evaluator import HARD
from filo2x.engine.rich.iteration import Iteration
from filo2x.engine.rich.moves.recreate import ANY
from filo2x.engine.rich.problem import NONE
from filo2x.engine.rich.replay import Replayer
from filo2x.engine.rich.route_exchange import Graft
from filo2x.engine.rich.solution import Plan
from filo2x.engine.rich.tuning import Tuning

# A batch's metadata has three words for each change: its iteration within the batch, the offset at
# which its edits end, and its increase in penalised cost, rounded up to whole steps.
_METADATA_WORDS: Final = 3
_DELTA_STEPS: Final = 1024.0  # steps in the typical cost of an arc


@final
class RichSearch(Search):
    """A `RichSearch` is one solver's simulated annealing, by ruin and recreate, on a rich problem.

    A solver accepts or rejects its own iterations, and sends only the accepted changes, in batches.
    The dispatcher passes all batches to all solvers in one order. A solver's changes stay pending
    in its solution until its batch comes back, and are reverted if another batch comes first.

    The current solution may violate rules at an adaptive penalty, but only a feasible one can
    become the best.
    """

    def __init__(
        self,
        solution: Plan,
        budget: Budget,
        seed: i64,
        solver: i64,
        num_solvers: i64,
        tuning: Tuning,
    ) -> None:
        super().__init__(budget, seed)
        num_stops, cooling = solution.problem.stops, tuning.cooling
        self.plan = solution
        self.solver: i64 = solver  # this solver's index
        self.solvers: i64 = num_solvers
        self.replayer = Replayer(solution)
        self.iteration = Iteration(solution, self.rng, tuning)
        self.schedule = Schedule(cooling, self.patience)
        # `RichTuning` describes these settings.
        self.arc = tuning.arc
        self.trial_share = tuning.trial_share
        self.trial_iterations = tuning.trial_iterations
        self.prize_inflation = tuning.prize_inflation
        self.penalty_step = tuning.penalty_step
        self.relief_step = tuning.relief_step
        self.batch_work: i64 = tuning.batch_work
        # The number of consecutive stops from which a batch draws its seeds.
        self.window: i64 = min(i64(SEED_WINDOW), num_stops // (2 * num_solvers) + 1)
        self.batches: i64 = cooling.first_batch  # synchronised so far; it moves the seed window
        self.ahead = vec[i64]()  # the edits of this solver's last batch
        self.is_ahead = False  # whether the solution still has those edits pending
        self.moved = Stack()  # the stops of the routes that a trial has changed
        self.best = solution.links[:]  # the best solution so far
        self.best_missed: i64 = solution.missed  # the weight that the best leaves unserved
        self.first_missed: i64 = solution.missed  # that weight in the initial solution
        self.best_count: i64 = solution.count
        self.best_cost = solution.cost
        self.faulty_batches: i64 = 0  # how many in a row have ended infeasible
        solution.evaluator.penalty = tuning.first_penalty
        # The penalty when the solution was last feasible.
        self.sound_penalty = tuning.first_penalty
        self.least_penalty = LEAST_PENALTY  # the lower limit of the adaptive penalty
        # Whether no rule may ever be violated.
        self.is_always_hard = tuning.first_penalty == HARD
        self._adapt_prizes_and_penalty()

    def score(self) -> tuple[int, int, float]:
        """Return the best solution's missed weight, number of routes and cost."""
        return self.best_missed, self.best_count, self.best_cost

    def best_plan(self) -> vec[i64]:
        """Return the best solution, as one link for each stop."""
        return self.best

    def latest_plan(self) -> vec[i64]:
        """Return the links of the current solution if it is feasible, or else those of the best."""
        return self.best if self.plan.faulty else self.plan.links[:]

    def has_reached(self, cost: float) -> bool:
        """Return whether the best costs at most `cost`, and misses no more than the initial one."""
        return self.best_cost <= cost and self.best_missed <= self.first_missed

    def settle(self) -> None:
        """Revert the changes of this solver's last batch, if they are still pending."""
        if self.is_ahead:
            self.replayer.revert(self.ahead, 0, len(self.ahead))
        self.is_ahead = False

    def graft(self, routes: list[list[int]], vehicles: list[int]) -> bool:
        """Put routes of another solution into this one (SREX), and make the result the best so far.

        `vehicles` holds each route's vehicle type. Displaced requests are reinserted. An infeasible
        result gets the score `NO_SOLUTION`, so that any feasible solution beats it. Return whether
        the annealing can go on from the result: it is feasible, or violations are allowed at a
        penalty.
        """
        solution, iteration = self.plan, self.iteration
        Graft(solution, self.rng, iteration.ruin).run(routes, vehicles)
        iteration.insert_pending()
        solution.keep(Stack())
        self._save_best()
        if solution.faulty:
            self.best_missed = NO_PLAN
        return not solution.faulty or solution.evaluator.penalty < HARD

    def _save_best(self) -> None:
        """Save the current solution as the best so far."""
        solution = self.plan
        self.best, self.best_missed, self.best_count = (
            solution.links[:],
            solution.missed,
            solution.count,
        )
        self.best_cost, self.improved_at = solution.cost, self.iterations

    def generate(self) -> Batch:
        """Run iterations until one batch's work is done, and return their accepted changes.

        The changes stay in the solution, as pending. Some batches start with a trial of a
        route-level move.
        """
        evaluator, num_stops = self.plan.evaluator, self.plan.problem.stops
        start = (
            (4 * self.solver * num_stops + self.batches * self.window)
            // (4 * self.solvers)
            % num_stops
        )
        max_count = min(self.iteration_limit // 64, self.patience // 16) // self.solvers + 1
        # After this much work a new best ends the batch, since later iterations might lose it.
        min_work = min(self.batch_work, 10 * num_stops)
        count: i64 = 0
        evaluator.work = 0  # batches of equal work keep the solvers in step, without a clock
        if self.rng.uniform() < self.trial_share:
            count = self._run_trial(self._draw_seed(start), max_count)
        while evaluator.work < self.batch_work and count < max_count:
            if evaluator.work >= min_work and self._beats_best():
                break
            offset = self.edits.size
            self._add_metadata(count, offset, self._iterate(self._draw_seed(start)))
            count = min(count + self.iteration.effort, max_count)
        batch = self.seal(count)
        self.ahead, self.is_ahead = batch.edits, True
        return batch

    def _iterate(self, seed: i64) -> float:
        """Run one iteration around `seed`, and keep or undo it.

        Return the change in penalised cost, which is 0 if the iteration is rejected.
        """
        solution, temperature = self.plan, self.schedule.temperature * self.plan.problem.heat[seed]
        if not self.iteration.run(seed, temperature * self.rng.exponential()):
            solution.undo()
            return 0.0
        delta = solution.rise()
        solution.keep(self.edits)
        return delta

    def _add_metadata(self, iteration: i64, offset: i64, delta: float) -> None:
        """Add one change to the batch's metadata, unless there are no edits from `offset` on.

        `iteration` counts within the batch, and `delta` is the change in penalised cost.
        """
        if self.edits.size > offset:
            steps = min(max(delta / self.arc, 0.0) * _DELTA_STEPS, 1e15)
            self.notes.push_three(iteration, self.edits.size, i64(int(steps)) + 1)

    def _run_trial(self, seed: i64, max_count: i64) -> i64:
        """Make a route-level move and further iterations near it; accept or revert them as a whole.

        The further iterations let the routes adapt before the move is judged. Return the number of
        iterations made, which is at most `max_count`.
        """
        solution, moved, offset = self.plan, self.moved, self.edits.size
        missed, num_routes = solution.missed, solution.count
        if not (self.iteration.shake(seed, ANY, True) and self.iteration.is_acceptable(ANY)):
            solution.undo()
            return 1
        delta, moved.size = solution.rise(), 0
        for index in range(solution.touched.size):
            route = solution.originals[solution.touched.items[index]]
            for position in range(i64(1), route.last):
                moved.push(min(route.nodes[position], route.first_depot - 1))
        moved.extend(self.iteration.ruin.pending)
        solution.keep(self.edits)
        count, limit = (
            i64(0),
            min(i64(int(self.trial_iterations * float(moved.size))), max_count - 1),
        )
        while count < limit and solution.evaluator.work <= LONGEST_TRIAL * self.batch_work:
            delta += self._iterate(moved.items[self.rng.below(moved.size)])
            count = min(count + self.iteration.effort, limit)
        ranks_better = solution.missed < missed or (
            solution.problem.counts_routes and solution.count < num_routes
        )
        if ranks_better or delta <= self.schedule.temperature * self.rng.exponential():
            self._add_metadata(count, offset, delta)
        else:
            self.replayer.revert(self.edits.items, offset, self.edits.size)
            self.edits.size = offset
        return count + 1

    def _draw_seed(self, start: i64) -> i64:
        """Return a random stop for the next iteration to work around.

        The longer the solution has been infeasible, the likelier this is a stop of an infeasible
        route. Otherwise it is one of `seed_stops`, if there are any, or from the seed window that
        begins at stop `start`. Half of the draws from the window take, of four stops, the one with
        the costliest arcs, since most is to be gained there.
        """
        solution, rng, num_stops = self.plan, self.rng, self.plan.problem.stops
        if solution.faulty and rng.below(8) < self.faulty_batches - 1:
            return solution.stop_of_faulty_route(rng)
        if self.focus.size:
            return self.focus.items[rng.below(self.focus.size)]
        seed, max_arcs = i64(0), -1.0
        for _step in range(1 + 3 * i64(rng.coin())):
            stop = (start + rng.below(self.window)) % num_stops
            arcs = 0.0
            if solution.slots[stop] != NONE:
                route, position = solution.route_of(stop), solution.positions[stop]
                arcs = route.arcs[position] + route.arcs[position + 1]
            if arcs > max_arcs:
                seed, max_arcs = stop, arcs
        return seed

    def absorb(self, batch: Batch) -> None:
        """Apply the next batch, from any solver, and update the best, temperature and penalty.

        The solver's own batch needs no replay if it is still pending. Iterations beyond the
        iteration limit are left out.
        """
        count = min(batch.iterations, self.iteration_limit - self.iterations)
        lost: i64 = 0
        if not (batch.solver == self.solver and self.is_ahead and count == batch.iterations):
            self.settle()
            lost = self._replay(batch, count)
        self.is_ahead = False
        self.changes += len(batch.notes) // _METADATA_WORDS
        self.discarded += lost
        self.tally(batch, count - lost)
        if self._beats_best():
            self._save_best()
        self.batches += 1
        self.schedule.advance(self.iterations, self.progress, self.expected_iterations())
        self._adapt_prizes_and_penalty()

    def _replay(self, batch: Batch, count: i64) -> i64:
        """Apply the changes of a batch's first `count` iterations, and return how many failed.

        A change fails if it conflicts with the current solution, or raises the penalised cost by
        more than it did for its sender.
        """
        edits, metadata = batch.edits, batch.notes
        lost: i64 = 0
        start: i64 = 0
        for offset in range(i64(0), len(metadata), _METADATA_WORDS):
            end, max_delta = (
                metadata[offset + 1],
                float(metadata[offset + 2]) * self.arc / _DELTA_STEPS,
            )
            lost += i64(
                metadata[offset] < count and not self.replayer.apply(edits, start, end, max_delta)
            )
            start = end
        return lost

    def _beats_best(self) -> bool:
        """Return whether the current solution is feasible and strictly better than the best."""
        solution = self.plan
        if solution.faulty:
            return False
        if solution.missed != self.best_missed:
            return solution.missed < self.best_missed
        if solution.problem.counts_routes and solution.count != self.best_count:
            return solution.count < self.best_count
        return solution.cost < self.best_cost

    def _adapt_prizes_and_penalty(self) -> None:
        """Set the prize inflation from the temperature, and adapt the penalty for excess.

        The penalty rises after a batch that ends infeasible, and falls after one that ends
        feasible. Near the end of a cooling, the rules become hard. After too many infeasible
        batches in a row, the search returns to its best solution with a higher penalty.
        """
        solution, evaluator, schedule = self.plan, self.plan.evaluator, self.schedule
        warmth = math.sqrt(schedule.temperature) - math.sqrt(1.5 * schedule.last)
        warmth = max(0.0, warmth / math.sqrt(max(schedule.first, 1e-300)))
        # At a high temperature a route may cost more than its prizes. Inflated prizes keep it from
        # being dropped, since a dropped route seldom comes back.
        solution.prize_share = 1.0 + self.prize_inflation * warmth
        if evaluator.penalty == HARD and (self.is_always_hard or schedule.done >= HARD_FROM):
            return
        if evaluator.penalty == HARD:
            evaluator.penalty = self.sound_penalty
        is_stuck = self.faulty_batches > MOST_FAULTY_BATCHES + solution.problem.stops // 20
        if solution.faulty and is_stuck and self.best_missed != NO_PLAN:
            # No penalty makes this solution feasible again, so `feasible_penalty` was too low.
            self.replayer.become(self.best)
            self.faulty_batches = 0
            self.least_penalty = evaluator.penalty = min(4.0 * self.sound_penalty, MOST_PENALTY)
            self.sound_penalty = self.least_penalty
        elif solution.faulty:
            self.faulty_batches += 1
            factor = math.pow(self.penalty_step, float(min(self.faulty_batches, i64(8))))
            evaluator.penalty = min(evaluator.penalty * factor, MOST_PENALTY)
        elif schedule.done >= HARD_FROM:
            self.faulty_batches, evaluator.penalty = 0, HARD
        else:
            self.faulty_batches = 0
            self.sound_penalty = max(evaluator.penalty / self.relief_step, self.least_penalty)
            evaluator.penalty = self.sound_penalty
