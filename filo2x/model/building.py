"""From the arguments of `Instance` to its attributes and its `Model`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from filo2x.model.constraints import CONSTRAINTS
from filo2x.model.constraints.arguments import Given
from filo2x.model.data import fleet
from filo2x.model.data.metric import EARTH_RADIUS, ROUNDINGS, Metric, Plane, Sphere
from filo2x.model.data.model import Backhauls, Minimize, Model
from filo2x.model.data.sheet import Sheet
from filo2x.model.data.stops import Stops
from filo2x.model.data.travel import Travel, TravelReader
from filo2x.model.data.vehicle import Profile, Vehicle, checked_load
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn
from filo2x.model.parsing import arrays, clock, values
from filo2x.model.parsing.frames import is_frame
from filo2x.model.parsing.values import MAX_MAGNITUDE, plain

_CHOICES = {
    "rounding": (*ROUNDINGS, None),
    "minimize": get_args(Minimize),
    "backhauls": get_args(Backhauls),
}


def build(arguments: Mapping[str, Any], metric: Metric | None, sheet: Sheet) -> dict[str, object]:
    """Return the attributes of an `Instance`. A file may bring its own metric."""
    own, names = _checked(arguments, sheet)
    positions = arrays.Positions(own["ids"])
    vehicles = fleet.from_frame(own["vehicles"]) if is_frame(own["vehicles"]) else own["vehicles"]
    if vehicles is None:
        room = checked_load("capacity", own["capacity"], positive=True)
        vehicles = [Vehicle(capacity=room, fixed_cost=own["vehicle_cost"])]
    placed, depots, origins = fleet.place_vehicles(
        vehicles, own["depot"], positions, bool(own["open_routes"])
    )
    workers = list(dict.fromkeys([None, *map(_worker, placed)]))
    given = Given(
        arguments=own,
        ids=own["ids"],
        positions=positions,
        depots=depots,
        vehicles=placed,
        origins=origins,
        workers=workers,
        load_names=fleet.load_names(names, placed),
    )
    _check_places(given)
    for constraint in CONSTRAINTS:
        given.columns |= constraint.read(given)
    stops = Stops(**given.columns)
    reader = TravelReader(own["ids"], own["locations"], sheet.distance_unit)
    usual = _travel(own, reader, metric)
    travels = _travels(placed, reader, usual)
    model = Model(
        stops=stops,
        types=tuple(
            fleet.vehicle_type(
                _with_defaults(vehicle, own),
                given.load_names,
                stops.hours,
                travels[vehicle.profile],
                workers.index(_worker(vehicle)),
            )
            for vehicle in placed
        ),
        depots=depots,
        ids=own["ids"],
        max_vehicles=own["max_vehicles"],
        allow_unserved=own["allow_unserved"],
        minimize=own["minimize"],
        backhauls=own["backhauls"],
        buffer=own["buffer"],
        sheet=replace(
            sheet,
            load_units=sheet.load_units or tuple(given.load_names),
            has_clock=sheet.has_clock or given.has_clock,
        ),
    )
    _validate(model)
    _warn_if_flattened(usual, len(stops))
    matrix = reader.matrix("matrix", own["matrix"])
    return {name: own[name] for name in ("coords", "latlon", "demands", "ids", "minimize")} | {
        "matrix": matrix and matrix.costs,
        "durations": usual.durations and usual.durations.costs,
        "speed": usual.speed,
        "rounding": usual.rounding,
        "name": str(own["name"]),
        "vehicles": placed,
        "depots": depots,
        "depot": depots[0],
        "time_windows": given.stated_hours,
        "prizes": stops.prize,
        "_model": model,
        "_travel": travels[None],
    }


def _checked(arguments: Mapping[str, Any], sheet: Sheet) -> tuple[dict[str, Any], list[str]]:
    """Return the arguments, with those of no constraint checked; and the loads' names."""
    own = dict(arguments)
    own["demands"], names = arrays.loads("demands", own["demands"])
    nodes = len(own["demands"])
    if all(own[name] is None for name in ("coords", "latlon", "matrix")):
        raise InstanceError("give coords, latlon or matrix")
    for one, other in (("coords", "latlon"), ("durations", "speed")):
        if own[one] is not None and own[other] is not None:
            raise InstanceError(f"give {one} or {other}, not both")
    has_fleet = own["vehicles"] is not None
    if (own["capacity"] is not None) == has_fleet or (has_fleet and own["vehicle_cost"]):
        raise InstanceError("give capacity, or else vehicles with their own capacities and costs")
    for name, choices in _CHOICES.items():
        if own[name] not in choices:
            listing = ", ".join(filter(None, choices))
            raise InstanceError(f"{name} must be one of {listing}, not {own[name]!r}")
    for name, checked in (
        ("max_route_length", lambda name, value: plain(values.real(name, value, positive=True))),
        ("max_route_duration", clock.duration),
        ("max_vehicles", lambda name, value: values.whole(name, value, least=1)),
        ("coords", lambda name, value: arrays.points(name, value, nodes)),
        ("latlon", lambda name, value: arrays.points(name, value, nodes)),
        ("locations", lambda _, value: arrays.locations(value, nodes)),
    ):
        own[name] = None if own[name] is None else checked(name, own[name])
    own["vehicle_cost"] = plain(values.real("vehicle_cost", own["vehicle_cost"]))
    own["buffer"] = clock.duration("buffer", own["buffer"], positive=False)
    own["speed_factor"] = values.real("speed_factor", own["speed_factor"], positive=True)
    own["ids"] = arrays.own_ids(own["ids"], nodes, are_checked=sheet.id_column is not None)
    own["allow_unserved"] = bool(own["allow_unserved"]) or own["priorities"] is not None
    return own, names


