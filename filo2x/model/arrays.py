"""The arguments of `Instance` that have an entry for each node, checked and copied."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from filo2x.model import clock, values
from filo2x.model.errors import InstanceError
from filo2x.model.frames import Frame, columns_of, is_frame, matrix_of
from filo2x.model.notices import some, warn
from filo2x.model.values import Floats, Table, plain
from filo2x.model.vehicle import skill_set

MAX_SKILLS = 60


def loads(demands: Any) -> tuple[Floats, list[str]]:
    """The demands, with one column or several, and each column's name if it has one."""
    if is_frame(demands):
        demands = {name: series.to_numpy() for name, series in columns_of(demands)}
    if isinstance(demands, Mapping):
        columns = [values.amounts(f"demands[{name!r}]", each) for name, each in demands.items()]
        names = [name if isinstance(name, str) else "" for name in demands]
        table = values.array("demands", columns).T.copy()
    else:
        table = values.amounts("demands", demands)
        names = [""] * (table.shape[1] if table.ndim == 2 else 1)
    if table.ndim not in (1, 2) or table.size == 0:
        raise InstanceError("demands must be one number for each node, the depot included")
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


def square(name: str, table: Table | Frame, ids: Sequence[str | int]) -> Floats:
    nodes = len(ids)
    if is_frame(table):
        table = matrix_of(table, ids)
    matrix = values.array(name, table, values.MAX_MATRIX_NODES)
    if matrix.shape != (nodes, nodes):
        raise InstanceError(f"{name} has shape {matrix.shape}; {nodes} demands need {nodes, nodes}")
    np.fill_diagonal(matrix, 0)
    matrix[~((matrix >= 0) & (matrix <= values.MAX_MAGNITUDE))] = np.inf
    for half in (matrix, matrix.T):
        if nodes > 2 and not any(row[:at].any() for at, row in enumerate(half)) and half.any():
            warn(f"one triangle of the {name} is all 0, so those arcs are free; is it unfilled?")
    return matrix


def windows(table: Any, nodes: int) -> tuple[Floats, bool]:
    """With 0 and infinity where an end is left open; and whether they are times of day."""
    if hasattr(table, "to_numpy"):
        table = table.to_numpy()
    is_numeric = isinstance(table, np.ndarray) and table.dtype.kind in "iuf"
    has_clock = False
    if not is_numeric and hasattr(table, "__len__"):
        pairs = [clock.window("a time window", pair) for pair in table]
        has_clock = any(clock.is_clock(end) for pair in table if pair is not None for end in pair)
        table = pairs
    ends = points("time_windows", table, nodes)
    return np.where(np.isnan(ends), (0, math.inf), ends), has_clock


def per_node(name: str, given: object, nodes: int, blank: float) -> Floats:
    numbers = values.amounts(name, given)
    if numbers.shape != (nodes,):
        raise InstanceError(f"{name} has shape {numbers.shape}; {nodes} demands need ({nodes},)")
    return np.where(np.isnan(numbers), blank, numbers)


def service_times(given: Any, nodes: int) -> float | Floats:
    if isinstance(given, str) and (minutes := clock.duration_minutes(given)) is not None:
        given = minutes
    if isinstance(given, str) or not hasattr(given, "__len__") or np.ndim(given) == 0:
        return plain(values.real("service_time", given))
    return per_node("service_time", given, nodes, 0)


def needs(given: Any, nodes: int) -> tuple[frozenset[str], ...] | None:
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != nodes:
        raise InstanceError(f"skills must have an entry for each of the {nodes} nodes")
    shared: dict[frozenset[str], frozenset[str]] = {}
    own = tuple(shared.setdefault(each, each) for each in map(skill_set, given))
    if len(names := frozenset[str]().union(*shared)) > MAX_SKILLS:
        raise InstanceError(f"the stops need {len(names)} skills; the limit is {MAX_SKILLS}")
    return own if names else None
