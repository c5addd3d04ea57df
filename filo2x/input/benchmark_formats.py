"""The layouts of public collections that are not VRPLIB. Their nodes count from 0, the depot."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from filo2x.input.text import decode, quoted
from filo2x.input.vrplib.terms import Overrides
from filo2x.model.constraints.shipments import Shipment
from filo2x.model.errors import InstanceError, NodeError
from filo2x.model.instance import Instance, assemble
from filo2x.model.notices import tell
from filo2x.model.parsing.values import MAX_MATRIX_NODES, Floats, plain, whole


class Row(NamedTuple):
    """A line of numbers."""

    line: int
    numbers: list[float]


class Layout(NamedTuple):
    name: str
    start: re.Pattern[bytes]  # how its files begin
    # Given the text and its lines of numbers: the arguments of `Instance`, and the nodes' rows.
    read: Callable[[str, list[Row]], tuple[dict[str, Any], list[Row]]]


def layout_of(data: bytes) -> Layout | None:
    head = data[:4000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").replace(b"\r", b"\n")
    return next((layout for layout in _LAYOUTS if layout.start.match(head)), None)


def read_layout(
    layout: Layout,
    data: bytes,
    name: str,
    encoding: str | None,
    overrides: Overrides,
    for_nodes: Callable[[Sequence[int]], Overrides],
) -> Instance:
    text = decode(data, encoding).content
    arguments, nodes = layout.read(text, _rows(text))
    arguments |= {"name": name, **overrides, **for_nodes(range(len(nodes)))}
    if "vehicles" in arguments:
        del arguments["capacity"]
    try:
        instance = assemble(**arguments)
    except NodeError as error:
        raise InstanceError(f"line {nodes[error.node].line}: {error}") from None
    tell(f"{instance.num_customers:,} stops, in the layout of {layout.name}")
    return instance


def _rows(text: str) -> list[Row]:
    rows = []
    for line, words in enumerate(map(str.split, text.split("\n")), 1):
        if words and words[0].isdigit():
            try:
                rows.append(Row(line, list(map(float, words))))
            except ValueError:
                raise InstanceError(
                    f"line {line}: {quoted(' '.join(words))} is not numbers"
                ) from None
    return rows


def _table(rows: list[Row], width: int, is_numbered: bool = True, is_open: bool = False) -> Floats:
    """Return the first so many numbers of each row. Only if `is_open` may a row have more."""
    if not rows:
        raise InstanceError("it has no nodes; is the file cut off?")
    for node, (line, numbers) in enumerate(rows):
        if len(numbers) < width or (len(numbers) > width and not is_open):
            raise InstanceError(f"line {line}: it has {len(numbers)} numbers, but needs {width}")
        if is_numbered and numbers[0] != node:
            raise InstanceError(f"line {line}: node {node} is due, not {plain(numbers[0])}")
    return np.array([row.numbers[:width] for row in rows])


def _fleet(row: Row) -> dict[str, Any]:
    if len(row.numbers) < 2:
        raise InstanceError(f"line {row.line}: it needs the number of vehicles, and their capacity")
    return {"max_vehicles": row.numbers[0], "capacity": row.numbers[1]}


def _solomon(text: str, rows: list[Row]) -> tuple[dict[str, Any], list[Row]]:
    rows = rows[1:] if rows and len(rows[0].numbers) == 1 else rows  # a name that is a number
    table = _table(rows[1:], 7)
    nodes = {"coords": table[:, 1:3], "demands": table[:, 3], "time_windows": table[:, 4:6]}
    return _fleet(rows[0]) | nodes | {"service_time": table[:, 6]}, rows[1:]


def _paired(rows: list[Row]) -> tuple[Floats, dict[str, Any]]:
    """Read rows that end with a node's pickup and its delivery; return the places too."""
    table, shipments = _table(rows, 9), []
    for node, (load, pickup, delivery) in enumerate(table[:, [3, 7, 8]].tolist()):
        other = pickup or delivery
        if other not in range(len(table)) or (pickup and delivery) or bool(other) != bool(node):
            raise InstanceError(f"line {rows[node].line}: it must name a pickup or a delivery")
        if other and (table[int(other), 8 if pickup else 7], table[int(other), 3]) != (node, -load):
            raise InstanceError(f"line {rows[node].line}: node {plain(other)} is not its other end")
        if delivery:
            shipments.append(Shipment(pickup=node, delivery=int(delivery), load=load))
    rules = {"time_windows": table[:, 4:6], "service_time": table[:, 6], "shipments": shipments}
    return table[:, 1:3], rules | {"demands": np.zeros(len(table))}


