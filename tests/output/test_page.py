"""The page, opened from a file in a real browser: on a desktop, on a phone, and on paper."""

import io
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import combinations

import numpy as np
import openpyxl
import pytest

import filo2x
from filo2x.output.report import rounded
from tests.browser import DESKTOP, PHONE

Image = pytest.importorskip("PIL.Image")
sizes = pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
TABLE = """Stop,lat,lon,Weight (kg),Window,Floor,Note,Phone,Skills
Depot,51.5,-0.12,0,08:00-18:00,,,,
=1+1,51.51,-0.1,3,08:00-08:30,2,<img src=x onerror=alert(1)>,+44 (0)117 496-0123 / 07700 900123,
</script>,51.52,-0.11,4,10:00-11:00,10,bell,"ask"" onclick=""x",chilled
<b>x</b>&amp;,51.48,-0.14,8,,,,,
Heavy,51.49,-0.15,99,,,,,
"""
VANS = "Vehicle,Capacity (kg),Skills,Fixed cost\n<i>Van,10,chilled,7777\nמשה,10,,7777\n"


def written(plan, folder, **options):
    plan.write(path := folder / "routes.html", **options)
    return path


@pytest.fixture
def day(file):
    fleet, options = file(VANS, "vans.csv"), {"speed": "30km/h", "allow_unserved": True}
    instance = filo2x.read(file(TABLE, "<i>day.csv"), fleet=fleet, **options)
    return filo2x.assess(instance, [[1, 2], [3]], vehicles=["<i>Van", "משה"])


def fleet_day(file, sizes):
    """Return a plan with a route of each size. Each stop has a name, an address and a window."""
    rng = np.random.default_rng(0)
    rows = ["Order,Customer,Address,Phone,lat,lon,Weight (kg),Window,Service (min),Notes"]
    rows += ["Depot,Depot,1 Yard Road,,51.45,-2.6,,07:00-22:00,15,"]
    for n in range(1, sum(sizes) + 1):
        lat, lon = rng.normal((51.45, -2.6), 0.01)
        cells = f"{n} Long Acre Street,0117 496 {n:04},{lat:.5f},{lon:.5f},20,07:00-21:00,5"
        rows.append(f"A{n:03},Corner Shop,{cells},{'Side door' if n % 3 else ''}")
    names = [f"Refrigerated delivery van {n:02}" for n in range(1, len(sizes) + 1)]
    vans = [f"{name},2000,07:00-22:00,07:30-07:45,30" for name in names]
    fleet = file("\n".join(["Vehicle,Capacity (kg),Shift,Break,Break (min)", *vans]), "vans.csv")
    instance = filo2x.read(file("\n".join(rows), "day.csv"), fleet=fleet, speed="30km/h")
    routes = np.split(np.arange(1, sum(sizes) + 1), np.cumsum(sizes)[:-1])
    return filo2x.assess(instance, [route.tolist() for route in routes], vehicles=names)


@pytest.fixture
def tiles():
    """Serves green tiles under /map/, and refuses all else."""
    Image.new("RGB", (256, 256), (0, 255, 0)).save(data := io.BytesIO(), "png")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.paths.append(self.path)
            is_tile = bool(re.fullmatch(r"/map/\d+/\d+/\d+", self.path))
            self.send_response(200 if is_tile else 403)
            self.end_headers()
            self.wfile.write(data.getvalue() if is_tile else b"")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths = []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@sizes
