"""What a preset is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from filo2x.engine.core.rng import Rng
from filo2x.engine.core.search import Budget, Search
from filo2x.engine.core.solution import Solution
from filo2x.model.errors import InfeasibleError
from filo2x.model.instance import Instance, is_timed, label_of
from filo2x.model.notices import some
from filo2x.model.values import Ints
from filo2x.parallel.control import Control
from filo2x.preprocess.packing import Packing
from filo2x.settings import Settings


class Start(NamedTuple):
    """Routes to start from."""

    stops: Ints  # all in a row
    sizes: Ints
    vehicles: Sequence[int] | Ints


class Preset(ABC):
    """One run's way to search. `Algorithm` calls the methods in the order that they stand in."""

    wants_dispatcher_thread: bool
    packing: Packing  # once prepared
    is_optimal = False  # whether the start is proved to be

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
    def construct(self, initial: Start | None) -> Solution:
        """A feasible solution, from the user's routes if there are any."""

    def refinements(self) -> Mapping[str, Callable[[Solution], None]]:
        """The phases that improve the start, by name."""
        return {}

    @abstractmethod
    def search(self, solution: Solution, budget: Budget, number: int) -> Search:
        """One solver's search, from its own copy of the start."""

    def _pack(self, neighbors: int, by_address: bool = False) -> Packing:
        tolerance, threads = self.settings.params.tolerance, self.settings.solvers
        return Packing(self.instance, neighbors, tolerance, threads, self.control.poll, by_address)

    def _no_plan(self, is_proved: bool = False, unserved: Sequence[int] = ()) -> InfeasibleError:
        instance = self.instance
        vehicles, length = instance.max_vehicles, instance.max_route_length
        limits = [f"at most {vehicles} vehicles"] if vehicles else []
        limits += [f"routes no longer than {length}"] if length else []
        limits += ["every stop on time"] if is_timed(instance) else []
        cause = "the search found no plan with " + (" and ".join(limits) or "this fleet")
        if is_proved:
            return InfeasibleError(f"{cause}, and there is none; relax the limit")
        if unserved:
            cause += f" (its best leaves out {some([label_of(instance, n) for n in unserved])})"
        return InfeasibleError(
            f"{cause}; relax the limit, allow more time, or give --allow-unserved"
        )
