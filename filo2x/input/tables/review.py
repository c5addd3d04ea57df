"""This module reviews a table once it is read, and asks about whatever could make the plan wrong.

It looks at the columns that were left unused, at formulas with no value, and at far places.
"""

import datetime
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from filo2x.input.tables import cells, choices, times
from filo2x.input.tables.context import option
from filo2x.input.tables.dates import from_serial, split_date, weekdays
from filo2x.input.tables.fields import STOPS, TIME_ROLES, VEHICLES
from filo2x.input.tables.matching import near_misses, rank
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.places import may_be_degrees
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import UNKNOWN, cell_meanings, meanings, senses, status_meanings
from filo2x.model.notices import list_briefly, warn
from filo2x.model.parsing.units import size_of

_HARMLESS = {"note", "address", "phone", "record"}  # the words of headings that state no rule
_NAMING = {"name", "key", "type", "place"}  # the words of headings that both tables have by chance
_LABELS = "name", "driver", "vehicle", "from_depot"  # roles whose spare columns are only labels
# The words that make a fleet's column of numbers read as a rule.
_FLEET_RULES = {"limit", "capacity", "load", "stop", "order", "delivery", "distance", "duration"}
_FLEET_RULES |= {"span", "time", "trip", "speed", "money", "shift", "break", "overtime", "driving"}
# The roles of stops that a heading can suggest, though it has other words too.
_RULES = re.compile("(pickup_)?(window|opens|closes|service)|setup|prize|pickup|max_.*|late_.*")
_TIME_LIMITS = "max_duration", "max_driving", "break_duration", "overtime_after"
_IDLE = "out of service"
# A quarter of an hour in digits, like 8, 08.30, 0830, 083000 or 202603020830.
_QUARTER = re.compile(r"(20\d{6})?[0-2]?\d(\.?(00|15|30|45)(00)?)?")
_FAR = 20  # A stop is far if it is this many times as far from the middle as most stops are.


def review_columns(table: Table, nodes: Nodes, needs_loads: bool) -> None:
    """Ask about each unused column that seems to state a rule, and about uncalculated formulas.

    `table` is that of the `nodes`, or of the fleet. `needs_loads` says that there is a capacity.
    """
    for column in sorted({column for _, column in table.grid.uncalculated}):
        lines = sorted({n for n, at in table.grid.uncalculated if at == column} & {*table.lines})
        heading = table.heading(column)
        may_matter = any(near_misses(table.header.fields, heading)) and column not in table.settled
        if lines and (column in table.roles or (may_matter and not meanings(heading) & _HARMLESS)):
            problem = f"has formulas with no stored value (line {list_briefly(lines)})"
            table.ask(column, f"{problem}; open the workbook and save it again")
    for column in table.read_in("count", "fixed_cost"):  # as under `No` and `Rate`
        words, role = meanings(table.heading(column)), table.roles[column]
        may_number = "key" in words and 1 < len(table) == len(set(table.columns[column]))
        is_clear = table.is_named(role) or words & {"plural", "count", "fixed"}
        if (may_number or "worth" in words) and not is_clear:
            table.ask_role(column, f"may be the {role}, but its heading is too vague", role)
    is_foreign = _is_foreign(table, needs_loads)
    for column in sorted({*table.unused()} - table.settled - {*table.all(*_LABELS)}):
        if texts := [text[:100] for text in table.sample(column)]:
            _review_unused(table, column, texts, nodes, is_foreign)


