"""Whole working days, with any mix of rules, in which the plan is made again up to ten times.

Orders come, are cancelled, pinned and marked as done. Vans run late, break down and are frozen. The
plan is saved and read, and is edited in Python and in its files. Some days promise times.
`python -m tests.replanning.simulator 5000` plays 5,000 days and lists the misses. A second number
is the seed of the first day.
"""

import csv
import logging
import sys
import tempfile
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import numpy as np

import filo2x
from filo2x import Instance, UnservedReason, VehicleState, ViolationKind
from filo2x.model.instance import model_of
from tests.replanning.ledger import Ledger, Line
from tests.rules.days import day_arguments, some_rules
from tests.support import effort

BY_NODE = (
    *("coords", "demands", "pickups", "locations", "time_windows", "late_cost", "max_lateness"),
    *("service_time", "setup_time", "release_times", "prizes", "priorities", "skills"),
    *("allowed_vehicles", "together", "apart", "split", "min_part"),
)
EPSILON = 1e-6
# With these rules, a route can become infeasible by losing a stop.
FRAGILE = {"no_roads", "strict", "break_load", "matrix", "durations", "locations", "profiles"}
FRAGILE |= {"road_classes", "period_matrices"}


class World:
    """All the orders that will ever come, which of them are known, and the fleet."""

    def __init__(self, seed, rng):
        self.rules = some_rules(seed)
        self.arguments = arguments = day_arguments(seed, effort(8 + seed % 9, 6), self.rules)
        self.ids = [f"s{node}" for node in range(len(arguments["demands"]))]
        self.depots = set(arguments["depot"])
        self.partner = {}
        for shipment in arguments.get("shipments", ()):
            self.partner |= {shipment.pickup: shipment.delivery, shipment.delivery: shipment.pickup}
        stops = [node for node in range(len(self.ids)) if node not in self.depots]
        self.to_come = {end for stop in stops if rng.random() < 0.3 for end in self.ends(stop)}
        # No new order links two groups of stops, which may be on different vans by then.
        ordered = {stop for row in arguments.get("precedences", ()) for stop in row}
        together = arguments.get("together", [None] * len(self.ids))
        links = [stop for stop in (*ordered, *self.partner) if together[stop]]
        self.to_come -= {end for stop in (stops[0], *links) for end in self.ends(stop)}
        self.deleted, self.status, self.pins = set(), {}, {}
        self._instance, self._known = None, None
        self.has_pools = seed % 4 == 0  # If not, each van has a name of its own.
        self.fleet, names = [], []
        for index, vehicle in enumerate(arguments["vehicles"]):
            count = vehicle.count or 3
            names.append([f"Van {index}.{copy}" for copy in range(1 if self.has_pools else count)])
            count = count if self.has_pools else 1
            self.fleet += [replace(vehicle, name=name, count=count) for name in names[-1]]
        if allowed := arguments.get("allowed_vehicles"):
            arguments["allowed_vehicles"] = [
                types and [name for index in types for name in names[index]] for types in allowed
            ]
        arguments["allow_unserved"] |= seed % 3 > 0
        if seed % 7 == 0:
            arguments["max_vehicles"] = 3

    def ends(self, stop):
        """Return a stop, with the other end of its shipment."""
        return [stop, self.partner[stop]] if stop in self.partner else [stop]

    def node(self, id_):
        return self.ids.index(id_.partition(" (part ")[0])

    def size(self, id_):
        """Return an order's smallest load, in whose units it is split."""
        tables = (self.arguments[name] for name in {"demands", "pickups"} & self.arguments.keys())
        return min(load for table in tables for load in table[self.node(id_)] if load)

    def windows(self, id_):
        """Return a stop's time windows."""
        if "time_windows" not in self.arguments:
            return [(0, np.inf)]
        return np.reshape(self.arguments["time_windows"][self.node(id_)], (-1, 2)).tolist()

    def loading_time(self, vehicle, id_):
        """Return the time that a van takes to load at a depot."""
        own = vehicle.profile and vehicle.profile.service_time
        times = self.arguments.get("service_time") if own is None else own
        return 0 if times is None else times[self.node(id_)]

    def allowed(self, node):
        """Return the names of the vans that may serve a stop, or None for all."""
        default = self.arguments.get("allowed_vehicles", {node: None})[node]
        return [self.pins[node]] if node in self.pins else default

    def instance(self):
        """Return the problem as the dispatcher knows it."""
        known = self.to_come, self.deleted, self.status, self.pins, self.arguments["allow_unserved"]
        if (known := repr((known, [van.status for van in self.fleet]))) != self._known:
            self._instance, self._known = self._new_instance(), known
        return self._instance

    def _new_instance(self):
        nodes = [n for n in range(len(self.ids)) if n not in self.to_come | self.deleted]
        arguments = dict(self.arguments)
        if self.pins:
            arguments["allowed_vehicles"] = list(map(self.allowed, range(len(self.ids))))

        def known(stops):
            return [self.ids[stop] for stop in stops if stop in nodes]

        def cut(name, values):
            if name == "traffic" and values:
                return [replace(p, durations=cut("durations", p.durations)) for p in values]
            if name in ("matrix", "durations", "costs", "road_classes") and values is not None:
                return values if "locations" in arguments else values[np.ix_(nodes, nodes)]
            is_by_node = name in BY_NODE and isinstance(values, list | np.ndarray)
            return [values[node] for node in nodes] if is_by_node else values

        arguments = {name: cut(name, values) for name, values in arguments.items()}
        for name in {"first_stops", "last_stops"} & arguments.keys():
            arguments[name] = known(arguments[name])
        for name in {"alternatives", "precedences"} & arguments.keys():
            arguments[name] = [known(row) for row in arguments[name] if len(known(row)) > 1]
        arguments["shipments"] = [
            replace(each, pickup=self.ids[each.pickup], delivery=self.ids[each.delivery])
            for each in arguments.get("shipments", ())
            if each.pickup in nodes
        ]
        profiles = {
            id(van.profile): replace(
                van.profile, **{k: cut(k, v) for k, v in vars(van.profile).items()}
            )
            for van in self.fleet
            if van.profile
        }
        arguments["vehicles"] = [
            replace(v, profile=profiles.get(id(v.profile))) for v in self.fleet
        ]
        return Instance(ids=known(nodes), status=[self.status.get(n) for n in nodes], **arguments)

    def ledger(self):
        """Return a ledger in which all goods are still where they start."""
        demands = np.array(self.arguments["demands"], dtype=float)
        pickups = self.arguments.get("pickups", 0 * demands)
        shipments = {
            self.ids[each.pickup]: (self.ids[each.delivery], np.array(each.load, dtype=float))
            for each in self.arguments.get("shipments", ())
        }
        by_id = (dict(zip(self.ids, amounts, strict=True)) for amounts in (demands, pickups))
        kinds = dict(zip(self.ids, self.arguments.get("apart", ()), strict=False))
        kinds |= {end: kinds.get(pickup) for pickup, (end, _) in shipments.items()}
        return Ledger(*by_id, shipments, kinds)


