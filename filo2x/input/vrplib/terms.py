"""This module gives VRPLIB's keywords their meaning, for files and `Instance.from_vrplib`."""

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
from filo2x.model.parsing.values import Floats, int_if_whole

DEFAULT_ROUNDING: dict[str, Rounding] = {  # how each EDGE_WEIGHT_TYPE rounds distances
    "EUC_2D": "nearest",
    "EXACT_2D": "exact",
    "CEIL_2D": "up",
    "ATT": "up",
    "GEO": "up",
    "EXPLICIT": "exact",
    "FLOOR_2D": "dimacs",
}
TSP_TYPES = ("TSP", "ATSP")  # the TYPEs that have one route and no loads
# The other supported TYPEs. The prefixes mean open, asymmetric, length-limited, prize-collecting,
# multi-depot, mixed fleet (HF or H), capacitated, multi-trip, site-dependent, generalised and
# mixed. The suffixes mean backhauls, simultaneous or mixed pickups, time windows and release times.
_TYPE = re.compile(r"(?:O|A|D|PC|MD|HF|H|C|MT|SD|G|M)*VRP(?:B|SPD|MPD)?(?:TW)?R?|PDPTW")
# The keywords that hold a number, and the argument of `Instance` or of `Vehicle` that each sets.
SCALAR_KEYWORDS = {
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
# The arguments in `SCALAR_KEYWORDS` that only `Vehicle` takes.
_VEHICLE_SCALARS = ("max_distance", "cost_per_distance", "max_reloads")
# The sections with a row for each node: the argument that each sets, and how many values a row has.
NODE_SECTIONS = {
    "TIME_WINDOW": ("time_windows", 2),
    "SERVICE_TIME": ("service_time", 1),
    "PRIZE": ("prizes", 1),
    "BACKHAUL": ("pickups", 1),
    "RELEASE_TIME": ("release_times", 1),
    "PICKUP_AND_DELIVERY": ("lkh", 6),  # several arguments; see `_from_lkh`
}
# The sections with a row for each vehicle, and the argument of `Vehicle` that each sets.
VEHICLE_SECTIONS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "cost_per_distance",
    "VEHICLES_DEPOT": "start",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_route_duration",
    "VEHICLES_MAX_RELOADS": "max_reloads",
}
# The sections whose rows list any number of nodes. They have a row for each vehicle or group.
LIST_SECTIONS = {
    "VEHICLES_RELOAD_DEPOT": "reload_depots",
    "VEHICLES_ALLOWED_CLIENTS": "clients",
    "MUTUALLY_EXCLUSIVE_GROUP": "alternatives",
}
SECTIONS = (  # all sections that are understood, without the suffix _SECTION
    *("NODE_COORD", "DISPLAY_DATA", "EDGE_WEIGHT", "DEMAND", "DEPOT"),
    *(NODE_SECTIONS | VEHICLE_SECTIONS | LIST_SECTIONS),
)
# All keywords with a single value that are understood.
KEYWORDS = {"TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "SCALE"}
KEYWORDS |= SCALAR_KEYWORDS.keys()
# An unknown keyword is ignored if it has one of these words, and none of the `_RULE_WORDS`.
_DESCRIPTIVE_WORDS = {
    *("NAME", "TITLE", "COMMENT", "COMMENTS", "NOTE", "NOTES", "DESCRIPTION", "REMARK", "DISPLAY"),
    *("AUTHOR", "AUTHORS", "SOURCE", "REFERENCE", "URL", "LICENSE", "LICENCE", "COPYRIGHT"),
    *("DATE", "CREATED", "VERSION", "SEED", "GENERATOR", "GENERATED", "COORD", "CRS"),
    *("BEST", "BKS", "OPTIMAL", "OPTIMUM", "OPT", "BOUND", "UNIT", "UNITS", "CITY", "REGION"),
}
_RULE_WORDS = {"SECTION", "VEHICLE", "VEHICLES", "MAX", "DUE", "RELEASE", "FIXED"}

# The caller's arguments for `Instance`, which take the place of a file's values.
Overrides: TypeAlias = Mapping[str, Any]


def is_known_type(problem_type: str) -> bool:
    """Return whether an upper-case TYPE, such as "CVRPTW", is supported."""
    return problem_type in TSP_TYPES or bool(_TYPE.fullmatch(problem_type))


def is_descriptive(keyword: str) -> bool:
    """Return whether a keyword, such as AUTHOR, only describes the instance and holds no rule."""
    words = set(keyword.split("_"))
    return bool(words & _DESCRIPTIVE_WORDS) and not words & _RULE_WORDS


def unsupported(term: str) -> str:
    """Return the error message for a keyword or a problem type that is not supported."""
    return f"{term[:40]} is not supported, and ignoring it could drop a constraint"


def check_weight_type(name: str, scale: object) -> None:
    """Raise if the EDGE_WEIGHT_TYPE `name` is unsupported, or does not go with the SCALE `scale`.

    FLOOR_2D needs a SCALE of 10, which is LKH-3's way to state DIMACS rounding. With EXACT_2D, a
    SCALE is only LKH-3's precision, and is ignored. All other types must have no SCALE, or 1.
    """
    if (name, scale) == ("FLOOR_2D", 10):
        return
    if name not in DEFAULT_ROUNDING or name == "FLOOR_2D":
        known = ", ".join(DEFAULT_ROUNDING)
        raise InstanceError(f"EDGE_WEIGHT_TYPE {name[:40]!r} is not one of {known} with SCALE 10")
    if scale not in (None, 1) and name != "EXACT_2D":
        raise InstanceError(unsupported("SCALE"))


def parse_scalar(keyword: str, value: object) -> float:
    """Return the value of one of the `SCALAR_KEYWORDS` as a number; raise if it is out of range.

    VEHICLES must be a whole number from 1, and VEHICLES_MAX_RELOADS one from 0. CAPACITY and the
    vehicles' limits on distance and duration must be above 0.
    """
    if keyword in ("VEHICLES", "VEHICLES_MAX_RELOADS"):
        return values.checked_int(keyword, value, 1 if keyword == "VEHICLES" else 0)
    is_limit = keyword.endswith(("CAPACITY", "_DISTANCE", "DURATION"))
    return values.checked_real(keyword, value, positive=is_limit)


@dataclass
class VrplibData:
    """A `VrplibData` holds the parsed values of a VRPLIB instance, with nodes in sorted order."""

    name: str  # the NAME
    weight_type: str  # the EDGE_WEIGHT_TYPE
    coords: Floats | None  # two coordinates for each node
    matrix: Floats | None  # the full matrix, if the weights are EXPLICIT
    demands: Floats  # one for each node
    depots: list[int]  # the depots' positions, from 0
    scalars: dict[str, float]  # the values of the `SCALAR_KEYWORDS`, by the argument that each sets
    problem_type: str  # the TYPE
    by_node: dict[str, Floats]  # the `NODE_SECTIONS`, by the argument that each sets
    by_vehicle: dict[str, Floats]  # the `VEHICLE_SECTIONS` by argument; depots are positions
    lists: dict[str, list[list[int]]]  # the `LIST_SECTIONS` as positions, by the names in it
    ids: Sequence[int] | None = None  # the nodes' numbers in the file; None means 1, 2, 3...

    def arguments(self, overrides: Overrides) -> dict[str, Any]:
        """Return the arguments for `model.instance.assemble`; `overrides` replace the file's.

        Raise if the TYPE needs a section that is missing, or if there is no capacity. A TSP needs
        none, and gets one vehicle. If `overrides` has "vehicles", the file's capacity and vehicle
        sections are ignored.
        """
        coords, latlon = self.coords, None
        metric: Metric | None = None
        if coords is not None and self.weight_type == "ATT":
            metric = Plane(coords, divisor=10.0)
        if coords is not None and self.weight_type == "GEO":  # DDD.MM; TSPLIB's radius and pi
            with np.errstate(all="ignore"):
                latlon, coords = np.trunc(coords) + (coords - np.trunc(coords)) * 5 / 3, None
                metric = Sphere.from_radians(latlon * 3.141592 / 180, 6378.388, is_tsplib=True)
        options: dict[str, Any] = {"rounding": DEFAULT_ROUNDING[self.weight_type]}
        if self.problem_type in TSP_TYPES:
            options |= {"capacity": max(1.0, self.demands.sum()), "max_vehicles": 1}
        scalars = dict(self.scalars)
        if scalars.get("max_route_length") == 0:
            if "lkh" not in self.by_node:
                raise InstanceError("DISTANCE must be above 0")
            del scalars["max_route_length"]  # in LKH-3's files, 0 means no limit
        vehicle_options = {name: scalars.pop(name) for name in _VEHICLE_SCALARS if name in scalars}
        options |= {"demands": self.demands, **scalars, **self._node_arguments(), **overrides}
        if "TW" in self.problem_type and not {"time_windows", "lkh"} & self.by_node.keys():
            cause = f"TYPE {self.problem_type} has time windows, but TIME_WINDOW_SECTION is missing"
            raise InstanceError(cause)
        if "SDVRP" in self.problem_type and "clients" not in self.lists:
            raise InstanceError(unsupported(f"TYPE {self.problem_type}, for split deliveries,"))
        if "MT" in self.problem_type and "reload_depots" not in self.lists:
            raise InstanceError(f"TYPE {self.problem_type} needs a VEHICLES_RELOAD_DEPOT_SECTION")
        if "vehicles" in options:
            options.pop("capacity", None)
        elif "capacity" not in options and "capacity" not in self.by_vehicle:
            raise InstanceError("CAPACITY is missing")
        else:
            self._add_fleet(options, vehicle_options, overrides)
        return {
            "coords": coords,
            "latlon": latlon,
            "matrix": self.matrix,
            "depot": self.depots,
            "open_routes": "O" in self.problem_type,
            "ids": self.ids or range(1, len(self.demands) + 1),
            "name": self.name,
            "metric": metric,
            **options,
        }

    def _node_arguments(self) -> dict[str, Any]:
        """Return the `Instance` arguments that come from the node sections and the groups.

        A group is a set of alternative nodes, of which one is served. A prize of 0 makes a node
        required. Raise if a backhaul TYPE has no pickups, or if all nodes of a group have prizes.
        """
        options: dict[str, Any] = dict(self.by_node)
        if "lkh" in options:
            options |= _from_lkh(options.pop("lkh"), self.problem_type, self.ids)
        if "prizes" in options:  # a customer whose prize is 0 must be served
            options["prizes"] = np.where(options["prizes"] == 0, np.inf, options["prizes"])
        if re.search("(?<!M)VRPB", self.problem_type):
            if "pickups" not in options:
                raise InstanceError(f"TYPE {self.problem_type} needs a BACKHAUL_SECTION")
            options["backhauls"] = "strict"
        if groups := [group for group in self.lists.get("alternatives", ()) if len(group) > 1]:
            options["alternatives"] = groups
            prizes = options.get("prizes")
            if prizes is not None and any(np.isfinite(prizes[group]).all() for group in groups):
                raise InstanceError(unsupported("a group whose nodes all have prizes"))
        return options

    def _add_fleet(
        self, options: dict[str, Any], common: dict[str, Any], overrides: Overrides
    ) -> None:
        """Put a list of vehicle types into `options["vehicles"]`, if the file needs one.

        It needs none if `capacity` and the other `Instance` arguments describe its fleet.
        Consecutive equal vehicles become one type. `common` holds `Vehicle` arguments for all
        vehicles, and is changed too. Values that `overrides` replace are dropped. "capacity" and
        "vehicle_cost" move from `options` into the types, and lists of allowed clients become
        "allowed_vehicles". If a counted fleet has several depots but is not assigned to them, all
        vehicles start at the first, with a warning.
        """
        columns: dict[str, Sequence[Any]] = {
            name: list(map(int_if_whole, column)) for name, column in self.by_vehicle.items()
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
        has_service = np.any(options.get("service_time", 0))
        if "max_distance" in common and not has_service and "max_route_length" not in options:
            # Without service times the two limits mean the same, and the CVRP engine has this one.
            options["max_route_length"] = common.pop("max_distance")
        has_count = count is not None or "max_vehicles" in self.scalars
        if len(self.depots) > 1 and has_count and "start" not in columns:
            warn("the file has no VEHICLES_DEPOT_SECTION, so all vehicles start at its first depot")
        elif count is None and not common:
            return
        common |= {"capacity": options.pop("capacity", None)}
        common |= {"fixed_cost": options.pop("vehicle_cost", 0)}
        common |= {"start": self.depots[0]} if has_count else {}
        rows = ({name: column[i] for name, column in columns.items()} for i in range(count or 1))
        options["vehicles"], clients = [], []
        for row, equal_rows in groupby(rows):
            clients.append(set(row.get("clients", ())))
            fields = common | {name: value for name, value in row.items() if name != "clients"}
            if not fields.get("reload_depots"):
                fields["max_reloads"] = None
            options["vehicles"].append(Vehicle(**fields, count=count and len(list(equal_rows))))
        if "clients" in columns:
            options["allowed_vehicles"] = [
                [index for index, allowed in enumerate(clients) if node in allowed]
                for node in range(len(self.demands))
            ]


def _from_lkh(rows: Floats, problem_type: str, ids: Sequence[int] | None) -> dict[str, Any]:
    """Return the `Instance` arguments in the rows of LKH-3's PICKUP_AND_DELIVERY_SECTION.

    A row holds a demand, a time window, a service time, a pickup and a delivery. In a PDPTW the
    last two are the node number of the shipment's other end, and otherwise they are amounts. `ids`
    are the nodes' numbers, or None for 1, 2, 3 and so on. Service times that are all 0 are left
    out, and so are time windows that all run from 0 to 1e7 or later. Raise for a delivery that is
    not a node.
    """
    options: dict[str, Any] = {"service_time": rows[:, 3]} if rows[:, 3].any() else {}
    if rows[:, 1].any() or rows[:, 2].min() < 1e7:
        options["time_windows"] = rows[:, 1:3]
    if problem_type != "PDPTW":
        return options | {"pickups": rows[:, 4], "demands": rows[:, 5]}
    positions = {id_: node for node, id_ in enumerate(ids or range(1, len(rows) + 1))}
    if unknown := set(rows[:, 5].tolist()) - {0, *positions}:
        raise InstanceError(f"the delivery {min(unknown):.15g} is not one of the nodes")
    pickups = np.flatnonzero(rows[:, 5]).tolist()
    options["shipments"] = [
        Shipment(pickup=node, delivery=positions[rows[node, 5]], load=rows[node, 0])
        for node in pickups
    ]
    return options
