"""This module asks about the columns of a table that were not used, but seem to state a rule."""

import datetime
import re

from filo2x.input.tables import cells, choices, times
from filo2x.input.tables.context import option
from filo2x.input.tables.dates import from_serial, split_date, weekdays
from filo2x.input.tables.matching import near_misses, rank
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import UNKNOWN, cell_meanings, meanings, senses, status_meanings
from filo2x.model.notices import list_briefly

_HARMLESS = {"note", "address", "phone", "record"}  # the words of headings that state no rule
_NAMING = {"name", "key", "type", "place"}  # the words of headings that both tables have by chance
_LABELS = "name", "driver", "vehicle", "from_depot"  # roles whose spare columns are only labels
# The words that make a fleet's column of numbers read as a rule.
_FLEET_RULES = {"limit", "capacity", "load", "stop", "order", "delivery", "distance", "duration"}
_FLEET_RULES |= {"span", "time", "trip", "speed", "money", "shift", "break", "overtime", "driving"}
# The roles of stops that a heading can suggest, though it has other words too.
_RULES = re.compile("(pickup_)?(window|service)|setup|prize|pickup|max_.*|late_.*")
_AXES = {"lat", "lon", "x", "y"}
_IDLE, _HELD = "out of service", {"cancelled", "on hold"}
_UNUSED = "may state a rule, but is not used"
# A quarter of an hour in digits, like 8, 08.30, 0830, 083000 or 202603020830.
_QUARTER = re.compile(r"(20\d{6})?[0-2]?\d(\.?(00|15|30|45)(00)?)?")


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
    words, roles = meanings(heading), _likely_roles(table, column, texts, nodes)
    dropped = _dropping_texts(heading, texts, {_IDLE} if is_fleet else _HELD)
    if roles is None and is_foreign and _is_unknown(heading):
        dropped = list(dict.fromkeys(texts)) if _are_groups(texts, len(table)) else dropped
        if _are_quantities(texts):
            roles = ["capacity", "max_stops"] if is_fleet else ["demand", "pickup", "service"]
    namesakes = {*nodes.table.header.called(heading)} - nodes.table.roles.keys()
    # Under a heading like `Hold reason`, any text may leave its row out.
    is_reason = status_meanings(heading) & _HELD and "" in table.columns[column]
    if (dropped or is_reason) and not is_fleet:
        answers = [option(where=f"{heading}!={text}") for text in dropped[:8]]
        answers = answers or [option(where=f"{heading}=")]
        table.ask(column, "may say which rows to leave out", *answers, table.ignore(column))
    elif dropped:
        # The role reads yes as "in use", unless the whole heading says the opposite.
        is_negated = _IDLE in status_meanings(heading) or "not" in words
        has_no_role = weekdays(heading) or (is_negated and _IDLE not in cell_meanings(heading))
        table.ask_role(column, _UNUSED, *([] if has_no_role else ["status"]))
    elif roles == ["date"] and not is_fleet:
        as_date = f"{table.use_as('date', column)} with a `date`"
        table.ask(column, _UNUSED, as_date, table.ignore(column))
    elif roles is not None:
        table.ask_role(column, _UNUSED, *dict.fromkeys(r for r in roles if r in table.fields))
        if roles == ["status"] and not is_fleet:  # The questions on its cells join the same error.
            choices.stop_statuses(table, column)
    elif is_fleet and namesakes and not words & (_NAMING | _HARMLESS):
        as_skills = option(columns={"skills": heading, "fleet.skills": heading})
        answers = ([] if choices.are_flags(texts) else [as_skills]) + [table.ignore(column)]
        table.ask(column, "is also one of the stops, and may say who can serve them", *answers)


