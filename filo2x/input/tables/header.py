"""Finding a table's header, and the columns that could play each role."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from filo2x.input.tables.grid import Cell, Grid, Row, text_of
from filo2x.input.tables.matching import BY_WORDS, NAMED, Field, best_field
from filo2x.input.tables.numerals import is_number
from filo2x.input.tables.vocabulary import normal
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.notices import list_briefly, warn

MAX_COLUMNS = 1000


@dataclass(frozen=True)
class Wanted:
    fields: Sequence[Field]
    named: Mapping[str, str]  # headings by role, as the user gave them
    ignored: Collection[str]
    lacks: Callable[[Collection[str]], list[str]]  # the roles that a header needs beside these


@dataclass
class Header:
    grid: Grid
    line: int  # its last
    headings: list[str]
    groups: list[str]  # each heading with the one above it
    candidates: dict[str, list[tuple[int, int]]] = field(default_factory=dict)  # rank and column
    ignored: set[int] = field(default_factory=set)

    def called(self, name: str) -> list[int]:
        for spell in (str, str.casefold, normal):
            for texts in (self.headings, self.groups):
                found = [at for at, t in enumerate(texts) if t and spell(t) == spell(name) != ""]
                if found:
                    return found
        return []

    def rank(self, role: str) -> int:
        return self.candidates[role][0][0]

    def error(self, cause: str) -> InstanceError:
        headings = list_briefly([quoted(heading) for heading in self.headings if heading], 40)
        place = place_of(self.grid, self.line)
        return InstanceError(f"{place}: {cause}. The headings are {headings}")


def place_of(grid: Grid, line: int) -> str:
    if grid.head[0].line < 0:  # a frame
        return "the headings" if line < 0 else f"row {line}"
    return f"line {line}"


def headers_in(grids: Sequence[Grid], wanted: Wanted) -> list[Header]:
    """Return the header of each sheet that has one, or of text under its likeliest delimiter."""
    found, tried = list[Header](), list[Header]()
    for grid in grids:
        tried += (headers := _headers(grid, wanted))
        least = 1 + (len(grids) > 1 and bool(grid.delimiter))
        if whole := [h for h in headers if not _missing(h, wanted) and len(h.headings) >= least]:
            found.append(max(whole, key=lambda header: len(header.candidates)))
            if grid.delimiter and len(found[-1].candidates) > 2:
                break
    if found:
        return [max(found, key=lambda each: len(each.candidates))] if grids[0].delimiter else found
    if not tried:
        raise InstanceError("the table is empty")
    header = max(tried, key=lambda each: (len(each.candidates), len(each.headings) > 1))
    roles = (
        r + f" ({wanted.named.get(r)!r})" * (r in wanted.named) for r in _missing(header, wanted)
    )
    raise header.error(
        f"found no column for {', '.join(roles) or 'id'}; name one with --column ROLE=NAME"
    )


def choose_sheet(headers: list[Header]) -> Header:
    """Prefer a visible sheet, then one with loads, then one whose heading for them is plain."""

    def rank(header: Header) -> tuple[bool, bool, bool]:
        has_loads = "demand" in header.candidates
        return header.grid.is_hidden, not has_loads, has_loads and header.rank("demand") >= BY_WORDS

    header, *others = sorted(headers, key=rank)
    if rivals := [each for each in others if rank(each) == rank(header)]:
        sheets = " and ".join(repr(each.grid.sheet) for each in [header, *rivals])
        raise InstanceError(f"sheets {sheets} could each be the stops; choose with --sheet")
    if header.grid.is_hidden:
        warn(f"the stops are read from the hidden sheet {header.grid.sheet!r}; see --sheet")
    for other in (each for each in others if not each.grid.is_hidden):
        warn(f"sheet {other.grid.sheet!r} looks like stops too, and is not read; see --sheet")
    return header


def _missing(header: Header, wanted: Wanted) -> list[str]:
    roles = header.candidates.keys()
    return [*(role for role in wanted.named if role not in roles), *wanted.lacks(roles)]


def _headers(grid: Grid, wanted: Wanted) -> list[Header]:
    """Try each of the first rows, with a second row of headings above or below it."""
    headers, head = list[Header](), grid.head
    for at, row in enumerate(head):
        own, below = row.texts(), head[at + 1 :]
        if len(own) > MAX_COLUMNS and grid.delimiter != " ":
            raise InstanceError(
                f"{place_of(grid, row.line)}: it has over {MAX_COLUMNS:,} columns, the limit"
            )
        if any(map(is_number, row.cells[:20])) and (at or len(own) > 1) and not wanted.named:
            is_mostly_numbers = sum(map(is_number, row.cells[:20])) * 2 > len(own[:20])
            if is_mostly_numbers or any(h.candidates for h in headers):
                continue
        header = Header(grid, row.line, own, own)
        if at and head[at - 1].line == row.line - 1 and _is_upper_row(head[at - 1], own):
            upper = head[at - 1].texts()
            headings = [low or up for up, low in zip_longest(upper, own, fillvalue="")]
            header = Header(grid, row.line, headings, _stacked(upper, own))
        _match(header, wanted, below)
        if len(below) > 1 and _is_lower_row(below, header):
            lower, groups = below[0].texts(), _stacked(own, below[0].texts())
            headings = [low or up for up, low in zip_longest(own, lower, fillvalue="")]
            stacked = Header(grid, below[0].line, headings, groups)
            _match(stacked, wanted, below[1:])
            header = header if _missing(stacked, wanted) else replace(stacked, headings=groups)
        headers.append(header)
        if not _missing(header, wanted) and 2 * len(own) > max(len(each.texts()) for each in head):
            break
    return headers


def _has_digits(row: Row) -> bool:
    return any(map(str.isdigit, "".join(row.texts()).replace("m3", "").replace("WGS84", "")))


def _is_upper_row(row: Row, below: list[str]) -> bool:
    """Return whether a row has headings over groups of columns, and is not a title."""
    texts, start = row.texts(), next(at for at, text in enumerate(below) if text)
    has_gaps = "" in below[start:] or "" in texts[start:] or len(texts) != len(below)
    return len(texts) > start + 1 and has_gaps and not _has_digits(row)


def _is_lower_row(below: list[Row], header: Header) -> bool:
    """Return whether units or subheadings follow. Only a depot beside a matrix has no number."""
    texts, has_places = below[0].texts(), header.candidates.keys() & {"coordinates", "x", "lat"}
    loads = ["".join(texts[at : at + 1]) for _, at in header.candidates.get("demand", ())]
    is_depot = not has_places and not all(loads) and "demand" in header.candidates
    return not is_depot and not _has_digits(below[0]) and _has_digits(below[1]) and len(texts) > 1


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    """A merged cell's text stands only in its first column."""
    headings, group = [], ""
    for up, low in zip_longest(upper, lower, fillvalue=""):
        group = up or (group if low else "")
        headings.append(f"{group} {low}".strip())
        group = group if low else ""
    return headings


