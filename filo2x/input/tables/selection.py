"""This module drops the rows that are not to be planned: totals, hidden rows and other days."""

import datetime
import math
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from filo2x.input.tables import cells
from filo2x.input.tables.context import option
from filo2x.input.tables.dates import from_serial, month_orders, split_date, weekdays
from filo2x.input.tables.depots import protected_rows
from filo2x.input.tables.grid import Cell, Column, text_of
from filo2x.input.tables.table import Table
from filo2x.input.tables.times import split_ranges
from filo2x.input.tables.vocabulary import whole_meanings
from filo2x.model.errors import InstanceError
from filo2x.model.notices import list_briefly

_HOURS = "window", "opens", "appointment", "shift", "shift_start", "closes", "shift_end"
_WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"


def select_rows(tables: Sequence[Table]) -> None:
    """Drop the rows that are not to be planned from `tables`: the stops, and then any fleet."""
    for table in tables:
        _drop_total(table)
    if conditions := tables[0].context.options.where:
        _keep_where(tables[0], conditions)
    for table in tables:
        keep_visible(table)
    _keep_day(tables)


def _drop_total(table: Table) -> None:
    """Drop a last row of totals, and remark on it.

    A customer may be called Total, so a load must add up, and the row must have no real place.
    """

    def sums_up(column: int, may_average: bool = False) -> bool:
        """Return whether a column's last number is the sum of the others, or else their mean."""
        *numbers, last = np.nan_to_num(cells.limits(table, column))
        totals = [sum(numbers), np.mean(numbers)] if may_average else [sum(numbers)]
        return any(math.isclose(total, last, rel_tol=1e-6) for total in totals)

    last_row = [text_of(column[-1]) for column in table.columns]
    if len(table) > 2 and any("total" in whole_meanings(text) for text in last_row):
        axes = table.all("x", "y", "lat", "lon", "coordinates")
        has_no_place = all(sums_up(at, True) for at in axes if re.search(r"\d", last_row[at]))
        if has_no_place and any(map(sums_up, table.all("demand", "pickup", "count", "capacity"))):
            table.remarks.append(f"{table.place(-1)} is a total")
            table.keep(range(len(table) - 1))
        table.faults, table.units, table.values = {}, {}, {}


def _keep_where(table: Table, conditions: Sequence[str]) -> None:
    """Keep the rows that meet the `conditions`. Several values for = are alternatives."""
    wanted: dict[tuple[int, str], set[str]] = {}
    for condition in conditions:
        if not (match := re.fullmatch(r"(.+?)(!=|=)(.*)", condition, re.DOTALL)):
            raise InstanceError(f"`where` {condition!r} is not like COLUMN=VALUE")
        if not (columns := table.header.called(match[1].strip())):
            raise table.header.error(f"`where` {condition!r} names no column")
        wanted.setdefault((columns[0], match[2]), set()).add(match[3].strip().casefold())
        table.settled.add(columns[0])
    table.chosen = {column: values for (column, test), values in wanted.items() if test == "="}
    is_kept, depots = np.ones(len(table), dtype=bool), protected_rows(table)
    for (column, test), values in wanted.items():
        is_kept &= [(text.casefold() in values) == (test == "=") for text in table.texts(column)]
    is_kept[depots] = True
    if is_kept.sum() <= len(depots):
        raise InstanceError(f"no stop is left by `where` {list_briefly(conditions)}")
    table.keep(np.flatnonzero(is_kept).tolist())


def keep_visible(table: Table) -> None:
    """Drop the hidden rows of a workbook if the user chose so, and ask if there was no choice."""
    choice, lines = table.context.options.hidden_rows, table.grid.hidden_lines
    lines = lines and lines & {*table.lines} - {table.lines[row] for row in protected_rows(table)}
    if lines and choice is None:
        problem = f"{table.prefix}some rows are hidden (line {list_briefly(sorted(lines))})"
        table.context.ask(problem, option(hidden_rows="skip"), option(hidden_rows="plan"))
    elif lines and choice == "skip":
        if len(lines) == len(table):
            raise InstanceError(f"{table.prefix}all rows are hidden")
        table.keep([row for row, line in enumerate(table.lines) if line not in lines])


