"""Warnings about a table that can be solved, but perhaps not as its author meant."""

import math
import re

import numpy as np

from filo2x.input.tables import cells, times
from filo2x.input.tables.dates import weekdays
from filo2x.input.tables.fields import STOPS
from filo2x.input.tables.matching import near_misses
from filo2x.input.tables.numerals import is_ambiguous, is_number, readings
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import UNKNOWN, meanings, whole_meanings
from filo2x.input.text import quoted
from filo2x.model.data.metric import EARTH_RADIUS, Matrix, Plane, Sphere
from filo2x.model.instance import Instance, model_of, sheet_of, travel_of
from filo2x.model.notices import list_briefly, pluralize, warn
from filo2x.model.parsing.units import LOADS, size_of

_HARMLESS = {"note", "address", "phone", "record", "money"}
_PLACE_ROLES = {"coordinates", "x", "y", "lat", "lon"}
_NO_RULES = {"id", "type", "depot", "collects", "position", "status", *_PLACE_ROLES}
_NEEDS = {
    "skills": "a fleet",
    "vehicle": "a fleet with these names",
    "priority": "`allow_unserved`",
}
_MOST_WARNINGS = 10  # of unused columns
_FAR = 20  # times as far from the middle as most stops are


def warn_of_all(
    instance: Instance, table: Table, fleet: Table | None, encoding: str | None
) -> None:
    if not table.grid.delimiter and encoding is not None:
        warn("--encoding has no effect, as the table is not a text file")
    if not table.grid.delimiter and table.decimal and instance.matrix is None and fleet is None:
        used_cells = (cell for at in table.roles for cell in table.columns[at])
        if not any(isinstance(cell, str) and is_number(cell) for cell in used_cells):
            warn("--decimal has no effect on cells that are stored as numbers")
    unused = [at for at in table.unused() if at not in table.header.ignored]
    doubts = [_doubt(table, at, instance.depot) for at in unused]
    if fleet:
        for at in fleet.unused():
            heading = fleet.heading(at)
            is_ignored = at in fleet.header.ignored or "note" in meanings(heading)
            if not is_ignored and fleet.sample(at):
                remedy = _remedy(fleet, at, "fleet.ROLE")
                doubts.append(f"the fleet's column {quoted(heading)} is not used; {remedy}")
    doubts = list(filter(None, doubts))
    for doubt in doubts[:_MOST_WARNINGS]:
        warn(doubt)
    if len(doubts) > _MOST_WARNINGS:
        warn(f"{pluralize(len(doubts) - _MOST_WARNINGS, 'more such column')}; see filo2x inspect")
    _warn_of_cells(table)
    _warn_of_far_stops(instance, table)
    _warn_of_slow_travel(instance)


def _doubt(table: Table, column: int, depot: int) -> str:
    """Say so if a column seems to state a rule, by its heading or by its cells."""
    heading, values = table.heading(column), [value[:100] for value in table.sample(column)]
    said, role = meanings(heading), ""
    if not values or said & _HARMLESS or column in table.all("id") or said >= {"order", "date"}:
        return ""
    similar = near_misses(STOPS, heading)
    fields = [field for field in similar if field.role.removeprefix("pickup_") not in _NO_RULES]
    fields = [field for field in fields if field.role != "date" or len({*values}) > 1]
    at_depot = "".join(table.texts(column)[depot : depot + 1]) or "0"
    has_digits = re.search(r"\d", "".join(values))
    if fields and (has_digits or any(field.fits(values) for field in fields)):
        role = next((field for field in fields if field.fits(values)), fields[0]).role
    elif times.are_times(values) or (
        times.are_ranges(values)
        and len(max(values, key=len)) < 30
        and not re.search(r"\d{3}-|-\d{5}", " ".join(values))
    ):
        role = "window"
    elif (times.are_days(values) and len({*values}) > 1) or (
        weekdays(heading) and cells.are_flags(values)
    ):
        role = "date"
    elif any("pickup" in whole_meanings(value) for value in values if len(value) < 20) or {
        *values
    } in ({"D", "P"}, {"D", "C"}):
        role = "type"
    elif cells.units_in(values, *LOADS) or (
        said <= UNKNOWN and all(map(is_number, values)) and 0 in readings(at_depot).values()
    ):
        role = "demand"
    elif "limit" not in said:
        return ""
    need = f" without {_NEEDS[role]}" if role in _NEEDS and column in table.all(role) else ""
    descriptions = {"window": "times of day", "demand": "a second load", "": "a limit"}
    what = descriptions.get(role, f"the {role}")
    remedy = _remedy(table, column, "" if need else role)
    return f"column {quoted(heading)} looks like {what}, but is not used{need}; {remedy}"


