"""This module writes a plan as GeoJSON."""

import json
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from filo2x.model.instance import vehicle_names
from filo2x.model.parsing.values import int_if_whole
from filo2x.output.report import TIME_COLUMNS, PlanReport
from filo2x.output.streets import street_lines


def as_geojson(report: PlanReport) -> Iterator[str]:
    """Yield the text of a GeoJSON collection: a line for each route, a point for each node."""
    instance = report.instance
    if instance.latlon is not None:
        lat, lon = instance.latlon.T
        coords = np.column_stack([np.where(abs(lon) > 180, lon - np.sign(lon) * 360, lon), lat])
    else:
        assert instance.coords is not None
        coords = instance.coords
    ids, names, streets = instance.ids, vehicle_names(instance), street_lines(report)
    yield '{"type": "FeatureCollection", "features": [\n'
    depots = (_feature("Point", coords[d].tolist(), id=ids[d], depot=True) for d in instance.depots)
    yield ",\n".join(depots)
    for route in report.routes:
        points = coords[route.nodes].tolist()
        line = streets.get(route.number, points * 2 if len(points) == 1 else points)
        parts = [line] if instance.latlon is None else _cut_at_date_line(line)
        type_, shape = ("LineString", line) if len(parts) == 1 else ("MultiLineString", parts)
        totals: dict[str, object] = {
            "load": int_if_whole(route.delivered[-1, 0]),
            "distance": int_if_whole(route.distance),
        }
        totals |= {"vehicle": names[route.type_index]} if report.has_fleet else {}
        yield ",\n" + _feature(type_, shape, route=route.number, **totals)
        visits = (step for step in report.steps(route) if step.kind == "stop")
        for order, (stop, step) in enumerate(zip(route.stops, visits, strict=True), 1):
            yield ",\n" + _feature(
                "Point",
                points[step.position],
                id=ids[stop],
                route=route.number,
                order=order,
                demand=int_if_whole(report.model.stops.delivery[stop, 0]),
                **dict(zip(TIME_COLUMNS, report.times(step), strict=False)),
            )
    for stop, reason in report.unserved().items():
        yield ",\n" + _feature("Point", coords[stop].tolist(), id=ids[stop], unserved=reason)
    yield "\n]}\n"


def _feature(geometry_type: str, coordinates: object, **properties: object) -> str:
    """Return the JSON text of one GeoJSON feature."""
    geometry = {"type": geometry_type, "coordinates": coordinates}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})


def _cut_at_date_line(line: list[list[float]]) -> list[list[list[float]]]:
    """Return a line of [longitude, latitude] points as parts that do not cross longitude 180.

    RFC 7946 asks for this, so that a map does not draw the line round the world.
    """
    parts = [[line[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(line):
        if abs(next_lon - lon) > 180:
            edge = 180.0 if lon > 0 else -180.0
            fraction = (edge - lon) / (next_lon + 2 * edge - lon or 1.0)
            crossing_lat = lat + fraction * (next_lat - lat)
            parts[-1].append([edge, crossing_lat])
            parts.append([[-edge, crossing_lat]])
        parts[-1].append([next_lon, next_lat])
    return parts
