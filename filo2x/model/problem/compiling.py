"""This module turns the fields of a `Problem` into an `Instance`, whose constraints check them.

To give `Stop` a new rule, add its field and type in stops.py, and a row to `STOP_FIELDS`. A field
of `Problem` that has the name of an argument of `Instance` needs no code here.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from datetime import date, datetime, timedelta
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from filo2x.model.data.fleet import vehicle_label
from filo2x.model.data.sheet import Sheet
from filo2x.model.data.vehicle import (
    Vehicle,
    datetimes_of_vehicles,
    load_columns,
    with_profiles,
)
from filo2x.model.errors import InstanceError, NodeError
from filo2x.model.instance import Instance, assemble, model_of
from filo2x.model.parsing import clock
from filo2x.model.parsing.arrays import UniqueIds
from filo2x.model.parsing.timeline import MINUTE, PLACEHOLDER_DATE, Timeline
from filo2x.model.parsing.values import Ints, checked_flag
from filo2x.model.problem.matrices import fields_with, matrices_of
from filo2x.model.problem.stops import XY, Depot, LatLon, MatrixIndex, Stop, TimeWindow


class StopField(NamedTuple):
    """A `StopField` links a field of `Stop` with a per-node argument of `Instance`."""

    name: str  # the field of `Stop`, and of `Depot` if that has it too
    argument: str  # the argument of `Instance`
    column: str  # the field of `Stops` in which a model holds it
    # This returns the argument's entry for a value of the field, which is not None.
    to_entry: Callable[[Any], object] = lambda value: value


def _minutes(duration: timedelta) -> float:
    """Return the length of a `timedelta` in minutes."""
    return duration / MINUTE


STOP_FIELDS = (
    StopField("service", "service_time", "service", _minutes),
    StopField("setup", "setup_time", "setup", _minutes),
    StopField("late_cost", "late_cost", "late_cost"),
    StopField("max_lateness", "max_lateness", "max_lateness", _minutes),
    StopField("release", "release_times", "release"),
    StopField("skills", "skills", "skills"),
    StopField("allowed_vehicles", "allowed_vehicles", "allowed"),
    StopField("prize", "prizes", "prize"),
    StopField("priority", "priorities", "priority"),
    StopField("status", "status", "status"),
    StopField("together", "together", "together"),
    StopField("apart", "apart", "apart"),
    StopField("split", "split", "quantity"),
    StopField("min_part", "min_part", "min_part"),
)
STOP_DEFAULTS = {field.name: field.default for field in fields(Stop)}
# The minutes for `datetime.min` and `datetime.max`, which are a window's open ends, by their year.
_OPEN_YEARS = {datetime.min.year: 0.0, datetime.max.year: math.inf}
# The word of `Problem` for each word of `Instance` that may be in a message.
_KEYWORDS = {field.argument: field.name for field in STOP_FIELDS} | {
    "time_windows": "windows",
    "demands": "delivery",
    "demand": "delivery",
    "pickups": "pickup",
    "first_stops": "first",
    "last_stops": "last",
    **dict.fromkeys(("coords", "latlon", "locations"), "location"),
}
# A user's text in quotes, which must stay as it is; or else a word.
_WORD = re.compile(r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")|\w+""")


