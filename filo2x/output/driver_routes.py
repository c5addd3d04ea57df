"""This module describes routes in words for their drivers, for the workbook and the web page."""

import datetime
import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from filo2x.input.tables.grid import text_of
from filo2x.model.caching import cached_property
from filo2x.model.instance import vehicle_names
from filo2x.model.parsing.clock import DAY
from filo2x.model.parsing.values import Floats, Ints
from filo2x.model.routes.resumed import past_of
from filo2x.model.routes.route import EvaluatedRoute, RouteStep
from filo2x.output.report import PlanReport, order_of, rounded, units_of, wait_at
from filo2x.plan.comparison import StopChange
from filo2x.plan.promises import broken_stops


class Tag(NamedTuple):
    """A `Tag` is a short remark on a stop or a route, such as "done", "new" or "chilled"."""

    kind: str  # the page's style for it, such as "skill"; some kinds also mark the stop on the map
    text: str


class DriverRow(NamedTuple):
    """A `DriverRow` holds the texts of one line on a driver's sheet. Any of them may be empty."""

    step: RouteStep  # the start, stop, reload, break or end that the line is about
    number: int | None = None  # the Order of a stop or a reload in the workbook's Visits sheet
    time: str = ""  # when the service starts
    window: str = ""  # the stop's time windows
    names: Sequence[str] = ()  # the node's id and then its name, or the break's name
    address: str = ""  # from the input table
    phone: str = ""  # from the input table
    load: str = ""  # what to deliver and to collect at a stop, or to load at a depot
    tags: Sequence[Tag] = ()  # its state, change, skills, waiting and lateness; a break's length
    note: str = ""  # from the input table
    violation: str = ""  # the rules that are violated at this node
    # Where a trip begins, this has the number, the node and the goods of each stop to load for.
    load_list: Sequence[tuple[int, int, str]] = ()