class Day:
    """One simulated day. `play` raises at the first thing that is wrong."""

    def __init__(self, seed, folder):
        self.seed, self.folder, self.rng = seed, Path(folder), np.random.default_rng([seed, 2])
        self.world = World(seed, self.rng)
        self.ledger = self.world.ledger()
        self.now, self.sheets, self.plan = 0.0, {}, None
        self.late = {}  # the minutes that each van has just been reported late by
        self.disturbed = set()  # the vans to which something has happened that can break a rule
        self.frozen = None  # the van whose route is frozen in this re-plan
        self.early = set()  # the stops that were marked as done ahead of their time
        self.recalled = {}  # the sheet of each van that is on its way back with no stop
        self.has_cancelled = False  # whether an order has been cancelled since the last plan
        self.is_upset = False  # whether an order has been cancelled, or has been done early
        self.promise = 30 if seed % 11 < 4 else None  # the length of a promise
        self.told = {}  # the span that each customer has been promised
        self.num_replans = 0

    # Seeking a plan for orders that do not all fit would take half of all the time.
    @patch("filo2x.search.strategies.initial_solution._STALLED_WORK", 10**7)
    def play(self):
        self.adopt(self.solve())
        end = max((route.end for route in self.plan.routes), default=100)
        for now in np.sort(self.rng.uniform(1, 1.1 * end + 2, self.rng.integers(2, 11))).round(1):
            if self.rng.random() < 0.25:
                self.edit()
            self.replan(float(now))
            self.num_replans += 1

    def solve(self, is_quiet=False, **options):
        """Plan the day. If the orders do not all fit, the dispatcher lets some be left out."""
        options |= {"iterations": effort(150, 5), "seed": self.seed, "solvers": 1}
        options["promise"] = self.promise
        try:
            return filo2x.solve(self.world.instance(), **options).plan
        except filo2x.InfeasibleError:
            if is_quiet or self.world.arguments["allow_unserved"]:
                raise
        self.world.arguments["allow_unserved"] = True
        return filo2x.solve(self.world.instance(), **options).plan

    def edit(self):
        """Move or remove one stop by hand, unless that is refused or breaks a rule."""
        if stops := [name_of(visit) for route in self.plan.routes for visit in route.visits]:
            stop = stops[self.rng.integers(len(stops))]
            van = self.world.fleet[self.rng.integers(len(self.world.fleet))].name
            with suppress(filo2x.SolutionError):
                is_move = self.rng.random() < 0.7
                plan = self.plan.move(stop, vehicle=van) if is_move else self.plan.remove(stop)
                if not plan.violations:
                    self.adopt(plan)

    def saved(self):
        """Return the plan, or a file of it after checking that it reads back as the same plan."""
        formats = [*[None] * 12, "json", "json", "csv", "csv", "csv", "xlsx"]
        if (suffix := formats[self.rng.integers(len(formats))]) is None or not self.plan.routes:
            return self.plan
        path = self.folder / f"plan.{suffix}"
        self.plan.write(path, all_columns=suffix == "csv")
        read = filo2x.assess(self.plan.instance, path).plan
        assert read.routes == self.plan.routes, f"the {suffix} file has other routes"
        assert read.violations == self.plan.violations and read.promises == self.plan.promises
        return path

    def edit_file(self, path):
        """Move, reorder or delete any stop in a saved table, and check what `assess` makes of it.

        The edit is applied, or is refused if the stop is fixed or is put before one that is,
        or on a broken van.
        """
        rng, plan = self.rng, self.plan
        rows = list(csv.DictReader(path.read_text().splitlines()))
        stops = [name_of(visit) for route in plan.routes for visit in route.visits]
        stop, kind = stops[rng.integers(len(stops))], rng.choice(["vehicle", "order", "delete"])
        row = next(r for r in rows if part_name(r["id"], r.get("split_part")) == stop)
        van = row["vehicle"]
        if kind == "vehicle":
            van = row["vehicle"] = self.world.fleet[rng.integers(len(self.world.fleet))].name
        elif kind == "order":
            row["order"] = rng.choice([0.5, 99])
        else:
            row["route"] = row["vehicle"] = ""
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(row))
            writer.writeheader()
            writer.writerows(rows[index] for index in rng.permutation(len(rows)))
        fixed = {plan.instance.ids[node] for node in plan.facts.fixed_stops}
        try:
            edited = filo2x.assess(plan.instance, path).plan
        except filo2x.SolutionError as error:
            assert error.stop in fixed or error.vehicle in self.ledger.broken, error
            return
        routes = {name_of(visit): route for route in edited.routes for visit in route.visits}
        assert routes.keys() == set(stops) - ({stop} if kind == "delete" else set())
        assert kind == "delete" or routes[stop].vehicle_name == van, f"{stop} was not moved"
        assert (
            kind != "order" or name_of(routes[stop].visits[0 if row["order"] < 1 else -1]) == stop
        )

    def replan(self, now):
        world, rng, earlier, old_plan = self.world, self.rng, self.saved(), self.plan
        is_quiet, self.late, self.has_cancelled = rng.random() < 0.25, {}, False
        vans, self.frozen = list(self.sheets), None
        numbers = dict(zip(vans, (route.number for route in old_plan.routes), strict=True))
        names = {van: numbers[van] if world.has_pools else van for van in vans}
        if not is_quiet and vans and rng.random() < 0.25:
            self.late = {vans[rng.integers(len(vans))]: float(rng.integers(5, 60))}
        for van, late in self.late.items():
            self.sheets[van] = self.delayed(self.sheets[van], max(now - late, self.now), late)
            self.disturbed.add(van)
        if not is_quiet:
            self.mark_a_visit(now)
        self.ledger.drive(self.driven(self.sheets), self.now, now)
        self.now = now
        if not is_quiet:
            self.change_orders()
        if not is_quiet and str(earlier).endswith(".csv"):
            self.edit_file(earlier)
        elif vans and rng.random() < 0.15:
            self.frozen = vans[rng.integers(len(vans))]
            ahead = [world.node(line.place) for line in self.ahead(self.frozen)]
            is_cut = any(n in world.deleted or world.status.get(n) == "cancelled" for n in ahead)
            if is_cut and world.rules & {"rests", "rests_at_stops"}:
                self.disturbed.add(self.frozen)  # It may lose a pause that counted as a rest.
        options = {
            "initial": earlier,
            "now": now,
            "states": [VehicleState(vehicle=names[van], late=t) for van, t in self.late.items()],
            "frozen": [names[self.frozen]] if self.frozen else [],
            "stability": self.seed % 5 == 0,
        }
        if not is_quiet and not world.has_pools and rng.random() < 0.2:
            plan = self.solve_with_a_pin(options)
        else:
            plan = self.solve(is_quiet and not old_plan.violations, **options)
        overloaded = {v.route for v in plan.violations if v.kind is ViolationKind.CAPACITY}
        if self.frozen and numbers[self.frozen] in overloaded:
            # Goods that stay aboard leave the frozen route no room, so the dispatcher releases it.
            self.frozen = None
            plan = self.solve(**options | {"frozen": []})
        if is_quiet and not old_plan.violations:
            (*old_rank, old_cost), (*rank, cost) = rank_of(old_plan), rank_of(plan)
            assert (rank, cost) <= (old_rank, old_cost + EPSILON), "nothing is new, but it is worse"
        old_sheets = self.sheets
        self.adopt(plan)
        self.check_violations()
        self.check_frozen(old_sheets)
        self.check_reasons()

    def solve_with_a_pin(self, options):
        """Pin a stop to any van, and re-plan. That may be refused only if another van has left."""
        world, rng = self.world, self.rng
        ahead = [x.place for van in self.sheets if van != self.frozen for x in self.ahead(van)]
        ahead = [stop for stop in ahead if world.node(stop) not in world.status | world.pins]
        ahead = [stop for stop in ahead if stop in world.ids]  # A pin holds for all parts.
        if not ahead:
            return self.solve(**options)
        stop, van = (
            ahead[rng.integers(len(ahead))],
            world.fleet[rng.integers(len(world.fleet))].name,
        )
        world.pins[world.node(stop)] = van
        if world.rules & FRAGILE:
            self.disturbed |= {v for v in self.sheets if stop in (x.place for x in self.ahead(v))}
        try:
            return self.solve(**options)
        except filo2x.InstanceError as error:
            if "is pinned to another vehicle" not in str(error):
                raise
            assert error.stop == stop and error.vehicle != van, error
            assert stop in {line.place for line in self.ahead(error.vehicle)}, error
            assert self.sheets[error.vehicle][0].start < self.now, error
        del world.pins[world.node(stop)]
        return self.solve(**options)

    def driven(self, sheets):
        """Return the sheets, each after the way back of its van if that was recalled."""
        return sheets | {van: [*end, *sheets.get(van, [])] for van, end in self.recalled.items()}

    def ahead(self, van):
        """Return the lines of the stops that a van has still to serve."""
        return [x for x in self.sheets[van] if x.kind == "stop" and x.start >= self.now]

    def delayed(self, lines, since, late):
        """Return a sheet as it is driven by a van that loses `late` minutes at the time `since`."""
        driven, delay = [], 0.0
        for line in lines:
            if line.start >= since:
                delay, late = delay + late, 0
            start = max(line.start, line.arrival + delay)
            if line.kind == "stop" and start > line.start:
                opening = (early for early, end in self.world.windows(line.place) if end >= start)
                start = max(start, next(opening, 0))
            departure = start + line.departure - line.start
            if line.departure >= since:
                departure, late = departure + late, 0
            driven.append(
                line._replace(arrival=line.arrival + delay, start=start, departure=departure)
            )
            delay = departure - line.departure
        return driven

    def mark_a_visit(self, now):
        """Sometimes mark a visit since the last plan as failed or done, or a next one as done."""
        world, draw = self.world, self.rng.random()
        lines = [(van, line) for van, lines in self.sheets.items() for line in lines]
        whole = [(van, x) for van, x in lines if x.kind == "stop" and x.place in world.ids]
        visits = [(van, x.place) for van, x in whole if self.now <= x.start < now]
        following = [
            (van, line.place)
            for (_, before), (van, line) in pairwise(lines)
            if (van, line) in whole  # A status holds for all parts of an order.
            and before.kind != "break"
            and before.departure < now <= line.start
        ]
        if visits and draw < 0.15:
            van, stop = visits[-1]
            collects = world.arguments.get("pickups", np.zeros(1)).any()
            if world.node(stop) not in world.partner and not collects:
                world.status[world.node(stop)] = "failed"
                self.disturbed.add(van)
                self.ledger.failed.add(stop)
        elif visits and draw < 0.3:
            world.status[world.node(visits[-1][1])] = "done"
        elif following and draw < 0.45:
            van, stop = following[0]
            world.status[world.node(stop)] = "done"
            self.early.add(stop)
            self.is_upset = True
            if "rides" in world.rules and world.node(stop) in world.partner:
                self.disturbed.add(van)  # The ride may now begin too early for its delivery.

    def change_orders(self):
        """Let orders come in, and sometimes cancel one or break a van."""
        world, rng = self.world, self.rng
        for stop in sorted(world.to_come):
            if rng.random() < 0.3:
                world.to_come -= set(world.ends(stop))
        ahead = {world.node(x.place): van for van in self.sheets for x in self.ahead(van)}
        ahead = {stop: van for stop, van in ahead.items() if stop not in world.status}
        if ahead and rng.random() < 0.4:
            ends = world.ends(stop := list(ahead)[rng.integers(len(ahead))])
            is_begun = any(end not in ahead for end in ends)
            is_begun |= stop in map(world.node, self.ledger.visited)
            is_last = len(world.to_come | world.deleted | world.depots) + len(ends) >= len(
                world.ids
            )
            if is_begun or is_last or rng.random() < 0.6:
                world.status |= {end: "cancelled" for end in ends if end in ahead}
            else:
                world.deleted |= set(ends)
            self.has_cancelled = self.is_upset = True
            # A deleted order may have been collected, so it can send its van to a tip.
            if world.rules & FRAGILE or ("tips" in world.rules and stop in world.deleted):
                stops = ((van, x.place) for van in self.sheets for x in self.ahead(van))
                self.disturbed |= {van for van, place in stops if world.node(place) == stop}
        in_service = [index for index, van in enumerate(world.fleet) if not van.status]
        if not world.has_pools and len(in_service) > 1 and rng.random() < 0.12:
            index = in_service[rng.integers(len(in_service))]
            world.fleet[index] = replace(world.fleet[index], status="out of service")
            self.ledger.broken.add(world.fleet[index].name)
            self.recalled.pop(world.fleet[index].name, None)
            self.disturbed.add(world.fleet[index].name)

    def adopt(self, plan):
        """Hand out a plan's sheets, after checking them against the past and the ledger."""
        sheets = {}
        for route in plan.routes:
            lines, van = sheet_of(route), route.vehicle_name
            if self.world.has_pools:
                van = self.van_in_pool(route, lines, sheets)
            assert van not in sheets, f"{van} has two routes"
            sheets[van] = lines
            self.ledger.capacities[van] = np.array(route.vehicle.capacity, dtype=float)
            if route.vehicle.end_empty:
                self.ledger.tips[van] = {self.world.ids[n] for n in route.vehicle.reload_depots}
            # In a pool, a frozen van that has not left has got a new name.
            old = self.sheets.get(self.frozen, []) if self.world.has_pools else []
            self.check_times(plan, route, lines, self.sheets.get(van, old))
            self.check_rests(van, route)
        if self.world.has_pools:  # A van that has not left may get a new name in each plan.
            pools = {van.partition(" #")[0] for van in self.disturbed.intersection(self.sheets)}
            self.disturbed |= {
                v for v in sheets.keys() - self.sheets if v.partition(" #")[0] in pools
            }
        for van, lines in self.sheets.items():
            self.check_past(van, lines, sheets.get(van, []))
            has_left = lines[0].start < self.now and van not in self.ledger.broken
            if has_left and not (van in sheets and sheets[van][0].start < self.now):
                # If the route has no end depot, the van takes its goods back to where it started.
                self.recalled[van] = [lines[-1]._replace(place=lines[-1].place or lines[0].place)]
        self.check_parts(plan)
        self.ledger.rehearse(self.driven(sheets), self.now)
        self.plan, self.sheets = plan, sheets
        self.check_promises()

    def check_parts(self, plan):
        """Check the sizes of the parts, and that only a begun order is served in part."""
        world, shares = self.world, defaultdict(dict)
        visits = [visit for route in plan.routes for visit in route.visits]
        for stop in (*visits, *plan.unserved):
            shares[stop.id][name_of(stop)] = stop.quantity / world.size(stop.id) if stop.part else 1
            if stop.part:
                least = world.arguments.get("min_part", [1] * len(world.ids))[world.node(stop.id)]
                assert world.arguments["split"][world.node(stop.id)], f"{stop.id} is split"
                assert stop.quantity >= least and stop.quantity % 1 == 0, stop
        for order in shares:
            self.ledger.share_out(order, shares[order])
        served = {visit.id for visit in visits}
        for order in {stop.id for stop in plan.unserved} & served:
            is_begun = any(self.has_left(name) for name in shares[order])
            assert is_begun or self.frozen or self.world.rules & FRAGILE, f"{order} is only begun"

    def has_left(self, stop):
        """Return whether a van has left with a stop on its sheet, or has the stop's goods."""
        sheets = (lines for lines in self.sheets.values() if lines[0].start < self.now)
        is_planned = any(line.place == stop for lines in sheets for line in lines)
        return is_planned or ("delivery", stop) in self.ledger.places

    def check_promises(self):
        """Check that no promise changes or is forgotten, and that each broken one is listed."""
        world, listed = self.world, {name_of(p): (p.start, p.end) for p in self.plan.promises}
        lines = (line for lines in self.sheets.values() for line in lines)
        starts = {line.place: line.start for line in lines if line.kind == "stop"}
        for stop, (begin, end) in listed.items():
            spans = [span for s, span in self.told.items() if world.node(s) == world.node(stop)]
            if stop not in self.told and (begin, end) in spans:  # It is split off a promised part.
                self.told[stop] = begin, end
                self.told.pop(world.ids[world.node(stop)], None)
            if stop not in self.told:
                assert self.now <= begin <= starts[stop] <= end <= begin + self.promise + EPSILON
        self.told = listed | self.told
        gone = {s for s in self.told if world.node(s) in world.deleted | world.status.keys()}
        gone -= starts.keys()
        for stop, span in self.told.items():
            assert stop in gone or listed.get(stop) == span, f"the promise to {stop} has changed"
        broken = {
            stop
            for stop, (begin, end) in listed.items()
            if not begin - 1e-3 <= starts.get(stop, np.inf) <= end + 1e-3
        }
        assert broken == set(map(name_of, self.plan.broken_promises))

    def carrier(self, delivery):
        """Return the van that has a shipment. The ledger lacks a pickup done at this moment."""
        pickups = {stop for stop, (end, _) in self.ledger.shipments.items() if end == delivery}
        done = pickups & self.early
        vans = (van for van, lines in self.sheets.items() if done & {x.place for x in lines})
        return self.ledger.places.get(("shipment", delivery), next(vans, None))

    def check_violations(self):
        """Check that only a van to which something has happened breaks a rule."""
        vans = dict(zip((route.number for route in self.plan.routes), self.sheets, strict=True))
        for violation in self.plan.violations:
            if violation.kind is ViolationKind.MISSING_STOP:
                assert self.carrier(violation.stop) in self.ledger.broken, violation.message
            else:
                assert vans.get(violation.route) in self.disturbed, violation.message

    def check_frozen(self, old_sheets):
        """Check that a frozen van keeps its stops in their order, apart from the cancelled ones."""
        world, van = self.world, self.frozen
        if van is None or van in self.ledger.broken:
            return
        stops = [line.place for line in old_sheets[van] if line.kind == "stop"]
        gone = world.deleted | {stop for stop, text in world.status.items() if text == "cancelled"}
        kept = [s for s in stops if world.node(s) not in gone or s in self.ledger.visited]
        routes = [[x.place for x in lines if x.kind == "stop"] for lines in self.sheets.values()]
        assert not kept or kept in routes, f"the frozen route of {van} has changed"

    def van_in_pool(self, route, lines, taken):
        """Return the name of the van that had begun a route, or else a new name."""
        places = {line.place for line in lines if line.kind == "stop"}
        begun = [
            (sum(0.5**index for index, line in enumerate(old) if line.place in places), van)
            for van, old in self.sheets.items()
            if van.startswith(route.vehicle_name) and van not in taken
            if abs(old[0].start - lines[0].start) < EPSILON and lines[0].start < self.now
        ]
        return max(begun)[1] if begun else f"{route.vehicle_name} #{len(self.ledger.capacities)}"

    def check_past(self, van, old, new):
        """Check that what a van has done stands, and that it gives up no goods that it carries."""
        done, kept = (
            [x for x in lines if x.kind == "stop" and x.start < self.now] for lines in (old, new)
        )
        assert [x.place for x in kept] == [x.place for x in done], f"the past of {van} has changed"
        times, old_times = ([x[2:4] for x in lines] for lines in (kept, done))
        assert np.allclose(times, old_times), f"the past times of {van} have changed"
        is_edit = self.plan.facts.now == (self.now or None)
        if not (is_edit or van in self.disturbed or self.has_cancelled):
            planned, kept_places = ({x.place for x in lines} for lines in (old, new))
            for kind, stop in self.ledger.aboard(van):
                is_kept = kind == "collection" or stop not in planned or stop in kept_places
                assert is_kept, f"{van} gives up {stop}"

    def check_times(self, plan, route, lines, old):
        """Check that the visits that are new keep their windows, and can be reached in time."""
        model, vehicles = model_of(plan.instance), [van.name for van in self.world.fleet]
        travel = model.types[vehicles.index(route.vehicle_name)].travel
        visits = [line for line in lines if line.kind != "break" and line.place is not None]
        for before, line in zip([None, *visits], visits, strict=False):
            if any(x.place == line.place and abs(x.arrival - line.arrival) < EPSILON for x in old):
                continue
            if (
                old
                and line.kind == "reload"
                and self.world.rules & {"depot_hours", "depot_windows"}
            ):
                if line.place == old[-1].place and line.arrival < old[-1].arrival <= line.start:
                    continue  # It had waited for its end depot to open, which no sheet shows.
            if line.place in self.early:
                assert line.start <= self.now and line.place in {x.place for x in old}, line
                continue
            if self.late and line.kind != "stop":
                continue
            allowed = self.world.allowed(self.world.node(line.place))
            assert line.kind != "stop" or not allowed or route.vehicle_name in allowed, line
            assert route.vehicle_name not in self.ledger.broken, "a broken van goes on"
            assert line.start >= self.now - EPSILON, f"{line} is new, but lies in the past"
            is_forced = self.late or route.vehicle_name in self.disturbed & {self.frozen}
            if line.kind == "stop" and not is_forced and "soft" not in self.world.rules:
                windows = self.world.windows(line.place)
                assert any(a - EPSILON <= line.start <= b + EPSILON for a, b in windows), line
            if before and not self.late:
                leg = [np.array([plan.instance.ids.index(x.place)]) for x in (before, line)]
                driving = travel.times(*leg)[0]
                if driving == np.inf or (travel.traffic and travel.distances(*leg)[0] == np.inf):
                    self.check_no_way_home(plan, route, line, old)
                    continue
                assert line.start >= max(before.departure, self.now) + driving - EPSILON, line

    def check_rests(self, van, route):
        """Check the whole day's driving between pauses, unless the van's times have been upset."""
        if not (hours := route.vehicle.drivers_hours) or van in self.disturbed or self.is_upset:
            return
        driven, pause, has_part, since = 0.0, 0.0, False, None
        lines = sheet_of(route)
        if self.world.rules & {"depot_hours", "depot_windows"}:
            lines.pop()  # A sheet does not say how long the van waits for its end depot to open.
        if route.start_depot is not None:
            loading = self.world.loading_time(route.vehicle, route.start_depot)
            since = route.start + loading
        for line in lines[1:]:
            driving = 0 if since is None else line.arrival - since
            works = line.kind != "break" and not hours.service_counts
            for paused, ends_pause in ((0, driving > EPSILON), (line.start - line.arrival, works)):
                pause += paused
                if ends_pause:
                    if pause + 1e-3 >= hours.break_duration - has_part * (hours.first_part or 0):
                        driven, has_part = 0.0, False
                    elif driven and pause + 1e-3 >= (hours.first_part or np.inf):
                        has_part = True
                    pause = 0.0
                driven, driving = driven + driving, 0
                assert driven <= hours.break_after + 1e-3, f"{van} drives {driven} up to {line}"
            pause, since = pause + (line.departure - line.start) * (not works), line.departure

    def check_no_way_home(self, plan, route, line, old):
        """Check that a leg with no road is listed, and that none of the van's stops avoids it.

        A cancellation can leave a van at a stop from which no road leads home.
        """
        kinds = {violation.kind for violation in plan.violations if violation.route == route.number}
        assert ViolationKind.NO_ROAD in kinds, line
        if self.frozen is not None:
            return
        assert line.kind == "end" or (line.kind == "reload" and route.vehicle.end_empty), line
        served = {name_of(visit) for each in plan.routes for visit in each.visits}
        for stop in (x.place for x in old if x.kind == "stop"):
            with suppress(filo2x.SolutionError):
                other = (plan.move if stop in served else plan.insert)(stop, route=route.number)
                assert other.violations, f"{route.vehicle_name} can get home by way of {stop}"

    def check_reasons(self):
        """Check each reason for an unserved stop that the world or the ledger can prove false."""
        world = self.world
        served = {world.node(visit.id) for route in self.plan.routes for visit in route.visits}
        vans = [van for van in world.fleet if not van.status]
        for stop in self.plan.unserved:
            ends, reason, text = world.ends(world.node(stop.id)), stop.reason, stop.message
            holders = {self.ledger.places.get(("delivery", name_of(stop))), self.carrier(stop.id)}
            groups = [g for g in world.arguments.get("alternatives", ()) if set(g) & set(ends)]
            skills = [world.arguments.get("skills", {end: ()})[end] for end in ends]
            needs = {skill for each in skills for skill in each}
            allowed = list(map(world.allowed, ends))
            able = [van for van in vans if needs <= van.skills]
            claims = {
                UnservedReason.STATUS: any(end in world.status for end in ends),
                UnservedReason.ALTERNATIVE_SERVED: any(served & set(g) - set(ends) for g in groups),
                UnservedReason.PRIZE: "prizes" in world.rules,
                UnservedReason.SKILLS: not able,
                UnservedReason.VEHICLE_NOT_ALLOWED: not any(
                    all(names is None or van.name in names for names in allowed) for van in able
                ),
            }
            assert claims.get(reason, True), f"{stop.id}: {text}"
            assert "aboard a vehicle that is out" not in text or holders & self.ledger.broken, text
            assert "no vehicle is left in service" not in text or not vans, text