def compiled(problem: Mapping[str, Any], overrides: Mapping[str, Any]) -> Instance:
    """Return the `Instance` for a `Problem`'s fields. Its nodes are the depots, then the stops.

    `overrides` are arguments of `Instance` that replace the problem's. Bad input raises an
    `InstanceError` that names stops by their ids, and arguments as `Problem` and `Stop` do.
    """
    arguments = dict(problem)
    depots, stops, day = (arguments.pop(name) for name in ("depots", "stops", "date"))
    places = [*depots, *stops]
    ids = UniqueIds(map(attrgetter("id"), places))
    _check_references(arguments, ids, len(depots))
    windows = [(d.hours,) if isinstance(d.hours, TimeWindow) else d.hours or () for d in depots]
    windows += map(attrgetter("windows"), stops)
    counts = np.array(list(map(len, windows)))
    ends = list(chain.from_iterable(map(attrgetter("start", "end"), chain.from_iterable(windows))))
    releases = filter(None, map(attrgetter("release"), stops))
    moments = chain(ends, releases, datetimes_of_vehicles(arguments["vehicles"]))
    if len(set(map(type, map(attrgetter("tzinfo"), moments)))) > 1:  # This test is the quick one.
        _check_zones(places, windows, arguments["vehicles"])
    timeline = _timeline(ends, stops, arguments["vehicles"], day)
    arguments |= _stop_arguments(depots, stops) | _loads(depots, stops, arguments)
    arguments |= _roads(places, arguments) | dict(overrides)
    sheet = Sheet(has_clock=True, first_day=timeline.first_day, zone=timeline.zone)
    path, kerb_side = arguments.pop("map"), checked_flag("kerb_side", arguments.pop("kerb_side"))
    if path is not None:
        from filo2x.maps.road_map import RoadMap  # noqa: PLC0415 (a higher layer)

        if not isinstance(places[0].location, LatLon):
            raise InstanceError("with a map, each location must be a LatLon", argument="location")
        road_map = RoadMap.open(path, kerb_side=kerb_side)
        arguments = road_map.with_roads(arguments, ids, range(len(depots)))
        sheet = replace(sheet, map=road_map, distance_unit="m")
    elif kerb_side:
        raise InstanceError("kerb_side needs a map", argument="kerb_side")
    try:
        instance = assemble(
            sheet=sheet,
            is_strict=True,
            ids=ids,
            depot=range(len(depots)),
            time_windows=_windows(counts, ends, timeline),
            **arguments,
        )
    except InstanceError as error:
        text = _WORD.sub(lambda word: _KEYWORDS.get(word[0], word[0]), str(error))
        stop = ids[error.node] if isinstance(error, NodeError) else error.stop
        argument = _KEYWORDS.get(error.argument or "", error.argument)
        raise InstanceError(text, stop=stop, vehicle=error.vehicle, argument=argument) from None
    model = model_of(instance)
    has_times = all(travel.has_time_unit for travel in model.travels)
    if arguments["distance_unit"] and model.is_timed and not has_times:
        raise InstanceError(
            "times need a travel time: give `speed`, such as 40km/h, or `durations`"
        )
    return instance


def _check_references(arguments: Mapping[str, Any], ids: Sequence[str], num_depots: int) -> None:
    """Raise `InstanceError` if an id is repeated, or a reference is not an id of the right kind.

    `arguments` holds the problem's fields, and the first `num_depots` of `ids` are the depots'.
    """
    if len(set(ids)) < len(ids):
        repeated = Counter(ids).most_common(1)[0][0]
        raise InstanceError(f"several stops or depots have the id {repeated!r}", stop=repeated)
    depot_ids = set(ids[:num_depots])
    for vehicle in arguments["vehicles"]:
        ends = [("start", vehicle.start), ("end", vehicle.end)]
        for name, depot in [*ends, *(("reload_depots", id_) for id_ in vehicle.reload_depots)]:
            if depot not in (None, ...) and not (isinstance(depot, str) and depot in depot_ids):
                subject = f"vehicle {vehicle.name!r}" if vehicle.name else "a vehicle"
                message = f"the {name} of {subject} must be the id of a depot, not {depot!r}"
                raise InstanceError(message, vehicle=vehicle.name or None, argument=name)
    groups = {name: arguments[name] for name in ("alternatives", "precedences")}
    groups["shipments"] = [(s.pickup, s.delivery) for s in arguments["shipments"]]
    for name, members in groups.items():
        for id_ in (id_ for group in members for id_ in group if not isinstance(id_, str)):
            raise InstanceError(f"{name} must name stops by their ids, not {id_!r}", argument=name)


def _check_zones(
    places: Sequence[Stop | Depot],
    windows: Sequence[Sequence[TimeWindow]],
    vehicles: Sequence[Vehicle],
) -> None:
    """Raise `InstanceError` if only some times have a zone. `windows` holds those of each place.

    The error names the first stop, depot or vehicle that has a time of the rarer sort.
    """
    # The stops, depots and vehicles that have a time with a zone (True), or with none (False).
    owners: dict[bool, list[Stop | Depot | Vehicle]] = {False: [], True: []}
    for place, place_windows in zip(places, windows, strict=True):
        for window in place_windows:
            if window.start.year not in _OPEN_YEARS or window.end.year not in _OPEN_YEARS:
                owners[window.start.tzinfo is not None].append(place)
        if isinstance(place, Stop) and place.release is not None:
            owners[place.release.tzinfo is not None].append(place)
    for vehicle in vehicles:
        for moment in datetimes_of_vehicles([vehicle]):
            owners[moment.tzinfo is not None].append(vehicle)
    if not all(owners.values()):
        return
    has_zone = len(owners[True]) < len(owners[False])
    has, have = ("a", "none") if has_zone else ("no", "one")
    cause = (
        f"has {has} time zone, but other times have {have}; give a zone to all times, or to none"
    )
    if isinstance(owner := owners[has_zone][0], Vehicle):
        raise InstanceError(f"a time of {vehicle_label(owner)} {cause}", vehicle=owner.name or None)
    label = f"{type(owner).__name__.lower()} {owner.id!r}"
    raise InstanceError(f"a time of {label} {cause}", stop=owner.id)


