"""Which of a table's rows are planned: those asked for, of one day, and no row of totals."""

import datetime
import math
import re
from collections.abc import Callable, Collection, Sequence
from functools import cache

import numpy as np

from filo2x.input.tables import cells
from filo2x.input.tables.dates import from_serial, is_month_first, split_date, weekdays
from filo2x.input.tables.grid import Cell, text_of
from filo2x.input.tables.table import Table
from filo2x.input.tables.times import split_ranges
from filo2x.input.tables.vocabulary import whole_meanings
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.notices import list_briefly

_DATED = "date", "window", "opens", "appointment", "shift", "shift_start", "closes", "shift_end"


def drop_total(table: Table) -> str:
    """A customer may be called Total, so a load must add up, and it must have no place."""

    def sums_up(column: int, or_averages: bool = False) -> bool:
        *numbers, last = np.nan_to_num(cells.numbers(table, column))
        totals = sum(numbers), *[np.mean(numbers)] * or_averages
        return any(math.isclose(total, last, rel_tol=1e-6) for total in totals)

    said = [whole_meanings(text_of(column[-1])) for column in table.columns]
    if len(table) < 3 or not any("total" in each for each in said):
        return ""
    sums = [at for role in ("demand", "count", "capacity") for at in table.all(role)]
    places = [at for role in ("x", "y", "lat", "lon", "coordinates") for at in table.all(role)]
    places = [at for at in places if re.search(r"\d", text_of(table.columns[at][-1]))]
    is_total = any(map(sums_up, sums)) and all(sums_up(at, True) for at in places)
    text, table.faults, table.units = f"{table.place(-1)} is a total", {}, {}
    table.keep(range(len(table) - is_total))
    return text * is_total


def keep_where(table: Table, conditions: Sequence[str], depots: Collection[int]) -> None:
    """Several values for one column with = are alternatives. Depots always stay."""
    wanted: dict[tuple[int, str], set[str]] = {}
    for condition in conditions:
        if not (match := re.fullmatch(r"(.+?)(!=|=)(.*)", condition, re.DOTALL)):
            raise InstanceError(f"--where {condition!r} is not like COLUMN=VALUE or COLUMN!=VALUE")
        if not (columns := table.header.called(match[1].strip())):
            raise table.header.error(f"--where {condition!r} names no column")
        wanted.setdefault((columns[0], match[2]), set()).add(match[3].strip().casefold())
        table.header.ignored.add(columns[0])
    is_kept = np.ones(len(table), dtype=bool)
    for (column, test), values in wanted.items():
        is_kept &= [(text.casefold() in values) == (test == "=") for text in table.texts(column)]
    is_kept[list(depots)] = True
    if conditions and is_kept.sum() <= len(depots):
        raise InstanceError(f"no stop is left by --where {list_briefly(conditions)}")
    table.keep(np.flatnonzero(is_kept).tolist())


def keep_day(
    tables: Sequence[Table], date: Cell | None, depots: Callable[[], Collection[int]]
) -> None:
    """Keep one day in the stops and in the fleet. A fleet with dated shifts may work on several."""
    stops, scales = tables[0], tables[0].scales
    wanted = None if date is None else split_date(date)[0]
    dated = [_dated_cells(table) for table in tables]
    distinct_cells = {cell for _, column in dated for cell in dict.fromkeys(column)}
    scales.is_month_first = is_month_first(distinct_cells, wanted)

    @cache
    def labels(cell: Cell) -> frozenset[str]:
        """Return the days that a cell names: a date, some weekdays, or its text."""
        day = split_date(cell, scales.is_month_first)[0]
        names = (
            [day] if day else [_weekday(n) for n in weekdays(cell)] or [text_of(cell).casefold()]
        )
        return frozenset(map(str, names)) - {""}

    def is_on(day: frozenset[str], cell: Cell) -> bool:
        own = split_date(cell, scales.is_month_first)[0]
        others = {_weekday(own.isoweekday())} if own else set()
        return not labels(cell) or bool(day & labels(cell) or (len(day) == 1 and day & others))

    def with_weekday(day: datetime.date) -> frozenset[str]:
        return frozenset({str(day), _weekday(day.isoweekday())})

    day = None if date is None else with_weekday(wanted) if wanted else labels(date)
    if day is not None and not any(own for _, own in dated):
        raise stops.header.error("--date is given, but no column has dates; see --column date=NAME")
    fleets = zip(tables[1:], dated[1:], strict=True)
    are_shifts_dated = any(dates and table.find("date") is None for table, (_, dates) in fleets)
    for table, (column, own) in zip(tables, dated, strict=True):
        staying = depots() if table is stops and own else ()
        stop_dates = {cell for row, cell in enumerate(own) if row not in staying}
        days = set(map(labels, stop_dates)) - {frozenset()}
        listing = list_briefly(sorted(frozenset().union(*days)), 7)
        if day is not None and own:
            rows = [row for row, cell in enumerate(own) if row in staying or is_on(day, cell)]
            if days and not any(labels(own[row]) for row in rows if row not in staying):
                raise InstanceError(
                    f"column {quoted(table.heading(column))} has {listing}, but not {date}"
                )
            table.keep(rows)
        elif len(days) > 1 and not frozenset.intersection(*days):
            has_hours = column != table.find("date")
            if not (
                has_hours
                and (are_shifts_dated or any(own[row] for row in staying) or _is_one_night(own))
            ):
                raise InstanceError(
                    f"column {quoted(table.heading(column))} has several days ({listing}); choose "
                    "one "
                    "with --date, or drop rows with --where COLUMN!=VALUE"
                )
        elif table is stops and len(days) == 1 and column == table.find("date"):
            first = split_date(min(only := days.pop()))[0]
            day = with_weekday(first) if first else only
        table.take("date")
    date_cells = (cell for table in tables for cell in set(_dated_cells(table)[1]))
    found = (split_date(cell, scales.is_month_first)[0] for cell in date_cells)
    scales.first_day = wanted or min(filter(None, found), default=None)


def _weekday(number: int) -> str:
    return ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"][number - 1]


def _dated_cells(table: Table) -> tuple[int, Sequence[Cell]]:
    """Return the column that tells each row's day, and its cells; an undated time is blank."""
    for role, column in ((each, at) for each in _DATED for at in table.all(each)[:1]):
        if role == "date":
            return column, list(map(from_serial, table.columns[column]))
        own = set(table.columns[column])
        starts = {cell: next((a or b for a, b in split_ranges(cell)), cell) for cell in own}
        starts = {cell: start if split_date(start)[0] else "" for cell, start in starts.items()}
        if any(starts.values()):
            return column, list(map(starts.__getitem__, table.columns[column]))
    return 0, ()


def _is_one_night(starts: Sequence[Cell]) -> bool:
    """Return whether all begin between one noon and the next."""
    days = set()
    for day, rest in map(split_date, set(starts) - {""}):
        is_early = (match := re.match(r"(\d\d?):", text_of(rest))) and int(match[1]) < 12
        is_after_midnight = bool(is_early and "p" not in text_of(rest).lower())
        days.add(day and day - datetime.timedelta(is_after_midnight))
    return len(days) == 1
