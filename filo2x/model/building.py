"""This module checks the arguments of `Instance`, and builds its attributes and its `Model`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple, get_args

import numpy as np

from filo2x.model.constraints import CONSTRAINTS
from filo2x.model.constraints.arguments import InstanceArgs
from filo2x.model.data import fleet
from filo2x.model.data.drivers_hours import checked_drivers_hours
from filo2x.model.data.metric import EARTH_RADIUS, ROUNDINGS, Metric, Plane, Sphere
from filo2x.model.data.model import Backhauls, Minimize, Model
from filo2x.model.data.sheet import Sheet
from filo2x.model.data.stops import Stops
from filo2x.model.data.traffic import (
    MAX_ROAD_CLASS,
    Period,
    Traffic,
    build_traffic,
    checked_periods,
)
from filo2x.model.data.travel import Travel, TravelReader
from filo2x.model.data.vehicle import (
    Profile,
    Vehicle,
    all_periods,
    checked_amount,
    checked_length,
    checked_load,
    datetimes_of_vehicles,
    with_plain_lengths,
)
from filo2x.model.errors import InstanceError, errors_about, wrong_value
from filo2x.model.notices import warn
from filo2x.model.parsing import arrays, clock, values
from filo2x.model.parsing.frames import labels_of
from filo2x.model.parsing.timeline import Timeline
from filo2x.model.parsing.units import size_of
from filo2x.model.parsing.values import Floats, Ints

# The values that each of these arguments may have.
_CHOICES = {
    "rounding": (*ROUNDINGS, None),
    "minimize": get_args(Minimize),
    "backhauls": get_args(Backhauls),
    "distance_unit": ("m", "km", "mi", None),
}
# The arguments that may be numpy's or pandas' arrays of dates or durations.
_TIME_ARGUMENTS = ("time_windows", "release_times", "service_time", "setup_time", "max_lateness")
_DETOURS = 0.5, 20  # the least and the most that roads can be, as a multiple of straight lines


class StatedInput(NamedTuple):
    """`StatedInput` holds what a user stated, and the `Model` has only in a changed form."""

    stops: Stops  # the model's stops, but with no buffer taken off their windows
    rows: Ints | None  # the argument `locations`
    precedences: list[list[int]]  # the argument `precedences`, with positions
    input_indexes: Sequence[int]  # for each vehicle type, its index in the argument `vehicles`
    traffic: Sequence[Period]  # the argument `traffic`
    road_classes: Floats | None  # the argument `road_classes`


def build(
    arguments: Mapping[str, Any], metric: Metric | None, sheet: Sheet, is_strict: bool
) -> dict[str, object]:
    """Check the arguments of an `Instance`, and return its attributes by name, the model included.

    `metric` is a file's own way to compute distances, if it has one, such as TSPLIB's GEO. `sheet`
    holds the table and the units that the arguments came from. `is_strict` means that a user wrote
    them, and no file reader: what could be meant in two ways is then refused. Bad input raises
    `InstanceError`.
    """
    checked, demand_names = _checked_arguments(arguments, sheet)
    lookup, vehicles = arrays.NodeLookup(checked["ids"], is_strict), checked["vehicles"]
    if vehicles is None:
        capacity = checked["capacity"]
        capacity = None if capacity is None else checked_load("capacity", capacity, positive=True)
        vehicles = [Vehicle(capacity=capacity, fixed_cost=checked["vehicle_cost"])]
    depot, open_routes = checked["depot"], checked["open_routes"]
    collects = checked["pickups"] is not None and bool(
        arrays.loads("pickups", checked["pickups"])[0].any()
    )
    vehicles, depots, input_indexes = fleet.assign_depots(
        vehicles, depot, lookup, open_routes, collects
    )
    if checked["demands"] is None:  # The vehicles say how many kinds of load there are.
        capacity = vehicles[0].capacity
        demand_names = [""] * (len(capacity) if isinstance(capacity, Mapping | Sequence) else 1)
        checked["demands"] = arrays.loads("", np.zeros((len(checked["ids"]), len(demand_names))))[0]
    timeline = _timeline(checked, vehicles, sheet, is_strict)
    args = InstanceArgs(
        arguments=checked,
        ids=checked["ids"],
        lookup=lookup,
        depots=depots,
        vehicles=vehicles,
        input_indexes=input_indexes,
        service_profiles=list(dict.fromkeys([None, *map(_service_profile, vehicles)])),
        load_names=fleet.load_names(demand_names, vehicles),
        load_units=sheet.load_units,
        timeline=timeline,
        is_strict=is_strict,
        has_clock=sheet.has_clock
        or timeline.first_day is not None
        or any(
            clock.is_clock(period.start) for period in all_periods(checked["traffic"], vehicles)
        ),
    )
    _check_coordinates(args)
    for constraint in CONSTRAINTS:
        args.columns |= constraint.read(args)
    stops = Stops(**args.columns)
    reader = TravelReader(args.ids, args["locations"], args["distance_unit"] or sheet.distance_unit)
    speeds = (args["speed"], *(vehicle.profile.speed for vehicle in vehicles if vehicle.profile))
    speed_unit = next((clock.speed_parts(s)[1] for s in speeds if isinstance(s, str)), "")
    reader.distance_unit = reader.distance_unit or _unit_of_matrix(args, reader, speed_unit)
    travel = _default_travel(args, reader, metric)
    travels = _travel_by_profile(args, reader, travel)
    is_in_metres = isinstance(travel.metric, Sphere) and not travel.metric.is_tsplib
    if is_in_metres and args["distance_unit"] not in (None, "m"):
        cause = "distances between latitudes and longitudes are in metres"
        raise InstanceError(f"distance_unit is {args['distance_unit']!r}, but {cause}")
    unit = "m" if is_in_metres else reader.distance_unit or speed_unit
    vehicles = tuple(with_plain_lengths(vehicle, unit) for vehicle in vehicles)
    sheet = replace(
        sheet,
        load_units=sheet.load_units or tuple(args.load_names),
        distance_unit=reader.distance_unit,
        has_clock=args.has_clock,
        first_day=timeline.first_day,
        zone=timeline.zone,
        frame=labels_of(map(arguments.get, ("ids", "demands", "coords", "latlon")), len(stops)),
    )
    model = Model(
        stops=stops,
        types=tuple(_vehicle_type(v, args, travels[v.profile], unit) for v in vehicles),
        depots=depots,
        ids=args.ids,
        max_vehicles=args["max_vehicles"],
        allow_unserved=args["allow_unserved"],
        minimize=args["minimize"],
        backhauls=args["backhauls"],
        buffer=args["buffer"],
        sheet=sheet,
    )
    if is_strict or args["max_route_length"] is not None:
        _check_route_lengths(model)
    _validate(model)
    _warn_of_coarse_rounding(travel, len(stops))
    matrix, classes = (reader.matrix(name, args[name]) for name in ("matrix", "road_classes"))
    return {name: args[name] for name in ("coords", "latlon", "demands", "ids", "minimize")} | {
        "matrix": matrix and matrix.costs,
        "durations": travel.durations and travel.durations.costs,
        "speed": travel.speed,
        "rounding": travel.rounding,
        "name": str(args["name"]),
        "vehicles": vehicles,
        "depots": depots,
        "depot": depots[0],
        "time_windows": args.stated_windows.get("tw_bounds"),
        "prizes": stops.prize,
        "_model": model,
        "_travel": travels[None],
        "_stated": StatedInput(
            replace(stops, **args.stated_windows),
            reader.rows,
            args.precedences,
            input_indexes,
            args["traffic"] or (),
            None if classes is None else classes.costs,
        ),
    }


def _checked_arguments(
    arguments: Mapping[str, Any], sheet: Sheet
) -> tuple[dict[str, Any], list[str]]:
    """Check and normalise the general arguments of `Instance`, which no single constraint owns.

    Return a copy of all the arguments, and the name of each column of the demands ("" if none). In
    the copy, `priorities` turn on `allow_unserved`. Bad input raises `InstanceError`.
    """
    args, demand_names = dict(arguments), [""]
    if args["demands"] is not None:
        args["demands"], demand_names = arrays.loads("demands", args["demands"])
    num_nodes = arrays.count_nodes(args)
    for name in _TIME_ARGUMENTS:
        if hasattr(args[name], "__array__") and (kind := np.asarray(args[name]).dtype.kind) in "mM":
            args[name] = np.asarray(args[name]).astype(f"{kind}8[us]").tolist()
    for name, alternative in (("coords", "latlon"), ("durations", "speed")):
        if args[name] is not None and args[alternative] is not None:
            raise InstanceError(f"give {name} or {alternative}, not both")
    if args["vehicles"] is not None and (args["capacity"] is not None or args["vehicle_cost"]):
        raise InstanceError("give capacity, or else vehicles with their own capacities and costs")
    for name, choices in _CHOICES.items():
        if args[name] not in choices:
            listing = ", ".join(filter(None, choices))
            raise InstanceError(f"{name} must be one of {listing}, not {args[name]!r}")
    for name, check in (
        ("max_route_length", lambda name, value: checked_length(name, value, positive=True)),
        ("max_distance", checked_length),
        ("max_route_duration", clock.duration),
        ("drivers_hours", checked_drivers_hours),
        ("traffic", lambda _, value: checked_periods(value)),
        ("max_vehicles", lambda name, value: values.checked_int(name, value, minimum=1)),
        ("coords", lambda name, value: arrays.points(name, value, num_nodes)),
        ("latlon", lambda name, value: arrays.points(name, value, num_nodes)),
        ("locations", lambda _, value: arrays.locations(value, num_nodes)),
    ):
        args[name] = None if args[name] is None else check(name, args[name])
    args["vehicle_cost"] = checked_amount("vehicle_cost", args["vehicle_cost"])
    args["buffer"] = clock.duration("buffer", args["buffer"], positive=False)
    args["speed_factor"] = values.checked_real("speed_factor", args["speed_factor"], positive=True)
    args["ids"] = arrays.checked_ids(args["ids"], num_nodes, sheet.id_column is not None)
    for name in ("open_routes", "allow_unserved"):
        args[name] = values.checked_flag(name, args[name])
    args["allow_unserved"] |= args["priorities"] is not None
    return args, demand_names


def _timeline(
    arguments: Mapping[str, Any], vehicles: Sequence[Vehicle], sheet: Sheet, is_strict: bool
) -> Timeline:
    """Return the timeline for the `datetime`s of the `vehicles` and among the `arguments`.

    It starts on the `sheet`'s first day, or else on the earliest date of a window, a shift or a
    break, or else of a release time. Only with `is_strict` can the arguments hold such times. The
    sheet's own timeline is returned if it has a time zone, or if the windows are already a table of
    numbers.
    """
    moments, windows = datetimes_of_vehicles(vehicles), arguments["time_windows"]
    if isinstance(windows, clock.WindowTable) or sheet.zone is not None:
        return sheet.timeline
    if is_strict:
        windows = np.asarray(windows) if hasattr(windows, "__array__") else windows
        if hasattr(windows, "__len__") and getattr(windows, "dtype", "O") == "O":
            moments += (t for entry in windows for t in clock.datetimes_in("a time window", entry))
        if not moments:
            moments = [
                p.start
                for p in all_periods(arguments["traffic"], vehicles)
                if isinstance(p.start, datetime)
            ]
        if not moments and hasattr(releases := arguments["release_times"], "__len__"):
            moments = [time for time in releases if isinstance(time, datetime) and time == time]
    return Timeline.of(moments, sheet.first_day)


def _unit_of_matrix(args: InstanceArgs, reader: TravelReader, speed_unit: str) -> str:
    """Return "m" if `latlon` shows that `matrix` is in metres, and not in the speed's unit; or "".

    `speed_unit` is the "km" of a speed like "40km/h", or "" if there is no such speed. Raise
    `InstanceError` if the matrix fits the straight lines in neither unit. With no matrix, no
    `latlon` or no such speed, nothing is tested and "" is returned.
    """
    matrix = reader.matrix("matrix", args["matrix"])
    if matrix is None or args["latlon"] is None or not speed_unit:
        return ""
    arcs = np.random.default_rng(0).integers(args.num_nodes, size=(2, 256))
    lines = Sphere.from_radians(np.radians(args["latlon"]), EARTH_RADIUS).unrounded(*arcs)
    roads = matrix.unrounded(*arcs)
    if not (is_known := np.isfinite(roads) & (lines > 0) & (roads > 0)).any():
        return ""
    ratio = np.median(roads[is_known] / lines[is_known])
    for unit, size in (("", size_of(speed_unit, "distance") or 1), ("m", 1)):
        if _DETOURS[0] <= ratio * size <= _DETOURS[1]:
            return unit
    cause = f"the matrix does not fit the latitudes and longitudes if it is in {speed_unit} or m"
    raise InstanceError(f"{cause}; give `distance_unit`, or the speed as a number")


def _check_coordinates(args: InstanceArgs) -> None:
    """Raise a `NodeError` if a coordinate, a latitude or a longitude is NaN or out of range."""
    for points, bounds, rule in (
        (args["coords"], values.MAX_MAGNITUDE, "coordinates must be numbers within ±1e15"),
        (args["latlon"], (90, 360), "latitude must be within ±90, and longitude within ±360"),
    ):
        if points is not None:
            wrong = ~(abs(points) <= bounds).all(axis=1)
            args.raise_if_any("coords", wrong, points, "is at ({})", rule)


def _service_profile(vehicle: Vehicle) -> Profile | None:
    """Return a vehicle's profile if that sets service or setup times, and else None."""
    profile = vehicle.profile
    is_default = profile is None or (profile.service_time is None and profile.setup_time is None)
    return None if is_default else profile


