"""Statements as lists of words. Each word brings the spaces that belong around it."""

import re
from collections.abc import Iterable

from .._datalog.syntax import Atom, Comparison, Count, Literal, Row, Rule, Term, Var
from .._names import quoted, show
from .._patterns import Pattern, spelling
from .._relations import STORED
from . import statements as s

WORD = re.compile(r'"(?:[^"\\\n]|\\.)*"|#[^\n]*|[\w/][\w.:/@+-]*|,')
RULE_WORD = re.compile(r'"(?:[^"\\\n]|\\.)*"|#[^\n]*|-?\w+|:-|[!<>]=|\S')

_UP_TO_A_COMMA = re.compile(r'(?:"(?:[^"\\]|\\.)*"|[^",]+)+|, ')
_SPACED = {":-", ":", "=", "!=", "<", "<=", ">", ">="}


def one_line(words: Iterable[str]) -> str:
    return "".join(words).strip()


def uncommented_words(text: str) -> list[str]:
    return [word for word in RULE_WORD.findall(text) if word[0] != "#"]


def rule_words(text: str) -> list[str]:
    """The words of a rule that has been parsed, less its comments."""
    found = uncommented_words(text)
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
        terms = f"({', '.join(map(term_text, literal.terms))})" if literal.terms else ""
        return f"not {literal.predicate}{terms}" if literal.negated else literal.predicate + terms
    left = f"{term_text(literal.left)} {literal.operator}"
    if isinstance(literal, Comparison):
        return f"{left} {term_text(literal.right)}"
    return f"{left} {count_text(literal)}"


def count_text(count: Count) -> str:
    counted, body = map(term_text, count.counted), map(literal_text, count.body)
    return f"count({', '.join(counted)} : {', '.join(body)})"


def term_text(term: Term) -> str:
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
        case s.Membership(groups, members, removes):
            form = "group {0} no longer has {1}" if removes else "group {0} has {1}"
            return _filled(form, _listed(groups), _parties(members))
        case s.Assignment():
            return _assignment_words(statement)
        case s.Access():
            return _access_words(statement)
        case s.Duty(name, permissions):
            return _filled("duty {0} is {1}", [show(name)], _commas(map(_permission, permissions)))
        case s.Rename(kind, old, new):
            return _filled(f"rename {kind} {{0}} to {{1}}", [show(old)], [show(new)])
        case s.Setting(name, values):
            return _filled(f"{name} {{0}}", _listed(values))
        case s.Include(path):
            return ["include ", _path(path)]
        case s.Load(table, path, options):
            items = [[show(header), " as ", field] for field, header in options.columns]
            words = _filled("load {0} from {1}", [table], [_path(path)])
            words += _clause("with", _commas([*items, *_pairs(options.settings.items())]))
            return words + _clause("where", _commas(_pairs(options.where)))
        case s.Label(kind, names, labels):
            return _filled(
                f"label {kind} {{0}} with {{1}}", _listed(names), _commas(_pairs(labels))
            )
        case s.Unlabel(kind, names, keys):
            return _filled(f"delete label {{0}} of {kind} {{1}}", _listed(keys), _listed(names))
        case s.SetDefinition(kind, name, n, members):
            listed = _commas(_member(kind, member) for member in members)
            return _filled(f"{kind} {{0}} forbids {{1}} of {{2}}", [show(name)], [str(n)], listed)
        case s.Session(name, user, roles, scope):
            words = _filled("session {0} of {1}", [show(name)], [show(user)]) + _scope(scope)
            return words + _clause("activates", _listed(roles))
        case s.Expectation():
            return expectation_words(statement, given_items(statement))
        case s.UserRule(forbids, _, text):
            start = ["rule "] if forbids is None else ["forbid ", show(forbids)]
            return start + rule_words(text.removeprefix("".join(start)))
    raise AssertionError(f"{type(statement).__name__} has no written form")


def _assignment_words(assignment: s.Assignment) -> list[str]:
    form = "deassign {0} from {1}" if assignment.removes else "assign {0} to {1}"
    words = _filled(form, _parties(assignment.parties), _listed(assignment.roles))
    words += _scope(assignment.scope)
    return words + _time("from", assignment.since) + _time("until", assignment.until)


def _access_words(access: s.Access) -> list[str]:
    verb, preposition = access.effect, "to"
    if access.removes:
        verb, preposition = "revoke" if access.effect == "grant" else "undeny", "from"
    lists = _targets(access.operations), _targets(access.objects), _listed(access.roles)
    words = _filled(f"{verb} {{0}} on {{1}} {preposition} {{2}}", *lists)
    return words + _clause("when", _UP_TO_A_COMMA.findall(access.condition or ""))


def expectation_words(expectation: s.Expectation, items: list[list[str]]) -> list[str]:
    """`items` are those of `given_items`, in any order."""
    user, active, permission, wanted, scope, time, *_ = expectation
    if permission:
        who = "{0} as {1}" if active else "{0}"
        form = f"expect {who} {'can' if wanted else 'cannot'} {{2}}"
    else:
        form = f"expect {{0}} {'may' if wanted else 'may not'} activate {{1}}"
    words = _filled(form, [show(user)], _listed(active or ()), _permission(permission or ()))
    return words + _scope(scope) + _time("at", time) + _clause("with", _commas(items))


def given_items(expectation: s.Expectation) -> list[list[str]]:
    """The words of each thing that follows `with`."""
    items = [["group ", show(group)] for group in expectation.groups]
    if expectation.id is not None:
        items.append(["id ", show(expectation.id)])
    for path, value in expectation.attributes:
        from .._conditions.syntax import value_text

        items.append([path, " = ", *_UP_TO_A_COMMA.findall(value_text(value))])
    return items


def _clause(keyword: str, words: list[str]) -> list[str]:
    return [f" {keyword} ", *words] if words else []


def _scope(scope: str | None) -> list[str]:
    return [] if scope is None else [" in ", show(scope)]


def _time(keyword: str, time: s.Time | None) -> list[str]:
    return [] if time is None else [f" {keyword} ", time.text]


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


def _pairs(pairs: Iterable[tuple[str, str]]) -> list[list[str]]:
    return [[show(key), " = ", show(value)] for key, value in pairs]


def _listed(names: Iterable[str]) -> list[str]:
    return [word for name in names for word in (", ", show(name))][1:]


def _targets(names: Iterable[str | Pattern]) -> list[str]:
    return _commas([spelling(name)] for name in names)


def _parties(parties: Iterable[s.Party]) -> list[str]:
    return _commas(
        ["group ", show(name)] if kind == "group" else [show(name)] for kind, name in parties
    )


def _member(kind: str, member: Row) -> list[str]:
    words = _permission(map(str, member))
    return ["duty ", *words] if kind == "conflict" and len(member) == 1 else words


def _permission(permission: Iterable[str]) -> list[str]:
    return [word for name in permission for word in (" on ", show(name))][1:]


def _path(path: str) -> str:
    shown = show(path)
    return shown if shown[0] == '"' else f'"{shown}"'
