"""This module defines the typed values that a `Plan` is made of: routes and their steps."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from filo2x.model.data.vehicle import Vehicle
from filo2x.model.instance import Instance, model_of, stated_of
from filo2x.model.parsing.values import int_if_whole
from filo2x.model.parts import part_at
from filo2x.model.problem.problem import has_travel_times, stop_at, user_time, vehicle_at
from filo2x.model.problem.stops import Stop
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import UnservedReason

# The type of a moment: `datetime` in the plan of a `Problem`, and `float` in that of an `Instance`.
if TYPE_CHECKING:
    import typing_extensions

    Time = typing_extensions.TypeVar(
        "Time", bound=datetime | float, covariant=True, default=datetime
    )
else:
    Time = TypeVar("Time", covariant=True)


@dataclass(frozen=True, kw_only=True)
class TimedStep(Generic[Time]):
    """A `TimedStep` holds what visits, breaks and reloads have in common.

    Its times and its `wait` are None if the problem has no travel times, as `Route` explains.

    Attributes:
        arrival: When the vehicle arrives.
        start: When the service, the break or the loading starts.
        departure: When the vehicle leaves.
        wait: The time from the arrival to the start, in minutes or in the instance's own unit.
        distance: The distance that the route has driven up to here.
        load: What is aboard on leaving, with one number for each kind of load.
    """

    arrival: Time
    start: Time
    departure: Time
    wait: float
    distance: float
    load: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Visit(TimedStep[Time]):
    """A `Visit` is the service of one stop.

    Attributes:
        id: The stop's id.
        position: The stop's position in the `Instance`, from 0.
        late: By how much the service starts after the stop's last time window; usually 0.
        part: The number of this visit among those of a split order, from 1; else None.
        quantity: The units of that order that this visit has; None if the order is not split.
    """

    id: str | int
    position: int
    late: float
    part: int | None = None
    quantity: float | None = None
    _instance: Instance = field(repr=False, compare=False)

    @property
    def stop(self) -> Stop:
        """Return the stop: the very one that a `Problem` has, or one built from an `Instance`."""
        return stop_at(self._instance, self.position)


@dataclass(frozen=True, kw_only=True)
class BreakTaken(TimedStep[Time]):
    """A `BreakTaken` is one of the vehicle's breaks as the route takes it, or a rest from driving.

    Attributes:
        name: The name of the `Break`; for a rest, "from driving".
        is_rest: Whether it is no `Break`, but a pause that the `drivers_hours` call for.
    """

    name: str
    is_rest: bool = False


@dataclass(frozen=True, kw_only=True)
class Reload(TimedStep[Time]):
    """A `Reload` is a visit to a depot after a trip, to unload and to load for the next one.

    Attributes:
        depot: The depot's id.
        is_final: Whether no trip follows, since the vehicle only unloads so as to end empty.
    """

    depot: str | int
    is_final: bool = False


@dataclass(frozen=True, kw_only=True)
class Route(Generic[Time]):
    """A `Route` is what one vehicle does, from its start to its end.

    A leg that has no road takes no time, and makes the distance and the cost infinite.

    If the distances are real, as between latitudes and longitudes, and the problem has neither a
    `speed` nor `durations`, no time is known. All times and durations are then None.

    Attributes:
        number: The route's number in messages and files, from 1.
        vehicle: The type of vehicle that drives it.
        vehicle_name: A name that no other type of vehicle has, even if the `Vehicle` has none.
        steps: The visits, breaks and reloads, in order.
        start_depot: The id of the depot where it starts; None if it starts at its first stop.
        end_depot: The id of the depot where it ends; None if it ends at its last stop.
        start: When it starts. Loading at the depot begins then.
        end: When it ends.
        start_load: What is aboard on leaving the depot, with one number for each kind of load.
        distance: Its whole distance, with the legs from and to the depots.
        duration: The time from its start to its end, in minutes or in the instance's own unit.
        cost: Its fixed cost, plus the costs of its distance, time and lateness.
    """

    number: int
    vehicle: Vehicle
    vehicle_name: str
    steps: tuple[Visit[Time] | BreakTaken[Time] | Reload[Time], ...]
    start_depot: str | int | None
    end_depot: str | int | None
    start: Time
    end: Time
    start_load: tuple[float, ...]
    distance: float
    duration: float
    cost: float

    @property
    def visits(self) -> tuple[Visit[Time], ...]:
        """Return the steps that are visits to stops, in order."""
        return tuple(step for step in self.steps if isinstance(step, Visit))


@dataclass(frozen=True, kw_only=True)
class Unserved:
    """An `Unserved` is a stop that no route visits. `str` joins its message and its remedy.

    Attributes:
        id: The stop's id.
        position: The stop's position in the `Instance`, from 0.
        reason: What keeps the stop out of the plan.
        message: The reason in words.
        remedy: A change that would let the stop be served, such as "it fits on Van 2 if that
            vehicle carries 5 kg more"; None if none was found.
        part: The number of the part that is left out, if the order is split; else None.
        quantity: The units of the order that this part has; None if the order is not split.
    """

    id: str | int
    position: int
    reason: UnservedReason
    message: str
    remedy: str | None
    part: int | None = None
    quantity: float | None = None
    _instance: Instance = field(repr=False, compare=False)

    @property
    def stop(self) -> Stop:
        """Return the stop: the very one that a `Problem` has, or one built from an `Instance`."""
        return stop_at(self._instance, self.position)

    def __str__(self) -> str:
        return f"{self.message}; {self.remedy}" if self.remedy else self.message


def typed_route(instance: Instance, route: EvaluatedRoute, names: Sequence[str]) -> Route[Any]:
    """Return a route as the user sees it. `names` holds the name of each vehicle type.

    Its times are `datetime`s if the instance is a `Problem`'s, and else numbers.
    """
    has_times = has_travel_times(instance)

    def moment(time: float) -> Any:
        """Return a time of the model in the form that the user sees, or None if it is unknown."""
        return user_time(instance, time) if has_times else None

    def span(duration: float) -> Any:
        """Return a duration, or None if it is unknown."""
        return duration if has_times else None

    ids, vehicle, events = instance.ids, route.vehicle_type, route.timetable.events
    steps: list[Visit[Any] | BreakTaken[Any] | Reload[Any]] = []
    for step in route.steps():
        common = vars(
            TimedStep(
                arrival=moment(step.arrival),
                start=moment(step.start),
                departure=moment(step.departure),
                wait=span(max(step.start - step.arrival, 0.0)),
                distance=step.distance,
                load=_amounts(route.load_after(step).tolist()),
            )
        )
        if (spec := step.break_spec) is not None:
            steps.append(BreakTaken(name=spec.name, is_rest=spec.is_rest, **common))
        elif step.node is not None and step.kind == "reload":
            steps.append(Reload(depot=ids[step.node], is_final=step.is_unloading, **common))
        elif step.node is not None and step.kind == "stop":
            late = max(step.start - stated_of(instance).stops.windows_of(step.node)[-1][1], 0.0)
            steps.append(Visit(late=late, **stop_fields(instance, step.node), **common))
    return Route(
        number=route.number,
        vehicle=vehicle_at(instance, route.type_index),
        vehicle_name=names[route.type_index],
        steps=tuple(steps),
        start_depot=None if vehicle.start is None else ids[vehicle.start],
        end_depot=None if vehicle.end is None else ids[vehicle.end],
        start=moment(events[0].start),
        end=moment(events[-1].departure),
        start_load=_amounts(route.initial_load.tolist()),
        distance=route.distance,
        duration=span(route.duration),
        cost=route.cost,
    )


def stop_fields(instance: Instance, node: int) -> dict[str, Any]:
    """Return the fields by which a `Visit` or an `Unserved` names the stop at a node."""
    model = model_of(instance)
    fields = {"id": model.order_id(node), "position": model.order_of(node), "_instance": instance}
    return fields | dict(zip(("part", "quantity"), part_at(model, node), strict=True))


def _amounts(loads: list[float]) -> tuple[float, ...]:
    """Return loads without the rounding errors of their sums, and whole ones as integers."""
    return tuple(int_if_whole(round(load, 9) + 0.0) for load in loads)
