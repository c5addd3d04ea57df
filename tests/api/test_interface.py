"""Documented parts of the interface that neither the docs' examples nor other tests reach."""

import pickle
import subprocess
import sys

import pytest

import filo2x


def small(**options):
    coords = [(0, 0), (3, 4), (6, 8), (-5, 0)]
    return filo2x.Instance(coords=coords, demands=[0, 1.5, 1.5, 2], capacity=3, **options)


def test_the_errors_have_their_documented_bases():
    assert issubclass(filo2x.InstanceError, ValueError)
    assert issubclass(filo2x.InfeasibleError, filo2x.InstanceError)
    assert issubclass(filo2x.SolutionError, filo2x.InstanceError)
    assert issubclass(filo2x.Interrupted, KeyboardInterrupt)


def test_instances_params_and_results_pickle():
    instance, params = small(ids=["d", "a", "b", 7]), filo2x.Params(coreopt_iterations=5)
    instance, params = pickle.loads(pickle.dumps((instance, params)))
    result = pickle.loads(pickle.dumps(filo2x.solve(instance, params=params)))
    assert (result.preset, result.stats.iterations, result.cost) == ("paper", 5, 30)
    assert [7] in result.route_ids and not instance.demands.flags.writeable


@pytest.mark.parametrize("name", filo2x.__all__)
def test_each_public_name_can_be_imported_and_is_documented(name):
    assert getattr(filo2x, name).__name__ == name and getattr(filo2x, name).__doc__


def test_the_package_runs_as_a_module():
    words = [sys.executable, "-m", "filo2x", "--version"]
    assert subprocess.check_output(words, text=True).startswith(f"filo2x {filo2x.__version__}")


def test_each_of_filo2s_parameters_is_an_option(run, file):
    table = file("id,x,y,demand\nhub,0,0,0\na,3,4,1\n", "a.csv")
    line = f"solve {table}"
    line += " --capacity 1 --coreopt-iterations 3 --routemin-iterations 2 --neighbors-num 9"
    line += " --granular-neighbors 9 --granular-gamma-base 0.5 --granular-delta 1 --cache 9"
    line += " --tolerance 0.1 --shaking-lower-bound 0.3 --shaking-upper-bound 0.9"
    code, out, _ = run(f"{line} --sa-initial-factor 0.2 --sa-final-factor 0.1 --json")
    assert code == 0 and '"preset": "paper"' in out
