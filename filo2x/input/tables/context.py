"""This module holds what all tables of one problem share: options, units and open questions."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from filo2x.model.errors import NoCapacityError, OpenQuestionsError
from filo2x.model.parsing.frames import Frame

if TYPE_CHECKING:
    from filo2x.maps.extract import Extract


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """`TableOptions` holds the keywords of `filo2x.read` that only a table can use."""

    together: str | None = None
    apart: str | None = None
    columns: Mapping[str, str | Sequence[str]] | None = None
    depot: Sequence[str] | None = None
    matrix: Path | Frame | None = None
    fleet: Path | Frame | None = None
    places: Path | Frame | None = None
    map: "Extract | None" = None
    mode: str | None = None
    kerb_side: bool | None = None
    osrm: str | None = None
    osrm_cache: bool | None = None
    sheet: str | None = None
    decimal: str | None = None
    ignore_columns: Collection[str] | None = None
    date: str | datetime.date | None = None
    where: Sequence[str] | None = None
    pins: Mapping[str, str] | None = None
    units: Mapping[str, str] | None = None
    replace: Mapping[str, str] | None = None
    hidden_rows: str | None = None

    @property
    def has_map_roads(self) -> bool:
        """Return whether the distances come from the map, and not from a server or a matrix."""
        return self.map is not None and self.osrm is None and self.matrix is None


def option(**keywords: object) -> str:
    """Return keywords of `read` as a message shows them, like `speed='30km/h'` in backticks.

    The command prints each of these as its flag.
    """
    texts = (f"{name}={value!r}".replace("`", r"\x60") for name, value in keywords.items())
    return " ".join(f"`{text}`" for text in texts)


@dataclass
class ReadContext:
    """A `ReadContext` collects the open questions of one problem, and says what its numbers mean.

    A step that is in doubt calls `ask`, and goes on with any reading, so that later steps can ask
    their questions too. No problem is built while a question is open.
    """

    options: TableOptions
    encoding: str | None  # the encoding of text files, if the user gave one
    speed: object  # the user's speed, or else the first speed in the fleet's table
    questions: list[str] = field(default_factory=list)
    lacks_capacity: bool = False  # whether one of the questions asks for a capacity
    priority_question: str = ""  # a question that matters only if some stop must be left out
    distance_unit: str = ""  # the unit of the instance's distances, if that is known
    road_unit: str = ""  # "km" or "mi", if the speed or a heading of the fleet shows which is used
    has_travel_times: bool = False  # whether travel time is something other than distance
    has_minutes: bool = False  # whether travel times are known to be in minutes
    has_clock: bool = False  # whether a time of day has been read
    first_day: datetime.date | None = None  # the date from whose midnight the times count
    spans_days: bool = False  # whether rows of several dates are planned together
    is_month_first: bool = False  # whether 03/04/2026 is in March
    utc_offset: float | None = None  # of the first time zone that was read, in minutes
    # The minute from which Unix times and a spreadsheet's day numbers count, by their unit's size.
    origins: dict[float, float] = field(default_factory=dict)
    # What each corrected address was read as, by the words that name it in a message.
    corrections: dict[str, str] = field(default_factory=dict)

    def ask(self, problem: str, *answers: str) -> None:
        """Record an open question. Each of the `answers` is an option that settles it."""
        question = f"{problem}; give {', or '.join(answers)}" if answers else problem
        if question not in self.questions:
            self.questions.append(question)

    def raise_questions(self) -> None:
        """Raise one `OpenQuestionsError` that lists all open questions, if there are any."""
        if self.questions:
            error = NoCapacityError if self.lacks_capacity else OpenQuestionsError
            raise error.listing(self.questions) from None

    def stated_unit(self, name: str) -> str:
        """Return the unit that the user gave for a heading or for "durations", or else ""."""
        units = (self.options.units or {}).items()
        return next((unit for key, unit in units if key.casefold() == name.casefold()), "")
