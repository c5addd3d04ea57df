"""This module gives the distances, travel times and costs between nodes, for each `Profile`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from filo2x.model.caching import cached_property
from filo2x.model.data.metric import Matrix, Metric, Rounding, Sphere, distances, restricted
from filo2x.model.data.traffic import Traffic
from filo2x.model.data.vehicle import Profile
from filo2x.model.errors import InstanceError
from filo2x.model.parsing import arrays, clock, values
from filo2x.model.parsing.values import Floats, Ints


@dataclass(frozen=True, eq=False)
class Travel:
    """A `Travel` gives the distance, travel time and cost of every arc, for some vehicle types.

    The node arrays `tails` and `heads` of its methods broadcast against each other. An arc with
    no road has an infinite distance.
    """

    metric: Metric  # the unrounded distances
    rounding: Rounding  # how each distance is rounded
    durations: Matrix | None = None  # the travel times, if a table gives them
    speed: float | None = None  # distance per unit of time; with no durations, None means 1
    speed_factor: float = 1.0  # divides every travel time
    cost_matrix: Matrix | None = None  # the costs of the arcs, if they are not the distances
    traffic: Traffic | None = None  # how the travel times change during the day

    @property
    def has_time_unit(self) -> bool:
        """Return whether a speed or durations give time a unit other than that of distance."""
        return self.speed is not None or self.durations is not None

    @property
    def matrices(self) -> list[Matrix]:
        """Return the distances, durations and costs that are matrices, and the traffic's."""
        tables = [self.metric, self.durations, self.cost_matrix]
        tables += self.traffic.matrices if self.traffic else []
        return [table for table in tables if isinstance(table, Matrix)]

    @cached_property
    def has_missing_roads(self) -> bool:
        """Return whether some arc has no road."""
        return isinstance(self.metric, Matrix) and bool(self.metric.costs.max() == np.inf)

    def distances(self, tails: Ints, heads: Ints) -> Floats:
        """Return the rounded distance of each arc."""
        return distances(self.metric, self.rounding, tails, heads)

    def times(self, tails: Ints, heads: Ints) -> Floats:
        """Return the travel time of each arc; with traffic, the least that it can take."""
        if self.traffic is None:
            return self._usual_times(tails, heads)
        least: Floats = np.min(self.traffic_times(tails, heads), axis=0)
        return least

    def traffic_times(self, tails: Ints, heads: Ints) -> list[Floats]:
        """Return for each condition of the traffic the travel time of each arc."""
        assert self.traffic is not None
        return self.traffic.times(self._usual_times(tails, heads), tails, heads, self.speed_factor)

    def _usual_times(self, tails: Ints, heads: Ints) -> Floats:
        """Return the travel time of each arc without traffic, from the durations or the speed.

        With neither, the speed is 1. Every time is divided by `speed_factor`.
        """
        if self.durations is not None:
            return self.durations.unrounded(tails, heads) / self.speed_factor
        return self.distances(tails, heads) / ((self.speed or 1.0) * self.speed_factor)

    def costs(self, tails: Ints, heads: Ints) -> Floats:
        """Return the cost of each arc: its entry in the cost matrix, or else its distance."""
        if self.cost_matrix is None:
            return self.distances(tails, heads)
        return self.cost_matrix.unrounded(tails, heads)

    def take(self, nodes: Ints, cache: dict[Metric, Any]) -> "Travel":
        """Return the travel between `nodes` alone, which are renumbered from 0.

        Each restricted table is stored in `cache`, so that profiles that share a table still do.
        """
        tables = {name: table for name, table in vars(self).items() if isinstance(table, Metric)}
        for table in (*tables.values(), *self.matrices):
            if table not in cache:
                cache[table] = restricted(table, nodes)
        traffic = self.traffic and self.traffic.with_matrices(cache.__getitem__)
        return replace(self, traffic=traffic, **{name: cache[t] for name, t in tables.items()})


class TravelReader:
    """A `TravelReader` checks the matrices and speeds of an instance and of its profiles."""

    def __init__(self, ids: Sequence[str | int], rows: Ints | None, distance_unit: str) -> None:
        """Make a reader for the nodes that have these `ids`.

        `rows` gives each node's row in the matrices, or is None if node i has row i.
        `distance_unit` is the unit of the matrices' distances, or "" if it is unknown.
        """
        self.ids = ids  # each node's id, to match with the labels of a data frame
        self.rows = rows  # each node's row in the matrices, if nodes share locations
        self.distance_unit = distance_unit  # the unit of the distances, or "" if unknown
        self._matrices: dict[int, Matrix] = {}  # those read so far, by the `id()` of the input

    def matrix(self, name: str, table: Any) -> Matrix | None:
        """Return `table` as a checked `Matrix`, or None if it is None. Errors call it `name`.

        The reader caches the result, so a table that is passed several times is copied only once.
        """
        if table is not None and id(table) not in self._matrices:
            costs = arrays.square_matrix(name, table, self.ids, self.rows)
            self._matrices[id(table)] = Matrix(costs, self.rows)
        return self._matrices.get(id(table))

    def speed(self, speed: float | str | None, metric: Metric) -> float | None:
        """Return a checked speed, or None. "40km/h" becomes the metric's distance per minute."""
        if isinstance(speed, str):
            unit = "m" if isinstance(metric, Sphere) else self.distance_unit
            speed = clock.speed_per_minute(speed, unit)
        return None if speed is None else values.checked_real("speed", speed, positive=True)

    def for_profile(self, profile: Profile, default: Travel) -> Travel:
        """Return a profile's travel, taking from `default` whatever the profile does not set.

        The two speed factors are multiplied. A profile's speed or durations replace both the speed
        and the durations of `default`.
        """
        if profile.mode is not None and profile.matrix is None:
            raise InstanceError(f"the mode {profile.mode!r} needs a `map`", argument="map")
        metric = self.matrix("the matrix of a profile", profile.matrix) or default.metric
        factor = default.speed_factor * profile.speed_factor
        costs = self.matrix("the costs of a profile", profile.costs)
        travel = replace(default, metric=metric, speed_factor=factor, cost_matrix=costs)
        if profile.durations is None and profile.speed is None:
            return travel
        durations = self.matrix("the durations of a profile", profile.durations)
        return replace(travel, durations=durations, speed=self.speed(profile.speed, default.metric))

    def with_closed_roads(self, travel: Travel) -> Travel:
        """Return `travel` with an infinite distance on each arc of infinite duration or cost."""
        nodes = np.arange(len(self.ids))
        for table in (travel.durations, travel.cost_matrix, *getattr(travel.traffic, "tables", ())):
            if table is not None and table.costs.max() == np.inf:
                pairs = nodes[:, None], nodes
                lengths = travel.metric.unrounded(*pairs)
                is_closed = np.isinf(table.unrounded(*pairs)) & np.isfinite(lengths)
                if is_closed.any():
                    travel = replace(travel, metric=Matrix(np.where(is_closed, np.inf, lengths)))
        return travel
