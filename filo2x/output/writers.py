"""This module writes a plan as `.sol` and `.csv` text."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import cast

from filo2x.input.plans.cell_text import escape_cell, escape_text, is_decimal
from filo2x.input.plans.record import RECORD
from filo2x.model.instance import vehicle_names
from filo2x.model.parts import quantities_of
from filo2x.output.json_plan import record_cells
from filo2x.output.report import TIME_COLUMNS, VISIT_COLUMNS, PlanReport

_MAX_VEHICLE_LINES = 1_000_000  # the largest fleet for which a `.sol` file lists every vehicle


def as_sol(report: PlanReport) -> Iterator[str]:
    """Yield the lines of a plan in VRPLIB's `.sol` format.

    With several vehicle types, "Route #k" is the route of vehicle k, and is empty if that vehicle
    is unused. If such a fleet is unlimited or huge, only the routes in use are listed, and a
    "Kinds" line gives the vehicle type of each. A route with a part of a split order is followed by
    the lines "Quantities #k" and "Parts #k".
    """
    routes = report.plan.itineraries
    counts = [math.inf if v.count is None else v.count for v in report.instance.vehicles]
    lists_vehicles = len(counts) > 1 and sum(counts) <= _MAX_VEHICLE_LINES
    if lists_vehicles:
        routes = []
        by_type: list[list[list[int]]] = [[] for _ in counts]
        for route in report.routes:
            by_type[route.type_index].append(list(route.itinerary))
        for used, count in zip(by_type, counts, strict=True):
            routes += used + [[]] * int(count - len(used))
    sizes = quantities_of(report.model) if report.has_parts else []
    for number, nodes in enumerate(routes, 1):
        lines: dict[str, Iterable[float]] = {"Route": nodes}
        if (parts := report.model.stops.part) is not None and parts[nodes].any():
            lines = {"Route": map(report.model.order_of, nodes)}
            lines |= {"Quantities": (sizes[n] for n in nodes), "Parts": parts[nodes].tolist()}
        for word, numbers in lines.items():
            yield " ".join([f"{word} #{number}:", *map(str, numbers)]) + "\n"
    if len(counts) > 1 and not lists_vehicles:
        yield f"Kinds {' '.join(map(str, report.plan.vehicle_types))}\n"
    yield f"Cost {report.plan.cost}\n"


def as_csv(report: PlanReport) -> Iterator[str]:
    """Yield the text of a plan as a `.csv` table with a row for each visit.

    Reloads get rows too, and the vehicles a column if there are several types. With
    `report.all_columns`, breaks get rows, and the times and the input's columns are added; and then
    the record, if the plan shows times or vehicles. Text that a spreadsheet would misread is
    escaped. If the text is not ASCII, a byte-order mark comes first.
    """
    text = io.StringIO()
    table = csv.writer(text)
    records = report.records(has_extras=report.all_columns)
    if not report.all_columns and len(names := vehicle_names(report.instance)) > 1:
        vehicles = {route.number: names[route.type_index] for route in report.routes}
        records = [record | {"vehicle": vehicles[cast(int, record["route"])]} for record in records]
    if records and report.all_columns and (report.has_times or report.has_fleet):
        cells = record_cells(report)
        # The last rows repeat the record, so that it survives if the first row is deleted.
        cells += ([""] * (len(records) - 2 * len(cells)) + cells)[
            : max(0, len(records) - len(cells))
        ]
        records += [dict.fromkeys(records[0]) for _ in cells[len(records) :]]
        for record, cell in zip_longest(records, cells):
            record[RECORD] = cell
    table.writerow(map(escape_text, records[0] if records else VISIT_COLUMNS))
    verbatim = {"id", *TIME_COLUMNS} if report.has_times else {"id"}  # these need no more escaping
    for name in records[0] if records else ():
        if all(is_decimal(record[name]) for record in records):  # such as the user's prices
            verbatim.add(name)
    for record in records:
        record["id"] = None if record["id"] is None else escape_text(record["id"])
        table.writerow(
            cell if name in verbatim else escape_cell(cell) for name, cell in record.items()
        )
    if not text.getvalue().isascii():
        yield "\ufeff"  # without a byte-order mark, Excel would not read it as UTF-8
    yield text.getvalue()
