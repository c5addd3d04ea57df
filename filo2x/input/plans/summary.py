"""This module reads the Summary sheet of a plan's workbook, which has a row for each route."""

from collections.abc import Sequence
from typing import NamedTuple

from filo2x.input.plans.hand_edits import Origin, VisitRow
from filo2x.input.tables.grid import Grid


class SummaryRow(NamedTuple):
    """A `SummaryRow` is what the Summary sheet says of one route. A text is "" if it is missing."""

    line: int
    route: str
    vehicle: str
    start: str  # the id of the start depot
    end: str  # the id of the end depot
    length: int  # the number of the route's stops and reloads


def read_summary(grids: Sequence[Grid]) -> list[SummaryRow]:
    """Return the routes in the Summary sheet, or [] if there is no such sheet."""
    summary = []
    for grid in (grid for grid in grids if grid.sheet == "Summary" and grid.head):
        headings = grid.head[0].texts()
        for row in grid.rows():
            cells = dict(zip(headings, row.texts(), strict=False))
            route, stops, trips = cells.get("Route", ""), cells.get("Stops", ""), cells.get("Trips")
            if all(text.isdecimal() and len(text) < 10 for text in (route, stops, trips or "1")):
                texts = (cells.get(heading, "") for heading in ("Vehicle", "From", "To"))
                vehicle, start, end = texts
                length = int(stops) + int(trips or 1) - 1
                summary.append(SummaryRow(row.line, route, vehicle, start, end, length))
    return summary


def origins_by_place(rows: Sequence[VisitRow], summary: Sequence[SummaryRow]) -> list[Origin]:
    """Return the origin of each row in a workbook that has no record, going by the row's place.

    The summary says how many rows each route has. Return [] unless the depots' rows are where it
    says, since rows have then been sorted, inserted or deleted.
    """
    origins: list[Origin] = []
    for route in summary:
        first, last = int(not route.start), route.length + bool(route.end)
        block = rows[len(origins) : len(origins) + last + 1 - first]
        if len(block) != last + 1 - first or not block or not (route.start or route.end):
            return []
        for depot, row, order in ((route.start, block[0], first), (route.end, block[-1], last)):
            if depot and (row.id, row.route, row.order) != (depot, route.route, order):
                return []
        origins += [Origin(route.route, order, route.vehicle) for order in range(first, last + 1)]
    return origins if len(origins) == len(rows) else []
