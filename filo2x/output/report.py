"""This module prepares a plan for the writers, with the user's ids, columns and units."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from filo2x.input.plans.cell_text import is_plain_number
from filo2x.input.plans.visits import is_read_as_edit
from filo2x.model.caching import cached_property
from filo2x.model.data.metric import Sphere
from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of, sheet_of, vehicle_names
from filo2x.model.parsing.values import Floats, int_if_whole
from filo2x.model.parts import part_at
from filo2x.model.problem.problem import user_time
from filo2x.model.routes.route import EvaluatedRoute, RouteStep
from filo2x.plan.comparison import PlanComparison
from filo2x.plan.plan import AnyPlan, explain_unserved
from filo2x.plan.reasons import Explanation

VISIT_COLUMNS = ("route", "order", "id", "load", "distance")  # the first keys of every record
TIME_COLUMNS = ("arrival", "start", "wait", "departure")  # the keys of a step's times
PART_COLUMNS = ("split_part", "split_quantity")  # the keys of a visit's part of a split order
_KM_PER_MILE = 1.609344


class Units(NamedTuple):
    """`Units` says how amounts are shown to people. The name of an unknown unit is ""."""

    loads: Sequence[str]  # the unit or the name of each kind of load
    distance: str  # the unit in which distances are shown
    per_distance: float  # how many of the instance's units of distance make one `distance`
    time: str  # the unit of durations

    def shown(self, distance: float) -> float:
        """Return a distance of the instance in the unit that people read, rounded."""
        return rounded(distance / self.per_distance)

    def amounts(self, loads: Sequence[float] | Floats) -> str:
        """Return an amount of each kind of load as one text, such as "1,200 kg, 3 pallets"."""
        pairs = zip(loads, self.loads, strict=True)
        return ", ".join(f"{rounded(load):,} {unit}".strip() for load, unit in pairs)


@dataclass(frozen=True)
class PlanReport:
    """A `PlanReport` decides how a `Plan` is shown: which columns it needs, and in what units."""

    plan: AnyPlan
    details: Mapping[str, object] = field(default_factory=dict)  # about the run, for JSON
    all_columns: bool = False  # whether a `.csv` file gets more than the `VISIT_COLUMNS`
    tiles: str | None = None  # the address of the page's street map
    is_checkpoint: bool = False  # whether to save time by leaving out remedies and street paths
    earlier: AnyPlan | None = None  # the plan against which changes are marked

    @property
    def instance(self) -> Instance:
        return self.plan.instance

    @property
    def model(self) -> Model:
        return self.plan.model

    @property
    def routes(self) -> list[EvaluatedRoute]:
        return self.plan.evaluated_routes

    @cached_property
    def comparison(self) -> PlanComparison | None:
        """Return how the plan differs from the `earlier` one, or None if there is none."""
        return None if self.earlier is None else PlanComparison(self.earlier, self.plan)

    @property
    def now(self) -> float | None:
        """Return the time of the re-plan, or None if the plan was not made during its day."""
        return self.plan.facts.now

    @cached_property
    def has_times(self) -> bool:
        """Return whether times are shown: if a rule needs them, or travel times have a unit.

        A re-plan from a time `now`, and a plan with promises, always show them.
        """
        has_unit = any(travel.has_time_unit for travel in self.model.travels)
        return self.model.is_timed or self.has_state or has_unit

    @property
    def has_state(self) -> bool:
        """Return whether the plan has a past or promises, which a re-plan must be told of."""
        return self.now is not None or self.model.stops.promise is not None

    @property
    def has_fleet(self) -> bool:
        """Return whether vehicles are shown: if there are several types, or the one has a name."""
        return len(self.instance.vehicles) > 1 or bool(self.instance.vehicles[0].name)

    @cached_property
    def has_costs(self) -> bool:
        """Return whether the cost has other terms than the routes' distance or duration."""
        stops = self.model.stops
        has_stop_costs = stops.prize is not None or stops.late_cost is not None
        return has_stop_costs or any(vehicle.has_extra_costs for vehicle in self.model.types)

    @cached_property
    def has_loads(self) -> bool:
        """Return whether any stop has something to deliver or to collect."""
        stops = self.model.stops
        columns = stops.delivery, stops.pickup, stops.shipment_load
        return any(loads is not None and loads.any() for loads in columns)

    @property
    def has_parts(self) -> bool:
        """Return whether any order is split."""
        return self.model.stops.part is not None

    @property
    def has_reloads(self) -> bool:
        """Return whether any vehicle may reload, or has come home and gone out again."""
        return self.plan.has_reloads

    @cached_property
    def has_breaks(self) -> bool:
        """Return whether any vehicle has breaks, or drivers' hours."""
        return any(vehicle.breaks or vehicle.drivers_hours for vehicle in self.model.types)

    @cached_property
    def has_unloading(self) -> bool:
        """Return whether any vehicle must unload at a depot before its end."""
        return any(vehicle.unload_depots for vehicle in self.model.types)

    @property
    def has_step_types(self) -> bool:
        """Return whether a route can have other steps than stops, between its start and its end."""
        return self.has_breaks or self.has_reloads or self.has_unloading

    @property
    def shows_aboard(self) -> bool:
        """Return whether the load aboard can differ from what is still to be delivered."""
        stops = self.model.stops
        can_rise = stops.pickup is not None or stops.shipment is not None or self.has_reloads
        return can_rise or self.now is not None

    def steps(self, route: EvaluatedRoute) -> list[RouteStep]:
        """Return a route's steps from its start to its end. Without `has_times`, times are 0."""
        return list(route.steps(self.has_times))

    def shown_time(self, time: float) -> str | float:
        """Return a moment as a text like "08:30" if the input had such times, else as a number."""
        return self.model.format_time(time) if self.model.sheet.has_clock else tidy(time)

    def moment(self, time: float) -> datetime.datetime | float:
        """Return a moment as a datetime in the plan of a `Problem`, and else as the number."""
        return user_time(self.instance, time)

    def times(self, step: RouteStep) -> tuple[str | float, ...]:
        """Return a step's (arrival, start, wait, departure), or () if the plan shows no times.

        The wait is a number. The others are texts like "08:30" if the input had such times.
        """
        if not self.has_times:
            return ()
        arrival, start, end = map(self.shown_time, (step.arrival, step.start, step.departure))
        decimals = 2 if self.model.sheet.has_clock else 9
        return arrival, start, int_if_whole(round(wait_at(step), decimals)), end

    def place_name(self, node: int | None) -> str:
        """Return a node's id as people read it, such as "A17 (part 2)"; or "" for None."""
        return "" if node is None else str(self.instance.ids[node])

    def lateness(self, step: RouteStep) -> float:
        """Return by how much a stop's service starts after its last window; 0 for other steps."""
        bounds = self.model.stops.tw_bounds
        if bounds is None or step.node is None or step.kind != "stop":
            return 0
        return int_if_whole(round(max(0.0, step.start - float(bounds[step.node, 1])), 6))

    def state(self, step: RouteStep) -> str:
        """Return how far a stop had got at `now`, the time of a re-plan, if the re-plan kept it.

        That is the status that the input gives the stop, such as "failed", if it has one. Otherwise
        it is "done" if the vehicle had departed from it, "under way" if the vehicle had arrived,
        and else "fixed". Return "" for a stop that the re-plan was free to move, for a step that is
        no stop, and if the plan has no `now`.
        """
        if step.kind != "stop" or step.node not in self.plan.facts.fixed_stops or self.now is None:
            return ""
        if (statuses := self.model.stops.status) is not None and statuses[step.node]:
            return str(statuses[step.node])
        if step.departure <= self.now:
            return "done"
        return "under way" if step.arrival <= self.now else "fixed"

    @cached_property
    def _violations(self) -> dict[tuple[int | None, int | None], list[str]]:
        """Return the violations' messages by route number and node. Either may be None."""
        messages: dict[tuple[int | None, int | None], list[str]] = {}
        for number, violation in self.plan.rule_violations:
            messages.setdefault((number, violation.node), []).append(violation.text)
        return messages

    def violations_text(self, route: EvaluatedRoute, node: int | None = None) -> str:
        """Return the messages of the rules that a route violates at `node`, joined by "; ".

        With no node, return those of the rules that concern the route as a whole.
        """
        return "; ".join(self._violations.get((route.number, node), ()))

    @cached_property
    def explanations(self) -> dict[int, Explanation]:
        """Return the position of each stop that is left out, with the reason.

        A plan that is saved while the search runs (`is_checkpoint`) gets no new remedies, which are
        the changes that would let a stop be served.
        """
        if self.is_checkpoint:
            return explain_unserved(self.plan, with_remedies=False)
        return self.plan.explanations

    def unserved(self) -> dict[int, str]:
        """Return the position of each stop that is left out, with the reason in words."""
        return {stop: str(why) for stop, why in self.explanations.items()}

    def input_columns(self, taken: Iterable[str]) -> dict[str, Sequence[object]]:
        """Return the columns of the user's table by heading, each with a cell for each node.

        A heading that is in `taken` gets " (input)" added. So does one, such as "Vehicle", that
        would be taken for an edit when the plan is read. A column of ids called "id" is left out.
        """
        sheet, columns = sheet_of(self.instance), dict[str, Sequence[object]]()
        used = {
            heading.casefold() for heading in (*taken, *filter(is_read_as_edit, sheet.headings))
        }
        for index, (heading, cells) in enumerate(zip(sheet.headings, sheet.columns, strict=True)):
            if index != sheet.id_column or heading.casefold() != "id":
                columns[unused_heading(heading, used)] = _typed(cells, index == sheet.id_column)
        return columns

    def load_names(self, name: str) -> list[str]:
        """Return a column's name for each kind of load, such as ["load", "load pallets"]."""
        units = self.model.sheet.load_units
        return [name, *(f"{name} {unit or number}" for number, unit in enumerate(units[1:], 2))]

    def recorded_steps(self, has_extras: bool = True) -> list[tuple[EvaluatedRoute, RouteStep]]:
        """Return (route, step) for each visit and reload of all routes, in order.

        If `has_extras` is true and the plan has times, the breaks are included, and the steps are
        timed. Otherwise their times are 0.
        """
        return [
            (route, step)
            for route in self.routes
            for step in route.steps(self.has_times and has_extras)
            if step.kind not in ("start", "end")
        ]

    def records(self, has_extras: bool = True) -> list[dict[str, object]]:
        """Return a dictionary for each visit and reload, and with `has_extras` for each break.

        The first keys are route, order, id, the load delivered so far and the distance so far. With
        `has_extras`, further keys give the other loads, the vehicle, the times and the columns of
        the user's table, as far as the instance has them.
        """
        names, more_loads = vehicle_names(self.instance), self.load_names("load")[1:]
        aboard = self.load_names("aboard") if self.shows_aboard else []
        extras = [*more_loads, *aboard]
        extras += ["vehicle"] if self.has_fleet else []
        extras += TIME_COLUMNS if self.has_times else []
        extras += ["late"] if self.model.stops.late_cost is not None else []
        extras += ["state"] if self.now is not None else []
        extras += ["type"] if self.has_step_types else []
        of_parts = PART_COLUMNS if self.has_parts else ()
        taken = [*VISIT_COLUMNS, *of_parts, *extras]
        input_columns = self.input_columns(taken) if has_extras else {}
        records = []
        for route, step in self.recorded_steps(has_extras):
            load, *other_loads = map(int_if_whole, delivered_by(route, step).tolist())
            id_ = None if step.node is None else self.model.order_id(step.node)
            cells = (route.number, order_of(route, step), id_, load, int_if_whole(step.distance))
            record: dict[str, object] = dict(zip(VISIT_COLUMNS, cells, strict=True))
            if of_parts:
                record |= zip(of_parts, part_at(self.model, step.node), strict=True)
            if has_extras:
                values: dict[str, object] = dict(zip(more_loads, other_loads, strict=True))
                if aboard:
                    values |= zip(aboard, map(tidy, route.load_after(step)), strict=True)
                values |= zip(TIME_COLUMNS, self.times(step), strict=False)
                values |= {"vehicle": names[route.type_index], "type": step.type}
                values |= {"state": self.state(step), "late": self.lateness(step)}
                record |= {name: values[name] for name in extras}
                record |= {name: cell_of(c, step.node) for name, c in input_columns.items()}
            records.append(record)
        return records


