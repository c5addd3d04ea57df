"""This program solves one instance with the filo2x that its interpreter has installed.

It reads a JSON object from standard input, with `options` for `solve` and either a `file` and its
`rounding` or a generated `day`. It prints the run's figures as JSON, with a hash of the routes
and their vehicles as `digest`. It uses only the public interface, so it works with older versions.
"""

import hashlib
import json
import sys

import filo2x

if __name__ == "__main__":
    request = json.load(sys.stdin)
    if day := request.get("day"):
        vehicles = [filo2x.Vehicle(**vehicle) for vehicle in day.pop("vehicles")]
        instance = filo2x.Instance(**day, vehicles=vehicles)
    else:
        instance = filo2x.read(request["file"], rounding=request["rounding"])
    result = filo2x.solve(instance, **request["options"])
    digest = hashlib.sha256(json.dumps([result.itineraries, result.vehicles]).encode()).hexdigest()
    figures = {"seconds": result.stats.seconds, "cost": result.cost, "compiled": result.compiled}
    json.dump(figures | {"digest": digest}, sys.stdout)
