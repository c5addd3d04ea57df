"""This module reads a table's coordinates, and joins a table of orders with one of places."""

import math
import re
from functools import partial

import numpy as np

from filo2x.input.tables import addresses
from filo2x.input.tables.angles import read_angle, split_pair
from filo2x.input.tables.context import option
from filo2x.input.tables.grid import Cell, text_of
from filo2x.input.tables.matching import BY_WORDS, NAMED, UNSURE
from filo2x.input.tables.numerals import Numerals, Unreadable, is_number
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import normal, senses, words_of
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.values import MAX_MAGNITUDE, Floats

# The headings of languages in which the letter O stands for east, and for west.
_O_IS_EAST = re.compile("breit|breed|lange|laenge|lengte|koordinat")
_O_IS_WEST = re.compile("longitud(ine)?$|coordonn|coordenad")
_NEGATIVE = {"lat": re.compile(r"^[^N]*[(°]S\b"), "lon": re.compile(r"^[^E]*[(°]W\b")}  # Lat (S)
_AXES = ("x", "y"), ("lat", "lon"), ("coordinates",)


def place_roles(table: Table, prefix: str = "") -> tuple[str, ...]:
    """Return the surest roles, starting with `prefix`, that give a row's place; or none."""
    ranked = []
    for roles in (tuple(prefix + axis for axis in axes) for axes in _AXES):
        if all(map(table.all, roles)):
            ranks = list(map(table.header.rank, roles))
            doubt = (max(ranks) >= BY_WORDS) + (max(ranks) >= UNSURE) + 3 * (len(roles) == 1)
            ranked.append((NAMED if NAMED in ranks else doubt, roles))
    ranked.sort()
    if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
        answers = (table.use_as(roles[0], table.all(roles[0])[0]) for _, roles in ranked[:2])
        table.context.ask(f"{table.prefix}there are both x, y and lat, lon columns", *answers)
    return ranked[0][1] if ranked else ()


def read_places(
    table: Table, prefix: str = "", may_be_blank: bool = False
) -> tuple[Floats | None, bool]:
    """Return what `read_coordinates` does. With a map, a row's address may stand for them."""
    has_addresses = addresses.has_addresses(table, prefix)
    places, is_globe = read_coordinates(table, prefix, may_be_blank or has_addresses)
    if has_addresses and (places is None or is_globe):
        places = np.full((len(table), 2), np.nan) if places is None else places
        addresses.fill_places(table, prefix, places, may_be_blank)
        axes = {f"{prefix}lat": places[:, 0].copy(), f"{prefix}lon": places[:, 1].copy()}
        table.values |= {at: axes[role] for at, role in table.roles.items() if role in axes}
        return places, True
    if places is not None and has_addresses and not may_be_blank:  # A plane has no addresses.
        return read_coordinates(table, prefix)
    if places is None and prefix and table.all(role := f"{prefix}address"):
        raise InstanceError(f"{table.prefix}the role {role} needs a `map`")
    addresses.read_without_map(table, prefix)
    return places, is_globe


def read_coordinates(
    table: Table, prefix: str = "", may_be_blank: bool = False
) -> tuple[Floats | None, bool]:
    """Return each row's place, and whether the places are latitudes and longitudes.

    The roles start with `prefix`. An unreadable coordinate is NaN. With no such columns, the
    places are None.
    """
    roles = place_roles(table, prefix)
    columns = [column for column in map(table.take, roles) if column is not None]
    if not columns:
        return None, False
    is_globe, halves = roles[0].endswith("lat"), [table.columns[column] for column in columns]
    numerals, blanks = table.numerals, {"": math.nan} if may_be_blank else {}
    if len(columns) == 1:
        words = senses(table.heading(columns[0]))
        order = [axis for word in words for axis in word & {"lat", "lon", "x"}]
        read_pair = partial(_pair, order[:1] == ["lon"], may_be_blank)
        pairs = table.each(columns[0], read_pair, ("nan", "nan"))
        halves, columns, is_globe = list(zip(*pairs, strict=True)), columns * 2, order[:1] != ["x"]
        numerals = Numerals(halves, ",", table.context.options.decimal)
    axes = []
    for column, cells, axis in zip(columns, halves, ("lat", "lon"), strict=True):
        numbers = numerals.read_all(cells, blanks, is_small=is_globe)
        if numbers is None:
            names = words_of(table.headings[column])
            o_sign = any(map(_O_IS_EAST.match, names)) - any(map(_O_IS_WEST.match, names))
            read = partial(_coordinate, numerals, blanks, axis if is_globe else "", o_sign)
            numbers = np.array(table.each(column, read, math.nan, cells))
        if is_globe and _NEGATIVE[axis].search(table.heading(column)):
            numbers = -abs(numbers)
        limit = (90 if axis == "lat" else 360) if is_globe else MAX_MAGNITUDE
        kind = f"{axis} in degrees" if is_globe else "coordinate within ±1e15"
        for row in np.flatnonzero(abs(numbers) > limit).tolist():
            table.refuse(row, column, f"is {numbers[row]:g}, which is no {kind}")
            numbers[row] = math.nan
        axes.append(numbers)
    places = np.column_stack(axes)
    for column, is_missing in zip(columns, np.isnan(places).T, strict=True) if may_be_blank else ():
        table.refuse_where(is_missing & ~np.isnan(places).all(axis=1), column, "is empty")
    table.values |= zip(columns, axes if len(roles) == 2 else [places[:9].tolist()], strict=False)
    return places, is_globe


