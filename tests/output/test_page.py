"""The page, opened from a file in a real browser."""

import html
import io
import json
import os
import re
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

import filo2x
from tests.support import program

Image = pytest.importorskip("PIL.Image")
TILE, FIRST_ROUTE = (0, 255, 0), (0x1F, 0x6F, 0xB2)
TABLE = """Stop,lat,lon,Weight (kg),Window,Floor,Note
Depot,51.5,-0.12,0,08:00-18:00,,
=1+1,51.51,-0.1,3,08:00-08:30,2,<img src=x onerror=alert(1)>
</script>,51.52,-0.11,4,10:00-11:00,10,bell
<b>x</b>&amp;,51.48,-0.14,8,,,
Heavy,51.49,-0.15,99,,,
"""
PROBE = """<script>
const errors = [];
const texts = (query) => [...document.querySelectorAll(query)].map((e) => e.textContent);
addEventListener("error", (event) => errors.push(event.message));
const facts = { title: texts("h1"), routes: texts("#list b"), unserved: texts("#unserved li"),
  lanes: texts(".lane svg").length, loaded: performance.getEntriesByType("resource").length };
document.querySelector("#list button").click();
document.getElementById("streets").click();
Object.assign(facts, { stops: texts("#stops b"), small: texts("#stops small"),
  numbers: texts(".number"),
  links: [...document.links].map((link) => link.href), markup: texts("aside img, aside b b").length,
  overflow: document.documentElement.scrollWidth - innerWidth });
document.title = JSON.stringify({ ...facts, errors });
</script></body>"""


@pytest.fixture
def tiles():
    """Serves green tiles under /map/, and refuses all else."""
    Image.new("RGB", (256, 256), TILE).save(data := io.BytesIO(), "png")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            is_tile = bool(re.fullmatch(r"/map/\d+/\d+/\d+", self.path))
            self.send_response(200 if is_tile else 403)
            self.end_headers()
            self.wfile.write(data.getvalue() if is_tile else b"")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def in_browser(result, folder, tiles, size="1280,800"):
    """Return what the page shows once a route and the street map are chosen, and its pixels."""
    result.write(path := folder / "routes.html", tiles=tiles + "/{z}/{x}/{y}")
    start, _, end = path.read_text().rpartition("</body>")
    path.write_text(start + PROBE + end)
    flags = ["--headless", "--no-first-run", "--disable-background-networking", "--disable-sync"]
    flags += [
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    flags += [
        f"--user-data-dir={folder / 'profile'}",
        "--virtual-time-budget=20000",
        "--no-proxy-server",
    ]
    flags += [f"--window-size={size}", f"--screenshot={folder / 'page.png'}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    command = [program("chromium"), *flags, "--dump-dom", path.as_uri()]
    page = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    pixels = np.array(Image.open(folder / "page.png").convert("RGB"), dtype=int)
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", page)[1])), pixels


@pytest.mark.parametrize("size", ["1280,800", "500,900"])
@pytest.mark.parametrize("path", ["map", "blocked"])
def test_a_chosen_route_is_drawn_and_listed(file, tmp_path, tiles, size, path):
    instance = filo2x.read(
        file(TABLE, "<i>day.csv"), capacity=10, speed="30km/h", allow_unserved=True
    )
    result = filo2x.solve(instance, initial=[[1, 2], [3]], iterations=0)
    facts, pixels = in_browser(result, tmp_path, f"{tiles}/{path}", size)
    assert [facts[key] for key in ("errors", "loaded", "markup", "title", "lanes")] == [
        [],
        0,
        0,
        ["<i>day"],
        2,
    ]
    assert facts["stops"][1:3] == ["08:30 =1+1", "10:00 </script>"] and facts["numbers"][1:3] == [
        "1",
        "2",
    ]
    assert "Floor: 10" in facts["small"][1] and facts["links"][1].endswith(
        "destination=51.51,-0.100000"
    )
    assert facts["unserved"][0].startswith("Heavy: no vehicle carries") and facts["overflow"] <= 0
    is_green = pixels[..., 1] - pixels[..., 0] > 150
    assert (is_green.mean() > 0.2) == (path == "map") and (pixels == FIRST_ROUTE).all(
        axis=2
    ).sum() > 600


def test_a_page_with_ten_thousand_stops(tmp_path, tiles):
    latlon = np.random.default_rng(0).uniform((50, 8), (51, 9), (10_001, 2))
    instance = filo2x.Instance(latlon=latlon, demands=[0] + [1] * 10_000, capacity=25)
    facts, _ = in_browser(
        filo2x.assess(instance, np.arange(1, 10_001).reshape(-1, 25)), tmp_path, tiles
    )
    assert (facts["errors"], len(facts["routes"]), len(facts["stops"])) == ([], 400, 27)
