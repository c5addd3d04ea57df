"""This module is VROOM's plan mode: it times the given steps, and lists their violations."""

import math
from itertools import accumulate, pairwise

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.model.parsing.values import Floats
from filo2x.vroom.format.fields import ALWAYS
from filo2x.vroom.format.itinerary import VroomVisit, build_visits, set_times
from filo2x.vroom.format.network import VroomNetwork
from filo2x.vroom.format.problem import VroomBreak, VroomStep, VroomTask, VroomVehicle

Terms = dict[int, float]  # a linear expression: the coefficient of each variable
Inequality = tuple[Terms, float]  # a linear expression and its lower bound


def schedule_steps(vehicle: VroomVehicle, network: VroomNetwork) -> list[VroomVisit]:
    """Return the visits of a vehicle's steps in their given order, with times and violations.

    The times minimise earliness plus lateness, and then the route's duration. Raise if the steps'
    hard bounds, such as "service_at", cannot hold.
    """
    steps = [step for step in vehicle.steps if not isinstance(step.activity, str)]
    ends = {step.activity: step for step in vehicle.steps if isinstance(step.activity, str)}
    activities = [step.activity for step in steps if not isinstance(step.activity, str)]
    route = build_visits(vehicle, activities, network)
    bounds = [ends.get("start", VroomStep("start")), *steps, ends.get("end", VroomStep("end"))]
    set_times(vehicle, route, _best_times(vehicle, route, bounds))
    _set_violations(vehicle, route)
    return route


def _min_gaps(vehicle: VroomVehicle, route: list[VroomVisit]) -> list[tuple[int, int, float]]:
    """Return triples (i, j, seconds): visit j starts at least so many seconds after visit i.

    There is one for each two consecutive visits, and one for each leg with the breaks on it.
    """
    gaps = [(i, i + 1, visit.service_duration / 100) for i, visit in enumerate(route[:-1])]
    located = [i for i, visit in enumerate(route) if not isinstance(visit.activity, VroomBreak)]
    for tail, head in pairwise(located):
        service = sum(visit.service_duration for visit in route[tail:head])
        gaps.append((tail, head, (service + vehicle.duration_factor * route[head].seconds) / 100))
    return gaps


def _best_times(
    vehicle: VroomVehicle, route: list[VroomVisit], bounds: list[VroomStep]
) -> list[int]:
    """Return the best start of each visit, in hundredths of a second.

    The times minimise first earliness plus lateness, then the route's duration, and then their own
    sum. `bounds` has each visit's hard bounds; raise if they cannot hold. The MILP's variables are
    each visit's start, each visit's violation, and a binary for each window of a visit with
    several. If there are no time windows or bounds, no MILP is solved: the route starts at 0 and
    never waits.
    """
    count, gaps = len(route), _min_gaps(vehicle, route)
    windows = [list(visit.windows(vehicle)) for visit in route]
    windows = [allowed if allowed != list(ALWAYS) else [] for allowed in windows]
    given_times: list[float] = [end for allowed in windows for window in allowed for end in window]
    given_times += [end for step in bounds for end in step[1:] if abs(end) < math.inf]
    total_gap = math.ceil(sum(gap for _, _, gap in gaps))
    if not given_times:
        starts = [0.0] * count
        for tail, head, gap in sorted(gaps):
            starts[head] = max(starts[head], starts[tail] + gap)
        return [round(100 * start) for start in starts]
    origin = max(0, min(given_times) - total_gap) if windows[0] else 0
    horizon = max(given_times) + total_gap - origin
    rows: list[Inequality] = [({head: 1, tail: -1}, gap) for tail, head, gap in gaps]
    num_variables = 2 * count
    for i, allowed in enumerate(windows):
        ends = [(early - origin, min(late - origin, horizon)) for early, late in allowed]
        num_choices = len(allowed) if len(allowed) > 1 else 0
        choices = range(num_variables, num_variables + num_choices)
        num_variables += num_choices
        for side, sign in ((0, 1), (1, -1)):
            # Side 0 bounds earliness, and side 1 lateness. An end is never early, nor a start late.
            if not allowed or i == (count - 1, 0)[side]:
                continue
            terms = {choice: -sign * end[side] for choice, end in zip(choices, ends, strict=False)}
            rows.append(({count + i: 1, i: sign} | terms, 0 if choices else sign * ends[0][side]))
        if choices:  # exactly one window is chosen
            rows += [(dict.fromkeys(choices, sign), sign) for sign in (1, -1)]
    low, high = np.zeros(num_variables), np.ones(num_variables)
    low[:count] = [max(0, step.earliest - origin) for step in bounds]
    high[:count] = [min(horizon, step.latest - origin) for step in bounds]
    high[count : 2 * count] = np.inf
    objectives: list[Terms] = [dict.fromkeys(range(count, 2 * count), 1)]
    objectives += [{count - 1: 1, 0: -1}, dict.fromkeys(range(count), 1)]
    if (times := _solve_lexicographic(objectives, rows, low, high, 2 * count)) is None:
        raise InstanceError(f"Infeasible route for vehicle {vehicle.id}.")
    return [round(100 * (time + origin)) for time in times[:count]]


