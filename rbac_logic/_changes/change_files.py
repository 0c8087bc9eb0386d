"""Change files: statements applied in order."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import product

from .._datalog.syntax import Row
from .._diagnostics import Diagnostic, failure
from .._language import statements as s
from .._language.reader import Reader
from .._limits import MAX_DIAGNOSTICS
from .._model import settings
from .._model.schema import MEMBERS
from .._model.session_ids import without_ids
from .._names import show
from ..errors import NotFoundError, RBACError
from . import edits
from .draft import Draft

_LINKS = ("assigned", "granted", "inherits")


def changes_in_text(text: str) -> list[s.Statement]:
    return _read(lambda reader: reader.read_text(text, "<changes>"))


def changes_in_file(path: str) -> list[s.Statement]:
    return _read(lambda reader: reader.read_file(path))


def _read(read: Callable[[Reader], None]) -> list[s.Statement]:
    statements: list[s.Statement] = []
    reader = Reader(statements.append)
    read(reader)
    if reader.problems:
        raise failure(reader.problems)
    reader.log_warnings()
    return statements


def apply_statements(draft: Draft, statements: Sequence[s.Statement]) -> None:
    """The first error is raised, with the messages of all."""
    errors: list[RBACError] = []
    messages = []
    for statement in statements:
        try:
            _apply(draft, statement)
        except RBACError as error:
            name, span = getattr(error, "name", None), statement.span
            if span and isinstance(name, str):
                span = span.narrow(name, last=getattr(error, "kind", "") == "role")
            errors.append(error)
            messages.append(str(Diagnostic("change", str(error), span)))
            if len(errors) == MAX_DIAGNOSTICS:
                break
    if errors:
        text = without_ids("\n\n".join(messages), partial(draft.base.holds, "session"))
        errors[0].args = (text,)
        raise errors[0]


def _apply(draft: Draft, statement: s.Statement) -> None:
    match statement:
        case s.Add(relation, lists):
            if relation == "inherits":
                _add(draft, "role", zip(lists[0]))
            _add(draft, relation, product(*lists))
        case s.Rows(relation, columns):
            for declared in {"granted": columns[:1], "inherits": columns}.get(relation, ()):
                _add(draft, "role", zip(declared))
            _add(draft, relation, zip(*columns, strict=True))
        case s.Remove(relation, lists):
            for row in dict.fromkeys(product(*lists)):
                _remove(draft, relation, row)
        case s.Setting(name, values):
            chosen = settings.checked(name, values)  # first: later statements run even if it fails
            draft.discard(name)
            for value in chosen:
                draft.add(name, value)
        case s.SetDefinition(kind, name, n, members):
            present = {row[1:] for row in draft.facts.rows(MEMBERS[kind], name)}
            if present != set(members) or not draft.facts.holds(kind, name, n):
                edits.create_set(draft, kind, name, members, n)
        case s.Session(name, user, roles):
            same_roles = draft.facts.names("activated", name) == set(roles)
            if not (same_roles and draft.facts.holds("session", name, user)):
                edits.create_session(draft, name, user, roles)
        case s.UserRule():
            draft.parsed_rules[statement.text] = statement
            draft.add("policy_rule", statement.text)
        case s.Expectation():
            draft.expectations.append(statement)


def _add(draft: Draft, relation: str, rows: Iterable[Row]) -> None:
    for row in rows:
        if relation == "assigned":
            draft.add("user", row[0])
        if relation in _LINKS:
            edits.link(draft, relation, *row, again=True)
        else:
            draft.add(relation, *row)


def _remove(draft: Draft, relation: str, row: Row) -> None:
    if relation in _LINKS:
        edits.unlink(draft, relation, *row)
    elif relation in ("rule", "forbid"):
        _delete_rules(draft, relation, row[0])
    else:
        edits.delete(draft, relation, *row)


def _delete_rules(draft: Draft, kind: str, name: str) -> None:
    """Every rule that defines the relation, or every `forbid` of that name."""
    known = {**draft.base.rules.statements, **draft.parsed_rules}
    doomed = [
        (text,)
        for text in draft.facts.names("policy_rule")
        if name == (known[text].forbids if kind == "forbid" else known[text].rule.head.predicate)
    ]
    if not doomed:
        raise NotFoundError(f"there is no {kind} {show(name)}", kind=kind, name=name)
    draft.discard_rows("policy_rule", doomed)
