"""This module gets a plan's streets from the map or the OSRM server that gave the costs."""

import weakref
from functools import lru_cache

from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, sheet_of
from filo2x.model.notices import warn
from filo2x.output.report import PlanReport


def street_lines(report: PlanReport) -> dict[int, list[tuple[float, float]]]:
    """Return each route's (longitude, latitude) points along the streets, by route number.

    The result is empty if the instance has no map and no OSRM server, or the plan is a checkpoint
    (one saved while the search runs). It is also empty, after a warning, if the router fails.
    """
    sheet = sheet_of(report.instance)
    if not (sheet.osrm or sheet.map) or report.instance.latlon is None or report.is_checkpoint:
        return {}
    try:
        routes = tuple((route.type_index, tuple(route.nodes)) for route in report.routes)
        lines = _fetch_lines(weakref.ref(report.instance), routes)
        return {
            route.number: line for route, line in zip(report.routes, lines, strict=True) if line
        }
    except InstanceError as error:
        warn(f"the routes are drawn as straight lines: {error}")
        return {}


def base_map(report: PlanReport) -> dict[str, object] | None:
    """Return the JSON of the streets around a plan, or None if its instance has no map.

    It is also None for a checkpoint, and after a warning if the map can no longer be read.
    """
    road_map, latlon = sheet_of(report.instance).map, report.instance.latlon
    if road_map is None or latlon is None or report.is_checkpoint:
        return None
    try:
        return road_map.base_map(latlon)
    except InstanceError as error:
        warn(f"the page has no streets: {error}")
        return None


@lru_cache(maxsize=1)  # all output files of one plan share the requests
def _fetch_lines(
    reference: weakref.ref[Instance], routes: tuple[tuple[int, tuple[int, ...]], ...]
) -> list[list[tuple[float, float]]]:
    """Return the street points of routes, each of which is given as its vehicle type and nodes."""
    from filo2x.roads.protocols import Osrm  # noqa: PLC0415 (slow to import)

    instance = reference()
    assert instance is not None and instance.latlon is not None
    sheet, waypoints = sheet_of(instance), [instance.latlon[list(nodes)] for _, nodes in routes]
    if sheet.osrm or sheet.map is None:
        server = Osrm(sheet.osrm, "driving")
        return [server.geometry(latlon).points for latlon in waypoints]
    profiles = [instance.vehicles[type_index].profile for type_index, _ in routes]
    modes = [profile.mode if profile else None for profile in profiles]
    return list(map(sheet.map.street_line, modes, waypoints))
