"""This module defines the interface that all search strategies implement."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.common.search import Budget, CoreSearch
from filo2x.model.data.model import Model
from filo2x.model.errors import InfeasibleError
from filo2x.model.notices import list_briefly
from filo2x.model.parsing.values import Ints
from filo2x.search.packing.base import PackedSolution, Packing
from filo2x.search.packing.layout import FlatRoutes
from filo2x.search.settings import Settings
from filo2x.search.threads.control import RunControl


class Strategy(ABC):
    """A `Strategy` supplies the steps of one run for one engine.

    `Algorithm` calls `prepare`, `construct`, the `refinements`, and then `make_search` once for
    each solver.
    """

    wants_dispatcher_thread = False  # whether the dispatcher should get a thread of its own
    is_optimal = False  # whether the initial solution is proved to be optimal

    def __init__(self, model: Model, settings: Settings, control: RunControl) -> None:
        self.model = model
        self.settings = settings
        self.control = control
        seeds = np.random.SeedSequence(settings.seed).generate_state(settings.solvers + 2, "u8")
        # `shared_seed` is for draws on which all solvers must agree; each also has its own seed.
        initial_seed, self.shared_seed, *self.solver_seeds = (seeds >> 2).tolist()
        self.rng = Rng(initial_seed)  # for building the initial solution

    @abstractmethod
    def prepare(self) -> Packing:
        """Pack the model into the arrays that the engine reads, and return the packing."""

    @abstractmethod
    def construct(self, initial: FlatRoutes | None) -> PackedSolution:
        """Build and return the initial solution, from the user's `initial` routes if given."""

    def refinements(self) -> Mapping[str, Callable[[], PackedSolution]]:
        """Return the phases to run before the core optimisation, in order and by phase name.

        Each is a function that improves the initial solution and returns it. This default has none.
        """
        return {}

    @abstractmethod
    def make_search(self, start: vec[i64], budget: Budget, solver: int) -> CoreSearch:
        """Return a new search for the solver with this index, on its own copy of `start`."""


class SearchGaveUp(InfeasibleError):
    """A strategy raises this if it finds no feasible solution. `Run` makes it a `NoPlanFound`."""

    def __init__(self, message: str, routes: FlatRoutes) -> None:
        super().__init__(message)
        self.routes = routes  # of the best try


def no_plan_error(
    model: Model, best_try: FlatRoutes | None, unserved: Ints | None = None
) -> InfeasibleError:
    """Return the error for a search that found no feasible plan. It names the model's limits.

    `best_try` holds the best routes that were found, and `unserved` the stops that they leave out.
    The error is then a `SearchGaveUp` that carries those routes. If `best_try` is None, it is a
    plain `InfeasibleError`, which says that no plan exists.
    """
    max_vehicles, max_length = model.max_vehicles, model.types[0].spec.max_route_length
    limits = [f"at most {max_vehicles} vehicles"] if max_vehicles else []
    if max_length and len(model.types) == 1:
        limits.append(f"routes no longer than {max_length}")
    if model.is_timed:
        limits.append("every stop on time")
    if any(travel.has_missing_roads for travel in model.travels):
        limits.append("the roads that are available")
    cause = "the search found no plan with " + (" and ".join(limits) or "this fleet")
    if best_try is None:
        return InfeasibleError(f"{cause}, and there is none; relax the limit")
    if unserved is not None:
        cause += f" (its best leaves out {list_briefly(list(map(model.label, unserved.tolist())))})"
    advice = "relax the limit, allow more time, or give `allow_unserved`"
    return SearchGaveUp(f"{cause}; {advice}", best_try)
