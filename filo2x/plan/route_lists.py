"""This module reads the lists of routes that a user gives, which hold positions or ids."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain
from numbers import Integral
from typing import Any, TypeAlias

from filo2x.input.plans.quantities import with_quantities
from filo2x.input.plans.stored import StoredPlan
from filo2x.model.data.model import Model
from filo2x.model.errors import SolutionError
from filo2x.model.instance import Instance, model_of
from filo2x.model.parts import quantities_of, whole_orders
from filo2x.model.problem.problem import problem_of
from filo2x.plan.check import CheckedRoutes, Routes, flatten, split, without_reloads
from filo2x.plan.stored_parts import with_stored_parts

RouteLists: TypeAlias = Iterable[Sequence[int | str]]


Quantities: TypeAlias = Iterable[Sequence[float]]  # for each route, the quantity of each visit


class PositionLists(list[list[int]]):
    """`PositionLists` is a list of routes that is known to hold positions."""

    quantities: list[list[float]] | None = None  # those of the visits, if some order is split


class IdLists(list[list[str | int]]):
    """`IdLists` is a list of routes that is known to hold ids, even if they are integers."""

    quantities: list[list[float]] | None = None  # those of the visits, if some order is split


def order_lists(plan: CheckedRoutes, with_reloads: bool) -> PositionLists:
    """Return a plan's routes as the user knows them: each part has the position of its order."""
    itineraries = split(plan.nodes, plan.sizes)
    routes = itineraries if with_reloads else without_reloads(plan, itineraries)
    return as_orders(plan.model, routes)


def as_orders(model: Model, routes: Iterable[list[int]]) -> PositionLists:
    """Return routes of a model's nodes with the positions of their orders, and any quantities."""
    if model.stops.order is None:
        return PositionLists(routes)
    routes, sizes = list(routes), quantities_of(model)
    orders = PositionLists(model.stops.order[route].tolist() for route in routes)
    orders.quantities = [[sizes[n] for n in route if model.is_customer[n]] for route in routes]
    return orders


def split_by_quantities(
    instance: Instance, routes: RouteLists, quantities: Quantities | None
) -> tuple[Instance, Routes]:
    """Return the instance with the parts that routes with `quantities` have, and the routes in it.

    Raise `SolutionError` as `routes_by_position` does, and for parts that are not valid.
    """
    positions = routes_by_position(instance := whole_orders(instance), routes)
    if (quantities := _own_quantities(routes) if quantities is None else quantities) is None:
        return instance, positions
    stored = StoredPlan([list(map(int, route)) for route in positions], None)
    instance, stored = with_stored_parts(instance, _with_quantities(instance, stored, quantities))
    nodes = stored.nodes or {}
    pairs = zip(stored.shown_ids, stored.routes or (), strict=True)
    return instance, [list(map(nodes.get, ids, route)) for ids, route in pairs]


def _own_quantities(routes: RouteLists) -> Quantities | None:
    """Return the quantities that the routes of a `Result` or of `read_solution` come with."""
    return routes.quantities if isinstance(routes, PositionLists | IdLists) else None


def _with_quantities(instance: Instance, stored: StoredPlan, quantities: Any) -> StoredPlan:
    """Return a plan with the user's quantities, which may skip its depots; or raise an error."""
    depots = {str(instance.ids[n] if stored.ids is not None else n) for n in instance.depots}
    filled = []
    with suppress(TypeError, ValueError):
        for route, given in zip(stored.shown_ids, map(list, quantities), strict=True):
            if len(given) < len(route):
                for index in (index for index, id_ in enumerate(route) if id_ in depots):
                    given.insert(index, 0)
            pairs = zip(route, map(float, given), strict=True)
            filled.append([0 if id_ in depots else quantity for id_, quantity in pairs])
        if all(0 <= quantity < math.inf for quantity in chain.from_iterable(filled)):
            return with_quantities(stored, filled)
    cause = "quantities must have a number, at least 0, for each stop of each route"
    raise SolutionError(cause, argument="quantities")


