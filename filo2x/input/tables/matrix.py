"""A cost matrix in a file of its own: a square table, a from-to list, or OSRM's table JSON."""

import json
import re
from pathlib import Path

from filo2x.input.tables.grid import Grid
from filo2x.input.tables.matrix_labels import Labels
from filo2x.input.tables.matrix_list import has_list_header, read_list
from filo2x.input.tables.matrix_square import read_square
from filo2x.input.tables.opening import open_grids
from filo2x.input.tables.vocabulary import unit_text
from filo2x.input.text import decode, errors_in, read_bytes
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn
from filo2x.model.parsing import values
from filo2x.model.parsing.clock import minutes_in
from filo2x.model.parsing.frames import Frame, matrix_of
from filo2x.model.parsing.values import MAX_MATRIX_NODES, Floats

_JSON = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]{0,99}(\{[\s\0]*\"|\[[\s\0]*\[)")


def read_matrix(
    source: Path | Frame,
    encoding: str | None,
    decimal: str | None,
    labels: Labels,
    of_time: bool = False,
) -> tuple[Floats, str]:
    """The matrix in the order of the stops, and its unit if it gives one.

    Where a file has both, `of_time` picks its durations and not its distances.
    """
    nodes, names = labels.nodes, labels.names
    with errors_in(source if isinstance(source, Path) else "the matrix"):
        if nodes > MAX_MATRIX_NODES:
            raise InstanceError(f"a matrix may have at most {MAX_MATRIX_NODES:,} nodes")
        data = read_bytes(source) if isinstance(source, Path) else source
        if isinstance(data, bytes) and _JSON.match(data):
            return _from_json(decode(data, encoding).content, nodes, of_time)
        if not isinstance(data, bytes) and not has_list_header(open_grids(data, None)[0]):
            return matrix_of(data, names[0] if names else range(nodes)), ""
        grids = open_grids(data, encoding)
        grids = [grid for grid in grids if not grid.is_hidden] or grids
        found, errors = [], []
        for grid in (grid for grid in grids if grid.head):
            try:
                found.append(_from_grid(grid, labels, decimal, of_time))
            except InstanceError as error:
                errors.append((len(grid.head[-1].texts()), error))
            if found and grid.delimiter:
                break
        if len(found) > 1:
            raise InstanceError("several sheets could each be the matrix; keep one")
        if not found:
            raise (
                max(errors, key=lambda each: each[0])[1] if errors else InstanceError("it is empty")
            )
        return found[0]


def _from_grid(
    grid: Grid, labels: Labels, decimal: str | None, of_time: bool
) -> tuple[Floats, str]:
    if not has_list_header(grid):
        try:
            matrix, titles = read_square(grid, labels, decimal)
            return matrix, next(filter(None, map(unit_text, titles)), "")
        except InstanceError:
            if grid.height() <= labels.nodes or any(len(row.texts()) != 3 for row in grid.head):
                raise
    return read_list(grid, labels, decimal, of_time)


def _from_json(text: str, nodes: int, of_time: bool) -> tuple[Floats, str]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InstanceError(f"this is not valid JSON: {error}") from None
    unit = ""
    if isinstance(document, dict):
        if document.get("code", "Ok") != "Ok":
            raise InstanceError(f"this is a routing server's error, {str(document['code'])[:40]!r}")
        key = "durations" if of_time or "distances" not in document else "distances"
        if key not in document:
            raise InstanceError(f"the JSON has no {'durations' if of_time else 'distances'!r}")
        if key == "durations" and not of_time:
            warn("the matrix has no 'distances', so its 'durations' are the costs")
        document, unit = document[key], "m" if key == "distances" else "s"
    matrix = values.array("the matrix", document, MAX_MATRIX_NODES)
    if matrix.shape != (nodes, nodes):
        raise InstanceError(f"the matrix has shape {matrix.shape}, for {nodes} stops")
    return matrix, unit


def read_travel_times(
    source: Path | Frame, encoding: str | None, decimal: str | None, labels: Labels
) -> tuple[Floats, bool]:
    """Return them in minutes if the file gives a unit, and whether it does."""
    times, unit = read_matrix(source, encoding, decimal, labels, of_time=True)
    return times * (minutes_in(unit) or 1.0), bool(minutes_in(unit))


def has_travel_times(source: Path | Frame) -> bool:
    """Whether a matrix is OSRM's reply, with both of its tables."""
    is_json = isinstance(source, Path) and source.suffix.lower() == ".json"
    return isinstance(source, Path) and is_json and b'"durations"' in read_bytes(source)