def _review_unused(
    table: Table, column: int, texts: list[str], nodes: Nodes, is_foreign: bool
) -> None:
    """Ask about an unused column if it seems to state a rule. `texts` are some of its cells."""
    heading, is_fleet = table.heading(column), bool(table.role_prefix)
    words, statuses, are_flags = (
        meanings(heading),
        status_meanings(heading),
        choices.are_flags(texts),
    )
    is_choice = are_flags and bool(weekdays(heading) or statuses - {"pending"})
    is_choice |= are_flags and "pending" in statuses and "no" in map(choices.flag, texts)
    stoppers = {_IDLE} if is_fleet else {"cancelled", "on hold"}
    noted = [text for text in texts if "note" in words and cell_meanings(text) & stoppers]
    roles: str | None = None
    if not is_fleet and (is_choice or noted):
        dropped = list(dict.fromkeys(noted or texts))[:2]
        answers = [option(where=f"{heading}!={text}") for text in dropped]
        table.ask(column, "may say which rows to leave out", *answers, table.ignore(column))
    elif is_choice or noted:
        # The role reads yes as "in use", unless the whole heading says the opposite.
        is_negated = (_IDLE in statuses or "not" in words) and _IDLE not in cell_meanings(heading)
        roles = "" if weekdays(heading) or is_negated else "status"
    elif words & _HARMLESS:
        return
    elif is_fleet:
        roles = _fleet_roles(heading, texts, nodes)
    else:
        roles = _stop_roles(heading, texts, is_name=column in table.all("id"))
    if roles is None and is_foreign and _is_unknown(heading) and _are_quantities(texts):
        roles = "capacity max_stops" if is_fleet else "demand pickup service"
    is_shared = is_fleet and any(
        at not in nodes.table.roles for at in nodes.table.header.called(heading)
    )
    if roles is not None and column not in table.settled:
        table.ask_role(column, "may state a rule, but is not used", *roles.split())
    elif is_shared and not words & _NAMING:
        as_skills = option(columns={"skills": heading, "fleet.skills": heading})
        answers = ([] if are_flags else [as_skills]) + [table.ignore(column)]
        table.ask(column, "is also one of the stops, and may say who can serve them", *answers)


def _is_unknown(heading: str) -> bool:
    """Return whether no word of a heading is known."""
    return meanings(heading) <= UNKNOWN | {"filler"}


def _is_foreign(table: Table, needs_loads: bool) -> bool:
    """Return whether a table is in an unknown language, so that its headings rule nothing out.

    Most of its headings are then unknown, and so is that of its coordinates or its loads.
    """
    loads = table.all("demand", "pickup", "capacity")
    needed = [table.heading(column) for column in (*table.all("lat", "x"), *loads)]
    lacks_loads = needs_loads and not loads and not table.role_prefix
    is_mostly_unknown = cells.mostly(lambda heading: _is_unknown(str(heading)))(table.headings)
    return is_mostly_unknown and (lacks_loads or any(map(_is_unknown, needed)))


def _are_quantities(texts: list[str]) -> bool:
    """Return whether texts are numbers, and neither codes nor the numbers of the rows."""
    are_codes = all(re.fullmatch(r"0\d+|\+?[\d ]{5,}", text) for text in texts)
    are_rows = len(texts) > 2 and texts == [str(n + 1) for n in range(len(texts))]
    return cells.are_amounts(texts) and not are_codes and not are_rows


def _are_clock_numbers(heading: str, texts: list[str]) -> bool:
    """Return whether numbers are times of day: like 0730 or 06.00, or like 8 under `Gate opens`."""
    are_quarters = all(map(_QUARTER.fullmatch, texts))
    *others, last = senses(heading) or [UNKNOWN]
    is_bound = bool(last & {"opens", "closes"}) and {*others} <= {UNKNOWN}
    is_padded = any(re.match(r"0[1-9].{2}", text) for text in texts)
    has_half_hour = _is_unknown(heading) and any(re.match(r"[12]\d\.?30", text) for text in texts)
    return are_quarters and (is_padded or has_half_hour or is_bound)


def _are_several_days(heading: str, texts: list[str]) -> bool:
    """Return whether texts name several days that one plan could span, unlike years of history."""
    dates = [date for text in texts if (date := split_date(from_serial(text))[0])]
    is_history = bool(dates) and max(dates) - min(dates) > datetime.timedelta(92)
    has_date_text = "date" in meanings(heading) or not all(map(str.isdecimal, texts))
    return has_date_text and times.are_days(texts) and len({*texts}) > 1 and not is_history


def _are_hours(texts: list[str]) -> bool:
    """Return whether texts are ranges of times, and not codes like 030-1234."""
    codes = [text for text in texts if re.search(r"\d{5}|\d{3}-", text) and ":" not in text]
    codes = [text for text in codes if not all(map(_QUARTER.fullmatch, re.findall(r"\d+", text)))]
    return times.are_ranges(texts) and len(codes) < len(texts)


