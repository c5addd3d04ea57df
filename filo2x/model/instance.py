"""This module defines `Instance`, the problem as users state it."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from filo2x.model.building import StatedInput, build
from filo2x.model.constraints.shipments import Shipment
from filo2x.model.data.drivers_hours import DriversHours
from filo2x.model.data.metric import Metric, Rounding
from filo2x.model.data.model import Backhauls, Minimize, Model
from filo2x.model.data.sheet import Sheet
from filo2x.model.data.traffic import Period
from filo2x.model.data.travel import Travel
from filo2x.model.data.vehicle import (
    Capacity,
    Duration,
    Durations,
    Moment,
    PerNode,
    Vehicle,
    Windows,
)
from filo2x.model.parsing import values
from filo2x.model.parsing.frames import Frame, is_frame
from filo2x.model.parsing.values import Array, Floats, NumberTable, Vector, int_if_whole


class Instance:
    """An `Instance` is a vehicle routing problem. It is immutable, and copies the arrays it gets.

    A node is a depot or a stop, and its position is its index in the input, from 0. An argument
    that names a node takes its position as an int, or its id as a string. An int that is one node's
    position and another's id is refused. `Problem` states the same rules with an object per stop.

    Give `coords`, `latlon` or `matrix`; and if there are loads, `capacity` or `vehicles`. The cost
    of an arc comes from `matrix` if there is one, and else from the coordinates. Times are numbers
    in any one unit. If any is a text like "08:00" or "8h", a `datetime`, a `time` or a `timedelta`,
    that unit is minutes, which count from midnight of the earliest date.

    Args:
        coords: The (x, y) of each node. Costs are then Euclidean distances.
        latlon: The (latitude, longitude) of each node, in degrees. Costs are then great-circle
            distances, in metres.
        matrix: The cost from each node (row) to each node (column). None, infinity or a negative
            number means that there is no road. The diagonal is ignored, unless there are
            `locations`. The labels of a data frame are matched with `ids`.
        demands: The load to deliver to each node, with 0 for a depot. For several kinds of load,
            give a column for each, or a mapping like `{"kg": [...], "pallets": [...]}`.
        capacity: The most that each vehicle can carry, with a number for each kind of load.
        depot: The node that is the depot, or a list of such nodes. By default the depots are the
            nodes where the `vehicles` start, or else node 0.
        rounding: How the cost of each arc is rounded: "exact" (not at all; the default), "nearest"
            or "up" (to a whole number), or "dimacs" (down to a tenth).
        max_route_length: The limit on the sum of a route's arc costs and service times. With
            service times and `speed` or `durations`, give `max_distance` or `max_route_duration`.
        max_distance: The limit on the distance that a route drives, such as "120km".
        distance_unit: The unit of `matrix` or `coords`: "m", "km" or "mi". By default it is the
            one in a `speed` like "40km/h"; or metres, if `latlon` shows that `matrix` is in those.
        service_time: The time spent at a stop: one duration for all stops, or one for each node.
            A depot's is the time that it takes to load there.
        max_vehicles: The limit on the number of routes.
        vehicle_cost: A fixed cost that is added for each route.
        ids: Your own name for each node, for messages and output files. By default it is the
            node's position.
        name: The name of the instance.
        vehicles: The fleet, in place of `capacity` and `vehicle_cost`: a list of `Vehicle`s, or a
            data frame with the columns of a table of vehicles, as `read` takes for `fleet`.
        open_routes: Whether routes end at their last stop. It does not apply to a vehicle that has
            an `end`.
        time_windows: For each node, the earliest and the latest start of service, such as
            `("08:00", "12:00")`; a list of such pairs; or None for any time. A depot's are its
            opening hours: routes start, reload and end there only within them.
        durations: The travel time from each node to each node, in the form of `matrix`.
        speed: The speed, in place of `durations`: a distance per unit of time, or a text like
            "40km/h". With neither of the two, an arc's travel time equals its cost.
        max_route_duration: The limit on the time from a route's start to its end, with driving,
            service, waiting and breaks. A route may start later to avoid waiting.
        skills: For each node, the names of the skills that its vehicle must have, or None.
        prizes: For each node, the cost of leaving it unserved. None or infinity makes the stop
            required, as all stops are by default.
        allow_unserved: Whether to leave out required stops that cannot be served, instead of
            raising `InfeasibleError`.
        minimize: The objective. "cost" is the total cost. "vehicles" is the fewest routes, and
            then the lowest cost. "duration" charges for the routes' duration in place of their
            distance.
        pickups: The load to collect at each node and take to a depot, in the form of `demands`.
        backhauls: The order of `pickups` and deliveries on a trip. "mixed" allows any order.
            "last" puts all pickups after all deliveries. "strict" does so too, and also forbids a
            trip that has only pickups.
        shipments: A list of `Shipment`s, which are loads that go from one stop to another.
        release_times: For each node, the time from which its goods can be loaded at a depot.
        setup_time: A further time at a stop, in the form of `service_time`. It is spent only once
            for consecutive stops at one place, as for parking.
        late_cost: The cost per unit of time by which service starts after a stop's last window, as
            a number or a text like "30/h". It makes the time windows soft. Give one value for all
            stops, or one for each node, where None keeps that node's windows hard.
        max_lateness: The limit on the lateness at a stop that has a `late_cost`: one value for all
            stops, or a number for each node.
        allowed_vehicles: For each node, the vehicles that may serve it, each by its name or by its
            index in `vehicles`. None allows all vehicles.
        priorities: For each node, a whole number from 0 to 1,000. The plan serves the highest sum
            of priorities that it can, and then the most stops. This turns on `allow_unserved`.
        alternatives: A list of groups of stops. Exactly one stop of each group is served; or at
            most one, if all stops of the group have prizes. To serve none then costs the highest.
        precedences: A list of sequences of stops. The stops of a sequence that are served must be
            on one route, in that order. Other stops may come between them.
        first_stops: The stops that must each be the first of their route.
        last_stops: The stops that must each be the last of their route.
        locations: For each node, its row and column in the matrices. With it, several nodes can
            share a row, and the diagonal is the cost between two nodes that do.
        buffer: A safety margin: each service must start this long before its time window closes.
            In a window that is shorter than the buffer, service must start as the window opens.
            Where a `late_cost` allows lateness, the margin is kept before the latest allowed start.
        speed_factor: A number by which all travel times are divided. To allow for traffic, 0.8
            makes every journey take 25% longer.
        status: For each node, None or "open" if it is to be planned. "done" and "failed" mean that
            the stop has been visited, and "cancelled" leaves it out.
        traffic: The times at which driving is slower or faster: a list of `Period`s, or a text like
            "07:00-09:30=0.6,16:00-18:30=0.7", which gives shares of the usual speed.
        road_classes: A whole number for each arc, in the form of `matrix`, for the `Period`s that
            have a `road_class`.
        drivers_hours: The rule on driving and breaks for each vehicle that has none of its own, as
            for `Vehicle`.
        together: For each node, a value such as its customer, or None. The stops that have one
            value are served by one vehicle. Those at one place are also served one after the other,
            if their windows overlap.
        apart: For each node, the kind of its goods, such as "food", or None. A trip never carries
            two different kinds.
        split: Whether an order may be shared between routes, or between the trips of a route: one
            value for all stops, or one for each node. It is split only where it must be, or where
            that costs less. It is served whole or not at all, and each visit takes its full
            service time. Parts are whole units of the order's smallest load that is a whole number,
            if possible not a weight or volume; other loads go in proportion. A stop that a
            shipment, a precedence, `together` or alternatives tie to another is never split.
        min_part: The fewest of those units that a part may have: one number for all stops, or one
            for each node.

    Attributes:
        coords: The coordinates, as a read-only array, or None.
        latlon: The latitudes and longitudes, as a read-only array, or None.
        matrix: The matrix, as a read-only array with infinity where there is no road, or None.
        demands: The demands, as a read-only array. Several kinds of load have a column each.
        depot: The position of the first depot.
        depots: The positions of all nodes where vehicles start, end or reload, or that `depot`
            names.
        rounding: The rounding of the arc costs.
        ids: The id of each node.
        name: The name of the instance.
        vehicles: The vehicle types, with their depots as positions. A `Vehicle` that can start
            from several depots appears once for each.
        time_windows: For each node, when its first time window opens and its last one closes; or
            None if there are no time windows.
        durations: The travel times, as a read-only array, or None.
        speed: The speed as a distance per unit of time, or None.
        prizes: The prize of each node, with infinity for a required stop, or None.
        minimize: The objective.

    Raises:
        InstanceError: An argument is wrong, or two arguments contradict each other.
    """

    coords: Floats | None
    latlon: Floats | None
    matrix: Floats | None
    demands: Floats
    depot: int
    depots: tuple[int, ...]
    rounding: Rounding
    ids: Sequence[str | int]
    name: str
    vehicles: tuple[Vehicle, ...]
    time_windows: Floats | None
    durations: Floats | None
    speed: float | None
    prizes: Floats | None
    minimize: Minimize
    _model: Model  # the checked data, which the rest of the package works with
    _travel: Travel  # the travel of a vehicle that has no profile
    _stated: StatedInput  # what the model holds only in a changed form

    def __init__(
        self,
        *,
        coords: NumberTable | None = None,
        latlon: NumberTable | None = None,
        matrix: NumberTable | Frame | None = None,
        demands: Vector | NumberTable | Mapping[str, Vector] | Frame | None = None,
        capacity: Capacity | None = None,
        depot: int | str | Sequence[int | str] | None = None,
        rounding: Rounding | None = None,
        max_route_length: float | str | None = None,
        max_distance: float | str | None = None,
        distance_unit: Literal["m", "km", "mi"] | None = None,
        service_time: Durations = 0,
        max_vehicles: int | None = None,
        vehicle_cost: float = 0,
        ids: Sequence[str | int] | Array | None = None,
        name: str = "",
        vehicles: Sequence[Vehicle] | Frame | None = None,
        open_routes: bool = False,
        time_windows: Sequence[Windows] | Array | None = None,
        durations: NumberTable | Frame | None = None,
        speed: float | str | None = None,
        max_route_duration: Duration | None = None,
        skills: Sequence[Collection[str] | None] | None = None,
        prizes: Sequence[float | None] | Array | None = None,
        allow_unserved: bool = False,
        minimize: Minimize = "cost",
        pickups: Vector | NumberTable | Mapping[str, Vector] | Frame | None = None,
        backhauls: Backhauls = "mixed",
        shipments: Sequence[Shipment] | None = None,
        release_times: Sequence[Moment] | Array | None = None,
        setup_time: Durations = 0,
        late_cost: float | str | Sequence[float | str | None] | Array | None = None,
        max_lateness: Durations | None = None,
        allowed_vehicles: Sequence[Collection[int | str] | str | None] | None = None,
        priorities: PerNode | None = None,
        alternatives: Sequence[Collection[int | str]] | None = None,
        precedences: Sequence[Sequence[int | str]] | None = None,
        first_stops: Collection[int | str] | None = None,
        last_stops: Collection[int | str] | None = None,
        locations: Sequence[int] | Array | None = None,
        buffer: Duration = 0,
        speed_factor: float = 1,
        status: Sequence[str | None] | None = None,
        traffic: str | Sequence[Period] | None = None,
        road_classes: NumberTable | Frame | None = None,
        drivers_hours: DriversHours | str | None = None,
        together: Sequence[str | int | None] | Array | None = None,
        apart: Sequence[str | int | None] | Array | None = None,
        split: bool | Sequence[bool | None] | Array = False,
        min_part: float | PerNode | None = None,
    ) -> None:
        arguments = {name: value for name, value in locals().items() if name != "self"}
        if is_frame(vehicles):
            from filo2x.input.fleet_frame import read_fleet_frame  # noqa: PLC0415 (a higher layer)

            arguments["vehicles"] = read_fleet_frame(vehicles, arguments)
        # `assemble` leaves its three further inputs in `_read` before it calls this method.
        self.__setstate__(build(arguments, *vars(self).pop("_read", (None, Sheet(), True))))

    @classmethod
    def from_vrplib(
        cls, data: Mapping[str, object], *, rounding: Rounding | None = None
    ) -> "Instance":
        """Return the instance for a dictionary from `vrplib.read_instance`.

        Args:
            data: The dictionary that the `vrplib` package returns.
            rounding: How each arc cost is rounded, as for `Instance`. By default it is chosen
                from the data, as when a VRPLIB file is read.
        """
        from filo2x.input.vrplib.dictionary import from_dict  # noqa: PLC0415 (it imports the model)

        return assemble(**from_dict(data, rounding))

    @property
    def num_customers(self) -> int:
        """Return the number of nodes that are not depots."""
        return self._model.num_customers

    def distance(self, tail: int, head: int) -> float:
        """Return the rounded cost of the arc between two nodes, or infinity if it has no road.

        Args:
            tail: The position of the node where the arc starts.
            head: The position of the node where the arc ends.
        """
        ends = [
            values.checked_int("node", node, maximum=len(self.demands) - 1) for node in (tail, head)
        ]
        return int_if_whole(self._travel.distances(np.array(ends[:1]), np.array(ends[1:]))[0])

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.num_customers} customers>"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance is immutable; build a new one")

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


# These are functions rather than methods, to keep them out of the public interface of `Instance`.


def assemble(
    metric: Metric | None = None,
    sheet: Sheet | None = None,
    is_strict: bool = False,
    **arguments: Any,
) -> Instance:
    """Return `Instance(**arguments)`, with further inputs that only a file reader has.

    `metric` is the file's own way to compute distances, and `sheet` is the user's table and units.
    `is_strict` checks the arguments as a user's. Without it, an int that names a node is always a
    position, and any text is accepted as a stop's status, which leaves that stop out of the plan.
    """
    instance = Instance.__new__(Instance)
    vars(instance)["_read"] = metric, sheet or Sheet(), is_strict
    Instance.__init__(instance, **arguments)
    return instance


def with_model(instance: Instance, model: Model) -> Instance:
    """Return a copy of the instance that has another model, but unchanged public attributes."""
    copy = Instance.__new__(Instance)
    vars(copy).update(vars(instance), _model=model)
    return copy


def model_of(instance: Instance) -> Model:
    """Return the instance's `Model`."""
    return instance._model


