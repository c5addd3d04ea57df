"""This module builds OSRM's road graph for a map and a travel mode, and serves it on loopback."""

import hashlib
import re
import shutil
import threading
from pathlib import Path

from filo2x.maps.extract import Extract
from filo2x.maps.programs import Program, osrm_home
from filo2x.model.data.mode import TravelMode
from filo2x.model.errors import RoutingError
from filo2x.model.notices import logger

MAX_TABLE_SIZE = 1000  # the most rows, and the most columns, in one request
_PROFILE = Path(__file__).with_name("profile.lua")
_MAX_SERVERS = 8  # the most servers that keep running while nothing uses them
_servers: dict[Path, "GraphServer"] = {}  # by graph; the one that was used last comes last
_servers_lock = threading.Lock()


def built_graph(extract: Extract, mode: TravelMode) -> Path:
    """Return the cached folder with the graph of a map for a mode, and build it the first time."""
    home, activity = osrm_home(), f"building the map's roads for {mode}, only this once"
    # Another profile or another release of OSRM needs another graph.
    recipe = _PROFILE.read_bytes() + b"%d" % (home / "bin" / "osrm-extract").stat().st_size
    name = f"{str(mode).replace(' ', '-')}-{hashlib.sha256(recipe).hexdigest()[:8]}"
    variables = {f"FILO2X_{field.upper()}": str(value) for field, value in mode._asdict().items()}
    variables["FILO2X_PROFILES"] = str(home / "share" / "profiles")

    def run(step: int, program: Program) -> None:
        """Wait for the first or second step of the build, and show its progress."""
        shown = None
        try:
            while program.wait_briefly():
                percents = re.findall(r"(\d+)%[ .]*$", program.output(), re.M) if step else []
                share = (step + int(percents[-1]) / 100) / 2 if percents else None
                if share != shown:
                    logger.info(
                        "%s", activity, extra={"phase": activity, "share": (shown := share)}
                    )
        except RoutingError as error:
            raise extract.error(f"its roads for {mode} cannot be built: {error}") from None
        finally:
            program.stop()

    def build(folder: Path) -> None:
        """Write the graph's files to a folder."""
        source = folder / f"map.{extract.format}"  # OSRM takes the format from the name.
        source.symlink_to(extract.path)
        shutil.copyfile(_PROFILE, folder / "profile.lua")
        # A stop is not snapped to a piece of road that is cut off from the network, and this small.
        options = f"--small-component-size {min(1000, extract.count_roads() // 4)} -p profile.lua"
        run(0, Program(folder, f"osrm-extract {source.name} -o graph {options}", variables))
        source.unlink()
        run(1, Program(folder, "osrm-contract graph.osrm"))

    return extract.cached(name, build, activity)


class GraphServer:
    """A `GraphServer` is an osrm-routed that serves one graph, on a free port of 127.0.0.1."""

    def __init__(self, graph: Path) -> None:
        """Start the server for the graph in a folder, and wait until it answers."""
        options = f"--ip=127.0.0.1 --port=0 --mmap=1 --max-table-size={MAX_TABLE_SIZE}"
        options += f" --max-header-size={100 * MAX_TABLE_SIZE}"  # The URL lists the locations.
        quiet = {"DISABLE_ACCESS_LOGGING": "1"}
        self.program = Program(graph, f"osrm-routed graph.osrm {options}", quiet)
        while not (port := re.search(r"Listening on: [\d.]+:(\d+)\n", self.program.output())):
            if not self.program.wait_briefly():
                raise self.program.error()
        self.url = f"http://127.0.0.1:{port[1]}"


def server_for(graph: Path) -> GraphServer:
    """Return this process's server for a graph, and start it if it is not running.

    The server stops when this process ends, or when newer ones have displaced it and no caller
    holds it any more.
    """
    with _servers_lock:
        server = _servers.pop(graph, None)
        if server is None or not server.program.is_running:
            server = GraphServer(graph)
        _servers[graph] = server
        if len(_servers) > _MAX_SERVERS:
            del _servers[next(iter(_servers))]
        return server


def stop_servers() -> None:
    """Stop all servers of this process. Each starts again when it is next needed."""
    with _servers_lock:
        while _servers:
            _servers.popitem()[1].program.stop()
