"""All that is wrong with a policy. It runs in a process of its own, which can be stopped."""

import logging
import os
import signal
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NamedTuple

from .._collector import collector_paused
from .._diagnostics import Diagnostic, Span
from .._files import text_source
from .._language.parser import Parser
from .._model.vocabulary import names_in
from .._policy.inner import Inner
from .._results.placed import Placed, placed_expectations, placed_findings
from .._tables.reading import file_and_sheet
from ..errors import PolicyError, RBACError
from .fixes import fix_for
from .loading import load
from .places import Place, place_of
from .workspace import Stamp, is_change_file, stamp_of

_MOST_OF_A_KIND = 100


class Problem(NamedTuple):
    place: Place
    code: str
    message: str
    is_error: bool
    related: tuple[tuple[Place, str], ...] = ()
    fix: tuple[Place, str] | None = None


class Verdict(NamedTuple):
    problems: list[Problem]
    names: dict[str, set[str]] | None = None  # if it loads; tables may declare some
    stamps: Mapping[str, Stamp] = {}  # of the files on disk, each from just before it was read


def judge(root: str, unsaved: Mapping[str, str]) -> Verdict:
    found: list[Placed] = []
    names = None
    stamps: dict[str, Stamp] = {}

    def take_stamp(path: str) -> None:
        if "\0" not in path and os.path.realpath(path) not in unsaved:
            stamps.setdefault(path, stamp_of(path))

    try:
        if is_change_file(root):  # nothing says which policy it is for
            parser = Parser(text_source(root, unsaved[root]), lambda statement: None)
            found += map(Placed, parser.run().problems)
        else:
            policy = load(root, unsaved, take_stamp)
            names = names_in(snapshot := Inner(policy).snapshot())
            found += placed_findings(policy.validate(), _MOST_OF_A_KIND)
            found += placed_expectations(snapshot)
    except PolicyError as error:
        found += map(Placed, error.diagnostics)
    except RBACError as error:
        found.append(Placed(Diagnostic("limit", f"the policy was not judged in full: {error}")))
    return Verdict([_problem(each, root) for each in found], names, stamps)


def at_the_start(root: str) -> Place:
    return Place(root, (0, 0), (1, 0))


def _problem(found: Placed, root: str) -> Problem:
    code, message, span, hint, severity = found.diagnostic
    fix = fix_for(found.diagnostic)
    return Problem(
        _place(span) if span else at_the_start(root),
        code,
        f"{message}\n{hint}" if hint else message,
        severity == "error",
        tuple((_place(step.span), step.text) for step in found.related if step.span),
        fix and (_place(fix[0]), fix[1]),
    )


def _place(span: Span) -> Place:
    path = file_and_sheet(span.source.name)[0]
    return place_of(span)._replace(path=os.path.realpath(path) if os.path.isabs(path) else path)


def work(connection: Connection) -> None:
    """Answers until the server goes away."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.disable()
    with suppress(EOFError, OSError):
        while True:
            job = connection.recv()
            with collector_paused():  # it catches up once the verdict is on its way
                connection.send(judge(*job))
