"""This module gives a problem the distances, travel times and streets of a map."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from filo2x.maps.extract import Extract, open_extract
from filo2x.maps.router import MapRouter
from filo2x.model.data.mode import TravelMode, parse_mode
from filo2x.model.data.vehicle import Profile, Vehicle, with_profiles
from filo2x.model.errors import InstanceError
from filo2x.model.notices import list_briefly, warn
from filo2x.model.parsing.values import Floats
from filo2x.roads.router import FAR_SNAP, MAX_NAMED

_CUT_OFF = ". A road that is cut off from the others, as by the map's edge, does not count"


@dataclass(frozen=True)
class RoadMap:
    """A `RoadMap` is a map, with how vehicles travel on it. An instance keeps it for its output."""

    extract: Extract
    mode: str | None = None  # of the vehicles that state none; by default a car
    kerb_side: bool = False  # whether cars and trucks arrive with the stop on their side

    @classmethod
    def open(
        cls, path: str | os.PathLike[str], mode: str | None = None, kerb_side: bool = False
    ) -> "RoadMap":
        """Return the map at `path`, or raise `InstanceError` if it or the mode is wrong."""
        mode = None if mode is None else str(parse_mode(mode))
        return cls(open_extract(path), mode, kerb_side)

    def router(self, mode: str | None) -> MapRouter:
        """Return the router for a travel mode, or with None for this map's own."""
        return MapRouter(self.extract, self._parsed(mode), self.kerb_side)

    def street_line(self, mode: str | None, waypoints: Floats) -> list[tuple[float, float]]:
        """Return the (longitude, latitude) points of a route through rows of (lat, lon)."""
        return self.router(mode).geometry(waypoints).points

    def base_map(self, latlon: Floats) -> dict[str, object]:
        """Return the JSON from which the page draws the streets around some places."""
        from filo2x.maps.base_map import base_map  # noqa: PLC0415 (needs the extra)

        return base_map(self.extract, latlon)

    def with_roads(
        self, arguments: Mapping[str, Any], names: Sequence[object], depots: Collection[int]
    ) -> dict[str, Any]:
        """Return the `arguments` of `Instance` with matrices for the mode of each vehicle.

        `names` name the nodes in messages, and `depots` are the depots' positions. A speed, or a
        matrix of durations, that the arguments or a profile already have replaces the map's times.
        """
        if arguments.get("distance_unit") not in (None, "m"):
            raise InstanceError("a map's distances are in metres", argument="distance_unit")
        latlon = np.array(arguments["latlon"], dtype=np.float64)
        if not (abs(latlon) <= (90, 360)).all():
            return dict(arguments)  # `Instance` names the wrong place.
        vehicles: Sequence[Vehicle] = arguments.get("vehicles") or ()
        profiles = [getattr(vehicle, "profile", None) for vehicle in vehicles] or [None]
        modes = dict.fromkeys(self._parsed(profile and profile.mode) for profile in profiles)
        matrices = self._matrices(list(modes), latlon, names, depots)
        has_times = arguments.get("speed") is not None or arguments.get("durations") is not None

        def tables(mode: TravelMode, needs_times: bool) -> dict[str, Any]:
            """Return the `matrix` of a mode, and its `durations` if they are needed."""
            metres, minutes = matrices[mode]
            return {"matrix": metres, "durations": minutes} if needs_times else {"matrix": metres}

        def on_roads(profile: Profile) -> Profile:
            """Return a profile with the matrices of its mode, if it has a mode."""
            if profile.mode is None or profile.matrix is not None:
                return profile
            needs_times = not has_times and profile.speed is None and profile.durations is None
            return replace(profile, **tables(parse_mode(profile.mode), needs_times))

        default = self._parsed(None) if self._parsed(None) in modes else next(iter(modes))
        changes = tables(default, not has_times)
        if any(profiles):
            changes["vehicles"] = with_profiles(vehicles, on_roads)
        return {**arguments, **changes}

    def _parsed(self, mode: str | None) -> TravelMode:
        """Return the travel mode that a text names, or with None this map's own."""
        return parse_mode(mode or self.mode or "car")

    def _matrices(
        self,
        modes: Sequence[TravelMode],
        latlon: Floats,
        names: Sequence[object],
        depots: Collection[int],
    ) -> dict[TravelMode, tuple[Floats, Floats]]:
        """Return each mode's metres and minutes between all nodes, with NaN for no road.

        A stop is closed to a mode whose roads are far from it, if those of another mode are near. A
        place that is far from them all is moved to the nearest road. Warnings name both.
        """
        found = {mode: self.router(str(mode)).tables(latlon, names) for mode in modes}
        is_reached = np.any([snaps <= FAR_SNAP for _, _, snaps in found.values()], axis=0)
        is_reached[list(depots)] = False  # A vehicle must be able to leave its depot.
        for mode, (metres, seconds, snaps) in found.items():
            is_closed, is_moved = (snaps > FAR_SNAP) & is_reached, (snaps > FAR_SNAP) & ~is_reached
            for table in (metres, seconds):
                table[is_closed] = table[:, is_closed] = np.nan
            outcomes = {"left to the other vehicles": is_closed, "moved to the nearest": is_moved}
            for outcome, is_meant in outcomes.items():
                if far := [
                    f"{names[n]!r} ({snaps[n]:,.0f} m)" for n in np.flatnonzero(is_meant).tolist()
                ]:
                    listed = list_briefly(far, MAX_NAMED)
                    warn(f"far from any road ({mode}), and {outcome}: {listed}{_CUT_OFF}")
        return {mode: (metres, seconds / 60) for mode, (metres, seconds, _) in found.items()}
