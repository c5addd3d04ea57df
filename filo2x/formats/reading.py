"""`read`: an instance from a file of any supported kind."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Literal, cast

from filo2x.formats.tables.stops import TableOptions, read_table
from filo2x.formats.tables.workbooks import is_workbook
from filo2x.formats.text import STDIN, errors_in, read_bytes
from filo2x.formats.vrplib.instance_file import read_vrplib, refuse_oversize
from filo2x.model.errors import InstanceError
from filo2x.model.frames import Frame, is_frame
from filo2x.model.instance import Instance
from filo2x.model.metric import Rounding
from filo2x.model.vrplib_terms import Overrides

_TABLES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".ods")
_VRPLIB = re.compile(rb"(?im)^[ \t]*(?:DIMENSION[ \t]*[:=]?[ \t]*\d|\w+_SECTION\b)")


def read(
    path: str | os.PathLike[str] | Frame,
    *,
    rounding: Rounding | None = None,
    capacity: float | None = None,
    max_route_length: float | None = None,
    service_time: float | None = None,
    max_vehicles: int | None = None,
    vehicle_cost: float | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    depot: str | int | None = None,
    matrix: str | os.PathLike[str] | Frame | None = None,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    ignore_columns: Collection[str] | None = None,
) -> Instance:
    """Read a table of stops or a VRPLIB file, and log how it was read.

    A table is delimited text, a workbook, or a pandas or Polars frame. A file may be gzipped,
    and the path "-" is standard input.

    `rounding` to `vehicle_cost` are as for `Instance`, and take the place of the file's own
    values. A table needs `capacity`.

    Args:
        encoding: of a text file, such as "cp850", if the one that is detected is wrong.
        columns: a table's headings, by role: id, x, y, lat, lon, coordinates, demand or depot.
        depot: the id of a table's depot. By default it is the row so marked or named, or the first.
        matrix: a file or a frame with the costs between a table's stops.
        sheet: the workbook's sheet that holds the stops.
        decimal: a table's decimal mark, where its numbers leave that open.
        ignore_columns: headings of columns that play no role, and need no warning.

    Raises:
        InstanceError: naming the file, the line and the cause.
    """
    given = {
        "rounding": rounding,
        "capacity": capacity,
        "max_route_length": max_route_length,
        "service_time": service_time,
        "max_vehicles": max_vehicles,
        "vehicle_cost": vehicle_cost,
    }
    overrides = cast(Overrides, {name: value for name, value in given.items() if value is not None})
    if decimal not in (None, ".", ","):
        raise InstanceError(f"decimal must be '.' or ',', not {decimal!r}")
    if isinstance(ignore_columns, str):
        ignore_columns = [ignore_columns]
    costs = (
        None
        if matrix is None or (isinstance(matrix, str) and not matrix)
        else _source("matrix", matrix)
    )
    options = TableOptions(columns or None, depot, costs, sheet, decimal, ignore_columns or None)
    source = _source("path", path)
    if not isinstance(source, Path):
        with errors_in("the frame"):
            return read_table(source, "", encoding, options, overrides)
    with errors_in(source):
        data = read_bytes(source, refuse_oversize)
        name = "stdin" if source == STDIN else source.name.partition(".")[0]
        if _is_table(source.name.lower().removesuffix(".gz"), data):
            return read_table(data, name, encoding, options, overrides)
        for option, value in vars(options).items():
            if value is not None:
                raise InstanceError(f"the {option} option is for tables, not for VRPLIB files")
        return read_vrplib(data, name, encoding, overrides)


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
