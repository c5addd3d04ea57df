"""This program solves one instance with the filo2x of a checkout.

It reads a JSON object from standard input, with the `checkout`, the `options` for `solve`, and
either a `file` and its `read_options` or a generated `day`. It prints the run's figures as JSON,
with a hash of the routes and their vehicles as `digest`. It uses only the public interface, so it
works with older versions.
"""

import hashlib
import json
import math
import sys
import time
from pathlib import Path

import scipy.spatial  # noqa: F401 (so that a short run does not spend its time on this import)

if __name__ == "__main__":
    request = json.load(sys.stdin)
    if not Path(request["checkout"], "filo2x", "__init__.py").exists():
        sys.exit(f"{request['checkout']} is no checkout of filo2x")
    sys.path.insert(0, request["checkout"])
    from filo2x import Instance, Vehicle, read, solve

    if day := request.get("day"):
        vehicles = [Vehicle(**vehicle) for vehicle in day.pop("vehicles")]
        instance = Instance(**day, vehicles=vehicles)
    else:
        instance = read(request["file"], **request["read_options"])
    started = time.process_time()
    result = solve(instance, **request["options"])
    cpu_seconds = time.process_time() - started
    if result.unserved and math.isclose(result.cost, sum(result.route_costs)):
        sys.exit("the plan leaves out stops at no cost, so its cost cannot be compared")
    figures = {
        "seconds": result.stats.seconds,
        "cpu_seconds": cpu_seconds,
        "iterations": result.stats.iterations,
        "cost": result.cost,
        "vehicles": len(result.routes),
        "minimize": instance.minimize,
        "compiled": result.compiled,
        "digest": hashlib.sha256(
            json.dumps([result.itineraries, result.vehicles]).encode()
        ).hexdigest(),
    }
    json.dump(figures, sys.stdout)
