"""Which interpreter `scripts/run` takes, and what it installs."""

import importlib
import os
import shutil
import subprocess
import sys
import tomllib
from collections import Counter

import pytest
from packaging.requirements import Requirement

from filo2x.maps import osrm_release
from tests.support import ROOT


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module


@pytest.fixture
def bare_machine(script, monkeypatch, tmp_path):
    """No free-threaded Python and no package index; the uv on the path cannot download."""
    finder = script("find_python")
    (tmp_path / "uv").write_text("#!/bin/sh\necho 'error: no network' >&2; exit 1\n")
    (tmp_path / "uv").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    monkeypatch.setenv("PYENV_ROOT", str(tmp_path))
    monkeypatch.setattr(finder, "CACHE", tmp_path / "cache")
    return finder


def test_with_no_free_threaded_python_the_one_at_hand_does(bare_machine, capsys):
    assert list(bare_machine.candidates()) == [sys.executable]
    stderr = capsys.readouterr().err
    assert "no network" in stderr and "share one core" in stderr


def test_an_installed_free_threaded_314_comes_before_any_download(bare_machine, tmp_path, capsys):
    (python := tmp_path / "python3.14t").write_text("#!/bin/sh\necho 3.14t\n")
    python.chmod(0o755)
    assert next(bare_machine.candidates()) == str(python)
    assert capsys.readouterr().err == ""


def test_conda_forge_is_asked_before_uv(bare_machine, monkeypatch):
    commands = []
    monkeypatch.setattr(
        bare_machine, "output", lambda *words, **_: commands.append(words) or "3.13t"
    )
    assert bare_machine.obtained("3.13t") == str(bare_machine.CACHE / "python3.13t/bin/python3.13t")
    assert commands[0][-1] == "py-rattler" and commands[1][1].name == "conda_python.py"


def test_a_free_threaded_python_has_one_with_the_gil_get_the_next(bare_machine, monkeypatch):
    programs = []
    monkeypatch.setattr(bare_machine.sysconfig, "get_config_var", lambda _: 1)
    monkeypatch.setattr(bare_machine, "installed", {"3.12": "with the GIL"}.get)
    monkeypatch.setattr(bare_machine, "output", lambda program, *_, **__: programs.append(program))
    bare_machine.from_conda_forge("3.14t")
    assert programs == ["with the GIL"] * 2


def test_an_interpreter_that_fails_gives_way_to_the_next(script, monkeypatch, tmp_path):
    prepare, made = script("prepare"), []

    def update(command):
        if made[-1] == "broken":
            raise prepare.SetUpError("no wheel")

    monkeypatch.setattr(prepare, "VENV", tmp_path)
    monkeypatch.setattr(prepare, "candidates", lambda: iter(["broken", "working", "spare"]))
    monkeypatch.setattr(prepare, "output", lambda python, *_: made.append(python))
    monkeypatch.setattr(prepare, "update", update)
    prepare.prepare("filo2x")
    assert made == ["broken", "working"] and (tmp_path / "made-in").exists()


def test_tools_are_installed_only_on_request(script):
    requirements = script("prepare").requirements
    assert "asv" in requirements(True) and "asv" not in requirements(False)


@pytest.mark.parametrize("version", ["3.11", "3.13", "3.14"])
def test_each_package_has_one_line_for_each_python(version):
    """Given two, pip acts on the first, and compiles a release that has no wheel."""
    document = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project = document["project"]
    extras = [line for lines in project["optional-dependencies"].values() for line in lines]
    installed = [*project["dependencies"], *extras, *document["dependency-groups"]["test"]]
    for lines in (document["build-system"]["requires"], installed):
        names = Counter(
            requirement.name
            for requirement in map(Requirement, lines)
            if requirement.marker is None
            or requirement.marker.evaluate({"python_version": version})
        )
        assert set(names.values()) == {1}


