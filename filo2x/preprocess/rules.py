"""Loads, vehicles, windows and prizes as the engine's whole numbers."""

import math

import numpy as np
from librt.vecs import extend, vec
from mypy_extensions import i64

from filo2x.engine.core.packed import ANYWHERE, NEVER, REQUIRED, PackedKind, PackedRules
from filo2x.model.instance import Instance, has_own_time, is_timed, loads_of, terms_of
from filo2x.model.rules import fleet_size
from filo2x.model.values import Floats, Ints, all_whole
from filo2x.preprocess.costs import CostGrid
from filo2x.preprocess.neighbors import row_chunks


def whole_loads(instance: Instance, column: int) -> tuple[Ints, list[int]]:
    """Demands and each kind's capacity on a grid, fine enough that 0.1 + 0.2 fits in 0.3."""
    demands = loads_of(instance)[:, column]
    capacities = [kind.capacity[column] for kind in terms_of(instance)]
    most = max(capacities) or 1.0
    largest = max(float(demands.sum()), most)
    if all_whole(demands) and largest < 2**59:
        return demands.astype(np.int64), [math.floor(each * (1 + 2**-52)) for each in capacities]
    scale = 2.0**59 / (largest / most)
    rooms = [math.ceil(each / most * scale * (1 + 2e-12)) + 64 for each in capacities]
    return np.rint(demands / most * scale).astype(np.int64), rooms


def pack_prizes(instance: Instance, customers: Ints, grid: CostGrid) -> vec[i64]:
    if instance.prizes is None and not instance.allow_unserved:
        return vec[i64]()
    prizes = (
        np.full(len(customers), np.inf) if instance.prizes is None else instance.prizes[customers]
    )
    steps = _steps(np.nan_to_num(prizes, posinf=grid.unserved_cost), grid.cost_scale)
    return vec[i64](np.where(np.isinf(prizes) & (not instance.allow_unserved), REQUIRED, steps))


def pack_rules(
    instance: Instance, order: Ints, grid: CostGrid, capacities: list[int]
) -> PackedRules:
    customers, by_time = order[: instance.num_customers], instance.minimize == "duration"
    nodes = {depot: len(customers) + at for at, depot in enumerate(instance.depots)}
    more = [whole_loads(instance, column) for column in range(1, loads_of(instance).shape[1])]
    skills = sorted(frozenset[str]().union(*set(instance.skills or ())))
    masks = {
        each: sum(1 << bit for bit, skill in enumerate(skills) if skill in each)
        for each in {*(instance.skills or ()), *(kind.skills for kind in terms_of(instance))}
    }
    kinds = tuple(
        PackedKind(
            count=int(min(kind.count, fleet_size(instance))) * (kind.opens <= kind.closes),
            start=nodes[kind.start],
            end=ANYWHERE if kind.end is None else nodes[kind.end],
            ballast=max(1, *capacities) - capacities[at],
            more_capacity=tuple(rooms[at] for _, rooms in more),
            skills=masks[kind.skills],
            length_limit=int(grid.floor(kind.length_limit, grid.scale)),
            duration_limit=int(grid.floor(kind.duration_limit, grid.time_scale)),
            opens=round(min(kind.opens, kind.closes) * grid.time_scale),
            closes=int(grid.floor(kind.closes, grid.time_scale)),
            fixed=round(kind.fixed_cost * grid.cost_scale),
            rate=0.0 if by_time else float(kind.rate),
            time_rate=float(by_time),
        )
        for at, kind in enumerate(terms_of(instance))
    )
    opens, closes = np.zeros(len(customers)), np.full(len(customers), np.inf)
    if instance.time_windows is not None:
        opens, closes = instance.time_windows[customers].T
    visits = [_steps(opens, grid.time_scale), grid.floor(closes, grid.time_scale)]
    visits[0] = np.minimum(*visits)
    visits.append(_steps(instance.service_times[customers], grid.time_scale))
    travel = vec[i64]()
    if instance.durations is not None and is_timed(instance):
        for rows in row_chunks(len(order), len(order)):
            times = instance.durations[order[rows, None], order]
            travel = extend(travel, _steps(times, grid.time_scale).ravel())
    return PackedRules(
        kinds=kinds,
        more_demand=vec[i64](np.array([loads[customers] for loads, _ in more], np.int64).T.ravel()),
        needs=vec[i64]([masks[instance.skills[c]] for c in customers] if instance.skills else []),
        visits=vec[i64](np.column_stack(visits).ravel()),
        is_timed=is_timed(instance),
        travel=travel,
        service_is_length=not has_own_time(instance),
    )


def _steps(amounts: Floats, scale: float) -> Ints:
    return np.rint(np.minimum(amounts * scale, NEVER)).astype(np.int64)
