"""This module writes a `Problem` as JSON, and has pydantic validate such JSON and give its schema.

The JSON's objects have the fields of the package's dataclasses, so a new field needs no code here.
A field that has its default is left out. Each distinct `Profile` is written once, in "profiles",
and a vehicle names its profile by its index there.
"""

import math
import operator
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, partial, reduce
from types import EllipsisType, UnionType
from typing import Annotated, Any, Literal, NotRequired, Union, get_args, get_origin, get_type_hints
from zoneinfo import ZoneInfo

import numpy as np
import pydantic
import pydantic_core
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from filo2x.model.data.vehicle import Profile, Vehicle
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.frames import Frame
from filo2x.model.parsing.timeline import zone_name
from filo2x.model.parsing.values import Array, are_equal, int_if_whole

FORMAT, VERSION = "filo2x-problem", 1
_TABLES = ("matrix", "durations", "costs", "road_classes")  # the fields that hold a matrix
_NOT_IN_JSON = (Array, Frame, EllipsisType, os.PathLike[str])
_CONFIG = pydantic.ConfigDict(extra="forbid", strict=True)
# A time in ISO 8601, which may end with the name of its zone, as in RFC 9557: "[Europe/London]".
_DATETIME = r"^(\d{4}-\d\d-\d\d[T ][\d:.]+(?:Z|[+-][\d:]+)?)(?:\[([\w/+-]{1,64})\])?$"


def write(problem: Any) -> str:
    """Return a `Problem` as a JSON text."""
    profiles = list(dict.fromkeys(v.profile for v in problem.vehicles if v.profile is not None))
    indexes = {profile: index for index, profile in enumerate(profiles)}

    def plain(value: Any) -> Any:
        """Return a value as the lists, dictionaries, texts and numbers that JSON has.

        A `Profile` becomes its index in the list of profiles. A `timedelta` is left for the
        encoder.
        """
        if value is None or isinstance(value, str | int | timedelta):
            return value
        if isinstance(value, float):
            return int_if_whole(value)
        if isinstance(value, datetime):
            name = zone_name(value.tzinfo)
            return value.isoformat() + (f"[{name}]" if name else "")
        if isinstance(value, date | time):
            return ("T" if isinstance(value, time) else "") + value.isoformat()
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, Collection):
            return list(map(plain, sorted(value) if isinstance(value, frozenset) else value))
        return indexes[value] if isinstance(value, Profile) else record(value)

    def record(value: Any) -> dict[str, Any]:
        """Return the fields of a dataclass that differ from their defaults, for JSON."""
        cls: Any = type(value)
        items = ((name, getattr(value, name), default) for name, default in _defaults(cls))
        return {name: plain(item) for name, item, default in items if not are_equal(item, default)}

    document = {"format": FORMAT, "version": VERSION, **record(problem)}
    document |= {"profiles": list(map(record, profiles))} if profiles else {}
    return pydantic_core.to_json(document, inf_nan_mode="null").decode()


def parse(problem_class: type, text: str | bytes) -> dict[str, Any]:
    """Return the arguments of `Problem`, which is `problem_class`, that a JSON text holds.

    Raise an `InstanceError` that names the place of a fault.
    """
    if not isinstance(text, str | bytes):
        raise InstanceError(f"from_json takes a JSON text, not a {type(text).__name__}")
    data = text.encode(errors="surrogatepass") if isinstance(text, str) else text
    data = data.removeprefix(b"\xef\xbb\xbf")
    try:
        arguments: dict[str, Any] = _adapter(problem_class).validate_json(data)
    except pydantic.ValidationError as error:
        raise _explained(error, data) from None
    del arguments["format"], arguments["version"]
    profiles = arguments.pop("profiles", [])
    for number, vehicle in enumerate(arguments.get("vehicles", ())):
        if (index := vehicle.pop("profile", None)) is not None and index >= len(profiles):
            message = f"vehicles[{number}].profile is {index}, but 'profiles' has no such entry"
            raise InstanceError(message, argument="profile")
        profile = None if index is None else profiles[index]
        arguments["vehicles"][number] = Vehicle(**vehicle, profile=profile)
    return arguments


def schema(problem_class: type) -> dict[str, Any]:
    """Return the JSON Schema for `Problem`, which is `problem_class`."""
    return _adapter(problem_class).json_schema()


@cache
def _defaults(cls: Any) -> list[tuple[str, object]]:
    """Return the name and the default of each field of a dataclass; `MISSING` if it has none."""
    is_vehicle = cls is Vehicle  # A vehicle holds its default skills as a set.
    return [(f.name, getattr(Vehicle(), f.name) if is_vehicle else f.default) for f in fields(cls)]


@cache
def _adapter(problem_class: type) -> pydantic.TypeAdapter[Any]:
    """Return pydantic's validator for the whole JSON text."""
    header = {"format": Literal[FORMAT], "version": Literal[VERSION]}
    profiles = {"profiles": NotRequired[list[_json_type(Profile)]]}  # type: ignore[misc]
    return pydantic.TypeAdapter(_object_type(problem_class, header | profiles))


def _object_type(cls: Any, extra: Mapping[str, object]) -> Any:
    """Return a `TypedDict` with the fields of a dataclass, and the keys and types in `extra`."""
    hints, keys = get_type_hints(cls), dict(extra)
    for field in (field for field in fields(cls) if field.name not in extra):
        is_table = field.name in _TABLES
        hint = list[list[float | None]] | None if is_table else _json_type(hints[field.name])
        keys[field.name] = hint if field.default is MISSING else NotRequired[hint]
    return pydantic.with_config(_CONFIG)(TypedDict(cls.__name__, keys))  # type: ignore[operator]


