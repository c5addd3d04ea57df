"""This module holds the code that a worker process runs in one round."""

from dataclasses import dataclass

from filo2x.model.data.model import Model
from filo2x.plan.objective import Objective
from filo2x.search.packing.layout import FlatPlan
from filo2x.search.phases import Algorithm, Tally
from filo2x.search.settings import Settings
from filo2x.search.strategies.fast import Fast, Round
from filo2x.search.threads.control import Control


@dataclass(frozen=True)
class Task:
    """A `SubproblemTask` holds all that a worker needs to anneal one subproblem for one round."""

    preset: type[Fast]  # the class of the whole run's strategy
    model: Model  # of the subproblem
    routes: FlatPlan  # to start from
    settings: Settings  # with this round's limit and seed
    round: Round


@dataclass(frozen=True)
class Outcome:
    """A `SubproblemResult` holds what a worker returns from one round."""

    routes: FlatPlan  # from which the next round continues
    objective: Objective  # of the best solution seen; comparable only within one subproblem
    tally: Tally
    set_up_seconds: float  # the part of `seconds` that was not spent searching
    seconds: float  # of the whole task


def solve_part(task: Task) -> Outcome:
    """Anneal a subproblem for one round, and return its routes and the work done.

    The routes are the annealing's current solution, so that the next round continues from there.
    In the last round, they are the best solution seen.
    """
    control = Control(task.settings.time_limit, has_listener=False)
    strategy = task.preset(task.model, task.settings, control)
    algorithm = Algorithm(strategy)

    def anneal() -> None:
        """Pack the subproblem and its routes, and optimise them if any time is left."""
        algorithm.packing = strategy.prepare()
        algorithm.latest = strategy.resume(task.routes, task.round)
        if not control.is_late():
            algorithm.optimize()

    control.supervise(anneal, lambda _: None)
    assert algorithm.latest is not None
    state, counters = algorithm.latest.state, algorithm.tally
    if algorithm.solvers and task.round.span[1] < 1:
        state = algorithm.solvers[0].search.latest_plan()
    seconds = control.elapsed()
    search_seconds = counters.generation_seconds + counters.synchronization_seconds
    routes = algorithm.packing.flat(state)
    return Outcome(routes, algorithm.latest.objective, counters, seconds - search_seconds, seconds)


def warm_up(needs_scipy: bool) -> None:
    """Make a new worker import filo2x, which unpickling this function does, and scipy if needed."""
    if needs_scipy:
        import scipy.spatial  # noqa: F401, PLC0415
