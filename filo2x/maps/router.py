"""This module asks filo2x's own OSRM for the roads of a map, and keeps its answers on disk."""

import hashlib
import os
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from filo2x.maps.extract import Extract
from filo2x.maps.graph import MAX_TABLE_SIZE, built_graph, server_for
from filo2x.model.data.mode import TravelMode
from filo2x.model.errors import RoutingError
from filo2x.model.parsing.values import Floats
from filo2x.roads.client import RoutingClient
from filo2x.roads.protocols import Osrm
from filo2x.roads.router import RoutingRequest

_LOOPBACK = "http://127.0.0.1"
# The limits on one graph's cached answers. Those that were used longest ago are deleted first.
_MAX_CACHE_BYTES, _MAX_CACHE_FILES = 256 << 20, 200
_TABLES = "distances", "durations"


class MapRouter(Osrm):
    """A `MapRouter` answers for one map and travel mode. It builds their graph if need be."""

    first_tile_size = MAX_TABLE_SIZE

    def __init__(self, extract: Extract, mode: TravelMode, kerb_side: bool = False) -> None:
        """With `kerb_side`, a car or a truck arrives with each location on its own side."""
        super().__init__(_LOOPBACK, mode.kind)
        self.client = _GraphClient(built_graph(extract, mode), f"{extract.path.name} for {mode}")
        self._is_kerb_side = kerb_side and mode.kind in ("car", "truck")

    def _request(self, service: str, latlon: Floats, query: str) -> RoutingRequest:
        if self._is_kerb_side:
            query += "&approaches=" + ";".join(["curb"] * len(latlon))
        return super()._request(service, latlon, query)

    def _off_map_error(self, listed: str) -> RoutingError:
        return self.client.error(
            f"the map does not cover the stops: it has no road near {listed}. "
            "Is it of the right area, and are latitude and longitude the right way round?"
        )


class _GraphClient(RoutingClient):
    """This client starts a graph's server when it needs it, and caches the answers by graph."""

    def __init__(self, graph: Path, name: str) -> None:
        """Set up a client for the graph in a folder. Errors start with `name`."""
        super().__init__(_LOOPBACK, False, {})  # No proxy is used for this address.
        self._graph, self._name = graph, name
        self._answers = graph / "answers"

    def request(self, path: str, body: object = None) -> tuple[int, Any]:
        server = server_for(self._graph)  # It cannot be displaced while this holds it.
        self.url = server.url
        return super().request(path, body)

    def error(self, cause: str) -> RoutingError:
        return RoutingError(f"{self._name}: {cause}")

    def load_cached(self, path: str, body: object) -> Any:
        """Return the cached reply to a request for a table, or None if it is missing or damaged."""
        with suppress(OSError, ValueError, EOFError, KeyError, BadZipFile):
            with self._file(path).open("rb") as file, np.load(file) as arrays:
                sources = [{"distance": metres} for metres in arrays["snaps"].tolist()]
                reply = {"sources": sources} | {name: arrays[name] / 10 for name in _TABLES}
            self._file(path).touch()
            return reply | {
                name: np.where(reply[name] < 0, np.nan, reply[name]) for name in _TABLES
            }
        return None

    def save_cached(self, path: str, body: object, reply: Any) -> None:
        """Write the reply to a request for a table to the cache. A failed write is ignored."""
        snaps = [source["distance"] for source in reply["sources"]]
        distances, durations = (_tenths(reply[name]) for name in _TABLES)
        with suppress(OSError):
            self._answers.mkdir(exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=self._answers, delete=False) as file:
                np.savez(file, snaps=snaps, distances=distances, durations=durations)
            os.replace(file.name, self._file(path))
        self.prune_cache()

    def prune_cache(self) -> None:
        """Delete the answers that were used longest ago, until the rest fit the limit."""
        with suppress(OSError):
            files = sorted(os.scandir(self._answers), key=lambda file: -file.stat().st_mtime)
            total = 0
            for count, file in enumerate(files, 1):
                total += file.stat().st_size
                if total > _MAX_CACHE_BYTES or count > _MAX_CACHE_FILES:
                    os.remove(file)

    def _file(self, path: str) -> Path:
        """Return the file for the reply to a request, whose path holds no host and no port."""
        return self._answers / hashlib.sha256(path.encode()).hexdigest()


def _tenths(table: Sequence[Sequence[float | None]]) -> np.ndarray:
    """Return a table of OSRM, which has one decimal, in whole tenths; -1 stands for no road."""
    numbers = np.rint(10 * np.array(table, dtype=np.float64).clip(min=0))
    return np.asarray(np.nan_to_num(numbers, nan=-1), dtype=np.int32)
