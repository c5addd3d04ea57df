"""The options that say how to read an instance."""

import argparse
from functools import partial
from pathlib import Path
from typing import get_args

from filo2x.api.reading import read
from filo2x.model.data.metric import ROUNDINGS
from filo2x.model.data.model import Minimize
from filo2x.model.errors import InstanceError, NoCapacityError
from filo2x.model.instance import Instance
from filo2x.model.parsing.units import with_unit
from filo2x.model.parsing.values import MAX_MAGNITUDE


def add_instance_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a table of stops, VRPLIB or VROOM's JSON; - is stdin",
    )
    add = parser.add_argument_group("the problem (these replace the file's values)").add_argument
    add(
        "--capacity",
        type=_capacity,
        action="append",
        metavar="Q",
        help="what a vehicle carries; like 40 or 1.5t; for several loads, repeat it like kg=1200",
    )
    add("--vehicles", type=int, metavar="N", help="the most routes allowed")
    add("--vehicle-cost", type=float, metavar="C", help="added to the cost for each route")
    add("--max-route-length", type=float, metavar="L", help="limit on travel plus service")
    add(
        "--max-route-duration",
        type=amount,
        metavar="T",
        help="driving, service and waiting; like 8h",
    )
    add("--service-time", type=amount, metavar="T", help="at each customer")
    add("--speed", type=amount, metavar="V", help="like 40km/h; gives the travel times")
    add("--speed-factor", type=float, metavar="F", help="below 1, it allows for traffic")
    add("--buffer", type=amount, metavar="T", help="start each service so long before it closes")
    add("--durations", type=Path, metavar="FILE", help="travel times in minutes, as a matrix")
    add("--open", action="store_true", help="routes end at their last stop")
    add("--allow-unserved", action="store_true", help="leave out the stops that cannot be served")
    add(
        "--minimize",
        choices=get_args(Minimize),
        help="default: cost; vehicles puts the fewest routes first",
    )
    add("--rounding", choices=ROUNDINGS, help="of each arc (EUC_2D: nearest; tables: exact)")
    add = parser.add_argument_group("tables of stops").add_argument
    add("--depot", action="append", metavar="ID", help="or LAT,LON; default: those marked or named")
    add("--config", type=Path, metavar="FILE", help="your options and columns; see filo2x inspect")
    add("--date", metavar="DAY", help="of a table with several, like 2026-03-02 or Mon")
    add("--where", action="append", metavar="COLUMN=VALUE", help="or !=; may be repeated")
    add(
        "--pin",
        action="append",
        default=[],
        type=_pin,
        metavar="ID=VEHICLE",
        help="or ID=first, ID=last, ID=VEHICLE:first; may be repeated",
    )
    add("--fleet", type=Path, metavar="FILE", help="a table of vehicles (default: such a sheet)")
    add("--osrm", metavar="URL", help="your OSRM server, for road distances and times")
    add("--matrix", type=Path, metavar="FILE", help="costs between the stops, from row to column")
    add(
        "--column",
        action="append",
        default=[],
        type=_role_and_name,
        metavar="ROLE=NAME",
        help="the heading for a role (see filo2x inspect --help); may be repeated",
    )
    add(
        "--ignore-column",
        action="append",
        default=[],
        metavar="NAME",
        help="give it no role, and do not warn of it; may be repeated",
    )
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="such as cp850, if the detected one is wrong")


def read_instance(arguments: argparse.Namespace, needs_capacity: bool = True) -> Instance:
    read_ = partial(
        read,
        arguments.file,
        rounding=arguments.rounding,
        max_route_length=arguments.max_route_length,
        service_time=arguments.service_time,
        max_vehicles=arguments.vehicles,
        vehicle_cost=arguments.vehicle_cost,
        encoding=arguments.encoding,
        columns=dict(arguments.column),
        depot=arguments.depot,
        matrix=arguments.matrix,
        sheet=arguments.sheet,
        decimal=arguments.decimal,
        ignore_columns=arguments.ignore_column,
        fleet=arguments.fleet,
        durations=arguments.durations,
        osrm=arguments.osrm,
        open_routes=arguments.open,
        speed=arguments.speed,
        max_route_duration=arguments.max_route_duration,
        allow_unserved=arguments.allow_unserved,
        minimize=arguments.minimize,
        date=arguments.date,
        where=arguments.where,
        pins=dict(arguments.pin),
        buffer=arguments.buffer,
        speed_factor=arguments.speed_factor,
    )
    try:
        return read_(capacity=_capacities(arguments.capacity or []))
    except NoCapacityError:
        if needs_capacity:
            raise
        return read_(capacity=MAX_MAGNITUDE)


def _role_and_name(text: str) -> tuple[str, str]:
    role, equals, name = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not like demand=Pallets")
    return role.strip().lower(), name.strip()


def _pin(text: str) -> tuple[str, str]:
    id_, equals, pin = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 1042=Van 2, or 1042=first")
    return id_.strip(), pin.strip()


def amount(text: str) -> float | str:
    """A number, or a text with a unit for the instance to read."""
    try:
        return float(text)
    except ValueError:
        return text


def _capacity(text: str) -> tuple[str, float | str]:
    """A unit alone names a capacity, as several need names."""
    name, _, number = text.rpartition("=")
    room, unit = with_unit(own := amount(number))
    if isinstance(room, str):
        raise argparse.ArgumentTypeError(f"{text!r} is not like 40, 1.5t or kg=1200")
    return (name.strip(), own) if name else (unit, room)


def _capacities(
    given: list[tuple[str, float | str]],
) -> float | str | dict[str, float | str] | None:
    named = dict(given)
    if "" in named and len(named) > 1:
        raise InstanceError("of several capacities, each needs a name, like --capacity kg=1200")
    return named.get("", named or None)
