"""This module defines the travel mode, which says which roads of a map a vehicle may use."""

import re
from typing import NamedTuple

from filo2x.model.errors import wrong_value
from filo2x.model.parsing.units import size_of

# The words for each kind of travel, with those of openrouteservice and Valhalla.
_WORDS = {
    "truck": "truck hgv lgv lorry lkw camion camión camião caminhão vrachtwagen kuorma",
    "bicycle": "bicycle bike ebike cargobike cycling fahrrad lastenrad vélo velo bici bicicleta "
    "bicicletta fiets bakfiets",
    "foot": "foot walk walking pedestrian fuß fuss pied",
    "car": "car van auto pkw transporter voiture coche carro",
}
_KINDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_DEFAULT_SIZES = {"car": (2.0, 2.0), "truck": (40.0, 4.0)}  # in tonnes and metres
_HEAVIEST_CAR = 3.5  # tonnes; the rules for heavy goods vehicles hold above this
_METRES = {"m": 1.0, "cm": 0.01, "ft": 0.3048}
_SIZE = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]+)\b")


class TravelMode(NamedTuple):
    """A `TravelMode` is a kind of travel, with the size that the roads' limits are held against."""

    kind: str  # "car", "truck", "bicycle" or "foot"
    tonnes: float = 0.0  # the gross weight of a car or a truck
    metres: float = 0.0  # its height

    def __str__(self) -> str:
        if (self.tonnes, self.metres) == _DEFAULT_SIZES.get(self.kind, (0, 0)):
            return self.kind
        return f"{self.kind} {self.tonnes:g}t {self.metres:g}m"


def kind_named(text: str) -> str | None:
    """Return the one kind of travel that a text's words name, as in "Cargo bike 2", or None."""
    kinds = {_KINDS[word] for word in re.findall(r"[^\W\d_]+", text.lower()) if word in _KINDS}
    return kinds.pop() if len(kinds) == 1 else None


def parse_mode(text: object, name: str = "mode") -> TravelMode:
    """Return the mode in a text like "bicycle" or "truck 7.5t 3.2m". Errors call it `name`."""
    examples = "car, bicycle, foot or truck, or have a weight and a height like 'truck 7.5t 3.2m'"
    error = wrong_value(name, f"must be {examples}, not {text!r}")
    if not isinstance(text, str) or len(text) > 100 or (kind := kind_named(text)) is None:
        raise error
    weights, heights = [], []
    for digits, unit in _SIZE.findall(text.lower()):
        is_grouped = unit not in ("t", "m") and re.fullmatch(r"\d+[.,]\d{3}", digits)  # 7,500 kg
        number = float(re.sub("[.,]", "" if is_grouped else ".", digits))
        if unit in _METRES:
            heights.append(number * _METRES[unit])
        else:
            weights.append(number * (size_of(unit, "mass") or 0) / 1000)
    if re.search(r"\d", _SIZE.sub("", text.lower())) or len(weights) > 1 or len(heights) > 1:
        raise error
    if kind not in _DEFAULT_SIZES:
        return TravelMode(kind)
    if weights and weights[0] > _HEAVIEST_CAR:
        kind = "truck"
    tonnes, metres = [*weights, _DEFAULT_SIZES[kind][0]][0], [*heights, _DEFAULT_SIZES[kind][1]][0]
    if not (0.1 <= tonnes <= 200 and 1 <= metres <= 6):
        raise error
    return TravelMode(kind, round(tonnes, 2), round(metres, 2))
