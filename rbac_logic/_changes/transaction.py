"""A draft, together with all that its block has learned about the policy on the way."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from .._model.snapshot import Snapshot
from ..errors import RBACError, TransactionError
from .draft import Draft, Edit, overtaken

T = TypeVar("T")


class _Step(NamedTuple):
    """A question, an edit or an undoing. That one failed is also something the block has read."""

    action: Callable[[Draft], object]
    answer: object = None
    error: type[RBACError] | None = None


class _Kept(NamedTuple):
    step: int
    author: object
    edit: Edit


class Transaction:
    """It locks nothing. If the state moves on, the commit does every step again and compares."""

    def __init__(self, base: Snapshot) -> None:
        self._first_base = base
        self._draft = Draft(base)
        self._history: list[_Step] = []
        self._kept: list[_Kept] = []  # the draft's edits, in its order
        self._broken: str | None = None

    @property
    def steps(self) -> int:
        return len(self._history)

    def draft_on(self, base: Snapshot) -> Draft:
        if self._broken:
            raise TransactionError(self._broken)
        self._draft.rebase(base)
        return self._draft

    def ask(self, base: Snapshot, question: Callable[[Snapshot], T]) -> T:
        """The answer is kept for comparing, so nobody may change it."""
        return self._take(self.draft_on(base), lambda draft: question(draft.snapshot()))

    def change(self, base: Snapshot, edit: Edit, author: object) -> None:
        self._take(self.draft_on(base), lambda draft: draft.run(edit))
        self._kept.append(_Kept(self.steps - 1, author, edit))

    def undo(self, base: Snapshot, since: int, is_doomed: Callable[[object], bool]) -> None:
        """Undoes the edits of the doomed authors. Tasks may have made others in between."""
        first = len(self._kept)
        while first and self._kept[first - 1].step >= since:
            first -= 1
        others = [kept for kept in self._kept[first:] if not is_doomed(kept.author)]
        self._kept[first:] = others

        def redo_the_others(draft: Draft) -> None:
            draft.roll_back(first)
            for kept in others:
                draft.run(kept.edit)

        try:
            # Before the rebase, which need not succeed for the edits that go.
            self._draft.roll_back(first)
            self._take(self.draft_on(base), redo_the_others)
        except TransactionError as error:
            self._broken = str(error)
        except RBACError as error:
            self._broken = f"a change rested on an inner transaction that was undone: {error}"

    def verified_on(self, base: Snapshot) -> Draft:
        """The draft, provided that the block would have gone the same way on `base`."""
        if self._broken or base is self._first_base:
            return self.draft_on(base)
        draft = Draft(base)
        for step in self._history:
            try:
                same = step.action(draft) == step.answer and step.error is None
            except RBACError as error:
                if type(error) is not step.error:
                    raise overtaken(str(error)) from error
            else:
                if not same:
                    raise overtaken("something that this transaction read is different")
        return draft

    def _take(self, draft: Draft, action: Callable[[Draft], T]) -> T:
        try:
            answer = action(draft)
        except RBACError as error:
            self._history.append(_Step(action, error=type(error)))
            raise
        self._history.append(_Step(action, answer))
        return answer
