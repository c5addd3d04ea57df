"""Evening out routes, by a price on the square of each one's total."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from filo2x.model.constraints.loads import largest_load
from filo2x.model.data.fleet import BalancePenalty
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Floats
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.parameters import Measure
from filo2x.plan.plan import AnyPlan

FIRST_SHARE = 0.4  # of the budget, for the plan with no regard to balance
_STRENGTHS = (0.5, 2.0, 8.0)  # of the price, in a route's mean cost; each gets a share of the rest
_FROM = 0.7  # of the mean total: below it a route pays nothing, or all would only be made shorter
_EVEN_ENOUGH = 0.25  # of the first spread
_WORTH = 0.1  # the share of the cost that all of the first spread is worth


def totals(routes: Sequence[EvaluatedRoute], measure: Measure) -> Floats:
    if measure == "duration":
        return np.array([route.duration for route in routes])
    return np.array(
        [burdens(route.model, measure, np.array(route.stops)).sum() for route in routes]
    )


def burdens(model: Model, measure: Measure, stops: np.ndarray) -> Floats:
    """A shipment's load counts once."""
    if measure == "stops":
        return np.ones(len(stops))
    loads: Floats = largest_load(model, stops)[:, 0] / (1 + (model.partner[stops] != stops))
    return loads


def balanced(
    model: Model,
    first: AnyPlan,
    measure: Measure,
    search: Callable[[Model, AnyPlan, float], AnyPlan | None],
    whole: Callable[[AnyPlan], Sequence[EvaluatedRoute]],
    keep: Callable[[AnyPlan], None],
) -> tuple[AnyPlan, str]:
    """Return the best trade of cost for balance, with no more routes; and what it did, in words.

    `search` takes a start and a share of the budget. `whole` gives the routes that are judged.
    `keep` is called with each plan that becomes the best so far, beginning with `first`.
    """

    def judged(plan: AnyPlan) -> tuple[float, float, int]:
        routes = whole(plan)
        return (
            sum(r.cost for r in routes),
            float(np.ptp(totals(routes, measure))),
            sum(len(r.stops) for r in routes),
        )

    if len(routes := whole(first)) < 2 or not (mean := float(totals(routes, measure).mean())):
        return first, ""
    keep(first)
    cost, spread, served = judged(first)
    best, plan = (0.0, cost, spread, first), first
    for strength in _STRENGTHS:
        if best[2] <= _EVEN_ENOUGH * spread:
            break
        priced = _priced(
            model,
            measure,
            len(first.itineraries),
            BalancePenalty(_FROM * mean, strength * (cost or 1) / len(routes) / mean**2),
        )
        if (found := search(priced, plan, (1 - FIRST_SHARE) / len(_STRENGTHS))) is None:
            break
        plan, (own_cost, own_spread, own_served) = found, judged(found)
        worth = (own_cost - cost) / (cost or 1) + _WORTH * (own_spread / spread - 1)
        if worth < best[0] and own_served >= served:
            best = worth, own_cost, own_spread, plan
            keep(plan)
    more = 100 * (best[1] - cost) / (cost or 1)
    return (
        best[3],
        f"balance: the spread of the routes' {measure} is {best[2]:.4g}, from {spread:.4g}, for "
        f"{more:+.1f}% in cost",
    )


def _priced(model: Model, measure: Measure, routes: int, balance: BalancePenalty) -> Model:
    stops = model.stops
    if measure != "duration":
        burden = burdens(model, measure, np.arange(len(stops))) * model.is_customer
        stops = replace(
            stops,
            workload=burden
            if stops.workload is None or measure == "load"
            else burden + stops.workload,
        )
    key = "duration_balance" if measure == "duration" else "workload_balance"
    types = tuple(replace(own, **{key: balance}) for own in model.types)  # type: ignore[arg-type]
    return replace(model, stops=stops, types=types, max_vehicles=max(routes, 1))
