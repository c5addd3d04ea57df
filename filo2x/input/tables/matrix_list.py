"""This module reads a matrix from a list, with a row for each origin and destination."""

import numpy as np

from filo2x.input.tables.grid import Grid, Row, texts_of
from filo2x.input.tables.header import place_of
from filo2x.input.tables.matrix_labels import WORDS, Labels
from filo2x.input.tables.numerals import Numerals, is_number
from filo2x.input.tables.vocabulary import meanings, unit_text
from filo2x.model.errors import InstanceError
from filo2x.model.notices import notify, pluralize, warn
from filo2x.model.parsing.values import Floats

_MOST_COLUMNS = 20
_ENDS = {"origin", "end", "lat", "lon"}
_TIMES = {"time", "service", "span", "duration"}
_MEASURES = {"distance", "money", *_TIMES}


def has_time_column(grid: Grid) -> bool:
    """Return whether a grid is a list that has a column of travel times."""
    header = list_header(grid, of_time=True)
    return header is not None and bool(meanings(header[0].texts()[header[1][2]]) & _TIMES)


def list_header(grid: Grid, of_time: bool = False) -> tuple[Row, list[int]] | None:
    """Return a list's header, and the columns of its origin, destination and cost; or None.

    With `of_time`, a column of travel times is preferred to one of distances.
    """
    for row in grid.head[:10]:
        if len(row.cells) > _MOST_COLUMNS or any(map(is_number, row.cells)):
            continue
        words = [meanings(text) if len(text) > 1 else frozenset() for text in row.texts()]
        origins = [at for at, found in enumerate(words) if found & _ENDS == {"origin"}]
        ends = [at for at, found in enumerate(words) if found & _ENDS == {"end"}]
        rest = [at for at, text in enumerate(row.texts()) if text and at not in origins + ends]
        if origins and ends and rest:
            cost = min((_doubts(words[at], of_time), at) for at in rest)[1]
            return row, [origins[0], ends[0], cost]
    return None


def _doubts(words: frozenset[str], of_time: bool) -> tuple[bool, ...]:
    """Return what speaks against a heading as that of the costs or times, the weightiest first."""
    wanted, unwanted = (_TIMES, {"key", "distance"}) if of_time else ({"distance"}, {"key"})
    return not words & wanted or "key" in words, bool(words & unwanted), not words & _MEASURES


def read_list(grid: Grid, labels: Labels, decimal: str | None, of_time: bool) -> tuple[Floats, str]:
    """Return a list as a matrix in the order of the stops, and its unit or "".

    `decimal` is the decimal mark, if the user gave it. `of_time` is as for `list_header`. A pair
    that is not listed is NaN, unless no pair is listed both ways.
    """
    header, unit, columns = list_header(grid, of_time), "", [0, 1, 2]
    after = 0 if is_number(grid.head[0].cells[-1]) else grid.head[0].line
    if header is not None:
        after, columns = header[0].line, header[1]
        unit = unit_text(heading := header[0].texts()[columns[2]])
        notify(f"the {'travel times' if of_time else 'costs'} are {heading!r}")
    lines, cells = grid.body(after)
    if len(cells) <= max(columns):
        raise InstanceError("the list needs an origin, a destination and a cost in each row")
    texts = cells[columns[2]]
    numerals = Numerals([texts], grid.delimiter, decimal)
    costs = numerals.read(texts, WORDS, lambda n: f"{place_of(grid, lines[n])}: the cost")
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
        pair = f"from {ends[0][row]!r} to {ends[1][row]!r}"
        raise InstanceError(f"{place_of(grid, lines[row])}: a later row gives another cost {pair}")
    given = ~np.isnan(matrix)
    if given.any() and not (given & given.T).any():
        matrix = np.fmin(matrix, matrix.T)
    np.fill_diagonal(matrix, 0)
    if absent := int(np.isnan(matrix).sum()):
        warn(f"the matrix has no cost for {pluralize(absent, 'pair')} of stops, taken as no road")
    order = [numbers[names[at]] for at in wanted]
    return matrix[np.ix_(order, order)], unit
