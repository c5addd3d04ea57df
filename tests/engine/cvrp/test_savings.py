import pytest

from filo2x.engine.cvrp.construction.savings import Savings
from filo2x.engine.cvrp.solution import CvrpSolution
from tests.support import checked_routes, problem_of, random_instance


@pytest.mark.parametrize("costs", ["exact", "real_asymmetric"])
def test_savings_equal_those_from_sorting_all_pairs(costs):
    problem = problem_of(random_instance(2, 60, costs))
    depot, cost, pairs = problem.depot, problem.cost, []
    for i in range(depot):
        nearest = [problem.neighbor(i, rank) for rank in range(problem.num_neighbors)]
        for j in [j for j in nearest if problem.input_index[j] > problem.input_index[i]][:10]:
            pairs += [
                (cost(a, depot) + cost(depot, b) - cost(a, b), a, b) for a, b in ((i, j), (j, i))
            ]
    routes = {customer: [customer] for customer in range(depot)}
    for saving, a, b in sorted(pairs, key=lambda pair: -pair[0]):
        merged = routes[a] + routes[b]
        fits = sum(problem.demand[stop] for stop in merged) <= problem.capacity
        if (
            saving >= 0
            and fits
            and routes[a] is not routes[b]
            and (routes[a][-1], routes[b][0]) == (a, b)
        ):
            routes |= dict.fromkeys(merged, merged)
    built = CvrpSolution(problem, Savings(problem, 10, True).run(lambda: None))
    assert set(map(tuple, checked_routes(built).values())) == set(map(tuple, routes.values()))
