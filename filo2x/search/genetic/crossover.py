"""Which routes a donor gives, after Nagata and Kobayashi's (2010) selective route exchange."""

import numpy as np

from filo2x.search.genetic.individual import UNSERVED, Individual


def donated_routes(
    host: Individual, donor: Individual, most: int, rng: np.random.Generator
) -> list[int]:
    """Return up to `most` routes that together serve nearly the stops of some of the host's.

    They grow from a stop at which the plans differ, by whichever route displaces the fewest stops.
    """
    differing = np.flatnonzero((donor.differences(host) > 0) & (donor.route != UNSERVED))
    most = min(most, len(set(donor.route[differing].tolist())) - 1)  # all would copy the donor
    if most < 1:
        return []
    is_shared = (host.route != UNSERVED) & (donor.route != UNSERVED)
    shape = len(donor.vehicles), len(host.vehicles)
    cells = donor.route[is_shared] * shape[1] + host.route[is_shared]
    overlap = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)
    sizes, routes = overlap.sum(axis=0), [int(donor.route[rng.choice(differing)])]
    taken = np.zeros_like(sizes)  # from each of the host's routes
    while len(routes) < most:
        taken += overlap[routes[-1]]
        overlap[routes[-1]] = 0
        candidates = np.flatnonzero(overlap[:, (taken > 0) & (taken < sizes)].any(axis=1))
        if not len(candidates):  # the two sets of stops are the same
            break
        then = taken + overlap[candidates]
        displaced = np.minimum(then, sizes - then).sum(axis=1) + rng.random(len(candidates))
        routes.append(int(candidates[displaced.argmin()]))
    return routes