def _solve_lexicographic(
    objectives: list[Terms], rows: list[Inequality], low: Floats, high: Floats, num_reals: int
) -> list[float] | None:
    """Minimise the objectives one after another, each without worsening those before it.

    Return the variables' values, or None if no solution is found for the first objective. If a
    later one fails, the values so far are returned. A node limit may stop a solve short of the
    optimum. `rows` are the constraints, and `low` and `high` the variables' bounds. All but the
    first `num_reals` variables are integers.
    """
    from scipy import optimize, sparse  # noqa: PLC0415 (slow to import)

    values: list[float] | None = None
    for objective in objectives:
        cells = [(i, j, n) for i, (terms, _) in enumerate(rows) for j, n in terms.items()]
        *coordinates, numbers = zip(*cells, strict=True)
        indices = np.array(coordinates, dtype=np.int32)  # scipy 1.13's solver needs 32 bits
        matrix = sparse.csr_array((numbers, indices), shape=(len(rows), len(low)), dtype=float)
        for presolve in (True, False):  # presolve can fail on rounding errors
            result = optimize.milp(
                [objective.get(column, 0) for column in range(len(low))],
                constraints=optimize.LinearConstraint(matrix, [bound for _, bound in rows]),
                integrality=np.arange(len(low)) >= num_reals,
                bounds=optimize.Bounds(low, high),
                options={"mip_rel_gap": 0, "node_limit": 10_000, "presolve": presolve},
            )
            if result.x is not None:
                break
        else:
            break  # keep the solution of the earlier objectives
        values = list(result.x)
        rows = [*rows, ({j: -n for j, n in objective.items()}, -round(result.fun, 2) - 1e-4)]
    return values


def _set_violations(vehicle: VroomVehicle, route: list[VroomVisit]) -> None:
    """Fill in the `violations` of each visit of a timed route, under VROOM's names for them.

    The causes are "lead_time" and "delay", each with its seconds, and "load", "max_load",
    "max_travel_time", "max_distance", "max_tasks", "skills" and "precedence", each with None. Times
    are judged by the nearest window. The start is never late, nor the end early.
    """
    positions = {visit.activity: index for index, visit in enumerate(route)}
    task_counts = accumulate(isinstance(visit.activity, VroomTask) for visit in route)
    driven = metres = 0
    for index, (visit, count) in enumerate(zip(route, task_counts, strict=True)):
        activity, violations = visit.activity, visit.violations
        early, late = min(
            visit.windows(vehicle),
            key=lambda window: max(100 * window[0] - visit.start, visit.start - 100 * window[1]),
        )
        if visit.start < 100 * early and activity != "end":
            violations["lead_time"] = early - visit.start // 100
        if visit.start // 100 > late and activity != "start":
            violations["delay"] = visit.start // 100 - late
        if index:
            driven += visit.arrival - route[index - 1].start - route[index - 1].service_duration
        metres += visit.metres
        causes = {
            "load": _is_overloaded(visit.load, vehicle.capacity),
            "max_travel_time": _exceeds(driven / 100, vehicle.max_travel_time),
            "max_distance": _exceeds(metres, vehicle.max_distance),
        }
        if isinstance(activity, VroomBreak):
            causes["max_load"] = _is_overloaded(visit.load, activity.max_load)
        if isinstance(activity, VroomTask):
            partner = positions.get(activity.partner) if activity.partner else index
            causes["skills"] = not activity.skills <= vehicle.skills
            causes["max_tasks"] = _exceeds(count, vehicle.max_tasks)
            is_delivery = activity.type == "delivery"
            causes["precedence"] = partner is None or (partner < index) != is_delivery
        violations |= dict.fromkeys(cause for cause, holds in causes.items() if holds)


def _is_overloaded(load: tuple[int, ...], limit: tuple[int, ...] | None) -> bool:
    """Return whether a load is over `limit` in any dimension. None is no limit."""
    return limit is not None and any(x > cap for x, cap in zip(load, limit, strict=True))


def _exceeds(total: float, limit: int | None) -> bool:
    """Return whether a total is over `limit`. None is no limit."""
    return limit is not None and total > limit
