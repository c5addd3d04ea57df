"""A matrix as a list, with a row for each origin and destination."""

import numpy as np

from filo2x.input.tables.grid import Grid, Row, texts_of
from filo2x.input.tables.header import place_of
from filo2x.input.tables.matrix_labels import WORDS, Labels
from filo2x.input.tables.numerals import Numerals, Unreadable, is_number
from filo2x.input.tables.vocabulary import meanings, unit_text
from filo2x.model.errors import InstanceError
from filo2x.model.notices import pluralize, warn
from filo2x.model.parsing.values import Floats

_MOST_COLUMNS = 20
_TIMES = {"time", "service", "span", "duration"}
_MEASURES = {"distance", "money", *_TIMES}


def has_list_header(grid: Grid) -> bool:
    return _header(grid) is not None


def _header(grid: Grid, of_time: bool = False) -> tuple[Row, list[int]] | None:
    """The header, and the columns of the origin, the destination and the cost."""
    for row in grid.head[:10]:
        if len(row.cells) > _MOST_COLUMNS or any(map(is_number, row.cells)):
            continue
        said = [meanings(text) if len(text) > 1 else frozenset() for text in row.texts()]
        ends = [
            [at for at, each in enumerate(said) if end in each and not each & {other, "lat", "lon"}]
            for end, other in (("origin", "end"), ("end", "origin"))
        ]
        rest = [at for at, text in enumerate(row.texts()) if text and at not in ends[0] + ends[1]]
        wanted = _TIMES if of_time else {"distance"}
        unwanted = {"key", "distance"} if of_time else {"key"}
        rest.sort(
            key=lambda at: (
                not said[at] & wanted or "key" in said[at],
                bool(said[at] & unwanted),
                not said[at] & _MEASURES,
            )
        )
        if all(ends) and rest:
            return row, [ends[0][0], ends[1][0], rest[0]]
    return None


def read_list(grid: Grid, labels: Labels, decimal: str | None, of_time: bool) -> tuple[Floats, str]:
    header, unit, columns = _header(grid, of_time), "", [0, 1, 2]
    after = 0 if is_number(grid.head[0].cells[-1]) else grid.head[0].line
    if header is not None:
        after, columns = header[0].line, header[1]
        headings = header[0].texts()
        unit = unit_text(headings[columns[2]])
        if others := [repr(text) for at, text in enumerate(headings) if text and at not in columns]:
            what = "travel times" if of_time else "costs"
            warn(f"the {what} are {headings[columns[2]]!r}; not used: {', '.join(others)}")
    lines, cells = grid.body(after)
    if len(cells) <= max(columns):
        raise InstanceError("the list needs an origin, a destination and a cost in each row")
    try:
        texts = cells[columns[2]]
        costs = Numerals(lambda: [texts], grid.delimiter, decimal).read(texts, WORDS)
    except Unreadable as error:
        raise InstanceError(f"{place_of(grid, lines[error.index])}: the cost {error}") from None
    ends = [texts_of(cells[at]) for at in columns[:2]]
    names = list(dict.fromkeys(ends[0] + ends[1]))
    wanted = labels.require(names, place_of(grid, lines[0]))
    numbers = {names[at]: number for number, at in enumerate(dict.fromkeys(wanted))}
    tails, heads = (np.array([numbers.get(name, -1) for name in end]) for end in ends)
    rows = np.flatnonzero((tails >= 0) & (heads >= 0) & (tails != heads) & ~np.isnan(costs))
    matrix = np.full((len(numbers), len(numbers)), np.nan)
    matrix[tails[rows], heads[rows]] = costs[rows]
    if len(clashes := rows[matrix[tails[rows], heads[rows]] != costs[rows]]):
        row = int(clashes[0])
        raise InstanceError(
            f"{place_of(grid, lines[row])}: a later row gives another cost from "
            f"{ends[0][row]!r} to {ends[1][row]!r}"
        )
    given = ~np.isnan(matrix)
    if given.any() and not (given & given.T).any():
        warn("the matrix lists each pair in one direction only, and is taken to hold in both")
        matrix = np.fmin(matrix, matrix.T)
    np.fill_diagonal(matrix, 0)
    if absent := int(np.isnan(matrix).sum()):
        warn(f"the matrix has no cost for {pluralize(absent, 'pair')} of stops, taken as no road")
    order = [numbers[names[at]] for at in wanted]
    return matrix[np.ix_(order, order)], unit
