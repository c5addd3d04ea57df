"""A route as an array of nodes, with room for what the evaluator finds out about it."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import doubled, filled
from filo2x.engine.rich.problem import NONE, VehicleType


@final
class Route:
    """Position 0 is the vehicle's start, and `last` its end. A depot in between is a reload.

    A move writes one with `begin`, then `add`, `copy` or `copy_reversed`, then `close`.
    """

    def __init__(self, vehicle: VehicleType, stops: i64) -> None:
        self.vehicle = vehicle
        self.first_depot: i64 = stops  # nodes from here up are no stops
        self.slot: i64 = NONE  # in its plan
        self.nodes = filled(8, 0)
        self.last: i64 = 0

        # The evaluator's verdict.
        self.stops: i64 = 0
        self.cost = 0.0
        self.excess = 0.0  # how far it is from keeping the rules; 0 if it does
        self.size = 0.0  # the sum of its stops' `Problem.size`
        self.room = 0.0  # the greatest size that it may still take

        # The rest is the evaluator's own. Totals:
        self.is_curable = False  # whether a further stop might lower the excess
        self.over_limits = 0.0
        self.distance = 0.0
        self.service = 0.0
        self.driving = 0.0
        self.duration = 0.0
        self.late_cost = 0.0
        self.burden = 0.0
        self.delivered = vec[float]()  # for each load
        self.collected = vec[float]()
        self.last_delivery: i64 = 0
        self.first_pickup: i64 = 0
        # By position, of the arc that enters it and of the route up to it:
        self.places = vec[i64]()
        self.arcs = vec[float]()
        self.driven = vec[float]()  # the sum of the arcs
        self.drives = vec[float]()
        self.stays = vec[float]()
        self.releases = vec[float]()  # of the goods for the trip that begins here
        self.ready = vec[float]()  # the earliest departure
        self.busy = vec[float]()  # driving and service
        self.leave = vec[float]()  # the latest start of the route that is still on time here
        self.sizes = vec[float]()
        self.aboard = vec[float]()  # on leaving; a row of loads
        self.open_shipments = vec[i64]()
        # By position, of the route from it on. These are valid only once `is_prepared`.
        self.is_prepared = False
        self.latest = vec[float]()  # the latest arrival that keeps the rest on time
        self.punctual = vec[float]()  # the latest arrival that adds no lateness
        self.remaining = vec[float]()  # driving and service
        self.finish = vec[float]()  # the earliest end that the windows allow
        self.peak_before = vec[float]()  # within the trip; rows of loads
        self.peak_after = vec[float]()

    def begin(self, vehicle: VehicleType) -> None:
        self.vehicle = vehicle
        self.nodes[0] = vehicle.start
        self.last = 0

    def add(self, node: i64) -> None:
        """Append a stop or a reload. A reload that would begin an empty trip is dropped."""
        last = self.last
        if node < self.first_depot or self.nodes[last] < self.first_depot:
            self._reserve(1)
            self.nodes[last + 1] = node
            self.last = last + 1

    def copy(self, other: "Route", start: i64, stop: i64) -> None:
        """Append another route's positions from `start` up to, but not including, `stop`."""
        if start < stop:
            self.add(other.nodes[start])
            self._reserve(stop - start)
            nodes, shift = self.nodes, self.last - start
            for at in range(start + 1, stop):
                nodes[at + shift] = other.nodes[at]
            self.last = stop - 1 + shift

    def copy_reversed(self, other: "Route", start: i64, stop: i64) -> None:
        for at in range(stop - 1, start - 1, -1):
            self.add(other.nodes[at])

    def close(self) -> None:
        last = self.last
        if last == 0 or self.nodes[last] < self.first_depot:
            last += 1
        self.nodes[last] = self.vehicle.end
        self.last = last

    def insert(self, at: i64, node: i64) -> None:
        """Put a node before a position of a closed route."""
        self._reserve(1)
        nodes = self.nodes
        for moved in range(self.last, at - 1, -1):
            nodes[moved + 1] = nodes[moved]
        nodes[at] = node
        self.last += 1

    def _reserve(self, more: i64) -> None:
        while self.last + more + 2 > len(self.nodes):
            self.nodes = doubled(self.nodes)
