"""This module has asv track how fast tables are read."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xlsxwriter

import filo2x

from .solving import unit  # asv imports this folder as a package of its own


def seconds(action: Callable[[], object]) -> float:
    """Return the shortest time of three calls."""
    times = []
    for _ in range(3):
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return min(times)


@unit("times numpy.loadtxt")
def track_text_table(rows: int = 300_000) -> float:
    """Return the time to read ids, coordinates and loads, divided by that of `numpy.loadtxt`."""
    rng = np.random.default_rng(0)
    loads = np.append(0, rng.integers(1, 100, rows - 1))
    table = np.column_stack([np.arange(rows), rng.uniform((51, -3), (52, -2), (rows, 2)), loads])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "stops.csv")
        np.savetxt(path, table, "%d,%.6f,%.6f,%d", header="id,lat,lon,demand", comments="")
        reference = seconds(lambda: np.loadtxt(path, delimiter=",", skiprows=1))
        return seconds(lambda: filo2x.read(path, capacity=1000)) / reference


@unit("seconds")
def track_merged_cells(rows: int = 20_000) -> float:
    """Return the time to read a workbook in which each two rows share a merged cell."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "stops.xlsx")
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["x", "y", "demand", "Note"])
            for row in range(1, rows + 1):
                sheet.write_row(row, 0, [row % 100, row // 100, min(row - 1, 1)])
            for row in range(1, rows, 2):
                sheet.merge_range(row, 3, row + 1, 3, "side door")
        return seconds(lambda: filo2x.read(path, capacity=1000))
