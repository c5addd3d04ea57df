"""A plan from a table of visits: the `.csv` or the workbook that was written, perhaps edited.

A planner moves a stop by changing its route or its vehicle. Its old route then has a gap in its
order numbers, or it stands among another route's rows; that tells which cell was changed.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from filo2x.input.plans.stored import BREAK, StoredPlan, entry, whole
from filo2x.input.tables.grid import Cell, Grid, Row, text_of, texts_of
from filo2x.input.tables.numerals import is_number, readings
from filo2x.input.tables.opening import open_grids
from filo2x.input.tables.vocabulary import meanings, normal
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn

_NAMES = {
    "id": "id",
    "stopid": "id",
    "vehicle": "vehicle",
    "arrival": "arrival",
    "departure": "departure",
}
_NAMES |= {"start": "start", "startofservice": "start", "type": "type"}


class _Visit(NamedTuple):
    route: str
    id: str
    order: float | None
    vehicle: str
    times: tuple[Cell, ...]


def read_visits(data: bytes) -> StoredPlan:
    """A row with neither a route nor a vehicle is left out."""
    grids = sorted(open_grids(data, None), key=lambda grid: grid.is_hidden)
    for grid in grids:
        for row in grid.head:
            if (columns := _columns(row)).keys() >= {"id"} and columns.keys() & {
                "route",
                "vehicle",
            }:
                return _plan(grid, row, columns)
    headings = ", ".join(quoted(text) for row in grids[0].head[:1] for text in row.texts()[:40])
    raise InstanceError(
        f"a plan needs the columns 'route' or 'vehicle', and 'id'; the headings are {headings}"
    )


def _columns(header: Row) -> dict[str, int]:
    """Return the first of each, as the user's own columns come later, and may be named alike."""
    columns: dict[str, int] = {}
    for at, text in enumerate(header.texts()[:100]):
        said = meanings(text) - {"key", "number", "order", "place"}
        role = (
            "route"
            if said == {"route"}
            else "order"
            if said == {"sequence"}
            else _NAMES.get(normal(text))
        )
        if role and not text.endswith("(input)"):
            columns.setdefault(role, at)
    return columns


def _plan(grid: Grid, header: Row, columns: dict[str, int]) -> StoredPlan:
    lines, cells = grid.body(header.line)
    own = {role: cells[at] for role, at in columns.items() if at < len(cells)}
    blank = [""] * len(lines)
    routes, ids, orders, vehicles = (
        texts_of(own.get(role, blank)) for role in ("route", "id", "order", "vehicle")
    )
    times = zip(*(own.get(role, blank) for role in ("arrival", "start", "departure")), strict=True)
    numbers = (min(readings(text).values(), default=None) for text in orders)
    visits = list(
        map(_Visit, routes if "route" in columns else vehicles, ids, numbers, vehicles, times)
    )
    by_route, loose = _grouped(visits)
    if any(ids) and not by_route:
        warn("the plan is empty, as none of its rows has a route")
    names = {}
    for heading, column in zip(header.texts(), map(texts_of, cells), strict=False):
        names[heading.removesuffix(" (input)")] = {
            a: b for a, b in zip(ids, column, strict=True) if a and b
        }
    sources = [
        h
        for h, own in list(names.items())[columns["id"] + 1 :]
        if own and sum(a == b for a, b in own.items()) > 0.9 * len(own)
    ]
    return StoredPlan(
        None,
        [[visit.id for visit in _in_order(label, own, loose)] for label, own in by_route.items()],
        vehicle_names=[_vehicle(own) for own in by_route.values()]
        if "vehicle" in columns
        else None,
        timetables=[
            whole(
                [
                    entry(
                        v.id or BREAK,
                        *(
                            float(text_of(t)) if is_number(t) and "," not in str(t) else t
                            for t in v.times
                        ),
                    )
                    for v in own
                    if v.id not in loose
                ]
            )
            for own in by_route.values()
        ],
        id_column=sources[0] if sources else "",
        other_names=names,
        loose=loose,
    )


def _vehicle(visits: Sequence[_Visit]) -> str:
    return Counter(visit.vehicle for visit in visits).most_common(1)[0][0]


def _grouped(visits: list[_Visit]) -> tuple[dict[str, list[_Visit]], set[str]]:
    """Return each route's rows, and the ids of those that were moved but given no new order."""
    blocks: dict[str, list[_Visit]] = {}
    for visit in (each for each in visits if each.route):
        blocks.setdefault(visit.route, []).append(visit)
    drivers = {label: _vehicle(own) for label, own in blocks.items()}
    orders = {label: Counter(visit.order for visit in own) for label, own in blocks.items()}
    routes = {vehicle.casefold(): label for label, vehicle in reversed(drivers.items())}
    by_route, loose = dict[str, list[_Visit]](), set[str]()
    for at, visit in enumerate(visits):
        label = visit.route
        around = {each.route for each in visits[max(at - 1, 0) : at + 2] if each is not visit}
        is_odd = (
            bool(visit.vehicle) and visit.vehicle.casefold() != drivers.get(label, "").casefold()
        )
        sources = (
            [routes.get(visit.vehicle.casefold(), "")]
            if is_odd
            else []
            if label in around
            else around
        )
        left_a_gap = any(
            visit.order
            and not orders[source][visit.order]
            and orders[source][visit.order - 1] + (visit.order == 1)
            and (orders[source][visit.order + 1] or label not in around)
            for source in sources
            if source in orders and source != label
        )
        is_settled = bool(visit.order and visit.order % 1)  # it was given a place between two
        if (
            is_odd
            and not left_a_gap
            and (not label or orders[label][visit.order] == 1 or visit.order is None)
            and not (is_settled and label not in around)
        ):
            label = routes.setdefault(visit.vehicle.casefold(), f"of {visit.vehicle}")
        if label:
            by_route.setdefault(label, []).append(visit)
        if (
            label
            and not is_settled
            and (label != visit.route or (left_a_gap and len(blocks[label]) > 1))
        ):
            loose.add(visit.id)
    return by_route, loose


def _in_order(label: str, visits: list[_Visit], loose: set[str]) -> list[_Visit]:
    """Follow the order numbers, if all differ; else the rows."""
    placed = [visit for visit in visits if visit.id and visit.id not in loose]
    numbers = {visit.order for visit in placed}
    if None not in numbers and len(numbers) == len(placed):
        if (ranked := sorted(placed, key=lambda visit: visit.order or 0)) != placed:
            warn(f"in route {label}, the order numbers are followed, and not the rows' order")
        placed = ranked
    return [
        *placed[:-1],
        *(visit for visit in visits if visit.id and visit.id in loose),
        *placed[-1:],
    ]
