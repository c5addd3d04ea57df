"""This module rebuilds a plan from its JSON, with the past that the plan had."""

from collections.abc import Mapping

import numpy as np

from filo2x.input.plans.json_plan import read_json_plan
from filo2x.input.plans.stored import StoredPast, StoredPlan, StoredStep
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError, SolutionError
from filo2x.model.instance import Instance
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import UnservedReason
from filo2x.plan.check import ReplanFacts
from filo2x.plan.matching import as_given
from filo2x.plan.plan import AnyPlan, Plan
from filo2x.plan.reasons import Explanation
from filo2x.plan.stated_times import stated_events
from filo2x.plan.stored_names import find_nodes


def plan_from_json(text: str | bytes, instance: Instance) -> AnyPlan:
    """Return the plan in a JSON text, evaluated against an instance. See `Plan.from_json`."""
    if not isinstance(text, str | bytes):
        raise InstanceError(f"text must be a plan's JSON as text, not {type(text).__name__}")
    stored = read_json_plan(text)
    nodes_by_id = find_nodes(stored, instance)
    if nodes_by_id is not None:  # `as_given` would take a plan with no known id by position.
        ids = [id_ for route in stored.ids or () for id_ in route]
        if ids and nodes_by_id.keys().isdisjoint(ids):
            raise SolutionError(f"no stop has the id {quoted(ids[0])}, or any other of the plan")
    plan = as_given(stored, instance)
    if stored.past is None:
        return plan
    if nodes_by_id is None:
        nodes_by_id = {str(id_): node for node, id_ in enumerate(instance.ids)}
    return _with_past(plan, stored, stored.past, nodes_by_id)


def _with_past(
    plan: AnyPlan, stored: StoredPlan, past: StoredPast, nodes_by_id: Mapping[str, int]
) -> AnyPlan:
    """Return `plan`, which has the stored routes, with the stored past and the times that it fixes.

    Raise `InstanceError` if the stored times of such a route do not list its stops.
    """
    model, shift = plan.model, plan.model.sheet.timeline.minutes_until(stored.date)
    numbers = stored.route_numbers or range(1, len(stored.timetables) + 1)
    timetables = dict(zip(numbers, stored.timetables, strict=False))
    routes = [EvaluatedRoute(model, [], 0)] * max(plan.numbers, default=0)  # by route number
    for route in plan.evaluated_routes:
        routes[route.number - 1] = route
        if route.number in past.timed_routes:
            steps = [step.shifted(shift) for step in timetables.get(route.number, ())]
            has_end = route.number not in past.open_routes
            routes[route.number - 1] = _timed(route, steps, nodes_by_id, has_end)
    facts = ReplanFacts(
        None if past.now is None else past.now + shift,
        frozenset(nodes_by_id[id_] for id_ in past.fixed_stops if id_ in nodes_by_id),
        _reasons(plan, past),
    )
    itineraries, types = [r.itinerary for r in routes], [r.type_index for r in routes]
    return Plan(plan.instance, itineraries, types, timed_routes=routes, facts=facts)


def _timed(
    route: EvaluatedRoute, steps: list[StoredStep], nodes_by_id: Mapping[str, int], has_end: bool
) -> EvaluatedRoute:
    """Return a route with exactly the times of `steps`.

    Without `has_end`, the route ends at its last stop, as after a breakdown.
    """
    if not (events := stated_events(route, steps, nodes_by_id)):
        raise InstanceError(f"the times of route {route.number} are not those of its stops")
    route = EvaluatedRoute(route.model, route.itinerary, route.type_index, route.number, has_end)
    return route.with_timetable(events)


def _reasons(plan: AnyPlan, past: StoredPast) -> dict[int, Explanation]:
    """Return the stored reason for each of a plan's unserved stops that has one.

    A re-plan's reasons depend on the state of the day, so they cannot be derived from its routes.
    """
    reasons = {}
    for stop in np.flatnonzero(plan.model.is_customer & ~plan.is_served).tolist():
        entry = past.reasons.get(str(plan.instance.ids[stop]), {})
        if (kind := entry.get("kind")) in list(UnservedReason):
            text, remedy = (str(entry.get(key) or "") for key in ("message", "remedy"))
            reasons[stop] = Explanation(UnservedReason(str(kind)), text, remedy or None)
    return reasons
