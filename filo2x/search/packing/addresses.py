"""Many customers at one address, or a few steps apart, whose lists would hold only each other."""

from collections.abc import Callable

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from filo2x.model.data.metric import FARTHEST, Metric
from filo2x.model.parsing.values import Floats, Ints
from filo2x.search.packing.neighbors import find_neighbors, row_chunks

_FEWEST = 5  # customers that make an address
_APART = 5  # times farther from the rest than from each other
_LEAST_SHARE = 0.02  # of the customers; with fewer at such addresses, nothing is done
_OWN_RANKS = 6  # of a neighbour list, which stay as they are
_LOOK = 16
_MOST_OTHERS = 24


def find_addresses(metric: Metric, customers: Ints) -> Ints | None:
    """For each customer, the first one at its address. The numbering keeps an address together."""
    tails, heads = customers[:-1], customers[1:]
    hops = np.minimum(metric.unrounded(tails, heads), metric.unrounded(heads, tails)).clip(
        max=FARTHEST
    )
    joined = np.zeros(len(hops), dtype=bool)
    steps = hops[:: 1 + len(hops) // 2000]
    for reach in (0.0, *np.unique(2.0 ** np.ceil(np.log2(steps[steps > 0])))):
        _join_runs(hops, reach, joined)
    if joined.sum() <= _LEAST_SHARE * len(customers):
        return None
    return np.maximum.accumulate(np.arange(len(customers)) * np.append(True, ~joined))


def _join_runs(hops: Floats, reach: float, joined: np.ndarray) -> None:
    """Mark each run of hops within reach that stands apart, unless it holds a smaller address."""
    edges = np.flatnonzero(np.diff(hops <= reach, prepend=False, append=False)).reshape(-1, 2)
    edges = edges[
        (edges[:, 1] - edges[:, 0] >= _FEWEST - 1) & (edges[:, 1] - edges[:, 0] < len(hops))
    ]
    if len(edges):
        padded = np.concatenate([[np.inf], hops, [np.inf]])
        inner = np.maximum.reduceat(padded[1:], edges.ravel())[::2]
        is_new = ~np.logical_or.reduceat(np.append(joined, False), edges.ravel())[::2]
        outer = np.minimum(padded[edges[:, 0]], padded[edges[:, 1] + 1])
        for start, end in edges[is_new & (outer > _APART * inner)].tolist():
            joined[start:end] = True


def reach_past_addresses(
    neighbors: vec[i32],
    addresses: Ints,
    metric: Metric,
    order: Ints,
    threads: int,
    poll: Callable[[], None],
) -> vec[i32]:
    """Where a list sees few addresses, give its far ranks to customers at the nearest others."""
    lists = np.array(memoryview(neighbors)).reshape(len(addresses) + 1, -1)
    firsts, index, sizes = np.unique(addresses, return_inverse=True, return_counts=True)
    count, ranks = min(_MOST_OTHERS, len(firsts) - 1), np.arange(lists.shape[1] - _OWN_RANKS)
    if not len(ranks):
        return neighbors
    others = find_neighbors(metric, order[np.append(firsts, len(addresses))], count, threads, poll)
    nearest = np.asarray(memoryview(others)).reshape(-1, count)
    for rows in row_chunks(len(addresses), lists.shape[1]):
        seen = np.diff(np.sort(addresses[lists[rows, :_LOOK]], axis=1), axis=1) != 0
        rows = rows[seen.sum(axis=1) < _LOOK // 4]
        places = nearest[index[rows, None], ranks // 2 % count]
        lists[rows, _OWN_RANKS:] = firsts[places] + (rows[:, None] + ranks) % sizes[places]
    return vec[i32](lists.ravel())
