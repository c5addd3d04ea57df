"""This module shows a plan in a notebook, as a short piece of HTML."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

from filo2x.model.notices import list_briefly, pluralize
from filo2x.output.fields import readable, route_fields
from filo2x.output.report import PlanReport, rounded, units_of
from filo2x.plan.plan import AnyPlan

_MAX_ROWS = 20  # the most rows of each table
_MAX_COLUMNS = 30  # the most columns of each table
_MAX_IDS = 8  # the most ids that are listed for a route
_MAX_CHARACTERS = 200  # the length at which a cell's text is cut


def as_notebook_html(plan: AnyPlan, note: str = "") -> str:
    """Return a plan's totals, and tables of its first routes, unserved stops and violations.

    `note` is a text that follows the totals. All text is escaped.
    """
    report, units = PlanReport(plan, is_checkpoint=True), units_of(plan.instance)
    fields = [field for field in route_fields(report) if field.is_informative]
    routes = (
        [
            *(readable(report, units, field.type, field.value(route)) for field in fields),
            list_briefly(list(map(report.place_name, route.stops)), _MAX_IDS),
        ]
        for route in report.routes
    )
    unserved = ([report.place_name(stop), why] for stop, why in report.explanations.items())
    violations = ([violation.text] for _, violation in plan.rule_violations)
    totals = [pluralize(len(plan.sizes), "route"), pluralize(plan.num_served, "stop")]
    totals += [f"cost {rounded(plan.cost):,}", note]
    parts = [
        f"<p><strong>Plan:</strong> {escape(', '.join(filter(None, totals)))}</p>",
        _table([*(field.heading for field in fields), "Ids"], routes, len(plan.sizes)),
        _table(["Unserved", "Reason"], unserved, len(report.explanations)),
        _table(["Violation"], violations, len(plan.rule_violations)),
    ]
    # These classes keep a notebook from typesetting the text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]], num_rows: int) -> str:
    """Return a table of the first of `num_rows` rows, with a count of the rest; "" for no rows."""
    if not num_rows:
        return ""
    body = "".join(_row("td", cells) for cells in islice(rows, _MAX_ROWS))
    rest = f"<p>and {num_rows - _MAX_ROWS:,} more</p>" if num_rows > _MAX_ROWS else ""
    return f"<table><thead>{_row('th', headings)}</thead><tbody>{body}</tbody></table>{rest}"


def _row(tag: str, cells: Sequence[object]) -> str:
    """Return a row whose cells have the HTML `tag`. Long texts are cut, and None is empty.

    Cells after the first `_MAX_COLUMNS` are dropped, and all text is escaped.
    """
    texts = ("" if cell is None else str(cell) for cell in cells[:_MAX_COLUMNS])
    cut = (t if len(t) <= _MAX_CHARACTERS else t[:_MAX_CHARACTERS] + "\u2026" for t in texts)
    return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in cut)}</tr>"
