"""This module chooses the routes for selective route exchange (SREX; Nagata and Kobayashi 2010)."""

import numpy as np

from filo2x.search.genetic.individual import UNSERVED, Individual


def select_routes(
    parent_a: Individual, parent_b: Individual, max_routes: int, rng: np.random.Generator
) -> list[int]:
    """Return the indices of up to `max_routes` routes of `parent_b` to copy into `parent_a`.

    Together they should serve nearly the same stops as some routes of `parent_a`. The first is the
    route of a random stop at which the parents differ. Each next one is the route that leaves the
    fewest stops mismatched. The list is empty if fewer than two routes of `parent_b` differ. At
    least one differing route is always left out. The list also ends early once its routes cover
    whole routes of `parent_a` exactly.
    """
    route_a, route_b = parent_a.route, parent_b.route
    differing = np.flatnonzero((parent_b.differences(parent_a) > 0) & (route_b != UNSERVED))
    # Taking all routes that differ would only copy parent B.
    max_routes = min(max_routes, len(set(route_b[differing].tolist())) - 1)
    if max_routes < 1:
        return []
    is_shared = (route_a != UNSERVED) & (route_b != UNSERVED)
    shape = len(parent_b.route_types), len(parent_a.route_types)
    cells = route_b[is_shared] * shape[1] + route_a[is_shared]
    # `overlap[b, a]` counts the stops that route b of parent B shares with route a of parent A.
    overlap = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)
    sizes, routes = overlap.sum(axis=0), [int(route_b[rng.choice(differing)])]
    covered = np.zeros_like(sizes)  # the stops of each route of parent A that `routes` serve
    while len(routes) < max_routes:
        covered += overlap[routes[-1]]
        overlap[routes[-1]] = 0
        candidates = np.flatnonzero(overlap[:, (covered > 0) & (covered < sizes)].any(axis=1))
        if not len(candidates):  # the chosen routes cover whole routes of parent A exactly
            break
        totals = covered + overlap[candidates]
        mismatched = np.minimum(totals, sizes - totals).sum(axis=1) + rng.random(len(candidates))
        routes.append(int(candidates[mismatched.argmin()]))
    return routes
