"""This module parses a plan in filo2x's JSON format, of version 1 or 2."""

import datetime
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any

from filo2x.input.plans.quantities import StatedVisit, with_quantities
from filo2x.input.plans.stored import (
    ABANDONED_TRIP,
    BREAK,
    DEPOT,
    JSON_VERSION,
    REST,
    StoredPast,
    StoredPlan,
    StoredState,
    StoredStep,
    complete_timetable,
    parse_step,
)
from filo2x.model.constraints.splitting import part_id
from filo2x.model.errors import InstanceError

_TIME_KEYS = ("arrival", "start", "departure")
_MAX_ROUTE_NUMBER = 10**7  # each lower number that no route has takes an empty list in memory
_MAX_NUMBER = 1e24  # far above any time, load or cost that a valid problem can lead to
# What Python raises when a JSON value does not have the expected shape.
_SHAPE_ERRORS = (LookupError, TypeError, ValueError, AttributeError, OverflowError)


def read_json_plan(text: str | bytes) -> StoredPlan:
    """Return the plan in a JSON text, or raise `InstanceError`. Only "routes" must be present."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InstanceError(f"this is not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise InstanceError("a plan must be a JSON object with the key 'routes'")
    if document.get("format") == "filo2x-problem":
        raise InstanceError("this is the JSON of a problem, not of a plan")
    if (version := document.get("format_version", JSON_VERSION)) not in (1, JSON_VERSION):
        raise InstanceError(f"format version {version!r} is not known; a newer filo2x may read it")
    routes, cost = document.get("routes", ""), document.get("cost")
    if not _is_lists_of(routes, (int,)):
        raise InstanceError("'routes' must be lists of customers' numbers")
    if cost is not None and (type(cost) not in (int, float) or abs(cost) > 1e300):
        raise InstanceError("'cost' must be a number")
    ids = document.get("route_ids")
    if ids is not None and not _is_lists_of(ids, (str, int)):
        raise InstanceError("'route_ids' must be lists of ids")
    names, num_routes = document.get("vehicle_names"), len(ids or routes)
    if names is not None and not (_is_lists_of([names], (str,)) and len(names) == num_routes):
        raise InstanceError("'vehicle_names' must have a name for each route")
    ids = ids and [list(map(str, route)) for route in ids]
    of_visits = _quantities_and_parts(document, ids or routes)
    if (reloads := document.get("reloads")) is not None:
        _insert_reloads(reloads, routes, ids, of_visits)
    numbers = _route_numbers(document.get("route_numbers"), num_routes)
    plan = StoredPlan(routes, ids, cost, vehicle_names=names, route_numbers=numbers)
    if of_visits:
        with _reading("unserved"):
            left_out = (stop for stop in document.get("unserved", ()) if "part" in stop)
            unserved = [
                StatedVisit(str(stop["id"]), _finite(stop["quantity"]), _count(stop["part"]))
                for stop in left_out
            ]
        plan = with_quantities(plan, of_visits[0], of_visits[1], unserved)
    with suppress(*_SHAPE_ERRORS):  # The routes can be used without these keys.
        other_names = {
            heading: {id_: str(name) for id_, name in names_by_id.items()}
            for heading, names_by_id in document.get("other_names", {}).items()
        }
        plan = plan._replace(id_column=str(document.get("id_column", "")), other_names=other_names)
        keys = {id_: str(key) for id_, key in document.get("row_keys", {}).items()}
        plan = plan._replace(row_keys=keys, depot_ids=set(map(str, document.get("depot_ids", ()))))
        totals = {
            name: _finite(n) for name, n in document.get("totals", {}).items() if n is not None
        }
        plan = plan._replace(totals=totals)
        plan = plan._replace(faulty_routes={fault["route"] for fault in document.get("faults", ())})
        if "date" in document:
            plan = plan._replace(date=datetime.date.fromisoformat(document["date"]))
        if "timetables" in document:
            timetables = [
                _rounded_timetable(document, index, route, plan.date)
                for index, route in enumerate(plan.shown_ids)
            ]
            starts = {step.id: step.start for steps in timetables for step in steps if step.id}
            plan = plan._replace(timetables=timetables, shown_starts=starts)
    with _reading("places"):
        places = {id_: tuple(_amounts(xy)) for id_, xy in document.get("places", {}).items()}
    with _reading("promises"):
        promises = dict(map(_promise, document.get("promises", ())))
        plan = plan._replace(places=places, promises=promises)
    if "steps" in document:
        with _reading("steps"):
            timetables = [list(map(_step, steps)) for steps in document["steps"]]
        plan = plan._replace(
            timetables=timetables if len(timetables) == num_routes else (), is_exact=True
        )
    if (key := "now" if version == 1 else "past") in document:
        with _reading(key):
            read_past = _past_of_version_1 if version == 1 else _past
            plan = plan._replace(past=read_past(document))
    return plan


@contextmanager
def _reading(key: str) -> Iterator[None]:
    """Raise an `InstanceError` that names `key` if the block meets a value of the wrong shape."""
    try:
        yield
    except _SHAPE_ERRORS:
        raise InstanceError(f"{key!r} does not have the form in which filo2x writes it") from None


def _route_numbers(numbers: Any, num_routes: int) -> list[int] | None:
    """Return the value of "route_numbers", or None if it is missing or routes were added or cut."""
    if numbers is None:
        return None
    if not _is_lists_of([numbers], (int,)) or any(
        not lower < higher <= _MAX_ROUTE_NUMBER for lower, higher in pairwise([0, *numbers])
    ):
        raise InstanceError(f"'route_numbers' must ascend, from 1 to at most {_MAX_ROUTE_NUMBER:,}")
    return numbers if len(numbers) == num_routes else None


def _quantities_and_parts(document: Any, routes: list[list[Any]]) -> list[list[list[Any]]]:
    """Return the values of "quantities" and "parts", each shaped like `routes`; or else []."""
    if (quantities := document.get("quantities")) is None:
        return []
    parts = document.get("parts") or [[None] * len(route) for route in routes]
    for key, lists, types in (("quantities", quantities, (int, float)), ("parts", parts, (int,))):
        is_shaped = _is_lists_of(lists, (*types, type(None)))
        if not is_shaped or list(map(len, lists)) != list(map(len, routes)):
            raise InstanceError(f"{key!r} must have a number for each stop of each route")
        if not all(0 <= (number or 0) < _MAX_NUMBER for route in lists for number in route):
            raise InstanceError(f"{key!r} must have numbers that are at least 0")
    return [quantities, parts]


def _id_of(entry: Any) -> str:
    """Return the id of the stop, or of the part of an order, that a JSON object is about."""
    return part_id(entry["id"], _count(entry["part"])) if "part" in entry else str(entry["id"])


def _finite(number: Any) -> float:
    """Return a JSON number as a float. Raise `ValueError` or `TypeError` for any other value."""
    if not abs(number) < _MAX_NUMBER:
        raise ValueError
    return float(number)


def _step(step: Any) -> StoredStep:
    """Return one object of "steps" as a line of a timetable."""
    times = step["minutes"] if "minutes" in step else [step[key] for key in _TIME_KEYS]
    arrival, start, departure = map(_finite, times)
    if step["type"] == "rest":
        return StoredStep(BREAK, arrival, start, departure, REST, _finite(step["leg_fraction"]))
    if step["type"] == "break":
        index = None if step["break"] is None else int(step["break"])
        return StoredStep(BREAK, arrival, start, departure, index, _finite(step["leg_fraction"]))
    id_ = DEPOT if step["id"] is None else _id_of(step)
    loads = (_amounts(step.get(key, ())) for key in ("delivered", "collected"))
    return StoredStep(id_, arrival, start, departure, None, 1.0, *loads)


def _promise(promise: Any) -> tuple[str, tuple[float, float]]:
    """Return one object of "promises" as the stop's id, and the start and end of the span."""
    start, end = _amounts(promise["minutes"])
    if not 0 <= start <= end:
        raise ValueError
    return _id_of(promise), (start, end)


