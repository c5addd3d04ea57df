"""Instances in the VRPLIB and TSPLIB format."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from filo2x.input.text import decode
from filo2x.input.vrplib import terms
from filo2x.input.vrplib.keywords import Entry, split_entries
from filo2x.model.errors import InstanceError, NodeError
from filo2x.model.instance import Instance, assemble
from filo2x.model.parsing import values
from filo2x.model.parsing.values import Floats, plain

_SECTIONS = (
    "NODE_COORD",
    "DISPLAY_DATA",
    "EDGE_WEIGHT",
    "DEMAND",
    "DEPOT",
    *terms.NODE_SECTIONS,
    *terms.VEHICLE_SECTIONS,
    *terms.LIST_SECTIONS,
)
_KEYWORDS = {
    *("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "SCALE", "EOF"),
    *terms.LIMITS,
    *(f"{name}_SECTION" for name in _SECTIONS),
}
# For each triangular format: whether it reads as the lower triangle by rows, and has a diagonal.
_TRIANGLES = {
    f"{half}{'_DIAG' * diagonal}_{way}": ((half == "LOWER") == (way == "ROW"), diagonal)
    for half in ("LOWER", "UPPER")
    for way in ("ROW", "COL")
    for diagonal in (False, True)
}
_DIMENSION = re.compile(rb"(?im)^[ \t]*DIMENSION[ \t]*[:=]?[ \t]*([0-9]{1,100})")


def read_vrplib(
    data: bytes,
    name: str,
    encoding: str | None,
    overrides: terms.Overrides,
    for_nodes: Callable[[Sequence[int]], terms.Overrides],
) -> Instance:
    """`for_nodes` gives further arguments, once the nodes' numbers are known."""
    text = decode(data, encoding).content
    entries = split_entries(text)
    if "LINEHAUL_SECTION" in entries and "DEMAND_SECTION" not in entries:
        entries["DEMAND_SECTION"] = entries.pop("LINEHAUL_SECTION")
    _refuse_unsupported(entries)
    with _at(_required(entries, "DIMENSION")) as entry:
        nodes = values.whole("DIMENSION", entry.number(), 1, values.MAX_CUSTOMERS + 1)
    with _at(_required(entries, "EDGE_WEIGHT_TYPE")) as entry:
        scale = entries["SCALE"].number() if "SCALE" in entries else None
        weight_type = terms.weight_type_of(entry.value.upper(), scale)
    limits = {}
    for keyword in terms.LIMITS.keys() & entries.keys():
        with _at(entries[keyword]) as entry:
            limits[terms.LIMITS[keyword]] = terms.check_limit(keyword, plain(entry.number()))

    matrix = None
    if weight_type == "EXPLICIT":
        matrix = _matrix(entries, nodes)
        places = entries.get("NODE_COORD_SECTION") or entries.get("DISPLAY_DATA_SECTION")
    elif "EDGE_WEIGHT_SECTION" in entries:
        raise entries["EDGE_WEIGHT_SECTION"].error(f"weights need EXPLICIT, not {weight_type}")
    else:
        places = _required(entries, "NODE_COORD_SECTION")
    is_tour = _kind(entries) in terms.TOURS
    if is_tour and "DEMAND_SECTION" not in entries:
        demands = places or entries["EDGE_WEIGHT_SECTION"]
        numbers = places.by_node(nodes, 2)[:, 0] if places else np.arange(1.0, nodes + 1)
        loads = np.zeros(nodes)
    elif "DEMAND_SECTION" not in entries and "PICKUP_AND_DELIVERY_SECTION" in entries:
        demands = entries["PICKUP_AND_DELIVERY_SECTION"]
        numbers, loads = demands.by_node(nodes, 6)[:, 0], np.zeros(nodes)
    else:
        demands = _required(entries, "DEMAND_SECTION")
        numbers, loads = demands.by_node(nodes, 1).T
    first, last = int(numbers[0]), int(numbers[-1])
    content = terms.Content(
        name=entries["NAME"].value if "NAME" in entries else name,
        weight_type=weight_type,
        coords=places.by_node(nodes, 2, numbers)[:, 1:] if places else None,
        matrix=matrix,
        demands=loads,
        depots=_depots(entries, numbers, ends_mid_line=not text[-1].isspace()),
        limits=limits,
        kind=_kind(entries),
        by_node={
            argument: section.by_node(nodes, width, numbers)[:, 1:].reshape((nodes, width)[:width])
            for key, (argument, width) in terms.NODE_SECTIONS.items()
            if (section := entries.get(f"{key}_SECTION"))
        },
        by_vehicle=_by_vehicle(entries, numbers, limits),
        lists={
            name: _lists(section, numbers, None if name == "alternatives" else limits)
            for key, name in terms.LIST_SECTIONS.items()
            if (section := entries.get(f"{key}_SECTION"))
        },
        numbers=range(first, last + 1) if last - first < nodes else list(map(int, numbers)),
    )
    try:
        arguments = content.arguments(overrides)
        return assemble(**arguments, **for_nodes(arguments["ids"]))
    except NodeError as error:
        sources = {
            name: (entries.get(f"{key}_SECTION"), width)
            for key, (name, width) in terms.NODE_SECTIONS.items()
        }
        source, width = (sources | {"coords": (places, 2)}).get(error.field, (demands, 1))
        if source is None or source is demands:
            source, width = demands, len(demands.numbers) // nodes - 1
        line = source.line_of_node(numbers[error.node], width)
        raise InstanceError(f"line {line}: {error}") from None


