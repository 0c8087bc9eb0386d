"""Go Casbin's [constraint_definition], as SSD sets and `forbid` rules."""

import re

from ..._diagnostics import Span
from ..._language import statements as s
from ..._language.parser import parse_stored
from ..._names import quoted, show_all
from ..translation import Translation
from .config import Entry

_ROLE, _COUNT = r'\s*"([^"]+)"\s*', r"\s*([0-9]{1,9})\s*"
_FORMS = {
    "sod": rf"{_ROLE},{_ROLE}",
    "sodMax": rf"\s*\[([^\]]+)\]\s*,{_COUNT}",
    "roleMax": rf"{_ROLE},{_COUNT}",
    "rolePre": rf"{_ROLE},{_ROLE}",
}
# Casbin counts g lines, whether they start at a user or at a role.
_LINKED = ("rule linked(X, R) :- assigned(X, R).", "rule linked(X, R) :- inherits(X, R).")


def translate_constraints(constraints: dict[str, Entry], translation: Translation) -> set[str]:
    """Gives the roles that they name."""
    named: set[str] = set()
    for key, (text, span) in constraints.items():
        kind = text.partition("(")[0].strip()
        match = re.fullmatch(rf"{kind}\s*\({_FORMS[kind]}\)", text) if kind in _FORMS else None
        if not match:
            hint = (
                'the forms are sod("a", "b"), sodMax(["a", "b"], 1), roleMax("a", 2) '
                'and rolePre("a", "b")'
            )
            translation.refuse("constraint", "this constraint cannot be read", span, hint)
            continue
        roles = [translation.name(role, "subject", span) for role in _roles(kind, match)]
        named.update(roles)
        if kind == "roleMax":
            count = f"N = count(X : linked(X, {quoted(roles[0])}))"
            _forbid(translation, key, [f"{count}, N > {int(match[2])}"])
        elif kind == "rolePre":
            role, needed = map(quoted, roles)
            _forbid(translation, key, [f"linked(X, {role}), not linked(X, {needed})"])
        else:
            _separate(translation, key, roles, 1 if kind == "sod" else int(match[2]), span)
    if sets := [x.name for x in translation.statements if isinstance(x, s.SetDefinition)]:
        message = "Casbin counts only direct roles; as SSD sets, inherited ones count too: "
        translation.note("constraint", message + show_all(sets))
    return named


def _roles(kind: str, match: re.Match[str]) -> list[str]:
    if kind == "sodMax":
        return list(filter(None, (role.strip().strip('"') for role in match[1].split(","))))
    return [match[1]] if kind == "roleMax" else [match[1], match[2]]


def _separate(translation: Translation, key: str, roles: list[str], most: int, span: Span) -> None:
    if not roles or len(set(roles)) < len(roles):
        translation.refuse("constraint", "this constraint must name each of its roles once", span)
    elif most >= len(roles):
        translation.note("constraint", f"{key} allows all its roles, so it is left out", span)
    elif most == 0:
        _forbid(translation, key, [f"linked(X, {quoted(role)})" for role in roles])
    else:
        translation.statements.append(s.SetDefinition("ssd", key, most + 1, [*zip(roles)], span))


def _forbid(translation: Translation, key: str, bodies: list[str]) -> None:
    translation.stop_if_refused()  # a name that was refused would not parse
    rules = [*_LINKED, *(f"forbid {key} :- {body}." for body in bodies)]
    translation.statements += map(parse_stored, rules)
