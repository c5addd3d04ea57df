"""This module formats what a person reads at the terminal: progress, routes and a summary."""

import logging
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from filo2x.cli.messages import logging_to
from filo2x.model.instance import Instance, model_of, sheet_of, vehicle_names
from filo2x.model.notices import pluralize
from filo2x.model.parts import part_at
from filo2x.output.report import PlanReport, units_of
from filo2x.plan.reasons import ALTERNATIVE_SERVED
from filo2x.plan.result import Progress, Result

logger = logging.getLogger("filo2x")
_MAX_WARNINGS = 50  # unserved stops that get a warning each
_MAX_TIMED_STOPS = 20_000  # with more stops, the summary is not worth computing the timetables


class ProgressDisplay(logging.Handler):
    """A `ProgressDisplay` shows nothing, as --quiet asks. Its subclasses show a run's progress."""

    def emit(self, record: logging.LogRecord) -> None:
        """Show the phase of the run that a log record announces, if this display shows phases."""

    def show(self, progress: Progress) -> None:
        """Show the state of the search, if this display shows it."""


class _ProgressLines(ProgressDisplay):
    """This display prints plain lines, for a pipe or a log file."""

    due = 0.0  # the search's elapsed seconds at which the next line is due

    def show(self, progress: Progress) -> None:
        """Print a line on stderr if one is due: at once, then at intervals from 2 to 60 seconds."""
        if progress.elapsed >= self.due:
            self.due = progress.elapsed + min(max(2.0, progress.elapsed), 60.0)
            status = "no plan yet"
            if progress.best_cost < math.inf:
                status = f"cost {_format_cost(progress.best_cost)}  {progress.num_routes:,} routes"
                status += f"  {progress.iteration:,} iterations"
            print(f"{progress.elapsed:7.1f} s  {progress.fraction:4.0%}  {status}", file=sys.stderr)


class _ProgressBar(ProgressDisplay):
    """This display draws a progress bar on a terminal, and erases it at the end."""

    def __init__(self) -> None:
        from rich import console, progress  # noqa: PLC0415 (slow to import)

        super().__init__()
        self.bar = progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(bar_width=None),
            progress.TextColumn("{task.fields[status]}"),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self.task = self.bar.add_task("starting", total=None, status="")  # the bar's one row
        self.search_started = 0.0  # the elapsed seconds at which the iterations began
        self.set_up_share = 0.0  # the share of the budget that was used by then

    def emit(self, record: logging.LogRecord) -> None:
        """Label the bar with the phase that a record announces, and show how much of it is done.

        A record that has no `phase` attribute is ignored.
        """
        if hasattr(record, "phase"):
            share = getattr(record, "share", None)
            label, total = record.getMessage(), None if share is None else 1
            self.bar.update(self.task, description=label, completed=share or 0, total=total)

    def show(self, progress: Progress) -> None:
        """Update the bar with the best cost, the iterations per second and the time left.

        Until the iterations begin, show only the cost, and note the time and the share of the
        budget used so far, which the later estimates leave out.
        """
        status = f"best {_format_cost(progress.best_cost)}"
        if progress.best_cost == math.inf:
            status = "no plan yet"
        if progress.iteration == 0 or progress.fraction <= self.set_up_share:
            self.search_started, self.set_up_share = progress.elapsed, progress.fraction
            self.bar.update(self.task, status=status)
            return
        elapsed = max(progress.elapsed - self.search_started, 1e-9)
        seconds_left = elapsed * (1 - progress.fraction) / (progress.fraction - self.set_up_share)
        minutes, seconds = divmod(round(seconds_left), 60)
        status += f"  {progress.iteration / elapsed:,.0f} it/s  {minutes}:{seconds:02} left"
        self.bar.update(self.task, total=1, completed=progress.fraction, status=status)


@contextmanager
def open_display(quiet: bool) -> Iterator[ProgressDisplay]:
    """Yield a display: a silent one if `quiet`, a bar if stderr is a terminal, or else lines."""
    if quiet or not sys.stderr.isatty():
        yield ProgressDisplay() if quiet else _ProgressLines()
        return
    display = _ProgressBar()
    with display.bar, logging_to(display):
        yield display


def _format_cost(cost: float) -> str:
    """Return a cost as text: an int in full, a float with 2 decimals, or 6 digits if under 100."""
    if isinstance(cost, int):
        return f"{cost:,}"
    return f"{cost:,.2f}" if cost >= 100 else f"{cost:.6g}"


def cost_with_unit(instance: Instance, cost: float) -> str:
    """Return a cost as text, with its unit if it is a pure distance or duration, like "41.2 km"."""
    units, model = units_of(instance), model_of(instance)
    has_vehicle_costs = any(vehicle_type.has_extra_costs for vehicle_type in model.types)
    if has_vehicle_costs or model.stops.prize is not None or model.stops.late_cost is not None:
        return _format_cost(cost)
    if instance.minimize == "duration":
        return f"{_format_cost(cost)} {units.time}".strip()
    return f"{units.shown(cost):,} {units.distance}" if units.distance else _format_cost(cost)


