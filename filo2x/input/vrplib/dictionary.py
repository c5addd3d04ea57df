"""This module reads the dictionary that the `vrplib` package makes of an instance file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from filo2x.input.vrplib import terms
from filo2x.input.vrplib.terms import NODE_SECTIONS, VEHICLE_SECTIONS
from filo2x.model.data.metric import Rounding
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn
from filo2x.model.parsing import values
from filo2x.model.parsing.values import Floats

_KEYS = {*terms.KEYWORDS, *terms.SECTIONS}  # the keys that are understood, in upper case


def from_dict(data: Mapping[str, object], rounding: Rounding | None) -> dict[str, Any]:
    """Return the arguments for `model.instance.assemble` from a `vrplib` dictionary.

    If `rounding` is None, the edge weight type decides it. An `edge_weight` matrix that does not
    follow from the coordinates gives the costs, with a warning. Raise `InstanceError` if data is
    missing or malformed, or for an unknown key that may hold a constraint.
    """
    data = {key.upper(): value for key, value in data.items()}
    if "LINEHAUL" in data:
        data.setdefault("DEMAND", data.pop("LINEHAUL"))
    if not terms.is_known_type(problem_type := str(data.get("TYPE", "CVRP")).upper()):
        raise InstanceError(terms.unsupported(problem_type))
    for key, value in data.items():
        is_section = isinstance(value, list | np.ndarray)
        if key not in _KEYS and (is_section or not terms.is_descriptive(key)):
            raise InstanceError(terms.unsupported(key))
    default_type = "EXPLICIT" if "EDGE_WEIGHT" in data else "EUC_2D"
    weight_type = str(data.get("EDGE_WEIGHT_TYPE", default_type)).upper()
    terms.check_weight_type(weight_type, data.get("SCALE"))
    # vrplib computes an unrounded `edge_weight` from coordinates. It is used only if it was edited.
    source = "EDGE_WEIGHT" if weight_type == "EXPLICIT" else "NODE_COORD"
    if (problem_type in terms.TSP_TYPES or "PICKUP_AND_DELIVERY" in data) and source in data:
        data.setdefault("DEMAND", np.zeros(len(values.array(source.lower(), data[source]))))
    for key in (source, "DEMAND"):
        if key not in data:
            raise InstanceError(f"the dictionary has no {key.lower()!r}")
    depots = values.array("depot", np.atleast_1d(np.asarray(data.get("DEPOT", 0))))
    sections = {
        key: values.array(key.lower(), data[key])
        for key in (*NODE_SECTIONS, *VEHICLE_SECTIONS)
        if np.ndim(np.asarray(data.get(key)))
    }
    by_vehicle = {name: sections[key] for key, name in VEHICLE_SECTIONS.items() if key in sections}
    if any(column.ndim > 1 for column in by_vehicle.values()):
        raise InstanceError("the vehicles' sections must each have one value for each vehicle")
    if "start" in by_vehicle:
        by_vehicle["start"] -= 1  # vrplib leaves these node numbers counted from 1
    demands = values.decimal_array("demand", data["DEMAND"])
    if data.get("DIMENSION", len(demands)) != len(demands):
        raise InstanceError(f"there are {len(demands)} demands for dimension {data['DIMENSION']}")
    points = data.get("NODE_COORD", data.get("DISPLAY_DATA"))
    coords = None if points is None else values.array("node_coord", points)
    if source == "NODE_COORD" and _is_edited(data.get("EDGE_WEIGHT"), coords, weight_type):
        warn("edge_weight does not follow from node_coord, so it gives the costs")
        source, weight_type = "EDGE_WEIGHT", "EXPLICIT"
    content = terms.VrplibData(
        name=str(data.get("NAME", "")),
        weight_type=weight_type,
        coords=coords,
        matrix=values.array("edge_weight", data[source]) if weight_type == "EXPLICIT" else None,
        demands=demands,
        depots=[values.checked_int("depot", float(depot)) for depot in depots],
        problem_type=problem_type,
        by_node={
            name: sections[key] for key, (name, _) in NODE_SECTIONS.items() if key in sections
        },
        by_vehicle=by_vehicle,
        lists={
            name: _positions(key.lower(), data[key], len(demands))
            for key, name in terms.LIST_SECTIONS.items()
            if key in data
        },
        scalars={
            name: terms.parse_scalar(key, data[key])
            for key, name in terms.SCALAR_KEYWORDS.items()
            if key in data and key not in sections
        },
    )
    return content.arguments({"rounding": rounding} if rounding else {})


def _positions(key: str, rows: Any, num_nodes: int) -> list[list[int]]:
    """Return rows of node numbers that count from 1 as lists of positions that count from 0.

    Raise an error that names `key` unless each is a whole number from 1 to `num_nodes`.
    """
    if not isinstance(rows, list | np.ndarray):
        raise InstanceError(f"{key} must have rows of node numbers")
    numbers = (values.array(key, np.atleast_1d(row)).ravel().tolist() for row in rows)
    return [[values.checked_int(key, node, 1, num_nodes) - 1 for node in row] for row in numbers]


def _is_edited(weights: object, coords: Floats | None, weight_type: str) -> bool:
    """Return whether the matrix `weights` differs from what vrplib computes from `coords`.

    The answer is False if either is missing, if they are too large, or if their shapes differ.
    `weight_type` is the EDGE_WEIGHT_TYPE, whose rounding does not count as a difference. Nor does
    the diagonal.
    """
    if weights is None or coords is None:
        return False
    if coords.ndim != 2 or len(coords) > values.MAX_MATRIX_NODES:
        return False
    matrix = values.array("edge_weight", weights)
    if matrix.shape != (len(coords), len(coords)):
        return False
    noise = 1e-7 * (1 + abs(coords).max())  # vrplib subtracts squares, and loses half the digits
    for node, row in enumerate(matrix):
        exact = np.linalg.norm(coords - coords[node], axis=1)
        is_computed = abs(row - exact) <= noise
        if weight_type == "CEIL_2D":
            is_computed |= (row == np.ceil(exact - noise)) | (row == np.ceil(exact + noise))
        elif weight_type == "FLOOR_2D":
            is_computed |= (row == np.floor(exact - noise)) | (row == np.floor(exact + noise))
        elif weight_type == "EXACT_2D":
            is_computed |= abs(row - 1000 * exact) <= 0.5 + 1000 * noise
        is_computed[node] = True
        if not is_computed.all():
            return True
    return False
