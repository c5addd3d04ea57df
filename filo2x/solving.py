"""`solve`: from the user's arguments to a verified result."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from filo2x import runtime
from filo2x.algorithm import Algorithm
from filo2x.formats.carry_over import Assigned, carried_over, stored
from filo2x.formats.solution_input import read_stored
from filo2x.formats.text import errors_in
from filo2x.model.assignment import assign_vehicles, cheapest_vehicles
from filo2x.model.check import Routes, check, flatten
from filo2x.model.errors import InfeasibleError, InstanceError, SolutionError
from filo2x.model.feasibility import refuse_if_infeasible
from filo2x.model.instance import Instance, has_no_prize
from filo2x.model.params import Params
from filo2x.model.values import plain
from filo2x.parallel.control import Control, Snapshot
from filo2x.presets.base import Start
from filo2x.result import HistoryPoint, Interrupted, Progress, Result, Stats, plan_of
from filo2x.rounds.coordinator import Rounds
from filo2x.rounds.pool import size_of
from filo2x.settings import Preset, Settings, StopReason, logger, resolve

_MOST_PAIRINGS = 3000  # of routes with kinds of vehicle, that are tried on the final plan


def solve(
    instance: Instance,
    *,
    solvers: int | None = None,
    iterations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    preset: Preset | None = None,
    params: Params | None = None,
    initial: Routes | Result | str | os.PathLike[str] | None = None,
    deterministic: bool | None = None,
    no_improvement: int | None = None,
    target_cost: float | None = None,
    on_progress: Callable[[Progress], bool | None] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Result:
    """Solve an instance. The first limit reached ends the run.

    Args:
        instance: the problem.
        solvers: threads that share the search. By default the usable cores, as far as the
            instance has room for them; 1 if the GIL is on.
        iterations: the budget, over all solvers. With no time limit, it follows the instance.
        time_limit: seconds from this call, set-up included. A first solution is always built.
        seed: of all random choices.
        preset: "fast", the default, or "paper", the published algorithm.
        params: the paper's parameters. They imply the "paper" preset.
        initial: routes, a result or a plan's file to start from. Where there are ids, stops are
            matched by them, and those that are gone are dropped. Missing customers are inserted
            and overfull routes are mended. The result is never worse than a feasible start.
        deterministic: whether the same seed, solver count and iterations give the same routes.
            On by default for "fast" with no time limit.
        no_improvement: stop after this many iterations without a new best solution.
        target_cost: stop at this cost or below.
        on_progress: called in this thread: at the first solution, up to ten times a second
            after it, and at the end. Return True to stop.
        workers: processes that share the search, in rounds; each runs `solvers` threads.
        executor: runs the workers' parts in place of local processes: a Dask cluster's, or any
            other. `workers` then defaults to its size.

    Raises:
        InstanceError: an argument is wrong.
        InfeasibleError: no plan keeps to the limits, or the search found none.
        Interrupted: on Ctrl-C. It is a `KeyboardInterrupt`, with the best `result` so far.
    """
    if not isinstance(instance, Instance):
        raise InstanceError(f"solve takes an Instance, not {instance!r}; see filo2x.read")
    settings = resolve(
        instance,
        preset=preset,
        params=params,
        solvers=solvers,
        workers=size_of(executor) if workers is None and executor is not None else workers,
        seed=seed,
        deterministic=deterministic,
        iterations=iterations,
        time_limit=time_limit,
        no_improvement=no_improvement,
        target_cost=target_cost,
    )
    start = _read_start(instance, initial)
    run = _Run(instance, settings, on_progress, executor)
    try:
        return run.finish(start)
    except KeyboardInterrupt:
        interrupted = Interrupted()
        interrupted.result = run.result("interrupt") if run.has_solution() else None
        raise interrupted from None


def _read_start(instance: Instance, initial: Any) -> Assigned | None:
    if isinstance(initial, Result):
        return carried_over(stored(plan_of(initial)), instance)
    if isinstance(initial, str | os.PathLike):
        with errors_in(Path(initial)):
            return carried_over(read_stored(Path(initial)), instance)
    with suppress(TypeError):  # `flatten` has the message for it
        initial = list(initial)
    return None if initial is None else Assigned(initial, None)


class _Plan(NamedTuple):
    """A feasible one. The lesser is the better."""

    rank: tuple[int, int]  # the stops that it should serve and does not; its routes, if they count
    cost: float
    routes: list[list[int]]
    vehicles: list[int]


class _Run:
    """Turns the algorithm's reports into the user's units and numbering."""

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        on_progress: Callable[[Progress], bool | None] | None,
        executor: Executor | None,
    ) -> None:
        self.instance = instance
        self.settings = settings
        self.on_progress = on_progress
        self.control = Control(settings.time_limit, has_listener=on_progress is not None)
        self.algorithm = Algorithm(instance, settings, self.control)
        if settings.workers > 1 or executor is not None:
            self.algorithm = Rounds(instance, settings, self.control, executor)
        self.start: _Plan | None = None  # if it was given and is feasible
        self.callback_stopped = False

    def finish(self, initial: Assigned | None) -> Result:
        if self.instance.num_customers == 0:
            self.start = self._checked([], [])
        if initial is not None:
            self._take_start(initial)
        if self.instance.num_customers:
            refuse_if_infeasible(self.instance)
            self.control.supervise(self.algorithm.run, self._tell)
        if not self.has_solution():
            assert self.algorithm.latest is not None
            try:
                check(
                    self.instance, *self.algorithm.packing.routes(self.algorithm.latest.successors)
                )
            except SolutionError as fault:
                raise InfeasibleError(
                    f"the search found no plan on the roads that there are; in its best, {fault}"
                ) from None
        if self.algorithm.best is not None and not self.callback_stopped:
            self._tell(self.algorithm.best, is_last=True)
        return self.result(self._stop_reason())

    def _take_start(self, initial: Assigned) -> None:
        stops, sizes = flatten(self.instance, initial.routes)
        vehicles = assign_vehicles(self.instance, *initial)
        self.algorithm.initial = Start(stops, sizes, vehicles)
        used = [at for at, size in enumerate(sizes) if size]
        try:
            routes = [list(map(int, initial.routes[at])) for at in used]
            self.start = self._checked(routes, [vehicles[at] for at in used])
        except SolutionError as fault:
            logger.info("mending the initial routes: %s", fault)

    def _checked(self, routes: list[list[int]], vehicles: list[int]) -> _Plan:
        instance, left_out = self.instance, 0
        if instance.allow_unserved:
            is_due = has_no_prize(instance)
            left_out = int(is_due.sum()) - sum(int(is_due[route].sum()) for route in routes)
        rank = (left_out, len(routes) * (instance.minimize == "vehicles"))
        return _Plan(rank, check(instance, routes, vehicles), routes, vehicles)

    def _stand_in(self, snapshot: Snapshot) -> int:
        """The part of the engine's cost that only makes it serve all that it can."""
        packing = self.algorithm.packing
        if not self.instance.allow_unserved:
            return 0
        left_out = packing.nodes(np.flatnonzero(np.asarray(memoryview(snapshot.successors)) < 0))
        price = round(packing.grid.unserved_cost * packing.grid.cost_scale)
        return price * int(has_no_prize(self.instance)[left_out].sum())

    def _cost(self, steps: int) -> float:
        return plain(steps / self.algorithm.packing.grid.cost_scale)

    def _tell(self, snapshot: Snapshot, is_last: bool = False) -> None:
        plan = cache(partial(self.algorithm.packing.routes, snapshot.successors))
        progress = Progress(
            phase=snapshot.phase,
            iteration=snapshot.iteration,
            elapsed=self.control.elapsed(),
            fraction=snapshot.fraction,
            best_cost=self._cost(snapshot.cost - self._stand_in(snapshot)),
            num_routes=snapshot.routes,
            _plan=plan,
        )
        if self.on_progress is not None and self.on_progress(progress) and not is_last:
            self.callback_stopped = True
            self.control.stop()

    def _stop_reason(self) -> StopReason:
        if self.callback_stopped:
            return "callback"
        algorithm = self.algorithm
        if algorithm.tally.stopped_by is not None:
            return algorithm.tally.stopped_by
        if algorithm.preset.is_optimal and algorithm.best is not None:
            return "target_cost" if algorithm.best.cost <= algorithm.target() else "optimal"
        return "time_limit" if self.control.is_late() else "iterations"

    def has_solution(self) -> bool:
        return self.start is not None or self.algorithm.best is not None

    def result(self, stopped_by: StopReason) -> Result:
        plans = [] if self.start is None else [self.start]
        if self.algorithm.best is not None:
            routes, vehicles = self.algorithm.packing.routes(self.algorithm.best.successors)
            try:
                plans.append(self._checked(routes, vehicles))
            except SolutionError as fault:
                raise RuntimeError(f"a bug in filo2x made an invalid solution: {fault}") from fault
        best = min(plans, key=lambda plan: plan[:2])
        kinds = len(self.instance.vehicles)
        if kinds > 1 and 0 < kinds * len(best.routes) <= _MOST_PAIRINGS:
            other = self._checked(best.routes, cheapest_vehicles(self.instance, best.routes))
            best = min(best, other, key=lambda plan: plan.cost)
        return Result(
            cost=best.cost,
            routes=best.routes,
            vehicles=best.vehicles,
            optimal=self.algorithm.preset.is_optimal,
            stats=self._stats(stopped_by),
            instance=self.instance,
            rounding=self.instance.rounding,
            preset=self.settings.preset,
            solvers=self.settings.solvers,
            workers=self.settings.workers,
            seed=self.settings.seed,
            deterministic=self.settings.deterministic,
            compiled=runtime.COMPILED,
            gil_enabled=runtime.gil_enabled(),
        )

    def _stats(self, stopped_by: StopReason) -> Stats:
        return Stats(
            seconds=self.control.elapsed(),
            phase_seconds=dict(self.control.phase_seconds),
            **asdict(self.algorithm.tally) | {"stopped_by": stopped_by},
            history=[
                HistoryPoint(seconds, iteration, self._cost(steps))
                for seconds, iteration, steps in self.algorithm.history
            ],
        )
