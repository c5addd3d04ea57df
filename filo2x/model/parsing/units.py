"""The one table of units. Like quantities are converted, and unlike ones never are."""

import re
from typing import Any, Literal, NamedTuple, TypeAlias

Quantity: TypeAlias = Literal["mass", "volume", "count", "distance", "duration", "money"]
LOADS: tuple[Quantity, ...] = ("mass", "volume", "count")


class Unit(NamedTuple):
    name: str
    quantity: Quantity
    size: float  # in kilograms, cubic metres, metres or minutes

    def per(self, other: "Unit") -> float | None:
        """Return how many of another unit make one of this; None if they are unlike."""
        is_countable = self.quantity in ("count", "money")
        if self.quantity != other.quantity or (is_countable and self.name != other.name):
            return None
        return self.size / other.size


# Each unit's size and spellings. The first is its name.
_TABLE: dict[Quantity, tuple[tuple[float, str], ...]] = {
    "mass": (
        (1, "kg kilo kilogram kilogramm kilogramme kilogramo"),
        (1e-3, "g gram gramm gramme gramo grammi"),
        (1e3, "t tonne ton tonnen tonelada tonnellate"),
        (0.45359237, "lb pound"),
        (0.028349523125, "oz ounce"),
    ),
    "volume": (
        (1, "m3 cbm"),
        (1e-3, "l litre liter litro litri ltr dm3"),
        (1e-6, "cm3 ml"),
        (0.028316846592, "ft3 cuft cft"),
        (0.003785411784, "gal gallon"),
    ),
    "count": (
        (1, "pallets pallet palette paletten palet palete bancali plt"),
        (1, "parcels parcel package paket pakete colis paquete pacchi pakket pakketten pacote"),
        (1, "boxes box case carton karton caja scatole doos dozen caixa caisse"),
        (1, "crates crate kiste kisten kratten"),
        (1, "cages cage rollcontainer"),
        (1, "bags bag sack"),
        (1, "ldm lademeter"),
    ),
    "distance": (
        (1, "m metre meter metro metri"),
        (1e3, "km kilometre kilometer kilometro chilometri"),
        (1609.344, "mi mile meilen milla"),
    ),
    "duration": (
        (1, "min minute minuten minuto minuti minuut m"),
        (1 / 60, "s sec second sek sekunden seconde segundo secondi"),
        (60, "h hr hour hourly std stunde stunden heure hora ore uur uren"),
    ),
    "money": ((1, "eur euro €"), (1, "usd $"), (1, "gbp £"), (1, "chf")),
}
_UNITS = {
    (spelling, quantity): Unit(spellings.split()[0], quantity, size)
    for quantity, units in _TABLE.items()
    for size, spellings in units
    for word in spellings.split()
    for spelling in (word, word + "s" * (len(word) > 1))
}


def unit_named(word: str, *quantities: Quantity) -> Unit | None:
    """Return the unit of one of these quantities, or of any, that a word spells."""
    word = word.strip().lower().removesuffix(".").replace("³", "3")
    return next(filter(None, (_UNITS.get((word, each)) for each in quantities or _TABLE)), None)


def size_of(word: str, quantity: Quantity) -> float | None:
    return None if (unit := unit_named(word, quantity)) is None else unit.size


def with_unit(amount: Any) -> tuple[Any, str]:
    """Return the number and the unit of a text like "1.5 t". Anything else has no unit."""
    match = (
        re.fullmatch(r"(\d+(?:\.\d+)?) ?(\D\S*)", amount.strip())
        if isinstance(amount, str)
        else None
    )
    return (float(match[1]), match[2]) if match and unit_named(match[2], *LOADS) else (amount, "")
