"""Change files: statements applied in order."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import product

from .._datalog.syntax import Row
from .._diagnostics import Diagnostic
from .._failure import failure
from .._language import statements as s
from .._language.reader import Reader, log_remarks
from .._limits import MAX_DIAGNOSTICS
from .._model import settings
from .._model.rows import stated_rows
from .._model.session_ids import is_live_id, without_ids
from .._names import show
from .._relations import LABELS, Via, references_to
from ..errors import NotFoundError, RBACError
from . import edits
from .access_edits import deassign, withdraw
from .blame import reworded
from .draft import Draft
from .renaming import rename


def read_changes(changes: object) -> list[s.Statement]:
    """From text, or from the file that a path object names."""
    if isinstance(changes, os.PathLike):
        return changes_in_file(os.fsdecode(changes))
    if isinstance(changes, str) and re.fullmatch(r"\S{1,255}\.(changes|rbac)", changes):
        hint = "in Python, pass pathlib.Path(...) to read a file"
        raise failure([Diagnostic("file", "this is the name of a file, not its text", None, hint)])
    return _read(lambda reader: reader.read_text(changes, "<changes>"))


def changes_in_file(path: str) -> list[s.Statement]:
    return _read(lambda reader: reader.read_file(path))


def _read(read: Callable[[Reader], None]) -> list[s.Statement]:
    statements: list[s.Statement] = []
    reader = Reader(statements.append)
    read(reader)
    if reader.problems:
        error = failure(reader.problems)
        error.args = (without_ids(str(error), is_live_id),)  # no state is at hand to tell which are
        raise error
    log_remarks(reader.remarks)
    return statements


def apply_statements(draft: Draft, statements: Sequence[s.Statement]) -> None:
    """The first error is raised, with the messages of all."""
    errors: list[RBACError] = []
    diagnostics = []
    tables = [each for each in statements if isinstance(each, s.Holdings)]
    for statement in statements:
        draft.statement = statement.span
        try:
            _apply(draft, statement, tables)
        except RBACError as error:
            name, span = getattr(error, "name", None), statement.span
            if span and isinstance(name, str):
                span = span.narrow(name, last=getattr(error, "kind", "") == "role")
            errors.append(error)
            diagnostics.append(Diagnostic("change", str(error), span))
            if len(errors) == MAX_DIAGNOSTICS:
                break
        finally:
            draft.statement = None
    if errors:
        raise reworded(draft, errors[0], "\n\n".join(map(str, diagnostics)))


def _apply(draft: Draft, statement: s.Statement, tables: Sequence[s.Holdings]) -> None:
    match statement:
        case s.Add(relation, lists):
            _add(draft, relation, product(*lists), Via.STATEMENT)
        case s.Rows(relation, columns):
            _add(draft, relation, zip(*columns, strict=True), Via.TABLE)
        case s.Holdings():
            _add_holdings(draft, statement, tables)
        case s.Label(kind):
            _add(draft, LABELS[kind], [row for _, row in stated_rows(statement)], Via.STATEMENT)
        case s.Unlabel(kind, names, keys):
            for name, key in dict.fromkeys(product(names, keys)):
                _unlabel(draft, kind, name, key)
        case s.Remove(relation, lists):
            for row in dict.fromkeys(product(*lists)):
                _remove(draft, relation, row)
        case s.Assignment(parties, roles, scope, removes=True):
            for party, role in dict.fromkeys(product(parties, roles)):
                deassign(draft, party, role, scope)
        case s.Access(effect, operations, objects, roles, condition, removes=True):
            for role, operation, obj in dict.fromkeys(product(roles, operations, objects)):
                withdraw(draft, effect, role, operation, obj, condition)
        case s.Membership(removes=True):
            for relation, row in dict.fromkeys(stated_rows(statement)):
                edits.unlink(draft, relation, *row)
        case s.Membership() | s.Assignment() | s.Access() | s.Duty():
            for relation, row in stated_rows(statement):
                _add(draft, relation, [row], Via.STATEMENT)
        case s.Rename(kind, old, new):
            rename(draft, kind, old, new)
        case s.Setting(name, values):
            chosen = settings.checked(name, values)  # first: later statements run even if it fails
            draft.discard(name)
            for value in chosen:
                draft.add(name, value)
        case s.SetDefinition(kind, name, n, members):
            present = draft.facts.members(kind, name)
            if present != set(members) or not draft.facts.holds(kind, name, n):
                edits.create_set(draft, kind, name, members, n)
        case s.Session(name, user, roles, scope):
            facts = draft.facts
            there = facts.owner(name), facts.names("activated", name), facts.scope_of(name)
            if there != (user, set(roles), scope or ""):
                edits.create_session(draft, name, user, roles, scope)
        case s.UserRule():
            draft.parsed_rules[statement.text] = statement
            draft.add("policy_rule", statement.text)
        case s.Expectation():
            draft.expectations.append((statement, len(draft.renamings)))


def _add(draft: Draft, relation: str, rows: Iterable[Row], via: Via) -> None:
    if relation in LABELS.values():  # a label takes the place of what its key had
        rows = list(rows)
        for name, key in {row[:2] for row in rows}:
            draft.discard(relation, name, key)
    for row in rows:
        edits.declare(draft, relation, row, via)
        edits.link(draft, relation, *row, again=True)


def _add_holdings(draft: Draft, table: s.Holdings, tables: Sequence[s.Holdings]) -> None:
    from .._tables.holdings import settled

    found, said = settled(tables, draft.facts.names("role"), only=table)
    if problems := [remark for remark in said if remark.severity == "error"]:
        raise failure(problems)
    log_remarks(said)
    for rows in found:
        _add(draft, rows.relation, zip(*rows.columns, strict=True), Via.TABLE)


def _unlabel(draft: Draft, kind: str, name: str, key: str) -> None:
    if not draft.facts.holds(LABELS[kind], draft.facts.existing(kind, name), key):
        raise NotFoundError(f"{show(name)} has no label {show(key)}", kind="label", name=key)
    draft.discard(LABELS[kind], name, key)


def _remove(draft: Draft, relation: str, row: Row) -> None:
    if relation in ("rule", "forbid"):
        _delete_rules(draft, relation, row[0])
    elif relation == "assigned":
        deassign(draft, s.Party("user", row[0]), row[1], None)
    elif relation == "granted":
        withdraw(draft, "grant", row[0], row[1], row[2], None)
    elif references_to(relation):
        edits.delete(draft, relation, *row)
    else:
        edits.unlink(draft, relation, *row)


def _delete_rules(draft: Draft, kind: str, name: str) -> None:
    """Every rule that defines the relation, or every `forbid` of that name."""
    doomed = [
        (each.text,)
        for each in draft.user_rules()
        if name == (each.forbids if kind == "forbid" else each.rule.head.predicate)
    ]
    if not doomed:
        raise NotFoundError(f"there is no {kind} {show(name)}", kind=kind, name=name)
    draft.discard_rows("policy_rule", doomed)