def _timeline(
    ends: Sequence[datetime], stops: Sequence[Stop], vehicles: Sequence[Vehicle], day: date | None
) -> Timeline:
    """Return the timeline of a problem whose time windows have these `ends`.

    It starts on `day`, or else on the earliest date of a window, a shift or a break. The release
    times of `stops` count only if there is no other date. If there is no zone and all dates are in
    1970, the year of an undated problem, the timeline has no first day.
    """
    moments = datetimes_of_vehicles(vehicles) + [end for end in ends if end.year not in _OPEN_YEARS]
    moments = moments or [stop.release for stop in stops if stop.release is not None]
    timeline = Timeline.of(moments, day)
    is_undated = timeline == Timeline(PLACEHOLDER_DATE)
    is_undated = is_undated and all(moment.year == PLACEHOLDER_DATE.year for moment in moments)
    return Timeline() if is_undated else timeline


def _windows(
    counts: Ints, ends: Sequence[datetime], timeline: Timeline
) -> clock.WindowTable | None:
    """Return the argument `time_windows`, in minutes; or None if there is no window.

    Node i has `counts[i]` windows. `ends` holds the start and the end of each window in turn.
    """
    if not ends:
        return None
    origin = timeline.origin
    pairs = np.reshape(
        [_OPEN_YEARS[t.year] if t.year in _OPEN_YEARS else (t - origin) / MINUTE for t in ends],
        (-1, 2),
    )
    pairs[:, 0] = pairs[:, 0].clip(min=0)
    bounds, firsts = np.tile([0, math.inf], (len(counts), 1)), counts.cumsum() - counts
    bounds[counts > 0] = pairs[firsts[counts > 0]]
    nodes = np.flatnonzero(counts > 1).tolist()
    return clock.WindowTable(bounds, {n: pairs[firsts[n] :][: counts[n]].tolist() for n in nodes})


def _stop_arguments(depots: Sequence[Depot], stops: Sequence[Stop]) -> dict[str, Any]:
    """Return the per-node arguments of `Instance`, such as `prizes`, from the stops' fields.

    Each list has the depots' entries first. An argument is left out if every node has the default,
    but `first_stops` and `last_stops` are always there. If no stop has a time window, `late_cost`
    and `max_lateness` are None.
    """
    arguments: dict[str, Any] = {}
    for field in STOP_FIELDS:
        default = STOP_DEFAULTS[field.name]
        column = [getattr(depot, field.name, default) for depot in depots]
        column += map(attrgetter(field.name), stops)
        if column.count(default) < len(column):
            arguments[field.argument] = [None if v is None else field.to_entry(v) for v in column]
    for name in ("first", "last"):
        arguments[f"{name}_stops"] = [stop.id for stop in filter(attrgetter(name), stops)]
    if "split" not in arguments:  # A least part means nothing to an order that stays whole.
        arguments.pop("min_part", None)
    if not any(map(attrgetter("windows"), stops)):  # With no window, no stop can be late.
        arguments |= {"late_cost": None, "max_lateness": None}
    return arguments


