"""From a policy and a request to a filter. It stands for `allowed` in the rules."""

import logging
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import TypedDict

from .._arguments import Key, collection, key_text
from .._conditions.compiling import Inputs
from .._language.condition_parser import parse_condition
from .._model.cases import Request
from .._model.snapshot import Snapshot
from .._policy.asking import by_user, circumstances
from .._policy.inner import Inner
from .._policy.policy import Policy
from ..errors import FilterError, InvalidArgumentError, InvalidNameError, StoreError
from .column_tests import text_among
from .conditions import Residue, Table
from .filters import ALWAYS, NEVER, Column, Filter, IsNull, Refusal, all_of, any_of
from .operands import KNOWN, Operand, Text, Truth, as_text, both, either, like
from .rights import Clause, Rights, RightsByScope, rights_of


class Circumstances(TypedDict, total=False):
    """As for `check`."""

    scope: Key | None
    groups: Iterable[Key]
    activate: Iterable[str] | None
    attributes: Mapping[str, object] | None
    time: datetime | None


def user_name(user: object) -> str | None:
    """None for nobody. Anything but an id is a mistake, and raises InvalidNameError."""
    return None if user is None else key_text(user, "user")


def naming_column(operand: Operand, what: str) -> Text | Refusal:
    """A column that gives a row's id or scope."""
    text = as_text(operand)
    if isinstance(text, Text | Refusal):
        return text
    return Refusal(f"{what} is not a column of text, whole numbers or UUIDs")


def missing(path: str, model: type) -> Operand:
    """It is unknown, as it is to `check`, but more likely a slip."""
    message = "a condition reads %s, which %s does not have, so a filter takes it to be unknown"
    logging.getLogger("rbac_logic").warning(message, path, model.__name__)
    return None


def scope_of(operand: Operand, what: str) -> Text:
    if isinstance(column := naming_column(operand, what), Refusal):
        raise FilterError(column.reason)
    return column


def filter_for(
    policy: Policy,
    user: object,
    operation: str,
    kind: str,
    table: Table,
    given: Circumstances,
    *,
    denials_only: bool = False,
) -> Filter:
    """Returns the filter of the rows that `check` would allow. It may hold a Refusal.

    With `denials_only`, every row counts as granted, so it stands for `not barred` in the rules.
    """
    _check_arguments(policy, table, given)
    name, activate = user_name(user), given.get("activate")
    roles = None if activate is None else collection(activate, "activate")
    attributes = given.get("attributes")
    try:
        scope, groups, time = given.get("scope"), given.get("groups", ()), given.get("time")
        base = circumstances(scope, groups, None, attributes, time)
        request = by_user(base, name, operation, kind, roles)
        found = _current_rights(Inner(policy), request, bool(table.scope), denials_only)
    except (InvalidNameError, StoreError):  # `check` denies
        return NEVER
    assert request.operation is not None and request.obj is not None
    inputs = request.inputs(request.operation, request.obj)
    elsewhere = _allowed(found.elsewhere, table, inputs)
    within: dict[Filter, frozenset[str]] = {}
    for scopes, rights in found.within:
        if (allowed := _allowed(rights, table, inputs)) != elsewhere:
            within[allowed] = within[allowed] | scopes if allowed in within else scopes
    return _by_scope(table.scope.column, within, elsewhere) if table.scope and within else elsewhere


def _current_rights(
    policy: Inner, request: Request, in_each_scope: bool, denials_only: bool
) -> RightsByScope:
    def question(snapshot: Snapshot) -> RightsByScope:
        found = rights_of(snapshot, request, in_each_scope)
        return found.with_every_row_granted() if denials_only else found

    found = policy.ask(question, about=request)
    # A row may be in a new scope that a store has yet to tell of. It would count as `elsewhere`,
    # and escape the denials of the scopes around it.
    if found.is_narrower_in_some_scope() and policy.catch_up():
        return policy.ask(question)
    return found


def _check_arguments(policy: object, table: Table, given: Circumstances) -> None:
    if not isinstance(policy, Policy):
        raise InvalidArgumentError(f"expected a Policy, not {type(policy).__name__}")
    if unknown := given.keys() - Circumstances.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    if table.scope and given.get("scope") is not None:
        raise InvalidArgumentError("the rows have a scope of their own, so `scope` cannot be given")
    if isinstance(attributes := given.get("attributes"), Mapping) and "resource" in attributes:
        raise InvalidArgumentError('each row is the "resource", so attributes cannot have one')


def _by_scope(column: Column, within: Mapping[Filter, frozenset[str]], elsewhere: Filter) -> Filter:
    parts = [all_of([text_among(column, scopes, True), rows]) for rows, scopes in within.items()]
    if elsewhere != NEVER:
        others = text_among(column, frozenset().union(*within.values()), False)
        parts.append(all_of([any_of([IsNull(column), others]), elsewhere]))
    return any_of(parts)


def _allowed(rights: Rights, table: Table, inputs: Inputs) -> Filter:
    """Some grant surely applies, and each denial surely does not."""
    if not rights.grants:
        return NEVER
    granted = any_of(_applies(clause, table, inputs).true for clause in rights.grants)
    if granted == NEVER or not rights.denials:
        return granted
    return all_of([granted, *(_applies(clause, table, inputs).false for clause in rights.denials)])


def _applies(clause: Clause, table: Table, inputs: Inputs) -> Truth:
    rows = KNOWN[True] if clause.is_for_all else _by_id(clause, table.key, inputs.obj)
    if not clause.condition:
        return rows
    holds = Residue(table, inputs).truth(parse_condition(clause.condition).tree)
    return holds if rows.true == ALWAYS else both([rows, holds])


def _by_id(clause: Clause, key: Text | Refusal, kind: str) -> Truth:
    if isinstance(key, Refusal):
        return Truth(key, key)
    truths = [like(key, pattern, f"{kind}:") for pattern in clause.patterns]
    if clause.ids:
        truths.append(Truth(*(text_among(key.column, clause.ids, w) for w in (True, False))))
    return either(truths)
