"""`read`: an instance from a file of any supported kind."""

import datetime
import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Literal

from filo2x.input.benchmark_formats import layout_of, read_layout
from filo2x.input.tables.matrix import read_travel_times
from filo2x.input.tables.matrix_labels import Labels
from filo2x.input.tables.sources import TableOptions
from filo2x.input.tables.stops import read_table
from filo2x.input.tables.workbooks import is_workbook
from filo2x.input.text import STDIN, errors_in, read_bytes
from filo2x.input.vrplib.instance_file import read_vrplib, refuse_oversize
from filo2x.model.data.metric import Rounding
from filo2x.model.data.model import Minimize
from filo2x.model.data.vehicle import Capacity, Vehicle
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance
from filo2x.model.parsing.frames import Frame, is_frame
from filo2x.vroom.format.reading import is_vroom, read_vroom

_TABLES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".ods")
_VRPLIB = re.compile(rb"(?im)^[ \t]*(?:DIMENSION[ \t]*[:=]?[ \t]*\d|\w+_SECTION\b)")


def read(
    path: str | os.PathLike[str] | Frame,
    *,
    rounding: Rounding | None = None,
    capacity: Capacity | str | Mapping[str, float | str] | None = None,
    max_route_length: float | None = None,
    service_time: float | str | None = None,
    max_vehicles: int | None = None,
    vehicle_cost: float | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    depot: str | int | Sequence[str | int] | None = None,
    matrix: str | os.PathLike[str] | Frame | None = None,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    ignore_columns: Collection[str] | None = None,
    fleet: str | os.PathLike[str] | Frame | None = None,
    durations: str | os.PathLike[str] | Frame | None = None,
    osrm: str | None = None,
    vehicles: Sequence[Vehicle] | Frame | None = None,
    open_routes: bool = False,
    speed: float | str | None = None,
    max_route_duration: float | str | None = None,
    allow_unserved: bool = False,
    minimize: Minimize | None = None,
    date: str | datetime.date | None = None,
    where: str | Sequence[str] | None = None,
    pins: Mapping[str, str] | None = None,
    buffer: float | str | None = None,
    speed_factor: float | None = None,
) -> Instance:
    """Read a table of stops, a VRPLIB file, or VROOM's JSON, and log how it was read.

    A table is delimited text, a workbook, or a pandas or Polars frame. A file may be gzipped,
    and the path "-" is standard input.

    The arguments that are not listed here are as for `Instance`, and take the place of the file's
    own values. A table with loads needs `capacity` or a fleet. A capacity's name picks its column,
    and it may have a unit, like "1.5 t".

    Args:
        encoding: of a text file, such as "cp850", if the one that is detected is wrong.
        columns: a table's headings, by role, such as "demand" or "fleet.capacity".
        depot: a table's depot or depots: by id, or by place like "51.45,-2.58". By default, those
            so marked or named, or the row with no load.
        matrix: a file or a frame with the costs between a table's stops.
        sheet: the workbook's sheet that holds the stops.
        decimal: a table's decimal mark, where its numbers leave that open.
        ignore_columns: headings of columns that play no role, and need no warning.
        fleet: a table with a row for each vehicle or kind. By default, a workbook's sheet of them.
        durations: travel times in minutes, in the forms that `matrix` takes.
        osrm: the address of an OSRM server, to ask for a table's distances and durations.
        date: the day to plan, of a table with several: like "2026-03-02", or "Mon".
        where: conditions that a table's rows must meet, like "Team=North" or "State!=On hold".
        pins: by a stop's id, its vehicle's name; "first" or "last"; or both, like "Van 2:first".

    Raises:
        InstanceError: naming the file, the line and the cause.
    """
    if is_frame(vehicles) and fleet is None:
        fleet, vehicles = vehicles, None
    given = {
        "rounding": rounding,
        "capacity": capacity,
        "max_route_length": max_route_length,
        "service_time": service_time,
        "max_vehicles": max_vehicles,
        "vehicle_cost": vehicle_cost,
        "vehicles": vehicles,
        "open_routes": open_routes or None,
        "speed": speed,
        "max_route_duration": max_route_duration,
        "allow_unserved": allow_unserved or None,
        "minimize": minimize,
        "buffer": buffer,
        "speed_factor": speed_factor,
    }
    overrides = {name: value for name, value in given.items() if value is not None}
    if decimal not in (None, ".", ","):
        raise InstanceError(f"decimal must be '.' or ',', not {decimal!r}")
    if isinstance(ignore_columns, str):
        ignore_columns = [ignore_columns]
    options = TableOptions(
        columns=columns or None,
        depot=None
        if depot is None
        else list(map(str, depot if isinstance(depot, list | tuple) else [depot])),
        date=date,
        where=[where] if isinstance(where, str) else where or None,
        pins=pins or None,
        matrix=_optional("matrix", matrix),
        fleet=_optional("fleet", fleet),
        osrm=osrm,
        sheet=sheet,
        decimal=decimal,
        ignore_columns=ignore_columns or None,
    )
    times = _optional("durations", durations)
    source = _source("path", path)
    if not isinstance(source, Path):
        with errors_in("the frame"):
            return read_table(source, "", encoding, options, overrides, times)
    with errors_in(source):
        data = read_bytes(source, refuse_oversize)
        name = "stdin" if source == STDIN else source.name.partition(".")[0]
        if is_vroom(data):
            _refuse_table_options({**vars(options), "durations": times, "osrm": None})
            return read_vroom(data, name, osrm, overrides)
        layout = layout_of(data)
        if layout is None and _is_table(source.name.lower().removesuffix(".gz"), data):
            return read_table(data, name, encoding, options, overrides, times)
        _refuse_table_options(vars(options))

        def for_nodes(ids: Sequence[int]) -> dict[str, object]:
            labels = Labels(len(ids), [list(map(str, ids))], may_count=True)
            return (
                {}
                if times is None
                else {"durations": read_travel_times(times, encoding, None, labels)[0]}
            )

        if layout is not None:
            return read_layout(layout, data, name, encoding, overrides, for_nodes)
        return read_vrplib(data, name, encoding, overrides, for_nodes)


def _refuse_table_options(options: Mapping[str, object]) -> None:
    for option, value in options.items():
        if value is not None:
            raise InstanceError(f"the {option} option is for tables, not for VRPLIB files or JSON")


def _optional(argument: str, value: object) -> Path | Frame | None:
    return (
        None
        if value is None or (isinstance(value, str) and not value)
        else _source(argument, value)
    )


def _source(argument: str, value: object) -> Path | Frame:
    if isinstance(value, str | os.PathLike):
        return Path(value)
    if is_frame(value):
        return value
    raise InstanceError(f"{argument} must be a file's path or a frame, not {type(value).__name__}")


def _is_table(name: str, data: bytes) -> bool:
    """By the extension or, if that does not tell, by the content."""
    if name.endswith(_TABLES) or is_workbook(data):
        return True
    head = data[: 1 << 16].replace(b"\0", b"").replace(b"\r", b"\n").lstrip(b"\xef\xbb\xbf\xfe\xff")
    return not name.endswith((".vrp", ".tsp")) and not _VRPLIB.search(head)