def _loads(
    depots: Sequence[Depot], stops: Sequence[Stop], arguments: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the arguments `demands` and `pickups`, with a column for each kind of load.

    Each is a 2-D array with a row for each node; or, if the kinds have names, a dict of columns.
    The kinds are those of the first vehicle in `arguments` that has a capacity. A stop's load that
    does not match those kinds raises `InstanceError`.
    """
    capacities = (v.capacity for v in arguments["vehicles"] if v.capacity is not None)
    capacity = next(capacities, 0)
    names = [""] * len(capacity) if isinstance(capacity, Sequence) else [""]
    names = list(capacity) if isinstance(capacity, Mapping) else names

    def amounts(stop: Stop, field: str) -> tuple[float, ...]:
        """Return the stop's "delivery" or "pickup" with an amount for each kind of load.

        A kind that a mapping leaves out is 0. Raise `InstanceError` if the kinds do not match.
        """
        load = getattr(stop, field)
        if isinstance(load, Mapping):
            if load.keys() <= set(names):
                return tuple(load.get(name, 0) for name in names)
        elif load == 0 or len(names) == (len(load) if isinstance(load, Sequence) else 1):
            return load_columns(field, load or (0,) * len(names), names)
        cause = f"a vehicle's capacity is {capacity!r}" if capacity else "no vehicle has a capacity"
        message = f"stop {stop.id!r} has the {field} {load!r}, but {cause}"
        raise InstanceError(message, stop=stop.id, argument=field)

    tables: dict[str, Any] = {}
    for argument, field in (("demands", "delivery"), ("pickups", "pickup")):
        loads = list(map(attrgetter(field), stops))
        table = np.zeros((len(depots) + len(stops), len(names)))
        if len(names) == 1 and set(map(type, loads)) <= {int, float}:
            table[len(depots) :, 0] = loads
        elif any(loads):
            table[len(depots) :] = [amounts(stop, field) for stop in stops]
        tables[argument] = dict(zip(names, table.T, strict=True)) if all(names) else table
    return tables


def _roads(places: Sequence[Stop | Depot], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `Instance` that say where the `places` are.

    If no two places share a `MatrixIndex`, the matrices in `arguments` and in the vehicles'
    profiles are cut down to the places' rows, so that node i has row i. If some do share one, the
    matrices stay whole, and `locations` gives each node's row. Raise `InstanceError` if the
    locations are of mixed classes, or do not fit the matrices.
    """
    locations = list(map(attrgetter("location"), places))
    _check_one_kind(places, locations)
    owners = [arguments, *(vars(v.profile) for v in arguments["vehicles"] if v.profile)]
    tables = [table for fields in owners for table in matrices_of(fields).values()]
    if not isinstance(locations[0], MatrixIndex):
        if tables:
            cause = "with a matrix, each location must be a MatrixIndex, which names its row"
            raise InstanceError(f"{cause}; see {places[0].id!r}", stop=places[0].id)
        return _coordinates(places, locations, arguments)
    points = [location.coordinates for location in locations]
    _check_one_kind(places, points)
    if points[0] is None and arguments["matrix"] is None:
        raise InstanceError("a MatrixIndex needs the problem's matrix, or else coordinates")
    rows = [location.index for location in locations]
    if tables and max(rows) >= (size := min(map(len, tables))):
        id_ = places[rows.index(max(rows))].id
        message = f"{id_!r} has the MatrixIndex {max(rows)}, but a matrix has only {size} rows"
        raise InstanceError(message, stop=id_, argument="location")
    roads = _coordinates(places, points, arguments)
    if len(set(rows)) < len(rows):
        return roads | {"locations": rows}
    cut = {id(table): table[np.ix_(rows, rows)] for table in {id(t): t for t in tables}.values()}

    def cut_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
        """Return the fields that hold the matrices of the problem or a profile, cut down."""
        return fields_with({name: cut[id(t)] for name, t in matrices_of(fields).items()}, fields)

    vehicles = with_profiles(arguments["vehicles"], lambda p: replace(p, **cut_fields(vars(p))))
    return roads | cut_fields(arguments) | {"vehicles": vehicles}


def _check_one_kind(places: Sequence[Stop | Depot], locations: Sequence[object]) -> None:
    """Raise `InstanceError` unless the `locations`, one for each of `places`, are of one class."""
    if len(set(map(type, locations))) > 1:
        odd = places[[type(location) is type(locations[0]) for location in locations].index(False)]
        found = (f"{place.id!r} is at {place.location}" for place in (places[0], odd))
        message = f"all locations must be of one kind, but {' and '.join(found)}"
        raise InstanceError(message, stop=odd.id, argument="location")


def _coordinates(
    places: Sequence[Stop | Depot], points: Sequence[Any], arguments: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the argument `latlon` or `coords` for the `points` of `places`; {} if they are None.

    Raise `InstanceError` if a speed in `arguments` has a unit while the distances have none, or
    has none between `LatLon`s. Raise it too for a coordinate that is not a number.
    """
    vehicles: Sequence[Vehicle] = arguments["vehicles"]
    speeds = [
        arguments["speed"],
        *(vehicle.profile.speed for vehicle in vehicles if vehicle.profile),
    ]
    is_in_metres = isinstance(points[0], LatLon) and arguments["matrix"] is None
    bare_speeds = [speed for speed in speeds if speed is not None and not isinstance(speed, str)]
    if is_in_metres and bare_speeds:
        message = f"between LatLons, the speed needs a unit, like '{bare_speeds[0]}km/h'"
        raise InstanceError(message, argument="speed")
    if not is_in_metres and not arguments["distance_unit"]:
        for speed in (speed for speed in speeds if isinstance(speed, str)):
            message = f"the speed {speed!r} needs the unit of the distances; give distance_unit"
            raise InstanceError(f"{message}, such as 'm' or 'km'", argument="distance_unit")
    if points[0] is None:
        return {}
    argument, axes = (
        ("coords", ("x", "y")) if isinstance(points[0], XY) else ("latlon", ("lat", "lon"))
    )
    pairs = list(map(attrgetter(*axes), points))
    if not set(map(type, chain.from_iterable(pairs))) <= {int, float}:
        for place, pair in zip(places, pairs, strict=True):
            if not all(isinstance(number, int | float | np.number) for number in pair):
                message = f"the location of {place.id!r} must hold numbers, not {pair}"
                raise InstanceError(message, stop=place.id, argument="location")
    return {argument: pairs}
