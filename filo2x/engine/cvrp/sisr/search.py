"""This module runs one solver's simulated annealing on a CVRP, for the fast preset."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.batch import Batch
from filo2x.engine.common.schedule import CoolingSchedule
from filo2x.engine.common.search import Budget
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.best import BestSolution
from filo2x.engine.cvrp.replay import record_change
from filo2x.engine.cvrp.search import CvrpSearch
from filo2x.engine.cvrp.sisr import constants
from filo2x.engine.cvrp.sisr.iteration import SisrIteration
from filo2x.engine.cvrp.sisr.moves.lin_kernighan import LinKernighan
from filo2x.engine.cvrp.sisr.route_exchange import SisrRouteExchange
from filo2x.engine.cvrp.sisr.tuning import SisrTuning
from filo2x.engine.cvrp.solution import CvrpSolution

# A batch's metadata has two words for each change: its iteration within the batch, and the offset
# at which its edits end.
_METADATA_WORDS: Final = 2


@final
class SisrSearch(CvrpSearch):
    """A `SisrSearch` is one solver's simulated annealing, by ruin and recreate, on a CVRP.

    A solver accepts or rejects its own iterations, and sends only the accepted changes, in batches.
    The dispatcher passes all batches to all solvers in one order. A solver's changes stay pending
    in its solution until its batch comes back, and are reverted if another batch comes first.

    Seeds are drawn from a window that slides along the customer numbers. That keeps a solver's data
    in the processor's cache. The solvers' windows are evenly spaced, so their changes seldom
    conflict.
    """

    def __init__(
        self,
        solution: CvrpSolution,
        budget: Budget,
        seed: i64,
        solver: i64,
        num_solvers: i64,
        tuning: SisrTuning,
    ) -> None:
        """Set up solver number `solver`, from 0, of the `num_solvers` that search in parallel.

        It edits `solution` in place, by the settings in `tuning`, until `budget` stops it. `seed`
        seeds its random numbers.
        """
        super().__init__(solution, budget, seed)
        self.solver: i64 = solver  # this solver's index
        self.num_solvers: i64 = num_solvers
        self.schedule = CoolingSchedule(tuning.cooling, self.patience)
        self.iteration = SisrIteration(solution, self.rng, tuning, self.move_counts)
        self.lin_kernighan = LinKernighan(solution, self.rng, tuning.lin_kernighan_share > 0.0)
        self.lin_kernighan_share = tuning.lin_kernighan_share
        # The work of one batch, in the units of `CvrpSolution.work`.
        self.batch_work: i64 = tuning.batch_iterations * constants.ITERATION_WORK
        # The number of consecutive customers from which a batch draws its seeds.
        max_window = solution.depot // (2 * num_solvers) + 1
        self.seed_window: i64 = min(i64(constants.SEED_WINDOW), max_window)
        # The batches synchronised so far. The seed window moves on with each.
        self.num_batches: i64 = tuning.cooling.first_batch
        self.has_pending = False  # whether the solution holds this solver's last batch, uncommitted

    def exchange_routes(self, routes: list[list[int]], vehicles: list[int]) -> bool:
        """Put routes of another solution into this one (SREX), and make the result the best so far.

        The result replaces the best solution even if it costs more. Return False if it is not
        feasible; the current solution then stays changed, and the best is kept. `vehicles` is
        unused: a CVRP has one type.
        """
        if not SisrRouteExchange(self.iteration).run(routes):
            return False
        self.solution.commit()
        self.best = BestSolution(self.solution)
        return True

    def generate(self) -> Batch:
        """Run iterations until one batch's work is done, and return their accepted changes.

        The work is a count of effort, not a time, and a small iteration budget ends a batch sooner.
        The changes stay in the solution, uncommitted, until the next `synchronize`. Some batches
        start with a Lin-Kernighan search on one long route.
        """
        solution, num_customers = self.solution, self.solution.depot
        start = 4 * self.solver * num_customers + self.num_batches * self.seed_window
        start = start // (4 * self.num_solvers) % num_customers
        max_count = min(self.iteration_limit // 64, self.patience // 16) // self.num_solvers + 1
        count: i64 = 0
        solution.work = 0  # batches of equal work keep the solvers in step, without a clock
        route = solution.route[self.rng.below(num_customers)]
        if self.rng.uniform() < self.lin_kernighan_share and route != num_customers:
            if solution.size[route] >= constants.LK_MIN_CUSTOMERS:
                solution.checkpoint()
                max_work = self.batch_work + min(2000 * solution.size[route], 100 * self.batch_work)
                max_kicks = max_count // constants.KICK_ITERATIONS + 1
                kicks = self.lin_kernighan.run(route, max_kicks, max_work)
                count = constants.KICK_ITERATIONS * kicks
                is_feasible = rules.edits_are_feasible(solution.problem, solution)
                self._keep_if(is_feasible and solution.cost <= solution.checkpoint_cost, 0)
        while solution.work < self.batch_work and count < max_count:
            solution.checkpoint()
            seed = self._draw_seed(solution, start)
            is_kept = self._keep_if(self.iteration.run(seed, self.schedule.temperature), count)
            self.move_counts.add(is_kept, solution.cost < solution.checkpoint_cost)
            count += 1
        self.has_pending = True
        return self.make_batch(count)

    def _keep_if(self, is_accepted: bool, iteration: i64) -> bool:
        """Add the change since the checkpoint to the batch if it is accepted, or else undo it.

        `iteration` is the change's iteration within the batch. An accepted change that alters no
        arc is undone too. Return whether the change is kept.
        """
        offset = self.edits.size
        if is_accepted:
            record_change(self.solution, self.edits)
        if self.edits.size == offset:
            self.solution.undo()
            return False
        self.metadata.push(iteration)
        self.metadata.push(self.edits.size)
        return True

    def _draw_seed(self, solution: CvrpSolution, start: i64) -> i64:
        """Return a random customer for the next iteration to work around.

        If the caller has listed customers in `seed_stops`, it is one of those. Otherwise it is from
        a window of `seed_window` consecutive customer numbers that begins at `start`. About half of
        the draws from the window take, of a few customers, the one with the costliest arcs, since
        most is to be gained there.
        """
        if self.seed_stops.size:
            return self.seed_stops.items[self.rng.below(self.seed_stops.size)]
        is_tournament = self.rng.uniform() < constants.TOURNAMENT_PROBABILITY
        seed: i64 = 0
        max_arcs: i64 = -1
        for _step in range(1 + constants.TOURNAMENT_DRAWS * i64(is_tournament)):
            customer = start + self.rng.below(self.seed_window)
            customer -= solution.depot * i64(customer >= solution.depot)
            after = solution.succ[customer]
            arcs = solution.arc_cost[customer] + solution.arc_cost[after]
            if arcs > max_arcs:
                seed, max_arcs = customer, arcs
        return seed

    def synchronize(self, batch: Batch) -> None:
        """Apply and commit the next batch, from any solver; update the best and the temperature.

        If the batch is this solver's own, is still in its solution, and fits the iteration limit,
        it is just committed. Otherwise the solver's uncommitted changes are undone, and the batch
        is replayed up to that limit. Changes that conflict or are infeasible are dropped, and do
        not count as iterations.
        """
        count = min(batch.iterations, self.iteration_limit - self.iterations)
        is_whole_batch = count == batch.iterations
        lost: i64 = 0
        if not (batch.solver == self.solver and self.has_pending and is_whole_batch):
            self.solution.rewind()
            lost = self._replay_together(batch) if is_whole_batch else i64(-1)
            if lost < 0:
                lost = self._replay_one_by_one(batch, count)
        self.has_pending = False
        self.num_batches += 1
        self.changes += len(batch.metadata) // _METADATA_WORDS
        self.discarded += lost
        self.commit_batch(batch, count - lost)
        self.schedule.advance(self.iterations, self.progress, self.expected_iterations())

    def _replay_together(self, batch: Batch) -> i64:
        """Apply all changes of a batch at once, and return how many were skipped as conflicts.

        This walks each changed route only once. If the result is infeasible, undo it and return -1.
        """
        replayer = self.replayer
        replayer.begin()
        lost: i64 = 0
        start: i64 = 0
        for offset in range(i64(1), len(batch.metadata), _METADATA_WORDS):
            lost += i64(not replayer.relink(batch, start, batch.metadata[offset]))
            start = batch.metadata[offset]
        if replayer.finish():
            return lost
        self.solution.undo()
        return -1

    def _replay_one_by_one(self, batch: Batch, count: i64) -> i64:
        """Apply the changes of a batch's first `count` iterations, and return how many failed.

        A change fails if it conflicts with the current solution, or makes it infeasible.
        """
        lost: i64 = 0
        start: i64 = 0
        for offset in range(i64(0), len(batch.metadata), _METADATA_WORDS):
            next_offset = offset + 1
            end = batch.metadata[next_offset]
            if batch.metadata[offset] < count and not self.replayer.apply(batch, start, end):
                lost += 1
            start = end
        return lost