def test_a_route_shows_what_its_driver_needs_and_texts_stay_texts(browser, day, tmp_path, size):
    browser.open(written(day, tmp_path), size)
    assert browser.texts("h1") == ["<i>day"] and browser.texts(".card h3") == ["<i>Van", "משה"]
    assert "Heavy 99 kg no vehicle carries" in browser.texts(".left-out li")[0]
    browser.tap(".card a")
    assert browser.texts("tr.stop .place") == ["=1+1", "</script>"]
    assert browser.texts("tr.stop .when") == ["08:30 08:00\u201308:30", "10:00 10:00\u201311:00"]
    first, second = browser.texts("tr.stop .notes")
    assert first == "<img src=x onerror=alert(1)> Floor: 2"
    assert re.fullmatch(r"chilled wait \d+ min bell Floor: 10", second)
    assert browser.each("tr.stop a", "e.href")[:3] == [
        "tel:+441174960123",
        "tel:07700900123",
        "https://www.google.com/maps/dir/?api=1&destination=51.510000,-0.100000",
    ]
    least = 44 if size == PHONE else 30
    assert all(box["height"] >= least for box in browser.boxes(".navigate, .call"))
    assert not browser.run("return document.querySelector('main :is(img, i, b b, [onclick])')")
    assert browser.run("return document.documentElement.scrollWidth") <= size[0]
    assert not browser.errors()


def test_drivers_are_not_shown_the_cost(day, tmp_path):
    day.write(path := tmp_path / "routes.xlsx")
    book, page = openpyxl.load_workbook(path), written(day, tmp_path).read_text()
    sheets = [str(list(sheet.values)) for sheet in book if sheet.title[0].isdigit()]
    assert len(sheets) == 2 and "Cost" in str(list(book["Summary"].values))
    assert not any(re.search(r"\bcost\b", text, re.IGNORECASE) for text in (page, *sheets))


def test_right_to_left_names_keep_their_places(browser, file, tmp_path):
    table = "Order,Customer,x,y,Window\nDepot,,0,0,08:00-18:00\nדגש,17 א,3,0,08:00-08:01\n"
    fleet = file("Vehicle,Driver\nמשה,42\n", "vans.csv")
    plan = filo2x.assess(filo2x.read(file(table, "a.csv"), fleet=fleet, speed=1), [[1]])
    browser.open(f"{written(plan, tmp_path).as_uri()}#route-1")
    # Each word of the first heading, with how far to the left it is shown.
    lefts = browser.run(
        """const walker = document.createTreeWalker(arguments[0], NodeFilter.SHOW_TEXT), lefts = {};
        while (walker.nextNode()) for (const word of walker.currentNode.data.matchAll(/\\S+/g)) {
          const range = new Range();
          range.setStart(walker.currentNode, word.index);
          range.setEnd(walker.currentNode, word.index + word[0].length);
          lefts[word[0]] ??= range.getBoundingClientRect().left;
        }
        return lefts;""",
        browser.find(".route h3"),
    )
    assert lefts["משה"] < lefts["42"] < lefts["Route"]
    plan.write(path := tmp_path / "routes.xlsx")
    sheet = next(sheet for sheet in openpyxl.load_workbook(path) if sheet.title[0] == "1")
    assert sheet["A1"].value == "Route 1 · משה\N{LEFT-TO-RIGHT MARK} · 42"


@pytest.mark.parametrize("path", ["map", "blocked"])
def test_the_online_map_loads_only_when_it_is_asked_for(browser, day, tmp_path, tiles, path):
    address = f"http://127.0.0.1:{tiles.server_port}/{path}/{{z}}/{{x}}/{{y}}"
    browser.open(written(day, tmp_path, tiles=address))
    browser.tap(".card a")
    assert not tiles.paths and not browser.errors()
    browser.tap("#streets")
    browser.wait(lambda: browser.run("return [...document.images].every((e) => e.complete)"))
    picture = Image.open(io.BytesIO(browser.driver.get_screenshot_as_png())).convert("RGB")
    pixels = np.array(picture, dtype=int)
    assert ((pixels[..., 1] - pixels[..., 0] > 120).mean() > 0.2) == (path == "map")
    assert (pixels[60:, 400:] == (0x25, 0x63, 0xEB)).all(axis=2).sum() > 600  # the first route
    assert bool(browser.texts("#tile-error")) == (path == "blocked")


def test_the_default_maps_credit_has_the_links_that_its_licence_asks_for(day, tmp_path):
    credit = re.search('<span id="credit".*', written(day, tmp_path).read_text())[0]
    for address in ("bkg.bund.de", "govdata.de/dl-de/by-2-0", "Datenquellen_TopPlusOpen.html"):
        assert re.search(f'<a href="https://[^"]*{address}">', credit)


