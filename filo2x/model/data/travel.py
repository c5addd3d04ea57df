"""Distances, times and costs between the nodes, for the instance and for each `Profile`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from filo2x.model.data.metric import Matrix, Metric, Rounding, Sphere, distances, restricted
from filo2x.model.data.vehicle import Profile
from filo2x.model.parsing import arrays, clock, values
from filo2x.model.parsing.values import Floats, Ints


@dataclass(frozen=True, eq=False)
class Travel:
    """The index arrays of its methods broadcast. An arc with no road is infinitely long."""

    metric: Metric
    rounding: Rounding
    durations: Matrix | None = None
    speed: float | None = None
    speed_factor: float = 1.0
    tolls: Matrix | None = None  # the arcs' costs, where those are not their distances

    @property
    def has_own_time(self) -> bool:
        """Whether time is in a unit of its own, and not in that of the distances."""
        return self.speed is not None or self.durations is not None

    @property
    def matrices(self) -> list[Matrix]:
        tables = (self.metric, self.durations, self.tolls)
        return [table for table in tables if isinstance(table, Matrix)]

    @cached_property
    def has_gaps(self) -> bool:
        return isinstance(self.metric, Matrix) and bool(self.metric.costs.max() == np.inf)

    def distances(self, tails: Ints, heads: Ints) -> Floats:
        return distances(self.metric, self.rounding, tails, heads)

    def times(self, tails: Ints, heads: Ints) -> Floats:
        if self.durations is not None:
            return self.durations.unrounded(tails, heads) / self.speed_factor
        return self.distances(tails, heads) / ((self.speed or 1.0) * self.speed_factor)

    def costs(self, tails: Ints, heads: Ints) -> Floats:
        if self.tolls is None:
            return self.distances(tails, heads)
        return self.tolls.unrounded(tails, heads)

    def take(self, nodes: Ints, taken: dict[Metric, Any]) -> "Travel":
        """Return the travel between some nodes. `taken` keeps shared tables shared."""
        tables: dict[str, Metric | None]
        tables = {"metric": self.metric, "durations": self.durations, "tolls": self.tolls}
        for table in tables.values():
            if table is not None and table not in taken:
                taken[table] = restricted(table, nodes)
        return replace(self, **{name: taken[table] for name, table in tables.items() if table})


class TravelReader:
    """Reads matrices and speeds. A matrix that several profiles share is copied once."""

    def __init__(self, ids: Sequence[str | int], rows: Ints | None, distance_unit: str) -> None:
        self.ids = ids
        self.rows = rows
        self.distance_unit = distance_unit
        self._matrices: dict[int, Matrix] = {}

    def matrix(self, name: str, table: Any) -> Matrix | None:
        if table is not None and id(table) not in self._matrices:
            costs = arrays.square(name, table, self.ids, self.rows)
            self._matrices[id(table)] = Matrix(costs, self.rows)
        return self._matrices.get(id(table))

    def speed(self, speed: float | str | None, metric: Metric) -> float | None:
        if isinstance(speed, str):
            unit = "m" if isinstance(metric, Sphere) else self.distance_unit
            speed = clock.speed_per_minute(speed, unit)
        return None if speed is None else values.real("speed", speed, positive=True)

    def of_profile(self, profile: Profile, usual: Travel) -> Travel:
        metric = self.matrix("the matrix of a profile", profile.matrix) or usual.metric
        travel = replace(
            usual,
            metric=metric,
            speed_factor=usual.speed_factor * profile.speed_factor,
            tolls=self.matrix("the costs of a profile", profile.costs),
        )
        if profile.durations is None and profile.speed is None:
            return travel
        durations = self.matrix("the durations of a profile", profile.durations)
        return replace(travel, durations=durations, speed=self.speed(profile.speed, usual.metric))

    def with_closed_roads(self, travel: Travel) -> Travel:
        """Give no distance to an arc that has no duration or no cost, so that none drives it."""
        nodes = np.arange(len(self.ids))
        for other in (travel.durations, travel.tolls):
            if other is not None and other.costs.max() == np.inf:
                pairs = nodes[:, None], nodes
                lengths = travel.metric.unrounded(*pairs)
                if (is_new := np.isinf(other.unrounded(*pairs)) & np.isfinite(lengths)).any():
                    travel = replace(travel, metric=Matrix(np.where(is_new, np.inf, lengths)))
        return travel
