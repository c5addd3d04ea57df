"""What the writers write."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from filo2x.formats.output.cells import is_plain_number
from filo2x.model import clock
from filo2x.model.errors import InstanceError
from filo2x.model.instance import (
    Instance,
    customer_mask,
    has_no_prize,
    has_own_time,
    is_timed,
    metric_of,
    sheet_of,
    terms_of,
)
from filo2x.model.metric import Sphere
from filo2x.model.obstacles import obstacles
from filo2x.model.trip import Trip
from filo2x.model.values import Floats, plain

VISIT_COLUMNS = ("route", "order", "id", "load", "distance")
TIME_COLUMNS = ("arrival", "start", "wait", "departure")


class Units(NamedTuple):
    """How amounts are shown to people. A name is empty if it is not known."""

    loads: Sequence[str]
    distance: str
    per_distance: float  # the instance's own units in one of `distance`
    time: str

    def shown(self, distance: float) -> float:
        return rounded(distance / self.per_distance)

    def amounts(self, loads: Sequence[float] | Floats) -> str:
        pairs = zip(loads, self.loads, strict=True)
        return ", ".join(f"{rounded(load):,} {unit}".strip() for load, unit in pairs)


@dataclass(frozen=True)
class Plan:
    instance: Instance
    routes: list[list[int]]
    cost: float
    details: Mapping[str, object] = field(default_factory=dict)  # about the run, for JSON
    vehicles: Sequence[int] = ()  # each route's kind; none if there is just one
    all_columns: bool = False  # whether a `.csv` file gets more than its five
    is_checkpoint: bool = False  # which must be quick to write

    @property
    def has_times(self) -> bool:
        return is_timed(self.instance) or has_own_time(self.instance)

    @property
    def has_fleet(self) -> bool:
        """Whether the vehicles are worth a mention."""
        return len(self.instance.vehicles) > 1 or bool(self.instance.vehicles[0].name)

    def trips(self) -> list[Trip]:
        pairs = enumerate(zip(self.routes, self.vehicles or [0] * len(self.routes), strict=True), 1)
        return [
            Trip(self.instance, stops, kind, number) for number, (stops, kind) in pairs if stops
        ]

    def times(self, trip: Trip) -> list[tuple[str | float, ...]]:
        """The `TIME_COLUMNS` at each of a trip's nodes, as times of day if the input had them."""
        has_clock = sheet_of(self.instance).has_clock

        def shown(time: float) -> str | float:
            return clock.shown(time) if has_clock else plain(round(time, 9))

        return [
            (
                shown(arrival),
                shown(start),
                plain(round(max(start - arrival, 0), 2 if has_clock else 9)),
                shown(departure),
            )
            for arrival, start, departure in np.transpose(trip.timetable).tolist()
        ]

    def unserved(self) -> dict[int, str]:
        instance = self.instance
        is_left = customer_mask(instance)
        is_left[[stop for route in self.routes for stop in route]] = False
        if not len(stops := np.flatnonzero(is_left)):
            return {}
        reasons, is_due = obstacles(instance, stops), has_no_prize(instance)
        crowded, dear = (
            "the fleet has no room or time left for it",
            "its prize does not pay for the visit",
        )
        return {
            stop: reasons.get(stop, crowded if is_due[stop] else dear) for stop in stops.tolist()
        }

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

    def records(self, has_extras: bool = True) -> list[dict[str, object]]:
        """The visits, with the `VISIT_COLUMNS` first."""
        instance, names = self.instance, vehicle_names(self.instance)
        more_loads = [
            f"load {unit or at}" for at, unit in enumerate(sheet_of(instance).load_units, 1)
        ][1:]
        times = TIME_COLUMNS * self.has_times
        own = (
            self.own_columns([*VISIT_COLUMNS, *more_loads, *times, *["vehicle"] * self.has_fleet])
            if has_extras
            else {}
        )
        records = []
        for trip in self.trips():
            loads, distances = trip.loads.tolist(), trip.distances.tolist()
            moments = self.times(trip) if times and has_extras else []
            for order, stop in enumerate(trip.stops, 1):
                load, *others = map(plain, loads[order])
                cells = (trip.number, order, instance.ids[stop], load, plain(distances[order]))
                record: dict[str, object] = dict(zip(VISIT_COLUMNS, cells, strict=True))
                if has_extras:
                    record |= zip(more_loads, others, strict=True)
                    record |= {"vehicle": names[trip.vehicle]} if self.has_fleet else {}
                    record |= zip(times, moments[order] if times else (), strict=True)
                    record |= {name: None if c[stop] == "" else c[stop] for name, c in own.items()}
                records.append(record)
        return records


def vehicle_names(instance: Instance) -> list[str]:
    """A different one for each kind."""
    terms = terms_of(instance)
    names = [kind.name or f"kind {number}" for number, kind in enumerate(terms, 1)]
    names = [
        f"{name} at {instance.ids[kind.start]}" if names.count(name) > 1 else name
        for name, kind in zip(names, terms, strict=True)
    ]
    return [f"{name} ({at})" if names.count(name) > 1 else name for at, name in enumerate(names, 1)]


def units_of(instance: Instance) -> Units:
    sheet, metric = sheet_of(instance), metric_of(instance)
    distance, per_distance = sheet.distance_unit, 1.0
    if isinstance(metric, Sphere) and metric.is_tsplib:
        distance = "km"
    elif isinstance(metric, Sphere) or distance in ("m", "metres", "meters"):
        distance, per_distance = "km", 1000.0
    return Units(sheet.load_units, distance, per_distance, "min" * sheet.has_clock)


def map_places(instance: Instance) -> Floats:
    """Each node's x and y, or longitude and latitude."""
    if instance.coords is not None:
        return instance.coords
    if instance.latlon is None:
        raise InstanceError("the instance has no coordinates to draw")
    lat, lon = instance.latlon.T
    centre = lon[instance.depot]  # keep both sides of the date line together
    return np.column_stack([centre + (lon - centre + 180) % 360 - 180, lat])


def share_of(loads: Floats, capacities: Sequence[float] | Floats) -> float:
    """How full a vehicle is, by the load that fills it most."""
    return float(max(load / (room or 1) for load, room in zip(loads, capacities, strict=True)))


def rounded(number: float) -> float:
    """For reading: to two decimals, or to three digits if it is small."""
    return plain(round(float(number), 2) if abs(number) >= 1 else float(f"{number:.3g}"))


def _typed(cells: Sequence[object], is_id: bool) -> Sequence[object]:
    """A text file's column is numbers only if every cell reads back as it was written."""
    if isinstance(cells, np.ndarray):
        return list(map(plain, cells.tolist()))
    cells = [cell.strip() if isinstance(cell, str) else cell for cell in cells]
    if is_id or not all(isinstance(c, str) and (not c or is_plain_number(c)) for c in cells):
        return [plain(cell) if isinstance(cell, float) else cell for cell in cells]
    return [cell and plain(float(str(cell))) for cell in cells]
