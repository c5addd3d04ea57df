"""This module reads and writes instance files in the VRPLIB and TSPLIB formats."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from filo2x.input.text import decode
from filo2x.input.vrplib import terms
from filo2x.input.vrplib.syntax import VrplibEntry, split_entries
from filo2x.model.errors import InstanceError, NodeError
from filo2x.model.instance import Instance, assemble, model_of
from filo2x.model.parsing import values
from filo2x.model.parsing.values import Floats, int_if_whole

# All keywords that a file may have, apart from those that only describe the instance.
_KEYWORDS = {*terms.KEYWORDS, *(f"{name}_SECTION" for name in terms.SECTIONS), "EOF"}
# For each triangular matrix format: whether its numbers fill the lower triangle row by row (or else
# the upper one), and whether they include the diagonal.
_TRIANGLES = {
    f"{half}{diagonal}_{order}": ((half == "LOWER") == (order == "ROW"), bool(diagonal))
    for half in ("LOWER", "UPPER")
    for order in ("ROW", "COL")
    for diagonal in ("", "_DIAG")
}
_DIMENSION = re.compile(rb"(?im)^[ \t]*DIMENSION[ \t]*[:=]?[ \t]*([0-9]{1,100})")
_Entries = dict[str, VrplibEntry]  # a file's entries, by upper-case keyword
_Scalars = dict[str, float]  # the values of `terms.SCALAR_KEYWORDS`, by the argument that each sets


def read_vrplib(
    data: bytes,
    name: str,
    encoding: str | None,
    overrides: terms.Overrides,
    extra_arguments: Callable[[Sequence[int]], terms.Overrides],
) -> Instance:
    """Return the instance in a VRPLIB file. It is called `name` unless the file has a NAME.

    `overrides` are `Instance` arguments that replace the file's values. `extra_arguments` takes the
    nodes' ids and returns further arguments, such as a matrix from another file. An `encoding` of
    None is detected. Raise `InstanceError` if the file is malformed, or has an unknown keyword that
    may hold a constraint.
    """
    text = decode(data, encoding).content
    entries = split_entries(text)
    if "LINEHAUL_SECTION" in entries and "DEMAND_SECTION" not in entries:
        entries["DEMAND_SECTION"] = entries.pop("LINEHAUL_SECTION")
    _refuse_unsupported(entries)
    with _errors_at(_required(entries, "DIMENSION")) as entry:
        size = values.checked_int("DIMENSION", entry.number(), 1, values.MAX_CUSTOMERS + 1)
    with _errors_at(_required(entries, "EDGE_WEIGHT_TYPE")) as entry:
        scale = entries["SCALE"].number() if "SCALE" in entries else None
        weight_type = entry.value.upper()
        terms.check_weight_type(weight_type, scale)
    scalars = {}
    for keyword in terms.SCALAR_KEYWORDS.keys() & entries.keys():
        with _errors_at(entries[keyword]) as entry:
            number = int_if_whole(entry.number())
            scalars[terms.SCALAR_KEYWORDS[keyword]] = terms.parse_scalar(keyword, number)

    matrix = None
    if weight_type == "EXPLICIT":
        matrix = _matrix(entries, size)
        coord_entry = entries.get("NODE_COORD_SECTION") or entries.get("DISPLAY_DATA_SECTION")
    elif "EDGE_WEIGHT_SECTION" in entries:
        raise entries["EDGE_WEIGHT_SECTION"].error(f"weights need EXPLICIT, not {weight_type}")
    else:
        coord_entry = _required(entries, "NODE_COORD_SECTION")
    if _problem_type(entries) in terms.TSP_TYPES and "DEMAND_SECTION" not in entries:
        demand_entry = coord_entry or entries["EDGE_WEIGHT_SECTION"]
        ids = coord_entry.node_rows(size, 2)[:, 0] if coord_entry else np.arange(1.0, size + 1)
        demands = np.zeros(size)
    elif "DEMAND_SECTION" not in entries and "PICKUP_AND_DELIVERY_SECTION" in entries:
        demand_entry = entries["PICKUP_AND_DELIVERY_SECTION"]
        ids, demands = demand_entry.node_rows(size, 6)[:, 0], np.zeros(size)
    else:
        demand_entry = _required(entries, "DEMAND_SECTION")
        ids, demands = demand_entry.node_rows(size, 1).T
    min_id, max_id = int(ids[0]), int(ids[-1])
    content = terms.VrplibData(
        name=entries["NAME"].value if "NAME" in entries else name,
        weight_type=weight_type,
        coords=coord_entry.node_rows(size, 2, ids)[:, 1:] if coord_entry else None,
        matrix=matrix,
        demands=demands,
        depots=_depots(entries, ids, ends_mid_line=not text[-1].isspace()),
        scalars=scalars,
        problem_type=_problem_type(entries),
        by_node={
            name: section.node_rows(size, width, ids)[:, 1 if width == 1 else slice(1, None)]
            for key, (name, width) in terms.NODE_SECTIONS.items()
            if (section := entries.get(f"{key}_SECTION"))
        },
        by_vehicle=_vehicle_columns(entries, ids, scalars),
        lists={
            name: _node_lists(section, ids, None if name == "alternatives" else scalars)
            for key, name in terms.LIST_SECTIONS.items()
            if (section := entries.get(f"{key}_SECTION"))
        },
        ids=range(min_id, max_id + 1) if max_id - min_id < size else list(map(int, ids)),
    )
    try:
        arguments = content.arguments(overrides)
        return assemble(**arguments, **extra_arguments(arguments["ids"]))
    except NodeError as error:  # add the line on which the node has the refused value
        source, width = (coord_entry, 2) if error.field == "coords" else (None, 0)
        for key, (argument, num_values) in terms.NODE_SECTIONS.items():
            if argument == error.field:
                source, width = entries.get(f"{key}_SECTION"), num_values
        if source is None or source is demand_entry:
            source, width = demand_entry, len(demand_entry.numbers) // size - 1
        line = source.line_of_node(ids[error.node], width)
        raise error.reworded(f"line {line}: {error}") from None


def write_vrplib(instance: Instance, comment: str) -> Iterator[str]:
    """Yield the VRPLIB text of a CVRP instance whose coordinates and demands are integers.

    `comment` becomes its COMMENT. The distances are always stated as EUC_2D.
    """
    assert instance.coords is not None
    size, capacity = len(instance.demands), int_if_whole(model_of(instance).types[0].capacity[0])
    yield (
        f"NAME : {instance.name}\nCOMMENT : {comment}\nTYPE : CVRP\nDIMENSION : {size}\n"
        f"EDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : {capacity}\n"
    )
    for section, columns in (("NODE_COORD", instance.coords), ("DEMAND", instance.demands)):
        yield f"{section}_SECTION\n"
        rows = np.column_stack([np.arange(1, size + 1), columns]).astype(np.int64)
        line = " ".join(["%d"] * rows.shape[1]) + "\n"
        for chunk in np.array_split(rows, 1 + size // 50_000):
            yield line * len(chunk) % tuple(chunk.ravel().tolist())
    yield f"DEPOT_SECTION\n{instance.depot + 1}\n-1\nEOF\n"


def check_dimension(head: bytes) -> None:
    """Raise if the first bytes of a VRPLIB file state a DIMENSION over the supported limit."""
    if (match := _DIMENSION.search(head)) and int(match[1]) > values.MAX_CUSTOMERS + 1:
        line = head.count(b"\n", 0, match.start()) + 1
        limit = f"the limit of {values.MAX_CUSTOMERS:,} customers"
        raise InstanceError(f"line {line}: DIMENSION {int(match[1])} is over {limit}")


@contextmanager
def _errors_at(entry: VrplibEntry) -> Iterator[VrplibEntry]:
    """Put the entry's line number in front of an error that the block raises without one."""
    try:
        yield entry
    except InstanceError as error:
        raise error if str(error).startswith("line ") else entry.error(str(error)) from None


