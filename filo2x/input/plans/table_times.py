"""This module reads the times, the loads and the progress that a table of visits states."""

import datetime
import re
from collections.abc import Collection, Sequence
from itertools import zip_longest

from filo2x.input.plans.stored import BREAK, StoredPast, StoredPlan, StoredStep, parse_step
from filo2x.input.tables.dates import month_orders, split_date
from filo2x.input.tables.grid import Cell, text_of
from filo2x.input.tables.numerals import is_number, readings
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.clock import DAY

# The headings of the columns with what has been delivered so far, and with what is aboard.
_DELIVERED = re.compile(r"Delivered so far( \(.*\))?|load( (?!.*\(input\)).*)?")
_ABOARD = re.compile(r"Aboard( \(.*\))?|aboard( (?!.*\(input\)).*)?")
_TWO_DECIMALS = 0.006  # the most by which a workbook rounds a time that is not a time of day


class TimeCells:
    """`TimeCells` reads the cells with the times of a table of visits, which may have dates."""

    def __init__(self, cells: Collection[Cell], first_day: datetime.date | None) -> None:
        """Take all those cells. The times count from `first_day`, or else from their first date."""
        self.month_first = month_orders(cells)[0]
        dates = (split_date(cell, self.month_first)[0] for cell in cells)
        self.first_day = first_day or min(filter(None, dates), default=None)

    def step(self, id_: str, times: Sequence[Cell]) -> StoredStep | None:
        """Return a row's arrival, start and departure as a step, or None if one cannot be read."""
        cells = (float(text_of(t)) if is_number(t) and "," not in str(t) else t for t in times)
        return parse_step(
            id_ or BREAK, *cells, first_day=self.first_day, month_first=self.month_first
        )


def with_loads(
    steps: Sequence[StoredStep | None],
    routes: Sequence[str],
    headings: Sequence[str],
    columns: Sequence[Sequence[Cell]],
) -> list[StoredStep | None]:
    """Return the rows' steps with what each delivers and collects, going by the running totals.

    `routes` names each row's route. A total counts from the row above, if that has the same route.
    """

    def changes(heading: re.Pattern[str]) -> list[list[float]]:
        """Return for each row by how much it raises each column whose heading matches."""
        matching = [
            c for text, c in zip(headings, columns, strict=False) if heading.fullmatch(text)
        ]
        rows, last = [], dict[str, list[float]]()
        for index, route in enumerate(routes):
            totals = [min(readings(text_of(c[index])).values(), default=0.0) for c in matching]
            rows.append([a - b for a, b in zip_longest(totals, last.get(route, ()), fillvalue=0.0)])
            last[route] = totals
        return rows

    if not any(steps):
        return list(steps)
    loaded = []
    for step, delivered, aboard in zip(steps, changes(_DELIVERED), changes(_ABOARD), strict=True):
        collected = [max(0.0, a + b) for a, b in zip(aboard, delivered, strict=False)]
        delivered = [max(0.0, amount) for amount in delivered]
        loaded.append(step and step._replace(delivered=delivered, collected=collected))
    return loaded


def actual_times(
    ids: Sequence[str],
    steps: Sequence[StoredStep | None],
    cells: Sequence[Cell],
    lines: Sequence[int],
    record: StoredPlan | None,
    reader: TimeCells,
) -> dict[str, float]:
    """Return by id when services really started; raise `InstanceError` for an unreadable time.

    Such a time is a row's entry in `cells`, or a start of service that differs from the `record`.
    `lines` holds each row's line in the file. Where `reader` has a first day, a time with no day is
    on the one that is nearest to the planned time.
    """
    times, shown = {}, {} if record is None else record.shown_starts
    for id_, step, cell, line in zip(ids, steps, cells, lines, strict=True):
        if id_ and text_of(cell):
            if (actual := reader.step(id_, [cell] * 3)) is None:
                raise InstanceError(
                    f"line {line}: the actual time {quoted(text_of(cell))} is not like 08:30"
                )
            times[id_] = actual.start
        elif step and abs(step.start - shown.get(id_, step.start)) > _TWO_DECIMALS:
            times[id_] = step.start
        if step and reader.first_day and times.get(id_, DAY) < DAY:
            times[id_] += DAY * round((shown.get(id_, step.start) - times[id_]) / DAY)
    return times


def marked_past(steps: Sequence[StoredStep | None], states: Sequence[str]) -> StoredPast | None:
    """Return the past that a column of states tells of, or None if no row is done or under way.

    Its `now` is a guess: just after the last of the times that the states show to have passed.
    """
    marked = [(step, state) for step, state in zip(steps, states, strict=True) if step and state]
    passed = [step.departure for step, state in marked if state in ("done", "failed")]
    passed += [step.arrival for step, state in marked if state == "under way"]
    if not passed:
        return None
    return StoredPast(max(passed) + _TWO_DECIMALS, [step.id for step, _ in marked if step.id])
