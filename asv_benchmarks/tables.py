"""This module turns a benchmark's runs into Markdown tables."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace
from typing import Any


class Run(SimpleNamespace):
    """A `Run` has each figure that was measured as an attribute, and these attributes too.

    Attributes:
        case, variant, seed: what was run.
        group: the name of the case's folder if the case is a file, and otherwise "".
        baseline: the first variant's run on the same case and seed.
        case_runs: all runs on the same case, of any variant and seed.
    """


class Column:
    """A `Column` summarises one figure over the runs of each row of a table.

    For example, `Column("worst on X", "gap", ".2f", max, group="X")` shows the largest gap among
    the runs in the group X.

    Args:
        heading: the column's heading.
        figure: the name of an attribute of the runs, or a function that computes a run's value.
        spec: the format of the summary.
        summarize: the function that makes one value of many.
        where: values that a run's attributes must have, for the run to count.
    """

    def __init__(
        self, heading: str, figure: Any, spec: str = ".2f", summarize: Any = fmean, **where: object
    ) -> None:
        self.heading, self.spec, self.summarize, self.where = heading, spec, summarize, where
        self.value: Callable[[Run], Any] = attrgetter(figure) if isinstance(figure, str) else figure

    def cell(self, runs: list[Run]) -> str:
        """Return the formatted summary of the runs, or "" if none counts or each value is None."""
        values = [self.value(run) for run in runs if self.where.items() <= vars(run).items()]
        values = [value for value in values if value is not None]
        return format(self.summarize(values), self.spec) if values else ""


def group_by(runs: list[Run], *names: str) -> dict[tuple[Any, ...], list[Run]]:
    """Return the runs grouped by the values of the named attributes, in order of appearance."""
    groups: dict[tuple[Any, ...], list[Run]] = {}
    for run in runs:
        groups.setdefault(tuple(getattr(run, name) for name in names), []).append(run)
    return groups


def table(
    runs: list[Run], rows: str, columns: Sequence[Column], across: str = "", transpose: bool = False
) -> str:
    """Return a Markdown table of runs.

    Args:
        runs: the runs, whose order sets the order of the rows.
        rows: names of attributes, such as "case variant". Each combination of values gets a row.
        columns: the columns.
        across: the name of an attribute, such as "group". The columns repeat for each value of it.
        transpose: whether rows and columns change places.
    """
    blocks = group_by(runs, *across.split())
    headings = [" ".join([*map(label, key), col.heading]) for key in blocks for col in columns]
    lines: list[Sequence[str]] = [rows.split() + [heading.strip() for heading in headings]]
    for row, row_runs in group_by(runs, *rows.split()).items():
        by_block = group_by(row_runs, *across.split())
        cells = [column.cell(by_block.get(key, [])) for key in blocks for column in columns]
        lines.append([*map(label, row), *cells])
    header, *body = zip(*lines, strict=True) if transpose else lines
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, ["---"] * len(header), *body))


def label(value: object) -> str:
    """Return a value as text. A path is shortened to its file's name, without the extension."""
    return value.stem if isinstance(value, Path) else str(value)


def percent_above(cost: float, best: float) -> float:
    """Return by how many percent `cost` is above `best`."""
    return 100 * (cost / best - 1)


def ratio(figure: str) -> Callable[[Run], float]:
    """Return a function that divides a run's figure by the same figure of the run's baseline."""
    return lambda run: getattr(run, figure) / getattr(run.baseline, figure)
