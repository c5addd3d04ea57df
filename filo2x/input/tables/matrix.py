"""This module reads a matrix from a square table, a from-to list, or OSRM's table JSON."""

import json
import re
from pathlib import Path

from filo2x.input.tables.context import ReadContext, TableOptions
from filo2x.input.tables.grid import Grid
from filo2x.input.tables.matrix_labels import Labels
from filo2x.input.tables.matrix_list import has_time_column, list_header, read_list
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
    source: Path | Frame, context: ReadContext, labels: Labels, of_time: bool = False
) -> tuple[Floats, str, bool]:
    """Return a matrix in the order of the stops, its unit or "", and whether it has times too.

    Where a file has both, `of_time` picks its durations and not its distances.
    """
    stated = context.stated_unit("durations") if of_time else context.distance_unit
    with errors_in(source if isinstance(source, Path) else "the matrix"):
        if labels.nodes > MAX_MATRIX_NODES:
            raise InstanceError(f"a matrix may have at most {MAX_MATRIX_NODES:,} nodes")
        data = read_bytes(source) if isinstance(source, Path) else source
        if isinstance(data, bytes) and _JSON.match(data):
            matrix, unit = _from_json(decode(data, context.encoding).content, labels.nodes, of_time)
            return matrix, stated or unit, b'"durations"' in data
        grids = open_grids(data, context.encoding)
        if not isinstance(data, bytes) and not list_header(grids[0]):
            order = labels.names[0] if labels.names else range(labels.nodes)
            return matrix_of(data, order), stated, False
        found, errors = [], [(0, InstanceError("it is empty"))]
        for grid in [grid for grid in grids if not grid.is_hidden] or grids:
            try:
                found += [(*_from_grid(grid, labels, context, of_time), grid)] if grid.head else []
            except InstanceError as error:
                errors.append((len(grid.head[-1].texts()), error))
            if found and grid.delimiter:
                break
        if len(found) > 1:
            raise InstanceError("several sheets could each be the matrix; keep one")
        if not found:
            raise max(errors, key=lambda item: item[0])[1]
        matrix, unit, grid = found[0]
        return matrix, stated or unit, has_time_column(grid)


def _from_grid(
    grid: Grid, labels: Labels, context: ReadContext, of_time: bool
) -> tuple[Floats, str]:
    """Return the matrix in a square table or a list, and its unit or "". See `read_matrix`."""
    if not list_header(grid):
        try:
            matrix, titles = read_square(grid, labels, context.options.decimal)
            return matrix, next(filter(None, map(unit_text, titles)), "")
        except InstanceError:
            if grid.height() <= labels.nodes or any(len(row.texts()) != 3 for row in grid.head):
                raise
    return read_list(grid, labels, context.options.decimal, of_time)


def _from_json(text: str, nodes: int, of_time: bool) -> tuple[Floats, str]:
    """Return the matrix in a list of lists or in OSRM's reply, and its unit or "".

    It must have a row for each of the `nodes`. `of_time` picks the durations over the distances.
    """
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


def read_travel_times(source: Path | Frame, encoding: str | None, labels: Labels) -> Floats:
    """Return the travel times for a problem that is no table; in minutes if the file has a unit."""
    times, unit, _ = read_matrix(source, ReadContext(TableOptions(), encoding, None), labels, True)
    return times * (minutes_in(unit) or 1.0)
