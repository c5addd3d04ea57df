"""This module gives a route the times that a stored plan states for it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from filo2x.model.data.fleet import BreakSpec
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.timetable import Event


class StatedStep(NamedTuple):
    """A `StatedStep` is a line of a stored timetable, with its node found in the instance."""

    node: int | None  # -1 for a depot whose id is not stated; None for a break or a lost stop
    is_break: bool
    arrival: float
    start: float
    departure: float


def event_at(call: int, rest: BreakSpec | None, *times: float) -> Event:
    """Take an arrival, a start and a departure; or one moment for all three."""
    return Event(call, rest, times[0], times[len(times) // 2], times[-1], 1.0)


def with_stated_times(route: EvaluatedRoute, log: Sequence[StatedStep]) -> EvaluatedRoute:
    """Give a route the times that its plan stated, where those fit it and differ from its own."""
    model, events, breaks, call = route.model, list[Event](), iter(route.vehicle_type.breaks), 0
    for node, is_break, *times in log:
        is_depot = node is not None and (node < 0 or not model.is_customer[node])
        if is_break:
            events += [event_at(call or 1, rest, *times) for rest in [next(breaks, None)] if rest]
        elif call == 0 and is_depot:
            events, call = [event_at(0, None, *times)], 1
        elif node is not None and (
            list(route.itinerary[max(call, 1) - 1 :][:1]) == [node]
            or (is_depot and call > len(route.itinerary))
        ):
            events.append(event_at(call := max(call, 1), None, *times))
            call += 1
    if not events or call <= len(route.itinerary):
        return route
    if events[0].visit_index:  # a start or an end with no place has no line in a plan
        events.insert(0, event_at(0, None, events[0].arrival))
    if call == len(route.itinerary) + 1:
        events.append(event_at(call, None, events[-1].departure))
    own, stated = route.timetable.events, np.array([event[2:5] for event in events])
    is_rounded = model.sheet.has_clock and not (stated % 1).any()
    if [event[:2] for event in own] == [event[:2] for event in events]:
        exact = np.array([event[2:5] for event in own])
        if np.allclose(
            exact.round() if is_rounded else exact,
            stated,
            rtol=0,
            atol=0.006 * (not model.sheet.has_clock) + 1e-9,
        ):
            return route
    if (stated[:-1, 1] > stated[1:, 0] + 1).any():  # stops were moved by hand
        return route
    route = route.with_timetable(events)
    route.timetable = replace(route.timetable, is_rounded=is_rounded)
    return route
