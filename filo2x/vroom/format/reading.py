"""VROOM's JSON for `filo2x.read`."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance
from filo2x.model.notices import counted, tell
from filo2x.model.parsing import clock
from filo2x.vroom.format.fields import load
from filo2x.vroom.format.network import crow_flies, network
from filo2x.vroom.format.parsing import parse
from filo2x.vroom.format.translation import Translation

if TYPE_CHECKING:
    from filo2x.roads.router import Router

_STATED = ("capacity", "vehicles", "vehicle_cost", "open_routes", "rounding")


def is_vroom(data: bytes) -> bool:
    return bool(re.match(rb'(?:\xef\xbb\xbf)?\s*\{\s*"', data[:1000]))


def read_vroom(data: bytes, name: str, osrm: str | None, overrides: Mapping[str, Any]) -> Instance:
    """A problem with no matrices needs a server, or a speed to go in straight lines at."""
    problem, overrides = parse(load(data)), dict(overrides)
    for argument in (each for each in _STATED if each in overrides):
        raise InstanceError(
            f"VROOM's JSON states its vehicles and costs, so it takes no {argument}"
        )
    for argument, value in overrides.items():
        if argument in ("service_time", "max_route_duration") and isinstance(value, str):
            overrides[argument] = 60 * clock.duration(argument, value, positive=False)

    def router(profile: str) -> "Router":
        if osrm is None:
            raise InstanceError(f"the profile {profile!r} has no matrix; give `osrm`, or a `speed`")
        from filo2x.roads.protocols import Osrm  # noqa: PLC0415 (slow to import)

        return Osrm(osrm, profile, keeps_answers=True)

    if (speed := overrides.pop("speed", None)) is None:
        roads = network(problem, router)
    elif problem.matrices or osrm is not None:
        raise InstanceError("a `speed` is for a problem with no matrices, and no `osrm`")
    else:
        speed = clock.speed_per_minute(speed, "m") / 60 if isinstance(speed, str) else speed
        roads = crow_flies(problem, {vehicle.profile: speed for vehicle in problem.vehicles})
    tell(
        f"VROOM's JSON: {counted(len(problem.tasks), 'task')}, "
        f"{counted(len(problem.vehicles), 'vehicle')}; times in seconds"
    )
    return Translation(problem, roads).instance(osrm or "", name=name, **overrides)