def _match(header: Header, wanted: Wanted, below: list[Row]) -> None:
    header.ignored = {at for name in wanted.ignored for at in header.called(name)}
    found = {role: [(NAMED, at) for at in header.called(n)] for role, n in wanted.named.items()}
    taken = header.ignored | {at for own in found.values() for _, at in own}
    rest: Sequence[Sequence[Cell]] | None = None
    for at, (heading, group) in enumerate(zip(header.headings, header.groups, strict=True)):
        if at in taken or not heading or at >= MAX_COLUMNS:
            continue
        cells = [row.cells[at] for row in below if at < len(row.cells) and text_of(row.cells[at])]
        if not cells and len(below) > 20 and found:  # a rare rule may begin far down
            rest = header.grid.body(header.line).columns if rest is None else rest
            cells = [cell for column in rest[at : at + 1] for cell in column if cell != ""][:50]
        own = best_field(wanted.fields, group, cells)
        if group != heading and (own is None or own[0] >= BY_WORDS):
            alone = best_field(wanted.fields, heading, cells)
            own = alone if alone and (own is None or alone[1] is own[1] or own[0] > 99) else own
        if own is not None:
            found.setdefault(own[1].role, []).append((own[0], at))
    header.candidates = {role: sorted(own) for role, own in found.items() if own}
