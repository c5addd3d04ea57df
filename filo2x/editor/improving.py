"""This module runs `solve` from an edited plan, and keeps its pinned stops and frozen routes.

`solve` can tie a stop only to a vehicle type, and several routes may have one type. So each route
that is frozen or has a pin gets a type of its own for the search.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import count

import numpy as np

from filo2x.api.job import start
from filo2x.api.options import SolveOptions
from filo2x.editor.commands import Draft, is_frozen
from filo2x.model.data.model import Model
from filo2x.model.data.stops import Stops, blank_column
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of, vehicle_names, with_model
from filo2x.model.parts import split_like, whole_orders, with_split_model
from filo2x.plan.comparison import PlanComparison
from filo2x.plan.plan import AnyPlan, plan_in
from filo2x.plan.promises import with_promises
from filo2x.plan.result import Progress


class Improvement:
    """An `Improvement` is a search from a draft's plan, which runs in the background."""

    def __init__(self, draft: Draft, options: SolveOptions) -> None:
        """Start the search with these options of `solve`; raise `InstanceError` for a wrong one."""
        self.draft = draft
        self.progress: Progress | None = None  # the latest report of the search
        plan = draft.plan
        frozen = [route.number for route in plan.evaluated_routes if is_frozen(plan, route)]
        pinned = {plan.numbers[plan.route_of[stop]] for stop in draft.pins}
        self._initial, self._plan_types = _with_own_types(plan, pinned.union(frozen), draft.pins)
        names = vehicle_names(self._initial.instance)
        type_of = dict(zip(self._initial.numbers, self._initial.vehicle_types, strict=True))
        own: SolveOptions = {"initial": self._initial, "now": plan.facts.now}
        own |= {"frozen": [names[type_of[number]] for number in frozen], "on_progress": self._note}
        self.job = start(self._initial.instance, **(options | own))

    def _note(self, progress: Progress) -> None:
        """Keep a report of the search for the page to read."""
        self.progress = progress

    def result(self) -> AnyPlan:
        """Wait for the search, and return its plan with the draft's vehicles and route numbers.

        Raise the error that ended the search, if any.
        """
        found, before = self.job.result().plan, self.draft.plan
        pairs = PlanComparison(self._initial, found).route_pairs
        kept = {new: old.number for old, new in pairs if old is not None and new is not None}
        unused = (number for number in count(1) if number not in kept.values())
        routes = [
            route.with_vehicle(self._plan_types[route.type_index], kept.get(route) or next(unused))
            for route in found.evaluated_routes
        ]
        waiting = [(self._plan_types[index], past) for index, past in found.facts.waiting]
        instance = _with_parts_and_promises(whole_orders(before.instance), found)
        plan = plan_in(instance, routes, replace(found.facts, waiting=waiting))
        for stop in self.draft.pins:
            number = plan.numbers[plan.route_of[stop]] if plan.is_served[stop] else None
            if number != before.numbers[before.route_of[stop]]:
                stop_id = plan.instance.ids[stop]
                cause = f"the search found no plan that keeps all rules and the pin of {stop_id!r}"
                raise InstanceError(f"{cause}; unpin that stop, or move it first")
        return plan


def is_better(plan: AnyPlan, other: AnyPlan) -> bool:
    """Return whether a plan breaks fewer rules than another, or as many with a lower objective."""
    return (len(plan.violations), plan.objective) < (len(other.violations), other.objective)


def _with_own_types(
    plan: AnyPlan, numbers: Collection[int], pins: Collection[int]
) -> tuple[AnyPlan, list[int]]:
    """Return the plan in an instance where the routes with these `numbers` share no vehicle type.

    In that instance, each of the `pins` allows only its own route's type. Also return, for each of
    its types, the one of the plan's own that it stands for.
    """
    whole = whole_orders(plan.instance)
    model, vehicles = model_of(whole), list(whole.vehicles)
    types, plan_types = list(model.types), list(range(len(model.types)))
    type_of = dict(zip(plan.numbers, plan.vehicle_types, strict=True))
    for number in sorted(numbers):
        shared = types[index := type_of[number]]
        if model.types[index].count > 1:
            name = f"the vehicle of route {number}"
            types[index] = replace(shared, count=max(0, shared.count - 1))
            type_of[number] = len(types)
            types.append(replace(shared, count=1, spec=replace(shared.spec, name=name, count=1)))
            vehicles.append(replace(vehicles[index], name=name, count=1))
            plan_types.append(index)
    pinned_types = {stop: type_of[plan.numbers[plan.route_of[stop]]] for stop in pins}
    stops = _pinned_stops(model, plan_types, pinned_types)
    instance = with_model(whole, replace(model, types=tuple(types), stops=stops))
    vars(instance)["vehicles"] = tuple(vehicles)  # The copy names its vehicle types by these.
    model = model_of(instance := _with_parts_and_promises(instance, plan))
    routes = [
        route.with_itinerary(route.itinerary, model).with_vehicle(type_of[route.number])
        for route in plan.evaluated_routes
    ]
    return plan_in(instance, routes, plan.facts), plan_types


def _with_parts_and_promises(whole: Instance, plan: AnyPlan) -> Instance:
    """Return an instance of whole orders with the parts and the promises that a plan has."""
    split = with_split_model(whole, split_like(model_of(whole), plan.model))
    return with_promises(split, plan.model.stops.promise)


def _pinned_stops(model: Model, plan_types: list[int], pinned_types: dict[int, int]) -> Stops:
    """Return a model's stops, where each pinned one must be served by its type in `pinned_types`.

    Its alternatives allow no type. Any other stop allows the types that stand, by `plan_types`, for
    one that it allowed.
    """
    stops, pins = model.stops, list(pinned_types)
    if not pins and stops.allowed is None:
        return stops
    allowed = blank_column("allowed", stops.delivery)
    for stop, types in enumerate(() if stops.allowed is None else stops.allowed):
        if types is not None:
            allowed[stop] = frozenset(new for new, old in enumerate(plan_types) if old in types)
    groups = set(model.group_of[pins].tolist()) - {-1}
    for stop in np.flatnonzero(np.isin(model.group_of, list(groups))).tolist():
        if stop not in pinned_types and model.partner[stop] not in pinned_types:
            allowed[stop] = frozenset()
    for stop, type_index in pinned_types.items():
        allowed[stop] = frozenset([type_index])
    stops, ends = replace(stops, allowed=allowed), [*pins, *model.partner[pins]]
    if pins and stops.prize is not None:
        prize = stops.prize.copy()
        prize[ends] = math.inf
        stops = replace(stops, prize=prize)
    if pins and model.allow_unserved:  # No set of other stops may outweigh a pinned one.
        blank = blank_column("priority", stops.delivery)
        priority = blank if stops.priority is None else stops.priority.copy()
        priority[ends] += 1 + priority.sum()
        stops = replace(stops, priority=priority)
    return stops
