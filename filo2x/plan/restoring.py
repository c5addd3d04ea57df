"""This module rebuilds a stored plan as it was given, with the state of the day that it had."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from filo2x.input.plans.json_plan import read_json_plan
from filo2x.input.plans.stored import StoredPast, StoredPlan
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError, SolutionError
from filo2x.model.instance import Instance, model_of, vehicle_names
from filo2x.model.parts import whole_orders
from filo2x.model.routes.past import RoutePast
from filo2x.model.routes.resumed import past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import UnservedReason
from filo2x.plan.advance import RouteLog, advance, recorded_past
from filo2x.plan.insertion import with_best_positions
from filo2x.plan.logs import LogReader, edited_past, resume_routes
from filo2x.plan.matching import given_routes, read_logs, unedited
from filo2x.plan.plan import AnyPlan, Plan, plan_of_routes
from filo2x.plan.promises import with_stored_promises
from filo2x.plan.reasons import Explanation, status_reasons
from filo2x.plan.state import DayState, waiting_vehicles
from filo2x.plan.stored_names import find_nodes
from filo2x.plan.stored_parts import with_stored_parts


def plan_from_json(text: str | bytes, instance: Instance) -> AnyPlan:
    """Return the plan in a JSON text, evaluated against an instance. See `Plan.from_json`."""
    if not isinstance(text, str | bytes):
        raise InstanceError(f"text must be a plan's JSON as text, not {type(text).__name__}")
    stored = read_json_plan(text)
    nodes_by_id = find_nodes(stored, whole_orders(instance))
    if nodes_by_id is not None:  # `as_given` would take a plan with no known id by position.
        ids = [id_ for route in stored.ids or () for id_ in route]
        ids += [part.order for part in stored.parts.values()]
        if ids and nodes_by_id.keys().isdisjoint(ids):
            raise SolutionError(f"no stop has the id {quoted(ids[0])}, or any other of the plan")
    return as_given(stored, instance)


def before_edits(stored: StoredPlan, instance: Instance) -> AnyPlan | None:
    """Return the plan that an edited table records, or None if it has no record or no edit.

    Stops that the instance lacks are left out. The result is None too if the fleet lacks a vehicle.
    """
    if (record := unedited(stored, instance)) is None:
        return None
    old, new = ((p.shown_ids, p.vehicle_names, list(p.numbers)) for p in (record, stored))
    if old != new:
        with suppress(InstanceError):
            return as_given(record, instance, skips_gone=True)
    return None


def as_given(stored: StoredPlan, instance: Instance, skips_gone: bool = False) -> AnyPlan:
    """Return a stored plan's routes unchanged. Only what lay in its past keeps its stored times.

    Raise `SolutionError` if a stop or a vehicle is unknown, or if an edit has changed that past.
    With `skips_gone`, an unknown stop is left out instead.
    """
    instance, stored = with_stored_parts(
        instance,
        stored,
    )
    instance = with_stored_promises(instance, stored)
    model, matched = model_of(instance), given_routes(stored, instance, skips_gone)
    if (past := (stored.record or stored).past) is None:
        return Plan(instance, matched.placed(instance), matched.types)
    routes = matched.evaluated(instance)
    reader, logs = read_logs(stored, instance, matched)
    fixed = {reader.nodes_by_id[id_] for id_ in past.fixed_stops if id_ in reader.nodes_by_id}
    state = DayState(reader.now, frozenset(fixed))
    if reader.now is not None:
        resumed = resume_routes(model, routes, logs, _pasts(reader, logs, past), reader.now)
        if moved := edited_past(routes, resumed):
            cause = (
                f"{model.label(moved[0])} was done or under way, so it cannot be moved or removed"
            )
            raise SolutionError(
                f"at {model.format_time(reader.now)}, {cause}", stop=model.ids[moved[0]]
            )
        fixed.update(s for route in resumed for s in route.past.nodes if model.is_customer[s])
        routes = with_best_positions(resumed, matched.choices)
        _refuse_stops_after_breakdown(instance, routes)
        state = DayState(reader.now, frozenset(fixed), None, waiting_vehicles(routes, reader.now))
        routes = [r if r.stops else EvaluatedRoute(model, [], 0) for r in routes]
    else:
        routes = with_best_positions(routes, matched.choices)
    is_served = np.isin(np.arange(len(model.stops)), [s for route in routes for s in route.stops])
    reasons = _reasons(reader, past) | status_reasons(model)
    reasons = {stop: why for stop, why in reasons.items() if not is_served[stop]}
    return plan_of_routes(instance, routes, replace(state, reasons=reasons))


def _refuse_stops_after_breakdown(instance: Instance, routes: list[EvaluatedRoute]) -> None:
    """Raise `SolutionError` if an edit has given a stop to a vehicle that has broken down."""
    for route in routes:
        past = past_of(route)
        if past is not None and past.is_broken_down and len(route.itinerary) > route.num_fixed:
            stop, name = route.itinerary[-1], vehicle_names(instance)[route.type_index]
            message = f"{name} is out of service, so it cannot serve {route.model.label(stop)}"
            raise SolutionError(message, stop=route.model.ids[stop], vehicle=name)


def _pasts(reader: LogReader, logs: list[RouteLog], past: StoredPast) -> list[RoutePast]:
    """Return the state of each log's vehicle when the plan was made.

    A file of an earlier release has no states, so they are worked out from its times.
    """
    assert reader.now is not None
    if not past.states:
        return [advance(reader.model, log, reader.now) for log in logs]
    pasts = list(map(recorded_past, logs))
    for index, state in zip(range(len(pasts)), past.states, strict=False):
        pasts[index] = replace(pasts[index], was_allowed=state.was_allowed)
    return pasts


def _reasons(reader: LogReader, past: StoredPast) -> dict[int, Explanation]:
    """Return the stored reason for each unserved stop that has one, unless that was its status.

    A re-plan's reasons depend on the state of the day, so they cannot be derived from its routes.
    """
    reasons = {}
    for id_, entry in past.reasons.items():
        stop, kind = reader.nodes_by_id.get(id_), entry.get("kind")
        is_known = kind in list(UnservedReason) and kind != UnservedReason.STATUS
        if stop is not None and reader.model.is_customer[stop] and is_known:
            text, remedy = (str(entry.get(key) or "") for key in ("message", "remedy"))
            reasons[stop] = Explanation(UnservedReason(str(kind)), text, remedy or None)
    return reasons
