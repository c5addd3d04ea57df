"""`check` verifies routes against an instance, and returns their cost."""

from collections.abc import Sequence

from filo2x.model.instance import Instance, model_of
from filo2x.plan.check import Routes, evaluate


def check(instance: Instance, routes: Routes, vehicles: Sequence[int] | None = None) -> float:
    """Verify that routes keep every rule of an instance, and return their recomputed cost.

    To get every broken rule instead of an error for the first, use `assess`.

    Args:
        instance: the problem.
        routes: for each route, its stops in order, as positions in the input, counted from 0. Leave
            out the depots at a route's start and end. A depot between two stops means that the
            vehicle reloads there, as in `Result.itineraries`.
        vehicles: for each route, its vehicle type, as a position in `instance.vehicles`. Without
            it, if `routes` has empty routes, it is taken to list one route for each vehicle of the
            fleet in turn, as a `.sol` file does. Otherwise the routes get the vehicles on which
            they cost least.

    Raises:
        SolutionError: the routes break a rule. The message names the first violation, and counts
            routes from 1.
    """
    return evaluate(model_of(instance), routes, vehicles).cost
