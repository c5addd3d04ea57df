"""This module holds the table of all units that the package knows, with their spellings."""

import re
from typing import Any, Literal, NamedTuple, TypeAlias

Quantity: TypeAlias = Literal["mass", "volume", "count", "distance", "duration", "money"]
LOADS: tuple[Quantity, ...] = ("mass", "volume", "count")  # the quantities that a load can have


class Unit(NamedTuple):
    """A `Unit` is a unit of measurement, such as the tonne."""

    name: str  # its standard spelling, such as "t"
    quantity: Quantity  # what it measures
    size: float  # in kilograms, cubic metres, metres or minutes; 1 for counts and money

    def per(self, target: "Unit") -> float | None:
        """Return how many of the `target` unit make one of this unit, or None if they cannot.

        Tonnes convert to kilograms, but not to litres. Pallets do not convert to boxes, nor does
        one currency to another.
        """
        is_countable = self.quantity in ("count", "money")
        if self.quantity != target.quantity or (is_countable and self.name != target.name):
            return None
        return self.size / target.size


# The size and the spellings of each unit. The first spelling is the unit's name.
_TABLE: dict[Quantity, tuple[tuple[float, str], ...]] = {
    "mass": (
        (1, "kg kilo kilogram kilogramm kilogramme kilogramo"),
        (1e-3, "g gram gramm gramme gramo grammi"),
        (1e3, "t tonne ton tonnen tonelada tonnellate"),
        (0.45359237, "lb pound"),
        (0.028349523125, "oz ounce"),
    ),
    "volume": (
        (1, "m3 cbm mc"),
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
# The unit for each spelling and quantity. A spelling of several letters may take a plural "s".
_UNITS = {
    (spelling, quantity): Unit(spellings.split()[0], quantity, size)
    for quantity, units in _TABLE.items()
    for size, spellings in units
    for word in spellings.split()
    for spelling in (word, f"{word}s" if len(word) > 1 else word)
}


def unit_named(word: str, *quantities: Quantity) -> Unit | None:
    """Return the unit that `word` spells, or None. If `quantities` are named, search only those."""
    word = word.strip().lower().removesuffix(".").replace("³", "3")
    matches = (_UNITS.get((word, quantity)) for quantity in quantities or _TABLE)
    return next(filter(None, matches), None)


def size_of(word: str, quantity: Quantity) -> float | None:
    """Return the size of the unit `word` in kg, m³, metres or minutes, or None if it is unknown."""
    unit = unit_named(word, quantity)
    return None if unit is None else unit.size


def split_length(text: str) -> tuple[float, float] | None:
    """Split a length like "120 km", or a rate like "0.5/km", into its number and the unit's metres.

    Return None if the text is neither.
    """
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?/? ?(\D+)", text.strip())
    metres = size_of(match[2], "distance") if match else None
    return (float(match[1]), metres) if match and metres else None


def split_unit(amount: Any) -> tuple[Any, str]:
    """Split a load like "1.5 t" into (1.5, "t"). Return any other value as (amount, "")."""
    match = isinstance(amount, str) and re.fullmatch(r"(\d+(?:\.\d+)?) ?(\D\S*)", amount.strip())
    return (float(match[1]), match[2]) if match and unit_named(match[2], *LOADS) else (amount, "")
