"""This module holds what the fast preset's two strategies, for CVRP and rich problems, share."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.cooling import CoolingParams
from filo2x.engine.common.search import Budget, CoreSearch
from filo2x.model.data.model import Model
from filo2x.search.packing.base import PackedSolution, Packing
from filo2x.search.packing.layout import FlatRoutes, NodeLayout
from filo2x.search.strategies.base import Strategy
from filo2x.search.strategies.cooling import clamp

_MAX_NEIGHBOR_ENTRIES = 18_000_000  # in all neighbour lists together; each takes 12 bytes


@dataclass(frozen=True)
class RoundContext:
    """A `RoundContext` lets a worker continue the whole run's annealing on a subproblem."""

    features: Any  # of the whole problem; the temperatures follow from them
    span: tuple[float, float]  # where the round begins and ends in the run's cooling, from 0 to 1


class FastStrategy(Strategy):
    """A `FastStrategy` is a strategy that also supports the genetic algorithm and decomposition."""

    packing: Packing  # set by `prepare`
    features: Any  # `SisrFeatures` or `RichFeatures`, set by `construct`
    max_routes: int  # the number of routes that the annealing may use

    @abstractmethod
    def resume(self, routes: FlatRoutes, context: RoundContext) -> PackedSolution:
        """Tune the search for one round on a subproblem, and return its `routes` packed.

        A round is one part of the whole run's annealing, which a worker runs on a share of the
        routes. `context` gives the whole problem's features, and the round's part of the cooling. A
        worker calls this in place of `construct`. The routes are not changed.
        """

    @abstractmethod
    def independent_search(
        self, start: vec[i64], budget: Budget, temperature_scale: float, rng: np.random.Generator
    ) -> CoreSearch:
        """Return a search from `start` that runs alone, and exchanges no changes with others.

        It begins at `temperature_scale` times the usual initial temperature.
        """

    def wants_fleet_reduction(self) -> bool:
        """Return whether the genetic algorithm should also try solutions with one route fewer.

        This default always returns False.
        """
        return False

    def fleet_reduction_search(
        self, start: vec[i64], budget: Budget, temperature_scale: float, rng: np.random.Generator
    ) -> CoreSearch | None:
        """Return None, since by default a strategy cannot search with one route fewer.

        An override returns a search that runs alone, and may use one route fewer than `start` has,
        or None if it finds no such solution quickly. That search begins at `temperature_scale`
        times the usual initial temperature.
        """
        return None

    def _layout(self) -> NodeLayout:
        """Number the nodes and build the neighbour lists, with the fast preset's settings."""
        num_neighbors, threads = neighbor_count(self.model), self.settings.solvers
        return NodeLayout(self.model, num_neighbors, threads, self.control.poll, by_address=True)

    def _round_cooling(self, cooling: CoolingParams, context: RoundContext) -> CoolingParams:
        """Return `cooling` limited to the part of the whole run's cooling that one round covers.

        Its `first_batch` is random, so that each round begins its ruins at different stops.
        """
        return replace(cooling, span=context.span, first_batch=self.shared_seed % 2**32)


def anneal(search: CoreSearch, iterations: int, time_fraction: Callable[[], float]) -> None:
    """Run a search by itself in this thread, for at most `iterations` iterations.

    `time_fraction` returns the share of the allowed time that has passed. At 1, the search ends.
    This overwrites the search's `iteration_limit`, and leaves the result in the search.
    """
    search.iteration_limit = iterations
    while not search.is_finished():
        batch = search.generate()
        batch.solver, batch.time_used = 0, time_fraction()
        search.synchronize(batch)


def draw_seed(rng: np.random.Generator) -> int:
    """Return a random seed that fits the engine's 64-bit integers."""
    return int(rng.integers(2**62))


def neighbor_count(model: Model) -> int:
    """Return the length of each stop's neighbour list, from 18 to 100.

    A list should reach past the stop's own route into a few others, so it holds the stops of about
    five routes, and at least 40. Time windows or full vehicles rule out most moves, and so get 100.
    On very large problems the lists are shorter, to bound the memory.
    """
    customers, routes = model.num_customers, max(1.0, model.load_in_vehicles())
    is_tight = model.is_timed or has_full_vehicles(model)
    wanted = 100 if is_tight else clamp(5 * customers / routes, 40, 100)
    return max(18, int(min(wanted, _MAX_NEIGHBOR_ENTRIES / customers)))


def has_full_vehicles(model: Model) -> bool:
    """Return whether vehicles are so full that two routes can seldom swap any two customers.

    The load is spread over the whole fleet, or over the fewest vehicles that can hold it if those
    are asked for. The test is whether two routes are expected to have under 0.5 feasible swaps.
    Only the first load dimension counts. Return False with fewer than two routes, fewer than two
    customers a route, or no demand.
    """
    demands = model.stops.delivery[model.is_customer, 0]
    routes = model.fleet_size
    if model.minimize == "vehicles":
        routes = min(routes, math.ceil(model.load_in_vehicles() - 1e-9))
    route_stops = len(demands) / max(routes, 1)
    if routes < 2 or route_stops < 2 or not demands.any():
        return False
    capacity = max(vehicle_type.capacity[0] for vehicle_type in model.types)
    slack = capacity / float(demands.mean()) - route_stops  # free capacity, in mean demands
    if route_stops**2 * slack >= 0.5:
        return False
    # Two customers with equal demands can always swap, so add the chance of drawing such a pair.
    shares = np.unique_counts(demands).counts / len(demands)
    return route_stops**2 * (slack + float(shares @ shares)) < 0.5
