"""A ledger that follows every parcel through a day. It imports nothing of filo2x.

It is told what each driver's sheet says, and when. It moves the goods as the drivers would, and
raises `AssertionError` as soon as a sheet asks for something that cannot physically be done.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

DEPOT, DELIVERED = "at a depot", "delivered"


class Line(NamedTuple):
    """One line of a driver's sheet."""

    kind: str  # "start", "stop", "reload", "break" or "end"
    place: str | None
    arrival: float
    start: float
    departure: float


@dataclass
class Ledger:
    """The place of each parcel: a van's name, `DEPOT` or `DELIVERED`."""

    deliveries: dict  # the amounts that each stop gets from a depot
    collections: dict  # the amounts that each stop sends to a depot
    shipments: dict  # by pickup, its delivery and the amounts
    kinds: dict  # the kind of each stop's goods, which no other kind may be aboard with; or None
    tips: dict = field(default_factory=dict)  # where each van that must end empty may unload
    capacities: dict = field(default_factory=dict)  # by van
    places: dict = field(default_factory=dict)  # by parcel, which is (kind, stop)
    visited: set = field(default_factory=set)
    broken: set = field(default_factory=set)  # the vans whose goods a depot replaces
    failed: set = field(default_factory=set)  # the stops where nothing changes hands
    parts: dict = field(default_factory=dict)  # by order, each of its parts' share of it

    def share_out(self, order, shares):
        """Pack an order anew, as parcels with these shares by their names. None may have left."""
        assert np.isclose(sum(shares.values()), 1), f"{order} is shared out as {shares}"
        for name, share in self.parts.get(order, {order: 1}).items():
            is_at_depot = self.places.get(("delivery", name), DEPOT) in (DEPOT, *self.broken)
            is_untouched = is_at_depot and name not in self.visited
            assert is_untouched or np.isclose(shares.get(name, 0), share), f"{name} is repacked"
        self.parts[order] = shares
        for name, share in shares.items():
            self.kinds[name] = self.kinds.get(order)
            for amounts in (self.deliveries, self.collections):
                amounts[name] = share * amounts[order]

    def aboard(self, van):
        """Return the parcels that a van carries."""
        return [parcel for parcel, place in self.places.items() if place == van]

    def load(self, van):
        """Return the amounts that a van carries."""
        tables = {"delivery": self.deliveries, "collection": self.collections}
        tables["shipment"] = dict(self.shipments.values())
        return sum(
            (tables[kind][stop] for kind, stop in self.aboard(van)), 0 * self.capacities[van]
        )

    def drive(self, sheets, since, until):
        """Do what the sheets, by van, say from the time `since` up to the time `until`."""
        tasks = []
        for van, lines in sheets.items():
            for index, line in enumerate(lines):
                if line.kind in ("start", "reload", "end") and line.place is not None:
                    tasks.append((line.arrival, index, 0, van, self._unload))
                if line.kind in ("start", "reload", "stop"):
                    action = self._visit if line.kind == "stop" else self._load
                    tasks.append((line.start, index, 1, van, action))
        for time, index, _, van, action in sorted(tasks, key=lambda task: task[:4]):
            if since <= time < until:
                action(van, sheets[van][index], sheets[van][index + 1 :])
                load, capacity = self.load(van), self.capacities[van]
                assert (load <= capacity + 1e-6).all(), f"{van} carries {load} at {time}"
                kinds = {self.kinds.get(stop) for _, stop in self.aboard(van)} - {None}
                assert len(kinds) < 2, f"{van} carries {kinds} at {time}"

    def rehearse(self, sheets, since):
        """Play the rest of the day on a copy of the ledger."""
        replace(self, places=dict(self.places), visited=set(self.visited)).drive(
            sheets, since, np.inf
        )

    def _unload(self, van, line, later):
        ahead = {each.place for each in later}
        for kind, stop in self.aboard(van):
            may_unload = line.place in self.tips.get(van, [line.place])
            assert may_unload or kind != "collection", f"{van} takes {stop} to {line.place}"
            if kind == "collection" or stop not in ahead:
                self.places[kind, stop] = DEPOT

    def _load(self, van, line, later):
        for each in later:
            if each.kind == "reload":
                break
            if each.kind == "stop" and self.deliveries[each.place].any():
                place = self.places.get(("delivery", each.place), DEPOT)
                assert place in (DEPOT, van, *self.broken), f"{van} loads {each.place}: {place}"
                self.places["delivery", each.place] = van

    def _visit(self, van, line, later):
        stop = line.place
        assert stop not in self.visited, f"{stop} is visited twice"
        self.visited.add(stop)
        parcels = [("delivery", stop)] if self.deliveries[stop].any() else []
        parcels += [("shipment", end) for end, _ in self.shipments.values() if end == stop]
        for parcel in parcels:
            assert self.places.get(parcel) == van, f"{van} delivers {parcel}, which it lacks"
        if stop in self.failed:
            return
        self.places |= dict.fromkeys(parcels, DELIVERED)
        if self.collections[stop].any():
            self.places["collection", stop] = van
        if stop in self.shipments:
            self.places["shipment", self.shipments[stop][0]] = van
