"""This module holds the table of options of `filo2x solve`, some of which other commands share.

One row gives an option its flag, its key in a settings file, and its keyword in Python. To add an
option, add a row here and a typed keyword to the signature of `read` or `solve`.
"""

from argparse import ArgumentTypeError
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

from filo2x.model.data.metric import ROUNDINGS
from filo2x.model.data.model import Minimize
from filo2x.model.errors import InstanceError
from filo2x.model.params import Params, Preset
from filo2x.model.parsing.units import split_unit
from filo2x.plan.parameters import Move
from filo2x.plan.vehicle_state import VehicleState

OptionTarget: TypeAlias = Literal["read", "solve", "Params", "command"]


@dataclass(frozen=True)
class Option:
    """An `Option` describes one option as a flag, as a settings key and as a Python keyword.

    Its `kind` says what follows the flag, and what the key holds in a settings file:

        value      --seed 3                 seed = 3
        repeated   --depot A --depot B      depot = ["A", "B"]
        optional   --stability [5]          stability = true, or stability = 5
        switch     --open                   open = true
        on/off     --[no-]deterministic     deterministic = true, or deterministic = false
    """

    flag: str  # like "--time-limit"
    target: OptionTarget  # the function that takes the value; "command" if none does
    parse: Callable[[str], Any] = str  # turns one text into one value
    metavar: str | None = None  # what stands for the value in --help
    _: KW_ONLY
    help: str  # the text in --help
    kind: Literal["value", "repeated", "optional", "switch", "on/off"] = "value"
    keyword: str = ""  # the target's keyword, if it is not the flag's words joined by "_"
    short_flag: str = ""  # like "-o"
    choices: tuple[str, ...] | None = None  # the only values allowed, if there is such a list
    combine: Callable[[Any], Any] = list  # turns a repeated option's values into one argument
    # Whether the value belongs to one run and not to the firm. `inspect -o` does not save such a
    # value, and such a path in a settings file starts from the working folder, not the file's.
    is_per_run: bool = False

    @property
    def key(self) -> str:
        """The option's key in a settings file, like "time-limit"."""
        return self.flag.removeprefix("--")

    @property
    def name(self) -> str:
        """The target's keyword, which also names the value among the parsed arguments."""
        return self.keyword or self.key.replace("-", "_")


def _amount(text: str) -> float | str:
    """Return a text as a number if it is one; else unchanged, like "8h", for the model to read."""
    try:
        return float(text)
    except ValueError:
        return text


def _capacity(text: str) -> tuple[str, float | str]:
    """Return the name of a load and its capacity.

    "kg=1200" gives ("kg", 1200), and "40" gives ("", 40). A unit serves as the name if there is no
    other: "1.5t" gives ("t", 1.5), but "weight=1.5t" gives ("weight", "1.5t").
    """
    name, _, amount = text.rpartition("=")
    number, unit = split_unit(_amount(amount))
    if isinstance(number, str):
        raise ArgumentTypeError(f"{text!r} is not like 40, 1.5t or kg=1200")
    return (name.strip(), _amount(amount)) if name else (unit, number)


def _capacities(pairs: list[tuple[str, float | str]]) -> float | str | dict[str, float | str]:
    """Return the one capacity that has no name, or else all capacities by their loads' names.

    `pairs` are (load name, capacity), with "" for no name. Raise if named and unnamed are mixed.
    """
    by_name = dict(pairs)
    if "" in by_name and len(by_name) > 1:
        raise InstanceError("of several capacities, each needs a name, like --capacity kg=1200")
    return by_name.get("", by_name)


def _role_and_heading(text: str) -> tuple[str, str]:
    """Split a text like "demand=Pallets" into a role, in lower case, and a column's heading."""
    role, equals, heading = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} is not like demand=Pallets")
    return role.strip().lower(), heading.strip()


def _headings_by_role(pairs: list[tuple[str, str]]) -> dict[str, str | list[str]]:
    """Return the heading that is given for each role, or a list if it has several, as loads may."""
    lists = {role: [name for key, name in pairs if key == role] for role, _ in pairs}
    return {role: names if len(names) > 1 else names[0] for role, names in lists.items()}


def _key_and_value(text: str) -> tuple[str, str]:
    """Split a text like "Range=mi" at its last equals sign."""
    key, equals, value = text.rpartition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} has no = in it")
    return key.strip(), value.strip()


def _pin(text: str) -> tuple[str, str]:
    """Split a text like "1042=Van 2" into a stop's id and the vehicle or position that it gets."""
    stop_id, equals, pin = text.rpartition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} is not like 1042=Van 2, or 1042=first")
    return stop_id.strip(), pin.strip()