@sizes
def test_a_route_opens_at_its_top_and_has_a_link_of_its_own(browser, file, tmp_path, size):
    browser.open(written(fleet_day(file, [12] * 30), tmp_path), size)

    def shows_top_of_route(number):
        title, first_stop = browser.reachable(".route h3"), browser.reachable("tr.stop .badge")[0]
        return title == [True] and first_stop and f"van {number}" in browser.texts(".route h3")[0]

    card = ".card[data-route='27'] a"
    browser.tap(card)
    assert shows_top_of_route(27)
    browser.middle(".chosen tr.end")
    assert browser.reachable(".route h3") == [True]  # The title stays in view.
    browser.tap("#next")
    assert shows_top_of_route(28)
    for _ in range(2):
        browser.driver.back()
        browser.settle()
    assert browser.reachable(card) == [True] and not browser.texts(".route")
    browser.driver.forward()
    browser.driver.refresh()
    browser.settle()
    assert shows_top_of_route(27) and not browser.errors()


@sizes
def test_a_timeline_of_thirty_vehicles_can_be_read(browser, file, tmp_path, size):
    browser.open(written(fleet_day(file, [6] * 30), tmp_path), size)
    browser.middle(".lane[data-route='29']")
    assert len(browser.reachable(".tick")) >= 3 and all(browser.reachable(".tick"))
    ticks = browser.boxes(".tick")
    assert all(left["right"] <= right["left"] for left, right in combinations(ticks, 2))
    assert browser.texts(".lane-label .badge") == [str(number) for number in range(1, 31)]
    assert not any(browser.each(".lane-label bdi", "e.scrollWidth > e.clientWidth"))
    browser.wait(lambda: browser.boxes(".lane[data-route='29'] .stop"))
    looks = "getComputedStyle(e).background"
    kinds = [f".lane[data-route='29'] .{kind}" for kind in ("stop", "reload", "break")]
    assert len({browser.each(kind, looks)[0] for kind in kinds}) == 3


def test_each_route_is_printed_on_sheets_that_name_its_vehicle(browser, file, tmp_path):
    browser.open(written(fleet_day(file, [20, 6, 51]), tmp_path))
    overview, twenty, six, *long = browser.printed(tmp_path / "all.pdf")
    assert all(f"van 0{number}" in overview for number in (1, 2, 3))
    assert "van 01" in twenty and all(f"Corner Shop A{n:03}" in twenty for n in range(1, 21))
    assert "End" in twenty and "Load list for 20 stops" in twenty and "20 A020 20 kg" in twenty
    assert "van 02" in six and len(long) > 1 and all("van 03" in sheet for sheet in long)
    assert all(f"Corner Shop A{n:03}" in "".join(long) for n in range(27, 78))
    browser.tap(".card[data-route='2'] a")
    (sheet,) = browser.printed(tmp_path / "one.pdf", paper=(8.27, 11.69))
    assert "van 02" in sheet and "A026" in sheet and "van 01" not in sheet


def test_twenty_stops_with_long_texts_and_a_reload_fit_one_sheet(browser, file, tmp_path):
    rows = ["Order No,Customer,Address,Phone,x,y,Weight (kg),Cages,Window,Notes,Skills"]
    rows += ['Depot,,"Unit 4, Avonside Estate, Bristol BS2 0UQ",,0,0,,,07:00-20:00,,']
    for n in range(20):
        place = f'Quayside Wholefoods {n},"{n} Upper Belgrave Road, Bristol BS8 2XN"'
        rest = f"+44 117 496 {n:04},{n},1,65,2,08:00-17:00,Ring the bell at the side door,chilled"
        rows.append(f"SO-{1000 + n},{place},{rest}")
    van = "Vehicle,Capacity (kg),Capacity (cages),Max trips,Skills\nVan 7,800,24,2,chilled\n"
    options = {"fleet": file(van, "vans.csv"), "speed": 1}
    day = filo2x.read(file("\n".join(rows), "a.csv"), **options)
    ids = list(day.ids)
    browser.open(written(filo2x.assess(day, [[*ids[1:11], ids[0], *ids[11:]]]), tmp_path))
    _, sheet = browser.printed(tmp_path / "all.pdf")
    assert sheet.count("Wholefoods") >= 20 and sheet.count("Load list for 10 stops") == 2
    assert "load 650 kg of 800 kg, 20 cages of 24 cages" in sheet.lower()


