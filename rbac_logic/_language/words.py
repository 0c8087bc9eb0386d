"""Statements as lists of words. Each word brings the spaces that belong around it."""

import re
from collections.abc import Iterable

from .._datalog.syntax import Atom, Comparison, Count, Literal, Rule, Term, Var
from .._names import quoted, show
from .._relations import STORED
from . import statements as s

WORD = re.compile(r'"(?:[^"\\\n]|\\.)*"|#[^\n]*|[\w/][\w.:/@+-]*|,')
RULE_WORD = re.compile(r'"(?:[^"\\\n]|\\.)*"|#[^\n]*|-?\w+|:-|[!<>]=|\S')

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


def rule_text(rule: Rule, forbids: str | None) -> str:
    """The statement of a rule that was made, not parsed."""
    body = ", ".join(map(literal_text, rule.body))
    if forbids is not None:
        return f"forbid {show(forbids)} :- {body}."
    return (
        f"rule {literal_text(rule.head)} :- {body}." if body else f"rule {literal_text(rule.head)}."
    )


def literal_text(literal: Literal) -> str:
    if isinstance(literal, Atom):
        terms = f"({', '.join(map(_term, literal.terms))})" if literal.terms else ""
        return f"not {literal.predicate}{terms}" if literal.negated else literal.predicate + terms
    left = f"{_term(literal.left)} {literal.operator}"
    if isinstance(literal, Comparison):
        return f"{left} {_term(literal.right)}"
    return f"{left} {count_text(literal)}"


def count_text(count: Count) -> str:
    counted, body = map(_term, count.counted), map(literal_text, count.body)
    return f"count({', '.join(counted)} : {', '.join(body)})"


def _term(term: Term) -> str:
    if isinstance(term, Var):
        return "_" if term.anonymous else term.name
    if isinstance(term, int):
        return str(term)
    is_plain = re.fullmatch(r"[a-z]\w*", term, re.ASCII) and term.lower() not in ("not", "count")
    return term if is_plain else quoted(term)


def statement_words(statement: s.Statement) -> list[str]:
    match statement:
        case s.Add(relation, lists):
            return _filled(STORED[relation].form, *map(_listed, lists))
        case s.Remove(relation, lists):
            removal = STORED[relation].removal if relation in STORED else ""
            return _filled(removal or f"delete {relation} {{0}}", *map(_listed, lists))
        case s.Rename(kind, old, new):
            return _filled(f"rename {kind} {{0}} to {{1}}", [show(old)], [show(new)])
        case s.Setting(name, values):
            return _filled(f"{name} {{0}}", _listed(values))
        case s.Include(path):
            return ["include ", _path(path)]
        case s.Load(table, path, columns):
            pairs = _commas([show(header), " as ", field] for field, header in columns.items())
            form = "load {0} from {1} with {2}" if pairs else "load {0} from {1}"
            return _filled(form, [table], [_path(path)], pairs)
        case s.SetDefinition(kind, name, n, members):
            listed = _commas(_permission(m) if len(m) == 2 else _listed(m) for m in members)
            return _filled(f"{kind} {{0}} forbids {{1}} of {{2}}", [show(name)], [str(n)], listed)
        case s.Session(name, user, roles):
            form = "session {0} of {1} activates {2}" if roles else "session {0} of {1}"
            return _filled(form, [show(name)], [show(user)], _listed(roles))
        case s.Expectation(user, active, permission, wanted):
            if permission:
                who = "{0} as {1}" if active else "{0}"
                form = f"expect {who} {'can' if wanted else 'cannot'} {{2}}"
            else:
                form = f"expect {{0}} {'may' if wanted else 'may not'} activate {{1}}"
            return _filled(form, [show(user)], _listed(active or ()), _permission(permission or ()))
        case s.UserRule(forbids, _, text):
            start = ["rule "] if forbids is None else ["forbid ", show(forbids)]
            return start + rule_words(text.removeprefix("".join(start)))
    raise AssertionError(f"{type(statement).__name__} has no written form")


def _filled(form: str, *parts: list[str]) -> list[str]:
    """`form` with {0} replaced by the first part, and so on."""
    words: list[str] = []
    for word in form.split():
        if word.startswith("{"):
            words += parts[int(word[1:-1])]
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
