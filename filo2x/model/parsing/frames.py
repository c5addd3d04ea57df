"""This module reads pandas and Polars data frames, without importing either library."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol, TypeGuard

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.model.notices import list_briefly
from filo2x.model.parsing.values import MAX_MATRIX_NODES, Floats, array, normalized_id


class Frame(Protocol):
    """A `Frame` is a pandas or Polars `DataFrame`."""

    @property
    def columns(self) -> object: ...

    @property
    def shape(self) -> object: ...


def is_frame(value: object) -> TypeGuard[Frame]:
    """Return whether a value is a pandas or Polars data frame, judged by its attributes."""
    return hasattr(value, "columns") and (hasattr(value, "iloc") or hasattr(value, "get_columns"))


def columns_of(frame: Any) -> list[tuple[object, Any]]:
    """Return the name and the series of each column of a data frame."""
    if hasattr(frame, "iloc"):
        return [(name, frame.iloc[:, column]) for column, name in enumerate(frame.columns)]
    return [(series.name, series) for series in frame.get_columns()]


def copy_of(frame: Any) -> Frame:
    """Return a copy of a data frame, which later changes to the original do not reach."""
    copy: Frame = frame.copy() if hasattr(frame, "iloc") else frame.clone()
    return copy


def labels_of(columns: Iterable[Any], num_rows: int) -> Frame | None:
    """Return the index of the first pandas series or frame that has `num_rows` rows, or None.

    The index is returned as a frame with no columns. Other values in `columns` are skipped.
    """
    for column in columns:
        if hasattr(column, "iloc") and len(column) == num_rows:
            labels: Frame = column.index.to_frame().iloc[:, :0]
            return labels
    return None


def matrix_of(frame: Any, ids: Sequence[str | int]) -> Floats:
    """Return a data frame of costs as a matrix whose rows and columns are in the order of `ids`.

    The frame's labels are matched with the ids, and `InstanceError` is raised if only some ids are
    among them. If the labels are not the ids, the rows are taken to be in the order of the nodes.
    That is also so if a label is repeated. An extra first column holds the rows' labels.
    """
    columns = columns_of(frame)
    heads = tails = [str(normalized_id(name)) for name, _ in columns]  # the column and row labels
    if len(columns) == len(frame) + 1:  # The first column holds the row labels.
        tails, heads = [str(normalized_id(id_)) for id_ in columns.pop(0)[1].to_list()], heads[1:]
    elif hasattr(frame, "iloc") and list(frame.index) != list(range(len(frame))):
        tails = [str(normalized_id(id_)) for id_ in frame.index]
    elif hasattr(frame, "iloc") and set(heads) == set(map(str, frame.index)):
        tails = list(map(str, frame.index))
    costs = array("matrix", [series.to_numpy() for _, series in columns], MAX_MATRIX_NODES).T
    order, numbers = list(map(str, ids)), range(len(heads))
    if heads == tails and heads in ([f"{n}" for n in numbers], [f"column_{n}" for n in numbers]):
        return costs  # These are the default labels of pandas or Polars.
    if isinstance(ids, range) and not set(order) <= set(heads):
        order = tails  # The user gave no ids, so the rows are in the order of the nodes.
    if not set(order) & set(heads) or not set(order) & set(tails):
        if set(heads) != set(tails):
            return costs
        order = tails
    axes = [{label: index for index, label in enumerate(labels)} for labels in (tails, heads)]
    if len(axes[0]) < len(tails) or len(axes[1]) < len(heads):  # A label is repeated.
        return costs
    if absent := list_briefly([repr(id_) for id_ in order if any(id_ not in a for a in axes)]):
        raise InstanceError(f"the matrix has labels, but no row and column for {absent}")
    return costs[np.ix_(*([axis[id_] for id_ in order] for axis in axes))]
