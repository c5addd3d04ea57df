"""This module defines `VehicleState`, which tells or corrects how far a vehicle has got."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Generic

from filo2x.model.instance import Instance, model_of, vehicle_names
from filo2x.model.problem.problem import user_time
from filo2x.model.routes.resumed import past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.state import driving_time, goods_aboard
from filo2x.plan.steps import Time


@dataclass(frozen=True, kw_only=True)
class VehicleState(Generic[Time]):
    """A `VehicleState` says where a vehicle is, when it is free and what it carries.

    `Plan.states` has one for each route of a plan that was made with `now`. To correct what filo2x
    works out from the earlier plan, pass some to `solve(states=)`. A field that is None is then
    worked out as usual.

    Attributes:
        vehicle: The vehicle's name, or the number of its route. `Plan.states` gives the name,
            unless several routes have that vehicle.
        late: By how much the vehicle is behind the earlier plan at `now`: a number of minutes, or a
            text like "1h". The delay shrinks wherever the plan had the vehicle wait.
        actual_times: When the service really started, by the id of a stop on its route.
        place: The id of the stop or the depot that the vehicle is at, or is on its way to. Its
            route is fixed up to there.
        free_at: The earliest time at which it can go on from that place.
        aboard: The ids of the stops after that place whose goods it carries.
        breaks_taken: The number of its `Break`s that it has taken by then.
        driving_time: How long it has driven by then. With drivers' hours, any more than was planned
            counts as driving since the last rest.
    """

    vehicle: str | int
    late: float | str | timedelta | None = None
    actual_times: Mapping[str, Time | str] | Mapping[int, Time | str] | None = None
    place: str | int | None = None
    free_at: Time | str | None = None
    aboard: Collection[str | int] | None = None
    breaks_taken: int | None = None
    driving_time: float | str | timedelta | None = None


AnyVehicleState = VehicleState[datetime | float]  # a state for a `Problem` or for an `Instance`


def typed_states(
    instance: Instance, routes: Sequence[EvaluatedRoute]
) -> Iterator[VehicleState[Any]]:
    """Yield the state of the vehicle of each route that has a past, as the user sees it."""
    model, names, ids = model_of(instance), vehicle_names(instance), instance.ids
    num_routes = Counter(route.type_index for route in routes)
    for route in routes:
        if (past := past_of(route)) is None:
            continue
        place = route.node_of(past.last_visit) if past.events else route.vehicle_type.start
        yield VehicleState(
            vehicle=names[route.type_index] if num_routes[route.type_index] == 1 else route.number,
            place=None if place is None else ids[place],
            free_at=user_time(instance, past.free_at),
            aboard=tuple(ids[stop] for stop in goods_aboard(model, past)),
            breaks_taken=past.extra_breaks + len(past.breaks),
            driving_time=driving_time(model, route.type_index, past),
        )
