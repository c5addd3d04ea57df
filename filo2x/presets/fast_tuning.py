"""The fast preset's settings, each by a rule on the features of the instance and its start."""

import numpy as np

from filo2x.engine.fast.tuning import FEW_ROUTES, Tuning
from filo2x.model.feasibility import van_loads
from filo2x.model.instance import Instance
from filo2x.model.values import Ints

_MOST_NEIGHBOR_ENTRIES = 40_000_000  # 12 bytes each
_SPACING_RANK = 15  # the neighbour whose distance stands for the local density


def neighbor_count(instance: Instance) -> int:
    """Enough to reach past a customer's own route into a few others, as memory allows."""
    customers = instance.num_customers
    route_size = customers / max(1.0, van_loads(instance))
    return max(32, int(min(5 * route_size, 100, _MOST_NEIGHBOR_ENTRIES / customers)))


def tune(
    inner_arcs: Ints, first_arcs: Ints, neighbor_costs: Ints, demands: Ints, is_warm: bool
) -> Tuning:
    """The arcs are the start's: between customers, and from the depot. The rest go by customer."""
    routes = len(first_arcs)
    customers, degree = neighbor_costs.shape
    route_size = customers / routes
    rank = min(_SPACING_RANK, degree - 1)
    spacings = neighbor_costs[:, rank] if degree else np.ones(1, dtype=np.int64)
    arc = _robust_mean(inner_arcs) or _robust_mean(spacings)
    # Long routes change shape only by steps that cost many arcs, so they need more heat, and
    # the tail swaps of local search.
    heat = float(np.clip(route_size / 8, 2, 16))
    # Near the depot, routes part ways easily, and heat only scrambles them.
    remoteness = float(np.clip(_robust_mean(first_arcs) / (40 * (arc or 1.0)), 0.65, 1))
    demand = max(1.0, float(demands.mean()))
    return Tuning(
        first_temperature=remoteness * heat * arc,
        last_temperature=0.025 * heat**0.5 * arc,
        spacing_rank=rank,
        mean_spacing=_robust_mean(spacings) or 1.0,
        longest_string=int(np.clip(round(route_size), 2, 10)),
        heavy_odds=0.25 if demands.max() > 3 * demands.mean() else 0.0,
        scan_effort=250.0 if route_size <= 40 and routes <= FEW_ROUTES else 10.0,
        descent_odds=float(np.clip(route_size / 250, 0.1, 0.4)),
        descent_slack=int(min(0.6 * heat * arc, 2**58)),
        descent_overload=round(float(np.clip(route_size / 10, 1, 3)) * demand),
        insertion_overload=round(demand),
        overload_odds=float(np.clip(route_size / 120, 0.3, 0.8)),
        cold_temperature=0.7 * arc,
        overload_toll=int(0.5 * arc),
        overload_price=1.2 * arc / demand,
        batch_iterations=int(np.clip(min(customers // 2, 5 * routes), 96, 512)),
        is_warm=is_warm,
    )


def _robust_mean(costs: Ints) -> float:
    """A mean that the huge entries for "no road" do not swamp."""
    positive = costs[costs > 0]
    return float(np.minimum(costs, 1000 * np.median(positive)).mean()) if len(positive) else 0.0
