"""This module works out in which towns and which postcode's area each point of a map lies.

It goes by a point's own tags, the outlines around it, its neighbours' tags and the nearest place.
Any of these may be missing: an extract cuts outlines open, and many houses name no town.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from filo2x.maps.addresses.geometry import METRES_PER_DEGREE, PLACE_RADII, Area, Place
from filo2x.maps.addresses.reading import AddressReader, Boundary
from filo2x.model.context import current_call
from filo2x.model.parsing.values import Floats, Ints

_NEIGHBOURHOOD = 300  # how far away a house may be to lend its town or postcode, in metres
_SETTLEMENTS = "city", "town", "village"  # the kinds of place that are no part of another


class _Evidence(NamedTuple):
    """`_Evidence` has the numbers of what is known of a point's area, with -1 for nothing."""

    own: int  # its tags, in `AddressReader.tagged`
    outlines: int  # the set of the boundaries around it
    town_lender: int  # the tags of the nearest point that names a town, which may be itself
    postcode_lender: int  # the same for a postcode
    settlement: int  # the nearest place that is a settlement
    place: int  # the nearest place of any kind


def find_areas(reader: AddressReader, positions: Floats, tags: Ints) -> tuple[list[Area], Ints]:
    """Return the distinct areas of some points, and each point's index among them.

    `tags` has each point's number in `reader.tagged`.
    """
    tagged, plane = list(reader.tagged), _in_metres(positions)
    outline_sets, outlines = _outlines_around(positions, reader.boundaries)
    columns = [tags, outlines]
    for has_it in ([len(area) > 1 for area in tagged], [bool(area[0]) for area in tagged]):
        lenders = _nearest_with(np.array(has_it, bool)[tags], plane, outlines)
        columns.append(np.where(lenders < 0, -1, tags[lenders]))
    columns += [
        _nearest_place(plane, reader.places, kinds) for kinds in (_SETTLEMENTS, PLACE_RADII)
    ]
    distinct, indexes = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    areas: dict[Area, int] = {}
    numbers = []
    for evidence in map(_Evidence._make, distinct.tolist()):
        area = _area(evidence, tagged, outline_sets[evidence.outlines], reader.places)
        numbers.append(areas.setdefault(area, len(areas)))
    return list(areas), np.array(numbers, np.int64)[indexes.ravel()]


def _area(
    evidence: _Evidence,
    tagged: Sequence[tuple[str, ...]],
    outlines: Sequence[Boundary],
    places: Sequence[Place],
) -> Area:
    """Return the area that follows from the evidence. `outlines` are those around the point."""
    towns = tagged[evidence.town_lender][1:] if evidence.town_lender >= 0 else ()
    named = sorted((b for b in outlines if b.names), key=lambda boundary: abs(boundary.level - 8))
    enclosing = tuple(boundary.names[0] for boundary in named)
    settlement = places[evidence.settlement].names[0] if evidence.settlement >= 0 else ""
    nearest = (places[evidence.place].names[0],) if evidence.place >= 0 else ()
    postcodes = [tagged[evidence.own][0], *(boundary.postcode for boundary in outlines)]
    postcode = next(filter(None, postcodes), "")
    nearby = tagged[evidence.postcode_lender][0] if evidence.postcode_lender >= 0 else ""
    has_outline = any(boundary.level <= 8 for boundary in named)
    if not towns and not has_outline:
        enclosing = (*filter(None, [settlement]), *enclosing, *nearest)
    return Area(
        towns=towns or enclosing,
        enclosing=enclosing if towns else (),
        source="tags" if towns else "outline" if has_outline else "place",
        settlement=settlement,
        nearest_place="".join(nearest),
        postcode=postcode or nearby,
        is_postcode_stated=bool(postcode),
    )


def _in_metres(positions: Floats) -> Floats:
    """Return latitudes and longitudes as points in space, between which distances are in metres."""
    lat, lon = np.radians(positions).T
    axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return np.column_stack(axes) * float(np.degrees(METRES_PER_DEGREE))


def _nearest_with(has_it: NDArray[np.bool_], plane: Floats, outlines: Ints) -> Ints:
    """Return each point's nearest neighbour that `has_it` and has the same outlines, or -1."""
    nearest = np.where(has_it, np.arange(len(plane)), -1)
    lenders, others = np.flatnonzero(has_it), np.flatnonzero(~has_it)
    if len(lenders):
        apart = np.column_stack([plane, outlines * 2.0 * _NEIGHBOURHOOD])
        found = KDTree(apart[lenders]).query(apart[others], distance_upper_bound=_NEIGHBOURHOOD)[1]
        nearest[others] = np.append(lenders, -1)[found]
    return nearest


def _nearest_place(plane: Floats, places: Sequence[Place], kinds: Iterable[str]) -> Ints:
    """Return for each point the place of these kinds that reaches it best, or -1 if none does.

    A place's distance counts as a share of its reach, so a city outweighs a village.
    """
    best, shares = np.full(len(plane), -1), np.ones(len(plane))
    for kind in kinds:
        if chosen := [at for at, place in enumerate(places) if place.kind == kind]:
            centres = _in_metres(np.array([places[at].position for at in chosen]))
            distances, found = KDTree(centres).query(plane)
            is_better = distances / PLACE_RADII[kind] < shares
            best[is_better] = np.array(chosen)[found[is_better]]
            shares[is_better] = distances[is_better] / PLACE_RADII[kind]
    return best


def _outlines_around(
    positions: Floats, boundaries: Sequence[Boundary]
) -> tuple[list[list[Boundary]], Ints]:
    """Return the sets of closed boundaries that lie around points, and each point's set's index."""
    sets: list[list[Boundary]] = [[]]
    indexes = np.zeros(len(positions), np.int64)
    order = np.argsort(positions[:, 0])
    lats, lons = positions[order].T.copy()
    for boundary in (boundary for boundary in boundaries if boundary.is_closed()):
        current_call().poll()
        # From a point inside, a line to the east crosses the outline an odd number of times.
        is_inside = np.zeros(len(positions), bool)
        for a, b in (sorted(edge) for line in boundary.lines for edge in pairwise(line.tolist())):
            level = slice(*lats.searchsorted((a[0], b[0])))
            if level.start < level.stop:
                crossings = a[1] + (lats[level] - a[0]) * (b[1] - a[1]) / (b[0] - a[0])
                is_inside[level] ^= lons[level] < crossings
        inside = order[is_inside]
        earlier, shifts = np.unique(indexes[inside], return_inverse=True)
        indexes[inside] = len(sets) + shifts
        sets += [[*sets[index], boundary] for index in earlier]
    return sets, indexes
