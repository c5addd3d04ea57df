"""This module estimates the number of routes needed, by first-fit decreasing bin packing."""

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import filled


def first_fit(demands: vec[i64], capacity: i64) -> i64:
    """Return how many bins of size `capacity` first-fit packing uses for `demands`.

    The caller sorts the demands from largest to smallest. A binary tree holds the most free
    capacity of any bin below each node, and so finds the first bin that fits in logarithmic time.
    """
    leaves: i64 = 1
    while leaves < len(demands):
        leaves *= 2
    max_free = filled(2 * leaves, capacity)
    bins: i64 = 0
    for demand in demands:
        node: i64 = 1
        while node < leaves:
            node = 2 * node if max_free[2 * node] >= demand else 2 * node + 1
        bins = max(bins, node - leaves + 1)
        max_free[node] -= demand
        while node > 1:
            node >>= 1
            max_free[node] = max(max_free[2 * node], max_free[2 * node + 1])
    return bins
