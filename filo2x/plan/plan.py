"""This module defines `Plan`, the one form that a plan has outside the engine."""

import os
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, Generic, Self, cast, overload

from filo2x.model.caching import cached_property
from filo2x.model.constraints.base import RuleViolation
from filo2x.model.instance import Instance, model_of, vehicle_names
from filo2x.model.parsing.values import int_if_whole
from filo2x.model.problem.problem import Problem, as_instance
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import Violation
from filo2x.plan.check import CheckedRoutes, Routes
from filo2x.plan.edits import PlanEdit
from filo2x.plan.promises import Promise, typed_promises
from filo2x.plan.reasons import Explanation, unserved_reasons
from filo2x.plan.remedies import reasons_with_remedies
from filo2x.plan.state import DayState
from filo2x.plan.steps import Route, Time, Unserved, stop_fields, typed_route
from filo2x.plan.vehicle_state import VehicleState, typed_states

if TYPE_CHECKING:
    from filo2x.output.frames import PlanFrames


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
        facts: DayState | None = None,
    ) -> None:
        """Evaluate `itineraries`: each route's stops and reload depots, as positions.

        `vehicle_types` has each route's index in `instance.vehicles`; if None, the types are
        chosen. With `timed_routes`, one for each itinerary, the routes keep those timetables.
        `facts` says what a re-plan kept of an earlier plan. An unknown or a repeated stop raises
        `SolutionError`; any other broken rule is listed in `violations`.
        """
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
            Unserved(reason=reason, message=text, remedy=remedy, **stop_fields(self.instance, stop))
            for stop, (reason, text, remedy) in self.explanations.items()
        )

    @cached_property
    def explanations(self) -> dict[int, Explanation]:
        """Return why each unserved node is left out, in the order of the user's stops."""
        reasons = explain_unserved(self)
        return {node: reasons[node] for node in sorted(reasons, key=self.model.order_of)}

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        """Return every rule that the plan breaks. A feasible plan has none."""
        names = vehicle_names(self.instance)
        return tuple(
            typed_violation(self.instance, number, violation, names)
            for number, violation in self.each_violation()
        )

    @cached_property
    def states(self) -> tuple[VehicleState[Time], ...]:
        """Return the state of each route's vehicle at `now`; none if the plan has no `now`."""
        return tuple(typed_states(self.instance, self.evaluated_routes))

    @cached_property
    def promises(self) -> tuple[Promise[Time], ...]:
        """Return what each customer was promised, by `solve(promise=)` or by a booked slot."""
        return tuple(typed_promises(self.instance, self))

    @property
    def broken_promises(self) -> tuple[Promise[Time], ...]:
        """Return the promises that the plan does not keep. They do not count as `violations`."""
        return tuple(promise for promise in self.promises if not promise.is_kept)

    def move(
        self,
        stop: str | int,
        *,
        route: int | None = None,
        vehicle: str | None = None,
        index: int | None = None,
    ) -> Self:
        """Return a new plan in which a stop that this plan serves is in another place.

        Of the places that the keywords allow, the stop takes the one that breaks the fewest rules
        and then costs least. The new plan's `violations` list what it breaks. The other end of a
        shipment moves too. Reloads are added or dropped as needed, and routes keep their numbers.

        Args:
            stop: The stop's id. A part of a split order is named like "A17 (part 2)".
            route: The number of the route that gets the stop. An unused number opens a new route,
                and needs `vehicle`.
            vehicle: The name of the vehicle that gets the stop. It may have no route yet.
            index: The place that the stop gets in its route's `visits`, from 0.

        Raises:
            SolutionError: There is no such stop, route, vehicle or index; or the edit would change
                what is done, under way or frozen.
        """
        edit = PlanEdit(self.instance, self, stop)
        edit.expect_served(True)
        edit.take_off()
        edit.put_on(route, vehicle, index)
        return self._edited(edit)

    def insert(
        self,
        stop: str | int,
        *,
        route: int | None = None,
        vehicle: str | None = None,
        index: int | None = None,
    ) -> Self:
        """Return a new plan that also serves the unserved stop with the id `stop`.

        Of the places that the keywords allow, the stop takes the one that breaks the fewest rules
        and then costs least, so the new plan may have `violations`. `route` is a route's number,
        `vehicle` a vehicle's name, and `index` a place in the route's `visits`, as for `move`. Both
        ends of a shipment are placed. Raise `SolutionError` if the stop is served already.
        """
        edit = PlanEdit(self.instance, self, stop)
        edit.expect_served(False)
        edit.take_off()  # The other end of its shipment may be on a route.
        edit.put_on(route, vehicle, index)
        return self._edited(edit)

    def remove(self, stop: str | int) -> Self:
        """Return a new plan that leaves out the stop with this id, or its whole shipment.

        Raises:
            SolutionError: No route visits the stop, or it is done, under way or frozen.
        """
        edit = PlanEdit(self.instance, self, stop)
        edit.expect_served(True)
        edit.take_off()
        return self._edited(edit)

    def _edited(self, edit: PlanEdit) -> Self:
        """Return a new plan with the routes and timetables that a move, insert or remove left."""
        routes, facts = edit.edited_routes(), edit.edited_facts()
        itineraries, types = [r.itinerary for r in routes], [r.type_index for r in routes]
        return type(self)(self.instance, itineraries, types, timed_routes=routes, facts=facts)

    def write(
        self,
        path: str | os.PathLike[str],
        *,
        all_columns: bool = False,
        tiles: str | None = None,
        force: bool = False,
    ) -> None:
        """Write the plan to a file, in the format that the path's suffix names.

        With `all_columns`, a `.csv` file also gets the times and the input's columns. `tiles` is
        the URL of an `.html` file's street map. A file that holds something other than a plan is
        replaced only with `force`, and an input file never. Unlike `Result.write`, this writes
        nothing about the search.
        """
        from filo2x.output import files  # noqa: PLC0415 (the writers import the plan)

        files.write_file(path, self, {}, all_columns, tiles, force)

    def to_json(self) -> str:
        """Return the plan as the text of a `.json` result, with nothing about the search."""
        from filo2x.output import json_plan, report  # noqa: PLC0415 (they import the plan)

        return "".join(json_plan.as_json(report.PlanReport(self)))

    @overload
    @staticmethod
    def from_json(text: str | bytes, problem: Problem) -> "Plan[datetime]": ...
    @overload
    @staticmethod
    def from_json(text: str | bytes, problem: Instance) -> "Plan[float]": ...
    @staticmethod
    def from_json(text: str | bytes, problem: Problem | Instance) -> "AnyPlan":
        """Return the plan in a JSON text, evaluated anew against a problem.

        The stops are found by their ids, and the vehicles by their names. If the fleet has none of
        those names, the routes get the vehicles on which they cost least. The cost, the times and
        the violations are recomputed. Only a re-plan's past keeps the times that the text states.

        Args:
            text: What `to_json` returned, or the content of a `.json` result of any version.
            problem: The `Problem` or the `Instance`, which may have changed since.

        Raises:
            InstanceError: The text is not a plan.
            SolutionError: It names a stop or a vehicle that does not exist, or has a stop twice.
        """
        from filo2x.plan.restoring import plan_from_json  # noqa: PLC0415 (it imports the plan)

        return plan_from_json(text, as_instance(problem))

    def steps_frame(self) -> Any:
        """Return a data frame with a row for each start, visit, reload, break and end.

        It is a Polars frame if the stops were read from one or pandas is missing, and else a pandas
        frame. Its last columns are `index`, the label of the input's row, and the input's columns.
        The sum of `leg_distance` is the plan's distance.
        """
        return self._frames().steps()

    def routes_frame(self) -> Any:
        """Return a data frame with a row for each route: its vehicle, depots, times and totals."""
        return self._frames().routes()

    def unserved_frame(self) -> Any:
        """Return a data frame with a row for each unserved stop, with its reason and its `index`.

        Its `cost` is the prize that is lost. Those and the routes' costs add up to the plan's cost.
        """
        return self._frames().unserved()

    def _frames(self) -> "PlanFrames":
        """Return the builder of the plan's data frames."""
        from filo2x.output.frames import PlanFrames  # noqa: PLC0415 (it imports the plan)

        return PlanFrames(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw the routes as `filo2x.plot.plot_routes` does, and return the matplotlib axes.

        Args:
            ax: The axes to draw on. By default, those of a new figure.
        """
        from filo2x.plot import plot_routes  # noqa: PLC0415 (matplotlib is optional)

        return plot_routes(self, ax=ax)

    def _repr_html_(self) -> str:
        """Return the HTML with which a notebook shows the plan's totals and first routes."""
        from filo2x.output.notebook import as_notebook_html  # noqa: PLC0415 (it imports the plan)

        return as_notebook_html(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Plan):
            return NotImplemented
        unserved, other_unserved = ([stop.id for stop in plan.unserved] for plan in (self, other))
        return (self.cost, unserved, self.routes) == (other.cost, other_unserved, other.routes)

    def __repr__(self) -> str:
        return f"<Plan: {len(self.itineraries)} routes, cost {self.cost}>"


AnyPlan = Plan[datetime | float]  # a plan of a `Problem` or of an `Instance`


def plan_of_routes(
    instance: Instance, routes: Sequence[EvaluatedRoute], facts: DayState | None = None
) -> AnyPlan:
    """Return a plan of these routes, numbered in their order, without recomputing their times.

    `facts` says what a re-plan kept of an earlier plan: its time `now` and its fixed stops.
    """
    itineraries = [list(route.itinerary) for route in routes]
    types = [route.type_index for route in routes]
    return Plan(instance, itineraries, types, timed_routes=routes, facts=facts)


def plan_in(instance: Instance, routes: Sequence[EvaluatedRoute], facts: DayState) -> AnyPlan:
    """Return the plan that has these routes, with their numbers and pasts, in another instance.

    That instance must number its nodes and vehicle types as the routes' own does.
    """
    model, by_number = model_of(instance), {route.number: route for route in routes}
    unused = EvaluatedRoute(model, [], 0)
    padded = [by_number.get(index + 1, unused) for index in range(max(by_number, default=0))]
    return plan_of_routes(instance, [r.with_itinerary(r.itinerary, model) for r in padded], facts)


def typed_violation(
    instance: Instance, number: int | None, violation: RuleViolation, names: Sequence[str]
) -> Violation:
    """Return a broken rule as the public `Violation`, with the stop's id and the vehicle's name.

    `number` is the number of the route that breaks the rule, or None if it concerns no one route.
    `names` holds the name of each vehicle type.
    """
    node, amount, type_index = violation.node, violation.amount, violation.type_index
    return Violation(
        kind=violation.kind,
        route=number,
        vehicle=None if type_index is None else names[type_index],
        stop=None if node is None else model_of(instance).order_id(node),
        amount=None if amount is None else int_if_whole(amount),
        message=violation.text,
    )


def unserved_messages(plan: AnyPlan, with_remedies: bool = True) -> dict[int, str]:
    """Return the position of each stop that a plan leaves out, with the reason as one text.

    With `with_remedies`, the text may end with a change that would let the stop be served.
    """
    return {stop: str(why) for stop, why in explain_unserved(plan, with_remedies).items()}


def explain_unserved(plan: AnyPlan, with_remedies: bool = True) -> dict[int, Explanation]:
    """Return the position of each stop that a plan leaves out, with the reason.

    With `with_remedies`, a reason may come with a change that would let the stop be served. The
    search for those takes up to a second or so. It is skipped if the plan breaks a rule. Reasons
    that a re-plan has recorded are used as they are.
    """
    model, vehicles = plan.model, plan.instance.vehicles
    if plan.is_served[model.is_customer].all():
        return {}
    known = dict(plan.facts.reasons or {})
    if len(known) == model.num_customers - plan.is_served.sum():
        return dict(sorted(known.items()))
    if not with_remedies or plan.rule_violations:
        return unserved_reasons(model, plan.evaluated_routes) | known
    names = vehicle_names(plan.instance) if len(vehicles) > 1 or vehicles[0].name else None
    return reasons_with_remedies(model, plan.evaluated_routes, names) | known
