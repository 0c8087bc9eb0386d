"""What the parts of Policy share."""

from collections.abc import Callable
from typing import Any, TypeVar

from .._model.cases import Request
from .._model.snapshot import Snapshot
from .._state.state import State

T = TypeVar("T")


class PolicyBase:
    _state: State

    def _ask(self, question: Callable[[Snapshot], T]) -> T:
        """How every public method reads, so that a transaction knows what it relied on."""
        return self._state.ask(question)

    def _ask_in_scope(self, request: Request, question: Callable[[Snapshot], T]) -> T:
        """Asks a question about `request`, whose scope a store may not have heard of yet."""
        self._state.expect_scope(request)
        return self._state.ask(question)

    def _change(self, edit: Callable[..., None], *arguments: Any) -> None:
        self._state.change(lambda draft: edit(draft, *arguments))
