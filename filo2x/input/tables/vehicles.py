"""A fleet from a table, with a row for each vehicle or kind."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from filo2x.input.tables import cells, times
from filo2x.input.tables.fields import VEHICLES
from filo2x.input.tables.loads import Measure
from filo2x.input.tables.matching import UNSURE
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.places import read_places
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import senses, words_of
from filo2x.input.text import quoted
from filo2x.model.data.vehicle import Break, Vehicle
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn
from filo2x.model.parsing import clock
from filo2x.model.parsing.units import size_of

_OPEN = {"", "-", "open", "none", "offen", "ouvert", "abierto", "aperto", "aberto"}


def capacities(table: Table) -> list[Measure]:
    """Return what each capacity is of: its unit, or its heading's other words."""
    measures = []
    ranked = table.header.candidates.get("capacity", [])
    sure = [at for rank, at in ranked if rank < UNSURE] or table.all("capacity")
    for at in sorted(sure[: 1 if table.is_named("capacity") else None]):
        all_words = words_of(table.heading(at))
        words = (w for w in all_words if not senses(w)[0] & {"capacity", "limit", "vehicle"})
        if table.sample(at):
            measures.append(Measure.of(" ".join(words), table.sample(at)))
            table.take("capacity", at)
            if measures[-1].quantity in {each.quantity for each in measures[:-1]} - {"", "count"}:
                raise table.header.error(
                    f"two of the fleet's capacities are a {measures[-1].quantity}; choose one "
                    "with --column fleet.capacity=NAME"
                )
    return measures


def labels(table: Table) -> dict[str, list[str]]:
    """Return each row's name, driver and type, as far as the table has them."""
    roles = "name", "driver", "type"
    columns = {role: table.take(role, at) for role in roles for at in table.all(role)[:1]}
    texts = {role: table.texts(at) for role, at in columns.items() if at is not None}
    return {role: [" ".join(text.split()) for text in column] for role, column in texts.items()}


def read_ends(table: Table, nodes: Nodes) -> dict[str, list[Any]]:
    """Return each row's `start` and `end`. A place that is given by coordinates becomes a node."""
    ids = list(enumerate(nodes.ids or map(str, range(nodes.count))))
    known = {" ".join(id_.casefold().split()): at for at, id_ in ids} | {id_: at for at, id_ in ids}
    ends: dict[str, list[Any]] = {"start": [None] * len(table), "end": [...] * len(table)}
    names = next(iter(labels(table).values()), [f"vehicle {n + 1}" for n in range(len(table))])
    for role, own in ends.items():
        if (column := table.take(role)) is not None:
            for row, text in enumerate(table.texts(column)):
                own[row] = known.get(text, known.get(" ".join(text.casefold().split())))
                if own[row] is None and text.casefold() not in (_OPEN if role == "end" else {""}):
                    table.refuse(row, column, f"is {quoted(text)}, which is no stop's id")
        places = read_places(table, f"{role}_", may_be_blank=True)[0]
        if places is not None and not nodes.is_globe:
            raise InstanceError("it has latitudes and longitudes, but the stops have none")
        for row in () if places is None else np.flatnonzero(~np.isnan(places).any(axis=1)).tolist():
            assert places is not None and nodes.places is not None
            nodes_here = np.flatnonzero((nodes.places == places[row]).all(axis=1))
            same = [node for node in nodes_here if node in nodes.depots]
            depot_id = f"{names[row]} ({role})"
            own[row] = int(same[0]) if same else nodes.add([depot_id], places[[row]])[0]
            nodes.depots.add(own[row])
    if (column := table.take("returns")) is not None:
        pairs = zip(ends["end"], cells.flags(table, column, True), strict=True)
        ends["end"] = [end if does_return else None for end, does_return in pairs]
    return ends


def read_vehicles(
    table: Table, ends: dict[str, list[Any]], rooms: Sequence[Any], has_stays: bool
) -> list[Vehicle]:
    columns: dict[str, Any] = {"count": [1] * len(table), "capacity": rooms, **ends}
    for field in (each for each in VEHICLES if each.parse and each.role in table.header.candidates):
        columns[field.argument] = table.read(field.role)
    if has_stays and not table.scales.has_own_time and "max_route_length" in columns:
        headings = map(table.heading, table.all("max_distance"))
        if not any("span" in word for heading in headings for word in senses(heading)):
            columns["max_distance"] = columns.pop("max_route_length")  # which would count service
    is_priced = columns.keys() & {"fixed_cost", "cost_per_duration", "cost_per_overtime"}
    is_in_metres = size_of(table.scales.distance, "distance") == 1
    if is_priced and "cost_per_distance" not in columns and is_in_metres:
        warn("the fleet has other costs but no cost per km, which is taken as 1")
        columns["cost_per_distance"] = [0.001] * len(table)
    if shifts := _hours(table, "shift"):
        columns["shift"] = [_moments(table, own[0]) for own in shifts]
        for row in (row for row, own in enumerate(shifts) if len(own) > 1):
            table.refuse(row, table.all("shift")[0], "has several shifts; give each a row")
    columns["breaks"] = _breaks(table)
    columns["name"] = next(iter(labels(table).values()), [""] * len(table))
    table.raise_faults()
    vehicles = []
    for row in range(len(table)):
        try:
            keywords = {key: c[row] for key, c in columns.items() if c[row] == c[row]}  # not NaN
            vehicles.append(Vehicle(**keywords))
        except InstanceError as error:
            raise InstanceError(f"{table.place(row)}: {error}") from None
    return vehicles


def read_rooms(
    table: Table, measures: Sequence[Measure], factors: Sequence[float]
) -> list[list[float]]:
    columns = [at for at, role in sorted(table.roles.items()) if role == "capacity"]
    pairs = zip(columns, measures, strict=True)
    rooms = [cells.amounts(table, at, measure.unit, {}) for at, measure in pairs]
    table.values |= zip(columns, rooms, strict=True)
    return [
        [float(f"{room * f:.12g}") for room, f in zip(row, factors, strict=True)]
        for row in zip(*rooms, strict=True)
    ]


def _hours(table: Table, role: str) -> list[times.Windows]:
    both = table.take(role)
    ends = [None if both is not None else table.take(f"{role}_{end}") for end in ("start", "end")]
    return times.windows(table, both, *ends) if {both, *ends} != {None} else []


def _moments(table: Table, window: tuple[float, float]) -> tuple[Any, ...]:
    """Times of day stay so, since those may run past midnight."""
    fits_clock = all(end == math.inf or (end % 1 == 0 and end < 2 * clock.DAY) for end in window)
    is_clock = table.scales.has_clock and fits_clock
    return tuple(
        None if end == math.inf else f"{end // 60:02.0f}:{end % 60:02.0f}" if is_clock else end
        for end in window
    )


def _breaks(table: Table) -> list[list[Break]]:
    """A break lies within its hours. With no duration, it fills them."""
    column = table.take("break_duration")
    lengths = [math.nan] * len(table) if column is None else times.durations(table, column)
    breaks: list[list[Break]] = []
    windows = _hours(table, "break") or [times.ALWAYS] * len(table)
    for row, (hours, length) in enumerate(zip(windows, lengths, strict=True)):
        breaks.append([])
        for opens, closes in hours:
            own = closes - opens if math.isnan(length) else length
            if own < math.inf:
                window = _moments(table, (opens, max(opens, closes - own)))
                breaks[-1] += [Break(duration=own, window=window)] if own else []
            elif hours != times.ALWAYS:
                start_column = table.all("break_start")[0] if table.all("break_start") else 0
                table.refuse(row, start_column, "begins a break with no end and no duration")
    return breaks
