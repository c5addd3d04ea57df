"""The user's own table and units, which an instance keeps for the route sheets."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Sheet:
    headings: Sequence[str] = ()
    columns: Sequence[Sequence[object]] = ()  # each with a cell for each node
    id_column: int | None = None
    load_units: Sequence[str] = ()  # for each load; empty where it is not known
    distance_unit: str = ""  # of a matrix, if its file says
    has_clock: bool = False  # whether times are minutes since midnight
    osrm: str = ""  # the server that gave the costs, and can give the streets
    # The columns that a driver needs: those of the stops' name, address, phone and note.
    topics: Mapping[str, Sequence[int]] = field(default_factory=dict)
    drivers: Mapping[str, str] = field(default_factory=dict)  # by the vehicle's name
    first_day: datetime.date | None = None  # from whose midnight the times count
    shows_miles: bool = False
    row_numbers: Sequence[int] = ()  # for each node that has a row: its line in the file
    row_word: str = "line"  # what messages call that number; "row" for a frame

    def origin(self, node: int) -> str:
        """Return where a node stands in the user's table, like "line 7: "; or "" if in none."""
        return f"{self.row_word} {self.row_numbers[node]}: " if node < len(self.row_numbers) else ""

    @property
    def id_heading(self) -> str:
        return "" if self.id_column is None else self.headings[self.id_column]
