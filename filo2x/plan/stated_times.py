"""This module turns a route's timetable into the lines of a stored plan, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from filo2x.input.plans.stored import BREAK, DEPOT, StoredStep
from filo2x.model.data.fleet import BreakSpec
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.timetable import Event

_TWO_DECIMALS = 0.006  # the most by which a workbook rounds a time that is not a time of day


def event_at(visit_index: int, break_spec: BreakSpec | None, *times: float) -> Event:
    """Return an event whose `times` are its arrival, start and departure, or one for all three."""
    return Event(visit_index, break_spec, times[0], times[len(times) // 2], times[-1], 1.0)


def stored_steps(route: EvaluatedRoute, ids: Sequence[str | int]) -> list[StoredStep]:
    """Return a line for each event of a route's timetable. `ids` holds the id of each node.

    The first line is the route's start and the last is its end, even if it has no depot there.
    """
    steps, breaks = [], route.vehicle_type.breaks
    for visit_index, break_spec, arrival, start, departure, fraction in route.timetable.events:
        position = visit_index - 1 + route.offset
        if break_spec is not None:
            index = next((i for i, spec in enumerate(breaks) if spec is break_spec), None)
            steps.append(StoredStep(BREAK, arrival, start, departure, index, fraction))
        else:
            id_ = str(ids[route.nodes[position]]) if 0 <= position < len(route.nodes) else DEPOT
            steps.append(StoredStep(id_, arrival, start, departure))
    return steps


def stated_events(
    route: EvaluatedRoute, steps: Sequence[StoredStep], nodes_by_id: Mapping[str, int]
) -> list[Event]:
    """Return the events that a stored timetable gives a route, or [] if it lacks one of its stops.

    Lines for stops that the route no longer has are skipped, and so are breaks that its vehicle
    does not have. A start or an end that has no line gets the time of the line next to it.
    """
    itinerary, breaks = route.itinerary, route.vehicle_type.breaks
    events, next_visit, next_break = list[Event](), 0, 0  # Visit 0 is the route's start.
    for id_, arrival, start, departure, break_index, fraction in steps:
        times, visit = (arrival, start, departure), max(next_visit, 1)
        if id_ is BREAK:
            index = next_break if break_index is None else break_index
            if 0 <= index < len(breaks):
                events.append(Event(visit, breaks[index], *times, fraction))
            next_break = index + 1
            continue
        node = nodes_by_id.get(id_)
        is_depot = id_ == DEPOT or (node is not None and not route.model.is_customer[node])
        if next_visit == 0 and is_depot:
            events, next_visit = [event_at(0, None, *times)], 1
        elif node == itinerary[visit - 1] if visit <= len(itinerary) else is_depot:
            events.append(event_at(visit, None, *times))
            next_visit = visit + 1
    if not len(itinerary) < next_visit <= len(itinerary) + 2:
        return []
    if events[0].visit_index:
        events.insert(0, event_at(0, None, events[0].arrival))
    if next_visit == len(itinerary) + 1:
        events.append(event_at(next_visit, None, events[-1].departure))
    return events


def with_stated_times(route: EvaluatedRoute, events: Sequence[Event]) -> EvaluatedRoute:
    """Return a route with the times in `events`, which a file may have rounded.

    Return `route` itself if there are no events, if they are its own times but for the rounding,
    or if they are out of order, as they are after a planner has moved stops.
    """
    if not events:
        return route
    computed, stated = route.timetable.events, np.array([event[2:5] for event in events])
    has_clock = route.model.sheet.has_clock
    is_rounded = has_clock and not (stated % 1).any()
    if [event[:2] for event in computed] == [event[:2] for event in events]:
        exact = np.array([event[2:5] for event in computed])
        tolerance = 1e-9 if has_clock else _TWO_DECIMALS
        if np.allclose(exact.round() if is_rounded else exact, stated, rtol=0, atol=tolerance):
            return route
    if (stated[:-1, 1] > stated[1:, 0] + 1).any():
        return route
    route = route.with_timetable(events)
    route.timetable = replace(route.timetable, is_rounded=is_rounded)
    return route
