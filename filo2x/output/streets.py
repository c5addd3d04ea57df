"""Routes along the streets, from the server that gave an instance's costs."""

from functools import lru_cache

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.model.instance import sheet_of
from filo2x.model.notices import warn
from filo2x.plan.evaluated import Plan


def street_lines(plan: Plan) -> dict[int, list[list[float]]]:
    """Longitudes and latitudes, by route number. A server that is gone costs only the streets."""
    url, latlon = sheet_of(plan.instance).osrm, plan.instance.latlon
    if not url or latlon is None or plan.is_checkpoint:
        return {}
    try:
        lines = _lines(url, tuple(latlon[route.nodes].tobytes() for route in plan.routes))
        return {route.number: line for route, line in zip(plan.routes, lines, strict=True) if line}
    except InstanceError as error:
        warn(f"the routes are drawn as straight lines: {error}")
        return {}


@lru_cache(maxsize=1)  # a plan's outputs are written one after another
def _lines(url: str, routes: tuple[bytes, ...]) -> list[list[list[float]]]:
    from filo2x.roads.protocols import Osrm  # noqa: PLC0415 (slow to import)

    server = Osrm(url, "driving")
    return [server.line(np.frombuffer(places).reshape(-1, 2)).points for places in routes]
