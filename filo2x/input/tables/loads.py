"""This module reads a table's loads: which column fills which capacity, and in what unit."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from filo2x.input.tables import cells, choices
from filo2x.input.tables.context import option
from filo2x.input.tables.matching import NAMED, UNSURE
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import UNKNOWN, meanings, senses, unit_in, unit_text, words_of
from filo2x.input.text import quoted
from filo2x.model.parsing.units import LOADS, Unit, split_unit, unit_named
from filo2x.model.parsing.values import MAX_MAGNITUDE, Floats

_UNSURE_LOAD = "may be a load, but a word of its heading is not known"


class Measure(NamedTuple):
    """A `Measure` says what a capacity or a column of loads counts, as far as its words tell."""

    name: str  # the words that describe it
    unit: Unit | None
    quantity: str  # "mass", "volume" or "count", or "" if that is not known
    size: float | None = None  # the capacity, if the user gave it as an option
    column: int | None = None  # the capacity's column in the fleet's table, if it has one
    heading: str = ""  # the heading of that column
    factor: float = 1  # the factor that puts the capacity in the unit of its loads

    @classmethod
    def named(cls, name: str, unit: Unit | None = None) -> "Measure":
        """Return the measure that a name describes, or that has a known `unit`."""
        unit = unit or unit_in(name, *LOADS)
        quantity = unit.quantity if unit else min(meanings(name) & {"mass", "volume"}, default="")
        return cls(name, unit, quantity)

    @classmethod
    def of(cls, table: Table, column: int) -> "Measure":
        """Return a column's measure, from its stated unit, its heading or its rows."""
        units = [table.unit(column, *LOADS), *cells.units_in(table.sample(column), *LOADS)]
        if (beside := _unit_column(table, column)) is not None:
            units += (unit_named(text, *LOADS) for text in table.sample(beside))
        return cls.named(table.heading(column), next(filter(None, units), None))

    def is_unlike(self, other: "Measure") -> bool:
        """Return whether two measures are known to count different things."""
        if self.unit and other.unit:
            return self.unit.per(other.unit) is None
        return bool(self.quantity and other.quantity) and self.quantity != other.quantity

    def scaled(self, size: Any) -> Any:
        """Return a capacity in the unit of its loads."""
        return size if self.factor == 1 else float(f"{size * self.factor:.12g}")

    def __str__(self) -> str:
        return self.unit.name if self.unit else self.quantity


class Loads(NamedTuple):
    """`Loads` holds what each row receives and sends, with a column for each capacity."""

    delivered: Floats
    collected: Floats
    units: list[str]  # the unit or the name of each column
    capacities: list[Measure]  # the capacity that each column fills


def factor(unit: Unit | None, target: Unit | None) -> float:
    """Return the factor from one unit to another; 1 if either is unknown, or they are unlike."""
    return (unit.per(target) if unit and target else None) or 1


def capacities(table: Table, fleet: Table | None, arguments: Mapping[str, Any]) -> list[Measure]:
    """Return the measure of each capacity: from `arguments`, or else from the fleet's columns.

    Ask if there is none, though the stops in `table` have loads.
    """
    if (given := arguments.get("capacity")) is not None:
        measures = []
        for name, amount in (given if isinstance(given, Mapping) else {"": given}).items():
            size, unit = split_unit(amount)
            measure = Measure.named(f"{name} ({unit})" if unit and name else unit or name)
            measures.append(measure._replace(size=size))
        if fleet:
            fleet.settled.update(fleet.all("capacity"))
        return measures
    if isinstance(vehicles := arguments.get("vehicles"), Sequence) and vehicles:
        first = getattr(vehicles[0], "capacity", None)
        return list(map(Measure.named, first if isinstance(first, Mapping) else [""]))
    measures = fleet_capacities(fleet) if fleet else []
    if not measures and (columns := list(filter(table.sample, table.all("demand", "pickup")))):
        answer = option(columns={"fleet.capacity": "HEADING"}) if fleet else "a `fleet`"
        answers = "`capacity`", answer, table.ignore(columns[0])
        table.ask(columns[0], "has loads, but no vehicle has a capacity", *answers)
        table.context.lacks_capacity = True
    return measures


def fleet_capacities(fleet: Table) -> list[Measure]:
    """Take the fleet's columns of capacities, and return their measures in the table's order.

    Beside a sure column, one whose heading has an unknown word counts only if it names a unit of
    count, as `Pallet spaces` does.
    """
    found = {at: Measure.of(fleet, at) for at in fleet.all("capacity") if fleet.sample(at)}
    ranks = {column: fleet.rank("capacity", column) for column in found}
    named = [column for column in found if ranks[column] == NAMED]
    sure = [at for at in found if ranks[at] < UNSURE or found[at].quantity == "count"]
    measures: dict[int, Measure] = {}
    for column in sorted(named or sure or found):
        measure, general = found[column], {"capacity", "limit", "vehicle"}
        words = (word for word in words_of(measure.name) if not senses(word)[0] & general)
        rivals = [at for at in measures if measure.quantity and not measure.is_unlike(found[at])]
        if rivals and found[rivals[0]].quantity:
            problem = f"and {quoted(fleet.heading(rivals[0]))} are both a {measure.quantity}"
            fleet.ask(column, problem, fleet.ignore(column), fleet.ignore(rivals[0]))
        else:
            fleet.take("capacity", column)
            name, heading = " ".join(words), fleet.heading(column)
            measures[column] = measure._replace(name=name, column=column, heading=heading)
    return list(measures.values())


