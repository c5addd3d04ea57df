"""This module gives the page's scripts the numbers for the map and the timeline."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from filo2x.model.routes.route import EvaluatedRoute
from filo2x.output.driver_routes import DriverRow, DriverSheet
from filo2x.output.report import PlanReport, map_places

RouteData: TypeAlias = dict[str, object]
# White text can be read on each of them. None is red, which marks a broken rule.
_COLORS = ["#2563eb", "#d9600a", "#0d8a72", "#8b3fd9", "#c92f87", "#0b7fa8"]
_COLORS += ["#6b8410", "#8f5a2b", "#3b3f9e", "#a17a00", "#2d7d3a", "#7a4a78"]
# The kinds of tag that the map and the timeline show. A stop with several shows the first.
_MARKS = ("failed", "done", "late", "new", "moved", "corrected", "under-way", "pinned")
_MAX_TICKS = 14  # on the timeline's axis
_CLOCK_STEPS = (5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)  # minutes between two ticks


def color_of(route: EvaluatedRoute) -> str:
    """Return a route's colour, which depends only on its number."""
    return _COLORS[(route.number - 1) % len(_COLORS)]


def mark_of(row: DriverRow) -> str:
    """Return how a step is marked: "fault" if it breaks a rule, else by a tag's kind, or ""."""
    if row.violation:
        return "fault"
    kinds = [tag.kind for tag in row.tags]
    return next((mark for mark in _MARKS if mark in kinds), "") if kinds else ""


def place_data(report: PlanReport) -> dict[str, object]:
    """Return each node's coordinates, whether they are degrees, and each depot's node and id."""
    instance = report.instance
    x, y = map_places(instance).T.tolist()
    depots = [(depot, report.place_name(depot)) for depot in instance.depots]
    return {"isGlobe": instance.latlon is not None, "x": x, "y": y, "depots": depots}


def route_data(sheet: DriverSheet, route: EvaluatedRoute, rows: Sequence[DriverRow]) -> RouteData:
    """Return a route's number, name, colour and steps. `STEP_KEYS` in `page.js` names a step's."""
    steps, exact = [], [(row.step.arrival, row.step.start, row.step.departure) for row in rows]
    for row, times in zip(rows, np.round(exact, 3).tolist(), strict=True):
        step = row.step
        windows = sheet.windows[step.node] if row.window and step.node is not None else ()
        finite = [(start, end if end < math.inf else None) for start, end in windows]
        steps.append((step.kind, step.node, row.number, mark_of(row), *times, finite))
    name = " · ".join(sheet.crew(route)) or f"Route {route.number}"
    return {"number": route.number, "name": name, "color": color_of(route), "steps": steps}


def axis_data(sheet: DriverSheet) -> dict[str, object] | None:
    """Return the timeline's span, its ticks and `now` with their labels; None if it has no span."""
    report = sheet.report
    if not report.has_times:
        return None
    events = [route.timetable.events for route in report.routes]
    times = [time for each in events for time in (each[0].start, each[-1].departure)]
    times += [] if report.now is None else [report.now]
    first, last = min(times, default=0), max(times, default=0)
    if not 0 < last - first < math.inf:
        return None
    step = _tick_step((last - first) / _MAX_TICKS, report.model.sheet.has_clock)
    ticks = [step * index for index in range(math.floor(first / step), math.ceil(last / step) + 1)]
    labels = [sheet.time_text(tick) for tick in ticks[:-1]]
    date = "".join(labels[0].rpartition(" ")[:2])  # Ticks that all have one date omit it.
    date = date if labels[-1].startswith(date) else ""
    return {
        "start": ticks[0],
        "end": ticks[-1],
        "ticks": [(t, label.removeprefix(date)) for t, label in zip(ticks, labels, strict=False)],
        "now": None
        if report.now is None
        else (report.now, sheet.time_text(report.now).removeprefix(date)),
    }


def _tick_step(least: float, has_clock: bool) -> float:
    """Return the shortest round span of time that is at least `least`."""
    if has_clock:
        days = _CLOCK_STEPS[-1] * math.ceil(least / _CLOCK_STEPS[-1])
        return next((step for step in _CLOCK_STEPS if step >= least), days)
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= least)
