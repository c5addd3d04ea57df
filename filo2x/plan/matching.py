"""This module turns a stored plan into a `Plan` of an instance, whose stops may have changed."""

from collections.abc import Callable, Sequence
from datetime import datetime

from filo2x.input.plans.stored import StoredPlan
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError, SolutionError
from filo2x.model.instance import Instance, model_of, sheet_of
from filo2x.model.notices import list_briefly, notify, pluralize, warn
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.advance import RouteLog
from filo2x.plan.assignment import assign_vehicles
from filo2x.plan.check import flatten, with_valid_reloads
from filo2x.plan.insertion import insert_stop
from filo2x.plan.logs import LogReader, with_actual_times
from filo2x.plan.plan import Plan
from filo2x.plan.stored_names import find_nodes, find_vehicles


class InitialPlan(Plan[datetime | float]):
    """An `InitialPlan` is a plan to start from, with what a re-plan needs to work out its past."""

    logs: Sequence[RouteLog] = ()  # what each vehicle was told to do, whatever was edited later
    planned_at: float | None = None  # the `now` with which the plan was made, if that is known


def as_initial(
    stored: StoredPlan, instance: Instance, replans: bool, is_out_of_time: Callable[[], bool]
) -> InitialPlan:
    """Return a stored plan without the stops that the instance lacks, and tell the user of those.

    With `replans`, the plan has its logs, and a vehicle that the fleet lacks is an
    error. Without it, such a vehicle's route is dropped. `is_out_of_time` cuts short the choice of
    vehicles for routes that name none.
    """
    model, nodes_by_id = model_of(instance), find_nodes(stored, instance)
    routes, types, gone, unknown = _matched(stored, instance, nodes_by_id)
    _refuse_unknown(unknown if replans else [])
    flatten(model, routes)  # raises an error for an unknown or a repeated stop
    types = assign_vehicles(model, routes, types, is_out_of_time)
    plan = InitialPlan(instance, routes, types)
    if replans:
        reader, plan.logs = read_logs(stored, instance, types)
        plan.planned_at = reader.now if reader.stored.is_exact else None
    _report_changes(stored, instance, int(plan.is_served.sum()), gone)
    return plan


def read_logs(
    stored: StoredPlan, instance: Instance, types: list[int] | None = None
) -> tuple[LogReader, list[RouteLog]]:
    """Return a stored plan's logs and their reader. They come from its record, if it has one.

    `types` holds the vehicle type of each of the plan's routes, if they have been chosen already.
    """
    nodes = (find_nodes(stored, instance) if stored.actual_times else None) or {}
    times = {nodes[id_]: time for id_, time in stored.actual_times.items() if id_ in nodes}
    if stored.record is not None and stored.record.timetables:
        stored, types = stored.record, None
    nodes_by_id = find_nodes(stored, instance)
    routes, named_types, _, unknown = _matched(stored._replace(unplaced=()), instance, nodes_by_id)
    _refuse_unknown(unknown)
    reader = LogReader(stored, instance, nodes_by_id)
    logs = reader.logs(routes, assign_vehicles(reader.model, routes, types or named_types))
    return reader, [with_actual_times(reader.model, log, times) for log in logs]


def _refuse_unknown(vehicles: list[str]) -> None:
    """Raise `InstanceError` if there are any vehicles of an earlier plan that the fleet lacks."""
    if vehicles:
        raise InstanceError(
            f"the earlier plan's vehicle {vehicles[0]!r} is not in the fleet; keep its row, with "
            "the status 'out of service'"
        )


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
    elif stored.past is not None:  # It may list a depot where a vehicle came home and left again.
        flatten(model, routes, has_past=True)
        routes = [with_valid_reloads(model, nodes) for nodes in routes]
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
