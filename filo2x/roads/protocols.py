"""This module implements the protocols of OSRM, Valhalla and openrouteservice."""

import re
from typing import Any
from urllib.parse import quote

import numpy as np
import polyline

from filo2x.model.parsing.values import Floats
from filo2x.roads.router import (
    MatrixTile,
    RouteGeometry,
    Router,
    RoutingRequest,
    lon_lat,
    metres_between,
)

# Valhalla's name for the profiles that VROOM and openrouteservice call otherwise.
_COSTINGS = {
    "car": "auto",
    "driving-car": "auto",
    "driving-hgv": "truck",
    "bike": "bicycle",
    "cycling-regular": "bicycle",
    "foot": "pedestrian",
    "foot-walking": "pedestrian",
}


class Osrm(Router):
    """This router queries a server that speaks the protocol of OSRM."""

    too_large_codes = ("TooBig",)

    def matrix_request(self, sources: Floats, destinations: Floats) -> RoutingRequest:
        """Return the `table` request from each source to each destination."""
        count = len(sources)
        ranges = range(count), range(count, count + len(destinations))
        query = "sources={}&destinations={}".format(*(";".join(map(str, r)) for r in ranges))
        latlon = np.vstack([sources, destinations])
        return self._request("table", latlon, f"{query}&annotations=distance,duration")

    def parse_matrix(self, reply: Any, sources: Floats) -> MatrixTile:
        """Return the metres and seconds in the reply to a `table` request."""
        snaps = [source.get("distance", 0) for source in reply.get("sources", ())]
        return MatrixTile(reply["distances"], reply["durations"], snaps or None)

    def route_request(self, waypoints: Floats) -> RoutingRequest:
        """Return the `route` request for the streets through the waypoints."""
        query = "overview=full&geometries=geojson&continue_straight=false"
        return self._request("route", waypoints, query)

    def parse_route(self, reply: Any, waypoints: Floats) -> RouteGeometry:
        """Return the street points and leg lengths in the reply to a `route` request."""
        route = reply["routes"][0]
        line = route["geometry"]
        points = line["coordinates"] if isinstance(line, dict) else _decode(line)
        snaps = [waypoint.get("distance", 0) for waypoint in reply.get("waypoints", ())]
        return RouteGeometry(points, [leg["distance"] for leg in route.get("legs", ())], snaps)

    def unmatched_index(self, message: str, num_sources: int) -> int | None:
        """Return the index of the location that an error's message finds no road near, or None."""
        match = re.search(r"for coordinate (\d+)", message)
        return int(match[1]) if match else None

    def _request(self, service: str, latlon: Floats, query: str) -> RoutingRequest:
        """Return the GET request to a service, such as "table", with locations and a query."""
        coordinates = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in lon_lat(latlon))
        # OSRM takes only letters and digits here.
        profile = re.sub("[^A-Za-z0-9]", "", self.profile.replace("driving-car", "car")) or "car"
        return RoutingRequest(f"{service}/v1/{profile}/{coordinates}?{query}&generate_hints=false")


