"""A container's CPU quota limits the solvers."""

import builtins
import io
import os

import pytest

from filo2x.input.generator import generate
from filo2x.model.instance import model_of
from filo2x.search import runtime, settings
from filo2x.search.phases import Algorithm, strategy_for
from filo2x.search.threads.control import RunControl

CGROUP = "/sys/fs/cgroup/"
V1 = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.fixture
def container(monkeypatch):
    """A host with 16 cores and no GIL, whose cgroup folder has just the files given."""

    def enter(files):
        exists, real_open = os.path.exists, builtins.open
        files = {CGROUP + name: text for name, text in files.items()}
        monkeypatch.setattr(
            os.path, "exists", lambda p: p in files if str(p).startswith(CGROUP) else exists(p)
        )
        monkeypatch.setattr(
            builtins,
            "open",
            lambda p, *a, **k: io.StringIO(files[p]) if p in files else real_open(p, *a, **k),
        )
        monkeypatch.setattr(os, "cpu_count", lambda: 16)
        monkeypatch.setattr(os, "process_cpu_count", lambda: 16, raising=False)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)))
        monkeypatch.setattr(runtime, "gil_enabled", lambda: False)

    return enter


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "200000 100000\n"}, 2),
        ({"cpu.max": "50000 100000\n"}, 1),
        ({"cpu.max": "max 100000\n"}, 16),
        ({**V1, "cpu/cpu.cfs_quota_us": "300000\n"}, 3),
        ({**V1, "cpu/cpu.cfs_quota_us": "-1\n"}, 16),
        ({}, 16),
    ],
)
def test_the_default_solvers_follow_the_quota(container, files, cores):
    container(files)
    assert (
        settings.resolve_settings(model_of(generate(5000, route_size=10).instance)).solvers == cores
    )


def test_more_solvers_than_the_quota_do_not_spin(container):
    container({"cpu.max": "200000 100000\n"})
    instance = generate(50).instance
    runs = (settings.resolve_settings(model_of(instance), solvers=solvers) for solvers in (2, 3))
    two, three = (
        Algorithm(strategy_for(model_of(instance), run, RunControl(None, False)))
        .thread_config()
        .spin_seconds
        for run in runs
    )
    assert two > 0 == three