def routes_by_position(instance: Instance, routes: RouteLists) -> Routes:
    """Return routes that hold positions or ids as lists of positions.

    Raise `SolutionError` for an unknown id, or for integers that can be read in both ways. Raise it
    too for malformed routes, and for integers if the instance came from a `Problem`.
    """
    listed, holds_ids = _read(instance, routes)
    return _positions(instance, listed) if holds_ids else listed


def stored_routes(instance: Instance, routes: RouteLists) -> StoredPlan:
    """Return routes that hold positions or ids as a stored plan, whose ids need not all be known.

    Raise `SolutionError` for integers that can be read in both ways. Raise it too for malformed
    routes, and for integers if the instance came from a `Problem`. The plan holds either the
    positions or the ids as texts, and None for the other.
    """
    listed, holds_ids = _read(instance, routes)
    stored = StoredPlan(listed, None)
    if holds_ids:
        stored = StoredPlan(None, [list(map(str, route)) for route in listed])
    quantities = _own_quantities(routes)
    return stored if quantities is None else _with_quantities(instance, stored, quantities)


def positions_by_id(instance: Instance) -> dict[str | int, int]:
    """Return the position of each id. An integer id is also found by its text."""
    positions = {id_: node for node, id_ in enumerate(instance.ids)}
    return {str(id_): node for id_, node in positions.items()} | positions


def _read(instance: Instance, routes: RouteLists) -> tuple[list[Any], bool]:
    """Return the routes as a list, and whether they hold ids rather than positions.

    Texts are ids. Integers are positions, unless the user gave the instance integer ids: then they
    are read in the way that makes sense, and `SolutionError` is raised if both do and they differ.
    It is also raised for any integer if the instance is a `Problem`'s. A `PositionLists` or an
    `IdLists` is returned unchecked. Other routes that are not lists of integers or texts raise
    `SolutionError`.
    """
    if isinstance(routes, PositionLists | IdLists):
        return routes, isinstance(routes, IdLists)
    try:
        listed: list[Any] = list(routes)
        kinds = set(map(type, chain.from_iterable(listed)))
    except TypeError:
        kinds = {object}
    is_list_of_lists = all(issubclass(kind, str | Integral) for kind in kinds)
    if not is_list_of_lists or bool in kinds or any(isinstance(route, str) for route in listed):
        raise SolutionError("routes must be lists of customers' positions or ids")
    if any(issubclass(kind, str) for kind in kinds):
        return listed, True
    if kinds and problem_of(instance) is not None:
        raise SolutionError("the routes of a Problem must hold its stops' ids, which are texts")
    ids, model = instance.ids, model_of(instance)
    if isinstance(ids, range) or all(isinstance(id_, str) for id_ in ids):
        return listed, False
    as_ids = as_positions = None
    with suppress(SolutionError):
        as_positions = flatten(model, listed)[0].tolist()
    with suppress(SolutionError):
        as_ids = flatten(model, _positions(instance, listed))[0].tolist()
    if as_ids is None and as_positions is None:  # The reading that knows more of them is meant.
        numbers = set(chain.from_iterable(listed))
        return listed, len(numbers.intersection(ids)) > len(numbers.intersection(range(len(ids))))
    if as_ids and as_positions and as_ids != as_positions:
        number = next(a for a, b in zip(as_positions, as_ids, strict=True) if a != b)
        raise SolutionError(
            f"the routes could hold ids or positions: {number} is an id, and also the position of "
            f"the id {ids[number]!r}; write the ids as texts, like '{number}'"
        )
    return listed, as_positions is None


def _positions(instance: Instance, routes: list[Any]) -> list[list[int]]:
    """Return routes of ids as routes of positions, or raise `SolutionError` for an unknown id."""
    positions = positions_by_id(instance)
    try:
        return [[positions[id_] for id_ in route] for route in routes]
    except KeyError as error:
        raise SolutionError(f"no stop has the id {error}", stop=error.args[0]) from None