def _li_and_lim(text: str, rows: list[Row]) -> tuple[dict[str, Any], list[Row]]:
    places, rules = _paired(rows[1:])
    return _fleet(rows[0]) | rules | {"coords": places}, rows[1:]


def _sartori_and_buriol(text: str, rows: list[Row]) -> tuple[dict[str, Any], list[Row]]:
    header = {}
    for key in ("SIZE", "CAPACITY"):
        if not (found := re.search(rf"(?m)^{key} *: *(\d{{1,15}}(?:\.\d+)?)\s*$", text)):
            raise InstanceError(f"{key} is missing")
        header[key] = float(found[1])
    size = whole("SIZE", header["SIZE"], 1, MAX_MATRIX_NODES)
    if len(rows) != 2 * size:
        raise InstanceError(f"NODES and EDGES need {size} lines each; is the file cut off?")
    places, rules = _paired(rows[:size])
    roads = {"latlon": places, "matrix": _table(rows[size:], size, is_numbered=False)}
    return rules | roads | {"capacity": header["CAPACITY"]}, rows[:size]


def _belhaiza(text: str, rows: list[Row]) -> tuple[dict[str, Any], list[Row]]:
    """Cordeau's layout. A row has its visit patterns, a count of windows, and then those."""
    table, windows = _table(rows[2:], 7, is_open=True), []
    for node, (line, numbers) in enumerate(rows[2:]):
        ends = numbers[8 if node else 7 :]
        if len(ends) % 2 and 2 * ends[0] == len(ends) - 1:  # a pattern more, before the count
            ends = ends[1:]
        if not ends or len(ends) % 2:
            raise InstanceError(f"line {line}: its windows need two times each")
        windows.append(list(zip(ends[::2], ends[1::2], strict=True)))
    duration, capacity = _table(rows[1:2], 2, is_numbered=False)[0].tolist()
    nodes = {"coords": table[:, 1:3], "service_time": table[:, 3], "demands": table[:, 4]}
    limits = {"capacity": capacity, "max_route_duration": duration or None}
    return nodes | limits | {"time_windows": windows}, rows[2:]


def _lines(*counts: int) -> re.Pattern[bytes]:
    """Return a pattern of lines with so many numbers each. The last is node 0's."""
    number = rb"-?\d+(?:\.\d*)?"
    lines = [rb"(?:[ \t]+%s){%d}[ \t]*\n\s*" % (number, count - 1) for count in counts]
    return re.compile(rb"\s*" + b"".join(number + line for line in lines[:-1]) + b"0" + lines[-1])


_LAYOUTS = (
    Layout("Solomon", re.compile(rb"(?i)\s*(?:\S+\s+)?VEHICLE\s+NUMBER\s+CAPACITY\s*\n"), _solomon),
    Layout("Li and Lim", _lines(3, 9), _li_and_lim),
    Layout(
        "Sartori and Buriol", re.compile(rb"(?:[A-Z-]+ ?:[^\n]*\n+)+NODES\s"), _sartori_and_buriol
    ),
    Layout("Belhaiza, Hansen and Laporte", _lines(4, 2, 9), _belhaiza),
)