def write_vrplib(instance: Instance, comment: str) -> Iterator[str]:
    """The text of a generated instance, whose coordinates and demands are whole numbers."""
    assert instance.coords is not None
    nodes = len(instance.demands)
    yield (
        f"NAME : {instance.name}\nCOMMENT : {comment}\nTYPE : CVRP\nDIMENSION : {nodes}\n"
        f"EDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : {instance.capacity}\n"
    )
    for section, columns in (("NODE_COORD", instance.coords), ("DEMAND", instance.demands)):
        yield f"{section}_SECTION\n"
        rows = np.column_stack([np.arange(1, nodes + 1), columns]).astype(np.int64)
        line = " ".join(["%d"] * rows.shape[1]) + "\n"
        for chunk in np.array_split(rows, 1 + nodes // 50_000):
            yield line * len(chunk) % tuple(chunk.ravel().tolist())
    yield f"DEPOT_SECTION\n{instance.depot + 1}\n-1\nEOF\n"


def refuse_oversize(head: bytes) -> None:
    if (found := _DIMENSION.search(head)) and int(found[1]) > values.MAX_CUSTOMERS + 1:
        line = head.count(b"\n", 0, found.start()) + 1
        raise InstanceError(
            f"line {line}: DIMENSION {int(found[1])} is over the limit of "
            f"{values.MAX_CUSTOMERS:,} customers"
        )


@contextmanager
def _at(entry: Entry) -> Iterator[Entry]:
    """Give the entry's line to the errors raised inside."""
    try:
        yield entry
    except InstanceError as error:
        raise error if str(error).startswith("line ") else entry.error(str(error)) from None


def _required(entries: dict[str, Entry], keyword: str) -> Entry:
    if keyword not in entries:
        raise InstanceError(
            f"{keyword} is missing" + "; is the file cut off?" * ("EOF" not in entries)
        )
    return entries[keyword]


def _kind(entries: dict[str, Entry]) -> str:
    """Some files add a remark, as in `TSP (M. Hofmeister)`."""
    return entries["TYPE"].value.upper().partition(" (")[0] if "TYPE" in entries else "CVRP"


def _refuse_unsupported(entries: dict[str, Entry]) -> None:
    if not terms.is_known_type(kind := _kind(entries)):
        raise entries["TYPE"].error(terms.refusal(kind if kind.isalnum() else f"TYPE {kind!r}"))
    unknown = [entry for keyword, entry in entries.items() if keyword not in _KEYWORDS]
    unknown = [entry for entry in unknown if not terms.is_note(entry.keyword)]
    if unknown and len(unknown) == len(entries):
        raise unknown[0].error(
            f"{unknown[0].keyword[:40]} is not a VRPLIB keyword; a table of stops needs the "
            "extension .csv, .tsv or .xlsx"
        )
    if unknown:
        entry = max(unknown, key=lambda entry: entry.keyword.endswith("_SECTION"))
        raise entry.error(terms.refusal(entry.keyword))
    if "EOF" in entries and entries["EOF"].text.strip():
        raise entries["EOF"].error("the file goes on after EOF")


def _by_vehicle(
    entries: dict[str, Entry], numbers: Floats, limits: dict[str, float]
) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for key, argument in terms.VEHICLE_SECTIONS.items():
        if (entry := entries.get(f"{key}_SECTION")) is not None:
            count = int(limits.setdefault("max_vehicles", max(1, len(entry.numbers) // 2)))
            if (
                len(entry.numbers) != 2 * count
                or (entry.numbers[::2] != np.arange(1, count + 1)).any()
            ):
                raise entry.error(
                    f"{entry.keyword} needs a line for each vehicle, from 1 to {count}"
                )
            column = entry.numbers[1::2]
            columns[argument] = (
                _positions(entry, column, numbers) if argument == "start" else column
            )
    return columns


def _lists(entry: Entry, numbers: Floats, limits: dict[str, float] | None) -> list[list[int]]:
    """Read lines of a row's number and any nodes. With `limits`, each line is a vehicle's."""
    ends = np.cumsum([len(words) for _, words in entry.rows()], dtype=np.int64)
    rows = np.split(entry.numbers, ends)[:-1]
    if limits is not None:
        count = int(limits.setdefault("max_vehicles", max(1, len(rows))))
        if [row[0] for row in rows] != list(range(1, min(count, len(rows) + 1) + 1)):
            raise entry.error(f"{entry.keyword} needs a line for each vehicle, from 1 to {count}")
    return [list(map(int, _positions(entry, row[1:], numbers, "the"))) for row in rows]


def _positions(entry: Entry, nodes: Floats, numbers: Floats, whose: str = "the depot's") -> Floats:
    if len(unknown := nodes[~np.isin(nodes, numbers)]):
        raise entry.error(f"{whose} node number {unknown[0]:.15g} is not one of the nodes")
    return np.searchsorted(numbers, nodes).astype(np.float64)


def _depots(entries: dict[str, Entry], numbers: Floats, ends_mid_line: bool) -> list[int]:
    entry = entries.get("DEPOT_SECTION")
    if entry is None:
        last = max(entries.values(), key=lambda entry: entry.line)
        if ends_mid_line and last.keyword.endswith("_SECTION"):
            raise InstanceError(
                f"line {last.line_of(len(last.numbers))}: the file ends mid-line, with no "
                "DEPOT_SECTION or EOF; is it cut off?"
            )
        return [0]
    depots = entry.numbers[:-1] if entry.numbers[-1:].tolist() == [-1] else entry.numbers
    if len(depots) == 0:
        raise entry.error("DEPOT_SECTION names no depot")
    return list(map(int, _positions(entry, depots, numbers)))


def _matrix(entries: dict[str, Entry], nodes: int) -> Floats:
    layout, section = (
        _required(entries, "EDGE_WEIGHT_FORMAT"),
        _required(entries, "EDGE_WEIGHT_SECTION"),
    )
    name = layout.value.upper()
    if name != "FULL_MATRIX" and name not in _TRIANGLES:
        raise layout.error(f"EDGE_WEIGHT_FORMAT {name[:40]!r} is not a TSPLIB matrix format")
    if nodes > values.MAX_MATRIX_NODES:
        raise section.error(f"a matrix may have at most {values.MAX_MATRIX_NODES:,} nodes")
    lower, diagonal = _TRIANGLES.get(name, (False, False))
    needed = nodes * nodes if name == "FULL_MATRIX" else nodes * (nodes - 1) // 2 + nodes * diagonal
    if len(section.numbers) != needed:
        raise InstanceError(
            f"line {section.line_of(needed)}: EDGE_WEIGHT_SECTION has {len(section.numbers)} "
            f"numbers, but {name} with DIMENSION {nodes} needs {needed}"
        )
    if name == "FULL_MATRIX":
        return section.numbers.reshape(nodes, nodes)
    mask = np.tri(nodes, k=diagonal - 1, dtype=bool)
    mask = mask if lower else mask.T
    matrix = np.zeros((nodes, nodes))
    matrix[mask] = matrix.T[mask] = section.numbers
    return matrix
