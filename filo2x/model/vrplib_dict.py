"""Instances as the `vrplib` package reads them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from filo2x.model import values
from filo2x.model import vrplib_terms as terms
from filo2x.model.errors import InstanceError
from filo2x.model.metric import Rounding

_KEYS = {
    *("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"),
    *("NODE_COORD", "DISPLAY_DATA", "EDGE_WEIGHT", "DEMAND", "DEPOT"),
    *terms.NOTES,
    *terms.LIMITS,
}


def from_dict(data: Mapping[str, object], rounding: Rounding | None) -> dict[str, Any]:
    """The arguments for `model.instance.assemble`."""
    data = {key.upper(): value for key, value in data.items()}
    if (kind := str(data.get("TYPE", "CVRP")).upper()) not in terms.TYPES:
        raise InstanceError(terms.refusal(kind))
    for key, value in data.items():
        if key in terms.LIMITS and np.ndim(np.asarray(value)):
            raise InstanceError(terms.refusal(f"{key}_SECTION"))
        if key not in _KEYS:
            raise InstanceError(terms.refusal(key))
    usual = "EXPLICIT" if "EDGE_WEIGHT" in data else "EUC_2D"
    terms.check_weight_type(weight_type := str(data.get("EDGE_WEIGHT_TYPE", usual)).upper())
    # Beside coordinates, vrplib's own `edge_weight` is unrounded, so it is not used.
    source = "EDGE_WEIGHT" if weight_type == "EXPLICIT" else "NODE_COORD"
    for key in (source, "DEMAND"):
        if key not in data:
            raise InstanceError(f"the dictionary has no {key.lower()!r}")
    depots = values.array("depot", np.atleast_1d(np.asarray(data.get("DEPOT", 0))))
    if len(depots) != 1:
        raise InstanceError(f"several depots are not supported; there are {len(depots)}")
    demands = values.array("demand", data["DEMAND"])
    if data.get("DIMENSION", len(demands)) != len(demands):
        raise InstanceError(f"there are {len(demands)} demands for dimension {data['DIMENSION']}")
    places = data.get("NODE_COORD", data.get("DISPLAY_DATA"))
    content = terms.Content(
        name=str(data.get("NAME", "")),
        weight_type=weight_type,
        coords=None if places is None else values.array("node_coord", places),
        matrix=values.array("edge_weight", data[source]) if weight_type == "EXPLICIT" else None,
        demands=demands,
        depot=values.whole("depot", float(depots[0])),
        limits={
            name: terms.check_limit(key, data[key])
            for key, name in terms.LIMITS.items()
            if key in data
        },
    )
    return content.arguments({"rounding": rounding} if rounding else {})
