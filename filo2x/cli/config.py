"""`--config`: a firm's options and columns in a TOML file, whose keys are the options' names."""

import argparse
import json
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path

from filo2x.cli import arguments, solve
from filo2x.cli.parser import Parser
from filo2x.input.text import decode, errors_in, read_bytes
from filo2x.model.errors import InstanceError

_OF_ONE_DAY = ("help", "config", "file", "output", "date", "column")


def words_of(path: Path, parser: argparse.ArgumentParser, given: list[str]) -> list[str]:
    """Return a file's options as words, less those that are given or that only `solve` takes."""
    with errors_in(path):
        try:
            document = tomllib.loads(decode(read_bytes(path)).content)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InstanceError(f"this is not valid TOML: {error}") from None
        options, words = _options(parser), list[str]()
        if not isinstance(columns := document.pop("columns", {}), dict):
            raise InstanceError("columns must be a table of headings by role")
        fleet = columns.pop("fleet", {}) if isinstance(columns.get("fleet"), dict) else {}
        columns |= {f"fleet.{role}": heading for role, heading in fleet.items()}
        for key, value in document.items():
            if (flag := "--" + key.replace("_", "-")) not in options.keys() | _options(_solving()):
                raise InstanceError(f"{key!r} is no option of filo2x solve")
            if flag not in options or {w.partition("=")[0] for w in given} & {
                *options[flag].option_strings
            }:
                continue
            if isinstance(value, dict):
                value = [f"{name}={each}" for name, each in value.items()]
            for each in value if isinstance(value, list) else [value]:
                if options[flag].type is Path and flag not in ("--output", "--initial"):
                    each = path.parent / str(each)
                words += [flag] * each if isinstance(each, bool) else [f"{flag}={each}"]
    return [*(f"--column={role}={heading}" for role, heading in columns.items()), *words]


def as_toml(parsed: argparse.Namespace, columns: Mapping[str, str]) -> str:
    """Return a first file: the options that say how to read an instance, and the columns."""
    parser = Parser()
    arguments.add_instance_arguments(parser)
    lines = ["# For filo2x --config. A key is the name of an option of filo2x solve."]
    for flag, action in _options(parser).items():
        value = getattr(parsed, action.dest, None)
        if action.dest not in _OF_ONE_DAY and value not in (None, False, []):
            if isinstance(value, Path):
                value = os.path.relpath(value, parsed.output.parent)
            if isinstance(value, list):
                value = [
                    "=".join(map(str, v)).removeprefix("=") if isinstance(v, tuple) else v
                    for v in value
                ]
            lines.append(f"{flag[2:]} = {json.dumps(value, ensure_ascii=False)}")
    lines += ["", "[columns]"]
    lines += (
        f"{role} = {json.dumps(heading, ensure_ascii=False)}" for role, heading in columns.items()
    )
    return "\n".join(lines) + "\n"


def _solving() -> argparse.ArgumentParser:
    parser = Parser()
    solve.register(lambda **_: parser)
    return parser


def _options(parser: argparse.ArgumentParser) -> dict[str, argparse.Action]:
    actions = vars(parser)["_actions"]
    return {flag: each for each in actions for flag in each.option_strings if flag[:2] == "--"}
