"""filo2x plans vehicle routes.

The names below and `filo2x.plot` are the public interface; all other modules are private.
"""

import importlib
from typing import TYPE_CHECKING

from filo2x.version import __version__ as __version__

if TYPE_CHECKING:
    from filo2x import plot as plot
    from filo2x.api.assessing import assess
    from filo2x.api.batch import solve_many
    from filo2x.api.checking import check
    from filo2x.api.job import Job, start
    from filo2x.api.live_plan import LivePlan, SlotOffer
    from filo2x.api.options import SolveOptions
    from filo2x.api.reading import read
    from filo2x.api.solution_files import read_solution
    from filo2x.api.solving import solve
    from filo2x.model.constraints.shipments import Shipment
    from filo2x.model.context import Cancelled
    from filo2x.model.data.drivers_hours import DriversHours
    from filo2x.model.data.traffic import Period
    from filo2x.model.data.vehicle import Break, Profile, Vehicle
    from filo2x.model.errors import (
        InfeasibleError,
        InstanceError,
        OpenQuestionsError,
        RoutingError,
        SolutionError,
    )
    from filo2x.model.instance import Instance
    from filo2x.model.params import Params
    from filo2x.model.problem.problem import Problem
    from filo2x.model.problem.stops import XY, Depot, LatLon, MatrixIndex, Stop, TimeWindow
    from filo2x.model.violations import UnservedReason, Violation, ViolationKind
    from filo2x.plan.errors import NoPlanFound
    from filo2x.plan.parameters import RunParameters
    from filo2x.plan.plan import Plan
    from filo2x.plan.promises import Promise
    from filo2x.plan.result import HistoryPoint, Interrupted, Progress, Result, Stats
    from filo2x.plan.steps import BreakTaken, Reload, Route, Unserved, Visit
    from filo2x.plan.vehicle_state import VehicleState
else:
    # Each name is imported on first use, so that the command starts quickly.
    _HOMES = {
        "api.assessing": ["assess"],
        "api.batch": ["solve_many"],
        "api.checking": ["check"],
        "api.job": ["Job", "start"],
        "api.live_plan": ["LivePlan", "SlotOffer"],
        "api.options": ["SolveOptions"],
        "api.reading": ["read"],
        "api.solution_files": ["read_solution"],
        "api.solving": ["solve"],
        "model.constraints.shipments": ["Shipment"],
        "model.context": ["Cancelled"],
        "model.data.drivers_hours": ["DriversHours"],
        "model.data.traffic": ["Period"],
        "model.data.vehicle": ["Break", "Profile", "Vehicle"],
        "model.errors": [
            "InfeasibleError",
            "InstanceError",
            "OpenQuestionsError",
            "RoutingError",
            "SolutionError",
        ],
        "model.instance": ["Instance"],
        "model.params": ["Params"],
        "model.problem.problem": ["Problem"],
        "model.problem.stops": ["XY", "Depot", "LatLon", "MatrixIndex", "Stop", "TimeWindow"],
        "model.violations": ["UnservedReason", "Violation", "ViolationKind"],
        "plan.errors": ["NoPlanFound"],
        "plan.parameters": ["RunParameters"],
        "plan.plan": ["Plan"],
        "plan.promises": ["Promise"],
        "plan.result": ["HistoryPoint", "Interrupted", "Progress", "Result", "Stats"],
        "plan.steps": ["BreakTaken", "Reload", "Route", "Unserved", "Visit"],
        "plan.vehicle_state": ["VehicleState"],
    }

    def __getattr__(name: str) -> object:
        if name == "plot":
            return importlib.import_module("filo2x.plot")
        for home in (home for home, names in _HOMES.items() if name in names):
            globals()[name] = value = getattr(importlib.import_module(f"filo2x.{home}"), name)
            return value
        raise AttributeError(f"module 'filo2x' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "XY",
    "Break",
    "BreakTaken",
    "Cancelled",
    "Depot",
    "DriversHours",
    "HistoryPoint",
    "InfeasibleError",
    "Instance",
    "InstanceError",
    "Interrupted",
    "Job",
    "LatLon",
    "LivePlan",
    "MatrixIndex",
    "NoPlanFound",
    "OpenQuestionsError",
    "Params",
    "Period",
    "Plan",
    "Problem",
    "Profile",
    "Progress",
    "Promise",
    "Reload",
    "Result",
    "Route",
    "RoutingError",
    "RunParameters",
    "Shipment",
    "SlotOffer",
    "SolutionError",
    "SolveOptions",
    "Stats",
    "Stop",
    "TimeWindow",
    "Unserved",
    "UnservedReason",
    "Vehicle",
    "VehicleState",
    "Violation",
    "ViolationKind",
    "Visit",
    "assess",
    "check",
    "read",
    "read_solution",
    "solve",
    "solve_many",
    "start",
]
