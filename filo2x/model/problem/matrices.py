"""This module lists and replaces the matrices of a `Problem` or a `Profile`, given its fields."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from filo2x.model.data.traffic import checked_periods

_FIELDS = "matrix", "durations", "costs", "road_classes"


def matrices_of(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Return the matrices among some fields, by name.

    The durations of the period that has the index 2 in `traffic` have the name "traffic[2]".
    """
    matrices = {name: fields.get(name) for name in _FIELDS}
    for index, period in enumerate(checked_periods(fields["traffic"] or ())):
        matrices[f"traffic[{index}]"] = period.durations
    return {name: matrix for name, matrix in matrices.items() if matrix is not None}


def fields_with(matrices: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the `fields` that hold matrices, with `matrices` in place of all of them."""
    changes = dict(matrices)
    periods = [
        replace(period, durations=changes.pop(f"traffic[{index}]", None))
        for index, period in enumerate(checked_periods(fields["traffic"] or ()))
    ]
    return changes | ({"traffic": periods} if periods else {})
