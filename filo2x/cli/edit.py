"""`filo2x edit` opens a plan's page from a local server, on which the plan can be changed."""

import re
import sys
import threading
import webbrowser
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import cast

from filo2x.api.options import SolveOptions
from filo2x.api.solving import solve
from filo2x.cli.arguments import add_file_and_options, input_paths, keywords_for, read_instance
from filo2x.cli.options import OPTIONS, SOLVE_GROUPS, Option
from filo2x.cli.parser import AddParser
from filo2x.editor.commands import Replace
from filo2x.editor.session import EditSession, PlanFiles
from filo2x.input.plans.files import read_stored
from filo2x.input.text import errors_in
from filo2x.model.errors import InstanceError, SolutionError
from filo2x.model.instance import Instance, model_of, with_model
from filo2x.model.parsing import values
from filo2x.model.parts import whole_orders
from filo2x.output.atomic import ensure_writable, is_stream
from filo2x.output.files import check_output
from filo2x.output.overwriting import is_plan
from filo2x.output.page import check_tiles
from filo2x.output.report import map_places
from filo2x.plan.matching import as_initial
from filo2x.plan.plan import AnyPlan
from filo2x.plan.restoring import as_given
from filo2x.plan.stored_parts import with_stored_parts
from filo2x.replanning.corrections import moment

# Of the options that `solve` itself acts on, these have a meaning here too.
_COMMAND_OPTIONS = ("output", "force", "all-columns", "tiles", "config")
_OPENING_KEYWORDS = ("now", "states", "frozen")  # they act once, when the plan is opened
_PLAIN_CSV_COLUMNS = 6  # a `.csv` plan with more was written with --all-columns


def register(add_parser: AddParser) -> None:
    """Add the parser of `filo2x edit`, with those options of `solve` that apply."""
    parser = add_parser(
        usage="%(prog)s FILE PLAN [options]",
        description="Change a plan in your browser: drag stops, pin and freeze, and improve the\n"
        "rest. Save writes PLAN and each -o file. Ctrl-C ends the editor.",
        epilog="example:\n  filo2x edit orders.csv plan.xlsx --fleet vans.csv -o plan.html",
    )
    parser.set_defaults(run=run, quiet=True)
    groups = {
        title: [_reworded(option) for option in group if _applies(option)]
        for title, group in SOLVE_GROUPS.items()
    }
    add_file_and_options(parser, {title: group for title, group in groups.items() if group})
    add = parser.add_argument
    add("plan", type=Path, metavar="PLAN", help="the plan, in a .xlsx, .csv, .json or .sol file")
    help_ = "the port to listen on, at 127.0.0.1 (default: any free one)"
    add("--port", type=int, default=0, metavar="N", help=help_)
    add("--no-browser", action="store_true", help="only print the editor's address")


def _applies(option: Option) -> bool:
    """Return whether `edit` takes an option of `solve`."""
    if option.target == "command":
        return option.key in _COMMAND_OPTIONS
    return option.target != "Params"


def _reworded(option: Option) -> Option:
    """Return an option of `solve` with its help for `edit`, whose searches start from PLAN."""
    if option.key != "initial":
        return replace(option, help=option.help.replace("--initial plan", "plan"))
    help_ = (
        "the plan that PLAN was re-planned from. The saved files mark what differs from it, and "
        "--now, --late and --freeze are taken to have acted already"
    )
    return replace(option, help=help_)


def run(arguments: Namespace) -> int:
    """Serve the editor until Ctrl-C or SIGTERM, and then return 0. Unsaved edits are kept."""
    try:
        from filo2x.editor.server import EditorService  # noqa: PLC0415 (optional)
        from filo2x.web.running import WebServer, listen, url_of  # noqa: PLC0415
    except ImportError:
        raise InstanceError("to run the editor, install filo2x's `server` extra") from None
    port = values.checked_int("--port", arguments.port, maximum=65535)
    with listen("127.0.0.1", port) as listener:
        session = _open_session(arguments)
        service = EditorService(session)
        address = f"{url_of(listener)}/{service.token}/"
        if session.notice:
            print(f"filo2x: {session.notice}", file=sys.stderr)
        print(f"filo2x: editing {arguments.plan} at {address}", file=sys.stderr, flush=True)
        if not arguments.no_browser:  # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        try:
            WebServer(service.app, lambda: None).run([listener])
        finally:
            session.close()
    if not session.is_saved:
        print("filo2x: there are unsaved edits; the same command restores them", file=sys.stderr)
    return 0


