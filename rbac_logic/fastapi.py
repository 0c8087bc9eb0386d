"""Guarding the routes of a FastAPI application."""

import logging
import sys
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated, Any

from fastapi import Depends, HTTPException

from ._arguments import collection
from ._filtering.requests import user_name
from ._policy.policy import Policy
from .errors import InvalidArgumentError

__all__ = ["Guard"]

_Dependency = Callable[..., Any]

_log = logging.getLogger("rbac_logic.fastapi")


async def _nothing() -> None:
    return None


class Guard:
    """Makes dependencies that answer 403 unless the policy allows the request."""

    def __init__(
        self,
        policy: Policy | _Dependency,
        *,
        user: _Dependency,
        scope: _Dependency | None = None,
        groups: _Dependency | None = None,
        activate: _Dependency | None = None,
        attributes: _Dependency | None = None,
    ) -> None:
        """`user`, `scope`, `groups`, `activate` and `attributes` are dependencies, which give what
        `check` takes. `user` may give a number, a UUID or None. `policy` may be a dependency too.
        """

        async def the_policy() -> object:
            return policy

        self._policy = Depends(the_policy) if isinstance(policy, Policy) else _on(policy, "policy")
        self._user, self._scope = _on(user, "user"), _on(scope, "scope")
        self._groups, self._activate = _on(groups, "groups"), _on(activate, "activate")
        self._attributes, self._has_scope = _on(attributes, "attributes"), scope is not None

    def requires(
        self,
        operation: str,
        kind: str,
        *,
        id: _Dependency | None = None,
        scope: _Dependency | None = None,
        attributes: _Dependency | None = None,
        resource: _Dependency | None = None,
        id_field: str = "id",
        scope_field: str | None = None,
    ) -> Any:
        """A `Depends` that checks `operation` on `kind`, and gives the resource, if there is one.

        `id`, `scope` and `attributes` are dependencies. This scope replaces the guard's, and these
        attributes are laid over the guard's. `resource` is a dependency that loads the row: its
        `id_field` is the id, unless `id` is given, and its `scope_field`, if named, is the scope.
        If a SQLAlchemy session commits that row with another scope, the request must be allowed
        there too, or the commit raises the 403.
        """
        if scope_field is not None and (resource is None or scope is not None):
            raise InvalidArgumentError("scope_field needs `resource`, and replaces `scope`")
        if resource and self._has_scope and not (scope or scope_field):
            raise InvalidArgumentError(
                "the resource may belong to another scope than the request does: name its "
                "scope_field, or give `scope` here to say that the request's is meant"
            )
        own_scope = self._scope if scope is None and not scope_field else _on(scope, "scope")

        # Not async: FastAPI runs it in a thread, where a store that is slow delays nobody else.
        def guard(
            policy: Annotated[Policy, self._policy],
            user: Annotated[Any, self._user],
            place: Annotated[Any, own_scope],
            groups: Annotated[Any, self._groups],
            activate: Annotated[Any, self._activate],
            common: Annotated[Any, self._attributes],
            own: Annotated[Any, _on(attributes, "attributes")],
            key: Annotated[Any, _on(id, "id")],
            row: Annotated[Any, _on(resource, "resource")],
        ) -> tuple[Any, AbstractContextManager[None]]:
            known = {**(common or {}), **(own or {})}
            if resource is not None:
                if row is None:
                    raise HTTPException(404)
                known["resource"] = row
                key = _field(row, id_field) if id is None else key
                place = _field(row, scope_field, may_end_early=True) if scope_field else place
            request = {"scope": place, "id": key, "attributes": known}
            request["groups"] = () if groups is None else collection(groups, "groups")
            request["activate"] = None if activate is None else collection(activate, "activate")
            _require(policy, user, operation, kind, request)
            if scope_field is None:
                return row, nullcontext()

            def judge(saved: Any) -> None:
                moved_to = _field(saved, scope_field, may_end_early=True)
                if str(moved_to) != str(place):
                    there = {"scope": moved_to, "attributes": known | {"resource": saved}}
                    _require(policy, user, operation, kind, request | there)

            return row, _before_commits(row, scope_field, judge)

        async def guarded(allowed: Annotated[Any, Depends(guard)]) -> AsyncIterator[Any]:
            row, watching = allowed
            with watching:
                yield row

        return Depends(guarded)


def _before_commits(
    row: Any, scope_field: str, judge: Callable[[Any], None]
) -> AbstractContextManager[None]:
    """Returns a context in which `judge` sees the row before each commit, if it is SQLAlchemy's."""
    # Without the ORM no row is mapped, and a scope that the class lacks is not stored.
    if "sqlalchemy.orm" not in sys.modules or not hasattr(type(row), scope_field.split(".")[0]):
        return nullcontext()
    from ._frameworks.sqlalchemy_commits import before_commits

    return before_commits(row, judge)


def _on(dependency: object, what: str) -> Any:
    if not (dependency is None or callable(dependency)):
        found = type(dependency).__name__
        raise InvalidArgumentError(f"{what} must be a function for FastAPI to call, not {found}")
    return Depends(dependency or _nothing)


def _field(row: Any, name: str, *, may_end_early: bool = False) -> Any:
    """One that is missing is an error, since a denial could go unseen."""
    try:
        for step in name.split("."):
            if row is None and may_end_early:  # a list too takes a NULL foreign key for no scope
                break
            row = row[step] if isinstance(row, Mapping) else getattr(row, step)
        return row
    except (KeyError, AttributeError):
        message = f"the resource has no field {name!r}; see id_field and scope_field"
        raise InvalidArgumentError(message) from None


def _require(
    policy: Policy, user: object, operation: str, kind: str, request: dict[str, Any]
) -> None:
    if (name := user_name(user)) is None:
        _log.warning("denied: nobody is signed in")
        raise HTTPException(403)
    if not policy.check(name, operation, kind, **request):
        if _log.isEnabledFor(logging.WARNING):
            _log.warning("%s", policy.explain(name, operation, kind, **request))
        raise HTTPException(403)
