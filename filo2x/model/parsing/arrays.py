"""This module checks and copies the arguments of `Instance` that have an entry for each node.

A function takes the argument's name for its messages, and raises `InstanceError` for bad input.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from filo2x.model.caching import cached_property
from filo2x.model.errors import InstanceError, wrong_value
from filo2x.model.notices import list_briefly, warn
from filo2x.model.parsing import values
from filo2x.model.parsing.frames import Frame, columns_of, is_frame, matrix_of
from filo2x.model.parsing.values import Floats, Ints, NumberTable


class UniqueIds(tuple[str, ...]):
    """`UniqueIds` are the ids of a `Problem`'s nodes. Messages name these nodes by id alone."""

    __slots__ = ()


def loads(argument: str, demands: Any) -> tuple[Floats, list[str]]:
    """Return demands or pickups as an array, and the name of each load dimension ("" if none).

    The array is flat if there is one dimension, and else has a column for each. `demands` may be an
    array, a mapping or a data frame. Bad input raises an `InstanceError` that names `argument`.
    """
    if is_frame(demands):
        demands = {name: series.to_numpy() for name, series in columns_of(demands)}
    if isinstance(demands, Mapping):
        columns = [values.decimal_array(f"{argument}[{name!r}]", demands[name]) for name in demands]
        names = [name if isinstance(name, str) else "" for name in demands]
        table = values.array(argument, columns).T.copy()
    else:
        table = values.decimal_array(argument, demands)
        names = [""] * (table.shape[1] if table.ndim == 2 else 1)
    if table.ndim not in (1, 2) or table.size == 0:
        raise wrong_value(argument, "must be one number for each node, the depot included")
    return table.reshape(-1) if len(names) == 1 else table, names


def count_nodes(arguments: Mapping[str, Any]) -> int:
    """Return the number of nodes that the `arguments` of `Instance` describe, or raise.

    It is the length of the first that is given of `demands`, `coords`, `latlon`, `locations` and
    `matrix`. Raise `InstanceError` if that is empty, or with no coordinates and no matrix.
    """
    if all(arguments[name] is None for name in ("coords", "latlon", "matrix")):
        raise InstanceError("give coords, latlon or matrix")
    by_node = ("demands", "coords", "latlon", "locations", "matrix")
    name = next(name for name in by_node if arguments[name] is not None)
    entries = (
        loads(name, arguments[name])[0] if isinstance(arguments[name], Mapping) else arguments[name]
    )
    if not hasattr(entries, "__len__") or len(entries) == 0:
        raise wrong_value(name, "must have an entry for each node")
    return len(entries)


def checked_ids(ids: Any, nodes: int, are_checked: bool) -> Sequence[str | int]:
    """Return an id for each of `nodes` nodes, by default its position. Warn of repeated ids.

    If `are_checked`, a table reader has normalised the ids and reported repeats already. Raise
    `InstanceError` if the number of `ids` is not `nodes`.
    """
    if ids is not None and len(ids) != nodes:
        raise InstanceError(f"there are {len(ids)} ids for {nodes} demands")
    if ids is None or isinstance(ids, range | UniqueIds):
        return ids or range(nodes)
    if are_checked:
        return tuple(ids)
    normalized = tuple(map(values.normalized_id, ids))
    if len(set(normalized)) < nodes:
        repeated = [repr(id_) for id_, count in Counter(normalized).items() if count > 1]
        warn(f"several nodes have the id {list_briefly(repeated)}; only positions tell them apart")
    return normalized


def points(name: str, table: NumberTable, nodes: int) -> Floats:
    """Return `table` as an array with a pair of numbers for each of `nodes` nodes, or raise."""
    points = values.array(name, table)
    if points.shape != (nodes, 2):
        raise wrong_value(name, f"has shape {points.shape}; {nodes} demands need ({nodes}, 2)")
    return points


def locations(entries: Any, nodes: int) -> Ints:
    """Return the `locations` argument, checked: the matrix row of each of `nodes` nodes."""
    rows = per_node("locations", entries, nodes, -1)
    is_wrong = (rows < 0) | (rows >= values.MAX_MATRIX_NODES) | (rows != np.floor(rows))
    if is_wrong.any():
        node = int(is_wrong.argmax())
        raise InstanceError(f"locations must be rows of the matrix, but entry {node} is not one")
    return rows.astype(np.int64)


