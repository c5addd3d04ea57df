"""How a problem is to be answered, and where its roads come from."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from filo2x.model.errors import InstanceError

if TYPE_CHECKING:
    from filo2x.roads.router import Router

_SEARCHES = (4, 8, 12, 16, 24, 32)  # that VROOM runs at each level of exploration


@dataclass(frozen=True)
class Servers:
    """The routing server of each profile."""

    kind: str = "osrm"
    hosts: Mapping[str, str] = field(default_factory=dict)  # each may have a path
    ports: Mapping[str, int] = field(default_factory=dict)

    def router(self, profile: str, poll: Callable[[], None]) -> "Router":
        from filo2x.roads.protocols import ROUTERS  # noqa: PLC0415 (slow to import)

        known = {"car", *self.hosts, *self.ports}
        # The clients of openrouteservice call a car this.
        own = "car" if profile == "driving-car" and profile not in known else profile
        if own not in known:
            raise InstanceError(f"the profile {profile!r} has no matrix, and no routing server")
        host, slash, path = self.hosts.get(own, "localhost").partition("/")
        port = self.ports.get(own, 5000)
        url = f"{'https' if port == 443 else 'http'}://{host}:{port}{slash}{path}"
        router = ROUTERS[self.kind](url, profile)
        router.poll = poll
        return router


@dataclass(frozen=True)
class Options:
    servers: Servers = Servers()
    keeps_steps: bool = False  # plan mode
    has_geometry: bool = False
    threads: int = 4
    exploration: int = 5
    limit: float = math.inf  # seconds, loading included

    @property
    def effort(self) -> float:
        """The share of the full budget."""
        return _SEARCHES[min(self.exploration, len(_SEARCHES) - 1)] / _SEARCHES[-1]
