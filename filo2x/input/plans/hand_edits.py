"""This module turns the rows of a table of visits into routes, with every edit applied or refused.

An edit is a cell that differs from the plan as it was written. If a row's route or its vehicle was
changed, the other cell follows. In a table that does not record its plan, every cell counts.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count, pairwise
from statistics import mode
from typing import NamedTuple

from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.notices import list_briefly, warn


class Origin(NamedTuple):
    """An `Origin` holds the cells that a row had when filo2x wrote it."""

    route: str
    order: int
    vehicle: str


class VisitRow(NamedTuple):
    """A `VisitRow` holds the cells of one row that has an id. An empty cell is "" or None."""

    line: int  # its line in the file
    id: str
    route: str  # the route's number, or the planner's own name for it
    order: float | None  # the number that orders the visits of a route
    vehicle: str  # the vehicle's name
    kind: str  # "stop", "reload", "unload" (which follows the last stop), or "depot" at either end
    origin: Origin | None = None  # None if the row is new, or if the table does not record its plan

    @property
    def states_route(self) -> bool:
        """Return whether a planner has entered the row's route."""
        return bool(self.route) and (self.origin is None or self.route != self.origin.route)

    @property
    def states_vehicle(self) -> bool:
        """Return whether a planner has entered the row's vehicle."""
        return bool(self.vehicle) and (self.origin is None or self.vehicle != self.origin.vehicle)

    @property
    def states_order(self) -> bool:
        """Return whether a planner has entered the row's order number."""
        return self.order is not None and (self.origin is None or self.order != self.origin.order)

    def error(self, cause: str) -> InstanceError:
        """Return the error that refuses the row's edit. `cause` goes on from the row's id."""
        return InstanceError(f"line {self.line}: {quoted(self.id)} {cause}", stop=self.id)


class EditedRoutes:
    """`EditedRoutes` holds the routes that a table's rows describe, each under its label.

    A label is the text of a Route cell. A route that only a Vehicle cell opens gets a free number.
    """

    def __init__(self, rows: Sequence[VisitRow], written: Mapping[str, str]) -> None:
        """Group the rows. `written` holds each route's vehicle as filo2x wrote it, by label.

        Raise `InstanceError` for an edit that contradicts another cell.
        """
        stops = [row for row in rows if row.kind == "stop" and (row.route or row.vehicle)]
        self.vehicles = dict(written)  # by label, each route's vehicle
        self.reassigned: list[str] = []  # the labels of the routes that have got another vehicle
        self.unplaced: dict[str, list[str]] = {}  # the routes open to each stop with no position
        self._choose_vehicles(stops)
        self.rows: dict[str, list[VisitRow]] = {label: [] for label in self.vehicles}
        self._by_vehicle: dict[str, list[str]] = {}
        for label, vehicle in self.vehicles.items():
            self._by_vehicle.setdefault(vehicle, []).append(label)
        self._free_labels = (text for text in map(str, count(1)) if text not in self.rows)
        choices = {row.line: self._labels_for(row) for row in stops}
        for row in rows:
            if row.line in choices:
                self.rows[choices[row.line][0]].append(row)
            elif row.kind == "reload" and row.route in self.rows:
                self.rows[row.route].append(row)
        _check_rows_stand_in_order(rows)
        for label, route in self.rows.items():
            unplaced = _without_position(label, route)
            self.unplaced |= {r.id: choices[r.line] for r in unplaced if r.kind == "stop"}
            placed = [row for row in route if row.id not in self.unplaced]
            self.rows[label] = _in_order(label, placed) + [r for r in unplaced if r.kind == "stop"]

    def _choose_vehicles(self, stops: Sequence[VisitRow]) -> None:
        """Set each route's vehicle. It is the written one as long as a row stays as it was."""
        by_label: dict[str, list[VisitRow]] = {}
        for row in stops:
            by_label.setdefault(row.route, []).append(row)
        by_label.pop("", None)
        for label, rows in by_label.items():
            if any(not row.states_route and not row.states_vehicle for row in rows):
                continue
            stated = [row.vehicle for row in rows if row.states_vehicle]
            if label not in self.vehicles:
                self.vehicles[label] = mode(stated or [rows[0].vehicle])
            elif len(set(stated)) == 1 and stated[0] != self.vehicles[label]:
                self.vehicles[label] = stated[0]
                self.reassigned.append(label)

    def _labels_for(self, row: VisitRow) -> list[str]:
        """Return the labels of the routes that a stop's row allows. This may open a new route."""
        if row.route and (not row.states_vehicle or row.vehicle == self.vehicles[row.route]):
            return [row.route]
        if row.states_route:
            raise row.error(
                f"has the vehicle {quoted(row.vehicle)}, but {quoted(self.vehicles[row.route])} "
                f"drives its route, {row.route}; make the two cells agree, or empty one of them"
            )
        if row.vehicle not in self._by_vehicle:
            label = next(self._free_labels)
            self.vehicles[label], self.rows[label] = row.vehicle, []
            self._by_vehicle[row.vehicle] = [label]
        return self._by_vehicle[row.vehicle]


