"""The editor, used in a real browser with the mouse, a finger and the keyboard."""

import re

import filo2x
from tests.browser import DESKTOP, PHONE
from tests.editor.conftest import OPTIONS
from tests.support import effort

NODE = dict(zip("abcdefg", range(1, 8), strict=True))
ALT, CONTROL, ENTER, UP, DOWN, DELETE = "\ue00a", "\ue009", "\ue007", "\ue013", "\ue015", "\ue017"


def opened(browser, editor, **options):
    browser.open(editor.url, **options)
    browser.wait(lambda: browser.boxes(".card"))


def routes(browser):
    """Wait for the server, and return the ids on each route of the page, like "abc def"."""
    browser.wait(lambda: not browser.boxes("[aria-busy]"))
    browser.settle()
    return browser.run(
        """return [...document.querySelectorAll(".route")].map((route) =>
          [...route.querySelectorAll("tr.stop .place small")].map((e) => e.textContent).join("")
        ).join(" ")"""
    )


def stop(within, id_):
    return f"{within} [data-stop='{NODE[id_]}']"


def drag(browser, source, target, offset=(0, 0)):
    """Drag an element to another, which may appear meanwhile, or to a place in the window."""
    routes(browser)
    browser.wait(lambda: browser.boxes(source))  # A lane gets its stops once it is in view.
    x, y = browser.middle(source)
    browser.pointer("press", (x, y))
    browser.pointer("move", (x + 25, y))
    if isinstance(target, str):
        browser.wait(lambda: browser.boxes(target))
        target = browser.middle(target)
    browser.pointer("move", place := (target[0] + offset[0], target[1] + offset[1]))
    browser.pointer("release", place)
    return routes(browser)


def total(browser, label):
    """Return a total, followed by what it was if that is shown."""
    text = next(text for text in browser.texts("#totals div") if text.startswith(label))
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,.]*", text)]


def test_edit_undo_improve_save_and_reload_and_check_agrees(browser, edit, folder, run):
    opened(browser, edit(f"plan.xlsx -o plan.html --iterations {effort(2000, 60)}"))
    assert routes(browser) == "abc def"
    (cost,) = total(browser, "Cost")

    # On the timeline, Fir goes last on Van 1, where it is too late.
    assert drag(browser, stop(".track", "f"), stop(".track", "c"), (20, 0)) == "abcf de"
    assert total(browser, "Broken rules") == [1, 0] and total(browser, "Cost")[1] == cost
    assert "load 40 kg of 50 kg was 30 kg" in browser.texts(".card .facts")[0]
    assert re.match("Van 1: .*'f'", browser.texts(".faults li")[0])
    paper = " ".join(browser.printed(folder / "sheets.pdf"))  # These sheets go to drivers too.
    assert "Fir" in paper and not re.search(r"\b(cost|was)\b", paper, re.IGNORECASE)
    browser.tap("#undo")
    assert routes(browser) == "abc def" and total(browser, "Cost") == [cost]
    browser.tap("#redo")
    assert routes(browser) == "abcf de"
    browser.tap("#undo")
    assert routes(browser) == "abc def"

    # On the map, Elm goes onto the leg from Ash to Birch.
    (ax, ay), (bx, by) = (browser.middle(stop("#markers", id_)) for id_ in "ab")
    assert drag(browser, stop("#markers", "e"), ((ax + bx) / 2, (ay + by) / 2)) == "aebc df"
    browser.tap("#pin")
    browser.wait(lambda: browser.texts("#pin") == ["Unpin"])

    # In the list, Cedar goes first, and shows the time that it had.
    browser.tap(".card a")
    assert drag(browser, stop("#routes", "c"), stop("#routes", "a"), (0, -15)) == "caeb df"
    assert re.fullmatch(r"\d\d:\d\d was \d\d:\d\d", browser.texts("tr.stop .when")[0])

    browser.tap("#next")
    browser.tap("#freeze")
    browser.wait(lambda: browser.texts("#freeze") == ["Unfreeze"])
    browser.tap("#improve")
    browser.wait(lambda: browser.texts("#toast-text") == ["Improved the plan"])
    improved = routes(browser)
    assert "e" in improved.split()[0] and improved.split()[1] == "df" and "g" in improved

    browser.driver.refresh()  # nothing is saved yet
    browser.wait(lambda: browser.boxes(".lane"))
    assert routes(browser) == improved and browser.texts("#save") == ["Save"]
    browser.tap("#save")
    browser.wait(lambda: browser.texts("#save") == ["Saved"])
    (cost,), (distance,) = total(browser, "Cost"), total(browser, "Distance")
    times = browser.run(
        "return [...document.querySelectorAll('tr.stop .when')].map(e => e.textContent)"
    )
    assert not browser.errors() and not browser.run("return document.querySelector('main img')")

    code, out, _ = run(f"check orders.csv plan.xlsx {OPTIONS} -o checked.json")
    assert code == 0 and round(float(out.split()[-1]), 2) == cost
    day = filo2x.read("orders.csv", fleet="vans.csv", speed="30km/h", allow_unserved=True)
    checked = filo2x.assess(day, "checked.json")
    assert " ".join(map("".join, checked.route_ids)) == improved
    assert round(sum(checked.route_distances) / 1000, 2) == distance
    assert [visit["start"] for visit in checked.records()] == [time[:5] for time in times]
    page = (folder / "plan.html").read_text()
    assert "Gum" in page and "class Editor" not in page and "fetch(" not in page


