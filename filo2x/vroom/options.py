"""This module holds the options of `filo2x vroom` and `filo2x serve`."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from filo2x.model.data.mode import parse_mode
from filo2x.model.errors import InstanceError

if TYPE_CHECKING:
    from filo2x.maps.road_map import RoadMap
    from filo2x.roads.router import Router

_SEARCHES = (4, 8, 12, 16, 24, 32)  # how many searches VROOM runs at exploration levels 0 to 5


@dataclass(frozen=True)
class RoutingServers:
    """A `RoutingServers` holds the address of each profile's routing server."""

    protocol: str = "osrm"  # "osrm", "ors" or "valhalla"
    hosts: Mapping[str, str] = field(default_factory=dict)  # by profile; a host may end in a path
    ports: Mapping[str, int] = field(default_factory=dict)  # by profile
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)  # may hold a key

    map: "RoadMap | None" = None  # for the profiles that have no host and no port
    modes: Collection[str] | None = None  # the only modes with a size that the map may be built for

    def router(self, profile: str) -> "Router":
        """Return a client of the routing server for a vehicle profile, such as "car".

        A missing host is localhost, a missing port is 5000, and port 443 means HTTPS. A profile
        with neither a host nor a port raises `InstanceError`, except "car" and "driving-car", which
        then uses the address of "car". With a map, such a profile names a travel mode on that.
        """
        from filo2x.roads.protocols import ROUTERS  # noqa: PLC0415 (slow to import)

        if self.map is not None and profile not in {*self.hosts, *self.ports}:
            mode = str(parse_mode(profile, "profile"))
            if self.modes is not None and " " in mode and mode not in self.modes:
                raise InstanceError(f"the server was not started with the mode {mode!r}")
            return self.map.router(mode)
        known = {"car", *self.hosts, *self.ports}
        # openrouteservice's clients call the car profile "driving-car".
        key = "car" if profile == "driving-car" and profile not in known else profile
        if key not in known:
            raise InstanceError(f"the profile {profile!r} has no matrix, and no routing server")
        host, slash, path = self.hosts.get(key, "localhost").partition("/")
        port = self.ports.get(key, 5000)
        url = f"{'https' if port == 443 else 'http'}://{host}:{port}{slash}{path}"
        return ROUTERS[self.protocol](url, profile, headers=self.headers)


@dataclass(frozen=True)
class VroomOptions:
    """A `VroomOptions` says how a problem is answered. Its fields follow VROOM's flags."""

    servers: RoutingServers = RoutingServers()  # where missing matrices and the geometry come from
    is_plan_mode: bool = False  # -c: keep the vehicles' steps, and only choose their times
    has_geometry: bool = False  # -g: add each route's street geometry to the answer
    threads: int = 4  # -t: the most threads that search
    exploration: int = 5  # -x: how long to search, from 0 to 5
    time_limit: float = math.inf  # -l: the time limit in seconds, which includes loading

    @property
    def effort(self) -> float:
        """Return the share of the full iteration budget that `exploration` asks for, up to 1."""
        return _SEARCHES[min(self.exploration, len(_SEARCHES) - 1)] / _SEARCHES[-1]
