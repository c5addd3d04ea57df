"""VROOM's plan mode: the order of the steps is kept, times are chosen, and violations listed."""

import math
from itertools import accumulate, pairwise

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.vroom.format.fields import ALWAYS
from filo2x.vroom.format.itinerary import Visit, set_times, visits
from filo2x.vroom.format.network import Network
from filo2x.vroom.format.problem import Break, Step, Task, Vehicle

Row = tuple[dict[int, float], float]  # a sum of variables, and the least that it may be


def planned(vehicle: Vehicle, network: Network) -> list[Visit]:
    steps = [step for step in vehicle.steps if not isinstance(step.what, str)]
    given = {step.what: step for step in vehicle.steps if isinstance(step.what, str)}
    route = visits(
        vehicle, [step.what for step in steps if not isinstance(step.what, str)], network
    )
    bounds = [given.get("start", Step("start")), *steps, given.get("end", Step("end"))]
    set_times(vehicle, route, _best_times(vehicle, route, bounds))
    _note_violations(vehicle, route)
    return route


def _gaps(vehicle: Vehicle, route: list[Visit]) -> list[tuple[int, int, float]]:
    """Return the least seconds between the starts of neighbours, and across each whole leg."""
    gaps = [(at, at + 1, visit.stay / 100) for at, visit in enumerate(route[:-1])]
    places = [at for at, visit in enumerate(route) if not isinstance(visit.what, Break)]
    for tail, head in pairwise(places):
        stays = sum(visit.stay for visit in route[tail:head])
        gaps.append((tail, head, (stays + vehicle.pace * route[head].seconds) / 100))
    return gaps


def _best_times(vehicle: Vehicle, route: list[Visit], bounds: list[Step]) -> list[int]:
    """Minimise earliness and lateness, then the route's length in time, and then the times.

    The variables are each step's start, each step's violation, and a choice for each window of a
    step that has several.
    """
    count, gaps = len(route), _gaps(vehicle, route)
    windows = [list(visit.windows(vehicle)) for visit in route]
    windows = [own if own != list(ALWAYS) else [] for own in windows]
    marks: list[float] = [end for own in windows for window in own for end in window]
    marks += [end for step in bounds for end in step[1:] if abs(end) < math.inf]
    length = math.ceil(sum(gap for _, _, gap in gaps))
    if not marks:
        starts = [0.0] * count
        for tail, head, gap in sorted(gaps):
            starts[head] = max(starts[head], starts[tail] + gap)
        return [round(100 * start) for start in starts]
    origin = max(0, min(marks) - length) if windows[0] else 0
    horizon = max(marks) + length - origin
    rows: list[Row] = [({head: 1, tail: -1}, gap) for tail, head, gap in gaps]
    size = 2 * count
    for at, own in enumerate(windows):
        ends = [(opens - origin, min(closes - origin, horizon)) for opens, closes in own]
        choices = list(range(size, size + len(own))) if len(own) > 1 else []
        size += len(choices)
        for side, sign in ((0, 1), (1, -1)):
            if not own or at == (count - 1, 0)[side]:  # an end is never early, nor a start late
                continue
            terms = {choice: -sign * end[side] for choice, end in zip(choices, ends, strict=False)}
            rows.append(({count + at: 1, at: sign} | terms, 0 if choices else sign * ends[0][side]))
        rows += [(dict.fromkeys(choices, sign), sign) for sign in (1, -1) if choices]
    low, high = np.zeros(size), np.ones(size)
    low[:count] = [max(0, step.earliest - origin) for step in bounds]
    high[:count] = [min(horizon, step.latest - origin) for step in bounds]
    high[count : 2 * count] = np.inf
    aims: list[dict[int, float]] = [dict.fromkeys(range(count, 2 * count), 1)]
    aims += [{count - 1: 1, 0: -1}, dict.fromkeys(range(count), 1)]
    if (times := _solve_in_turn(aims, rows, low, high, 2 * count)) is None:
        raise InstanceError(f"Infeasible route for vehicle {vehicle.id}.")
    return [round(100 * (time + origin)) for time in times[:count]]


def _solve_in_turn(
    aims: list[dict[int, float]], rows: list[Row], low: np.ndarray, high: np.ndarray, reals: int
) -> list[float] | None:
    """Minimise each aim, keeping those before it. The variables after the `reals` are 0 or 1."""
    from scipy import optimize, sparse  # noqa: PLC0415 (slow to import)

    values: list[float] | None = None
    for aim in aims:
        cells = [
            (at, column, n) for at, (terms, _) in enumerate(rows) for column, n in terms.items()
        ]
        at, columns, numbers = zip(*cells, strict=True)
        places = np.array([at, columns], dtype=np.int32)  # scipy 1.13's solver takes no wider
        matrix = sparse.csr_array((numbers, places), shape=(len(rows), len(low)), dtype=float)
        for presolve in (True, False):  # presolve can fail on rounding errors
            solved = optimize.milp(
                [aim.get(column, 0) for column in range(len(low))],
                constraints=optimize.LinearConstraint(matrix, [least for _, least in rows]),
                integrality=np.arange(len(low)) >= reals,
                bounds=optimize.Bounds(low, high),
                options={"mip_rel_gap": 0, "node_limit": 10_000, "presolve": presolve},
            )
            if solved.x is not None:
                break
        else:
            break  # what met the earlier aims still stands
        values = list(solved.x)
        rows = [*rows, ({column: -n for column, n in aim.items()}, -round(solved.fun, 2) - 1e-4)]
    return values


def _note_violations(vehicle: Vehicle, route: list[Visit]) -> None:
    order = {visit.what: at for at, visit in enumerate(route) if isinstance(visit.what, Task)}
    tasks = accumulate(isinstance(visit.what, Task) for visit in route)
    driven = metres = 0
    for at, (visit, count) in enumerate(zip(route, tasks, strict=True)):
        what, found = visit.what, visit.violations
        opens, closes = min(
            visit.windows(vehicle),
            key=lambda window: max(100 * window[0] - visit.start, visit.start - 100 * window[1]),
        )
        if visit.start < 100 * opens and what != "end":
            found["lead_time"] = opens - visit.start // 100
        if visit.start // 100 > closes and what != "start":
            found["delay"] = visit.start // 100 - closes
        if at:
            driven += visit.arrival - route[at - 1].start - route[at - 1].stay
        metres += visit.metres
        causes = {
            "load": _exceeds(visit.load, vehicle.capacity),
            "max_travel_time": _passes(driven / 100, vehicle.max_travel_time),
            "max_distance": _passes(metres, vehicle.max_distance),
            "max_load": isinstance(what, Break) and _exceeds(visit.load, what.max_load),
        }
        if isinstance(what, Task):
            other = order.get(what.partner) if what.partner else at
            causes["skills"] = not what.skills <= vehicle.skills
            causes["max_tasks"] = _passes(count, vehicle.max_tasks)
            causes["precedence"] = other is None or (other < at) != (what.type == "delivery")
        found |= dict.fromkeys(cause for cause, holds in causes.items() if holds)


def _exceeds(load: tuple[int, ...], most: tuple[int, ...] | None) -> bool:
    return most is not None and any(own > room for own, room in zip(load, most, strict=True))


def _passes(total: float, most: int | None) -> bool:
    return most is not None and total > most
