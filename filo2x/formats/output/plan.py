"""What the writers write."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from filo2x.model.instance import Instance, arc_costs


class Trip(NamedTuple):
    """A route with its running totals."""

    number: int
    stops: list[int]
    loads: list[float]  # delivered up to and including each stop
    distances: list[float]  # driven up to each stop, and lastly back to the depot


@dataclass(frozen=True)
class Plan:
    instance: Instance
    routes: list[list[int]]
    cost: float
    details: Mapping[str, object] = field(default_factory=dict)  # about the run, for JSON

    def trips(self) -> Iterator[Trip]:
        depot = self.instance.depot
        tour = np.array([depot, *(stop for route in self.routes for stop in (*route, depot))])
        legs = arc_costs(self.instance, tour[:-1], tour[1:]).tolist()
        demands = self.instance.demands[tour[1:]].tolist()
        start = 0
        for number, stops in enumerate(self.routes, 1):
            end = start + len(stops)
            loads, distances = accumulate(demands[start:end]), accumulate(legs[start : end + 1])
            yield Trip(number, stops, list(loads), list(distances))
            start = end + 1
