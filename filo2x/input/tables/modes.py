"""This module reads each vehicle's travel mode on a map from a fleet's table."""

from filo2x.input.tables.numerals import is_number
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import unit_text
from filo2x.input.text import quoted
from filo2x.model.data.mode import kind_named, parse_mode
from filo2x.model.errors import InstanceError

_SIZES = {"gross_weight": "t", "height": "m"}  # each role's unit, if its heading states none


def read_modes(fleet: Table, labels: dict[str, list[str]]) -> list[str | None]:
    """Return each row's mode, like "truck 7.5t 3.2m", or None if it has the default or no map.

    If neither a row nor the user states a mode, its type or its name in `labels` may, as in
    "Truck 2". Those give no size, since the 5 t of a "5 t truck" may be its payload.
    """
    options, blank = fleet.context.options, [""] * len(fleet)
    if not options.has_map_roads:
        fleet.settled.update(fleet.all("mode"))
        return [None] * len(fleet)
    stated = blank if (column := fleet.take("mode")) is None else fleet.texts(column)
    sizes = [_with_units(fleet, role, unit) for role, unit in _SIZES.items()]
    modes: list[str | None] = []
    for row, text in enumerate(stated):
        named = (kind_named(labels.get(role, blank)[row]) for role in ("type", "name"))
        kind = text or options.mode or next(filter(None, named), "")
        size = " ".join(filter(None, (texts[row] for texts in sizes)))
        try:
            if size and not text:
                kind = parse_mode(kind or "car").kind
            modes.append(str(parse_mode(f"{kind} {size}".strip())) if kind else None)
        except InstanceError as error:
            fleet.faults.setdefault(row, f"{fleet.place(row)}: {error}")
            modes.append(None)
    return modes


def _with_units(fleet: Table, role: str, default_unit: str) -> list[str]:
    """Return the texts in a role's column, with the heading's unit after each bare number."""
    if (column := fleet.take(role)) is None:
        return [""] * len(fleet)
    heading = fleet.heading(column)
    unit = fleet.context.stated_unit(heading) or unit_text(heading, "mass") or default_unit
    texts = ["".join(text.split()) for text in fleet.texts(column)]  # "7 500" is one number.
    for row, text in enumerate(texts):
        if text.casefold() not in ("", "-", "n/a") and not text[0].isdecimal():
            fleet.refuse(row, column, f"is {quoted(text)}, which is not a number")
    return [text + unit if is_number(text) else text.strip("-") for text in texts]
