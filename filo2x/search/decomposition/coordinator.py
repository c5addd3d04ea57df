"""This module runs the rounds of a decomposition, and copes with workers that fail or are late."""

import math
import time
from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np

from filo2x.engine.cvrp.construction.exact import MOST_CUSTOMERS
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn
from filo2x.plan.result import StopReason
from filo2x.search.decomposition.pool import LocalPool, Pool
from filo2x.search.decomposition.subproblems import Part, cut, join
from filo2x.search.decomposition.worker import Outcome, Task, solve_part, warm_up
from filo2x.search.packing.base import Standing
from filo2x.search.packing.neighbors import BRUTE_FORCE_NODES
from filo2x.search.phases import Algorithm
from filo2x.search.strategies.base import Preset
from filo2x.search.strategies.fast import Fast, Round
from filo2x.search.threads.control import Snapshot

PATIENCE = 20.0  # seconds that a worker may be late, beyond what its task should take
_LAST_GRACE = 2.0  # seconds that a worker may be late after the run's time limit
_MIN_ROUND_SECONDS = 0.4
# The share of a round that the workers' set-up should take. Longer rounds would save set-up time,
# but lose more than that by partitioning less often.
_SET_UP_SHARE = 0.08
_MIN_ROUNDS = 4  # in a run, if its budget allows
_ROUND_ITERATIONS = 20_000  # the fewest that a worker should get in a round
_MAX_FAILED_ROUNDS = 3  # the run ends after this many rounds in a row in which all workers fail
_PHASE = "core_optimization"


