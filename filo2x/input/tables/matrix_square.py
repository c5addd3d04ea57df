"""This module reads a matrix with a row for each origin and a column for each destination."""

from collections import Counter
from itertools import islice

import numpy as np

from filo2x.input.tables.grid import Grid, Row, text_of
from filo2x.input.tables.matrix_labels import WORDS, Labels
from filo2x.input.tables.numerals import Numerals, is_number
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.values import MAX_MATRIX_NODES, Floats

_LOOK = 8  # cells or rows that are enough to tell a layout by


def read_square(grid: Grid, labels: Labels, decimal: str | None) -> tuple[Floats, list[str]]:
    """Return the matrix in the order of the stops, and the texts above it.

    `decimal` is the decimal mark, if the user gave it.
    """
    height = grid.height()
    start, header = _start(grid, labels, height)
    first_rows, size = grid.head[start : start + _LOOK], height - start
    indent = min(map(_indent, [*first_rows, *([header] if header else [])]), default=0)
    width = max((len(row.texts()) - indent for row in first_rows), default=0)
    leads = [text_of(row.cells[indent]) for row in first_rows]
    has_labels = sum(map(_is_label, leads)) * 2 > len(leads)
    heads: list[str] = []
    if header is not None:
        heads = header.texts()[indent:]
        has_labels = has_labels or width > len(heads)
        is_corner = heads[0] in heads[1:] or len(heads) > size or width == len(heads)
        is_corner &= heads[0] not in leads[:has_labels]
        if not heads[0] or (is_corner and labels.find(heads[1:]) is not None):
            heads, has_labels = heads[1:], True
        labels.require(heads, f"line {header.line}")
    else:
        has_labels = has_labels or width == size + 1
    if (not has_labels and size != (len(heads) or labels.nodes)) or size > MAX_MATRIX_NODES + _LOOK:
        raise InstanceError(f"there are {size} rows of {width} values, for {labels.nodes} stops")

    skip = indent + has_labels
    costs = (row.cells[skip:] for row in islice(grid.rows(), start, None))
    numerals = Numerals(costs, grid.delimiter, decimal)
    lines, tails, rows = [], [], list[Floats]()
    limit = len(heads) or size
    for row, rest in islice(grid.half_split_rows(skip), start, None):
        lines.append(row.line)
        tails.append(text_of(row.cells[indent]) if indent < len(row.cells) else "")
        numbers = numerals.read_joined(rest, grid.delimiter) if rest else None
        if numbers is None or len(numbers) > limit:
            cells = [*row.cells, *rest.split(grid.delimiter)] if rest else row.cells
            numbers = _numbers(Row(row.line, cells), skip, numerals, len(rows), limit)
        rows.append(numbers)
    tails, orders = tails if has_labels else heads, [list(range(size))] * 2
    for side, edge in enumerate((tails, heads or tails) if tails else ()):
        orders[side], counts = labels.require(edge, f"line {lines[0]}"), Counter(edge)
        if twice := [edge[at] for at in orders[side] if counts[edge[at]] > 1]:
            raise InstanceError(f"line {lines[0]}: the label {quoted(twice[0])} is there twice")
    titles = [text for row in grid.head[:start] for text in row.texts()[: indent + 1]]
    return _select(rows, orders[0], orders[1], lines, skip), titles


def _start(grid: Grid, labels: Labels, height: int) -> tuple[int, Row | None]:
    """Return the number of rows above the costs, and the one that labels the columns, if any.

    `height` is the number of rows in the grid.
    """
    for at, row in enumerate(grid.head):
        texts = [text for text in row.texts() if text]
        below = height - at - 1
        if below >= labels.nodes - (len(texts) > 1 and all(map(_is_label, texts[:_LOOK]))):
            if labels.find(texts) is not None or labels.find(texts[1:]) is not None:
                return at + 1, row
            follows = grid.head[at + 1].texts() if at + 1 < len(grid.head) else []
            is_wide = len(texts) >= max(labels.nodes - 1, 3, sum(map(bool, follows)) - 1)
            if is_wide and all(map(_is_label, texts)) and any(map(is_number, follows)):
                return at + 1, row
        is_stop = bool(texts) and any(texts[0] in names for names in labels.names)
        if is_stop or (any(map(is_number, texts)) and (len(texts) > 2 or below < labels.nodes)):
            return at, None
    raise InstanceError("there are no costs")


def _is_label(text: str) -> bool:
    """Return whether a text is neither a number nor a word for no cost."""
    return not is_number(text) and text.casefold() not in WORDS


def _indent(row: Row) -> int:
    """Return the number of empty cells at a row's start."""
    return next(at for at, cell in enumerate(row.cells) if text_of(cell))


def _numbers(row: Row, skip: int, numerals: Numerals, index: int, limit: int) -> Floats:
    """Return up to `limit` costs of a row, after its first `skip` cells.

    The cost at `index` is on the diagonal, where any text may stand.
    """
    cells = list(row.cells[skip:])
    if any(map(text_of, cells[limit:])):
        raise InstanceError(f"line {row.line}: there are more costs than the {limit} stops")
    if index < len(cells) and _is_label(text_of(cells[index])):
        cells[index] = ""
    return numerals.read(cells[:limit], WORDS, lambda n: f"line {row.line}: column {skip + n + 1}")


def _select(
    rows: list[Floats], row_order: list[int], column_order: list[int], lines: list[int], skip: int
) -> Floats:
    """Return the matrix of the chosen rows and columns, with a triangle mirrored.

    Errors name a cell by its row's entry in `lines`, and by its column after `skip` columns of
    labels.
    """
    size, lengths = len(rows), [int(np.flatnonzero(~np.isnan(r)).max(initial=-1)) + 1 for r in rows]
    for short in (0, 1):  # an upper triangle whose rows all start in the first column
        if size > 2 and lengths == [max(0, size - at - short) for at in range(size)]:
            pairs = zip(rows, lengths, strict=True)
            rows = [np.append([np.nan] * (size - n), row[:n]) for row, n in pairs]
    tails, heads = np.array(row_order), np.array(column_order)
    matrix = np.full((len(tails), len(heads)), np.nan)
    for tail, at in enumerate(row_order):
        present = heads < len(rows[at])
        matrix[tail, present] = rows[at][heads[present]]
    same = tails[:, None] == tails
    if (matrix.diagonal() > 0).any() and (matrix == 0).any(axis=1).all():
        raise InstanceError(
            f"line {lines[0]}: the zeros are off the diagonal, so the rows and the columns are in "
            "different orders; label both with the stops' ids"
        )
    matrix[same] = 0
    is_filled = np.abs(matrix) > 0
    if not (is_filled & is_filled.T).any():  # Each pair is there once, so it holds both ways.
        matrix = np.where(is_filled.T | np.isnan(matrix), matrix.T, matrix)
    if (blank := np.isnan(matrix)).any():
        tail, head = np.argwhere(blank)[0].tolist()
        place = f"line {lines[row_order[tail]]}: column {skip + column_order[head] + 1} is empty"
        raise InstanceError(f"{place}; give the cost, or write null for no road")
    return matrix