def test_without_scripts_every_route_is_listed(browser, day, tmp_path):
    browser.open(written(day, tmp_path), PHONE, scripts=False)
    stops = browser.driver.find_elements("css selector", "tr.stop .place")
    assert [stop.text for stop in stops] == ["=1+1", "</script>", "<b>x</b>&amp;"]
    assert not browser.find("#map").is_displayed()


def test_stops_have_the_workbooks_numbers_and_each_trip_a_load_list(browser, file, tmp_path):
    table = "id,x,y,Weight (kg)\nDepot,0,0,0\na,1,0,6\nb,2,0,4\nc,0,1,7\nd,0,2,0\n"
    fleet = file("Vehicle,Capacity (kg),Max trips\nVan,10,2\n", "vans.csv")
    plan = filo2x.assess(filo2x.read(file(table, "a.csv"), fleet=fleet), [[1, 2, 0, 3, 4]])
    plan.write(path := tmp_path / "routes.xlsx")
    book = openpyxl.load_workbook(path)
    orders = [(row[1], row[2]) for row in list(book["Visits"].values)[2:-1]]
    lines = list(book["1 Van"].values)[3:]
    assert [(row[0], row[3].removeprefix("Reload: ")) for row in lines[1:-1]] == orders
    assert [lines[index][6:] for index in (0, 3)] == [
        ("load 10 kg", "for no. 1 to 2"),
        ("load 7 kg", "for no. 4"),
    ]
    browser.open(f"{written(plan, tmp_path).as_uri()}#route-1")
    assert browser.texts(".route td .badge")[1:-1] == [str(order) for order, _ in orders]
    assert browser.texts(".marker") == ["1", "2", "4", "5"]
    browser.tap("tr.start + .load-list summary")
    browser.tap("tr.reload + .load-list summary")
    assert browser.texts(".load-list ol") == ["1 a 6 kg 2 b 4 kg", "4 c 7 kg"]


@sizes
def test_every_stop_at_one_address_can_be_tapped_and_found(browser, file, tmp_path, size):
    rng = np.random.default_rng(1)
    rows = [f"S{n},Shop,{rng.uniform(51.4, 51.5)},{rng.uniform(-2.7, -2.5)}" for n in range(39)]
    rows += [f"M{n},Café {n},51.49,-2.6" for n in range(12)]
    table = "\n".join(["Order,Customer,lat,lon", "Depot,,51.45,-2.6", *rows])
    plan = filo2x.assess(filo2x.read(file(table, "a.csv")), [list(range(1, 52))])
    browser.open(f"{written(plan, tmp_path).as_uri()}#route-1", size)
    if size == DESKTOP:
        assert browser.reachable(".marker") == [True] * 51
        browser.tap(".marker[data-stop='45']")
        assert browser.texts("#popup .place") == ["Café 5M5"]
    else:  # So many markers would hide each other, so only a selected stop has one.
        assert not browser.boxes(".marker")
        browser.run("location.hash = 'route-1-stop-40'")
        browser.wait(lambda: browser.texts(".marker") == ["40"])
        browser.tap(".marker")
        assert {f"Café {n}M{n}" for n in range(12)} <= set(browser.texts("#popup .place"))
    browser.tap("#popup a[data-stop='45']")
    assert browser.reachable("tr.selected .place") == [True]
    assert browser.texts("tr.selected .place") == ["Café 5 M5"]
    browser.tap("#back")
    browser.find("#search").send_keys("cafe m11")
    browser.tap("#found a")
    assert browser.texts("tr.selected .place") == ["Café 11 M11"] and not browser.errors()


