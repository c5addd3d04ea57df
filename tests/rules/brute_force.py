"""The optimum of a tiny problem, by trying every itinerary on every vehicle."""

from functools import cache
from itertools import combinations, permutations, product

import numpy as np

from filo2x.engine.rich.route import RichRoute
from filo2x.model.instance import model_of
from filo2x.model.parts import orders_of, with_parts
from filo2x.plan.check import evaluate
from filo2x.plan.objective import forgone_prizes, objective
from filo2x.search.packing.rich.packing import RichPacking
from tests.support import layout_of


class EngineEvaluator:
    """This evaluates single routes with the engine's evaluator, which is tested separately."""

    def __init__(self, instance):
        self.packing = RichPacking(layout_of(instance))
        self.solution = self.packing.solution()
        self.vertices = np.argsort(self.packing.layout.order).tolist()
        self.vehicle_types = list(self.solution.problem.vehicle_types)
        self.draft = RichRoute(self.vehicle_types[0], instance.num_customers)

    def evaluate(self, itinerary, vehicle):
        self.draft.begin(self.vehicle_types[vehicle])
        for node in itinerary:
            self.draft.add(self.vertices[node])
        self.draft.close()
        self.solution.evaluator.evaluate(self.draft)
        return self.draft


def itineraries(stops, vehicle_type):
    gaps = [(), *((depot,) for depot in vehicle_type.reload_depots)]
    for order in permutations(stops):
        for reloads in product(gaps, repeat=len(stops) - 1):
            yield [
                order[0],
                *(n for gap, stop in zip(reloads, order[1:], strict=True) for n in (*gap, stop)),
            ]


def optimum(instance):
    """Return the best objective, by `check`; or None if no plan serves all that it must.

    At most one order is split, and into two parts. So with split orders a plan may be better.
    """
    model, variants = model_of(instance), [instance]
    for order in np.flatnonzero(model.max_parts > 1).tolist():
        size, least = int(model.stops.quantity[order]), int(model.stops.min_part[order])
        sizes = range(least, size // 2 + 1)
        variants += [with_parts(instance, {order: [size - part, part]}) for part in sizes]
    return min(filter(None, map(_optimum_of_stops, variants)), default=None)


def _optimum_of_stops(instance):
    model, evaluator = model_of(instance), EngineEvaluator(instance)
    chains, groups = model.stops.chain, model.stops.group

    @cache
    def route(stops, vehicle):
        evaluated = (
            (evaluator.evaluate(nodes, vehicle), nodes)
            for nodes in itineraries(stops, model.types[vehicle])
        )
        return min(
            ((route.cost, nodes) for route, nodes in evaluated if not route.excess), default=None
        )

    @cache
    def plans(left, counts):
        """Return, for each number of routes, the cheapest plan that serves exactly these stops."""
        if not left:
            return {0: (0, [])}
        best = {}
        for more in (more for size in range(len(left)) for more in combinations(left[1:], size)):
            stops, rest = (left[0], *more), tuple(stop for stop in left[1:] if stop not in more)
            if chains is not None and (set(chains[list(stops)]) & set(chains[list(rest)])) - {-1}:
                continue
            for vehicle, count in enumerate(counts):
                if count and (found := route(stops, vehicle)):
                    others = tuple(n - (index == vehicle) for index, n in enumerate(counts))
                    for routes, (cost, plan) in plans(rest, others).items():
                        option = cost + found[0], [*plan, (found[1], vehicle)]
                        best[routes + 1] = min(best.get(routes + 1, option), option)
        return best

    customers, options = np.flatnonzero(model.is_customer).tolist(), []
    counts = tuple(min(vehicle_type.count, 9) for vehicle_type in model.types)
    for served in (
        subset for size in range(len(customers) + 1) for subset in combinations(customers, size)
    ):
        is_served = np.isin(np.arange(len(model.stops)), served)
        labels = [] if groups is None else [label for label in groups[is_served] if label >= 0]
        lost = sum(forgone_prizes(model, is_served))
        is_whole = (is_served == is_served[orders_of(model)]).all()
        if len(set(labels)) == len(labels) and is_whole:
            for routes, (cost, plan) in plans(served, counts).items():
                options.append((objective(model, is_served, routes, cost + lost), plan))
    best, plan = min(options)
    if best.unserved_weight and not model.allow_unserved:
        return None
    return evaluate(model, [nodes for nodes, _ in plan], [vehicle for _, vehicle in plan])
