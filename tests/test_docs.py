"""The docs' examples run, their links lead somewhere, and the API reference is up to date."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import filo2x
from tests.support import ROOT, needs_compiled

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ALL_PAGES = [*PAGES, ROOT / "CHANGELOG.md", ROOT / "instances" / "README.md"]


def examples(page):
    """Yield a page's Python blocks, and the shell lines that run filo2x or prepare its input."""
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.M | re.S):
        lines = [line.removeprefix("scripts/run ") for line in code.splitlines()]
        if language == "python":
            yield language, code
        elif commands := [line for line in lines if line.startswith(("filo2x ", "cp ", "echo "))]:
            yield language, "\n".join(commands)


@needs_compiled
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, town):
    """A page's examples run in order and in one folder, so each may use the earlier files."""
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    environment = {
        **os.environ,
        "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"],
    }
    for language, code in examples(page):
        (tmp_path / "example").write_text(code)
        command = [sys.executable, "example"] if language == "python" else ["sh", "-e", "example"]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"


def anchors(page):
    """Return the anchors that GitHub and MkDocs give to a page's headings."""
    text = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)
    headings = re.findall(r"^#+ (.*)", text, re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_api_reference_is_up_to_date():
    script = runpy.run_path(str(ROOT / "scripts" / "api_reference.py"))
    is_current = script["PAGE"].read_text("utf-8") == script["page_text"]()
    assert is_current, "docs/api.md is stale; run `scripts/run python scripts/api_reference.py`"


def test_the_paths_in_the_architecture_exist():
    """Each path starts from the repository or from the package, which may be an installed one."""
    package = Path(filo2x.__file__).parent
    text = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    for path in re.findall(r"`([\w/]+(?:/|\.py))`", text):
        assert (ROOT / path).exists() or (package / path.removeprefix("filo2x/")).exists(), path