def _vehicle_type(
    vehicle: Vehicle, args: InstanceArgs, travel: Travel, unit: str
) -> fleet.VehicleType:
    """Return a vehicle's type, with the instance's limits and drivers' hours if it sets none.

    The daily limits of the drivers' hours tighten the vehicle's own.
    With `minimize="duration"`, distance becomes free, and `cost_per_duration` defaults to 1.
    `unit` is that of the distances.
    """
    names = "max_route_length", "max_route_duration", "max_distance", "drivers_hours"
    changes = {n: args[n] for n in names if args[n] is not None and getattr(vehicle, n) is None}
    for name in ("max_driving_time", "max_route_duration"):
        stated = changes.get(name, getattr(vehicle, name))
        if daily := getattr(changes.get("drivers_hours", vehicle.drivers_hours), name, None):
            changes[name] = daily if stated is None else min(daily, stated)
    if args["minimize"] == "duration":
        changes |= {"cost_per_distance": 0, "cost_per_duration": vehicle.cost_per_duration or 1}
    spec = with_plain_lengths(replace(vehicle, **changes), unit) if changes else vehicle
    tw_bounds = args.columns.get("tw_bounds")
    column = args.service_profiles.index(_service_profile(vehicle))
    return fleet.build_vehicle_type(spec, args.load_names, tw_bounds, travel, column, args.timeline)


