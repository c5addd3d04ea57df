"""This module runs the rounds of a decomposition, and copes with workers that fail or are late."""

import time
from concurrent.futures import Executor, Future
from dataclasses import replace
from itertools import cycle

import numpy as np

from filo2x.engine.cvrp.construction.exact import MAX_EXACT_CUSTOMERS
from filo2x.model.context import StopReason
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn
from filo2x.search.decomposition.pool import ExecutorPool, LocalPool
from filo2x.search.decomposition.subproblems import Subproblem, join, partition
from filo2x.search.decomposition.worker import (
    SubproblemResult,
    SubproblemTask,
    solve_subproblem,
    warm_up,
)
from filo2x.search.packing.base import PackedSolution
from filo2x.search.packing.neighbors import BRUTE_FORCE_NODES
from filo2x.search.phases import CORE_PHASE, Algorithm
from filo2x.search.strategies.base import Strategy
from filo2x.search.strategies.fast import FastStrategy, RoundContext
from filo2x.search.threads.control import ProgressReport

GRACE_SECONDS = 20.0  # seconds that a worker may be late, beyond what its task should take
_LAST_GRACE = 2.0  # seconds that a worker may be late after the run's time limit
_MIN_ROUND_SECONDS = 0.4
# The share of a round that the workers' set-up should take. Longer rounds would save set-up time,
# but lose more than that by partitioning less often.
_SET_UP_SHARE = 0.08
_MIN_ROUNDS = 4  # in a run, if its budget allows
_ROUND_ITERATIONS = 20_000  # the fewest that a worker should get in a round
_MAX_FAILED_ROUNDS = 3  # the run ends after this many rounds in a row in which all workers fail