def _past(document: Any) -> StoredPast:
    """Return what a document says under "past", with its entries under "unserved"."""
    past = document["past"]
    return StoredPast(
        None if past["now"] is None else _finite(past["now"]),
        list(map(str, past["fixed_stops"])),
        list(map(_state, past["states"])),
        [(str(name), _finite(time), list(map(str, ids))) for name, time, ids in past["waiting"]],
        {_id_of(stop): dict(stop) for stop in document.get("unserved", ())},
    )


def _past_of_version_1(document: Any) -> StoredPast | None:
    """Return the past of a document that has only "now", or None if that cannot be read."""
    now = document["now"]
    with suppress(ValueError):
        now = _finite(float(now))
    step = parse_step(DEPOT, now, now, now)
    return None if step is None else StoredPast(step.start, ())


def _state(state: Any) -> StoredState:
    """Return one object of "states"."""
    return StoredState(
        _finite(state["free_at"]),
        _count(state["fixed_steps"]),
        [
            (str(id_), _count(trip, ABANDONED_TRIP), _amounts(load))
            for id_, trip, load in state["cargo"]
        ],
        [(str(id_), _count(trip)) for id_, trip in state["shipments"]],
        [(_count(trip), _amounts(load)) for trip, load in state["surplus"]],
        _count(state["extra_breaks"]),
        _finite(state["extra_driving"]),
        bool(state["is_broken_down"]),
        bool(state["was_allowed"]),
    )


