"""What `diff` and `what-if` print."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import click

from .._analysis.impact import Group, Impact
from .._names import counted, listing, printable, show, show_all, show_permission
from . import documents, output
from .options import json_option

_SHOWN = 12
_CAUSES = {
    "assigned": ("by the new assignment to {}", "with the assignment to {}"),
    "inherits": ("because {} now inherits {}", "because {} no longer inherits {}"),
    "granted": ("by new grants to {}", "with grants to {}"),
}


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
        output.say_json(_document(found))
    else:
        entries = list(_entries(found, everything))
        output.say((_markdown if markdown else _text)(entries, _summary(found)))
    output.finish(not found.matters)


def _document(found: Impact) -> documents.Document:
    return {
        "gained": list(found.gained.pairs()),
        "lost": list(found.lost.pairs()),
        "new_violations": list(map(documents.violation, found.new_violations)),
        "resolved_violations": list(map(documents.violation, found.resolved_violations)),
        "other_changes": found.other_changes,
    }


def _summary(found: Impact) -> str:
    if not found.matters:
        return "no change in access or violations"
    gained, lost = (sum(group.pairs for group in side.groups) for side in found[:2])
    return (
        f"user-permission pairs: {gained:,} gained, {lost:,} lost; violations: "
        f"{len(found.new_violations):,} new, {len(found.resolved_violations):,} resolved"
    )


def _entries(found: Impact, everything: bool) -> Iterator[_Entry]:
    sections = {
        "new violations": [_violation("!", "new", v.cause) for v in found.new_violations],
        "groups that gain": [_access(group, 0, everything) for group in found.gained.groups],
        "groups that lose": [_access(group, 1, everything) for group in found.lost.groups],
        "resolved violations": [
            _violation("=", "resolved", v.cause.partition("\n")[0])
            for v in found.resolved_violations
        ],
        "other changes": [_Entry("~", change, []) for change in found.other_changes],
    }
    for noun, entries in sections.items():
        most = len(entries) if everything else 3 if "violations" in noun else _SHOWN
        yield from entries[:most]
        if rest := entries[most:]:
            yield _Entry(rest[0].sign, f"and {len(rest):,} more {noun} (--all lists them)", [])


def _violation(sign: str, word: str, cause: str) -> _Entry:
    heading, *routes = cause.split("\n")
    return _Entry(sign, f"{word} violation: {heading}", [route.strip() for route in routes])


def _access(group: Group, side: int, everything: bool) -> _Entry:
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
    return _Entry("+-"[side], f"{heading} {cause}", details)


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
