"""This module writes a plan as GeoJSON."""

import datetime
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from filo2x.model.parsing.values import int_if_whole
from filo2x.output.fields import (
    Item,
    PlanField,
    route_fields,
    step_fields,
    step_rows,
    unserved_fields,
)
from filo2x.output.json_plan import strict_json
from filo2x.output.report import PlanReport
from filo2x.output.streets import street_lines


def as_geojson(report: PlanReport) -> Iterator[str]:
    """Yield the text of a GeoJSON collection: a line for each route, a point for each node.

    Unserved stops get points too. If the instance has an OSRM server, that is asked for the lines
    along the streets. The instance must have coordinates.
    """
    instance = report.instance
    if instance.latlon is not None:
        lat, lon = instance.latlon.T
        coords = np.column_stack([np.where(abs(lon) > 180, lon - np.sign(lon) * 360, lon), lat])
    else:
        assert instance.coords is not None
        coords = instance.coords
    ids, streets = instance.ids, street_lines(report)
    of_route, of_step = route_fields(report), step_fields(report)
    yield '{"type": "FeatureCollection", "features": [\n'
    depots = (_feature("Point", coords[d].tolist(), id=ids[d], depot=True) for d in instance.depots)
    yield ",\n".join(depots)
    for route in report.routes:
        points = coords[route.nodes].tolist()
        line = streets.get(route.number, points * 2 if len(points) == 1 else points)
        parts = [line] if instance.latlon is None else _cut_at_date_line(line)
        type_, shape = ("LineString", line) if len(parts) == 1 else ("MultiLineString", parts)
        yield ",\n" + _feature(type_, shape, **_properties(report, of_route, route))
        visits = (row for row in step_rows(report, route) if row.step.kind == "stop")
        for order, (stop, row) in enumerate(zip(route.stops, visits, strict=True), 1):
            demand = int_if_whole(report.model.stops.delivery[stop, 0])
            properties = _properties(report, of_step, row) | {"order": order, "demand": demand}
            yield ",\n" + _feature("Point", points[row.step.position], **properties)
    of_unserved = unserved_fields(report)
    for stop, reason in report.unserved().items():
        properties = _properties(report, of_unserved, stop)
        yield ",\n" + _feature("Point", coords[stop].tolist(), **properties, unserved=reason)
    yield "\n]}\n"


def _properties(report: PlanReport, fields: list[PlanField[Item]], item: Item) -> dict[str, object]:
    """Return the values of an item's fields by name, with ids for nodes and texts for datetimes.

    The item is a route, a step or an unserved stop, and `fields` are its columns. A time that is no
    datetime becomes a text like "08:30" if the input had such times.
    """
    properties = {}
    for field in fields:
        value = field.value(item)
        if field.type == "time":
            moment, text = report.moment(value), report.shown_time(value)
            value = moment.isoformat() if isinstance(moment, datetime.datetime) else text
        elif field.type == "node" and value is not None:
            value = report.model.order_id(value)
        properties[field.name] = int_if_whole(value) if isinstance(value, float) else value
    return properties


def _feature(geometry_type: str, coordinates: object, **properties: object) -> str:
    """Return the JSON text of one GeoJSON feature."""
    geometry = {"type": geometry_type, "coordinates": coordinates}
    return strict_json({"type": "Feature", "geometry": geometry, "properties": properties})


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
