"""`read_solution` returns the routes in a plan's file."""

import os
from pathlib import Path

from filo2x.input.plans.files import read_stored
from filo2x.input.text import errors_in
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of
from filo2x.plan.matching import given_routes
from filo2x.plan.route_lists import PositionLists, as_orders
from filo2x.plan.stored_parts import with_stored_parts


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
            instance, stored = with_stored_parts(instance, stored)
            routes = given_routes(stored, instance).placed(instance)
            is_listed = stored.routes is not None
            return as_orders(model_of(instance), routes if is_listed else filter(None, routes))
        if stored.routes is None:
            raise InstanceError("it names its stops by id, so call read_solution(path, instance)")
    lists, sizes = PositionLists(stored.routes), {i: p.quantity for i, p in stored.parts.items()}
    if sizes:
        lists.quantities = [[sizes.get(id_, 0) for id_ in route] for route in stored.shown_ids]
    return lists
