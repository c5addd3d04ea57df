"""From a file's bytes, or a frame, to the grids that it might be."""

import datetime
from typing import Any

import numpy as np

from filo2x.input.tables.grid import Cell, CellGrid, Grid, text_grids
from filo2x.input.tables.workbooks import is_workbook, read_sheets
from filo2x.input.text import decode
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.frames import Frame, columns_of, index_of
from filo2x.model.parsing.values import to_float64


def open_grids(source: bytes | Frame, encoding: str | None, sheet: str | None = None) -> list[Grid]:
    if isinstance(source, bytes) and is_workbook(source):
        return read_sheets(source, sheet)
    if sheet is not None:
        raise InstanceError("a sheet was named, but this is not a workbook")
    return text_grids(decode(source, encoding)) if isinstance(source, bytes) else [_grid(source)]


def _grid(frame: Frame) -> Grid:
    """The headings are on line -1, so that messages count rows from 0, as the frame does."""
    columns = columns_of(frame)
    if (index := index_of(frame)) is not None and not any(index[0] == name for name, _ in columns):
        columns.insert(0, index)
    headings = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n, _ in columns]
    rows = zip(*(_cells(values) for _, values in columns), strict=True)
    return CellGrid(cells=[headings, *rows], first_line=-1)


def _cells(series: Any) -> list[Cell]:
    values = series.to_numpy()
    cells = to_float64(values).tolist() if values.dtype.kind == "f" else series.to_list()
    if values.dtype.kind in "iub":
        return list(cells)
    missing = np.asarray(series.isna() if hasattr(series, "isna") else series.is_null()).tolist()
    known = (str, int, float, datetime.date, datetime.time, datetime.timedelta)
    return [
        "" if is_missing or cell != cell else cell if isinstance(cell, known) else str(cell)
        for cell, is_missing in zip(cells, missing, strict=True)
    ]