def _remedy(table: Table, column: int, role: str) -> str:
    name = quoted(table.heading(column))
    how_to_use = f"--column {role}={name} uses it, and " if role else ""
    return f"{how_to_use}--ignore-column {name} silences this"


def _warn_of_cells(table: Table) -> None:
    """Hidden rows, formulas that were never calculated, and marks that may part thousands."""
    grid = table.grid
    if grid.hidden_lines and (hidden := sorted(grid.hidden_lines.intersection(table.lines))):
        listed = list_briefly(hidden)
        warn(f"hidden rows are planned too (line {listed}); delete them to leave them out")
    for column in table.roles:
        if lines := sorted(n for n, at in grid.uncalculated if at == column and n in table.lines):
            warn(
                f"column {quoted(table.headings[column])} has formulas that were never calculated, "
                f"and count as 0 (line {list_briefly(lines)}); open the workbook and save it again"
            )
    column = next((at for at, role in table.roles.items() if role == "demand"), -1)
    is_mark_guessed = grid.delimiter and table.decimal is None
    values = table.sample(column) if is_mark_guessed and column >= 0 else []
    marked = [value for value in values if "." in value or "," in value]
    is_unclear = marked and all(map(is_ambiguous, marked))
    if is_unclear and (mark := table.numerals.mark or "-") in marked[0]:
        if grid.delimiter != "," or any(value.isdigit() and int(value[:99]) for value in values):
            other, found = "," if mark == "." else ".", readings(marked[0])
            warn(
                f"in column {quoted(table.headings[column])}, {marked[0]} is read as "
                f"{found[mark]:g}; if it is {found[other]:g}, give --decimal {other}"
            )


def _warn_of_far_stops(instance: Instance, table: Table) -> None:
    """A failed geocode, or latitude and longitude swapped, puts a stop far from all the rest."""
    metric = travel_of(instance).metric
    if isinstance(metric, Matrix):
        if instance.latlon is not None:
            metric = Sphere.from_radians(np.radians(instance.latlon), EARTH_RADIUS)
        elif instance.coords is not None:
            metric = Plane(instance.coords)
        else:
            return
    points = metric.points
    away = np.linalg.norm(points - np.median(points[:: 1 + len(points) // 5000], axis=0), axis=1)
    usual = np.quantile(away, 0.75 if len(points) > 4 else 0.5, method="lower")
    least = 100_000 / EARTH_RADIUS if isinstance(metric, Sphere) else 0.0
    far = away > max(_FAR * usual, least) if len(points) > 2 and (usual or least) else away < 0
    if instance.latlon is not None:
        far |= ~instance.latlon.any(axis=1) & (away > 10 * least)
    if rows := np.flatnonzero(far[: len(table)]).tolist():
        names = [f"{instance.ids[row]!r} ({table.place(row)})" for row in rows[:6]] + rows[6:]
        extent = ""
        if instance.matrix is None and instance.latlon is not None:
            middle = away.argmin(keepdims=True)
            metres = travel_of(instance).distances(np.array(rows[:1]), middle)[0]
            extent = f", the first by {metres / 1000:,.0f} km"
        warn(f"far from the other stops{extent}: {list_briefly(names)}; check the coordinates")


def _warn_of_slow_travel(instance: Instance) -> None:
    """A bare speed, or seconds that were taken for minutes, make vehicles slower than a walker."""
    unit_metres = size_of(sheet_of(instance).distance_unit, "distance") or math.inf
    if instance.speed is not None and instance.speed * unit_metres < 50:
        speed = model_of(instance).describe_travel_times()
        warn(f"the {speed} is very slow; give a unit, like --speed 30km/h")
    if instance.durations is not None and instance.latlon is not None:
        nodes = np.arange(len(instance.demands))
        globe = Sphere.from_radians(np.radians(instance.latlon), EARTH_RADIUS)
        metres, minutes = globe.unrounded(nodes[:1], nodes), instance.durations[0]
        known = np.isfinite(minutes)
        if metres[known].sum() < 35 * minutes[known].sum():
            warn(
                "as minutes, the durations mean under 2 km/h; if they are seconds, write "
                "'seconds' in the matrix's corner or above it"
            )
