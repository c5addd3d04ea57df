"""What the command shows on stderr: progress and a summary."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from filo2x.cli.messages import handled_by
from filo2x.model.instance import Instance, model_of, sheet_of
from filo2x.model.notices import counted
from filo2x.plan.evaluated import Plan, units_of, vehicle_names
from filo2x.plan.reasons import REPLACED
from filo2x.plan.result import Progress, Result

logger = logging.getLogger("filo2x")
_MOST_WARNINGS = 50
_MOST_TIMED = 20_000  # stops, whose timetables are worth making for a summary


class Display(logging.Handler):
    """Shows nothing. Subclasses hear of phases as log records, and of the search by `show`."""

    def emit(self, record: logging.LogRecord) -> None:
        pass

    def show(self, progress: Progress) -> None:
        pass


class _Lines(Display):
    """For a pipe or a log file: a line at first, then at growing intervals up to a minute."""

    due = 0.0

    def show(self, progress: Progress) -> None:
        if progress.elapsed >= self.due:
            self.due = progress.elapsed + min(max(2.0, progress.elapsed), 60.0)
            print(
                f"{progress.elapsed:7.1f} s  {progress.fraction:4.0%}  "
                f"cost {amount(progress.best_cost)}  {progress.num_routes:,} routes  "
                f"{progress.iteration:,} iterations",
                file=sys.stderr,
            )


class _Bar(Display):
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
        self.task = self.bar.add_task("starting", total=None, status="")
        self.search_started = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "phase"):
            share = getattr(record, "share", None)
            self.bar.update(
                self.task,
                description=record.getMessage(),
                completed=share or 0,
                total=None if share is None else 1,
            )

    def show(self, progress: Progress) -> None:
        status = f"best {amount(progress.best_cost)}"
        if progress.iteration == 0 or progress.fraction == 0:
            self.search_started = progress.elapsed
            self.bar.update(self.task, status=status)
            return
        seconds = max(progress.elapsed - self.search_started, 1e-9)
        minutes, left = divmod(round(seconds * (1 / progress.fraction - 1)), 60)
        status += f"  {progress.iteration / seconds:,.0f} it/s  {minutes}:{left:02} left"
        self.bar.update(self.task, total=1, completed=progress.fraction, status=status)


@contextmanager
def open_display(quiet: bool) -> Iterator[Display]:
    if quiet or not sys.stderr.isatty():
        yield Display() if quiet else _Lines()
        return
    display = _Bar()
    with display.bar, handled_by(display):
        yield display


def amount(cost: float) -> str:
    return (
        f"{cost:,}" if isinstance(cost, int) else f"{cost:,.2f}" if cost >= 100 else f"{cost:.6g}"
    )


def cost_with_unit(instance: Instance, cost: float) -> str:
    units, stops = units_of(instance), model_of(instance).stops
    is_priced = any(vehicle.has_prices for vehicle in model_of(instance).types)
    if is_priced or stops.prize is not None or stops.late_cost is not None:
        return amount(cost)
    if instance.minimize == "duration":
        return f"{amount(cost)} {units.time}".strip()
    return f"{units.shown(cost):,} {units.distance}" if units.distance else amount(cost)


def listing(plan: Plan) -> Iterator[str]:
    """The routes for a person at a terminal: by id, and with units."""
    instance, units, vehicles = plan.instance, units_of(plan.instance), vehicle_names(plan.instance)
    for route in plan.routes:
        start = f" from {plan.place_name(route.type.start)}" if route.type.start is not None else ""
        facts = [vehicles[route.vehicle] + start] if plan.has_fleet else []
        facts += [
            f"load {units.amounts(route.peak)} of {units.amounts(route.type.capacity)}"
        ] * plan.has_loads
        facts.append(f"distance {units.shown(route.distance):,} {units.distance}".strip())
        names = []
        for step in (step for step in plan.steps(route) if step.kind not in ("start", "end")):
            name = plan.place_name(step.node)
            name = {"stop": name, "reload": f"(reload at {name})"}.get(step.kind, "(break)")
            has_clock = sheet_of(instance).has_clock and plan.has_times
            names.append(f"{name} {plan.times(step)[1]}" if has_clock else name)
        line = f"Route {route.number} ({', '.join(facts)}): {' > '.join(names)}"
        yield "".join(letter if letter.isprintable() else "?" for letter in line) + "\n"
    yield f"Cost {cost_with_unit(instance, plan.cost)}\n"


def warn_of_unserved(plan: Plan) -> None:
    """Name the stops without a prize that were left out, unless they have been visited."""
    model, status = plan.model, plan.model.stops.status
    reasons = (
        plan.unserved()
        if model.allow_unserved or status is not None or plan.now is not None
        else {}
    )
    is_told = (
        model.is_due if status is None else model.is_due | (model.is_held & (status != "done"))
    )
    stops = [stop for stop, reason in reasons.items() if is_told[stop] and reason != REPLACED]
    for stop in stops[:_MOST_WARNINGS]:
        logger.warning("%r is left out: %s", plan.instance.ids[stop], reasons[stop])
    if len(stops) > _MOST_WARNINGS:
        logger.warning("so are %d more; the output files list all", len(stops) - _MOST_WARNINGS)


def waiting(plan: Plan) -> str:
    """Return a line on the time that vehicles stand idle, if they do."""
    if plan.model.stops.hours is None or plan.model.num_customers > _MOST_TIMED:
        return ""
    idle, whole = sum(r.waiting for r in plan.routes), sum(r.duration for r in plan.routes)
    is_priced = any(own.rate("cost_per_duration") for own in plan.model.types)
    advice = "; --minimize duration, or a fleet's cost per hour, puts a price on it" * (
        idle > 0.15 * whole and not is_priced
    )
    return f"\nwaiting {idle:,.0f} of {whole:,.0f}{' min' * plan.model.sheet.has_clock}{advice}" * (
        idle >= 0.5
    )


def summary(result: Result) -> str:
    stats, is_read = result.stats, sys.stderr.isatty()
    team = f"{result.workers} workers of " * (result.workers > 1) + counted(
        result.solvers, "solver"
    )
    cost = cost_with_unit(result.instance, result.cost) if is_read else amount(result.cost)
    return (
        f"{result.instance.name}: cost {cost} "
        f"with {counted(len(result.routes), 'route')} "
        f"for {counted(sum(map(len, result.routes)), 'customer')}{', optimal' * result.optimal}\n"
        f"{counted(stats.iterations, 'iteration')} in {stats.seconds:.1f} s "
        f"({result.preset} preset, {team}, seed {result.seed})"
    )
