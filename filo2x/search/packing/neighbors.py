"""Neighbour lists: from a k-d tree, or by brute force where that is quicker."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing

import numpy as np
from librt.vecs import extend, vec
from mypy_extensions import i32

from filo2x.model.data.metric import FARTHEST, Matrix, Metric
from filo2x.model.parsing.values import Floats, Ints
from filo2x.search.packing.chunks import in_threads

BRUTE_FORCE_NODES = 2000  # below this, importing scipy takes longer than the search
_CHUNK_ENTRIES = 1 << 15
_QUERY_ENTRIES = 1 << 17


def find_neighbors(
    metric: Metric, order: Ints, degree: int, threads: int, poll: Callable[[], None]
) -> vec[i32]:
    """For each vertex, the depot included, its `degree` nearest other customers in order."""
    neighbors = vec[i32](capacity=len(order) * degree)
    if degree == 0:
        return neighbors
    if isinstance(metric, Matrix) or len(order) <= BRUTE_FORCE_NODES:
        chunks = _by_brute_force(metric, order, degree)
    else:
        chunks = _by_tree(metric.points[order], degree, threads)
    with closing(chunks):
        for chunk in chunks:
            poll()
            neighbors = extend(neighbors, chunk.astype(np.int32, copy=False).ravel())
    return neighbors


def row_chunks(rows: int, width: int, entries: int = _CHUNK_ENTRIES) -> Iterator[Ints]:
    """Row numbers, few enough at a time to keep temporaries in the cache and stops prompt."""
    step = max(1, entries // width)
    for start in range(0, rows, step):
        yield np.arange(start, min(start + step, rows))


def _by_brute_force(metric: Metric, order: Ints, degree: int) -> Generator[Ints, None, None]:
    customers = np.arange(len(order) - 1)
    for rows in row_chunks(len(order), len(order)):
        tails, heads = order[rows, None], order[None, :-1]
        near = metric.unrounded(tails, heads)
        if isinstance(metric, Matrix):
            near = np.minimum(near, metric.unrounded(heads, tails)).clip(max=FARTHEST)
        # Ties go to the closer number, so that customers at one address form a chain.
        apart = abs(rows[:, None] - customers)
        near = np.where(apart == 0, np.inf, near * (1 + apart * 1e-13) + apart * 1e-200)
        nearest = np.argpartition(near, degree - 1, axis=1)[:, :degree]
        ranks = np.argsort(np.take_along_axis(near, nearest, axis=1), axis=1)
        yield np.take_along_axis(nearest, ranks, axis=1)


def _by_tree(points: Floats, degree: int, threads: int) -> Generator[Ints, None, None]:
    from scipy.spatial import cKDTree  # noqa: PLC0415 (slow to import)

    # A slight jitter parts customers at one address, on which the tree would go quadratic.
    points -= points.min(axis=0)
    points += np.random.default_rng(0).random(points.shape) * (1e-11 * (points.max() or 1.0))
    tree = cKDTree(points[:-1], balanced_tree=False, compact_nodes=False)

    def query(rows: Ints) -> Ints:
        found: Ints = tree.query(points[rows], k=degree + 1)[1]
        is_self = found == rows[:, None]
        is_self[~is_self.any(axis=1), -1] = True  # the depot is not in the tree
        found = found[~is_self].astype(np.int32)
        return found

    return in_threads(query, row_chunks(len(points), degree, _QUERY_ENTRIES), threads)
