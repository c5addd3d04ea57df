"""This module checks what the user says of the vehicles: which are frozen, and how far they are."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of, vehicle_names
from filo2x.model.parsing import clock, values
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.advance import Correction, RouteLog
from filo2x.plan.route_lists import positions_by_id
from filo2x.plan.vehicle_state import AnyVehicleState, VehicleState

_LATER_DAY = re.compile(r"(.+?)\s*\+(\d{1,4})d")  # as in "11:00 +1d"


def moment(model: Model, name: str, value: object) -> float:
    """Return the argument `name` as a time of the model. A night shift may move it a day on.

    A text may name the day, as in "2026-03-03 11:00" or "11:00 +1d".
    """
    timeline = model.sheet.timeline
    if isinstance(value, str) and (match := _LATER_DAY.fullmatch(value.strip())):
        time = clock.parse_time(name, match[1], 0.0)
        return timeline.from_clock(time + clock.DAY * int(match[2]))
    if isinstance(value, str) and ":" in value:
        with suppress(ValueError):
            dated = datetime.fromisoformat(value.strip())
            value = dated.replace(tzinfo=dated.tzinfo or timeline.zone)
    time = clock.parse_time(name, value, 0.0, timeline)
    if not clock.is_clock(value):
        return time
    day = min(v.tw_early for v in model.types), max(v.tw_late for v in model.types)
    return clock.roll_overnight(((time, time),), day, timeline)[0][0]


def find_routes(
    instance: Instance, routes: Sequence[EvaluatedRoute | RouteLog], vehicle: object
) -> list[int]:
    """Return the indexes of the routes that `vehicle`, a name or a route's number, stands for.

    A text is a number only if no vehicle has that name, whatever the case of its letters.
    """
    if isinstance(vehicle, str):
        names = vehicle_names(instance)
        types = {index for index, name in enumerate(names) if name == vehicle}
        types = types or {
            i for i, name in enumerate(names) if name.casefold() == vehicle.casefold()
        }
        if types:
            return [index for index, route in enumerate(routes) if route.type_index in types]
    return [index for index, route in enumerate(routes) if str(route.number) == str(vehicle)]


def read_corrections(
    instance: Instance, logs: Sequence[RouteLog], states: Iterable[AnyVehicleState]
) -> list[Correction]:
    """Return a correction for each log, from its actual times and from the user's `states`.

    Raise `InstanceError` for a state that names no single route, or that cannot be true of it.
    """
    corrections = [Correction(actual_times=log.actual_times) for log in logs]
    stated = set[int]()
    if not isinstance(states, Iterable):
        raise InstanceError("states must be a list of filo2x.VehicleState", argument="states")
    for state in states:
        if not isinstance(state, VehicleState):
            cause = f"states must be a list of filo2x.VehicleState, not of {state!r}"
            raise InstanceError(cause, argument="states")
        indexes = find_routes(instance, logs, state.vehicle)
        if not indexes:
            raise _error(state, "no route of the earlier plan has that vehicle or number")
        if len(indexes) > 1:
            raise _error(state, "several routes have that vehicle; give the number of one")
        if (index := indexes[0]) in stated:
            raise _error(state, "it has two states")
        stated.add(index)
        corrections[index] = _correction(instance, logs[index], state)
    return corrections


def _error(state: AnyVehicleState, cause: str) -> InstanceError:
    """Return the error that refuses a state."""
    message = f"cannot correct the state of {state.vehicle!r}: {cause}"
    return InstanceError(message, vehicle=str(state.vehicle), argument="states")


def _correction(instance: Instance, log: RouteLog, state: AnyVehicleState) -> Correction:
    """Return the checked form of the state of the vehicle that follows `log`."""
    model, positions = model_of(instance), positions_by_id(instance)
    on_route = {step.node for step in log.steps}
    for stop in reversed(log.stops):  # The id of a split order means its first part on the route.
        positions |= dict.fromkeys((model.order_id(stop), str(model.order_id(stop))), stop)

    def node(id_: object, must_be_on_route: bool = True) -> int:
        """Return the position of the stop or the depot that has an id."""
        if not isinstance(id_, str | int) or id_ not in positions:
            raise _error(state, f"no stop has the id {id_!r}")
        if must_be_on_route and positions[id_] not in on_route:
            raise _error(state, f"{id_!r} is not on its route")
        return positions[id_]

    if not isinstance(times := state.actual_times or {}, Mapping):
        raise _error(state, "actual_times must be a dictionary of times by id")
    actual_times = {node(id_): moment(model, "an actual time", time) for id_, time in times.items()}
    correction = Correction(actual_times={**log.actual_times, **actual_times})
    if state.late is not None:
        correction = replace(correction, late=clock.duration("late", state.late, False))
    if state.place is not None:
        correction = replace(correction, place=node(state.place))
    if state.free_at is not None:
        correction = replace(correction, free_at=moment(model, "free_at", state.free_at))
    if state.aboard is not None:
        if isinstance(state.aboard, str) or not isinstance(state.aboard, Iterable):
            raise _error(state, "aboard must be a list of ids")
        correction = replace(correction, aboard=[node(id_, False) for id_ in state.aboard])
    if state.breaks_taken is not None:
        breaks_taken = values.checked_int("breaks_taken", state.breaks_taken)
        correction = replace(correction, breaks_taken=breaks_taken)
    if state.driving_time is not None:
        driving_time = clock.duration("driving_time", state.driving_time, False)
        correction = replace(correction, driving_time=driving_time)
    return correction
