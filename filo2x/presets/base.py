"""What a preset is, and the construction that both presets share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import numpy as np

from filo2x.engine.core.packed import NO_LIMIT
from filo2x.engine.core.problem import Problem
from filo2x.engine.core.rng import Rng
from filo2x.engine.core.search import Budget, Search
from filo2x.engine.core.solution import Solution
from filo2x.engine.start.repair import Repair
from filo2x.engine.start.savings import Savings
from filo2x.model.errors import InfeasibleError
from filo2x.model.instance import Instance
from filo2x.model.values import Ints
from filo2x.parallel.control import Control
from filo2x.preprocess.packing import Packing
from filo2x.settings import Settings

_REPAIR_PATIENCE = 200_000  # fruitless tries, in a run with no time limit


class Preset(ABC):
    """One run's way to search. `Algorithm` calls the methods in the order that they stand in."""

    wants_dispatcher_thread: bool
    packing: Packing  # once prepared

    def __init__(self, instance: Instance, settings: Settings, control: Control) -> None:
        self.instance = instance
        self.settings = settings
        self.control = control
        states = np.random.SeedSequence(settings.seed).generate_state(settings.solvers + 2, "u8")
        start_seed, self.shared_seed, *self.own_seeds = (states >> 2).tolist()
        self.rng = Rng(start_seed)

    @abstractmethod
    def prepare(self) -> None:
        """Set `packing`, and whatever else all solvers read."""

    @abstractmethod
    def construct(self, initial: tuple[Ints, Ints] | None) -> Solution:
        """A feasible solution, from the user's stops and route sizes if there are any."""

    def refinements(self) -> Mapping[str, Callable[[Solution], None]]:
        """The phases that improve the start, by name."""
        return {}

    @abstractmethod
    def search(self, solution: Solution, budget: Budget, number: int) -> Search:
        """One solver's search, from its own copy of the start."""

    def _pack(self, neighbors: int) -> Packing:
        tolerance, threads = self.settings.params.tolerance, self.settings.solvers
        return Packing(self.instance, neighbors, tolerance, threads, self.control.poll)

    def _feasible_start(self, initial: tuple[Ints, Ints] | None, published: bool) -> Solution:
        control, problem = self.control, Problem(self.packing.packed)
        if initial is not None and len(initial[0]):
            successors = self.packing.successors(*initial)
        else:
            count = self.settings.params.savings_neighbors
            successors = Savings(problem, count, published).run(control.poll)
        solution = Solution(problem, successors)
        patience = _REPAIR_PATIENCE if self.settings.time_limit is None else NO_LIMIT
        if not Repair(solution, self.rng).run(patience, control.poll, control.is_late):
            vehicles, length = self.instance.max_vehicles, self.instance.max_route_length
            limits = [f"at most {vehicles} vehicles"] if vehicles else []
            limits += [f"routes no longer than {length}"] if length else []
            raise InfeasibleError(
                f"the search found no plan with {' and '.join(limits)}; "
                "relax the limit, or allow more time"
            )
        return solution
