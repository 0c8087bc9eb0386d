"""What the parts of Policy share."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from .._model.snapshot import Snapshot
from .._names import clean
from ..errors import NotFoundError
from .state import State, now_in_milliseconds

T = TypeVar("T")


class PolicyBase:
    _state: State

    def _ask(self, question: Callable[[Snapshot], T]) -> T:
        """How every public method reads, so that a transaction knows what it relied on."""
        return self._state.ask(question)

    def _ask_about(self, session: object, question: Callable[[Snapshot], T]) -> T:
        self._state.expect_session(session)
        return self._ask(question)

    def _reading(self) -> AbstractContextManager[Snapshot]:
        """How the rest of the package asks its questions of a policy."""
        return self._state.reading()

    def _reading_about(self, session: object) -> AbstractContextManager[Snapshot]:
        self._state.expect_session(session)
        return self._reading()

    def _change(self, edit: Callable[..., None], *arguments: Any) -> None:
        self._state.change(lambda draft: edit(draft, *arguments))


def has_expired(snapshot: Snapshot, session: str) -> bool:
    return any(
        when <= now_in_milliseconds() for _, when in snapshot.rows("session_expiry", session)
    )


def live_session(snapshot: Snapshot, session: object) -> str:
    snapshot.require_sessions()
    name = clean(session, "session")
    if not snapshot.holds("session", name) or has_expired(snapshot, name):
        # The name is a secret, and messages get logged.
        raise NotFoundError(
            "there is no such session; it may have ended", kind="session", name=name
        )
    return name
