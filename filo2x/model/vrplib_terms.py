"""What VRPLIB's keywords mean, for both the file reader and `Instance.from_vrplib`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from filo2x.model import values
from filo2x.model.errors import InstanceError
from filo2x.model.metric import Metric, Plane, Rounding, Sphere
from filo2x.model.values import Floats

DEFAULT_ROUNDING: dict[str, Rounding] = {
    "EUC_2D": "nearest",
    "EXACT_2D": "exact",
    "CEIL_2D": "up",
    "ATT": "up",
    "GEO": "up",
    "EXPLICIT": "exact",
}
TOURS = ("TSP", "ATSP")  # one route, and no loads
TYPES = (*TOURS, "CVRP", "ACVRP", "DCVRP", "ADCVRP", "DVRP", "VRP")
# The keywords that hold a number, and the argument of `Instance` that each sets.
LIMITS = {
    "CAPACITY": "capacity",
    "DISTANCE": "max_route_length",
    "SERVICE_TIME": "service_time",
    "VEHICLES": "max_vehicles",
}
_NOTE_WORDS = {
    *("NAME", "TITLE", "COMMENT", "COMMENTS", "NOTE", "NOTES", "DESCRIPTION", "REMARK", "DISPLAY"),
    *("AUTHOR", "AUTHORS", "SOURCE", "REFERENCE", "URL", "LICENSE", "LICENCE", "COPYRIGHT"),
    *("DATE", "CREATED", "VERSION", "SEED", "GENERATOR", "GENERATED", "COORD", "CRS"),
    *("BEST", "BKS", "OPTIMAL", "OPTIMUM", "OPT", "BOUND", "UNIT", "UNITS", "CITY", "REGION"),
}
_RULE_WORDS = {"SECTION", "VEHICLE", "VEHICLES", "MAX", "DUE", "RELEASE", "FIXED"}
_UNSUPPORTED = {
    "time windows": ("TIME_WINDOW", "TW", "RELEASE_TIME"),
    "pickups": ("PICKUP", "BACKHAUL", "LINEHAUL", "VRPB", "PD"),
    "several depots": ("MDVRP", "VEHICLES_DEPOT", "DEPOTS"),
    "prizes": ("PRIZE",),
    "open routes": ("OVRP",),
    "mixed fleets": ("CAPACITY_SECTION", "HFVRP"),
    "service times by customer": ("SERVICE_TIME_SECTION",),
}


class Overrides(TypedDict, total=False):
    """The caller's values, which take the place of a file's."""

    capacity: float
    rounding: Rounding
    max_route_length: float
    service_time: float
    max_vehicles: int
    vehicle_cost: float


def is_note(keyword: str) -> bool:
    """Whether a keyword only describes the instance, and so can hold no constraint."""
    words = set(keyword.split("_"))
    return bool(words & _NOTE_WORDS) and not words & _RULE_WORDS


def refusal(term: str) -> str:
    """Why a keyword or a problem type is refused."""
    for feature, hints in _UNSUPPORTED.items():
        if any(term.endswith(hint) or (len(hint) > 2 and hint in term) for hint in hints):
            return f"{feature} ({term}) are not supported"
    return f"{term[:40]} is not supported, and ignoring it could drop a constraint"


def check_weight_type(weight_type: str) -> None:
    if weight_type not in DEFAULT_ROUNDING:
        known = ", ".join(DEFAULT_ROUNDING)
        raise InstanceError(f"EDGE_WEIGHT_TYPE {weight_type[:40]!r} is not one of {known}")


def check_limit(keyword: str, value: object) -> float:
    if keyword == "VEHICLES":
        return values.whole(keyword, value, least=1)
    return values.real(keyword, value, positive=keyword != "SERVICE_TIME")


@dataclass
class Content:
    """What a VRPLIB file says, by node."""

    name: str
    weight_type: str
    coords: Floats | None
    matrix: Floats | None
    demands: Floats
    depot: int
    limits: dict[str, float]  # by the argument of `Instance`
    is_tour: bool = False
    numbers: Sequence[int] | None = None  # the nodes' own, if not 1, 2, 3

    def arguments(self, overrides: Overrides) -> dict[str, Any]:
        """For `model.instance.assemble`."""
        coords, latlon = self.coords, None
        metric: Metric | None = None
        if coords is not None and self.weight_type == "ATT":
            metric = Plane(coords, divisor=10.0)
        if coords is not None and self.weight_type == "GEO":  # TSPLIB's DDD.MM, radius and pi
            with np.errstate(all="ignore"):
                latlon, coords = np.trunc(coords) + (coords - np.trunc(coords)) * 5 / 3, None
                metric = Sphere.from_radians(latlon * 3.141592 / 180, 6378.388, is_tsplib=True)
        tour = {"capacity": max(1.0, self.demands.sum()), "max_vehicles": 1} if self.is_tour else {}
        options = {
            "rounding": DEFAULT_ROUNDING[self.weight_type],
            **tour,
            **self.limits,
            **overrides,
        }
        if "capacity" not in options:
            raise InstanceError("CAPACITY is missing")
        return {
            "coords": coords,
            "latlon": latlon,
            "matrix": self.matrix,
            "demands": self.demands,
            "depot": self.depot,
            "ids": self.numbers or range(1, len(self.demands) + 1),
            "name": self.name,
            "metric": metric,
            **options,
        }
