"""This module holds the code that a worker process runs in one round."""

import os
from dataclasses import dataclass

from filo2x.model.data.model import Model
from filo2x.plan.objective import Objective
from filo2x.search.packing.layout import FlatRoutes
from filo2x.search.phases import Algorithm, SearchCounters
from filo2x.search.settings import Settings
from filo2x.search.strategies.fast import FastStrategy, RoundContext
from filo2x.search.threads.control import RunControl


@dataclass(frozen=True)
class SubproblemTask:
    """A `SubproblemTask` holds all that a worker needs to anneal one subproblem for one round."""

    strategy: type[FastStrategy]  # the class of the whole run's strategy
    model: Model  # of the subproblem
    routes: FlatRoutes  # to start from
    settings: Settings  # with this round's limit and seed
    round: RoundContext
    marker: str | None  # a file on the coordinator's machine; once it is gone, the task is to end
    is_local: bool = False  # whether the worker is known to run on that machine


@dataclass(frozen=True)
class SubproblemResult:
    """A `SubproblemResult` holds what a worker returns from one round."""

    routes: FlatRoutes  # from which the next round continues
    objective: Objective  # of the best solution seen; comparable only within one subproblem
    counters: SearchCounters
    set_up_seconds: float  # the part of `seconds` that was not spent searching
    seconds: float  # of the whole task


def solve_subproblem(task: SubproblemTask) -> SubproblemResult:
    """Anneal a subproblem for one round, and return its routes and the work done.

    The routes are the annealing's current solution, so that the next round continues from there. In
    the last round, they are the best solution seen. The round ends early if the coordinator deletes
    the file `task.marker`, provided that this worker is local or could see it at the start.
    """
    control = RunControl(task.settings.time_limit, has_listener=False)
    strategy = task.strategy(task.model, task.settings, control)
    algorithm = Algorithm(strategy)
    marker = task.marker if task.marker and (task.is_local or os.path.exists(task.marker)) else None

    def anneal() -> None:
        """Pack the subproblem and its routes, and optimise them if any time is left."""
        algorithm.packing = strategy.prepare()
        algorithm.incumbent = strategy.resume(task.routes, task.round)
        if not control.is_past_deadline():
            algorithm.optimize()

    def watch_marker(_: object) -> None:
        """End the annealing once the coordinator has deleted the marker file to ask for that.

        Do nothing if this worker never saw the file, or has not yet packed its routes.
        """
        if marker is not None and algorithm.incumbent is not None and not os.path.exists(marker):
            control.stop()

    control.supervise(anneal, watch_marker)
    assert algorithm.incumbent is not None
    state, counters = algorithm.incumbent.state, algorithm.counters
    if algorithm.solvers and task.round.span[1] < 1:
        state = algorithm.solvers[0].search.current_solution()
    seconds = control.call.elapsed()
    search_seconds = counters.generation_seconds + counters.synchronization_seconds
    routes, objective = algorithm.packing.unpack_routes(state), algorithm.incumbent.objective
    return SubproblemResult(routes, objective, counters, seconds - search_seconds, seconds)


def warm_up(needs_scipy: bool) -> None:
    """Make a new worker process do its imports early: filo2x, and scipy if `needs_scipy`.

    Unpickling this function is what imports filo2x.
    """
    if needs_scipy:
        import scipy.spatial  # noqa: F401, PLC0415