def _required(entries: _Entries, keyword: str) -> VrplibEntry:
    """Return the entry of a keyword, or raise if the file lacks it."""
    if keyword not in entries:
        hint = "" if "EOF" in entries else "; is the file cut off?"
        raise InstanceError(f"{keyword} is missing{hint}")
    return entries[keyword]


def _problem_type(entries: _Entries) -> str:
    """Return the TYPE in upper case, or "CVRP". A remark, as in `TSP (M. Hofmeister)`, is cut."""
    return entries["TYPE"].value.upper().partition(" (")[0] if "TYPE" in entries else "CVRP"


def _refuse_unsupported(entries: _Entries) -> None:
    """Raise for an unknown TYPE, an unknown keyword that may hold a rule, or text after EOF."""
    if not terms.is_known_type(name := _problem_type(entries)):
        raise entries["TYPE"].error(terms.unsupported(name if name.isalnum() else f"TYPE {name!r}"))
    unknown = [entry for keyword, entry in entries.items() if keyword not in _KEYWORDS]
    unknown = [entry for entry in unknown if not terms.is_descriptive(entry.keyword)]
    if unknown and len(unknown) == len(entries):
        hint = "a table of stops needs the extension .csv, .tsv or .xlsx"
        raise unknown[0].error(f"{unknown[0].keyword[:40]} is not a VRPLIB keyword; {hint}")
    if unknown:
        entry = max(unknown, key=lambda entry: entry.keyword.endswith("_SECTION"))
        raise entry.error(terms.unsupported(entry.keyword))
    if "EOF" in entries and entries["EOF"].text.strip():
        raise entries["EOF"].error("the file goes on after EOF")


