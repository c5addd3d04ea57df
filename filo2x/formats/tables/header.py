"""Finding a table's header, and the column of each role."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from filo2x.formats.tables.angles import is_pair
from filo2x.formats.tables.grid import Grid, Row
from filo2x.formats.tables.numerals import is_number
from filo2x.formats.tables.roles import MORE_LOAD, PLAIN_RANKS, ROLES, RULE_ROLES, rank
from filo2x.formats.tables.vocabulary import meanings, means_load, normal
from filo2x.formats.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn

PAIR = "coordinates"  # the role of a column with both in each cell
_PAIRS = ({"x", "y"}, {"lat", "lon"})
_MOST_HEADINGS = 500  # beyond these, a heading gets a role only by name


@dataclass(frozen=True)
class Wanted:
    named: Mapping[str, str]  # headings by role, as the user gave them
    ignored: Collection[str]
    needs_places: bool
    loads: Sequence[str] = ()  # the capacities' names
    insists: bool = True  # on a column for a single one

    def load_roles(self) -> dict[str, str]:
        roles = ("demand", *(f"{MORE_LOAD}{n}" for n in range(2, len(self.loads) + 1)))
        pairs = zip(roles, self.loads, strict=False)
        return {role: name for role, name in pairs if role not in self.named}


@dataclass
class Header:
    grid: Grid
    line: int  # its last
    headings: list[str]
    groups: list[str] = field(default_factory=list)  # each heading with the one above it
    candidates: dict[str, list[tuple[int, int]]] = field(default_factory=dict)  # rank and column
    ignored: set[int] = field(default_factory=set)
    roles: dict[str, int] = field(default_factory=dict)

    def best(self, role: str) -> list[int]:
        ranked = self.candidates[role]
        return [column for rank_, column in ranked if rank_ == ranked[0][0]]

    def rank(self, *roles: str) -> int:
        return max(self.candidates[role][0][0] for role in roles)


def place_of(grid: Grid, line: int) -> str:
    if grid.head[0].line < 0:  # a frame
        return "the headings" if line < 0 else f"row {line}"
    return f"line {line}"


def find_header(grids: Sequence[Grid], wanted: Wanted) -> Header:
    for role in wanted.named.keys() - {*ROLES, PAIR, *RULE_ROLES}:
        raise InstanceError(
            f"{role!r} is not a column role; use {', '.join((*ROLES, PAIR, *RULE_ROLES))}"
        )
    found: list[Header] = []
    tried: list[Header] = []
    for grid in grids:
        headers = _headers(grid, wanted)
        tried += headers
        whole = [
            h for h in headers if not _missing(h, wanted) and len(h.headings) > (len(grids) > 1)
        ]
        if whole:
            found.append(min(whole, key=lambda header: header.rank("demand") >= PLAIN_RANKS))
            if grid.delimiter:
                break
    if not found:
        raise _no_header(tried, wanted)
    visible = [header for header in found if not header.grid.is_hidden] or found
    visible = [header for header in visible if _is_plain(header)] or visible
    if len(visible) > 1:
        sheets = " and ".join(repr(header.grid.sheet) for header in visible)
        raise InstanceError(f"sheets {sheets} could each be the stops; choose with --sheet")
    header = visible[0]
    if header.grid.is_hidden:
        warn(f"the stops are read from the hidden sheet {header.grid.sheet!r}; see --sheet")
    for other in found:
        if other is not header and not other.grid.is_hidden:
            warn(f"sheet {other.grid.sheet!r} looks like stops too, and is not read; see --sheet")
    _choose(header, wanted)
    return header


def _is_plain(header: Header) -> bool:
    places = [pair for pair in _PAIRS if pair <= header.candidates.keys()]
    return header.rank("demand") < PLAIN_RANKS and (
        not places or min(header.rank(*pair) for pair in places) < PLAIN_RANKS
    )


def _headers(grid: Grid, wanted: Wanted) -> list[Header]:
    """Each of the first rows as the header, with a second row of headings above or below it."""
    headers, head = [], grid.head
    for at, row in enumerate(head):
        own = row.texts()
        if at and sum(map(is_number, row.cells[:20])) * 2 > len(own[:20]):
            continue
        header, below = Header(grid, row.line, own, own), head[at + 1 : at + 7]
        if at and head[at - 1].line == row.line - 1 and _is_upper_row(head[at - 1], own):
            upper = head[at - 1].texts()
            headings = [low or up for up, low in zip_longest(upper, own, fillvalue="")]
            header = Header(grid, row.line, headings, _stacked(upper, own))
        _match(header, wanted, below)
        if len(below) > 1 and _is_lower_row(below[0], header):
            headings = _stacked(own, below[0].texts())
            stacked = Header(grid, below[0].line, headings, headings)
            _match(stacked, wanted, below[1:])
            if not _missing(header, wanted):
                stacked = replace(stacked, candidates=header.candidates)
            header = stacked if not _missing(stacked, wanted) else header
        headers.append(header)
        if not _missing(header, wanted) and _is_plain(header):
            break
    return headers


def _is_upper_row(row: Row, below: list[str]) -> bool:
    """Headings over groups of columns, and not a title."""
    texts = row.texts()
    start = next(at for at, text in enumerate(below) if text)
    return (
        len(texts) > start + 1
        and ("" in below[start:] or "" in texts[start:] or len(texts) != len(below))
        and not any(any(map(str.isdigit, text.replace("m3", ""))) for text in texts)
    )


def _is_lower_row(row: Row, header: Header) -> bool:
    """Units or subheadings: no stop is without a number."""
    texts = [text.replace("m3", "").replace("WGS84", "") for text in row.texts()]
    demands = header.best("demand") if "demand" in header.candidates else []
    has_places = any(role in header.candidates for role in (PAIR, "x", "lat"))
    is_depot = not has_places and any(not "".join(texts[at : at + 1]) for at in demands)
    return bool(header.candidates) and not is_depot and not any(map(str.isdigit, "".join(texts)))


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    """A merged cell's text stands only in its first column."""
    headings, group = [], ""
    for up, low in zip_longest(upper, lower, fillvalue=""):
        group = up or (group if low else "")
        headings.append(f"{group} {low}".strip())
        group = group if low else ""
    return headings


