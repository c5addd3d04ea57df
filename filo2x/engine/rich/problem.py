"""This module holds the data of a rich problem, in the user's units of distance, time and cost.

`filo2x.search.packing.rich` fills one copy for each thread, and sets the fields by their names.

Nodes are numbered in this order: the stops from 0, the depots, and the dummy depot, which is the
start or end of a route that has none. An array is empty if no node has the rule that it describes.
"""

import math
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.common.sphere import great_circle_distance
from filo2x.engine.rich.buffers import Buffers
from filo2x.schedule.shift import Shift

HUGE: Final = 1e200  # means "no limit"; unlike infinity, HUGE - HUGE is 0
# Stands for no node, slot or position.
NONE: Final = -1
COMPUTED: Final = -1  # as a table offset: arcs are computed from coordinates
# As a table offset: there is no such table.
NO_TABLE: Final = -2
_ROUNDER: Final = 6755399441055744.0  # adding and then subtracting this rounds to an integer


@final
class RichVehicleType:
    """A `RichVehicleType` holds the depots, capacity, costs, shift and limits of equal vehicles."""

    def __init__(self, index: i64, shift: Shift, buffers: Buffers) -> None:
        """Create the type at `index` in the fleet, with its `shift` and its arrays from `buffers`.

        All other fields get defaults, for the caller to overwrite.
        """
        self.index: i64 = index  # in `RichProblem.vehicle_types`
        self.num_available: i64 = 0  # how many vehicles of this type there are
        self.start: i64 = 0  # the node at which a route starts
        self.end: i64 = 0  # the node at which a route ends
        self.capacity = buffers.floats("capacity")  # for each load dimension
        # The capacity in the first dimension, which `RichProblem.demand` measures.
        self.max_demand = 0.0
        self.reload_depots = buffers.longs("reload_depots")  # the nodes at which it may reload
        self.max_reloads: i64 = 0  # on one route
        # The nodes at one of which it must leave what it has collected, before its end.
        self.unload_depots = buffers.longs("unload_depots")
        self.unload_table: i64 = COMPUTED  # the table by which the nearest of them is chosen

        # Travel. Each table is an offset in `RichProblem.tables`, and several may be equal.
        self.cost_table: i64 = COMPUTED  # its entries, times `arc_rate`, are the costs of arcs
        self.time_table: i64 = COMPUTED  # its entries, times `time_per_unit`, are travel times
        self.distance_table: i64 = COMPUTED  # used for distance limits and missing arcs
        # The cost table transposed, so that the arcs into one place are adjacent in memory.
        self.transposed_table: i64 = NO_TABLE
        self.has_missing_arcs = False  # whether the distance table has arcs with no road
        self.time_per_unit = 1.0  # the travel time per unit of the time table
        self.has_traffic = False  # whether the next three fields replace the two above
        self.class_table: i64 = NO_TABLE  # its entries are the road classes of the arcs
        self.traffic_tables = buffers.longs("traffic_tables")  # by condition: its time table
        # The time per unit of that table, at `road class * number of conditions + condition`.
        self.traffic_paces = buffers.floats("traffic_paces")
        self.service_offset: i64 = 0  # where its row starts in `RichProblem.service` and `.setup`

        # Costs.
        self.fixed_cost = 0.0  # of a route that has stops
        self.arc_rate = 1.0  # per unit of the cost table
        # An upper bound on how far off its path a route can go per unit of cost, in units of the
        # cost table. It lets an insertion skip far positions; 1e100 turns that off.
        self.detour_per_cost = 1e100
        self.driving_rate = 0.0  # per unit of travel time; 0 if `arc_rate` includes that cost
        self.service_rate = 0.0  # per unit of service time
        self.duration_rate = 0.0  # per unit of route duration
        self.overtime_after = HUGE  # the route duration beyond which time is overtime
        self.overtime_rate = 0.0  # the extra cost per unit of overtime

        # Balance. A route pays weight * (total - threshold) ** 2 for a total above the threshold.
        self.balance_threshold = 0.0  # a duration or a workload, whichever is balanced
        self.duration_weight = 0.0  # the weight if the total is the route's duration
        self.workload_weight = 0.0  # the weight if the total is the route's workload

        # Shift and breaks.
        self.tw_early = 0.0  # the earliest start of a route
        self.tw_late = HUGE  # the latest end of a route
        self.has_duration_terms = False  # whether a cost or a limit depends on the duration
        self.shift = shift  # all of its rules on time, for the scheduler
        self.needs_scheduler = False  # whether the times of all its routes need the `Scheduler`
        self.has_single_break = False  # whether `single_break` can do the work of the `Scheduler`
        self.max_unscheduled_driving = HUGE  # a route that drives for longer needs it in any case
        self.tries_later_windows = shift.tries_later_windows  # a first-fit search changes that one
        self.chooses_start = False  # whether a later start can make a route cheaper or feasible
        # The most that may be on board during a break, at `break * num_loads + dimension`.
        self.break_max_loads = buffers.floats("break_max_loads")
        self.total_break_time = 0.0  # of the breaks that every route takes
        # Whether the estimate for inserting a shipment covers every rule and cost of this type.
        self.has_exact_shipment_estimates = False

        # Limits on a route's totals.
        self.has_limits = False  # whether any of these limits is set
        self.max_distance = HUGE  # in units of the distance table
        self.max_length = HUGE  # of distance plus service time
        self.max_driving = HUGE  # of travel time
        self.max_duration = HUGE  # of the time from start to end, with waiting and breaks
        self.max_stops: i64 = 1 << 40  # reloads do not count


