"""The arguments of `solve`, checked, with every default filled in."""

import functools
import logging
import math
from dataclasses import dataclass

from filo2x.model.data.model import Model
from filo2x.model.data.rules import rules_in_force
from filo2x.model.errors import InstanceError
from filo2x.model.params import Params, Preset
from filo2x.model.parsing import values
from filo2x.search import runtime

PRESETS: tuple[Preset, ...] = ("fast", "paper")
MAX_SOLVERS = 256
MAX_WORKERS = 4096
_WORKER_SECONDS = 5  # a shorter run does not repay starting processes
_WORKER_CUSTOMERS = 150  # for each worker; a default budget needs four times as many

logger = logging.getLogger("filo2x")


@dataclass(frozen=True)
class Settings:
    preset: Preset
    params: Params
    solvers: int  # of each worker
    workers: int
    seed: int
    deterministic: bool
    iterations: int | None
    counts_iterations: bool  # whether the user asked for a number of them
    time_limit: float | None
    no_improvement: int | None
    target_cost: float | None

    @property
    def ends_on_convergence(self) -> bool:
        """Whether `iterations` is only the most that a search may need."""
        return self.time_limit is None and not self.counts_iterations


def resolve(
    model: Model,
    *,
    preset: Preset | None = None,
    params: Params | None = None,
    solvers: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    deterministic: bool | None = None,
    iterations: int | None = None,
    time_limit: float | None = None,
    no_improvement: int | None = None,
    target_cost: float | None = None,
) -> Settings:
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

    refuse_rules(preset, model)
    if time_limit is not None:
        time_limit = values.real("time_limit", time_limit)
    if preset == "fast" and workers is None and useful_workers(model, time_limit, iterations) > 1:
        say_once_that_workers_help()
    counts_iterations = iterations is not None or no_improvement is not None
    may_breed = preset == "fast" and not counts_iterations
    if iterations is None and time_limit is None:
        iterations = (
            params.coreopt_iterations
            if preset == "paper"
            else default_iterations(model.num_customers)
        )
    if deterministic is None:
        deterministic = preset == "fast" and time_limit is None
    elif deterministic and time_limit is not None:
        logger.warning("a run with a time limit follows the clock, so it does not repeat exactly")

    if workers is not None:
        workers = values.whole("workers", workers, least=1, most=MAX_WORKERS)
        if workers > 1 and preset == "paper":
            raise InstanceError("the paper preset runs on threads only; give solvers, not workers")
    if solvers is None and (workers or 1) > 1:
        solvers = 1
    if solvers is None:
        solvers = default_solvers(model, 1 if runtime.gil_enabled() else MAX_SOLVERS)
        if may_breed and not runtime.gil_enabled():  # then they need not keep apart
            solvers = max(solvers, min(4, model.num_customers // 15))
        if solvers > 1:
            solvers = min(solvers, runtime.usable_cores())
    solvers = values.whole("solvers", solvers, least=1, most=MAX_SOLVERS)
    if solvers > 1 and runtime.gil_enabled():
        logger.warning("the GIL is on, so %d solvers are no faster than one", solvers)
    if (
        model.stops.service.any()
        and not model.is_timed
        and not any(
            own.given.max_route_length or own.given.cost_per_service_time or own.travel.has_own_time
            for own in model.types
        )
    ):
        logger.warning("the service time has no effect, with no windows and no limit on a route")
    if not runtime.COMPILED:
        say_once_that_it_is_slow()
    if no_improvement is not None:
        no_improvement = values.whole("no_improvement", no_improvement, least=1)
    return Settings(
        preset=preset,
        params=params,
        solvers=solvers,
        workers=workers or 1,
        seed=values.whole("seed", seed, most=2**128),
        deterministic=bool(deterministic),
        iterations=None if iterations is None else values.whole("iterations", iterations),
        counts_iterations=counts_iterations,
        time_limit=time_limit,
        no_improvement=no_improvement,
        target_cost=None if target_cost is None else values.real("target_cost", target_cost),
    )


def refuse_rules(preset: Preset, model: Model) -> None:
    if preset == "paper":
        rules = sorted(rule.value for rule in rules_in_force(model))
        if model.minimize == "vehicles":
            rules.append("minimising the vehicles")
        if rules:
            raise InstanceError(f"the paper preset does not take {' or '.join(rules)}; use fast")


def default_solvers(model: Model, cores: int) -> int:
    """One for each core, as far as they have customers and routes enough to keep apart."""
    routes = math.ceil(model.vehicle_loads())
    return max(1, min(cores, 16, model.num_customers // 40, max(2, routes // 5)))


def useful_workers(model: Model, time_limit: float | None, iterations: int | None) -> int:
    """The processes that would make a run better. Threads serve instead where there is no GIL."""
    if not runtime.gil_enabled() or iterations is not None:
        return 1
    if time_limit is None:
        workers = model.num_customers // (4 * _WORKER_CUSTOMERS) + 1
    else:
        workers = (model.num_customers // _WORKER_CUSTOMERS + 1) * (time_limit >= _WORKER_SECONDS)
    return min(workers, runtime.usable_cores(), 64) if workers > 1 else 1


def default_iterations(customers: int) -> int:
    """The fast preset's most iterations when no limit is given. A small problem may breed."""
    return max(annealing_iterations(customers), min(2400 * max(customers, 60), 360_000))


def annealing_iterations(customers: int) -> int:
    """Enough for one good annealing."""
    customers = max(customers, 60)  # a few customers still have deep local optima
    return int(1500 * min(customers, 1000 * math.pow(customers / 1000, 0.4)))


@functools.cache
def say_once_that_it_is_slow() -> None:
    logger.warning("the engine is not compiled, and runs about 100 times slower; see the README")


@functools.cache
def say_once_that_workers_help() -> None:
    logger.info("with the GIL, this run uses one core; solve(workers=N) would use more")
