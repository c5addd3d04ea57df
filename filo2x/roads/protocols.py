"""This module implements the protocols of OSRM, Valhalla and openrouteservice."""

import re
from typing import Any
from urllib.parse import quote

import numpy as np
import polyline

from filo2x.model.parsing.values import Floats
from filo2x.roads.router import Line, Question, Router, Tile, lon_lat


class Osrm(Router):
    """This router queries a server that speaks the protocol of OSRM."""

    def table_question(self, sources: Floats, destinations: Floats) -> Question:
        """Return the `table` request from each source to each destination."""
        count = len(sources)
        ranges = range(count), range(count, count + len(destinations))
        query = "sources={}&destinations={}".format(*(";".join(map(str, r)) for r in ranges))
        latlon = np.vstack([sources, destinations])
        return self._request("table", latlon, f"{query}&annotations=distance,duration")

    def tile(self, reply: Any) -> Tile:
        """Return the metres and seconds in the reply to a `table` request."""
        snaps = [source.get("distance", 0) for source in reply.get("sources", ())]
        return Tile(reply["distances"], reply["durations"], snaps or None)

    def line_question(self, waypoints: Floats) -> Question:
        """Return the `route` request for the streets through the waypoints."""
        query = "overview=full&geometries=geojson&continue_straight=false"
        return self._request("route", waypoints, query)

    def piece(self, reply: Any) -> Line:
        """Return the street points and leg lengths in the reply to a `route` request."""
        route = reply["routes"][0]
        line = route["geometry"]
        points = line["coordinates"] if isinstance(line, dict) else _decode(line)
        return Line(points, [leg["distance"] for leg in route.get("legs", ())])

    def is_too_big(self, reply: Any) -> bool:
        """Return whether an error reply has the code TooBig."""
        return bool(reply.get("code") == "TooBig")

    def unmatched(self, reply: Any) -> int | None:
        """Return the index of the location that an error reply finds no road near, or None."""
        match = re.search(r"coordinate (\d+)", str(reply.get("message")))
        return int(match[1]) if match and reply.get("code") == "NoSegment" else None

    def _request(self, service: str, latlon: Floats, query: str) -> Question:
        """Return the GET request to a service, such as "table", with locations and a query."""
        coordinates = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in lon_lat(latlon))
        profile = quote(self.profile, safe="")
        return Question(f"{service}/v1/{profile}/{coordinates}?{query}&generate_hints=false")


class Valhalla(Router):
    """This router queries a server that speaks the protocol of Valhalla."""

    most_line_places = 20

    def table_question(self, sources: Floats, destinations: Floats) -> Question:
        """Return the `sources_to_targets` request from each source to each destination."""
        ends = {"sources": _locations(sources), "targets": _locations(destinations)}
        return Question("sources_to_targets", ends | self._costing())

    def tile(self, reply: Any) -> Tile:
        """Return the metres and seconds in the reply to a `sources_to_targets` request."""
        rows = reply["sources_to_targets"]
        metres, seconds = (
            [[cell[key] for cell in row] for row in rows] for key in ("distance", "time")
        )
        return Tile(1000 * np.array(metres, dtype=np.float64), seconds)

    def line_question(self, waypoints: Floats) -> Question:
        """Return the `route` request for the streets through the waypoints."""
        body = {"locations": _locations(waypoints), "directions_type": "none"}
        return Question("route", body | self._costing())

    def piece(self, reply: Any) -> Line:
        """Return the street points and leg lengths in the reply to a `route` request."""
        legs = reply["trip"]["legs"]
        points = [point for leg in legs for point in _decode(leg["shape"], 6)]
        return Line(points, [1000 * leg["summary"]["length"] for leg in legs])

    def is_too_big(self, reply: Any) -> bool:
        """Return whether an error reply has the code 150, for too many locations."""
        return bool(reply.get("error_code") == 150)

    def _costing(self) -> dict[str, Any]:
        """Return the part of a request's body that names the profile. A car is "auto" there."""
        return {"costing": "auto" if self.profile == "car" else self.profile}


class OpenRouteService(Router):
    """This router queries a server that speaks the protocol of openrouteservice."""

    most_line_places = 50

    def table_question(self, sources: Floats, destinations: Floats) -> Question:
        """Return the `matrix` request from each source to each destination."""
        count = len(sources)
        return Question(
            self._path("matrix"),
            {
                "locations": lon_lat(np.vstack([sources, destinations])),
                "sources": list(range(count)),
                "destinations": list(range(count, count + len(destinations))),
                "metrics": ["distance", "duration"],
            },
        )

    def tile(self, reply: Any) -> Tile:
        """Return the metres and seconds in the reply to a `matrix` request."""
        snaps = [(source or {}).get("snapped_distance", 0) for source in reply.get("sources", ())]
        return Tile(reply["distances"], reply["durations"], snaps or None)

    def line_question(self, waypoints: Floats) -> Question:
        """Return the `directions` request for the streets through the waypoints."""
        return Question(self._path("directions"), {"coordinates": lon_lat(waypoints)})

    def piece(self, reply: Any) -> Line:
        """Return the street points and leg lengths in the reply to a `directions` request."""
        route = reply["routes"][0]
        legs = [leg.get("distance", 0) for leg in route.get("segments", ())]
        return Line(_decode(route["geometry"]), legs)

    def is_too_big(self, reply: Any) -> bool:
        """Return whether an error reply has the code 6004, for a request over its limits."""
        return isinstance(error := reply.get("error"), dict) and error.get("code") == 6004

    def unmatched(self, reply: Any) -> int | None:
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
    """Return the (longitude, latitude) points of an encoded polyline."""
    return polyline.decode(line, decimals, geojson=True)
