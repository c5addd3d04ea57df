"""This module reads the lists of routes that a user gives, which hold positions or ids."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain
from numbers import Integral
from typing import Any, TypeAlias

from filo2x.input.plans.stored import StoredPlan
from filo2x.model.errors import SolutionError
from filo2x.model.instance import Instance, model_of
from filo2x.model.problem.problem import problem_of
from filo2x.plan.check import Routes, flatten

RouteLists: TypeAlias = Iterable[Sequence[int | str]]


class PositionLists(list[list[int]]):
    """`PositionLists` is a list of routes that is known to hold positions."""


class IdLists(list[list[str | int]]):
    """`IdLists` is a list of routes that is known to hold ids, even if they are integers."""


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
    if holds_ids:
        return StoredPlan(None, [list(map(str, route)) for route in listed])
    return StoredPlan(listed, None)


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
