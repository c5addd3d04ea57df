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
from filo2x.input.tables.fields import TIME_ROLES
from filo2x.input.tables.matching import near_misses, rank
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.places import may_be_degrees
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import UNKNOWN, cell_meanings, meanings, senses, status_meanings
from filo2x.model.data.traffic import checked_periods
from filo2x.model.notices import list_briefly, warn
from filo2x.model.parsing.units import size_of

_HARMLESS = {"note", "address", "phone", "record"}  # the words of headings that state no rule
_NAMING = {"name", "key", "type", "place"}  # the words of headings that both tables have by chance
_LABELS = "name", "driver", "vehicle", "from_depot"  # roles whose spare columns are only labels
# The words that make a fleet's column of numbers read as a rule.
_FLEET_RULES = {"limit", "capacity", "load", "stop", "order", "delivery", "distance", "duration"}
_FLEET_RULES |= {"span", "time", "trip", "speed", "money", "shift", "break", "overtime", "driving"}
# The roles of stops that a heading can suggest, though it has other words too.
_RULES = re.compile("(pickup_)?(window|service)|setup|prize|pickup|max_.*|late_.*")
# For what an unused column may hold, the roles to offer: for the stops, and for the fleet.
_OFFERS = {
    "lat": ("pickup_lat", "start_lat end_lat"),
    "lon": ("pickup_lon", "start_lon end_lon"),
    "x": ("pickup_x", "start_x end_x"),
    "y": ("pickup_y", "start_y end_y"),
    "types": ("type", "type"),
    "units": ("unit", ""),
    "days": ("date", "date"),
    "hours": ("window closed", "shift break"),
    "times": ("opens closes service", "shift_start shift_end"),
    "statuses": ("status", "status"),
    "durations": ("service", ""),
    "amounts": ("demand pickup service", "capacity max_stops"),
    "a limit on loads": ("", "max_stops trips"),
    "a rule": ("", ""),
}
_TIME_LIMITS = "max_duration", "max_driving", "break_duration", "overtime_after"
_IDLE = "out of service"
_UNUSED = "may state a rule, but is not used"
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
    for column in sorted({*table.unused()} - {*table.all(*_LABELS)}):
        if column not in table.settled and (texts := [t[:100] for t in table.sample(column)]):
            _review_unused(table, column, texts, nodes, is_foreign)


def _review_unused(
    table: Table, column: int, texts: list[str], nodes: Nodes, is_foreign: bool
) -> None:
    """Ask about an unused column if it seems to state a rule. `texts` are some of its cells."""
    heading, is_fleet = table.heading(column), bool(table.role_prefix)
    words, is_opaque = meanings(heading), is_foreign and _is_unknown(heading)
    kind = _kind_of_rule(table, column, texts, nodes)
    kind = kind or ("amounts" if is_opaque and _are_quantities(texts) else "")
    dropped = _dropping_texts(heading, texts, {_IDLE} if is_fleet else {"cancelled", "on hold"})
    if is_opaque and not kind and _are_groups(texts, len(table)):
        dropped = list(dict.fromkeys(texts))
    namesakes = {*nodes.table.header.called(heading)} - nodes.table.roles.keys()
    if dropped and not is_fleet:
        answers = [option(where=f"{heading}!={text}") for text in dropped[:8]]
        table.ask(column, "may say which rows to leave out", *answers, table.ignore(column))
    elif dropped:
        # The role reads yes as "in use", unless the whole heading says the opposite.
        is_negated = _IDLE in status_meanings(heading) or "not" in words
        has_no_role = weekdays(heading) or (is_negated and _IDLE not in cell_meanings(heading))
        table.ask_role(column, _UNUSED, *([] if has_no_role else ["status"]))
    elif kind:
        offers = _OFFERS[kind][is_fleet].split()
        if "pickup" in words and kind in ("hours", "times") and table.all("pickup_lat", "pickup_x"):
            offers = [f"pickup_{role}" for role in offers if role != "closed"]
        elif kind in ("hours", "times", "a rule", "a limit on loads"):
            offers = [*_suggested_roles(table, heading, texts), *offers]
        table.ask_role(column, _UNUSED, *dict.fromkeys(offers))
        # What would be asked next goes into the same error.
        if kind == "statuses" and not is_fleet:
            choices.stop_statuses(table, column)
    elif is_fleet and namesakes and not words & (_NAMING | _HARMLESS):
        as_skills = option(columns={"skills": heading, "fleet.skills": heading})
        answers = ([] if choices.are_flags(texts) else [as_skills]) + [table.ignore(column)]
        table.ask(column, "is also one of the stops, and may say who can serve them", *answers)


