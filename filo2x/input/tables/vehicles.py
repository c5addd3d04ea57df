"""This module reads a fleet from a table with a row for each vehicle or vehicle type."""

import math
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from filo2x.input.tables import addresses, cells, choices, times
from filo2x.input.tables.angles import is_pair, split_pair
from filo2x.input.tables.fields import VEHICLES
from filo2x.input.tables.loads import Measure
from filo2x.input.tables.modes import read_modes
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.numerals import is_number
from filo2x.input.tables.places import read_places
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import meanings
from filo2x.input.tables.windows import days_of, on_days, on_their_dates, read_period
from filo2x.model.data.vehicle import Break, Profile, Vehicle
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.clock import DAY
from filo2x.model.parsing.units import size_of

Ends: TypeAlias = dict[str, list[Any]]  # for some keywords of `Vehicle`, the value of each row
# The texts that say that a route has no end.
_OPEN = {"", "-", "open", "none", "offen", "ouvert", "abierto", "aperto", "aberto"}
_LISTS = "reload", "unload"  # the roles whose cells may name several depots


def labels(fleet: Table) -> dict[str, list[str]]:
    """Return each row's "name", "driver" and "type", as far as the table has those columns."""
    roles = "name", "driver", "type"
    columns = {role: column for role in roles for column in fleet.all(role)[:1]}
    fleet.roles |= {column: role for role, column in columns.items()}
    return {role: [" ".join(t.split()) for t in fleet.texts(at)] for role, at in columns.items()}


def read_speeds(fleet: Table) -> list[str]:
    """Return each row's speed like "40km/h", or "" for none. Ask if a number has no unit."""
    if (column := fleet.take("speed")) is None:
        return [""] * len(fleet)
    texts, heading = fleet.texts(column), fleet.heading(column)
    unit = re.search("km ?/ ?h|kmh|kph|mph", fleet.context.stated_unit(heading) or heading, re.I)
    if not unit and any(map(is_number, texts)):
        fleet.ask(column, "has speeds with no unit", *fleet.in_units(column, "km/h", "mph"))
    suffix = unit[0] if unit else "km/h"
    return fleet.each(column, lambda text: text + suffix if is_number(text) else text, "", texts)


def read_ends(fleet: Table, nodes: Nodes) -> Ends:
    """Return each row's "start" and "end" as `Vehicle` takes them, and its lists of depots.

    Those lists are under "reload" and "unload". All the nodes become depots, and a place that is
    given by its coordinates is added.
    """
    ends: Ends = {role: _read_depots(fleet, nodes, role) for role in ("start", "end", *_LISTS)}
    ends["start"] = [next(iter(found), None) for found in ends["start"]]
    ends["end"] = [next(iter(found), None if fleet.all("end") else ...) for found in ends["end"]]
    if (column := fleet.take("returns")) is not None:
        pairs = zip(ends["end"], choices.flags(fleet, column, True), strict=True)
        ends["end"] = [end if does_return else None for end, does_return in pairs]
    return ends


def _read_depots(fleet: Table, nodes: Nodes, role: str) -> list[list[int]]:
    """Return the nodes that each row has in a role, by id or by place, and make them depots."""
    exact = {id_: at for at, id_ in enumerate(nodes.all_ids() if fleet.all(role) else ())}
    known = {_folded(id_): at for id_, at in exact.items()}
    places, is_globe = read_places(fleet, f"{role}_", may_be_blank=True)
    if places is not None and (nodes.places is None or is_globe != nodes.is_globe):
        raise InstanceError(f"{fleet.prefix}the stops have no coordinates of its kind")
    places = np.full((len(fleet), 2), np.nan) if places is None else places
    found: list[list[int]] = [[] for _ in places]
    if (column := fleet.take(role)) is not None:
        for row, text in enumerate(fleet.texts(column)):
            is_list = role in _LISTS and _folded(text) not in known
            ids = re.split("[,;|+/]", text) if is_list else [text]
            pair = split_pair(text) if is_pair(text) and nodes.places is not None else None
            if all(_folded(id_) in known for id_ in ids):
                found[row] = [exact.get(id_, known[_folded(id_)]) for id_ in ids]
            elif pair and all(map(is_number, pair)):
                places[row] = [fleet.numerals.read_one(n, {}, is_small=True) for n in pair]
            elif text.casefold() not in ({""} if role == "start" else _OPEN):
                places[row] = addresses.locate_cell(fleet, row, column)
    names = next(iter(labels(fleet).values()), [f"vehicle {n + 1}" for n in range(len(fleet))])
    for row in np.flatnonzero(~np.isnan(places).any(axis=1)).tolist():
        here = np.flatnonzero((nodes.places == places[row]).all(axis=1)).tolist()
        depots = [node for node in here if node in nodes.depots]
        found[row] = depots[:1] or list(nodes.add([f"{names[row]} ({role})"], places[[row]]))
        nodes.depots.update(found[row])
    nodes.depots.update(*found)
    return found


def _folded(id_: str) -> str:
    """Return an id without its letter case and extra spaces."""
    return " ".join(id_.casefold().split())


