"""Proofs of infeasibility that need no search."""

import math

import numpy as np

from filo2x.model.errors import InfeasibleError
from filo2x.model.instance import (
    Instance,
    customer_mask,
    has_own_time,
    label_of,
    loads_of,
    must_serve,
    sheet_of,
    terms_of,
)
from filo2x.model.notices import some, warn
from filo2x.model.obstacles import obstacles
from filo2x.model.rules import fleet_size
from filo2x.model.values import TOLERANCE, Floats, plain

_STAND_IN = 100  # times the usual cost: the largest entry then seems to mean no road


def van_loads(instance: Instance, required_only: bool = False) -> float:
    """The total demand in the largest vehicles: no plan that serves it has fewer routes."""
    largest = np.max([kind.capacity for kind in terms_of(instance)], axis=0)
    loads = loads_of(instance)[must_serve(instance)] if required_only else loads_of(instance)
    return float((loads.sum(axis=0) / np.where(largest > 0, largest, np.inf)).max())


def refuse_if_infeasible(instance: Instance) -> None:
    if instance.matrix is not None:
        _check_roads(instance, instance.matrix)
    if found := obstacles(instance, np.flatnonzero(must_serve(instance))):
        more = f"; and {len(found) - 5:,} more stops" * (len(found) > 5)
        reasons = "; ".join(list(found.values())[:5])
        raise InfeasibleError(f"{reasons}{more}; --allow-unserved plans the rest")
    if fleet_size(instance) < instance.num_customers or len(instance.vehicles) > 1:
        _check_fleet(instance)


def _check_roads(instance: Instance, matrix: Floats) -> None:
    """Name the stops that are cut off, by missing roads or by the huge cost that stands for one."""
    largest = matrix.max()
    if largest < np.inf:
        usual = matrix[:: 1 + len(matrix) // 200]
        usual = usual[(usual > 0) & (usual < largest)]
        if not len(usual) or largest < _STAND_IN * np.quantile(usual, 0.9, method="lower"):
            return
    for roads, fault in (
        (matrix < largest, "no road reaches {} from the depot"),
        (largest > matrix.T, "no road leads from {} back to the depot"),
    )[: 1 + all(kind.end is not None for kind in terms_of(instance))]:
        reached = frontier = ~customer_mask(instance)
        while frontier.any():
            frontier = roads[frontier].any(axis=0) & ~reached
            reached = reached | frontier
        if not (reached := reached | ~must_serve(instance)).all():
            stops = some([label_of(instance, int(node)) for node in np.flatnonzero(~reached)])
            if largest == np.inf:
                raise InfeasibleError(fault.format(stops))
            warn(f"{fault.format(stops)}, except at the cost of {plain(largest)}")


def _check_fleet(instance: Instance) -> None:
    terms, vehicles, required = terms_of(instance), fleet_size(instance), must_serve(instance)
    for at, unit in enumerate(sheet_of(instance).load_units):
        loads, largest = loads_of(instance)[:, at], max(kind.capacity[at] for kind in terms)
        room, total = largest * (1 + TOLERANCE), plain(loads[required].sum())
        unit = f" {unit}" * bool(unit)
        if total > vehicles * room:
            raise InfeasibleError(
                f"the total demand of {total}{unit} needs at least {math.ceil(total / room)} "
                f"vehicles of capacity {largest}, but the fleet has {vehicles}"
            )
        if (large := int((loads[required] > room / 2).sum())) > vehicles:
            raise InfeasibleError(
                f"{large} customers each fill over half a vehicle, but the fleet has {vehicles}"
            )
        for skill in ("", *sorted(frozenset[str]().union(*set(instance.skills or ())))):
            able = [
                kind for kind in terms if (not skill or skill in kind.skills) and kind.capacity[at]
            ]
            needs = [skill in each for each in instance.skills or ()] if skill else True
            total = plain(loads[required & np.asarray(needs)].sum())
            room = sum(kind.count * kind.capacity[at] for kind in able)
            if total > room * (1 + TOLERANCE):
                having = f" with the skill {skill!r}" * bool(skill)
                raise InfeasibleError(
                    f"the vehicles{having} carry {plain(room)}{unit} in all, but their stops need "
                    f"{total}"
                )
    service = instance.service_times[required].sum() * (not has_own_time(instance))
    if service > vehicles * (limit := max(kind.length_limit for kind in terms)) * (1 + TOLERANCE):
        raise InfeasibleError(
            f"service alone takes {plain(service)}, more than {vehicles} routes of length {limit}"
        )
