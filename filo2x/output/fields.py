"""This module defines the fields of a plan's routes, steps and unserved stops.

The frames, the workbook, GeoJSON and the view in a notebook all take their columns from here.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np

from filo2x.model.instance import vehicle_names
from filo2x.model.parsing.values import Floats
from filo2x.model.parts import part_at
from filo2x.model.routes.route import EvaluatedRoute, RouteStep
from filo2x.output.report import (
    PART_COLUMNS,
    PlanReport,
    Units,
    delivered_by,
    order_of,
    rounded,
    tidy,
    units_of,
    wait_at,
)
from filo2x.output.sheets import SHARE_HEADING
from filo2x.plan.objective import forgone_prizes

Item = TypeVar("Item")  # what a row is about: a route, a step or an unserved stop
# What a field's values are. A "node" is a position in the instance, which is shown as its id. A
# "label" is a whole number that is not summed. An "amount" is a load, a duration or a cost. A
# "quantity" is never rounded, since it is read back.
FieldType: TypeAlias = Literal[
    "text", "node", "label", "count", "amount", "quantity", "distance", "time", "share"
]


@dataclass(frozen=True)
class PlanField(Generic[Item]):
    """A `PlanField` is one column of a table of routes, steps or unserved stops."""

    name: str  # its name in a frame and in GeoJSON
    heading: str  # its heading in the workbook, with the unit
    type: FieldType
    value: Callable[[Item], Any]  # returns a row's value in the instance's units, or None
    is_informative: bool = True  # False if it tells a reader nothing new, so the workbook omits it


class StepRow(NamedTuple):
    """A `StepRow` is one step of a route: its start, a stop, a reload, a break or its end."""

    route: EvaluatedRoute
    step: RouteStep
    leg_distance: float  # the distance driven since the step before


def step_rows(report: PlanReport, route: EvaluatedRoute) -> Iterator[StepRow]:
    """Yield each step of a route in order, with the distance driven since the step before.

    The steps are the route's start, stops, reloads, breaks and end.
    """
    previous, legs = 0.0, route.leg_distances
    for step in report.steps(route):
        leg = step.distance - previous
        if not math.isfinite(leg):  # A missing road makes every later distance infinite.
            leg = 0.0 if step.node is None else float(legs[step.position])
        yield StepRow(route, step, leg)
        previous = step.distance


def route_fields(report: PlanReport) -> list[PlanField[EvaluatedRoute]]:
    """Return the columns of a table with a row for each route.

    Those of times are present only if the plan has times, and the driver's only if the fleet names
    drivers.
    """
    model, units, names = report.model, units_of(report.instance), vehicle_names(report.instance)
    field, drivers, has_fleet = PlanField[EvaluatedRoute], model.sheet.drivers, report.has_fleet
    fields = [
        field("route", "Route", "label", lambda route: route.number),
        field("vehicle", "Vehicle", "text", lambda route: names[route.type_index], has_fleet),
    ]
    if drivers:
        fields.append(field("driver", "Driver", "text", lambda r: drivers.get(r.vehicle_type.name)))
    fields += [
        field("start_depot", "From", "node", lambda route: route.vehicle_type.start),
        field("end_depot", "To", "node", lambda route: route.vehicle_type.end),
        field("stops", "Stops", "count", lambda route: len(route.stops)),
        field("trips", "Trips", "count", lambda r: len(r.loaded_trips), report.has_reloads),
        *_load_fields(report, "load", "Load", attrgetter("total_load")),
        field("share_of_capacity", SHARE_HEADING, "share", lambda r: share_of_capacity([r])),
        field("distance", _unit("Distance", units.distance), "distance", lambda r: r.distance),
    ]
    if report.has_unloading:
        fields.append(field("unload_depot", "Unloads at", "node", unload_depot))
    if report.has_times:
        has_loading = bool(model.stops.service[list(model.depots)].any())
        fields += [
            field("start", "Starts", "time", lambda r: r.timetable.events[0].start, has_loading),
            field("departure", "Leaves", "time", lambda r: r.timetable.events[0].departure),
            field("end", "Ends", "time", lambda route: route.timetable.events[-1].departure),
            field("duration", _unit("Duration", units.time), "amount", lambda r: r.duration),
            field("wait", _unit("Waiting", units.time), "amount", lambda r: r.wait_duration),
        ]
    if any(vehicle.drivers_hours or vehicle.travel.traffic for vehicle in model.types):
        fields += [
            field("driving", _unit("Driving", units.time), "amount", lambda r: r.driving_time),
            field("breaks", _unit("Breaks", units.time), "amount", _break_time, report.has_breaks),
        ]
    return [*fields, field("cost", "Cost", "amount", lambda route: route.cost, report.has_costs)]


def step_fields(report: PlanReport) -> list[PlanField[StepRow]]:
    """Return the columns of a table with a row for each start, stop, reload, break and end.

    Those of break names, re-plan states, violations, times and lateness are present only if the
    plan can have such values.
    """
    model, units, names = report.model, units_of(report.instance), vehicle_names(report.instance)
    field = PlanField[StepRow]

    def violation(row: StepRow) -> str | None:
        """Return the messages of the rules broken at a step, or None for none or for a break.

        A route's first node, if it breaks no rule itself, gets those of the route as a whole.
        """
        route, step, _ = row
        if step.node is None:
            return None
        text = report.violations_text(route, step.node)
        return text or (report.violations_text(route) if step.position == 0 else "") or None

    def break_name(row: StepRow) -> str | None:
        """Return the name of a break, or None for any other step."""
        return None if row.step.break_spec is None else row.step.break_spec.name

    fields = [
        field("route", "Route", "label", lambda row: row.route.number),
        field("order", "Order", "label", lambda row: order_of(row.route, row.step)),
        field("id", "Id", "node", lambda row: row.step.node),
        *part_fields(report, lambda row: row.step.node),
        field("vehicle", "Vehicle", "text", lambda r: names[r.route.type_index], report.has_fleet),
        field("type", "Type", "text", lambda row: row.step.type, report.has_step_types),
    ]
    if any(spec.name for vehicle in model.types for spec in vehicle.breaks):
        fields.append(field("break_name", "Break", "text", break_name))
    if report.now is not None:
        fields.append(field("state", "State", "text", lambda row: report.state(row.step) or None))
    if report.plan.rule_violations:
        fields.append(field("violation", "Broken rule", "text", violation))
    if report.has_times:
        fields += [
            field("arrival", "Arrival", "time", lambda row: row.step.arrival),
            field("start", "Start of service", "time", lambda row: row.step.start),
            field("wait", _unit("Waiting", units.time), "amount", lambda row: wait_at(row.step)),
            field("departure", "Departure", "time", lambda row: row.step.departure),
        ]
    if model.stops.late_cost is not None:
        heading = _unit("Late", units.time)
        fields.append(field("late", heading, "amount", lambda row: report.lateness(row.step)))
    leg, so_far = _unit("Leg", units.distance), _unit("Distance so far", units.distance)
    return [
        *fields,
        *_load_fields(report, "delivered_so_far", "Delivered so far", _load_so_far),
        *_load_fields(report, "aboard", "Aboard", _load_aboard, report.shows_aboard),
        field("leg_distance", leg, "distance", lambda row: row.leg_distance),
        field("distance_so_far", so_far, "distance", lambda row: row.step.distance),
    ]


def unserved_fields(report: PlanReport) -> list[PlanField[int]]:
    """Return the columns of a table of unserved stops: id, reason, message, remedy and lost prize.

    Each column computes its value from a stop's position in the instance.
    """
    why, field = report.explanations, PlanField[int]
    prizes = forgone_prizes(report.model, report.plan.is_served)
    has_remedies = any(reason.remedy for reason in why.values())
    return [
        field("id", "Id", "node", lambda stop: stop),
        *part_fields(report, int),
        field("reason", "Kind of reason", "text", lambda stop: why[stop].reason.value, False),
        field("message", "Reason", "text", lambda stop: why[stop].text),
        field("remedy", "Remedy", "text", lambda stop: why[stop].remedy, has_remedies),
        field("cost", "Cost", "amount", lambda stop: float(prizes[stop]), bool(prizes.any())),
    ]


def part_fields(report: PlanReport, node_of: Callable[[Any], int | None]) -> list[PlanField[Any]]:
    """Return the columns with a row's part of a split order, or none if no order is split."""
    model, (number, quantity) = report.model, PART_COLUMNS
    if not report.has_parts:
        return []
    return [
        PlanField(number, "Split part", "label", lambda row: part_at(model, node_of(row))[0]),
        PlanField(quantity, "Split quantity", "quantity", lambda r: part_at(model, node_of(r))[1]),
    ]


