"""Core optimisation for the fast preset: many short iterations, sent in batches."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.batch import Batch
from filo2x.engine.common.schedule import Schedule
from filo2x.engine.common.search import Budget
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.best import Best
from filo2x.engine.cvrp.replay import record
from filo2x.engine.cvrp.search import PlainSearch
from filo2x.engine.cvrp.sisr.constants import (
    ITERATION_WORK,
    KICK_ITERATIONS,
    RIVAL_PROBABILITY,
    SEED_RIVALS,
    SEED_WINDOW,
    SHORTEST_TOUR,
)
from filo2x.engine.cvrp.sisr.iteration import Iteration
from filo2x.engine.cvrp.sisr.moves.lin_kernighan import Tour
from filo2x.engine.cvrp.sisr.route_exchange import Graft
from filo2x.engine.cvrp.sisr.tuning import Tuning
from filo2x.engine.cvrp.solution import Solution

_NOTE_WORDS: Final = 2  # for each change: its iteration within the batch, and where its edits end


@final
class FastSearch(PlainSearch):
    """A solver accepts or refuses its own iterations, and sends only the accepted changes.

    It builds each on the one before. They stay in its solution, uncommitted, until the stream
    brings them back, or brings another solver's changes first.

    Seeds come from a window that slides along the numbering. That keeps a solver's data in the
    processor's cache, and the solvers, evenly spaced, out of each other's way.
    """

    def __init__(
        self,
        solution: Solution,
        budget: Budget,
        seed: i64,
        solver: i64,
        solvers: i64,
        tuning: Tuning,
    ) -> None:
        super().__init__(solution, budget, seed)
        self.solver: i64 = solver
        self.solvers: i64 = solvers
        self.schedule = Schedule(tuning.cooling, self.patience)
        self.iteration = Iteration(solution, self.rng, tuning)
        self.tour = Tour(solution, self.rng, tuning.tour_share > 0.0)
        self.tour_share = tuning.tour_share
        self.batch_work: i64 = tuning.batch_iterations * ITERATION_WORK
        self.window: i64 = min(i64(SEED_WINDOW), solution.depot // (2 * solvers) + 1)
        self.batches: i64 = tuning.cooling.first_batch
        self.is_ahead = False  # whether the solution holds this solver's last batch

    def graft(self, routes: list[list[int]], vehicles: list[int]) -> bool:
        if not Graft(self.iteration).run(routes):
            return False
        self.solution.commit()
        self.best = Best(self.solution)
        return True

    def generate(self) -> Batch:
        solution, customers = self.solution, self.solution.depot
        start = (4 * self.solver * customers + self.batches * self.window) // (4 * self.solvers)
        start %= customers
        most = min(self.iteration_limit // 64, self.patience // 16) // self.solvers + 1
        count: i64 = 0
        solution.work = 0  # batches of equal work keep the solvers in step, without a clock
        route = solution.route[self.rng.below(customers)]
        if self.rng.uniform() < self.tour_share and route != customers:
            if solution.size[route] >= SHORTEST_TOUR:
                solution.checkpoint()
                work = self.batch_work + min(2000 * solution.size[route], 100 * self.batch_work)
                count = KICK_ITERATIONS * self.tour.run(route, most // KICK_ITERATIONS + 1, work)
                is_feasible = rules.edits_are_feasible(solution.problem, solution)
                self._keep_if(is_feasible and solution.cost <= solution.checkpoint_cost, 0)
        while solution.work < self.batch_work and count < most:
            solution.checkpoint()
            seed = self._draw_seed(solution, start)
            self._keep_if(self.iteration.run(seed, self.schedule.temperature), count)
            count += 1
        self.is_ahead = True
        return self.seal(count)

    def _keep_if(self, is_accepted: bool, iteration: i64) -> None:
        edits = self.edits.size
        if is_accepted:
            record(self.solution, self.edits)
        if self.edits.size == edits:
            self.solution.undo()
        else:
            self.notes.push(iteration)
            self.notes.push(self.edits.size)

    def _draw_seed(self, solution: Solution, start: i64) -> i64:
        """Often, the one with the longest arcs of a few: the most is to be gained there."""
        if self.focus.size:
            return self.focus.items[self.rng.below(self.focus.size)]
        rivals = SEED_RIVALS * i64(self.rng.uniform() < RIVAL_PROBABILITY)
        seed: i64 = 0
        longest: i64 = -1
        for _step in range(rivals + 1):
            customer = start + self.rng.below(self.window)
            customer -= solution.depot * i64(customer >= solution.depot)
            after = solution.succ[customer]
            arcs = solution.arc[customer] + solution.arc[after]
            if arcs > longest:
                seed, longest = customer, arcs
        return seed

    def absorb(self, batch: Batch) -> None:
        count = min(batch.iterations, self.iteration_limit - self.iterations)
        whole = count == batch.iterations
        lost: i64 = 0
        if not (batch.solver == self.solver and self.is_ahead and whole):
            self.solution.rewind()
            lost = self._replay_together(batch) if whole else i64(-1)
            if lost < 0:
                lost = self._replay_one_by_one(batch, count)
        self.is_ahead = False
        self.batches += 1
        self.changes += len(batch.notes) // _NOTE_WORDS
        self.discarded += lost
        self.advance(batch, count - lost)
        self.schedule.advance(self.iterations, self.progress, self.expected_iterations())

    def _replay_together(self, batch: Batch) -> i64:
        """Walk each route once for the whole batch. Return the changes lost, or -1 on failure."""
        replayer = self.replayer
        replayer.begin()
        lost: i64 = 0
        start: i64 = 0
        for at in range(i64(1), len(batch.notes), _NOTE_WORDS):
            lost += i64(not replayer.relink(batch, start, batch.notes[at]))
            start = batch.notes[at]
        if replayer.finish():
            return lost
        self.solution.undo()
        return -1

    def _replay_one_by_one(self, batch: Batch, count: i64) -> i64:
        """Replay the changes of the batch's first `count` iterations; return those lost."""
        lost: i64 = 0
        start: i64 = 0
        for at in range(i64(0), len(batch.notes), _NOTE_WORDS):
            second = at + 1
            end = batch.notes[second]
            lost += i64(batch.notes[at] < count and not self.replayer.apply(batch, start, end))
            start = end
        return lost
