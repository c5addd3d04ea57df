import json
import re
import subprocess
import sys

import pytest
import urllib3

import filo2x

ORDERS = """Order,Customer,Lat,Lon,Weight (kg),Window,Service (min)
Depot,,51.45,-2.60,,08:00-18:00,
a,Ash,51.47,-2.64,10,,20
b,Birch,51.48,-2.68,10,,20
c,Cedar,51.45,-2.70,10,,20
d,<img src=x onerror=alert(1)>,51.47,-2.56,10,,20
e,Elm,51.48,-2.52,10,,20
f,Fir,51.45,-2.50,10,08:00-09:30,20
g,Gum,51.42,-2.52,10,,20
"""
VANS = "Vehicle,Capacity (kg),Fixed cost\nVan 1,50,100\nVan 2,40,100\nVan 3,40,100\n"
OPTIONS = "--fleet vans.csv --speed 30km/h --allow-unserved"


@pytest.fixture
def folder(file, tmp_path):
    """A folder with orders, vans, and plan.xlsx, which leaves out the stop g."""
    options = {"fleet": file(VANS, "vans.csv"), "speed": "30km/h", "allow_unserved": True}
    instance = filo2x.read(file(ORDERS, "orders.csv"), **options)
    filo2x.assess(instance, [[*"abc"], [*"def"]], ["Van 1", "Van 2"]).write(tmp_path / "plan.xlsx")
    return tmp_path


class Editor:
    """A running `filo2x edit`, and a client of it that is no browser."""

    def __init__(self, folder, words):
        command = [sys.executable, "-m", "filo2x", "edit", "orders.csv", "--no-browser"]
        command += f"{OPTIONS} --solvers 1 {words}".split()
        self.process = subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True)
        self.messages, self.url, self.version = "", "", -1
        while not self.url and (line := self.process.stderr.readline()):
            self.messages += line
            self.url = "".join(re.findall(r"http://127\.0\.0\.1:\d+/\S+", line))

    def request(self, method, url, body=None, **headers):
        with urllib3.PoolManager() as pool:
            return pool.request(method, url, body=body, headers=headers, timeout=120)

    def send(self, op=None, **fields):
        """Send a command as a page that is up to date would, or only ask for the state."""
        if op and self.version < 0:
            self.send()
        body = {"version": self.version, "command": op and {"op": op, **fields}}
        reply = self.request("POST", self.url + "state", json.dumps(body)).json()
        self.version = reply["version"]
        return reply

    def end(self, is_crash=False):
        """End the process, and return what else it printed."""
        self.process.kill() if is_crash else self.process.terminate()
        return self.process.communicate(timeout=120)[1]


@pytest.fixture
def edit(folder):
    """Starts `filo2x edit orders.csv` with further words, and ends it after the test."""
    pytest.importorskip("uvicorn")
    editors = []

    def start(words="plan.xlsx"):
        editors.append(editor := Editor(folder, words))
        assert editor.url, editor.messages
        return editor

    yield start
    for editor in editors:
        if editor.process.poll() is None:
            assert "Traceback" not in editor.end()