def read_loads(table: Table, measures: Sequence[Measure]) -> Loads:
    """Return the loads for these capacities, each in the unit of its column.

    A stop with no load in any column gets a fault. A collection's load is picked up.
    """
    blank = np.full((len(table), len(measures) or 1), np.nan)
    loads = Loads(blank, blank.copy(), [""] * blank.shape[1], list(measures))
    for index, capacity in enumerate(measures):
        others = [measure for measure in measures if measure is not capacity]
        found = {role: _column(table, role, capacity, others) for role in ("demand", "pickup")}
        columns = {role: column for role, column in found.items() if column is not None}
        if not columns:
            answers = [option(columns={"demand": "HEADING"})]
            answers += [option(ignore_columns=capacity.heading)] if capacity.heading else []
            name = f" in {capacity.name!r}" if capacity.name else ""
            problem = f"found no column for demand{name}; the headings are {table.header.listing()}"
            table.context.ask(problem, *answers)
            continue
        first = next(iter(columns.values()))
        heading = table.heading(first)
        unit = table.unit(first, *LOADS)
        unit = unit or (None if _unit_column(table, first) is not None else capacity.unit)
        unit = unit or Measure.of(table, first).unit
        for role, column in columns.items():
            table.take(role, column)
            column_unit = table.unit(column, *LOADS) or unit
            side = loads.delivered if role == "demand" else loads.collected
            side[:, index] = _amounts(table, column, column_unit) * factor(column_unit, unit)
        _review_unit(table, first, capacity)
        name = unit.name if unit else capacity.name if others else ""
        loads.units[index] = unit_text(heading, *LOADS) or name
        loads.capacities[index] = capacity._replace(factor=factor(capacity.unit, unit))
    read = table.read_in("demand", "pickup")
    is_blank: Any = np.isnan(loads.delivered).all(axis=1) & np.isnan(loads.collected).all(axis=1)
    is_blank[[row for row in table.depots if row < len(table)]] = False
    table.refuse_where(is_blank & bool(read), next(iter(read), 0), "is empty")
    for side in (loads.delivered, loads.collected):
        side[np.isnan(side)] = 0
    rows = choices.collections(table, bool(read))
    loads.collected[rows] += loads.delivered[rows]
    loads.delivered[rows] = 0
    for column in sorted({*table.unused()} - table.settled):
        spare, words = Measure.of(table, column), meanings(table.heading(column))
        may_count = spare.quantity and any(m.quantity and not m.is_unlike(spare) for m in measures)
        is_unsure = words >= UNKNOWN and not words & {"money", "record", "note", "capacity"}
        if may_count and is_unsure and cells.are_amounts(table.sample(column)):
            table.ask_role(column, _UNSURE_LOAD, "demand", "pickup")
    # A load with no capacity binds nothing.
    table.settled.update(table.all("demand", "pickup", "unit"))
    return loads


def _review_unit(table: Table, column: int, capacity: Measure) -> None:
    """Ask if a column of loads may not be in the unit that it was taken to have."""
    heading, measure, role = table.heading(column), Measure.of(table, column), table.roles[column]
    if capacity.unit and not measure.unit and senses(unit_text(heading)) == (UNKNOWN,):
        answers = table.in_units(column, capacity.unit.name, "UNIT")
        table.ask(column, "may name a unit that is not known", *answers)
    step = re.search(r"(\d[\d.]*)\W*[^\W\d]", unit_text(heading))  # as in "(25 kg)" and "('000 kg)"
    if step and measure.unit and capacity.unit and not table.context.stated_unit(heading):
        size = "1000" if step[1] == "000" else step[1]
        answers = table.in_units(column, f"{size}{measure}", str(measure))
        table.ask(column, f"may count in steps of {size} {measure}", *answers)
    has_tons = {"ton", "tons"} & {*words_of(f"{heading} {capacity.name}")}
    if has_tons and "lb" in (str(capacity), str(measure)):
        problem = "mixes pounds with tons, which may be 2,000 lb or 1,000 kg; write lb or t"
        table.ask(column, problem)
    if table.rank(role, column) == NAMED:
        return
    if not str(capacity) and not meanings(heading.split("(")[0]) - UNKNOWN and "(" in heading[1:]:
        table.ask_role(column, _UNSURE_LOAD, "demand", "pickup")  # Only its unit speaks for it.
    for at in {column} if measure.quantity else {*table.unused()} - table.settled:
        name = table.heading(at)
        is_per_count = unit_in(name, "count") and re.search(r"(?i)/|\b(per|pro|par|por)\b", name)
        if capacity.quantity in meanings(name) and (is_per_count or "each" in meanings(name)):
            problem = "may be for one item, and not for the row; add a column of totals"
            table.ask(at, problem, *(table.use_as(role, n) for n in sorted({at, column})))


