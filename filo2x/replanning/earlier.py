"""This module brings an earlier plan up to the time of a re-plan, before anything is searched."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError
from filo2x.model.instance import vehicle_names
from filo2x.model.notices import list_briefly, notify, pluralize, warn
from filo2x.model.routes.past import RoutePast
from filo2x.model.routes.resumed import past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.advance import Correction, advance
from filo2x.plan.logs import edited_past, resume_routes
from filo2x.plan.matching import InitialPlan
from filo2x.plan.state import future_of, goods_aboard
from filo2x.plan.vehicle_state import AnyVehicleState
from filo2x.replanning.corrections import find_routes, read_corrections


def routes_at(
    start: InitialPlan, now: float | None, states: Iterable[AnyVehicleState]
) -> list[EvaluatedRoute]:
    """Return the earlier routes without the stops that have a status, and with their past by `now`.

    The first ones are the plan's own, in order. Then come those of other vehicles that are not free
    at `now`. `states` corrects the past, which no hand edit of the plan can change.
    """
    model = start.model
    if now is None:
        return list(map(_without_excluded, start.evaluated_routes))
    corrections = read_corrections(start.instance, start.logs, states)
    pasts = [advance(model, log, now, c) for log, c in zip(start.logs, corrections, strict=True)]
    pasts = _with_stated_goods(pasts, corrections)
    begun = resume_routes(model, start.evaluated_routes, start.logs, pasts, now)
    resumed = list(map(_without_excluded, begun))
    _warn_of_overruled_edits(start, resumed)
    for past, correction in zip(pasts, corrections, strict=True):
        if correction.actual_times and correction.actual_times.keys().isdisjoint(past.nodes):
            ids = list_briefly([repr(model.ids[stop]) for stop in correction.actual_times])
            warn(f"the times entered for {ids} lie after `now`, so they are planned anew")
    for route in resumed:
        _refuse_other_vehicle(start, route, now)
        _refuse_doubtful_stops(start, route)
    fixed = [model.is_customer[list(past.nodes)].sum() for past in pasts if past.events]
    stops, routes = pluralize(int(sum(fixed)), "stop"), pluralize(len(fixed), "route")
    notify(f"at {model.format_time(now)}, {stops} done or under way, on {routes}")
    return resumed


def _without_excluded(route: EvaluatedRoute) -> EvaluatedRoute:
    """Return a route without the stops ahead that have a status, and without needless reloads."""
    model, past = route.model, past_of(route) or RoutePast(free_at=0.0)
    ahead = (node for node in route.itinerary[route.num_fixed :] if not model.is_excluded[node])
    return route.with_future(future_of(model, past, ahead))


def _with_stated_goods(pasts: list[RoutePast], corrections: list[Correction]) -> list[RoutePast]:
    """Return the states without the goods that a correction puts aboard another vehicle."""
    stated = {stop for correction in corrections for stop in correction.aboard or ()}
    return [
        replace(past, cargo={s: trip for s, trip in past.cargo.items() if s not in stated})
        if correction.aboard is None
        else past
        for past, correction in zip(pasts, corrections, strict=True)
    ]


def _tied_stops(model: Model, route: EvaluatedRoute) -> list[int]:
    """Return the stops that only a route's vehicle can serve: the fixed ones, and those aboard."""
    if (past := past_of(route)) is None:
        return []
    fixed = [node for node in past.nodes if model.is_customer[node]]
    return fixed if past.is_broken_down else fixed + goods_aboard(model, past)


def _warn_of_overruled_edits(start: InitialPlan, routes: list[EvaluatedRoute]) -> None:
    """Warn of the stops that the plan gives to one vehicle, though another is tied to them.

    Warn too of any other edit of the fixed stops.
    """
    model, names = start.model, vehicle_names(start.instance)
    edited = set(edited_past(start.evaluated_routes, routes))
    for index, route in enumerate(routes):
        tied = _tied_stops(model, route)
        moved = [stop for stop in tied if start.route_of[stop] not in (index, -1)]
        others = [stop for stop in tied if stop in edited and stop not in moved]
        for stops, deed, effect in (
            (moved, "served or loaded", "no other vehicle gets them"),
            (others, "served or set out for", "the edit of that part of its route is undone"),
        ):
            if ids := list_briefly([repr(model.ids[stop]) for stop in stops]):
                warn(f"{names[route.type_index]} has {deed} {ids}, so {effect}")


def _refuse_doubtful_stops(start: InitialPlan, route: EvaluatedRoute) -> None:
    """Raise `InstanceError` if a stop that is served or loaded may be another order than it was."""
    model = start.model
    for stop in _tied_stops(model, route) if start.doubtful else ():
        if stop in start.doubtful:
            raise InstanceError(
                f"{model.sheet.row_prefix(stop)}cannot tell whether {model.label(stop)} is the "
                "order that was served or loaded, as several rows have had its id or its place; "
                "keep the earlier rows as they were, or give each order an id of its own",
                stop=model.ids[stop],
            )


def _refuse_other_vehicle(start: InitialPlan, route: EvaluatedRoute, now: float) -> None:
    """Raise `InstanceError` if a stop that is still ahead is tied to a vehicle that it forbids."""
    model, past = start.model, past_of(route)
    if past is None or (allowed := model.stops.allowed) is None:
        return
    visits = (event for event in past.events if not event.break_spec and event.start < now)
    begun = past.nodes[: max((event.visit_index for event in visits), default=0)]
    for stop in _tied_stops(model, route):
        is_forbidden = allowed[stop] is not None and route.type_index not in allowed[stop]
        if is_forbidden and stop not in begun and not model.is_excluded[stop]:
            name = vehicle_names(start.instance)[route.type_index]
            is_loaded = model.stops.delivery[stop].any() or stop not in past.nodes
            fact = f"it is loaded on {name}" if is_loaded else f"{name} is on its way there"
            message = f"{model.label(stop)} is pinned to another vehicle, but {fact}"
            raise InstanceError(message, stop=model.ids[stop], vehicle=name)


def frozen_routes(start: InitialPlan, frozen: Collection[str | int]) -> set[int]:
    """Return the indexes of the routes that `frozen` names, or whose vehicles have that status."""
    routes = start.evaluated_routes
    indexes = {i for i, route in enumerate(routes) if route.vehicle_type.spec.status == "frozen"}
    for vehicle in frozen:
        found = find_routes(start.instance, routes, vehicle)
        if not found and not find_routes(start.instance, start.logs, vehicle):
            cause = "no route of the earlier plan has that vehicle or number"
            raise InstanceError(f"cannot freeze {vehicle!r}: {cause}", argument="frozen")
        indexes.update(found)
    return {i for i in indexes if routes[i].vehicle_type.spec.status != "out of service"}
