"""Opening an extract, and the cache of what is built from it."""

import bz2
import gzip
import os
import time
from concurrent.futures import ThreadPoolExecutor

import osmium
import pytest

from filo2x import InstanceError
from filo2x.maps.extract import open_extract
from filo2x.model.context import CallContext

pytestmark = pytest.mark.usefixtures("own_cache")
XML = b"""<?xml version="1.0"?>
<osm version="0.6">
<node id="1" lat="50" lon="10"/><node id="2" lat="50" lon="10.01"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way>
</osm>"""


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("filo2x.maps.cache.cache_root", lambda: tmp_path / "cache")


@pytest.fixture
def pbf(file, tmp_path):
    with osmium.SimpleWriter(str(tmp_path / "a.osm.pbf")) as writer:
        for item in osmium.FileProcessor(str(file(XML, "source.osm"))):
            writer.add(item)
    return tmp_path / "a.osm.pbf"


def test_the_format_comes_from_the_content(file, pbf):
    contents = [pbf.read_bytes(), XML, bz2.compress(XML), gzip.compress(XML)]
    formats = [open_extract(file(content, "map")).format for content in contents]
    assert formats == ["osm.pbf", "osm", "osm.bz2", "osm.gz"]


def test_a_map_cut_anywhere_is_refused(file, pbf):
    whole = pbf.read_bytes()
    for size in range(0, len(whole), 7):
        with pytest.raises(InstanceError, match=r"cut\.pbf: .*(cut short|not an OpenStreetMap)"):
            open_extract(file(whole[:size], "cut.pbf"))


def test_what_is_no_map_is_refused(file, tmp_path):
    for path, cause in [
        (file("<html>Not found</html>", "a.osm.pbf"), "not an OpenStreetMap extract"),
        (file(gzip.compress(b"id,x,y"), "a.gz"), "damaged"),
        (file('<osm version="0.6"></osm>', "a.osm"), "no roads"),
        (file(b"\n".join(XML.splitlines()[n] for n in (1, 3, 2, 4)), "b.osm"), "osmium sort"),
        (tmp_path, "not a file"),
        (tmp_path / "missing.pbf", "No such file"),
        (3, "must be the path"),
    ]:
        with pytest.raises(InstanceError, match=cause):
            open_extract(path)


def test_a_build_runs_once_outside_the_time_limit_and_again_if_damaged(pbf):
    extract, builds = open_extract(pbf), []

    def build(folder):
        builds.append(folder)
        time.sleep(0.1)
        (folder / "a").write_text("whole")

    with ThreadPoolExecutor() as pool:
        (folder,) = set(pool.map(lambda _: extract.cached("x", build, "building"), range(4)))
    assert len(builds) == 1
    (folder / "a").write_text("")
    call = CallContext(60)
    deadline = call.deadline
    with call.activate():
        assert (extract.cached("x", build, "building") / "a").read_text() == "whole"
    assert call.deadline >= deadline + 0.1


def test_an_interrupted_build_and_one_of_a_changed_file_leave_nothing(pbf):
    def interrupt(folder):
        (folder / "a").write_text("half")
        raise KeyboardInterrupt

    extract = open_extract(pbf)
    with pytest.raises(KeyboardInterrupt):
        extract.cached("x", interrupt, "building")
    with pytest.raises(InstanceError, match="has changed"):
        extract.cached("x", lambda _: pbf.write_bytes(XML), "building")
    assert [path.name for path in extract.folder.iterdir() if path.is_dir()] == ["roads"]


def test_the_cache_of_a_map_that_is_no_longer_used_is_deleted(file, pbf):
    old = open_extract(pbf)
    os.utime(old.folder, (0, 0))
    assert open_extract(file(XML, "new.osm")).folder.exists()
    assert not old.folder.exists()