@pytest.mark.parametrize("id_column", ["Order", "Customer"])
def test_a_stop_is_called_by_its_name_whichever_column_has_the_ids(file, tmp_path, id_column):
    table = "Order,Customer,x,y,Demand\nDepot,Depot,0,0,0\nD1,Bar 21,1,0,4\nD2,Cafe,2,0,0\n"
    instance = filo2x.read(file(table, "a.csv"), columns={"id": id_column}, capacity=9)
    page = written(filo2x.assess(instance, [list(instance.ids[1:])]), tmp_path).read_text()
    assert "<b>Bar 21</b> <small>D1</small>" in page and "<b>Cafe</b> <small>D2</small>" in page
    assert "deliver 4" in page and "distance 4" in page  # Numbers with no unit get a word.


def test_a_shipment_that_is_left_out_counts_once(browser, file, tmp_path):
    table = (
        "Order,Customer,Address,Lat,Lon,Pickup address,Pickup lat,Pickup lon,Weight (kg)\n"
        "Depot,,,51.45,-2.58,,,,\nS1,Hotel,9 Elm Road,51.5,-2.5,3 Mill Lane,51.4,-2.65,50\n"
        "D1,Cafe,4 High Street,51.44,-2.68,,,,5\n"
    )
    instance = filo2x.read(file(table, "a.csv"), capacity=10, allow_unserved=True)
    browser.open(written(filo2x.assess(instance, [["D1"]]), tmp_path))
    (order,) = browser.texts(".left-out li")
    assert all(text in order for text in ("Hotel", "9 Elm Road", "3 Mill Lane", "no vehicle"))
    assert browser.texts("#totals div")[-1] == "Not served 1" and "(id " not in order


def test_an_order_with_no_place_is_listed_but_not_drawn(browser, file, tmp_path):
    table = "id,lat,lon\nDepot,51.4,-2.6\nAsh,51.5,-2.5\nBirch,,\nCedar,51.5,-2.7\n"
    instance = filo2x.read(file(table, "a.csv"), allow_unserved=True)
    browser.open(written(filo2x.assess(instance, [["Ash"]]), tmp_path))
    assert browser.texts(".left-out .place") == ["Birch", "Cedar"]
    assert browser.each(".marker", "e.title") == ["Ash", "Cedar"]
    browser.find("#search").send_keys("birch")
    browser.tap("#found a")
    assert browser.texts("div.selected .place") == ["Birch"] and not browser.errors()


def test_a_page_with_ten_thousand_stops(browser, tmp_path):
    latlon = np.random.default_rng(0).uniform((50, 8), (51, 9), (10_001, 2))
    latlon = latlon[np.lexsort((latlon[:, 0], latlon[:, 1].round(1)))]
    instance = filo2x.Instance(latlon=latlon, demands=[0] + [1] * 10_000, capacity=25)
    browser.open(written(filo2x.assess(instance, np.arange(1, 10_001).reshape(-1, 25)), tmp_path))
    assert len(browser.boxes(".card")) == 400 and not browser.boxes(".marker")
    browser.tap("canvas")  # Where stops are dots, a tap lists all that are near.
    assert len(browser.boxes("#popup a")) > 1
    browser.tap("#popup a")
    assert len(browser.boxes("tr.stop")) == 25 and not browser.errors()


