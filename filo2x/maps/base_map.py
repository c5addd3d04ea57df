"""This module takes the streets, water and woods around a plan from a map, for its page to draw.

A *shape* is a line, or a ring of an area. Coordinates are whole numbers of 0.00001 degrees.
"""

import json
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium
from scipy.spatial import KDTree

from filo2x.maps.extract import Extract
from filo2x.model.context import current_call
from filo2x.model.parsing.values import Floats, Ints

MAX_POINTS = 60_000  # the most points on a page, which take about half a megabyte
_SHAPE_POINTS = 5  # a shape's name and brackets count as this many points
_UNITS = 100_000  # in a degree; one is about a metre
_MIN_MARGIN = 2000  # the map reaches at least this many units beyond the stops


class Layer(NamedTuple):
    """A `Layer` is one kind of shape. basemap.js has a style for each."""

    name: str
    reach: float  # if not all shapes fit, how far from the stops its own are kept; streets have 1
    tags: str  # the tags of its ways or areas
    is_area: bool = False


_LAYERS = (
    Layer("green", 1, "landuse=forest natural=wood leisure=park landuse=cemetery", is_area=True),
    Layer("water", 5, "natural=water landuse=reservoir waterway=riverbank", is_area=True),
    Layer("stream", 1, "waterway=stream"),
    Layer("river", 20, "waterway=river waterway=canal natural=coastline"),
    Layer("rail", 2, "railway=rail"),
    Layer("path", 0.2, "highway=footway highway=cycleway highway=path highway=track"),
    Layer("service", 0.4, "highway=service highway=pedestrian"),
    Layer("street", 1, "highway=residential highway=unclassified highway=living_street"),
    Layer("road", 5, "highway=tertiary highway=secondary"),
    Layer("main", 20, "highway=primary highway=trunk highway=motorway"),
)
# The columns of the cached table of shapes.
_LAYER, _NAME, _START, _COUNT, _WEST, _SOUTH, _EAST, _NORTH = range(8)


def base_map(extract: Extract, latlon: Floats) -> dict[str, object]:
    """Return the JSON for basemap.js: the shapes around some places, with at most `MAX_POINTS`.

    A layer has a list for each name: the name, and then each shape as a flat list of x and y, in
    which all points but the first are offsets from the one before. A hole in an area is a ring that
    winds the other way.
    """
    folder = extract.cached("shapes-1", lambda f: _build(extract, f), "reading the map's streets")
    shapes, points = (np.load(folder / f"{n}.npy", mmap_mode="r") for n in ("shapes", "points"))
    names = json.loads((folder / "names.json").read_bytes())
    stops = np.column_stack([(latlon[:, 1] + 180) % 360 - 180, latlon[:, 0]]) * _UNITS
    aspect = np.array([max(0.1, np.cos(np.radians(latlon[:, 0].mean()))), 1])  # to square units
    span = (np.ptp(stops, axis=0) * aspect).max()
    margin = max(_MIN_MARGIN, 0.7 * span) / aspect
    low, high = stops.min(axis=0) - margin, stops.max(axis=0) + margin
    is_near = ((shapes[:, _EAST:] >= low) & (shapes[:, _WEST:_EAST] <= high)).all(axis=1)
    features: dict[tuple[int, int], list[object]] = {}
    room = MAX_POINTS
    for layer, name, start, count in _by_importance(shapes[is_near], stops, aspect).tolist():
        line = points[start : start + count]
        if _LAYERS[layer].is_area:  # A large lake is cut off at the edge.
            line = line.clip(low, high).astype(np.int64)
        line = _thinned(line, max(3, span / 3000))
        if (room := room - len(line) - _SHAPE_POINTS) < 0:
            break
        offsets = np.diff(line, axis=0, prepend=0).ravel().tolist()
        features.setdefault((layer, name), [names[name]]).append(offsets)
    layers: dict[str, list[object]] = {layer.name: [] for layer in _LAYERS}
    for (layer, _), feature in features.items():
        layers[_LAYERS[layer].name].append(feature)
    return {"layers": layers}


def _by_importance(shapes: Ints, stops: Floats, aspect: Floats) -> Ints:
    """Return the layer, name, start and count of shapes, those that matter most to a plan first."""
    low, high = shapes[:, _WEST:_EAST] * aspect, shapes[:, _EAST:] * aspect
    distances = KDTree(stops * aspect).query((low + high) / 2)[0] - np.hypot(*(high - low).T) / 2
    reaches = np.array([layer.reach for layer in _LAYERS])[shapes[:, _LAYER]]
    order = np.argsort((distances.clip(min=0) + 100) / reaches, kind="stable")
    return shapes[order[: MAX_POINTS // _SHAPE_POINTS], :_WEST]


def _thinned(line: Ints, cell_size: float) -> Ints:
    """Return a line's ends, and each point that is not in the same grid cell as the one before."""
    is_kept = np.ones(len(line), dtype=bool)
    is_kept[1:-1] = np.diff(line[:-1] // cell_size, axis=0).any(axis=1)
    return np.asarray(line[is_kept])


def _build(extract: Extract, folder: Path) -> None:
    """Write all shapes of a map to a folder: a table of them, their points, and their names."""
    shapes, points, name_indexes = array("i"), array("i"), dict[str, int]()
    for layer, name, lines in _features(extract):
        index = name_indexes.setdefault(name, len(name_indexes))
        for line in lines:
            located = [(node.x // 100, node.y // 100) for node in line if node.location.valid()]
            if len(located) > 1:
                xs, ys = zip(*located, strict=True)
                box = min(xs), min(ys), max(xs), max(ys)
                shapes.extend((layer, index, len(points) // 2, len(located), *box))
                points.extend(number for point in located for number in point)
    np.save(folder / "shapes.npy", np.asarray(shapes).reshape(-1, 8))
    np.save(folder / "points.npy", np.asarray(points).reshape(-1, 2))
    (folder / "names.json").write_text(json.dumps(list(name_indexes)))


def _features(extract: Extract) -> Iterator[tuple[int, str, list[Any]]]:
    """Yield the layer, the name and the lists of nodes of each way and area that is drawn."""
    layers = {
        (layer.is_area, key, value + link): index
        for index, layer in enumerate(_LAYERS)
        for key, value in (tag.split("=") for tag in layer.tags.split())
        for link in ("", "_link")  # A slip road is drawn like its road.
    }
    wanted = osmium.filter.TagFilter(*((key, value) for _, key, value in layers))
    keys, call = {key for _, key, _ in layers}, current_call()
    with extract.reading() as file:
        for item in osmium.FileProcessor(file).with_areas(wanted).with_filter(wanted):
            call.poll()
            tags, is_area = item.tags, isinstance(item, osmium.osm.Area)
            found = [layers[tag] for k in keys if (tag := (is_area, k, tags.get(k, ""))) in layers]
            if not found or ("tunnel" in tags and "highway" not in tags):
                continue
            if isinstance(item, osmium.osm.Area):
                rings = [[outer, *item.inner_rings(outer)] for outer in item.outer_rings()]
                yield max(found), "", [ring for group in rings for ring in group]
            elif isinstance(item, osmium.osm.Way):
                yield max(found), (tags.get("name") or tags.get("ref") or "")[:40], [item.nodes]
