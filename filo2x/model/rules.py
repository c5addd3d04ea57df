"""Which rules an instance has beyond the classic problem's."""

import math

from filo2x.model.instance import Instance, has_own_time, is_timed, terms_of


def extra_rules(instance: Instance) -> list[str]:
    """Those that one kind of vehicle's load and length do not cover, by name."""
    terms = terms_of(instance)
    first = terms[0]
    has_own_service = instance.service_times.any() and (
        not instance.service_time or has_own_time(instance)
    )
    rules = {
        "time windows": instance.time_windows is not None,
        "limits or costs on time": is_timed(instance) and instance.time_windows is None,
        "service times by stop": first.length_limit < math.inf and has_own_service,
        "several capacities": len(first.capacity) > 1,
        "several depots": len(instance.depots) > 1,
        "mixed fleets": len(terms) > 1 and len(instance.depots) == 1,
        "costs per distance": first.rate != 1,
        "open routes": first.end is None,
        "skills": instance.skills is not None,
        "optional stops": instance.prizes is not None or instance.allow_unserved,
    }
    return [name for name, applies in rules.items() if applies]


def fleet_size(instance: Instance) -> int:
    """The most routes that a plan can have."""
    vehicles = sum(kind.count for kind in terms_of(instance))
    return int(min(vehicles, instance.max_vehicles or math.inf, instance.num_customers))
