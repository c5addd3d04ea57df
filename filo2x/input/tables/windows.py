"""This module combines a table's columns of times into each row's windows, on the right days."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from filo2x.input.tables import times
from filo2x.input.tables.dates import split_date
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.selection import dated_cells
from filo2x.input.tables.table import Table
from filo2x.input.tables.times import ALWAYS, Windows
from filo2x.model.parsing.clock import DAY, roll_overnight, window
from filo2x.model.parsing.timeline import Timeline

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
        elif chosen:
            found.append(times.between(table, *taken))
    stated = ((part for part in row if part != ALWAYS) for row in zip(*found, strict=True))
    windows = [sum(parts, ()) or ALWAYS for parts in stated] or None
    closures = [(at, times.ranges(table, at)) for at in table.all(prefix + "closed")]
    table.roles |= {column: "closed" for column, _ in closures}
    if not prefix and table.all("closed_start") and table.all("closed_end"):
        ends = table.take("closed_start"), table.take("closed_end")
        closures.append((ends[0] or 0, times.between(table, *ends)))
    for column, closed in closures:
        windows = list(map(_without, windows or [ALWAYS] * len(table), closed))
        table.refuse_where([not left for left in windows], column, "leaves no time to serve it")
    return windows and [left or ALWAYS for left in windows]


def read_time_windows(
    nodes: Nodes, fleet: Table | None, stated: list[Windows] | None, arguments: Mapping[str, Any]
) -> Any:
    """Return `time_windows`, from what `read_windows` gave for each node, and the fleet's shifts.

    Beside dated shifts, an undated window holds on each of their days. On a night shift, the small
    hours are those of the next day.
    """
    context, windows = nodes.table.context, stated or [ALWAYS] * nodes.count
    with_shift = [v for v in arguments.get("vehicles", ()) if getattr(v, "shift", None)]
    shifts = [window("shift", vehicle.shift) for vehicle in with_shift]
    is_dated = fleet and (context.spans_days or dated_cells(fleet, hours_only=True)[1])
    days = sorted({day for shift in shifts for day in days_of(*shift)}) if is_dated else []

    def read_dated(table: Table, prefix: str) -> list[Windows]:
        """Return a table's windows, each on its days."""
        undated = read_windows(table, prefix) or [ALWAYS] * len(table)
        return on_their_dates(table, undated, days, prefix)

    if any(days) or (days and context.spans_days and nodes.table.all("date")):
        windows = nodes.values(read_dated, ALWAYS)
        for depot in nodes.depots:  # If no shift meets a closed depot, one window is quicker.
            hours = windows[depot]
            if all(any(a <= start and end <= b for a, b in hours) for start, end in shifts):
                windows[depot] = ((hours[0][0], hours[-1][1]),)
    elif context.has_clock:
        opens, closes = zip(*shifts or [windows[depot][0] for depot in nodes.depots], strict=True)
        if DAY < max(closes) < math.inf:
            windows = [roll_overnight(w, (min(opens), max(closes)), Timeline()) for w in windows]
    return windows if max(map(len, windows)) > 1 else np.array([stop[0] for stop in windows])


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
