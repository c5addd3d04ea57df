"""This module implements the protocols of OSRM, Valhalla and openrouteservice."""

import re
from typing import Any
from urllib.parse import quote

import numpy as np
import polyline

from filo2x.model.parsing.values import Floats
from filo2x.roads.router import MatrixTile, RouteGeometry, Router, RoutingRequest, lon_lat


class Osrm(Router):
    """This router queries a server that speaks the protocol of OSRM."""

    def matrix_request(self, sources: Floats, destinations: Floats) -> RoutingRequest:
        """Return the `table` request from each source to each destination."""
        count = len(sources)
        ranges = range(count), range(count, count + len(destinations))
        query = "sources={}&destinations={}".format(*(";".join(map(str, r)) for r in ranges))
        latlon = np.vstack([sources, destinations])
        return self._request("table", latlon, f"{query}&annotations=distance,duration")

    def parse_matrix(self, reply: Any) -> MatrixTile:
        """Return the metres and seconds in the reply to a `table` request."""
        snaps = [source.get("distance", 0) for source in reply.get("sources", ())]
        return MatrixTile(reply["distances"], reply["durations"], snaps or None)

    def route_request(self, waypoints: Floats) -> RoutingRequest:
        """Return the `route` request for the streets through the waypoints."""
        query = "overview=full&geometries=geojson&continue_straight=false"
        return self._request("route", waypoints, query)

    def parse_route(self, reply: Any) -> RouteGeometry:
        """Return the street points and leg lengths in the reply to a `route` request."""
        route = reply["routes"][0]
        line = route["geometry"]
        points = line["coordinates"] if isinstance(line, dict) else _decode(line)
        return RouteGeometry(points, [leg["distance"] for leg in route.get("legs", ())])

    def is_too_large(self, reply: Any) -> bool:
        """Return whether an error reply has the code TooBig."""
        return bool(reply.get("code") == "TooBig")

    def unmatched_index(self, reply: Any) -> int | None:
        """Return the index of the location that an error reply finds no road near, or None."""
        match = re.search(r"coordinate (\d+)", str(reply.get("message")))
        return int(match[1]) if match and reply.get("code") == "NoSegment" else None

    def _request(self, service: str, latlon: Floats, query: str) -> RoutingRequest:
        """Return the GET request to a service, such as "table", with locations and a query."""
        coordinates = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in lon_lat(latlon))
        profile = quote(self.profile, safe="")
        return RoutingRequest(f"{service}/v1/{profile}/{coordinates}?{query}&generate_hints=false")


class Valhalla(Router):
    """This router queries a server that speaks the protocol of Valhalla."""

    max_waypoints = 20

    def matrix_request(self, sources: Floats, destinations: Floats) -> RoutingRequest:
        """Return the `sources_to_targets` request from each source to each destination."""
        ends = {"sources": _locations(sources), "targets": _locations(destinations)}
        return RoutingRequest("sources_to_targets", ends | self._costing())

    def parse_matrix(self, reply: Any) -> MatrixTile:
        """Return the metres and seconds in the reply to a `sources_to_targets` request."""
        rows = reply["sources_to_targets"]
        kilometres = [[cell["distance"] for cell in row] for row in rows]
        seconds = [[cell["time"] for cell in row] for row in rows]
        return MatrixTile(1000 * np.array(kilometres, dtype=np.float64), seconds)

    def route_request(self, waypoints: Floats) -> RoutingRequest:
        """Return the `route` request for the streets through the waypoints."""
        body = {"locations": _locations(waypoints), "directions_type": "none"}
        return RoutingRequest("route", body | self._costing())

    def parse_route(self, reply: Any) -> RouteGeometry:
        """Return the street points and leg lengths in the reply to a `route` request."""
        legs = reply["trip"]["legs"]
        points = [point for leg in legs for point in _decode(leg["shape"], 6)]
        return RouteGeometry(points, [1000 * leg["summary"]["length"] for leg in legs])

    def is_too_large(self, reply: Any) -> bool:
        """Return whether an error reply has the code 150, for too many locations."""
        return bool(reply.get("error_code") == 150)

    def _costing(self) -> dict[str, Any]:
        """Return the part of a request's body that names the profile. A car is "auto" there."""
        return {"costing": "auto" if self.profile == "car" else self.profile}


class OpenRouteService(Router):
    """This router queries a server that speaks the protocol of openrouteservice."""

    max_waypoints = 50

    def matrix_request(self, sources: Floats, destinations: Floats) -> RoutingRequest:
        """Return the `matrix` request from each source to each destination."""
        locations = lon_lat(np.vstack([sources, destinations]))
        indices, count = list(range(len(locations))), len(sources)
        body = {"locations": locations, "sources": indices[:count], "destinations": indices[count:]}
        return RoutingRequest(self._path("matrix"), body | {"metrics": ["distance", "duration"]})

    def parse_matrix(self, reply: Any) -> MatrixTile:
        """Return the metres and seconds in the reply to a `matrix` request."""
        snaps = [(source or {}).get("snapped_distance", 0) for source in reply.get("sources", ())]
        return MatrixTile(reply["distances"], reply["durations"], snaps or None)

    def route_request(self, waypoints: Floats) -> RoutingRequest:
        """Return the `directions` request for the streets through the waypoints."""
        return RoutingRequest(self._path("directions"), {"coordinates": lon_lat(waypoints)})

    def parse_route(self, reply: Any) -> RouteGeometry:
        """Return the street points and leg lengths in the reply to a `directions` request."""
        route = reply["routes"][0]
        legs = [leg.get("distance", 0) for leg in route.get("segments", ())]
        return RouteGeometry(_decode(route["geometry"]), legs)

    def is_too_large(self, reply: Any) -> bool:
        """Return whether an error reply has the code 6004, for a request over its limits."""
        return isinstance(error := reply.get("error"), dict) and error.get("code") == 6004

    def unmatched_index(self, reply: Any) -> int | None:
        """Return the index of the location that an error reply finds no road near, or None."""
        match = re.search(r"specified coordinate (\d+)", str(reply.get("error")))
        return int(match[1]) if match else None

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
