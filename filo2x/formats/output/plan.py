"""What the writers write."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from filo2x.formats.output.cells import is_plain_number
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, arc_costs, metric_of, sheet_of
from filo2x.model.metric import Sphere
from filo2x.model.values import Floats, plain

VISIT_COLUMNS = ("route", "order", "id", "load", "distance")


class Trip(NamedTuple):
    """A route with its running totals."""

    number: int
    stops: list[int]
    loads: list[float]  # delivered up to and including each stop
    distances: list[float]  # driven up to each stop, and lastly back to the depot


class Units(NamedTuple):
    """How amounts are shown to people. A name is empty if it is not known."""

    load: str
    distance: str
    per_distance: float  # the instance's own units in one of `distance`

    def shown(self, distance: float) -> float:
        return rounded(distance / self.per_distance)


@dataclass(frozen=True)
class Plan:
    instance: Instance
    routes: list[list[int]]
    cost: float
    details: Mapping[str, object] = field(default_factory=dict)  # about the run, for JSON
    all_columns: bool = False  # whether a `.csv` file gets the user's own

    def trips(self) -> Iterator[Trip]:
        depot = self.instance.depot
        tour = np.array([depot, *(stop for route in self.routes for stop in (*route, depot))])
        legs = arc_costs(self.instance, tour[:-1], tour[1:]).tolist()
        demands = self.instance.demands[tour[1:]].tolist()
        start = 0
        for number, stops in enumerate(self.routes, 1):
            end = start + len(stops)
            loads, distances = accumulate(demands[start:end]), accumulate(legs[start : end + 1])
            if stops:
                yield Trip(number, stops, list(loads), list(distances))
            start = end + 1

    def own_columns(self, taken: Sequence[str] = VISIT_COLUMNS) -> dict[str, Sequence[object]]:
        """The user's columns by node, under headings that differ from each other and `taken`."""
        sheet, columns = sheet_of(self.instance), dict[str, Sequence[object]]()
        used = {heading.casefold() for heading in taken}
        for at, (heading, cells) in enumerate(zip(sheet.headings, sheet.columns, strict=True)):
            if at == sheet.id_column and heading.casefold() == "id":
                continue
            while heading.casefold() in used:
                heading += " (input)"
            used.add(heading.casefold())
            columns[heading] = _typed(cells, is_id=at == sheet.id_column)
        return columns

    def records(self) -> list[dict[str, object]]:
        ids, own = self.instance.ids, self.own_columns()
        return [
            dict(
                zip(
                    VISIT_COLUMNS,
                    (trip.number, order, ids[stop], plain(load), plain(distance)),
                    strict=True,
                )
            )
            | {
                heading: None if cells[stop] == "" else cells[stop]
                for heading, cells in own.items()
            }
            for trip in self.trips()
            for order, (stop, load, distance) in enumerate(
                zip(trip.stops, trip.loads, trip.distances, strict=False), 1
            )
        ]


def units_of(instance: Instance) -> Units:
    sheet = sheet_of(instance)
    metric = metric_of(instance)
    if isinstance(metric, Sphere) and metric.is_tsplib:
        return Units(sheet.load_unit, "km", 1.0)
    if isinstance(metric, Sphere) or sheet.distance_unit in ("m", "metres", "meters"):
        return Units(sheet.load_unit, "km", 1000.0)
    return Units(sheet.load_unit, sheet.distance_unit, 1.0)


def map_places(instance: Instance) -> Floats:
    """Each node's x and y, or longitude and latitude."""
    if instance.coords is not None:
        return instance.coords
    if instance.latlon is None:
        raise InstanceError("the instance has no coordinates to draw")
    lat, lon = instance.latlon.T
    centre = lon[instance.depot]  # keep both sides of the date line together
    return np.column_stack([centre + (lon - centre + 180) % 360 - 180, lat])


def rounded(number: float) -> float:
    """For reading: to two decimals, or to three digits if it is small."""
    return plain(round(number, 2) if abs(number) >= 1 else float(f"{number:.3g}"))


def _typed(cells: Sequence[object], is_id: bool) -> Sequence[object]:
    """A text file's column is numbers only if every cell reads back as it was written."""
    if isinstance(cells, np.ndarray):
        return list(map(plain, cells.tolist()))
    cells = [cell.strip() if isinstance(cell, str) else cell for cell in cells]
    if is_id or not all(isinstance(c, str) and (not c or is_plain_number(c)) for c in cells):
        return [plain(cell) if isinstance(cell, float) else cell for cell in cells]
    return [cell and plain(float(str(cell))) for cell in cells]
