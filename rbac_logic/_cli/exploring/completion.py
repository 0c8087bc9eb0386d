"""What the Tab key offers."""

import os
from glob import escape, glob

import click

from ..._language.suggestions import Next, next_in
from ..._model.settings import label, readings
from ..._model.vocabulary import completions, names_in
from ..._policy.inner import Inner
from .lines import LEAVING, Interpreter, is_query

_KINDS = {"obj": "object", "activate": "role", "groups": "group"}


def offers(interpreter: Interpreter, typed: str) -> tuple[str, list[str]]:
    """The end of `typed` that is being completed, and what may replace it."""
    snapshot, commands = Inner(interpreter.exploration.now.policy).snapshot(), interpreter.commands
    names = names_in(snapshot)
    first, *others = typed.lstrip().split(" ")
    if others and first in ("reading", "help"):
        words = map(label, readings(snapshot.sessions)) if first == "reading" else commands
        return others[-1], [word for word in words if word.startswith(others[-1])]
    if others and first in ("apply", "save", "what-if"):
        paths = sorted(glob(f"{escape(others[-1])}*"))
        return others[-1], [path + "/" * os.path.isdir(path) for path in paths]
    if others and first in commands and first != "query":
        wanted = _next_argument(commands[first], [word for word in others[:-1] if word], others[-1])
    elif not others and "(" not in first:
        wanted = Next(first, {*next_in("").words, *commands, "help", *LEAVING}, "relation")
    elif first == "query" or is_query(typed):
        wanted = next_in(f"forbid x :- {typed.removeprefix('query ').removeprefix('?-')}")
    else:
        wanted = next_in(typed)
    begun = wanted.begun.lstrip('"').casefold()
    space = " " if first in commands and first != "query" else ""  # a list may go on with a comma
    found = (
        text + (" " if kind == "keyword" else space) for text, kind in completions(wanted, names)
    )
    return wanted.begun, [text for text in found if text.lstrip('"').casefold().startswith(begun)]


def _next_argument(command: click.Command, before: list[str], begun: str) -> Next:
    options = {name: p for p in command.params if isinstance(p, click.Option) for name in p.opts}
    if begun.startswith("-"):
        return Next(begun, set(options), None)
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    due: click.Parameter | None = None
    for word in before:
        if word in options:
            due = None if options[word].is_flag else options[word]
        elif due:
            due = None
        elif word != "on":
            arguments = arguments[1:]
    name = getattr(due or next(iter(arguments), None), "name", "")
    return Next(begun, set(), _KINDS.get(name, name))
