"""This module splits a VRPLIB file into keywords, each with a value or a section of numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from filo2x.input.text import quoted
from filo2x.model.caching import cached_property
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.values import Floats

_KEYWORD = re.compile(r"\n[^\S\n]*(?!(?i:nan|inf|infinity)\b)([A-Za-z]\w*)[^\S\n]*[:=]?([^\n]*)")
_COMMENT_LINE = re.compile(r"^[^\S\n]*#.*", re.MULTILINE)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SPACE = re.compile(r"\s")
_CHUNK = 1 << 20  # how many characters of a section are parsed at a time


@dataclass
class VrplibEntry:
    """A `VrplibEntry` holds one keyword of a file, and the text that belongs to it."""

    keyword: str  # in upper case
    line: int  # the keyword's line number, from 1
    text: str  # everything between this keyword and the next

    def error(self, cause: str) -> InstanceError:
        """Return an error whose message is `cause` after the keyword's line number."""
        return InstanceError(f"line {self.line}: {cause}")

    @property
    def value(self) -> str:
        """Return the text on the keyword's line, unquoted. Raise if further lines follow it."""
        value, _, rest = self.text.partition("\n")
        if rest.strip():
            line, words = next(row for row in self.rows() if row[0] > self.line)
            raise InstanceError(f"line {line}: {quoted(' '.join(words))} is in no section")
        return value.strip().strip('"').strip()

    def number(self) -> float:
        """Return the keyword's value as a number, or raise if it is not one."""
        if not _NUMBER.fullmatch(self.value):
            raise self.error(f"{self.keyword} must be a number, not {quoted(self.value)}")
        return float(self.value)

    @cached_property
    def numbers(self) -> Floats:
        """Return all numbers of the section as a flat array, however its lines are wrapped.

        Raise, with its line number, for a word that is not a number.
        """
        chunks, start = [np.empty(0)], 0
        try:
            if "_" in self.text:  # `float` would read 4_5 as 45
                raise ValueError
            while start < len(self.text):
                space = _SPACE.search(self.text, start + _CHUNK)
                end = space.end() if space else len(self.text)
                chunks.append(np.fromiter(map(float, self.text[start:end].split()), np.float64))
                start = end
        except ValueError:
            words = ((line, word) for line, row in self.rows() for word in row)
            line, word = next((line, word) for line, word in words if not _NUMBER.fullmatch(word))
            cause = f"{quoted(word)} in {self.keyword} is not a number"
            raise InstanceError(f"line {line}: {cause}") from None
        return np.concatenate(chunks)

    def line_of(self, index: int) -> int:
        """Return the file line that holds `numbers[index]`.

        For an index beyond the end, return the section's last line that is not blank.
        """
        line = self.line
        for line, words in self.rows():  # noqa: B007 (the last line outlives the loop)
            index -= len(words)
            if index < 0:
                break
        return line

    def node_rows(self, num_nodes: int, width: int, expected: Floats | None = None) -> Floats:
        """Return the section as rows of a node number and `width` values, sorted by node number.

        Raise unless there are `num_nodes` rows with distinct, whole node numbers from 0 up. If
        `expected` is given, the node numbers must be the ones in it.
        """
        if len(self.numbers) != num_nodes * (width + 1):
            self._check_row_widths(width)
            raise InstanceError(
                f"line {self.line_of(num_nodes * (width + 1))}: {self.keyword} has "
                f"{len(self.numbers) // (width + 1)} nodes, but DIMENSION is {num_nodes}"
                + ("; is the file cut off?" if len(self.numbers) < num_nodes * (width + 1) else "")
            )
        rows = self.numbers.reshape(num_nodes, width + 1)
        ids = rows[:, 0]
        is_wrong = ~((ids >= 0) & (ids < 1e15) & (ids == np.floor(ids)))
        cause = "is not a whole number from 0 up"
        if not is_wrong.any() and expected is not None and not np.array_equal(ids, expected):
            is_wrong, cause = ~np.isin(ids, expected), "is not in DEMAND_SECTION"
        if not is_wrong.any():
            order = np.argsort(ids, kind="stable")
            is_wrong[order[1:]] = ids[order[1:]] == ids[order[:-1]]
            if not is_wrong.any():
                return rows[order]
            cause = f"is in {self.keyword} twice"
        self._check_row_widths(width)
        row = int(is_wrong.argmax())
        line = self.line_of(row * (width + 1))
        raise InstanceError(f"line {line}: node number {ids[row]:.15g} {cause}")

    def line_of_node(self, number: float, width: int) -> int:
        """Return the file line of node `number`, in a section with `width` values for each node."""
        return self.line_of(int((self.numbers[:: width + 1] == number).argmax()) * (width + 1))

    def _check_row_widths(self, width: int) -> None:
        """Raise for the first line that does not hold whole rows of a node and `width` values."""
        for line, words in self.rows():
            if len(words) % (width + 1):
                raise InstanceError(
                    f"line {line}: {self.keyword} needs a node number and {width} "
                    f"{'values' if width > 1 else 'value'}, not {quoted(' '.join(words))}"
                )

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the words of each line of the entry that is not blank."""
        for line, text in enumerate(self.text.split("\n"), self.line):
            if words := text.split():
                yield line, words


def split_entries(text: str) -> dict[str, VrplibEntry]:
    """Return the entries of a VRPLIB text by upper-case keyword. Lines with # first are skipped.

    Raise if the text does not start with a keyword, repeats one other than COMMENT, or has one
    after EOF.
    """
    text = "\n" + (_COMMENT_LINE.sub("", text) if "#" in text else text)
    entries: dict[str, VrplibEntry] = {}
    matches = _KEYWORD.finditer(text)
    match = next(matches, None)
    if match is None or text[: match.start()].strip():
        line, words = next(VrplibEntry("", 0, text[: 1 << 20]).rows(), (0, []))
        if not words:
            raise InstanceError("the file is empty")
        raise InstanceError(f"line {line}: {quoted(' '.join(words))} is not a VRPLIB keyword")
    line, counted_up_to = 0, 0
    while match is not None:
        next_match = next(matches, None)
        line += text.count("\n", counted_up_to, match.start(1))
        counted_up_to = match.start(1)
        end = next_match.start() if next_match else None
        entry = VrplibEntry(match[1].upper(), line, text[match.start(2) : end])
        if "EOF" in entries:
            raise entry.error("the file goes on after EOF")
        if entry.keyword in entries and entry.keyword != "COMMENT":
            first_line = entries[entry.keyword].line
            raise entry.error(f"{entry.keyword} was already given on line {first_line}")
        entries[entry.keyword] = entry
        match = next_match
    return entries
