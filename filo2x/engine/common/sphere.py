"""Great-circle distances."""

import math


def arc_on_sphere(radius: float, squared_chord: float) -> float:
    """Return the distance between two points, given as unit vectors so far apart."""
    sine = 0.5 * math.sqrt(squared_chord)
    if sine > 0.1:
        return 2.0 * radius * math.asin(min(sine, 1.0))
    # mypyc has no native asin. Up to 1,275 km this series is right to 14 digits.
    s = sine * sine
    series = 1 / 6 + s * (3 / 40 + s * (5 / 112 + s * (35 / 1152 + s * (63 / 2816))))
    return 2.0 * radius * sine * (1.0 + s * series)