def test_a_re_plan_shows_what_is_done_and_what_changed(browser, file, run, tmp_path):
    orders = "Order,x (km),y (km),kg,Service (min),Status\nDepot,0,0,,,\n"
    orders += "a,5,0,1,20,\nb,9,1,1,20,{}\nc,9,9,1,20,\nd,-5,0,1,20,\ne,-9,4,1,20,\n{}"
    vans = "Vehicle,Capacity (kg),Shift,Max trips,Status\nVan 1,3,08:00-17:00,3,\n"
    vans += "Van 2,3,12:00-17:00,3,{}\n"
    file(orders.format("", ""), "am.csv"), file(orders.format("failed", "n,3,3,1,5,\n"), "pm.csv")
    file(vans.format(""), "vans.csv"), file(vans.format("out of service"), "fewer.csv")
    morning = filo2x.read("am.csv", fleet="vans.csv", speed="30km/h")
    filo2x.assess(morning, [[*"abc"], [*"de"]], ["Van 1", "Van 2"]).write("am.json")
    line = "pm.csv --fleet fewer.csv --speed 30km/h --initial am.json --now 09:05 --iterations 20"
    assert run(f"solve {line} -o pm.html")[0] == 0
    browser.open(tmp_path / "pm.html")
    assert sorted(browser.texts(".changes li")) == [
        "moved d Van 2 → Van 1",
        "moved e Van 2 → Van 1",
        "new n Van 1",
        "no route Van 2 had 2 stops",
    ]
    assert browser.texts(".card.idle") == ["\u2013 Van 2 out of service"]
    assert browser.texts("#axis .now") == ["Now 09:05"]
    marks = dict(browser.each(".marker", "[e.title, e.classList[2] ?? '']"))
    assert marks == {"a": "done", "b": "failed", "c": "", "d": "moved", "e": "moved", "n": "new"}
    assert len(set(browser.each(".marker", "getComputedStyle(e, '::after').content"))) == 5
    browser.tap(".changes a")
    tags = dict(browser.each("tr.stop", "[e.cells[2].innerText, e.cells[5].innerText.trim()]"))
    assert [tags[id_] for id_ in "abdn"] == ["done", "failed", "moved from Van 2", "new"]


def test_a_failed_check_leaves_no_page_that_could_pass_for_its_result(browser, file, run, tmp_path):
    file("id,x,y\nDepot,0,0\nAsh,1,0\nBirch,2,0\n", "a.csv")
    file("Route,Id\n1,Ash\n1,Birch\n", "p.csv")
    assert run("check a.csv p.csv -o c.html -o c.json")[0] == 0
    file("Route,Id\n1,Ash\n1,<b>Brich\n", "p.csv")
    code, _, err = run("check a.csv p.csv -o c.html -o c.json")
    assert code == 1 and "c.json is not written, and still holds an older plan" in err
    browser.open(tmp_path / "c.html")
    assert browser.texts("h1") == ["p.csv could not be checked"] and not browser.texts(".card")
    assert "no stop has the id '<b>Brich'" in browser.texts("li")[0]
    assert run("check a.csv gone.csv -o c.html")[0] == 2
    assert "gone.csv could not be checked" in (tmp_path / "c.html").read_text()
    file("Route,Id\n1,Ash\n", "p.csv")  # A row was deleted by hand.
    assert run("check a.csv p.csv -o c.html")[0] == 1
    browser.open(tmp_path / "c.html")
    assert "Birch" in browser.texts(".left-out li")[0] and "search" not in browser.texts("main")[0]


def test_rounding_errors_are_not_shown():
    assert [rounded(number) for number in (1.14e-13, -3e-12, 0.000123, 2.005e3)] == [
        0,
        0,
        0.000123,
        2005,
    ]


def test_a_routes_lines_omit_the_date_of_its_heading(browser, file, tmp_path):
    table = "id,x (km),y (km),Date,Window\nDepot,0,0,,\na,15,0,2027-01-05,09:00-10:00\n"
    table += "b,0,15,2027-01-04,\n"
    fleet = "Vehicle,Date,Shift\nMon,2027-01-04,08:00-17:00\nTue,2027-01-05,08:00-17:00\n"
    week = filo2x.read(file(table, "a.csv"), fleet=file(fleet, "vans.csv"), speed="30km/h")
    plan = filo2x.assess(week, [["b"], ["a"]], [vehicle.name for vehicle in week.vehicles])
    browser.open(f"{written(plan, tmp_path).as_uri()}#route-2")
    assert "2027-01-05" in browser.texts(".route h3")[0]
    assert browser.texts("tr.stop .when") == ["09:00 09:00\u201310:00"]
    assert {tick[:10] for tick in browser.texts(".tick")} == {"2027-01-04", "2027-01-05"}
