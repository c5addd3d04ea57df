"""This module reads a plan from a table of visits: a `.csv` plan or a workbook, perhaps edited."""

from collections.abc import Iterable, Mapping, Sequence

from filo2x.input.plans.cell_text import other_spellings
from filo2x.input.plans.hand_edits import EditedRoutes, Origin, VisitRow
from filo2x.input.plans.quantities import StatedVisit, identify_parts, with_recorded_parts
from filo2x.input.plans.record import RECORD, unpack_record
from filo2x.input.plans.stored import REST, StoredPart, StoredPlan, StoredStep, complete_timetable
from filo2x.input.plans.summary import SummaryRow, origins_by_place, read_summary
from filo2x.input.plans.table_times import TimeCells, actual_times, marked_past, with_loads
from filo2x.input.tables.grid import Column, Grid, Row, texts_of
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
    "type": "type",
    "arrival": "arrival",
    "start": "start",
    "startofservice": "start",
    "departure": "departure",
    "state": "state",
    "brokenrule": "violation",
    "splitpart": "part",
    "splitquantity": "quantity",
    **dict.fromkeys(("actual", "actualtime", "actualstart", "actualstartofservice"), "actual"),
}
# A row's kind, by its Type cell.
_KINDS = {"start": "depot", "end": "depot", "reload": "reload", "unload": "unload"}
_LAST_OWN_HEADING = "Distance so far"  # in a workbook, the input's columns follow this one
_MAX_ROUTE_NUMBER = 999_999


def is_read_as_edit(heading: str) -> bool:
    """Return whether a column with this heading would change a plan if a planner added it."""
    return _ROLES.get(normal(heading)) in ("vehicle", "actual", "part", "quantity")


def read_visits(data: bytes) -> StoredPlan:
    """Return the plan in the first sheet that has a column of ids, and one of routes or vehicles.

    `data` is a workbook or delimited text. A row with neither a route nor a vehicle is left out.
    Raise `InstanceError` for an edit that cannot be applied.
    """
    grids = sorted(open_grids(data, None), key=lambda grid: grid.is_hidden)
    for grid in grids:
        for row in grid.head:
            columns = _columns_by_role(row.texts())
            if "id" in columns and columns.keys() & {"route", "vehicle"}:
                return _VisitTable(grid, row, _find_record(grids), read_summary(grids)).plan()
    headings = ", ".join(quoted(text) for row in grids[0].head[:1] for text in row.texts()[:40])
    raise InstanceError(
        f"a plan needs the columns 'route' or 'vehicle', and 'id'; the headings are {headings}"
    )


def _find_record(grids: Sequence[Grid]) -> StoredPlan | None:
    """Return the plan as it was written, if one of the sheets has a column that records it."""
    for grid in grids:
        for header in grid.head:
            if RECORD in (headings := header.texts()):
                columns = grid.body(header.line)[1][headings.index(RECORD) :]
                return unpack_record(texts_of(columns[0]) if columns else ())
    return None


def _columns_by_role(headings: Sequence[str]) -> dict[str, int]:
    """Return the index of the first column with each role, such as "route", "order" or "id".

    Later ones are columns of the user's input, whose headings may be alike.
    """
    columns: dict[str, int] = {}
    for index, text in enumerate(headings[:100]):
        topics = meanings(text) - {"key", "number", "order", "place"}
        role = _ROLES.get(normal(text))
        if topics == {"route"}:
            role = "route"
        elif topics == {"sequence"}:
            role = "order"
        if role and not text.endswith("(input)"):
            columns.setdefault(role, index)
    return columns


