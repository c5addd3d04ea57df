"""This module turns a VROOM problem into an `Instance`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from filo2x.model.constraints.shipments import Shipment
from filo2x.model.data.sheet import RoadSource, Sheet
from filo2x.model.data.vehicle import Break, Profile, Vehicle
from filo2x.model.instance import Instance, assemble
from filo2x.model.notices import list_briefly
from filo2x.vroom.format.fields import ALWAYS
from filo2x.vroom.format.network import VroomNetwork
from filo2x.vroom.format.problem import VroomLocation, VroomProblem, VroomTask, VroomVehicle


class VroomTranslation:
    """A `VroomTranslation` builds the `Instance` of a problem, and maps its nodes to tasks.

    The instance's nodes are the vehicles' distinct starts and ends, as depots, and then the tasks.
    Equal vehicles become one vehicle type with a count.
    """

    def __init__(self, problem: VroomProblem, network: VroomNetwork) -> None:
        """Number the problem's nodes, and group its equal vehicles into vehicle types.

        The depots, which are the vehicles' distinct starts and ends, come first, and then the
        tasks. `network` gives the travel times and distances.
        """
        self.problem = problem
        self.network = network
        ends = (end for v in problem.vehicles for end in (v.start, v.end) if end is not None)
        # Each depot's node by its location's key, and each task's node.
        self._depots = {key: i for i, key in enumerate(dict.fromkeys(end.key for end in ends))}
        self.nodes = {task: i for i, task in enumerate(problem.tasks, len(self._depots))}
        groups: dict[VroomVehicle, list[VroomVehicle]] = {}
        for vehicle in problem.vehicles:
            groups.setdefault(vehicle, []).append(vehicle)
        self.vehicle_groups = list(groups.values())  # the VROOM vehicles of each vehicle type
        self._profiles: dict[tuple[str, int, str], Profile] = {}

    def task(self, node: int) -> VroomTask:
        """Return the task at a node of the instance. The node must not be a depot."""
        return self.problem.tasks[node - len(self._depots)]

    def instance(
        self, osrm: str = "", road_map: RoadSource | None = None, **overrides: Any
    ) -> Instance:
        """Return the problem as an `Instance`, whose arguments `overrides` may replace.

        Outputs may fetch street geometry from the server at `osrm`, or else from `road_map`. The
        instance allows unserved tasks. Its `matrix` holds the distances of the first vehicle's
        profile, or the durations if that has no distances.
        """
        tasks, network, depots = self.problem.tasks, self.network, len(self._depots)
        rows = [network.rows[key] for key in self._depots]
        rows += [network.row(task.location) for task in tasks]
        is_job = np.array([task.type == "job" for task in tasks])[:, None]
        arguments: dict[str, Any] = {
            "ids": [f"depot {i + 1}" for i in range(depots)] + [task.name for task in tasks],
            "depot": list(range(depots)),
            "locations": rows if network.matrices else None,
            "latlon": None if network.latlon is None else network.latlon[rows],
            "demands": self._padded(np.array([task.delivery or (0,) for task in tasks]) * is_job),
            "pickups": self._padded(np.array([task.pickup or (0,) for task in tasks]) * is_job),
            "service_time": self._padded(np.array([task.service for task in tasks])),
            "setup_time": self._padded(np.array([task.setup for task in tasks])),
            "skills": [()] * depots + [task.skills for task in tasks],
            "shipments": [
                Shipment(pickup=node, delivery=node + 1, load=task.pickup or None)
                for task, node in self.nodes.items()
                if task.type == "pickup"
            ],
            "vehicles": list(map(self._vehicle, self.vehicle_groups)),
            "allow_unserved": True,
        }
        if any(task.priority for task in tasks):
            arguments["priorities"] = self._padded(np.array([task.priority for task in tasks]))
        if any(task.windows != ALWAYS for task in tasks):
            arguments["time_windows"] = [None] * depots + [_windows(task.windows) for task in tasks]
        main = network.matrices.get(self.problem.vehicles[0].profile)
        if main is not None:
            arguments["matrix"] = main.durations if main.distances is None else main.distances
        unit = "m" if main is None or main.distances is not None else "s"
        notes = [""] * depots + [task.description for task in tasks]
        columns = {"description": notes} if any(notes) else {}
        sheet = Sheet(
            list(columns), list(columns.values()), distance_unit=unit, osrm=osrm, map=road_map
        )
        return assemble(sheet=replace(sheet, minutes_per_unit=1 / 60), **arguments | overrides)

    def _padded(self, by_task: np.ndarray) -> np.ndarray:
        """Return an array by task as an array by node, with zeros for the depots in front."""
        return np.concatenate([np.zeros((len(self._depots), *by_task.shape[1:])), by_task])

    def _depot(self, location: VroomLocation | None) -> int | None:
        """Return the depot node at a vehicle's start or end location, or None if it has none."""
        return None if location is None else self._depots[location.key]

    def _vehicle(self, group: list[VroomVehicle]) -> Vehicle:
        """Return the vehicle type that stands for a group of equal VROOM vehicles.

        A matrix of costs replaces the costs per km and per hour of driving.
        """
        vehicle = group[0]
        matrices = self.network.matrices.get(vehicle.profile)
        has_costs = matrices is not None and matrices.costs is not None
        return Vehicle(
            name=f"vehicle {list_briefly([member.id for member in group], 3)}",
            count=len(group),
            capacity=vehicle.capacity or (0,),
            start=self._depot(vehicle.start or vehicle.end),
            open_start=vehicle.start is None,
            end=self._depot(vehicle.end),
            shift=None if vehicle.window == ALWAYS[0] else vehicle.window,
            skills=list(map(str, vehicle.skills)),
            breaks=[
                Break(
                    duration=break_.service,
                    window=_windows(break_.windows),
                    max_load=break_.max_load or None,
                    name=break_.description,
                )
                for break_ in vehicle.breaks
            ],
            profile=self._profile(vehicle),
            fixed_cost=vehicle.fixed,
            cost_per_distance=1 if has_costs else vehicle.per_km / 1000,
            cost_per_driving_time=0 if has_costs else vehicle.per_hour / 3600,
            cost_per_service_time=vehicle.per_task_hour / 3600,
            max_stops=vehicle.max_tasks,
            max_driving_time=vehicle.max_travel_time,
            max_distance=vehicle.max_distance,
        )

    def _profile(self, vehicle: VroomVehicle) -> Profile:
        """Return a vehicle's `Profile`: its travel data, and its setup and service times.

        The travel data are the VROOM profile's matrices, with durations standing in for missing
        distances, or else a straight-line speed. The result is built once and cached for all
        vehicles with the same VROOM profile, speed and type.
        """
        key = vehicle.profile, vehicle.duration_factor, vehicle.type
        if key not in self._profiles:
            travel: Mapping[str, Any] = {"speed": self.network.speeds.get(vehicle.profile)}
            if (matrices := self.network.matrices.get(vehicle.profile)) is not None:
                durations, distances, costs = matrices
                matrix = durations if distances is None else distances
                travel = {"matrix": matrix, "durations": durations, "costs": costs}
            tasks = self.problem.tasks
            self._profiles[key] = Profile(
                **travel,
                mode=self.network.modes.get(vehicle.profile),
                speed_factor=100 / vehicle.duration_factor,
                service_time=self._by_type([t.service_per_type for t in tasks], vehicle.type),
                setup_time=self._by_type([t.setup_per_type for t in tasks], vehicle.type),
            )
        return self._profiles[key]

    def _by_type(self, by_task: list[Mapping[str, int]], vehicle_type: str) -> np.ndarray | None:
        """Return each node's setup or service seconds for a VROOM vehicle type.

        `by_task` has each task's seconds by vehicle type. Depots get 0, and a task with no time for
        that type gets NaN. If no task has one, the result is None.
        """
        times = np.array([seconds.get(vehicle_type, math.nan) for seconds in by_task])
        return None if np.isnan(times).all() else self._padded(times)


def _windows(windows: tuple[tuple[int, int], ...]) -> tuple[tuple[int, int], ...] | None:
    """Return time windows unchanged, or None if they are the default that allows any time."""
    return None if windows == ALWAYS else windows
