"""This module holds a route as an array of nodes, with the data that the evaluator caches on it."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import doubled, filled
from filo2x.engine.rich.problem import NONE, RichVehicleType


@final
class RichRoute:
    """A `RichRoute` holds a vehicle type, the nodes that it visits, and their last evaluation.

    Position 0 is the vehicle's start and position `last` is its end. A depot in between is a
    reload, and the part of a route from one depot to the next is a trip. If the vehicle must unload
    before its end, the evaluator puts that depot at position `last`, and the end after it.

    To write a route, call `begin` or `begin_from`, then any of `add`, `extend` and
    `extend_reversed`, then `close`. The evaluator's fields are out of date until
    `Evaluator.evaluate` is called.
    """

    def __init__(self, vehicle: RichVehicleType, num_stops: i64) -> None:
        """Create a blank route for a vehicle type, in a problem that has `num_stops` stops."""
        self.vehicle = vehicle  # the type of the vehicle that drives it
        self.first_depot: i64 = num_stops  # nodes below this number are stops
        # Its index in `RichSolution.routes`, or `NONE` if it is in no solution.
        self.slot: i64 = NONE
        self.nodes = filled(8, 0)  # by position; entries after `last` mean nothing
        self.last: i64 = 0  # the position of the last node

        # The results of `Evaluator.evaluate`.
        self.num_stops: i64 = 0  # depots do not count
        self.unloads: i64 = 0  # 1 if the end follows a final unloading, and else 0
        self.warp = 0.0  # the time warp
        self.cost = 0.0  # without penalties
        self.excess = 0.0  # the weighted sum of its constraint violations; 0 if it is feasible
        self.demand = 0.0  # the sum of its stops' `RichProblem.demand`
        self.residual_capacity = 0.0  # how much more demand fits; `HUGE` if the vehicle may reload

        # Totals that the evaluator keeps for its estimates.
        self.insertion_may_reduce_excess = False  # whether one more stop might lower `excess`
        self.limit_excess = 0.0  # the part of `excess` that is from the vehicle's limits on totals
        # By the distance table if the vehicle has limits, else by the cost table.
        self.distance = 0.0
        self.service = 0.0  # the total service and setup time
        self.driving = 0.0  # the total travel time
        self.duration = 0.0  # from start to end, with waiting and breaks
        # With traffic: what `times.min_duration`, which assumes fixed travel times, is too low by.
        self.duration_error = 0.0
        self.late_cost = 0.0  # the total cost of lateness at soft time windows
        self.workload = 0.0  # the sum of its stops' `RichProblem.workload`
        self.num_parts: i64 = 0  # its parts of split orders, other than first parts
        self.trip_delivery = vec[float]()  # by dimension: the least that any trip delivers
        self.trip_pickup = vec[float]()  # by dimension: the least that any trip picks up
        self.last_delivery: i64 = 0  # with backhauls: the position of the last delivery, or 0
        self.first_pickup: i64 = 0  # with backhauls: the position of the first pickup, or `last`

        # Prefix arrays, by position: they describe the route up to and including the position.
        self.places = vec[i64]()  # the node's place in the tables
        self.arcs = vec[float]()  # the cost table's entry for the arc into the position
        self.cum_arcs = vec[float]()  # the sum of `arcs` so far
        self.travel_times = vec[float]()  # the travel time of the arc into the position
        self.service_times = vec[float]()  # the service and setup time at the position
        self.releases = vec[float]()  # at a depot: when all goods for the next trip are ready
        self.earliest_departure = vec[float]()  # the earliest end of service at the position
        self.cum_duration = vec[float]()  # the travel and service time so far, without waiting
        self.start_late = vec[float]()  # the latest start of the route that is on time up to here
        self.cum_demand = vec[float]()  # the demand so far
        self.on_board = vec[float]()  # the load on leaving, at `position * num_loads + dimension`
        self.open_shipments = vec[i64]()  # how many shipments are on board on leaving
        self.goods_kinds = vec[i64]()  # the kind of goods on the trip that leads here, or `NONE`

        # Suffix arrays, by position: they describe the route from the position on.
        # `Evaluator.fill_suffixes` fills them.
        self.has_suffixes = False  # whether these arrays are up to date
        self.latest_arrival = vec[float]()  # the latest arrival that keeps the rest feasible
        self.latest_on_time = vec[float]()  # the latest arrival that adds no cost of lateness
        self.remaining_time = vec[float]()  # the travel and service time that is left
        # The earliest end of the route that the time windows from here on allow.
        self.earliest_end = vec[float]()
        # The highest load of the trip up to the position, indexed like `on_board`.
        self.peak_before = vec[float]()
        self.peak_after = vec[float]()  # the highest load of the trip from the position on

    def begin(self, vehicle: RichVehicleType) -> None:
        """Empty the route and give it a vehicle type, so that it holds only that type's start."""
        self.vehicle = vehicle
        self.nodes[0] = vehicle.start
        self.last = self.unloads = 0

    def begin_from(self, source: "RichRoute", end: i64) -> None:
        """Start the route anew with the vehicle type of `source` and its nodes before `end`.

        `end` is a position, and is not included. The route has no end node until `close` is called.
        """
        self.begin(source.vehicle)
        self.extend(source, 1, end)

    def add(self, node: i64) -> None:
        """Append a stop or a reload depot. A depot directly after a depot is dropped."""
        last = self.last
        if node < self.first_depot or self.nodes[last] < self.first_depot:
            self._reserve(1)
            self.nodes[last + 1] = node
            self.last = last + 1

    def extend(self, source: "RichRoute", start: i64, end: i64) -> None:
        """Append the nodes of `source` from position `start` up to, but not including, `end`.

        If the first of them is a depot and would directly follow a depot, it is dropped.
        """
        if start < end:
            self.add(source.nodes[start])
            self._reserve(end - start)
            nodes, shift = self.nodes, self.last - start
            for pos in range(start + 1, end):
                nodes[pos + shift] = source.nodes[pos]
            self.last = end - 1 + shift

    def extend_reversed(self, source: "RichRoute", start: i64, end: i64) -> None:
        """Append the nodes of `source` in reverse, from position `end - 1` down to `start`.

        A depot that would directly follow a depot is dropped.
        """
        for pos in range(end - 1, start - 1, -1):
            self.add(source.nodes[pos])

    def close(self) -> None:
        """Finish the route with the vehicle's end node, which replaces any trailing reload."""
        last = self.last
        if last == 0 or self.nodes[last] < self.first_depot:
            last += 1
        self.nodes[last] = self.vehicle.end
        self.last = last

    def insert(self, pos: i64, node: i64) -> None:
        """Insert a node before a position, in a route that already has its end node.

        The route is not evaluated again.
        """
        self._reserve(1)
        nodes = self.nodes
        for shifted in range(self.last, pos - 1, -1):
            nodes[shifted + 1] = nodes[shifted]
        nodes[pos] = node
        self.last += 1

    def _reserve(self, num_extra: i64) -> None:
        """Grow `nodes` until it has space for `num_extra` more nodes and the end depot."""
        while self.last + num_extra + 2 > len(self.nodes):
            self.nodes = doubled(self.nodes)
