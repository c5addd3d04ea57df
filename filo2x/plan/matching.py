"""This module turns a stored plan into a `Plan` of an instance, whose stops may have changed."""

from collections.abc import Callable, Collection, Sequence
from datetime import datetime
from typing import NamedTuple

from filo2x.input.plans.stored import StoredPlan
from filo2x.input.tables.choices import stop_status
from filo2x.input.tables.grid import text_of
from filo2x.input.text import quoted
from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError, SolutionError
from filo2x.model.instance import Instance, model_of, sheet_of
from filo2x.model.notices import list_briefly, notify, pluralize, warn
from filo2x.model.parts import whole_orders
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.advance import RouteLog
from filo2x.plan.assignment import assign_vehicles
from filo2x.plan.check import flatten, with_valid_reloads
from filo2x.plan.insertion import with_best_positions
from filo2x.plan.logs import LogReader, with_actual_times
from filo2x.plan.plan import Plan
from filo2x.plan.stored_names import doubtful_stops, find_nodes, find_vehicles, vehicle_types


class InitialPlan(Plan[datetime | float]):
    """An `InitialPlan` is a plan to start from, with what a re-plan needs to work out its past."""

    logs: Sequence[RouteLog] = ()  # what each vehicle was told to do, whatever was edited later
    planned_at: float | None = None  # the `now` with which the plan was made, if that is known
    doubtful: Collection[int] = ()  # the stops that may be other orders than the plan meant


class MatchedRoutes(NamedTuple):
    """`MatchedRoutes` holds a stored plan's routes by position. Route k has the index k - 1."""

    itineraries: list[list[int]]  # a number that the plan does not use has []
    types: list[int]  # each route's vehicle type
    choices: dict[int, Sequence[int]]  # the routes' numbers, for each stop that has no position
    gone: list[str]  # the ids that the instance lacks
    unknown: list[str]  # the vehicles that the fleet lacks; their routes are empty

    def evaluated(self, instance: Instance) -> list[EvaluatedRoute]:
        """Return the routes. A stop that has no position is at the end of one that it may take."""
        rows = enumerate(zip(self.itineraries, self.types, strict=True), 1)
        model = model_of(instance)
        return [EvaluatedRoute(model, nodes, type_, number) for number, (nodes, type_) in rows]

    def placed(self, instance: Instance) -> list[list[int]]:
        """Return the itineraries, with each stop that had no position at its best one."""
        if not self.choices:
            return self.itineraries
        routes = with_best_positions(self.evaluated(instance), self.choices)
        return [list(route.itinerary) for route in routes]


def as_initial(
    stored: StoredPlan, instance: Instance, replans: bool, is_out_of_time: Callable[[], bool]
) -> InitialPlan:
    """Return a stored plan without the stops that the instance lacks, and tell the user of those.

    With `replans`, the plan has its logs, and a vehicle that the fleet lacks is an
    error. Without it, such a vehicle's route is dropped. `is_out_of_time` cuts short the choice of
    vehicles for routes that name none.
    """
    _refuse_entered_status(stored, instance)
    routes = _matched(stored, instance, is_out_of_time=is_out_of_time)
    _refuse_unknown(routes.unknown if replans else [])
    plan = InitialPlan(instance, routes.placed(instance), routes.types)
    if replans:
        reader, plan.logs = read_logs(stored, instance, routes)
        plan.planned_at = reader.now if reader.stored.is_exact else None
        plan.doubtful = doubtful_stops(stored, instance)
    _report_changes(stored, whole_orders(instance), plan.num_served, routes.gone)
    return plan


def read_logs(
    stored: StoredPlan, instance: Instance, routes: MatchedRoutes
) -> tuple[LogReader, list[RouteLog]]:
    """Return a stored plan's logs and their reader. They come from its record, if it has one.

    `routes` holds the plan's routes, as matched with the instance.
    """
    nodes = (find_nodes(stored, instance) if stored.actual_times else None) or {}
    times = {nodes[id_]: time for id_, time in stored.actual_times.items() if id_ in nodes}
    if (record := unedited(stored, instance)) is not None:
        stored, routes = record, _matched(record, instance)
        _refuse_unknown(routes.unknown)
    reader = LogReader(stored, instance, find_nodes(stored, instance))
    indexes = [number - 1 for number in stored.numbers]
    logs = reader.logs([routes.itineraries[i] for i in indexes], [routes.types[i] for i in indexes])
    return reader, [with_actual_times(reader.model, log, times) for log in logs]


def unedited(stored: StoredPlan, instance: Instance) -> StoredPlan | None:
    """Return the plan as it was written before any hand edit, or None if that is not recorded.

    A vehicle was renamed if the fleet lacks it, and its whole route has got another vehicle.
    """
    record = stored.record
    if record is None or not (record.vehicle_names and stored.vehicle_names and stored.reassigned):
        return record
    new_names = dict(zip(stored.numbers, stored.vehicle_names, strict=True))
    old_types = vehicle_types(record.vehicle_names, instance)
    names = [
        new_names[number] if type_ is None and number in stored.reassigned else name
        for number, name, type_ in zip(record.numbers, record.vehicle_names, old_types, strict=True)
    ]
    return record._replace(vehicle_names=names)


def _refuse_unknown(vehicles: list[str]) -> None:
    """Raise `InstanceError` if there are any vehicles of an earlier plan that the fleet lacks."""
    if vehicles:
        raise InstanceError(
            f"the earlier plan's vehicle {vehicles[0]!r} is not in the fleet; keep its row, with "
            "the status 'out of service'"
        )