def order_of(route: EvaluatedRoute, step: RouteStep) -> int | None:
    """Return a step's number on its route: 0 for the start depot, and None for a break."""
    return None if step.node is None else step.position + 1 - route.offset


def wait_at(step: RouteStep) -> float:
    """Return the time from a step's arrival to its start."""
    return max(step.start - step.arrival, 0.0)


def delivered_by(route: EvaluatedRoute, step: RouteStep) -> Floats:
    """Return how much of each kind of load a route has delivered by the end of a step."""
    loads: Floats = route.delivered[max(step.position, 0)]
    return loads if step.position >= 0 else np.zeros(len(loads))


def cell_of(column: Sequence[object], node: int | None) -> object:
    """Return a node's cell in a column of the user's table; None if it is empty, or for no node."""
    return None if node is None or column[node] == "" else column[node]


def unused_heading(heading: str, used: set[str]) -> str:
    """Return a heading with " (input)" added until it is not in `used`, and add it to `used`.

    `used` holds headings in case-folded form.
    """
    while heading.casefold() in used:
        heading += " (input)"
    used.add(heading.casefold())
    return heading


def units_of(instance: Instance) -> Units:
    """Return the units in which an instance's plans are shown. Metres become km or miles."""
    sheet, metric = sheet_of(instance), model_of(instance).travel.metric
    distance, per_distance = sheet.distance_unit, 1.0
    if isinstance(metric, Sphere) and metric.is_tsplib:
        distance = "km"
    elif isinstance(metric, Sphere) or distance in ("m", "metres", "meters"):
        distance, per_distance = "km", 1000.0
    if sheet.shows_miles and distance == "km":
        distance, per_distance = "mi", per_distance * _KM_PER_MILE
    return Units(sheet.load_units, distance, per_distance, "min" if sheet.has_clock else "")


