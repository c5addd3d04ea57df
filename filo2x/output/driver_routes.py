"""A route as its driver needs it, for the workbook and for the page."""

import datetime
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from filo2x.input.tables.grid import text_of
from filo2x.model.parsing.clock import DAY
from filo2x.model.routes.route import Route, Step
from filo2x.plan.evaluated import Plan, rounded, units_of, vehicle_names


class Visit(NamedTuple):
    step: Step
    number: int | None  # of a stop, from 1
    time: str
    window: str
    name: str
    address: str
    phone: str
    load: str
    note: str
    fault: str


class Briefing:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.units = units_of(plan.instance)
        self._names = vehicle_names(plan.instance)
        self._faults: dict[tuple[int | None, int | None], list[str]] = {}
        for number, fault in plan.faults:
            self._faults.setdefault((number, fault.node), []).append(fault.text)

    def title(self, route: Route) -> str:
        plan, name = self.plan, self._names[route.vehicle]
        parts = [
            f"Route {route.number}",
            name * plan.has_fleet,
            plan.model.sheet.drivers.get(route.type.name, ""),
        ]
        if (day := plan.model.sheet.first_day) is not None:
            days = route.timetable.events[0].start // DAY if plan.has_times else 0
            parts.append(str(day + datetime.timedelta(min(days, 10**5))))
        return " · ".join(filter(None, parts))

    def facts(self, route: Route) -> str:
        plan, units = self.plan, self.units
        parts = [
            f"{len(route.stops)} stop{'s' * (len(route.stops) != 1)}",
            f"{units.shown(route.distance):,} {units.distance}".strip(),
        ]
        parts += [
            f"load {units.amounts(route.peak)} of {units.amounts(route.type.capacity)}"
        ] * plan.has_loads
        if plan.has_times:
            parts.append("\u2013".join(map(shown_time, plan.span(route))))
            parts += [f"waiting {round(route.waiting):,} {units.time}".strip()] * (
                route.waiting >= 0.5
            )
        return " · ".join(parts + [f"cost {rounded(route.cost):,}"] * plan.has_prices)

    def fault(self, route: Route, node: int | None = None) -> str:
        """Return what is broken at a node; with none, by the whole route."""
        return "; ".join(self._faults.get((route.number, node), ()))

    def visits(self, route: Route) -> Iterator[Visit]:
        plan, number = self.plan, 0
        for step in plan.steps(route):
            time, node = shown_time(plan.times(step)[1]) if plan.has_times else "", step.node
            if node is None:
                rest = step.rest.name if step.rest else ""
                length = f"{rounded(step.departure - step.start):,} {self.units.time}".strip()
                yield Visit(step, None, time, "", f"Break {rest}".strip(), "", "", "", length, "")
                continue
            number += (is_stop := step.kind == "stop")
            name = ", ".join(
                filter(None, dict.fromkeys([plan.place_name(node), self._told(node, "name")]))
            )
            notes = [plan.state(step), self._told(node, "note")]
            if (wait := round(step.start - step.arrival)) and is_stop:
                notes.append(f"wait {wait:,} {self.units.time}".strip())
            if late := plan.lateness(step):
                notes.append(f"{rounded(late):,} {self.units.time} late".replace("  ", " "))
            yield Visit(
                step,
                number if is_stop else None,
                time,
                self._window(node) * is_stop,
                name if is_stop else f"{step.kind.title()}: {name}",
                self._told(node, "address"),
                self._told(node, "phone"),
                self._load(node),
                "; ".join(filter(None, notes)),
                self.fault(route, node),
            )

    def windows(self, node: int) -> list[tuple[float, float]]:
        """Return a stop's windows as the user gave them; none if it may be served at any time."""
        stated, model = self.plan.instance.time_windows, self.plan.model
        *others, (opens, _) = model.stops.windows_of(node)
        if stated is None or (not others and opens == 0 and stated[node, 1] == math.inf):
            return []
        return [
            *((a, b + model.buffer * (a < b)) for a, b in others),
            (opens, float(stated[node, 1])),
        ]

    def _window(self, node: int) -> str:
        shown = self.plan.model.shown_time
        return ", ".join(
            f"from {shown(a)}"
            if b == math.inf
            else f"{shown(a)}\u2013{shown(b)}"
            if a
            else f"by {shown(b)}"
            for a, b in self.windows(node)
        )

    def _told(self, node: int, topic: str) -> str:
        sheet = self.plan.model.sheet
        return ", ".join(
            filter(None, (text_of(sheet.columns[at][node]) for at in sheet.topics.get(topic, ())))
        )

    def _load(self, node: int) -> str:
        stops = self.plan.model.stops
        off, on = stops.delivery[node], np.zeros(1) if stops.pickup is None else stops.pickup[node]
        if stops.shipment_load is not None:
            off, on = (
                off - stops.shipment_load[node].clip(max=0),
                on + stops.shipment_load[node].clip(min=0),
            )
        return "; ".join(
            verb + self.units.amounts(own)
            for verb, own in (("", off), ("collect ", on))
            if own.any()
        )


def shown_time(time: str | float) -> str:
    return time if isinstance(time, str) else f"{rounded(time):,}"
