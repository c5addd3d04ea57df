"""This module holds the rules on which vehicles may serve a stop: skills and allowed vehicles."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from filo2x.model.constraints.arguments import InstanceArgs, is_blank
from filo2x.model.constraints.base import Constraint, InfeasibilityBound, RuleViolation
from filo2x.model.data.model import Model
from filo2x.model.data.vehicle import skill_set
from filo2x.model.parsing.values import TOLERANCE, Ints, Mask, int_if_whole, object_array
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.singletons import SingletonRoutes
from filo2x.model.violations import UnservedReason, ViolationKind


class CompatibilityConstraint(Constraint):
    """A stop's vehicle must have all the stop's skills, and be among its allowed vehicles."""

    def read(self, args: InstanceArgs) -> dict[str, Any]:
        """Return the set of skills that each stop needs, and its set of allowed vehicle types.

        The keys are "skills" and "allowed". Each is left out if its argument is None, and is None
        if no node is restricted. An unknown vehicle raises `NodeError`.
        """
        columns: dict[str, Any] = {}
        if args["skills"] is not None:
            distinct: dict[frozenset[str], frozenset[str]] = {}  # Equal sets are stored once.
            needs = [distinct.setdefault(s, s) for s in map(skill_set, args.by_node("skills"))]
            columns["skills"] = object_array(needs) if any(distinct) else None
        if args["allowed_vehicles"] is not None:
            types: dict[object, list[int]] = {}
            for type_index, vehicle in enumerate(args.vehicles):
                types.setdefault(args.input_indexes[type_index], []).append(type_index)
                if vehicle.name:
                    types.setdefault(vehicle.name, []).append(type_index)
            entries = enumerate(args.by_node("allowed_vehicles"))
            allowed = [_allowed_types(args, node, entry, types) for node, entry in entries]
            is_used = any(entry is not None for entry in allowed)
            columns["allowed"] = object_array(allowed) if is_used else None
        return columns

    def violations(self, route: EvaluatedRoute) -> Iterator[RuleViolation]:
        """Yield a violation for each stop that needs a missing skill or forbids the vehicle."""
        model, needs, skills = route.model, route.model.stops.skills, route.vehicle_type.spec.skills
        if needs is None and model.stops.allowed is None:
            return
        for stop in route.stops:
            if needs is not None and (missing := sorted(needs[stop] - skills)):
                text = f"serves {model.label(stop)} without the skill {missing[0]!r}"
                remedy = f"that vehicle has the skill {', '.join(map(repr, missing))}"
                yield RuleViolation(ViolationKind.SKILLS, text, stop, remedy=remedy)
            if not _is_allowed(model, route.type_index, np.array([stop]))[0]:
                text = f"serves {model.label(stop)}, which does not allow its vehicle"
                yield RuleViolation(ViolationKind.VEHICLE_NOT_ALLOWED, text, stop)

    def infeasibility_proof(self, model: Model) -> str:
        """Return a message if the vehicles with a skill cannot carry its stops' demand, or "".

        Only the deliveries of the stops that every plan must serve count, and reloads add capacity.
        """
        if (needs := model.stops.skills) is None:
            return ""
        for skill in sorted(frozenset[str]().union(*set(needs))):
            skilled = [v for v in model.types if skill in v.spec.skills and v.count]
            needs_skill = model.must_serve & [skill in skills for skills in needs]
            totals = model.stops.delivery[needs_skill].sum(axis=0)
            for dim, (total, unit) in enumerate(zip(totals, model.sheet.load_units, strict=True)):
                carriers = [vehicle for vehicle in skilled if vehicle.capacity[dim]]
                capacity = sum(v.count * (1 + v.max_reloads) * v.capacity[dim] for v in carriers)
                if total > capacity * (1 + TOLERANCE):
                    carried = f"{int_if_whole(capacity)} {unit}".strip()
                    supply = f"the vehicles with the skill {skill!r} carry {carried} in all"
                    return f"{supply}, but their stops need {int_if_whole(total)}"
        return ""

    def infeasibility_bounds(self, singletons: SingletonRoutes) -> Iterator[InfeasibilityBound]:
        """Yield bounds that rule out the stops that need a missing skill or forbid the vehicle."""
        model, ends = singletons.model, (singletons.first_stop, singletons.last_stop)

        def skill_reason(stop: int, _: float) -> str:
            """Return the message that no vehicle has the skills that a stop needs."""
            return f"no vehicle has {needed_skills(model, stop)}, which {model.label(stop)} needs"

        def allowed_reason(stop: int, _: float) -> str:
            """Return the message that none of a stop's allowed vehicles can serve it."""
            return f"{model.label(stop)} allows no vehicle that could serve it"

        if (needs := model.stops.skills) is not None:
            skills, pairs = singletons.vehicle_type.spec.skills, zip(*needs[[*ends]], strict=True)
            lacks_skill = [not (first <= skills and last <= skills) for first, last in pairs]
            bounds = np.array(lacks_skill, dtype=np.float64)
            yield InfeasibilityBound(bounds, 0.0, UnservedReason.SKILLS, skill_reason)
        if model.stops.allowed is not None:
            allowed = np.all([_is_allowed(model, singletons.type_index, end) for end in ends], 0)
            bounds, reason = np.where(allowed, 0.0, 1.0), UnservedReason.VEHICLE_NOT_ALLOWED
            yield InfeasibilityBound(bounds, 0.0, reason, allowed_reason)


def needed_skills(model: Model, stop: int) -> str:
    """Return a phrase like "the skill 'cold'" for what a stop or its shipment needs, or ""."""
    needs = model.stops.skills
    names = [] if needs is None else sorted(needs[stop] | needs[model.partner[stop]])
    noun = "the skills" if len(names) > 1 else "the skill"
    return f"{noun} {', '.join(map(repr, names))}" if names else ""


def is_compatible(model: Model, type_index: int, stop: int) -> bool:
    """Return whether a stop allows a vehicle type, and that type has the skills that it needs."""
    needs, allowed = model.stops.skills, model.stops.allowed
    if needs is not None and not needs[stop] <= model.types[type_index].spec.skills:
        return False
    return allowed is None or allowed[stop] is None or type_index in allowed[stop]


def _is_allowed(model: Model, type_index: int, stops: Ints) -> Mask:
    """Return for each stop whether its `allowed_vehicles` admit the vehicle type `type_index`."""
    if (allowed := model.stops.allowed) is None:
        return np.ones(len(stops), dtype=bool)
    return np.array([types is None or type_index in types for types in allowed[stops]], dtype=bool)


def _allowed_types(
    args: InstanceArgs, node: int, entry: Any, types: dict[object, list[int]]
) -> frozenset[int] | None:
    """Return the vehicle types that a node's entry in `allowed_vehicles` names, or None for all.

    `types` lists the vehicle types for each name, and for each index in the user's `vehicles`.
    Raise `NodeError` if the entry names an unknown vehicle. A depot, and an entry of None or NaN,
    give None.
    """
    if is_blank(entry) or node in args.depots:
        return None
    names = entry if isinstance(entry, Collection) and not isinstance(entry, str) else [entry]
    for name in names:
        if not isinstance(name, str | int | np.integer) or name not in types:
            cause = f"allows the vehicle {name!r}, but none has that name or position"
            raise args.node_error(node, "allowed_vehicles", f"{args.label(node)} {cause}")
    return frozenset(type_index for name in names for type_index in types[name])
