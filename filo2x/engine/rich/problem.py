"""This module holds the data of a rich problem, in the user's units of distance, time and cost.

`filo2x.search.packing.rich` fills one copy for each thread, and sets the fields by their names.

Nodes are numbered in this order: the stops from 0, the depots, and the dummy depot, which is the
start or end of a route that has none. An array is empty if no node has the rule that it describes.
"""

import math
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.sphere import arc_on_sphere
from filo2x.engine.rich.buffers import Buffers

HUGE: Final = 1e200  # means "no limit"; unlike infinity, HUGE - HUGE is 0
# Stands for no node, slot or position.
NONE: Final = -1
COMPUTED: Final = -1  # as a table offset: arcs are computed from coordinates
# As a table offset: there is no such table.
NO_TABLE: Final = -2
_ROUNDER: Final = 6755399441055744.0  # adding and then subtracting this rounds to an integer


@final
class VehicleType:
    """A `RichVehicleType` holds the depots, capacity, costs, shift and limits of equal vehicles."""

    def __init__(self, index: i64, buffers: Buffers) -> None:
        self.number: i64 = index  # in `RichProblem.vehicle_types`
        self.count: i64 = 0  # how many vehicles of this type there are
        self.start: i64 = 0  # the node at which a route starts
        self.end: i64 = 0  # the node at which a route ends
        self.capacity = buffers.floats("capacity")  # for each load dimension
        # The capacity in the first dimension, which `RichProblem.demand` measures.
        self.room = 0.0
        self.reload_depots = buffers.longs("reload_depots")  # the nodes at which it may reload
        self.max_reloads: i64 = 0  # on one route

        # Travel. Each table is an offset in `RichProblem.tables`, and several may be equal.
        self.cost_table: i64 = COMPUTED  # its entries, times `arc_rate`, are the costs of arcs
        self.time_table: i64 = COMPUTED  # its entries, times `time_per_unit`, are travel times
        self.distance_table: i64 = COMPUTED  # used for distance limits and missing arcs
        # The cost table transposed, so that the arcs into one place are adjacent in memory.
        self.inward_table: i64 = NO_TABLE
        self.has_gaps = False  # whether the distance table has arcs with no road
        self.pace = 1.0  # the travel time per unit of the time table
        self.service_row: i64 = 0  # where its row starts in `RichProblem.service` and `.setup`

        # Costs.
        self.fixed_cost = 0.0  # of a route that has stops
        self.arc_rate = 1.0  # per unit of the cost table
        # An upper bound on how far off its path a route can go per unit of cost, in units of the
        # cost table. It lets an insertion skip far positions; 1e100 turns that off.
        self.reach = 1e100
        self.driving_rate = 0.0  # per unit of travel time; 0 if `arc_rate` includes that cost
        self.service_rate = 0.0  # per unit of service time
        self.duration_rate = 0.0  # per unit of route duration
        self.overtime_after = HUGE  # the route duration beyond which time is overtime
        self.overtime_rate = 0.0  # the extra cost per unit of overtime

        # Balance. A route pays weight * (total - threshold) ** 2 for a total above the threshold.
        self.balanced = 0.0  # a duration or a workload, whichever is balanced
        self.duration_weight = 0.0  # the weight if the total is the route's duration
        self.burden_weight = 0.0  # the weight if the total is the route's workload

        # Shift and breaks.
        self.opens = 0.0  # the earliest start of a route
        self.closes = HUGE  # the latest end of a route
        self.minds_duration = False  # whether a cost or a limit depends on the duration
        # The breaks in order, each as a node after the dummy depot that holds its time windows.
        self.breaks = buffers.longs("breaks")
        self.break_durations = buffers.floats("break_durations")  # for each break
        # The most that may be on board during a break, at `break * num_loads + dimension`.
        self.break_loads = buffers.floats("break_loads")
        self.rest = 0.0  # the sum of `break_durations`
        # Whether the estimate for inserting a shipment covers every rule and cost of this type.
        self.has_exact_pairs = False

        # Limits on a route's totals.
        self.has_limits = False  # whether any of these limits is set
        self.max_distance = HUGE  # in units of the distance table
        self.max_length = HUGE  # of distance plus service time
        self.max_driving = HUGE  # of travel time
        self.max_duration = HUGE  # of the time from start to end, with waiting and breaks
        self.max_stops: i64 = 1 << 40  # reloads do not count


