"""This module names the rules that a model has beyond those of the CVRP.

The CVRP has one depot and one vehicle type, with one capacity and perhaps a limit on the length
of a route. The set of further rules picks the engine, and decides which shortcuts are valid.

It is safe to forget a rule here. A field of the model that is in use, and that no table below
lists, counts as `Rule.UNLISTED`. Every shortcut lists the rules that it allows, and none allows
that one.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from enum import Enum
from typing import Any

import numpy as np

from filo2x.model.data.metric import Matrix
from filo2x.model.data.model import Model


class Rule(Enum):
    """A rule that the CVRP lacks. The value is its name in messages."""

    SEVERAL_DEPOTS = "several depots"
    MIXED_FLEET = "mixed fleets"
    DISTANCE_COSTS = "costs per distance"
    OPEN_ROUTES = "open routes"
    SKILLS = "skills"
    ALLOWED_VEHICLES = "allowed vehicles"
    SHIPMENTS = "shipments"
    RIDE_LIMITS = "limits on rides"
    SEVERAL_LOADS = "several capacities"
    PICKUPS = "pickups"
    RELOADS = "reloads"
    SHARED_LOCATIONS = "shared locations"
    PRECEDENCES = "precedences"
    TOGETHER = "stops that go together"
    APART = "goods that are kept apart"
    SPLIT_ORDERS = "split orders"
    END_EMPTY = "unloading before the end"
    FIRST_OR_LAST = "first or last stops"
    BACKHAULS = "backhauls"
    SERVICE_BY_STOP = "service times by stop"
    SETUP_TIMES = "setup times"
    SERVICE_COSTS = "costs of service"
    DISTANCE_LIMITS = "limits on distance"
    DRIVING_LIMITS = "limits on driving time"
    STOP_LIMITS = "limits on stops"
    TIME_WINDOWS = "time windows"
    SOFT_WINDOWS = "soft windows"
    RELEASE_TIMES = "release times"
    BREAKS = "breaks"
    DRIVERS_HOURS = "drivers' hours"
    TRAFFIC = "traffic"
    TIME_TERMS = "limits or costs on time"
    OPTIONAL_STOPS = "optional stops"
    PRIORITIES = "priorities"
    ALTERNATIVES = "alternatives"
    STABILITY = "stability"
    BALANCE = "balance"
    UNLISTED = "further rules"


def _by_field(table: Mapping[Rule | None, str]) -> dict[str, Rule | None]:
    """Turn a table of rules with their fields, separated by spaces, into each field's rule."""
    return {name: rule for rule, names in table.items() for name in names.split()}


# Each table gives the rule that is in force when a field differs from its default. The fields
# under None belong to the CVRP, or `_derived_rules` judges them together with other fields.
_MODEL_FIELDS = _by_field(
    {None: "stops types depots ids max_vehicles allow_unserved minimize backhauls sheet buffer"}
)
_STOP_FIELDS = _by_field(
    {
        None: "delivery service status promise chain precedence_rank earlier_ranks",
        Rule.PICKUPS: "pickup",
        Rule.SHIPMENTS: "shipment shipment_load is_pickup",
        Rule.RIDE_LIMITS: "max_ride",
        Rule.SETUP_TIMES: "setup place",
        Rule.TIME_WINDOWS: "tw_bounds windows",
        Rule.SOFT_WINDOWS: "late_cost max_lateness",
        Rule.RELEASE_TIMES: "release",
        Rule.SKILLS: "skills",
        Rule.ALLOWED_VEHICLES: "allowed",
        Rule.OPTIONAL_STOPS: "prize",
        Rule.PRIORITIES: "priority",
        Rule.ALTERNATIVES: "group",
        Rule.FIRST_OR_LAST: "is_first is_last",
        Rule.TOGETHER: "together call",
        Rule.APART: "apart",
        Rule.SPLIT_ORDERS: "quantity min_part order part",
        Rule.STABILITY: "usual_vehicle change_cost",
        Rule.BALANCE: "workload",
    }
)
_VEHICLE_FIELDS = _by_field(
    {
        None: "capacity name count fixed_cost start end open_start shift max_route_length skills "
        "reload_depots max_reloads end_empty profile overtime_after status",
        Rule.DISTANCE_COSTS: "cost_per_distance",
        Rule.SERVICE_COSTS: "cost_per_service_time",
        Rule.DISTANCE_LIMITS: "max_distance",
        Rule.DRIVING_LIMITS: "max_driving_time",
        Rule.STOP_LIMITS: "max_stops",
        Rule.BREAKS: "breaks",
        Rule.DRIVERS_HOURS: "drivers_hours",
        Rule.TIME_TERMS: "max_route_duration cost_per_driving_time cost_per_duration "
        "cost_per_overtime",
    }
)
_TRAVEL_FIELDS = _by_field(
    {
        None: "metric rounding durations speed speed_factor",
        Rule.DISTANCE_COSTS: "cost_matrix",
        Rule.TRAFFIC: "traffic",
    }
)


