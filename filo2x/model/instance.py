"""The problem to solve, as users give it."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from filo2x.model.building import build
from filo2x.model.constraints.shipments import Shipment
from filo2x.model.data.metric import Metric, Rounding
from filo2x.model.data.model import Backhauls, Minimize, Model
from filo2x.model.data.sheet import Sheet
from filo2x.model.data.travel import Travel
from filo2x.model.data.vehicle import Capacity, Moment, PerNode, Vehicle, Windows
from filo2x.model.parsing import values
from filo2x.model.parsing.frames import Frame
from filo2x.model.parsing.values import Array, Floats, Table, Vector, plain


class Instance:
    """A vehicle routing problem. It is immutable, and keeps copies of the arrays.

    A node is a position in the input, from 0; one or more of them are depots. Arguments name a
    node by its position or, as a string, by its id. Costs come from
    `matrix` if it is given, else from `coords` (Euclidean) or `latlon` (great-circle metres).
    Times are numbers in any one unit; where they are texts like "08:00" or "8h", it is minutes.

    Args:
        coords: (x, y) for each node.
        latlon: (latitude, longitude) in degrees for each node.
        matrix: the cost from each node (row) to each node (column). The diagonal is ignored.
            None, infinity or a negative number means that there is no road. A frame with labels
            is matched with `ids`.
        demands: one for each node, and 0 for a depot. Several loads are columns, or a mapping.
        capacity: of each vehicle; one for each column of the demands.
        depot: a position or, as a string, an id; or a list of them. By default node 0, or
            wherever `vehicles` start.
        rounding: of each arc's cost: "exact" (the default), "nearest", "up", or "dimacs", which
            cuts it to tenths.
        max_route_length: the limit on a route's arc costs, plus its service times unless
            `durations` or `speed` puts those in another unit.
        service_time: one number for every customer, or one for each node. A depot's is the time
            to load there.
        max_vehicles: the most routes allowed.
        vehicle_cost: added to the cost for each route.
        ids: the user's own name for each node, for messages and output files.
        name: of the instance.
        vehicles: the fleet, in place of `capacity` and `vehicle_cost`.
        open_routes: whether routes end at their last stop, unless their vehicle has an `end`.
        time_windows: for each node, the earliest and latest start of service, or a list of such
            pairs; None for any time. A depot's are its opening hours.
        durations: the travel time from each node to each node, in the form of `matrix`.
        speed: instead, the cost driven in a unit of time, or a text like "40km/h". With neither,
            time equals cost.
        max_route_duration: the limit on driving, service and waiting, from the latest start.
        skills: for each node, the names of the skills that its vehicle must have.
        prizes: for each node, the cost of leaving it out; None or infinity if it must be served.
        allow_unserved: whether stops that must be served are left out where they cannot be.
        minimize: "cost"; "vehicles", for the fewest routes first; or "duration", which makes a
            route's duration its cost.
        pickups: what each node hands over, to go back to a depot; in the form of `demands`.
        backhauls: "mixed"; "last", for pickups after all deliveries of a trip; or "strict", which
            also forbids a trip of pickups alone.
        shipments: goods that go from one stop to another.
        release_times: for each node, when its goods can first be loaded at a depot.
        setup_time: as `service_time`, but spent once for consecutive stops at one place.
        late_cost: for each unit of time that service starts after the last window. One for all
            stops, or one for each node, where None keeps a window hard.
        max_lateness: the limit on that; one for all stops, or one for each node.
        allowed_vehicles: for each node, the vehicles that may serve it, by name or by position in
            `vehicles`; None allows all.
        priorities: for each node, a whole number from 0 to 1,000. The plan serves the highest sum
            of them, and then the most stops. They imply `allow_unserved`.
        alternatives: groups of stops. One of each is served; or at most one, if all have prizes.
        precedences: lists of stops that share a route, in that order, as far as they are served.
        first_stops: stops that begin their routes.
        last_stops: stops that end theirs.
        locations: for each node, its row and column in the matrices, where nodes share them.
        buffer: how long before its window closes each service must start, as far as it is open.
        speed_factor: what all travel times are divided by; below 1 allows for traffic.
        status: for each node, None if it is to be planned. "done" and "failed" say that it has
            been visited, and any other text why it is left out, such as "cancelled".
    """

    coords: Floats | None
    latlon: Floats | None
    matrix: Floats | None
    demands: Floats
    depot: int  # of several, the first
    depots: tuple[int, ...]
    rounding: Rounding
    ids: Sequence[str | int]
    name: str
    vehicles: tuple[Vehicle, ...]  # one for each kind and depot, with depots by position
    time_windows: Floats | None  # of several, from the first opening to the last closing
    durations: Floats | None
    speed: float | None
    prizes: Floats | None
    minimize: Minimize
    _model: Model
    _travel: Travel  # of the vehicles that have no profile

    def __init__(
        self,
        *,
        coords: Table | None = None,
        latlon: Table | None = None,
        matrix: Table | Frame | None = None,
        demands: Vector | Table | Mapping[str, Vector] | Frame,
        capacity: Capacity | None = None,
        depot: int | str | Sequence[int | str] | None = None,
        rounding: Rounding | None = None,
        max_route_length: float | None = None,
        service_time: float | str | Vector = 0,
        max_vehicles: int | None = None,
        vehicle_cost: float = 0,
        ids: Sequence[str | int] | Array | None = None,
        name: str = "",
        vehicles: Sequence[Vehicle] | Frame | None = None,
        open_routes: bool = False,
        time_windows: Sequence[Windows] | Array | None = None,
        durations: Table | Frame | None = None,
        speed: float | str | None = None,
        max_route_duration: float | str | None = None,
        skills: Sequence[Collection[str] | None] | None = None,
        prizes: Sequence[float | None] | Array | None = None,
        allow_unserved: bool = False,
        minimize: Minimize = "cost",
        pickups: Vector | Table | Mapping[str, Vector] | Frame | None = None,
        backhauls: Backhauls = "mixed",
        shipments: Sequence[Shipment] | None = None,
        release_times: Sequence[Moment] | Array | None = None,
        setup_time: float | str | PerNode = 0,
        late_cost: float | str | Sequence[float | str | None] | Array | None = None,
        max_lateness: float | str | PerNode | None = None,
        allowed_vehicles: Sequence[Collection[int | str] | str | None] | None = None,
        priorities: PerNode | None = None,
        alternatives: Sequence[Collection[int | str]] | None = None,
        precedences: Sequence[Sequence[int | str]] | None = None,
        first_stops: Collection[int | str] | None = None,
        last_stops: Collection[int | str] | None = None,
        locations: Sequence[int] | Array | None = None,
        buffer: float | str = 0,
        speed_factor: float = 1,
        status: Sequence[str | None] | None = None,
    ) -> None:
        arguments = {name: value for name, value in locals().items() if name != "self"}
        self.__setstate__(build(arguments, *vars(self).pop("_read", (None, Sheet()))))

    @classmethod
    def from_vrplib(
        cls, data: Mapping[str, object], *, rounding: Rounding | None = None
    ) -> "Instance":
        """Take the dictionary that `vrplib.read_instance` returns."""
        from filo2x.input.vrplib.dictionary import from_dict  # noqa: PLC0415 (it imports the model)

        return assemble(**from_dict(data, rounding))

    @property
    def num_customers(self) -> int:
        return self._model.num_customers

    def distance(self, tail: int, head: int) -> float:
        """Return the cost of the arc from one node to another; infinity if there is no road."""
        ends = [values.whole("node", node, most=len(self.demands) - 1) for node in (tail, head)]
        return plain(self._travel.distances(np.array(ends[:1]), np.array(ends[1:]))[0])

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.num_customers} customers>"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance is immutable; build a new one")

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


# What the rest of the package needs of an instance. As functions, they stay out of its interface.


def assemble(
    metric: Metric | None = None, sheet: Sheet | None = None, **arguments: Any
) -> Instance:
    """Return an instance with what only a reader knows: a file's metric, or the user's table."""
    instance = Instance.__new__(Instance)
    vars(instance)["_read"] = metric, sheet or Sheet()
    Instance.__init__(instance, **arguments)
    return instance


def with_model(instance: Instance, model: Model) -> Instance:
    """Return a stand-in that a search can run on. Its public attributes are the original's."""
    copy = Instance.__new__(Instance)
    vars(copy).update(vars(instance), _model=model)
    return copy


def model_of(instance: Instance) -> Model:
    return instance._model


def travel_of(instance: Instance) -> Travel:
    return instance._travel


def sheet_of(instance: Instance) -> Sheet:
    return instance._model.sheet