class DriverSheet:
    """A `DriverSheet` makes the title, the summary and the rows of each route in a plan.

    It never gives a cost, since the sheets are handed to drivers.
    """

    def __init__(self, report: PlanReport) -> None:
        self.report = report
        self.units = units_of(report.instance)
        self._vehicle_names = vehicle_names(report.instance)
        # Many stops have the same amounts, and the same times in their windows.
        self._amounts = cache(self.units.amounts)
        self._window_time = cache(report.model.format_time)

    def crew(self, route: EvaluatedRoute) -> list[str]:
        """Return the names of a route's vehicle and of its driver, as far as they are known."""
        report = self.report
        vehicle = self._vehicle_names[route.type_index] if report.has_fleet else ""
        driver = report.model.sheet.drivers.get(route.vehicle_type.name, "")
        return list(filter(None, [vehicle, driver]))

    def label(self, route: EvaluatedRoute) -> str:
        """Return a route's vehicle's name if it is the only one of its type, and else "Route 3"."""
        if self.report.has_fleet and route.vehicle_type.count <= 1:
            return self._vehicle_names[route.type_index]
        return f"Route {route.number}"

    def date(self, route: EvaluatedRoute) -> str:
        """Return the date on which a route starts, or "" if the input has no dates."""
        if (day := self.report.model.sheet.first_day) is None:
            return ""
        days = route.timetable.events[0].start // DAY if self.report.has_times else 0
        return str(day + datetime.timedelta(min(days, 10**5)))

    def title(self, route: EvaluatedRoute) -> list[str]:
        """Return the parts of a route's heading: its number, and any vehicle, driver and date."""
        return list(filter(None, [f"Route {route.number}", *self.crew(route), self.date(route)]))

    def summary(self, route: EvaluatedRoute) -> dict[str, str]:
        """Return texts, by topic, on a route's stops and distance, and on any load and times.

        The load is the peak load, against the capacity.
        """
        report, units = self.report, self.units
        facts = {"stops": "1 stop" if len(route.stops) == 1 else f"{len(route.stops):,} stops"}
        facts["distance"] = f"{units.shown(route.distance):,} {units.distance}".strip()
        if report.has_times:
            events = route.timetable.events
            span = (events[0].start, events[-1].departure)
            facts["hours"] = "\u2013".join(map(self.time_text, span))
        if report.has_loads:
            capacity = units.amounts(route.vehicle_type.capacity)
            facts["load"] = f"load {units.amounts(route.peak_load)} of {capacity}"
        if report.has_times and route.wait_duration >= 0.5:
            facts["waiting"] = f"waiting {self._duration_text(round(route.wait_duration))}"
        return facts

    def rows(self, route: EvaluatedRoute) -> Iterator[DriverRow]:
        """Yield a row for each step of a route: its start, stops, reloads, breaks and end."""
        report, loads, trips = self.report, self.load_texts(route.nodes), self._trip_loads(route)
        for step in report.steps(route):
            time, node = self.time_text(step.start) if report.has_times else "", step.node
            if node is None:
                name = step.break_spec.name if step.break_spec else ""
                length = Tag("length", self._duration_text(step.departure - step.start))
                yield DriverRow(step, time=time, names=[name] if name else [], tags=[length])
                continue
            is_stop = step.kind == "stop"
            load, load_list = trips.get(step.position, ("", ()))
            yield DriverRow(
                step,
                number=order_of(route, step) if step.kind in ("stop", "reload") else None,
                time=time,
                window=self.windows_text(node) if is_stop else "",
                names=self.names(node),
                address=self.input_text(node, "address"),
                phone=self.input_text(node, "phone"),
                load=loads[step.position] if is_stop else load,
                tags=list(self._visit_tags(step, node)) if is_stop else (),
                note=self.input_text(node, "note"),
                violation=report.violations_text(route, node),
                load_list=load_list,
            )

    def _visit_tags(self, step: RouteStep, stop: int) -> Iterator[Tag]:
        """Yield the remarks on a visit: its state, its change, its stop's tags, wait and delay."""
        if state := self.report.state(step):
            yield Tag(state.replace(" ", "-"), state)
        if change := self._changes.get(self.report.place_name(stop)):
            if change.before is None:
                yield Tag("new", "new")
            elif change.kind == "moved":
                yield Tag("moved", f"moved from {self.label(change.before.route)}")
            else:
                yield Tag("reordered", "reordered")
        yield from self.stop_tags(stop)
        if wait := round(wait_at(step)):
            yield Tag("wait", f"wait {self._duration_text(wait)}")
        if late := self.report.lateness(step):
            yield Tag("late", f"{self._duration_text(late)} late")

    def stop_tags(self, stop: int) -> Iterator[Tag]:
        """Yield the remarks that hold for a stop, served or not, such as its skills."""
        if address := self.input_text(stop, "corrected"):
            yield Tag("corrected", f"address corrected to {address}")
        promises = self.report.model.stops.promise
        if promises is not None and promises[stop, 1] < math.inf:
            span = " to ".join(str(self.report.shown_time(time)) for time in promises[stop])
            is_broken = stop in self._broken_promises
            yield (
                Tag("late", f"broken promise: {span}")
                if is_broken
                else Tag("promise", f"promised {span}")
            )
        if (skills := self.report.model.stops.skills) is not None:
            yield from (Tag("skill", skill) for skill in sorted(skills[stop]))

    @cached_property
    def _broken_promises(self) -> set[int]:
        """Return the stops whose promises the plan breaks."""
        return set(broken_stops(self.report.plan).tolist())

    @cached_property
    def _changes(self) -> dict[str, StopChange]:
        """Return by id how each stop has changed since the earlier plan, if there is one."""
        comparison = self.report.comparison
        return {change.id: change for change in comparison.stop_changes} if comparison else {}

    def _trip_loads(
        self, route: EvaluatedRoute
    ) -> dict[int, tuple[str, list[tuple[int, int, str]]]]:
        """Return what to load, as a total and as a `load_list`, by the position of each depot.

        Goods that are aboard already are not loaded again at a reload that is still to come.
        """
        goods, nodes = self.report.model.stops.delivery[route.nodes], route.nodes.tolist()
        texts, past, loads = self._amount_texts(goods), past_of(route), {}
        for trip in route.trips:
            is_ahead = trip.start - route.offset >= route.num_fixed
            aboard = past.cargo if past is not None and is_ahead else {}
            positions = [
                p for p in range(trip.start, trip.stop) if texts[p] and nodes[p] not in aboard
            ]
            if positions and not route.is_stop[trip.start]:
                total = self.units.amounts(goods[positions].sum(axis=0))
                load_list = [(p + 1 - route.offset, nodes[p], texts[p]) for p in positions]
                loads[trip.start] = f"load {total}", load_list
        return loads

    def names(self, node: int) -> list[str]:
        """Return a node's id, followed by its name in the input if that is another text."""
        names = [self.report.place_name(node), self.input_text(node, "name")]
        return list(filter(None, dict.fromkeys(names)))

    def windows(self, node: int) -> list[tuple[float, float]]:
        """Return a stop's time windows as the user gave them, or [] if any time is allowed."""
        stated, model = self.report.instance.time_windows, self.report.model
        if stated is None:
            return []
        *earlier, (last_start, _) = model.stops.windows_of(node)
        if not earlier and last_start == 0 and stated[node, 1] == math.inf:
            return []
        # The model's windows end earlier than the user's, by the safety buffer.
        windows = [(start, end + model.buffer if start < end else end) for start, end in earlier]
        return [*windows, (last_start, float(stated[node, 1]))]

    def windows_text(self, node: int) -> str:
        """Return a stop's time windows as text, such as "by 10:00, from 14:00"."""
        shown, texts = self._window_time, []
        for start, end in self.windows(node):
            if end == math.inf:
                texts.append(f"from {shown(start)}")
            else:
                texts.append(f"{shown(start)}\u2013{shown(end)}" if start else f"by {shown(end)}")
        return ", ".join(texts)

    def input_text(self, node: int, topic: str) -> str:
        """Return a node's cells in the input's columns on a topic, joined by ", "; "" if none.

        `topic` is "name", "address", "corrected", "phone" or "note".
        """
        texts = self._input_texts.get(topic)
        return texts[node] if texts else ""

    @cached_property
    def _input_texts(self) -> dict[str, list[str]]:
        """Return the `input_text` of all nodes, by topic."""
        sheet, texts = self.report.model.sheet, {}
        for topic, indexes in sheet.driver_columns.items():
            rows = zip(*(map(text_of, sheet.columns[index]) for index in indexes), strict=True)
            texts[topic] = [", ".join(filter(None, cells)) for cells in rows]
        return texts

    def load_texts(self, nodes: Ints) -> list[str]:
        """Return what is delivered and collected at each node, such as "3 kg; collect 1 kg".

        Shipments are included. The text is empty if the node has no load.
        """
        stops = self.report.model.stops
        delivery = stops.delivery[nodes]
        pickup = np.zeros_like(delivery) if stops.pickup is None else stops.pickup[nodes]
        if stops.shipment_load is not None:
            delivery = delivery - stops.shipment_load[nodes].clip(max=0)
            pickup = pickup + stops.shipment_load[nodes].clip(min=0)
        collected = [text and f"collect {text}" for text in self._amount_texts(pickup)]
        pairs = zip(self._amount_texts(delivery), collected, strict=True)
        return ["; ".join(filter(None, pair)) for pair in pairs]

    def _amount_texts(self, loads: Floats) -> list[str]:
        """Return each row of amounts as a text like "3 kg", or as "" if all of them are 0."""
        return [self._amounts(tuple(row)) if any(row) else "" for row in loads.tolist()]

    def time_text(self, time: float) -> str:
        """Return a moment as a text like "08:30", or as a rounded number if there is no clock."""
        shown = self.report.shown_time(time)
        return shown if isinstance(shown, str) else f"{rounded(shown):,}"

    def _duration_text(self, duration: float) -> str:
        """Return a duration rounded, and with its unit if it has one."""
        return f"{rounded(duration):,} {self.units.time}".strip()