def _stop_roles(heading: str, texts: list[str], is_name: bool) -> str | None:
    """Return the roles that an unused column of the stops may have, or None if it states no rule.

    The roles are parted by spaces, and a rule that has no role gives "". `is_name` says whether the
    heading could be that of the ids.
    """
    words, types = meanings(heading), list(map(choices.stop_type, texts))
    role = next((field.role for field in near_misses(STOPS, heading) if field.fits(texts)), "")
    if "pickup" in types and sum(map(bool, types)) * 2 >= len(types):
        return "type"
    if cells.are_units(texts) and {*map(str.casefold, texts)} & {"kg", "lb", "lbs", "m3"}:
        return "unit"
    clocks = list(filter(times.CLOCK.search, texts))
    is_label = is_name or (words & {"key", "money"} and role not in ("prize", "late_cost"))
    if (is_label and not clocks) or words >= {"order", "date"}:
        return None
    names_day = any(rank(field, heading) is not None for field in STOPS if field.says == "date")
    if _are_several_days(heading, texts) or (names_day and len({*texts}) > 1):
        return "date"
    if _are_hours(texts) or _are_hours(clocks):
        return role if role.endswith(("_window", "closed")) else "window closed"
    if (times.are_times(texts) or times.are_times(clocks)) and not times.are_days(texts):
        return role if role.endswith(("_opens", "_closes", "service")) else "opens closes service"
    if _are_clock_numbers(heading, texts):
        return role if role.endswith(("opens", "closes")) else "opens closes"
    if 2 * len(clocks) > len(texts) and not any(split_date(text)[0] for text in clocks):
        return "window closed" if len(times.CLOCK.findall(clocks[0])) == 2 else ""
    is_bound = role.endswith(("opens", "closes"))
    if _RULES.fullmatch(role) and (not is_bound or words & {"window", "time"}):
        return role
    if choices.have_statuses(texts):
        return "status"
    has_minutes = cells.units_in(texts, "duration") and not cells.units_in(texts, "distance")
    if (has_minutes or "time" in words) and times.are_durations(texts):
        return None if words & {"driving", "date"} else "service"
    has_hours = "window" in words and "?" not in words and not all(map(times.is_any_time, texts))
    return "" if has_hours or ("limit" in words and cells.are_amounts(texts)) else None


def _fleet_roles(heading: str, texts: list[str], nodes: Nodes) -> str | None:
    """Return what `_stop_roles` does, for a column of the fleet. `Trips` may be `Max trips`."""
    words, fields = meanings(heading), near_misses(VEHICLES, f"max {heading}")
    roles = dict.fromkeys(f.role for f in fields if f.fits is not bool and f.fits(texts))
    if any(_IDLE in cell_meanings(text) for text in texts):
        return "status"
    if _are_several_days(heading, texts) and "date" in words:
        return "date"
    if _are_hours(texts) or (times.are_times(texts) and not times.are_days(texts)):
        return " ".join(role for role in roles if role.startswith(("break", "shift", "max")))
    if _are_clock_numbers(heading, texts):
        return "shift_start shift_end"
    if _IDLE in status_meanings(heading) and times.are_days(texts):
        return ""  # These are days off.
    is_amount = cells.are_amounts(texts) or times.are_durations(texts)
    if is_amount and ("key" not in words or "plural" in words) and words & _FLEET_RULES:
        wrong = {"end", "status", *(() if words & {"money"} else ("fixed_cost",))}
        counts = ["max_stops", "trips"] if "limit" in words and "load" in words else []
        return " ".join(role for role in roles | dict.fromkeys(counts) if role not in wrong)
    depot_ids = {nodes.ids[depot].casefold() for depot in nodes.depots} if nodes.ids else set()
    names_depot = depot_ids & {*map(str.casefold, texts)} and not is_amount
    return "" if names_depot or words == {"shift"} else None


