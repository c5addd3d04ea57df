"""`solve` checks the user's arguments, runs the search, and returns its result."""

import os
import time
from collections.abc import Callable, Collection
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from filo2x.input.plans.files import read_stored
from filo2x.input.text import errors_in
from filo2x.model.data.model import Model
from filo2x.model.errors import InfeasibleError, InstanceError
from filo2x.model.instance import Instance, model_of
from filo2x.model.params import Params, Preset
from filo2x.plan.assignment import assign_vehicles
from filo2x.plan.check import Routes, flatten, split
from filo2x.plan.matching import as_initial, as_stored
from filo2x.plan.plan import AnyPlan, Plan
from filo2x.plan.result import Interrupted, Progress, Result
from filo2x.replanning.balance import Measure
from filo2x.replanning.planner import ReplanOptions, plan_day
from filo2x.search.decomposition.pool import executor_size
from filo2x.search.run import Run
from filo2x.search.settings import Settings, require_supported_rules, resolve_settings


def solve(
    instance: Instance,
    *,
    solvers: int | None = None,
    iterations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    preset: Preset | None = None,
    params: Params | None = None,
    initial: Routes | AnyPlan | Result | str | os.PathLike[str] | None = None,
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
    """Search for the best routes of an instance, and return them as a `Result`.

    The search ends at the first limit that it reaches: `iterations`, `time_limit`,
    `no_improvement` or `target_cost`.

    Args:
        instance: the problem, from `read` or `Instance`.
        solvers: the number of threads that share the search. The default is the number of usable
            cores, or fewer for a small instance. It is 1 if Python has a GIL, or if there are
            several `workers`.
        iterations: the limit on the iterations of all solvers together. If there is no time limit
            either, the default depends on the size of the instance.
        time_limit: the limit in seconds from this call, set-up included. A first plan is always
            built, even if that takes longer.
        seed: the seed of all random choices.
        preset: the algorithm: "fast", the default, or "paper", which is FILO2 as published.
        params: the parameters of FILO2. Giving them makes "paper" the default preset.
        initial: a plan to start from: a list of routes, a `Result`, or the path of a plan's file.
            If the plan has ids, its stops are matched by id, and those that the instance lacks are
            dropped. Missing stops are inserted, and overloaded routes are repaired. If the plan is
            feasible, the result is never worse than it.
        deterministic: whether the same seed, number of solvers and iterations must always give the
            same routes. The default is True for the "fast" preset with no time limit.
        no_improvement: stop after this many iterations in a row without a better plan.
        target_cost: stop once a plan costs this much or less.
        on_progress: a function that takes a `Progress`, and may return True to stop the search. It
            is called in this thread: at the first plan, then up to ten times a second, and at the
            end.
        workers: the number of processes that share the search. Each runs `solvers` threads.
        executor: runs the workers' tasks in place of local processes, like the executor of a Dask
            cluster. The default of `workers` is then the executor's size.
        now: the time from which to re-plan `initial`, like "11:30". Whatever that plan has done or
            begun by then is kept with its times, and loaded goods stay on their vehicles.
        stability: a penalty for each stop that moves to another vehicle than it has in `initial`.
            It steers the search, but is not part of the result's cost. True stands for two thirds
            of that plan's mean cost per stop.
        frozen: the routes of `initial` that must stay unchanged, each by its vehicle's name or by
            its number, counted from 1.
        balance: what to make more equal between the routes: "duration", "stops" or "load".

    Raises:
        InstanceError: an argument is wrong.
        InfeasibleError: no plan can keep all the rules, or the search found none that does.
        Interrupted: the user pressed Ctrl-C. It is a `KeyboardInterrupt` whose `result` holds the
            best plan so far, or None if there is none yet.
    """
    if not isinstance(instance, Instance):
        raise InstanceError(f"solve takes an Instance, not {instance!r}; see filo2x.read")
    settings = resolve_settings(
        model_of(instance),
        preset=preset,
        params=params,
        solvers=solvers,
        workers=executor_size(executor) if workers is None and executor is not None else workers,
        seed=seed,
        deterministic=deterministic,
        iterations=iterations,
        time_limit=time_limit,
        no_improvement=no_improvement,
        target_cost=target_cost,
    )
    search = _BudgetedSearch(settings, iterations is None, on_progress, executor)
    options, result = ReplanOptions(now, stability, frozen, balance), None
    previous = _read_initial(instance, initial, options.replans(model_of(instance)), search.is_late)
    try:
        result = plan_day(instance, previous, options, search)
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
class _BudgetedSearch:
    """A `_BudgetedSearch` runs the searches of one call to `solve`, within that call's limits.

    There is usually one search, but balancing the routes takes several.
    """

    settings: Settings  # with the limits of the whole call
    is_budget_default: bool  # whether the user left `iterations` out
    on_progress: Callable[[Progress], bool | None] | None  # the user's callback
    executor: Executor | None  # the user's executor for the workers
    is_stopped: bool = False  # whether the callback or Ctrl-C ended the last search
    is_interrupted: bool = False  # whether Ctrl-C was pressed
    started: float = field(default_factory=time.perf_counter)  # when the time limit began, seconds

    def is_late(self) -> bool:
        """Return whether the call has a time limit, and that limit has passed."""
        limit = self.settings.time_limit
        return limit is not None and time.perf_counter() > self.started + limit

    def __call__(
        self,
        instance: Instance,
        start: AnyPlan | None,
        share: float,
        effort: float,
        seen_as: Callable[[Progress], Progress],
    ) -> Result:
        """Run one search, and return its result, which after Ctrl-C is the best plan so far.

        Args:
            instance: the problem to search, which may be only what remains of the instance's day.
            start: the routes to start from, if any.
            share: the fraction of the call's iterations and time limit that this search may use.
            effort: a further factor on the iterations, unless the user chose their number.
            seen_as: converts its progress into that of the whole day, for the callback.
        """
        settings, callback = self.settings, self.on_progress
        require_supported_rules(settings.preset, model_of(instance))
        scale = share * (effort if self.is_budget_default else 1)
        if settings.iterations is not None and scale != 1:
            settings = replace(settings, iterations=round(scale * settings.iterations))
        if settings.time_limit is not None:
            seconds_left = max(0.0, self.started + settings.time_limit - time.perf_counter())
            settings = replace(settings, time_limit=min(share * settings.time_limit, seconds_left))
        on_progress = None if callback is None else lambda progress: callback(seen_as(progress))
        run = Run(instance, settings, on_progress, self.executor)
        try:
            result = run.execute(start)
        except KeyboardInterrupt:
            if not run.has_solution():
                raise
            self.is_interrupted, result = True, run.result("interrupt")
        self.is_stopped = result.stats.stopped_by in ("callback", "interrupt")
        return result


def _assumptions(model: Model) -> str:
    """Return a note for an `InfeasibleError` on the speed and the unit assumed for a table.

    The note, like " (assumed: distances in km)", names only what a limit depends on. It is "" if
    there is no such thing, or if the instance was not read from a table.
    """
    facts = [model.describe_travel_times()] if model.is_timed else []
    specs = [vehicle_type.spec for vehicle_type in model.types]
    has_distance_limit = any(spec.max_route_length or spec.max_distance for spec in specs)
    if has_distance_limit and model.sheet.distance_unit:
        facts.append(f"distances in {model.sheet.distance_unit}")
    return f" (assumed: {'; '.join(facts)})" if facts and model.sheet.headings else ""


def _read_initial(
    instance: Instance, initial: Any, replans: bool, is_out_of_time: Callable[[], bool]
) -> AnyPlan | None:
    """Return the argument `initial` of `solve` as a plan of this instance, or None if it is None.

    `as_initial` explains the last two arguments.
    """
    if isinstance(initial, Result):
        initial = initial.plan
    if isinstance(initial, Plan):
        return as_initial(as_stored(initial, replans), instance, replans, is_out_of_time)
    if isinstance(initial, str | os.PathLike):
        with errors_in(Path(initial)):
            return as_initial(read_stored(Path(initial)), instance, replans, is_out_of_time)
    if initial is None:
        return None
    model = model_of(instance)
    routes = split(*flatten(model, initial))
    return Plan(instance, routes, assign_vehicles(model, routes, None, is_out_of_time))
