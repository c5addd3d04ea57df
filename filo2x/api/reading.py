"""`read` detects the format of a file or a frame, and returns the instance in it."""

import datetime
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import astuple, fields, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, TypeAlias

from filo2x.input.benchmark_formats import detect_format, read_benchmark
from filo2x.input.tables.context import TableOptions
from filo2x.input.tables.matrix import read_travel_times
from filo2x.input.tables.matrix_labels import Labels
from filo2x.input.tables.stops import read_table
from filo2x.input.tables.workbooks import is_workbook
from filo2x.input.text import STDIN, errors_in, read_bytes
from filo2x.input.vrplib.instance_file import check_dimension, read_vrplib
from filo2x.model.building import check_stated_vehicles
from filo2x.model.data.drivers_hours import DriversHours
from filo2x.model.data.metric import Rounding
from filo2x.model.data.model import Minimize
from filo2x.model.data.traffic import Period
from filo2x.model.data.vehicle import Capacity, Duration, Vehicle
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of, with_model
from filo2x.model.parsing.frames import Frame, copy_of, is_frame
from filo2x.model.problem.compiling import compiled
from filo2x.model.problem.problem import Problem, fields_of
from filo2x.model.problem.stops import XY, LatLon
from filo2x.vroom.format.reading import is_vroom, read_vroom

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".ods")
# A line that only a VRPLIB file has: its DIMENSION, or the start of a section.
_VRPLIB_LINE = re.compile(rb"(?im)^[ \t]*(?:DIMENSION[ \t]*[:=]?[ \t]*\d|\w+_SECTION\b)")
# The key and the value by which the JSON of a `Problem` differs from VROOM's.
_PROBLEM_FORMAT = re.compile(rb'"format"\s*:\s*"filo2x-problem"')
_Place: TypeAlias = tuple[float, float] | LatLon | XY
# The keywords of `read` that say how to read. All others are keywords of `Instance`.
_READER_KEYWORDS = {"encoding", "durations", *(field.name for field in fields(TableOptions))}


