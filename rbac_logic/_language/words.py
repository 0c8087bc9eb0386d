"""Statements as lists of words. Each word brings the spaces that belong around it."""

import re
from collections.abc import Iterable

from .._names import show
from . import statements as s

WORD = re.compile(r'"(?:[^"\\\n]|\\.)*"|#[^\n]*|[\w/][\w.:/@+-]*|,')
RULE_WORD = re.compile(r'"(?:[^"\\\n]|\\.)*"|#[^\n]*|-?\w+|:-|[!<>]=|\S')

_ADD = {
    "user": "user 0",
    "role": "role 0",
    "permission": "permission 0 on 1",
    "assigned": "assign 0 to 1",
    "granted": "grant 1 on 2 to 0",
    "inherits": "role 0 inherits 1",
}
_REMOVE = {
    "permission": "delete permission 0 on 1",
    "assigned": "deassign 0 from 1",
    "granted": "revoke 1 on 2 from 0",
    "inherits": "role 0 no longer inherits 1",
}
_SPACED = {":-", ":", "=", "!=", "<", "<=", ">", ">="}


def one_line(words: Iterable[str]) -> str:
    return "".join(words).strip()


def rule_words(text: str) -> list[str]:
    """The words of a rule that has been parsed, less its comments."""
    found = [word for word in RULE_WORD.findall(text) if word[0] != "#"]
    words = []
    for word, following in zip(found, [*found[1:], ""], strict=True):
        if word.lower() == "not" and re.match(r"\w", following):
            word = "not "
        elif word.lower() == "count" and following == "(":
            word = "count"
        words.append(f" {word} " if word in _SPACED else ", " if word == "," else word)
    return words


def statement_words(statement: s.Statement) -> list[str]:
    match statement:
        case s.Add(relation, lists):
            return _filled(_ADD[relation], *map(_listed, lists))
        case s.Remove(relation, lists):
            return _filled(_REMOVE.get(relation, f"delete {relation} 0"), *map(_listed, lists))
        case s.Setting(name, values):
            return _filled(f"{name} 0", _listed(values))
        case s.Include(path):
            return ["include ", _path(path)]
        case s.Load(table, path, columns):
            pairs = _commas([show(header), " as ", field] for field, header in columns.items())
            return _filled(f"load {table} from 0" + " with 1" * bool(pairs), [_path(path)], pairs)
        case s.SetDefinition(kind, name, n, members):
            listed = _commas(_permission(m) if len(m) == 2 else _listed(m) for m in members)
            return _filled(f"{kind} 0 forbids 1 of 2", [show(name)], [str(n)], listed)
        case s.Session(name, user, roles):
            form = "session 0 of 1" + " activates 2" * bool(roles)
            return _filled(form, [show(name)], [show(user)], _listed(roles))
        case s.Expectation(user, active, permission, wanted):
            if permission:
                form = "expect 0" + " as 1" * bool(active) + (" can 2" if wanted else " cannot 2")
            else:
                form = "expect 0 may activate 1" if wanted else "expect 0 may not activate 1"
            return _filled(form, [show(user)], _listed(active or ()), _permission(permission or ()))
        case s.UserRule(forbids, _, text):
            start = ["rule "] if forbids is None else ["forbid ", show(forbids)]
            return start + rule_words(text.removeprefix("".join(start)))
    raise AssertionError(f"{type(statement).__name__} has no written form")


def _filled(form: str, *parts: list[str]) -> list[str]:
    """`form` with each digit replaced by that part."""
    words: list[str] = []
    for word in form.split():
        if word.isdigit():
            words += parts[int(word)]
        else:
            words.append(f" {word} " if words and not words[-1].endswith(" ") else f"{word} ")
    return words


def _commas(items: Iterable[list[str]]) -> list[str]:
    return [word for item in items for word in (", ", *item)][1:]


def _listed(names: Iterable[str]) -> list[str]:
    return [word for name in names for word in (", ", show(name))][1:]


def _permission(permission: Iterable[str]) -> list[str]:
    return [word for name in permission for word in (" on ", show(name))][1:]


def _path(path: str) -> str:
    shown = show(path)
    return shown if shown[0] == '"' else f'"{shown}"'
