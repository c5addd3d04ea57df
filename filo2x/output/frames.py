"""This module gives a plan as pandas or Polars data frames, with the user's labels and types."""

from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from filo2x.model.caching import cached_property
from filo2x.model.parsing.frames import columns_of
from filo2x.model.problem.problem import problem_of
from filo2x.output.fields import (
    Item,
    PlanField,
    route_fields,
    step_fields,
    step_rows,
    unserved_fields,
)
from filo2x.output.report import PlanReport, cell_of, unused_heading
from filo2x.plan.plan import AnyPlan


class PlanFrames:
    """`PlanFrames` builds the data frames of one plan."""

    def __init__(self, plan: AnyPlan, prefers_pandas: bool = False) -> None:
        """Pick the library: that of the user's frame, or else pandas, or else Polars.

        With `prefers_pandas`, pandas is picked if it is installed, whatever the user's frame is.
        Raise `ImportError` if neither is installed.
        """
        self.report, self.sheet = PlanReport(plan), plan.model.sheet
        self.source: Any = self.sheet.frame  # the user's frame, or None
        is_polars = self.source is not None and not hasattr(self.source, "iloc")
        names = ["polars"] if is_polars and not prefers_pandas else ["pandas", "polars"]
        if (name := next(filter(find_spec, names), None)) is None:
            raise ImportError("a data frame needs pandas or Polars; install one")
        self.library, self.is_pandas = import_module(name), name == "pandas"

    def routes(self) -> Any:
        """Return a frame with a row for each route."""
        return self.library.DataFrame(self._columns(route_fields(self.report), self.report.routes))

    def steps(self) -> Any:
        """Return a frame with a row for each start, stop, reload, break and end."""
        rows = [row for route in self.report.routes for row in step_rows(self.report, route)]
        columns = self._columns(step_fields(self.report), rows)
        return self._with_input(columns, [row.step.node for row in rows])

    def unserved(self) -> Any:
        """Return a frame with a row for each stop that is left out."""
        stops = list(self.report.explanations)
        return self._with_input(self._columns(unserved_fields(self.report), stops), stops)

    def records(self) -> Any:
        """Return a frame with a row for each visit, reload and break, from `PlanReport.records`.

        The ids have the user's type. The last column, `index`, is the label of the input's row.
        """
        records, nodes = self.report.records(), [s.node for _, s in self.report.recorded_steps()]
        columns = {
            "index (input)" if name == "index" else name: self._series([r[name] for r in records])
            for name in (records[0] if records else ())
        }
        if self.is_pandas and "index" not in getattr(self.source, "columns", ["index"]):
            columns.pop("index (input)", None)  # The reader took the frame's index for a column.
        columns |= {"id": self._ids(nodes), "index": self._labels(nodes)}
        return self.library.DataFrame(columns)

    def _columns(self, fields: list[PlanField[Item]], items: Sequence[Item]) -> dict[Any, Any]:
        """Return a series for each field, by its name, with a value for each item.

        An item is a route, a step or an unserved stop, and a field is one column about it. Nodes
        become their ids, and a `Problem`'s times become datetimes.
        """
        columns = {}
        for field in fields:
            values = list(map(field.value, items))
            if field.type == "node":
                columns[field.name] = self._ids(values)
            elif field.type == "time":
                columns[field.name] = self._series(list(map(self.report.moment, values)))
            else:
                type_ = {"text": str, "label": int, "count": int}.get(field.type, float)
                columns[field.name] = self._series(values, type_)
        return columns

    def _series(self, values: list[Any], type_: type | None = None) -> Any:
        """Return a series in which None is a missing value. Its type is `type_`, or inferred."""
        if not self.is_pandas:
            return self.library.Series(values=values, dtype=type_, strict=False)
        if type_ is int and None in values:  # A plain series would turn these into floats.
            return self.library.Series(values, dtype="Int64")
        return self.library.Series(values, dtype=None if type_ is str else type_)

    def _with_input(self, columns: dict[Any, Any], nodes: Sequence[int | None]) -> Any:
        """Return a frame of `columns`, and then `index` and the user's cells for each node.

        `nodes` has each row's node, or None for a break. `index` is the label of the node's row in
        the input. An input heading that is taken gets " (input)" added. `columns` is changed in
        place.
        """
        columns["index"] = self._labels(nodes)
        can_copy = self.source is not None and self.is_pandas == hasattr(self.source, "iloc")
        originals = {str(n): (n, s) for n, s in columns_of(self.source)} if can_copy else {}
        for index in self.sheet.load_columns if self.report.has_parts else ():
            originals.pop(self.sheet.headings[index], None)  # The sheet has each part's share.
        used = set(columns)
        for heading, cells in self.report.input_columns(()).items():
            if heading == "index" and can_copy and heading not in originals:
                continue  # The reader took the frame's index for a column.
            name = unused_heading(heading, used) if heading in columns else heading
            if heading in originals:
                label, series = originals[heading]
                columns[label if name == heading else name] = self._take(series, nodes)
            else:
                columns[name] = self._series([cell_of(cells, node) for node in nodes])
        return self.library.DataFrame(columns)

    def _rows(self, nodes: Sequence[int | None]) -> list[int | None]:
        """Return the position of each node's row in the user's frame, or None if it has no row.

        A shipment's pickup that has no row of its own gets the row of its delivery.
        """
        nodes = self._orders(nodes)
        if not self.sheet.headings:  # The instance was built from columns, which list all nodes.
            return list(nodes)
        rows, partner = dict(enumerate(map(int, self.sheet.row_numbers))), self.report.model.partner
        return [None if n is None else rows.get(n, rows.get(partner[n])) for n in nodes]

    def _orders(self, nodes: Sequence[int | None]) -> list[int | None]:
        """Return the nodes, with the position of its order in place of each part."""
        return [None if node is None else self.report.model.order_of(node) for node in nodes]

    def _take(self, series: Any, nodes: Sequence[int | None]) -> Any:
        """Return the values that a series of the user's frame has for the nodes, in its type.

        A node that is None, or has no row in that frame, gets a missing value.
        """
        rows = self._rows(nodes)
        if not self.is_pandas:
            return series.gather(self._series(rows, int))
        if None in rows and series.dtype.kind in "iub":
            series = series.convert_dtypes()  # to the type that can also hold a missing value
        taken = series.reset_index(drop=True).reindex([-1 if row is None else row for row in rows])
        return taken.reset_index(drop=True)

    def _labels(self, nodes: Sequence[int | None]) -> Any:
        """Return the label of each node's row: its index in a pandas frame, or else its position.

        For a `Problem`, it is the position in its `stops`. A table in a file gives no labels.
        """
        if hasattr(self.source, "iloc"):
            return self._take(self.source.index.to_flat_index().to_series(), nodes)
        if (problem := problem_of(self.report.instance)) is not None:
            first = len(problem.depots)  # the node of the first stop
            orders = self._orders(nodes)
            return self._series([n - first if n and n >= first else None for n in orders], int)
        if self.source is None and self.sheet.headings:
            return self._series([None] * len(nodes), int)
        return self._series(self._rows(nodes), int)

    @cached_property
    def _typed_ids(self) -> Sequence[str | int | None]:
        """Return each node's id, as an integer if the user's frame has integers for ids.

        Among such ids, a depot that has no row and no number gets None, so that the column's type
        stays that of the user's.
        """
        ids, sheet, model = self.report.model.order_ids, self.sheet, self.report.model
        if self.source is None or sheet.id_column is None:
            return ids
        columns = columns_of(self.source)
        if hasattr(self.source, "iloc"):
            columns.append((self.source.index.name or "index", self.source.index))
        named = [series for name, series in columns if str(name).strip() == sheet.id_heading]
        numbers = {str(cell): cell for s in named for cell in s.to_list() if type(cell) is int}
        if not numbers:
            return ids
        is_unlisted = {depot: depot >= len(sheet.row_numbers) for depot in model.depots}
        return [numbers.get(str(i), None if is_unlisted.get(n) else i) for n, i in enumerate(ids)]

    def _ids(self, nodes: Sequence[int | None]) -> Any:
        """Return a series with the id of each node, and a missing value for None."""
        ids = [None if node is None else self._typed_ids[node] for node in self._orders(nodes)]
        types = {type(id_) for id_ in ids or self._typed_ids if id_ is not None}
        is_int = types == {int} and all(abs(int(id_ or 0)) < 2**63 for id_ in ids)
        return self._series(ids, int if is_int else None)