def _delay(text: str) -> tuple[str, str]:
    """Split a text like "Van 2=40" into a vehicle and the duration by which it is late."""
    vehicle, equals, delay = text.rpartition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} is not like 'Van 2=40'")
    return vehicle.strip(), delay.strip()


def _late_states(delays: Iterable[tuple[str, str]]) -> list[VehicleState[float]]:
    """Return the state that says so for each vehicle that is late."""
    return [VehicleState(vehicle=vehicle, late=delay) for vehicle, delay in delays]


def _filo2_option(flag: str, field: str, meaning: str) -> Option:
    """Return the row of a flag that sets a field of `Params`, with the field's type and default.

    Its help is `meaning`, followed by the default.
    """
    default = getattr(Params, field)
    metavar, help_ = "N" if isinstance(default, int) else "X", f"{meaning} (default: {default})"
    return Option(flag, "Params", type(default), metavar, keyword=field, help=help_)


# The rows are grouped under their headings in --help. The formatter would give each field a line.
# fmt: off
INPUT_GROUPS = {
    "the problem (these options replace the values in FILE)": [
        Option("--capacity", "read", _capacity, "Q", kind="repeated", combine=_capacities,
            help="what one vehicle can carry, like 40 or 1.5t; for several kinds of load, repeat "
            "it with names: --capacity kg=1200 --capacity pallets=8"),
        Option("--vehicles", "read", int, "N", keyword="max_vehicles",
            help="use at most N vehicles"),
        Option("--vehicle-cost", "read", float, "C", help="the fixed cost of each vehicle used"),
        Option("--max-route-length", "read", _amount, "L",
            help="the limit on the sum of a route's distance and service times, as in benchmarks"),
        Option("--max-distance", "read", _amount, "L",
            help="the limit on the distance that a route drives, like 120km"),
        Option("--distance-unit", "read", str, "U",
            help="the unit of the distances, m, km or mi, if FILE or its matrix does not say"),
        Option("--max-route-duration", "read", _amount, "T",
            help="the limit on a route's driving, service and waiting together, like 8h"),
        Option("--service-time", "read", _amount, "T",
            help="the time spent at each stop, like 10min"),
        Option("--speed", "read", _amount, "V",
            help="the driving speed, like 40km/h, which turns distances into travel times"),
        Option("--speed-factor", "read", float, "F",
            help="multiply all speeds by F at all times; 0.8 makes trips 25%% longer"),
        Option("--traffic", "read", str, "PERIODS",
            help="the share of the usual speed at some times of each day, like "
            "'07:00-09:30=0.6,16:00-18:30=0.7'"),
        Option("--drivers-hours", "read", str, "RULE",
            help="the limit on driving without a break, unless the fleet says: eu, us, or like "
            "'45min after 4.5h, split 15min, 9h a day'"),
        Option("--buffer", "read", _amount, "T",
            help="start each service at least this long before its time window closes, like 15min"),
        Option("--late-cost", "read", _amount, "C",
            help="let a service start after its time window, at a cost like 30/h"),
        Option("--max-lateness", "read", _amount, "T",
            help="the limit on how late a service may then start, like 45min"),
        Option("--durations", "read", Path, "FILE",
            help="a matrix of travel times in minutes, from each row's stop to each column's"),
        Option("--open", "read", kind="switch", keyword="open_routes",
            help="end each route at its last stop, with no return to the depot"),
        Option("--split", "read", kind="switch",
            help="let routes share an order where they must or it pays, unless its row says no"),
        Option("--min-part", "read", float, "N",
            help="the fewest units, such as pallets, that a part of a split order may have"),
        Option("--allow-unserved", "read", kind="switch",
            help="leave out the stops that cannot be served, instead of ending with an error"),
        Option("--minimize", "read", choices=get_args(Minimize),
            help="the aim: the lowest cost (the default), the fewest vehicles and then the lowest "
            "cost, or the shortest total duration of the routes"),
        Option("--rounding", "read", choices=ROUNDINGS,
            help="how the distance between two stops is rounded; dimacs cuts it to tenths "
            "(default: exact for a table, nearest for a VRPLIB file of type EUC_2D)"),
    ],
    "tables of stops": [
        Option("--config", "command", Path, "FILE", is_per_run=True,
            help="a settings file with your options and columns, as filo2x inspect -o writes it; "
            "options on the command line override it"),
        Option("--depot", "read", str, "ID", kind="repeated",
            help="the depot's id, or its place like 51.45,-2.58, or with a name, hours and a "
            "loading time like 'Yard=51.45,-2.58 07:00-18:00 20min'; may be repeated (default: the "
            "rows that are marked or named as depots)"),
        Option("--date", "read", str, "DAY", is_per_run=True,
            help="the day to plan, if the table has several, like 2026-03-02 or Mon"),
        Option("--where", "read", str, "COLUMN=VALUE", kind="repeated",
            help="plan only the rows that match, like Team=North or State!=Held; may be repeated"),
        Option("--pin", "read", _pin, "ID=VEHICLE", kind="repeated", keyword="pins", combine=dict,
            help="put a stop on a vehicle (1042=Van2), first or last on its route (1042=first), "
            "or both (1042=Van2:last); may be repeated"),
        Option("--together", "read", str, "COLUMN",
            help="serve the rows that have one value in this column with one vehicle"),
        Option("--apart", "read", str, "COLUMN",
            help="never put rows with different values in this column on one trip"),
        Option("--fleet", "read", Path, "FILE",
            help="a table of vehicles (default: the workbook's sheet of vehicles, if it has one)"),
        Option("--places", "read", Path, "FILE",
            help="a table with each customer's coordinates, for orders that have only their ids"),
        Option("--map", "read", Path, "FILE", help="an OpenStreetMap extract, like town.osm.pbf, "
            "for addresses, distances and travel times by road, and the page's streets"),
        Option("--mode", "read", str, "MODE", help="how vehicles travel on the map, unless the "
            "fleet says: car (the default), bicycle, foot, truck, or like 'truck 7.5t 3.2m'"),
        Option("--kerb-side", "read", kind="switch",
            help="on the map, arrive with each stop on the vehicle's side of the road"),
        Option("--osrm", "read", str, "URL",
            help="the address of your OSRM server, to get distances and travel times by road"),
        Option("--osrm-cache", "read", kind="switch",
            help="keep the OSRM server's answers on disk, and reuse them for a week"),
        Option("--matrix", "read", Path, "FILE",
            help="a matrix of distances or costs, from each row's stop to each column's"),
        Option("--column", "read", _role_and_heading, "ROLE=NAME", kind="repeated",
            keyword="columns", combine=_headings_by_role, help="say which column has a role, like "
            "demand=Pallets; filo2x inspect --help lists the roles; may be repeated"),
        Option("--ignore-column", "read", str, "NAME", kind="repeated", keyword="ignore_columns",
            help="neither use the column with this heading nor ask about it; may be repeated"),
        Option("--unit", "read", _key_and_value, "NAME=UNIT", kind="repeated", keyword="units",
            combine=dict, help="the unit of a column that states none, like Range=mi, or of the "
            "travel times, like durations=s; may be repeated"),
        Option("--replace", "read", _key_and_value, "NAME:OLD=NEW", kind="repeated", combine=dict,
            help="read a column's cells that say OLD as NEW, like Status:Picked=open; may be "
            "repeated"),
        Option("--hidden-rows", "read", choices=("plan", "skip"),
            help="whether to plan or to skip the rows that a workbook hides, as a filter does"),
        Option("--sheet", "read", str, "NAME", help="the workbook's sheet that holds the stops"),
        Option("--decimal", "read", str, "MARK", choices=(".", ","),
            help="the decimal mark in the table's numbers: . as in 1.5, or , as in 1,5"),
        Option("--encoding", "read", str, "NAME",
            help="the encoding of a text file, like cp850; give it if letters come out wrong"),
    ],
}
SOLVE_GROUPS = {
    "output": [
        Option("--output", "command", Path, "OUT", kind="repeated", short_flag="-o",
            is_per_run=True, help="write the plan to this file, which may end in .xlsx, .html (a "
            "map), .csv, .json, .geojson or .sol; may be repeated"),
        Option("--force", "command", kind="switch", help="replace an -o file even if it is not an "
            "earlier plan; an input file is never replaced"),
        Option("--all-columns", "command", kind="switch",
            help="copy the input table's columns into each .csv file that is written"),
        Option("--tiles", "command", str, "URL",
            help="the address of street map tiles for the .html page, with {z}, {x} and {y} in it"),
        Option("--checkpoint", "command", float, "SECONDS",
            help="during the search, write the best plan so far to the -o files this often"),
        Option("--json", "command", kind="switch", help="print the plan as one JSON object"),
        Option("--quiet", "command", kind="switch", short_flag="-q",
            help="show only warnings and errors, with no progress and no summary"),
    ],
    "the search (it ends at the first limit that it reaches)": [
        Option("--time-limit", "solve", float, "S",
            help="stop after S seconds, which include reading the input"),
        Option("--iterations", "solve", int, "N",
            help="stop after N iterations (default with no time limit: set by the problem's size)"),
        Option("--no-improvement", "solve", int, "N",
            help="stop after N iterations in a row that find no better plan"),
        Option("--target-cost", "solve", float, "C", help="stop once a plan costs C or less"),
        Option("--solvers", "solve", int, "N",
            help="search with N threads (default: as many cores as the problem can use)"),
        Option("--workers", "solve", int, "N", help="search with N processes (default: 1, or "
            "several for a large run if Python has a GIL, with which threads gain nothing)"),
        Option("--scheduler", "command", str, "ADDRESS",
            help="run the worker processes on the Dask cluster whose scheduler has this address"),
        Option("--seed", "solve", int, "N",
            help="the seed of the random choices; another may give another plan (default: 0)"),
        Option("--preset", "solve", choices=get_args(Preset),
            help="the algorithm: fast (the default), or paper, which is FILO2 as published"),
        Option("--without-moves", "solve", str, "NAME", kind="repeated", keyword="without_moves",
            help="switch a move of the fast preset off, to measure its worth; may be repeated. "
            f"The moves are {', '.join(get_args(Move))}"),
        Option("--initial", "solve", Path, "FILE", is_per_run=True,
            help="start from an earlier plan, in a .xlsx, .csv, .json or .sol file"),
        Option("--deterministic", "solve", kind="on/off", help="whether the same input and options "
            "always give the same plan (default: yes for the fast preset with no time limit)"),
    ],
    "the working day": [
        Option("--now", "solve", _amount, "TIME",
            help="re-plan from a time like 11:30, and keep what the --initial plan has done or "
            "begun by then"),
        Option("--late", "solve", _delay, "VEHICLE=MINUTES", kind="repeated", keyword="states",
            combine=_late_states, is_per_run=True, help="say that a vehicle is so many minutes "
            "behind the --initial plan at --now, as in 'Van 2=40'; may be repeated"),
        Option("--stability", "solve", float, "C", kind="optional",
            help="keep stops on their vehicles in the --initial plan, by a penalty of C for each "
            "stop that moves; without C, the penalty is 2/3 of the mean cost per stop"),
        Option("--freeze", "solve", str, "VEHICLE", kind="repeated", keyword="frozen",
            help="leave a route of the --initial plan unchanged; give its vehicle's name or its "
            "number; may be repeated"),
        Option("--promise", "solve", _amount, "MINUTES",
            help="promise each stop a span of so many minutes around its planned time; re-plans "
            "keep the promises of the --initial plan where they can, but 0 withdraws them"),
        Option("--balance", "solve", choices=("duration", "stops", "load"),
            help="make the routes more equal in their duration, number of stops, or load"),
        Option("--balance-worth", "solve", float, "F",
            help="the share of the cost that fully equal routes are worth to --balance; 0.5 pays "
            "up to 50%% more (default: 0.1)"),
    ],
    **INPUT_GROUPS,
    "FILO2's options (all but --outpath imply --preset paper, unless you name a preset)": [
        _filo2_option("--coreopt-iterations", "coreopt_iterations",
            "the number of iterations of the core optimisation"),
        _filo2_option("--routemin-iterations", "routemin_iterations",
            "the limit on the iterations of route minimisation"),
        _filo2_option("--neighbors-num", "neighbors",
            "how many nearest customers are kept for each vertex"),
        _filo2_option("--granular-neighbors", "granular_neighbors",
            "how many move generators each vertex has"),
        _filo2_option("--granular-gamma-base", "gamma_base",
            "the share of a vertex's move generators that is always active"),
        _filo2_option("--granular-delta", "gamma_delta",
            "scales how many iterations must fail before more move generators become active"),
        _filo2_option("--cache", "cache_size", "how many vertices the selective cache holds"),
        _filo2_option("--tolerance", "tolerance", "a move must lower the cost by more than X"),
        _filo2_option("--shaking-lower-bound", "shaking_lower_bound",
            "shake harder if the cost rose by less than X times the mean arc cost"),
        _filo2_option("--shaking-upper-bound", "shaking_upper_bound",
            "shake less if the cost rose by more than X times the mean arc cost"),
        _filo2_option("--sa-initial-factor", "sa_initial_factor",
            "the initial temperature is X times the mean cost between two vertices"),
        _filo2_option("--sa-final-factor", "sa_final_factor",
            "the final temperature is X times the initial one"),
        Option("--outpath", "command", Path, "DIR", help="write the routes to "
            "DIR/FILE_seed-N.vrp.sol, and their cost and the seconds taken to DIR/FILE_seed-N.out"),
    ],
}
# fmt: on
OPTIONS = {option.key: option for group in SOLVE_GROUPS.values() for option in group}
