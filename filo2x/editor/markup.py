"""This module writes the page's lists for the editor: with costs, pins, and what values were."""

import re
from collections.abc import Iterator, Sequence

from filo2x.editor.commands import Draft, is_frozen
from filo2x.model.caching import cached_property
from filo2x.model.parts import part_at
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.output.driver_routes import DriverRow, DriverSheet, Tag
from filo2x.output.page_markup import PageMarkup, text
from filo2x.output.report import PlanReport, rounded, units_of


class _PinnedSheet(DriverSheet):
    """A `_PinnedSheet` also tags the stops that are pinned."""

    def __init__(self, report: PlanReport, pins: frozenset[int]) -> None:
        super().__init__(report)
        self.pins = pins

    def stop_tags(self, stop: int) -> Iterator[Tag]:
        """Yield a stop's tags, and "pinned" if it is."""
        yield from super().stop_tags(stop)
        if stop in self.pins:
            yield Tag("pinned", "pinned")


class EditorMarkup(PageMarkup):
    """An `EditorMarkup` shows a draft. A value that the saved plan has otherwise is beside it."""

    def __init__(self, draft: Draft, saved: "EditorMarkup | None" = None) -> None:
        """Prepare to show a draft against the markup of the `saved` plan, if there is one."""
        self.draft, self.saved = draft, saved
        report = PlanReport(
            draft.plan, is_checkpoint=True, earlier=saved.draft.plan if saved else None
        )
        super().__init__(report, _PinnedSheet(report, draft.pins))

    def totals(self) -> dict[str, str]:
        """Return the page's totals with the number of broken rules, and any cost of its own."""
        plan, totals = self.draft.plan, super().totals()
        if self.report.has_costs:
            totals["Cost"] = cost_text(self.report, plan.cost)
        totals["Not served"] = totals.pop("Not served", "0")
        return totals | {"Broken rules": f"{len(plan.rule_violations):,}"}

    @cached_property
    def _totals(self) -> dict[str, str]:
        return self.totals()

    def totals_html(self) -> str:
        """Return the totals, each with its saved value if that differs."""
        earlier = (self.saved or self)._totals  # noqa: SLF001
        return "".join(
            f'<div data-topic="{label.lower()}">'
            f"<dt>{label}<dd>{text(value)}{_was(earlier.get(label), value)}</div>"
            for label, value in self._totals.items()
        )

    def facts(self, route: EvaluatedRoute) -> dict[str, str]:
        """Return a route's summary, with its cost if that is more than its distance or duration."""
        facts = self.sheet.summary(route)
        if self.report.has_costs:
            facts["cost"] = f"cost {cost_text(self.report, route.cost)}"
        return facts

    def facts_html(self, route: EvaluatedRoute) -> str:
        """Return the parts of a route's summary, each with its saved value if that differs."""
        before = self._saved_routes.get(route)
        earlier = self.saved.facts(before) if self.saved and before else {}
        return " ".join(
            f'<span data-topic="{topic}">{text(fact)}{_was(earlier.get(topic), fact)}</span>'
            for topic, fact in self.facts(route).items()
        )

    @cached_property
    def _saved_routes(self) -> dict[EvaluatedRoute | None, EvaluatedRoute | None]:
        """Return for each route the one that its vehicle has in the saved plan, or None."""
        changes = self.report.comparison
        return {after: before for before, after in changes.route_pairs} if changes else {}

    @cached_property
    def service_starts(self) -> dict[str, float]:
        """Return by id when the service starts at each stop that is served."""
        steps = (step for route in self.report.routes for step in self.report.steps(route))
        return {self.report.place_name(s.node): s.start for s in steps if s.kind == "stop"}

    def time_html(self, row: DriverRow) -> str:
        """Return the time at which a step starts, with a stop's saved time if that differs."""
        name = self.report.place_name(row.step.node)
        start = self.saved.service_starts.get(name) if self.saved and row.time else None
        date = self.sheet.time_text(row.step.start).removesuffix(row.time)  # which the line omits
        earlier = None if start is None else self.sheet.time_text(start).removeprefix(date)
        return super().time_html(row) + _was(earlier, row.time)

    def route_tags(self, route: EvaluatedRoute, rows: Sequence[DriverRow]) -> Iterator[Tag]:
        """Yield a route's tags, and first "frozen" if it is."""
        if is_frozen(self.draft.plan, route):
            yield Tag("frozen", "frozen")
        yield from super().route_tags(route, rows)

    @cached_property
    def _route_states(self) -> dict[int, list[object]]:
        """Return by route number its broken rules, and the changes of its stops, old or new."""
        states: dict[int, list[object]] = {route.number: [] for route in self.report.routes}
        for number, violation in self.draft.plan.rule_violations:
            if number is not None:
                states[number].append(violation.text)
        changes = self.report.comparison.stop_changes if self.report.comparison else []
        for change in changes:
            if change.after is not None:
                states[change.after.route.number].append((change.id, change.kind))
        for number, lost in self.lost_stops.items():
            states[number] += [(c.id, c.after and c.after.route.number) for c in lost]
        return states

    def fingerprint(self, route: EvaluatedRoute) -> str:
        """Return a text that stays the same, between two saves, as long as a route's HTML does."""
        plan, stops, before = self.draft.plan, route.stops, self._saved_routes.get(route)
        promises = None if plan.model.stops.promise is None else plan.model.stops.promise[stops]
        parts = stops if self.report.has_parts else ()
        return repr(
            (
                (route.number, route.type_index, list(route.itinerary), before and before.number),
                [event.start for event in route.timetable.events] if self.report.has_times else [],
                (plan.facts.now, route.num_fixed, is_frozen(plan, route)),
                (sorted(self.draft.pins.intersection(stops)), self._route_states[route.number]),
                None if promises is None else promises.tolist(),
                [(plan.model.ids[stop], part_at(plan.model, stop)) for stop in parts],
            )
        )


def cost_text(report: PlanReport, cost: float, is_change: bool = False) -> str:
    """Return a cost for reading, with its unit if it is a pure distance or duration.

    A change of the cost gets a sign, and no more decimals than the plan's whole cost has.
    """
    units, unit, scale = units_of(report.instance), "", 1.0
    if not report.has_costs and report.instance.minimize == "duration":
        unit = units.time
    elif not report.has_costs:
        unit, scale = units.distance, units.per_distance
    if not is_change:
        return f"{rounded(cost / scale):,} {unit}".strip()
    change = round(cost / scale, 2) if report.plan.cost / scale >= 1 else cost / scale
    return f"{rounded(change):+,} {unit}".strip()


def _was(earlier: str | None, value: str) -> str:
    """Return the remark that a value was another, or "" if it was the same or unknown.

    Of "load 5 kg of 9 kg", only the "5 kg" is repeated.
    """
    if earlier is None or earlier == value:
        return ""
    earlier = re.sub(r"^[a-z]+ (?=\d)| of .*?(?=, |$)", "", earlier)
    return f' <span class="was">was {text(earlier)}</span>'
