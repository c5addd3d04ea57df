"""This module checks the search's arguments to `solve`, and fills in their defaults."""

import functools
import logging
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import get_args

from filo2x.model.data.model import Model
from filo2x.model.data.rules import rules_in_force
from filo2x.model.errors import InstanceError
from filo2x.model.params import Params, Preset
from filo2x.model.parsing import values
from filo2x.plan.parameters import Move
from filo2x.search import runtime
from filo2x.search.thread_pool import threads_that_fit

PRESETS: tuple[Preset, ...] = ("fast", "paper")
MOVES: tuple[Move, ...] = get_args(Move)
MAX_SOLVERS = 256  # threads in one process
MAX_WORKERS = 4096  # processes
_MIN_WORKER_SECONDS = 5  # a shorter time limit does not repay starting processes
_CUSTOMERS_PER_WORKER = 150  # with a time limit; the default budget needs four times as many

logger = logging.getLogger("filo2x")


@dataclass(frozen=True)
class Settings:
    """`Settings` holds the checked arguments of `solve` that control the search."""

    preset: Preset
    params: Params  # the paper's parameters; the fast preset has the defaults
    without_moves: tuple[Move, ...]  # the moves of the fast preset that are switched off
    solvers: int  # threads, in each worker
    workers: int  # processes
    seed: int
    deterministic: bool  # whether the result must not depend on thread timing
    iterations: int | None  # the user's limit, or the default one; None if only time limits the run
    has_default_iterations: bool  # whether the user chose no number of iterations
    has_iteration_limit: bool  # whether the user gave `iterations` or `no_improvement`
    time_limit: float | None  # seconds
    no_improvement: int | None  # the iterations without a new best that end the run
    target_cost: float | None  # a plan that costs no more than this ends the run

    @property
    def ends_on_convergence(self) -> bool:
        """Return whether the budget is the default one, which a converged search need not use.

        That is so if the user gave none of `time_limit`, `iterations` and `no_improvement`.
        """
        return self.time_limit is None and not self.has_iteration_limit