class Rounds(Algorithm):
    """`Decomposition` runs the fast preset's core optimisation in rounds, on worker processes.

    The solution is always complete: a subproblem whose worker fails keeps the routes that it had.
    """

    def __init__(self, strategy: Preset, executor: Executor | None) -> None:
        if not isinstance(strategy, Fast):
            raise InstanceError("the paper preset runs on threads only, and takes no executor")
        super().__init__(strategy)
        self.fast = strategy  # `strategy`, with its narrower type
        self.pool = LocalPool() if executor is None else Pool(executor)
        self.is_local = executor is None
        self.rng = np.random.default_rng(self.preset.shared_seed)
        self.spent = 0  # iterations handed to workers; with no iteration limit, those they made
        self.fraction = 0.0  # the share of the budget, and of the cooling, that is handed out
        # The seconds that a worker needs before it searches; a guess until a round measures them.
        self.set_up = 2e-5 * self.model.num_customers / self.settings.workers
        self.stretch = 1.0  # a round's time over its slowest worker's; above 1 if tasks must queue
        self.began = 0.0  # the `perf_counter` time at which the first round began
        self.failure = ""  # why a worker last failed, for the warnings

    def run(self) -> None:
        """Start any local workers and run all phases. The workers are killed after a stop."""
        ended_normally = False
        try:
            # The processes start up while this one builds the initial solution.
            if self.is_local and self.model.num_customers > MOST_CUSTOMERS:
                needs_scipy = self.model.num_customers > BRUTE_FORCE_NODES * self.settings.workers
                for worker in range(self.settings.workers):
                    self.pool.submit(worker, warm_up, needs_scipy)
            super().run()
            ended_normally = not self.control.is_stopped
        finally:
            self.pool.close(keep=ended_normally)

    def optimize(self) -> None:
        """Partition, solve and join until a limit is reached, and keep the best joined solution."""
        assert self.latest is not None
        best, improved_at, failed_rounds = self.latest, 0, 0
        routes, self.began = self.packing.flat(best.state), time.perf_counter()
        while (reason := self._reason_to_stop(best, improved_at, failed_rounds)) is None:
            parts = cut(self.model, routes, self.fast.max_routes, self.settings.workers, self.rng)
            if not parts:  # there is no route, and none may be opened
                return
            results = self._run_round(self._plan_round(parts))
            if self.control.is_stopped:
                return
            failed_rounds = 0 if any(results) else failed_rounds + 1
            routes = join([_updated(p, results[i :: len(parts)]) for i, p in enumerate(parts)])
            joined, iterations = self.packing.standing_of(routes), self.tally.iterations
            if joined.objective < best.objective:
                best, improved_at = joined, self.spent
                self._keep(Snapshot(_PHASE, iterations, self.fraction, best))
            if self.best is not None:
                self.best = Snapshot(_PHASE, iterations, self.fraction, self.best.plan)
                self.control.publish(self.best)
        if reason == "worker_failures":
            warn(f"all workers keep failing ({self.failure}); the run ends with its best plan")
        self.tally.stopped_by = reason

    def _reason_to_stop(
        self, best: Standing, improved_at: int, failed_rounds: int
    ) -> StopReason | None:
        """Return why the run must end now, or None if it goes on.

        `improved_at` is the number of iterations that had been issued when `best` was found, and
        `failed_rounds` counts the last rounds in a row in which all workers failed.
        """
        settings = self.settings
        if self.has_reached_target(best):
            return "target_cost"
        if failed_rounds >= _MAX_FAILED_ROUNDS or (
            failed_rounds and self.fraction >= 1 and not self.tally.iterations
        ):
            return "worker_failures"
        if settings.iterations is not None and self.spent >= settings.iterations:
            return "iterations"
        if self.fraction >= 1 or self.control.is_late():
            return "time_limit"
        has_stalled = self.spent - improved_at >= (settings.no_improvement or math.inf)
        return "no_improvement" if has_stalled else None

    def _plan_round(self, subproblems: list[Part]) -> list[Task]:
        """Return a task for each worker in the next round, and book the round's share of budget.

        If there are more workers than subproblems, several get the same one with different seeds.
        """
        settings, workers, start = self.settings, self.settings.workers, self.fraction
        seconds, ends = None, []  # `ends` has the share of each limit that is used after this round
        counts: list[int | None] = [None] * workers
        if settings.iterations is not None:
            per_worker = max(_ROUND_ITERATIONS, 8 * self.model.num_customers // len(subproblems))
            rounds = max(_MIN_ROUNDS, settings.iterations // (workers * per_worker))
            remaining = settings.iterations - self.spent
            count = min(remaining, -(-settings.iterations // rounds), 50 * workers * per_worker)
            count = max(count, min(workers, remaining))
            counts = [(count + worker) // workers for worker in range(workers)]
            self.spent += count
            ends.append(self.spent / settings.iterations)
        if settings.time_limit is not None:
            total = self.control.deadline - self.began
            left = self.control.deadline - time.perf_counter()
            length = max(_MIN_ROUND_SECONDS, self.set_up / _SET_UP_SHARE, total / 200)
            length = min(length, total / _MIN_ROUNDS)
            rounds = max(1, round(left / max(length, _MIN_ROUND_SECONDS, 3 * self.set_up)))
            seconds = max(0.0, left / rounds / self.stretch)
            ends.append(1 - left * (rounds - 1) / rounds / total)
        self.fraction = max(start, *ends)
        seeds = self.rng.integers(2**62, size=workers).tolist()
        worker_settings = replace(
            settings, workers=1, time_limit=seconds, no_improvement=None, target_cost=None
        )
        return [
            Task(
                type(self.fast),
                subproblems[worker % len(subproblems)].model,
                subproblems[worker % len(subproblems)].routes,
                replace(worker_settings, seed=seeds[worker], iterations=counts[worker]),
                Round(self.fast.features, (start, self.fraction)),
            )
            for worker in range(workers)
        ]

    def _run_round(self, tasks: list[Task]) -> list[Outcome | None]:
        """Submit the tasks and wait; return each one's result, or None if it failed or was late."""
        started = time.perf_counter()
        futures = [self.pool.submit(worker, solve_part, task) for worker, task in enumerate(tasks)]
        limit, iterations = tasks[0].settings.time_limit, tasks[0].settings.iterations or 0
        expected = 2e-3 * iterations if limit is None else limit * self.stretch
        # The first round gets longer, because it also waits for the processes to start.
        deadline = started + 2 * expected + PATIENCE * (1 if self.tally.iterations else 3)
        deadline = min(deadline, self.control.deadline + _LAST_GRACE + 2 * self.set_up)
        while not (self.control.is_stopped or all(future.done() for future in futures)):
            now = time.perf_counter()
            if now > deadline:
                break
            if any(map(_has_succeeded, futures)):  # allow for the tasks running one after another
                deadline = min(deadline, now + len(futures) * (now - started) + PATIENCE)
            time.sleep(0.003)
        results = [self._result(worker, future) for worker, future in enumerate(futures)]
        self._count(list(filter(None, results)), time.perf_counter() - started, all(results))
        return results

    def _result(self, worker: int, future: Future[Outcome]) -> Outcome | None:
        """Return a worker's result; if it has none, warn, abandon the worker and return None.

        Raise `InstanceError` if the user's cluster cannot import filo2x.
        """
        if _has_succeeded(future):
            return future.result()
        self.failure = "it did not answer in time"
        if future.done():
            error = "it was cancelled" if future.cancelled() else repr(future.exception())
            self.failure = " ".join(error.split())
            if not self.is_local and not self.tally.iterations and _failed_to_import(future):
                raise InstanceError(
                    "the cluster cannot load filo2x: install this version for its scheduler and "
                    f"for every worker ({self.failure[-200:]})"
                )
            self.failure = self.failure[:200]
        if not self.control.is_stopped:
            warn(f"worker {worker + 1} lost its part of a round: {self.failure}")
        self.pool.give_up(worker, future)
        return None

    def _count(self, results: list[Outcome], seconds: float, all_succeeded: bool) -> None:
        """Add a round's results to the counters, and update the timing estimates.

        `seconds` is how long the round took. The first round is not used for the estimates, because
        it includes starting the processes, and neither is one in which a worker failed.
        """
        totals, workers = self.tally, self.settings.workers
        if all_succeeded and totals.iterations:
            self.set_up = max(result.set_up_seconds for result in results)
            self.stretch = seconds / max(result.seconds for result in results)
        for result in results:
            totals.iterations += result.tally.iterations
            totals.changes += result.tally.changes
            totals.discarded += result.tally.discarded
            totals.generation_seconds += result.tally.generation_seconds / workers
            if self.settings.iterations is None:
                self.spent += result.tally.iterations
        elapsed = time.perf_counter() - self.began
        totals.synchronization_seconds = elapsed - totals.generation_seconds


def _updated(subproblem: Part, results: list[Outcome | None]) -> Part:
    """Return a subproblem with the routes of its best result, or unchanged if it has none."""
    best = min(filter(None, results), key=lambda result: result.objective, default=None)
    return subproblem if best is None else replace(subproblem, routes=best.routes)


def _has_succeeded(future: Future[Outcome]) -> bool:
    """Return whether a task has finished, and was neither cancelled nor ended by an error."""
    return future.done() and not future.cancelled() and future.exception() is None


def _failed_to_import(future: Future[Outcome]) -> bool:
    """Return whether a finished task failed because the cluster could not import filo2x."""
    error = None if future.cancelled() else future.exception()
    # Dask's scheduler raises no ImportError; it only says that it could not unpack the task.
    return isinstance(error, ImportError) or "deserialization of the task graph" in str(error)