def _default_travel(args: InstanceArgs, reader: TravelReader, metric: Metric | None) -> Travel:
    """Return the distances, travel times and costs (`Travel`) of a vehicle with no profile.

    The distances come from the first that is given of the argument `matrix`, the input file's own
    `metric`, `latlon` and `coords`. `reader` checks the matrices and the speed.
    """
    metric = reader.matrix("matrix", args["matrix"]) or metric
    if metric is None and args["latlon"] is not None:
        metric = Sphere.from_radians(np.radians(args["latlon"]), EARTH_RADIUS)
    metric = metric or Plane(args["coords"])
    durations = reader.matrix("durations", args["durations"])
    speed = reader.speed(args["speed"], metric)
    return Travel(metric, args["rounding"] or "exact", durations, speed, args["speed_factor"])


def _travel_by_profile(
    args: InstanceArgs, reader: TravelReader, default: Travel
) -> dict[Profile | None, Travel]:
    """Return the `Travel` for each profile that the vehicles use, and for None (no profile).

    `default` supplies what a profile does not set. An arc of infinite duration or cost gets an
    infinite distance. Equal travels are one object.
    """
    travels: dict[Profile | None, Travel] = {}
    distinct: dict[tuple[object, ...], Travel] = {}
    traffic_of = _traffic_reader(args, reader)
    for profile in dict.fromkeys([None, *(vehicle.profile for vehicle in args.vehicles)]):
        travel = default if profile is None else reader.for_profile(profile, default)
        travel = replace(travel, traffic=traffic_of(profile, travel))
        if (key := tuple(vars(travel).values())) not in distinct:
            distinct[key] = reader.with_closed_roads(travel)
        travels[profile] = distinct[key]
    return travels


