"""This module describes routes in words for their drivers, for the workbook and the web page."""

import datetime
import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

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

Windows: TypeAlias = tuple[tuple[float, float], ...]  # each time window's start and end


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
        # Many stops have the same amounts, windows and minutes.
        self._amounts = cache(self.units.amounts)
        self._window_text = cache(self._format_window)
        self._clock_text = cache(report.model.format_time)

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

    def _date_prefix(self, route: EvaluatedRoute) -> str:
        """Return the date before a time that a route's lines omit, since its heading has it."""
        return f"{date} " if (date := self.date(route)) else ""

    def title(self, route: EvaluatedRoute) -> list[str]:
        """Return the parts of a route's heading: its number, and any vehicle, driver and date."""
        return list(filter(None, [f"Route {route.number}", *self.crew(route), self.date(route)]))

    def summary(self, route: EvaluatedRoute) -> dict[str, str]:
        """Return texts, by topic, on a route's stops and distance, and on any load and times.

        The load is the peak load, against the capacity.
        """
        report, units = self.report, self.units
        facts = {"stops": "1 stop" if len(route.stops) == 1 else f"{len(route.stops):,} stops"}
        distance = f"{units.shown(route.distance):,}"
        facts["distance"] = (
            f"{distance} {units.distance}" if units.distance else f"distance {distance}"
        )
        if report.has_times:
            events = route.timetable.events
            span = (events[0].start, events[-1].departure)
            hours = "\u2013".join(map(self.time_text, span))
            facts["hours"] = hours.replace(self._date_prefix(route), "")
        if report.has_loads:
            kinds = zip(route.peak_load, route.vehicle_type.capacity, units.loads, strict=True)
            shares = (
                f"{rounded(load):,} {unit}".strip() + f" of {rounded(most):,} {unit}".rstrip()
                for load, most, unit in kinds
            )
            facts["load"] = f"load {', '.join(shares)}"
        if report.has_times and route.wait_duration >= 0.5:
            facts["waiting"] = f"waiting {self._duration_text(round(route.wait_duration))}"
        return facts

    def rows(self, route: EvaluatedRoute) -> Iterator[DriverRow]:
        """Yield a row for each step of a route: its start, stops, reloads, breaks and end."""
        report, loads, trips = self.report, self.load_texts(route.nodes), self._trip_loads(route)
        date = self._date_prefix(route)
        for step in report.steps(route):
            time = self.time_text(step.start).removeprefix(date) if report.has_times else ""
            node = step.node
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
                window=self.windows_text(node).replace(date, "") if is_stop else "",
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
        if (state := self.report.state(step)) not in ("", "fixed"):  # A fixed stop is still open.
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
            span = " to ".join(map(self.time_text, promises[stop].tolist()))
            if stop in self._broken_promises:
                yield Tag("late", f"broken promise: {span}")
            else:
                yield Tag("promise", f"promised {span}")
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
        """Return what to unload and load, and a `load_list`, by the position of each depot.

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
        if (pickups := self.report.model.stops.pickup) is not None:
            for trip, following in pairwise(route.trips):
                if (collected := pickups[route.nodes[trip]].sum(axis=0)).any():
                    load, load_list = loads.get(following.start, ("", []))
                    texts = [f"unload {self.units.amounts(collected)}", load]
                    loads[following.start] = "; ".join(filter(None, texts)), load_list
        return loads

    def names(self, node: int) -> list[str]:
        """Return a node's id, followed by its name in the input if that is another text."""
        names = [self.report.place_name(node), self.input_text(node, "name")]
        return list(filter(None, dict.fromkeys(names)))

    @cached_property
    def windows(self) -> list[Windows]:
        """Return each node's time windows as the user gave them, or () if any time is allowed."""
        stated, model = self.report.instance.time_windows, self.report.model
        if stated is None or (bounds := model.stops.tw_bounds) is None:
            return [()] * len(model.stops)
        spans = zip(bounds[:, 0].tolist(), stated[:, 1].tolist(), strict=True)
        windows: list[Windows] = [() if span == (0, math.inf) else (span,) for span in spans]
        for node, several in enumerate(() if model.stops.windows is None else model.stops.windows):
            if several is not None:
                # The model's windows end earlier than the user's, by the safety buffer.
                earlier = [(a, b + model.buffer if a < b else b) for a, b in several[:-1]]
                windows[node] = (*earlier, (several[-1][0], float(stated[node, 1])))
        return windows

    def windows_text(self, node: int) -> str:
        """Return a stop's time windows as text, such as "by 10:00, from 14:00"."""
        return ", ".join(map(self._window_text, self.windows[node]))

    def _format_window(self, window: tuple[float, float]) -> str:
        """Return one time window as text."""
        (start, end), shown = window, self.report.model.format_time
        if end == math.inf:
            return f"from {shown(start)}"
        return f"{shown(start)}\u2013{shown(end)}" if start else f"by {shown(end)}"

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
        if self.report.model.sheet.has_clock:
            return self._clock_text(round(time))
        return f"{rounded(time):,}"

    def _duration_text(self, duration: float) -> str:
        """Return a duration rounded, and with its unit if it has one."""
        return f"{rounded(duration):,} {self.units.time}".strip()
