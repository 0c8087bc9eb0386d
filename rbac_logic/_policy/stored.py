"""A policy that lives in a store."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, NoReturn, Self

from .._changes.syncing import sync
from .._datalog.syntax import Row
from .._limits import Limits, checked_seconds
from .._model.explanations import Explanation
from .._model.schema import check_engine
from .._names import clean
from ..errors import InvalidArgumentError, StoreError
from .policy import Policy
from .state import State

if TYPE_CHECKING:
    from .._store.state import StoreState

_LONGEST_SECONDS = 10**6
_acting: ContextVar[str | None] = ContextVar("actor", default=None)


def _actor(name: str | None) -> str:
    if name is not None:
        return clean(name, "actor")
    import getpass
    import socket

    try:
        login = getpass.getuser()
    except (KeyError, OSError):  # a container's user id may have no name
        login = "unknown"
    return f"{login}@{socket.gethostname()}"


def rows_of(policy: object) -> dict[str, list[Row]]:
    if not isinstance(policy, Policy):
        raise InvalidArgumentError(f"expected a Policy, not {type(policy).__name__}")
    with policy._reading() as snapshot:
        return snapshot.stored_rows()


class StoredPolicy(Policy):
    """What `Policy.open` returns. Changes are durable, and other processes' changes arrive."""

    _state: StoreState

    def __init__(
        self,
        url: str,
        *,
        strict: bool = False,
        engine: str = "auto",
        limits: Limits | None = None,
        actor: str | None = None,
        max_lag: float = 1.0,
        fail_after: float = 5.0,
    ) -> None:
        from .._store.opening import follow
        from .._store.state import Timing

        longest, usual = checked_seconds(fail_after, "fail_after", _LONGEST_SECONDS), _actor(actor)
        timing = Timing(
            min(checked_seconds(max_lag, "max_lag", _LONGEST_SECONDS), longest), longest
        )
        self._state = follow(url, check_engine(engine), timing, lambda: _acting.get() or usual)
        try:
            self._admit(strict, limits)
        except BaseException:
            self.close()
            raise

    @classmethod
    def _of(cls, state: State, strict: bool, limits: Limits | None) -> NoReturn:
        raise InvalidArgumentError("a StoredPolicy comes from Policy.open, not from a file or text")

    @staticmethod
    def create(url: str, policy: Policy, *, actor: str | None = None) -> None:
        """Makes a new store that holds a copy of `policy`. It never overwrites one."""
        from .._store.opening import create

        create(url, rows_of(policy), _actor(actor))

    @property
    def revision(self) -> int:
        """The latest revision that this process has applied."""
        return self._state.revision

    @property
    def ready(self) -> bool:
        """False while everything is denied, because the store is out of reach or closed."""
        return self._state.ready

    def sync(self, policy: Policy, *, keep_users: bool = False) -> None:
        """Makes the store match `policy`, as one revision that is judged like any change.

        With `keep_users`, the store's users and assignments stay and those of `policy` are not
        used. Live sessions stay, but for those that would no longer be legal, which end.
        """
        self._change(sync, rows_of(policy), keep_users)

    def refresh(self) -> None:
        """Applies now every change that any process has made, without waiting for the lag."""
        self._state.refresh()

    @staticmethod
    @contextmanager
    def acting_as(actor: str) -> Iterator[None]:
        """The log names `actor` for what this thread or task commits in the block."""
        token = _acting.set(clean(actor, "actor"))
        try:
            yield
        finally:
            _acting.reset(token)

    def close(self) -> None:
        """Ends the connection. From then on checks deny, and all else is an error."""
        self._state.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def _check(self, user: str, operation: str, obj: str, activate: Iterable[str] | None) -> bool:
        try:
            return super()._check(user, operation, obj, activate)
        except StoreError:
            return False

    def _check_access(self, session: str, operation: str, obj: str) -> bool:
        try:
            return super()._check_access(session, operation, obj)
        except StoreError:
            return False

    def explain(
        self, user: str, operation: str, obj: str, *, activate: Iterable[str] | None = None
    ) -> Explanation:
        try:
            return super().explain(user, operation, obj, activate=activate)
        except StoreError as error:
            return Explanation(False, str(error), ())
