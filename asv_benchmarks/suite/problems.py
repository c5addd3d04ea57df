"""This module has asv track the time to build a large `Problem`, and to write and read its JSON."""

from datetime import datetime, timedelta

import numpy as np

from filo2x import Depot, LatLon, Problem, Stop, TimeWindow, Vehicle


def city(num_stops: int) -> Problem:
    """Return a problem whose stops each have a load, a service time and a time window."""
    points = np.random.default_rng(0).uniform((51.3, -2.8), (51.6, -2.4), (num_stops, 2)).tolist()
    morning, hour = datetime(2027, 3, 1, 8), timedelta(hours=1)
    stops = [
        Stop(
            id=f"order {number}",
            location=LatLon(*point),
            delivery=1 + number % 20,
            service=timedelta(minutes=5),
            windows=[TimeWindow(morning + number % 6 * hour, morning + (number % 6 + 3) * hour)],
        )
        for number, point in enumerate(points)
    ]
    depot = Depot(id="yard", location=LatLon(51.45, -2.59))
    return Problem(depots=[depot], stops=stops, vehicles=[Vehicle(capacity=400)], speed="30km/h")


class LargeProblem:
    """These benchmarks time a `Problem` of 100,000 stops."""

    num_stops = 100_000

    def time_build(self) -> None:
        """Make the stops and the problem, which checks them and converts them to an `Instance`."""
        city(self.num_stops)

    def time_build_and_json(self) -> None:
        """Build the problem, write it as JSON, and read it back."""
        Problem.from_json(city(self.num_stops).to_json())
