"""The model's columns in the engine's order."""

from typing import Any

import numpy as np

from filo2x.engine.rich.problem import HUGE
from filo2x.model.parsing.values import Floats, Ints
from filo2x.search.packing.layout import Layout

Fields = dict[str, Any]  # values for attributes of the engine's classes; arrays become buffers


def by_node(layout: Layout, column: Any, blank: float = 0) -> Any:
    """Return a column's rows in the engine's order, and one more for `nowhere`."""
    rows = column[layout.order]
    return np.concatenate([rows, np.full((1, *rows.shape[1:]), blank, dtype=rows.dtype)])


def padded(limits: Any) -> Any:
    """Return limits with room for the rounding of sums, though less than `check` allows."""
    return np.minimum(limits + np.minimum(1e-11 * limits, 0.25), HUGE)


def rings(labels: Ints, keys: Ints | None = None) -> Ints:
    """Return each index's next with the same label, by rising key; itself if its label is -1."""
    following, members = np.arange(len(labels)), np.flatnonzero(labels >= 0)
    members = members[np.lexsort((members if keys is None else keys[members], labels[members]))]
    following[members] = np.roll(members, -1)
    is_last = labels[members] != np.append(labels[members][1:], -1)
    following[members[is_last]] = members[np.roll(is_last, 1)]
    return following


def usual(values: Floats) -> float:
    """Return a mean that huge values, which stand for no road, do not swamp."""
    values = values[np.isfinite(values)]
    if not len(positive := values[values > 0]):
        return 0.0
    return float(np.minimum(values, 300 * np.quantile(positive, 0.3, method="lower")).mean())