@final
class RichProblem:
    """A `RichProblem` holds the fleet, travel data, rules and penalties, in flat arrays.

    An array has one entry for each node, unless its comment says otherwise. A "cycle" is an array
    that gives each member of a set the next member, and the last member the first. A stop that is
    in no set points to itself.
    """

    def __init__(
        self, stops: i64, depots: i64, fleet: list[RichVehicleType], buffers: Buffers
    ) -> None:
        """Create a problem with these numbers of `stops` and `depots`, and the types `fleet`.

        Its arrays are taken out of `buffers`. All other fields get defaults, for the caller to
        overwrite.
        """
        self.num_stops: i64 = stops  # the number of stops; a shipment has two
        self.dummy_depot: i64 = stops + depots  # a node at distance 0 from all others
        self.vehicle_types = vec[RichVehicleType](fleet)
        self.max_routes: i64 = 0  # over all vehicle types
        self.minimizes_routes = False  # whether fewer routes rank before a lower cost
        # A large number. Adding and then subtracting it rounds a cost, so that sums of costs are
        # exact.
        self.cost_rounder = 0.0
        # Whether the constant-time estimate for inserting a stop covers every rule of the problem.
        self.estimates_are_exact = True

        # Travel. Several nodes may be at one place.
        self.place = buffers.longs("place")  # the node's row and column in the tables
        self.num_places: i64 = 0  # the last place is that of the dummy depot
        # All square tables, end to end; shared by all threads.
        self.tables = buffers.floats("tables")
        self.no_road = HUGE  # the table entry of an arc that has no road
        # The least that a visit adds to a route's arcs; negative if a visit can be a shortcut.
        self.min_detour = 0.0
        self.x = buffers.floats("x")  # the coordinates of each place, if arcs are `COMPUTED`
        self.y = buffers.floats("y")
        self.z = buffers.floats("z")  # only on a sphere
        self.radius = 0.0  # of the sphere, or 0 on a plane
        self.divisor = 1.0  # on a plane, a squared distance is divided by this
        # Distances are rounded to multiples of 1 / this; 0 is no rounding.
        self.steps_per_unit = 0.0
        self.rounding_offset = 0.0  # added before rounding down; if negative, round up instead

        # Loads. Each array has an entry at `node * num_loads + dimension`.
        self.num_loads: i64 = 1  # the number of load dimensions
        self.delivery = buffers.floats("delivery")  # carried from a depot to the node
        self.pickup = buffers.floats("pickup")  # carried from the node to a depot
        # Positive at a shipment's pickup, and negative at its delivery.
        self.shipment_load = buffers.floats("shipment_load")
        # Whether the load is tracked along a route. If not, a route is fullest at its start.
        self.loads_vary = False

        # Split orders. An order that may be split has several stops, its parts. The first is its
        # request, and is served if the order is. `set_units` changes the loads of a part.
        self.next_part = buffers.longs("next_part")  # by stop: a cycle of the parts of one order
        self.order_units = buffers.longs("order_units")  # by stop: the whole units of its order
        self.min_units = buffers.longs("min_units")  # by stop: the fewest units of a part
        # By stop: the fraction of a unit that the first part has besides, and 0 for other parts.
        self.odd_units = buffers.floats("odd_units")
        self.units = self.order_units[:]  # by stop: those it has now; all, while it is unserved
        self.unit_delivery = buffers.floats("unit_delivery")  # of one unit, indexed like `delivery`
        self.unit_pickup = buffers.floats("unit_pickup")
        self.part_cost = 0.0  # of each further part; it is tiny, and only breaks ties

        # Times. Of several time windows, `tw_early` begins the first and `tw_late` ends the last.
        self.is_timed = False  # whether any rule or cost needs the times along a route
        self.has_duration_terms = False  # whether any vehicle type has duration terms
        self.tw_early = buffers.floats("tw_early")  # the earliest start of service
        # The latest start of service, with allowed lateness.
        self.tw_late = buffers.floats("tw_late")
        self.has_several_windows = False  # whether any node has more than one time window
        # A node's windows are `range(first_window[node], first_window[node + 1])`.
        self.first_window = buffers.longs("first_window")
        self.window_early = buffers.floats("window_early")  # by window: when it opens
        self.window_late = buffers.floats("window_late")  # by window: when it closes
        self.due_time = buffers.floats("due_time")  # service that starts after this is late
        self.late_cost = buffers.floats("late_cost")  # per unit of time after `due_time`
        self.min_late_cost = 0.0  # the lowest `late_cost` of the nodes that may be late
        self.service = buffers.floats("service")  # the service time, at `service_offset + node`
        self.setup = buffers.floats("setup")  # the setup time, at `service_offset + node`
        self.site = buffers.longs("site")  # a stop needs no setup after a stop at the same site
        self.release = buffers.floats("release")  # when the stop's goods are ready at the depot
        # A shipment's longest time on board, stored at both of its stops.
        self.max_ride = buffers.floats("max_ride")

        # Compatibility and order.
        self.barred_offset = buffers.longs("barred_offset")  # the node's row in `is_barred`
        # Whether a vehicle type may not serve a node, at `barred_offset[node] + type index`.
        self.is_barred = buffers.flags("is_barred")
        self.partner = buffers.longs("partner")  # the other stop of the node's shipment, or `NONE`
        # A node that stands for the place, if many shipments have an end there; or `NONE`.
        self.shared_end = buffers.longs("shared_end")
        self.order_flags = buffers.longs("order_flags")  # the bits that `evaluator.order` defines
        self.strict_backhauls = False  # whether a trip with a pickup must also have a delivery
        self.call = buffers.longs("call")  # a stop that represents the node's call, or `NONE`
        self.goods_kind = buffers.longs("goods_kind")  # a trip has only one; `NONE` goes with any
        # For goods of some kind that stay aboard at a reload: 1 where they are loaded, -1 unloaded.
        self.kind_change = buffers.longs("kind_change")
        # A cycle of the stops that must share a route, by precedences or because they go together.
        self.next_in_chain = buffers.longs("next_in_chain")
        # By stop: where its entries start in `predecessors`; they end where the next stop's start.
        self.first_predecessor = buffers.longs("first_predecessor")
        # The stops that must come before another, grouped by that other stop.
        self.predecessors = buffers.longs("predecessors")

        # Preferences.
        self.has_preferences = False  # whether the next three arrays are filled
        self.usual_vehicle = buffers.longs("usual_vehicle")  # the index of a vehicle type
        self.change_cost = buffers.floats("change_cost")  # paid if any other type serves the stop
        # The amount by which routes are balanced, unless they are balanced by duration.
        self.workload = buffers.floats("workload")

        # Penalties. They convert violations to one scale, and their sum is a route's excess.
        # By load dimension: per unit of overload.
        self.load_penalty = buffers.floats("load_penalty")
        self.tw_penalty = 1.0  # per unit of time warp, or of time over a limit
        self.distance_penalty = 1.0  # per unit of distance over a limit
        self.violation_penalty = 1.0  # per violation of a yes-or-no rule, such as a skill

        # Requests. A request is a single stop, a shipment or a split order. It has the number of
        # its pickup or its first part.
        # These arrays have an entry for each stop.
        self.request = buffers.longs("request")  # the request that the stop belongs to
        # A cycle of the stops that a shipment or a chain keeps on one route.
        self.next_linked = buffers.longs("next_linked")
        # A cycle of alternative requests, of which a solution serves at most one.
        self.next_in_group = buffers.longs("next_in_group")
        self.prize = buffers.floats("prize")  # the cost of leaving the request unserved
        # How much it counts to leave the request unserved, before any cost; 0 if it is optional.
        # See `filo2x.plan.objective`.
        self.weight = buffers.longs("weight")
        self.max_weight = buffers.longs("max_weight")  # the highest among it and its alternatives
        # Whether no solution can serve the request.
        self.is_unserviceable = buffers.flags("is_unserviceable")
        self.has_optional = False  # whether a result may leave stops unserved

        # Data that guides the moves. Its arrays cover the stops only.
        # Each stop's nearest stops, nearest first, at `stop * num_neighbors + rank`. It is shared
        # by all threads.
        self.neighbors = buffers.ints("neighbors")
        # For each entry of `neighbors`, roughly the cost of that arc; also shared.
        self.proximity = buffers.floats("proximity")
        # A lower bound on the cost of a route that serves only this stop.
        self.min_singleton_cost = buffers.floats("min_singleton_cost")
        self.num_neighbors: i64 = 0  # the length of each stop's neighbour list
        # The first stop at the same address; empty unless many stops share addresses.
        self.address = buffers.ints("address")
        # The factor on the temperature near this stop, which is higher where stops lie far apart.
        self.temperature_scale = buffers.floats("temperature_scale")
        # By node, depots too: the delivery in the first dimension.
        self.demand = buffers.floats("demand")
        # The keys by which requests are sorted for insertion, at `order * num_stops + request`.
        self.sort_keys = buffers.floats("sort_keys")
        # Whether every route that has capacity for its demand is feasible.
        self.only_demand_binds = False
        # Whether a reversed route is usually as good: no time windows and no shipments.
        self.may_reverse = False

    def may_split(self, stop: i64) -> bool:
        """Return whether a stop belongs to an order that may be split."""
        return len(self.next_part) > 0 and self.next_part[stop] != stop

    def is_split(self, stop: i64) -> bool:
        """Return whether a stop has only some of the units of its order."""
        return self.may_split(stop) and self.units[stop] < self.order_units[stop]

    def set_units(self, part: i64, units: i64) -> None:
        """Give a part of an order so many units, and the loads that go with them."""
        self.units[part], amount = units, float(units) + self.odd_units[part]
        first_cell = part * self.num_loads
        for cell in range(first_cell, first_cell + self.num_loads):
            self.delivery[cell] = amount * self.unit_delivery[cell]
            if self.loads_vary:
                self.pickup[cell] = amount * self.unit_pickup[cell]
        self.demand[part] = self.delivery[first_cell]

    def neighbor(self, stop: i64, rank: i64) -> i64:
        """Return the stop at `rank` in a stop's neighbour list. Rank 0 is the nearest."""
        cell = stop * self.num_neighbors + rank
        return i64(self.neighbors[cell])

    def random_neighbor(self, stop: i64, rng: Rng) -> i64:
        """Return a random stop of a stop's neighbour list, or the stop itself if that is empty."""
        return self.neighbor(stop, rng.below(self.num_neighbors)) if self.num_neighbors else stop

    def arc(self, table: i64, tail: i64, head: i64) -> float:
        """Return the entry from place `tail` to place `head` in the table at offset `table`.

        If `table` is `COMPUTED`, return the distance between the places' coordinates.
        """
        if table >= 0:
            cell = table + tail * self.num_places + head
            return self.tables[cell]
        return self._distance(tail, head)

    def arc_into(self, vehicle: RichVehicleType, tail: i64, head: i64) -> float:
        """Return the entry from place `tail` to place `head` in a vehicle type's cost table.

        This reads the transposed table if there is one, which is faster in a loop over many tails.
        """
        if vehicle.transposed_table == NO_TABLE:
            return self.arc(vehicle.cost_table, tail, head)
        return self.arc(vehicle.transposed_table, head, tail)

    def _distance(self, tail: i64, head: i64) -> float:
        """Return the distance between two places, computed from their coordinates.

        `tail` and `head` are the places' indices. The distance is along a great circle on a sphere,
        and Euclidean on a plane. It is rounded by the problem's rule, if there is one. It is 0 to
        or from the last place, which stands for the missing depot of an open route.
        """
        if tail == head or max(tail, head) == self.num_places - 1:
            return 0.0
        dx, dy = self.x[tail] - self.x[head], self.y[tail] - self.y[head]
        if self.radius > 0.0:
            dz = self.z[tail] - self.z[head]
            length = great_circle_distance(self.radius, dx * dx + dy * dy + dz * dz)
        else:
            length = math.sqrt((dx * dx + dy * dy) / self.divisor)
        if self.steps_per_unit == 0.0:
            return length
        length = length * self.steps_per_unit + max(self.rounding_offset, 0.0)
        rounded = (length + _ROUNDER) - _ROUNDER if length < 2e15 else length
        if self.rounding_offset < 0.0:
            return rounded + 1.0 if rounded < length else rounded
        return (rounded - 1.0 if rounded > length else rounded) / self.steps_per_unit

    def earliest_start(self, node: i64, arrival: float) -> float:
        """Return the earliest time from `arrival` on that is in one of a node's time windows.

        If all of the windows have closed by then, return `arrival`.
        """
        if not self.has_several_windows:
            return max(arrival, self.tw_early[node])
        next_node = node + 1
        window, last_window = self.first_window[node], self.first_window[next_node] - 1
        while window < last_window and self.window_late[window] < arrival:
            window += 1
        return max(arrival, self.window_early[window])

    def latest_start(self, node: i64, deadline: float) -> float:
        """Return the latest time up to `deadline` that is in one of a node's time windows.

        If none of the windows has opened by then, return `deadline`.
        """
        if not self.has_several_windows:
            return min(deadline, self.tw_late[node])
        next_node = node + 1
        first_window, window = self.first_window[node], self.first_window[next_node] - 1
        while window > first_window and self.window_early[window] > deadline:
            window -= 1
        return min(deadline, self.window_late[window])
