"""`filo2x edit` as a process: who may use it, what it writes, and what a crash leaves."""

import json

import pytest

from tests.editor.conftest import OPTIONS, ORDERS


def ids_on_routes(reply):
    steps = (route["steps"] for route in reply["view"]["routes"])
    return " ".join("".join("-abcdefg"[s[1]] for s in each if s[0] == "stop") for each in steps)


def test_only_its_own_page_with_the_token_is_answered(edit, folder):
    editor, files = edit(), {path: path.read_bytes() for path in folder.iterdir()}
    origin, state = editor.url.rsplit("/", 2)[0], editor.url + "state"
    body = json.dumps({"version": 0, "command": {"op": "remove", "stop": "a"}})
    for url, headers in (
        (f"{origin}/wrong/state", {}),
        (f"{origin}/%C3%A9/state", {}),
        (state, {"Origin": "http://example.com"}),
        (state, {"Origin": "null"}),
        (state, {"Host": "example.com"}),
    ):
        assert editor.request("POST", url, body, **headers).status == 403
    for url in (f"{origin}/", f"{origin}/wrong/"):
        answer = editor.request("GET", url)
        assert answer.status in (403, 404) and b"orders" not in answer.data
    for bad in ("", "[", '{"command": {"op": "replace", "plan": "", "label": ""}}', '{"known": 1}'):
        assert editor.request("POST", state, bad).status == 400
    assert editor.request("POST", editor.url + "places", '{"stop": "x"}').status == 400
    for fields in ({"route": 9}, {"route": -1}, {"vehicle": "Bus"}, {"route": 1, "before": "d"}):
        assert "error" in editor.send("move", stop="a", **fields)
    assert "error" in editor.send("move", stop="Depot") and "error" in editor.send("undo")
    assert editor.version == 0 and files == {path: path.read_bytes() for path in folder.iterdir()}
    assert editor.request("POST", state, body, Origin=origin).json()["version"] == 1
    stale = editor.send("remove", stop="b")
    assert "another tab" in stale["error"] and ids_on_routes(stale) == "bc def"
    assert {path.name for path in set(folder.iterdir()) - set(files)} == {"plan.xlsx.edits"}


def test_a_crash_loses_no_edit_and_a_save_no_other_programs_work(edit, folder):
    editor, plan, journal = edit(), folder / "plan.xlsx", folder / "plan.xlsx.edits"
    editor.send("move", stop="d", route=1, before="b")
    editor.send("save")
    editor.send("pin", stop="d")
    editor.send("move", stop="g", route=3, vehicle="Van 3")
    editor.send("remove", stop="a")
    editor.send("undo")
    editor.end(is_crash=True)
    journal.write_bytes(journal.read_bytes() + b'{"op":"remo')  # cut short by the crash

    editor = edit("plan.xlsx -o plan.json")
    reply = editor.send()
    assert "restored 4 unsaved edits" in editor.messages and not reply["isSaved"]
    assert ids_on_routes(reply) == "adbc ef g" and reply["view"]["pins"] == [4]
    assert ids_on_routes(editor.send("redo")) == "dbc ef g"
    plan.write_bytes(changed := plan.read_bytes() + b"\0")
    assert editor.send("save")["canOverwrite"] and plan.read_bytes() == changed
    (folder / "plan.json").mkdir()  # One file cannot be written, so none is.
    assert "plan.json" in editor.send("overwrite")["error"] and plan.read_bytes() == changed
    (folder / "plan.json").rmdir()
    assert editor.send("overwrite")["isSaved"]
    assert "unsaved" not in editor.end() and editor.process.returncode == 0
    assert sorted(path.name for path in folder.glob("*plan*")) == ["plan.json", "plan.xlsx"]
    assert json.loads((folder / "plan.json").read_text())["route_ids"] == [[*"dbc"], [*"ef"], ["g"]]


def test_with_now_the_past_cannot_be_edited(edit, run):
    editor = edit("plan.xlsx --now 08:40 -o plan.html")
    assert "done, under way or frozen" in editor.send("remove", stop="a")["error"]
    assert "loaded" in editor.send("move", stop="c", route=2)["error"]
    assert editor.send("remove", stop="c")["view"]["axis"]["now"] == [520, "08:40"]
    assert editor.send("save")["isSaved"]
    assert run(f"check orders.csv plan.xlsx {OPTIONS}")[0] == 0


def test_unsaved_edits_do_not_make_it_ignore_another_time(edit, run):
    edit("plan.xlsx --now 08:40").end()
    code, _, err = run(f"edit orders.csv plan.xlsx {OPTIONS} --now 09:30 --no-browser")
    assert code == 2 and "unsaved edits that were made without this --now" in err
    assert edit("plan.xlsx --now 08:40").send()["view"]["axis"]["now"] == [520, "08:40"]


def test_the_options_of_a_re_plan_keep_its_marks_and_do_not_act_twice(edit, folder, run):
    words = "--initial plan.xlsx --now 08:40 --late 1=10 -o noon.html"
    assert run(f"solve orders.csv {OPTIONS} {words} --iterations 20 -o noon.json")[0] == 0
    page = (folder / "noon.html").read_text()
    editor = edit(f"noon.json {words}")
    assert not editor.send()["undo"] and editor.send("save")["isSaved"]
    assert "tag new" in page and (folder / "noon.html").read_text() == page
    code, _, err = run(
        f"edit orders.csv noon.json {OPTIONS} --initial plan.xlsx --now 09:00 --no-browser"
    )
    assert code == 2 and "noon.json was not planned at 09:00" in err


@pytest.mark.parametrize(
    ("name", "content", "words", "cause"),
    [
        ("mine.csv", "Vehicle,Id\nVan 1,a\n", "mine.csv", "name a file to save to with -o"),
        ("mine.csv", "Vehicle,Id\nVan 1,a\n", "mine.csv -o mine.csv --force", "one of the input"),
        ("notes.csv", "my notes", "plan.xlsx -o notes.csv", "other than an earlier output"),
        ("plan.xlsx.edits", "my notes", "plan.xlsx", "is not one"),
        ("plan.xlsx.edits", '{"format":"filo2x-edits-1"}\n', "plan.xlsx", "is damaged"),
        ("orders.csv", ORDERS.replace("a,Ash,51.47", "z,Zed,51.4"), "plan.xlsx", "the id 'a'"),
        ("notes.csv", "", "missing.xlsx", "missing.xlsx"),
    ],
)
def test_what_would_lose_data_is_refused(folder, run, name, content, words, cause):
    pytest.importorskip("uvicorn")
    (folder / name).write_text(content)
    code, _, err = run(f"edit orders.csv {words} {OPTIONS} --no-browser")
    assert code == 2 and cause in err and (folder / name).read_text() == content