def _traffic_reader(
    args: InstanceArgs, reader: TravelReader
) -> Callable[[Profile | None, Travel], Traffic | None]:
    """Return a function that gives the traffic of a profile, which has the given usual travel.

    It raises `InstanceError` if the durations of a period do not go with that travel.
    """
    classes = reader.matrix("road_classes", args["road_classes"])
    if classes and not (values.all_whole(classes.costs) and classes.costs.max() <= MAX_ROAD_CLASS):
        raise wrong_value("road_classes", f"must hold whole numbers from 0 to {MAX_ROAD_CLASS}")

    @cache
    def built(periods: tuple[Period, ...]) -> Traffic:
        """Return the traffic of some periods, which lasts beyond the last window and shift."""
        tw_bounds, release = args.columns.get("tw_bounds"), args.columns.get("release")
        openings = [fleet.effective_shift(v, tw_bounds, args.timeline)[0] for v in args.vehicles]
        openings += [] if tw_bounds is None else [tw_bounds[:, 0].max()]
        openings += [] if release is None else [release.max()]
        tables = [reader.matrix(f"the durations of {p}", p.durations) for p in periods]
        return build_traffic(periods, tables, classes, args.timeline, max(openings))

    def traffic_of(profile: Profile | None, travel: Travel) -> Traffic | None:
        """Return the traffic of a profile, which is the instance's unless it has its own."""
        is_own = profile is not None and profile.traffic is not None
        if not (
            periods := checked_periods(profile.traffic) if profile and is_own else args["traffic"]
        ):
            return None
        traffic = built(periods)
        if any(traffic.tables):
            if not travel.has_time_unit:
                cause = "has durations, so the other times of day need `durations` or `speed`"
                raise wrong_value("traffic", cause)
            if profile and not is_own and (profile.speed or profile.durations is not None):
                cause = "has durations, so a profile with its own speed or durations needs its own"
                raise wrong_value("traffic", cause)
        return traffic

    return traffic_of


