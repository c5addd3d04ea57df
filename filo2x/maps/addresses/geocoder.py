"""This module locates a typed address on a map, and says how sure the place is."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from rapidfuzz.distance import OSA

from filo2x.maps.addresses.geometry import Position, metres
from filo2x.maps.addresses.house_numbers import read_postcode
from filo2x.maps.addresses.index import AddressIndex, Point
from filo2x.maps.addresses.parsing import Locality, Reading, TypedAddress
from filo2x.maps.addresses.street_names import StreetNames
from filo2x.maps.addresses.streets import TOLERANCE, House, Street, connected
from filo2x.maps.addresses.towns import Fit, Towns
from filo2x.maps.addresses.words import folded, language_of, tokens_of
from filo2x.maps.extract import Extract
from filo2x.model.context import current_call
from filo2x.model.notices import list_briefly

Match: TypeAlias = Literal["exact", "interpolated", "corrected", "street", "ambiguous", "none"]
_LONGEST_ADDRESS = 300  # characters
_MAX_CANDIDATES = 5


class Located(NamedTuple):
    """`Located` is the answer for one address. It has a position only if that is safe to plan."""

    match: Match
    position: Position | None = None
    address: str = ""  # as the map has it
    problem: str = ""  # why it has no position, in words that can follow the address
    candidates: tuple[str, ...] = ()  # the addresses that may have been meant

    def refusal(self) -> str:
        """Return the problem, followed by the candidates."""
        names = list_briefly([repr(name) for name in self.candidates], _MAX_CANDIDATES)
        return f"{self.problem} (the map has {names})" if names else self.problem


class _Candidate(NamedTuple):
    """A `_Candidate` is a street, or as much of it as agrees with a typed town and postcode."""

    street: Street
    group: int  # the same for the candidates that adjoin each other
    has_doubt: bool  # whether it needs the town or the postcode to be mistyped, or unknown


@lru_cache(1)
def geocoder_for(extract: Extract) -> "Geocoder":
    """Return the geocoder of a map. That of the last map is kept."""
    return Geocoder(extract)


class Geocoder:
    """A `Geocoder` locates addresses on one map."""

    def __init__(self, extract: Extract) -> None:
        self._index = AddressIndex(extract)
        self._names = StreetNames(self._index.streets)
        self.towns = Towns(self._index, self._names.spelling)
        self._groups = lru_cache(1 << 12)(self._find_groups)
        self._candidates = lru_cache(1 << 12)(self._find_candidates)

    def locate(self, text: str) -> Located:
        """Return where an address is, or why that is not known."""
        current_call().poll()
        if len(text) > _LONGEST_ADDRESS:
            return Located("none", problem=f"is longer than {_LONGEST_ADDRESS} characters")
        typed = TypedAddress(text, self.towns)
        readings = sorted(typed.readings(), key=lambda reading: reading.start - reading.end)
        clear = [reading for reading in readings if not reading.is_cut]
        for search, chosen in (
            (self._as_typed, clear),
            (self._as_mistyped, clear),
            (self._after_firm, [reading for reading in readings if reading.is_cut]),
        ):
            answers, covered = [], set[int]()
            for reading in chosen:  # The longest come first, and rule out those within them.
                span = range(reading.start, reading.end)
                if covered.isdisjoint(span) and (found := search(typed, reading)):
                    answers.append(found)
                    covered.update(span)
            if answers:
                return _agreed(answers)
        likely = max(
            clear, key=lambda r: (bool(language_of(r.street)), bool(r.number)), default=None
        )
        similar = self._names.similar(likely.street) if likely else []
        return Located("none", problem="has no street of the map", candidates=tuple(similar))

    def _as_typed(self, typed: TypedAddress, reading: Reading) -> Located | None:
        """Locate a reading, or return None if its street is not on the map as it is spelled."""
        names = self._names.same(reading.street)
        return self._in_streets(names, typed, reading) if names else None

    def _after_firm(self, typed: TypedAddress, reading: Reading) -> Located | None:
        """Locate a reading that cuts words off the street's name, if the rest names a road."""
        names = self._names.same(reading.street)
        if not any(len(tokens_of(folded(name))) == len(reading.street) for name in names):
            return None
        if not any(Street(group).has_road for group in self._groups(names)):
            return None  # It may be the hamlet of a street that is not on the map.
        return _corrected(self._in_streets(names, typed, reading))

    def _as_mistyped(self, typed: TypedAddress, reading: Reading) -> Located | None:
        """Locate a reading in the only street that is near in spelling; None if there is none."""
        near = self._names.near(reading.street)
        answers = {names: self._in_streets(names, typed, reading) for names in near}
        in_town = [names for names, answer in answers.items() if answer.match != "none"]
        if len(in_town) > 1:
            return _ambiguous(_addresses(answers[names] for names in in_town))
        for names in in_town:
            # A full postcode has only a few houses, so it decides whether this is the right one.
            given, mapped = typed.locality(reading).postcode, read_postcode(answers[names].address)
            is_meant = given == mapped if given and given.unit and mapped.unit else near[names]
            if is_meant:
                return _corrected(answers[names])
        candidates = _addresses(answers.values())
        return Located("none", None, "", "has no street of the map", candidates) if near else None

    def _in_streets(self, names: frozenset[str], typed: TypedAddress, reading: Reading) -> Located:
        """Locate a reading in the streets that have any of these names."""
        locality, number = typed.locality(reading), reading.number
        candidates = self._candidates(names, locality)
        if not candidates:
            elsewhere = (self._label(Street(g).middle(), "") for g in self._groups(names)[:20])
            problem = "has a street that the map does not have in that town or postcode"
            return Located("none", None, "", problem, tuple(dict.fromkeys(elsewhere)))
        if number is None:
            house_names = typed.house_names(reading) - {locality.town}
            found = [(c, house) for c in candidates for house in c.street.named(house_names)]
        else:
            language = language_of(reading.street)
            has_stairs = language is not None and language.has_staircases
            found = [(c, h) for c in candidates for h in c.street.numbered(number, has_stairs)]
            found = self._best_fitting(found, locality)
            guesses = ((c, c.street.interpolated(number)) for c in candidates)
            found = found or [(candidate, house) for candidate, house in guesses if house]
        if not found:
            return self._without_house(candidates, number is not None)
        (chosen, house), labels = found[0], [self._label(house.point) for _, house in found]
        if any(metres(house.point.position, h.point.position) > TOLERANCE for _, h in found):
            if len(set(labels)) < len(labels):  # The map has the very same address twice.
                places = ("{:.5f},{:.5f}".format(*house.point.position) for _, house in found)
                labels = [f"{label} at {at}" for label, at in zip(labels, places, strict=True)]
            return _ambiguous(labels)
        others = [c for c in candidates if all(c is not finder for finder, _ in found)]
        if rivals := [c for c in others if number and self._is_rival(c, chosen, number.value)]:
            return _ambiguous([labels[0], *(self._label(c.street.middle(), "") for c in rivals)])
        answer = Located(
            "exact" if house.is_exact else "interpolated", house.point.position, labels[0]
        )
        has_namesake = any(self._is_namesake(other, chosen) for other in others)
        return _corrected(answer) if chosen.has_doubt or has_namesake else answer

    def _best_fitting(
        self, found: list[tuple[_Candidate, House]], locality: Locality
    ) -> list[tuple[_Candidate, House]]:
        """Return those of the houses with one number that best fit the typed town and postcode."""
        found = [pair for pair in found if pair[1].is_exact] + [
            p for p in found if not p[1].is_exact
        ]
        fits = [self._fit(locality, house.point) or () for _, house in found]
        return [pair for pair, fit in zip(found, fits, strict=True) if fit == max(fits)]

    def _is_rival(self, other: _Candidate, chosen: _Candidate, value: int) -> bool:
        """Return whether a street in which a number is not mapped is as likely to have it."""
        if other.street.spans(value):
            return chosen.street.has_road or self._town(other) != self._town(chosen)
        is_apart = other.group != chosen.group and self._town(other) != self._town(chosen)
        return is_apart and not other.street.has_numbers

    def _is_namesake(self, other: _Candidate, chosen: _Candidate) -> bool:
        """Return whether a street is in another town or village than the chosen one."""
        if other.group == chosen.group:
            return other.street.has_numbers or other.street.length() > TOLERANCE
        villages = [
            {self._index.areas[p.area].settlement for p in c.street.points} for c in (other, chosen)
        ]
        return self._town(other) != self._town(chosen) or villages[0].isdisjoint(villages[1])

    def _town(self, candidate: _Candidate) -> str:
        """Return the key of the town in which a street's middle lies."""
        return self.towns.town_of(candidate.street.middle())

    def _without_house(self, candidates: Sequence[_Candidate], has_number: bool) -> Located:
        """Return the answer for an address whose house is in none of the candidates."""
        labels = [self._label(candidate.street.middle(), "") for candidate in candidates]
        if len(set(labels)) > 1:
            return _ambiguous(labels)
        street = Street([point for candidate in candidates for point in candidate.street.points])
        if (length := street.length()) <= TOLERANCE:
            answer = Located("street", street.middle().position, labels[0])
            return _corrected(answer) if candidates[0].has_doubt else answer
        lack = "a number that is not on the map" if has_number else "no number or known house name"
        size = f"is {length:,.0f} m long" if length < math.inf else "is not on the map in full"
        return Located(
            "street", None, labels[0], f"has {lack}, and its street {size}", (labels[0],)
        )

    def _find_groups(self, names: frozenset[str]) -> list[list[Point]]:
        """Return the points of each separate street that has any of these names.

        Houses carry a street's usual name, so they also count where its road has one of `names`.
        """
        usual = {other for name in names for other in self._index.usual_names.get(name, ())}
        points = (point for name in sorted(names | usual) for point in self._index.points_of(name))
        return [group for group in connected(points) if any(p.street in names for p in group)]

    def _find_candidates(self, names: frozenset[str], locality: Locality) -> list[_Candidate]:
        """Return the streets with any of these names that best fit a town and a postcode.

        If no town is typed, a street that runs through several towns is a candidate in each.
        """
        ranked = []
        for number, group in enumerate(self._groups(names)):
            in_area = {point.area: point for point in group}
            fits = {area: fit for area, p in in_area.items() if (fit := self._fit(locality, p))}
            if not fits:
                continue
            best, by_town = max(fits.values()), dict[str, list[Point]]()
            for point in (p for p in group if p.area in fits and fits[p.area][0] == best[0]):
                town = "" if locality.is_town_known else self.towns.town_of(point)
                by_town.setdefault(town, []).append(point)
            has_doubt = not best[0] or (locality.has_doubt and best[1] < Fit.SURE)
            ranked += [(best, _Candidate(Street(ps), number, has_doubt)) for ps in by_town.values()]
        top = max((fit for fit, _ in ranked), default=None)
        return [candidate for fit, candidate in ranked if fit == top]

    def _fit(self, locality: Locality, point: Point) -> tuple[bool, Fit, Fit] | None:
        """Return how a point fits a locality, or None if it does not; the higher, the better.

        That is whether it fits with no doubt, how it fits the postcode, and how it fits the town.
        """
        area, typed = self._index.areas[point.area], locality.postcode
        town = self.towns.town_fit(locality.town, point) if locality.town else Fit.UNKNOWN
        postcode = self.towns.postcode_fit(typed, point) if typed else Fit.UNKNOWN
        if postcode == Fit.SURE:  # A full postcode has only a few houses.
            return True, postcode, town
        if town == Fit.WRONG:
            may_be_postal_town = not locality.is_town_known or area.source != "tags"
            return (
                (False, postcode, town) if may_be_postal_town and postcode > Fit.UNKNOWN else None
            )
        if typed and postcode == Fit.WRONG:
            if town <= Fit.UNKNOWN:
                return None
            if not area.is_postcode_stated and typed.district in self.towns.districts:
                return True, Fit.UNKNOWN, town  # The neighbour may be across the border.
            edits = OSA.distance(typed.district, read_postcode(area.postcode).district)
            is_slip = edits == 1 and typed.district.isdigit()  # London's W3 and W5 repeat names.
            return (False, postcode, town) if is_slip else None
        is_confirmed = max(town, postcode) > Fit.UNKNOWN or not (locality.town or typed)
        return is_confirmed, min(postcode, Fit.NEAR), town

    def _label(self, point: Point, label: str | None = None) -> str:
        """Return a point's address in its language's order. `label` replaces the point's own."""
        area, label = self._index.areas[point.area], point.label if label is None else label
        language = language_of(tokens_of(folded(point.street)))
        town, postcode = "".join(area.towns[:1]), area.postcode if area.is_postcode_stated else ""
        if language is not None and language.is_number_first:
            parts = [f"{label} {point.street}", f"{town} {postcode}"]
        else:
            parts = [f"{point.street} {label}", f"{postcode} {town}"]
        if label[:1].isalpha():
            parts[:1] = label, point.street
        return ", ".join(filter(None, map(str.strip, parts)))


def _corrected(answer: Located) -> Located:
    """Return an answer that rests on a correction. A street with no house is then too unsure."""
    if answer.match == "street":
        problem = "is not on the map as it is typed, and its house is not either"
        return Located("none", None, "", problem, (answer.address,))
    return answer._replace(match="corrected") if answer.position else answer


def _ambiguous(candidates: Iterable[str]) -> Located:
    """Return the answer for an address that could be any of the candidates."""
    return Located(
        "ambiguous", None, "", "could be at several places", tuple(dict.fromkeys(candidates))
    )


def _addresses(answers: Iterable[Located]) -> tuple[str, ...]:
    """Return the address of each answer, or its candidates if it has none."""
    lists = ((answer.address,) if answer.address else answer.candidates for answer in answers)
    return tuple(dict.fromkeys(address for addresses in lists for address in addresses))


def _agreed(answers: Sequence[Located]) -> Located:
    """Return the answer for an address that names several streets, which must lie together."""
    houses = [answer for answer in answers if answer.position and answer.match != "street"]
    first = (houses or answers)[0]
    for other in answers:
        if first.position and other.position and metres(first.position, other.position) > TOLERANCE:
            return _ambiguous(_addresses(answers))
    return first
