"""The route estimate: first-fit decreasing bin packing."""

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import filled


def first_fit(falling_demands: vec[i64], capacity: i64) -> i64:
    """The number of bins used. A tree of the most room below each node finds the first fit."""
    leaves: i64 = 1
    while leaves < len(falling_demands):
        leaves *= 2
    room = filled(2 * leaves, capacity)
    bins: i64 = 0
    for demand in falling_demands:
        node: i64 = 1
        while node < leaves:
            node = 2 * node if room[2 * node] >= demand else 2 * node + 1
        bins = max(bins, node - leaves + 1)
        room[node] -= demand
        while node > 1:
            node >>= 1
            room[node] = max(room[2 * node], room[2 * node + 1])
    return bins