def travel_of(instance: Instance) -> Travel:
    """Return the instance's travel for a vehicle that has no profile."""
    return instance._travel


def stated_of(instance: Instance) -> StatedInput:
    """Return those of the instance's arguments that its model holds only in a changed form."""
    return instance._stated


def sheet_of(instance: Instance) -> Sheet:
    """Return the instance's `Sheet`: the user's input table and units."""
    return instance._model.sheet


def vehicle_names(instance: Instance, with_days: bool = True) -> list[str]:
    """Return a different name for each of `instance.vehicles`, also for those that have none.

    A type with no name is called like "kind 2". A repeated name gets the day of its shift, as in
    "Ann (Tue)", if the shifts have dates and `with_days` is set. If it is still repeated, it gets
    " at " and the id of its start depot, and then its number in brackets.
    """
    vehicles, model = instance.vehicles, instance._model
    names = [vehicle.name or f"kind {number}" for number, vehicle in enumerate(vehicles, 1)]
    if with_days and model.has_dated_shifts:
        days = [model.sheet.timeline.datetime_at(type_.tw_early).date() for type_ in model.types]
        form = "%a" if (max(days) - min(days)).days < 7 else "%Y-%m-%d"
        shifts = list(zip(names, days, strict=True))
        num_days = Counter(name for name, _ in set(shifts))
        names = [f"{name} ({day:{form}})" if num_days[name] > 1 else name for name, day in shifts]
    counts = Counter(names)
    for index, vehicle in enumerate(vehicles):
        if counts[names[index]] > 1:
            names[index] += f" at {instance.ids[int(vehicle.start or 0)]}"
    counts = Counter(names)
    return [f"{name} ({n})" if counts[name] > 1 else name for n, name in enumerate(names, 1)]