def route_lines(report: PlanReport) -> Iterator[str]:
    """Yield a line for each route, with its stops by id, and then a line with the plan's cost.

    For example: "Route 1 (load 38 of 40, distance 12.5 km): Baker 08:10 > Grocer 08:35".
    """
    instance, units, vehicles = (
        report.instance,
        units_of(report.instance),
        vehicle_names(report.instance),
    )
    has_clock = sheet_of(instance).has_clock and report.has_times
    for route in report.routes:
        start = (
            f" from {report.place_name(route.vehicle_type.start)}"
            if route.vehicle_type.start is not None
            else ""
        )
        facts = [vehicles[route.type_index] + start] if report.has_fleet else []
        if report.has_loads:
            load = units.amounts(route.peak_load)
            capacity = units.amounts(route.vehicle_type.capacity)
            facts.append(f"load {load} of {capacity}")
        facts.append(f"distance {units.shown(route.distance):,} {units.distance}".strip())
        names = []
        for step in report.steps(route):
            if step.kind not in ("start", "end"):
                name = report.place_name(step.node)
                if quantity := part_at(report.model, step.node)[1]:
                    name = f"{name.removesuffix(')')}: {quantity:,})"
                if step.kind != "stop":
                    name = f"({step.type} at {name})" if name else f"({step.type})"
                names.append(f"{name} {report.times(step)[1]}" if has_clock else name)
        line = f"Route {route.number} ({', '.join(facts)}): {' > '.join(names)}"
        yield "".join(letter if letter.isprintable() else "?" for letter in line) + "\n"
    yield f"Cost {cost_with_unit(instance, report.plan.cost)}\n"


def warn_of_unserved(report: PlanReport) -> None:
    """Log a warning, with the reason, for each stop that the plan leaves out.

    There is none for a stop that has a prize, is marked done, or has an alternative that is served.
    After `_MAX_WARNINGS` stops, one warning counts the rest. Nothing is logged unless unserved
    stops are allowed, the input gives stops a status such as "cancelled", or the plan is a re-plan
    from a time `now`.
    """
    model, status = report.model, report.model.stops.status
    if not model.allow_unserved and status is None and report.now is None:
        return
    reasons, matters = report.unserved(), model.is_required
    if status is not None:
        matters = matters | (model.is_excluded & (status != "done"))
    stops = [
        stop
        for stop, reason in reasons.items()
        if matters[stop] and reason != ALTERNATIVE_SERVED.text
    ]
    for stop in stops[:_MAX_WARNINGS]:
        logger.warning("%r is left out: %s", report.instance.ids[stop], reasons[stop])
    if len(stops) > _MAX_WARNINGS:
        extra = len(stops) - _MAX_WARNINGS
        logger.warning("%d more stops are left out; the output files list all", extra)


def summary_lines(result: Result, report: PlanReport) -> Iterator[str]:
    """Yield the lines that end a run: the plan's cost and size, the effort, and any waiting time.

    The line on waiting appears only with time windows and at most 20,000 stops. If vehicles wait
    for over 15% of their time, at no cost, it also says how to reduce that.
    """
    instance, model, stats = result.instance, report.model, result.stats
    is_terminal = sys.stderr.isatty()
    cost = cost_with_unit(instance, result.cost) if is_terminal else _format_cost(result.cost)
    routes = pluralize(len(result.routes), "route")
    optimal = ", optimal" if result.optimal else ""
    customers = pluralize(result.plan.num_served, "customer")
    if report.has_parts:
        customers += f" in {pluralize(sum(map(len, result.routes)), 'visit')}"
    yield f"{instance.name}: cost {cost} with {routes} for {customers}{optimal}"
    workers = f"{result.workers} workers of " if result.workers > 1 else ""
    setup = f"{result.preset} preset, {workers}{pluralize(result.solvers, 'solver')}"
    effort = f"{pluralize(stats.iterations, 'iteration')} in {stats.seconds:.1f} s"
    yield f"{effort} ({setup}, seed {result.seed})"
    if model.stops.tw_bounds is None or model.num_customers > _MAX_TIMED_STOPS:
        return
    waiting = sum(route.wait_duration for route in report.routes)
    duration = sum(route.duration for route in report.routes)
    line = f"waiting {waiting:,.0f} of {duration:,.0f}{' min' if model.sheet.has_clock else ''}"
    has_time_cost = any(vehicle_type.rate("cost_per_duration") for vehicle_type in model.types)
    if waiting > 0.15 * duration and not has_time_cost:
        line += "; to reduce it, give --minimize duration, or a cost per hour in the fleet"
    if waiting >= 0.5:
        yield line
