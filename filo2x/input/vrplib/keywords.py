"""The syntax of VRPLIB and TSPLIB files: keywords, each with a value or a section of numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.values import Floats

_KEYWORD = re.compile(r"\n[^\S\n]*(?!(?i:nan|inf|infinity)\b)([A-Za-z]\w*)[^\S\n]*[:=]?([^\n]*)")
_COMMENT_LINE = re.compile(r"^[^\S\n]*#.*", re.MULTILINE)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SPACE = re.compile(r"\s")
_CHUNK = 1 << 20


@dataclass
class Entry:
    keyword: str
    line: int
    text: str  # all from the keyword up to the next one

    def error(self, cause: str) -> InstanceError:
        return InstanceError(f"line {self.line}: {cause}")

    @property
    def value(self) -> str:
        """What follows a keyword that has no section."""
        value, _, rest = self.text.partition("\n")
        if rest.strip():
            line, words = next(row for row in self.rows() if row[0] > self.line)
            raise InstanceError(f"line {line}: {quoted(' '.join(words))} is in no section")
        return value.strip().strip('"').strip()

    def number(self) -> float:
        if not _NUMBER.fullmatch(self.value):
            raise self.error(f"{self.keyword} must be a number, not {quoted(self.value)}")
        return float(self.value)

    @cached_property
    def numbers(self) -> Floats:
        """A section's numbers, however its lines are wrapped."""
        chunks, start = [np.empty(0)], 0
        try:
            if "_" in self.text:  # which `float` would pass over
                raise ValueError
            while start < len(self.text):
                space = _SPACE.search(self.text, start + _CHUNK)
                end = space.end() if space else len(self.text)
                chunks.append(np.fromiter(map(float, self.text[start:end].split()), np.float64))
                start = end
        except ValueError:
            line, word = next(
                (line, word)
                for line, words in self.rows()
                for word in words
                if not _NUMBER.fullmatch(word)
            )
            cause = f"{quoted(word)} in {self.keyword} is not a number"
            raise InstanceError(f"line {line}: {cause}") from None
        return np.concatenate(chunks)

    def line_of(self, index: int) -> int:
        """The line of a section's number, or the section's last line if there are fewer."""
        line = self.line
        for line, words in self.rows():  # noqa: B007 (the last line outlives the loop)
            index -= len(words)
            if index < 0:
                break
        return line

    def by_node(self, nodes: int, width: int, known: Floats | None = None) -> Floats:
        """Rows of a node's number and `width` values, in the order of the numbers.

        The numbers must be the `known` ones, if another section has given any.
        """
        if len(self.numbers) != nodes * (width + 1):
            self._check_row_widths(width)
            raise InstanceError(
                f"line {self.line_of(nodes * (width + 1))}: {self.keyword} has "
                f"{len(self.numbers) // (width + 1)} nodes, but DIMENSION is {nodes}"
                + ("; is the file cut off?" if len(self.numbers) < nodes * (width + 1) else "")
            )
        rows = self.numbers.reshape(nodes, width + 1)
        labels = rows[:, 0]
        wrong = ~((labels >= 0) & (labels < 1e15) & (labels == np.floor(labels)))
        cause = "is not a whole number from 0 up"
        if not wrong.any() and known is not None and not np.array_equal(labels, known):
            wrong, cause = ~np.isin(labels, known), "is not in DEMAND_SECTION"
        if not wrong.any():
            order = np.argsort(labels, kind="stable")
            wrong[order[1:]] = labels[order[1:]] == labels[order[:-1]]
            if not wrong.any():
                return rows[order]
            cause = f"is in {self.keyword} twice"
        self._check_row_widths(width)
        row = int(wrong.argmax())
        line = self.line_of(row * (width + 1))
        raise InstanceError(f"line {line}: node number {labels[row]:.15g} {cause}")

    def line_of_node(self, number: float, width: int) -> int:
        return self.line_of(int((self.numbers[:: width + 1] == number).argmax()) * (width + 1))

    def _check_row_widths(self, width: int) -> None:
        for line, words in self.rows():
            if len(words) % (width + 1):
                raise InstanceError(
                    f"line {line}: {self.keyword} needs a node number and {width} "
                    f"value{'s' * (width > 1)}, not {quoted(' '.join(words))}"
                )

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, text in enumerate(self.text.split("\n"), self.line):
            if words := text.split():
                yield line, words


def split_entries(text: str) -> dict[str, Entry]:
    """A file's entries by upper-case keyword."""
    text = "\n" + (_COMMENT_LINE.sub("", text) if "#" in text else text)
    entries: dict[str, Entry] = {}
    matches = _KEYWORD.finditer(text)
    match = next(matches, None)
    if match is None or text[: match.start()].strip():
        line, words = next(Entry("", 0, text[: 1 << 20]).rows(), (0, []))
        if not words:
            raise InstanceError("the file is empty")
        raise InstanceError(f"line {line}: {quoted(' '.join(words))} is not a VRPLIB keyword")
    line, counted = 0, 0
    while match is not None:
        following = next(matches, None)
        line += text.count("\n", counted, match.start(1))
        counted = match.start(1)
        entry = Entry(
            match[1].upper(), line, text[match.start(2) : following and following.start()]
        )
        if "EOF" in entries:
            raise entry.error("the file goes on after EOF")
        if entry.keyword in entries and entry.keyword != "COMMENT":
            raise entry.error(
                f"{entry.keyword} was already given on line {entries[entry.keyword].line}"
            )
        entries[entry.keyword] = entry
        match = following
    return entries
