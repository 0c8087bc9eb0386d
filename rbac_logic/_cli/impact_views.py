"""What `diff` and `what-if` print."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import click

from .._analysis.impact import Group, Impact
from .._names import counted, listing, printable, show, show_all, show_permission
from . import documents, output
from .options import json_option

_SHOWN = 12
_CAUSES = {
    "assigned": ("by the new assignment to {}", "by the removed assignment to {}"),
    "inherits": ("because {} now inherits {}", "because {} no longer inherits {}"),
    "granted": ("by new grants to {}", "by grants removed from {}"),
}

_Wording = tuple[str, list[str]]


class _Entry(NamedTuple):
    sign: str
    heading: str
    details: list[str]


def impact_options(function: Callable[..., None]) -> Callable[..., None]:
    markdown = click.option("--markdown", is_flag=True, help="Print Markdown, for a pull request.")
    everything = click.option("--all", "everything", is_flag=True, help="Shorten no list.")
    return markdown(everything(json_option(function)))


def report(found: Impact, as_json: bool, markdown: bool, everything: bool) -> None:
    if as_json:
        output.say_json(document(found))
    elif markdown:
        output.say(_markdown(list(_entries(found, everything)), _summary(found)))
    else:
        output.say(text(found, everything))
    output.finish(not found.matters)


def text(found: Impact, everything: bool) -> str:
    return _text(list(_entries(found, everything)), _summary(found))


def document(found: Impact) -> documents.Document:
    return {
        "gained": list(found.gained.pairs()),
        "lost": list(found.lost.pairs()),
        "new_violations": list(map(documents.violation, found.new_violations)),
        "resolved_violations": list(map(documents.violation, found.resolved_violations)),
        "new_bypasses": [
            {"kind": b.kind, "set": b.set, "user": b.user} for b in found.new_bypasses
        ],
        "other_changes": found.other_changes,
    }


def _summary(found: Impact) -> str:
    if not found.matters:
        return "no change in access or violations"
    gained, lost = (sum(group.pairs for group in side.groups) for side in found[:2])
    return (
        f"user-permission pairs: {gained:,} gained, {lost:,} lost; violations: "
        f"{len(found.new_violations):,} new, {len(found.resolved_violations):,} resolved"
    ) + (f"; bypasses: {len(found.new_bypasses):,} new" if found.new_bypasses else "")


def _entries(found: Impact, everything: bool) -> Iterator[_Entry]:
    sections: list[tuple[str, str, Sequence[Any], Callable[[Any], _Wording]]] = [
        ("!", "new violations", found.new_violations, lambda v: _lines("new violation", v.cause)),
        ("!", "new bypasses", found.new_bypasses, lambda b: _lines("new bypass", b.routes())),
        ("+", "groups that gain", found.gained.groups, lambda g: _access(g, 0, everything)),
        ("-", "groups that lose", found.lost.groups, lambda g: _access(g, 1, everything)),
        (
            "=",
            "resolved violations",
            found.resolved_violations,
            lambda v: _lines("resolved violation", v.cause.partition("\n")[0]),
        ),
        ("~", "other changes", found.other_changes, lambda change: (change, [])),
    ]
    for sign, noun, items, word in sections:
        most = len(items) if everything else 3 if sign in "!=" else _SHOWN
        yield from (_Entry(sign, *word(item)) for item in items[:most])
        if rest := items[most:]:
            yield _Entry(sign, f"and {len(rest):,} more {noun} (--all lists them)", [])


def _lines(label: str, text: str) -> _Wording:
    heading, *routes = text.split("\n")
    return f"{label}: {heading}", [route.strip() for route in routes]


def _access(group: Group, side: int, everything: bool) -> _Wording:
    users, permissions = group.users, group.permissions
    most = max(len(users), len(permissions)) if everything else 6
    verb = ("gain", "lose")[side] + "s" * (len(users) == 1)
    amount = "up to " * (group.pairs < len(users) * len(permissions))
    cause = _CAUSES[group.cause[0]][side].format(*map(show, group.cause[1:]))
    heading = (
        f"{counted(len(users), 'user')} {verb} {amount}{counted(len(permissions), 'permission')}"
    )
    details = [
        f"users: {show_all(users, most)}",
        f"permissions: {listing(map(show_permission, permissions), most)}",
        f"route: {group.route}",
    ]
    return f"{heading} {cause}", details


def _text(entries: list[_Entry], summary: str) -> str:
    lines = []
    for sign, heading, details in entries:
        lines += [f"{sign} {heading}", *(f"    {detail}" for detail in details)]
    return "\n".join([*lines, summary])


def _markdown(entries: list[_Entry], summary: str) -> str:
    """Names stay inside a fence, where they cannot become links, mentions or markup."""
    lines = ["### Access changes", "", f"{summary[0].upper()}{summary[1:]}."]
    if entries:
        body = "\n".join(map(printable, _text(entries, "").splitlines()))
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", body))])
        lines += ["", f"{fence}diff", body, fence]
    return "\n".join(lines)
