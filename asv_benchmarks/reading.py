"""The time and memory that tables and matrices take to read, beside `numpy.loadtxt`."""

import logging
import tempfile
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import filo2x
from asv_benchmarks.markdown import table


def write_stops(path: Path, rows: int) -> Path:
    rng = np.random.default_rng(0)
    demands = rng.integers(1, 10, rows) * (np.arange(rows) > 0)
    cells = np.column_stack([np.arange(rows), rng.uniform(45, 46, (rows, 2)), demands])
    np.savetxt(path, cells, "%d,%.6f,%.6f,%d", header="id,lat,lon,demand", comments="")
    return path


def write_matrix(path: Path, stops: int, form: str) -> Path:
    np.savetxt(path, np.random.default_rng(0).uniform(1, 50_000, (stops, stops)), form, ",")
    return path


def compare(name: str, ours: Callable[[], object], numpys: Callable[[], object]) -> list[str]:
    turns = [
        [timeit.timeit(read, "gc.enable()", number=1) for read in (ours, numpys)] for _ in range(5)
    ]
    seconds, baseline = np.min(turns, axis=0)
    tracemalloc.start()
    ours()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [name, f"{seconds:.2f}", f"{seconds / baseline:.1f}", f"{peak / 2**20:.0f}"]


def main() -> None:
    logging.disable()
    read, load, rows = partial(filo2x.read, capacity=99), partial(np.loadtxt, delimiter=","), []
    with tempfile.TemporaryDirectory() as folder:
        for size in (30_000, 300_000):
            path = write_stops(Path(folder, "stops.csv"), size)
            rows.append(
                compare(f"{size:,} rows", partial(read, path), partial(load, path, skiprows=1))
            )
        stops = write_stops(Path(folder, "stops.csv"), 1000)
        for kind, form in (("whole numbers", "%d"), ("decimals", "%.1f")):
            path = write_matrix(Path(folder, "matrix.csv"), 1000, form)
            name = f"1,000-stop matrix of {kind}"
            rows.append(compare(name, partial(read, stops, matrix=path), partial(load, path)))
    print(table(["file", "seconds", "times `numpy.loadtxt`", "peak MB"], rows))


if __name__ == "__main__":
    main()