def read_capacities(fleet: Table, measures: Sequence[Measure]) -> list[Any]:
    """Return each row's capacities from the columns of `measures`; nothing if there are none.

    A vehicle that is out of service may leave one empty, and then gets the column's largest.
    """
    is_needed, columns = np.array(fleet.read("status"), dtype=object) != "out of service", []
    for measure in measures:
        sizes = cells.amounts(fleet, column := measure.column or 0, measure.unit)
        fleet.refuse_where(np.isnan(sizes) & is_needed, column, "is empty")
        sizes = np.nan_to_num(sizes, nan=np.nan_to_num(sizes).max(), posinf=math.inf)
        columns.append(list(map(measure.scaled, sizes.tolist())))
    return list(zip(*columns, strict=True))


def read_vehicles(fleet: Table, given: Ends, has_service: bool) -> list[Vehicle]:
    """Return a `Vehicle` for each row, and report the unreadable rows, which get a placeholder.

    `given` has each row's value for the keywords of `Vehicle` that are already known. `has_service`
    says whether the stops have service times.
    """
    context, columns = fleet.context, {"count": [1] * len(fleet), **given}
    for field in (field for field in VEHICLES if field.fills and fleet.all(field.role)):
        columns[field.fills] = fleet.read(field.role)
    reloads, tips = columns.pop("reload"), columns.pop("unload")
    columns["reload_depots"] = [[*a, *b] for a, b in zip(reloads, tips, strict=True)]
    stated_ends = zip(columns.get("end_empty", [None] * len(fleet)), tips, strict=True)
    columns["end_empty"] = [True if own and says is None else says for says, own in stated_ends]
    if has_service and not context.has_travel_times and "max_route_length" in columns:
        if not any("span" in meanings(fleet.heading(at)) for at in fleet.all("max_distance")):
            columns["max_distance"] = columns.pop("max_route_length")  # which would count service
    is_priced = any("cost" in keyword for keyword in columns)
    is_in_metres = size_of(context.distance_unit, "distance") == 1
    if is_priced and "cost_per_distance" not in columns and is_in_metres:
        fleet.remarks.append("each km costs 1, as no column has a cost per km")
        columns["cost_per_distance"] = [0.001] * len(fleet)
    pairs = list(zip(read_speeds(fleet), read_modes(fleet, labels(fleet)), strict=True))
    profiles = {(s, mode): Profile(speed=s or None, mode=mode) for s, mode in {*pairs} if s or mode}
    columns["profile"] = list(map(profiles.get, pairs))
    stated = read_period(fleet, "shift")
    shifts = on_their_dates(fleet, stated or [times.ALWAYS] * len(fleet), ())
    context.has_clock |= context.spans_days
    if stated or context.spans_days:
        columns["shift"] = [_as_stated(fleet, windows[0]) for windows in shifts]
    for row in (row for row, windows in enumerate(shifts) if len(windows) > 1):
        fleet.refuse(row, fleet.all("shift")[0], "has several shifts; give each a row")
    columns["breaks"] = _breaks(fleet, [windows[0] for windows in shifts])
    columns["name"] = next(iter(labels(fleet).values()), [""] * len(fleet))
    vehicles = []
    for row in range(len(fleet)):
        keywords = {key: cs[row] for key, cs in columns.items() if cs[row] == cs[row]}  # not NaN
        try:
            vehicles.append(Vehicle(**keywords))
        except InstanceError as error:
            fleet.faults.setdefault(row, f"{fleet.place(row)}: {error}")
            vehicles.append(Vehicle(capacity=1, name=keywords["name"]))
    fleet.report_faults()
    return vehicles


def _as_stated(fleet: Table, window: tuple[float, float]) -> tuple[Any, ...]:
    """Return a window for `Vehicle`: as times of day if it was so, which may pass midnight."""
    fits_clock = all(end == math.inf or (end % 1 == 0 and end < 2 * DAY) for end in window)
    is_clock = fleet.context.has_clock and fits_clock
    return tuple(
        None if end == math.inf else f"{end // 60:02.0f}:{end % 60:02.0f}" if is_clock else end
        for end in window
    )


def _breaks(fleet: Table, shifts: Sequence[tuple[float, float]]) -> list[list[Break]]:
    """Return each row's breaks. A break lies within its hours, and with no duration fills them.

    Hours with no date hold on each day of the row's shift. A route that has ended by the latest
    start of a break goes without it.
    """
    lengths = fleet.read("break_duration") or [math.nan] * len(fleet)
    periods = read_period(fleet, "break") or [times.ALWAYS] * len(fleet)
    breaks: list[list[Break]] = [[] for _ in shifts]
    for row, (hours, length, (start, end)) in enumerate(zip(periods, lengths, shifts, strict=True)):
        if fleet.context.has_clock and hours != times.ALWAYS and hours[0][0] < DAY:
            daily = on_days(hours, days_of(start, end)) if max(start, end - start) >= DAY else ()
            hours = tuple((a, b) for a, b in daily if start < b and a < end < math.inf) or hours
        for opens, closes in hours:
            duration = closes - opens if math.isnan(length) else length
            if 0 < duration < math.inf:
                window = _as_stated(fleet, (opens, max(opens, closes - duration)))
                may_skip = closes < math.inf
                breaks[row] += [Break(duration=duration, window=window, skip_if_finished=may_skip)]
            elif duration and hours != times.ALWAYS:
                column = fleet.all("break", "break_start")[0]
                fleet.refuse(row, column, "begins a break with no end and no duration")
    return breaks
