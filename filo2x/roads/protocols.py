"""The protocols of OSRM, Valhalla and openrouteservice."""

import re
from typing import Any
from urllib.parse import quote

import numpy as np

from filo2x.model.parsing.values import Floats
from filo2x.roads import polyline
from filo2x.roads.router import Line, Question, Router, Tile, lon_lat


class Osrm(Router):
    def table_question(self, sources: Floats, destinations: Floats) -> Question:
        count = len(sources)
        ranges = range(count), range(count, count + len(destinations))
        query = "sources={}&destinations={}".format(*(";".join(map(str, r)) for r in ranges))
        places = np.vstack([sources, destinations])
        return self._question("table", places, f"{query}&annotations=distance,duration")

    def tile(self, reply: Any) -> Tile:
        snaps = (
            [each.get("distance", 0) for each in reply["sources"]] if "sources" in reply else None
        )
        return Tile(reply["distances"], reply["durations"], snaps)

    def line_question(self, places: Floats) -> Question:
        query = "overview=full&geometries=geojson&continue_straight=false"
        return self._question("route", places, query)

    def piece(self, reply: Any) -> Line:
        route = reply["routes"][0]
        shape = route["geometry"]
        points = polyline.decode(shape) if isinstance(shape, str) else shape["coordinates"]
        return Line(points, [leg["distance"] for leg in route.get("legs", ())])

    def is_too_big(self, refusal: Any) -> bool:
        return bool(refusal.get("code") == "TooBig")

    def unmatched(self, refusal: Any) -> int | None:
        found = re.search(r"coordinate (\d+)", str(refusal.get("message")))
        return int(found[1]) if found and refusal.get("code") == "NoSegment" else None

    def _question(self, service: str, places: Floats, query: str) -> Question:
        listed = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in lon_lat(places))
        profile = quote(self.profile, safe="")
        return Question(f"{service}/v1/{profile}/{listed}?{query}&generate_hints=false")


class Valhalla(Router):
    most_line_places = 20

    def table_question(self, sources: Floats, destinations: Floats) -> Question:
        ends = {"sources": _locations(sources), "targets": _locations(destinations)}
        return Question("sources_to_targets", ends | self._costing())

    def tile(self, reply: Any) -> Tile:
        rows = reply["sources_to_targets"]
        metres, seconds = (
            [[cell[key] for cell in row] for row in rows] for key in ("distance", "time")
        )
        return Tile(1000 * np.array(metres, dtype=np.float64), seconds)

    def line_question(self, places: Floats) -> Question:
        body = {"locations": _locations(places), "directions_type": "none"}
        return Question("route", body | self._costing())

    def piece(self, reply: Any) -> Line:
        legs = reply["trip"]["legs"]
        points = [point for leg in legs for point in polyline.decode(leg["shape"], 6)]
        return Line(points, [1000 * leg["summary"]["length"] for leg in legs])

    def is_too_big(self, refusal: Any) -> bool:
        return bool(refusal.get("error_code") == 150)

    def _costing(self) -> dict[str, Any]:
        return {"costing": "auto" if self.profile == "car" else self.profile}


class OpenRouteService(Router):
    most_line_places = 50

    def table_question(self, sources: Floats, destinations: Floats) -> Question:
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
        snaps = [(each or {}).get("snapped_distance", 0) for each in reply.get("sources", ())]
        return Tile(reply["distances"], reply["durations"], snaps or None)

    def line_question(self, places: Floats) -> Question:
        return Question(self._path("directions"), {"coordinates": lon_lat(places)})

    def piece(self, reply: Any) -> Line:
        route = reply["routes"][0]
        legs = [each.get("distance", 0) for each in route.get("segments", ())]
        return Line(polyline.decode(route["geometry"]), legs)

    def is_too_big(self, refusal: Any) -> bool:
        return isinstance(error := refusal.get("error"), dict) and error.get("code") == 6004

    def unmatched(self, refusal: Any) -> int | None:
        found = re.search(r"specified coordinate (\d+)", str(refusal.get("error")))
        return int(found[1]) if found else None

    def _path(self, service: str) -> str:
        return (
            f"{service}/{quote('driving-car' if self.profile == 'car' else self.profile, safe='')}"
        )


ROUTERS: dict[str, type[Router]] = {"osrm": Osrm, "ors": OpenRouteService, "valhalla": Valhalla}


def _locations(places: Floats) -> list[dict[str, float]]:
    return [{"lon": lon, "lat": lat} for lon, lat in lon_lat(places)]
