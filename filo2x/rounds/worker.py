"""What a worker does in one round."""

from dataclasses import dataclass, replace

import numpy as np

from filo2x.algorithm import Algorithm, Tally
from filo2x.engine.core.problem import Problem
from filo2x.engine.core.search import Budget, Search
from filo2x.engine.core.solution import Solution
from filo2x.engine.fast.search import FastSearch
from filo2x.model.instance import Instance
from filo2x.parallel.control import Control
from filo2x.presets.base import Start
from filo2x.presets.fast import Fast
from filo2x.presets.fast_tuning import Features, tune
from filo2x.settings import Settings


@dataclass(frozen=True)
class Task:
    instance: Instance
    routes: Start
    settings: Settings  # with this round's limit and seed
    features: Features  # of the whole, which set the temperatures
    scales: tuple[float, float]  # the whole's steps in a unit of an arc's cost, and of a plan's
    span: tuple[float, float]  # of the whole run's cooling


@dataclass(frozen=True)
class Outcome:
    routes: Start
    cost: int  # comparable only with those of the same part
    tally: Tally
    set_up_seconds: float
    seconds: float


class _Round(Fast):
    """Carries on from the routes as they are, at the whole run's temperature."""

    def __init__(self, task: Task, control: Control) -> None:
        super().__init__(task.instance, task.settings, control)
        self.task = task

    def construct(self, initial: Start | None) -> Solution:
        task, grid, packed = self.task, self.packing.grid, self.packing.packed
        solution = Solution(Problem(packed), self.packing.successors(*task.routes))
        whole, stretch = task.features, grid.cost_scale / task.scales[1]
        features = replace(
            whole,
            customers=solution.depot,
            routes=max(1, solution.routes),
            arc=whole.arc * stretch,
            first_arc=whole.first_arc * stretch,
            spacing=whole.spacing * grid.scale / task.scales[0],
            spacing_rank=min(whole.spacing_rank, packed.degree - 1),
            mean_demand=max(1.0, float(np.asarray(memoryview(packed.demand)).mean())),
        )
        self.tuning = replace(tune(features), span=task.span)
        return solution

    def search(self, solution: Solution, budget: Budget, number: int) -> Search:
        """The seeds' window starts anywhere: a round may end before it has passed all stops."""
        search = super().search(solution, budget, number)
        assert isinstance(search, FastSearch)
        search.batches = self.shared_seed % 2**32
        return search


def solve_part(task: Task) -> Outcome:
    """Return where the annealing stands; or, at its end, the best that it saw."""
    control = Control(task.settings.time_limit, has_listener=False)
    algorithm = Algorithm(task.instance, task.settings, control)
    algorithm.preset = _Round(task, control)
    control.supervise(algorithm.run, lambda _: None)
    assert algorithm.latest is not None
    successors, cost = algorithm.latest.successors, algorithm.latest.cost
    if algorithm.solvers and task.span[1] < 1:
        solution = algorithm.solvers[0].search.solution
        successors, cost = solution.successors(), solution.cost
    routes = Start(*algorithm.packing.arrays(successors))
    searching = algorithm.tally.generation_seconds + algorithm.tally.synchronization_seconds
    return Outcome(routes, cost, algorithm.tally, control.elapsed() - searching, control.elapsed())


def warm_up(is_large: bool) -> None:
    """Being called at all imports this package."""
    if is_large:
        import scipy.spatial  # noqa: F401, PLC0415
