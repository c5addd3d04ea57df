"""This module defines `Plan`, the one form that a plan has outside the engine."""

import os
from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import Generic, cast

from filo2x.model.instance import Instance, model_of, vehicle_names
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.check import CheckedRoutes, ReplanFacts, Routes
from filo2x.plan.reasons import unserved_reasons
from filo2x.plan.remedies import reasons_with_remedies
from filo2x.plan.steps import Route, Time, Unserved, Violation, typed_route


class Plan(CheckedRoutes, Generic[Time]):
    """A `Plan` holds routes that have been evaluated against the whole of their problem.

    Get one from `Result.plan`, after `solve` or `assess`, or from `Plan.from_json`. A plan never
    changes. Its typed routes are built when you first read them.

    The type says what its times are. A plain `Plan`, which is a `Plan[datetime]`, belongs to a
    `Problem`. A `Plan[float]` belongs to an `Instance`, and has numbers in that instance's unit of
    time: minutes since midnight, if it has times of day.
    """

    def __init__(
        self,
        instance: Instance,
        itineraries: Routes,
        vehicle_types: Sequence[int] | None = None,
        *,
        timed_routes: Sequence[EvaluatedRoute] | None = None,
        facts: ReplanFacts | None = None,
    ) -> None:
        super().__init__(model_of(instance), itineraries, vehicle_types, timed_routes, facts)
        self.instance = instance

    @cached_property
    def routes(self) -> tuple[Route[Time], ...]:
        """Return the routes, each with its vehicle, its steps and its totals."""
        names = vehicle_names(self.instance)
        routes = (typed_route(self.instance, route, names) for route in self.evaluated_routes)
        return cast(tuple[Route[Time], ...], tuple(routes))

    @cached_property
    def unserved(self) -> tuple[Unserved, ...]:
        """Return the stops that no route visits, each with the reason."""
        return tuple(
            Unserved(id=self.instance.ids[node], position=node, message=message)
            for node, message in unserved_messages(self).items()
        )

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        """Return every rule that the plan breaks. A feasible plan has none."""
        return tuple(
            Violation(route=number, message=violation.text)
            for number, violation in self.rule_violations
        )

    def write(
        self, path: str | os.PathLike[str], *, all_columns: bool = False, tiles: str | None = None
    ) -> None:
        """Write the plan to a file, as `Result.write` does, but with nothing about the search."""
        from filo2x.output import files  # noqa: PLC0415 (the writers import the plan)

        files.write_file(path, self, {}, all_columns, tiles)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Plan):
            return NotImplemented
        unserved, other_unserved = ([stop.id for stop in plan.unserved] for plan in (self, other))
        return (self.cost, unserved, self.routes) == (other.cost, other_unserved, other.routes)

    def __repr__(self) -> str:
        return f"<Plan: {len(self.itineraries)} routes, cost {self.cost}>"


AnyPlan = Plan[datetime | float]  # a plan of a `Problem` or of an `Instance`


def plan_of_routes(
    instance: Instance, routes: Sequence[EvaluatedRoute], facts: ReplanFacts | None = None
) -> AnyPlan:
    """Return the plan of routes that keep their own timetables, numbered in their order."""
    itineraries = [list(route.itinerary) for route in routes]
    types = [route.type_index for route in routes]
    return Plan(instance, itineraries, types, timed_routes=routes, facts=facts)


def unserved_messages(plan: AnyPlan, with_remedies: bool = True) -> dict[int, str]:
    """Return the position of each stop that a plan leaves out, with the reason in words.

    With `with_remedies`, a reason may end with a change that would let the stop be served. The
    search for those takes up to a second or so.
    """
    model, vehicles = plan.model, plan.instance.vehicles
    if plan.is_served[model.is_customer].all():
        return {}
    if plan.facts.reasons is not None:
        return dict(plan.facts.reasons)
    if not with_remedies or plan.rule_violations:
        return unserved_reasons(model, plan.evaluated_routes)
    names = vehicle_names(plan.instance) if len(vehicles) > 1 or vehicles[0].name else None
    return reasons_with_remedies(model, plan.evaluated_routes, names)
