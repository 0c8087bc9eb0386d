"""What the command line, the service and Django need of a policy, beyond its public methods."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar, cast

from .._changes.change_files import apply_statements
from .._changes.draft import Draft, Edit
from .._language.statements import Statement
from .._model.cases import decided
from .._model.loading import copied
from .._model.requests import Request, completed
from .._model.snapshot import Snapshot
from .._patterns import spelling
from .._state.deciding import decide, decide_at_once
from .._state.state import Commit, State
from .policy import Policy

if TYPE_CHECKING:
    from .._store.state import StoreState

T = TypeVar("T")


class Inner:
    def __init__(self, policy: Policy) -> None:
        self._state = policy._state

    def snapshot(self) -> Snapshot:
        """One that may be kept."""
        return self._state.lasting()

    def glance(self) -> Snapshot:
        """The latest one, with no lock and no waiting. A commit may be writing to it."""
        return self._state.snapshot

    def ask(
        self,
        question: Callable[[Snapshot], T],
        session: object = None,
        about: Request | None = None,
    ) -> T:
        """Asks a question. A store first looks for an unknown `session`, or scope of `about`."""
        self._state.expect_session(session)
        if about is not None:
            self._state.expect_scope(about)
        return self._state.ask(question)

    def catch_up(self) -> bool:
        """Applies every change that a store has had. Returns False for a policy in memory."""
        return self._state.catch_up()

    def decide(self, request: Request) -> bool:
        """Unlike `check`, it raises if a store is out of reach."""
        return decide(self._state, request)

    def decide_at_once(self, request: Request) -> bool | None:
        """None if that would mean waiting."""
        return decide_at_once(self._state, request)

    def is_barred(self, request: Request) -> bool:
        """Returns whether the rules derive `barred`: a denial binds the request, granted or not."""
        operation, obj = request.operation, request.obj
        assert operation is not None and obj is not None

        def question(snapshot: Snapshot) -> bool:
            state = decided(snapshot, completed(snapshot, request), [(operation, obj)])
            return snapshot.is_extended and state.holds("barred", request.user, operation, obj)

        return self.ask(question, about=request)

    def has_denial_naming(self, operation: str) -> bool:
        """Returns whether any denial states this operation by name, and not by a pattern."""
        stated = {"denied": operation, "denied_like": spelling(operation)}
        return self.ask(
            lambda snapshot: any(
                snapshot.facts[relation].lookup((1,), (name,)) for relation, name in stated.items()
            )
        )

    def commit(self, edit: Edit) -> Commit:
        """Not within a transaction."""
        made = self._state.change(edit)
        assert made
        return made

    def apply(self, statements: Sequence[Statement]) -> Commit:
        return self.commit(lambda draft: apply_statements(draft, statements))

    def outcome(self, statements: Sequence[Statement]) -> Policy:
        """A copy with these changes, as one transaction, whatever violations they bring."""
        from .._changes.judging import settle

        draft = Draft(self.snapshot())
        apply_statements(draft, statements)
        return Policy._of(State(*copied(settle(draft).snapshot)))

    def follow_store(self) -> None:
        """Starts now what a StoredPolicy would start when it is first out of date."""
        cast("StoreState", self._state).follow()