class _VisitTable:
    """A `_VisitTable` holds the cells below the headings of a table of visits."""

    def __init__(
        self, grid: Grid, header: Row, record: StoredPlan | None, summary: Sequence[SummaryRow]
    ) -> None:
        """Take the rows below `header`. `record` is the plan as it was written, if it is known."""
        self.record, self.summary, self.headings = record, summary, header.texts()
        self.lines, self.cells = grid.body(header.line)
        self.columns = _columns_by_role(self.headings)
        own = [i for i, text in enumerate(self.headings) if text.startswith(_LAST_OWN_HEADING)]
        if own and record is None:  # Such a workbook does not mark the headings of the input.
            self.columns = {r: i for r, i in self.columns.items() if i <= own[0] or r == "actual"}
        known = (
            [*record.shown_ids, [part.order for part in record.parts.values()]] if record else []
        )
        self.ids, self.parts = self._with_parts(_respelled(self.texts("id"), known))
        times = list(map(self.column, ("arrival", "start", "departure")))
        self.time_cells = TimeCells(set().union(*times), record.date if record else None)
        steps = map(self.time_cells.step, self.ids, zip(*times, strict=True))
        self.steps = [
            step._replace(break_index=REST) if step and type_ == "rest" else step
            for step, type_ in zip(steps, self.texts("type"), strict=True)
        ]

    def column(self, role: str) -> Column:
        """Return the cells of the column that has a role. They are empty if there is none."""
        index = self.columns.get(role, len(self.cells))
        return self.cells[index] if index < len(self.cells) else [""] * len(self.lines)

    def texts(self, role: str) -> list[str]:
        """Return the cells of the column that has a role, as texts."""
        return texts_of(self.column(role))

    def _with_parts(self, ids: list[str]) -> tuple[list[str], dict[str, StoredPart]]:
        """Return the rows' ids, where each part of an order has its own; and the parts by id.

        Raise `InstanceError` for a cell that is no quantity, or that cannot be changed.
        """
        record, visits = self.record, []
        if "quantity" not in self.columns:
            return ids, {} if record is None else with_recorded_parts(ids, {}, record)
        cells = zip(self.lines, ids, self.texts("quantity"), self.texts("part"), strict=True)
        for line, id_, text, part in cells:
            quantity, number = (min(readings(t).values(), default=0) for t in (text, part))
            if id_ and (text or part) and not (quantity > 0 and 0 <= number <= _MAX_ROUTE_NUMBER):
                cause = f"{quoted(id_)} has {quoted(text)} as part {quoted(part)}"
                raise InstanceError(f"line {line}: {cause}; give numbers above 0", stop=id_)
            visits.append(StatedVisit(id_, quantity, int(number)) if id_ else StatedVisit("", 0))
        ids, parts = identify_parts(visits)
        return ids, parts if record is None else with_recorded_parts(ids, parts, record)

    def plan(self) -> StoredPlan:
        """Return the plan with the planner's edits. Its `record` is the plan without them."""
        rows, record = self._rows(), self.record
        if record is not None:
            origins = _origins_by_id(record)
            rows = [row._replace(origin=origins.get(row.id)) for row in rows]
            written = {origin.route: origin.vehicle for origin in origins.values()}
        elif places := origins_by_place(rows, self.summary):
            rows = [row._replace(origin=origin) for row, origin in zip(rows, places, strict=True)]
            written = {origin.route: origin.vehicle for origin in places}
            unedited = [
                row._replace(**place._asdict()) for row, place in zip(rows, places, strict=True)
            ]
            record = self._timed_plan(EditedRoutes(unedited, written), unedited)
        else:
            written = {}
        # Only a stop has an origin, since the same depot has many rows.
        rows = [row if row.kind == "stop" else row._replace(origin=None) for row in rows]
        self._check_cells(rows, written)
        routes = EditedRoutes(rows, written)
        self._check_other_vehicle_cells(rows, routes, written)
        if rows and not any(routes.rows.values()):
            warn("the plan is empty, as none of its rows has a route")
        times = self._actual_times(rows)
        if record is None:
            return self._timed_plan(routes, rows)._replace(actual_times=times)
        plan = self._untimed_plan(routes)
        return plan._replace(
            actual_times=times, record=record, id_column=record.id_column, row_keys=record.row_keys
        )

    def _rows(self) -> list[VisitRow]:
        """Return the rows that have an id, so all but the breaks. They have no origin yet."""
        names = set(self.record.vehicle_names or ()) if self.record else set()
        vehicles = _respelled(self.texts("vehicle"), [names, [r.vehicle for r in self.summary]])
        first_spelling = {text.casefold(): text for text in [*reversed(vehicles), *names]}
        types = self.texts("type")
        if "stop" not in types:  # It is a column of the user's input.
            types = [""] * len(types)
        depots = {depot for route in self.summary for depot in (route.start, route.end)}
        rows = []
        columns = self.ids, self.texts("route"), self.texts("order"), vehicles, types
        for line, id_, route, order, vehicle, type_ in zip(self.lines, *columns, strict=True):
            if not id_:
                continue
            kind = _KINDS.get(type_, "stop")
            if kind == "stop" and id_ in depots:
                kind = "reload" if any(types) else "depot"
            vehicle = vehicle if vehicle in names else first_spelling[vehicle.casefold()]
            number = min(readings(order).values(), default=None)
            rows.append(VisitRow(line, id_, _route_label(route), number, vehicle, kind))
            if order and number is None and (self.record is not None or self.summary):
                raise rows[-1].error(f"has the order {quoted(order)}; give a number, such as 2.5")
        return rows

    def _check_cells(self, rows: Sequence[VisitRow], written: Mapping[str, str]) -> None:
        """Raise `InstanceError` for a stop's Route or Vehicle cell whose edit has no meaning."""
        filled = {role for role in ("route", "vehicle") if any(self.texts(role))}
        for row in rows:
            if written and row.route and not _is_route_number(row.route):
                raise row.error(f"has the route {quoted(row.route)}; give a route's number")
            if row.origin is None or row.states_route or row.states_vehicle or len(filled) < 2:
                continue
            if row.origin.vehicle and bool(row.route) != bool(row.vehicle):
                raise row.error(
                    f"has lost its {'vehicle' if row.route else 'route'}; give it another one, or "
                    "delete its row to take it off the plan"
                )

    def _check_other_vehicle_cells(
        self, rows: Sequence[VisitRow], routes: EditedRoutes, written: Mapping[str, str]
    ) -> None:
        """Raise `InstanceError` if a route has a new vehicle only at a depot or in the summary."""
        cells = [(f"line {r.line}", r.route, r.vehicle) for r in rows if r.kind != "stop"]
        cells += [(f"line {r.line} of the Summary", r.route, r.vehicle) for r in self.summary]
        of_stops = {(row.route, row.vehicle) for row in rows if row.kind == "stop"}
        for place, label, vehicle in cells:
            known = "", written.get(label, vehicle), routes.vehicles.get(label)
            if vehicle not in known and (label, vehicle) not in of_stops:
                raise InstanceError(
                    f"{place}: route {label} has the vehicle {quoted(vehicle)} here, but none of "
                    "its stops has; change the Vehicle cells of its stops in the table of visits"
                )

    def _actual_times(self, rows: Sequence[VisitRow]) -> dict[str, float]:
        """Return by id when the services really started, as far as a planner has entered that.

        Raise `InstanceError` if a route's only such time is at a depot, where it would not count.
        """
        stops = {row.line for row in rows if row.kind == "stop"}
        ids = [id_ if line in stops else "" for line, id_ in zip(self.lines, self.ids, strict=True)]
        cells = self.column("actual")
        times = actual_times(ids, self.steps, cells, self.lines, self.record, self.time_cells)
        timed = {row.route for row in rows if row.id in times}
        entered = dict(zip(self.lines, self.texts("actual"), strict=True))
        for row in rows:
            if row.kind != "stop" and entered[row.line] and row.route not in timed:
                raise row.error("is a depot; enter an actual time at a stop, or give --late")
        return times

    def _untimed_plan(self, routes: EditedRoutes) -> StoredPlan:
        """Return the plan of these routes, with the other names that the table gives the stops."""
        labels = _labels(routes)
        is_numbered = all(map(_is_route_number, labels))
        number_of = {text: int(text) if is_numbered else n for n, text in enumerate(labels, 1)}
        other_names = {
            heading.removesuffix(" (input)"): {
                id_: text
                for id_, text in zip(self.ids, texts_of(column), strict=True)
                if id_ and text
            }
            for heading, column in zip(self.headings, self.cells, strict=False)
        }
        vehicles = [routes.vehicles[label] for label in labels]
        return StoredPlan(
            None,
            [[row.id for row in routes.rows[label]] for label in labels],
            vehicle_names=vehicles if any(vehicles) else None,
            route_numbers=list(number_of.values()),
            id_column=self._id_column(other_names),
            other_names=other_names,
            parts=self.parts,
            unplaced={
                id_: [number_of[label] for label in choices if label in number_of]
                for id_, choices in routes.unplaced.items()
            },
            reassigned=[number_of[label] for label in routes.reassigned if label in number_of],
        )

    def _id_column(self, other_names: Mapping[str, Mapping[str, str]]) -> str:
        """Return the heading of the input's column that repeats the ids, or "" if none does."""
        num_ids = len(set(self.ids) - {""})
        for heading, texts in list(other_names.items())[self.columns["id"] + 1 :]:
            repeats = sum(id_ == text for id_, text in texts.items())
            if repeats > 0.9 * len(texts) and repeats >= num_ids / 2:
                return heading
        return ""

    def _timed_plan(self, routes: EditedRoutes, rows: Sequence[VisitRow]) -> StoredPlan:
        """Return the plan of these routes, with the times, the loads and the past in the table.

        A row that is on no route, such as a break or a start, belongs to the route that it names.
        """
        label_of = {row.line: row.route for row in rows}
        label_of |= {row.line: label for label, route in routes.rows.items() for row in route}
        named = zip(self.lines, map(_route_label, self.texts("route")), strict=True)
        labels = [label_of.get(line, label) for line, label in named]
        steps = with_loads(self.steps, labels, self.headings, self.cells)
        timetables: dict[str, list[StoredStep | None]] = {label: [] for label in _labels(routes)}
        for label, id_, step in zip(labels, self.ids, steps, strict=True):
            if label in timetables and (id_ or step):
                timetables[label].append(step)
        return self._untimed_plan(routes)._replace(
            timetables=list(map(complete_timetable, timetables.values())),
            faulty_routes=range(_MAX_ROUTE_NUMBER + 1) if any(self.texts("violation")) else (),
            past=marked_past(steps, self.texts("state")),
            date=self.time_cells.first_day,
        )


