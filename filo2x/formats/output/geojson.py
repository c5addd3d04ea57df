"""A plan as GeoJSON: a line for each route, and a point for the depot and each stop."""

import json
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from filo2x.formats.output.plan import Plan
from filo2x.model.values import plain


def as_geojson(plan: Plan) -> Iterator[str]:
    instance = plan.instance
    if instance.latlon is not None:
        lat, lon = instance.latlon.T
        places = np.column_stack([np.where(abs(lon) > 180, lon - np.sign(lon) * 360, lon), lat])
    else:
        assert instance.coords is not None
        places = instance.coords
    depot = instance.depot
    yield '{"type": "FeatureCollection", "features": [\n'
    yield _feature("Point", places[depot].tolist(), id=instance.ids[depot], depot=True)
    for trip in plan.trips():
        line = places[[depot, *trip.stops, depot]].tolist()
        parts = [line] if instance.latlon is None else _cut_at_date_line(line)
        kind, shape = ("LineString", line) if len(parts) == 1 else ("MultiLineString", parts)
        totals = {"load": plain(trip.loads[-1]), "distance": plain(trip.distances[-1])}
        yield ",\n" + _feature(kind, shape, route=trip.number, **totals)
        for order, stop in enumerate(trip.stops, 1):
            yield ",\n" + _feature(
                "Point",
                line[order],
                id=instance.ids[stop],
                route=trip.number,
                order=order,
                demand=plain(instance.demands[stop]),
            )
    yield "\n]}\n"


def _feature(kind: str, coordinates: object, **properties: object) -> str:
    geometry = {"type": kind, "coordinates": coordinates}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})


def _cut_at_date_line(line: list[list[float]]) -> list[list[list[float]]]:
    """Cut the line as RFC 7946 asks, so that a map does not draw it round the world."""
    parts = [[line[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(line):
        if abs(next_lon - lon) > 180:
            edge = 180.0 if lon > 0 else -180.0
            share = (edge - lon) / (next_lon + 2 * edge - lon or 1.0)
            crossing = lat + share * (next_lat - lat)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    return parts