def readable(report: PlanReport, units: Units, type_: FieldType, value: Any) -> object:
    """Return a field's value as people read it: rounded, in `units`, and with times of day.

    `type_` is the field's type. A node becomes its id. None, texts, labels and counts are
    unchanged. A time stays a number if the input had no times of day.
    """
    if value is None or type_ in ("text", "label", "count", "quantity"):
        return value
    if type_ == "node":
        return str(report.model.order_id(value))
    if type_ == "distance":
        return units.shown(value)
    if type_ == "share":
        return round(value, 3)
    value = report.shown_time(value) if type_ == "time" else value
    return value if isinstance(value, str) else rounded(value)


def share_of_capacity(routes: Sequence[EvaluatedRoute]) -> float:
    """Return the routes' summed peak loads over their capacities, for the fullest kind of load."""
    peaks = np.sum([route.peak_load for route in routes], axis=0)
    capacities = np.sum([route.vehicle_type.capacity for route in routes], axis=0)
    return float(np.max(peaks / np.where(capacities, capacities, 1)))


def unload_depot(route: EvaluatedRoute) -> int | None:
    """Return the depot where a route unloads before its end, or None if it does not."""
    return int(route.nodes[route.unloadings[-1]]) if route.unloadings else None


def _break_time(route: EvaluatedRoute) -> float:
    """Return the time that a route's breaks and rests take."""
    return sum(
        event.departure - event.start for event in route.timetable.events if event.break_spec
    )


