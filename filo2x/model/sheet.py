"""The user's own table, which an instance keeps for the route sheets."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Sheet:
    headings: Sequence[str] = ()
    columns: Sequence[Sequence[object]] = ()  # each with a cell for each node
    id_column: int | None = None
    load_unit: str = ""
    distance_unit: str = ""  # of a matrix, if its file says
