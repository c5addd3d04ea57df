"""What a worker does in one round."""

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
    preset: type[Fast]
    model: Model
    routes: FlatPlan
    settings: Settings  # with this round's limit and seed
    round: Round


@dataclass(frozen=True)
class Outcome:
    routes: FlatPlan
    objective: Objective  # of the best plan that it saw; comparable only within one part
    tally: Tally
    set_up_seconds: float
    seconds: float


def solve_part(task: Task) -> Outcome:
    """Return where the annealing stands; or, at its end, the best that it saw."""
    control = Control(task.settings.time_limit, has_listener=False)
    preset = task.preset(task.model, task.settings, control)
    algorithm = Algorithm(preset)

    def carry_on() -> None:
        algorithm.packing = preset.prepare()
        algorithm.latest = preset.resume(task.routes, task.round)
        if not control.is_late():
            algorithm.optimize()

    control.supervise(carry_on, lambda _: None)
    assert algorithm.latest is not None
    state, tally = algorithm.latest.state, algorithm.tally
    if algorithm.solvers and task.round.span[1] < 1:
        state = algorithm.solvers[0].search.latest_plan()
    seconds, searching = control.elapsed(), tally.generation_seconds + tally.synchronization_seconds
    routes = algorithm.packing.flat(state)
    return Outcome(routes, algorithm.latest.objective, tally, seconds - searching, seconds)


def warm_up(is_large: bool) -> None:
    """Being called at all imports this package."""
    if is_large:
        import scipy.spatial  # noqa: F401, PLC0415
