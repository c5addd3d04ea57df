"""This module estimates the time at which one solver reaches the cost of another."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import t as student

_GRID_POINTS = 1001  # the times at which the interval is tested


class Crossing(NamedTuple):
    """A `Crossing` is a time with its 95% interval.

    A value is 0 if it lies before the first time that was measured, and infinite if it lies after
    the last. `time` is NaN if no time shows any difference.
    """

    time: float
    earliest: float
    latest: float


def crossing(times: Sequence[float], excess: Sequence[Sequence[float]]) -> Crossing:
    """Return the time at which the mean of `excess` falls to 0.

    `excess[i][j]` is by how much a solver's cost after `times[j]` exceeds the cost to reach, in the
    i-th of some independent samples. It is interpolated linearly in the logarithm of the time. The
    interval spans all times at which a t-test cannot tell the mean from 0, as in Fieller's method.
    So it assumes no shape of the curve, and also holds for few samples.
    """
    order = np.argsort(times)
    logs, samples = np.log(times)[order], np.array(excess)[:, order]
    grid = np.linspace(logs[0], logs[-1], _GRID_POINTS)
    curves, count = np.array([np.interp(grid, logs, sample) for sample in samples]), len(samples)
    mean, margin = curves.mean(axis=0), np.full(_GRID_POINTS, math.inf)
    if count > 1:
        margin = student.ppf(0.975, count - 1) * curves.std(axis=0, ddof=1) / math.sqrt(count)

    def time_after(points: int) -> float:
        """Return the time that follows so many points of the grid."""
        return 0.0 if points == 0 else math.inf if points == len(grid) else math.exp(grid[points])

    # Noise can make the mean cross 0 several times. Counting its points above 0 averages those.
    time = time_after(int((mean > 0).sum())) if mean.any() else math.nan
    surely_before = int(np.cumprod(mean > margin).sum())
    surely_after = int(np.cumprod((mean < -margin)[::-1]).sum())
    return Crossing(time, time_after(surely_before), time_after(len(grid) - surely_after))
