"""This module turns a file's bytes, or a frame, into the grids of cells that it might be."""

import datetime
from typing import Any

import numpy as np

from filo2x.input.tables.grid import Cell, Grid, ListCell, text_grids, text_of
from filo2x.input.tables.workbooks import is_workbook, read_sheets
from filo2x.input.text import decode
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.frames import Frame, columns_of
from filo2x.model.parsing.values import to_float64


def open_grids(source: bytes | Frame, encoding: str | None, sheet: str | None = None) -> list[Grid]:
    """Return a workbook's sheets, a frame, or a text split at each delimiter that it might have.

    `sheet` is one that a workbook must have.
    """
    if isinstance(source, bytes) and is_workbook(source):
        return read_sheets(source, sheet)
    if sheet is not None:
        raise InstanceError("a sheet was named, but this is not a workbook")
    if isinstance(source, bytes) and source.startswith(b"PAR1") and source.endswith(b"PAR1"):
        raise InstanceError("read a Parquet file as a frame, in Python: pandas.read_parquet(path)")
    return text_grids(decode(source, encoding)) if isinstance(source, bytes) else [_grid(source)]


def _grid(frame: Any) -> Grid:
    """Return a frame's cells, with its index as columns unless that only numbers the rows.

    The headings are on line -1, so that messages count rows from 0, as the frame does.
    """
    columns = columns_of(frame)
    for level in reversed(range(frame.index.nlevels if hasattr(frame, "iloc") else 0)):
        labels = frame.index.get_level_values(level)
        name = "index" if labels.name is None else labels.name
        if (labels.name is not None or labels.dtype.kind not in "iu") and name not in dict(columns):
            columns.insert(0, (name, labels))
    headings = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n, _ in columns]
    rows = zip(*(_cells(values) for _, values in columns), strict=True)
    return Grid(cells=[headings, *rows], first_line=-1)


def _cells(series: Any) -> list[Cell]:
    """Return the cells of a frame's column, with "" for a missing value."""
    is_float = str(series.dtype).lower().startswith("float") and series.to_numpy().dtype.kind == "f"
    values = to_float64(series.to_numpy()).tolist() if is_float else series.to_list()
    missing = np.asarray(series.isna() if hasattr(series, "isna") else series.is_null()).tolist()
    return ["" if gap else _cell(value) for value, gap in zip(values, missing, strict=True)]


def _cell(value: Any) -> Cell:
    """Return a frame's value as a cell. pandas dates a time of day 1 January 1900."""
    if isinstance(value, list | tuple | set | np.ndarray):
        cell = ListCell(", ".join(items := list(map(text_of, value))))
        cell.items = items
        return cell
    if isinstance(value, datetime.datetime) and value.timetuple()[:3] == (1900, 1, 1):
        return value.time()
    known = (str, int, float, datetime.date, datetime.time, datetime.timedelta)
    return "" if value != value else value if isinstance(value, known) else str(value)