class Valhalla(Router):
    """This router queries a server that speaks the protocol of Valhalla."""

    max_waypoints = 20
    too_large_codes = (150,)
    too_long_codes = (154,)
    off_map_codes = (154, 170, 171)  # too far apart; in unconnected regions; no road near

    def matrix_request(self, sources: Floats, destinations: Floats) -> RoutingRequest:
        """Return the `sources_to_targets` request from each source to each destination."""
        ends = {"sources": _locations(sources), "targets": _locations(destinations)}
        return RoutingRequest("sources_to_targets", ends | self._costing())

    def parse_matrix(self, reply: Any, sources: Floats) -> MatrixTile:
        """Return the metres and seconds in the reply to a `sources_to_targets` request."""
        rows = reply["sources_to_targets"]
        kilometres = [[cell["distance"] for cell in row] for row in rows]
        seconds = [[cell["time"] for cell in row] for row in rows]
        snapped = [(point["lat"], point["lon"]) for point in np.ravel(reply.get("sources", ()))]
        snaps = metres_between(sources, np.array(snapped)) if snapped else None
        return MatrixTile(1000 * np.array(kilometres, dtype=np.float64), seconds, snaps)

    def route_request(self, waypoints: Floats) -> RoutingRequest:
        """Return the `route` request for the streets through the waypoints."""
        body = {"locations": _locations(waypoints), "directions_type": "none"}
        return RoutingRequest("route", body | self._costing())

    def parse_route(self, reply: Any, waypoints: Floats) -> RouteGeometry:
        """Return the street points and leg lengths in the reply to a `route` request."""
        legs = reply["trip"]["legs"]
        lines = [_decode(leg["shape"], 6) for leg in legs]
        snapped = np.array([lines[0][0], *(line[-1] for line in lines)])[:, ::-1]
        return RouteGeometry(
            [point for line in lines for point in line],
            [1000 * leg["summary"]["length"] for leg in legs],
            metres_between(waypoints, snapped).tolist() if len(snapped) == len(waypoints) else (),
        )

    def _costing(self) -> dict[str, Any]:
        """Return the part of a request's body that names the profile."""
        return {"costing": _COSTINGS.get(self.profile, self.profile)}


class OpenRouteService(Router):
    """This router queries a server that speaks the protocol of openrouteservice."""

    max_waypoints = 50
    too_large_codes = (6004,)
    too_long_codes = (2004,)

    def matrix_request(self, sources: Floats, destinations: Floats) -> RoutingRequest:
        """Return the `matrix` request from each source to each destination."""
        locations = lon_lat(np.vstack([sources, destinations]))
        indices, count = list(range(len(locations))), len(sources)
        body = {"locations": locations, "sources": indices[:count], "destinations": indices[count:]}
        return RoutingRequest(self._path("matrix"), body | {"metrics": ["distance", "duration"]})

    def parse_matrix(self, reply: Any, sources: Floats) -> MatrixTile:
        """Return the metres and seconds in the reply to a `matrix` request."""
        snaps = [(source or {}).get("snapped_distance", 0) for source in reply.get("sources", ())]
        return MatrixTile(reply["distances"], reply["durations"], snaps or None)

    def route_request(self, waypoints: Floats) -> RoutingRequest:
        """Return the `directions` request for the streets through the waypoints."""
        return RoutingRequest(self._path("directions"), {"coordinates": lon_lat(waypoints)})

    def parse_route(self, reply: Any, waypoints: Floats) -> RouteGeometry:
        """Return the street points and leg lengths in the reply to a `directions` request."""
        route = reply["routes"][0]
        legs = [leg.get("distance", 0) for leg in route.get("segments", ())]
        return RouteGeometry(_decode(route["geometry"]), legs)

    def unmatched_index(self, message: str, num_sources: int) -> int | None:
        """Return the index of the location that an error's message finds no road near, or None."""
        pattern = r"(specified coordinate|Point|Source point\(s\)|Destination point\(s\)) \[?(\d+)"
        if not (match := re.search(pattern, message)):
            return None
        return int(match[2]) + (num_sources if match[1].startswith("Destination") else 0)

    def _path(self, service: str) -> str:
        """Return the URL path of a service, such as "matrix", for this profile."""
        profile = "driving-car" if self.profile == "car" else self.profile
        return f"{service}/{quote(profile, safe='')}"


ROUTERS: dict[str, type[Router]] = {"osrm": Osrm, "ors": OpenRouteService, "valhalla": Valhalla}


def _locations(latlon: Floats) -> list[dict[str, float]]:
    """Return rows of latitude and longitude as Valhalla's location objects."""
    return [{"lon": lon, "lat": lat} for lon, lat in lon_lat(latlon)]


def _decode(line: str, decimals: int = 5) -> list[tuple[float, float]]:
    """Return the (longitude, latitude) points of a polyline encoded with `decimals` places."""
    return polyline.decode(line, decimals, geojson=True)