def _kind_of_rule(table: Table, column: int, texts: list[str], nodes: Nodes) -> str:
    """Return the key in `_OFFERS` for what an unused column holds, or "" if it states no rule."""
    heading, is_fleet = table.heading(column), bool(table.role_prefix)
    words, types = meanings(heading), list(map(choices.stop_type, texts))
    role = next(iter(_suggested_roles(table, heading, texts)), "")
    clocks = list(filter(times.CLOCK.search, texts))
    if words & _HARMLESS or words >= {"order", "date"}:
        return ""
    if axes := words & {"lat", "lon", "x", "y"} & {*nodes.table.roles.values()}:
        return min(axes) if cells.are_amounts(texts) else ""
    if "pickup" in types and sum(map(bool, types)) * 2 >= len(types):
        return "types"
    if cells.are_units(texts) and {*map(str.casefold, texts)} & {"kg", "lb", "lbs", "m3"}:
        return "units"
    is_label = column in table.all("id") or words & {"key", "money"}
    if not is_fleet and is_label and not clocks and role not in ("prize", "late_cost"):
        return ""
    if (not is_fleet or "date" in words) and _are_several_days(table, heading, texts):
        return "days"
    if _are_hours(texts) or _are_hours(clocks):
        return "hours"
    if _are_times(heading, texts) or _are_times(heading, clocks):
        return "times"
    if 2 * len(clocks) > len(texts) and not any(split_date(text)[0] for text in clocks):
        return "hours" if len(times.CLOCK.findall(clocks[0])) == 2 else "a rule"
    stoppers = {_IDLE} if is_fleet else {"done", "failed", "cancelled", "on hold"}
    if any(cell_meanings(text) & stoppers for text in texts):
        return "statuses"
    return _fleet_rule(heading, texts, nodes) if is_fleet else _stop_rule(heading, texts, role)


def _stop_rule(heading: str, texts: list[str], role: str) -> str:
    """Return the kind of rule that a heading of the stops names, given its suggested `role`."""
    words = meanings(heading)
    is_bound = role.endswith(("opens", "closes")) and words & {"window", "time"}
    if _RULES.fullmatch(role) or is_bound:
        return "a rule"
    has_minutes = cells.units_in(texts, "duration") and not cells.units_in(texts, "distance")
    if (has_minutes or "time" in words) and times.are_durations(texts):
        return "" if words & {"driving", "date"} else "durations"
    has_hours = "window" in words and "?" not in words and not all(map(times.is_any_time, texts))
    return "a rule" if has_hours or ("limit" in words and cells.are_amounts(texts)) else ""


def _fleet_rule(heading: str, texts: list[str], nodes: Nodes) -> str:
    """Return the kind of rule that a heading of the fleet names, or that names a depot."""
    words = meanings(heading)
    if cells.are_amounts(texts) or times.are_durations(texts):
        if ("key" in words and "plural" not in words) or not words & _FLEET_RULES:
            return ""
        return "a limit on loads" if words >= {"limit", "load"} else "a rule"
    depot_ids = {nodes.ids[depot].casefold() for depot in nodes.depots} if nodes.ids else set()
    are_days_off = _IDLE in status_meanings(heading) and times.are_days(texts)
    is_rule = are_days_off or depot_ids & {*map(str.casefold, texts)} or words == {"shift"}
    return "a rule" if is_rule else ""


def _suggested_roles(table: Table, heading: str, texts: list[str]) -> list[str]:
    """Return the roles whose words a heading has, and that suit its cells in a way that tells.

    For a vehicle, `Trips` may be `Max trips`.
    """
    fields = near_misses(table.header.fields, f"max {heading}" if table.role_prefix else heading)
    roles = [field.role for field in fields if field.fits is not bool and field.fits(texts)]
    vague = {"id", "end", "status", "" if "money" in meanings(heading) else "fixed_cost"}
    return [role for role in roles if role not in vague]


