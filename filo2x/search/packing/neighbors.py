"""This module builds neighbour lists, with a k-d tree or by brute force where that is quicker."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import pairwise

import numpy as np
from librt.vecs import extend, vec
from mypy_extensions import i32

from filo2x.model.data.metric import NO_ROAD_DISTANCE, Matrix, Metric
from filo2x.model.parsing.values import Floats, Ints
from filo2x.search.packing.chunks import map_in_threads

Poll = Callable[[], None]  # a function that raises if the run has been asked to stop

BRUTE_FORCE_NODES = 2000  # with fewer nodes, importing scipy takes longer than brute force
_CHUNK_ENTRIES = 1 << 15  # the array entries that are computed at a time
_QUERY_ENTRIES = 1 << 17  # the neighbours that one query of the tree returns


def find_neighbors(
    metric: Metric, order: Ints, count: int, threads: int, poll: Poll, by_place: bool = False
) -> vec[i32]:
    """Return each node's `count` nearest other customers, nearest first, in one flat array.

    `order` lists the customers and then one depot. The result has a row for each of them, and its
    entries are indices into `order`. A large problem is searched on `threads` threads.
    `poll` raises if the run is stopped. With `by_place`, customers that share a row of a
    large matrix are searched together, which is quicker but may order ties differently.
    """
    neighbors = vec[i32](capacity=len(order) * count)
    if count == 0:
        return neighbors
    is_large = len(order) > BRUTE_FORCE_NODES
    if by_place and is_large and isinstance(metric, Matrix) and metric.rows is not None:
        chunks = _by_place(metric, order, count)
    elif isinstance(metric, Matrix) or not is_large:
        chunks = _by_brute_force(metric, order, count, threads if is_large else 1)
    else:
        chunks = _by_tree(metric.points[order], count, threads)
    with closing(chunks):
        for chunk in chunks:
            poll()
            neighbors = extend(neighbors, chunk.astype(np.int32, copy=False).ravel())
    return neighbors


def row_chunks(rows: int, width: int, entries: int = _CHUNK_ENTRIES) -> Iterator[Ints]:
    """Yield the row numbers of a `rows` by `width` table, in chunks of about `entries` cells.

    Small chunks keep temporary arrays in the processor's cache, and let a stop take effect quickly.
    """
    step = max(1, entries // width)
    for start in range(0, rows, step):
        yield np.arange(start, min(start + step, rows))


def _by_brute_force(
    metric: Metric, order: Ints, count: int, threads: int
) -> Generator[Ints, None, None]:
    """Yield chunks of rows of each node's `count` nearest customers, by comparing all distances.

    `order` lists the customers and then the depot. The chunks are made on `threads` threads.
    """
    nearest = partial(_nearest, metric, order, candidates=np.arange(len(order) - 1), count=count)
    chunks = row_chunks(len(order), len(order))
    yield from map(nearest, chunks) if threads == 1 else map_in_threads(nearest, chunks, threads)


def _by_place(matrix: Matrix, order: Ints, count: int) -> Generator[Ints, None, None]:
    """Yield chunks of rows of each node's `count` nearest customers, from the nearest places.

    A place is a run of nodes in `order` that share a row of the matrix. The depot, which comes
    last, is a place by itself.
    """
    assert matrix.rows is not None
    num_customers = len(order) - 1
    starts = np.flatnonzero(np.diff(matrix.rows[order[:-1]], prepend=-1))
    sizes, firsts = np.diff(starts, append=num_customers), order[starts]
    for start, end in pairwise([*starts.tolist(), num_customers, len(order)]):
        distances = _distances(matrix, order[[start]], firsts)
        places = np.argpartition(distances, min(count, len(starts) - 1))[: count + 1]
        places = places[np.argsort(distances[places], kind="stable")]
        places = places[starts[places] != start]
        taken = np.diff(np.cumsum(sizes[places]).clip(max=count), prepend=0)  # from each place
        others = np.repeat(starts[places] - (np.cumsum(taken) - taken), taken)
        others += np.arange(len(others))
        for first in range(start, end, count):
            rows = np.arange(first, min(first + count, end))
            own = np.arange(max(start, first - count), min(first + 2 * count, end, num_customers))
            yield _nearest(matrix, order, rows, np.concatenate([own, others]), count)


def _nearest(metric: Metric, order: Ints, rows: Ints, candidates: Ints, count: int) -> Ints:
    """Return for each of `rows` the `count` nearest other `candidates`; both index `order`."""
    distances = _distances(metric, order[rows, None], order[None, candidates])
    # Ties go to the closer index, so that the lists of customers at one address form a chain.
    gaps = abs(rows[:, None] - candidates)
    distances = np.where(gaps == 0, np.inf, distances * (1 + gaps * 1e-13) + gaps * 1e-200)
    nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
    ranks = np.argsort(np.take_along_axis(distances, nearest, axis=1), axis=1)
    return candidates[np.take_along_axis(nearest, ranks, axis=1)]


def _distances(metric: Metric, tails: Ints, heads: Ints) -> Floats:
    """Return the unrounded distance of each arc. In a matrix, the shorter direction counts."""
    distances = metric.unrounded(tails, heads)
    if isinstance(metric, Matrix):
        distances = np.minimum(distances, metric.unrounded(heads, tails)).clip(max=NO_ROAD_DISTANCE)
    return distances


def _by_tree(points: Floats, count: int, threads: int) -> Generator[Ints, None, None]:
    """Yield chunks of each point's `count` nearest customers, from a k-d tree.

    The last point is the depot. The queries run on `threads` threads. This shifts `points` in
    place, and adds a slight jitter to them.
    """
    from scipy.spatial import cKDTree  # noqa: PLC0415 (slow to import)

    # A slight jitter separates customers at one location, on which the tree takes quadratic time.
    points -= points.min(axis=0)
    points += np.random.default_rng(0).random(points.shape) * (1e-11 * (points.max() or 1.0))
    tree = cKDTree(points[:-1], balanced_tree=False, compact_nodes=False)

    def query(rows: Ints) -> Ints:
        """Return the nearest other customers of the points in `rows`, in one flat array."""
        found: Ints = tree.query(points[rows], k=count + 1)[1]
        is_self = found == rows[:, None]
        is_self[~is_self.any(axis=1), -1] = True  # the depot is not in the tree; drop its farthest
        found = found[~is_self].astype(np.int32)
        return found

    return map_in_threads(query, row_chunks(len(points), count, _QUERY_ENTRIES), threads)