def _without_position(label: str, rows: Sequence[VisitRow]) -> list[VisitRow]:
    """Return the rows of the route `label` whose order numbers are missing, or are another route's.

    Stops that all come from one other route keep their order. A new row with no number has a
    position if it was inserted between two rows of the route.
    """
    origins = {row.origin.route for row in rows if row.origin and row.kind == "stop"}
    is_numbered = any(row.order is not None for row in rows)
    unplaced = []
    for row in rows:
        if row.order is None:
            is_inserted = row.origin is None and rows[0].line < row.line < rows[-1].line
            has_position = not is_numbered or is_inserted
        else:
            has_moved = row.origin is not None and row.origin.route != label
            has_position = row.states_order or not has_moved or len(origins) == 1
        if not has_position:
            unplaced.append(row)
    return unplaced


def _in_order(label: str, rows: Sequence[VisitRow]) -> list[VisitRow]:
    """Return the rows of the route `label` by their order numbers. One with none follows its row.

    A stop that a planner gave the number of another stop takes that place. If the table does not
    show which of the two was changed, warn that the rows' order decides.
    """
    ranks, order = {}, 0.0
    for row in rows:
        order, shift = order if row.order is None else row.order, 0
        if row.order is None:
            shift = 2
        elif row.states_order:
            origin = row.origin
            shift = 1 if origin and origin.route == label and origin.order < order else -1
        ranks[row.line] = order, shift
    ranked = sorted(rows, key=lambda row: ranks[row.line])
    for first, second in pairwise(ranked):
        if first.order is not None and ranks[first.line] == ranks[second.line]:
            names = f"{quoted(first.id)} and {quoted(second.id)}"
            warn(f"in route {label}, {names} have the same order number, so the upper row is first")
            break
    return ranked


def _check_rows_stand_in_order(rows: Sequence[VisitRow]) -> None:
    """Raise `InstanceError` for a row that was dragged to another place, but keeps its cells.

    That is sure only if the depots' rows still enclose the routes. Otherwise the table may have
    been sorted, and only a warning is given.
    """
    kept = [
        row
        for row in rows
        if row.order is not None
        and (row.origin is None or (row.route, row.order, row.vehicle) == row.origin)
    ]
    if _depots_enclose_routes(kept):
        for above, row in pairwise(kept):
            is_next_route = above.kind == row.kind == "depot"
            if not is_next_route and (above.route != row.route or _is_inverted(above, row)):
                if above.origin is not None or row.origin is not None:
                    raise row.error(
                        f"(route {row.route}, order {row.order:g}) is below {quoted(above.id)} "
                        f"(route {above.route}, order {above.order:g}); to move a stop, change "
                        "its Order, Route or Vehicle cell, and not only the place of its row"
                    )
    if labels := list(_unsorted_routes(kept)):
        routes = f"route {list_briefly(labels)}"
        warn(f"in {routes}, the order numbers are followed, and not the rows' order")


def _is_inverted(above: VisitRow, below: VisitRow) -> bool:
    """Return whether the upper of two rows has the higher order number."""
    return (above.order or 0) > (below.order or 0)


def _depots_enclose_routes(rows: Sequence[VisitRow]) -> bool:
    """Return whether each route's start is followed by some other rows, and then by its end."""
    indexes = [index for index, row in enumerate(rows) if row.kind == "depot"]
    if not indexes or len(indexes) % 2 or (indexes[0], indexes[-1]) != (0, len(rows) - 1):
        return False
    return all(
        rows[start].route == rows[end].route and rows[start].order == 0
        for start, end in zip(indexes[::2], indexes[1::2], strict=True)
    )


def _unsorted_routes(rows: Iterable[VisitRow]) -> Iterable[str]:
    """Return the label, or else the vehicle, of each route whose rows' numbers do not ascend."""
    last: dict[str, VisitRow] = {}
    unsorted: dict[str, None] = {}
    for row in rows:
        label = row.route or row.vehicle
        if _is_inverted(last.get(label, row), row):
            unsorted[label] = None
        last[label] = row
    return unsorted
