"""Judge the rows that a request writes, as it found them and as it saved them.

The REST framework and the admin both run a request that writes inside `judged_writes`.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db import Error
from django.db.models import Model

from .._filtering.filters import ALWAYS
from .._frameworks.django_models import is_declared, scope_field_of, scope_path
from .._policy.asking import circumstances
from .._policy.inner import Inner
from ._accounts import is_superuser, is_user_model, touches_superuser
from ._asking import about, is_allowed, is_denied, rows_for, undenied_rows
from ._requests import circumstances_of
from ._settings import get_policy
from ._write_log import WriteLog

_EFFECTS = ("add", "change", "delete")


class Reach(NamedTuple):
    """The other models that a request's body can name."""

    nested: Collection[type[Model]] = ()  # whose rows it can write
    linked: Collection[type[Model]] = ()  # whose rows it can refer to
    is_saving: bool = False  # whether a serializer is saving the body at this moment


@dataclass(frozen=True)
class Purpose:
    """What a request was allowed to do."""

    user: Any  # a copy, if the request can alter the user's own row
    model: type[Model]
    using: str  # the database
    operations: Sequence[str]  # any one of them is enough
    effect: str | None  # add, change or delete; None for an action, which may do any of them
    action: str | None = None  # a name whose denials bind too
    rows: Sequence[Model] = ()  # those on which it was allowed, to which the view may add
    reach: Callable[[], Reach] = Reach


class _State(NamedTuple):
    """A row at one moment, with what the policy said of it then."""

    row: Model
    scope: str | None
    allowed: frozenset[str]  # of the effects
    denied: frozenset[str]


@contextmanager
def judged_writes(purpose: Purpose, refuse: Callable[[], None]) -> Iterator[None]:
    """Runs the block in a transaction, and calls `refuse` if it wrote more than `purpose` allows.

    When `refuse` raises, nothing is written. Allowed writes outlast an exception of the block's
    own, as they would without the transaction, so that a failed attempt can still be counted.
    """
    judge, failure = _Judge(purpose), None
    log = judge.log
    with log.recording():
        for row in purpose.rows:
            log.note(row.__class__, "pk", [row.pk])
        try:
            yield
        except Exception as error:
            can_commit = not (isinstance(error, Error) or log.is_doomed()) and log.is_innermost()
            if not (can_commit and judge.allows_all()):
                raise
            failure = error
        else:
            if not (log.is_doomed() or judge.allows_all()):
                refuse()
    if failure:
        raise failure


