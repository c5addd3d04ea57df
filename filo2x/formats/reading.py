"""`read`: an instance from a file of any supported kind."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, cast

from filo2x.formats.tables.stops import TableOptions, read_table
from filo2x.formats.text import errors_in
from filo2x.formats.vrplib.instance_file import read_vrplib
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance
from filo2x.model.metric import Rounding
from filo2x.model.vrplib_terms import Overrides

_TABLES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls")


def read(
    path: str | os.PathLike[str],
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
    matrix: str | os.PathLike[str] | None = None,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
) -> Instance:
    """Read a table of stops (`.csv`, `.tsv`, `.xlsx`) or a VRPLIB file; either may be gzipped.

    `rounding` to `vehicle_cost` are as for `Instance`, and take the place of the file's own
    values. A table needs `capacity`.

    Args:
        encoding: of a text file that is not UTF-8 or UTF-16, such as "cp1252".
        columns: a table's headings, by role: id, x, y, lat, lon, demand or depot.
        depot: the id of a table's depot. By default it is the row so marked, or the first.
        matrix: a file with the costs between a table's stops.
        sheet: the workbook's sheet that holds the stops.
        decimal: a table's decimal mark, where its numbers leave that open.

    Raises:
        InstanceError: naming the file, the line and the cause.
    """
    path = Path(path)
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
    options = TableOptions(columns or None, depot, Path(matrix) if matrix else None, sheet, decimal)
    name = path.name.lower().removesuffix(".gz")
    with errors_in(path):
        if name.endswith(_TABLES):
            return read_table(path, encoding, options, overrides)
        for option, value in vars(options).items():
            if value is not None:
                raise InstanceError(f"the {option} option is for tables, not for VRPLIB files")
        return read_vrplib(path, encoding, overrides)
