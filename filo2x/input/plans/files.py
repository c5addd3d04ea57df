"""Solutions from `.sol` and `.json` files, and from route sheets."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from filo2x.input.plans.stored import (
    BREAK,
    DEPOT,
    JSON_VERSION,
    StoredPlan,
    StoredStep,
    entry,
    whole,
)
from filo2x.input.plans.visits import read_visits
from filo2x.input.tables.workbooks import is_workbook
from filo2x.input.text import decode, errors_in, quoted, read_bytes
from filo2x.model.errors import InstanceError

_ROUTE = re.compile(r"route\s*#?\s*(?P<number>[0-9]+)\s*:(?P<stops>.*)", re.IGNORECASE)
_COST = re.compile(r"cost\b\s*[:=]?\s*(.*)", re.IGNORECASE)
_STOPS = re.compile(r"\s*(?:[0-9]{1,18}(?:\s+|$))*")
_NOTE = re.compile(r"#.*|(?!route\s*[#0-9])[a-z].*", re.IGNORECASE)  # such as "Time 12.5"


def read_solution(path: str | os.PathLike[str]) -> list[list[int]]:
    """Return the routes in a CVRPLIB `.sol` file, or in a `.json` result.

    Each route lists its stops in order, as positions in the instance, without its start and end. A
    reload in a `.json` result appears as its depot's position. Raise `InstanceError` if the file is
    malformed, or names its stops only by id.
    """
    with errors_in(Path(path)):
        routes = read_stored(Path(path)).routes
        if routes is None:
            raise InstanceError("it has ids and no positions; pass its path to solve as `initial`")
    return routes


def read_stored(path: Path) -> StoredPlan:
    data = read_bytes(path)
    if is_workbook(data) or path.name.lower().removesuffix(".gz").endswith((".csv", ".tsv")):
        return read_visits(data)
    text = decode(data).content
    return _from_json(text) if text.lstrip().startswith("{") else _from_sol(text)


def _from_sol(text: str) -> StoredPlan:
    routes, numbers, kinds, cost, decimals = [], [], None, None, 2
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if route := _ROUTE.fullmatch(line):
            if not _STOPS.fullmatch(route["stops"]):
                word = next(word for word in route["stops"].split() if not _STOPS.fullmatch(word))
                raise InstanceError(f"line {number}: {quoted(word)} is not a customer's number")
            routes.append([int(word) for word in route["stops"].split()])
            numbers.append(int(route["number"][:18]))
        elif line.startswith("Kinds ") and _STOPS.fullmatch(line[6:]):
            kinds = list(map(int, line.split()[1:]))
        elif stated := _COST.fullmatch(line):
            try:
                cost = float(stated[1])
                if digits := re.fullmatch(r"\d*\.(\d+)", stated[1]):
                    decimals = len(digits[1])
            except ValueError:
                raise InstanceError(f"line {number}: {quoted(stated[1])} is not a cost") from None
        elif line and not _NOTE.fullmatch(line):
            raise InstanceError(f"line {number}: {quoted(line)} is not like 'Route #1: 3 1 2'")
    if not routes and cost != 0:
        raise InstanceError(
            "there is no line like 'Route #1: 3 1 2'; give a .sol or .json solution"
        )
    return StoredPlan(routes, None, cost, decimals, kinds=kinds, numbers=numbers)


def _from_json(text: str) -> StoredPlan:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InstanceError(f"this is not valid JSON: {error}") from None
    if (version := document.get("format_version", JSON_VERSION)) != JSON_VERSION:
        raise InstanceError(f"format version {version!r} is not known; a newer filo2x may read it")
    routes, cost = document.get("routes"), document.get("cost")
    if not _is_lists_of(routes, (int,)):
        raise InstanceError("'routes' must be lists of customers' numbers")
    if cost is not None and (type(cost) not in (int, float) or abs(cost) > 1e300):
        raise InstanceError("'cost' must be a number")
    ids = document.get("route_ids")
    if ids is not None and not _is_lists_of(ids, (str, int)):
        raise InstanceError("'route_ids' must be lists of ids")
    names = document.get("vehicle_names")
    if names is not None and not (
        _is_lists_of([names], (str,)) and len(names) == len(ids or routes)
    ):
        raise InstanceError("'vehicle_names' must have a name for each route")
    ids = ids and [list(map(str, route)) for route in ids]
    if (reloads := document.get("reloads")) is not None:
        _add_reloads(reloads, routes, ids)
    plan = StoredPlan(routes, ids, cost, vehicle_names=names)
    with suppress(LookupError, TypeError, ValueError, AttributeError):  # they only refine a start
        others = {
            str(k): {str(a): str(b) for a, b in v.items()}
            for k, v in document.get("other_names", {}).items()
        }
        plan = plan._replace(id_column=str(document.get("id_column", "")), other_names=others)
        timetables = [
            _timetable(document, at, list(map(str, own))) for at, own in enumerate(ids or routes)
        ]
        plan = plan._replace(timetables=timetables)
    return plan


def _timetable(document: Any, route: int, ids: list[str]) -> list[StoredStep]:
    own, keys = document["timetables"][route], ("arrival", "start", "departure")
    start, end = document["route_depots"][route] if "route_depots" in document else (0, 0)
    labels = [DEPOT] * (start is not None) + ids + [DEPOT] * (end is not None)
    entries = [entry(*row) for row in zip(labels, *(own[key] for key in keys), strict=False)]
    breaks = document["breaks"][route] if "breaks" in document else []
    entries += [entry(BREAK, *(rest[key] for key in keys)) for rest in breaks]
    return sorted(whole(entries), key=lambda each: (each.start, each.departure))


def _add_reloads(reloads: Any, routes: list[list[int]], ids: list[list[str]] | None) -> None:
    if not _is_lists_of(reloads, (dict,)) or {len(reloads), len(ids or routes)} != {len(routes)}:
        raise InstanceError("'reloads' must have a list for each route")
    for number, own in enumerate(reloads):
        for reload in reversed(own):
            after, depot = reload.get("after"), reload.get("position")
            if type(after) is not int or type(depot) is not int:
                raise InstanceError(
                    "each of the 'reloads' needs the numbers 'after' and 'position'"
                )
            routes[number].insert(after, depot)
            if ids:
                ids[number].insert(after, str(reload.get("id")))


def _is_lists_of(value: object, types: tuple[type, ...]) -> bool:
    return isinstance(value, list) and all(
        isinstance(route, list) and all(type(stop) in types for stop in route) for route in value
    )