def _match(header: Header, wanted: Wanted, below: list[Row]) -> None:
    def called(name: str) -> list[int]:
        for spell in (str, normal):
            for texts in (header.headings, header.groups):
                if found := [
                    at for at, t in enumerate(texts) if t and spell(t) == spell(name) != ""
                ]:
                    return found
        return []

    header.ignored = {at for name in wanted.ignored for at in called(name)}
    candidates = {role: [(-1, at) for at in called(name)] for role, name in wanted.named.items()}
    taken = header.ignored | {at for found in candidates.values() for _, at in found}
    free = [(at, t) for at, t in enumerate(header.headings) if t and at not in taken]
    free = free[:_MOST_HEADINGS]
    for role, name in wanted.load_roles().items():
        found = called(name) or [at for at, heading in free if means_load(heading, name)]
        if found or wanted.insists:
            candidates[role] = [(0, at) for at in found]
    for role in [role for role in ROLES if role not in candidates]:
        ranks = ((rank(role, heading), at) for at, heading in free)
        candidates[role] = sorted((rank_, at) for rank_, at in ranks if rank_ is not None)
    if PAIR not in candidates and not any(all(map(candidates.get, pair)) for pair in _PAIRS):
        candidates[PAIR] = [
            (PLAIN_RANKS, at)
            for at, heading in free
            if meanings(heading) & {"place", "lat", "x", "stop"}
            and any(at < len(row.cells) and is_pair(row.cells[at]) for row in below)
        ]
        candidates["id"] = [
            each
            for each in candidates["id"]
            if (PLAIN_RANKS, each[1]) not in candidates[PAIR] or not wanted.needs_places
        ]
    header.candidates = {role: found for role, found in candidates.items() if found}


def _missing(header: Header, wanted: Wanted) -> list[str]:
    found, needed = header.candidates.keys(), ["demand", *wanted.named, *wanted.load_roles()]
    if wanted.needs_places and PAIR not in found and not any(pair <= found for pair in _PAIRS):
        needed += ["lat", "lon"] if {"lat", "lon"} & found else ["x", "y"]
    return [role for role in dict.fromkeys(needed) if role not in found]


def _no_header(tried: list[Header], wanted: Wanted) -> InstanceError:
    if not tried:
        return InstanceError("the table is empty")
    header = max(tried, key=lambda header: (len(header.candidates), len(header.headings) > 1))
    names = {**wanted.named, **(wanted.load_roles() if wanted.insists else {})}
    missing = ", ".join(
        f"{role} ({names[role]!r})" if role in names else role
        for role in _missing(header, wanted) or ["id"]
    )
    return _error(header, f"found no column for {missing}; name one with --column ROLE=NAME")


def _error(header: Header, cause: str) -> InstanceError:
    headings = ", ".join(quoted(heading) for heading in header.headings if heading)
    return InstanceError(
        f"{place_of(header.grid, header.line)}: {cause}. The headings are {headings}"
    )


def _choose(header: Header, wanted: Wanted) -> None:
    """The id is left open, as its choice depends on the values."""
    pairs = [pair for pair in _PAIRS if pair <= header.candidates.keys()]
    if len(pairs) == 2:
        ranks = [min(header.rank(role) for role in pair) for pair in pairs]
        ranks = [
            r if r < 0 else header.rank(*p) // PLAIN_RANKS
            for r, p in zip(ranks, pairs, strict=True)
        ]
        if ranks[0] == ranks[1]:
            cause = "there are both x, y and lat, lon columns"
            raise _error(
                header, f"{cause}; choose a pair with --column x=NAME or --column lat=NAME"
            )
        pairs = [pairs[ranks[1] < ranks[0]]]
    unused = {"x", "y", "lat", "lon"}.difference(*([] if PAIR in wanted.named else pairs))
    for role in (role for role in header.candidates if role not in unused):
        columns = header.best(role)
        is_needed = role == "demand" or (wanted.needs_places and role not in ("id", "depot"))
        if len(columns) > 1 and (is_needed or header.rank(role) < PLAIN_RANKS):
            names = " and ".join(quoted(header.headings[at]) for at in columns)
            cause = f"columns {names} could each be the {role}"
            raise _error(header, f"{cause}; choose with --column {role}=NAME")
        if role != "id":
            header.roles[role] = columns[0]
    for name in wanted.ignored:
        if not any(
            normal(name) in map(normal, texts) for texts in (header.headings, header.groups)
        ):
            warn(f"--ignore-column {name!r} has no effect: there is no such column")
