"""Core optimisation for the fast preset: many short iterations, sent in batches."""

import math
from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.annealing import cooled, threshold
from filo2x.engine.change import Batch, record
from filo2x.engine.descent import Descent
from filo2x.engine.knobs import knob
from filo2x.engine.reinsertion import Reinsertion
from filo2x.engine.search import Budget, Search
from filo2x.engine.solution import Solution
from filo2x.engine.string_removal import StringRemoval

_NOTE_WORDS: Final = 2  # for each change: its iteration within the batch, and where its edits end


@final
class FastSearch(Search):
    """A solver accepts or refuses its own iterations, and sends only the accepted changes.

    It builds each on the one before. They stay in its solution, uncommitted, until the stream
    brings them back, or brings another solver's changes first.
    """

    def __init__(
        self, solution: Solution, budget: Budget, seed: i64, solver: i64, solvers: i64
    ) -> None:
        super().__init__(solution, budget, seed)
        self.solver: i64 = solver
        self.solvers: i64 = solvers
        self.shaking = StringRemoval(solution, self.rng)
        self.reinsertion = Reinsertion(solution, self.rng)
        self.descent = Descent(solution)
        self.is_ahead = False  # whether the solution holds this solver's last batch
        self.batches: i64 = 0
        self.batch_size: i64 = int(knob("BATCH", 128))
        self.window: i64 = max(1, min(int(knob("WINDOW", 512)), int(float(solution.depot) / float(solvers) * knob("WSHARE", 0.5))))
        if solvers == 1 and solution.depot < 2000:
            self.window = solution.depot
        inner: i64 = 0
        for c in range(solution.depot):
            if solution.pred[c] < solution.depot:
                inner += solution.arc[c]
        self.scale = float(inner) / float(max(i64(1), solution.depot - solution.routes))
        self.alpha = knob("ALPHA", 0)
        self.cycles = knob("CYCLES", 1)
        self.rank: i64 = min(int(knob("RANK", 15)), solution.problem.degree - 1)
        self.spacing = 0.0
        if self.alpha > 0.0:
            for c in range(solution.depot):
                self.spacing += float(solution.problem.neighbor_costs[c * solution.problem.degree + self.rank] + 1) / float(solution.depot)
        self.t0 = knob("T0", 1.0)
        self.t1 = knob("T1", 0.02)
        self.slack = knob("SLACK", 0)
        self.ls_odds: i64 = int(knob("LS", 0) * 1024)
        if knob("V", 0):
            print("inner", self.scale, "mean", float(solution.cost) / float(solution.depot + solution.routes), "routes", solution.routes, "cost", solution.cost)

    def generate(self) -> Batch:
        solution, rng, customers = self.solution, self.rng, self.solution.depot
        temperature = cooled(self.t0 * self.scale, self.t1 / self.t0, self.progress * self.cycles % 1.0)
        start = self.solver * customers // self.solvers
        start += self.batches * self.window // (4 * self.solvers)
        start %= customers
        count = min(self.batch_size, self.iteration_limit - self.iterations)
        slack = i64(int(self.slack * self.scale))
        for iteration in range(count):
            seed = start + rng.below(self.window)
            solution.checkpoint()
            seed = seed if seed < customers else seed - customers
            local = 1.0
            if self.alpha > 0.0:
                at = seed * solution.problem.degree + self.rank
                local = math.pow(float(solution.problem.neighbor_costs[at] + 1) / self.spacing, self.alpha)
            ceiling = solution.cost + threshold(temperature * local, rng)
            self.shaking.run(seed)
            descend = rng.below(1024) < self.ls_odds
            complete = self.reinsertion.run(self.shaking, ceiling + slack if descend else ceiling)
            if complete and descend:
                self.descent.run()
            edits = self.edits.size
            if complete and solution.cost <= ceiling:
                record(solution, self.edits)
            if self.edits.size == edits:
                solution.undo()
            else:
                self.notes.push(iteration)
                self.notes.push(self.edits.size)
        self.is_ahead = True
        return self.seal(count)

    def absorb(self, batch: Batch) -> None:
        count = min(batch.iterations, self.iteration_limit - self.iterations)
        whole = count == batch.iterations
        self.batches += 1
        self.changes += len(batch.notes) // _NOTE_WORDS
        if batch.solver == self.solver and self.is_ahead and whole:
            self.advance(batch, count)
            return
        self.is_ahead = False
        self.solution.rewind()
        lost = self._replay_together(batch) if whole else -1
        if lost < 0:
            lost = self._replay_one_by_one(batch, count)
        self.discarded += lost
        self.advance(batch, count - lost)

    def _replay_together(self, batch: Batch) -> i64:
        """Walk each route once for the whole batch. Return the changes lost, or -1 on failure."""
        replayer = self.replayer
        replayer.begin()
        lost: i64 = 0
        start: i64 = 0
        for at in range(i64(1), len(batch.notes), _NOTE_WORDS):
            end = batch.notes[at]
            if not replayer.relink(batch, start, end):
                lost += 1
            start = end
        if replayer.finish():
            return lost
        self.solution.undo()
        return -1

    def _replay_one_by_one(self, batch: Batch, count: i64) -> i64:
        lost: i64 = 0
        start: i64 = 0
        for at in range(i64(0), len(batch.notes), _NOTE_WORDS):
            second = at + 1
            end = batch.notes[second]
            if batch.notes[at] < count and not self.replayer.apply(batch, start, end):
                lost += 1
            start = end
        return lost
