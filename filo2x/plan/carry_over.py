"""Carrying a stored plan over to an instance, whose stops may have changed since."""

from collections.abc import Sequence
from typing import NamedTuple

from filo2x.input.plans.stored import DEPOT, StoredPlan, StoredStep
from filo2x.input.tables.grid import text_of
from filo2x.input.text import quoted
from filo2x.model.errors import SolutionError
from filo2x.model.instance import Instance, model_of, sheet_of
from filo2x.model.notices import list_briefly, notify, pluralize, warn
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.assignment import assign_vehicles, vehicles_in_fleet_order
from filo2x.plan.cell_text import escape_text
from filo2x.plan.check import flatten, with_valid_reloads
from filo2x.plan.evaluated import EvaluatedPlan, vehicle_names
from filo2x.plan.remedies import insert_stop


class RoutesWithVehicles(NamedTuple):
    """The arguments of `check`."""

    routes: Sequence[Sequence[int]]
    vehicles: Sequence[int] | None


class Logged(NamedTuple):
    """An `Entry` by position. Its node is -1 for an unnamed depot, and None if it is gone."""

    node: int | None
    is_break: bool
    arrival: float
    start: float
    departure: float


class PreviousSolution(NamedTuple):
    """A stored plan in an instance's terms."""

    routes: Sequence[Sequence[int]]
    vehicles: Sequence[int] | None = None
    logs: Sequence[Sequence[Logged]] = ()
    gone: Sequence[str] = ()  # the ids that no stop has
    unknown: Sequence[str] = ()  # the vehicles that the fleet does not have


def stored(plan: EvaluatedPlan, with_times: bool) -> StoredPlan:
    ids, names = plan.instance.ids, vehicle_names(plan.instance)
    by_id = [[str(ids[stop]) for stop in route] for route in plan.itineraries]
    timetables = [
        [
            StoredStep(
                None if s.node is None else str(ids[s.node]), s.arrival, s.start, s.departure
            )
            for s in route.steps()
        ]
        for route in (plan.routes if with_times else ())
    ]
    return StoredPlan(
        plan.itineraries,
        None if ids == range(len(ids)) else by_id,
        vehicle_names=[names[kind] for kind in plan.vehicles] or None,
        timetables=timetables,
        id_column=plan.id_column,
        other_names=plan.other_names(),
    )


def carried_over(plan: StoredPlan, instance: Instance) -> PreviousSolution:
    """Return the routes to start from, without the stops that are gone; and say so."""
    earlier, model = _matched(plan, instance), model_of(instance)
    served, gone = int(model.is_customer[flatten(model, earlier.routes)[0]].sum()), earlier.gone
    if gone or served < instance.num_customers:
        dropped = f" ({list_briefly([quoted(id_) for id_ in gone], 3)})" if gone else ""
        notify(
            f"the initial plan: {pluralize(served, 'stop')} kept, {len(gone):,} dropped{dropped}, "
            f"{instance.num_customers - served:,} new to insert"
        )
    if served < len(gone):
        now, then = sheet_of(instance).id_heading, plan.id_column
        cause = (
            f"its ids are from column {then!r}, but the stops' from {now!r}; see --column id=NAME"
        )
        cause = (
            cause
            if then and now and then != now
            else (
                f"its ids are like {gone[0]!r}, but the stops' like {instance.ids[-1]!r}; is it "
                "another day's?"
            )
        )
        warn(
            f"only {served:,} of the initial plan's {served + len(gone):,} stops are known: {cause}"
        )
    return earlier


def exactly(plan: StoredPlan, instance: Instance) -> RoutesWithVehicles:
    """Return the routes to check or to draw, all of whose stops must still be there."""
    earlier = _matched(plan, instance)
    if earlier.gone:
        raise SolutionError(
            f"no stop has the id {list_briefly([quoted(id_) for id_ in earlier.gone])}"
        )
    if earlier.unknown:
        raise SolutionError(
            f"no vehicle is called {list_briefly([quoted(name) for name in earlier.unknown])}"
        )
    return RoutesWithVehicles(earlier.routes, earlier.vehicles)


