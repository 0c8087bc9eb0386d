"""The options that say where, when and about what a question is asked."""

import json
import unicodedata
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any, NoReturn

import click

from .._model.snapshot import Snapshot
from .._names import did_you_mean, printable, show
from .._times import as_datetime, parse_time
from ..errors import InvalidArgumentError
from . import output


def _time(context: click.Context, parameter: click.Parameter, text: str | None) -> datetime | None:
    try:
        return None if text is None else as_datetime(parse_time(text))
    except InvalidArgumentError as error:
        raise click.BadParameter(str(error)) from None


def _attributes(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> dict[str, Any] | None:
    if not texts:
        return None
    from .._model.expectations import nested

    values: dict[str, object] = {}
    for text in texts:
        path, has_value, value = text.partition("=")
        if not has_value:
            raise click.BadParameter("write PATH=VALUE, as in resource.owner=ann")
        path = _checked_path(unicodedata.normalize("NFC", path), values)
        values[path] = _value(value)
    return nested(values.items())


def _checked_path(path: str, earlier: Iterable[str]) -> str:
    from .._conditions.syntax import ROOTS

    root, *steps = path.split(".")
    shown = printable(path) or "an empty path"
    if root not in ROOTS or not steps or not all(step and step == step.strip() for step in steps):
        roots = "subject, resource, action or context"
        raise click.BadParameter(f"{shown} is no path under {roots}, such as resource.owner")
    for other in earlier:
        if other == path:
            raise click.BadParameter(f"{shown} is given twice")
        if other.startswith(f"{path}.") or path.startswith(f"{other}."):
            raise click.BadParameter(f"{shown} and {printable(other)} cannot both have a value")
    return path


def _value(text: str) -> object:
    """JSON if it parses, and otherwise text."""

    def refuse(word: str) -> NoReturn:
        raise ValueError(word)

    try:
        return json.loads(text, parse_constant=refuse)
    except (ValueError, RecursionError):
        return text


scope_option = click.option("--scope", metavar="SCOPE", help="Ask in this scope.  [default: none]")
time_option = click.option(
    "--time",
    callback=_time,
    metavar="TIME",
    help="Ask at this time: 2027-01-04 or 2027-01-04T09:00+01:00.  [default: now]",
)
activate_option = click.option(
    "--activate", multiple=True, metavar="ROLE", help="Ask about a session; repeatable."
)
group_option = click.option(
    "--group", "groups", multiple=True, metavar="GROUP", help="Present this group; repeatable."
)
_id_option = click.option("--id", metavar="ID", help="Ask about OBJECT:ID as well as OBJECT.")
_attribute_option = click.option(
    "--attr",
    "attributes",
    multiple=True,
    callback=_attributes,
    metavar="PATH=VALUE",
    help="For conditions, as in resource.owner=ann; JSON if it parses, else text; repeatable.",
)


def situation_options(command: Callable[..., None]) -> Callable[..., None]:
    """Hands the command `scope: str | None` and `time: datetime | None`."""
    return scope_option(time_option(command))


def resource_options(command: Callable[..., None]) -> Callable[..., None]:
    """Hands the command `id: str | None` and `attributes: dict[str, Any] | None`."""
    return _id_option(_attribute_option(command))


def warn_of_unknown(snapshot: Snapshot, scope: str | None, groups: Iterable[str] = ()) -> None:
    """A request may name a scope or a group that the policy lacks, but here it is likely a typo."""
    given = [("scope", scope)] if scope is not None else []
    for kind, text in [*given, *(("group", group) for group in dict.fromkeys(groups))]:
        name = unicodedata.normalize("NFC", text)
        if (name,) not in snapshot.facts[kind]:
            hint = did_you_mean(name, snapshot.names(kind))
            output.note(f"warning: there is no {kind} {show(name)}{f'; {hint}' if hint else ''}")


def note_missing_scope(snapshot: Snapshot, scope: str | None) -> None:
    """For a list, which would otherwise pass for all that there is."""
    if scope is None and snapshot.facts["scope"]:
        output.note("note: with no --scope, assignments that have a scope are left out")
