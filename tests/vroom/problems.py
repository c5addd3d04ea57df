"""Small problems in VROOM's JSON."""

import random


def line(*jobs, places=5, shipments=(), **vehicle):
    """Return a problem whose locations lie along a road, 600 s and 5 km apart.

    Job n is at location n, unless it has another index. `vehicle` holds the one vehicle's keys.
    """
    steps = [[abs(a - b) for b in range(places)] for a in range(places)]
    return {
        "vehicles": [{"id": 1, "start_index": 0, "end_index": 0} | vehicle],
        "jobs": [
            {"id": number, "location_index": number} | job for number, job in enumerate(jobs, 1)
        ],
        "shipments": list(shipments),
        "matrices": {
            "car": {
                "durations": [[600 * hops for hops in row] for row in steps],
                "distances": [[5000 * hops for hops in row] for row in steps],
            }
        },
    }


def shipment(pickup, delivery, **keys):
    ends = {"pickup": pickup, "delivery": delivery}
    return {key: {"id": 9, "location_index": index} for key, index in ends.items()} | keys


def steps(*names):
    """Return a vehicle's steps for names such as "job 1"."""
    return [{"type": name.split()[0], "id": int(name.split()[1])} for name in names]


def town(jobs, vehicles, capacity=10):
    """Return a problem in Monaco that has coordinates and no matrices."""
    rng, depot = random.Random(0), [7.4246, 43.7384]
    along = [(rng.random(), rng.uniform(-0.0012, 0.0012)) for _ in range(jobs)]
    places = [[round(7.415 + 0.021 * a - b, 6), round(43.729 + 0.02 * a + b, 6)] for a, b in along]
    return {
        "vehicles": [
            {"id": i, "start": depot, "end": depot, "capacity": [capacity]} for i in range(vehicles)
        ],
        "jobs": [{"id": i, "location": point, "delivery": [1]} for i, point in enumerate(places)],
    }


def visited(route):
    return [f"{step['type']} {step['id']}" for step in route["steps"][1:-1]]
