"""This module knows a map's towns and postcodes, and how well a point fits those that are typed."""

from collections import Counter
from collections.abc import Iterable, Sequence
from enum import IntEnum

from rapidfuzz import process
from rapidfuzz.distance import OSA

from filo2x.maps.addresses.geometry import PLACE_RADII, Place, metres
from filo2x.maps.addresses.house_numbers import Postcode, read_postcode
from filo2x.maps.addresses.index import AddressIndex, Point
from filo2x.maps.addresses.typos import Spelling
from filo2x.maps.addresses.words import Token, key_part, town_key, town_keys, words_in


class Fit(IntEnum):
    """A `Fit` says how well a point agrees with a typed town or postcode."""

    WRONG = 0
    UNKNOWN = 1  # the map does not say, or nothing was typed
    NEAR = 2  # in a town's reach; in a postcode's district, by a neighbour's tags
    AROUND = 3  # in a town's outline, but addressed to another; in a postcode's district
    SURE = 4


class Towns:
    """`Towns` holds the keys of a map's towns, and the districts of its postcodes."""

    def __init__(self, index: AddressIndex, spelling: Spelling) -> None:
        self._areas, self._spelling = index.areas, spelling
        self._own = [_keys(area.towns) for area in index.areas]
        self._enclosing = [_keys(area.enclosing) for area in index.areas]
        self._outlined = _keys(index.outlined)
        # For the key of each name of a town, the keys of the names that areas have for it.
        self._usual = {key: {key} for keys in self._own + self._enclosing for key in keys}
        for names in index.town_names:
            for key in _keys(names):
                is_short = key in town_keys(names[0])
                self._usual.setdefault(key, set()).add(key if is_short else town_keys(names[0])[0])
        self._usual.pop("", None)
        self._keys = list(self._usual)
        self._places: dict[str, list[tuple[Place, int]]] = {}
        for place, area in index.places:
            for key in town_keys(place.names[0]):
                self._places.setdefault(key, []).append((place, area))
        countries = (name.replace("_", " ") for name in words_in("countries"))
        self._regions = _keys([*index.regions, *countries])
        known = (*self._usual, *self._regions)
        self._prefixes = {key[:end] for key in known for end in range(len(key) + 1)}
        self.districts = {read_postcode(area.postcode).district for area in index.areas}

    def main_towns(self) -> list[str]:
        """Return the names of the map's towns, those with the most areas first."""
        counts = Counter(area.towns[0] for area in self._areas if area.towns)
        return [name for name, _ in counts.most_common()]

    def name_at(self, tokens: Sequence[Token], at: int) -> tuple[str, int]:
        """Return the key of the longest town's name that starts at a position, and where it ends.

        The key is "" for a county, a state or a country. If there is no name, the end is `at`.
        """
        found, key = ("", at), ""
        for end in range(at, len(tokens)):
            key += (part := key_part(tokens[end].text))
            if key not in self._prefixes or not tokens[end].text.isalpha():
                break
            if part and (key in self._usual or key in self._regions):
                found = key if key in self._usual else "", end + 1
        return found

    def mistyped(self, tokens: Sequence[Token]) -> str:
        """Return the key of the only town of whose name the tokens are a typo, or else ""."""
        typed = town_key(tokens)
        near = process.extract(typed, self._keys, scorer=OSA.distance, score_cutoff=1, limit=2)
        is_sure = (
            len(near) == 1 and typed != near[0][0] and self._spelling.is_typo(typed, near[0][0])
        )
        return near[0][0] if is_sure else ""

    def town_of(self, point: Point) -> str:
        """Return the key of the short name of a point's town, or "" if that is not known."""
        towns = self._areas[point.area].towns
        return town_keys(towns[0])[-1] if towns else ""

    def town_fit(self, key: str, point: Point) -> Fit:
        """Return how well a point fits the town that has a key. A key may be of no known town."""
        area, own, keys = (
            self._areas[point.area],
            self._own[point.area],
            self._usual.get(key, {key}),
        )
        if not own.isdisjoint(keys):
            return Fit.SURE
        if not self._enclosing[point.area].isdisjoint(keys):
            return Fit.AROUND
        fit, known = Fit.WRONG if own else Fit.UNKNOWN, own | self._enclosing[point.area]
        is_outlined = not self._outlined.isdisjoint(keys)
        for place, around in (entry for key in keys for entry in self._places.get(key, ())):
            if metres(place.position, point.position) > PLACE_RADII[place.kind]:
                continue
            # With no outline of its own, a place may be a part of the point's town or district.
            if not is_outlined and not known.isdisjoint(
                self._own[around] | self._enclosing[around]
            ):
                is_nearest = area.nearest_place == place.names[0]
                fit = max(fit, Fit.AROUND if is_nearest else Fit.NEAR)
            elif place.kind in ("city", "town") and area.source != "tags":
                if area.source == "place" or not is_outlined:
                    fit = max(fit, Fit.UNKNOWN)  # Its post may be addressed to that town.
        return fit

    def postcode_fit(self, typed: Postcode, point: Point) -> Fit:
        """Return how well a point fits a postcode."""
        area = self._areas[point.area]
        mapped = read_postcode(area.postcode)
        if not mapped.district:
            return Fit.UNKNOWN
        if mapped.district != typed.district:
            return Fit.WRONG
        if not area.is_postcode_stated:
            return Fit.NEAR
        return Fit.SURE if typed.unit and mapped == typed else Fit.AROUND


def _keys(names: Iterable[str]) -> frozenset[str]:
    """Return the keys of some towns' full and short names."""
    return frozenset(key for name in names for key in town_keys(name))