def rules_in_force(model: Model) -> frozenset[Rule]:
    """Return the rules that the model has beyond the CVRP's. The set is empty for a CVRP."""
    return frozenset(
        (
            *_rules_of_fields([model], _MODEL_FIELDS),
            *_rules_of_fields([model.stops], _STOP_FIELDS),
            *_rules_of_fields([vehicle.spec for vehicle in model.types], _VEHICLE_FIELDS),
            *_rules_of_fields(model.travels, _TRAVEL_FIELDS),
            *(rule for rule, applies in _derived_rules(model).items() if applies),
        )
    )


def _rules_of_fields(records: Sequence[Any], table: Mapping[str, Rule | None]) -> Iterator[Rule]:
    """Yield the rule of each dataclass field that differs from its default in some record.

    `table` gives the rule for each field's name. A field whose rule is None is skipped, and one
    that the table lacks yields `Rule.UNLISTED`.
    """
    for field in fields(records[0]):
        rule = table.get(field.name, Rule.UNLISTED)
        values = (getattr(record, field.name) for record in records)
        if rule and any(isinstance(v, np.ndarray) or v != field.default for v in values):
            yield rule


def _derived_rules(model: Model) -> dict[Rule, object]:
    """Return whether each of the rules that depend on several fields is in force.

    The values are to be tested for truth, and need not be bools.
    """
    stops, metric = model.stops, model.travel.metric
    return {
        Rule.SEVERAL_DEPOTS: len(model.depots) > 1,
        Rule.MIXED_FLEET: len(model.types) > 1 and len(model.depots) == 1,
        Rule.OPEN_ROUTES: any(None in (vehicle.start, vehicle.end) for vehicle in model.types),
        Rule.SEVERAL_LOADS: stops.delivery.shape[1] > 1,
        Rule.RELOADS: model.reload_depots,
        Rule.END_EMPTY: stops.pickup is not None and any(v.unload_depots for v in model.types),
        Rule.PRECEDENCES: stops.precedence_rank is not None and stops.precedence_rank.max() >= 0,
        Rule.SHARED_LOCATIONS: isinstance(metric, Matrix) and metric.rows is not None,
        Rule.BACKHAULS: model.backhauls != "mixed" and stops.pickup is not None,
        Rule.SERVICE_BY_STOP: model.types[0].spec.max_route_length and _service_varies(model),
        Rule.TIME_TERMS: model.is_timed and stops.tw_bounds is None,
        Rule.OPTIONAL_STOPS: model.allow_unserved,
    }


def _service_varies(model: Model) -> bool:
    """Return whether the first vehicle type's service times are too complex for a plain CVRP.

    They are if they differ between customers, if a depot has one, or if any is above 0 while a
    speed or durations give time a unit other than that of distance.
    """
    vehicle = model.types[0]
    service = model.stops.service[:, vehicle.service_column]
    differs = model.num_customers > 0 and np.ptp(service[model.is_customer]) > 0
    has_other_unit = vehicle.travel.has_time_unit and service.any()
    return bool(differs or service[~model.is_customer].any() or has_other_unit)
