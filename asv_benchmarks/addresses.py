"""This module declares the benchmarks of locating addresses on an OpenStreetMap extract.

The addresses are drawn from the extract by code that shares nothing with the geocoder.
"""

import os
import random
import re
import string
import time
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from asv_benchmarks.runner import FILES, Benchmark, Figures, Option
from asv_benchmarks.tables import Column

PLANNED = "exact", "interpolated", "corrected"
MIXED, WITH_TOWN, NO_TOWN = "mixed", "with a town", "no town"
HIDDEN, ABSENT = "number not mapped", "street not mapped"
ABSENT_TYPO = f"{ABSENT}, typo"
_ABBREVIATIONS = {
    "(s)tra(?:ß|ss)e": r"\1tr.",
    "(p)latz": r"\1l.",
    "(s)treet": r"\1t",
    "(r)oad": r"\1d",
    "(a)ven(?:ue|ida)": r"\1v.",
    "(r)ua": r"\1.",
    "(k)atu": r"\1.",
}
_FRONTS = "Whg. 3", "Flat 2b", "Apt 14", "2. OG links", "Müller GmbH", "Bäckerei Huber", "Café 21"


class House(NamedTuple):
    """A `House` is an address as the map has it, with its place."""

    street: str
    number: str
    postcode: str
    town: str
    position: tuple[float, float]
    front: str = ""  # a flat or a firm, typed before the address
    is_number_first: bool = False

    def text(self) -> str:
        """Return the address as one line."""
        line = [self.street, self.number][:: -1 if self.is_number_first else 1]
        parts = self.front, " ".join(line), f"{self.postcode} {self.town}".strip()
        return ", ".join(filter(None, parts))


def houses_in(path: Path) -> list[House]:
    """Return each node and building of an extract that has a street and a house number."""
    import osmium  # noqa: PLC0415 (needs the extra `map`)

    houses = []
    items = osmium.FileProcessor(path).with_locations()
    item: Any
    for item in items.with_filter(osmium.filter.KeyFilter("addr:housenumber")):
        nodes = [item] if item.is_node() else item.nodes if item.is_way() else []
        points = [(node.lat, node.lon) for node in nodes if node.location.valid()]
        if points and "addr:street" in item.tags:
            keys = "street", "housenumber", "postcode", "city"
            street, number, postcode, town = (item.tags.get(f"addr:{key}", "") for key in keys)
            lat, lon = (sum(axis) / len(points) for axis in zip(*points, strict=True))
            houses.append(House(street, number, postcode, town, (lat, lon)))
    return houses


def _abbreviated(house: House, rng: random.Random) -> House:
    """Return a house with its street's type abbreviated."""
    street = house.street
    for word, short in _ABBREVIATIONS.items():
        street = re.sub(rf"(?i){word}\b", rng.choice([short, short.rstrip(".")]), street)
    return house._replace(street=street)


def _without_accents(house: House, rng: random.Random) -> House:
    """Return a house as typed on a keyboard with no accents, perhaps with "ue" for "ü"."""
    umlaut = rng.choice(["", "e"])

    def plain(text: str) -> str:
        """Return a text in ASCII."""
        letters = unicodedata.normalize("NFKD", text.replace("ß", "ss")).replace("\u0308", umlaut)
        return letters.encode("ascii", "ignore").decode()

    return house._replace(street=plain(house.street), town=plain(house.town))


def _mistyped(house: House, rng: random.Random) -> House:
    """Return a house with any letter of its street dropped, doubled, replaced or swapped."""
    text = house.street
    at = rng.choice([at for at, letter in enumerate(text) if letter.isalpha()] or [0])
    before, letter, after = text[:at], text[at], text[at + 1 :]
    slips = after, 2 * letter + after, rng.choice(string.ascii_lowercase) + after
    return house._replace(street=before + rng.choice([*slips, after[:1] + letter + after[1:]]))


RETYPINGS: dict[str, Callable[[House, random.Random], House]] = {
    "number first": lambda house, _: house._replace(is_number_first=True),
    "abbreviated": _abbreviated,
    "no accents": _without_accents,
    "typo": _mistyped,
    "flat or firm": lambda house, rng: house._replace(front=rng.choice(_FRONTS)),
    "no postcode": lambda house, _: house._replace(postcode="" if house.town else house.postcode),
}


def retyped(house: House, variant: str, rng: random.Random) -> str:
    """Return an address in one of the `RETYPINGS`, or else in each with a chance of 1 in 4."""
    chances = dict.fromkeys(RETYPINGS, 0 if variant in RETYPINGS else 0.25) | {variant: 1}
    chances["typo"] = {ABSENT: 0, ABSENT_TYPO: 1}.get(variant, chances["typo"])
    for name, retype in RETYPINGS.items():
        if rng.random() < chances[name]:
            house = retype(house, rng)
    return (house._replace(postcode="", town="") if variant == NO_TOWN else house).text()


