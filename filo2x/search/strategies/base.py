"""What a preset is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.common.search import Budget, Search
from filo2x.model.data.model import Model
from filo2x.model.errors import InfeasibleError
from filo2x.model.notices import some
from filo2x.model.parsing.values import Ints
from filo2x.search.packing.base import Packing, Standing
from filo2x.search.packing.layout import FlatPlan
from filo2x.search.settings import Settings
from filo2x.search.threads.control import Control


class Preset(ABC):
    """One run's way to search. `Algorithm` calls the methods in the order that they stand in."""

    wants_dispatcher_thread = False
    is_optimal = False  # whether the start is proved to be

    def __init__(self, model: Model, settings: Settings, control: Control) -> None:
        self.model = model
        self.settings = settings
        self.control = control
        states = np.random.SeedSequence(settings.seed).generate_state(settings.solvers + 2, "u8")
        start_seed, self.shared_seed, *self.own_seeds = (states >> 2).tolist()
        self.rng = Rng(start_seed)

    @abstractmethod
    def prepare(self) -> Packing:
        """Make all that the solvers read."""

    @abstractmethod
    def construct(self, initial: FlatPlan | None) -> Standing:
        """Return a valid plan, from the user's routes if there are any."""

    def refinements(self) -> Mapping[str, Callable[[], Standing]]:
        """Return the phases that improve the start, by name."""
        return {}

    @abstractmethod
    def search(self, start: vec[i64], budget: Budget, number: int) -> Search:
        """Return one solver's search, with its own copy of the start."""


def no_plan(model: Model, is_proved: bool = False, unserved: Ints | None = None) -> InfeasibleError:
    vehicles, length = model.max_vehicles, model.types[0].given.max_route_length
    limits = [f"at most {vehicles} vehicles"] if vehicles else []
    limits += [f"routes no longer than {length}"] if length and len(model.types) == 1 else []
    limits += ["every stop on time"] if model.is_timed else []
    limits += ["the roads that there are"] if any(t.has_gaps for t in model.travels) else []
    cause = "the search found no plan with " + (" and ".join(limits) or "this fleet")
    if is_proved:
        return InfeasibleError(f"{cause}, and there is none; relax the limit")
    if unserved is not None:
        cause += f" (its best leaves out {some(list(map(model.label, unserved.tolist())))})"
    return InfeasibleError(f"{cause}; relax the limit, allow more time, or give `allow_unserved`")
