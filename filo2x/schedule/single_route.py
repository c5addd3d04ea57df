"""This module schedules one route for interpreted code, which passes plain lists."""

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.schedule.scheduler import Scheduler
from filo2x.schedule.shift import HUGE, Shift
from filo2x.schedule.visits import Visits


def visits_of(
    windows: list[list[tuple[float, float]]], pickups: list[int], columns: dict[str, list[float]]
) -> Visits:
    """Return the `Visits` of a route on which each position is a node of its own.

    `windows` holds each position's time windows. `pickups`, and the `columns` by their names, hold
    the other fields; an unused one may be empty or left out.
    """
    visits, firsts = Visits(), [0]
    for pairs in windows:
        firsts.append(firsts[-1] + len(pairs))
    visits.first_window = vec[i64](firsts)
    visits.window_early = vec[float]([early for pairs in windows for early, _ in pairs])
    visits.window_late = vec[float]([min(late, HUGE) for pairs in windows for _, late in pairs])
    visits.last, visits.nodes = len(windows) - 1, vec[i64](range(len(windows)))
    visits.pickup = vec[i64](pickups)
    visits.due_time = _floats(columns, "due_time")
    visits.late_cost = _floats(columns, "late_cost")
    visits.max_ride = _floats(columns, "max_ride")
    visits.travel_times = _floats(columns, "travel_times")
    visits.traffic_times = _floats(columns, "traffic_times")
    visits.service_times = _floats(columns, "service_times")
    visits.break_overloads = _floats(columns, "break_overloads")
    return visits


def _floats(columns: dict[str, list[float]], name: str) -> vec[float]:
    """Return the named column, with `HUGE` for infinity; an absent one is empty."""
    return vec[float]([min(value, HUGE) for value in columns.get(name, [])])


def schedules(scheduler: Scheduler, shift: Shift) -> list[tuple[float, float, float, float]]:
    """Run a scheduler, and return each schedule's start, end, driving time and cost of lateness."""
    scheduler.run(shift, True)
    labels = [scheduler.labels.items[index] for index in range(scheduler.labels.size)]
    return [(label.start, label.now, label.driving, label.late_cost) for label in labels]


def activities(
    scheduler: Scheduler, index: int
) -> list[tuple[int, int, float, float, float, float]]:
    """Return what `History.activities` does, for one of the results of `schedules`."""
    return scheduler.history.activities(scheduler.labels.items[index])
