"""Random days with any mix of rules. They may have no plan. Nodes 0 and 1 may be depots."""

from dataclasses import replace

import numpy as np

from filo2x import Break, DriversHours, Instance, Period, Profile, Shipment, Vehicle
from filo2x.model.instance import model_of

RULES = (
    *("windows", "service", "duration", "speed", "durations", "by_time", "loads", "prizes"),
    *("unserved", "types", "depots", "open", "shifts", "skills", "length", "matrix", "dimacs"),
    *("no_roads", "fewest", "pickups", "backhauls", "strict", "shipments", "rides", "several"),
    *("breaks", "break_load", "reloads", "release", "loading", "profiles", "tolls", "time_costs"),
    *("overtime", "max_stops", "max_driving", "max_distance", "setup", "profile_service"),
    *("allowed", "priorities", "alternatives", "precedences", "ends", "soft", "open_start"),
    *("locations", "depot_hours"),
    *("traffic", "road_classes", "period_matrices", "rests", "rests_at_stops", "skipped_breaks"),
    *("depot_windows", "together", "apart", "tips", "split", "min_part"),
)
NEEDS = {
    "depot_hours": ("depots", "windows"),
    "period_matrices": ("speed",),
    "rests_at_stops": ("loading",),
    "skipped_breaks": ("breaks",),
    "depot_windows": ("windows",),
    "tips": ("depots", "pickups"),
    "min_part": ("split",),
}


def some_rules(seed, shares=(0.06, 0.15, 0.3)):
    rng = np.random.default_rng([seed, 1])
    return {rule for rule in RULES if rng.random() < shares[seed % len(shares)]}


def slowness(instance):
    """Return by how much to shorten a test's search. Rests and traffic make iterations slow."""
    types = model_of(instance).types
    return 5 if any(vehicle.drivers_hours or vehicle.travel.traffic for vehicle in types) else 1


def day(seed, customers, rules):
    return Instance(**day_arguments(seed, customers, rules))


