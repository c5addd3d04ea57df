"""This module opens an OpenStreetMap extract: it checks the file, and names its cache folder."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from filo2x.model.context import current_call
from filo2x.model.errors import InstanceError

if TYPE_CHECKING:
    import osmium

_EXTRA = ("osmium", "rapidfuzz", "filelock")  # the packages of the extra `map`
# Each format that osmium reads, with a pattern for the start of such a file.
_SIGNATURES = {
    "osm.pbf": rb".{6}OSMHeader",
    "osm.bz2": rb"BZh",
    "osm.gz": rb"\x1f\x8b",
    "osm": rb".*<osm\s",
}


@dataclass(frozen=True)
class Extract:
    """An `Extract` is an OpenStreetMap file that `open_extract` has checked."""

    path: Path  # absolute
    format: str  # such as "osm.pbf"; it comes from the content, and not from the name
    digest: str  # of the content, so that a copy shares the cache and a newer map does not

    @property
    def folder(self) -> Path:
        """Return the folder of all that is cached for this map."""
        from filo2x.maps.cache import cache_root  # noqa: PLC0415 (needs the extra)

        return cache_root() / self.digest

    def cached(self, name: str, build: Callable[[Path], object], activity: str) -> Path:
        """Return this map's cached folder `name`, which `build` fills with files the first time.

        Change `name` when the files' format changes. `activity`, such as "reading the map's
        addresses", is shown during the build. `cache.build_once` has the guarantees.
        """
        from filo2x.maps.cache import build_once  # noqa: PLC0415 (needs the extra)

        def build_from_same_file(folder: Path) -> None:
            """Build, and refuse the result if the file is no longer the one that was opened."""
            build(folder)
            if _identify(self.path) != self:
                raise self.error("it has changed since it was opened; run this again")

        return build_once(self.folder / name, build_from_same_file, activity)

    def count_roads(self) -> int:
        """Return the number of the map's roads and paths. Raise if it is damaged, or has none."""
        folder = self.cached("roads", lambda f: _write_count(self, f / "count"), "checking the map")
        return int((folder / "count").read_text())

    @contextmanager
    def reading(self) -> Iterator["osmium.io.File"]:
        """Yield the file for osmium to read, and turn osmium's errors into an `InstanceError`."""
        import osmium  # noqa: PLC0415 (needs the extra)

        try:
            yield osmium.io.File(str(self.path), self.format)
        except (RuntimeError, osmium.InvalidLocationError) as error:
            raise self.error(f"it is cut short or damaged ({error}); download it again") from None

    def error(self, cause: str) -> InstanceError:
        """Return an error whose message is `cause` after the map's name."""
        return _error(self.path, cause)


def open_extract(path: str | os.PathLike[str] | Extract) -> Extract:
    """Return the extract at `path`. The first time, read all of it, to check that it is whole.

    Raise `InstanceError` if the file is missing, is no map, is cut short or has no roads, or if the
    extra `map` is not installed.
    """
    if isinstance(path, Extract):
        return path
    if not isinstance(path, str | os.PathLike):
        raise InstanceError(f"map must be the path of a file, not {path!r}", argument="map")
    if "\0" in str(path):
        raise InstanceError(f"map is {path!r}, which is no path", argument="map")
    extract = _identify(Path(path).expanduser().absolute())
    if not all(map(find_spec, _EXTRA)):
        raise InstanceError("a map needs more packages: pip install 'filo2x[map]'", argument="map")
    extract.count_roads()
    return extract


def _identify(path: Path) -> Extract:
    """Return the extract at `path`, with its format and digest. Raise if the file is no map."""
    try:
        status = path.stat()
        if not path.is_file():
            raise _error(path, "it is not a file")
        return _read_identity(path, (status.st_ino, status.st_size, status.st_ctime_ns))
    except OSError as error:
        raise _error(path, error.strerror or str(error)) from None


@lru_cache(maxsize=16)
def _read_identity(path: Path, _version: object) -> Extract:
    """Read a file for `_identify`. `_version` is only a key that changes when the file does."""
    with path.open("rb") as file:
        start = file.read(1024)
        formats = [name for name, form in _SIGNATURES.items() if re.match(form, start, re.S)]
        if not formats:
            raise _error(path, "it is not an OpenStreetMap extract, such as town.osm.pbf")
        file.seek(0)
        return Extract(path, formats[0], hashlib.file_digest(file, "sha256").hexdigest()[:32])


def _write_count(extract: Extract, path: Path) -> None:
    """Read an extract to its end, and write the number of its roads to `path`, or raise."""
    import osmium  # noqa: PLC0415 (needs the extra)

    call, count, num_placed = current_call(), 0, 0
    is_xml = extract.format != "osm.pbf"  # Some services write XML with the ways before the nodes.
    with extract.reading() as file:
        ways = osmium.FileProcessor(file, osmium.osm.WAY)
        if is_xml:
            ways = osmium.FileProcessor(file).with_locations()
        for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
            call.poll()
            if isinstance(way, osmium.osm.Way):
                count += 1
                num_placed += not is_xml or any(node.location.valid() for node in way.nodes)
    if num_placed < count / 2:
        raise extract.error("its roads have no nodes before them; sort it with 'osmium sort'")
    if not count:
        raise extract.error("it has no roads; if its download was cut short, download it again")
    path.write_text(str(count))


def _error(path: Path, cause: str) -> InstanceError:
    """Return an error that says why the map at `path` cannot be used."""
    return InstanceError(f"cannot use the map {path}: {cause}", argument="map")