def test_the_set_up_is_skipped_until_a_source_changes_or_the_checkout_moves(tmp_path, monkeypatch):
    monkeypatch.delenv("FILO2X_COMPILE", raising=False)
    root = tmp_path / "checkout"
    for folder in ("filo2x", "scripts", ".venv/bin"):
        (root / folder).mkdir(parents=True)
    shutil.copy(ROOT / "scripts" / "run", root / "scripts")
    (root / "scripts" / "prepare.py").write_text("print('preparing')")
    (root / ".venv/bin/python").symlink_to(sys.executable)
    (root / ".venv/bin/filo2x").symlink_to(shutil.which("true"))
    for name in ("setup.py", "pyproject.toml", ".venv/made-in"):
        (root / name).touch()
    (root / ".venv/ready").write_text(f"{root}\n\n")

    def prepares(checkout, command):
        words = [checkout / "scripts" / "run", command]
        return b"preparing" in subprocess.run(words, check=True, capture_output=True).stderr

    assert not prepares(root, "filo2x") and prepares(root, "true")
    assert prepares(shutil.copytree(root, tmp_path / "copy", symlinks=True), "filo2x")
    with monkeypatch.context() as patch:
        patch.setenv("FILO2X_COMPILE", "0")
        assert prepares(root, "filo2x")
    os.utime(root / "setup.py", (2**32, 2**32))
    assert prepares(root, "filo2x")


def test_the_first_map_on_the_command_line_or_in_settings_runs_the_set_up(tmp_path, monkeypatch):
    monkeypatch.delenv("FILO2X_COMPILE", raising=False)
    for folder in ("filo2x", "scripts", ".venv/bin"):
        (tmp_path / folder).mkdir(parents=True)
    shutil.copy(ROOT / "scripts" / "run", tmp_path / "scripts")
    (tmp_path / "scripts" / "prepare.py").write_text("import sys; print(*sys.argv[1:])")
    (tmp_path / ".venv/bin/python").symlink_to(sys.executable)
    (tmp_path / ".venv/bin/filo2x").symlink_to(shutil.which("true"))
    for name in ("setup.py", "pyproject.toml", ".venv/made-in", "plain.toml"):
        (tmp_path / name).touch()
    (tmp_path / "my map.toml").write_text('capacity = 3\nmap = "town.osm.pbf"')
    (tmp_path / ".venv/ready").write_text(f"{tmp_path}\n\n")

    def prepared(*words):
        words = [tmp_path / "scripts" / "run", "filo2x", "solve", *words]
        return subprocess.run(words, check=True, capture_output=True, cwd=tmp_path).stderr

    assert prepared("map.csv") == prepared("--config", "plain.toml") == b""
    assert prepared("--map", "a") == prepared("--config=my map.toml") == b"filo2x map\n"
    (tmp_path / ".venv/ready-with-map").write_text(f"{tmp_path}\n\n")
    assert prepared("--map=a") == b""


def test_maps_are_installed_once_and_a_failure_stops_only_a_map(script, monkeypatch, tmp_path):
    prepare, installed = script("prepare"), []

    def install(*arguments):
        installed.append(arguments)
        if "--target" in arguments:
            os.makedirs(arguments[arguments.index("--target") + 1])

    def fail(*_):
        raise prepare.SetUpError("no wheel")

    monkeypatch.setattr(prepare, "VENV", tmp_path)
    monkeypatch.setattr(prepare, "ROOT", tmp_path)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    shutil.copytree(os.path.dirname(osrm_release.__file__), tmp_path / "filo2x" / "maps")
    monkeypatch.setattr(prepare, "install", fail)
    assert not prepare.provide_maps("filo2x", False) and not prepare.provide_maps("pytest", False)
    with pytest.raises(prepare.SetUpError, match="no wheel"):
        prepare.provide_maps("filo2x", True)
    monkeypatch.setattr(prepare, "install", install)
    assert prepare.provide_maps("filo2x", True) and prepare.provide_maps("pytest", False)
    extra, router = installed
    assert router[-1] == f"osrm-bindings=={osrm_release.VERSION}"
    assert any(package.startswith(f"{router[-1]};") for package in extra)
