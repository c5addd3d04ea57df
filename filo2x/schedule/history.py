"""This module records the activities of labels, from which a route's timetable is read back."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.schedule.label import NO_HISTORY, Label

# The kinds of activity. A break's kind is its index, from 0.
VISIT: Final = -1
REST: Final = -2
_JOIN: Final = -3  # no activity: two labels with different histories were joined here


@final
class _Entry:
    """An `_Entry` is one activity, with the state of the label when it began."""

    def __init__(self, label: Label, position: i64, kind: i64, duration: float) -> None:
        self.state = Label()  # its `history` is the entry before this one
        self.state.copy_from(label)
        self.position, self.kind, self.duration = position, kind, duration
        self.later: i64 = NO_HISTORY  # at a join: the history of the starts after those of `state`


@final
class History:
    """A `History` holds the activities of all labels of one route, as a tree."""

    def __init__(self) -> None:
        self.entries: list[_Entry] = []

    def add(self, label: Label, position: i64, kind: i64, duration: float) -> None:
        """Note that a label now begins an activity, at a position or on the leg into it."""
        self.entries.append(_Entry(label, position, kind, duration))
        label.history = len(self.entries) - 1

    def join(self, label: Label, later: Label) -> None:
        """Note that a label is about to take over the starts of `later` that it lacks."""
        self.add(label, 0, _JOIN, 0.0)
        self.entries[label.history].later = later.history

    def activities(self, label: Label) -> list[tuple[int, int, float, float, float, float]]:
        """Return, in order, the activities of a label for its first start.

        Each has its position, its kind, its start, its duration, the driving time before it, and
        what is left of its leg.
        """
        found: list[tuple[int, int, float, float, float, float]] = []
        index, state = label.history, Label()
        while index != NO_HISTORY:
            entry = self.entries[index]
            state.copy_from(entry.state)
            index, delay = state.history, label.start - state.start
            if entry.kind != _JOIN:
                state.delay(min(max(delay, 0.0), state.span))
                times = state.now, entry.duration, state.driving, state.left
                found.append((entry.position, entry.kind, *times))
            elif delay > state.span:
                index = entry.later
        found.reverse()
        return found
