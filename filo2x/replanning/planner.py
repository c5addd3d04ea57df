"""A day's plan, from one search or several: of all of it or of what remains, perhaps evened out."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Protocol, get_args

import numpy as np

from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of
from filo2x.model.notices import notify, pluralize, warn
from filo2x.model.parsing import clock, values
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.assignment import assign_vehicles
from filo2x.plan.carry_over import PreviousSolution, RoutesWithVehicles
from filo2x.plan.check import flatten, total_cost, without_reloads
from filo2x.plan.evaluated import EvaluatedPlan, vehicle_names
from filo2x.plan.reasons import ALTERNATIVE_SERVED, status_reasons
from filo2x.plan.remedies import reasons_with_remedies
from filo2x.plan.result import Progress, Result
from filo2x.replanning import balance, continuity
from filo2x.replanning.past import CommittedPrefix, past_of
from filo2x.replanning.remainder import ResidualProblem

_REPLANNING_EFFORT = 1 / 16  # of the default budget: the start is good, and a dispatcher waits
_CHANGE_SHARE = 2 / 3  # of a stop's mean cost: about as many stops then move as are new


class SearchFunction(Protocol):
    is_stopped: bool

    def is_late(self) -> bool: ...

    def __call__(
        self,
        model: Model,
        start: RoutesWithVehicles | None,
        share: float,
        effort: float,
        seen_as: Callable[[Progress], Progress],
    ) -> Result:
        """Use a share of the budget. The `effort` scales only a default one."""


@dataclass(frozen=True)
class ReplanOptions:
    now: float | str | None
    stability: float
    frozen: Collection[str | int]
    balance: balance.Measure | None


def plan_day(
    instance: Instance,
    earlier: PreviousSolution | None,
    wishes: ReplanOptions,
    search: SearchFunction,
) -> Result:
    model = model_of(instance)
    if wishes.balance not in (None, *get_args(balance.Measure)):
        raise InstanceError(f"balance must be duration, stops or load, not {wishes.balance!r}")
    is_frozen = wishes.frozen or any(own.spec.status == "frozen" for own in model.types)
    carries_on = wishes.now is not None or wishes.stability or is_frozen
    if carries_on and earlier is None:
        raise InstanceError("`now`, `stability` and a frozen route need an `initial` plan")
    start = earlier and _with_vehicles(model, earlier, bool(carries_on), search)
    if not (carries_on or wishes.balance or model.stops.status is not None):
        result = search(
            model, start and _without_idle(model, start), 1.0, 1.0, lambda progress: progress
        )
        return _following(result, start, None) if start else result

    now, pasts = _pasts(instance, start, earlier, wishes) if start and earlier else (None, [])
    rest = ResidualProblem(model, pasts, now, _price_of_change(wishes.stability, pasts))

    def whole(plan: RoutesWithVehicles) -> list[EvaluatedRoute]:
        return rest.joined(plan.routes, plan.vehicles or ())

    def seen_as(progress: Progress) -> Progress:
        routes = cache(
            lambda: whole(RoutesWithVehicles(progress.itineraries(), progress.vehicles()))
        )
        return replace(
            progress,
            _model=model,
            _plan=lambda: ([list(r.itinerary) for r in routes()], [r.type_index for r in routes()]),
        )

    results: list[Result] = []

    def run(
        own: Model, begin: RoutesWithVehicles | None, share: float
    ) -> RoutesWithVehicles | None:
        if results and search.is_stopped:
            return None
        results.append(
            search(own, begin, share, _REPLANNING_EFFORT if carries_on else 1.0, seen_as)
        )
        return RoutesWithVehicles(results[-1].itineraries, results[-1].vehicles)

    best = run(rest.model, rest.start(), balance.FIRST_SHARE if wishes.balance else 1.0)
    assert best is not None
    if wishes.balance:
        best, words = balance.balanced(rest.model, best, wishes.balance, run, whole)
        for line in filter(None, [words]):
            notify(line)
    plan = _plan(instance, rest, best, now)
    stats = replace(
        results[0].stats,
        stopped_by=results[-1].stats.stopped_by,
        **{
            name: sum(getattr(each.stats, name) for each in results)
            for name in ("seconds", "iterations", "changes", "discarded")
        },
    )
    result = _with_plan(replace(results[0], stats=stats, optimal=False), plan)
    return _following(result, start, plan) if start else result


def _with_vehicles(
    model: Model, earlier: PreviousSolution, must_be_known: bool, search: SearchFunction
) -> RoutesWithVehicles:
    flatten(model, earlier.routes)
    if must_be_known and earlier.unknown:
        raise InstanceError(
            f"the earlier plan's vehicle {earlier.unknown[0]!r} is not in the fleet; keep its "
            "row, with the status 'out of service'"
        )
    return RoutesWithVehicles(
        [list(map(int, each)) for each in earlier.routes],
        assign_vehicles(model, earlier.routes, earlier.vehicles, search.is_late),
    )


def _without_idle(model: Model, start: RoutesWithVehicles) -> RoutesWithVehicles:
    kinds = start.vehicles or ()
    is_idle = [own.spec.status == "out of service" for own in model.types]
    return RoutesWithVehicles(
        [[] if is_idle[k] else nodes for nodes, k in zip(start.routes, kinds, strict=True)], kinds
    )


def _pasts(
    instance: Instance, start: RoutesWithVehicles, earlier: PreviousSolution, wishes: ReplanOptions
) -> tuple[float | None, list[CommittedPrefix]]:
    model, names = model_of(instance), vehicle_names(instance)
    rows = [
        (at, nodes, kind)
        for at, (nodes, kind) in enumerate(zip(start.routes, start.vehicles or (), strict=True))
        if len(nodes)
    ]
    frozen = {
        str(each).casefold()
        for each in ([wishes.frozen] if isinstance(wishes.frozen, str | int) else wishes.frozen)
    }
    labels = [{str(at + 1), names[kind].casefold()} for at, _, kind in rows]
    for unknown in frozen.difference(*labels):
        raise InstanceError(
            f"cannot freeze {unknown!r}: no route of the earlier plan has that vehicle or number"
        )
    now = None if wishes.now is None else _moment(model, wishes.now)
    pasts = [
        past_of(
            model,
            nodes,
            kind,
            earlier.logs[at] if earlier.logs else (),
            now,
            bool(own & frozen) or model.types[kind].spec.status == "frozen",
        )
        for (at, nodes, kind), own in zip(rows, labels, strict=True)
    ]
    if now is not None:
        done = sum(int(model.is_customer[past.nodes].sum()) for past in pasts)
        notify(
            f"at {model.format_time(now)}, {pluralize(done, 'stop')} done or under way, on "
            f"{pluralize(sum(bool(p.events) for p in pasts), 'route')}"
        )
        if not model.sheet.has_clock and clock.is_clock(wishes.now):
            warn("with no shift and no window, routes leave at 00:00; `now` counts from then")
    return now, pasts


def _moment(model: Model, given: Any) -> float:
    if model.is_latlon_without_times:
        raise InstanceError(
            "`now` needs travel times: give `speed`, such as 40km/h, or `durations`"
        )
    now = clock.parse_time("now", given, 0.0)
    day = min(own.tw_early for own in model.types), max(own.tw_late for own in model.types)
    return clock.roll_overnight(((now, now),), day)[0][0] if clock.is_clock(given) else now


def _price_of_change(stability: float, pasts: Sequence[CommittedPrefix]) -> float:
    """True stands for a share of what the earlier plan paid for a stop, on average."""
    if stability is not True:
        return values.checked_real("stability", stability or 0)
    costs = [past.route.cost - past.route.vehicle_type.spec.fixed_cost for past in pasts]
    stops = sum(len(past.route.stops) for past in pasts)
    return _CHANGE_SHARE * sum(filter(math.isfinite, costs)) / max(1, stops)


def _plan(
    instance: Instance, rest: ResidualProblem, best: RoutesWithVehicles, now: float | None
) -> EvaluatedPlan:
    model, routes = model_of(instance), rest.joined(best.routes, best.vehicles or ())
    is_served = continuity.route_of(model, [route.itinerary for route in routes]) >= 0
    names = [vehicle_names(instance)[kind] for kind in rest.kinds] if len(model.types) > 1 else None

    @cache
    def reasons() -> dict[int, str]:
        own = [
            EvaluatedRoute(rest.model, *each)
            for each in zip(best.routes, best.vehicles or (), strict=True)
        ]
        found = dict.fromkeys(range(len(is_served)), ALTERNATIVE_SERVED) | status_reasons(model)
        found |= {
            rest.rows[node]: reason
            for node, reason in reasons_with_remedies(rest.model, own, names).items()
        }
        found |= dict.fromkeys(
            rest.stranded, "its goods are aboard a vehicle that is out of service"
        )
        return {
            stop: found[stop] for stop in np.flatnonzero(model.is_customer & ~is_served).tolist()
        }

    fixed = frozenset(node for past in rest.pasts for node in past.nodes if past.events)
    cost = total_cost(model, routes, is_served)
    return EvaluatedPlan.of(instance, routes, cost, now=now, fixed_stops=fixed, reasons=reasons())


def _with_plan(result: Result, plan: EvaluatedPlan) -> Result:
    routes = without_reloads(plan.model, plan.itineraries)
    return replace(
        result,
        instance=plan.instance,
        cost=plan.cost,
        routes=routes,
        itineraries=plan.itineraries,
        vehicles=list(plan.vehicles),
        _plan=plan,
    )


def _following(result: Result, start: RoutesWithVehicles, plan: EvaluatedPlan | None) -> Result:
    """Keep routes with their vehicles and their numbers, and tell what has changed."""
    model, itineraries = model_of(result.instance), result.itineraries
    kept = [at for at, nodes in enumerate(start.routes) if len(nodes)]
    earlier = RoutesWithVehicles(
        [start.routes[at] for at in kept], [(start.vehicles or ())[at] for at in kept]
    )
    fixed = sum(nodes[0] in plan.fixed_stops for nodes in itineraries) if plan else 0
    origins, kinds = continuity.follow(model, earlier, itineraries, result.vehicles, fixed)
    moved = continuity.moved_stops(model, earlier, itineraries, kinds, origins)
    order = continuity.in_earlier_order(origins)
    notify(continuity.changes(model, earlier, itineraries, moved))
    if plan is not None:
        routes = [plan.routes[at].with_vehicle(kinds[at]) for at in order]
        return replace(
            _with_plan(
                result,
                EvaluatedPlan.of(
                    result.instance,
                    routes,
                    plan.cost,
                    now=plan.now,
                    fixed_stops=plan.fixed_stops,
                    reasons=plan.reasons,
                ),
            ),
            moved=moved,
        )
    itineraries = [itineraries[at] for at in order]
    return replace(
        result,
        routes=without_reloads(model, itineraries),
        itineraries=itineraries,
        vehicles=[kinds[at] for at in order],
        moved=moved,
    )
