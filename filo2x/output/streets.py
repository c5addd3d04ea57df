"""This module gets the routes' street geometry from the OSRM server that gave the costs."""

import weakref
from functools import lru_cache

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.model.instance import sheet_of
from filo2x.model.notices import warn
from filo2x.output.report import PlanReport


def street_lines(report: PlanReport) -> dict[int, list[tuple[float, float]]]:
    """Return each route's (longitude, latitude) points along the streets, by route number.

    The result is empty if the instance has no OSRM server or the plan is a checkpoint (one saved
    while the search runs). It is also empty, after a warning, if the server fails.
    """
    url, latlon = sheet_of(report.instance).osrm, report.instance.latlon
    if not url or latlon is None or report.is_checkpoint:
        return {}
    try:
        routes = tuple(latlon[route.nodes].tobytes() for route in report.routes)
        lines = _fetch_lines(url, routes, weakref.ref(report.instance))
        return {
            route.number: line for route, line in zip(report.routes, lines, strict=True) if line
        }
    except InstanceError as error:
        warn(f"the routes are drawn as straight lines: {error}")
        return {}


@lru_cache(maxsize=1)  # all output files of one plan share the requests
def _fetch_lines(
    url: str, routes: tuple[bytes, ...], _instance: object
) -> list[list[tuple[float, float]]]:
    """Ask the OSRM server at `url` for each route's (longitude, latitude) street points.

    A route is given as the bytes of its array of latitudes and longitudes, so that it can be
    hashed. `_instance` is only a key of the cache, so that a new instance asks the server anew.
    """
    from filo2x.roads.protocols import Osrm  # noqa: PLC0415 (slow to import)

    server = Osrm(url, "driving")
    return [server.geometry(np.frombuffer(latlon).reshape(-1, 2)).points for latlon in routes]
