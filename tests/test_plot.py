import pytest
from matplotlib.figure import Figure

import filo2x
from filo2x.plot import plot_convergence, plot_routes
from tests.support import random_instance


def test_each_route_is_a_line_and_the_history_is_the_curve():
    instance = random_instance(0, 20)
    result = filo2x.solve(instance, iterations=100)
    left, right = Figure().subplots(1, 2)
    assert plot_routes(instance, result.routes, left) is left
    lines = [line.tolist() for line in left.collections[1].get_segments()]
    assert lines == [instance.coords[route].tolist() for route in result.routes]
    assert plot_convergence(result, right).lines[0].get_ydata()[-1] == result.cost


def test_a_plan_is_drawn_alone():
    result = filo2x.solve(random_instance(0, 20), iterations=10)
    axes = Figure().subplots(1, 3)
    result.plan.plot(axes[0])
    plot_routes(result.plan, ax=axes[1])
    plot_routes(result, ax=axes[2])
    for ax in axes:
        lines = [line.tolist() for line in ax.collections[1].get_segments()]
        assert lines == [result.instance.coords[route].tolist() for route in result.routes]
    with pytest.raises(filo2x.InstanceError, match="routes"):
        plot_routes(result.instance)


def test_a_map_across_the_date_line_stays_in_one_piece():
    instance = filo2x.Instance(latlon=[(0, 179), (1, -179)], demands=[0, 1], capacity=1)
    west, east = plot_routes(instance, [[1]], Figure().subplots()).get_xlim()
    assert east - west < 3


def test_a_bare_matrix_cannot_be_drawn():
    with pytest.raises(filo2x.InstanceError, match="no coordinates"):
        plot_routes(random_instance(0, 3, "symmetric"), [], Figure().subplots())