def _keep_day(tables: Sequence[Table]) -> None:
    """Keep one day's rows in the stops and the fleet, which are `tables`, and note the first day.

    Several days are a question, unless the shifts or the depot have dates too, or all is one night.
    """
    context, dated = tables[0].context, [dated_cells(table) for table in tables]
    date = context.options.date
    if date is not None and not any(column for _, column in dated):
        raise tables[0].header.error("`date` is given, but no column has dates; see `columns`")
    context.is_month_first = month_first = _is_month_first(tables, dated)
    wanted = None if date is None else _names_of_day(date, month_first)
    has_dates = [all(split_date(cell)[0] for cell in {*cs} - {""}) and any(cs) for _, cs in dated]
    for table, (column, day_cells), is_dated in zip(tables, dated, has_dates, strict=True):
        depots = protected_rows(table) if day_cells else ()
        distinct = {cell for row, cell in enumerate(day_cells) if row not in depots}
        days = {_days(cell, month_first) for cell in distinct} - {frozenset()}
        names, has_hours = sorted(frozenset[str]().union(*days)), column not in table.all("date")
        if wanted is not None and day_cells:
            kept = {cell for cell in distinct if _is_on(wanted, cell, month_first)}
            if days and not any(map(text_of, kept)):
                table.ask(column, f"has {list_briefly(names, 7)}, but not {date or min(wanted)}")
            else:
                table.keep([r for r, cell in enumerate(day_cells) if r in depots or cell in kept])
        elif len(days) > 1 and not frozenset.intersection(*days):
            is_whole = is_dated and (context.spans_days or (any(has_dates[1:]) and has_hours))
            is_whole |= is_dated and table is tables[0] and any(has_dates[1:])
            if has_hours:
                is_whole |= any(day_cells[row] for row in depots) or _is_one_night(distinct)
            context.spans_days |= is_whole
            if not is_whole:
                problem = f"has several days ({list_briefly(names, 7)})"
                table.ask(column, problem, f"one of them, like {option(date=names[0])}")
        elif table is tables[0] and len(days) == 1 and not has_hours:
            wanted = _names_of_day(names[0], False) if is_dated else days.pop()
        table.take("date")
    dates = (split_date(c, month_first)[0] for table in tables for c in set(dated_cells(table)[1]))
    first_date = min(filter(None, dates), default=None)
    context.first_day = split_date(date or "", month_first)[0] or first_date


def _is_month_first(tables: Sequence[Table], dated: Sequence[tuple[int, Column]]) -> bool:
    """Return whether 03/04/2026 is in March, and ask if that decides which rows are planned.

    `dated` has each table's `dated_cells`. If neither a cell nor the option `date` settles the
    order, the one that puts the dates closer together is taken.
    """
    context = tables[0].context
    distinct, date = {cell for _, column in dated for cell in set(column)}, context.options.date
    for table, (column, _) in zip(tables, dated, strict=True):
        if (order := context.stated_unit(table.heading(column)).upper()) in ("DMY", "MDY"):
            return order == "MDY"
    orders, filled = month_orders(distinct), list(filter(text_of, distinct))
    if date is None and any(map(weekdays, filled)):  # The order decides a date's weekday too.
        date = min((str(cell) for cell in filled if split_date(cell)[0]), default=None)
    if date is not None and len(orders) > 1:
        picks = {o: [c for c in filled if _is_on(_names_of_day(date, o), c, o)] for o in orders}
        if all(picks.values()) and picks[False] != picks[True]:
            table, (column, _) = next(p for p in zip(tables, dated, strict=True) if p[1][1])
            problem = "may have the day or the month first, unlike dates such as 2026-03-04"
            table.ask(column, problem, *table.in_units(column, "DMY", "MDY"))
        orders = [order for order in orders if picks[order]] or orders
    return orders[0]


@lru_cache(1024)
def _days(cell: Cell, month_first: bool) -> frozenset[str]:
    """Return the days that a cell names: a date like "2026-03-02", some weekdays, or its words."""
    date = split_date(cell, month_first)[0]
    names = [str(date)] if date else [_WEEKDAYS[number - 1] for number in weekdays(cell)]
    return frozenset(names or re.split(r" ?[,;] ?", text_of(cell).casefold())) - {""}


def _names_of_day(cell: Cell, month_first: bool) -> frozenset[str]:
    """Return the days that a cell names, and for a date its weekday too."""
    date = split_date(cell, month_first)[0]
    return _days(cell, month_first) | ({_WEEKDAYS[date.weekday()]} if date else set())


def _is_on(wanted: frozenset[str], cell: Cell, month_first: bool) -> bool:
    """Return whether a cell names no day, or the day whose `_names_of_day` are `wanted`."""
    days = (_names_of_day if wanted <= {*_WEEKDAYS} else _days)(cell, month_first)
    return not days or bool(days & wanted)


def dated_cells(table: Table, hours_only: bool = False, prefix: str = "") -> tuple[int, Column]:
    """Return the column that tells each row's day, and its cells; no cells if there is none.

    That is the column of dates, unless `hours_only`, or else one of times that include their dates.
    A time without a date gives "". The roles of the times start with `prefix`.
    """
    if table.all("date") and not hours_only:
        column = table.choose("date", table.all("date"))
        return column, list(map(from_serial, table.columns[column]))
    for column in (column for role in _HOURS for column in table.all(prefix + role)[:1]):
        distinct = set(table.columns[column])
        starts = {cell: next((a or b for a, b in split_ranges(cell)), cell) for cell in distinct}
        starts = {cell: start if split_date(start)[0] else "" for cell, start in starts.items()}
        if any(starts.values()):
            return column, list(map(starts.__getitem__, table.columns[column]))
    return 0, ()


def _is_one_night(starts: set[Cell]) -> bool:
    """Return whether all of these dated times lie between one noon and the next."""
    days = set()
    for day, rest in map(split_date, starts - {""}):
        is_early = (match := re.match(r"(\d\d?):", text_of(rest))) and int(match[1]) < 12
        is_after_midnight = bool(is_early and "p" not in text_of(rest).lower())
        days.add(day and day - datetime.timedelta(is_after_midnight))
    return len(days) == 1
