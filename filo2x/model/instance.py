"""The problem to solve."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np

from filo2x.model import arrays, clock, values
from filo2x.model.errors import InstanceError
from filo2x.model.fleet import Defaults, resolve_fleet
from filo2x.model.frames import Frame
from filo2x.model.metric import (
    EARTH_RADIUS,
    ROUNDINGS,
    Matrix,
    Metric,
    Plane,
    Rounding,
    Sphere,
    distances,
)
from filo2x.model.node_checks import NodeChecks
from filo2x.model.notices import warn
from filo2x.model.sheet import Sheet
from filo2x.model.values import Array, Floats, Ints, Table, Vector, plain
from filo2x.model.vehicle import Capacity, Moment, Terms, Vehicle, checked_capacity, duration
from filo2x.model.vrplib_dict import from_dict

Objective: TypeAlias = Literal["cost", "vehicles", "duration"]
OBJECTIVES: tuple[Objective, ...] = ("cost", "vehicles", "duration")


class Instance:
    """A vehicle routing problem. It is immutable, and keeps copies of the arrays.

    A node is a position in the input, from 0; one or more of them are depots. Costs come from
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
        service_time: at each customer: one number, or one for each node.
        max_vehicles: the most routes allowed.
        vehicle_cost: added to the cost for each route.
        ids: the user's own name for each node, for messages and output files.
        name: of the instance.
        vehicles: the fleet, in place of `capacity` and `vehicle_cost`.
        open_routes: whether routes end at their last stop, unless their vehicle has an `end`.
        time_windows: for each node, the earliest and latest start of service; None for any time.
            A depot's are its opening hours.
        durations: the travel time from each node to each node, in the form of `matrix`.
        speed: instead, the cost driven in a unit of time, or a text like "40km/h". With neither,
            time equals cost.
        max_route_duration: the limit on driving, service and waiting, from the latest start.
        skills: for each node, the names of the skills that its vehicle must have.
        prizes: for each node, the cost of leaving it out; None or infinity if it must be served.
        allow_unserved: whether stops that must be served are left out where they cannot be.
        minimize: "cost"; "vehicles", for the fewest routes first; or "duration", which makes a
            route's duration its cost.
    """

    coords: Floats | None
    latlon: Floats | None
    matrix: Floats | None
    demands: Floats
    capacity: float  # of several loads, the first; of several vehicles, the largest
    depot: int  # of several, the first
    depots: tuple[int, ...]
    rounding: Rounding
    max_route_length: float | None
    service_time: float  # 0 if the nodes' differ
    service_times: Floats
    max_vehicles: int | None
    vehicle_cost: float
    ids: Sequence[str | int]
    name: str
    vehicles: tuple[Vehicle, ...]  # one for each kind and depot, with depots by position
    time_windows: Floats | None
    durations: Floats | None
    speed: float | None
    max_route_duration: float | None
    skills: Sequence[frozenset[str]] | None
    prizes: Floats | None
    allow_unserved: bool
    minimize: Objective
    _metric: Metric
    _terms: tuple[Terms, ...]
    _sheet: Sheet = Sheet()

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
        vehicles: Sequence[Vehicle] | None = None,
        open_routes: bool = False,
        time_windows: Sequence[Sequence[Moment] | None] | Array | None = None,
        durations: Table | Frame | None = None,
        speed: float | str | None = None,
        max_route_duration: float | str | None = None,
        skills: Sequence[Collection[str] | None] | None = None,
        prizes: Sequence[float | None] | Array | None = None,
        allow_unserved: bool = False,
        minimize: Objective = "cost",
    ) -> None:
        loads, load_names = arrays.loads(demands)
        nodes, own = len(loads), vars(self)
        if coords is None and latlon is None and matrix is None:
            raise InstanceError("give coords, latlon or matrix")
        if coords is not None and latlon is not None:
            raise InstanceError("give coords or latlon, not both")
        if durations is not None and speed is not None:
            raise InstanceError("give durations or speed, not both")
        if (capacity is None) == (vehicles is None) or (vehicles is not None and vehicle_cost):
            raise InstanceError(
                "give capacity, or else vehicles with their own capacities and costs"
            )
        if rounding is not None and rounding not in ROUNDINGS:
            raise InstanceError(f"rounding must be one of {', '.join(ROUNDINGS)}, not {rounding!r}")
        if minimize not in OBJECTIVES:
            raise InstanceError(
                f"minimize must be one of {', '.join(OBJECTIVES)}, not {minimize!r}"
            )
        if max_route_length is not None:
            max_route_length = values.real("max_route_length", max_route_length, positive=True)
        if max_vehicles is not None:
            max_vehicles = values.whole("max_vehicles", max_vehicles, least=1)
        own_ids = arrays.own_ids(ids, nodes, are_checked=self._sheet.id_column is not None)
        own.update(
            coords=None if coords is None else arrays.points("coords", coords, nodes),
            latlon=None if latlon is None else arrays.points("latlon", latlon, nodes),
            matrix=None if matrix is None else arrays.square("matrix", matrix, own_ids),
            durations=None if durations is None else arrays.square("durations", durations, own_ids),
            demands=loads,
            rounding=rounding or "exact",
            max_route_length=max_route_length and plain(max_route_length),
            max_route_duration=duration("max_route_duration", max_route_duration),
            max_vehicles=max_vehicles,
            vehicle_cost=plain(values.real("vehicle_cost", vehicle_cost)),
            ids=own_ids,
            name=str(name),
            skills=None if skills is None else arrays.needs(skills, nodes),
            prizes=None if prizes is None else arrays.per_node("prizes", prizes, nodes, math.inf),
            allow_unserved=bool(allow_unserved),
            minimize=minimize,
        )
        if vehicles is None:
            room = checked_capacity("capacity", capacity)
            vehicles = [Vehicle(capacity=room, fixed_cost=self.vehicle_cost)]
        self._take_fleet(vehicles, depot, load_names, bool(open_routes))
        self._take_times(time_windows, service_time, speed)
        self._check_nodes(has_one_size=capacity is not None)
        self.__setstate__({"_metric": own.get("_metric") or self._natural_metric()})
        self._warn_if_flattened()

    @classmethod
    def from_vrplib(
        cls, data: Mapping[str, object], *, rounding: Rounding | None = None
    ) -> "Instance":
        """Take the dictionary that `vrplib.read_instance` returns."""
        return assemble(**from_dict(data, rounding))

    @property
    def num_customers(self) -> int:
        return len(self.demands) - len(self.depots)

    def distance(self, tail: int, head: int) -> float:
        """The cost of the arc from one node to another; infinity if there is no road."""
        ends = [values.whole("node", node, most=len(self.demands) - 1) for node in (tail, head)]
        return plain(arc_costs(self, np.array(ends[:1]), np.array(ends[1:]))[0])

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.num_customers} customers, capacity {self.capacity}>"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance is immutable; build a new one")

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def _take_fleet(
        self, vehicles: Sequence[Vehicle], depot: object, load_names: list[str], is_open: bool
    ) -> None:
        defaults = Defaults(
            ids=self.ids,
            load_names=load_names,
            max_route_length=self.max_route_length,
            max_route_duration=self.max_route_duration,
            is_open=is_open,
        )
        placed, terms, depots = resolve_fleet(vehicles, depot, defaults)
        if not all(load_names) and isinstance(placed[0].capacity, Mapping):
            load_names = list(placed[0].capacity)
            placed, terms, _ = resolve_fleet(
                placed, depots, replace(defaults, load_names=load_names)
            )
        units = self._sheet.load_units or tuple(load_names)
        vars(self).update(
            vehicles=placed,
            depots=depots,
            depot=depots[0],
            capacity=max(kind.capacity[0] for kind in terms),
            _terms=terms,
            _sheet=replace(self._sheet, load_units=units),
        )

    def _take_times(self, windows: object, service_time: object, speed: float | str | None) -> None:
        own, nodes, sheet = vars(self), len(self.demands), self._sheet
        service = arrays.service_times(service_time, nodes)
        stays = np.full(nodes, service, dtype=np.float64)
        stays[list(self.depots)] = 0
        own.update(service_time=0 if np.ndim(service) else service, service_times=stays)
        own["time_windows"], has_clock = (
            (None, False) if windows is None else arrays.windows(windows, nodes)
        )
        if self.time_windows is not None:
            own["_terms"] = tuple(kind.within(self.time_windows) for kind in self._terms)
        has_clock |= any(clock.is_clock(end) for each in self.vehicles for end in each.shift or ())
        on_globe = self.latlon is not None and self.matrix is None
        if isinstance(speed, str):
            speed = clock.speed_per_minute(speed, "m" if on_globe else sheet.distance_unit)
        own["speed"] = None if speed is None else values.real("speed", speed, positive=True)
        own["_sheet"] = replace(sheet, has_clock=sheet.has_clock or has_clock)
        if on_globe and is_timed(self) and not has_own_time(self):
            raise InstanceError(
                "with latitude and longitude, times need a travel time: give --speed 40km/h, "
                "--durations FILE or --osrm URL"
            )

    def _natural_metric(self) -> Metric:
        if self.matrix is not None:
            return Matrix(self.matrix)
        if self.latlon is not None:
            return Sphere.from_radians(np.radians(self.latlon), EARTH_RADIUS)
        assert self.coords is not None
        return Plane(self.coords)

    def _check_nodes(self, has_one_size: bool) -> None:
        checks = NodeChecks(lambda node: label_of(self, node))
        must_fit, is_depot = must_serve(self) & has_one_size, ~customer_mask(self)
        for loads, capacity in zip(loads_of(self).T, self._terms[0].capacity, strict=True):
            checks.loads(loads, capacity, must_fit, is_depot)
        checks.places(self.coords, self.latlon)
        checks.service_times(self.service_times)
        checks.prizes(self.prizes)
        checks.windows(self.time_windows)

    def _warn_if_flattened(self) -> None:
        if self.rounding == "exact":
            return
        tails, heads = np.random.default_rng(0).integers(len(self.demands), size=(2, 256))
        has_road = np.isfinite(self._metric.unrounded(tails, heads))
        tails, heads = tails[has_road], heads[has_road]
        exact = self._metric.unrounded(tails, heads)
        if np.abs(arc_costs(self, tails, heads) - exact)[exact > 0].sum() > 0.05 * exact.sum():
            warn("rounding changes the distances by over 5%; use exact rounding, or a smaller unit")


# What the rest of the package needs of an instance. As functions, they stay out of its interface.


def assemble(
    metric: Metric | None = None, sheet: Sheet | None = None, **arguments: Any
) -> Instance:
    """An instance with what only a reader knows: a file's own metric, or the user's table."""
    instance = Instance.__new__(Instance)
    vars(instance).update(_metric=metric, _sheet=sheet or Sheet())
    Instance.__init__(instance, **arguments)
    return instance


def altered(
    instance: Instance, metric: Metric, terms: tuple[Terms, ...], **attributes: object
) -> Instance:
    """A copy with these changes, which are not checked, and without the user's table."""
    copy = Instance.__new__(Instance)
    sheet = Sheet(load_units=instance._sheet.load_units)
    copy.__setstate__(
        vars(instance) | attributes | {"_metric": metric, "_terms": terms, "_sheet": sheet}
    )
    return copy


