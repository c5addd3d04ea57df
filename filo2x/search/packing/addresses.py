"""This module finds addresses: groups of customers at one location, or a few steps apart.

The neighbour lists of such customers would hold only each other, so it also diversifies those.
"""

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from filo2x.model.data.metric import NO_ROAD_DISTANCE, Metric
from filo2x.model.parsing.values import Floats, Ints
from filo2x.search.packing.neighbors import Poll, find_neighbors, row_chunks

_MIN_SIZE = 5  # the fewest customers that count as an address
_MIN_SEPARATION = 5  # the hops into and out of an address are this many times its longest hop
_MIN_SHARE = 0.02  # addresses are ignored unless more than this share of the customers shares one
_KEPT_RANKS = 6  # the nearest entries of a neighbour list, which are never replaced
_CHECKED_RANKS = 16  # a list is diversified if this many nearest entries have at most 4 addresses
_MAX_NEARBY = 24  # the nearby addresses from which a diversified list draws its entries


def find_addresses(metric: Metric, customers: Ints) -> Ints | None:
    """Return for each customer the index of the first one at its address; None if few share one.

    An address is a group of five or more customers at or very near one location. `customers` is in
    the engine's order, in which those are consecutive. A customer in no such group gets its own
    index. "Few" means up to about 2% of the customers.
    """
    tails, heads = customers[:-1], customers[1:]
    hops = np.minimum(metric.unrounded(tails, heads), metric.unrounded(heads, tails))
    hops = hops.clip(max=NO_ROAD_DISTANCE)
    is_joined = np.zeros(len(hops), dtype=bool)  # whether a hop stays within one address
    sample = hops[:: 1 + len(hops) // 2000]
    for max_hop in (0.0, *np.unique(2.0 ** np.ceil(np.log2(sample[sample > 0])))):
        _join_runs(hops, max_hop, is_joined)
    if is_joined.sum() <= _MIN_SHARE * len(customers):
        return None
    return np.maximum.accumulate(np.arange(len(customers)) * np.append(True, ~is_joined))


def _join_runs(hops: Floats, max_hop: float, is_joined: np.ndarray) -> None:
    """Set `is_joined` for each run of consecutive hops of at most `max_hop` that is an address.

    `hops` has the distances between consecutive customers. An address is a group of customers at or
    very near one location. A run counts as one if it has at least five customers but not all, has
    no hop that is already marked, and the hops into and out of it are over five times its longest.
    """
    runs = np.flatnonzero(np.diff(hops <= max_hop, prepend=False, append=False)).reshape(-1, 2)
    lengths = runs[:, 1] - runs[:, 0]
    runs = runs[(lengths >= _MIN_SIZE - 1) & (lengths < len(hops))]
    if len(runs):
        padded = np.concatenate([[np.inf], hops, [np.inf]])
        inner = np.maximum.reduceat(padded[1:], runs.ravel())[::2]
        is_new = ~np.logical_or.reduceat(np.append(is_joined, False), runs.ravel())[::2]
        outer = np.minimum(padded[runs[:, 0]], padded[runs[:, 1] + 1])
        for start, end in runs[is_new & (outer > _MIN_SEPARATION * inner)].tolist():
            is_joined[start:end] = True


def diversify_neighbors(
    neighbors: vec[i32], addresses: Ints, metric: Metric, order: Ints, threads: int, poll: Poll
) -> vec[i32]:
    """Return the neighbour lists, with those that cover few addresses spread over more.

    An address is a group of customers at or very near one location, as `find_addresses` gives in
    `addresses`. A list is changed if its 16 nearest entries cover at most four addresses. It keeps
    its six nearest entries, and then has two customers from each of the nearest other addresses in
    turn. `order` has each node's input position. The search for those addresses uses `threads`
    threads, and `poll` raises if the run is stopped.
    """
    lists = np.array(memoryview(neighbors)).reshape(len(addresses) + 1, -1)
    starts, address_of, sizes = np.unique(addresses, return_inverse=True, return_counts=True)
    count, ranks = min(_MAX_NEARBY, len(starts) - 1), np.arange(lists.shape[1] - _KEPT_RANKS)
    if not len(ranks):
        return neighbors
    nearby = find_neighbors(metric, order[np.append(starts, len(addresses))], count, threads, poll)
    nearest = np.asarray(memoryview(nearby)).reshape(-1, count)
    for rows in row_chunks(len(addresses), lists.shape[1]):
        is_distinct = np.diff(np.sort(addresses[lists[rows, :_CHECKED_RANKS]], axis=1), axis=1) != 0
        rows = rows[is_distinct.sum(axis=1) < _CHECKED_RANKS // 4]
        targets = nearest[address_of[rows, None], ranks // 2 % count]
        lists[rows, _KEPT_RANKS:] = starts[targets] + (rows[:, None] + ranks) % sizes[targets]
    return vec[i32](lists.ravel())