def review_places(nodes: Nodes) -> None:
    """Refuse a far place that is 0,0 or fits when swapped, and warn of other far stops.

    On a plane only the warning applies, unless the coordinates look like degrees.
    """
    table, places = nodes.table, nodes.places
    if places is None or not len(known := np.flatnonzero(np.add(*abs(places).T) > 0)):
        return
    are_degrees = nodes.is_globe or may_be_degrees(table, places[: len(table)])
    known = known[:: 1 + len(known) // 5000]
    middle = np.median(places[known], axis=0)

    def distances(points: Any) -> Any:
        """Return each point's distance from the middle: in km on the globe, else in its unit."""
        first, second = (points - middle).T
        if nodes.is_globe:  # A degree is 111 km, and the longitudes wrap around.
            first, second = 111 * first, 111 * (second - 360 * np.rint(second / 360))
            second *= np.cos(np.radians(middle[0]))
        return np.sqrt(first**2 + second**2)

    away = np.nan_to_num(distances(places))
    usual = np.quantile(away[known], 0.75 if len(known) > 4 else 0.5, method="lower")
    limit = max(_FAR * usual, 100 if nodes.is_globe else 1 if are_degrees else 0)
    is_zero = ~np.logical_or(*places.T) & (away > 1000) & nodes.is_globe
    far = np.flatnonzero(is_zero | ((away > limit) & (limit > 0) & (len(places) > 2)))
    names = []
    for node, fits_swapped in zip(far.tolist(), distances(places[far, ::-1]) <= limit, strict=True):
        first, second = places[node]
        name = repr(nodes.ids[node] if nodes.ids else node)
        problem = f"{name} is at {first:g},{second:g}, far from the other stops"
        if are_degrees and (fits_swapped or not (first or second)):
            problem += f"; {second:g},{first:g} is among them" if fits_swapped else ""
            if node < len(table):
                table.faults.setdefault(node, f"{table.place(node)}: {problem}")
                places[node] = np.nan
            elif not (fits_swapped and table.context.options.depot and node in nodes.depots):
                table.context.ask(problem)
            elif not table.all("x"):
                table.context.ask(problem, option(depot=f"{second:.10g},{first:.10g}"))
            else:  # With x and y in degrees, both X,Y and LAT,LON are natural.
                places[node] = second, first
        else:
            names.append(f"{name} ({table.place(node)})" if node < len(table) else name)
    if names:
        warn(f"far from the other stops: {list_briefly(names)}; check the coordinates")


def review_times(
    nodes: Nodes, fleet: Table | None, arguments: Mapping[str, Any], rules: dict[str, Any]
) -> None:
    """Ask for a speed if times of day stand beside distances, and nothing gives travel times.

    Service times alone bind nothing, so on the globe they are then dropped from `rules`. Also ask
    if Unix times, which are in UTC, stand beside times of day. `arguments` are for `Instance`.
    """
    table, context = nodes.table, nodes.table.context
    tables = [table, *filter(None, [fleet, *(source for source, _, _ in nodes.sources)])]
    units = {unit: (source, column) for source in tables for column, unit in source.units.items()}
    if units.keys() >= {*times.CLOCK_UNITS}:
        source, column = units["Unix time"]
        source.ask(column, "is in UTC, but other times have no zone; write all times alike")
    has_roads = context.options.osrm or context.options.has_map_roads
    if context.speed is not None or "durations" in arguments or has_roads:
        return
    is_sphere = nodes.is_globe and "matrix" not in arguments
    are_degrees = "matrix" not in arguments and may_be_degrees(table, nodes.places)
    is_distance = size_of(context.distance_unit, "distance") or are_degrees
    found = [units[unit] for unit in (*times.CLOCK_UNITS, "number") if unit in units]
    found += [(source, column) for source in tables for column in source.all(*_TIME_LIMITS)]
    if found and (is_sphere or (is_distance and context.has_clock)):
        source, column = found[0]
        answers = f"a speed like {option(speed='30km/h')}", "`durations`"
        source.ask(column, "has times, which need travel times", *answers, source.ignore(column))
    elif is_sphere:
        for name in {"service_time", "setup_time"} & rules.keys():
            del rules[name]
        table.roles = {at: role for at, role in table.roles.items() if role not in TIME_ROLES}
        table.settled.update(table.all(*TIME_ROLES, "pickup_service"))
