"""This module renumbers the customers, so that those with close numbers lie close together."""

import numpy as np

from filo2x.model.data.metric import NO_ROAD_DISTANCE, Matrix, Plane
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Floats, Ints
from filo2x.search.packing.neighbors import Poll

_BITS = 20  # of each coordinate on the Hilbert curve's grid
_CHUNK = 1 << 14  # the points that are handled between two checks for a stop


def engine_order(model: Model, poll: Poll) -> Ints:
    """Return the nodes' input positions in the engine's order: the customers, then the depots.

    The customers follow a Hilbert curve, or a nearest-neighbour tour if distances are a matrix.
    `poll` raises if the run is stopped.
    """
    metric = model.travel.metric
    if isinstance(metric, Matrix):
        order = _nearest_neighbor_tour(metric.costs, poll)
        if metric.rows is not None:  # several nodes may share a row of the matrix
            order = np.argsort(np.argsort(order)[metric.rows], kind="stable")
    else:
        points = metric.points
        if not isinstance(metric, Plane):  # project the sphere onto a cylinder
            points = np.column_stack([np.arctan2(points[:, 1], points[:, 0]), points[:, 2]])
        scale = ((1 << _BITS) - 1) / (np.ptp(points, axis=0).max() or 1.0)
        cells = ((points - points.min(axis=0)) * scale).astype(np.int32)
        keys = []
        for start in range(0, len(cells), _CHUNK):
            poll()
            keys.append(_hilbert_keys(*cells[start : start + _CHUNK].T))
        order = np.argsort(np.concatenate(keys), kind="stable")
    return np.append(order[model.is_customer[order]], model.depots)


def _hilbert_keys(x: Ints, y: Ints) -> Ints:
    """Return the position of each grid cell (x, y) along a Hilbert curve."""
    keys = np.zeros(len(x), dtype=np.int64)
    for bit in reversed(range(_BITS)):
        right, upper = (x >> bit) & 1, (y >> bit) & 1
        keys = keys << 2 | (3 * right) ^ upper
        mirror = -(right & ~upper)  # all ones in the lower right quadrant
        change = (x ^ y ^ mirror) & (upper - 1)  # the lower quadrants swap the axes
        x, y = x ^ change, y ^ change
    return keys


def _nearest_neighbor_tour(costs: Floats, poll: Poll) -> Ints:
    """Return a matrix's rows in the order of a nearest-neighbour tour from row 0."""
    tour = np.zeros(len(costs), dtype=np.int64)
    visited = np.zeros(len(costs))  # infinite for the rows that are in the tour
    for step in range(1, len(costs)):
        poll()
        visited[tour[step - 1]] = np.inf
        tour[step] = (costs[tour[step - 1]].clip(max=NO_ROAD_DISTANCE) + visited).argmin()
    return tour
