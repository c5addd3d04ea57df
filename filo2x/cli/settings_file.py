"""This module reads and writes the settings file of `--config`, which holds options as TOML.

A key is a flag without its leading dashes, and `_` may stand for `-`. The table `[columns]` gives
the heading for each role, and `[columns.fleet]` does so for the table of vehicles.
"""

import os
import tomllib
from argparse import ArgumentTypeError, Namespace
from collections.abc import Collection
from pathlib import Path
from typing import Any

from filo2x.cli.options import OPTIONS, Option
from filo2x.input.text import decode, errors_in, read_bytes
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn, without_passwords

_HEADER = "# For filo2x --config. A key is the name of an option of filo2x solve.\n"
_ANSWERS = "unit", "replace"  # the options whose flags add to the file's values


def apply_settings(path: Path, arguments: Namespace) -> None:
    """Set each option in `arguments` that the command line left out to its value in a file.

    Options that the command does not take are checked, but not set. `[columns]` is merged with
    `--column` role by role, and the flag wins. `--unit` and `--replace` add to the file's values.

    Raises:
        InstanceError: the file is not TOML, or has an unknown key or a wrong value.
    """
    with errors_in(path):
        try:
            document = tomllib.loads(decode(read_bytes(path)).content)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InstanceError(f"this is not valid TOML: {error}") from None
        columns = _read_columns(document.pop("columns", {}))
        for key, value in document.items():
            option, setting = _read_entry(key, value, path.parent)
            flagged: Any = getattr(arguments, option.name, False)
            if flagged is None:
                setattr(arguments, option.name, setting)
            elif flagged and option.key in _ANSWERS:
                setattr(arguments, option.name, [*(setting or []), *flagged])
    flagged = arguments.columns or []
    arguments.columns = [
        *(pair for pair in columns if pair[0] not in dict(flagged)),
        *flagged,
    ] or None


def _read_columns(table: Any) -> list[tuple[str, str]]:
    """Return the table `[columns]` as (role, heading) pairs; a fleet role is like "fleet.count"."""
    if not isinstance(table, dict):
        raise InstanceError('columns must be a table of headings by role, like demand = "Pallets"')
    if isinstance(table.get("fleet"), dict):
        table |= {f"fleet.{role}": heading for role, heading in table.pop("fleet").items()}
    lists = {role: names if isinstance(names, list) else [names] for role, names in table.items()}
    entries = ({role: name} for role, names in lists.items() for name in names)
    return [_parse_all(OPTIONS["column"], "columns", entry, Path())[0] for entry in entries]


def _read_entry(key: str, value: Any, folder: Path) -> tuple[Option, Any]:
    """Return the option that a key names, and the value that the same flag would give it.

    The value is None if the entry leaves the option unset, as an empty list does. So does `false`,
    except for an on/off option. `folder` is the one that holds the settings file.
    """
    name = key.replace("_", "-")
    option = OPTIONS.get(name) or OPTIONS.get(name.removeprefix("no-"))
    if option is None or (name != option.key and option.kind != "on/off"):
        raise InstanceError(f"{key!r} is no option of filo2x solve; its --help lists them")
    if value is False:
        return option, False if option.kind == "on/off" and name == option.key else None
    if value is True and option.kind in ("switch", "on/off", "optional"):
        return option, name == option.key  # "no-deterministic = true" turns the option off
    if option.kind in ("switch", "on/off"):
        raise InstanceError(f"{key} must be true or false, not {value!r}")
    values = _parse_all(option, key, value, folder)
    if option.kind == "repeated" or not values:
        return option, values or None
    if len(values) > 1 or isinstance(value, dict):
        raise InstanceError(f"{key} takes one value, not {value!r}")
    return option, values[0]


def _parse_all(option: Option, key: str, value: Any, folder: Path) -> list[Any]:
    """Return a key's one or more values, each parsed as if it followed the option's flag.

    A TOML table like {kg = 1200} stands for texts like "kg=1200". A relative path starts from
    `folder`, unless the option belongs to one run. `key` names the entry in errors.
    """
    if isinstance(value, dict):
        for name, item in value.items():
            if isinstance(item, list | dict):
                raise InstanceError(f"{key}.{name} must be a text or a number, not {item!r}")
        value = [f"{name}={item}" for name, item in value.items()]
    values = []
    for item in value if isinstance(value, list) else [value]:
        try:
            if isinstance(item, bool | list | dict) or item not in (option.choices or [item]):
                raise ValueError
            values.append(option.parse(str(item)))
        except ArgumentTypeError as error:
            raise InstanceError(f"{key}: {error}") from None
        except ValueError:
            raise InstanceError(f"{key} must be {_expected(option)}, not {item!r}") from None
    is_beside_file = option.parse is Path and not option.is_per_run
    return [folder / path for path in values] if is_beside_file else values


def _expected(option: Option) -> str:
    """Return what an option's value must be, in words for an error message."""
    if option.choices:
        return " or ".join(map(repr, option.choices))
    words: dict[object, str] = {int: "a whole number", float: "a number", Path: "a file's path"}
    return words.get(option.parse, "a text or a number")


def format_settings(
    arguments: Namespace, headings: Collection[tuple[str, str]], folder: Path
) -> str:
    """Return the text of a settings file that has the given options of `read`, but for the date.

    `headings` has each role that was found with its heading, and `--column` overrides those.
    Paths are made relative to `folder`, where the file will be. A password is left out, with a
    warning.
    """
    import tomli_w  # noqa: PLC0415 (only `inspect -o` needs it)

    document: dict[str, Any] = {}
    for key, option in OPTIONS.items():
        if option.target == "read" and not option.is_per_run and key != "column":
            value = getattr(arguments, option.name)
            if value is not None:
                document[key] = _toml_value(value, folder)
    if (server := without_passwords(arguments.osrm or "")) != (arguments.osrm or ""):
        document["osrm"] = server
        warn("the settings file does not get the server's password; give it in --osrm on each run")
    columns = document["columns"] = {}
    combine = OPTIONS["column"].combine
    for role, names in (combine(headings) | combine(arguments.columns or [])).items():
        table = columns.setdefault("fleet", {}) if role.startswith("fleet.") else columns
        table[role.removeprefix("fleet.")] = names
    return _HEADER + tomli_w.dumps(document)


def _toml_value(value: Any, folder: Path) -> Any:
    """Return a parsed value as TOML can hold it: a path relative to `folder`, a pair as "a=b"."""
    if isinstance(value, list):
        return [_toml_value(item, folder) for item in value]
    if isinstance(value, tuple):
        return "=".join(map(str, value)).removeprefix("=")
    return os.path.relpath(value, folder) if isinstance(value, Path) else value
