"""This module answers the editor's page over HTTP. Every address begins with a secret token."""

import hmac
import secrets
import threading
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from filo2x.editor.commands import Edit, Step
from filo2x.editor.markup import cost_text
from filo2x.editor.places import places_for
from filo2x.editor.session import ChangedOnDisk, EditSession
from filo2x.editor.view import EditorView
from filo2x.model.errors import InstanceError
from filo2x.output import page
from filo2x.output.json_plan import strict_json
from filo2x.output.report import PlanReport
from filo2x.output.streets import street_lines
from filo2x.plan.plan import plan_in
from filo2x.web.application import web_application

_STATIC = files(__package__) / "static"
_SCRIPTS = ("client.js", "dragging.js", "inspector.js", "editor.js", "main.js")
_MAX_BODY_BYTES = 2_000_000
_HEADERS = {"Cache-Control": "no-store", "X-Frame-Options": "DENY"}


@dataclass(frozen=True, kw_only=True)
class _Action:
    """An `_Action` is a command that is no edit."""

    op: Literal["save", "overwrite", "improve", "stop"]


@dataclass(frozen=True, kw_only=True)
class _Question:
    """A `_Question` is the body of a request."""

    version: int = -1  # the version of the state that the page shows
    known: Sequence[str] = ()  # the keys of the routes that the page has
    command: Annotated[Edit | Step | _Action, Field(discriminator="op")] | None = None
    stop: str = ""  # the id of the stop whose places are asked for
    routes: Sequence[int] = ()  # the numbers of the routes whose streets are asked for


_QUESTION = TypeAdapter(_Question)


class EditorService:
    """An `EditorService` serves one session. Its `app` is a web application."""

    def __init__(self, session: EditSession) -> None:
        self.session, self.view = session, EditorView(session)
        self.token = secrets.token_urlsafe(24)
        self._lock = threading.Lock()  # held while the session is used
        answers = {"state": self._state, "places": self._places, "streets": self._streets}
        routes = [Route("/{token}/", self._page)]
        for name, answer in answers.items():
            routes.append(Route(f"/{{token}}/{name}", self._handler(answer), methods=["POST"]))
        self.app = web_application(routes, _refusal, _MAX_BODY_BYTES)

    def _check_token(self, request: Request) -> None:
        """Raise `HTTPException` unless a request's address has the token."""
        if not hmac.compare_digest(request.path_params["token"].encode(), self.token.encode()):
            raise HTTPException(403, "open the address that filo2x edit printed")

    def _page(self, request: Request) -> Response:
        """Return the page with the editor's scripts. They ask for the plan when they start."""
        self._check_token(request)
        plan, plan_files = self.session.draft.plan, self.session.files
        pieces = page.filled_page(
            PlanReport(plan, tiles=plan_files.tiles),
            {"toolbar": (_STATIC / "toolbar.html").read_text("utf-8")},
            {"ids": list(map(str, plan.instance.ids)), "files": list(map(str, plan_files.outputs))},
            [*page.SCRIPTS, *(_STATIC / name for name in _SCRIPTS)],
            [*page.STYLES, _STATIC / "editor.css"],
        )
        return HTMLResponse("".join(pieces).encode(errors="backslashreplace"), headers=_HEADERS)

    def _handler(
        self, answer: Callable[[_Question], object]
    ) -> Callable[[Request], Awaitable[Response]]:
        """Return a handler that checks a request, and has `answer` reply in another thread."""

        async def handle(request: Request) -> Response:
            """Return the answer to a request as JSON, or raise `HTTPException`."""
            self._check_token(request)
            try:
                question = _QUESTION.validate_json(await request.body())
                reply = strict_json(await run_in_threadpool(answer, question))
            except ValidationError as error:
                first = error.errors()[0]
                place = ".".join(map(str, first["loc"])) or "the body"
                raise HTTPException(400, f"{place}: {first['msg']}"[:300]) from None
            except InstanceError as error:
                raise HTTPException(400, str(error)) from None
            return Response(reply, headers=_HEADERS, media_type="application/json")

        return handle

    def _state(self, question: _Question) -> dict[str, object]:
        """Carry out a question's command, if any, and return the status with a "message" on it.

        The plan is included if the page does not have it yet. A command from a page that is behind
        is refused, so that no tab undoes the work of another unseen.
        """
        with self._lock:
            session, command, reply = self.session, question.command, dict[str, object]()
            is_behind = question.version != session.version
            try:
                if command is not None and is_behind and command.op != "stop":
                    cause = "the plan was changed in another tab, so that was not done"
                    raise InstanceError(f"{cause}; this is the plan as it is now")
                if command is not None:
                    reply["message"] = self._carry_out(command)
            except InstanceError as error:
                reply = {"error": str(error), "canOverwrite": isinstance(error, ChangedOnDisk)}
            session.finish_search()
            if question.version == session.version:
                return self.view.status() | reply
            return self.view.state(set(question.known)) | reply

    def _carry_out(self, command: Edit | Step | _Action) -> str:
        """Carry out a command, and return what to tell the user of it; "" for nothing."""
        session, before = self.session, self.session.draft
        if not isinstance(command, _Action):
            session.apply(command)
        elif command.op == "improve":
            session.improve()
        elif command.op == "stop":
            session.finish_search(is_stopped=True)
        else:
            session.save(force=command.op == "overwrite")
            return f"Saved {', '.join(path.name for path in session.files.outputs)}"
        after = session.draft
        if after is before:
            return ""
        message = f"Undone: {before.label}" if command.op == "undo" else after.label
        if after.plan.cost != before.plan.cost:
            added = after.plan.cost - before.plan.cost
            message += f" ({cost_text(PlanReport(after.plan), added, is_change=True)})"
        return message

    def _places(self, question: _Question) -> object:
        """Return where a stop would fit. Plans never change, so edits need not wait for this."""
        with self._lock:
            draft, version = self.session.draft, self.session.version
        places = [place._asdict() for place in places_for(draft, question.stop)]
        return {"version": version, "places": places}

    def _streets(self, question: _Question) -> object:
        """Return the paths of some routes along the streets. A router is too slow for each edit."""
        with self._lock:
            plan, version = self.session.draft.plan, self.session.version
        routes = [route for route in plan.evaluated_routes if route.number in question.routes]
        lines = street_lines(PlanReport(plan_in(plan.instance, routes, plan.facts)))
        return {"version": version, "streets": lines}


def _refusal(status: int, cause: str) -> Response:
    """Return the response that refuses a request."""
    return JSONResponse({"error": cause}, status, _HEADERS)
