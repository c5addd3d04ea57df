import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext

import pytest

import filo2x
from tests.support import random_instance


@contextmanager
def dask_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client.get_executor(pure=False)


EXECUTORS = {
    "none": nullcontext,
    "threads": lambda: ThreadPoolExecutor(2),
    "processes": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    "dask": dask_cluster,
}


@pytest.mark.parametrize("kind", EXECUTORS)
def test_a_failed_run_does_not_lose_the_others(kind):
    hopeless = filo2x.Instance(coords=[(0, 0)] * 3, demands=[0, 1, 1], capacity=1, max_vehicles=1)
    instances = [random_instance(0, 20), hopeless, random_instance(1, 20, "asymmetric")]
    with EXECUTORS[kind]() as executor:
        outcomes = filo2x.solve_many(instances, seeds=[3, 4], iterations=100, executor=executor)
    assert [type(outcome) for outcome in outcomes[2:4]] == [filo2x.InfeasibleError] * 2
    assert [outcome.routes for outcome in outcomes[:2] + outcomes[4:]] == [
        filo2x.solve(instance, seed=seed, iterations=100, solvers=1).routes
        for instance in instances[::2]
        for seed in (3, 4)
    ]


def test_an_executor_that_refuses_work_is_reported_for_each_run():
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    (outcome,) = filo2x.solve_many([random_instance(0, 5)], executor=executor)
    assert isinstance(outcome, RuntimeError)