def resolve_settings(
    model: Model,
    *,
    preset: Preset | None = None,
    params: Params | None = None,
    without_moves: Collection[Move] = (),
    solvers: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    deterministic: bool | None = None,
    iterations: int | None = None,
    time_limit: float | timedelta | None = None,
    no_improvement: int | None = None,
    target_cost: float | None = None,
) -> Settings:
    """Return the settings for these arguments of `solve`, with defaults that suit the model.

    Raise `InstanceError` for an invalid argument, and log a warning for one that has no effect.
    `solvers` counts the threads in each of the `workers` processes. `deterministic` makes the
    result independent of thread timing. The run ends after `iterations`, after `time_limit`
    seconds, after `no_improvement` iterations without a new best, or on reaching `target_cost`.
    Without `iterations` or `time_limit`, a default iteration limit applies. `preset` defaults to
    "paper" if its `params` are given, and else to "fast", which ignores them. A fast run with no
    time limit is deterministic by default. `seed` seeds all random draws.
    """
    if preset is None:
        preset = "fast" if params is None else "paper"
    if preset not in PRESETS:
        raise InstanceError(f"preset must be 'fast' or 'paper', not {preset!r}")
    if params is not None and not isinstance(params, Params):
        raise InstanceError(f"params must be a filo2x.Params, not {params!r}")
    params = params or Params()
    if preset == "fast" and params != Params():
        logger.warning("the fast preset sets its own parameters; those given have no effect")
        params = Params()

    require_supported_rules(preset, model)
    if isinstance(time_limit, timedelta):
        time_limit = time_limit.total_seconds()
    if time_limit is not None:
        time_limit = values.checked_real("time_limit", time_limit)
    if params.coreopt_iterations != Params.coreopt_iterations:
        if iterations not in (None, params.coreopt_iterations):
            raise InstanceError(
                f"iterations is {iterations!r}, but coreopt_iterations is "
                f"{params.coreopt_iterations}; both set the same limit, so give only one",
                argument="iterations",
            )
        iterations = params.coreopt_iterations
    has_default_iterations = iterations is None
    if preset == "fast" and workers is None and useful_workers(model, time_limit, iterations) > 1:
        suggest_workers()
    has_iteration_limit = iterations is not None or no_improvement is not None
    if iterations is None and time_limit is None:
        iterations = params.coreopt_iterations
        if preset == "fast":
            iterations = default_iterations(model.num_customers)
    if deterministic is None:
        deterministic = preset == "fast" and time_limit is None
    elif deterministic and time_limit is not None:
        logger.warning("a run with a time limit follows the clock, so it does not repeat exactly")

    if workers is not None:
        workers = values.checked_int("workers", workers, minimum=1, maximum=MAX_WORKERS)
        if workers > 1 and preset == "paper":
            raise InstanceError("the paper preset runs on threads only; give solvers, not workers")
    if solvers is None and (workers or 1) > 1:
        solvers = 1
    if solvers is None:
        solvers = default_solvers(model, 1 if runtime.gil_enabled() else MAX_SOLVERS)
        if preset == "fast" and not has_iteration_limit and not runtime.gil_enabled():
            # In the genetic algorithm each solver has its own solution, so they cannot conflict.
            solvers = max(solvers, min(4, model.num_customers // 15))
        if solvers > 1:
            solvers = min(solvers, runtime.usable_cores())
    solvers = values.checked_int("solvers", solvers, minimum=1, maximum=MAX_SOLVERS)
    if (fitting := threads_that_fit(solvers)) < solvers:
        logger.warning("the limit on memory leaves room for %d of %d solvers", fitting, solvers)
        solvers = fitting
    if solvers > 1 and runtime.gil_enabled():
        logger.warning("the GIL is on, so %d solvers are no faster than one", solvers)
    uses_service_time = model.counts_service or any(t.has_time_unit for t in model.travels)
    if model.stops.service.any() and not uses_service_time:
        logger.warning("the service time has no effect, with no windows and no limit on a route")
    if not runtime.COMPILED:
        warn_not_compiled()
    if no_improvement is not None:
        no_improvement = values.checked_int("no_improvement", no_improvement, minimum=1)
    if target_cost is not None:
        target_cost = values.checked_real("target_cost", target_cost)
    return Settings(
        preset=preset,
        params=params,
        without_moves=_checked_moves(without_moves, preset),
        solvers=solvers,
        workers=workers or 1,
        seed=values.checked_int("seed", seed, maximum=2**128),
        deterministic=bool(deterministic),
        iterations=None if iterations is None else values.checked_int("iterations", iterations),
        has_default_iterations=has_default_iterations,
        has_iteration_limit=has_iteration_limit,
        time_limit=time_limit,
        no_improvement=no_improvement,
        target_cost=target_cost,
    )


def _checked_moves(moves: object, preset: Preset) -> tuple[Move, ...]:
    """Return the argument `without_moves`, which names one move or several, in a fixed order.

    Raise `InstanceError` for an unknown name, and for any name with the paper preset.
    """
    if moves is None:
        return ()
    names = [moves] if isinstance(moves, str) or not isinstance(moves, Iterable) else list(moves)
    for name in names:
        if not isinstance(name, str) or name not in MOVES:
            cause = f"there is no move {name!r}; the moves are {', '.join(MOVES)}"
            raise InstanceError(cause, argument="without_moves")
    if names and preset == "paper":
        cause = "`without_moves` is for the fast preset; the paper preset has `params`"
        raise InstanceError(cause, argument="without_moves")
    return tuple(move for move in MOVES if move in names)


def require_supported_rules(preset: Preset, model: Model) -> None:
    """Raise `InstanceError` if the paper preset is chosen for anything but a least-cost CVRP."""
    if preset == "paper":
        rules = sorted(rule.value for rule in rules_in_force(model))
        if model.minimize == "vehicles":
            rules.append("minimising the vehicles")
        if rules:
            raise InstanceError(f"the paper preset does not take {' or '.join(rules)}; use fast")


def default_solvers(model: Model, cores: int) -> int:
    """Return the default number of solver threads: one for each of the `cores`, up to 16.

    A small problem gets fewer, about one for every 40 customers and 5 routes, so that the solvers'
    changes seldom conflict.
    """
    routes = math.ceil(model.load_in_vehicles())
    return max(1, min(cores, 16, model.num_customers // 40, max(2, routes // 5)))


def useful_workers(model: Model, time_limit: float | None, iterations: int | None) -> int:
    """Return how many worker processes a run of this size and budget would gain from.

    It is 1 for a `time_limit` under 5 seconds, for a fixed number of iterations, and without the
    GIL, where threads use the cores instead. Otherwise it is about one for every 150 customers with
    a `time_limit`, or 600 without, up to the usable cores or 64.
    """
    is_short = time_limit is not None and time_limit < _MIN_WORKER_SECONDS
    if not runtime.gil_enabled() or iterations is not None or is_short:
        return 1
    per_worker = 4 * _CUSTOMERS_PER_WORKER if time_limit is None else _CUSTOMERS_PER_WORKER
    workers = model.num_customers // per_worker + 1
    return min(workers, runtime.usable_cores(), 64) if workers > 1 else 1


def default_iterations(customers: int) -> int:
    """Return the fast preset's iteration limit for a run that was given no limit.

    It is enough for one annealing of this many `customers`, and on a small problem for the genetic
    algorithm.
    """
    return max(annealing_iterations(customers), min(2400 * max(customers, 60), 360_000))


def annealing_iterations(customers: int) -> int:
    """Return the iterations for one good annealing: 1,500 a customer, fewer beyond 1,000.

    Fewer than 60 `customers` count as 60.
    """
    customers = max(customers, 60)  # even a few customers have deep local optima
    return int(1500 * min(customers, 1000 * math.pow(customers / 1000, 0.4)))


@functools.cache
def warn_not_compiled() -> None:
    """Warn, once in a process, that the engine is not compiled."""
    logger.warning("the engine is not compiled, and runs about 100 times slower; see the README")


@functools.cache
def suggest_workers() -> None:
    """Log, once in a process, that `workers` would use more cores."""
    logger.info("with the GIL, this run uses one core; solve(workers=N) would use more")