def map_places(instance: Instance) -> Floats:
    """Return each node's x and y, or its longitude and latitude. Raise if the instance has none."""
    if instance.coords is not None:
        return instance.coords
    if instance.latlon is None:
        raise InstanceError("the instance has no coordinates to draw")
    lat, lon = instance.latlon.T
    centre = lon[instance.depot]  # keep both sides of the date line together
    return np.column_stack([centre + (lon - centre + 180) % 360 - 180, lat])


def tidy(number: float) -> float:
    """Return a number rounded to nine decimals, which hides the rounding errors of a sum."""
    return int_if_whole(round(float(number), 9) + 0.0)


def rounded(number: float) -> float:
    """Return a number rounded for reading: to two decimals, or to three digits if it is below 1.

    What is only the rounding error of a sum becomes 0.
    """
    if abs(number) >= 1:
        return int_if_whole(round(float(number), 2))
    return int_if_whole(float(f"{tidy(number):.3g}"))


def _typed(cells: Sequence[object], is_id: bool) -> Sequence[object]:
    """Return a column of the user's table with its texts stripped, and whole numbers as integers.

    A column of texts becomes numbers only if it is not that of the ids (`is_id`), and every number
    would be written just as its text is. So "007" keeps its whole column as text.
    """
    if isinstance(cells, np.ndarray):
        return list(map(int_if_whole, cells.tolist()))
    cells = [cell.strip() if isinstance(cell, str) else cell for cell in cells]
    if is_id or not all(isinstance(c, str) and (not c or is_plain_number(c)) for c in cells):
        return [int_if_whole(cell) if isinstance(cell, float) else cell for cell in cells]
    return [cell and int_if_whole(float(str(cell))) for cell in cells]
