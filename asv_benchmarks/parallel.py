"""This module declares the benchmarks of many solver threads and of worker processes."""

import math
import pickle
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import filo2x
from asv_benchmarks.runner import FILES, Benchmark, Figures, Option
from asv_benchmarks.scale import towns
from asv_benchmarks.solvers import gap, run_filo2x, stated_cost
from asv_benchmarks.tables import Column, Run, ratio, table
from filo2x.model.instance import model_of
from filo2x.plan.objective import Objective
from filo2x.search.decomposition.worker import SubproblemResult, SubproblemTask, solve_subproblem
from filo2x.search.phases import Algorithm, SearchCounters, strategy_for
from filo2x.search.settings import PRESETS, resolve_settings
from filo2x.search.threads.control import RunControl
from filo2x.search.threads.dispatcher import Dispatcher

ROUND_SECONDS = 30.0  # the length of a projected round of the decomposition


class Projection(Benchmark):
    """Project the speed-up of more solver threads than this machine has cores.

    The real solvers and dispatcher take turns in one thread, so each change meets as many other
    pending changes as it would with a core for each solver. Their stages are timed. The projection
    leaves out waiting, lock contention and traffic between cores.
    """

    options = (
        FILES,
        Option("--preset", "the preset", "fast", choices=PRESETS),
        Option("--iterations", "of each run", 1_000_000),
    )
    variants = (1, 2, 4, 8, 10, 16)  # solvers
    columns = (
        Column("sync µs a change", lambda r: 1e6 * r.synchronizing / r.variant / r.changes),
        Column("dispatcher batches/s", "dispatch_rate", ",.0f"),
        Column("discarded % of changes", lambda run: 100 * run.discarded / run.changes, ".1f"),
        Column("projected speed-up", ratio("rate"), ".2f", geometric_mean),
    )

    def measure(self, file: Path, solvers: int, seed: int) -> Figures:
        """Build an initial solution, and simulate the solvers from there."""
        model, preset, count = model_of(filo2x.read(file)), self.args.preset, self.args.iterations
        settings = resolve_settings(
            model, preset=preset, solvers=solvers, iterations=count, seed=seed
        )
        algorithm = Algorithm(strategy_for(model, settings, RunControl(None, has_listener=False)))
        algorithm.build_initial()
        return simulate_solvers(algorithm, solvers)


def simulate_solvers(algorithm: Algorithm, solvers: int) -> Figures:
    """Run the core optimisation with the solvers taking turns in this thread, and time its stages.

    Among the figures, `rate` is the projected iterations a second with a core for each solver,
    `dispatch_rate` is the batches a second of the dispatcher, and `synchronizing` is in seconds.
    """
    searches = [algorithm.make_search(number) for number in range(solvers)]
    dispatcher = Dispatcher(solvers, False, True, math.inf)
    batches, received = 0, [0] * solvers  # batches posted in all, and received by each solver
    synchronizing = generating = dispatching = 0.0  # seconds, summed over the solvers
    while True:
        number = batches % solvers
        search, start = searches[number], time.perf_counter()
        while received[number] <= batches - solvers and not search.is_finished():
            batch = dispatcher.inboxes[number].get()
            assert batch is not None
            search.synchronize(batch)
            received[number] += 1
        if search.is_finished():
            break
        synchronized = time.perf_counter()
        batch = search.generate()
        batch.solver = number
        generated = time.perf_counter()
        dispatcher.post(batch, received[number])
        dispatching += time.perf_counter() - generated
        generating += generated - synchronized
        synchronizing += synchronized - start
        batches += 1
    # Dispatching holds a lock, so its time cannot be shared among the solvers.
    seconds = max((synchronizing + generating + dispatching) / solvers, dispatching)
    rates = {"rate": int(search.iterations) / seconds, "dispatch_rate": batches / dispatching}
    counts = {"changes": search.changes, "discarded": search.discarded}
    return {**rates, **counts, "synchronizing": synchronizing}


class Workers(Benchmark):
    """Compare two worker processes in 30 s with one solver in 50 s (45 s on the set X).

    The instances are .vrp files, grouped by their folders, each with its best-known .sol beside it.
    """

    options, variants = (FILES,), ("one solver", "two workers")
    one_core = variants[:1]
    rows, across, columns = "group case", "variant", (Column("gap, %", gap, ".3f"),)

    def measure(self, file: Path, variant: str, seed: int) -> Figures:
        """Run filo2x as a process, and take the cost that it states."""
        flags = "--workers=2 --time-limit=30"
        if variant == "one solver":
            flags = f"--solvers=1 --time-limit={45 if file.parent.name == 'X' else 50}"
        return run_filo2x(file, seed, flags, lambda _, solution: stated_cost(solution))

    def report(self, runs: list[Run]) -> str:
        """Return the gaps by instance, and their means by group."""
        return f"{super().report(runs)}\n{table(runs, 'group', self.columns, self.across)}"


class EchoExecutor(Executor):
    """An `EchoExecutor` stands in for workers, and returns each task's routes unchanged at once.

    A round then takes only the coordinator's time, which includes pickling.
    """

    last_task: SubproblemTask  # the task that was submitted last

    def __init__(self) -> None:
        self.times: list[float] = []  # when each task was submitted, by `time.perf_counter`
        self.num_bytes = 0  # the size of all pickled tasks and outcomes

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        """Pickle the task and an outcome with the same routes; return that outcome as finished."""
        self.last_task = arguments[0]
        outcome = pickle.dumps(
            SubproblemResult(self.last_task.routes, Objective(0, 0, 0), SearchCounters(1), 0, 1)
        )
        self.num_bytes += len(pickle.dumps(self.last_task)) + len(outcome)
        self.times.append(time.perf_counter())
        future: Future[SubproblemResult] = Future()
        future.set_result(pickle.loads(outcome))
        return future


class WorkersProjection(Benchmark):
    """Project the speed-up of many workers, from the coordinator's time and a worker's set-up.

    The projection is for rounds of 30 s, on a generated instance with towns.
    """

    options = (Option("customers", "the size of the instance", type=int),)
    default_seeds, variants = None, (2, 8, 64, 512)  # workers
    columns = (
        Column("coordinator, s a round", "coordinator"),
        Column("% of a round", lambda run: 100 * run.coordinator / ROUND_SECONDS, ".1f"),
        Column("worker's set-up, s", "set_up"),
        Column("bytes a customer", "sent", ".0f"),
        Column("projected speed-up", "speed_up", ".1f"),
    )

    def set_up(self) -> None:
        """Generate the instance and its initial routes."""
        self.instance = towns(self.args.customers)
        self.initial = filo2x.solve(self.instance, iterations=0).routes

    def measure(self, case: str, workers: int, seed: int) -> Figures:
        """Time the coordinator's median round with workers that take no time, and one set-up."""
        plan, echo, count = self.initial, EchoExecutor(), 4 * workers
        filo2x.solve(self.instance, initial=plan, executor=echo, workers=workers, iterations=count)
        starts, settings = echo.times[::workers], replace(echo.last_task.settings, iterations=0)
        coordinator = median(end - start for start, end in pairwise(starts))
        set_up = solve_subproblem(replace(echo.last_task, settings=settings)).set_up_seconds
        speed_up = workers * max(0.0, ROUND_SECONDS - coordinator - set_up) / ROUND_SECONDS
        sent = echo.num_bytes / len(starts) / self.args.customers
        return {"coordinator": coordinator, "set_up": set_up, "sent": sent, "speed_up": speed_up}