def _count(number: Any, least: int = 0) -> int:
    """Return a JSON number that is whole and not below `least`, or raise `ValueError`."""
    if type(number) is not int or not least <= number <= _MAX_ROUTE_NUMBER:
        raise ValueError
    return number


def _amounts(amounts: Any) -> list[float]:
    """Return a JSON list of numbers as floats."""
    return list(map(_finite, amounts))


def _rounded_timetable(
    document: Any, index: int, ids: list[str], day: datetime.date | None
) -> list[StoredStep]:
    """Return the steps of the route at `index` from "timetables" and "breaks", as in version 1.

    `ids` holds the ids of the route's stops and reloads. Times of day are in whole minutes there.
    Those with a date count from `day`.
    """
    times = document["timetables"][index]
    start, end = document["route_depots"][index] if "route_depots" in document else (0, 0)
    labels = [*([] if start is None else [DEPOT]), *ids, *([] if end is None else [DEPOT])]
    rows = list(zip(labels, *(times[key] for key in _TIME_KEYS), strict=False))
    breaks = document["breaks"][index] if "breaks" in document else []
    rows += [(BREAK, *(break_[key] for key in _TIME_KEYS)) for break_ in breaks]
    steps = [parse_step(*row, first_day=day) for row in rows]
    return sorted(complete_timetable(steps), key=lambda step: (step.start, step.departure))


def _insert_reloads(
    reloads: Any,
    routes: list[list[int]],
    ids: list[list[str]] | None,
    of_visits: list[list[list[Any]]],
) -> None:
    """Insert the depots that the value of "reloads" lists into `routes` and `ids`, in place.

    Each of `of_visits` has a value for each visit of each route, and gets None for a depot.
    """
    if not _is_lists_of(reloads, (dict,)) or {len(reloads), len(ids or routes)} != {len(routes)}:
        raise InstanceError("'reloads' must have a list for each route")
    for index, route_reloads in enumerate(reloads):
        for reload in reversed(route_reloads):
            after, depot = reload.get("after"), reload.get("position")
            if type(after) is not int or type(depot) is not int or abs(after) > 10**9:
                raise InstanceError(
                    "each of the 'reloads' needs the numbers 'after' and 'position'"
                )
            routes[index].insert(after, depot)
            if ids:
                ids[index].insert(after, str(reload.get("id")))
            for lists in of_visits:
                lists[index].insert(after, None)


def _is_lists_of(value: object, types: tuple[type, ...]) -> bool:
    """Return whether a value is a list of lists whose items all have one of the `types`."""
    return isinstance(value, list) and all(
        isinstance(route, list) and all(type(stop) in types for stop in route) for route in value
    )