def rank_of(plan):
    """Return a plan's objective, with the promised stops that it leaves out and its broken ones."""
    (unserved, vehicles, cost), broken = plan.objective, plan.broken_promises
    return sum(p.planned is None for p in broken), unserved, len(broken), vehicles, cost


def name_of(stop):
    """Return the name of the stop, or of the part of an order, of a visit or a promise."""
    return part_name(stop.id, stop.part)


def part_name(order, part):
    return f"{order} (part {part})" if part else order


def sheet_of(route):
    """Return the lines of a route's sheet."""
    lines = [Line("start", route.start_depot, route.start, route.start, route.start)]
    for step in route.steps:
        kind = {filo2x.Visit: "stop", filo2x.Reload: "reload"}.get(type(step), "break")
        place = name_of(step) if kind == "stop" else getattr(step, "depot", None)
        lines.append(Line(kind, place, step.arrival, step.start, step.departure))
    return [*lines, Line("end", route.end_depot, route.end, route.end, route.end)]


def main(num_days, first_seed=0):
    """Play some days, print each miss, and return the exit status."""
    logging.disable(logging.WARNING)
    misses = replans = 0
    for seed in range(first_seed, first_seed + num_days):
        with tempfile.TemporaryDirectory() as folder:
            day = Day(seed, folder)
            try:
                day.play()
            except Exception as error:
                misses += 1
                print(f"day {seed} at {day.now}: {error!r:.200}", flush=True)
            replans += day.num_replans
    print(f"{misses} misses in {num_days} days, with {replans} re-plans")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
