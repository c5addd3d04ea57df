"""This module makes promises to customers, carries them over from a stored plan, and checks them.

A plan's promises are in its model, as `Stops.promise`, because they shape its timetables.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np

from filo2x.input.plans.stored import StoredPlan
from filo2x.model.data.model import Model
from filo2x.model.data.promises import is_promised, missed_by
from filo2x.model.data.stops import blank_column
from filo2x.model.instance import Instance, model_of, with_model
from filo2x.model.notices import warn
from filo2x.model.parsing.values import Floats, Ints
from filo2x.model.parts import part_at
from filo2x.model.problem.problem import user_time
from filo2x.plan.check import CheckedRoutes
from filo2x.plan.steps import Time
from filo2x.plan.stored_names import find_nodes

_MAX_WARNINGS = 100


@dataclass(frozen=True, kw_only=True)
class Promise(Generic[Time]):
    """A `Promise` is the span of time in which a customer was told that the service would start.

    Attributes:
        id: The stop's id.
        start: When the promised span begins.
        end: When it ends.
        planned: When the service starts in this plan; None if the plan leaves the stop out.
        is_kept: Whether `planned` lies within the span.
        part: The number of the part that has the promise, if the order is split; else None.
    """

    id: str | int
    start: Time
    end: Time
    planned: Time | None
    is_kept: bool
    part: int | None = None


def with_promises(instance: Instance, promises: Floats | None) -> Instance:
    """Return the instance with these promises, a row for each node, in place of any that it has."""
    model = model_of(instance)
    if promises is None and model.stops.promise is None:
        return instance
    return with_model(instance, replace(model, stops=replace(model.stops, promise=promises)))


def with_stored_promises(instance: Instance, stored: StoredPlan | None) -> Instance:
    """Return the instance with the promises that a stored plan has made to its stops, and no other.

    A promise that ended before the instance's first day began is another day's, and is dropped.
    """
    if stored is None or not (promised := (stored.record or stored).promises):
        return with_promises(instance, None)
    stored, model = stored.record or stored, model_of(instance)
    nodes = find_nodes(stored, instance) or {str(id_): n for n, id_ in enumerate(instance.ids)}
    shift = model.sheet.timeline.minutes_until(stored.date)
    promises = blank_column("promise", model.stops.delivery)
    for id_, (start, end) in promised.items():
        if id_ in nodes and model.is_customer[nodes[id_]] and end + shift >= 0:
            promises[nodes[id_]] = max(0.0, start + shift), end + shift
    return with_promises(instance, promises if np.isfinite(promises[:, 1]).any() else None)


def stored_promises(model: Model) -> dict[str, tuple[float, float]]:
    """Return by id when each of a model's promises begins and ends."""
    if (promises := model.stops.promise) is None:
        return {}
    stops = np.flatnonzero(is_promised(model.stops)).tolist()
    return {str(model.ids[stop]): tuple(promises[stop].tolist()) for stop in stops}


def made_promises(plan: CheckedRoutes, length: float) -> Floats:
    """Return the plan's promises, with a new one of this length for each stop ahead that has none.

    A new promise has the planned start of service in its middle, and begins on a whole minute. It
    is then shifted, or if need be cut, to lie within the stop's window and not before `now`.
    """
    model, stops = plan.model, plan.model.stops
    promises = blank_column("promise", stops.delivery) if stops.promise is None else stops.promise
    promises, starts = promises.copy(), planned_starts(plan)
    ahead = (stop for route in plan.evaluated_routes for stop in route.itinerary[route.num_fixed :])
    for stop in ahead:
        if not model.is_customer[stop] or promises[stop, 1] < math.inf:
            continue
        start, windows = float(starts[stop]), stops.windows_of(stop)
        early, late = next((w for w in reversed(windows) if w[0] <= start), windows[0])
        if start > late + 1e-6:  # The service is late, so its window cannot hold the promise.
            early, late = late, math.inf
        early = max(early, plan.facts.now or 0.0)
        begin = round(start - length / 2) if length >= 1 else start - length / 2
        begin = max(early, min(begin, late - length))
        promises[stop] = min(begin, start), max(min(begin + length, late), start)
    return promises


def planned_starts(plan: CheckedRoutes) -> Floats:
    """Return when the service starts at each stop; infinity for a depot or an unserved stop."""
    starts = np.full(len(plan.model.stops), math.inf)
    for route in plan.evaluated_routes:
        starts[route.stops] = route.service_starts(route.timetable)[route.is_stop]
    return starts


def promised_stops(plan: CheckedRoutes) -> Ints:
    """Return the stops that have a promise, without the unserved ones that have a status."""
    model = plan.model
    return np.flatnonzero(is_promised(model.stops) & (plan.is_served | ~model.is_excluded))


def broken_stops(plan: CheckedRoutes) -> Ints:
    """Return the stops that a plan serves outside their promises, or not at all."""
    if (promises := plan.model.stops.promise) is None:
        return np.zeros(0, dtype=np.int64)
    stops = promised_stops(plan)
    broken: Ints = stops[missed_by(promises[stops], planned_starts(plan)[stops]) > 0]
    return broken


def typed_promises(instance: Instance, plan: CheckedRoutes) -> Iterator[Promise[Any]]:
    """Yield a plan's promises as the user sees them, in the order of the stops."""
    if (promises := plan.model.stops.promise) is None:
        return
    starts, broken = planned_starts(plan).tolist(), set(broken_stops(plan).tolist())
    model = plan.model
    for stop in sorted(promised_stops(plan).tolist(), key=model.order_of):
        start, end = (user_time(instance, time) for time in promises[stop].tolist())
        planned = user_time(instance, starts[stop]) if plan.is_served[stop] else None
        id_, is_kept, (part, _) = model.order_id(stop), stop not in broken, part_at(model, stop)
        yield Promise(id=id_, start=start, end=end, planned=planned, is_kept=is_kept, part=part)


def warn_of_broken(plan: CheckedRoutes) -> None:
    """Log a warning for each promise that a plan breaks; after the first 100, one for the rest."""
    if (promises := plan.model.stops.promise) is None:
        return
    model, starts, broken = plan.model, planned_starts(plan), broken_stops(plan).tolist()
    for stop in broken[:_MAX_WARNINGS]:
        span = " to ".join(map(model.format_time, promises[stop]))
        fact = (
            f"served at {model.format_time(starts[stop])}" if plan.is_served[stop] else "left out"
        )
        warn(f"a promise is broken: {model.ids[stop]!r} was promised {span}, but is {fact}")
    if (more := len(broken) - _MAX_WARNINGS) > 0:
        warn(f"{more:,} more promises are broken; a workbook or a .json file lists all")
