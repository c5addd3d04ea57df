"""A plan at rest, as one word for each stop: its link.

A link names the next stop, the depot of a reload on the way there, and the vehicle type if the stop
begins a route. It names no route, so it means the same to every solver. A change is a list of
edits, each of three words: a stop, the link that it is expected to have, and its new link.
"""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import Boxed, Stack, unboxed

UNSERVED: Final = -1
END: Final = (1 << 24) - 1  # in place of the next stop; also the mask of that field
# The other two fields count from 1, so that 0 means none. The depot is counted among the depots.
RELOAD_SHIFT: Final = 24
VEHICLE_SHIFT: Final = 44
RELOAD_MASK: Final = (1 << (VEHICLE_SHIFT - RELOAD_SHIFT)) - 1


def giant_tour(state: Boxed) -> vec[i64]:
    """Return all routes in a row, each closed by -1 less its vehicle type."""
    links = unboxed(state)
    tour, stops = Stack(), len(links)
    for first in range(stops):
        vehicle = links[first] >> VEHICLE_SHIFT
        if vehicle > 0:
            stop = first
            while stop != END:
                tour.push(stop)
                reload = links[stop] >> RELOAD_SHIFT & RELOAD_MASK
                if reload:
                    tour.push(stops + reload - 1)
                stop = links[stop] & END
            tour.push(-vehicle)
    return tour.copy()
