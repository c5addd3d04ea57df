"""What the default preset's two engines share."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.cooling import Cooling
from filo2x.engine.common.search import Budget, Search
from filo2x.model.data.model import Model
from filo2x.search.packing.base import Packing, Standing
from filo2x.search.packing.layout import FlatPlan, Layout
from filo2x.search.strategies.base import Preset

_MOST_NEIGHBOR_ENTRIES = 18_000_000  # 12 bytes each


@dataclass(frozen=True)
class Round:
    """What a worker needs, to carry on a part of a run."""

    features: Any  # the whole's, which set the temperatures
    span: tuple[float, float]  # of the whole run's cooling


class Fast(Preset):
    packing: Packing  # once prepared
    features: Any  # once there is a start
    max_routes: int  # that the annealing may use

    @abstractmethod
    def resume(self, part: FlatPlan, round_: Round) -> Standing:
        """Take a part's routes as they are, in place of `construct`."""

    @abstractmethod
    def lone_search(
        self, start: vec[i64], budget: Budget, heat: float, rng: np.random.Generator
    ) -> Search:
        """Return a search of its own, which begins at a share of the first temperature."""

    def may_save_a_vehicle(self) -> bool:
        """Return whether a route fewer could pay, yet the annealing seldom gets there."""
        return False

    def leaner_search(
        self, start: vec[i64], budget: Budget, heat: float, rng: np.random.Generator
    ) -> Search | None:
        """Return a lone search that is held to a route fewer, if a start for it is soon found."""
        return None

    def _layout(self) -> Layout:
        count, threads = neighbor_count(self.model), self.settings.solvers
        return Layout(self.model, count, threads, self.control.poll, by_address=True)

    def _within_round(self, cooling: Cooling, round_: Round) -> Cooling:
        return replace(cooling, span=round_.span, first_batch=self.shared_seed % 2**32)


def neighbor_count(model: Model) -> int:
    """Return enough to reach past a customer's own route into a few others, as memory allows."""
    customers, loads = model.num_customers, max(1.0, model.vehicle_loads())
    wanted = 100 if model.is_timed or is_full(model) else min(max(5 * customers / loads, 40), 100)
    return max(18, int(min(wanted, _MOST_NEIGHBOR_ENTRIES / customers)))


def is_full(model: Model) -> bool:
    """Return whether the fewest vehicles allowed, or sought, are so full that few swaps fit."""
    demands = model.stops.delivery[model.is_customer, 0]
    routes = model.fleet_size
    if model.minimize == "vehicles":
        routes = min(routes, math.ceil(model.vehicle_loads() - 1e-9))
    size = len(demands) / max(routes, 1)
    if routes < 2 or size < 2 or not demands.any():
        return False
    room = max(own.capacity[0] for own in model.types) / float(demands.mean()) - size
    if size**2 * room >= 0.5:
        return False
    shares = np.unique_counts(demands).counts / len(demands)  # equal demands always swap
    return size**2 * (room + float(shares @ shares)) < 0.5