def _open_session(arguments: Namespace) -> EditSession:
    """Read the problem and the plan, and return a session with any edits of the plan's journal."""
    instance = read_instance(arguments)
    map_places(instance)  # raises an error if there is nothing to draw
    check_tiles(arguments.tiles)
    try:
        with errors_in(arguments.plan):
            plan = as_given(read_stored(arguments.plan), instance)
    except SolutionError as error:
        advice = "to carry a plan over to changed orders, give it to filo2x solve --initial first"
        raise InstanceError(f"{error}; {advice}") from None
    unused = {option.name: None for option in OPTIONS.values()}
    options = keywords_for("solve", Namespace(**unused | vars(arguments)))
    opening = {name: options.pop(name) for name in _OPENING_KEYWORDS if name in options}
    files = _plan_files(arguments, instance)
    if (initial := options.pop("initial", None)) is not None:
        # These are the options of the re-plan that made the plan, so they have acted already.
        _check_now(plan, arguments.plan, opening.get("now"))
        with errors_in(initial):
            split, stored = with_stored_parts(instance, read_stored(initial), "start")
            earlier = as_initial(stored, split, False, lambda: False)
        files, opening = replace(files, earlier=earlier), {}
    session = EditSession(
        plan, files, cast(SolveOptions, options), repr(opening) if opening else ""
    )
    if opening and session.journal.is_empty:
        opened = _carried_on(plan, arguments.plan, cast(SolveOptions, opening))
        now = opened.facts.now
        label = (
            f"Re-planned from {plan.model.format_time(now)}" if now is not None else "Froze routes"
        )
        session.apply(Replace(plan=opened.to_json(), label=label))
    return session


def _check_now(plan: AnyPlan, path: Path, now: object) -> None:
    """Raise `InstanceError` if a time is given that is not the one at which a plan was made."""
    if now is not None and moment(plan.model, "now", now) != plan.facts.now:
        raise InstanceError(
            f"{path} was not planned at {now}; to bring it up to that time, leave out --initial"
        )


def _carried_on(plan: AnyPlan, path: Path, options: SolveOptions) -> AnyPlan:
    """Return the plan in a file as `solve` starts from it, with --now, --late and --freeze.

    New stops are inserted where they fit, and are otherwise left out. No search is run.
    """
    instance = whole_orders(plan.instance)
    lenient = with_model(instance, replace(model_of(instance), allow_unserved=True))
    defaults: SolveOptions = {"initial": path, "now": plan.facts.now, "iterations": 0}
    return solve(lenient, **(defaults | options)).plan


def _plan_files(arguments: Namespace, instance: Instance) -> PlanFiles:
    """Return the files that Save writes, or raise `InstanceError` if one must not be written.

    A planner's own sheet is only read. The plan then needs an -o file.
    """
    source: Path = arguments.plan
    outputs, inputs = list(arguments.output or []), input_paths(arguments)
    if is_plan(source):
        outputs.insert(0, source)
    elif outputs:
        inputs.append(source)
    else:
        raise InstanceError(
            f"{source} was not written by filo2x, so name a file to save to with -o"
        )
    for path in (source, *outputs):
        if is_stream(path):
            raise InstanceError(f"the editor needs {path} to be a regular file")
    for path in outputs:
        check_output(path, instance, bool(arguments.force), inputs)
    ensure_writable(source.with_name(f"{source.name}.edits"))
    all_columns = bool(arguments.all_columns)
    if source in outputs and source.suffix.lower() == ".csv":
        with source.open("rb") as file:
            headings = file.readline()
        columns = len(re.findall(b"[,;\t]", headings)) - headings.count(b"split_")
        all_columns |= columns >= _PLAIN_CSV_COLUMNS
    distinct = list({path.resolve(): path for path in outputs}.values())
    return PlanFiles(source, distinct, all_columns, arguments.tiles)
