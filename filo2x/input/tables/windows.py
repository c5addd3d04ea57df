"""This module combines a table's columns of times into each row's windows, on the right days."""

import math
import re
from collections.abc import Sequence

from filo2x.input.tables import times
from filo2x.input.tables.dates import split_date
from filo2x.input.tables.selection import dated_cells
from filo2x.input.tables.table import Table
from filo2x.input.tables.times import ALWAYS, Windows
from filo2x.model.parsing.clock import DAY

_MAX_DAYS = 366  # the most days of one shift on which an undated time is repeated


def read_period(table: Table, role: str) -> list[Windows] | None:
    """Return each row's hours, from the column `role` or from `role`_start and `role`_end."""
    if (column := table.take(role)) is not None:
        return times.ranges(table, column)
    ends = table.take(f"{role}_start"), table.take(f"{role}_end")
    return None if ends == (None, None) else times.between(table, *ends)


def read_windows(table: Table, prefix: str) -> list[Windows] | None:
    """Return each row's time windows without its closed hours, or None if no column has any.

    `prefix` starts the roles to read: "" or "pickup_". Headings with different numbers, like
    `From 1` and `From 2`, give several windows.
    """
    numbered: dict[str, dict[str, list[int]]] = {}
    for role in ("window", "opens", "closes", "appointment"):
        for column in table.all(prefix + role):
            number = "".join(re.findall(r"(?<![\d:])[2-9](?![\d:])", table.heading(column))[:1])
            numbered.setdefault(number, {}).setdefault(role, []).append(column)
    found: list[list[Windows]] = []
    has_named_end = table.is_named(prefix + "opens") or table.is_named(prefix + "closes")
    for columns in numbered.values():
        roles = [end if end in columns else "appointment" for end in ("opens", "closes")]
        if "window" in columns and not has_named_end:
            roles = ["window"]
        chosen = {r: table.choose(prefix + r, columns[r]) for r in roles if r in columns}
        taken = [table.take(prefix + r, chosen[r]) if r in chosen else None for r in roles]
        if roles == ["window"]:
            found.append(times.ranges(table, taken[0] or 0))
        elif taken != [None, None]:
            found.append(times.between(table, *taken))
    windows = found[0] if found else None
    if len(found) > 1:
        stated = ((part for part in row if part != ALWAYS) for row in zip(*found, strict=True))
        windows = [sum(parts, ()) or ALWAYS for parts in stated]
    closures = [(at, times.ranges(table, at)) for at in table.all(prefix + "closed")]
    table.roles |= {column: "closed" for column, _ in closures}
    if table.all(prefix + "closed_start") and table.all(prefix + "closed_end"):
        ends = table.take("closed_start"), table.take("closed_end")
        closures.append((ends[0] or 0, times.between(table, *ends)))
    for column, closed in closures:
        windows = list(map(_without, windows or [ALWAYS] * len(table), closed))
        for row in (row for row, left in enumerate(windows) if not left):
            table.refuse(row, column, "leaves no time to serve it")
            windows[row] = ALWAYS
    return windows


def _without(windows: Windows, closed: Windows) -> Windows:
    """Return the parts of `windows` that lie outside the `closed` hours, if any are stated."""
    for start, end in () if closed == ALWAYS else closed:
        halves = (((a, min(b, start - 1)), (max(a, end), b)) for a, b in windows)
        windows = tuple((a, b) for pair in halves for a, b in pair if a <= b < math.inf or a < b)
    return windows


def days_of(opens: float, closes: float) -> range:
    """Return the days that a shift touches, from 0. A shift with no end touches only its first."""
    first = int(opens // DAY)
    last = math.ceil(closes / DAY) - 1 if closes < math.inf else first
    return range(first, min(max(first, last) + 1, first + _MAX_DAYS))


def on_days(windows: Windows, days: Sequence[int]) -> Windows:
    """Return undated windows once for each of the days. One with no end closes at midnight."""
    closed = [(opens, closes if closes < math.inf else DAY) for opens, closes in windows]
    return tuple((a + DAY * day, b + DAY * day) for day in days for a, b in closed)


def on_their_dates(
    table: Table, windows: list[Windows], days: Sequence[int], prefix: str = ""
) -> list[Windows]:
    """Return the rows' windows, with each undated one moved to the date in its row.

    In a row with no date, it is repeated on each of the `days`, which count from the first day.
    `prefix` starts the roles that the windows were read from.
    """
    context, moved = table.context, list(windows)
    hours, dates = dated_cells(table, True, prefix)[1], dated_cells(table)[1]
    for row in (row for row in range(len(table)) if not hours or hours[row] == ""):
        date = split_date(dates[row], context.is_month_first)[0] if dates else None
        if date and context.first_day and context.spans_days:
            moved[row] = on_days(windows[row], [(date - context.first_day).days])
        elif windows[row] != ALWAYS:
            moved[row] = on_days(windows[row], days) or windows[row]
    return moved
