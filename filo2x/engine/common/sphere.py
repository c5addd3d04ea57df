"""This module computes great-circle distances."""

import math


def great_circle_distance(radius: float, squared_chord: float) -> float:
    """Return the distance along a sphere between two points, in the unit of `radius`.

    `squared_chord` is the squared straight-line distance between the points' unit vectors.
    """
    sine = 0.5 * math.sqrt(squared_chord)
    if sine > 0.1:
        return 2.0 * radius * math.asin(min(sine, 1.0))
    # mypyc has no native asin. On Earth, this Taylor series is right to 14 digits up to 1,275 km.
    s = sine * sine
    series = 1 / 6 + s * (3 / 40 + s * (5 / 112 + s * (35 / 1152 + s * (63 / 2816))))
    return 2.0 * radius * sine * (1.0 + s * series)
