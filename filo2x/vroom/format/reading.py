"""This module reads VROOM's JSON as an `Instance`, for `filo2x.read`."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from filo2x.model.data.drivers_hours import DURATION_FIELDS, checked_drivers_hours
from filo2x.model.data.mode import parse_mode
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance
from filo2x.model.notices import notify, pluralize
from filo2x.model.parsing import clock
from filo2x.vroom.format.fields import load_json
from filo2x.vroom.format.misspellings import parse_strictly
from filo2x.vroom.format.network import matrix_network, straight_line_network
from filo2x.vroom.format.translation import VroomTranslation

if TYPE_CHECKING:
    from filo2x.maps.road_map import RoadMap
    from filo2x.roads.router import Router

# The arguments of `filo2x.read` that cannot replace what VROOM's JSON states.
_REFUSED_OVERRIDES = ("capacity", "vehicles", "vehicle_cost", "open_routes", "rounding")


def is_vroom(data: bytes) -> bool:
    """Return whether a file starts like a JSON object, and so is taken for a VROOM problem."""
    return bool(re.match(rb'(?:\xef\xbb\xbf)?\s*\{\s*"', data[:1000]))


def read_vroom(
    data: bytes,
    name: str,
    osrm: str | None,
    use_cache: bool,
    road_map: "RoadMap | None",
    overrides: Mapping[str, Any],
) -> Instance:
    """Return the instance in a file of VROOM's JSON, with times in seconds.

    `overrides` are further `Instance` arguments. A problem with no matrices needs a `road_map`, the
    address of an `osrm` server, or a "speed" among the overrides for straight lines.
    `name` becomes the instance's name. Raise for an override of the fleet, its costs or the
    rounding, for a "speed" beside matrices or `osrm`, and for a misspelt key. A duration or speed
    given as text is converted to seconds or m/s. With `use_cache`, the server's replies are kept
    for a week. A notice tells the user how many tasks and vehicles were read.
    """
    problem, overrides = parse_strictly(load_json(data)), dict(overrides)
    if refused := [argument for argument in _REFUSED_OVERRIDES if argument in overrides]:
        cause = f"VROOM's JSON states its vehicles and costs, so it takes no {refused[0]}"
        raise InstanceError(cause)
    if "traffic" in overrides:
        raise InstanceError(
            "VROOM's times need not be times of day, so its JSON takes no `traffic`"
        )
    if "drivers_hours" in overrides:
        hours = checked_drivers_hours("drivers_hours", overrides["drivers_hours"])
        seconds: dict[str, Any] = {n: 60 * hours.length(n) or None for n in DURATION_FIELDS}
        overrides["drivers_hours"] = replace(hours, **seconds)
    for argument, value in overrides.items():
        if argument in ("service_time", "max_route_duration", "buffer") and isinstance(
            value, str | timedelta
        ):
            overrides[argument] = 60 * clock.duration(argument, value, positive=False)

    modes: dict[str, str] = {}

    def router(profile: str) -> "Router":
        """Return the router for a profile on the map or at the `osrm` server, or else raise."""
        if osrm is None and road_map is not None:
            modes[profile] = str(parse_mode(profile, "profile"))
            return road_map.router(profile)
        if osrm is None:
            cause = f"the profile {profile!r} has no matrix"
            raise InstanceError(f"{cause}; give `osrm`, or a `speed`, or a `map`")
        from filo2x.roads.protocols import Osrm  # noqa: PLC0415 (slow to import)

        return Osrm(osrm, profile, use_cache)

    if (speed := overrides.pop("speed", None)) is None:
        roads = replace(matrix_network(problem, router, math.inf), modes=modes)
    elif problem.matrices or osrm is not None or road_map is not None:
        raise InstanceError("a `speed` is for a problem with no matrices, and no `osrm` or `map`")
    else:
        speed = clock.speed_per_minute(speed, "m") / 60 if isinstance(speed, str) else speed
        speeds = {vehicle.profile: speed for vehicle in problem.vehicles}
        roads = straight_line_network(problem, speeds)
    tasks = pluralize(len(problem.tasks), "task")
    fleet = pluralize(len(problem.vehicles), "vehicle")
    notify(f"VROOM's JSON: {tasks}, {fleet}; times in seconds")
    return VroomTranslation(problem, roads).instance(osrm or "", road_map, name=name, **overrides)