def _matched(plan: StoredPlan, instance: Instance) -> PreviousSolution:
    model, places = model_of(instance), _places(plan, instance)
    routes, gone = plan.routes or [], []
    if places is not None:
        assert plan.ids is not None
        by_id = [
            with_valid_reloads(model, (places[id_] for id_ in route if id_ in places))
            for route in plan.ids
        ]
        if any(routes) and not any(by_id) and not plan.id_column:
            warn("none of the plan's ids is a stop's, so its stops are matched by position")
        else:
            if any(routes) and list(map(len, routes)) != list(map(len, plan.ids)):
                warn("the plan's 'routes' and 'route_ids' differ; the ids are followed")
            routes, gone = by_id, [id_ for route in plan.ids for id_ in route if id_ not in places]
    vehicles, unknown = _vehicles(plan, instance)
    if unknown:  # their stops are planned anew
        routes = [
            [] if name in unknown else own
            for own, name in zip(routes, plan.vehicle_names or (), strict=True)
        ]
    if loose := {places[id_] for id_ in plan.loose if id_ in places} if places else set():
        flatten(model, routes)
        kinds = assign_vehicles(model, routes, vehicles)
        for at, nodes in enumerate(routes):
            route = EvaluatedRoute(
                model, with_valid_reloads(model, (n for n in nodes if n not in loose)), kinds[at]
            )
            for stop in (node for node in nodes if node in loose):
                route = insert_stop(route, stop)
            routes[at] = list(route.itinerary)
    if plan.timetables:
        places = (places or {str(id_): node for node, id_ in enumerate(instance.ids)}) | {DEPOT: -1}
    logs = [
        [Logged(places.get(e.id or ""), e.id is None, *e[1:]) for e in own]
        for own in plan.timetables
        if places
    ]
    return PreviousSolution(routes, vehicles, logs, gone, unknown)


def _vehicles(plan: StoredPlan, instance: Instance) -> tuple[list[int] | None, list[str]]:
    """Return them as the plan has them, if this is its fleet; and the names that it lacks."""
    names = vehicle_names(instance)
    known = {name.casefold(): at for at, name in enumerate(names)} | {
        name: at for at, name in enumerate(names)
    }
    kinds = [known.get(name, known.get(name.casefold())) for name in plan.vehicle_names or ()]
    if kinds.count(None) < len(kinds):
        unknown = [
            name for name, kind in zip(plan.vehicle_names or (), kinds, strict=True) if kind is None
        ]
        return [kind or 0 for kind in kinds], unknown
    if len(names) == 1:
        return None, []
    if plan.kinds is not None or not plan.numbers or min(plan.numbers) < 1:
        return plan.kinds, []
    if len(set(plan.numbers)) == len(plan.numbers) and max(plan.numbers) <= 10**7:
        in_turn = vehicles_in_fleet_order(model_of(instance), max(plan.numbers))
        return in_turn and [in_turn[number - 1] for number in plan.numbers], []
    return None, []


def _places(plan: StoredPlan, instance: Instance) -> dict[str, int] | None:
    """Return the node of each of the plan's ids; None if it goes by position.

    The stops' ids may now come from another column. The plan may have that one too, or else the
    stops may still have the plan's.
    """
    names, sheet = list(map(str, instance.ids)) if plan.ids is not None else [], sheet_of(instance)
    places = {name: node for node, name in enumerate(names)}
    has_ids = instance.ids != range(len(instance.ids)) and len(places) == len(names)
    if plan.ids is None or (
        plan.routes is not None and not has_ids and plan.id_column not in sheet.headings
    ):
        return None
    if not all(id_ in places for route in plan.ids for id_ in route):
        places = _other_spellings(names) | places
    if plan.id_column in ("", sheet.id_heading):
        return places
    others = plan.other_names.get(sheet.id_heading, {})
    if len(set(others.values())) == len(others) > 0:
        return places | {id_: places[other] for id_, other in others.items() if other in places}
    for cells in (
        c for h, c in zip(sheet.headings, sheet.columns, strict=True) if h == plan.id_column
    ):
        return {text_of(cell): node for node, cell in reversed(list(enumerate(cells)))}
    return places


def _other_spellings(names: list[str]) -> dict[str, int]:
    """As a spreadsheet or a planner may have saved them, where that leaves no doubt."""
    places: dict[str, int] = {}
    for node, name in enumerate(names):
        guarded = escape_text(name)
        number = name.lstrip("0") if name.isdigit() else name
        for form in {
            guarded,
            guarded.removeprefix("'"),
            name.strip(),
            name.lower(),
            name.upper(),
            number,
        }:
            places[form] = -1 if form in places else node
    return {form: node for form, node in places.items() if node >= 0}
