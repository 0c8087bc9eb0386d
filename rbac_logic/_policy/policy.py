"""The facade."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, NoReturn, Self, TypedDict, Unpack

from .._arguments import Key
from .._limits import Limits, checked_limits
from .._model import settings
from .._model.loading import copied
from .._model.snapshot import Snapshot
from .._model.structure import component_error
from .._names import counted
from .._state.opening import admitted, read_state
from .._state.state import State
from .._state.transactions import TransactionBlock
from ..errors import InvalidArgumentError
from .administration import Administration
from .analyses import Analyses
from .asking import circumstances
from .decisions import Decisions
from .organisation import Organisation
from .review import Review
from .separation import Separation
from .sessions import Sessions

if TYPE_CHECKING:
    from .stored import StoredPolicy

_MOST_QUERIES_REMEMBERED = 1_000


class StoreOptions(TypedDict, total=False):
    strict: bool
    engine: str
    limits: Limits | None
    actor: str | None
    max_lag: float
    fail_after: float


class Policy(Decisions, Administration, Organisation, Sessions, Review, Separation, Analyses):
    """Users, roles, permissions and constraints. Safe to share between threads and tasks.

    Each method says what it raises. Beyond that, all but the checks raise InvalidNameError for
    what cannot be a name, and StoreError if their store is closed or out of reach. Any change
    raises ViolationError if it would add to a violation, and TransactionError if it gets no turn.
    """

    _doubted_queries: frozenset[str] = frozenset()

    def __init__(
        self,
        *,
        sessions: str = "multi",
        hierarchy: str = "general",
        inheritance: Iterable[str] | None = None,
        engine: str = "auto",
    ) -> None:
        """An empty policy.

        `sessions` is "none", "single" or "multi", and `hierarchy` "none", "limited" or "general".
        `inheritance` has some of "user", "permission" and "activation", or is text such as "UI+PI";
        by default it has all that the sessions allow. `engine` is "auto", "pydatalog" or "duckdb".

        Raises InvalidArgumentError for any other value, and ComponentError for activation
        inheritance without multi-role sessions.
        """
        chosen = settings.overrides(None, inheritance)
        chosen["sessions"] = settings.checked("sessions", [sessions])
        chosen["hierarchy"] = settings.checked("hierarchy", [hierarchy])
        if "activation" in chosen.get("inheritance", ()) and sessions != "multi":
            raise component_error("activation", sessions)
        self._state = read_state(lambda reader: None, chosen, engine)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        strict: bool = True,
        engine: str = "auto",
        sessions: str | None = None,
        inheritance: Iterable[str] | None = None,
        limits: Limits | None = None,
    ) -> Self:
        """Reads the policy file at `path`. `sessions` and `inheritance` override what it says.

        Unless `strict`, a policy that has violations loads, to be reviewed and repaired. `engine`
        changes the speed and never an answer. `limits` bound each query, `forbid` rule and search.

        Raises PolicyError with all that is wrong in the file, ViolationError if it is strict and
        has violations, and InvalidArgumentError for a bad option.
        """
        if not isinstance(path, str | os.PathLike):
            raise InvalidArgumentError(f"expected a path, not {type(path).__name__}")
        name = os.fsdecode(path)
        if name.startswith(("sqlite://", "postgresql://", "postgres://")):
            raise InvalidArgumentError("that is a store's URL, not a file; use Policy.open")
        chosen = settings.overrides(sessions, inheritance)
        state = read_state(lambda reader: reader.read_file(name), chosen, engine)
        return cls._of(admitted(state, strict, limits))

    @classmethod
    def parse(
        cls,
        text: str,
        *,
        strict: bool = True,
        engine: str = "auto",
        sessions: str | None = None,
        inheritance: Iterable[str] | None = None,
        limits: Limits | None = None,
    ) -> Self:
        """Reads a policy from `text`, which may not `include` or `load` files.

        `strict`, `engine`, `sessions`, `inheritance` and `limits` are as for `load`. Raises as it
        does.
        """
        chosen = settings.overrides(sessions, inheritance)
        state = read_state(lambda reader: reader.read_text(text, "<policy>"), chosen, engine)
        return cls._of(admitted(state, strict, limits))

    @staticmethod
    def open(url: str, **options: Unpack[StoreOptions]) -> StoredPolicy:
        """Opens the store at `url`. Changes to the policy that it returns are durable.

        `options` are those of StoredPolicy. Raises StoreError if there is no usable store.
        """
        from .stored import StoredPolicy

        return StoredPolicy(url, **options)

    @classmethod
    def _of(cls, state: State) -> Self:
        policy = cls.__new__(cls)
        policy._state = state
        return policy

    @property
    def sessions(self) -> str:
        """The session mode: "none", "single" or "multi"."""
        return self._ask(lambda snapshot: snapshot.sessions)

    @property
    def hierarchy(self) -> str:
        """The kind of hierarchy: "none", "limited" or "general". `graph` gives its edges."""
        return self._ask(lambda snapshot: snapshot.hierarchy)

    @property
    def inheritance(self) -> frozenset[str]:
        """The reading in force: some of "user", "permission" and "activation"."""
        return self._ask(lambda snapshot: frozenset(snapshot.reading))

    @property
    def limits(self) -> Limits:
        """How far a query, a `forbid` rule or a search may run. Assign to change it."""
        return self._state.snapshot.limits

    @limits.setter
    def limits(self, limits: Limits) -> None:
        self._state.set_limits(checked_limits(limits))

    def with_inheritance(self, inheritance: Iterable[str]) -> Policy:
        """This policy as it is now, under the reading `inheritance`, such as "UI+PI".

        It is a copy in memory, which may have violations. Neither sees the other's later changes.

        Raises InvalidArgumentError for an unknown kind, and ComponentError for activation
        inheritance without multi-role sessions.
        """
        reading, snapshot = settings.reading_of(inheritance), self._state.lasting()
        if "activation" in reading and snapshot.sessions != "multi":
            raise component_error("activation", snapshot.sessions)
        return Policy._of(State(*copied(snapshot.with_reading(reading))))

    def query(
        self,
        text: str,
        *,
        scope: Key | None = None,
        time: datetime | None = None,
        **bindings: str | int,
    ) -> list[dict[str, str | int]]:
        """The distinct answers to the Datalog question `text`, sorted. Pass names as `bindings`.

        It is asked in `scope` at `time`, by default in none and now.

        A variable that is spelled like one of the policy's names, or a name that the policy lacks,
        gets a warning on the logger `rbac_logic`, once for each question.

        Raises PolicyError if the question is not sound, InvalidArgumentError for a binding that is
        not one of its variables, and LimitError if it reaches a limit.
        """
        from .._model.queries import answers, parse_query, suspicious_terms

        query, situation = parse_query(text), circumstances(scope, time=time)

        def question(snapshot: Snapshot) -> list[dict[str, str | int]]:
            found = answers(snapshot.without_expired_sessions(), query, bindings, situation)
            doubted = self._doubted_queries
            if text not in doubted and len(doubted) < _MOST_QUERIES_REMEMBERED:
                for warning in suspicious_terms(snapshot, query):
                    self._doubted_queries = doubted | {text}
                    logging.getLogger("rbac_logic").warning("%s", warning)
            return found

        # Copied, since a transaction keeps the answer and the caller may change the list.
        return list(map(dict, self._ask_in_scope(situation, question)))

    def transaction(self) -> TransactionBlock:
        """The changes in the block take effect together when it ends, or not at all.

        Use it with `with` or `async with`. Tasks that the block starts are part of it.

        Raises, as the block ends, ConstraintError if its final state is not valid, and
        TransactionError if anything that it read has been changed meanwhile.
        """
        return TransactionBlock(self._state)

    def apply(self, change_text: str | os.PathLike[str]) -> None:
        """Applies the statements of a change file, in order, as one transaction.

        `change_text` is its text, or a `Path` to it.

        Raises PolicyError if it cannot be read, and otherwise what the method for the statement at
        fault would, with that statement's line. Then nothing is changed.
        """
        from .._changes.change_files import apply_statements, read_changes

        self._change(apply_statements, read_changes(change_text))

    def dumps(self, *, sessions: bool = True) -> str:
        """Policy text that reads back the same. Raises nothing of its own.

        It holds the ids of live sessions, which are secrets, unless `sessions` is false.
        """
        from .._model.writing import dumps

        return self._ask(lambda snapshot: dumps(snapshot, sessions=sessions))

    def __reduce__(self) -> NoReturn:
        # A plain copy would share its state, and a copy of a store would never hear of a change.
        raise TypeError("a Policy cannot be copied or pickled; use Policy.parse(policy.dumps())")

    def __repr__(self) -> str:
        facts = self._state.snapshot.facts
        sizes = (counted(len(facts[name]), name) for name in ("user", "role", "permission"))
        return f"<Policy: {', '.join(sizes)}>"
