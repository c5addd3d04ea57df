"""This module prepares a plan for the writers, with the user's ids, columns and units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from filo2x.model.data.metric import Sphere
from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of, sheet_of, vehicle_names
from filo2x.model.parsing import clock
from filo2x.model.parsing.values import Floats, int_if_whole
from filo2x.model.routes.route import EvaluatedRoute, RouteStep
from filo2x.plan.cell_text import is_plain_number
from filo2x.plan.plan import AnyPlan, unserved_messages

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
class PlanReport:
    """A `PlanReport` decides how a `Plan` is shown: which columns it needs, and in what units."""

    plan: AnyPlan
    details: Mapping[str, object] = field(default_factory=dict)  # about the run, for JSON
    all_columns: bool = False  # whether a `.csv` file gets more than its five
    tiles: str | None = None  # the address of the page's street map
    is_checkpoint: bool = False  # whether it must be quick to write

    @property
    def instance(self) -> Instance:
        return self.plan.instance

    @property
    def model(self) -> Model:
        return self.plan.model

    @property
    def routes(self) -> list[EvaluatedRoute]:
        return self.plan.evaluated_routes

    @property
    def now(self) -> float | None:
        return self.plan.facts.now

    @cached_property
    def has_times(self) -> bool:
        return (
            self.model.is_timed
            or self.now is not None
            or any(travel.has_time_unit for travel in self.model.travels)
        )

    @property
    def has_fleet(self) -> bool:
        """Whether the vehicles are worth a mention."""
        return len(self.instance.vehicles) > 1 or bool(self.instance.vehicles[0].name)

    @property
    def has_prices(self) -> bool:
        """Whether a route's cost says more than its distance or its duration does."""
        stops = self.model.stops
        return (
            any(own.has_extra_costs for own in self.model.types)
            or stops.prize is not None
            or stops.late_cost is not None
        )

    @cached_property
    def has_loads(self) -> bool:
        stops = self.model.stops
        return any(
            own is not None and own.any()
            for own in (stops.delivery, stops.pickup, stops.shipment_load)
        )

    @property
    def id_column(self) -> str:
        return self.model.sheet.id_heading

    @property
    def has_reloads(self) -> bool:
        return bool(self.model.reload_depots)

    @cached_property
    def has_breaks(self) -> bool:
        return any(own.breaks for own in self.model.types)

    @property
    def shows_aboard(self) -> bool:
        """Whether the load aboard says more than the load delivered does."""
        stops = self.model.stops
        return stops.pickup is not None or stops.shipment is not None or self.has_reloads

    def steps(self, route: EvaluatedRoute) -> list[RouteStep]:
        return list(route.steps(self.has_times))

    def times(self, step: RouteStep) -> tuple[str | float, ...]:
        """Return a step's `TIME_COLUMNS`, as times of day if the input had them; or none."""
        has_clock = self.model.sheet.has_clock

        def shown(time: float) -> str | float:
            return clock.format_clock(time) if has_clock else int_if_whole(round(time, 9))

        wait = int_if_whole(round(max(step.start - step.arrival, 0), 2 if has_clock else 9))
        times = shown(step.arrival), shown(step.start), wait, shown(step.departure)
        return times if self.has_times else ()

    def span(self, route: EvaluatedRoute) -> tuple[str | float, str | float]:
        """Return when a route leaves, and when it ends."""
        steps = self.steps(route)
        return self.times(steps[0])[-1 if steps[0].kind == "start" else 0], self.times(steps[-1])[
            -1
        ]

    def place_name(self, node: int | None) -> str:
        return "" if node is None else str(self.instance.ids[node])

    def lateness(self, step: RouteStep) -> float:
        hours = self.model.stops.tw_bounds
        if hours is None or step.node is None or step.kind != "stop":
            return 0
        return int_if_whole(round(max(step.start - float(hours[step.node, 1]), 0.0), 6))

    def state(self, step: RouteStep) -> str:
        """Return how far a stop has got, in a plan that was made during its day."""
        if step.kind != "stop" or step.node not in self.plan.facts.fixed_stops or self.now is None:
            return ""
        marked = self.model.stops.status
        own = "" if marked is None else str(marked[step.node])
        return own or (
            "done"
            if step.departure <= self.now
            else "under way"
            if step.arrival <= self.now
            else "fixed"
        )

    def id_of(self, step: RouteStep) -> str | int | None:
        """Return the id of a step's node. A break has none."""
        return self.instance.ids[step.node] if step.node is not None else None

    def unserved(self) -> dict[int, str]:
        """Return the position of each stop that is left out, with the reason in words."""
        if self.is_checkpoint:
            return unserved_messages(self.plan, with_remedies=False)
        return {stop.position: stop.message for stop in self.plan.unserved}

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
        """Return the visits and reloads, with the `VISIT_COLUMNS` first. Breaks are extras."""
        names, units = vehicle_names(self.instance), self.model.sheet.load_units
        more_loads = [f"load {unit or at}" for at, unit in enumerate(units, 1)][1:]
        aboard = ["aboard", *(name.replace("load", "aboard", 1) for name in more_loads)]
        extras = [*more_loads, *(aboard if self.shows_aboard else ())]
        extras += ["vehicle"] if self.has_fleet else []
        extras += TIME_COLUMNS if self.has_times else []
        extras += ["late"] if self.model.stops.late_cost is not None else []
        extras += ["state"] if self.now is not None else []
        extras += ["type"] if self.has_breaks or self.has_reloads else []
        own = self.own_columns([*VISIT_COLUMNS, *extras]) if has_extras else {}
        records = []
        for route in self.routes:
            delivered = route.delivered.tolist()
            for step in route.steps(self.has_times and has_extras):
                if step.kind in ("start", "end"):
                    continue
                load, *others = (
                    map(int_if_whole, delivered[step.position])
                    if step.position >= 0
                    else [0] * len(units)
                )
                order = None if step.node is None else step.position + 1 - route.offset
                cells = (route.number, order, self.id_of(step), load, int_if_whole(step.distance))
                record: dict[str, object] = dict(zip(VISIT_COLUMNS, cells, strict=True))
                if has_extras:
                    facts: dict[str, object] = dict(zip(more_loads, others, strict=True))
                    if self.shows_aboard:
                        facts |= zip(aboard, map(tidy, route.load_after(step)), strict=True)
                    facts |= zip(TIME_COLUMNS, self.times(step), strict=False)
                    facts |= {
                        "vehicle": names[route.type_index],
                        "type": step.kind,
                        "state": self.state(step),
                    }
                    facts |= {"late": self.lateness(step)} if "late" in extras else {}
                    record |= {name: facts[name] for name in extras}
                    for name, column in own.items():
                        is_blank = step.node is None or column[step.node] == ""
                        record[name] = None if is_blank or step.node is None else column[step.node]
                records.append(record)
        return records