def _refuse_entered_status(stored: StoredPlan, instance: Instance) -> None:
    """Raise `InstanceError` if a planner has given a stop a status only in the plan.

    The next plan would not have that status, so it must stand in the table of stops.
    """
    if stored.record is None:
        return
    model, sheet, past = model_of(instance), sheet_of(instance), stored.record.past
    fixed, nodes = set(past.fixed_stops if past else ()), find_nodes(stored, instance) or {}
    for heading in (h for h in stored.other_names if h.casefold() in ("status", "state")):
        given = dict(zip(sheet.headings, sheet.columns, strict=True)).get(heading)
        for id_, text in stored.other_names[heading].items():
            if id_ in fixed or (node := nodes.get(id_)) is None or model.is_excluded[node]:
                continue
            if stop_status(text) and (given is None or text_of(given[node]) != text):
                cause = f"{quoted(id_)} is marked as {quoted(text)} in the plan"
                raise InstanceError(f"{cause}; give it that status in the table of stops", stop=id_)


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


def given_routes(stored: StoredPlan, instance: Instance, skips_gone: bool = False) -> MatchedRoutes:
    """Return a stored plan's routes by position.

    Raise `SolutionError` for an unknown vehicle and, without `skips_gone`, for an unknown id.
    """
    _refuse_entered_status(stored, instance)
    routes = _matched(stored, instance)
    if routes.gone and not skips_gone:
        raise SolutionError(f"no stop has the id {list_briefly(list(map(quoted, routes.gone)))}")
    _raise_for_vehicles(routes.unknown)
    return routes


def _raise_for_vehicles(unknown: list[str]) -> None:
    """Raise `SolutionError` if there are any names of vehicles that the fleet lacks."""
    if unknown:
        names = list_briefly(list(map(quoted, dict.fromkeys(unknown))))
        raise SolutionError(f"no vehicle is called {names}", vehicle=unknown[0])


def _matched(
    stored: StoredPlan, instance: Instance, is_out_of_time: Callable[[], bool] = lambda: False
) -> MatchedRoutes:
    """Return a stored plan's routes by position, each with a vehicle type.

    Raise `SolutionError` for an unknown position, a repeated stop, or an unknown vehicle that a
    planner has entered. `is_out_of_time` cuts short the choice of vehicles that are not named.
    """
    model, nodes_by_id = model_of(instance), find_nodes(stored, instance)
    routes, gone = list(stored.routes or []), []
    if nodes_by_id is not None:
        id_lists = stored.shown_ids
        known = ([nodes_by_id[id_] for id_ in ids if id_ in nodes_by_id] for ids in id_lists)
        if any(routes) and list(map(len, routes)) != list(map(len, id_lists)):
            warn("the plan's 'routes' and 'route_ids' differ; the ids are followed")
        routes = [with_valid_reloads(model, nodes) for nodes in known]
        gone = [id_ for ids in id_lists for id_ in ids if id_ not in nodes_by_id]
    elif stored.past is not None:  # It may list a depot where a vehicle came home and left again.
        flatten(model, routes, has_past=True)
        routes = [with_valid_reloads(model, nodes) for nodes in routes]
    names = stored.vehicle_names or []
    if stored.record is not None:
        entered = sorted(set(names).difference(stored.record.vehicle_names or ()))
        found = zip(entered, vehicle_types(entered, instance), strict=True)
        _raise_for_vehicles([name for name, type_ in found if type_ is None])
    named_types, unknown = find_vehicles(stored, instance)
    if unknown:
        routes = [[] if name in unknown else n for n, name in zip(routes, names, strict=True)]
    numbers = stored.numbers if len(stored.numbers) == len(routes) else range(1, len(routes) + 1)
    itineraries: list[list[int]] = [[] for _ in range(max(numbers, default=0))]
    types = [0] * len(itineraries)
    for number, nodes in zip(numbers, routes, strict=True):
        itineraries[number - 1] = nodes
    flatten(model, itineraries)  # raises an error for an unknown or a repeated stop
    chosen = assign_vehicles(model, routes, named_types, is_out_of_time)
    for number, type_index in zip(numbers, chosen, strict=True):
        types[number - 1] = type_index
    nodes_by_id = nodes_by_id or {}
    choices = {nodes_by_id[id_]: to for id_, to in stored.unplaced.items() if id_ in nodes_by_id}
    matched = MatchedRoutes(itineraries, types, choices, gone, unknown)
    for number in stored.reassigned:
        _merge_if_no_vehicle_is_free(model, matched, number)
    return matched


def _merge_if_no_vehicle_is_free(model: Model, routes: MatchedRoutes, number: int) -> None:
    """Give the stops of the route `number` to the other routes of its type, if those use it up."""
    itineraries, type_index = routes.itineraries, routes.types[number - 1]
    others = [
        other
        for other, (nodes, other_type) in enumerate(zip(itineraries, routes.types, strict=True), 1)
        if nodes and other_type == type_index and other != number
    ]
    if others and len(others) >= model.types[type_index].count:
        stops = [node for node in itineraries[number - 1] if model.is_customer[node]]
        itineraries[number - 1], itineraries[others[0] - 1] = [], itineraries[others[0] - 1] + stops
        led_here = [stop for stop, choices in routes.choices.items() if number in choices]
        routes.choices.update(dict.fromkeys([*stops, *led_here], others))