@cache
def _json_type(hint: Any) -> Any:
    """Return the type that makes pydantic read JSON as a value of the annotation `hint`."""
    origin, arguments = get_origin(hint), get_args(hint)
    if hint is Vehicle:  # `parse` builds it, when the profiles are known.
        return _object_type(hint, {"profile": NotRequired[pydantic.NonNegativeInt | None]})
    if is_dataclass(hint):
        return Annotated[_object_type(hint, {}), pydantic.AfterValidator(partial(_build, hint))]
    if hint in _TEXT_TYPES:
        return _TEXT_TYPES[hint]
    if origin in (Union, UnionType):
        members = [member for member in arguments if member not in _NOT_IN_JSON]
        members.sort(key=lambda member: member is str)  # Any text is a `str`, so that comes last.
        union = reduce(operator.or_, map(_json_type, members))
        if sum(member is not type(None) for member in members) == 1:
            return union
        return Annotated[union, pydantic.Field(union_mode="left_to_right")]
    containers: dict[object, Any] = {Sequence: list, Collection: list, Mapping: dict, tuple: tuple}
    return containers[origin][tuple(map(_json_type, arguments))] if origin in containers else hint


def _build(cls: Any, arguments: Mapping[str, object]) -> object:
    """Return the instance of a dataclass that has these fields."""
    return cls(**arguments)


def _parse_datetime(text: str) -> datetime:
    """Return the moment in an ISO 8601 text, which may end with a zone like "[Europe/London]".

    Raise `ValueError` for a bad date, an unknown zone, or an offset that the zone does not have at
    that time. A time in UTC is converted to the zone instead.
    """
    stamp, _, name = text.removesuffix("]").partition("[")
    moment = datetime.fromisoformat(stamp)
    if not name:
        return moment
    try:
        zone = ZoneInfo(name)
    except (KeyError, OSError):
        raise ValueError(f"the time zone {name!r} is unknown") from None
    for local in (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1)):
        if moment.utcoffset() in (None, local.utcoffset()):
            return local
    if moment.tzinfo is UTC and 1 < moment.year < 9999:
        return moment.astimezone(zone)
    raise ValueError(f"{stamp} does not have the offset of {name} at that time")


# The types that JSON holds as texts. Each is told from the texts of the others by its start.
_TEXT_TYPES = {
    datetime: Annotated[
        str, pydantic.Field(pattern=_DATETIME), pydantic.AfterValidator(_parse_datetime)
    ],
    time: Annotated[
        str, pydantic.Field(pattern=r"^T\d\d:\d\d"), pydantic.AfterValidator(time.fromisoformat)
    ],
    timedelta: Annotated[
        str,
        pydantic.Field(pattern=r"^-?P"),
        pydantic.AfterValidator(pydantic.TypeAdapter(timedelta).validate_strings),
    ],
}
# What a message says is expected, by the pattern that a text has failed to match.
_EXPECTED = {
    _DATETIME: "a date and time like '2027-03-01T08:00:00'",
    r"^-?P": "a duration like 'PT10M'",
}


def _explained(error: pydantic.ValidationError, data: bytes) -> InstanceError:
    """Return an error that tells the most specific of pydantic's faults in the JSON `data`."""

    def rank(fault: Any) -> tuple[bool, ...]:
        """Return a sort key for one of pydantic's faults, by which the most telling comes first.

        Faults in "format" or "version" come first, and then failed checks of values. Missing or
        unknown keys come last, as they often only mean that the wrong member of a union was tried.
        """
        is_header = fault["loc"][:1] in (("format",), ("version",))
        is_about_keys = fault["type"] in ("missing", "extra_forbidden")
        return not is_header, fault["type"] != "value_error", is_about_keys

    fault = min(error.errors(include_url=False), key=rank)
    context = fault.get("ctx", {})
    if fault["type"] == "json_invalid":
        return InstanceError(f"the text is not valid JSON: {context['error']}")
    if fault["loc"] == ("version",) and isinstance(fault["input"], int | float):
        if math.inf > fault["input"] > VERSION:
            cause = f"has version {fault['input']} of the format, but this filo2x reads {VERSION}"
            return InstanceError(f"the problem {cause}; upgrade filo2x")
    value, path, stop = pydantic_core.from_json(data), "", None
    # These are keys and indexes, mixed with the names of unions' branches.
    for key in fault["loc"]:
        if isinstance(value, list) and isinstance(key, int) and key < len(value):
            value, path = value[key], f"{path}[{key}]"
        elif isinstance(value, dict) and key in value:
            value, path = value[key], f"{path}.{key}"
        if stop is None and isinstance(value, dict) and isinstance(value.get("id"), str):
            stop = value["id"]
    if fault["type"] == "missing" and isinstance(fault["loc"][-1], str):
        cause = f"the key {fault['loc'][-1]!r} is missing"
    elif context.get("pattern") in _EXPECTED:
        cause = f"it must be {_EXPECTED[context['pattern']]}, not {fault['input']!r}"
    else:
        cause = "there is no such key" if fault["type"] == "extra_forbidden" else fault["msg"]
        cause = re.sub(r"^Input should", "it should", cause.removeprefix("Value error, "))
    place = (path.removeprefix(".") or "the problem") + ("" if stop is None else f" (id {stop!r})")
    return InstanceError(f"{place}: {cause}", stop=stop)
