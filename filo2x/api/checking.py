"""`check` verifies routes against an instance, and returns their cost."""

from collections.abc import Sequence

from filo2x.model.instance import Instance, model_of
from filo2x.plan.check import Routes, evaluate


def check(instance: Instance, routes: Routes, vehicles: Sequence[int] | None = None) -> float:
    """Return the routes' cost, recomputed; or raise `SolutionError`, naming the first fault.

    Routes list positions in the input. They have no depots, but for those between two stops where
    a vehicle reloads, as in `Result.itineraries`. Messages count routes from 1.

    `vehicles` gives each route's kind, as a position in `instance.vehicles`. Without it, a list
    with empty routes has one for each vehicle in turn, as in a `.sol` file; and other routes get
    the vehicles that cost least.
    """
    return evaluate(model_of(instance), routes, vehicles).cost
