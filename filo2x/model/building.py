"""This module checks the arguments of `Instance`, and builds its attributes and its `Model`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from filo2x.model.constraints import CONSTRAINTS
from filo2x.model.constraints.arguments import InstanceArgs
from filo2x.model.data import fleet
from filo2x.model.data.metric import EARTH_RADIUS, ROUNDINGS, Metric, Plane, Sphere
from filo2x.model.data.model import Backhauls, Minimize, Model
from filo2x.model.data.sheet import Sheet
from filo2x.model.data.stops import Stops
from filo2x.model.data.travel import Travel, TravelReader
from filo2x.model.data.vehicle import Profile, Vehicle, checked_amount, checked_load
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn
from filo2x.model.parsing import arrays, clock, values
from filo2x.model.parsing.frames import is_frame

# The values that each of these arguments may have.
_CHOICES = {
    "rounding": (*ROUNDINGS, None),
    "minimize": get_args(Minimize),
    "backhauls": get_args(Backhauls),
}


def build(arguments: Mapping[str, Any], metric: Metric | None, sheet: Sheet) -> dict[str, object]:
    """Check the arguments of an `Instance`, and return its attributes by name, the model included.

    `metric` is a file's own way to compute distances, if it has one, such as TSPLIB's GEO. `sheet`
    holds the table and the units that the arguments came from. Bad input raises `InstanceError`.
    """
    checked, demand_names = _checked_arguments(arguments, sheet)
    lookup, vehicles = arrays.NodeLookup(checked["ids"]), checked["vehicles"]
    if is_frame(vehicles):
        vehicles = fleet.vehicles_from_frame(vehicles)
    elif vehicles is None:
        capacity = checked_load("capacity", checked["capacity"], positive=True)
        vehicles = [Vehicle(capacity=capacity, fixed_cost=checked["vehicle_cost"])]
    depot, open_routes = checked["depot"], bool(checked["open_routes"])
    vehicles, depots, input_indexes = fleet.assign_depots(vehicles, depot, lookup, open_routes)
    args = InstanceArgs(
        arguments=checked,
        ids=checked["ids"],
        lookup=lookup,
        depots=depots,
        vehicles=vehicles,
        input_indexes=input_indexes,
        service_profiles=list(dict.fromkeys([None, *map(_service_profile, vehicles)])),
        load_names=fleet.load_names(demand_names, vehicles),
    )
    _check_coordinates(args)
    for constraint in CONSTRAINTS:
        args.columns |= constraint.read(args)
    stops = Stops(**args.columns)
    reader = TravelReader(args.ids, args["locations"], sheet.distance_unit)
    travel = _default_travel(args, reader, metric)
    travels = _travel_by_profile(vehicles, reader, travel)
    load_units = sheet.load_units or tuple(args.load_names)
    model = Model(
        stops=stops,
        types=tuple(_vehicle_type(vehicle, args, travels[vehicle.profile]) for vehicle in vehicles),
        depots=depots,
        ids=args.ids,
        max_vehicles=args["max_vehicles"],
        allow_unserved=args["allow_unserved"],
        minimize=args["minimize"],
        backhauls=args["backhauls"],
        buffer=args["buffer"],
        sheet=replace(sheet, load_units=load_units, has_clock=sheet.has_clock or args.has_clock),
    )
    _validate(model)
    _warn_of_coarse_rounding(travel, len(stops))
    matrix = reader.matrix("matrix", args["matrix"])
    return {name: args[name] for name in ("coords", "latlon", "demands", "ids", "minimize")} | {
        "matrix": matrix and matrix.costs,
        "durations": travel.durations and travel.durations.costs,
        "speed": travel.speed,
        "rounding": travel.rounding,
        "name": str(args["name"]),
        "vehicles": vehicles,
        "depots": depots,
        "depot": depots[0],
        "time_windows": args.stated_tw_bounds,
        "prizes": stops.prize,
        "_model": model,
        "_travel": travels[None],
    }


def _checked_arguments(
    arguments: Mapping[str, Any], sheet: Sheet
) -> tuple[dict[str, Any], list[str]]:
    """Check and normalise the general arguments of `Instance`, which no single constraint owns.

    Return a copy of all the arguments, and the name of each column of the demands ("" if none).
    """
    args = dict(arguments)
    args["demands"], demand_names = arrays.loads("demands", args["demands"])
    num_nodes = len(args["demands"])
    if all(args[name] is None for name in ("coords", "latlon", "matrix")):
        raise InstanceError("give coords, latlon or matrix")
    for name, alternative in (("coords", "latlon"), ("durations", "speed")):
        if args[name] is not None and args[alternative] is not None:
            raise InstanceError(f"give {name} or {alternative}, not both")
    has_fleet = args["vehicles"] is not None
    if (args["capacity"] is not None) == has_fleet or (has_fleet and args["vehicle_cost"]):
        raise InstanceError("give capacity, or else vehicles with their own capacities and costs")
    for name, choices in _CHOICES.items():
        if args[name] not in choices:
            listing = ", ".join(filter(None, choices))
            raise InstanceError(f"{name} must be one of {listing}, not {args[name]!r}")
    for name, check in (
        ("max_route_length", lambda name, value: checked_amount(name, value, positive=True)),
        ("max_route_duration", clock.duration),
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
    args["allow_unserved"] = bool(args["allow_unserved"]) or args["priorities"] is not None
    return args, demand_names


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


def _vehicle_type(vehicle: Vehicle, args: InstanceArgs, travel: Travel) -> fleet.VehicleType:
    """Return a vehicle's type, with the instance's limits on length and duration if it sets none.

    With `minimize="duration"`, distance becomes free, and `cost_per_duration` defaults to 1.
    """
    limits = ("max_route_length", "max_route_duration")
    changes = {name: args[name] for name in limits if args[name] and not getattr(vehicle, name)}
    if args["minimize"] == "duration":
        changes |= {"cost_per_distance": 0, "cost_per_duration": vehicle.cost_per_duration or 1}
    spec = replace(vehicle, **changes) if changes else vehicle
    tw_bounds = args.columns.get("tw_bounds")
    column = args.service_profiles.index(_service_profile(vehicle))
    return fleet.build_vehicle_type(spec, args.load_names, tw_bounds, travel, column)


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
    vehicles: Sequence[Vehicle], reader: TravelReader, default: Travel
) -> dict[Profile | None, Travel]:
    """Return the `Travel` for each profile that the vehicles use, and for None (no profile).

    `default` supplies what a profile does not set. An arc of infinite duration or cost gets an
    infinite distance. Equal travels are one object.
    """
    travels: dict[Profile | None, Travel] = {}
    distinct: dict[tuple[object, ...], Travel] = {}
    for profile in dict.fromkeys([None, *(vehicle.profile for vehicle in vehicles)]):
        travel = default if profile is None else reader.for_profile(profile, default)
        if (key := tuple(vars(travel).values())) not in distinct:
            distinct[key] = reader.with_closed_roads(travel)
        travels[profile] = distinct[key]
    return travels


def _validate(model: Model) -> None:
    """Raise `InstanceError` if the model needs a speed and has none, or its rules conflict."""
    if model.is_timed and model.is_latlon_without_times:
        raise InstanceError(
            "with latitude and longitude, times need a travel time: give `speed`, such as 40km/h, "
            "or `durations`"
        )
    for constraint in CONSTRAINTS:
        constraint.validate(model)


def _warn_of_coarse_rounding(travel: Travel, num_nodes: int) -> None:
    """Log a warning if rounding changes the distances of 256 random arcs by over 5% in all.

    The arcs are drawn between all `num_nodes` nodes of the instance.
    """
    if travel.rounding == "exact":
        return
    tails, heads = np.random.default_rng(0).integers(num_nodes, size=(2, 256))
    has_road = np.isfinite(travel.metric.unrounded(tails, heads))
    tails, heads = tails[has_road], heads[has_road]
    exact = travel.metric.unrounded(tails, heads)
    if np.abs(travel.distances(tails, heads) - exact)[exact > 0].sum() > 0.05 * exact.sum():
        warn("rounding changes the distances by over 5%; use exact rounding, or a smaller unit")