def day_arguments(seed, customers, rules):
    rng = np.random.default_rng(seed)
    rules = {*rules, *(needed for rule in rules for needed in NEEDS.get(rule, ()))}
    depots = 1 + ("depots" in rules)
    nodes, units = customers + depots, 1 + ("loads" in rules)
    stops, is_stop = rng.permutation(np.arange(depots, nodes)).tolist(), np.arange(nodes) >= depots
    options = {
        "coords": rng.integers(0, 5, (nodes, 2)) * 20.0
        if "setup" in rules
        else rng.uniform(0, 100, (nodes, 2)),
        "depot": list(range(depots)),
        "demands": rng.integers(1, 9, (nodes, units)) * is_stop[:, None],
        "allow_unserved": "unserved" in rules,
    }
    options |= _roads(rng, nodes, rules) | _times(rng, is_stop, rules)
    options |= _goods(rng, options["demands"], stops, rules) | _choices(rng, nodes, stops, rules)
    if "ends" in rules:
        paired = {
            end
            for shipment in options.get("shipments", ())
            for end in vars(shipment).values()
            if isinstance(end, int)
        }
        singles = [stop for stop in stops if stop not in paired]
        options |= {"first_stops": singles[::7], "last_stops": singles[1::7]}
    if "fewest" in rules or "by_time" in rules:
        options["minimize"] = "vehicles" if "fewest" in rules else "duration"
    size = len(options.get("matrix", is_stop))
    num_types = 3 if rules & {"types", "depots", "skills", "shifts", "allowed", "profiles"} else 1
    scale = max(1, customers // 5)
    fleet = [
        _vehicle(rng, type_index, scale, depots, units, rules) for type_index in range(num_types)
    ]
    for type_index, vehicle in enumerate(fleet):
        vehicle["profile"] = _profile(rng, type_index, nodes, size, rules)
    if "depot_hours" in rules:
        _bind_depot_hours(rng, options, fleet)
    _limit_distances(options, fleet)
    if "allowed" in rules:
        choices = [None, None, [0], [1, 2], [0, 2]]
        options["allowed_vehicles"] = [choices[index] for index in rng.integers(5, size=nodes)]
    options |= _traffic(rng, size, rules, fleet) | _groups(rng, options, rules)
    _add_rests_and_tips(rng, options, rules, fleet)
    options |= _split_orders(rng, options, rules)
    return options | {"vehicles": [Vehicle(**vehicle) for vehicle in fleet]}


def _traffic(rng, size, rules, fleet):
    periods, options = [], {}
    if "traffic" in rules:
        periods += [
            Period(start=60, end=150, speed_factor=0.6),
            Period(start=300, end=380, speed_factor=1.5),
        ]
    if "road_classes" in rules:
        options["road_classes"] = rng.integers(3, size=(size, size))
        periods += [
            Period(start=20 + 70 * c, end=200 + 90 * c, speed_factor=0.5 + c, road_class=c)
            for c in (0, 1)
        ]
    if "period_matrices" in rules:
        periods += [Period(start=150, end=260, durations=rng.uniform(5, 110, (size, size)))]
    for vehicle in fleet if periods else ():
        if (profile := vehicle["profile"]) and (profile.speed or profile.durations is not None):
            vehicle["profile"] = replace(
                profile, traffic=[Period(start=100, end=210, speed_factor=0.8)]
            )
    return options | ({"traffic": periods} if periods else {})


def _groups(rng, options, rules):
    groups, nodes = {}, len(options["demands"])
    if "together" in rules:
        groups["together"] = [
            f"c{c}" if c % 3 else None for c in rng.integers(max(3, nodes // 2), size=nodes)
        ]
        places = options.get("locations", options["coords"])
        for node in range(len(options["depot"]), nodes):
            if groups["together"][node] and rng.random() < 0.7:
                places[node] = places[groups["together"].index(groups["together"][node])]
    if "apart" in rules:
        groups["apart"] = [[None, "food", "bleach"][index] for index in rng.integers(3, size=nodes)]
        for shipment in options.get("shipments", ()):
            groups["apart"][shipment.delivery] = None
    return groups


def _split_orders(rng, options, rules):
    """Let most orders be split, and make some of those that nothing ties three times as large."""
    if "split" not in rules:
        return {}
    nodes = len(options["demands"])
    may_split, is_large = rng.random(nodes) < 0.8, rng.random(nodes) < 0.35
    tied = [[each.pickup, each.delivery] for each in options.get("shipments", ())]
    tied += [*options.get("alternatives", ()), *options.get("precedences", ())]
    tied.append([node for node, value in enumerate(options.get("together", ())) if value])
    is_large[[node for group in tied for node in group]] = False
    for name in {"demands", "pickups"} & options.keys():
        options[name][may_split & is_large] *= 3
    least = {"min_part": rng.integers(1, 4, nodes).tolist()} if "min_part" in rules else {}
    return {"split": may_split.tolist(), **least}


def _add_rests_and_tips(rng, options, rules, fleet):
    if "depot_windows" in rules:
        for depot in options["depot"]:
            early, late = options["time_windows"][depot]
            gap = int(rng.integers(early + 1, min(late, 250) - 20))
            options["time_windows"][depot] = [(early, gap), (min(gap + 70, late - 1), late)]
    for index, vehicle in enumerate(fleet):
        if "rests" in rules:
            vehicle["drivers_hours"] = DriversHours(break_after=70, break_duration=27, first_part=9)
        if "rests_at_stops" in rules and (index != 1 or "rests" not in rules):
            vehicle["drivers_hours"] = DriversHours(
                break_after=90, break_duration=20, service_counts=True, max_driving_time=330
            )
        if "skipped_breaks" in rules:
            vehicle["breaks"][-1] = replace(vehicle["breaks"][-1], skip_if_finished=True)
        if "tips" in rules:
            others = [d for d in options["depot"] if d != vehicle.get("end", vehicle["start"])]
            vehicle |= {
                "end_empty": True,
                "reload_depots": others,
                "max_reloads": vehicle.get("max_reloads", index % 2),
            }


def _limit_distances(options, fleet):
    """Turn a length into a distance for each vehicle that has both travel and service times."""
    default = options.get("max_route_length")
    for vehicle in fleet:
        stated = [options, vars(vehicle["profile"] or Profile())]
        has_speed, has_service = (
            any(fields.get(name) is not None for fields in stated for name in names)
            for names in (("speed", "durations"), ("service_time",))
        )
        if has_speed and has_service and (length := vehicle.pop("max_route_length", default)):
            vehicle["max_distance"] = min(length, vehicle.get("max_distance", length))
            options.pop("max_route_length", None)
        elif default:
            vehicle.setdefault("max_route_length", default)


def _bind_depot_hours(rng, options, fleet):
    """Close depot 0 early and open depot 1 late. Two types go from the first to the second."""
    options["time_windows"][:2] = [5, int(rng.integers(30, 120))], [int(rng.integers(60, 200)), 700]
    for vehicle in fleet:
        vehicle["end"] = vehicle.get("end", 1)
        if rng.random() < 0.7:
            vehicle.setdefault("cost_per_duration", 0.3)


def _roads(rng, nodes, rules):
    options, size = {}, nodes
    if "locations" in rules:
        size = max(2, nodes * 2 // 3)
        options["locations"] = rng.integers(size, size=nodes)
    if rules & {"matrix", "no_roads", "locations"}:
        options["matrix"] = rng.integers(5, 100, (size, size)).astype(float)
    if "no_roads" in rules:
        options["matrix"][rng.random((size, size)) < 0.3] = np.inf
    if "dimacs" in rules:
        options["rounding"] = "dimacs"
    if "durations" in rules:
        options["durations"] = rng.uniform(5, 90, (size, size))
    elif "speed" in rules:
        options["speed"] = 1.37
    return options


def _times(rng, is_stop, rules):
    options, nodes = {}, len(is_stop)
    if rules & {"windows", "speed", "durations", "dimacs", "several", "soft"}:
        tw_early = rng.integers(0, 300, nodes)
        tw_late = np.maximum(tw_early + rng.integers(20, 200, nodes), 130)
        windows = np.where(
            is_stop[:, None], np.column_stack([tw_early, tw_late]), (5, 700)
        ).tolist()
        for node in np.flatnonzero(is_stop) if "several" in rules else ():
            ends = np.sort(rng.choice(550, 2 * rng.integers(1, 4), replace=False)) + 30
            windows[node] = ends.reshape(-1, 2).tolist()
        options["time_windows"] = windows
    if "soft" in rules:
        options["late_cost"] = [[None, 0.5, 2][index] for index in rng.integers(3, size=nodes)]
        options["max_lateness"] = [[None, 60][index] for index in rng.integers(2, size=nodes)]
    if rules & {"service", "loading"}:
        options["service_time"] = rng.integers(0, 30, nodes) * (is_stop | ("loading" in rules))
    if "service" in rules:
        options["max_route_length"] = 330
    if "setup" in rules:
        options["setup_time"] = rng.integers(0, 25, nodes)
    if "release" in rules:
        options["release_times"] = rng.integers(0, 150, nodes) * (rng.random(nodes) < 0.6)
    if "duration" in rules:
        options["max_route_duration"] = 300
    return options


def _goods(rng, demands, stops, rules):
    options = {}
    if rules & {"pickups", "backhauls", "strict"}:
        collects = (rng.random(len(demands)) < 0.45)[:, None] & (demands > 0)
        options["pickups"] = rng.integers(1, 9, demands.shape) * collects
        demands *= ~collects | (rng.random(len(demands)) < 0.3)[:, None]
    if rules & {"backhauls", "strict"}:
        options["backhauls"] = "strict" if "strict" in rules else "last"
    if rules & {"shipments", "rides"}:
        pairs = np.reshape(
            stops[: 2 * rng.integers(1, len(stops) // 2 + 2)][: len(stops) // 2 * 2], (-1, 2)
        )
        demands[pairs] *= rng.random((*pairs.shape, 1)) < 0.2
        options["shipments"] = [
            Shipment(
                pickup=pickup,
                delivery=delivery,
                load=rng.integers(1, 9, demands.shape[1]),
                max_ride_time=int(rng.integers(60, 160)) if "rides" in rules else None,
            )
            for pickup, delivery in pairs.tolist()
        ]
    return options


def _choices(rng, nodes, stops, rules):
    options = {}
    if "prizes" in rules:
        options["prizes"] = np.where(rng.random(nodes) < 0.2, np.inf, rng.integers(0, 110, nodes))
    if "priorities" in rules:
        options["priorities"] = rng.choice([0, 0, 1, 5], nodes)
    if "skills" in rules:
        needs = ["a", "b", ("a", "b"), (), ()]
        options["skills"] = [needs[index] for index in rng.integers(5, size=nodes)]
    if "alternatives" in rules:  # a shipment's two ends are never in two groups
        options["alternatives"] = [
            stops[index : index + 4 : 2] for index in range(0, len(stops), 10)
        ]
    if "precedences" in rules:
        starts = range(int(rng.integers(2)), len(stops), 8)
        options["precedences"] = [stops[index : index + rng.integers(2, 4)] for index in starts]
    return options


def _vehicle(rng, type_index, scale, depots, units, rules):
    options = {
        "capacity": [16] * units,
        "start": type_index % depots,
        "skills": ["a", "b"][: 2 - type_index],
    }
    if "types" in rules:
        options["capacity"] = rng.integers(8, 25, units)
        options |= {"fixed_cost": int(rng.integers(80)), "cost_per_distance": rng.uniform(0.5, 2)}
    if rules & {"types", "depots", "unserved", "priorities", "reloads"}:
        options["count"] = scale * int(rng.integers(1, 3))
    if "reloads" in rules:
        options |= {"capacity": [9] * units, "reload_depots": list(range(depots))}
        options["max_reloads"] = [None, 1, 2][rng.integers(3)]
    if "depots" in rules and type_index == 2:
        options["end"] = 1
    if "open" in rules and type_index == 0:
        options["end"] = None
    if rules & {"breaks", "break_load"}:
        load = [int(rng.integers(12))] * units if "break_load" in rules else None
        options["breaks"] = [Break(duration=20, window=[(100, 130), (170, 200)], max_load=load)]
        options["breaks"] += [Break(duration=10, window=(150, 230))] * int(rng.integers(2))
    for rule, values in {
        "open_start": {"open_start": type_index != 1},
        "shifts": {"shift": (40 * type_index, 250 + 150 * type_index)},
        "length": {"max_route_length": 240 + 30 * type_index},
        "max_stops": {"max_stops": 2 + type_index},
        "max_distance": {"max_distance": 260 - 20 * type_index},
        "max_driving": {"max_driving_time": 220 + 20 * type_index},
        "time_costs": {
            "cost_per_driving_time": 0.5,
            "cost_per_service_time": type_index + 0.25,
            "cost_per_duration": 0.3 * (type_index != 1),
        },
        "overtime": {"overtime_after": 150, "cost_per_overtime": 1.5},
    }.items():
        options |= values if rule in rules else {}
    return options


def _profile(rng, type_index, nodes, size, rules):
    options = {}
    if "profiles" in rules and type_index == 1:
        options = {"matrix": rng.integers(5, 100, (size, size)), "speed": 0.8}
    if "profiles" in rules and type_index == 2:
        options = {"durations": rng.integers(5, 70, (size, size)), "speed_factor": 1.25}
    if "tolls" in rules and type_index != 1:
        options["costs"] = rng.integers(0, 100, (size, size))
    if "profile_service" in rules and type_index != 1:
        options |= {"service_time": rng.integers(0, 25, nodes), "setup_time": 7}
    return Profile(**options) if options else None
