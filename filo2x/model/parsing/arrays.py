"""The arguments of `Instance` that have an entry for each node, checked and copied."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.model.notices import some, warn
from filo2x.model.parsing import values
from filo2x.model.parsing.frames import Frame, columns_of, is_frame, matrix_of
from filo2x.model.parsing.values import Floats, Ints, Table


def loads(argument: str, demands: Any) -> tuple[Floats, list[str]]:
    """Return the loads, with one column or several, and each column's name if it has one."""
    if is_frame(demands):
        demands = {name: series.to_numpy() for name, series in columns_of(demands)}
    if isinstance(demands, Mapping):
        columns = [values.amounts(f"{argument}[{name!r}]", each) for name, each in demands.items()]
        names = [name if isinstance(name, str) else "" for name in demands]
        table = values.array(argument, columns).T.copy()
    else:
        table = values.amounts(argument, demands)
        names = [""] * (table.shape[1] if table.ndim == 2 else 1)
    if table.ndim not in (1, 2) or table.size == 0:
        raise InstanceError(f"{argument} must be one number for each node, the depot included")
    return table.reshape(-1) if len(names) == 1 else table, names


def own_ids(ids: Any, nodes: int, are_checked: bool) -> Sequence[str | int]:
    if ids is not None and len(ids) != nodes:
        raise InstanceError(f"there are {len(ids)} ids for {nodes} demands")
    if ids is None or isinstance(ids, range):
        return ids or range(nodes)
    if are_checked:  # by a table's reader
        return tuple(ids)
    own = tuple(map(values.plain_id, ids))
    if len(set(own)) < nodes:
        repeated = [repr(id_) for id_, count in Counter(own).items() if count > 1]
        warn(f"several nodes have the id {some(repeated)}; only positions tell them apart")
    return own


def points(name: str, table: Table, nodes: int) -> Floats:
    points = values.array(name, table)
    if points.shape != (nodes, 2):
        raise InstanceError(f"{name} has shape {points.shape}; {nodes} demands need ({nodes}, 2)")
    return points


def locations(given: Any, nodes: int) -> Ints:
    rows = per_node("locations", given, nodes, -1)
    if (wrong := (rows < 0) | (rows >= values.MAX_MATRIX_NODES) | (rows != np.floor(rows))).any():
        node = int(wrong.argmax())
        raise InstanceError(f"locations must be rows of the matrix, but entry {node} is not one")
    return rows.astype(np.int64)


def square(
    name: str, table: Table | Frame, ids: Sequence[str | int], rows: Ints | None = None
) -> Floats:
    """Return a matrix between the nodes or, given each node's row, between their locations."""
    nodes = len(ids)
    if is_frame(table):
        table = matrix_of(table, ids if rows is None else range(len(columns_of(table))))
    matrix = values.array(name, table, values.MAX_MATRIX_NODES)
    if rows is None:
        if matrix.shape != (nodes, nodes):
            raise InstanceError(
                f"{name} has shape {matrix.shape}; {nodes} demands need {nodes, nodes}"
            )
        np.fill_diagonal(matrix, 0)
    elif matrix.shape != (len(matrix), len(matrix)) or len(matrix) <= rows.max():
        raise InstanceError(
            f"{name} has shape {matrix.shape}; it must be square, and locations name row "
            f"{rows.max()}"
        )
    else:
        np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), posinf=0).clip(min=0))
    matrix[~((matrix >= 0) & (matrix <= values.MAX_MAGNITUDE))] = np.inf
    for half in (matrix, matrix.T):
        if len(half) > 2 and not any(row[:at].any() for at, row in enumerate(half)) and half.any():
            warn(f"one triangle of the {name} is all 0, so those arcs are free; is it unfilled?")
    return matrix


def per_node(name: str, given: object, nodes: int, blank: float) -> Floats:
    numbers = values.amounts(name, given)
    if numbers.shape != (nodes,):
        raise InstanceError(f"{name} has shape {numbers.shape}; {nodes} demands need ({nodes},)")
    return np.where(np.isnan(numbers), blank, numbers)


class Positions:
    """Finds the nodes that arguments name: by position or, as a string, by id."""

    def __init__(self, ids: Sequence[str | int]) -> None:
        self._ids = ids

    @cached_property
    def _by_id(self) -> dict[str, int]:
        return {str(id_): node for node, id_ in reversed(list(enumerate(self._ids)))}

    def of(self, argument: str, node: object) -> int:
        if not isinstance(node, str):
            return values.whole(argument, node, most=len(self._ids) - 1)
        if node not in self._by_id:
            raise InstanceError(f"no node has the id {node!r}, given for {argument}")
        return self._by_id[node]
