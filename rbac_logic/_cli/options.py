"""The arguments that every command which reads a policy takes."""

import functools
import gc
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import click

from .._datalog.database import ENGINES
from .._limits import Limits
from .._model import settings
from .._model.snapshot import Snapshot
from .._policy.policy import Policy
from ..errors import InvalidArgumentError

Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def is_url(location: str) -> bool:
    return bool(re.match(r"[A-Za-z][\w+.-]+://", location))


class Opener(NamedTuple):
    """How the options say to read a policy."""

    engine: str
    sessions: str | None
    inheritance: list[str] | None
    limits: Limits
    at: int | None

    def policy(self, location: str, *, strict: bool = False) -> Policy:
        """The policy in a file, or a copy in memory of the one in a store."""
        options: dict[str, Any] = self._asdict() | {"strict": strict}
        if is_url(location):
            from .._store import read_copy

            policy = read_copy(location, **options)
        elif options.pop("at") is None:
            policy = Policy.load(location, **options)
        else:
            raise InvalidArgumentError("--at needs a store URL: a file has no revisions")
        gc.freeze()  # it lives until the process ends, so collections need not walk it
        return policy

    def snapshot(self, location: str) -> AbstractContextManager[Snapshot]:
        return self.policy(location)._reading()


def policy_argument(name: str = "policy") -> Decorator:
    return click.argument(name, type=click.Path(readable=False))


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")

_OPTIONS = [
    click.option(
        "--inheritance",
        metavar="KINDS",
        help="Override the reading: any of user, permission, activation, with commas.",
    ),
    click.option(
        "--sessions", type=click.Choice(settings.VALUES["sessions"]), help="Override the mode."
    ),
    click.option("--engine", type=click.Choice(ENGINES), default="auto", show_default=True),
    click.option(
        "--at", type=click.IntRange(0), metavar="REVISION", help="Read a store as it was then."
    ),
    click.option(
        "--time-limit",
        type=click.FloatRange(0, min_open=True),
        default=Limits().seconds,
        metavar="SECONDS",
        help=f"For each query, forbid rule or search.  [default: {Limits().seconds:g}]",
    ),
    click.option(
        "--max-rows",
        type=click.IntRange(1),
        default=Limits().rows,
        metavar="N",
        help=f"For each query or forbid rule.  [default: {Limits().rows}]",
    ),
]


def reads_policy(function: Callable[..., None]) -> Callable[..., None]:
    """Adds the shared options, and hands them to the command as `opener`."""

    @functools.wraps(function)
    def command(
        inheritance: str | None,
        sessions: str | None,
        engine: str,
        at: int | None,
        time_limit: float,
        max_rows: int,
        **rest: Any,
    ) -> None:
        kinds = None if inheritance is None else inheritance.lower().replace(",", " ").split()
        function(opener=Opener(engine, sessions, kinds, Limits(time_limit, max_rows), at), **rest)

    wrapped: Callable[..., None] = command
    for option in reversed(_OPTIONS):
        wrapped = option(wrapped)
    return wrapped
