"""This module turns a plan into what a file holds of it, by ids and names instead of positions."""

from filo2x.input.plans.stored import (
    BREAK,
    DEPOT,
    REST,
    StoredPast,
    StoredPlan,
    StoredState,
    StoredStep,
)
from filo2x.model.instance import vehicle_names
from filo2x.model.routes.resumed import ResumedRoute
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.plan import AnyPlan
from filo2x.plan.promises import stored_promises
from filo2x.plan.route_lists import order_lists
from filo2x.plan.row_keys import row_keys
from filo2x.plan.stored_names import other_names, places_by_id
from filo2x.plan.stored_parts import stored_parts


def as_stored(plan: AnyPlan, with_times: bool) -> StoredPlan:
    """Return a plan as a file would hold it, so that it can be matched with another instance.

    A plan that was made during its day keeps its times and its state, even without `with_times`.
    """
    ids, names = plan.instance.ids, vehicle_names(plan.instance)
    has_ids, has_past = ids != range(len(ids)), plan.facts.now is not None
    stored = StoredPlan(
        order_lists(plan, with_reloads=True),
        [[str(ids[stop]) for stop in route] for route in plan.itineraries] if has_ids else None,
        vehicle_names=[names[type_index] for type_index in plan.vehicle_types] or None,
        route_numbers=plan.numbers,
        date=plan.model.sheet.first_day,
        past=stored_past(plan) if has_past else None,
        id_column=plan.model.sheet.id_heading,
        other_names=other_names(plan.instance),
        row_keys=row_keys(plan.instance),
        places=places_by_id(plan.instance),
        promises=stored_promises(plan.model),
        parts=stored_parts(plan.model),
    )
    if not (with_times or has_past):
        return stored
    return stored._replace(
        timetables=list(map(stored_steps, plan.evaluated_routes)),
        is_exact=True,
        faulty_routes={number for number, _ in plan.rule_violations},
    )


def stored_steps(route: EvaluatedRoute) -> list[StoredStep]:
    """Return a line for each event of a route's timetable.

    The first line is the route's start and the last is its end, even if it has no depot there.
    """
    steps, breaks, stops = [], route.vehicle_type.breaks, route.model.stops
    delivered = stops.delivery[route.nodes]
    loaded = (
        column[route.nodes] for column in (stops.pickup, stops.shipment_load) if column is not None
    )
    loads = list(zip(delivered.tolist(), sum(loaded, 0 * delivered).tolist(), strict=True))
    for visit_index, break_spec, arrival, start, departure, fraction in route.timetable.events:
        position = visit_index - 1 + route.offset
        if break_spec is not None:
            index = next((i for i, spec in enumerate(breaks) if spec is break_spec), None)
            index = REST if break_spec.is_rest else index
            steps.append(StoredStep(BREAK, arrival, start, departure, index, fraction))
        elif 0 <= position < len(route.nodes):
            id_ = str(route.model.ids[route.nodes[position]])
            steps.append(StoredStep(id_, arrival, start, departure, None, 1.0, *loads[position]))
        else:
            steps.append(StoredStep(DEPOT, arrival, start, departure))
    return steps


def stored_past(plan: AnyPlan) -> StoredPast:
    """Return the state of the day of a plan that carries on from an earlier one."""
    facts, ids, names = plan.facts, plan.instance.ids, vehicle_names(plan.instance)
    return StoredPast(
        facts.now,
        [str(ids[stop]) for stop in sorted(facts.fixed_stops)],
        [
            _stored_state(route)
            for route in plan.evaluated_routes
            if isinstance(route, ResumedRoute)
        ],
        [
            (names[type_index], past.free_at, [str(ids[stop]) for stop in past.cargo])
            for type_index, past in facts.waiting
        ],
        {
            str(ids[stop]): {"kind": why.reason, "message": why.text, "remedy": why.remedy}
            for stop, why in (facts.reasons or {}).items()
        },
    )


def _stored_state(route: ResumedRoute) -> StoredState:
    """Return the state of a route's vehicle."""
    past, ids, delivery = route.past, route.model.ids, route.model.stops.delivery
    return StoredState(
        free_at=past.free_at,
        fixed_steps=len(past.events),
        cargo=[
            (str(ids[stop]), trip, delivery[stop].tolist()) for stop, trip in past.cargo.items()
        ],
        shipments=[(str(ids[pickup]), trip) for pickup, trip in past.shipments.items()],
        surplus=[(trip, amounts.tolist()) for trip, amounts in past.surplus.items()],
        extra_breaks=past.extra_breaks,
        extra_driving=past.extra_driving,
        is_broken_down=past.is_broken_down,
        was_allowed=past.was_allowed,
    )
