"""A table's coordinates."""

import math
import re
from functools import partial

import numpy as np

from filo2x.input.tables.angles import read_angle, split_pair
from filo2x.input.tables.grid import Cell, Column
from filo2x.input.tables.matching import BY_WORDS, NAMED, UNSURE
from filo2x.input.tables.numerals import Numerals, Unreadable
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import meanings, senses, words_of
from filo2x.model.parsing.values import Floats

_O_IS_EAST = re.compile("breit|breed|lange|laenge|lengte|koordinat")
_O_IS_WEST = re.compile("longitud(ine)?$|coordonn|coordenad")
_AXES = ("x", "y"), ("lat", "lon"), ("coordinates",)


def place_roles(table: Table, prefix: str = "") -> tuple[str, ...]:
    """Return the roles that give a row's place; none if the table lacks them."""
    found, ranked = table.header.candidates, []
    for at, roles in enumerate(tuple(prefix + axis for axis in axes) for axes in _AXES):
        if all(role in found for role in roles):
            ranks = list(map(table.header.rank, roles))
            sureness = (max(ranks) >= BY_WORDS) + (max(ranks) >= UNSURE) + 3 * (at == 2)
            ranked.append((NAMED if NAMED in ranks else sureness, roles))
    ranked.sort()
    if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
        raise table.header.error(
            "there are both x, y and lat, lon columns; choose a pair with --column x=NAME or "
            "--column lat=NAME"
        )
    return ranked[0][1] if ranked else ()


def read_places(
    table: Table, prefix: str = "", may_be_blank: bool = False
) -> tuple[Floats | None, bool]:
    """Return the places, with NaN for a bad one, and whether they are latitudes and longitudes."""
    roles = place_roles(table, prefix)
    columns = [at for at in map(table.take, roles) if at is not None]
    if not columns:
        return None, False
    is_globe, halves = roles[0].endswith("lat"), [table.columns[at] for at in columns]
    numerals, blanks = table.numerals, {"": math.nan} if may_be_blank else {}
    if len(columns) == 1:
        words = senses(table.heading(columns[0]))
        order = [axis for word in words for axis in word & {"lat", "lon", "x"}]
        pairs = table.each(columns[0], partial(_pair, order[:1] == ["lon"]), ("nan", "nan"))
        halves, columns, is_globe = list(zip(*pairs, strict=True)), columns * 2, order[:1] != ["x"]
        numerals = Numerals(lambda: halves, ",", table.decimal)
    axes = []
    for column, cells, axis in zip(columns, halves, ("lat", "lon"), strict=True):
        numbers = numerals.read_all(cells, blanks, is_small=is_globe)
        if numbers is None:
            numbers = _slowly(table, column, cells, axis if is_globe else "", numerals, blanks)
        max_degrees = 90 if axis == "lat" else 360
        for row in np.flatnonzero(abs(numbers) > max_degrees) if is_globe else ():
            table.refuse(int(row), column, f"is {numbers[row]:g}, which is no {axis} in degrees")
        axes.append(numbers)
        table.values[column] = numbers
    return np.column_stack(axes), is_globe


def are_degrees(table: Table, places: Floats) -> bool:
    """Return whether x and y, with no unit, are a small patch far from 0, as a town is."""
    known = places[~np.isnan(places).any(axis=1)]
    heading = table.heading(table.all("x")[0])
    if table.is_named("x") or "distance" in meanings(heading) or not len(known):
        return False
    is_patch = np.ptp(known, axis=0).max() < min(5, 0.2 * abs(known).max(axis=0).max())
    return bool(is_patch and (abs(known) <= (180, 90)).all() and (known * 10 % 1).any())


def _pair(is_lon_first: bool, cell: Cell) -> tuple[str, str]:
    if (pair := split_pair(cell, is_lon_first)) is None:
        raise Unreadable.of(cell, "is not two coordinates")
    return pair


def _slowly(
    table: Table,
    column: int,
    cells: Column,
    axis: str,
    numerals: Numerals,
    blanks: dict[str, float],
) -> Floats:
    words = words_of(table.headings[column])
    o_sign = any(map(_O_IS_EAST.match, words)) - any(map(_O_IS_WEST.match, words))

    def read(cell: Cell) -> float:
        try:
            return numerals.read_one(cell, blanks, is_small=bool(axis))
        except Unreadable:
            if not axis:
                raise
        return read_angle(cell, axis, o_sign)

    return np.array(table.each(column, read, math.nan, cells))