def read(
    path: str | os.PathLike[str] | Frame,
    *,
    rounding: Rounding | None = None,
    capacity: Capacity | str | Mapping[str, float | str] | None = None,
    max_route_length: float | str | None = None,
    max_distance: float | str | None = None,
    distance_unit: Literal["m", "km", "mi"] | None = None,
    service_time: Duration | None = None,
    max_vehicles: int | None = None,
    vehicle_cost: float | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    depot: str | int | _Place | Sequence[str | int | _Place] | None = None,
    matrix: str | os.PathLike[str] | Frame | None = None,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    ignore_columns: Collection[str] | None = None,
    fleet: str | os.PathLike[str] | Frame | None = None,
    durations: str | os.PathLike[str] | Frame | None = None,
    map: str | os.PathLike[str] | None = None,
    mode: str | None = None,
    kerb_side: bool = False,
    osrm: str | None = None,
    osrm_cache: bool = False,
    vehicles: Sequence[Vehicle] | Frame | None = None,
    open_routes: bool = False,
    speed: float | str | None = None,
    max_route_duration: Duration | None = None,
    allow_unserved: bool = False,
    minimize: Minimize | None = None,
    date: str | datetime.date | None = None,
    where: str | Sequence[str] | None = None,
    pins: Mapping[str, str] | None = None,
    buffer: Duration | None = None,
    speed_factor: float | None = None,
    late_cost: float | str | None = None,
    max_lateness: Duration | None = None,
    places: str | os.PathLike[str] | Frame | None = None,
    units: Mapping[str, str] | None = None,
    replace: Mapping[str, str] | None = None,
    hidden_rows: Literal["plan", "skip"] | None = None,
    traffic: str | Sequence[Period] | None = None,
    drivers_hours: DriversHours | str | None = None,
    together: str | None = None,
    apart: str | None = None,
    split: bool = False,
    min_part: float | None = None,
) -> Instance:
    """Read a problem from a file or a data frame, and return it as an `Instance`.

    The format is detected. It may be a table of stops (delimited text, a workbook, or a pandas or
    Polars frame), a VRPLIB file, another benchmark format such as Solomon's, VROOM's JSON, or the
    JSON of a `Problem`. How the input was understood is logged to the logger "filo2x".

    An argument that describes the problem, such as `capacity`, replaces the file's own value. One
    that applies only to tables, such as `columns`, is an error with any other format.

    Args:
        path: a file, which may be gzipped; "-" for standard input; or a frame of stops.
        rounding: how each arc's cost is rounded: "exact", "nearest", "up", or "dimacs", which cuts
            it to tenths. By default a table is exact, and a VRPLIB file follows its own type.
        capacity: what one vehicle can carry, like 40 or "1.5 t". For several loads, give a mapping
            like {"kg": 1200, "pallets": 8}, whose names pick the table's columns. A table with
            loads needs either a capacity or a fleet.
        max_route_length: the limit on the sum of a route's distance and service times, which must
            be in one unit.
        max_distance: the limit on the distance that a route drives, like "120km".
        distance_unit: the unit of the distances, "m", "km" or "mi", if the input does not say.
        service_time: the time spent at each stop, as a number or a text like "10min".
        max_vehicles: the largest number of routes allowed.
        vehicle_cost: the fixed cost of each route.
        encoding: the encoding of a text file, such as "cp850", if the detected one is wrong.
        columns: the heading of the column that has each role, like {"demand": "Pallets"}. A role
            in the table of vehicles starts with "fleet.", like "fleet.capacity". For several loads,
            give a list of headings.
        depot: a table's depot, or a list of depots, each by its id or by a place like
            `(51.45, -2.58)` or "51.45,-2.58". A place may have a name, hours and a loading time:
            "Yard=51.45,-2.58 07:00-18:00 20min". The default is the rows that are marked or named
            as depots, or else a first or last row that alone has no load.
        matrix: a file or a frame with the distances or costs between a table's stops, from each
            row's stop to each column's.
        sheet: the name of the workbook's sheet that holds the stops.
        decimal: a table's decimal mark, "." or ",", for when its numbers could have either.
        ignore_columns: the headings of columns to neither use nor ask about.
        fleet: a file or a frame with a row for each vehicle or vehicle type. The default is the
            workbook's sheet of vehicles, if it has one.
        durations: the travel times in minutes, in any form that `matrix` takes.
        map: an OpenStreetMap extract, like "town.osm.pbf". It locates addresses, gives the page
            its streets, and gives distances and travel times by road unless `osrm` or `matrix` do.
        mode: how vehicles travel on the map, unless the fleet says: "car" (the default), "bicycle",
            "foot", "truck", or with a gross weight and a height, like "truck 7.5t 3.2m".
        kerb_side: whether cars and trucks on the map arrive with each stop on their own side.
        osrm: the address of an OSRM server, which is asked for distances and travel times by road.
        osrm_cache: whether to keep that server's answers on disk, and reuse them for a week.
        vehicles: the fleet as a list of `Vehicle`, or as a frame like that of `fleet`.
        open_routes: whether each route ends at its last stop, with no return to the depot.
        speed: the driving speed, as a text like "40km/h", or as the distance per unit of time.
        max_route_duration: the limit on a route's driving, service and waiting, like "8h".
        allow_unserved: whether to leave out stops that cannot be served, instead of failing.
        minimize: "cost"; "vehicles", for the fewest routes and then the lowest cost; or
            "duration", for the shortest total duration of the routes.
        date: the day to plan, if the table has several, like "2026-03-02" or "Mon".
        where: conditions that a table's rows must meet, like "Team=North" or "State!=On hold".
        pins: for a stop's id, the name of its vehicle, or "first" or "last" for its position on
            the route, or both: {"1042": "Van 2:first"}.
        buffer: how long before its time window closes each service must start, like "15min".
        speed_factor: a factor on all speeds, to allow for traffic. 0.8 makes trips 25% longer.
        late_cost: lets each service start after its window, at this cost, like "30/h". With times
            of day, it needs such a unit.
        max_lateness: the limit on that lateness, like "45min".
        places: a file or a frame with the coordinates of each customer, for a table of orders that
            has only the customers' ids.
        units: the unit of a column that states none, by its heading, like {"Range": "mi"}. The key
            "durations" stands for that matrix. A column of dates takes "DMY" or "MDY".
        replace: for a heading and a cell's whole text, what to read in its place, like
            {"Status:Picking done": "open"}.
        hidden_rows: whether to "plan" or to "skip" the rows that a workbook hides.
        traffic: the times at which driving is slower or faster, like "07:00-09:30=0.6", as for
            `Instance`.
        drivers_hours: the rule on driving and breaks for each vehicle that has none of its own:
            "eu", "us", or any other that `Vehicle` takes.
        together: the heading of a column. The stops that have one value there share a vehicle.
        apart: the heading of a column. Stops that have different values there share no trip.
        split: whether orders may be shared between routes, unless a table's column says no.
        min_part: the fewest units that a part of such an order may have, unless a column says.

    Raises:
        InstanceError: the input or an argument is wrong. The message names the file, the line and
            the cause. If a table could be read in several ways, it is an `OpenQuestionsError`.
    """
    if is_frame(vehicles) and fleet is None:
        fleet, vehicles = vehicles, None
    # Each keyword that is set, and is not about reading, is passed on to `Instance`.
    arguments = locals().copy()
    overrides = {
        name: arguments[name]
        for name, default in (read.__kwdefaults__ or {}).items()
        if name not in _READER_KEYWORDS
        and arguments[name] is not None
        and arguments[name] is not default
    }
    if decimal not in (None, ".", ","):
        raise InstanceError(f"decimal must be '.' or ',', not {decimal!r}")
    if hidden_rows not in (None, "plan", "skip"):
        raise InstanceError(f"hidden_rows must be 'plan' or 'skip', not {hidden_rows!r}")
    if isinstance(ignore_columns, str):
        ignore_columns = [ignore_columns]
    groups = {role: name for role, name in (("together", together), ("apart", apart)) if name}
    if not all(isinstance(name, str) for name in groups.values()):
        raise InstanceError("`together` and `apart` must each be the heading of a column")
    road_map = None
    if map is not None:
        from filo2x.maps.road_map import RoadMap  # noqa: PLC0415 (only a map needs it)

        road_map = RoadMap.open(map, mode, kerb_side)
    options = TableOptions(
        together=together or None,
        apart=apart or None,
        columns={**(columns or {}), **groups} or None,
        depot=None if depot is None else _depot_texts(depot),
        date=date,
        where=[where] if isinstance(where, str) else where or None,
        pins=pins or None,
        matrix=_optional_source("matrix", matrix),
        fleet=_optional_source("fleet", fleet),
        places=_optional_source("places", places),
        units=units or None,
        replace=replace or None,
        hidden_rows=hidden_rows,
        map=road_map.extract if road_map else None,
        mode=mode,
        kerb_side=kerb_side or None,
        osrm=osrm,
        osrm_cache=osrm_cache or None,
        sheet=sheet,
        decimal=decimal,
        ignore_columns=ignore_columns or None,
    )
    if (mode is not None or kerb_side) and not options.has_map_roads:
        keyword = "kerb_side" if kerb_side else "mode"
        raise InstanceError(
            f"`{keyword}` needs a `map`, and no `osrm` or `matrix`", argument=keyword
        )
    times = _optional_source("durations", durations)
    source = _source("path", path)
    sources = [source, times, options.matrix, options.fleet, options.places]
    sources.append(options.map.path if options.map else None)

    def finished(instance: Instance) -> Instance:
        """Check the caller's own `vehicles`, and return the instance with its sources noted."""
        check_stated_vehicles(model_of(instance), overrides.get("vehicles", ()))
        if isinstance(late_cost, Real) and late_cost and model_of(instance).sheet.has_clock:
            cause = f"`late_cost` needs a unit, like {late_cost:g}/h or {late_cost:g}/min"
            raise InstanceError(cause, argument="late_cost")
        return _with_files(instance, sources)

    if not isinstance(source, Path):
        with errors_in("the frame"):
            return finished(read_table(source, "", encoding, options, overrides, times, road_map))
    with errors_in(source):
        data = read_bytes(source, check_dimension)
        name = "stdin" if source == STDIN else source.name.partition(".")[0]
        map_options = dict.fromkeys(["map", "kerb_side"])
        if is_vroom(data) and _PROBLEM_FORMAT.search(data):
            _refuse_table_options(vars(options) | {"durations": times} | map_options)
            problem = _problem_fields(data, {"map": map, "kerb_side": kerb_side})
            instance = compiled(problem | {"name": problem["name"] or name}, overrides)
            return finished(instance)
        if is_vroom(data):
            accepted = dict.fromkeys(["osrm", "osrm_cache"]) | map_options
            _refuse_table_options({**vars(options), "durations": times, **accepted})
            return finished(read_vroom(data, name, osrm, osrm_cache, road_map, overrides))
        layout = detect_format(data)
        if layout is None and _is_table(source.name.lower().removesuffix(".gz"), data):
            return finished(read_table(data, name, encoding, options, overrides, times, road_map))
        _refuse_table_options(vars(options))

        def durations_for(ids: Sequence[int]) -> dict[str, object]:
            """Return the keyword `durations` for the nodes with these ids, if a file gives it.

            The result is a dictionary with the matrix of travel times, or {} if there is no such
            file.
            """
            if times is None:
                return {}
            labels = Labels(len(ids), [[str(id_) for id_ in ids]], may_count=True)
            return {"durations": read_travel_times(times, encoding, labels)}

        if layout is not None:
            instance = read_benchmark(layout, data, name, encoding, overrides, durations_for)
        else:
            instance = read_vrplib(data, name, encoding, overrides, durations_for)
        return finished(instance)


