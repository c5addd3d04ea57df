"""This module holds the user's input table and units, which an instance keeps for its output."""

import datetime
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

from filo2x.model.caching import cached_property
from filo2x.model.parsing import clock
from filo2x.model.parsing.frames import Frame
from filo2x.model.parsing.timeline import Timeline
from filo2x.model.parsing.values import Floats


class RoadSource(Protocol):
    """A `RoadSource` is the user's map, as the lower layers know it. See `maps.road_map`."""

    def with_roads(
        self, arguments: Mapping[str, Any], names: Sequence[object], depots: Collection[int]
    ) -> dict[str, Any]: ...

    def street_line(self, mode: str | None, waypoints: Floats) -> list[tuple[float, float]]: ...

    def base_map(self, latlon: Floats) -> dict[str, object]: ...


@dataclass(frozen=True)
class Sheet:
    """A `Sheet` holds what messages and output files need to know of the input. No search reads it.

    An instance that did not come from a table has a sheet with no columns.
    """

    headings: Sequence[str] = ()  # the heading of each column
    columns: Sequence[Sequence[object]] = ()  # the user's columns, each with a cell for each node
    id_column: int | None = None  # the index of the column that holds the ids
    load_columns: Sequence[int] = field(default=(), kw_only=True)  # those that hold loads
    load_units: Sequence[str] = ()  # the unit or name of each load dimension; "" if unknown
    distance_unit: str = ""  # the unit of the matrix, if its file gives one
    has_clock: bool = False  # whether times are minutes since midnight
    # The routing server that gave the costs, and can give the street paths. It may hold a password.
    osrm: str = field(default="", repr=False)
    # The indexes of the columns that a driver needs, by topic: name, address, phone and note, and
    # "other" for the rest of those that the planning does not use.
    driver_columns: Mapping[str, Sequence[int]] = field(default_factory=dict)
    drivers: Mapping[str, str] = field(default_factory=dict)  # the driver, by the vehicle's name
    first_day: datetime.date | None = None  # the date from whose midnight the times count
    shows_miles: bool = False  # whether the output gives miles in place of kilometres
    row_numbers: Sequence[int] = ()  # the line in the file of each node that has a row
    row_word: str = "line"  # what messages call a row number; "row" for a data frame
    # The error that `solve` raises if it leaves a stop out, since the priorities' order is unclear.
    priority_question: str = ""
    # The user's data frame, whose labels and types a plan's frames keep. Its row for a node is in
    # `row_numbers`. If the instance was built from pandas columns, it has only their index.
    frame: Frame | None = field(default=None, compare=False, repr=False)
    # The files that the instance was read from, which no output may replace.
    input_files: Sequence[Path] = field(default=(), compare=False)
    zone: datetime.tzinfo | None = None  # the time zone of the input's dates, if they have one
    minutes_per_unit: float = 1.0  # the minutes in the unit of time, as far as the input says
    # For a model that is a part of the user's problem, this returns how messages name a node.
    label_of: Callable[[int], str] | None = field(default=None, compare=False)
    map: RoadSource | None = None  # the map that gives the page its streets, and perhaps the costs
    order_ids: Sequence[str | int] = ()  # in a model with parts, the ids of the whole orders

    def for_nodes(self, nodes: Sequence[int], label_of: Callable[[int], str]) -> "Sheet":
        """Return the sheet of a model whose node i is `nodes[i]`, and is called `label_of(i)`."""
        rows = self.row_numbers
        numbers = [rows[node] if node < len(rows) else 0 for node in nodes] if len(rows) else []
        return replace(self, columns=(), row_numbers=numbers, label_of=label_of)

    @cached_property
    def timeline(self) -> Timeline:
        """Return the converter between the model's minutes and `datetime`s."""
        return Timeline(self.first_day, self.zone)

    def format_clock(self, minutes: float) -> str:
        """Format a time of the model as the clocks show it: "08:30", or "08:30 +1d" a day later."""
        return clock.format_clock(self.timeline.to_clock(minutes))

    def row_prefix(self, node: int) -> str:
        """Return a message prefix like "line 7: " for a node's input row, or "" if it has none."""
        return f"{self.row_word} {self.row_numbers[node]}: " if node < len(self.row_numbers) else ""

    @property
    def id_heading(self) -> str:
        """Return the heading of the column of ids, or "" if there is no such column."""
        return "" if self.id_column is None else self.headings[self.id_column]