def _unit_column(table: Table, column: int) -> int | None:
    """Return the column that gives each row's unit for a load whose heading has none, or None.

    A column of units belongs to the loads of its quantity, or else to the nearest load.
    """
    loads = {at: Measure.named(table.heading(at)) for at in table.all("demand", "pickup")}
    loads = {at: measure for at, measure in loads.items() if not table.unit(at, *LOADS)}
    for beside in sorted(table.all("unit"), key=lambda at: abs(at - column - 0.5)):
        quantities = {Measure.named(text).quantity for text in table.sample(beside)}
        owners = [at for at in loads if {loads[at].quantity} == quantities - {""}]
        if column in (owners or sorted(loads, key=lambda at: abs(beside - at - 0.5))[:1]):
            return beside
    return None


def _amounts(table: Table, column: int, unit: Unit | None) -> Floats:
    """Return a column's loads in `unit`, from the unit that each row states."""
    if unit is None or (beside := _unit_column(table, column)) is None:
        return cells.amounts(table, column, unit)
    texts, factors = table.texts(beside), {"": 1.0}
    table.take("unit", beside)
    for text in sorted(set(texts) - {""}):
        stated = unit_named(text, *LOADS)
        factors[text] = (stated and stated.per(unit)) or 0
        if not factors[text]:
            problem = f"has {quoted(text)}, which cannot be converted to {unit.name}"
            table.ask(beside, problem, table.ignore(beside))
    loads = cells.amounts(table, column, unit) * [factors[text] for text in texts]
    table.units[column] = ""  # The column is shown as it is written, beside its units.
    return loads


def _column(table: Table, role: str, capacity: Measure, others: Sequence[Measure]) -> int | None:
    """Return the unread column in `role` that fills a capacity, or None. Ask if that is not clear.

    The user's choice comes first, then the capacity's words, and then its quantity. If there are no
    `others`, which are the further capacities, any column of loads will do.
    """
    free = [at for at in table.all(role) if at not in table.roles and table.sample(at)]
    if not free and not others and role == "demand" and not table.all("pickup"):
        free = table.all(role)  # An empty column gets a fault in each row.
    measures = {column: Measure.of(table, column) for column in free}

    def is_called(column: int, measure: Measure) -> bool:
        """Return whether a column's heading has all the words of a measure's name."""
        return set() < {*words_of(measure.name)} <= {*words_of(table.heading(column))}

    fitting = [column for column in free if not measures[column].is_unlike(capacity)]
    named = [column for column in free if table.rank(role, column) == NAMED]
    if others:
        named = [at for at in named if at in fitting and not any(is_called(at, o) for o in others)]
    taken = {*table.roles, *table.all("pickup"), *table.header.ignored}
    called = table.header.called(capacity.name) if role == "demand" else []
    by_words = [column for column in called if column not in taken]
    by_words = by_words or [column for column in free if is_called(column, capacity)]
    by_quantity = [at for at in fitting if capacity.quantity == measures[at].quantity != ""]
    columns = [at for at in named if at in by_words + by_quantity] or named[:1]
    columns = columns or by_words or by_quantity
    left = [at for at in free if all(map(measures[at].is_unlike, others))]
    if not columns and others and not capacity.name and len(left) == 1:
        columns = left  # A bare `Capacity` is for the one load that no other capacity fits.
    if not columns and not others and (columns := fitting or free):
        # A bare number is no capacity for one kind of load more than for another.
        kinds = {str(measures[at]): at for at in reversed(columns) if table.rank(role, at) < UNSURE}
        is_open = not str(capacity) and capacity.size != MAX_MAGNITUDE and len(kinds) > 1
        if is_open and table.rank(role, columns[0]) > 0:
            names = " and ".join(quoted(table.heading(at)) for at in sorted(kinds.values()))
            problem = f"columns {names} could each be the {role}, as the capacity has no unit"
            table.context.ask(problem, *(table.use_as(role, at) for at in sorted(kinds.values())))
            return columns[0]
    if not columns:
        return None
    if (measure := Measure.of(table, column := table.choose(role, columns))).is_unlike(capacity):
        problem = f"is in {measure}, but the capacity is in {capacity}"
        table.ask(column, problem, f"a capacity in {measure}", option(columns={role: "HEADING"}))
    return column