def _problem_fields(data: bytes, changes: Mapping[str, object]) -> dict[str, Any]:
    """Return the fields of the `Problem` in a JSON text, with those `changes` that are set."""
    from filo2x.model.problem import json_format  # noqa: PLC0415 (slow to import)

    stated = {name: value for name, value in changes.items() if value}
    return fields_of(Problem(**json_format.parse(Problem, data) | stated))


def _with_files(instance: Instance, sources: Sequence[object]) -> Instance:
    """Return the instance with the paths among its `sources` noted, so no output replaces them.

    If the first source, that of the stops, is a data frame, the instance keeps a copy of it.
    """
    paths = [path for path in sources if isinstance(path, Path)]
    model = model_of(instance)
    sheet = replace(model.sheet, input_files=[p if p == STDIN else p.absolute() for p in paths])
    if is_frame(sources[0]):
        sheet = replace(sheet, frame=copy_of(sources[0]))
    return with_model(instance, replace(model, sheet=sheet))


def _depot_texts(depot: Any) -> list[str]:
    """Return the argument `depot` as a list of ids, and of places like "51.45,-2.58".

    A pair with a float, like (51.45, -2), is a place. [3, 4] is two ids, and [(3, 4)] is a place. A
    bare (3, 4) could be either, and raises `InstanceError`.
    """
    is_pair = isinstance(depot, list | tuple) and len(depot) == 2
    is_pair = is_pair and all(isinstance(number, Real) for number in depot)
    if is_pair and all(isinstance(number, Integral) for number in depot):
        if isinstance(depot, tuple):
            advice = f"write [{depot}] for the place, or {list(depot)} for the ids"
            raise InstanceError(
                f"depot={depot} could be a place or two ids; {advice}", argument="depot"
            )
        is_pair = False
    depots = depot if isinstance(depot, list | tuple) and not is_pair else [depot]
    places = (astuple(entry) if isinstance(entry, LatLon | XY) else entry for entry in depots)
    return [",".join(map(str, p)) if isinstance(p, list | tuple) else str(p) for p in places]


