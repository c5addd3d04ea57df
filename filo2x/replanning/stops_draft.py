"""This module edits a copy of a model's `Stops`, column by column."""

from collections.abc import Collection, Sequence
from typing import Any

from numpy.typing import NDArray

from filo2x.model.data.stops import Stops, blank_column
from filo2x.model.parsing.values import object_array


class StopsDraft:
    """A `StopsDraft` changes the arrays of a `Stops` in place, and adds those that it lacks."""

    def __init__(self, stops: Stops) -> None:
        self._columns: dict[str, Any] = vars(stops) | {"status": None}

    def column(self, name: str) -> NDArray[Any]:
        """Return the array of the field `name`. If no stop had that rule, it is a new blank one."""
        if self._columns[name] is None:
            self._columns[name] = blank_column(name, self._columns["delivery"])
        column: NDArray[Any] = self._columns[name]
        return column

    def set(self, nodes: Sequence[int], **values: object) -> None:
        """Give some nodes a value for each named field. None means that they lack that rule."""
        for name, value in values.items():
            if not len(nodes) or (value is None and self._columns[name] is None):
                continue
            column = self.column(name)
            if value is None:
                column[nodes] = blank_column(name, self._columns["delivery"][:1])
            else:
                column[nodes] = object_array([value]) if column.dtype == object else value

    def clear(self, node: int, keep: Collection[str]) -> None:
        """Take every rule and load from a node, apart from the fields in `keep`."""
        self.set([node], **dict.fromkeys(self._columns.keys() - set(keep)))

    def stops(self) -> Stops:
        """Return the edited stops. None of them has a status."""
        return Stops(**self._columns)
