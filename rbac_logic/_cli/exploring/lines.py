"""Running what is typed: a command, a query, a rule or a change."""

import re
import shlex
from contextlib import suppress

import click

from ..._changes.change_files import read_changes
from ..._language.statements import Expectation
from ..._language.usage import USAGE
from ..._language.words import WORD, uncommented_words
from ..._model.expectations import run
from ..._names import closest, show, table
from ..._policy.inner import Inner
from ..._policy.opener import Opener
from ...errors import InvalidArgumentError
from .. import failures, output
from .commands import commands_for, opener_for
from .exploration import Exploration

PASSED, FAILED, ERROR = 0, 1, 2
LEAVING = ("quit", "exit")

_QUERY = re.compile(r'\?-|(?i:not\s+)?\w+\s*(\(|[!<>]?=|[<>]|\.?\s*$)|"')
_LIKE_A_FACT = re.compile(r'\w+\((\s*([a-z0-9]\w*|"[^"]*")\s*[,)])+\s*\.')
_ELSEWHERE = ("fmt", "graph", "report", "import", "export", "init", "sync", "log", "serve")
_WHERE_ON_STANDS = {"check": 2, "explain": 2, "where-can": 2, "who-can": 1}
_KINDS_OF_LINE = """\
assigned(U, R), not granted(R, _, _)    a query; `?-` before it is optional
senior(R) :- inherits(R, _).            a new rule
assign ann to clerk                     any statement of a change file
expect ann can read on ledger           a question; it is not kept"""


def is_query(text: str) -> bool:
    return bool(_QUERY.match(text)) and text.lower() not in USAGE


def is_unfinished(text: str) -> bool:
    words = uncommented_words(text)
    is_rule = ":-" in words or re.match(r"(?i)\s*(rule|forbid)\s", text)
    return bool(words) and (words[-1] != "." if is_rule else words[-1] == ",")


class Interpreter:
    def __init__(self, exploration: Exploration, policy: str, opener: Opener) -> None:
        self.exploration = exploration
        self.commands = commands_for(exploration, policy, opener)
        self._opener = opener_for(exploration)

    def run(self, text: str) -> int:
        """The status is PASSED, FAILED or ERROR, or that of Ctrl-C or a closed pipe."""
        try:
            with failures.reported(), output.terminal():
                return self._run(text.strip())
        except click.UsageError as error:
            output.note(f"error: {error.format_message()}")
            return ERROR
        except SystemExit as ending:
            # That a command has answered "denied" is no failure of the line.
            return ending.code if isinstance(ending.code, int) and ending.code > 1 else PASSED

    def _run(self, text: str) -> int:
        if not (words := uncommented_words(text)):
            return PASSED
        first, *rest = text.split(maxsplit=1)
        if first == "help":
            self._help("".join(rest))
        elif first == "query" and rest and rest[0][0] not in "'\"-":
            self._invoke("query", rest)
        elif first in self.commands:
            self._invoke(first, _arguments(first, "".join(rest)))
        elif first in _ELSEWHERE:
            raise InvalidArgumentError(f"{first} is not in the shell; run `rbac-logic {first}`")
        elif is_query(text) and ":-" in words:
            return self._change(f"rule {text}")
        elif is_query(text) and not (WORD.fullmatch(text) and closest(text, self.commands)):
            self._invoke("query", ["--", text.removeprefix("?-").strip()])
            if _LIKE_A_FACT.fullmatch(text):
                output.note(f"note: that was a question; to state it, write: rule {text}")
        elif first.lower() not in USAGE and (meant := closest(first, self.commands)):
            raise InvalidArgumentError(f"there is no command {show(first)}; did you mean {meant}?")
        else:
            return self._change(text)
        return PASSED

    def _invoke(self, name: str, arguments: list[str]) -> None:
        command = self.commands[name]
        with (
            suppress(click.exceptions.Exit),  # after --help
            command.make_context(name, arguments, obj=self._opener) as context,
        ):
            command.invoke(context)

    def _change(self, text: str) -> int:
        statement, *_ = read_changes(text + "\n")
        if not isinstance(statement, Expectation):
            self.exploration.change(text, text)
            return PASSED
        result = run(Inner(self.exploration.now.policy).snapshot(), statement)
        output.say("passed" if result.passed else f"failed: {result.reason}")
        return PASSED if result.passed else FAILED

    def _help(self, topic: str) -> None:
        if topic in self.commands:
            self._invoke(topic, ["--help"])
        elif topic in USAGE:
            output.say(USAGE[topic])
        else:
            rows = [[name, each.get_short_help_str(70)] for name, each in self.commands.items()]
            rows += [["help WORD", "Show a command's options, or a statement's form."]]
            output.say(f"{_KINDS_OF_LINE}\n\n{table([*rows, ['quit', 'Leave, as Ctrl-D does.']])}")


def _arguments(name: str, text: str) -> list[str]:
    try:
        words = shlex.split(text, comments=True)
    except ValueError as error:
        raise InvalidArgumentError(str(error).lower()) from None
    # As in a policy, `on` may stand between an operation and its object.
    place = _WHERE_ON_STANDS.get(name, len(words))
    if words[place : place + 1] == ["on"] and not "".join(words[place + 1 :] or "-").startswith(
        "-"
    ):
        del words[place]
    return words
