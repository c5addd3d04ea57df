"""This module reads the public benchmark formats other than VRPLIB, such as Solomon's.

In all of them the nodes are numbered from 0, and node 0 is the depot.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from filo2x.input.text import decode, quoted
from filo2x.input.vrplib.terms import Overrides
from filo2x.model.constraints.shipments import Shipment
from filo2x.model.errors import InstanceError, NodeError
from filo2x.model.instance import Instance, assemble
from filo2x.model.notices import notify
from filo2x.model.parsing.values import MAX_MATRIX_NODES, Floats, checked_int, int_if_whole


class NumberLine(NamedTuple):
    """A `NumberLine` holds one line of a file that consists of numbers."""

    line: int  # its line number in the file, from 1
    numbers: list[float]  # its numbers from left to right


_Parsed = tuple[dict[str, Any], list[NumberLine]]  # `Instance` arguments, and each node's line


class BenchmarkFormat(NamedTuple):
    """A `BenchmarkFormat` says how to recognise and read the files of one collection."""

    name: str  # the collection's authors, for messages
    signature: re.Pattern[bytes]  # matches the beginning of its files
    read: Callable[[str, list[NumberLine]], _Parsed]  # takes the text and its lines of numbers


def detect_format(data: bytes) -> BenchmarkFormat | None:
    """Return the benchmark format that a file's first bytes match, or None."""
    head = data[:4000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").replace(b"\r", b"\n")
    return next((format_ for format_ in _FORMATS if format_.signature.match(head)), None)


def read_benchmark(
    file_format: BenchmarkFormat,
    data: bytes,
    name: str,
    encoding: str | None,
    overrides: Overrides,
    extra_arguments: Callable[[Sequence[int]], Overrides],
) -> Instance:
    """Return the instance in a file of the given benchmark format.

    `overrides` are `Instance` arguments that replace the file's values. `extra_arguments` takes the
    nodes' ids and returns further arguments, such as a matrix from another file. The instance is
    called `name`. An `encoding` of None is detected. A notice tells the user the format and the
    number of stops. Raise `InstanceError` if the file is malformed.
    """
    text = decode(data, encoding).content
    arguments, node_rows = file_format.read(text, _number_lines(text))
    arguments |= {"name": name, **overrides, **extra_arguments(range(len(node_rows)))}
    if "vehicles" in arguments:
        del arguments["capacity"]
    try:
        instance = assemble(**arguments)
    except NodeError as error:
        raise error.reworded(f"line {node_rows[error.node].line}: {error}") from None
    notify(f"{instance.num_customers:,} stops, in the layout of {file_format.name}")
    return instance


def _number_lines(text: str) -> list[NumberLine]:
    """Return the lines that start with a whole number. Raise if one also holds other text."""
    rows = []
    for line, words in enumerate(map(str.split, text.split("\n")), 1):
        if words and words[0].isdigit():
            try:
                rows.append(NumberLine(line, list(map(float, words))))
            except ValueError:
                shown = quoted(" ".join(words))
                raise InstanceError(f"line {line}: {shown} must hold only numbers") from None
    return rows


def _table(
    rows: list[NumberLine], width: int, is_numbered: bool = True, can_be_wider: bool = False
) -> Floats:
    """Return the first `width` numbers of each row as an array.

    Raise if there are no rows, or if a row has fewer numbers, or has more without `can_be_wider`.
    If `is_numbered`, the rows must start with 0, 1, 2 and so on.
    """
    if not rows:
        raise InstanceError("it has no nodes; is the file cut off?")
    for node, (line, numbers) in enumerate(rows):
        if len(numbers) < width or (len(numbers) > width and not can_be_wider):
            raise InstanceError(f"line {line}: it has {len(numbers)} numbers, but needs {width}")
        if is_numbered and (number := int_if_whole(numbers[0])) != node:
            raise InstanceError(f"line {line}: expected node {node}, not {number}")
    return np.array([row.numbers[:width] for row in rows])


def _fleet(row: NumberLine) -> dict[str, Any]:
    """Return `max_vehicles` and `capacity` as arguments, from a row's first two numbers."""
    if len(row.numbers) < 2:
        raise InstanceError(f"line {row.line}: it needs the number of vehicles, and their capacity")
    return {"max_vehicles": row.numbers[0], "capacity": row.numbers[1]}


def _solomon(text: str, rows: list[NumberLine]) -> _Parsed:
    """Return the `Instance` arguments and the nodes' rows of a file in Solomon's VRPTW format."""
    rows = rows[1:] if rows and len(rows[0].numbers) == 1 else rows  # skip a name that is a number
    table = _table(rows[1:], 7)
    nodes = {"coords": table[:, 1:3], "demands": table[:, 3], "time_windows": table[:, 4:6]}
    return _fleet(rows[0]) | nodes | {"service_time": table[:, 6]}, rows[1:]


def _shipment_nodes(rows: list[NumberLine]) -> tuple[Floats, dict[str, Any]]:
    """Return the coordinates and the other `Instance` arguments in the node rows of a PDPTW.

    A row holds a node's number, two coordinates, its load, its time window, its service time, and
    then its pickup node and its delivery node, of which one is 0. Raise unless each pickup and its
    delivery name each other and have opposite loads.
    """
    table, shipments = _table(rows, 9), []
    for node, (load, pickup, delivery) in enumerate(table[:, [3, 7, 8]].tolist()):
        partner = pickup or delivery
        if partner not in range(len(table)) or (pickup and delivery) or bool(partner) != bool(node):
            raise InstanceError(f"line {rows[node].line}: it must name a pickup or a delivery")
        if partner and tuple(table[int(partner), [8 if pickup else 7, 3]]) != (node, -load):
            cause = f"node {int_if_whole(partner)} must name this node, and have the opposite load"
            raise InstanceError(f"line {rows[node].line}: {cause}")
        if delivery:
            shipments.append(Shipment(pickup=node, delivery=int(delivery), load=load))
    arguments = {"time_windows": table[:, 4:6], "service_time": table[:, 6], "shipments": shipments}
    return table[:, 1:3], arguments | {"demands": np.zeros(len(table))}


def _li_and_lim(text: str, rows: list[NumberLine]) -> _Parsed:
    """Return the `Instance` arguments and the nodes' rows of Li and Lim's PDPTW format."""
    coords, arguments = _shipment_nodes(rows[1:])
    return _fleet(rows[0]) | arguments | {"coords": coords}, rows[1:]


def _sartori_and_buriol(text: str, rows: list[NumberLine]) -> _Parsed:
    """Return the `Instance` arguments and the nodes' rows of Sartori and Buriol's PDPTW format.

    The coordinates are latitudes and longitudes, and the file's matrix gives the travel. Raise if
    SIZE or CAPACITY is missing, or the number of rows does not fit SIZE.
    """
    header = {}
    for key in ("SIZE", "CAPACITY"):
        if not (match := re.search(rf"(?m)^{key} *: *(\d{{1,15}}(?:\.\d+)?)\s*$", text)):
            raise InstanceError(f"{key} is missing")
        header[key] = float(match[1])
    size = checked_int("SIZE", header["SIZE"], 1, MAX_MATRIX_NODES)
    if len(rows) != 2 * size:
        raise InstanceError(f"NODES and EDGES need {size} lines each; is the file cut off?")
    latlon, arguments = _shipment_nodes(rows[:size])
    roads = {"latlon": latlon, "matrix": _table(rows[size:], size, is_numbered=False)}
    return arguments | roads | {"capacity": header["CAPACITY"]}, rows[:size]


def _belhaiza(text: str, rows: list[NumberLine]) -> _Parsed:
    """Return the `Instance` arguments and the nodes' rows of a file with multiple time windows.

    Belhaiza, Hansen and Laporte use Cordeau's format. A node's row ends with its visit patterns,
    the number of its time windows, and the start and end of each window. A duration limit of 0
    means none, and the file's number of vehicles is ignored.
    """
    table, windows = _table(rows[2:], 7, can_be_wider=True), []
    for node, (line, numbers) in enumerate(rows[2:]):
        times = numbers[8 if node else 7 :]
        if len(times) % 2 and 2 * times[0] == len(times) - 1:  # the row has one more visit pattern
            times = times[1:]
        if not times or len(times) % 2:
            raise InstanceError(f"line {line}: its windows need two times each")
        windows.append(list(zip(times[::2], times[1::2], strict=True)))
    duration, capacity = _table(rows[1:2], 2, is_numbered=False)[0].tolist()
    nodes = {"coords": table[:, 1:3], "service_time": table[:, 3], "demands": table[:, 4]}
    limits = {"capacity": capacity, "max_route_duration": duration or None}
    return nodes | limits | {"time_windows": windows}, rows[2:]


def _lines_pattern(*counts: int) -> re.Pattern[bytes]:
    """Return a pattern for consecutive lines, of which line i has `counts[i]` numbers.

    The last of these lines must start with 0, since it is the depot's.
    """
    number = rb"-?\d+(?:\.\d*)?"
    lines = [rb"(?:[ \t]+%s){%d}[ \t]*\n\s*" % (number, count - 1) for count in counts]
    return re.compile(rb"\s*" + b"".join(number + line for line in lines[:-1]) + b"0" + lines[-1])


_SOLOMON_HEADER = re.compile(rb"(?i)\s*(?:\S+\s+)?VEHICLE\s+NUMBER\s+CAPACITY\s*\n")
_SARTORI_HEADER = re.compile(rb"(?:[A-Z-]+ ?:[^\n]*\n+)+NODES\s")
_FORMATS = (
    BenchmarkFormat("Solomon", _SOLOMON_HEADER, _solomon),
    BenchmarkFormat("Li and Lim", _lines_pattern(3, 9), _li_and_lim),
    BenchmarkFormat("Sartori and Buriol", _SARTORI_HEADER, _sartori_and_buriol),
    BenchmarkFormat("Belhaiza, Hansen and Laporte", _lines_pattern(4, 2, 9), _belhaiza),
)
