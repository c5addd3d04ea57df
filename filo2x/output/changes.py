"""This module says in words how one plan differs from another, by vehicle and by stop."""

from collections.abc import Iterator, Sequence

from filo2x.input.tables.grid import text_of
from filo2x.model.instance import vehicle_names
from filo2x.model.notices import pluralize
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import Violation
from filo2x.output.report import PlanReport, rounded, units_of
from filo2x.plan.comparison import Placement, PlanComparison, StopChange, service_starts

_MAX_LINES = 50  # of each kind: stops, routes and violations
_NOTICEABLE = 0.5  # the least change of a time that is mentioned


def change_lines(comparison: PlanComparison) -> list[str]:
    """Return a line for each changed stop, route and violation; none if the plans are the same."""
    words = _ChangeWords(comparison)
    pairs = [(old, new) for old, new in comparison.route_pairs if _differ(old, new)]
    broken = (f"now broken: {with_vehicle(words.report, v)}" for v in comparison.new_violations)
    mended = (f"no longer: {with_vehicle(words.report, v)}" for v in comparison.mended_violations)
    return [
        *_first([words.stop_line(change) for change in comparison.stop_changes], "stop"),
        *_first([words.route_line(old, new) for old, new in pairs], "route"),
        *_first([*broken, *mended], "violation"),
    ]


def _differ(old: EvaluatedRoute | None, new: EvaluatedRoute | None) -> bool:
    """Return whether a vehicle is used in only one of two plans, or has other visits in them."""
    if old is None or new is None:
        return True
    old_ids, new_ids = ([route.model.ids[node] for node in route.nodes] for route in (old, new))
    return old_ids != new_ids


def _first(lines: Sequence[str], noun: str) -> Iterator[str]:
    """Yield the first `_MAX_LINES` of the lines, and then one that counts the others."""
    yield from lines[:_MAX_LINES]
    if len(lines) > _MAX_LINES:
        yield f"and {pluralize(len(lines) - _MAX_LINES, f'more {noun}')}"


class _ChangeWords:
    """`_ChangeWords` words the changes between two plans, in the units of the later one."""

    def __init__(self, comparison: PlanComparison) -> None:
        self.report, self.units = PlanReport(comparison.after), units_of(comparison.after.instance)
        plans = comparison.before, comparison.after
        self.vehicles = {  # how each route of both plans is named
            route: f"{names[route.type_index]} (route {route.number})"
            if PlanReport(plan).has_fleet
            else f"route {route.number}"
            for plan in plans
            if (names := vehicle_names(plan.instance))
            for route in plan.evaluated_routes
        }
        self._starts: dict[EvaluatedRoute, dict[str, float]] = {}

    def starts(self, route: EvaluatedRoute) -> dict[str, float]:
        """Return by id when the service starts at each of a route's stops."""
        if route not in self._starts:
            self._starts[route] = service_starts(route)
        return self._starts[route]

    def stop_line(self, change: StopChange) -> str:
        """Return a line that says where and when a stop was served, and where and when it is."""
        old, new = (place and self._place(change.id, place) for place in change[2:])
        name = _stop_name(change.after or change.before)
        if old and new:
            return f"{name} moves from {old} to {new}"
        return f"{name} is added to {new}" if new else f"{name} is taken off {old}"

    def _place(self, id_: str, place: Placement) -> str:
        """Return where and when a plan serves a stop."""
        text = f"{self.vehicles[place.route]} stop {place.order}"
        if self.report.has_times:
            text += f" at {self._time(self.starts(place.route)[id_])}"
        return text

    def route_line(self, old: EvaluatedRoute | None, new: EvaluatedRoute | None) -> str:
        """Return a line with those totals of a vehicle's route that differ, before and after."""
        if old is None or new is None:
            route = old or new
            assert route is not None
            figures = ", ".join(f"{name} {text}" for name, text in self._figures(route).items())
            return f"{self.vehicles[route]} is {'now' if new else 'no longer'} used: {figures}"
        before, after = self._figures(old), self._figures(new)
        parts = [
            f"{key} {before[key]} -> {after[key]}" for key in after if before[key] != after[key]
        ]
        if self.report.has_times:
            parts += self._shifts(self.starts(old), self.starts(new))
        return f"{self.vehicles[new]}: {', '.join(parts) or 'the same totals'}"

    def _figures(self, route: EvaluatedRoute) -> dict[str, str]:
        """Return a route's totals as texts, by their names."""
        distance = f"{self.units.shown(route.distance):,} {self.units.distance}".strip()
        figures = {"stops": str(len(route.stops)), "distance": distance}
        if self.report.has_times:
            first, last = route.timetable.events[0], route.timetable.events[-1]
            figures |= {"leaves": self._time(first.departure), "ends": self._time(last.departure)}
        return figures | ({"cost": f"{rounded(route.cost):,}"} if self.report.has_costs else {})

    def _shifts(self, before: dict[str, float], after: dict[str, float]) -> Iterator[str]:
        """Yield how many of the stops that stay on a route start later, and how many earlier."""
        delays = {id_: start - before[id_] for id_, start in after.items() if id_ in before}
        for sign, word in ((1, "later"), (-1, "earlier")):
            if shifts := {i: sign * d for i, d in delays.items() if sign * d >= _NOTICEABLE}:
                most = max(shifts, key=lambda id_: shifts[id_])
                amount = f"{shifts[most]:.0f} {self.units.time}".strip()
                yield f"{pluralize(len(shifts), 'stop')} {word} by up to {amount} ({most!r})"

    def _time(self, time: float) -> str:
        """Return a moment as a time of day, or as a rounded number."""
        shown = self.report.shown_time(time)
        return shown if isinstance(shown, str) else f"{rounded(shown):,}"


def with_vehicle(report: PlanReport, violation: Violation) -> str:
    """Return a violation's message. That of a route starts with its vehicle, if those are shown."""
    is_named = report.has_fleet and violation.route is not None
    return f"{violation.vehicle}: {violation.message}" if is_named else violation.message


def _stop_name(place: Placement | None) -> str:
    """Return the id of the stop at a place, and its name if the input has another column for it."""
    assert place is not None
    model, stop = place.route.model, place.stop
    names = (model.sheet.columns[c][stop] for c in model.sheet.driver_columns.get("name", ()))
    name = text_of(next(names, ""))
    return f"{model.ids[stop]!r} ({name})" if name else repr(model.ids[stop])
