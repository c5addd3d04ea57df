"""This module reads a plan from a table of visits: a `.csv` plan or a workbook, perhaps edited.

A planner moves a stop by changing the route or the vehicle in its row. To tell which of the two
cells was changed, the reader looks for a gap in the order numbers of the stop's old route.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from filo2x.input.plans.record import RECORD, unpack_record
from filo2x.input.plans.stored import (
    StoredPlan,
    StoredStep,
    complete_timetable,
)
from filo2x.input.plans.table_times import actual_times, marked_past, parse_table_step, with_loads
from filo2x.input.tables.grid import Grid, Row, texts_of
from filo2x.input.tables.numerals import readings
from filo2x.input.tables.opening import open_grids
from filo2x.input.tables.vocabulary import meanings, normal
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn

_ROLES = {  # the role of a column by its normalised heading, apart from the route and the order
    "id": "id",
    "stopid": "id",
    "vehicle": "vehicle",
    "arrival": "arrival",
    "start": "start",
    "startofservice": "start",
    "departure": "departure",
    "state": "state",
    "brokenrule": "violation",
    **dict.fromkeys(("actual", "actualtime", "actualstart", "actualstartofservice"), "actual"),
}


class _VisitRow(NamedTuple):
    """A `_VisitRow` holds the cells of one row. A text is "" if its cell is empty."""

    route: str  # the route's number; or the vehicle's name, if the table has no column of routes
    id: str  # the id of the stop or the depot; "" for a break
    order: float | None  # the number that orders the visits of a route
    vehicle: str  # the vehicle's name
    step: StoredStep | None  # its line of the timetable, if its times can be read


def read_visits(data: bytes) -> StoredPlan:
    """Return the plan in the first sheet that has a column of ids, and one of routes or vehicles.

    `data` is a workbook or delimited text. A row with neither a route nor a vehicle is left out.
    """
    grids = sorted(open_grids(data, None), key=lambda grid: grid.is_hidden)
    for grid in grids:
        for row in grid.head:
            columns = _columns_by_role(row)
            if "id" in columns and columns.keys() & {"route", "vehicle"}:
                return _read_plan(grid, row, columns, _find_record(grids))
    headings = ", ".join(quoted(text) for row in grids[0].head[:1] for text in row.texts()[:40])
    raise InstanceError(
        f"a plan needs the columns 'route' or 'vehicle', and 'id'; the headings are {headings}"
    )


def _find_record(grids: Sequence[Grid]) -> StoredPlan | None:
    """Return the plan as it was written, if one of the sheets has a column that records it."""
    for grid in grids:
        for header in grid.head[:1]:
            if RECORD in (headings := header.texts()):
                columns = grid.body(header.line)[1][headings.index(RECORD) :]
                return unpack_record(texts_of(columns[0]) if columns else ())
    return None


def _columns_by_role(header: Row) -> dict[str, int]:
    """Return the index of the first column with each role, such as "route", "order" or "id".

    Later ones are columns of the user's input, whose headings may be alike.
    """
    columns: dict[str, int] = {}
    for index, text in enumerate(header.texts()[:100]):
        topics, role = (
            meanings(text) - {"key", "number", "order", "place"},
            _ROLES.get(normal(text)),
        )
        if topics == {"route"}:
            role = "route"
        elif topics == {"sequence"}:
            role = "order"
        if role and not text.endswith("(input)"):
            columns.setdefault(role, index)
    return columns


def _read_plan(
    grid: Grid, header: Row, columns: dict[str, int], record: StoredPlan | None
) -> StoredPlan:
    """Return the plan in the rows below `header`. `columns` gives each role's column index.

    `record` is the plan as it was written, if the file has that.
    """
    lines, cells = grid.body(header.line)
    by_role = {role: cells[index] for role, index in columns.items() if index < len(cells)}
    blank = [""] * len(lines)
    routes, ids, orders, vehicles, states, violations = (
        texts_of(by_role.get(role, blank))
        for role in ("route", "id", "order", "vehicle", "state", "violation")
    )
    time_columns = (by_role.get(role, blank) for role in ("arrival", "start", "departure"))
    steps = list(map(parse_table_step, ids, zip(*time_columns, strict=True)))
    numbers = (min(readings(text).values(), default=None) for text in orders)
    labels = routes if "route" in columns else vehicles
    if record is None:
        steps = with_loads(steps, labels, header.texts(), cells)
    rows = list(map(_VisitRow, labels, ids, numbers, vehicles, steps))
    by_route, unplaced = _rows_by_route(rows)
    if any(ids) and not by_route:
        warn("the plan is empty, as none of its rows has a route")
    other_names = {
        heading.removesuffix(" (input)"): {
            id_: text for id_, text in zip(ids, texts_of(column), strict=True) if id_ and text
        }
        for heading, column in zip(header.texts(), cells, strict=False)
    }
    id_sources = (  # the input's columns that repeat nearly all ids
        heading
        for heading, texts in list(other_names.items())[columns["id"] + 1 :]
        if sum(id_ == text for id_, text in texts.items()) > 0.9 * len(texts)
    )
    written = [int(label) for label in by_route if label.isdecimal() and len(label) < 7]
    is_numbered = len(written) == len(by_route) and all(a < b for a, b in pairwise([0, *written]))
    return StoredPlan(
        None,
        [[row.id for row in _in_order(*route, unplaced)] for route in by_route.items()],
        vehicle_names=list(map(_usual_vehicle, by_route.values()))
        if "vehicle" in columns
        else None,
        timetables=[
            complete_timetable(steps) for steps in _steps_by_route(rows, by_route, unplaced)
        ],
        actual_times=actual_times(ids, steps, by_role.get("actual", blank), lines, record),
        faulty_routes=range(len(by_route) + 1) if any(violations) else (),
        route_numbers=written if is_numbered and record is not None else None,
        record=record,
        past=marked_past(steps, states),
        id_column=next(id_sources, ""),
        other_names=other_names,
        unplaced=unplaced,
    )


def _steps_by_route(
    rows: list[_VisitRow], by_route: dict[str, list[_VisitRow]], unplaced: set[str]
) -> Iterator[list[StoredStep | None]]:
    """Return the timetable of each route in `by_route`, as it was before any stop was moved.

    A stop that was moved without a new order belonged to the route of the row above it.
    """
    label_of = {id(row): label for label, route in by_route.items() for row in route}
    steps: dict[str | None, list[StoredStep | None]] = {label: [] for label in by_route}
    label = None
    for row in rows:
        label = label if row.id in unplaced else label_of.get(id(row), label)
        if row.step is not None or (row.id not in unplaced and id(row) in label_of):
            steps.setdefault(label, []).append(row.step)
    return (steps[label] for label in by_route)


def _usual_vehicle(rows: Sequence[_VisitRow]) -> str:
    """Return the vehicle that most of the rows name."""
    return Counter(row.vehicle for row in rows).most_common(1)[0][0]


def _rows_by_route(rows: list[_VisitRow]) -> tuple[dict[str, list[_VisitRow]], set[str]]:
    """Return each route's rows by its label, and the ids of moved stops that have no new order.

    A row whose vehicle is not that of its route goes to the vehicle's route, unless the order
    numbers show that it was the route's cell that the planner changed.
    """
    as_written: dict[str, list[_VisitRow]] = {}
    for row in rows:
        if row.route:
            as_written.setdefault(row.route, []).append(row)
    vehicle_of = {label: _usual_vehicle(route).casefold() for label, route in as_written.items()}
    orders = {label: Counter(row.order for row in route) for label, route in as_written.items()}
    route_of = {vehicle: label for label, vehicle in reversed(vehicle_of.items())}
    by_route, unplaced = dict[str, list[_VisitRow]](), set[str]()
    for index, row in enumerate(rows):
        label, vehicle, order = row.route, row.vehicle.casefold(), row.order
        neighbours = {near.route for near in rows[max(index - 1, 0) : index + 2] if near is not row}
        is_isolated = label not in neighbours  # whether the row is among another route's rows
        has_other_vehicle = bool(vehicle) and vehicle != vehicle_of.get(label, "")
        origins = neighbours if is_isolated else set()  # the routes that the row may have come from
        if has_other_vehicle:
            origins = {route_of.get(vehicle, "")}
        left_a_gap = any(
            order
            and not orders[origin][order]
            and (order == 1 or orders[origin][order - 1])
            and (orders[origin][order + 1] or is_isolated)
            for origin in origins
            if origin in orders and origin != label
        )
        has_new_order = bool(order and order % 1)  # such as 2.5, between two other stops
        if (
            has_other_vehicle
            and not left_a_gap
            and (not label or orders[label][order] == 1 or order is None)
            and not (has_new_order and is_isolated)
        ):
            label = route_of.setdefault(vehicle, f"of {row.vehicle}")
        if not label:
            continue
        by_route.setdefault(label, []).append(row)
        was_moved = label != row.route or (left_a_gap and len(as_written[label]) > 1)
        if was_moved and not has_new_order:
            unplaced.add(row.id)
    return by_route, unplaced


def _in_order(label: str, rows: list[_VisitRow], unplaced: set[str]) -> list[_VisitRow]:
    """Return a route's rows without its breaks, sorted by their order numbers if those all differ.

    The rows whose ids are in `unplaced` go just before the last row, which may be the end depot.
    `label` names the route in the warning that is given if the sorting changes anything.
    """
    placed = [row for row in rows if row.id and row.id not in unplaced]
    numbers = {row.order for row in placed}
    if None not in numbers and len(numbers) == len(placed):
        if (ranked := sorted(placed, key=lambda row: row.order or 0)) != placed:
            warn(f"in route {label}, the order numbers are followed, and not the rows' order")
        placed = ranked
    return [*placed[:-1], *(row for row in rows if row.id and row.id in unplaced), *placed[-1:]]
