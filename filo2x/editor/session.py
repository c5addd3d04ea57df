"""This module holds the editor's state: the plan's history, its files, and a running search."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from filo2x.api.options import SolveOptions
from filo2x.editor.commands import Draft, Entry, Replace, Saved, Step
from filo2x.editor.improving import Improvement, is_better
from filo2x.editor.journal import Journal, JournalHead
from filo2x.model.context import Cancelled
from filo2x.model.errors import InstanceError
from filo2x.model.notices import pluralize
from filo2x.output.files import write_plans
from filo2x.output.report import PlanReport
from filo2x.plan.plan import AnyPlan, Plan


class ChangedOnDisk(InstanceError):
    """This error means that saving would replace what another program has written."""


@dataclass(frozen=True)
class PlanFiles:
    """`PlanFiles` says where the plan came from, and what Save writes."""

    source: Path  # the file that the plan was read from
    outputs: Sequence[Path]  # they include the source, unless it must not be replaced
    all_columns: bool = False
    tiles: str | None = None
    earlier: AnyPlan | None = None  # the plan that the drivers have, if it is not the source


class EditSession:
    """An `EditSession` applies edits to a plan, and records each in the journal.

    Only one thread may use it at a time. Its methods raise `InstanceError` for what they refuse,
    and then change nothing.
    """

    def __init__(
        self, plan: AnyPlan, files: PlanFiles, options: SolveOptions, opening: str = ""
    ) -> None:
        """Open a plan, with any unsaved edits in its journal. Searches get the `options`.

        `opening` stands for any options that are to make the first edit. A journal that began
        otherwise is then refused.
        """
        self.files, self.options, self._opening = files, options, opening
        self.journal = Journal(files.source)
        self.version = 0  # It rises with each change, so that a page can tell that it is behind.
        self.notice = ""  # what the user must be told of something that no request of theirs did
        self.search: Improvement | None = None
        self._history, self._cursor = [Draft(plan)], 0
        self.saved = plan  # the plan that the files hold
        # Whether the other outputs hold that plan too. They may be missing, or older.
        self.has_all_files = list(files.outputs) == [files.source]
        self._digests = {path: _digest(path) for path in (files.source, *files.outputs)}
        if (recorded := self.journal.read()) is not None:
            self._restore(*recorded)

    @property
    def draft(self) -> Draft:
        return self._history[self._cursor]

    @property
    def is_saved(self) -> bool:
        return self.draft.plan is self.saved

    @property
    def undo_label(self) -> str:
        """Return what the edit that can be undone did, or "" if there is none."""
        return self.draft.label

    @property
    def redo_label(self) -> str:
        """Return what the edit that can be redone did, or "" if there is none."""
        return next((draft.label for draft in self._history[self._cursor + 1 :]), "")

    def _restore(self, head: JournalHead, entries: list[Entry]) -> None:
        """Replay a journal if it ends with unsaved edits, and else delete it."""
        if not entries or isinstance(entries[-1], Saved):
            self.journal.delete()
            return
        if self._opening not in ("", head.opening):
            raise InstanceError(
                f"{self.journal.path} has unsaved edits that were made without this --now, --late "
                "or --freeze; leave those out and save the edits first, or delete it to drop them"
            )
        digest_now = self._digests[self.files.source]
        try:
            self.saved = Plan.from_json(head.plan, self.draft.plan.instance)
            self._history, self._digests[self.files.source] = [Draft(self.saved)], head.digest
            for entry in entries:
                self._commit(entry, self._outcome(entry))
        except InstanceError as error:
            raise InstanceError(
                f"the unsaved edits in {self.journal.path} do not fit the problem: {error}; give "
                "the files and options that they were made with, or delete it to drop them"
            ) from None
        saves = [index for index, entry in enumerate(entries) if isinstance(entry, Saved)]
        unsaved = len(entries) - 1 - max(saves, default=-1)
        self.notice = f"restored {pluralize(unsaved, 'unsaved edit')} from {self.journal.path}"
        if digest_now != self._digests[self.files.source]:
            self.notice += (
                f"; they belong to an earlier {self.files.source}, so to edit the present one, "
                "stop the editor and delete that journal"
            )

    def apply(self, entry: Entry) -> None:
        """Make an edit, or undo or redo one. An edit that changes nothing is not recorded."""
        if self.search is not None:
            raise InstanceError("the plan is being improved; stop that first")
        outcome = self._outcome(entry)
        if outcome is self.draft and not isinstance(entry, Saved):
            return
        head = None
        if self.journal.is_empty:
            plan, digest = self._history[0].plan.to_json(), self._digests[self.files.source]
            head = JournalHead(
                format="filo2x-edits-1", digest=digest, plan=plan, opening=self._opening
            )
        self.journal.append(entry, head)
        self._commit(entry, outcome)
        self.notice = ""

    def _outcome(self, entry: Entry) -> Draft:
        """Return the draft that an entry leads to."""
        if isinstance(entry, Saved):
            return self.draft
        if not isinstance(entry, Step):
            return entry.applied_to(self.draft)
        if not (self.undo_label if entry.op == "undo" else self.redo_label):
            raise InstanceError(f"there is nothing to {entry.op}")
        return self._history[self._cursor + (-1 if entry.op == "undo" else 1)]

    def _commit(self, entry: Entry, outcome: Draft) -> None:
        """Bring the history up to date with an entry that led to the draft `outcome`."""
        if isinstance(entry, Saved):
            self.saved, self._digests[self.files.source] = outcome.plan, entry.digest
        elif isinstance(entry, Step):
            self._cursor += -1 if entry.op == "undo" else 1
        else:
            self._cursor += 1
            self._history[self._cursor :] = [outcome]
        self.version += 1

    def save(self, force: bool = False) -> None:
        """Write the plan to all its files. If one cannot be written, none is replaced.

        Without `force`, raise `ChangedOnDisk` if another program has changed one of them. The files
        mark what has changed since the `earlier` plan, or else, on a day that is under way, since
        the plan was opened.
        """
        files, plan = self.files, self.draft.plan
        if self.search is not None:
            raise InstanceError("the plan is being improved; stop that first")
        for path in files.outputs:
            if not force and _digest(path) not in ("", self._digests[path]):
                raise ChangedOnDisk(f"{path} was changed by another program, so nothing was saved")
        opened = None if plan.facts.now is None else self._history[0].plan
        earlier = opened if files.earlier is None else files.earlier
        report = PlanReport(plan, {}, files.all_columns, files.tiles, earlier=earlier)
        write_plans(files.outputs, report)
        self._digests |= {path: _digest(path) for path in files.outputs}
        self.has_all_files = True
        saved = Saved(digest=self._digests[files.source])
        if self.journal.is_empty:
            self._commit(saved, self.draft)
        else:
            self.apply(saved)

    def improve(self) -> None:
        """Start a search from the plan. No edit can be made until `finish_search` has ended it."""
        if self.search is None:
            self.search, self.notice = Improvement(self.draft, self.options), ""
            self.version += 1

    def finish_search(self, is_stopped: bool = False) -> None:
        """Take the result of a search that has ended, as an edit or else as a `notice`.

        With `is_stopped`, end a running search first, and take its best plan so far.
        """
        if (search := self.search) is None or not (is_stopped or search.job.done()):
            return
        search.job.cancel()
        self.search = None
        self.version += 1
        try:
            plan = search.result()
            has_other_aim = self.options.get("balance") or self.options.get("promise")
            if has_other_aim or is_better(plan, self.draft.plan):
                self.apply(Replace(plan=plan.to_json(), label="Improved the plan"))
            else:
                self.notice = "the search found no better plan"
        except Cancelled:
            self.notice = "the search was stopped before it had a plan"
        except InstanceError as error:
            self.notice = str(error)

    def close(self) -> None:
        """End any search, and delete the journal unless it has edits that are not saved."""
        self.finish_search(is_stopped=True)
        if self.is_saved:
            self.journal.delete()


def _digest(path: Path) -> str:
    """Return a hash of a file's content, or "" if it cannot be read."""
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return ""
