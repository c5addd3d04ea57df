"""This module defines the stored form of a rich solution: one 64-bit link for each stop.

A link has three fields:

    bits 0-23   the next stop, or `END` for the last stop of a route
    bits 24-43  1 + the index among the depots of a reload on the way to the next stop, or 0
    bits 44-    1 + the index of the vehicle type if the stop is the first of its route, or 0

If orders may be split, the links are followed by one more word for each stop: the units that it has
as a part of an order, or 0 if it is unserved or cannot be split. Edits treat those as links.

A link holds no route number, so it means the same to every solver. A change to a solution is a list
of edits. Each edit is three integers: a stop, the link it is expected to have, and its new link.
"""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import Boxed, Stack, unboxed

# The whole link of a stop that is on no route.
UNSERVED: Final = -1
END: Final = (1 << 24) - 1  # the next stop of a route's last stop; also the mask of that field
# The lowest bits of the reload and vehicle fields, and the mask of the shifted reload field.
RELOAD_SHIFT: Final = 24
VEHICLE_SHIFT: Final = 44
RELOAD_MASK: Final = (1 << (VEHICLE_SHIFT - RELOAD_SHIFT)) - 1


def giant_tour(state: Boxed, stops: i64) -> vec[i64]:
    """Return the nodes of all routes in one array, given the links of `stops` stops as `state`.

    A link is one integer for each stop, which encodes its successor, any reload, and the vehicle
    type at a route's first stop. Each route lists its stops and reload depots in order, and ends
    with `-1 - vehicle type index`. For example, [4, 2, -1, 3, -2] is the route 4, 2 of type 0 and
    the route 3 of type 1.
    """
    links = unboxed(state)
    tour = Stack()
    for first_stop in range(stops):
        type_field = links[first_stop] >> VEHICLE_SHIFT
        if type_field > 0:
            stop = first_stop
            while stop != END:
                tour.push(stop)
                reload = links[stop] >> RELOAD_SHIFT & RELOAD_MASK
                if reload:
                    tour.push(stops + reload - 1)
                stop = links[stop] & END
            tour.push(-type_field)
    return tour.copy()