def check_stated_vehicles(model: Model, vehicles: Sequence[Vehicle]) -> None:
    """Raise `InstanceError` if a user's `vehicles`, given for a file's `model`, are ambiguous.

    They are if a depot is an int that could be an id or a position, or if it is unclear whether a
    `max_route_length` counts service times. A table's ids are texts, so "3" counts as the id 3.
    """
    depots = [node for v in vehicles for node in (v.start, v.end, *v.reload_depots)]
    if numbers := [int(node) for node in depots if isinstance(node, int | np.integer)]:
        by_text = {str(number): number for number in numbers}
        ids = [by_text.get(str(id_), id_) for id_ in model.ids]
        lookup = arrays.NodeLookup(ids, is_strict=True)
        with errors_about(argument="vehicles"):
            for number in numbers:
                lookup.position("a vehicle's depot", number)
    if any(vehicle.max_route_length for vehicle in vehicles):
        _check_route_lengths(model)


def _check_route_lengths(model: Model) -> None:
    """Raise `InstanceError` if a `max_route_length` adds times to distances of another unit."""
    for vehicle in model.types:
        is_unclear = vehicle.spec.max_route_length and vehicle.travel.has_time_unit
        if is_unclear and model.stops.service[:, vehicle.service_column].any():
            raise InstanceError(
                "`max_route_length` adds service times to distances, which `speed` or `durations` "
                "puts in different units; give `max_distance` or `max_route_duration`",
                vehicle=vehicle.name or None,
                argument="max_route_length",
            )


def _validate(model: Model) -> None:
    """Raise `InstanceError` if the model lacks a speed or a capacity, or its rules conflict."""
    loads = (model.stops.delivery, model.stops.pickup, model.stops.shipment_load)
    for vehicle in model.types:
        label, name = fleet.vehicle_label(vehicle.spec), vehicle.name or None
        if vehicle.spec.capacity is None and any(t is not None and t.any() for t in loads):
            message = f"there are loads, but {label} has no capacity; give capacity"
            raise InstanceError(message, vehicle=name, argument="capacity")
    if model.is_timed and model.is_latlon_without_times:
        raise InstanceError(
            "with latitude and longitude, times need a travel time: give `speed`, such as 40km/h, "
            "or `durations`"
        )
    for constraint in CONSTRAINTS:
        constraint.validate(model)


def _warn_of_coarse_rounding(travel: Travel, num_nodes: int) -> None:
    """Log a warning if rounding changes the distances of 256 random arcs by over 5% in all.

    The arcs are drawn between all `num_nodes` nodes of the instance. Arcs with no road are skipped.
    """
    if travel.rounding == "exact":
        return
    tails, heads = np.random.default_rng(0).integers(num_nodes, size=(2, 256))
    has_road = np.isfinite(travel.metric.unrounded(tails, heads))
    tails, heads = tails[has_road], heads[has_road]
    exact = travel.metric.unrounded(tails, heads)
    if np.abs(travel.distances(tails, heads) - exact)[exact > 0].sum() > 0.05 * exact.sum():
        warn("rounding changes the distances by over 5%; use exact rounding, or a smaller unit")