def test_an_unserved_stop_shows_where_it_fits_and_the_keyboard_does_it_all(browser, edit):
    opened(browser, edit())
    assert drag(browser, stop("#notices", "g"), ".card[data-route='2']") == "abc defg"
    assert drag(browser, stop(".track", "a"), ".lane[data-route='2'] .lane-label") != "abc defg"
    browser.tap("#undo")
    assert drag(browser, stop(".track", "a"), "#remove") == "bc defg"
    browser.wait(lambda: len(browser.texts("#places button")) == 3)
    best, idle, full = browser.texts("#places button")
    assert re.match(r"1 Van 1 ?no\. 1 at 08:\d\d \+\d", best) and "Van 3" in idle
    assert "Van 2" in full and "50 kg" in full
    assert [fit[:4] for fit in browser.texts(".card .fit")] == ["fits", "brea"]

    def press(*keys):
        browser.driver.switch_to.active_element.send_keys(*keys)
        return routes(browser)

    browser.find(stop("#notices", "a")).send_keys(ENTER)
    browser.wait(lambda: browser.texts("#places button"))
    browser.find("#places button").send_keys(ENTER)
    assert routes(browser) == "abc defg"
    browser.find(".card a").send_keys(ENTER)
    browser.wait(lambda: browser.boxes("tr.stop"))
    browser.find(stop("#routes", "a")).send_keys(ALT, DOWN)
    assert routes(browser) == "bac defg" and press(ALT, DOWN) == "bca defg"
    press(UP)
    assert press(DELETE) == "ba defg" and press(CONTROL, "z") == "bca defg"
    assert not browser.errors()


def test_an_edit_shifts_nothing_and_the_stops_card_hides_no_button(browser, edit):
    editor = edit()
    for size in (DESKTOP, (900, 700)):
        opened(browser, editor, size=size)
        places = browser.boxes("#map")
        assert drag(browser, stop(".track", "f"), stop(".track", "c"), (20, 0)) == "abcf de"
        assert browser.boxes("#map") == places and browser.boxes("#inspector")
        assert all(browser.reachable("#toolbar > button"))
        browser.tap("#undo")
        assert routes(browser) == "abc def"


def test_a_finger_drags_and_a_second_tab_overwrites_nothing(browser, edit):
    opened(browser, editor := edit("plan.xlsx --time-limit 600"), size=PHONE)
    assert browser.run("return document.documentElement.scrollWidth") <= PHONE[0]
    browser.middle(".lane")
    browser.wait(lambda: browser.boxes(stop(".track", "d")))
    assert drag(browser, stop(".track", "d"), stop(".track", "a"), (-12, 0)) == "dabc ef"
    browser.tap("#close")

    editor.send("remove", stop="a")  # as another tab would
    browser.wait(lambda: routes(browser) == "dbc ef")
    assert browser.texts("#toast-text") == ["The plan was changed in another tab."]

    browser.tap("#improve")
    browser.wait(lambda: browser.texts("#best") not in ([], [""]))
    assert "stop that first" in (editor.send() and editor.send("remove", stop="b"))["error"]
    browser.tap("#stop")
    browser.wait(lambda: not browser.boxes("#searching"))
    assert sorted(routes(browser).replace(" ", "")) == [*"abcdefg"] and not browser.errors()
    editor.end()
    browser.wait(lambda: "has stopped" in browser.texts("#toast-text")[0])


def test_the_page_follows_the_parts_that_a_search_makes(browser, edit, folder):
    orders = folder / "orders.csv"
    orders.write_text(orders.read_text().replace("51.42,-2.52,10", "51.42,-2.52,60"))
    opened(browser, edit(f"plan.xlsx --split --iterations {effort(2000, 60)}"))
    browser.tap("#improve")
    browser.wait(lambda: browser.texts("#toast-text") == ["Improved the plan"])
    assert "g (part 2)" in routes(browser)
    browser.tap(".track [data-stop='8']")  # The table has the nodes 0 to 7.
    browser.wait(lambda: browser.texts("#places button"))
    assert not browser.errors()
