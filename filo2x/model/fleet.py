"""An instance's vehicles and depots, from the long way to say them or from the short one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from filo2x.model import clock, values
from filo2x.model.errors import InstanceError
from filo2x.model.vehicle import Terms, Vehicle, skill_set

MAX_KINDS = 1000


@dataclass(frozen=True, kw_only=True)
class Defaults:
    """What the instance says for all of its vehicles."""

    ids: Sequence[str | int]
    load_names: Sequence[str]  # one for each column of the demands; empty if it has no name
    max_route_length: float | None
    max_route_duration: float | None
    is_open: bool


def resolve_fleet(
    vehicles: Any, depot: Any, defaults: Defaults
) -> tuple[tuple[Vehicle, ...], tuple[Terms, ...], tuple[int, ...]]:
    """The vehicles with their depots filled in, their terms, and all depots."""
    if not isinstance(vehicles, Sequence) or not vehicles:
        raise InstanceError("vehicles must be a list of filo2x.Vehicle")
    for vehicle in vehicles:
        if not isinstance(vehicle, Vehicle):
            raise InstanceError(f"vehicles must be a list of filo2x.Vehicle, not of {vehicle!r}")
    ids = defaults.ids
    given = list(depot) if isinstance(depot, list | tuple | range | np.ndarray) else [depot]
    homes = [position(each, ids) for each in given if each is not None]
    homes = homes or [position(v.start, ids) for v in vehicles if v.start is not None] or [0]
    homes = list(dict.fromkeys(homes))
    placed = []
    for vehicle in vehicles:
        if vehicle.start is None and len(homes) > 1 and vehicle.count is not None:
            raise InstanceError(f"there are several depots, so {_called(vehicle)} needs a start")
        for start in homes if vehicle.start is None else [position(vehicle.start, ids)]:
            end = (None if defaults.is_open else start) if vehicle.end is ... else vehicle.end
            placed.append(
                replace(vehicle, start=start, end=None if end is None else position(end, ids))
            )
    if len(placed) > MAX_KINDS:
        raise InstanceError(
            f"there are {len(placed):,} kinds of vehicle; the limit is {MAX_KINDS:,}"
        )
    terms = tuple(_terms(vehicle, defaults) for vehicle in placed)
    if not any(kind.count for kind in terms):
        raise InstanceError("the fleet has no vehicle")
    ends = [end for kind in terms for end in (kind.start, kind.end) if end is not None]
    return tuple(placed), terms, tuple(dict.fromkeys([*homes, *ends]))


def position(node: object, ids: Sequence[str | int]) -> int:
    if not isinstance(node, str):
        return values.whole("depot", node, most=len(ids) - 1)
    if node not in (texts := list(map(str, ids))):
        raise InstanceError(f"no node has the id {node!r}, given for a depot")
    return texts.index(node)


def _called(vehicle: Vehicle) -> str:
    return f"vehicle {vehicle.name!r}" if vehicle.name else "a vehicle"


def _terms(vehicle: Vehicle, defaults: Defaults) -> Terms:
    capacity, names = vehicle.capacity, defaults.load_names
    if isinstance(capacity, Mapping):
        if all(names) and set(names) != capacity.keys():
            raise InstanceError(
                f"{_called(vehicle)} has capacities for {list(capacity)}, but the demands are "
                f"{list(names)}"
            )
        capacity = [capacity[name] for name in (names if all(names) else capacity)]
    room = tuple(capacity) if isinstance(capacity, Sequence) else (capacity,)
    if len(room) != len(names):
        raise InstanceError(
            f"the demands have {len(names)} columns, but the capacity of {_called(vehicle)} has "
            f"{len(room)}"
        )
    assert isinstance(vehicle.start, int) and isinstance(vehicle.end, int | None)
    opens, closes = clock.window("shift", vehicle.shift)
    return Terms(
        name=vehicle.name,
        count=math.inf if vehicle.count is None else vehicle.count,
        capacity=room,
        fixed_cost=vehicle.fixed_cost,
        rate=vehicle.cost_per_distance,
        start=vehicle.start,
        end=vehicle.end,
        opens=opens,
        closes=closes,
        length_limit=vehicle.max_route_length or defaults.max_route_length or math.inf,
        duration_limit=vehicle.max_route_duration or defaults.max_route_duration or math.inf,
        skills=skill_set(vehicle.skills),
    )