def _refuse_table_options(options: Mapping[str, object]) -> None:
    """Raise `InstanceError` if any of these options, which only a table can use, is not None."""
    for option, value in options.items():
        if value is not None:
            raise InstanceError(f"the {option} option is for tables, not for VRPLIB files or JSON")


def _optional_source(keyword: str, value: object) -> Path | Frame | None:
    """Return an argument as a path or a frame, or None if it is None or an empty text.

    Any other type of `value` raises an `InstanceError` that names the argument's `keyword`.
    """
    is_missing = value is None or (isinstance(value, str) and not value)
    return None if is_missing else _source(keyword, value)


def _source(keyword: str, value: object) -> Path | Frame:
    """Return an argument as a path or a frame, or raise an error that names its keyword."""
    if isinstance(value, str | os.PathLike):
        return Path(value)
    if is_frame(value):
        return value
    raise InstanceError(f"{keyword} must be a file's path or a frame, not {type(value).__name__}")


def _is_table(name: str, data: bytes) -> bool:
    """Return whether a file is a table and not VRPLIB, by its extension or else its content.

    `name` is the file's name in lower case, and `data` its content. A workbook is always a table.
    """
    if name.endswith(_TABLE_SUFFIXES) or is_workbook(data):
        return True
    head = data[: 1 << 16].replace(b"\0", b"").replace(b"\r", b"\n").lstrip(b"\xef\xbb\xbf\xfe\xff")
    return not name.endswith((".vrp", ".tsp")) and not _VRPLIB_LINE.search(head)