def _check_places(given: Given) -> None:
    for points, bounds, rule in (
        (given["coords"], MAX_MAGNITUDE, "coordinates must be numbers within ±1e15"),
        (given["latlon"], (90, 360), "latitude must be within ±90, and longitude within ±360"),
    ):
        if points is not None:
            given.refuse("coords", ~(abs(points) <= bounds).all(axis=1), points, "is at ({})", rule)


def _worker(vehicle: Vehicle) -> Profile | None:
    """Return a vehicle's profile, if that has service or setup times of its own."""
    profile = vehicle.profile
    is_usual = profile is None or (profile.service_time is None and profile.setup_time is None)
    return None if is_usual else profile


def _with_defaults(vehicle: Vehicle, own: Mapping[str, Any]) -> Vehicle:
    limits = ("max_route_length", "max_route_duration")
    changes = {name: own[name] for name in limits if own[name] and not getattr(vehicle, name)}
    if own["minimize"] == "duration":
        changes |= {"cost_per_distance": 0, "cost_per_duration": vehicle.cost_per_duration or 1}
    return replace(vehicle, **changes) if changes else vehicle


def _travel(own: Mapping[str, Any], reader: TravelReader, metric: Metric | None) -> Travel:
    metric = reader.matrix("matrix", own["matrix"]) or metric
    if metric is None and own["latlon"] is not None:
        metric = Sphere.from_radians(np.radians(own["latlon"]), EARTH_RADIUS)
    metric = metric or Plane(own["coords"])
    durations = reader.matrix("durations", own["durations"])
    speed = reader.speed(own["speed"], metric)
    return Travel(metric, own["rounding"] or "exact", durations, speed, own["speed_factor"])


def _travels(
    vehicles: Sequence[Vehicle], reader: TravelReader, usual: Travel
) -> dict[Profile | None, Travel]:
    """Return each profile's travel. Profiles that travel alike share one."""
    travels: dict[Profile | None, Travel] = {}
    distinct: dict[tuple[object, ...], Travel] = {}
    for profile in dict.fromkeys([None, *(vehicle.profile for vehicle in vehicles)]):
        travel = usual if profile is None else reader.of_profile(profile, usual)
        if (key := tuple(vars(travel).values())) not in distinct:
            distinct[key] = reader.with_closed_roads(travel)
        travels[profile] = distinct[key]
    return travels


def _validate(model: Model) -> None:
    if model.is_timed and model.is_on_globe_without_times:
        raise InstanceError(
            "with latitude and longitude, times need a travel time: give `speed`, such as 40km/h, "
            "or `durations`"
        )
    for constraint in CONSTRAINTS:
        constraint.validate(model)


def _warn_if_flattened(travel: Travel, nodes: int) -> None:
    if travel.rounding == "exact":
        return
    tails, heads = np.random.default_rng(0).integers(nodes, size=(2, 256))
    has_road = np.isfinite(travel.metric.unrounded(tails, heads))
    tails, heads = tails[has_road], heads[has_road]
    exact = travel.metric.unrounded(tails, heads)
    if np.abs(travel.distances(tails, heads) - exact)[exact > 0].sum() > 0.05 * exact.sum():
        warn("rounding changes the distances by over 5%; use exact rounding, or a smaller unit")
