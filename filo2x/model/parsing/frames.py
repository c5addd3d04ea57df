"""pandas and Polars frames, known by their methods so that neither library is imported."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeGuard

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.model.notices import some
from filo2x.model.parsing.values import MAX_MATRIX_NODES, Floats, array, plain_id


class Frame(Protocol):
    """A pandas or Polars `DataFrame`."""

    @property
    def columns(self) -> object: ...

    @property
    def shape(self) -> object: ...


def is_frame(value: object) -> TypeGuard[Frame]:
    return hasattr(value, "columns") and (hasattr(value, "iloc") or hasattr(value, "get_columns"))


def columns_of(frame: Any) -> list[tuple[object, Any]]:
    if hasattr(frame, "iloc"):
        return [(name, frame.iloc[:, at]) for at, name in enumerate(frame.columns)]
    return [(series.name, series) for series in frame.get_columns()]


def index_of(frame: Any) -> tuple[object, Any] | None:
    """A pandas index that says more than the rows' numbers, with its heading."""
    index = getattr(frame, "index", None) if hasattr(frame, "iloc") else None
    if index is None or index.nlevels > 1 or (index.name is None and index.dtype.kind in "iu"):
        return None
    return "index" if index.name is None else index.name, index


def matrix_of(frame: Any, ids: Sequence[str | int]) -> Floats:
    """A frame of costs in the order of the ids: by its labels if it has any, else as it stands."""
    columns = columns_of(frame)
    heads = tails = [str(plain_id(name)) for name, _ in columns]
    if len(columns) == len(frame) + 1:  # the first column has the rows' labels
        tails, heads = [str(plain_id(id_)) for id_ in columns.pop(0)[1].to_list()], heads[1:]
    elif hasattr(frame, "iloc") and list(frame.index) != list(range(len(frame))):
        tails = [str(plain_id(id_)) for id_ in frame.index]
    elif hasattr(frame, "iloc") and set(heads) == set(map(str, frame.index)):
        tails = list(map(str, frame.index))
    costs = array("matrix", [series.to_numpy() for _, series in columns], MAX_MATRIX_NODES).T
    wanted, count = list(map(str, ids)), range(len(heads))
    if heads == tails and heads in ([f"{n}" for n in count], [f"column_{n}" for n in count]):
        return costs  # the libraries' own labels say nothing
    if isinstance(ids, range) and not set(wanted) <= set(heads):
        wanted = tails  # no ids were given: the rows are in the nodes' order
    if not set(wanted) & set(heads) or not set(wanted) & set(tails):
        if set(heads) != set(tails):
            return costs
        wanted = tails
    places = [{label: at for at, label in enumerate(labels)} for labels in (tails, heads)]
    if len(places[0]) < len(tails) or len(places[1]) < len(heads):
        return costs
    if absent := [repr(id_) for id_ in wanted if not all(id_ in each for each in places)]:
        raise InstanceError(f"the matrix has labels, but no row and column for {some(absent)}")
    return costs[np.ix_(*([each[id_] for id_ in wanted] for each in places))]
