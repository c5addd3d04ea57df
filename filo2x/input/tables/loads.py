"""A table's loads: which column fills which capacity, and in what unit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from filo2x.input.tables import cells
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import meanings, unit_in, unit_text, words_of
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.units import LOADS, Unit
from filo2x.model.parsing.values import Floats


class Measure(NamedTuple):
    """What a capacity or a column is of, as far as its words tell."""

    name: str
    unit: Unit | None
    quantity: str

    @classmethod
    def of(cls, name: str, sample: Sequence[str] = ()) -> "Measure":
        unit = unit_in(name, *LOADS) or next(iter(cells.units_in(sample, *LOADS)), None)
        quantity = unit.quantity if unit else min(meanings(name) & {"mass", "volume"}, default="")
        return cls(name, unit, quantity)

    def is_unlike(self, other: "Measure") -> bool:
        if self.unit and other.unit:
            return self.unit.per(other.unit) is None
        return bool(self.quantity and other.quantity) and self.quantity != other.quantity

    def __str__(self) -> str:
        return self.unit.name if self.unit else self.quantity


class Loads(NamedTuple):
    delivered: Floats  # with a column for each capacity, and NaN for an empty cell
    collected: Floats
    units: list[str]
    factors: list[float]  # that put each capacity in the unit of its column
    columns: dict[int, Floats]


def read_loads(table: Table, capacities: Sequence[Measure]) -> Loads:
    """A single capacity may be of no known thing. Loads keep their column's unit."""
    blank = np.full((len(table), len(capacities)), np.nan)
    loads = Loads(blank, blank.copy(), [], [], {})
    for at, capacity in enumerate(capacities):
        has_several = len(capacities) > 1
        sides = {role: _column(table, role, capacity, has_several) for role in ("demand", "pickup")}
        found = {role: column for role, column in sides.items() if column is not None}
        if not found:
            of = f"{' ' + str(at + 1) if at else ''} ({capacity.name!r})" * bool(capacity.name)
            raise table.header.error(
                f"found no column for demand{of}; name one with --column demand=NAME"
            )
        heading = table.heading(next(iter(found.values())))
        unit = unit_in(heading, *LOADS) or capacity.unit
        unit = unit or _measure(table, next(iter(found.values()))).unit
        for role, column in found.items():
            table.take(role, column)
            own = unit_in(table.heading(column), *LOADS) or unit
            numbers = cells.amounts(table, column, own)
            loads.columns[column] = table.values[column] = numbers
            side = loads.delivered if role == "demand" else loads.collected
            side[:, at] = numbers * ((own.per(unit) if own and unit else None) or 1)
        fallback_name = capacity.name if has_several else ""
        loads.units.append(unit_text(heading, *LOADS) or (unit.name if unit else fallback_name))
        loads.factors.append((capacity.unit.per(unit) if capacity.unit and unit else None) or 1)
    return loads


def _measure(table: Table, column: int) -> Measure:
    return Measure.of(table.heading(column), table.sample(column))


def _column(table: Table, role: str, capacity: Measure, is_one_of_several: bool) -> int | None:
    """Prefer the user's choice, the capacity's words, its quantity, and the surest heading."""
    free = [at for at in table.all(role) if at not in table.roles and table.sample(at)]
    if table.is_named(role) and table.all(role)[0] in free:
        free = alike = free[:1]
    else:
        taken = {*table.roles, *table.all("pickup")}
        called = [at for at in table.header.called(capacity.name) if at not in taken]
        words = set(words_of(capacity.name))
        alike = called * (role == "demand") or [
            at for at in free if words and words <= set(words_of(table.heading(at)))
        ]
        alike = alike or [
            at
            for at in free
            if capacity.quantity == (own := _measure(table, at)).quantity != ""
            and not own.is_unlike(capacity)
        ]
    if not alike and not is_one_of_several:
        if role == "demand" and not free and not table.all("pickup"):
            free = table.all(role)  # an empty column is told row by row
        alike = [at for at in free if not _measure(table, at).is_unlike(capacity)] or free
    ranks = {at: rank for rank, at in table.header.candidates.get(role, ())}
    if len(rivals := [at for at in alike if ranks.get(at) == ranks.get(alike[0])]) > 1:
        names = " and ".join(quoted(table.heading(at)) for at in rivals[:5])
        raise table.header.error(
            f"columns {names} could each be the {role}; choose with --column {role}=NAME"
        )
    if alike and (own := _measure(table, alike[0])).is_unlike(capacity):
        raise InstanceError(
            f"column {quoted(own.name)} is in {own}, but the capacity is in {capacity}; give a "
            f"capacity in {own}, or another column with --column {role}=NAME"
        )
    return alike[0] if alike else None
