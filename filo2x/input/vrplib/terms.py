"""What VRPLIB's keywords mean, for both the file reader and `Instance.from_vrplib`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np

from filo2x.model.constraints.shipments import Shipment
from filo2x.model.data.metric import Metric, Plane, Rounding, Sphere
from filo2x.model.data.vehicle import Vehicle
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn
from filo2x.model.parsing import values
from filo2x.model.parsing.values import Floats, plain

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
# Open, asymmetric, length-limited, prize-collecting, multi-depot, mixed fleet, multi-trip, site-
# dependent, generalised, mixed; with backhauls, simultaneous pickups, windows and release times.
_TYPE = re.compile(r"(?:O|A|D|PC|MD|HF|H|C|MT|SD|G|M)*VRP(?:B|SPD|MPD)?(?:TW)?R?|PDPTW")
# The keywords that hold a number, and the argument of `Instance` or of `Vehicle` that each sets.
LIMITS = {
    "CAPACITY": "capacity",
    "DISTANCE": "max_route_length",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_route_duration",
    "VEHICLES_FIXED_COST": "vehicle_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "cost_per_distance",
    "VEHICLES_MAX_RELOADS": "max_reloads",
    "SERVICE_TIME": "service_time",
    "VEHICLES": "max_vehicles",
}
_OF_VEHICLES = ("max_distance", "cost_per_distance", "max_reloads")
# The sections with a row for each node: the argument that each sets, and its values in a row.
NODE_SECTIONS = {
    "TIME_WINDOW": ("time_windows", 2),
    "SERVICE_TIME": ("service_time", 1),
    "PRIZE": ("prizes", 1),
    "BACKHAUL": ("pickups", 1),
    "RELEASE_TIME": ("release_times", 1),
    "PICKUP_AND_DELIVERY": ("lkh", 6),  # several arguments; see `_from_lkh`
}
# Those with a row for each vehicle, and the argument of `Vehicle` that each sets.
VEHICLE_SECTIONS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "cost_per_distance",
    "VEHICLES_DEPOT": "start",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_route_duration",
    "VEHICLES_MAX_RELOADS": "max_reloads",
}
# Those whose rows list any number of nodes: one for each vehicle, or for each group.
LIST_SECTIONS = {
    "VEHICLES_RELOAD_DEPOT": "reload_depots",
    "VEHICLES_ALLOWED_CLIENTS": "clients",
    "MUTUALLY_EXCLUSIVE_GROUP": "alternatives",
}
_NOTE_WORDS = {
    *("NAME", "TITLE", "COMMENT", "COMMENTS", "NOTE", "NOTES", "DESCRIPTION", "REMARK", "DISPLAY"),
    *("AUTHOR", "AUTHORS", "SOURCE", "REFERENCE", "URL", "LICENSE", "LICENCE", "COPYRIGHT"),
    *("DATE", "CREATED", "VERSION", "SEED", "GENERATOR", "GENERATED", "COORD", "CRS"),
    *("BEST", "BKS", "OPTIMAL", "OPTIMUM", "OPT", "BOUND", "UNIT", "UNITS", "CITY", "REGION"),
}
_RULE_WORDS = {"SECTION", "VEHICLE", "VEHICLES", "MAX", "DUE", "RELEASE", "FIXED"}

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
    return f"{term[:40]} is not supported, and ignoring it could drop a constraint"


def weight_type_of(name: str, scale: object) -> str:
    """LKH-3's FLOOR_2D with a SCALE of 10 is the DIMACS rule. Beside EXACT_2D, a SCALE is only
    its precision.
    """
    if (name, scale) == ("FLOOR_2D", 10):
        return name
    if name not in DEFAULT_ROUNDING or name == "FLOOR_2D":
        known = ", ".join(DEFAULT_ROUNDING)
        raise InstanceError(f"EDGE_WEIGHT_TYPE {name[:40]!r} is not one of {known} with SCALE 10")
    if scale not in (None, 1) and name != "EXACT_2D":
        raise InstanceError(refusal("SCALE"))
    return name


def check_limit(keyword: str, value: object) -> float:
    if keyword in ("VEHICLES", "VEHICLES_MAX_RELOADS"):
        return values.whole(keyword, value, least=int(keyword == "VEHICLES"))
    return values.real(
        keyword, value, positive=keyword.endswith(("CAPACITY", "_DISTANCE", "DURATION"))
    )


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
    lists: dict[str, list[list[int]]]  # of positions, by the names in `LIST_SECTIONS`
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
        limits = dict(self.limits)
        if limits.get("max_route_length") == 0:
            if "lkh" not in self.by_node:
                raise InstanceError("DISTANCE must be above 0")
            del limits["max_route_length"]  # LKH-3's way to say none
        of_vehicles = {name: limits.pop(name) for name in _OF_VEHICLES if name in limits}
        options |= {"demands": self.demands, **limits, **self._by_node(), **overrides}
        if "TW" in self.kind and not {"time_windows", "lkh"} & self.by_node.keys():
            raise InstanceError(
                f"TYPE {self.kind} has time windows, but TIME_WINDOW_SECTION is missing"
            )
        if "SDVRP" in self.kind and "clients" not in self.lists:
            raise InstanceError(refusal(f"TYPE {self.kind}, for split deliveries,"))
        if "MT" in self.kind and "reload_depots" not in self.lists:
            raise InstanceError(f"TYPE {self.kind} needs a VEHICLES_RELOAD_DEPOT_SECTION")
        if "vehicles" in options:
            options.pop("capacity", None)
        elif "capacity" not in options and "capacity" not in self.by_vehicle:
            raise InstanceError("CAPACITY is missing")
        else:
            self._add_fleet(options, of_vehicles, overrides)
        return {
            "coords": coords,
            "latlon": latlon,
            "matrix": self.matrix,
            "depot": self.depots,
            "open_routes": "O" in self.kind,
            "ids": self.numbers or range(1, len(self.demands) + 1),
            "name": self.name,
            "metric": metric,
            **options,
        }

    def _by_node(self) -> dict[str, Any]:
        own: dict[str, Any] = dict(self.by_node)
        if "lkh" in own:
            own |= _from_lkh(own.pop("lkh"), self.kind, self.numbers)
        if "prizes" in own:  # a customer with none must be served
            own["prizes"] = np.where(own["prizes"] == 0, np.inf, own["prizes"])
        if re.search("(?<!M)VRPB", self.kind):
            if "pickups" not in own:
                raise InstanceError(f"TYPE {self.kind} needs a BACKHAUL_SECTION")
            own["backhauls"] = "strict"
        if groups := [group for group in self.lists.get("alternatives", ()) if len(group) > 1]:
            own["alternatives"] = groups
            if "prizes" in own and any(np.isfinite(own["prizes"][group]).all() for group in groups):
                raise InstanceError(refusal("a group in which all have prizes"))
        return own

    def _add_fleet(
        self, options: dict[str, Any], common: dict[str, Any], overrides: Overrides
    ) -> None:
        """Vehicles that are alike, and follow each other, are one type."""
        columns: dict[str, Sequence[Any]] = {
            name: list(map(plain, column)) for name, column in self.by_vehicle.items()
        }
        for name in ("reload_depots", "clients"):
            if name in self.lists:
                columns[name] = list(map(tuple, self.lists[name]))
        if len({len(column) for column in columns.values()}) > 1:
            raise InstanceError("the vehicles' sections must each have one row for each vehicle")
        count = len(next(iter(columns.values()))) if columns else None
        replaced = {"vehicle_cost": "fixed_cost", "max_route_length": "max_distance"}
        for name in overrides:
            columns.pop(replaced.get(name, name), None)
            common.pop(replaced.get(name, name), None)
        if "reload_depots" not in columns:
            columns.pop("max_reloads", None)
            common.pop("max_reloads", None)
        is_classic = (
            not np.any(options.get("service_time", 0)) and "max_route_length" not in options
        )
        if "max_distance" in common and is_classic:
            options["max_route_length"] = common.pop("max_distance")
        is_counted = count is not None or "max_vehicles" in self.limits
        if len(self.depots) > 1 and is_counted and "start" not in columns:
            warn("the file has no VEHICLES_DEPOT_SECTION, so all vehicles start at its first depot")
        elif count is None and not common:
            return
        common |= {"capacity": options.pop("capacity", None)}
        common |= {"fixed_cost": options.pop("vehicle_cost", 0)}
        common |= {"start": self.depots[0]} if is_counted else {}
        rows = ({name: column[at] for name, column in columns.items()} for at in range(count or 1))
        options["vehicles"], clients = [], []
        for row, alike in groupby(rows):
            clients.append(set(row.get("clients", ())))
            own = common | {name: value for name, value in row.items() if name != "clients"}
            own |= {} if own.get("reload_depots") else {"max_reloads": None}
            options["vehicles"].append(Vehicle(**own, count=count and len(list(alike))))
        if "clients" in columns:
            options["allowed_vehicles"] = [
                [at for at, allowed in enumerate(clients) if node in allowed]
                for node in range(len(self.demands))
            ]


def _from_lkh(rows: Floats, kind: str, numbers: Sequence[int] | None) -> dict[str, Any]:
    """Read LKH-3's rows: a demand, a window, a service time, a pickup and a delivery.

    In a PDPTW the last two are the other end of a shipment, and elsewhere they are amounts.
    """
    own: dict[str, Any] = {"service_time": rows[:, 3]} if rows[:, 3].any() else {}
    if rows[:, 1].any() or rows[:, 2].min() < 1e7:
        own["time_windows"] = rows[:, 1:3]
    if kind != "PDPTW":
        return own | {"pickups": rows[:, 4], "demands": rows[:, 5]}
    places = {number: at for at, number in enumerate(numbers or range(1, len(rows) + 1))}
    if unknown := set(rows[:, 5].tolist()) - {0, *places}:
        raise InstanceError(f"the delivery {min(unknown):.15g} is not one of the nodes")
    pickups = np.flatnonzero(rows[:, 5]).tolist()
    return own | {
        "shipments": [
            Shipment(pickup=at, delivery=places[rows[at, 5]], load=rows[at, 0]) for at in pickups
        ]
    }
