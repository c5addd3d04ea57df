"""This module holds what a map has for finding addresses, and keeps it in the map's cache.

The files are JSON and plain arrays, so loading them runs no code. They hold the names as the map
has them, so they stay valid when a language gains a word.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from filo2x.maps.addresses.geometry import Area, Place, Position
from filo2x.maps.extract import Extract

_POINT = np.dtype("i4,i4,?,f8,f8,f4")  # label, area, is_interpolated, latitude, longitude, length


class Point(NamedTuple):
    """A `Point` is a house, or a piece of a road."""

    street: str
    label: str  # the house's number or name; "" for a road
    area: int  # an index of `AddressIndex.areas`
    is_interpolated: bool
    position: Position
    length: float  # the metres of road that it stands for


class AddressIndex:
    """An `AddressIndex` has a map's points by street. They stay on disk until they are needed."""

    def __init__(self, extract: Extract) -> None:
        """Load the index of an extract from the cache, after building it if it is not there."""
        folder = extract.cached(
            "addresses-1", lambda folder: _build(extract, folder), "reading the map's addresses"
        )
        names = json.loads((folder / "names.json").read_bytes())
        self._points = np.load(folder / "points.npy", mmap_mode="r")
        self._labels: list[str] = names["labels"]
        self.streets: dict[str, list[int]] = names["streets"]  # the start and end of the points
        self.usual_names: dict[str, list[str]] = names["usual_names"]  # by a street's other name
        self.town_names: list[list[str]] = names["town_names"]  # each town's, the usual one first
        self.outlined: list[str] = names["outlined"]  # the towns whose whole outline is on the map
        self.regions: list[str] = names["regions"]  # the names of counties, states and countries
        self.areas = [Area(tuple(a), tuple(b), *rest) for a, b, *rest in names["areas"]]
        # Each town that is mapped as a point, with the index of the area around that point.
        self.places = [(Place(n, kind, tuple(at)), area) for n, kind, at, area in names["places"]]

    def points_of(self, street: str) -> list[Point]:
        """Return the points that have a street's name, as the map spells it."""
        rows = self._points[slice(*self.streets.get(street, (0, 0)))].tolist()
        return [
            Point(street, self._labels[label], area, is_interpolated, (lat, lon), length)
            for label, area, is_interpolated, lat, lon, length in rows
        ]


def _build(extract: Extract, folder: Path) -> None:
    """Read an extract, and write its index into a folder."""
    from filo2x.maps.addresses.areas import find_areas  # noqa: PLC0415 (slow to import)
    from filo2x.maps.addresses.reading import AddressReader  # noqa: PLC0415 (slow to import)

    reader = AddressReader()
    reader.read(extract, folder)
    streets, labels, tags, are_interpolated = np.asarray(reader.numbers).reshape(-1, 4).T
    lats, lons, lengths = np.asarray(reader.measures).reshape(-1, 3).T
    centres = np.reshape([place.position for place in reader.places], (-1, 2))
    untagged = np.full(len(centres), reader.tagged.setdefault(("",), len(reader.tagged)))
    positions = np.vstack([np.column_stack([lats, lons]), centres])
    areas, indexes = find_areas(reader, positions, np.append(tags, untagged))
    columns = labels, indexes[: len(lats)], are_interpolated, lats, lons, lengths
    points = np.rec.fromarrays(list(columns), dtype=_POINT)
    np.save(folder / "points.npy", points[np.argsort(streets, kind="stable")])
    ends = np.bincount(streets).cumsum().tolist()
    names: dict[str, Any] = {
        "streets": dict(zip(reader.streets, zip([0, *ends], ends, strict=False), strict=True)),
        "labels": list(reader.labels),
        "usual_names": {name: sorted(usual) for name, usual in reader.usual_names.items()},
        "town_names": [place.names for place in reader.places]
        + [b.names for b in reader.boundaries if b.names],
        "outlined": [b.names[0] for b in reader.boundaries if b.names and b.is_closed()],
        "regions": sorted(reader.regions),
        "areas": areas,
        "places": [
            (*p, a) for p, a in zip(reader.places, indexes[len(lats) :].tolist(), strict=True)
        ],
    }
    (folder / "names.json").write_text(json.dumps(names))
