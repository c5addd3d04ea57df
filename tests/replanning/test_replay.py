"""Random days with events, replayed. The judge reads only the plans' records."""

import math
from dataclasses import replace

import numpy as np
import pytest

import filo2x
from filo2x import Break, Shipment, Vehicle
from tests.support import effort

STOPS = effort(36, 10)


class World:
    """All orders that will ever come, and the fleet. An event changes which are known."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.has = {
            rule: rng.random() < 0.5
            for rule in ["pickups", "pairs", "breaks", "reloads", "limits", "open"]
        }
        self.places = np.vstack([[25, 25], rng.uniform(0, 50, (STOPS, 2))])
        self.pairs = {index: index + 1 for index in range(1, STOPS, 6)} if self.has["pairs"] else {}
        is_single = ~np.isin(np.arange(STOPS + 1), [0, *self.pairs, *self.pairs.values()])
        self.demands = rng.integers(1, 5, STOPS + 1) * is_single
        self.pickups = rng.integers(0, 4, STOPS + 1) * is_single * self.has["pickups"]
        self.windows = rng.integers(480, 780, (STOPS + 1, 1)) + np.array([0, 240])
        self.windows[0] = 420, 1200
        self.known = {0, *range(1, STOPS * 2 // 3 + 1)}
        self.status = {}
        self.once_loaded = set()  # pairs of a stop and a van; such goods stay aboard at a reload
        van = Vehicle(
            capacity=16,
            count=1,
            shift=("08:00", "19:00"),
            breaks=[Break(duration=30, window=("12:00", "13:30"))] * self.has["breaks"],
            max_reloads=2 * self.has["reloads"],
            max_stops=9 if self.has["limits"] else None,
            max_route_duration=520 if self.has["limits"] else None,
            max_distance=260 if self.has["limits"] else None,
            end=None if self.has["open"] else ...,
        )
        self.fleet = [replace(van, name=f"Van {index}") for index in range(STOPS // 7 + 1)]

    def instance(self):
        nodes = sorted(self.known)
        return filo2x.Instance(
            coords=self.places[nodes],
            ids=[f"s{node}" for node in nodes],
            demands=self.demands[nodes],
            pickups=self.pickups[nodes],
            shipments=[
                Shipment(pickup=f"s{a}", delivery=f"s{b}", load=2)
                for a, b in self.pairs.items()
                if a in self.known
            ],
            time_windows=self.windows[nodes],
            service_time=[15] + [10] * (len(nodes) - 1),
            speed=1,
            vehicles=self.fleet,
            status=[self.status.get(node) for node in nodes],
            allow_unserved=True,
        )

    def happen(self, rows, now):
        rng = self.rng
        self.known |= set(range(min(STOPS, max(self.known) + 6) + 1)) - set(range(max(self.known)))
        ahead = [
            r["node"]
            for route in rows.values()
            for r in route
            if r["start"] > now + 90 and r["node"] and self.demands[r["node"]]
        ]
        if ahead and (gone := int(rng.choice(ahead))) != max(self.known) and rng.random() < 0.5:
            self.known.discard(gone)
        elif ahead:
            self.status[gone] = "cancelled"
        if rng.random() < 0.3:
            index = rng.integers(len(self.fleet) - 1)
            self.fleet[index] = replace(self.fleet[index], status="out of service")


def rows_of(result):
    rows = {}
    for record in result.records():
        times = {
            key: 60 * int(record[key][:2]) + int(record[key][3:5])
            for key in ("arrival", "start", "departure")
        }
        node = None if record["id"] is None else int(record["id"][1:])
        rows.setdefault(record["vehicle"], []).append(times | {"node": node})
    return rows


def trips(world, rows):
    """Return, for each trip, when its loading had to begin at the latest, and its stops."""
    found = [(None, [])]
    for row in (row for row in rows if row["node"] is not None):
        if row["node"]:
            found[-1][1].append(row["node"])
        else:
            found.append((row["start"], []))
    first = next(row for row in rows if row["node"])
    rested = 30 * (rows[0]["node"] is None)
    found[0] = (
        first["arrival"] - math.dist(world.places[0], world.places[first["node"]]) - 15 - rested,
        found[0][1],
    )
    return found


def judge(world, before, after, now):
    broken = {van.name for van in world.fleet if van.status}
    loaded = {}
    for van, rows in before.items():
        begun = [row for row in rows if row["start"] < now - 1 and row["node"]]
        assert [row for row in after.get(van, []) if row["node"]][
            : len(begun)
        ] == begun  # the past stands
        for loading, stops in trips(world, rows) if van not in broken else ():
            loaded |= {
                stop: (van, loading) for stop in stops if loading < now + 1 and world.demands[stop]
            }
    world.once_loaded |= {(stop, van) for stop, (van, _) in loaded.items()}
    for van, rows in after.items():
        old = [row for row in before.get(van, []) if row["start"] <= now + 1]
        assert all(
            row in old or (row["start"] >= now - 1 and van not in broken)
            for row in rows
            if row["node"]
        )
        assert sum(row["node"] is None for row in rows) <= 1
        stops, place, free = [row["node"] for row in rows if row["node"]], None, 0
        for row in (row for row in rows if row["node"] is not None):
            drive = (
                0 if place is None else math.dist(world.places[place], world.places[row["node"]])
            )
            assert row["start"] >= free + drive - 1.5 or row in before.get(van, [])
            assert world.windows[row["node"], 0] <= row["start"] <= world.windows[row["node"], 1]
            place, free = row["node"], row["departure"]
        assert len(stops) <= (9 if world.has["limits"] else STOPS)
        for pickup, delivery in world.pairs.items():
            assert delivery not in stops or stops.index(pickup) < stops.index(delivery)
            assert pickup not in stops or delivery in stops or van in broken
        for loading, trip in trips(world, rows):
            assert world.demands[trip].sum() <= 16 and world.pickups[trip].sum() <= 16
            for stop in (stop for stop in trip if world.demands[stop]):
                holder, since = loaded.get(stop, (van, None))
                assert holder == van or since > now - 32  # no loaded parcel has moved
                was_served = any(row["node"] == stop for row in old)
                is_loaded = (stop, van) in world.once_loaded or was_served
                # Nor is one delivered that was never loaded.
                assert is_loaded or loading >= now - 32 * world.has["breaks"] - 2
    return sum(len(rows) for rows in after.values())


@pytest.mark.parametrize("seed", range(effort(60, 4)))
def test_a_day_with_events(seed, tmp_path):
    world, budget = World(seed), {"iterations": effort(600, 20), "seed": seed}
    result = filo2x.solve(world.instance(), **budget)
    for now in sorted(world.rng.integers(500, 900, 3).tolist()):
        before, earlier = rows_of(result), result
        if seed % 3:
            result.write(earlier := tmp_path / f"plan.{('json', 'xlsx')[seed % 3 - 1]}")
        world.happen(before, now)
        result = filo2x.solve(
            world.instance(), initial=earlier, now=now, stability=seed % 2 == 1, **budget
        )
        assert judge(world, before, rows_of(result), now) > 0
        served = sorted(stop for route in result.routes for stop in route)
        assert sorted([*served, *result.unserved]) == list(range(1, len(world.known)))
