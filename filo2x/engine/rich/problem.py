"""A problem with rules, in the user's own units. `preprocess.rich` fills one for each thread.

Nodes are the stops from 0, then the depots, and then `nowhere`: the start or the end of a route
that has none. A buffer is empty where no node has its rule.
"""

import math
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.sphere import arc_on_sphere
from filo2x.engine.rich.buffers import Buffers

HUGE: Final = 1e200  # stands for no limit; unlike infinity, it can be subtracted from itself
NONE: Final = -1
COMPUTED: Final = -1  # in place of a table's offset: the arcs follow from coordinates
NO_TABLE: Final = -2
_WHOLE: Final = 6755399441055744.0  # adding this rounds a number to a whole one


@final
class VehicleType:
    def __init__(self, number: i64, given: Buffers) -> None:
        self.number: i64 = number
        self.count: i64 = 0
        self.start: i64 = 0
        self.end: i64 = 0
        self.capacity = given.floats("capacity")
        self.room = 0.0  # in the units of `Problem.size`
        self.reload_depots = given.longs("reload_depots")
        self.max_reloads: i64 = 0
        # Offsets in `Problem.tables`. Several may be one and the same.
        self.cost_table: i64 = COMPUTED
        self.time_table: i64 = COMPUTED
        self.distance_table: i64 = COMPUTED
        self.inward_table: i64 = NO_TABLE  # the cost table transposed, whose rows are cached
        self.has_gaps = False  # whether the distance table has arcs with no road
        self.pace = 1.0  # what an entry of the time table is multiplied by
        self.service_row: i64 = 0  # its offset in `Problem.service` and `Problem.setup`
        # Costs.
        self.fixed_cost = 0.0
        self.arc_rate = 1.0  # for an entry of the cost table
        self.reach = 1e100  # how far off its way a route can go for a unit of cost, at most
        self.driving_rate = 0.0  # unless `arc_rate` includes it
        self.service_rate = 0.0
        self.duration_rate = 0.0
        self.overtime_after = HUGE
        self.overtime_rate = 0.0
        # Balance: a weight on the square of how far a total is above `balanced`.
        self.balanced = 0.0
        self.duration_weight = 0.0
        self.burden_weight = 0.0
        # Times.
        self.opens = 0.0
        self.closes = HUGE
        self.minds_duration = False
        self.breaks = given.longs(
            "breaks"
        )  # each is a node beyond `nowhere`, which has its windows
        self.break_durations = given.floats("break_durations")
        self.break_loads = given.floats("break_loads")  # a row for each break
        self.rest = 0.0  # the sum of the breaks
        # Whether the quick estimate of inserting a shipment covers every rule and cost in force.
        self.has_exact_pairs = False
        # Limits on a route's totals.
        self.has_limits = False
        self.max_distance = HUGE
        self.max_length = HUGE  # of distance and service
        self.max_driving = HUGE
        self.max_duration = HUGE
        self.max_stops: i64 = 1 << 40


