"""This module reads the houses, the named roads and the towns of an extract.

It keeps nothing else. The locations of all nodes, which ways refer to, go to a file on disk.
"""

import math
from array import array
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import osmium

from filo2x.maps.addresses.geometry import PLACE_RADII, Place, Position, along, between, metres
from filo2x.maps.extract import Extract
from filo2x.model.context import current_call
from filo2x.model.parsing.values import Floats

Tags: TypeAlias = Mapping[str, str]
_ROAD_STEP = 100  # the usual distance between the points that stand for a road, in metres
_MAX_INTERPOLATED = 1000  # the most houses that one piece of an interpolation line stands for
_NAME_KEYS = "name", "alt_name", "official_name", "short_name", "loc_name"
_TOWN_KEYS = [f"addr:{key}" for key in ("city", "town", "village", "suburb", "hamlet", "district")]
_NO_STREETS = {"platform", "bus_stop", "proposed", "services", "rest_area", "corridor", "elevator"}
_SMALLEST_REGION = 6  # the `admin_level` of a county; larger levels are towns and their parts


@dataclass
class Boundary:
    """A `Boundary` is the outline of a town, of a part of one, or of a postcode's area."""

    names: list[str]
    postcode: str
    level: int  # its `admin_level`, which is 8 for most towns
    way_ids: Sequence[int]
    lines: list[Floats] = field(default_factory=list)  # the positions of each way that was found

    def is_closed(self) -> bool:
        """Return whether the extract has the whole outline."""
        ends = Counter(tuple(end) for line in self.lines for end in (line[0], line[-1]))
        return len(self.lines) == len(self.way_ids) and not any(n % 2 for n in ends.values())


