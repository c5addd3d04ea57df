"""When the engine is built, what a failed build leaves, and the check of its list of sources."""

import importlib
import os
import shutil

import pytest

from tests.support import ROOT


@pytest.fixture
def checkout(monkeypatch, tmp_path):
    """A copy of the sources, with `prepare` set to work in it and to fake the compiler."""
    monkeypatch.syspath_prepend(ROOT / "scripts")
    monkeypatch.delenv("FILO2X_COMPILE", raising=False)
    prepare, package = importlib.import_module("prepare"), importlib.import_module("filo2x")
    ignore = shutil.ignore_patterns("*.so", "__pycache__")
    shutil.copytree(package.__path__[0], tmp_path / "filo2x", ignore=ignore)
    (tmp_path / ".venv").mkdir()
    builds = []

    def install(*arguments):
        if "error" in (tmp_path / "filo2x/engine/__init__.py").read_text():
            raise prepare.SetUpError("a type error")
        builds.append(os.environ.get("FILO2X_COMPILE"))
        if builds[-1] != "0":
            (tmp_path / "filo2x/engine.so").touch()
            os.utime(tmp_path / "filo2x/engine.so", (len(builds), len(builds)))

    monkeypatch.setattr(prepare, "ROOT", tmp_path)
    monkeypatch.setattr(prepare, "VENV", tmp_path / ".venv")
    monkeypatch.setattr(prepare, "install", install)
    monkeypatch.setattr(prepare, "install_packages", lambda with_tools: None)
    return prepare, builds


def test_a_changed_compile_mode_rebuilds_and_says_what_it_built(checkout, monkeypatch, capsys):
    prepare, builds = checkout
    for mode in ("0", "0", "", "", "quick", "0"):
        monkeypatch.setenv("FILO2X_COMPILE", mode)
        prepare.update("filo2x")
        assert bool(prepare.binaries()) == (mode != "0")
    assert builds == ["0", "", "quick", "0"]
    assert "interpreted" in capsys.readouterr().err.splitlines()[-1]


def test_a_failed_build_keeps_the_working_engine(checkout, tmp_path):
    prepare, builds = checkout
    prepare.update("filo2x")
    working, source = prepare.binaries(), tmp_path / "filo2x/engine/__init__.py"
    text = source.read_text()
    source.write_text("error")
    with pytest.raises(prepare.SetUpError, match="a type error"):
        prepare.update("filo2x")
    source.write_text(text)
    prepare.update("filo2x")
    assert prepare.binaries() == working and len(builds) == 1


def test_nox_needs_no_engine(checkout):
    prepare, builds = checkout
    prepare.update("nox")
    assert builds == []


def test_an_unknown_compile_mode_is_refused(checkout, monkeypatch):
    monkeypatch.setenv("FILO2X_COMPILE", "no")
    with pytest.raises(checkout[0].SetUpError, match="FILO2X_COMPILE must be"):
        checkout[0].update("filo2x")


def test_a_stale_list_of_sources_fails_the_build(checkout, tmp_path):
    sources = importlib.import_module("engine_sources")
    assert "filo2x/search/threads/solver.py" in sources.compiled_sources(tmp_path)
    (tmp_path / "filo2x/engine/new.py").write_text("from filo2x.search import settings\n")
    with pytest.raises(sources.SetUpError, match=r"new\.py imports filo2x\.search\.settings"):
        sources.compiled_sources(tmp_path)
    (tmp_path / "filo2x/search/threads/solver.py").unlink()
    with pytest.raises(sources.SetUpError, match=r"solver\.py, which does not exist"):
        sources.compiled_sources(tmp_path)
