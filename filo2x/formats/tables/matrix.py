"""A cost matrix in a table of its own, with or without the stops' ids along its edges."""

from pathlib import Path

import numpy as np

from filo2x.formats.tables.cells import Cell, Grid, Row, read_grids, text_of
from filo2x.formats.tables.numerals import Numerals, is_number
from filo2x.formats.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.values import MAX_MAGNITUDE, MAX_MATRIX_NODES, Floats


def read_matrix(
    path: Path, encoding: str | None, decimal: str | None, nodes: int, ids: list[str] | None
) -> Floats:
    """The matrix in the order of the stops. Rows are origins, and columns destinations."""
    if nodes > MAX_MATRIX_NODES:
        raise InstanceError(f"a matrix may have at most {MAX_MATRIX_NODES:,} nodes")
    grid, rows = _find_rows(read_grids(path, encoding), nodes)
    above, rows = rows[:-nodes], rows[-nodes:]
    has_labels = max(len(row.cells) for row in rows) > nodes
    header = above.pop() if above and len(above[-1].cells) >= nodes else None
    for row in above:
        if len(row.cells) > 1 and any(map(is_number, row.cells)):
            raise InstanceError(f"line {row.line}: the matrix has more rows than the {nodes} stops")

    row_order = column_order = None
    if has_labels:
        row_order = _positions([(row.line, row.cells[0]) for row in rows], ids)
    if header is not None:
        column_order = _positions([(header.line, cell) for cell in header.cells[-nodes:]], ids)
    row_order = row_order or column_order or list(range(nodes))
    column_order = column_order or row_order

    cells = (cell for row in rows for cell in row.cells[has_labels:])
    numerals = Numerals(cells, grid.delimiter, decimal)
    matrix = np.zeros((nodes, nodes))
    for tail, row in zip(row_order, rows, strict=True):
        if len(row.cells) > nodes + has_labels:
            raise InstanceError(f"line {row.line}: there are more costs than the {nodes} stops")
        for column, head in enumerate(column_order, has_labels):
            try:
                if head != tail:
                    matrix[tail, head] = cost = numerals.read(row.get(column))
                    if not 0 <= cost <= MAX_MAGNITUDE:
                        raise InstanceError(f"is {cost:g}; costs must be from 0 to 1e15")
            except InstanceError as error:
                raise InstanceError(f"line {row.line}: column {column + 1} {error}") from None
    return matrix


def _find_rows(grids: list[Grid], nodes: int) -> tuple[Grid, list[Row]]:
    """The grid whose last rows are as wide as a matrix, without empty cells at their ends."""
    fitting, shapes = [], []
    for grid in grids:
        rows = list(grid.rows())
        for row in rows:
            while row.cells[-1] == "":
                row.cells.pop()
        width = max((len(row.cells) for row in rows[-nodes:]), default=0)
        shapes.append((width, len(rows)))
        if len(rows) >= nodes and width in (nodes, nodes + 1):
            fitting.append((grid, rows))
            if grid.delimiter:
                break
    if len(fitting) > 1:
        raise InstanceError("several sheets could each be the matrix; keep one")
    if not fitting:
        width, height = max(shapes)
        raise InstanceError(f"there are {height} rows of {width} values, for {nodes} stops")
    return fitting[0]


def _positions(labels: list[tuple[int, Cell]], ids: list[str] | None) -> list[int]:
    """Where each label of the matrix stands among the stops."""
    texts = [text_of(cell) for _, cell in labels]
    if ids is None:
        counts = ([str(n + first) for n in range(len(texts))] for first in (0, 1))
        if texts not in counts:
            raise InstanceError(
                f"line {labels[0][0]}: the matrix has labels or is too large; labels need an id "
                "column among the stops"
            )
        return list(range(len(texts)))
    by_folded = {id_.casefold(): id_ for id_ in ids}
    if len(by_folded) == len(ids):  # case tells no two stops apart
        texts = [by_folded.get(text.casefold(), text) for text in texts]
    unused = {id_: position for position, id_ in enumerate(ids)}
    positions = []
    for (line, _), text in zip(labels, texts, strict=True):
        if text not in unused:
            cause = (
                "is there twice" if text in ids else f"is not the id of one of the {len(ids)} stops"
            )
            raise InstanceError(f"line {line}: the label {quoted(text)} {cause}")
        positions.append(unused.pop(text))
    return positions