class Decomposition(Algorithm):
    """`Decomposition` runs the fast preset's core optimisation in rounds, on worker processes.

    The solution is always complete: a subproblem whose worker fails keeps the routes that it had.
    """

    def __init__(self, strategy: Strategy, executor: Executor | None) -> None:
        """Use the workers of `executor`, or local processes if it is None.

        Raise `InstanceError` unless the strategy is one of the fast preset's.
        """
        if not isinstance(strategy, FastStrategy):
            raise InstanceError("the paper preset runs on threads only, and takes no executor")
        super().__init__(strategy)
        self.fast_strategy = strategy  # `strategy`, with its narrower type
        self.pool = LocalPool(self.settings.workers) if executor is None else ExecutorPool(executor)
        self.is_local = executor is None
        self.rng = np.random.default_rng(self.strategy.shared_seed)
        self.issued_iterations = 0  # those handed to workers; with no limit, those that they made
        self.fraction = 0.0  # the share of the budget, and of the cooling, that is handed out
        # The seconds that a worker needs before it searches; a guess until a round measures them.
        self.set_up_seconds = 2e-5 * self.model.num_customers / self.settings.workers
        self.queue_factor = 1.0  # a round's time over its slowest worker's; above 1 if tasks queue
        self.started_at = 0.0  # the `perf_counter` time at which the first round began
        self.last_failure = ""  # why a worker last failed, for the warnings

    def run(self) -> None:
        """Start any local worker processes, and run all phases of the search.

        The processes are killed after a stop or an error, and otherwise kept idle for a later run.
        """
        ended_normally = False
        try:
            # The processes start up while this one builds the initial solution.
            if self.is_local and self.model.num_customers > MAX_EXACT_CUSTOMERS:
                needs_scipy = self.model.num_customers > BRUTE_FORCE_NODES * self.settings.workers
                for worker in range(self.settings.workers):
                    self.pool.submit(worker, warm_up, needs_scipy)
            super().run()
            ended_normally = not self.control.is_stopped
        finally:
            self.pool.close(keep=ended_normally)

    def optimize(self) -> None:
        """Partition, solve and join until a limit is reached, and keep the best joined solution.

        Each round starts from the previous round's routes, even if they are worse than the best. A
        stop discards the round under way. If all workers keep failing, this warns and ends. It
        updates `incumbent`, `best`, `counters` and `limit`.
        """
        assert self.incumbent is not None
        best, improved_at, failed_rounds = self.incumbent, 0, 0
        max_routes = self.fast_strategy.max_routes
        routes, self.started_at = self.packing.unpack_routes(best.state), time.perf_counter()
        while (reason := self._reason_to_stop(best, improved_at, failed_rounds)) is None:
            parts = partition(self.model, routes, max_routes, self.settings.workers, self.rng)
            if not parts:  # there is no route, and none may be opened
                return
            results = self._run_round(self._plan_round(parts))
            if self.control.is_stopped:
                return
            failed_rounds = 0 if any(results) or self.pool.has_withdrawn else failed_rounds + 1
            routes = join([_updated(p, results[i :: len(parts)]) for i, p in enumerate(parts)])
            joined, iterations = self.packing.pack_routes(routes), self.counters.iterations
            if joined.objective < best.objective:
                best, improved_at = joined, self.issued_iterations
                self._keep(ProgressReport(CORE_PHASE, iterations, self.fraction, best))
            if self.best is not None:
                solution = self.best.solution
                self.best = ProgressReport(CORE_PHASE, iterations, self.fraction, solution)
                self.control.publish(self.best)
        if reason == "worker_failures":
            warn(f"all workers keep failing ({self.last_failure}); the run ends with its best plan")
        self.limit = reason

    def _reason_to_stop(
        self, best: PackedSolution, improved_at: int, failed_rounds: int
    ) -> StopReason | None:
        """Return why the run must end now, or None if it goes on.

        `improved_at` is the number of iterations that had been issued when `best` was found, and
        `failed_rounds` counts the last rounds in a row in which all workers failed. Three such
        rounds give "worker_failures", and so does one if the budget is spent with no iteration
        made; but reaching `target_cost` comes first. Any other reason is an iteration,
        no-improvement or time limit.
        """
        is_on_target = self.has_reached_target(best)
        ends_without_work = self.fraction >= 1 and not self.counters.iterations
        has_failed = failed_rounds >= _MAX_FAILED_ROUNDS or (failed_rounds and ends_without_work)
        if has_failed and not is_on_target:
            return "worker_failures"
        return self.limit_reached(is_on_target, self.issued_iterations, improved_at, self.fraction)

    def _plan_round(self, subproblems: list[Subproblem]) -> list[SubproblemTask]:
        """Return a task for each worker in the next round, with its iteration or time limit.

        This advances `fraction`, the share of the budget that is handed out, and with an iteration
        limit also `issued_iterations`. If there are more workers than subproblems, several get the
        same one with different seeds.
        """
        settings, workers, start = self.settings, self.settings.workers, self.fraction
        seconds, ends = None, []  # `ends` has the share of each limit that is used after this round
        counts: list[int | None] = [None] * workers
        if settings.iterations is not None:
            per_worker = max(_ROUND_ITERATIONS, 8 * self.model.num_customers // len(subproblems))
            rounds = max(_MIN_ROUNDS, settings.iterations // (workers * per_worker))
            remaining = settings.iterations - self.issued_iterations
            count = min(remaining, -(-settings.iterations // rounds), 50 * workers * per_worker)
            count = max(count, min(workers, remaining))
            counts = [(count + worker) // workers for worker in range(workers)]
            self.issued_iterations += count
            ends.append(self.issued_iterations / settings.iterations)
        if settings.time_limit is not None:
            total = self.control.deadline - self.started_at
            left = self.control.deadline - time.perf_counter()
            length = max(_MIN_ROUND_SECONDS, self.set_up_seconds / _SET_UP_SHARE, total / 200)
            length = min(length, total / _MIN_ROUNDS)
            rounds = max(1, round(left / max(length, _MIN_ROUND_SECONDS, 3 * self.set_up_seconds)))
            seconds = max(0.0, left / rounds / self.queue_factor)
            ends.append(1 - left * (rounds - 1) / rounds / total)
        self.fraction = max(start, *ends)
        seeds = self.rng.integers(2**62, size=workers).tolist()
        shared = replace(settings, workers=1, no_improvement=None, target_cost=None)
        strategy, tasks, marker = type(self.fast_strategy), [], self.pool.marker()
        context = RoundContext(self.fast_strategy.features, (start, self.fraction))
        for part, seed, iterations in zip(cycle(subproblems), seeds, counts):
            limits = replace(shared, seed=seed, iterations=iterations, time_limit=seconds)
            task = SubproblemTask(strategy, part.model, part.routes, limits, context, marker)
            tasks.append(replace(task, is_local=self.is_local))
        return tasks

    def _run_round(self, tasks: list[SubproblemTask]) -> list[SubproblemResult | None]:
        """Submit the tasks and wait; return each one's result, or None if it failed or was late.

        This also updates the counters and the timing estimates, and abandons each worker that gave
        no result. A stop ends the wait early. At the run's deadline, the tasks are asked to end.
        Raise `InstanceError` if the user's cluster cannot import filo2x.
        """
        started = time.perf_counter()
        futures = [self.pool.submit(i, solve_subproblem, task) for i, task in enumerate(tasks)]
        limit, iterations = tasks[0].settings.time_limit, tasks[0].settings.iterations or 0
        expected = 2e-3 * iterations if limit is None else limit * self.queue_factor
        # The first round gets longer, because it also waits for the processes to start.
        deadline = started + 2 * expected + GRACE_SECONDS * (1 if self.counters.iterations else 3)
        deadline = min(deadline, self.control.deadline + _LAST_GRACE + 2 * self.set_up_seconds)
        while not (self.control.is_stopped or all(future.done() for future in futures)):
            now = time.perf_counter()
            if now > deadline:
                break
            if self.control.is_past_deadline():
                self.pool.end_tasks(futures)
            if any(map(_has_succeeded, futures)):  # allow for the tasks running one after another
                deadline = min(deadline, now + len(futures) * (now - started) + GRACE_SECONDS)
            time.sleep(0.003)
        results = [self._result(worker, future) for worker, future in enumerate(futures)]
        self._count(list(filter(None, results)), time.perf_counter() - started, all(results))
        return results

    def _result(self, worker: int, future: Future[SubproblemResult]) -> SubproblemResult | None:
        """Return a worker's result; if it has none, warn, abandon the worker and return None.

        This does not wait: an unfinished task counts as late. Abandoning kills a local process, or
        else cancels the task. There is no warning after a stop, or for a task that the run itself
        cancelled. The cause of a failure is stored in `last_failure`. Raise `InstanceError` if the
        user's cluster cannot import filo2x.
        """
        if _has_succeeded(future):
            return future.result()
        self.last_failure = "it did not answer in time"
        if future.done():
            error = "it was cancelled" if future.cancelled() else repr(future.exception())
            self.last_failure = " ".join(error.split())
            if not self.is_local and not self.counters.iterations and _failed_to_import(future):
                raise InstanceError(
                    "the cluster cannot load filo2x: install this version for its scheduler and "
                    f"for every worker ({self.last_failure[-200:]})"
                )
            self.last_failure = self.last_failure[:200]
        if not (self.control.is_stopped or (self.pool.has_withdrawn and future.cancelled())):
            warn(f"worker {worker + 1} lost its part of a round: {self.last_failure}")
        self.pool.abandon(worker, future)
        return None

    def _count(self, results: list[SubproblemResult], seconds: float, all_succeeded: bool) -> None:
        """Add a round's results to the counters, and update the timing estimates.

        `seconds` is how long the round took, and `all_succeeded` says that no worker failed. Only
        such a round updates the estimates of the workers' set-up time and queueing, and never the
        first, which includes starting the processes. With no iteration limit, the iterations are
        also added to `issued_iterations`.
        """
        totals, workers = self.counters, self.settings.workers
        if all_succeeded and totals.iterations:
            self.set_up_seconds = max(result.set_up_seconds for result in results)
            self.queue_factor = seconds / max(result.seconds for result in results)
        for result in results:
            totals.iterations += result.counters.iterations
            totals.changes += result.counters.changes
            totals.discarded += result.counters.discarded
            totals.generation_seconds += result.counters.generation_seconds / workers
            if self.settings.iterations is None:
                self.issued_iterations += result.counters.iterations
        elapsed = time.perf_counter() - self.started_at
        totals.synchronization_seconds = elapsed - totals.generation_seconds


def _updated(subproblem: Subproblem, results: list[SubproblemResult | None]) -> Subproblem:
    """Return a subproblem with the routes of its best result, or unchanged if it has none."""
    best = min(filter(None, results), key=lambda result: result.objective, default=None)
    return subproblem if best is None else replace(subproblem, routes=best.routes)


def _has_succeeded(future: Future[SubproblemResult]) -> bool:
    """Return whether a task has finished, and was neither cancelled nor ended by an error."""
    return future.done() and not future.cancelled() and future.exception() is None


def _failed_to_import(future: Future[SubproblemResult]) -> bool:
    """Return whether a finished task failed because the cluster could not import filo2x."""
    error = None if future.cancelled() else future.exception()
    # Dask's scheduler raises no ImportError; it only says that it could not unpack the task.
    return isinstance(error, ImportError) or "deserialization of the task graph" in str(error)
