import numpy as np
import pytest
from scipy.spatial import cKDTree

import filo2x
from filo2x.cli.main import main
from filo2x.input.generator import DEMANDS, LAYOUTS, generate
from tests.support import ROOT, capacity_of


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("demands", DEMANDS)
def test_points_are_distinct_and_routes_have_the_chosen_size(layout, demands):
    instance = generate(500, 1, "corner", layout, demands, route_size=12).instance
    assert len(np.unique(instance.coords, axis=0)) == 501 and instance.coords.min() == 0
    assert instance.coords[0].tolist() == [0, 0] and instance.demands[1:].min() >= 1
    assert capacity_of(instance) / instance.demands[1:].mean() == pytest.approx(12, abs=0.2)


def test_clustered_customers_lie_closer_together():
    def spacing(layout):
        points = generate(500, 2, layout=layout).instance.coords
        return cKDTree(points).query(points, 2)[0][:, 1].mean()

    assert spacing("clustered") < spacing("mixed") < spacing("uniform")


@pytest.mark.parametrize(
    "path", sorted((ROOT / "instances").glob("*.vrp")), ids=lambda path: path.name
)
def test_a_files_comment_is_the_command_that_makes_it(path, tmp_path):
    first, second = tmp_path / "first.vrp", tmp_path / "second.vrp"
    for source, target in ((path, first), (first, second)):
        comment = source.read_text().splitlines()[1]
        assert main([*comment.split()[3:], "-o", str(target)]) == 0
    assert first.read_text() == second.read_text()
    assert filo2x.read(first).num_customers == filo2x.read(path).num_customers