def _dropping_texts(heading: str, texts: list[str], stoppers: set[str]) -> list[str]:
    """Return the texts that may say to leave a row out: flags, or notes that mean `stoppers`."""
    statuses, distinct = status_meanings(heading), list(dict.fromkeys(texts))
    if choices.are_flags(texts):
        is_unconfirmed = "pending" in statuses and "no" in map(choices.flag, distinct)
        return distinct if is_unconfirmed or weekdays(heading) or statuses - {"pending"} else []
    return [t for t in distinct if "note" in meanings(heading) and cell_meanings(t) & stoppers]


def _is_unknown(heading: str) -> bool:
    """Return whether no word of a heading is known."""
    return meanings(heading) <= UNKNOWN | {"filler"}


def _is_foreign(table: Table, needs_loads: bool) -> bool:
    """Return whether a table is in an unknown language, so that its headings rule nothing out.

    Most of its headings are then unknown, and one of those is not in ASCII, or is that of its
    coordinates or its loads.
    """
    loads = table.all("demand", "pickup", "capacity")
    needed = [table.heading(column) for column in (*table.all("lat", "x"), *loads)]
    needed += [heading for heading in table.headings if not heading.isascii()]
    lacks_loads = needs_loads and not loads and not table.role_prefix
    is_mostly_unknown = cells.mostly(lambda heading: _is_unknown(str(heading)))(table.headings)
    return is_mostly_unknown and (lacks_loads or any(map(_is_unknown, needed)))


def _are_quantities(texts: list[str]) -> bool:
    """Return whether texts are numbers, and neither codes nor the numbers of the rows."""
    are_codes = all(re.fullmatch(r"0\d+|\+?[\d ]{5,}", text) for text in texts)
    are_rows = len(texts) > 2 and texts == [str(n + 1) for n in range(len(texts))]
    return cells.are_amounts(texts) and not are_codes and not are_rows


def _are_groups(texts: list[str], rows: int) -> bool:
    """Return whether a few short words part so many `rows` into groups, as statuses do."""
    groups = len({*texts}) + (len(texts) < min(rows, 100))  # The empty cells are a group too.
    return 1 < groups < min(rows, 9) and all(re.fullmatch(r"\D{1,20}", text) for text in texts)


def _are_times(heading: str, texts: list[str]) -> bool:
    """Return whether texts are times of day: also 0730 and 06.00, or 8 under `Gate opens`."""
    if times.are_times(texts):
        return not times.are_days(texts)
    *others, last = senses(heading) or [UNKNOWN]
    is_bound = bool(last & {"opens", "closes"}) and {*others} <= {UNKNOWN}
    telling = r"0[1-9]..|[12]\d\.?30" if _is_unknown(heading) else r"0[1-9].."
    is_clear = any(is_bound or re.match(telling, text) for text in texts)
    return is_clear and all(map(_QUARTER.fullmatch, texts))


def _are_several_days(table: Table, heading: str, texts: list[str]) -> bool:
    """Return whether texts name several days that one plan could span, unlike years of history.

    Under a heading for days, any words without digits may be weekdays.
    """
    words, dates = (
        meanings(heading),
        [d for text in texts if (d := split_date(from_serial(text))[0])],
    )
    is_history = bool(dates) and max(dates) - min(dates) > datetime.timedelta(92)
    fields = (field for field in table.header.fields if field.says == "date")
    is_named = any(rank(field, heading) is not None for field in fields)
    is_named |= (
        "date" in words and not re.search(r"\d", "".join(texts)) and not choices.are_flags(texts)
    )
    are_days = times.are_days(texts) and ("date" in words or not "".join(texts).isdecimal())
    are_planned = is_named or (are_days and not is_history)
    return are_planned and len({*texts}) > 1


