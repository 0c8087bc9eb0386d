"""The arguments that every command which reads a policy takes."""

import functools
from collections.abc import Callable
from typing import Any

import click

from .._datalog.engines import ENGINES
from .._limits import MAX_NUMBER, Limits
from .._model import settings
from .._policy.opener import Opener as Opener
from .._policy.opener import is_url as is_url

Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def policy_argument(name: str = "policy") -> Decorator:
    return click.argument(name, type=click.Path(readable=False))


output_option = click.option(
    "-o", "--output", "path", type=click.Path(), metavar="FILE", help="The file to write."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
with_option = click.option(
    "--with",
    "more_files",
    multiple=True,
    type=click.Path(readable=False),
    metavar="FILE",
    help="Also read this policy file, such as a book of constraints; repeatable.",
)
actor_option = click.option(
    "--actor", metavar="NAME", help="Whom the store's log names.  [default: login@host]"
)

_OVERRIDES = [
    click.option(
        "--inheritance",
        metavar="KINDS",
        help="Override the reading: some of user, permission, activation; or as in UI+PI.",
    ),
    click.option(
        "--sessions", type=click.Choice(settings.VALUES["sessions"]), help="Override the mode."
    ),
    click.option(
        "--at", type=click.IntRange(0), metavar="REVISION", help="Read a store as it was then."
    ),
]
_EFFORT = [
    click.option("--engine", type=click.Choice(ENGINES), default="auto", show_default=True),
    click.option(
        "--time-limit",
        type=click.FloatRange(0, min_open=True),
        default=Limits().seconds,
        metavar="SECONDS",
        help=f"For each query, forbid rule or search.  [default: {Limits().seconds:g}]",
    ),
    click.option(
        "--max-rows",
        type=click.IntRange(1, MAX_NUMBER),
        default=Limits().rows,
        metavar="N",
        help=f"For each query or forbid rule.  [default: {Limits().rows}]",
    ),
]


def _with(options: list[Any], command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(options):
        command = option(command)
    return command


def limit_options(function: Callable[..., None]) -> Callable[..., None]:
    """Hands the command `engine` and `limits`."""

    @functools.wraps(function)
    def command(time_limit: float, max_rows: int, **rest: Any) -> None:
        function(limits=Limits(time_limit, max_rows), **rest)

    return _with(_EFFORT, command)


def reads_policy(function: Callable[..., None]) -> Callable[..., None]:
    """Adds the shared options, and hands them to the command as `opener`."""

    @functools.wraps(function)
    def command(
        inheritance: str | None,
        sessions: str | None,
        engine: str,
        at: int | None,
        limits: Limits,
        more_files: tuple[str, ...] = (),
        **rest: Any,
    ) -> None:
        make = click.get_current_context().obj or Opener  # the shell has its policy already
        function(opener=make(engine, sessions, inheritance, limits, at, more_files), **rest)

    return _with(_OVERRIDES, limit_options(command))
