"""What VRPLIB's keywords mean, for both the file reader and `Instance.from_vrplib`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np

from filo2x.model import values
from filo2x.model.errors import InstanceError
from filo2x.model.metric import Metric, Plane, Rounding, Sphere
from filo2x.model.values import Floats, plain
from filo2x.model.vehicle import Vehicle

DEFAULT_ROUNDING: dict[str, Rounding] = {
    "EUC_2D": "nearest",
    "EXACT_2D": "exact",
    "CEIL_2D": "up",
    "ATT": "up",
    "GEO": "up",
    "EXPLICIT": "exact",
    "FLOOR_2D": "dimacs",
}
TOURS = ("TSP", "ATSP")  # one route, and no loads
# Open, asymmetric, length-limited, prize-collecting, multi-depot, mixed fleet; with time windows.
_TYPE = re.compile(r"(?:O|A|D|PC|MD|HF|H|C)*VRP(?:TW)?")
# The keywords that hold a number, and the argument of `Instance` that each sets.
LIMITS = {
    "CAPACITY": "capacity",
    "DISTANCE": "max_route_length",
    "VEHICLES_MAX_DISTANCE": "max_route_length",
    "VEHICLES_MAX_DURATION": "max_route_duration",
    "SERVICE_TIME": "service_time",
    "VEHICLES": "max_vehicles",
}
# The sections with a row for each node: the argument that each sets, and its values in a row.
NODE_SECTIONS = {
    "TIME_WINDOW": ("time_windows", 2),
    "SERVICE_TIME": ("service_time", 1),
    "PRIZE": ("prizes", 1),
}
# Those with a row for each vehicle, and the argument of `Vehicle` that each sets.
VEHICLE_SECTIONS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "cost_per_distance",
    "VEHICLES_DEPOT": "start",
    "VEHICLES_MAX_DISTANCE": "max_route_length",
    "VEHICLES_MAX_DURATION": "max_route_duration",
}
_NOTE_WORDS = {
    *("NAME", "TITLE", "COMMENT", "COMMENTS", "NOTE", "NOTES", "DESCRIPTION", "REMARK", "DISPLAY"),
    *("AUTHOR", "AUTHORS", "SOURCE", "REFERENCE", "URL", "LICENSE", "LICENCE", "COPYRIGHT"),
    *("DATE", "CREATED", "VERSION", "SEED", "GENERATOR", "GENERATED", "COORD", "CRS"),
    *("BEST", "BKS", "OPTIMAL", "OPTIMUM", "OPT", "BOUND", "UNIT", "UNITS", "CITY", "REGION"),
}
_RULE_WORDS = {"SECTION", "VEHICLE", "VEHICLES", "MAX", "DUE", "RELEASE", "FIXED"}
_UNSUPPORTED = {
    "release times": ("RELEASE_TIME",),
    "pickups": ("PICKUP", "BACKHAUL", "LINEHAUL", "VRPB", "PD"),
    "several trips": ("RELOAD", "MTVRP"),
    "breaks": ("BREAK",),
}

# The caller's arguments for `Instance`, which take the place of a file's values.
Overrides: TypeAlias = Mapping[str, Any]


def is_known_type(kind: str) -> bool:
    return kind in TOURS or bool(_TYPE.fullmatch(kind))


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


def weight_type_of(name: str, scale: object) -> str:
    """LKH-3's FLOOR_2D with a SCALE of 10 is the DIMACS rule."""
    if (name, scale) == ("FLOOR_2D", 10):
        return name
    if name not in DEFAULT_ROUNDING or name == "FLOOR_2D":
        known = ", ".join(DEFAULT_ROUNDING)
        raise InstanceError(f"EDGE_WEIGHT_TYPE {name[:40]!r} is not one of {known} with SCALE 10")
    if scale not in (None, 1):
        raise InstanceError(refusal("SCALE"))
    return name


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
    depots: list[int]
    limits: dict[str, float]  # by the argument of `Instance`
    kind: str  # the TYPE
    by_node: dict[str, Floats]  # by the argument of `Instance`
    by_vehicle: dict[str, Floats]  # by the argument of `Vehicle`; depots by position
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
        tour = (
            {"capacity": max(1.0, self.demands.sum()), "max_vehicles": 1}
            if self.kind in TOURS
            else {}
        )
        options: dict[str, Any] = {"rounding": DEFAULT_ROUNDING[self.weight_type], **tour}
        options |= {**self.limits, **self.by_node, **overrides}
        if "TW" in self.kind and "time_windows" not in options:
            raise InstanceError(
                f"TYPE {self.kind} has time windows, but TIME_WINDOW_SECTION is missing"
            )
        if "vehicles" in options:
            options.pop("capacity", None)
        elif "capacity" not in options and "capacity" not in self.by_vehicle:
            raise InstanceError("CAPACITY is missing")
        elif self.by_vehicle:
            options["vehicles"] = self._vehicles(options, overrides)
        return {
            "coords": coords,
            "latlon": latlon,
            "matrix": self.matrix,
            "demands": self.demands,
            "depot": self.depots,
            "open_routes": "O" in self.kind,
            "ids": self.numbers or range(1, len(self.demands) + 1),
            "name": self.name,
            "metric": metric,
            **options,
        }

    def _vehicles(self, options: dict[str, Any], overrides: Overrides) -> list[Vehicle]:
        """Vehicles that are alike, and follow each other, are one kind."""
        common = {"capacity": options.pop("capacity", None), "start": self.depots[0]}
        common["fixed_cost"] = options.pop("vehicle_cost", 0)
        replaced = {"fixed_cost" if name == "vehicle_cost" else name for name in overrides}
        columns = {name: column for name, column in self.by_vehicle.items() if name not in replaced}
        count = len(next(iter(self.by_vehicle.values())))
        rows = (
            {name: plain(column[at]) for name, column in columns.items()} for at in range(count)
        )
        return [Vehicle(**common | row, count=len(list(alike))) for row, alike in groupby(rows)]