def _likely_roles(table: Table, column: int, texts: list[str], nodes: Nodes) -> list[str] | None:
    """Return the roles that an unused column may have, or None if it states no rule.

    The list may hold roles both of stops and of vehicles. It is empty for a rule that has no role.
    """
    heading, is_fleet = table.heading(column), bool(table.role_prefix)
    words, types = meanings(heading), list(map(choices.stop_type, texts))
    named, clocks = _named_roles(table, heading, texts), list(filter(times.CLOCK.search, texts))
    prefix = "pickup_" if "pickup" in words and table.all("pickup_lat", "pickup_x") else ""
    is_label = column in table.all("id") or words & {"key", "money"}
    if words & _HARMLESS or words >= {"order", "date"}:
        return None
    if (axes := words & _AXES & {*nodes.table.roles.values()}) and cells.are_amounts(texts):
        return [f"{end}_{min(axes)}" for end in ("pickup", "start", "end")]
    if "pickup" in types and sum(map(bool, types)) * 2 >= len(types):
        return ["type"]
    if cells.are_units(texts) and {*map(str.casefold, texts)} & {"kg", "lb", "lbs", "m3"}:
        return ["unit"]
    if is_label and not (is_fleet or clocks or {"prize", "late_cost"} & {*named}):
        return None
    if (not is_fleet or "date" in words) and _are_several_days(table, heading, texts):
        return ["date"]
    are_worded = 2 * len(clocks) > len(texts) and not any(split_date(text)[0] for text in clocks)
    has_two_times = are_worded and len(times.CLOCK.findall(clocks[0])) == 2
    if _are_hours(texts) or _are_hours(clocks) or has_two_times:
        return [*named, f"{prefix}window", "closed", "shift", "break"]
    if _are_times(heading, texts) or _are_times(heading, clocks):
        roles = [prefix + role for role in ("opens", "closes", "service")]
        return [*([] if prefix else named), *roles, "shift_start", "shift_end"]
    stoppers = {_IDLE} if is_fleet else {"done", "failed", *_HELD}
    if any(cell_meanings(text) & stoppers for text in texts):
        return ["status"]
    if is_fleet:
        counts = ["max_stops", "trips"] if words >= {"limit", "load"} else []
        return named + counts if are_worded or _is_fleet_rule(heading, texts, nodes) else None
    has_minutes = cells.units_in(texts, "duration") and not cells.units_in(texts, "distance")
    is_stay = (has_minutes or "time" in words) and not words & {"driving", "date"}
    if is_stay and times.are_durations(texts):
        return [*named, "service"]
    return named if are_worded or _is_stop_rule(words, texts, named) else None


def _is_stop_rule(words: frozenset[str], texts: list[str], named: list[str]) -> bool:
    """Return whether a heading of the stops, with these `words` and `_named_roles`, is a rule."""
    is_bound = words & {"window", "time"} and {"opens", "closes"} & {*named}
    has_hours = "window" in words and "?" not in words and not all(map(times.is_any_time, texts))
    is_limit = "limit" in words and cells.are_amounts(texts)
    return bool(is_bound or has_hours or is_limit or any(map(_RULES.fullmatch, named[:1])))


def _is_fleet_rule(heading: str, texts: list[str], nodes: Nodes) -> bool:
    """Return whether a column of the fleet has a limit, days off, a depot or named shifts."""
    words = meanings(heading)
    if cells.are_amounts(texts) or times.are_durations(texts):
        return ("key" not in words or "plural" in words) and bool(words & _FLEET_RULES)
    depot_ids = {nodes.ids[depot].casefold() for depot in nodes.depots} if nodes.ids else set()
    are_days_off = _IDLE in status_meanings(heading) and times.are_days(texts)
    return are_days_off or bool(depot_ids & {*map(str.casefold, texts)}) or words == {"shift"}


def _named_roles(table: Table, heading: str, texts: list[str]) -> list[str]:
    """Return the roles whose words a heading has, and whose kind of cells its column has.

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
    dates = [date for text in texts if (date := split_date(from_serial(text))[0])]
    is_history = bool(dates) and max(dates) - min(dates) > datetime.timedelta(92)
    says_date, has_digits = "date" in meanings(heading), re.search(r"\d", "".join(texts))
    is_named = any(rank(f, heading) is not None for f in table.header.fields if f.says == "date")
    are_words = says_date and not has_digits and not choices.are_flags(texts)
    are_days = times.are_days(texts) and (says_date or not "".join(texts).isdecimal())
    return len({*texts}) > 1 and (is_named or are_words or (are_days and not is_history))


def _are_hours(texts: list[str]) -> bool:
    """Return whether texts are ranges of times, and not codes like 030-1234."""
    codes = [text for text in texts if re.search(r"\d{5}|\d{3}-", text) and ":" not in text]
    codes = [text for text in codes if not all(map(_QUARTER.fullmatch, re.findall(r"\d+", text)))]
    return times.are_ranges(texts) and len(codes) < len(texts)
