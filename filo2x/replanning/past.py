"""What a vehicle has done of its earlier route, or is doing, at some moment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from filo2x.model.constraints.status import VISITED
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.timetable import Event
from filo2x.plan.check import with_valid_reloads
from filo2x.plan.stated_times import event_at

ROUNDING = 0.5  # of a time of day in a plan's file, in minutes


@dataclass(frozen=True)
class CommittedPrefix:
    """The fixed beginning of a route. Call 0 is its start, and call k its itinerary's kth node."""

    route: EvaluatedRoute  # the whole earlier one
    events: Sequence[Event]  # those that are fixed; the last is a call
    is_rounded: bool = False  # whether their times are only known to the minute
    is_over: bool = False  # whether the vehicle can do no more

    @property
    def calls(self) -> int:
        return self.events[-1].visit_index if self.events else 0

    @property
    def nodes(self) -> list[int]:
        return list(self.route.itinerary[: self.calls])

    @property
    def future(self) -> list[int]:
        return list(self.route.itinerary[self.calls :])

    @property
    def depot(self) -> int | None:
        """Where the vehicle is bound to load, if its last fixed call is no stop."""
        node = [*self.route.itinerary, self.route.vehicle_type.end][self.calls - 1]
        return None if node is None or self.route.model.is_customer[node] else node

    @property
    def aboard(self) -> list[int]:
        """The pickups of the shipments that are under way."""
        model, nodes = self.route.model, set(self.nodes)
        return [
            n
            for n in self.nodes
            if model.stops.is_pickup is not None
            and model.stops.is_pickup[n]
            and model.partner[n] not in nodes
        ]


def past_of(route: EvaluatedRoute, now: float | None, is_frozen: bool) -> CommittedPrefix:
    """A call is fixed once the vehicle has set out for it, or has begun to load for it."""
    model, is_rounded = route.model, route.timetable.is_rounded
    is_broken = route.vehicle_type.spec.status == "out of service"
    if is_frozen and not is_broken:
        return CommittedPrefix(route, route.timetable.events, is_over=True)
    if now is None:
        return CommittedPrefix(route, ())
    route, marked = _as_marked(route, now)
    events, end = route.timetable.events, len(route.itinerary) + 1
    calls = [event for event in events if event.break_spec is None]

    def is_stop(call: int) -> bool:
        return 0 < call < end and bool(model.is_customer[route.itinerary[call - 1]])

    def up_to(call: int) -> CommittedPrefix:
        return CommittedPrefix(
            route, events[: events.index(calls[call]) + 1] if call else (), is_rounded
        )

    if is_broken:
        begun = (call for call in range(end) if is_stop(call) and calls[call].start < now)
        return replace(up_to(max(marked, *begun, 0)), is_over=True)
    last = marked
    while not marked and last < end:
        if (calls[last].departure if is_stop(last) else calls[last].start) >= now:
            break
        last += 1
    past = up_to(last)
    if 0 < last < end and not is_stop(last) and past.aboard:
        past = up_to(last + 1)
    ends_here = model.stops.is_last is not None and bool(model.stops.is_last[past.nodes].any())
    may_reload = (
        past.depot in route.vehicle_type.reload_depots
        and len(route.trips) <= route.vehicle_type.max_reloads
    )
    return replace(past, is_over=past.calls == end and (ends_here or not may_reload))


def _as_marked(route: EvaluatedRoute, now: float) -> tuple[EvaluatedRoute, int]:
    """Drop cancelled stops that are still ahead. Bring forward those marked as visited early.

    Return the call of the last of those, or 0 if there is none.
    """
    model, events, status = route.model, route.timetable.events, route.model.stops.status
    if status is None:
        return route, 0
    nodes = {
        event.visit_index: route.itinerary[event.visit_index - 1]
        for event in events[1:-1]
        if not event.break_spec
    }
    ahead = [
        event.visit_index for event in events[1:-1] if not event.break_spec and event.start >= now
    ]
    early = [call for call in ahead if status[nodes[call]] in VISITED]
    early += [
        call
        for call in ahead
        if call < max(early, default=0) and not model.is_customer[nodes[call]]
    ]
    order = [c for c in nodes if c not in ahead] + sorted(early)
    order += [c for c in ahead if c not in early and not status[nodes[c]]]
    kept = with_valid_reloads(model, [nodes[call] for call in order])
    calls, left = [], iter(order)
    for node in kept:
        calls.append(next(call for call in left if nodes[call] == node))
    places = {call: at for at, call in enumerate([0, *calls, events[-1].visit_index])}
    marked = max((places[call] for call in early if call in places), default=0)
    own = []
    for event in events:
        is_next = event.break_spec and early and event.start >= now
        call = len(places) - 1 if is_next else places.get(event.visit_index)
        if call is None and event.break_spec:
            call = min(at for old, at in places.items() if old > event.visit_index)
        if call is not None:
            times = (min(t, now) if call <= marked and early else t for t in event[2:5])
            own.append(event_at(call, event.break_spec, *times))
    own.sort(key=lambda event: (event.visit_index, event.break_spec is None))
    return EvaluatedRoute(model, kept, route.type_index).with_timetable(own), marked