def copy_without(source: Path, target: Path, is_left_out: Callable[[Any], bool]) -> None:
    """Copy an extract. An object whose tags are `is_left_out` loses all its tags."""
    import osmium  # noqa: PLC0415 (needs the extra `map`)

    with osmium.SimpleWriter(str(target), overwrite=True) as writer:
        named = osmium.filter.KeyFilter("name", "addr:street", "addr:interpolation")
        item: Any
        for item in osmium.FileProcessor(source).with_filter(named).handler_for_filtered(writer):
            writer.add(item.replace(tags={}) if is_left_out(item.tags) else item)


class Geocode(Benchmark):
    """Locate addresses that are drawn from extracts and retyped as people do.

    An address has a town and a postcode only if its tags do; "with a town" draws only those with a
    town. A variant that is not named for one retyping applies each with a chance of 1 in 4. The
    last three remove a tenth of the addresses, or of the streets, from the map, and look for those;
    the streets first with no typo, and then each with one.
    """

    options = (FILES, Option("--addresses", "how many to draw for each variant", 3000))
    variants = (MIXED, WITH_TOWN, *RETYPINGS, NO_TOWN, HIDDEN, ABSENT, ABSENT_TYPO)
    rows = "case variant"
    columns = (
        Column("within 50 m, %", "near", ".1f"),
        Column("exact, interpolated or corrected", "planned", ",", sum),
        Column("of those, over 200 m off", "wrong", ",", sum),
        Column("ambiguous, %", "ambiguous", ".1f"),
    )

    def measure(self, case: Path, variant: str, seed: int) -> Figures:
        """Locate one variant's addresses, and return how many are near, planned and wrong."""
        from filo2x.maps.addresses.geocoder import geocoder_for  # noqa: PLC0415 (needs the extra)
        from filo2x.maps.addresses.geometry import metres  # noqa: PLC0415 (needs the extra)
        from filo2x.maps.extract import open_extract  # noqa: PLC0415 (needs the extra)

        os.environ["XDG_CACHE_HOME"] = str(self.scratch)
        rng, houses = random.Random(seed), houses_in(case)
        if variant == WITH_TOWN:
            houses = [house for house in houses if house.town]
        if variant in (HIDDEN, ABSENT, ABSENT_TYPO):
            width = 2 if variant == HIDDEN else 1
            keys = sorted({house[:width] for house in houses})
            gone = set(rng.sample(keys, len(keys) // 10))
            houses = [house for house in houses if house[:width] in gone]

            def is_gone(tags: Any) -> bool:
                """Return whether the tags are those of a removed house or street."""
                street = tags.get("addr:street", tags.get("name"))
                return (street, tags.get("addr:housenumber"))[:width] in gone

            copy_without(case, case := self.scratch / f"{width}.osm.pbf", is_gone)
        geocoder, drawn = (
            geocoder_for(open_extract(case)),
            rng.choices(houses, k=self.args.addresses),
        )
        answers = [geocoder.locate(retyped(house, variant, rng)) for house in drawn]
        pairs = zip(drawn, answers, strict=True)
        errors = [(a.match, metres(h.position, a.position)) for h, a in pairs if a.position]
        planned = [error for match, error in errors if match in PLANNED]
        return {
            "near": 100 * sum(error <= 50 for _, error in errors) / len(drawn),
            "planned": len(planned),
            "wrong": sum(error > 200 for error in planned),
            "ambiguous": 100 * sum(answer.match == "ambiguous" for answer in answers) / len(drawn),
        }


class GeocodeTime(Benchmark):
    """Time the loading of a map's cached addresses, and the locating of 1,000 retyped ones."""

    options, default_seeds, rows = (FILES,), 3, "case"
    columns = (Column("seconds", "seconds", ".2f"),)

    def measure(self, case: Path, variant: str, seed: int) -> Figures:
        """Fill the cache, and return the seconds that a new geocoder then takes."""
        from filo2x.maps.addresses.geocoder import Geocoder  # noqa: PLC0415 (needs the extra)
        from filo2x.maps.addresses.index import AddressIndex  # noqa: PLC0415 (needs the extra)
        from filo2x.maps.extract import open_extract  # noqa: PLC0415 (needs the extra)

        os.environ["XDG_CACHE_HOME"] = str(self.scratch)
        rng = random.Random(seed)
        texts = [retyped(house, MIXED, rng) for house in rng.choices(houses_in(case), k=1000)]
        AddressIndex(open_extract(case))
        begin = time.perf_counter()
        list(map(Geocoder(open_extract(case)).locate, texts))
        return {"seconds": time.perf_counter() - begin}
