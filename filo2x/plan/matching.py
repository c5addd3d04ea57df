"""This module turns a stored plan into a `Plan` of an instance, whose stops may have changed."""

from collections.abc import Callable

from filo2x.input.plans.stored import DEPOT, StoredPlan, StoredStep
from filo2x.input.tables.grid import text_of
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError, SolutionError
from filo2x.model.instance import Instance, model_of, sheet_of, vehicle_names
from filo2x.model.notices import list_briefly, notify, pluralize, warn
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.assignment import assign_vehicles, vehicles_in_fleet_order
from filo2x.plan.cell_text import escape_text
from filo2x.plan.check import flatten, with_valid_reloads
from filo2x.plan.plan import AnyPlan, Plan
from filo2x.plan.remedies import insert_stop
from filo2x.plan.stated_times import StatedStep, with_stated_times


def as_stored(plan: AnyPlan, with_times: bool) -> StoredPlan:
    """Return a plan as a file would hold it, so that it can be matched with another instance."""
    ids, names = plan.instance.ids, vehicle_names(plan.instance)
    timetables = [
        [
            StoredStep(
                None if s.node is None else str(ids[s.node]), s.arrival, s.start, s.departure
            )
            for s in route.steps()
        ]
        for route in (plan.evaluated_routes if with_times else ())
    ]
    has_ids = ids != range(len(ids))
    return StoredPlan(
        plan.itineraries,
        [[str(ids[stop]) for stop in route] for route in plan.itineraries] if has_ids else None,
        vehicle_names=[names[type_index] for type_index in plan.vehicle_types] or None,
        timetables=timetables,
        id_column=plan.model.sheet.id_heading,
        other_names=other_names(plan.instance),
    )


def other_names(instance: Instance) -> dict[str, dict[str, str]]:
    """Return, by heading and then by id, the table's other columns that could name the stops."""
    sheet = sheet_of(instance)
    return {
        sheet.headings[column]: {
            str(id_): text_of(cell)
            for id_, cell in zip(instance.ids, sheet.columns[column], strict=True)
            if cell != ""
        }
        for column in sheet.driver_columns.get("name", ())
    }


def as_initial(
    stored: StoredPlan, instance: Instance, replans: bool, is_out_of_time: Callable[[], bool]
) -> AnyPlan:
    """Return a stored plan without the stops that the instance lacks, and tell the user of those.

    With `replans`, the routes keep their stated times, and a vehicle that the fleet lacks is an
    error. Without it, such a vehicle's route is dropped. `is_out_of_time` cuts short the choice of
    vehicles for routes that name none.
    """
    model, nodes_by_id = model_of(instance), _places(stored, instance)
    routes, types, gone, unknown = _matched(stored, instance, nodes_by_id)
    if replans and unknown:
        raise InstanceError(
            f"the earlier plan's vehicle {unknown[0]!r} is not in the fleet; keep its row, with "
            "the status 'out of service'"
        )
    flatten(model, routes)  # raises an error for an unknown or a repeated stop
    types, timed_routes = assign_vehicles(model, routes, types, is_out_of_time), None
    if replans and stored.timetables:
        timed_routes = _timed_routes(stored, instance, nodes_by_id, routes, types)
    plan: AnyPlan = Plan(instance, routes, types, timed_routes=timed_routes)
    _report_changes(stored, instance, int(plan.is_served.sum()), gone)
    return plan


def _report_changes(stored: StoredPlan, instance: Instance, kept: int, gone: list[str]) -> None:
    """Say how many stops of an initial plan are kept, gone and new; warn if most are gone."""
    if gone or kept < instance.num_customers:
        dropped = f" ({list_briefly([quoted(id_) for id_ in gone], 3)})" if gone else ""
        notify(
            f"the initial plan: {pluralize(kept, 'stop')} kept, {len(gone):,} dropped{dropped}, "
            f"{instance.num_customers - kept:,} new to insert"
        )
    if kept < len(gone):
        new, old = sheet_of(instance).id_heading, stored.id_column
        if old and new and old != new:
            cause = f"its ids are from column {old!r}, but the stops' from {new!r}; "
            cause += "see --column id=NAME"
        else:
            cause = f"its ids are like {gone[0]!r}, but the stops' like {instance.ids[-1]!r}; "
            cause += "is it another day's?"
        warn(f"only {kept:,} of the initial plan's {kept + len(gone):,} stops are known: {cause}")


def as_given(stored: StoredPlan, instance: Instance) -> AnyPlan:
    """Return a stored plan unchanged; raise `SolutionError` if a stop or a vehicle is unknown."""
    routes, types, gone, unknown = _matched(stored, instance, _places(stored, instance))
    if gone:
        raise SolutionError(f"no stop has the id {list_briefly(list(map(quoted, gone)))}")
    if unknown:
        raise SolutionError(f"no vehicle is called {list_briefly(list(map(quoted, unknown)))}")
    return Plan(instance, routes, types)


def _matched(
    stored: StoredPlan, instance: Instance, nodes_by_id: dict[str, int] | None
) -> tuple[list[list[int]], list[int] | None, list[str], list[str]]:
    """Return a stored plan's itineraries and vehicle types, and its unknown stops and vehicles.

    The types are None if the plan does not name them. An unknown vehicle's route is left empty.
    """
    model, routes, gone = model_of(instance), list(stored.routes or []), []
    if nodes_by_id is not None:
        assert stored.ids is not None
        known = ([nodes_by_id[id_] for id_ in ids if id_ in nodes_by_id] for ids in stored.ids)
        by_id = [with_valid_reloads(model, nodes) for nodes in known]
        if any(routes) and not any(by_id) and not stored.id_column:
            warn("none of the plan's ids is a stop's, so its stops are matched by position")
        else:
            if any(routes) and list(map(len, routes)) != list(map(len, stored.ids)):
                warn("the plan's 'routes' and 'route_ids' differ; the ids are followed")
            routes = by_id
            gone = [id_ for ids in stored.ids for id_ in ids if id_ not in nodes_by_id]
    types, unknown = _vehicles(stored, instance)
    if unknown:
        named = zip(routes, stored.vehicle_names or (), strict=True)
        routes = [[] if name in unknown else nodes for nodes, name in named]
    if nodes_by_id and (loose := {nodes_by_id[id_] for id_ in stored.loose if id_ in nodes_by_id}):
        flatten(model, routes)
        for index, type_index in enumerate(assign_vehicles(model, routes, types)):
            placed = with_valid_reloads(model, (n for n in routes[index] if n not in loose))
            route = EvaluatedRoute(model, placed, type_index)
            for stop in (node for node in routes[index] if node in loose):
                route = insert_stop(route, stop)
            routes[index] = list(route.itinerary)
    return routes, types, gone, unknown


def _timed_routes(
    stored: StoredPlan,
    instance: Instance,
    nodes_by_id: dict[str, int] | None,
    itineraries: list[list[int]],
    types: list[int],
) -> list[EvaluatedRoute]:
    """Return a route for each itinerary, with the times that the stored plan states if they fit."""
    nodes = (nodes_by_id or {str(id_): n for n, id_ in enumerate(instance.ids)}) | {DEPOT: -1}
    routes = []
    for itinerary, type_index, lines in zip(itineraries, types, stored.timetables, strict=True):
        steps = [StatedStep(nodes.get(line.id or ""), line.id is None, *line[1:]) for line in lines]
        route = EvaluatedRoute(model_of(instance), itinerary, type_index)
        routes.append(with_stated_times(route, steps) if itinerary else route)
    return routes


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
