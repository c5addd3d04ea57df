"""This module holds the route that is to be scheduled, in the form that is compiled."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i64


@final
class Visits:
    """`Visits` holds a route's nodes, with their times and time windows. The caller fills it.

    Position 0 is the route's start, and position `last` is its end. An array is empty if no node
    has the rule that it describes.
    """

    def __init__(self) -> None:
        # By node. A node's windows are `range(first_window[node], first_window[node + 1])`.
        self.first_window = vec[i64]()
        self.window_early = vec[float]()  # by window: when it opens
        self.window_late = vec[float]()  # by window: when it closes, with any allowed lateness
        self.due_time = vec[float]()  # service in the last window is late after this time
        self.late_cost = vec[float]()  # per unit of time after `due_time`
        self.max_ride = vec[float]()  # a shipment's longest time on board, at both of its stops
        self.pickup = vec[i64]()  # at both stops of such a shipment: the node of its pickup
        self.first_depot: i64 = 0  # the nodes from this number on wait for `releases`

        # By position.
        self.last: i64 = 0
        self.nodes = vec[i64]()
        self.travel_times = vec[float]()  # of the leg into the position, if there is no traffic
        # The time that the whole leg takes in each traffic condition, at
        # `position * num_conditions + condition`.
        self.traffic_times = vec[float]()
        self.service_times = vec[float]()
        self.releases = vec[float]()  # when the goods for the trip from a depot are ready
        # The time warp that stands for too much load during a break on the leg, at
        # `position * num_breaks + break`.
        self.break_overloads = vec[float]()
        # The scheduler writes the earliest departures here, up to the first time warp.
        self.departures = vec[float]()

    def first_open_window(self, node: i64, time: float) -> i64:
        """Return the first window of a node that has not closed by `time`, or else its last."""
        next_node = node + 1
        window, last_window = self.first_window[node], self.first_window[next_node] - 1
        while window < last_window and self.window_late[window] < time:
            window += 1
        return window

    def release_at(self, position: i64) -> float:
        """Return the time before which the visit at a position has no goods to load, or 0."""
        if not len(self.releases) or position == self.last:
            return 0.0
        return self.releases[position] if self.nodes[position] >= self.first_depot else 0.0

    def has_ride_limit(self, node: i64) -> bool:
        """Return whether a node is a stop of a shipment whose time on board is limited."""
        return len(self.max_ride) > 0 and self.max_ride[node] < 1e100

    def ride_end(self, first: i64) -> i64:
        """Return the first position from `first` on after which no limited ride is under way."""
        open_rides: i64 = 0
        for position in range(first, self.last):
            node = self.nodes[position]
            if self.has_ride_limit(node):
                open_rides += 2 * i64(self.pickup[node] == node) - 1
            if open_rides <= 0:
                return position
        return max(first, self.last - 1)