def metric_of(instance: Instance) -> Metric:
    return instance._metric


def sheet_of(instance: Instance) -> Sheet:
    return instance._sheet


def terms_of(instance: Instance) -> tuple[Terms, ...]:
    """For each of its `vehicles`."""
    return instance._terms


def loads_of(instance: Instance) -> Floats:
    """The demands, with a column for each load even if there is one."""
    return instance.demands.reshape(len(instance.demands), -1)


def customer_mask(instance: Instance) -> Any:
    is_customer = np.ones(len(instance.demands), dtype=bool)
    is_customer[list(instance.depots)] = False
    return is_customer


def has_no_prize(instance: Instance) -> Any:
    """A mask of the customers that are not optional."""
    return customer_mask(instance) & (instance.prizes is None or np.isinf(instance.prizes))


def must_serve(instance: Instance) -> Any:
    return has_no_prize(instance) & (not instance.allow_unserved)


def is_timed(instance: Instance) -> bool:
    """Whether any rule or cost depends on the time."""
    return (
        instance.time_windows is not None
        or instance.minimize == "duration"
        or any(
            kind.opens or min(kind.closes, kind.duration_limit) < math.inf
            for kind in instance._terms
        )
    )


def has_own_time(instance: Instance) -> bool:
    """Whether time is in a unit of its own, and not in that of the costs."""
    return instance.speed is not None or instance.durations is not None


def arc_costs(instance: Instance, tails: Ints, heads: Ints) -> Floats:
    """The cost of each arc; the index arrays broadcast."""
    return distances(instance._metric, instance.rounding, tails, heads)


def arc_times(instance: Instance, tails: Ints, heads: Ints) -> Floats:
    if instance.durations is not None:
        return instance.durations[tails, heads]
    return arc_costs(instance, tails, heads) / (instance.speed or 1.0)


def label_of(instance: Instance, node: int) -> str:
    """How messages name a node."""
    label = f"{'depot' if node in instance.depots else 'customer'} {node}"
    label = "the depot" if (node,) == instance.depots else label
    if not isinstance(instance.ids, range):
        return f"{label} (id {instance.ids[node]!r})"
    return label if instance.ids[node] == node else f"{label} (node {instance.ids[node]})"
