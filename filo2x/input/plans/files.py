"""This module opens a plan's file in any of the four formats, and parses the `.sol` format."""

import re
from pathlib import Path

from filo2x.input.plans.json_plan import read_json_plan
from filo2x.input.plans.quantities import with_quantities
from filo2x.input.plans.stored import StoredPlan
from filo2x.input.plans.visits import read_visits
from filo2x.input.tables.workbooks import is_workbook
from filo2x.input.text import decode, quoted, read_bytes
from filo2x.model.errors import InstanceError

_ROUTE = re.compile(r"route\s*#?\s*(?P<number>[0-9]+)\s*:(?P<stops>.*)", re.IGNORECASE)
_OF_VISITS = re.compile(r"(quantities|parts)\s*#\s*([0-9]{1,18})\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"cost\b\s*[:=]?\s*(.*)", re.IGNORECASE)
_STOPS = re.compile(r"\s*(?:[0-9]{1,18}(?:\s+|$))*")
_AMOUNT = re.compile(r"[0-9]{1,18}(?:\.[0-9]*)?(?:e-[0-9]+)?")
_NOTE = re.compile(r"#.*|(?!route\s*[#0-9])[a-z].*", re.IGNORECASE)  # such as "Time 12.5"


def read_stored(path: Path) -> StoredPlan:
    """Return the plan in a workbook or a `.csv`, `.json` or `.sol` file, or raise `InstanceError`.

    A `.csv` file is known by its extension, and the others by their content.
    """
    data = read_bytes(path)
    if is_workbook(data) or path.name.lower().removesuffix(".gz").endswith((".csv", ".tsv")):
        return read_visits(data)
    text = decode(data).content
    return read_json_plan(text) if text.lstrip().startswith("{") else _read_sol(text)


def _read_sol(text: str) -> StoredPlan:
    """Return the plan in the text of a `.sol` file. Comments and notes are skipped."""
    routes, numbers, types, cost, decimals = [], [], None, None, 2
    of_visits: dict[tuple[str, int], list[float]] = {}  # by the line's word and its route's index
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if route := _ROUTE.fullmatch(line):
            if not _STOPS.fullmatch(route["stops"]):
                word = next(word for word in route["stops"].split() if not _STOPS.fullmatch(word))
                raise InstanceError(f"line {number}: {quoted(word)} is not a customer's number")
            routes.append([int(word) for word in route["stops"].split()])
            numbers.append(int(route["number"][:18]))
        elif stated := _OF_VISITS.fullmatch(line):
            size = len(routes[-1]) if numbers[-1:] == [int(stated[2])] else -1
            words = stated[3].split()
            if len(words) != size or not all(map(_AMOUNT.fullmatch, words)):
                raise InstanceError(
                    f"line {number}: give a number for each stop of the route above"
                )
            of_visits[stated[1].lower(), len(routes) - 1] = list(map(float, words))
        elif line.startswith("Kinds ") and _STOPS.fullmatch(line[6:]):
            types = list(map(int, line.split()[1:]))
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
    plan = StoredPlan(routes, None, cost, decimals, vehicle_types=types, vehicle_numbers=numbers)
    if not of_visits:
        return plan
    quantities, parts = (
        [of_visits.get((word, index), [0] * len(route)) for index, route in enumerate(routes)]
        for word in ("quantities", "parts")
    )
    return with_quantities(plan, quantities, [map(int, each) for each in parts])
