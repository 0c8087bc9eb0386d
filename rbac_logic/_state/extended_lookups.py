"""A warm check of a policy that uses extensions. It takes no lock, and writes nothing."""

from collections.abc import Mapping
from typing import Any, Protocol

from .._arguments import clean_or_none, key_text
from .._limits import MAX_GROUPS, MAX_NAME_LENGTH
from .._model.cases import Request
from ..errors import InvalidNameError
from .accesses import Accesses, Effects, allows
from .extended_index import ExtendedIndex

# Something is not cached or not clean, or a commit came in mid-loop.
_NOT_AT_ONCE = (KeyError, InvalidNameError, RuntimeError)
_GROUPS = (tuple, list, set, frozenset, type(None))
_NO_OBJECTS: dict[str, Effects] = {}


class _Publisher(Protocol):
    @property
    def fast(self) -> object: ...


class ExtendedLookups:
    """The state publishes a new one after every change.

    Its methods take plain `str` names, and give None for what they cannot answer at once.
    """

    __slots__ = ("_index",)

    def __init__(self, index: ExtendedIndex) -> None:
        self._index = index

    def check(
        self,
        state: _Publisher,
        user: str,
        operation: str,
        obj: str,
        scope: Any,
        groups: Any,
        id: Any,
        attributes: Mapping[str, object] | None,
    ) -> bool | None:
        index = self._index
        try:
            if type(scope) is not str and scope is not None:
                scope = _key(scope)
            if id is not None:
                id = _key(id)
            if type(groups) not in _GROUPS:
                return None
            if groups and (known := self._known(groups)):
                using, binding = index.standings.of((user, scope, known, None))[:2]
            else:
                using = binding = index.rosters.roles(user, scope)
            effects = _effects(index.of_users, operation, obj, id) if using else ()
        except _NOT_AT_ONCE:
            return None
        if state.fast is not self:
            return None
        return allows(effects, using, binding, (user, scope, operation, obj, id, attributes))

    def check_access(
        self,
        state: _Publisher,
        session: str,
        operation: str,
        obj: str,
        id: Any,
        attributes: Mapping[str, object] | None,
        owner: str | None = None,
    ) -> bool | None:
        index = self._index
        try:
            if id is not None:
                id = _key(id)
            using, binding, user, scope, _, _ = index.standings.of(session)
            effects = _effects(index.of_sessions, operation, obj, id)
        except _NOT_AT_ONCE:
            return None
        if state.fast is not self or owner not in (None, user):
            return None
        return allows(effects, using, binding, (user, scope, operation, obj, id, attributes))

    def decide(self, state: _Publisher, request: Request) -> bool | None:
        user, operation, obj, roles, session, scope, groups, id, attributes, time = request
        assert operation is not None and obj is not None
        if roles is not None or time is not None or (session is not None and groups):
            return None
        if session is not None:
            return self.check_access(state, session, operation, obj, id, attributes, user)
        assert user is not None
        return self.check(state, user, operation, obj, scope, groups, id, attributes)

    def _known(self, groups: Any) -> frozenset[str]:
        if len(groups) > MAX_GROUPS:
            raise KeyError
        return frozenset(filter(self._index.groups.__contains__, map(_key, groups)))


def _key(key: object) -> str:
    text = key if type(key) is str else key_text(key, "key")
    return text if text.isascii() else _clean(text)


def _clean(name: str) -> str:
    if (name.isascii() and 0 < len(name) <= MAX_NAME_LENGTH) or clean_or_none(name) == name:
        return name
    raise KeyError(name)


def _effects(accesses: Accesses, operation: str, obj: str, id: str | None) -> Effects:
    effects = accesses.named.get(operation, _NO_OBJECTS).get(obj)
    if effects is None:
        effects = accesses.effects(_clean(operation), _clean(obj))
    return effects if id is None else effects + accesses.effects_of_id(operation, obj, id)