def square_matrix(
    name: str, table: NumberTable | Frame, ids: Sequence[str | int], rows: Ints | None = None
) -> Floats:
    """Return a checked copy of a cost or time matrix, with infinity where there is no road.

    Without `rows`, the matrix has a row for each id, and its diagonal is set to 0. With `rows`,
    which gives each node's row, the diagonal is kept as the cost between nodes at one location. If
    one triangle of the matrix is all 0, it mirrors the other. A data frame's labels are matched
    with the node `ids`. Bad input raises an `InstanceError` that calls the matrix `name`. An entry
    that is negative, NaN or above 1e15 means no road.
    """
    nodes = len(ids)
    if is_frame(table):
        table = matrix_of(table, ids if rows is None else range(len(columns_of(table))))
    matrix = values.array(name, table, values.MAX_MATRIX_NODES)
    shape = f"{name} has shape {matrix.shape}"
    if rows is None:
        if matrix.shape != (nodes, nodes):
            raise InstanceError(f"{shape}; {nodes} demands need {nodes, nodes}")
        np.fill_diagonal(matrix, 0)
    elif matrix.shape != (len(matrix), len(matrix)) or len(matrix) <= rows.max():
        raise InstanceError(f"{shape}; it must be square, and locations name row {rows.max()}")
    else:
        np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), posinf=0).clip(min=0))
    matrix[~((matrix >= 0) & (matrix <= values.MAX_MAGNITUDE))] = np.inf
    for view in (matrix, matrix.T):
        if len(view) > 2 and not any(row[:i].any() for i, row in enumerate(view)) and view.any():
            return np.asarray(np.maximum(matrix, matrix.T))
    return matrix


def per_node(name: str, entries: object, nodes: int, blank: float) -> Floats:
    """Return `entries` as a float for each of `nodes` nodes, with `blank` for None and NaN.

    Bad input raises an `InstanceError` that names the argument `name`.
    """
    numbers = values.decimal_array(name, entries)
    if numbers.shape != (nodes,):
        raise wrong_value(name, f"has shape {numbers.shape}; {nodes} demands need ({nodes},)")
    return np.where(np.isnan(numbers), blank, numbers)


class NodeLookup:
    """A `NodeLookup` finds the node that an argument names, by position or by id."""

    def __init__(self, ids: Sequence[str | int], is_strict: bool = False) -> None:
        """Make a lookup for `ids`, which holds the user's name for each node, in order.

        With `is_strict`, the ints that it is given come from the user, who may mean them as ids.
        """
        self._ids = ids
        self._is_strict = is_strict and not isinstance(ids, UniqueIds) and ids != range(len(ids))

    @cached_property
    def _by_id(self) -> dict[str, int]:
        """Return the position of each id, keyed by its text. A repeated id gets its first."""
        return {str(id_): node for node, id_ in reversed(list(enumerate(self._ids)))}

    @cached_property
    def _by_int_id(self) -> dict[int, int]:
        """Return the position of each id that is an int. A repeated id gets its first."""
        nodes = reversed(range(len(self._ids)))
        return {id_: node for node in nodes if isinstance(id_ := self._ids[node], int)}

    def position(self, argument: str, node: object) -> int:
        """Return the position of `node`, which is an id if it is a string, and else a position.

        Raise `InstanceError`, naming `argument`, if there is no such node. A strict lookup also
        refuses an int that is the id of one node and the position of another, and reads an int as
        an id if it is too large for a position.
        """
        if not isinstance(node, str):
            number = values.checked_int(argument, node)
            by_id = self._by_int_id.get(number) if self._is_strict else None
            if by_id is None:
                return values.checked_int(argument, node, maximum=len(self._ids) - 1)
            if number < len(self._ids) and self._ids[number] != number:
                by_position = str(self._ids[number])
                raise InstanceError(
                    f"{number}, given for {argument}, could be an id or a position; write "
                    f"'{number}' for the node with that id, or {by_position!r} for the other"
                )
            return number if number < len(self._ids) else by_id
        if node not in self._by_id:
            raise InstanceError(f"no node has the id {node!r}, given for {argument}")
        return self._by_id[node]
