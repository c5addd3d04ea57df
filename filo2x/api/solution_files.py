"""`read_solution` returns the routes in a plan's file."""

import os
from pathlib import Path

from filo2x.input.plans.files import read_stored
from filo2x.input.text import errors_in
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance
from filo2x.plan.matching import given_routes
from filo2x.plan.route_lists import PositionLists


def read_solution(
    path: str | os.PathLike[str], instance: Instance | None = None
) -> list[list[int]]:
    """Return the routes in a plan's file, in the form that `check` takes.

    Each route lists its stops in order, as positions in the instance, without its start and end. A
    reload appears as its depot's position. To get the vehicles and the times too, use `assess`.

    Args:
        path: a `.sol`, `.json`, `.csv` or `.xlsx` file.
        instance: the problem, in which the stops are found by their ids, as `assess` finds them.
            A `.csv` or `.xlsx` file needs it, because such a file has ids and no positions.

    Raises:
        InstanceError: the file cannot be read, or needs `instance`.
        SolutionError: the file names a stop or a vehicle that `instance` does not have.
    """
    with errors_in(Path(path)):
        stored = read_stored(Path(path))
        if instance is not None:
            routes = given_routes(stored, instance).placed(instance)
            return PositionLists(routes if stored.routes is not None else filter(None, routes))
        if stored.routes is None:
            raise InstanceError("it names its stops by id, so call read_solution(path, instance)")
    return PositionLists(stored.routes)