def units_of(instance: Instance) -> Units:
    sheet, metric = sheet_of(instance), model_of(instance).travel.metric
    distance, per_distance = sheet.distance_unit, 1.0
    if isinstance(metric, Sphere) and metric.is_tsplib:
        distance = "km"
    elif isinstance(metric, Sphere) or distance in ("m", "metres", "meters"):
        distance, per_distance = "km", 1000.0
    if sheet.shows_miles and distance == "km":
        distance, per_distance = "mi", per_distance * 1.609344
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


def tidy(number: float) -> float:
    """Return a sum without the dust of its rounding."""
    return int_if_whole(round(float(number), 9) + 0.0)


def rounded(number: float) -> float:
    """For reading: to two decimals, or to three digits if it is small."""
    return int_if_whole(round(float(number), 2) if abs(number) >= 1 else float(f"{number:.3g}"))


def _typed(cells: Sequence[object], is_id: bool) -> Sequence[object]:
    """A text file's column is numbers only if every cell reads back as it was written."""
    if isinstance(cells, np.ndarray):
        return list(map(int_if_whole, cells.tolist()))
    cells = [cell.strip() if isinstance(cell, str) else cell for cell in cells]
    if is_id or not all(isinstance(c, str) and (not c or is_plain_number(c)) for c in cells):
        return [int_if_whole(cell) if isinstance(cell, float) else cell for cell in cells]
    return [cell and int_if_whole(float(str(cell))) for cell in cells]
