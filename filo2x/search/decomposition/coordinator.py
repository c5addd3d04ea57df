"""The core optimisation in rounds, with the fast preset on every worker."""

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
_LAST_GRACE = 2.0  # the same, after the time limit
_SHORTEST_ROUND = 0.4  # seconds
_SET_UP_SHARE = 0.08  # of a round; longer rounds lose more, by their fewer cuts, than they save
_FEWEST_ROUNDS = 4
_ROUND_ITERATIONS = 20_000  # for each worker, at least
_MOST_FAILED_ROUNDS = 3
_PHASE = "core_optimization"


class Rounds(Algorithm):
    """The plan in hand is always whole: a part that does not come back stays as it was."""

    def __init__(self, preset: Preset, executor: Executor | None) -> None:
        if not isinstance(preset, Fast):
            raise InstanceError("the paper preset runs on threads only, and takes no executor")
        super().__init__(preset)
        self.fast = preset
        self.pool = LocalPool() if executor is None else Pool(executor)
        self.is_local = executor is None
        self.rng = np.random.default_rng(self.preset.shared_seed)
        self.spent = 0  # iterations that were handed out
        self.fraction = 0.0  # of the budget and of the cooling
        # A worker's seconds before it searches; a guess until a round has measured them.
        self.set_up = 2e-5 * self.model.num_customers / self.settings.workers
        self.stretch = 1.0  # a round's time over its slowest worker's; above 1 if they must queue
        self.began = 0.0
        self.failure = ""

    def run(self) -> None:
        is_whole = False
        try:
            # The processes start beside the set-up.
            if self.is_local and self.model.num_customers > MOST_CUSTOMERS:
                is_large = self.model.num_customers > BRUTE_FORCE_NODES * self.settings.workers
                for worker in range(self.settings.workers):
                    self.pool.submit(worker, warm_up, is_large)
            super().run()
            is_whole = not self.control.is_stopped
        finally:
            self.pool.close(keep=is_whole)

    def optimize(self) -> None:
        assert self.latest is not None
        best, improved_at, failed_rounds = self.latest, 0, 0
        plan, self.began = self.packing.flat(best.state), time.perf_counter()
        while (reason := self._reason_to_stop(best, improved_at, failed_rounds)) is None:
            parts = cut(self.model, plan, self.fast.max_routes, self.settings.workers, self.rng)
            if not parts:  # there is no route, and none may open
                return
            outcomes = self._gather(self._tasks(parts))
            if self.control.is_stopped:
                return
            failed_rounds = 0 if any(outcomes) else failed_rounds + 1
            plan = join(
                [self._better(part, outcomes[at :: len(parts)]) for at, part in enumerate(parts)]
            )
            joined = self.packing.standing_of(plan)
            if joined.objective < best.objective:
                best, improved_at = joined, self.spent
                self._keep(Snapshot(_PHASE, self.tally.iterations, self.fraction, best))
            if self.best is not None:
                self.best = replace(
                    self.best, phase=_PHASE, iteration=self.tally.iterations, fraction=self.fraction
                )
                self.control.publish(self.best)
        if reason == "worker_failures":
            warn(f"all workers keep failing ({self.failure}); the run ends with its best plan")
        self.tally.stopped_by = reason

    def _reason_to_stop(
        self, best: Standing, improved_at: int, failed_rounds: int
    ) -> StopReason | None:
        settings = self.settings
        if self.has_reached_target(best):
            return "target_cost"
        if failed_rounds >= _MOST_FAILED_ROUNDS or (
            failed_rounds and self.fraction >= 1 and not self.tally.iterations
        ):
            return "worker_failures"
        if settings.iterations is not None and self.spent >= settings.iterations:
            return "iterations"
        if self.fraction >= 1 or self.control.is_late():
            return "time_limit"
        return (
            "no_improvement"
            if self.spent - improved_at >= (settings.no_improvement or math.inf)
            else None
        )

    def _tasks(self, parts: list[Part]) -> list[Task]:
        """Workers beyond the parts search the same ones, with other seeds."""
        settings, workers, start = self.settings, self.settings.workers, self.fraction
        seconds, ends = None, []
        counts: list[int | None] = [None] * workers
        if settings.iterations is not None:
            each = max(_ROUND_ITERATIONS, 8 * self.model.num_customers // len(parts))
            rounds = max(_FEWEST_ROUNDS, settings.iterations // (workers * each))
            count = min(
                settings.iterations - self.spent,
                -(-settings.iterations // rounds),
                50 * workers * each,
            )
            count = max(count, min(workers, settings.iterations - self.spent))
            counts = [(count + worker) // workers for worker in range(workers)]
            self.spent += count
            ends.append(self.spent / settings.iterations)
        if settings.time_limit is not None:
            whole, left = (
                self.control.deadline - self.began,
                self.control.deadline - time.perf_counter(),
            )
            length = min(
                max(_SHORTEST_ROUND, self.set_up / _SET_UP_SHARE, whole / 200),
                whole / _FEWEST_ROUNDS,
            )
            rounds = max(1, round(left / max(length, _SHORTEST_ROUND, 3 * self.set_up)))
            seconds = max(0.0, left / rounds / self.stretch)
            ends.append(1 - left * (rounds - 1) / rounds / whole)
        self.fraction = max(start, *ends)
        seeds = self.rng.integers(2**62, size=workers).tolist()
        alone = replace(
            settings, workers=1, time_limit=seconds, no_improvement=None, target_cost=None
        )
        return [
            Task(
                type(self.fast),
                parts[worker % len(parts)].model,
                parts[worker % len(parts)].routes,
                replace(alone, seed=seeds[worker], iterations=counts[worker]),
                Round(self.fast.features, (start, self.fraction)),
            )
            for worker in range(workers)
        ]

    def _gather(self, tasks: list[Task]) -> list[Outcome | None]:
        started = time.perf_counter()
        futures = [self.pool.submit(worker, solve_part, task) for worker, task in enumerate(tasks)]
        limit = tasks[0].settings.time_limit
        expected = (
            2e-3 * (tasks[0].settings.iterations or 0) if limit is None else limit * self.stretch
        )
        due = started + 2 * expected + PATIENCE * (1 + 2 * (not self.tally.iterations))
        due = min(due, self.control.deadline + _LAST_GRACE + 2 * self.set_up)
        while not (self.control.is_stopped or all(future.done() for future in futures)):
            if (now := time.perf_counter()) > due:
                break
            if any(future.done() and not _has_failed(future) for future in futures):
                due = min(due, now + len(futures) * (now - started) + PATIENCE)
            time.sleep(0.003)
        outcomes = [self._outcome(worker, future) for worker, future in enumerate(futures)]
        self._count(
            [outcome for outcome in outcomes if outcome],
            time.perf_counter() - started,
            all(outcomes),
        )
        return outcomes

    def _outcome(self, worker: int, future: Future[Outcome]) -> Outcome | None:
        if future.done() and not _has_failed(future):
            return future.result()
        self.failure = "it did not answer in time"
        if future.done():
            error = "it was cancelled" if future.cancelled() else repr(future.exception())
            self.failure = " ".join(error.split())
            if not self.is_local and not self.tally.iterations and _lacks_us(future):
                raise InstanceError(
                    "the cluster cannot load filo2x: install this version for its scheduler and "
                    f"for every worker ({self.failure[-200:]})"
                )
            self.failure = self.failure[:200]
        if not self.control.is_stopped:
            warn(f"worker {worker + 1} lost its part of a round: {self.failure}")
        self.pool.give_up(worker, future)
        return None

    def _count(self, outcomes: list[Outcome], seconds: float, is_whole: bool) -> None:
        tally, workers = self.tally, self.settings.workers
        if is_whole and tally.iterations:  # the first round also waits for the processes to start
            self.set_up = max(outcome.set_up_seconds for outcome in outcomes)
            self.stretch = seconds / max(outcome.seconds for outcome in outcomes)
        for own in (outcome.tally for outcome in outcomes):
            tally.iterations += own.iterations
            tally.changes += own.changes
            tally.discarded += own.discarded
            tally.generation_seconds += own.generation_seconds / workers
            self.spent += own.iterations * (self.settings.iterations is None)
        tally.synchronization_seconds = time.perf_counter() - self.began - tally.generation_seconds

    @staticmethod
    def _better(part: Part, outcomes: list[Outcome | None]) -> Part:
        best = min(filter(None, outcomes), key=lambda outcome: outcome.objective, default=None)
        return part if best is None else replace(part, routes=best.routes)


def _has_failed(future: Future[Outcome]) -> bool:
    return future.cancelled() or future.exception() is not None


def _lacks_us(future: Future[Outcome]) -> bool:
    """Dask's scheduler only says that it could not unpack a task."""
    error = None if future.cancelled() else future.exception()
    return isinstance(error, ImportError) or "deserialization of the task graph" in str(error)