def _are_hours(texts: list[str]) -> bool:
    """Return whether texts are ranges of times, and not codes like 030-1234."""
    codes = [text for text in texts if re.search(r"\d{5}|\d{3}-", text) and ":" not in text]
    codes = [text for text in codes if not all(map(_QUARTER.fullmatch, re.findall(r"\d+", text)))]
    return times.are_ranges(texts) and len(codes) < len(texts)


def review_places(nodes: Nodes) -> None:
    """Refuse a far place that is 0,0, or fits if swapped or with another sign. Warn of others.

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
    for node in far.tolist():
        first, second = places[node]
        slips = np.array([(second, first), (-first, second), (first, -second), (-first, -second)])
        meant = next(iter(slips[distances(slips) <= limit].tolist()), None)
        name = repr(nodes.ids[node] if nodes.ids else node)
        problem = f"{name} is at {first:g},{second:g}, far from the other stops"
        problem += f"; {meant[0]:g},{meant[1]:g} is among them" if meant else ""
        if not are_degrees or not (meant or first == second == 0):
            names.append(f"{name} ({table.place(node)})" if node < len(table) else name)
        elif node < len(table):
            table.faults.setdefault(node, f"{table.place(node)}: {problem}")
            places[node] = np.nan
        elif not (meant and table.context.options.depot and node in nodes.depots):
            table.context.ask(problem)
        elif table.all("x") and meant == [second, first]:  # Both X,Y and LAT,LON are natural.
            places[node] = meant
        else:
            table.context.ask(problem, option(depot=f"{meant[0]:.10g},{meant[1]:.10g}"))
    if names:
        warn(f"far from the other stops: {list_briefly(names)}; check the coordinates")


def review_times(
    nodes: Nodes, fleet: Table | None, arguments: Mapping[str, Any], rules: dict[str, Any]
) -> None:
    """Ask for a speed if times or rules on driving stand beside distances with no travel times.

    Service times alone bind nothing, so on the globe they are then dropped from `rules`. Also ask
    if Unix times, which are in UTC, stand beside times of day, and if nothing says when a route
    meets the traffic. `arguments` are for `Instance`.
    """
    table, context, vehicles = nodes.table, nodes.table.context, arguments.get("vehicles", ())
    tables = [table, *filter(None, [fleet, *(source for source, _, _ in nodes.sources)])]
    units = {unit: (source, column) for source in tables for column, unit in source.units.items()}
    if units.keys() >= {*times.CLOCK_UNITS}:
        source, column = units["Unix time"]
        source.ask(column, "is in UTC, but other times have no zone; write all times alike")
    has_traffic = checked_periods(arguments.get("traffic") or ())
    if (
        has_traffic
        and "time_windows" not in {*arguments, *rules}
        and not any(v.shift for v in vehicles)
    ):
        problem = "there is `traffic`, but nothing says when the routes may leave"
        context.ask(problem, "the fleet a shift", "the depot its hours")
    has_roads = context.options.osrm or context.options.has_map_roads
    if context.speed is not None or "durations" in arguments or has_roads:
        return
    answers = f"a speed like {option(speed='30km/h')}", "`durations`"
    is_distance = size_of(context.distance_unit, "distance")
    has_hours = arguments.get("drivers_hours") or any(vehicle.drivers_hours for vehicle in vehicles)
    if is_distance and (has_traffic or has_hours):
        problem = "traffic needs" if has_traffic else "drivers' hours need"
        context.ask(f"{problem} travel times", *answers)
    is_sphere = nodes.is_globe and "matrix" not in arguments
    are_degrees = "matrix" not in arguments and may_be_degrees(table, nodes.places)
    found = [units[unit] for unit in (*times.CLOCK_UNITS, "number") if unit in units]
    found += [(source, column) for source in tables for column in source.all(*_TIME_LIMITS)]
    if found and (is_sphere or ((is_distance or are_degrees) and context.has_clock)):
        source, column = found[0]
        source.ask(column, "has times, which need travel times", *answers, source.ignore(column))
    elif is_sphere:
        for name in {"service_time", "setup_time"} & rules.keys():
            del rules[name]
        table.roles = {at: role for at, role in table.roles.items() if role not in TIME_ROLES}
        table.settled.update(table.all(*TIME_ROLES, "pickup_service"))
