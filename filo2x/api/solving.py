"""`solve`: from the user's arguments to a verified result."""

import os
import time
from collections.abc import Callable, Collection
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from filo2x.input.plans.files import read_stored
from filo2x.input.text import errors_in
from filo2x.model.data.model import Model
from filo2x.model.errors import InfeasibleError, InstanceError
from filo2x.model.instance import Instance, model_of, with_model
from filo2x.model.params import Params, Preset
from filo2x.plan.carry_over import Assigned, Earlier, carried_over, stored
from filo2x.plan.check import Routes
from filo2x.plan.result import Interrupted, Progress, Result, plan_of
from filo2x.replanning.balance import Measure
from filo2x.replanning.planner import Wishes, plan_day
from filo2x.search.decomposition.pool import size_of
from filo2x.search.run import Run
from filo2x.search.settings import Settings, refuse_rules, resolve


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
    now: float | str | None = None,
    stability: float | bool = 0,
    frozen: Collection[str | int] = (),
    balance: Measure | None = None,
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
        now: a time, like "11:30". What `initial` has done or begun by then is kept, with its
            times, and loaded goods stay on their vehicles.
        stability: the price of each stop that changes vehicle from `initial`, which is no part of
            the result's cost. True stands for two thirds of a stop's mean cost.
        frozen: the routes of `initial` that stay as they are, by vehicle or by number from 1.
        balance: what to even out between the routes: "duration", "stops" or "load".

    Raises:
        InstanceError: an argument is wrong.
        InfeasibleError: no plan keeps to the limits, or the search found none.
        Interrupted: on Ctrl-C. It is a `KeyboardInterrupt`, with the best `result` so far.
    """
    if not isinstance(instance, Instance):
        raise InstanceError(f"solve takes an Instance, not {instance!r}; see filo2x.read")
    settings = resolve(
        model_of(instance),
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
    search = _Search(instance, settings, iterations is None, on_progress, executor)
    earlier = _read_start(instance, initial, with_times=now is not None or bool(frozen))
    result = None
    try:
        result = plan_day(instance, earlier, Wishes(now, stability, frozen, balance), search)
    except KeyboardInterrupt:
        search.is_interrupted = True
    except InfeasibleError as error:
        raise InfeasibleError(f"{error}{_assumptions(model_of(instance))}") from None
    if result is None or search.is_interrupted:
        interrupted = Interrupted()
        interrupted.result = result
        raise interrupted
    return result


@dataclass
class _Search:
    """Runs the searches of one call, within its limits."""

    instance: Instance
    settings: Settings
    is_budget_default: bool
    on_progress: Callable[[Progress], bool | None] | None
    executor: Executor | None
    is_stopped: bool = False
    is_interrupted: bool = False

    def __post_init__(self) -> None:
        self.started = time.perf_counter()

    def is_late(self) -> bool:
        limit = self.settings.time_limit
        return limit is not None and time.perf_counter() > self.started + limit

    def __call__(
        self,
        model: Model,
        start: Assigned | None,
        share: float,
        effort: float,
        seen_as: Callable[[Progress], Progress],
    ) -> Result:
        settings, listener = self.settings, self.on_progress
        refuse_rules(settings.preset, model)
        if settings.iterations is not None:
            scale = share * (effort if self.is_budget_default else 1)
            settings = replace(
                settings,
                iterations=settings.iterations
                if scale == 1
                else round(scale * settings.iterations),
            )
        if settings.time_limit is not None:
            left = max(0.0, self.started + settings.time_limit - time.perf_counter())
            settings = replace(settings, time_limit=min(share * settings.time_limit, left))
        own = (
            self.instance if model is model_of(self.instance) else with_model(self.instance, model)
        )
        run = Run(
            own,
            settings,
            listener and (lambda progress: listener(seen_as(progress))),
            self.executor,
        )
        try:
            result = run.finish(start)
        except KeyboardInterrupt:
            if not run.has_solution():
                raise
            self.is_interrupted, result = True, run.result("interrupt")
        self.is_stopped = result.stats.stopped_by in ("callback", "interrupt")
        return result


def _assumptions(model: Model) -> str:
    """Return the speed and the units that a table was read with, where a limit depends on them."""
    has_range = any(own.given.max_route_length or own.given.max_distance for own in model.types)
    unit = model.sheet.distance_unit * has_range
    facts = [model.shown_pace()] * model.is_timed + [f"distances in {unit}"] * bool(unit)
    return f" (assumed: {'; '.join(facts)})" if facts and model.sheet.headings else ""


def _read_start(instance: Instance, initial: Any, with_times: bool) -> Earlier | None:
    if isinstance(initial, Result):
        return carried_over(stored(plan_of(initial), with_times), instance)
    if isinstance(initial, str | os.PathLike):
        with errors_in(Path(initial)):
            return carried_over(read_stored(Path(initial)), instance)
    with suppress(TypeError):  # `flatten` has the message for it
        initial = list(initial)
    return None if initial is None else Earlier(initial)
