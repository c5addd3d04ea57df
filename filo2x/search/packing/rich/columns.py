"""This module holds the array helpers that the packing of a rich problem shares."""

from typing import Any

import numpy as np

from filo2x.engine.rich.problem import HUGE
from filo2x.model.parsing.values import Floats, Ints
from filo2x.search.packing.layout import NodeLayout

FieldValues = dict[str, Any]  # values for the fields of an engine's class, by name


def by_node(layout: NodeLayout, column: Any, default: float = 0) -> Any:
    """Return a column's rows in the engine's order, and a row of `default` for the dummy depot.

    The dummy depot is an extra last node, at which open routes start or end.
    """
    rows = column[layout.order]
    return np.concatenate([rows, np.full((1, *rows.shape[1:]), default, dtype=rows.dtype)])


def with_tolerance(limits: Any) -> Any:
    """Return upper limits raised by a tolerance for rounding errors, and capped at `HUGE`.

    The tolerance is smaller than that of `check`, so `check` accepts what the engine accepts.
    `check` is filo2x's public test of a plan, and `HUGE` is the engine's stand-in for infinity.
    """
    return np.minimum(limits + np.minimum(1e-11 * limits, 0.25), HUGE)


def cyclic_links(labels: Ints) -> Ints:
    """Return for each index the next one with the same label, wrapping round to the first.

    An index with label -1 points to itself. For example, `[7, -1, 7, 7]` gives `[2, 1, 3, 0]`.
    """
    following, members = np.arange(len(labels)), np.flatnonzero(labels >= 0)
    members = members[np.lexsort((members, labels[members]))]
    following[members] = np.roll(members, -1)
    is_last = labels[members] != np.append(labels[members][1:], -1)
    following[members[is_last]] = members[np.roll(is_last, 1)]
    return following


def robust_mean(values: Floats | Ints) -> float:
    """Return the mean of the finite values, with outliers capped; or 0 if none is positive.

    The cap is 300 times the 30th percentile of the positive values, so that huge entries that stand
    for a missing road do not dominate.
    """
    finite = values[np.isfinite(values)]
    positive = finite[finite > 0]
    if not len(positive):
        return 0.0
    return float(np.minimum(finite, 300 * np.quantile(positive, 0.3, method="lower")).mean())
