"""This module turns the editor's state into the JSON from which its page is drawn."""

import hashlib
import math
from collections.abc import Collection

from filo2x.editor.commands import Draft, is_frozen
from filo2x.editor.markup import EditorMarkup, cost_text
from filo2x.editor.places import idle_vehicles
from filo2x.editor.session import EditSession
from filo2x.model.parts import orders_of
from filo2x.output.page_data import axis_data


class EditorView:
    """An `EditorView` describes a session's state, without the routes that a page has already."""

    def __init__(self, session: EditSession) -> None:
        self.session = session
        self._saved = EditorMarkup(Draft(session.saved))
        self._num_saves = 0  # A route's HTML shows the saved values, so it changes with each save.

    def status(self) -> dict[str, object]:
        """Return what the toolbar shows: the version, undo and redo, and the search's progress."""
        session, progress = self.session, None
        if session.search is not None:
            report = session.search.progress
            has_plan = report is not None and report.best_cost < math.inf
            cost = cost_text(self._saved.report, report.best_cost) if report and has_plan else ""
            progress = {"fraction": report.fraction if report else 0, "cost": cost}
        return {
            "version": session.version,
            "isSaved": session.is_saved and session.has_all_files,
            "undo": session.undo_label,
            "redo": session.redo_label,
            "notice": session.notice,
            "progress": progress,
        }

    def state(self, known: Collection[str]) -> dict[str, object]:
        """Return the status and the whole plan. Of a route whose key is `known`, give only that."""
        draft = self.session.draft
        if self._saved.draft.plan is not self.session.saved:
            self._saved = EditorMarkup(Draft(self.session.saved))
            self._num_saves += 1
        markup, plan, routes = EditorMarkup(draft, self._saved), draft.plan, []
        for route in plan.evaluated_routes:
            digest = hashlib.sha256(markup.fingerprint(route).encode()).hexdigest()[:16]
            entry: dict[str, object] = {"key": (key := f"{self._num_saves}-{digest}")}
            if key not in known:
                card, section, data = markup.route(route)
                entry |= {"card": card, "section": section, "isFrozen": is_frozen(plan, route)}
                entry |= data
            routes.append(entry)
        view = {
            "lists": markup.overview(),
            "routes": routes,
            "unserved": markup.unserved,
            "axis": axis_data(markup.sheet),
            "pins": sorted(draft.pins),
            "fixed": sorted(plan.facts.fixed_stops),
            "idle": idle_vehicles(plan),
            "hasFleet": markup.report.has_fleet,
        }
        if plan.model.may_split:  # A search may have changed which parts there are.
            view |= {
                "ids": list(map(str, plan.model.ids)),
                "orders": orders_of(plan.model).tolist(),
            }
        return self.status() | {"view": view}