class _Judge:
    """Decides whether the writes of one request may stay. docs/django.md has the rules."""

    def __init__(self, purpose: Purpose) -> None:
        self._purpose, self._user = purpose, purpose.user
        circumstances_of(self._user)  # the hook runs now, before the request can change its answer
        self._own = {purpose.model, *(row.__class__ for row in purpose.rows)}
        self._new_scopes: set[str | None] = set()
        # Guarded models that a serializer wrote, though none of its fields leads to them.
        self._saved_with_body: set[type[Model]] = set()
        self.log = WriteLog(purpose.using, self._watched, self._state, self._note_new_scopes)

    def allows_all(self) -> bool:
        """Returns whether every row that was written may stay as it is."""
        writes = self.log.writes()
        for model, found, row in writes:  # a second save may have given a new row its name
            self._note_new_scopes(model, [row] if row and not found else [])
        changes = [
            (model, found, None if row is None else self._state(row))
            for model, found, row in writes
        ]
        # These are the scopes in which the request does what it was allowed to do.
        home = {
            state.scope
            for model, found, saved in changes
            if model in self._own and (state := found or saved)
            if ("change" if found else "add") in state.allowed
        }
        home.update(_scope_in(self._about(row)) for row in self._purpose.rows)
        return all(
            self._allows(model, found, saved, home)
            for model, found, saved in changes
            if not _is_unchanged(found, saved)
        )

    def _watched(self, table: type[Model], is_deletion: bool) -> Iterator[type[Model]]:
        """Yields the models whose rows are judged when a statement writes to `table`."""
        reach = self._purpose.reach()
        if sharing := [model for model in self._in_reach(reach) if _shares_rows(model, table)]:
            yield from (model for model in sharing if not self._is_unlimited(model, reach))
        elif is_declared(table):
            if reach.is_saving:
                self._saved_with_body.add(table)
                yield table
            elif is_deletion and undenied_rows(self._user, "delete", table) != ALWAYS:
                yield table

    def _in_reach(self, reach: Reach) -> set[type[Model]]:
        edited = {*self._own, *reach.nested}
        return edited | _link_tables(edited, reach.linked)

    def _is_unlimited(self, model: type[Model], reach: Reach) -> bool:
        """Returns whether any write to the model passes, so that a bulk write need not be read."""
        user, purpose = self._user, self._purpose
        return (
            model is purpose.model
            and purpose.effect not in ("add", "change")
            and not (reach.linked or reach.nested or is_user_model(model) or purpose.rows)
            and any(rows_for(user, each, model) == ALWAYS for each in purpose.operations)
            and (purpose.action is None or undenied_rows(user, purpose.action, model) == ALWAYS)
        )

    def _state(self, row: Model) -> _State:
        """Asks the policy about a row. On the view's own model, the request's operation counts."""
        user, purpose, model = self._user, self._purpose, row.__class__
        if not (model in self._own or is_declared(model)):
            return _State(row, None, frozenset(_EFFECTS), frozenset())
        given = self._about(row)
        allowed = {effect for effect in _EFFECTS if is_allowed(user, effect, model, given)}
        if model in self._own:
            allowed.discard(purpose.effect or "")  # for that, only the request's operation counts
            if any(is_allowed(user, each, model, given) for each in purpose.operations) and not (
                purpose.action and is_denied(user, purpose.action, model, given)
            ):
                allowed.update(_EFFECTS if purpose.effect in (None, "delete") else [purpose.effect])
        denied = (e for e in _EFFECTS if e not in allowed and is_denied(user, e, model, given))
        return _State(row, _scope_in(given), frozenset(allowed), frozenset(denied))

    def _about(self, row: Model) -> dict[str, Any]:
        given = about(self._user, row)
        if _scope_in(given) in self._new_scopes:
            given["scope"] = circumstances_of(self._user).get("scope")
        return given

    def _note_new_scopes(self, model: type[Model], new_rows: Iterable[Model]) -> None:
        """Notes each new row that is itself a scope, if the policy has yet to get that scope.

        Nobody can have a role there yet, so its rows are judged in the request's scope. This runs
        right after the insert, since the view may go on to declare the scope.
        """
        name = scope_field_of(model)
        keys = {f.attname for f in model._meta.concrete_fields if f.unique and not f.is_relation}
        if name and scope_path(model, name)[0] in keys:
            scopes = {_scope_in(about(self._user, row)) for row in new_rows} - {None}
            self._new_scopes.update(scope for scope in scopes if not _is_declared_scope(scope))

    def _allows(
        self, model: type[Model], found: _State | None, saved: _State | None, home: set[str | None]
    ) -> bool:
        before, after = found and found.row, saved and saved.row
        if not is_superuser(self._user) and touches_superuser(before, after):
            return False
        if after and not all(self._may_link(row, home) for row in self._new_links(before, after)):
            return False
        effect = "add" if found is None else "delete" if saved is None else "change"
        states = [state for state in (found, saved) if state]
        if all(effect in state.allowed for state in states):
            return True
        if model in self._in_reach(self._purpose.reach()):
            return self._is_side_effect(model, effect, states, home)
        # The application's own code chose this write, as for a log, and it needs no grant.
        if effect == "delete" and effect in states[0].denied:
            return False
        return model not in self._saved_with_body or all(
            self._is_within_bounds(state.scope, home) for state in states
        )

    def _is_within_bounds(self, scope: str | None, home: set[str | None]) -> bool:
        """Returns whether a scope is around the request's, or one where it would be allowed too."""
        if scope is None or scope in home:
            return True
        user, purpose = self._user, self._purpose
        given = {**about(user, purpose.model), "scope": scope}
        if any(is_allowed(user, each, purpose.model, given) for each in purpose.operations):
            return True
        return bool(home & Inner(get_policy()).ask(lambda state: state.names("encloses", scope)))

    def _is_side_effect(
        self, model: type[Model], effect: str, states: list[_State], home: set[str | None]
    ) -> bool:
        """Returns whether a write that is not granted is the application's own, and may pass.

        Examples are a parent's count of replies, and the `publish` that ends the right to publish.
        Such a write stays in the request's scopes, and no denial binds it.
        """
        purpose, asked = self._purpose, self._purpose.effect
        if model in self._own and effect == "add" and "add" in (asked, *purpose.operations):
            return False  # this is the very thing that was asked for
        if asked in ("add", "change") and (
            model in purpose.reach().nested or any(effect in state.allowed for state in states)
        ):
            return False  # the body wrote the row, or moved it into or out of the user's reach
        return effect not in states[0].denied and all(state.scope in home for state in states)

    def _new_links(self, before: Model | None, after: Model) -> Iterator[Model]:
        """Yields the rows that the body can have chosen, and that the row did not refer to."""
        linked = self._purpose.reach().linked
        for field in after._meta.concrete_fields:
            if field.related_model not in linked:
                continue
            is_new = getattr(after, field.attname) != getattr(before, field.attname, None)
            if is_new and (row := getattr(after, field.name, None)):
                yield row

    def _may_link(self, row: Model, home: set[str | None]) -> bool:
        user, model, given = self._user, row.__class__, self._about(row)
        if any(is_allowed(user, operation, model, given) for operation in ("view", "change")):
            return True
        return _scope_in(given) in {None, *home} and not is_denied(user, "view", model, given)


def _is_declared_scope(scope: str | None) -> bool:
    request = circumstances(scope)
    return Inner(get_policy()).ask(lambda state: state.holds("scope", request.scope), about=request)


def _scope_in(given: dict[str, Any]) -> str | None:
    return None if given.get("scope") is None else str(given["scope"])


def _is_unchanged(found: _State | None, saved: _State | None) -> bool:
    """Returns whether a row has the same columns, and the same standing through related rows."""
    if not (found and saved):
        return False
    columns = [field.attname for field in found.row._meta.concrete_fields]
    return (found.scope, found.allowed) == (saved.scope, saved.allowed) and all(
        # An array's `==` gives an array, and such a column counts as changed.
        (getattr(found.row, column) == getattr(saved.row, column)) is True
        for column in columns
    )


def _shares_rows(model: type[Model], table: type[Model]) -> bool:
    """Returns whether `table` is the model's own, or a parent's with some of its columns."""
    concrete: Any = model._meta.concrete_model
    return table._meta.concrete_model in (concrete, *concrete._meta.all_parents)


def _link_tables(models: Collection[type[Model]], linked: Collection[type[Model]]) -> set[Any]:
    """Returns the through models of the many-to-many relations from `models` to `linked`."""
    fields: list[Any] = [field for model in models for field in model._meta.get_fields()]
    return {
        getattr(field, "through", None) or field.remote_field.through
        for field in fields
        if field.many_to_many and field.related_model in linked
    }