def read_stop_places(table: Table, needs_places: bool) -> tuple[Floats | None, bool]:
    """Return the stops' places as `read_places` does, but read x and y as degrees if they are.

    That matters only beside a speed. Without `needs_places`, unreadable columns whose
    headings only suggest coordinates are left unused.
    """
    places, is_globe = read_places(table)
    roles = place_roles(table)
    are_suggested = any(table.header.rank(role) >= BY_WORDS for role in roles)
    if table.faults and are_suggested and not needs_places:
        table.roles = {column: role for column, role in table.roles.items() if role not in roles}
        table.faults, places, is_globe = {}, None, False
    needs_unit = needs_places and table.context.speed is not None
    if places is None or not needs_unit or not may_be_degrees(table, places):
        return places, is_globe
    x, y = table.all("x")[0], table.all("y")[0]
    has_third_decimal = (np.nan_to_num(places * 100).round(6) % 1).any()
    if not has_third_decimal and (np.nanmax(places, 0) - np.nanmin(places, 0)).max() >= 1:
        as_degrees = option(columns={"lat": table.heading(y), "lon": table.heading(x)})
        table.ask(x, "may be in degrees or on a plane", as_degrees, option(distance_unit="km"))
    table.roles |= {x: "lon", y: "lat"}
    return places[:, ::-1].copy(), True


def may_be_degrees(table: Table, places: Floats | None) -> bool:
    """Return whether x and y have no unit, and cover a small area far from 0, as a town does."""
    if places is None or not table.read_in("x") or table.is_named("x"):
        return False
    if (abs(places) > 180).any():
        return False
    known = places[~np.isnan(places).any(axis=1) & places.any(axis=1)]
    if table.unit(table.all("x")[0], "distance") or table.context.distance_unit or not len(known):
        return False
    is_small = np.ptp(known, axis=0).max() < min(5, 0.2 * abs(known).max())
    return bool(is_small and (abs(known) <= (180, 90)).all() and (known * 10 % 1).any())


def join_places(orders: Table, places: Table) -> None:
    """Add the columns of `places` to `orders`, matching their rows by a column of ids.

    Two columns with one heading are preferred, and then those that match most rows.
    """
    links = []
    for key in places.all("id"):
        rows = {text.casefold(): row for row, text in enumerate(places.texts(key))}
        for column in range(len(orders.columns)) if len(rows) == len(places) else ():
            is_alike = normal(orders.heading(column)) == normal(places.heading(key))
            found = [rows.get(text.casefold(), -1) for text in orders.texts(column)]
            if max(found) >= 0 and (is_alike or column in orders.all("id")):
                links.append(((is_alike, -found.count(-1)), found, column, key))
    links.sort(reverse=True)
    if not links or any(link[0] == links[0][0] and link[1] != links[0][1] for link in links):
        raise InstanceError(
            f"{places.prefix}it is not clear which of its rows each order is for; give the column "
            "of ids the same heading in both tables, and list each id once"
        )
    (_, found, column, key), width = links[0], len(orders.columns)
    for row in (row for row, place in enumerate(found) if place < 0):
        orders.refuse(row, column, f"is {quoted(orders.texts(column)[row])}, which is no place")
    orders.header.groups = [*map(orders.heading, range(width)), *places.header.groups]
    orders.headings += places.headings
    orders.columns += [[cs[row] if row >= 0 else "" for row in found] for cs in places.columns]
    orders.headings[width + key], orders.columns[width + key] = "", [""] * len(orders)
    orders.settled.update(width + at for at in (*places.settled, *places.all("depot", "type")))
    orders.header.ignored.update(width + at for at in places.header.ignored)
    orders.grid.hidden_columns.update(width + at for at in places.grid.hidden_columns)
    for role, ranked in places.header.candidates.items():
        if role not in ("depot", "type") and (role == "id" or not orders.all(role)):
            shift = UNSURE if role == "id" else 0  # The orders' ids come first.
            if added := [(rank + shift, width + at) for rank, at in ranked if at != key]:
                orders.header.candidates.setdefault(role, []).extend(added)


def _pair(is_lon_first: bool, may_be_blank: bool, cell: Cell) -> tuple[str, str]:
    """Return the two coordinates in a cell, or raise `Unreadable`."""
    if may_be_blank and not text_of(cell):
        return "", ""
    if (pair := split_pair(cell, is_lon_first)) is None:
        raise Unreadable.of(cell, "is not two coordinates")
    return pair


def _coordinate(
    numerals: Numerals, blanks: dict[str, float], axis: str, o_sign: int, cell: Cell
) -> float:
    """Return a cell's number, or else its angle. On a plane, `axis` is "". See `read_angle`."""
    if axis and not is_number(cell) and text_of(cell) not in blanks:
        return read_angle(cell, axis, o_sign)
    return numerals.read_one(cell, blanks, is_small=bool(axis))