def _vehicle_columns(entries: _Entries, ids: Floats, scalars: _Scalars) -> dict[str, Floats]:
    """Return each section that has one value per vehicle, keyed by the `Vehicle` argument it sets.

    `ids` are the sorted node numbers, by which depots become positions. If `scalars` lacks
    "max_vehicles", it is set to the number of rows. Raise unless each section has one row for each
    vehicle, numbered from 1.
    """
    columns: dict[str, Floats] = {}
    for key, argument in terms.VEHICLE_SECTIONS.items():
        if (entry := entries.get(f"{key}_SECTION")) is not None:
            count = int(scalars.setdefault("max_vehicles", max(1, len(entry.numbers) // 2)))
            vehicles, column = entry.numbers[::2], entry.numbers[1::2]
            if len(entry.numbers) != 2 * count or (vehicles != np.arange(1, count + 1)).any():
                cause = f"{entry.keyword} needs a line for each vehicle, from 1 to {count}"
                raise entry.error(cause)
            if argument == "start":
                column = _positions(entry, column, ids, "the depot's")
            columns[argument] = column
    return columns


def _node_lists(entry: VrplibEntry, ids: Floats, scalars: _Scalars | None) -> list[list[int]]:
    """Return the positions of the nodes on each line of a section. A line starts with its number.

    `ids` are the sorted node numbers. If `scalars` is given, the lines must be numbered by vehicle
    from 1, and a missing "max_vehicles" is set to the number of lines.
    """
    ends = np.cumsum([len(words) for _, words in entry.rows()], dtype=np.int64)
    rows = np.split(entry.numbers, ends)[:-1]
    if scalars is not None:
        count = int(scalars.setdefault("max_vehicles", max(1, len(rows))))
        if [row[0] for row in rows] != list(range(1, min(count, len(rows) + 1) + 1)):
            raise entry.error(f"{entry.keyword} needs a line for each vehicle, from 1 to {count}")
    return [list(map(int, _positions(entry, row[1:], ids, "the"))) for row in rows]


def _positions(entry: VrplibEntry, nodes: Floats, ids: Floats, prefix: str) -> Floats:
    """Return the positions of `nodes` among the sorted node numbers `ids`.

    Raise if one is not among them, with a message that starts with `prefix`.
    """
    if len(unknown := nodes[~np.isin(nodes, ids)]):
        raise entry.error(f"{prefix} node number {unknown[0]:.15g} is not one of the nodes")
    return np.searchsorted(ids, nodes).astype(np.float64)


def _depots(entries: _Entries, ids: Floats, ends_mid_line: bool) -> list[int]:
    """Return the depots' positions among the sorted node numbers `ids`; by default [0].

    Raise if DEPOT_SECTION is empty or names an unknown node, or if a file with no DEPOT_SECTION
    seems cut off: it `ends_mid_line` inside a section.
    """
    entry = entries.get("DEPOT_SECTION")
    if entry is None:
        final = max(entries.values(), key=lambda entry: entry.line)
        if ends_mid_line and final.keyword.endswith("_SECTION"):
            cause = "the file ends mid-line, with no DEPOT_SECTION or EOF; is it cut off?"
            raise InstanceError(f"line {final.line_of(len(final.numbers))}: {cause}")
        return [0]
    depots = entry.numbers[:-1] if entry.numbers[-1:].tolist() == [-1] else entry.numbers
    if len(depots) == 0:
        raise entry.error("DEPOT_SECTION names no depot")
    return list(map(int, _positions(entry, depots, ids, "the depot's")))


def _matrix(entries: _Entries, size: int) -> Floats:
    """Return EDGE_WEIGHT_SECTION as a full `size` by `size` matrix. A triangle is mirrored.

    Raise if the section or its format is missing, the format is unknown, `size` is over the limit,
    or the count of numbers is wrong.
    """
    format_entry = _required(entries, "EDGE_WEIGHT_FORMAT")
    section = _required(entries, "EDGE_WEIGHT_SECTION")
    name = format_entry.value.upper()
    if name != "FULL_MATRIX" and name not in _TRIANGLES:
        raise format_entry.error(f"EDGE_WEIGHT_FORMAT {name[:40]!r} is not a TSPLIB matrix format")
    if size > values.MAX_MATRIX_NODES:
        raise section.error(f"a matrix may have at most {values.MAX_MATRIX_NODES:,} nodes")
    is_lower, has_diagonal = _TRIANGLES.get(name, (False, False))
    side = size if has_diagonal else size - 1  # of the triangle
    needed = size * size if name == "FULL_MATRIX" else side * (side + 1) // 2
    if len(section.numbers) != needed:
        raise InstanceError(
            f"line {section.line_of(needed)}: EDGE_WEIGHT_SECTION has {len(section.numbers)} "
            f"numbers, but {name} with DIMENSION {size} needs {needed}"
        )
    if name == "FULL_MATRIX":
        return section.numbers.reshape(size, size)
    mask = np.tri(size, k=0 if has_diagonal else -1, dtype=bool)
    mask = mask if is_lower else mask.T
    matrix = np.zeros((size, size))
    matrix[mask] = matrix.T[mask] = section.numbers
    return matrix
