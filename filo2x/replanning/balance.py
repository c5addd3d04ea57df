"""This module makes a plan's routes more equal in their duration, their stops or their load.

A route's *workload* is its total in that measure, and the *spread* is the highest workload minus
the lowest. The search cannot price the spread, which depends on all routes at once. It pays for the
square of each route's workload instead, and of the plans that it finds the best trade is kept.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from filo2x.model.constraints.loads import largest_load
from filo2x.model.data.fleet import BalancePenalty
from filo2x.model.data.model import Model
from filo2x.model.notices import notify
from filo2x.model.parsing.values import Floats
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.parameters import Measure
from filo2x.plan.plan import AnyPlan

FIRST_SHARE = 0.4  # the share of the budget for the first plan, which ignores balance
DEFAULT_WORTH = 0.1  # the share of the cost that equal routes are worth, unless the user says
MAX_WORTH = 10  # the most that the user may say
_NUM_SEARCHES = 3  # the most further searches; each has a higher penalty than the last
# A route pays nothing up to this share of the mean workload, or all would only be made shorter.
_FREE_SHARE = 0.7


class _Outcome(NamedTuple):
    """An `_Outcome` holds the figures by which a plan's balance is judged."""

    cost: float
    workloads: Floats  # one for each route
    num_stops: int

    @property
    def spread(self) -> float:
        """Return the highest workload minus the lowest."""
        return float(np.ptp(self.workloads))


def balanced(
    model: Model,
    first: AnyPlan,
    measure: Measure,
    worth: float,
    search: Callable[[Model, AnyPlan, float], AnyPlan | None],
    whole_routes: Callable[[AnyPlan], Sequence[EvaluatedRoute]],
    keep: Callable[[AnyPlan], None],
) -> AnyPlan:
    """Return the plan that trades cost for balance best, and tell the user what that cost.

    It has no more routes than `first`, and no fewer stops.

    Args:
        model: the problem.
        first: a plan that ignores balance.
        measure: what is to be made equal.
        worth: the share of that plan's cost that it is worth to remove all of its spread.
        search: improves a plan of a model with a share of the budget; returns None if it is spent.
        whole_routes: returns the routes by which a plan is judged, with their pasts.
        keep: is called with each plan that becomes the best so far, beginning with `first`.
    """
    start = _outcome(whole_routes(first), measure)
    if len(start.workloads) < 2 or not start.workloads.any():
        return first
    keep(first)

    def added_cost(outcome: _Outcome) -> float:
        """Return by what share a plan costs more than the first."""
        return (outcome.cost - start.cost) / (start.cost or 1)

    def loss(outcome: _Outcome) -> float:
        """Return a plan's added cost plus the price of its spread, as shares of the first cost."""
        return added_cost(outcome) + worth * outcome.spread / start.spread

    best_plan, best, latest = first, start, first
    for penalty in _penalties(start, worth):
        if best.spread <= _tolerated_share(worth) * start.spread:
            break
        penalised = _with_penalty(model, measure, penalty, len(first.itineraries))
        if (plan := search(penalised, latest, (1 - FIRST_SHARE) / _NUM_SEARCHES)) is None:
            break
        latest, outcome = plan, _outcome(whole_routes(plan), measure)
        if outcome.num_stops >= start.num_stops and loss(outcome) < loss(best):
            best_plan, best = plan, outcome
            keep(plan)
    notify(
        f"balance: the spread of the routes' {measure} is {best.spread:.4g}, from "
        f"{start.spread:.4g}, for {added_cost(best):+.1%} in cost"
    )
    return best_plan


def _tolerated_share(worth: float) -> float:
    """Return the share of the first spread at which balancing stops: a quarter by default."""
    return 0.25 * DEFAULT_WORTH / max(worth, DEFAULT_WORTH)


def _penalties(start: _Outcome, worth: float) -> list[BalancePenalty]:
    """Return the rising penalty of each search. By default, each is four times the last."""
    mean_workload = float(start.workloads.mean())
    unit = (start.cost or 1) / len(start.workloads) / mean_workload**2
    weights = unit * np.geomspace(5 * min(worth, DEFAULT_WORTH), 80 * worth, _NUM_SEARCHES)
    return [BalancePenalty(_FREE_SHARE * mean_workload, weight) for weight in weights.tolist()]


def _outcome(routes: Sequence[EvaluatedRoute], measure: Measure) -> _Outcome:
    """Return the figures of a plan's routes."""
    if measure == "duration":
        workloads = [route.duration for route in routes]
    else:
        by_node = _node_workloads(routes[0].model, measure) if routes else np.zeros(0)
        workloads = [by_node[route.stops].sum() for route in routes]
    cost = sum(route.cost for route in routes)
    return _Outcome(cost, np.array(workloads), sum(len(route.stops) for route in routes))


def _node_workloads(model: Model, measure: Measure) -> Floats:
    """Return what each node adds to a route's stops or load. A shipment's load counts once."""
    if measure == "stops":
        return model.is_customer.astype(np.float64)
    nodes = np.arange(len(model.stops))
    loads: Floats = largest_load(model, nodes)[:, 0] / np.where(model.partner == nodes, 1, 2)
    return loads * model.is_customer


def _with_penalty(
    model: Model, measure: Measure, penalty: BalancePenalty, num_routes: int
) -> Model:
    """Return the model in which each route pays `penalty`, and a plan has at most `num_routes`."""
    stops = model.stops
    if measure == "duration":
        types = tuple(replace(vehicle, duration_balance=penalty) for vehicle in model.types)
    else:
        types = tuple(replace(vehicle, workload_balance=penalty) for vehicle in model.types)
        stops = replace(stops, workload=_node_workloads(model, measure))
    return replace(model, stops=stops, types=types, max_vehicles=max(num_routes, 1))
