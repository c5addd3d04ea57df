"""`filo2x compare` shows two plans side by side. It needs only their files, and no problem."""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from filo2x.cli.parser import AddParser
from filo2x.input.plans.files import read_stored
from filo2x.input.plans.stored import StoredPlan
from filo2x.input.text import errors_in
from filo2x.model.data.vehicle import Vehicle
from filo2x.model.instance import Instance
from filo2x.model.notices import list_briefly, pluralize, warn
from filo2x.output.report import rounded
from filo2x.plan.comparison import PlanComparison
from filo2x.plan.plan import AnyPlan, Plan

_CHANGES = {  # the words for each kind of `StopChange`
    "moved": "on another vehicle",
    "reordered": "in another order",
    "added": "only in the second plan",
    "removed": "only in the first plan",
}


def register(add_parser: AddParser) -> None:
    """Add the parser of `filo2x compare`."""
    parser = add_parser(
        description="Show the vehicles, distance, hours and cost of two plans side by side, and\n"
        "the stops that differ. The plans may be of different problems.",
        epilog="example:\n  filo2x solve day.xlsx --initial base.xlsx --vehicles 7 -o fewer.xlsx\n"
        "  filo2x compare base.xlsx fewer.xlsx",
    )
    parser.set_defaults(run=run)
    parser.add_argument("first", type=Path, metavar="A", help="a plan, best as .xlsx or .json")
    parser.add_argument("second", type=Path, metavar="B", help="the plan to compare it with")


def run(arguments: Namespace) -> int:
    """Print the table of the two plans' totals, and a line for each kind of changed stop."""
    paths = [arguments.first, arguments.second]
    stored = list(map(_read, paths))
    has_names = all(plan.vehicle_names for plan in stored)
    plans = [_without_problem(plan, has_names) for plan in stored]
    first, second = map(_figures, stored, plans)
    rows = [["", *map(str, paths), "change"]]
    rows += [[name, *_cells(first.get(name), second.get(name))] for name in first | second]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        print(name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="   ")
    print(*_change_lines(PlanComparison(*plans)), sep="\n")
    return 0


def _read(path: Path) -> StoredPlan:
    """Return the plan in a file, with the totals that it records; or warn if it has none."""
    with errors_in(path):
        stored = read_stored(path)
    if (record := stored.record) is not None:
        old, new = ((plan.shown_ids, plan.vehicle_names) for plan in (record, stored))
        stored = record if old == new else stored._replace(depot_ids=record.depot_ids)
    if not stored.totals:
        cause = "has been edited" if record and stored is not record else "does not record them"
        warn(f"some totals are unknown, as {path} {cause}; `filo2x check` with -o adds them")
    return stored


def _without_problem(stored: StoredPlan, has_names: bool) -> AnyPlan:
    """Return a plan that has a stored one's stops and vehicles, but no distances and no rules.

    An id that is listed more than once is a depot's, even if the file does not say so.
    """
    counts = Counter(id_ for route in stored.shown_ids for id_ in route)
    ids = [id_ for id_, count in counts.items() if count == 1 and id_ not in stored.depot_ids]
    nodes = {id_: node for node, id_ in enumerate(ids, 1)}
    routes = [[nodes[id_] for id_ in route if id_ in nodes] for route in stored.shown_ids]
    names = (has_names and stored.vehicle_names) or [""] * len(routes)
    fleet = {name: index for index, name in enumerate(dict.fromkeys(names or [""]))}
    num_routes = Counter(names)
    vehicles = [Vehicle(name=name, count=num_routes[name] or 1) for name in fleet]
    instance = Instance(coords=np.zeros((1 + len(ids), 2)), ids=["", *ids], vehicles=vehicles)
    return Plan(instance, routes, [fleet[name] for name in names])


def _figures(stored: StoredPlan, plan: AnyPlan) -> dict[str, float | None]:
    """Return a plan's totals by their names. One that the file does not record is None."""
    orders = {id_: part.order for id_, part in stored.parts.items()}
    visits = set(map(str, plan.instance.ids[1:]))
    partly = {order for id_, order in orders.items() if id_ not in visits}
    served = {orders.get(id_, id_) for id_ in visits} - partly
    counts = {"vehicles": len(plan.numbers), "stops served": len(served)}
    return {**counts, **stored.totals, "cost": stored.cost}


def _cells(first: float | None, second: float | None) -> list[str]:
    """Return one total of both plans as texts, and then its change."""
    texts = ["?" if total is None else f"{rounded(total):,}" for total in (first, second)]
    if first is None or second is None or texts[0] == texts[1]:
        return [*texts, ""]
    share = f" ({second / first - 1:+.1%})" if first else ""
    return [*texts, f"{rounded(second - first):+,}{share}"]


def _change_lines(comparison: PlanComparison) -> Iterator[str]:
    """Yield a line that counts the stops that have changed their vehicle, and any other change."""
    for kind, words in _CHANGES.items():
        ids: Sequence[str] = [repr(c.id) for c in comparison.stop_changes if c.kind == kind]
        if ids or kind == "moved":
            yield f"{pluralize(len(ids), 'stop')} {words}" + (
                f": {list_briefly(ids)}" if ids else ""
            )
