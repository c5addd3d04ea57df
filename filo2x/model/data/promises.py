"""This module states the times that were promised to customers as soft time windows.

A promise is no rule: a plan that breaks one is still feasible. The search and the timetables keep
promises by working on a copy of the stops whose windows are narrowed, with a high cost of lateness.
"""

from dataclasses import replace

import numpy as np

from filo2x.model.data.stops import Stops, blank_column
from filo2x.model.parsing.values import Floats, Mask

_SLACK = 1e-3  # a promise that is missed by less than this is kept; rounding errors are far smaller


def is_promised(stops: Stops) -> Mask:
    """Return for each node whether it has a promise."""
    if stops.promise is None:
        return np.zeros(len(stops), dtype=bool)
    has_end: Mask = np.isfinite(stops.promise[:, 1])
    return has_end


def missed_by(promises: Floats, starts: Floats) -> Floats:
    """Return by how much each start of service lies outside its promise, or 0 if it is inside."""
    outside = np.maximum(promises[:, 0] - starts, starts - promises[:, 1])
    return np.where(outside > _SLACK, outside, 0.0)


def promises_as_windows(stops: Stops, late_cost: float, is_strict: bool) -> Stops:
    """Return the stops with no promises, but with windows that close when their promises end.

    Each later unit of time costs `late_cost`, up to the limit that the stop had. With `is_strict`,
    the windows also open when the promises begin, and a stop loses its other windows. Without it,
    the same routes are feasible as before. A promise that a stop's windows rule out is dropped.
    """
    if stops.promise is None:
        return stops
    names = ("tw_bounds", "late_cost", "max_lateness")
    bounds, costs, lateness = (
        blank_column(name, stops.delivery) if (column := getattr(stops, name)) is None else column
        for name in names
    )
    begin, end = stops.promise.T
    opening, limit, applies = bounds[:, 0].copy(), bounds[:, 1] + lateness, is_promised(stops)
    several = np.zeros(0, dtype=int) if stops.windows is None else np.flatnonzero(stops.windows)
    for node in several[applies[several]].tolist():
        windows = stops.windows_of(node)
        early, late = next((w for w in reversed(windows) if w[0] <= end[node]), windows[0])
        opening[node], applies[node] = early, is_strict
        if (early, late) != windows[-1]:
            limit[node] = late
    applies &= (opening <= end) & (begin <= limit)
    opening, closing = np.maximum(opening, begin) if is_strict else opening, np.minimum(end, limit)
    return replace(
        stops,
        promise=None,
        tw_bounds=np.where(applies[:, None], np.column_stack([opening, closing]), bounds),
        windows=None if stops.windows is None else np.where(applies, None, stops.windows),  # type: ignore[call-overload]
        late_cost=np.where(applies, costs + late_cost, costs),
        max_lateness=np.subtract(limit, closing, out=lateness.copy(), where=applies),
    )