@final
class Problem:
    """A `RichProblem` holds the fleet, travel data, rules and penalties, in flat arrays.

    An array has one entry for each node, unless its comment says otherwise. A "cycle" is an array
    that gives each member of a set the next member, and the last member the first. A stop that is
    in no set points to itself.
    """

    def __init__(self, stops: i64, depots: i64, fleet: list[VehicleType], buffers: Buffers) -> None:
        self.stops: i64 = stops  # the number of stops; a shipment has two
        self.nowhere: i64 = stops + depots  # a node at distance 0 from all others
        self.vehicles = vec[VehicleType](fleet)
        self.max_routes: i64 = 0  # over all vehicle types
        self.counts_routes = False  # whether fewer routes rank before a lower cost
        # A large number. Adding and then subtracting it rounds a cost, so that sums of costs are
        # exact.
        self.cost_grain = 0.0
        # Whether the constant-time estimate for inserting a stop covers every rule of the problem.
        self.estimates_are_exact = True

        # Travel. Several nodes may be at one place.
        self.place = buffers.longs("place")  # the node's row and column in the tables
        self.places: i64 = 0  # the last place is that of the dummy depot
        # All square tables, end to end; shared by all threads.
        self.tables = buffers.floats("tables")
        self.no_road = HUGE  # the table entry of an arc that has no road
        # The least that a visit adds to a route's arcs; negative if a visit can be a shortcut.
        self.least_detour = 0.0
        self.x = buffers.floats("x")  # the coordinates of each place, if arcs are `COMPUTED`
        self.y = buffers.floats("y")
        self.z = buffers.floats("z")  # only on a sphere
        self.radius = 0.0  # of the sphere, or 0 on a plane
        self.divisor = 1.0  # on a plane, a squared distance is divided by this
        # Distances are rounded to multiples of 1 / this; 0 is no rounding.
        self.steps = 0.0
        self.rounding = 0.0  # added before rounding down; if negative, round up instead

        # Loads. Each array has an entry at `node * num_loads + dimension`.
        self.loads: i64 = 1  # the number of load dimensions
        self.delivery = buffers.floats("delivery")  # carried from a depot to the node
        self.pickup = buffers.floats("pickup")  # carried from the node to a depot
        # Positive at a shipment's pickup, and negative at its delivery.
        self.shipped = buffers.floats("shipped")
        # Whether the load is tracked along a route. If not, a route is fullest at its start.
        self.loads_vary = False

        # Times. Of several time windows, `tw_early` begins the first and `tw_late` ends the last.
        self.is_timed = False  # whether any rule or cost needs the times along a route
        self.minds_duration = False  # whether any vehicle type has duration terms
        self.needs_scheduler = False  # whether exact times need the `Scheduler`
        self.opens = buffers.floats("opens")  # the earliest start of service
        # The latest start of service, with allowed lateness.
        self.closes = buffers.floats("closes")
        self.has_several_windows = False  # whether any node has more than one time window
        # A node's windows are `range(first_window[node], first_window[node + 1])`.
        self.first_window = buffers.longs("first_window")
        self.window_opens = buffers.floats("window_opens")  # by window: when it opens
        self.window_closes = buffers.floats("window_closes")  # by window: when it closes
        self.due = buffers.floats("due")  # service that starts after this is late
        self.late_cost = buffers.floats("late_cost")  # per unit of time after `due_time`
        self.least_late_cost = 0.0  # the lowest `late_cost` of the nodes that may be late
        self.service = buffers.floats("service")  # the service time, at `service_offset + node`
        self.setup = buffers.floats("setup")  # the setup time, at `service_offset + node`
        self.site = buffers.longs("site")  # a stop needs no setup after a stop at the same site
        self.release = buffers.floats("release")  # when the stop's goods are ready at the depot
        # A shipment's longest time on board, stored at both of its stops.
        self.max_ride = buffers.floats("max_ride")

        # Compatibility and order.
        self.need = buffers.longs("need")  # the node's row in `is_barred`
        # Whether a vehicle type may not serve a node, at `barred_offset[node] + type index`.
        self.is_barred = buffers.flags("is_barred")
        self.partner = buffers.longs("partner")  # the other stop of the node's shipment, or `NONE`
        self.traits = buffers.longs("traits")  # the bits that `evaluator.order` defines
        self.strict_backhauls = False  # whether a trip with a pickup must also have a delivery
        # A cycle of the stops that precedences connect.
        self.chain = buffers.longs("chain")
        # By stop: where its entries start in `predecessors`; they end where the next stop's start.
        self.first_earlier = buffers.longs("first_earlier")
        # The stops that must come before another, grouped by that other stop.
        self.earlier = buffers.longs("earlier")

        # Preferences.
        self.has_preferences = False  # whether the next three arrays are filled
        self.usual_vehicle = buffers.longs("usual_vehicle")  # the index of a vehicle type
        self.change_cost = buffers.floats("change_cost")  # paid if any other type serves the stop
        # The amount by which routes are balanced, unless they are balanced by duration.
        self.burden = buffers.floats("burden")

        # Penalties. They convert violations to one scale, and their sum is a route's excess.
        # By load dimension: per unit of overload.
        self.load_price = buffers.floats("load_price")
        self.time_price = 1.0  # per unit of time warp, or of time over a limit
        self.distance_price = 1.0  # per unit of distance over a limit
        self.breach_price = 1.0  # per violation of a yes-or-no rule, such as a skill

        # Requests. A request is a single stop, or a shipment, which has the number of its pickup.
        # These arrays have an entry for each stop.
        self.request = buffers.longs("request")  # the request that the stop belongs to
        # A cycle of the stops that a shipment or precedences keep on one route.
        self.tied = buffers.longs("tied")
        # A cycle of alternative requests, of which a solution serves at most one.
        self.rival = buffers.longs("rival")
        self.prize = buffers.floats("prize")  # the cost of leaving the request unserved
        # How much it counts to leave the request unserved, before any cost; 0 if it is optional.
        # See `filo2x.plan.objective`.
        self.weight = buffers.longs("weight")
        # Whether no solution can serve the request.
        self.is_hopeless = buffers.flags("is_hopeless")
        self.has_optional = False  # whether a result may leave stops unserved

        # Data that guides the moves. Its arrays cover the stops only.
        # Each stop's nearest stops, nearest first, at `stop * num_neighbors + rank`. It is shared
        # by all threads.
        self.neighbors = buffers.ints("neighbors")
        # For each entry of `neighbors`, roughly the cost of that arc; also shared.
        self.proximity = buffers.floats("proximity")
        # A lower bound on the cost of a route that serves only this stop.
        self.least_alone = buffers.floats("least_alone")
        self.degree: i64 = 0  # the length of each stop's neighbour list
        # The first stop at the same address; empty unless many stops share addresses.
        self.address = buffers.ints("address")
        # The factor on the temperature near this stop, which is higher where stops lie far apart.
        self.heat = buffers.floats("heat")
        # By node, depots too: the delivery in the first dimension.
        self.size = buffers.floats("size")
        # The keys by which requests are sorted for insertion, at `order * num_stops + request`.
        self.orders = buffers.floats("orders")
        # Whether every route that has capacity for its demand is feasible.
        self.only_sizes_bind = False
        # Whether a reversed route is usually as good: no time windows and no shipments.
        self.may_reverse = False

    def neighbor(self, stop: i64, rank: i64) -> i64:
        """Return the stop at `rank` in a stop's neighbour list. Rank 0 is the nearest."""
        cell = stop * self.degree + rank
        return i64(self.neighbors[cell])

    def arc(self, table: i64, tail: i64, head: i64) -> float:
        """Return the entry from place `tail` to place `head` in the table at offset `table`.

        If `table` is `COMPUTED`, return the distance between the places' coordinates.
        """
        if table >= 0:
            cell = table + tail * self.places + head
            return self.tables[cell]
        return self._distance(tail, head)

    def arc_into(self, vehicle: VehicleType, tail: i64, head: i64) -> float:
        """Return the entry from place `tail` to place `head` in a vehicle type's cost table.

        This reads the transposed table if there is one, which is faster in a loop over many tails.
        """
        if vehicle.inward_table == NO_TABLE:
            return self.arc(vehicle.cost_table, tail, head)
        return self.arc(vehicle.inward_table, head, tail)

    def _distance(self, tail: i64, head: i64) -> float:
        """Compute the distance between two places from their coordinates, with the problem's
        rounding.
        """
        if tail == head or max(tail, head) == self.places - 1:
            return 0.0
        dx, dy = self.x[tail] - self.x[head], self.y[tail] - self.y[head]
        if self.radius > 0.0:
            dz = self.z[tail] - self.z[head]
            length = arc_on_sphere(self.radius, dx * dx + dy * dy + dz * dz)
        else:
            length = math.sqrt((dx * dx + dy * dy) / self.divisor)
        if self.steps == 0.0:
            return length
        length = length * self.steps + max(self.rounding, 0.0)
        rounded = (length + _ROUNDER) - _ROUNDER if length < 2e15 else length
        if self.rounding < 0.0:
            return rounded + 1.0 if rounded < length else rounded
        return (rounded - 1.0 if rounded > length else rounded) / self.steps

    def start_from(self, node: i64, arrival: float) -> float:
        """Return the earliest time from `arrival` on that is in one of a node's time windows.

        If all of the windows have closed by then, return `arrival`.
        """
        if not self.has_several_windows:
            return max(arrival, self.opens[node])
        next_node = node + 1
        window, last_window = self.first_window[node], self.first_window[next_node] - 1
        while window < last_window and self.window_closes[window] < arrival:
            window += 1
        return max(arrival, self.window_opens[window])

    def start_by(self, node: i64, deadline: float) -> float:
        """Return the latest time up to `deadline` that is in one of a node's time windows.

        If none of the windows has opened by then, return `deadline`.
        """
        if not self.has_several_windows:
            return min(deadline, self.closes[node])
        next_node = node + 1
        first_window, window = self.first_window[node], self.first_window[next_node] - 1
        while window > first_window and self.window_opens[window] > deadline:
            window -= 1
        return min(deadline, self.window_closes[window])