@final
class Problem:
    def __init__(self, stops: i64, depots: i64, fleet: list[VehicleType], given: Buffers) -> None:
        self.stops: i64 = stops
        self.nowhere: i64 = stops + depots
        self.vehicles = vec[VehicleType](fleet)
        self.max_routes: i64 = 0
        self.counts_routes = False  # whether fewer routes come before a lower cost
        self.cost_grain = 0.0  # adding this rounds a cost so that sums of costs are exact
        # Whether the evaluator's quick estimate of an insertion covers every rule in force.
        self.estimates_are_exact = True

        # Travel. The tables are shared by all threads.
        self.place = given.longs("place")  # each node's row in them
        self.places: i64 = 0  # the last is that of `nowhere`
        self.tables = given.floats("tables")
        self.no_road = HUGE  # the entry of an arc that has none
        self.least_detour = 0.0  # below 0 if a visit can shorten a route
        self.x = given.floats("x")
        self.y = given.floats("y")
        self.z = given.floats("z")
        self.radius = 0.0  # of a sphere
        self.divisor = 1.0  # of a squared distance on the plane
        self.steps = 0.0  # in a unit of distance, if that is rounded
        self.rounding = 0.0  # what is added before rounding down to a step; below 0 to round up

        # Loads: a row for each node.
        self.loads: i64 = 1
        self.delivery = given.floats("delivery")
        self.pickup = given.floats("pickup")
        self.shipped = given.floats("shipped")  # what a shipment adds at the node
        self.loads_vary = False  # else a route is fullest as it leaves

        # Times. With several windows, `opens` and `closes` are the outermost.
        self.is_timed = False
        self.minds_duration = False
        self.needs_scheduler = False  # as one forward pass does not settle the times
        self.opens = given.floats("opens")
        self.closes = given.floats("closes")  # with all lateness that is allowed
        self.has_several_windows = False
        self.first_window = given.longs(
            "first_window"
        )  # a node's windows end where the next node's begin
        self.window_opens = given.floats("window_opens")
        self.window_closes = given.floats("window_closes")
        self.due = given.floats("due")  # lateness counts from here
        self.late_cost = given.floats("late_cost")
        self.least_late_cost = 0.0
        self.service = given.floats("service")
        self.setup = given.floats("setup")
        self.site = given.longs("site")  # consecutive stops at one site share a setup
        self.release = given.floats("release")
        self.max_ride = given.floats("max_ride")  # at both ends of a shipment

        # Compatibility and order.
        self.need = given.longs(
            "need"
        )  # a stop's offset in `is_barred`, which has an entry for each type
        self.is_barred = given.flags("is_barred")
        self.partner = given.longs("partner")  # the other end of a shipment, or `NONE`
        self.traits = given.longs("traits")  # the bits of `evaluator.order`
        self.strict_backhauls = False
        self.chain = given.longs("chain")  # a ring of the stops that precedences link
        self.first_earlier = given.longs(
            "first_earlier"
        )  # a stop's rows of `earlier`, as for windows
        self.earlier = given.longs("earlier")

        # Preferences, by node.
        self.has_preferences = False
        self.usual_vehicle = given.longs("usual_vehicle")
        self.change_cost = given.floats("change_cost")  # of being served by any other type
        self.burden = given.floats(
            "burden"
        )  # what routes are balanced by, unless that is their duration

        # What the evaluator adds to a route's excess, for a unit beyond each kind of limit.
        self.load_price = given.floats("load_price")
        self.time_price = 1.0
        self.distance_price = 1.0
        self.breach_price = 1.0  # for a rule that is either kept or not

        # Requests. One is a stop, or a shipment, which goes by its pickup.
        self.request = given.longs("request")  # each stop's
        self.tied = given.longs("tied")  # a ring of the stops that leave their route together
        self.rival = given.longs(
            "rival"
        )  # a ring of the requests of which a plan serves at most one
        self.prize = given.floats("prize")  # of a request
        self.weight = given.longs("weight")  # of a request, as in `model.plans.objective`
        self.is_hopeless = given.flags("is_hopeless")  # no plan can serve it
        self.has_optional = False  # whether a result may leave stops out

        # What guides the moves.
        self.neighbors = given.ints(
            "neighbors"
        )  # shared: a row of `degree` stops for each, the nearest first
        self.proximity = given.floats(
            "proximity"
        )  # shared: for each of those, about what its arc costs
        self.least_alone = given.floats(
            "least_alone"
        )  # for each stop, at most what a route of its own costs
        self.degree: i64 = 0
        self.address = given.ints("address")  # the first stop at the same one, where many share it
        self.heat = given.floats(
            "heat"
        )  # by which the temperature is multiplied where stops lie apart
        self.size = given.floats("size")  # how much of a vehicle a stop takes up
        self.orders = given.floats(
            "orders"
        )  # keys to sort requests by: a row of `stops` for each order
        self.only_sizes_bind = False  # whether a route that has room keeps all rules
        self.may_reverse = False  # whether a route seldom suffers from being driven backwards

    def neighbor(self, stop: i64, rank: i64) -> i64:
        at = stop * self.degree + rank
        return i64(self.neighbors[at])

    def arc(self, table: i64, tail: i64, head: i64) -> float:
        """Return a table's entry between two places."""
        if table >= 0:
            at = table + tail * self.places + head
            return self.tables[at]
        return self._distance(tail, head)

    def arc_into(self, vehicle: VehicleType, tail: i64, head: i64) -> float:
        """Return the cost table's entry, for a caller that keeps to one head."""
        if vehicle.inward_table == NO_TABLE:
            return self.arc(vehicle.cost_table, tail, head)
        return self.arc(vehicle.inward_table, head, tail)

    def _distance(self, tail: i64, head: i64) -> float:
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
        whole = (length + _WHOLE) - _WHOLE if length < 2e15 else length
        if self.rounding < 0.0:
            return whole + 1.0 if whole < length else whole
        return (whole - 1.0 if whole > length else whole) / self.steps

    def start_from(self, node: i64, arrival: float) -> float:
        """Return the first moment from `arrival` on at which a node is open, or closed for good."""
        if not self.has_several_windows:
            return max(arrival, self.opens[node])
        after = node + 1
        window, last = self.first_window[node], self.first_window[after] - 1
        while window < last and self.window_closes[window] < arrival:
            window += 1
        return max(arrival, self.window_opens[window])

    def start_by(self, node: i64, deadline: float) -> float:
        """Return the last moment up to `deadline` at which a node is open, or has not yet been."""
        if not self.has_several_windows:
            return min(deadline, self.closes[node])
        after = node + 1
        first, window = self.first_window[node], self.first_window[after] - 1
        while window > first and self.window_opens[window] > deadline:
            window -= 1
        return min(deadline, self.window_closes[window])