def _unit(heading: str, unit: str) -> str:
    """Return a heading with its unit, such as "Load (kg)", or as it is if the unit is empty."""
    return f"{heading} ({unit})" if unit else heading


def _load_fields(
    report: PlanReport,
    name: str,
    heading: str,
    loads_of: Callable[[Item], Floats],
    is_informative: bool = True,
) -> Iterator[PlanField[Item]]:
    """Yield a field for each kind of load. `loads_of` returns a row's amounts of all kinds.

    A field is a table's column. Its name and heading are `name` and `heading` with the load's unit
    added, but the first kind keeps the plain `name`. If `is_informative` is false, the workbook
    omits these columns.
    """
    units = report.model.sheet.load_units
    for index, load_name in enumerate(report.load_names(name)):

        def amount(item: Item, index: int = index) -> float:
            """Return a row's amount of this kind of load."""
            return tidy(loads_of(item)[index])

        unit = units[index] or (str(index + 1) if len(units) > 1 else "")
        yield PlanField(load_name, _unit(heading, unit), "amount", amount, is_informative)


def _load_so_far(row: StepRow) -> Floats:
    """Return how much of each kind of load has been delivered by the end of a step."""
    return delivered_by(row.route, row.step)


def _load_aboard(row: StepRow) -> Floats:
    """Return how much of each kind of load is aboard after a step."""
    return row.route.load_after(row.step)
