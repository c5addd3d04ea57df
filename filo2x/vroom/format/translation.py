"""A VROOM problem as an `Instance`. Its nodes are the vehicles' places, and then the tasks."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from filo2x.model.constraints.shipments import Shipment
from filo2x.model.data.sheet import Sheet
from filo2x.model.data.vehicle import Break, Profile, Vehicle
from filo2x.model.instance import Instance, assemble
from filo2x.model.notices import some
from filo2x.vroom.format import problem as vroom
from filo2x.vroom.format.fields import ALWAYS
from filo2x.vroom.format.network import Network
from filo2x.vroom.format.problem import Location, Problem, Task


class Translation:
    """Vehicles that are alike are one type, with a count."""

    def __init__(self, problem: Problem, network: Network) -> None:
        self.problem = problem
        self.network = network
        ends = (end for own in problem.vehicles for end in (own.start, own.end) if end is not None)
        self._depots = {key: at for at, key in enumerate(dict.fromkeys(end.key for end in ends))}
        self.nodes = {task: at for at, task in enumerate(problem.tasks, len(self._depots))}
        alike: dict[vroom.Vehicle, list[vroom.Vehicle]] = {}
        for vehicle in problem.vehicles:
            alike.setdefault(vehicle, []).append(vehicle)
        self.types = list(alike.values())
        self._profiles: dict[tuple[str, int, str], Profile] = {}

    def task(self, node: int) -> Task:
        return self.problem.tasks[node - len(self._depots)]

    def instance(self, osrm: str = "", **overrides: Any) -> Instance:
        tasks, network, depots = self.problem.tasks, self.network, len(self._depots)
        rows = [
            *map(network.rows.__getitem__, self._depots),
            *(network.row(t.location) for t in tasks),
        ]
        jobs = np.array([task.type == "job" for task in tasks])[:, None]
        arguments: dict[str, Any] = {
            "ids": [
                *(f"depot {at}" for at in range(1, depots + 1)),
                *(task.name for task in tasks),
            ],
            "depot": list(range(depots)),
            "locations": rows if network.matrices else None,
            "latlon": None if network.latlon is None else network.latlon[rows],
            "demands": self._padded(np.array([task.delivery or (0,) for task in tasks]) * jobs),
            "pickups": self._padded(np.array([task.pickup or (0,) for task in tasks]) * jobs),
            "service_time": self._padded(np.array([task.service for task in tasks])),
            "setup_time": self._padded(np.array([task.setup for task in tasks])),
            "skills": [()] * depots + [task.skills for task in tasks],
            "shipments": [
                Shipment(pickup=node, delivery=node + 1, load=task.pickup or None)
                for task, node in self.nodes.items()
                if task.type == "pickup"
            ],
            "vehicles": list(map(self._vehicle, self.types)),
            "allow_unserved": True,
        }
        if any(task.priority for task in tasks):
            arguments["priorities"] = self._padded(np.array([task.priority for task in tasks]))
        if any(task.windows != ALWAYS for task in tasks):
            arguments["time_windows"] = [None] * depots + [_windows(task.windows) for task in tasks]
        first = network.matrices.get(self.problem.vehicles[0].profile)
        if first is not None:
            arguments["matrix"] = first.durations if first.distances is None else first.distances
        unit = "m" if first is None or first.distances is not None else "s"
        notes = [""] * depots + [task.description for task in tasks]
        own = {"description": notes} if any(notes) else {}
        sheet = Sheet(list(own), list(own.values()), distance_unit=unit, osrm=osrm)
        return assemble(sheet=sheet, **arguments | overrides)

    def _padded(self, by_task: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros((len(self._depots), *by_task.shape[1:])), by_task])

    def _depot(self, location: Location | None) -> int | None:
        return None if location is None else self._depots[location.key]

    def _vehicle(self, alike: list[vroom.Vehicle]) -> Vehicle:
        own = alike[0]
        matrices = self.network.matrices.get(own.profile)
        has_costs = matrices is not None and matrices.costs is not None
        has_distances = matrices is None or matrices.distances is not None
        return Vehicle(
            name=f"vehicle {some([each.id for each in alike], 3)}",
            count=len(alike),
            capacity=own.capacity or (0,),
            start=self._depot(own.start or own.end),
            open_start=own.start is None,
            end=self._depot(own.end),
            shift=None if own.window == ALWAYS[0] else own.window,
            skills=list(map(str, own.skills)),
            breaks=[
                Break(
                    duration=rest.service,
                    window=_windows(rest.windows),
                    max_load=rest.max_load or None,
                    name=rest.description,
                )
                for rest in own.breaks
            ],
            profile=self._profile(own),
            fixed_cost=own.fixed,
            cost_per_distance=1 if has_costs else own.per_km / 1000,
            cost_per_driving_time=0 if has_costs else own.per_hour / 3600,
            cost_per_service_time=own.per_task_hour / 3600,
            max_stops=own.max_tasks,
            max_driving_time=own.max_travel_time,
            max_distance=own.max_distance if has_distances else None,
        )

    def _profile(self, own: vroom.Vehicle) -> Profile:
        if (key := (own.profile, own.pace, own.type)) not in self._profiles:
            travel: Mapping[str, Any] = {"speed": self.network.speeds.get(own.profile)}
            if (matrices := self.network.matrices.get(own.profile)) is not None:
                durations, distances, costs = matrices
                matrix = durations if distances is None else distances
                travel = {"matrix": matrix, "durations": durations, "costs": costs}
            self._profiles[key] = Profile(
                **travel,
                speed_factor=100 / own.pace,
                service_time=self._by_type("service_per_type", own.type),
                setup_time=self._by_type("setup_per_type", own.type),
            )
        return self._profiles[key]

    def _by_type(self, key: str, vehicle_type: str) -> np.ndarray | None:
        times = np.array([getattr(t, key).get(vehicle_type, math.nan) for t in self.problem.tasks])
        return None if np.isnan(times).all() else self._padded(times)


def _windows(windows: tuple[tuple[int, int], ...]) -> tuple[tuple[int, int], ...] | None:
    return None if windows == ALWAYS else windows