class AddressReader:
    """An `AddressReader` collects an extract's points: its houses, and pieces of its roads."""

    def __init__(self) -> None:
        self.streets: dict[str, int] = {}  # the number of each street's name
        self.labels: dict[str, int] = {"": 0}  # the same for house numbers and names; 0 is a road
        # The same for what the tags say of a point's area: its postcode, and its towns' names.
        self.tagged: dict[tuple[str, ...], int] = {}
        self.numbers = array("i")  # for each point: street, label, area, and 1 if interpolated
        self.measures = array("d")  # for each point: latitude, longitude, and metres of road
        self.usual_names: dict[str, set[str]] = {}  # for a street's other name, like its Swedish
        self.places: list[Place] = []
        self.boundaries: list[Boundary] = []
        self.regions: set[str] = set()  # the names of counties, states and countries
        self._outlines: dict[int, list[Boundary]] = {}  # by the id of a way that is part of them
        self._inherited: dict[tuple[str, int], Tags] = {}  # what relations say of their members
        self._numbered: dict[int, Tags] = {}  # the ends of interpolation lines, by their ids

    def read(self, extract: Extract, folder: Path) -> None:
        """Read an extract. `folder` gets a file for as long as that takes."""
        call, nodes = current_call(), folder / "nodes"
        with extract.reading() as file:
            lines = osmium.filter.KeyFilter("addr:interpolation")
            lines.enable_for(osmium.osm.WAY)
            entities = osmium.osm.WAY | osmium.osm.RELATION
            item: Any
            for item in osmium.FileProcessor(file, entities).with_filter(lines):
                call.poll()
                if item.is_way():
                    self._numbered |= {node.ref: {} for node in item.nodes}
                else:
                    self._read_relation(item)
            keys = osmium.filter.KeyFilter("addr:housenumber", "addr:housename", "place")
            keys.enable_for(osmium.osm.NODE)
            items = osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY)
            items.with_locations(f"sparse_file_array,{nodes}")
            for item in items.with_filter(keys):
                call.poll()
                if item.is_way():
                    self._read_way(item)
                elif item.location.valid():
                    self._read_node(item)
        del items  # This closes the file.
        nodes.unlink()

    def _read_relation(self, relation: Any) -> None:
        """Note what a relation says of its members: their street, their address or their area."""
        tags = relation.tags
        if tags.get("type") in ("associatedStreet", "street"):
            shared = {tag.k: tag.v for tag in tags if tag.k in (*_TOWN_KEYS, "addr:postcode")}
            shared["addr:street"] = tags.get("name") or tags.get("addr:street", "")
            for member in relation.members:
                key = member.type, member.ref
                self._inherited[key] = {**shared, **self._inherited.get(key, {})}
        elif tags.get("type") in ("multipolygon", "boundary"):
            ways = [(m.ref, m.role) for m in relation.members if m.type == "w"]
            if "addr:housenumber" in tags or "addr:housename" in tags:
                for way in [way for way, role in ways if role != "inner"][:1]:
                    self._inherited["w", way] = {
                        **self._inherited.get(("w", way), {}),
                        **dict(tags),
                    }
            else:
                self._add_boundary(tags, list(dict.fromkeys(way for way, _ in ways)))

    def _add_boundary(self, tags: Tags, way_ids: Sequence[int]) -> None:
        """Note the outline that some ways make, if the tags are those of a town or a postcode."""
        kind, level = tags.get("boundary"), tags.get("admin_level", "")
        if kind == "postal_code":
            boundary = Boundary([], tags.get("postal_code", ""), 0, way_ids)
        elif kind == "administrative" and level.isdecimal() and "name" in tags:
            if int(level) <= _SMALLEST_REGION:
                self.regions.update(_names(dict(tags)))
                return
            boundary = Boundary(_names(dict(tags)), "", int(level), way_ids)
        elif tags.get("place") in PLACE_RADII and "name" in tags:
            is_town = tags["place"] in ("city", "town", "village")
            boundary = Boundary(_names(dict(tags)), "", 8 if is_town else 10, way_ids)
        else:
            return
        self.boundaries.append(boundary)
        for way in way_ids:
            self._outlines.setdefault(way, []).append(boundary)

    def _read_node(self, node: Any) -> None:
        """Add a node that is a house or a place."""
        tags = {**self._inherited.get(("n", node.id), {}), **dict(node.tags)}
        position = node.location.lat, node.location.lon
        if tags.get("place") in PLACE_RADII and "name" in tags:
            self.places.append(Place(_names(tags), tags["place"], position))
        if node.id in self._numbered:
            self._numbered[node.id] = tags
        self._add_house(tags, position)

    def _read_way(self, way: Any) -> None:
        """Add a way that is a building, a road, an interpolation line or a part of an outline."""
        tags, inherited = way.tags, self._inherited.get(("w", way.id))
        if ("place" in tags or "boundary" in tags) and len(way.nodes) > 3 and way.is_closed():
            self._add_boundary(tags, [way.id])
        is_road = "name" in tags and ("highway" in tags or tags.get("place") == "square")
        is_house = "addr:housenumber" in tags or "addr:housename" in tags or inherited
        if not (is_road or is_house or "addr:interpolation" in tags or way.id in self._outlines):
            return
        line = [(node.lat, node.lon) for node in way.nodes if node.location.valid()]
        if not line:
            return
        is_whole, tags = len(line) == len(way.nodes), {**(inherited or {}), **dict(tags)}
        for boundary in self._outlines.get(way.id, ()) if is_whole else ():
            boundary.lines.append(np.array(line))
        if is_road and tags.get("highway") not in _NO_STREETS:
            self._add_road(tags, line, is_whole)
        if "addr:interpolation" in tags and "addr:housenumber" not in tags:
            if is_whole:
                self._interpolate(tags, line, [node.ref for node in way.nodes])
        else:
            lats, lons = zip(*line, strict=True)
            self._add_house(tags, between((min(lats), min(lons)), (max(lats), max(lons)), 0.5))

    def _add_road(self, tags: Tags, line: list[Position], is_whole: bool) -> None:
        """Add points along a road, under each of its names. One that is cut off has no length."""
        length = sum(map(metres, line, line[1:]))
        count = 1 + 2 * round(length / 2 / _ROAD_STEP)  # odd, so that one is in the middle
        if len(line) > 2 and line[0] == line[-1]:  # A square is half as long as its outline.
            length /= 2
        names, area = _names(tags), (tags.get("postal_code", ""),)
        for name in names[1:]:
            self.usual_names.setdefault(name, set()).add(names[0])
        for position in along(line, [(n + 0.5) / count for n in range(count)]):
            self._add(names[0], "", area, position, length / count if is_whole else math.inf)
            for name in names[1:]:
                self._add(name, "", area, position)

    def _add_house(self, tags: Tags, position: Position, is_interpolated: bool = False) -> None:
        """Add a point for a house's number, and for each of its names, if it has a street."""
        street = tags.get("addr:substreet") or tags.get("addr:street") or tags.get("addr:place")
        if not street or not ("addr:housenumber" in tags or "addr:housename" in tags):
            return
        towns = (
            tags[key] for key in (*_TOWN_KEYS, "addr:place") if tags.get(key, street) != street
        )
        area = tags.get("addr:postcode", ""), *towns
        names = [tags.get(key, "") for key in ("addr:housename", "name")]
        labels = [tags.get("addr:housenumber"), *(name for name in names if name[:1].isalpha())]
        for label in filter(None, dict.fromkeys(labels)):
            self._add(street, label, area, position, is_interpolated=is_interpolated)
        for name in (name for key, name in tags.items() if key.startswith("addr:street:")):
            if name != street and len(name) > 4:
                self.usual_names.setdefault(name, set()).add(street)
                self._add(name, "", area, position)

    def _interpolate(self, tags: Tags, line: list[Position], node_ids: list[int]) -> None:
        """Add the houses that an interpolation line stands for, between its numbered nodes."""
        kind, nodes = tags["addr:interpolation"], [self._numbered.get(n, {}) for n in node_ids]
        step = int(kind) if kind.isdecimal() else {"odd": 2, "even": 2, "all": 1}.get(kind, 0)
        numbers = [node.get("addr:housenumber", "") for node in nodes]
        for first, last in pairwise(at for at, number in enumerate(numbers) if number.isdecimal()):
            start, end = int(numbers[first]), int(numbers[last])
            if step and abs(end - start) <= _MAX_INTERPOLATED * step:
                inner = range(start, end, step if start < end else -step)[1:]
                shares = [(number - start) / (end - start) for number in inner]
                shared = {k: v for k, v in nodes[first].items() if not k.endswith("name")}
                for number, at in zip(inner, along(line[first : last + 1], shares), strict=True):
                    self._add_house({**tags, **shared, "addr:housenumber": str(number)}, at, True)
        for node, position in zip(nodes, line, strict=True):
            if "addr:street" not in node:  # The line has the street for its ends.
                self._add_house({**tags, **node}, position)

    def _add(
        self,
        street: str,
        label: str,
        area: tuple[str, ...],
        position: Position,
        length: float = 0,
        is_interpolated: bool = False,
    ) -> None:
        """Add one point. `area` is its postcode, followed by the names of its towns."""
        self.numbers.append(self.streets.setdefault(street, len(self.streets)))
        self.numbers.append(self.labels.setdefault(label, len(self.labels)))
        self.numbers.append(self.tagged.setdefault(area, len(self.tagged)))
        self.numbers.append(is_interpolated)
        self.measures.extend((*position, length))


def _names(tags: Tags) -> list[str]:
    """Return the `name` in some tags, and then their other names, in any language."""
    names = [tags["name"]]
    for key, text in tags.items():
        kind, _, language = key.partition(":")
        if kind in _NAME_KEYS and (len(language) <= 3 or language in ("left", "right")):
            names += map(str.strip, text.split(";"))
    return list(dict.fromkeys(names))
