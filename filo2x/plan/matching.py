"""This module turns a stored plan into a `Plan` of an instance, whose stops may have changed."""

from collections.abc import Callable, Sequence

from filo2x.input.plans.stored import StoredPlan, StoredStep
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError, SolutionError
from filo2x.model.instance import Instance, model_of, sheet_of, vehicle_names
from filo2x.model.notices import list_briefly, notify, pluralize, warn
from filo2x.model.parsing.arrays import UniqueIds
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.assignment import assign_vehicles
from filo2x.plan.check import flatten, with_valid_reloads
from filo2x.plan.insertion import insert_stop
from filo2x.plan.plan import AnyPlan, Plan
from filo2x.plan.stated_times import stated_events, stored_steps, with_stated_times
from filo2x.plan.stored_names import find_nodes, find_vehicles, other_names


def as_stored(plan: AnyPlan, with_times: bool) -> StoredPlan:
    """Return a plan as a file would hold it, so that it can be matched with another instance."""
    ids, names = plan.instance.ids, vehicle_names(plan.instance)
    timetables = [stored_steps(route, ids) for route in plan.evaluated_routes] if with_times else []
    has_ids = ids != range(len(ids))
    return StoredPlan(
        plan.itineraries,
        [[str(ids[stop]) for stop in route] for route in plan.itineraries] if has_ids else None,
        vehicle_names=[names[type_index] for type_index in plan.vehicle_types] or None,
        route_numbers=plan.numbers,
        timetables=timetables,
        date=plan.model.sheet.first_day,
        id_column=plan.model.sheet.id_heading,
        other_names=other_names(plan.instance),
    )


def as_initial(
    stored: StoredPlan, instance: Instance, replans: bool, is_out_of_time: Callable[[], bool]
) -> AnyPlan:
    """Return a stored plan without the stops that the instance lacks, and tell the user of those.

    With `replans`, the routes keep their stated times, and a vehicle that the fleet lacks is an
    error. Without it, such a vehicle's route is dropped. `is_out_of_time` cuts short the choice of
    vehicles for routes that name none.
    """
    model, nodes_by_id = model_of(instance), find_nodes(stored, instance)
    routes, types, gone, unknown = _matched(stored, instance, nodes_by_id)
    if replans and unknown:
        raise InstanceError(
            f"the earlier plan's vehicle {unknown[0]!r} is not in the fleet; keep its row, with "
            "the status 'out of service'"
        )
    flatten(model, routes)  # raises an error for an unknown or a repeated stop
    types, timed_routes = assign_vehicles(model, routes, types, is_out_of_time), None
    if replans and stored.timetables:
        nodes_by_id = nodes_by_id or {str(id_): node for node, id_ in enumerate(instance.ids)}
        timed_routes = []
        for nodes, type_index, steps in zip(
            routes, types, _timetables(stored, instance), strict=True
        ):
            route = EvaluatedRoute(model, nodes, type_index)
            events = stated_events(route, steps, nodes_by_id) if nodes else []
            timed_routes.append(with_stated_times(route, events))
    plan: AnyPlan = Plan(instance, routes, types, timed_routes=timed_routes)
    _report_changes(stored, instance, int(plan.is_served.sum()), gone)
    return plan


def _timetables(stored: StoredPlan, instance: Instance) -> Sequence[Sequence[StoredStep]]:
    """Return a stored plan's timetables; for a `Problem`, counted from the problem's first day.

    A plan that starts before that day is an earlier day's, and keeps its times of day.
    """
    shift = sheet_of(instance).timeline.minutes_until(stored.date)
    if not shift or not isinstance(instance.ids, UniqueIds):
        return stored.timetables
    shifted = [[step.shifted(shift) for step in steps] for steps in stored.timetables]
    return stored.timetables if any(s and s[0].start < 0 for s in shifted) else shifted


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
    """Return a stored plan's routes unchanged, with new times and without any past.

    Raise `SolutionError` if a stop or a vehicle is unknown.
    """
    return Plan(instance, *given_routes(stored, instance))


def given_routes(
    stored: StoredPlan, instance: Instance
) -> tuple[list[list[int]], list[int] | None]:
    """Return a stored plan's itineraries by position, and their vehicle types if it names them.

    A route number that the plan does not use gets an empty itinerary. Raise `SolutionError` if a
    stop's id or a vehicle is unknown.
    """
    routes, types, gone, unknown = _matched(stored, instance, find_nodes(stored, instance))
    if gone:
        raise SolutionError(f"no stop has the id {list_briefly(list(map(quoted, gone)))}")
    if unknown:
        raise SolutionError(f"no vehicle is called {list_briefly(list(map(quoted, unknown)))}")
    numbers = stored.route_numbers
    if not numbers or numbers[-1] == len(routes) or len(numbers) != len(routes):
        return routes, types
    flatten(model_of(instance), routes)  # raises an error for an unknown or a repeated stop
    types = assign_vehicles(model_of(instance), routes, types)
    by_number = dict(zip(numbers, zip(routes, types, strict=True), strict=True))
    padded = [by_number.get(number, ([], 0)) for number in range(1, numbers[-1] + 1)]
    return [nodes for nodes, _ in padded], [type_index for _, type_index in padded]


def _matched(
    stored: StoredPlan, instance: Instance, nodes_by_id: dict[str, int] | None
) -> tuple[list[list[int]], list[int] | None, list[str], list[str]]:
    """Return a stored plan's itineraries and vehicle types, and its unknown stops and vehicles.

    `nodes_by_id` is what `find_nodes` returns. The types are None if the plan does not name them.
    An unknown vehicle's route is left empty. A stop that a planner gave a route but no position is
    put at its best position on that route.
    """
    model, routes, gone = model_of(instance), list(stored.routes or []), []
    if nodes_by_id is not None:
        assert stored.ids is not None
        known = ([nodes_by_id[id_] for id_ in ids if id_ in nodes_by_id] for ids in stored.ids)
        if any(routes) and list(map(len, routes)) != list(map(len, stored.ids)):
            warn("the plan's 'routes' and 'route_ids' differ; the ids are followed")
        routes = [with_valid_reloads(model, nodes) for nodes in known]
        gone = [id_ for ids in stored.ids for id_ in ids if id_ not in nodes_by_id]
    types, unknown = find_vehicles(stored, instance)
    if unknown:
        named = zip(routes, stored.vehicle_names or (), strict=True)
        routes = [[] if name in unknown else nodes for nodes, name in named]
    if nodes_by_id and stored.unplaced:
        unplaced = {nodes_by_id[id_] for id_ in stored.unplaced if id_ in nodes_by_id}
        flatten(model, routes)
        for index, type_index in enumerate(assign_vehicles(model, routes, types)):
            placed = with_valid_reloads(model, (n for n in routes[index] if n not in unplaced))
            route = EvaluatedRoute(model, placed, type_index)
            for stop in (node for node in routes[index] if node in unplaced):
                route = insert_stop(route, stop)
            routes[index] = list(route.itinerary)
    return routes, types, gone, unknown
