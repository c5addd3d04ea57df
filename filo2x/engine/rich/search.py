"""One solver's annealing, on a problem with rules."""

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

# For each change of a batch: its iteration, where its edits end, and its rise in `_RISE_STEPS`.
_NOTE_WORDS: Final = 3
_RISE_STEPS: Final = 1024.0  # in the usual cost of an arc


@final
class RichSearch(Search):
    """A solver accepts or refuses its own iterations, and sends only the accepted changes.

    They stay in its plan until the stream brings them back, or brings another solver's first.
    The plan may break rules at a penalty, which adapts; only one that keeps them is a best.
    """

    def __init__(
        self, plan: Plan, budget: Budget, seed: i64, solver: i64, solvers: i64, tuning: Tuning
    ) -> None:
        super().__init__(budget, seed)
        stops, cooling = plan.problem.stops, tuning.cooling
        self.plan = plan
        self.solver: i64 = solver
        self.solvers: i64 = solvers
        self.replayer = Replayer(plan)
        self.iteration = Iteration(plan, self.rng, tuning)
        self.schedule = Schedule(cooling, self.patience)
        self.arc = tuning.arc
        self.trial_share = tuning.trial_share
        self.trial_iterations = tuning.trial_iterations
        self.prize_inflation = tuning.prize_inflation
        self.penalty_step = tuning.penalty_step
        self.relief_step = tuning.relief_step
        self.batch_work: i64 = tuning.batch_work
        self.window: i64 = min(i64(SEED_WINDOW), stops // (2 * solvers) + 1)
        self.batches: i64 = cooling.first_batch
        self.ahead = vec[i64]()  # the edits of this solver's last batch, while the plan has them
        self.is_ahead = False
        self.moved = Stack()
        self.best = plan.links[:]
        self.best_missed: i64 = plan.missed
        self.first_missed: i64 = plan.missed
        self.best_count: i64 = plan.count
        self.best_cost = plan.cost
        self.faulty_batches: i64 = 0  # in a row
        plan.evaluator.penalty = tuning.first_penalty
        self.sound_penalty = tuning.first_penalty  # when the plan last kept all rules
        self.least_penalty = LEAST_PENALTY
        self.is_always_hard = tuning.first_penalty == HARD
        self._adapt()

    def score(self) -> tuple[int, int, float]:
        return self.best_missed, self.best_count, self.best_cost

    def best_plan(self) -> vec[i64]:
        return self.best

    def latest_plan(self) -> vec[i64]:
        return self.best if self.plan.faulty else self.plan.links[:]

    def has_reached(self, cost: float) -> bool:
        return self.best_cost <= cost and self.best_missed <= self.first_missed

    def settle(self) -> None:
        if self.is_ahead:
            self.replayer.revert(self.ahead, 0, len(self.ahead))
        self.is_ahead = False

    def graft(self, routes: list[list[int]], vehicles: list[int]) -> bool:
        """A plan that breaks a rule stands as the best only until one keeps them all."""
        plan, iteration = self.plan, self.iteration
        Graft(plan, self.rng, iteration.ruin).run(routes, vehicles)
        iteration.insert_pending()
        plan.keep(Stack())
        self._note_best()
        if plan.faulty:
            self.best_missed = NO_PLAN
        return not plan.faulty or plan.evaluator.penalty < HARD

    def _note_best(self) -> None:
        plan = self.plan
        self.best, self.best_missed, self.best_count = plan.links[:], plan.missed, plan.count
        self.best_cost, self.improved_at = plan.cost, self.iterations

    def generate(self) -> Batch:
        evaluator, stops = self.plan.evaluator, self.plan.problem.stops
        start = (4 * self.solver * stops + self.batches * self.window) // (4 * self.solvers) % stops
        most = min(self.iteration_limit // 64, self.patience // 16) // self.solvers + 1
        # A new best ends a batch early, or the next iterations might lose it.
        least_work = min(self.batch_work, 10 * stops)
        count: i64 = 0
        evaluator.work = 0  # batches of equal work keep the solvers in step, without a clock
        if self.rng.uniform() < self.trial_share:
            count = self._try_regrouping(self._draw_seed(start), most)
        while evaluator.work < self.batch_work and count < most:
            if evaluator.work >= least_work and self._beats_best():
                break
            edits = self.edits.size
            self._note_change(count, edits, self._iterate(self._draw_seed(start)))
            count = min(count + self.iteration.effort, most)
        batch = self.seal(count)
        self.ahead, self.is_ahead = batch.edits, True
        return batch

    def _iterate(self, seed: i64) -> float:
        """Make one iteration; return the rise in value, which is 0 if it is refused."""
        plan, heat = self.plan, self.schedule.temperature * self.plan.problem.heat[seed]
        if not self.iteration.run(seed, heat * self.rng.exponential()):
            plan.undo()
            return 0.0
        rise = plan.rise()
        plan.keep(self.edits)
        return rise

    def _note_change(self, iteration: i64, edits_before: i64, rise: float) -> None:
        if self.edits.size > edits_before:
            steps = min(max(rise / self.arc, 0.0) * _RISE_STEPS, 1e15)
            self.notes.push_three(iteration, self.edits.size, i64(int(steps)) + 1)

    def _try_regrouping(self, seed: i64, most: i64) -> i64:
        """Move a group, let the plan adapt, and then judge it all. Return the iterations made."""
        plan, moved, before = self.plan, self.moved, self.edits.size
        missed, routes = plan.missed, plan.count
        if not (self.iteration.shake(seed, ANY, True) and self.iteration.is_acceptable(ANY)):
            plan.undo()
            return 1
        rise, moved.size = plan.rise(), 0
        for index in range(plan.touched.size):
            route = plan.originals[plan.touched.items[index]]
            for at in range(i64(1), route.last):
                moved.push(min(route.nodes[at], route.first_depot - 1))
        moved.extend(self.iteration.ruin.pending)
        plan.keep(self.edits)
        count, wanted = i64(0), min(i64(int(self.trial_iterations * float(moved.size))), most - 1)
        while count < wanted and plan.evaluator.work <= LONGEST_TRIAL * self.batch_work:
            rise += self._iterate(moved.items[self.rng.below(moved.size)])
            count = min(count + self.iteration.effort, wanted)
        has_risen = plan.missed < missed or (plan.problem.counts_routes and plan.count < routes)
        if has_risen or rise <= self.schedule.temperature * self.rng.exponential():
            self._note_change(count, before, rise)
        else:
            self.replayer.revert(self.edits.items, before, self.edits.size)
            self.edits.size = before
        return count + 1

    def _draw_seed(self, start: i64) -> i64:
        """Often, the one with the longest arcs of a few: the most is to be gained there."""
        plan, rng, stops = self.plan, self.rng, self.plan.problem.stops
        if plan.faulty and rng.below(8) < self.faulty_batches - 1:
            return plan.stop_of_faulty_route(rng)
        if self.focus.size:
            return self.focus.items[rng.below(self.focus.size)]
        seed, longest = i64(0), -1.0
        for _step in range(1 + 3 * i64(rng.coin())):
            stop = (start + rng.below(self.window)) % stops
            arcs = 0.0
            if plan.slots[stop] != NONE:
                route, at = plan.route_of(stop), plan.positions[stop]
                arcs = route.arcs[at] + route.arcs[at + 1]
            if arcs > longest:
                seed, longest = stop, arcs
        return seed

    def absorb(self, batch: Batch) -> None:
        count = min(batch.iterations, self.iteration_limit - self.iterations)
        lost: i64 = 0
        if not (batch.solver == self.solver and self.is_ahead and count == batch.iterations):
            self.settle()
            lost = self._replay(batch, count)
        self.is_ahead = False
        self.changes += len(batch.notes) // _NOTE_WORDS
        self.discarded += lost
        self.tally(batch, count - lost)
        if self._beats_best():
            self._note_best()
        self.batches += 1
        self.schedule.advance(self.iterations, self.progress, self.expected_iterations())
        self._adapt()

    def _replay(self, batch: Batch, count: i64) -> i64:
        """Replay the changes of a batch's first `count` iterations; return those lost."""
        edits, notes = batch.edits, batch.notes
        lost: i64 = 0
        start: i64 = 0
        for at in range(i64(0), len(notes), _NOTE_WORDS):
            end, most_rise = notes[at + 1], float(notes[at + 2]) * self.arc / _RISE_STEPS
            lost += i64(notes[at] < count and not self.replayer.apply(edits, start, end, most_rise))
            start = end
        return lost

    def _beats_best(self) -> bool:
        plan = self.plan
        if plan.faulty:
            return False
        if plan.missed != self.best_missed:
            return plan.missed < self.best_missed
        if plan.problem.counts_routes and plan.count != self.best_count:
            return plan.count < self.best_count
        return plan.cost < self.best_cost

    def _adapt(self) -> None:
        """Set how prizes and faults are valued, by how far the plan has cooled."""
        plan, evaluator, schedule = self.plan, self.plan.evaluator, self.schedule
        heat = math.sqrt(schedule.temperature) - math.sqrt(1.5 * schedule.last)
        heat = max(0.0, heat / math.sqrt(max(schedule.first, 1e-300)))
        # In the heat a route may cost more than its prizes; once given up, it seldom returns.
        plan.prize_share = 1.0 + self.prize_inflation * heat
        if evaluator.penalty == HARD and (self.is_always_hard or schedule.done >= HARD_FROM):
            return
        if evaluator.penalty == HARD:
            evaluator.penalty = self.sound_penalty
        is_stuck = self.faulty_batches > MOST_FAULTY_BATCHES + plan.problem.stops // 20
        if plan.faulty and is_stuck and self.best_missed != NO_PLAN:
            # No penalty leads back to the rules from here, so the last one was too low.
            self.replayer.become(self.best)
            self.faulty_batches = 0
            self.least_penalty = evaluator.penalty = min(4.0 * self.sound_penalty, MOST_PENALTY)
            self.sound_penalty = self.least_penalty
        elif plan.faulty:
            self.faulty_batches += 1
            step = math.pow(self.penalty_step, float(min(self.faulty_batches, i64(8))))
            evaluator.penalty = min(evaluator.penalty * step, MOST_PENALTY)
        elif schedule.done >= HARD_FROM:
            self.faulty_batches, evaluator.penalty = 0, HARD
        else:
            self.faulty_batches = 0
            self.sound_penalty = max(evaluator.penalty / self.relief_step, self.least_penalty)
            evaluator.penalty = self.sound_penalty