def _labels(routes: EditedRoutes) -> list[str]:
    """Return the labels of the routes that have rows: by number, or else as they come."""
    labels = [label for label, rows in routes.rows.items() if rows]
    return sorted(labels, key=int) if all(map(_is_route_number, labels)) else labels


def _route_label(text: str) -> str:
    """Return the text of a Route cell, without the decimals with which "2" may be saved."""
    whole, _, decimals = text.replace(",", ".").partition(".")
    return whole if whole.isdecimal() and not decimals.strip("0") else text


def _is_route_number(label: str) -> bool:
    """Return whether a route's label is a number from 1 up, written with no leading zero."""
    is_number = label.isascii() and label.isdecimal() and not label.startswith("0")
    return is_number and len(label) <= len(str(_MAX_ROUTE_NUMBER))


def _origins_by_id(record: StoredPlan) -> dict[str, Origin]:
    """Return the cells with which each stop of a recorded plan was written."""
    routes = record.shown_ids
    vehicles = record.vehicle_names or [""] * len(routes)
    return {
        id_: Origin(str(number), order, vehicle)
        for ids, number, vehicle in zip(routes, record.numbers, vehicles, strict=True)
        for order, id_ in enumerate(ids, 1)
    }


def _respelled(texts: list[str], name_lists: Iterable[Iterable[str]]) -> list[str]:
    """Return the texts, with each that is another spelling of one of the names replaced by it."""
    known = {name for names in name_lists for name in names}
    if known.issuperset(texts):
        return texts
    spellings = other_spellings(known)
    return [text if text in known else spellings.get(text, text) for text in texts]
