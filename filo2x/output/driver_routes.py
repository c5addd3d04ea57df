"""This module describes routes in words for their drivers, for the workbook and the web page."""

import datetime
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from filo2x.input.tables.grid import text_of
from filo2x.model.instance import vehicle_names
from filo2x.model.parsing.clock import DAY
from filo2x.model.routes.route import EvaluatedRoute, RouteStep
from filo2x.output.report import PlanReport, rounded, units_of, wait_at


class DriverRow(NamedTuple):
    """A `DriverRow` holds the texts of one line on a driver's sheet. Any of them may be empty."""

    step: RouteStep  # the start, stop, reload, break or end that the line is about
    number: int | None  # a stop's number in its route, from 1; None for other steps
    time: str  # when the service starts
    window: str  # the stop's time windows
    name: str  # the node's id and name, or the break's name
    address: str  # from the input table
    phone: str  # from the input table
    load: str  # what to deliver and what to collect
    note: str  # the stop's state, the input's note, waiting and lateness; or a break's length
    violation: str  # the rules that are violated at this node


class DriverSheet:
    """A `DriverSheet` makes the title, the summary and the rows of each route in a plan."""

    def __init__(self, report: PlanReport) -> None:
        self.report = report
        self.units = units_of(report.instance)
        self._vehicle_names = vehicle_names(report.instance)

    def title(self, route: EvaluatedRoute) -> str:
        """Return a route's heading: its number, and its vehicle, driver and date if known."""
        report = self.report
        vehicle = self._vehicle_names[route.type_index] if report.has_fleet else ""
        driver = report.model.sheet.drivers.get(route.vehicle_type.name, "")
        parts = [f"Route {route.number}", vehicle, driver]
        if (day := report.model.sheet.first_day) is not None:
            days = route.timetable.events[0].start // DAY if report.has_times else 0
            parts.append(str(day + datetime.timedelta(min(days, 10**5))))
        return " · ".join(filter(None, parts))

    def summary(self, route: EvaluatedRoute) -> str:
        """Return one line with a route's stops and distance, and its load, times and cost.

        The load is the peak load, against the capacity. The load and the times appear only if the
        plan has any, and the cost only if it is more than the distance or the duration.
        """
        report, units = self.report, self.units
        parts = ["1 stop" if len(route.stops) == 1 else f"{len(route.stops)} stops"]
        parts.append(f"{units.shown(route.distance):,} {units.distance}".strip())
        if report.has_loads:
            capacity = units.amounts(route.vehicle_type.capacity)
            parts.append(f"load {units.amounts(route.peak_load)} of {capacity}")
        if report.has_times:
            events = route.timetable.events
            span = (report.shown_time(event.departure) for event in (events[0], events[-1]))
            parts.append("\u2013".join(map(time_text, span)))
            if route.wait_duration >= 0.5:
                parts.append(f"waiting {round(route.wait_duration):,} {units.time}".strip())
        if report.has_costs:
            parts.append(f"cost {rounded(route.cost):,}")
        return " · ".join(parts)

    def rows(self, route: EvaluatedRoute) -> Iterator[DriverRow]:
        """Yield a row for each step of a route: its start, stops, reloads, breaks and end."""
        report, number = self.report, 0
        for step in report.steps(route):
            time, node = time_text(report.times(step)[1]) if report.has_times else "", step.node
            if node is None:
                name = f"Break {step.break_spec.name if step.break_spec else ''}".strip()
                length = f"{rounded(step.departure - step.start):,} {self.units.time}".strip()
                yield DriverRow(step, None, time, "", name, "", "", "", length, "")
                continue
            is_stop = step.kind == "stop"
            if is_stop:
                number += 1
            names = dict.fromkeys([report.place_name(node), self._input_text(node, "name")])
            name = ", ".join(filter(None, names))
            notes = [report.state(step), self._input_text(node, "note")]
            if (wait := round(wait_at(step))) and is_stop:
                notes.append(f"wait {wait:,} {self.units.time}".strip())
            if late := report.lateness(step):
                notes.append(f"{rounded(late):,} {self.units.time} late".replace("  ", " "))
            yield DriverRow(
                step,
                number if is_stop else None,
                time,
                self._windows_text(node) if is_stop else "",
                name if is_stop else f"{step.kind.title()}: {name}",
                self._input_text(node, "address"),
                self._input_text(node, "phone"),
                self._load_text(node),
                "; ".join(filter(None, notes)),
                report.violations_text(route, node),
            )

    def windows(self, node: int) -> list[tuple[float, float]]:
        """Return a stop's time windows as the user gave them, or [] if any time is allowed."""
        stated, model = self.report.instance.time_windows, self.report.model
        *earlier, (last_start, _) = model.stops.windows_of(node)
        if stated is None or (not earlier and last_start == 0 and stated[node, 1] == math.inf):
            return []
        # The model's windows end earlier than the user's, by the safety buffer.
        windows = [(start, end + model.buffer if start < end else end) for start, end in earlier]
        return [*windows, (last_start, float(stated[node, 1]))]

    def _windows_text(self, node: int) -> str:
        """Return a stop's time windows as text, such as "by 10:00, from 14:00"."""
        shown, texts = self.report.model.format_time, []
        for start, end in self.windows(node):
            if end == math.inf:
                texts.append(f"from {shown(start)}")
            else:
                texts.append(f"{shown(start)}\u2013{shown(end)}" if start else f"by {shown(end)}")
        return ", ".join(texts)

    def _input_text(self, node: int, topic: str) -> str:
        """Return a node's cells in the input's columns on a topic, joined by ", "; "" if none.

        `topic` is "name", "address", "phone" or "note".
        """
        sheet = self.report.model.sheet
        cells = (sheet.columns[column][node] for column in sheet.driver_columns.get(topic, ()))
        return ", ".join(filter(None, map(text_of, cells)))

    def _load_text(self, node: int) -> str:
        """Return what is delivered and collected at a node, such as "3 kg; collect 1 kg".

        Shipments are included. The text is empty if the node has no load.
        """
        stops = self.report.model.stops
        delivery = stops.delivery[node]
        pickup = np.zeros(1) if stops.pickup is None else stops.pickup[node]
        if stops.shipment_load is not None:
            delivery = delivery - stops.shipment_load[node].clip(max=0)
            pickup = pickup + stops.shipment_load[node].clip(min=0)
        loads = ("", delivery), ("collect ", pickup)
        return "; ".join(verb + self.units.amounts(load) for verb, load in loads if load.any())


def time_text(time: str | float) -> str:
    """Return a time as text: a number is rounded, and a text such as "08:30" is unchanged."""
    return time if isinstance(time, str) else f"{rounded(time):,}"
