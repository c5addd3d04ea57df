"""Which vehicles may serve a stop: by their skills, and by name."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from filo2x.model.constraints.arguments import Given, is_blank
from filo2x.model.constraints.base import Constraint, Fault, Obstacle
from filo2x.model.data.model import Model
from filo2x.model.data.vehicle import skill_set
from filo2x.model.errors import NodeError
from filo2x.model.parsing.values import TOLERANCE, Ints, Mask, objects, plain
from filo2x.model.routes.route import Route
from filo2x.model.routes.singletons import Alone


class Compatibility(Constraint):
    def read(self, given: Given) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        if given["skills"] is not None:
            shared: dict[frozenset[str], frozenset[str]] = {}
            needs = [shared.setdefault(s, s) for s in map(skill_set, given.by_node("skills"))]
            columns["skills"] = objects(needs) if any(shared) else None
        if given["allowed_vehicles"] is not None:
            types: dict[object, list[int]] = {}
            for at, (vehicle, origin) in enumerate(zip(given.vehicles, given.origins, strict=True)):
                for key in (origin, *filter(None, [vehicle.name])):
                    types.setdefault(key, []).append(at)
            entries = enumerate(given.by_node("allowed_vehicles"))
            allowed = [_allowed(given, node, entry, types) for node, entry in entries]
            is_used = any(each is not None for each in allowed)
            columns["allowed"] = objects(allowed) if is_used else None
        return columns

    def faults(self, route: Route) -> Iterator[Fault]:
        model, stops = route.model, route.model.stops
        for stop in route.stops if stops.skills is not None or stops.allowed is not None else ():
            if stops.skills is not None and (lacks := stops.skills[stop] - route.type.given.skills):
                text = f"serves {model.label(stop)} without the skill {min(lacks)!r}"
                yield Fault(
                    text, stop, f"that vehicle has the skill {', '.join(map(repr, sorted(lacks)))}"
                )
            if not _is_named(model, route.vehicle, np.array([stop]))[0]:
                yield Fault(f"serves {model.label(stop)}, which does not allow its vehicle", stop)

    def proof(self, model: Model) -> str:
        needs, required = model.stops.skills, model.must_serve
        for skill in [] if needs is None else sorted(frozenset[str]().union(*set(needs))):
            assert needs is not None
            able = [own for own in model.types if skill in own.given.skills and own.count]
            totals = model.stops.delivery[required & [skill in each for each in needs]].sum(axis=0)
            for at, (total, unit) in enumerate(zip(totals, model.sheet.load_units, strict=True)):
                carriers = [own for own in able if own.capacity[at]]
                room = sum(own.count * (1 + own.max_reloads) * own.capacity[at] for own in carriers)
                if total > room * (1 + TOLERANCE):
                    carried = f"{plain(room)} {unit}".strip()
                    return (
                        f"the vehicles with the skill {skill!r} carry {carried} in all, but their "
                        f"stops need {plain(total)}"
                    )
        return ""

    def obstacles(self, alone: Alone) -> Iterator[Obstacle]:
        model, needs, ends = alone.model, alone.model.stops.skills, (alone.first, alone.last)
        if needs is not None:
            offered = alone.type.given.skills
            lacks = [
                not (a <= offered and b <= offered) for a, b in zip(*needs[[*ends]], strict=True)
            ]
            yield Obstacle(
                np.array(lacks, dtype=np.float64),
                0.0,
                lambda stop, _: (
                    f"no vehicle has {needed_skills(model, stop)}, which {model.label(stop)} needs"
                ),
            )
        if model.stops.allowed is not None:
            is_named = np.logical_and(*(_is_named(model, alone.vehicle, end) for end in ends))
            yield Obstacle(
                1.0 - is_named,
                0.0,
                lambda stop, _: f"{model.label(stop)} allows no vehicle that could serve it",
            )


def needed_skills(model: Model, stop: int) -> str:
    """Return the skills of a stop, or of its shipment, in words; or nothing."""
    needs = model.stops.skills
    names = [] if needs is None else sorted(needs[stop] | needs[model.partner[stop]])
    noun = "the skills" if len(names) > 1 else "the skill"
    return f"{noun} {', '.join(map(repr, names))}" if names else ""


def _is_named(model: Model, vehicle: int, stops: Ints) -> Mask:
    if (allowed := model.stops.allowed) is None:
        return np.ones(len(stops), dtype=bool)
    return np.array([each is None or vehicle in each for each in allowed[stops]], dtype=bool)


def _allowed(
    given: Given, node: int, entry: Any, types: dict[object, list[int]]
) -> frozenset[int] | None:
    if is_blank(entry) or node in given.depots:
        return None
    names = entry if isinstance(entry, Collection) and not isinstance(entry, str) else [entry]
    for name in names:
        if not isinstance(name, str | int | np.integer) or name not in types:
            cause = f"allows the vehicle {name!r}, but none has that name or position"
            raise NodeError.at(node, "allowed_vehicles", f"{given.label(node)} {cause}")
    return frozenset(vehicle for name in names for vehicle in types[name])
