"""The facade."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NoReturn, Self, TypedDict, Unpack

from .._changes.change_files import apply_statements, changes_in_text
from .._language.reader import Reader
from .._limits import Limits, checked_limits
from .._model import settings
from .._model.loading import load
from .._model.schema import check_engine
from .._model.structure import component_error
from .._model.violations import Violation, all_breaches, described, refusal
from .._names import Permission, clean_permissions, counted
from ..errors import InvalidArgumentError
from .administration import Administration
from .decisions import Decisions
from .review import Review
from .separation import Separation
from .sessions import Sessions
from .state import State
from .transactions import TransactionBlock

if TYPE_CHECKING:
    from .stored import StoredPolicy

_HAS_VIOLATIONS = (
    "the policy has {} (to load it all the same: strict=False, or --allow-violations):"
)


class StoreOptions(TypedDict, total=False):
    strict: bool
    engine: str
    limits: Limits | None
    actor: str | None
    max_lag: float
    fail_after: float


def overrides(
    sessions: str | None, inheritance: Iterable[str] | None
) -> dict[str, tuple[str, ...]]:
    chosen = {}
    if sessions is not None:
        chosen["sessions"] = settings.checked("sessions", [sessions])
    if inheritance is not None:
        chosen["inheritance"] = settings.checked("inheritance", inheritance)
    return chosen


class Policy(Decisions, Administration, Sessions, Review, Separation):
    """Users, roles, permissions and constraints. Safe to share between threads and tasks."""

    def __init__(
        self,
        *,
        sessions: str = "multi",
        hierarchy: str = "general",
        inheritance: Iterable[str] | None = None,
        engine: str = "auto",
    ) -> None:
        chosen = overrides(None, inheritance)
        chosen["sessions"] = settings.checked("sessions", [sessions])
        chosen["hierarchy"] = settings.checked("hierarchy", [hierarchy])
        if "activation" in chosen.get("inheritance", ()) and sessions != "multi":
            raise component_error("activation", sessions)
        self._state = State(*load(lambda reader: None, chosen, engine))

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
        """Reads a policy file. `sessions` and `inheritance` override what it says.

        With `strict=False` a policy that has violations loads, to be reviewed and repaired.
        """
        if not isinstance(path, str | os.PathLike):
            raise InvalidArgumentError(f"expected a path, not {type(path).__name__}")
        name = os.fsdecode(path)
        if name.startswith(("sqlite://", "postgresql://", "postgres://")):
            raise InvalidArgumentError("that is a store's URL, not a file; use Policy.open")
        chosen = overrides(sessions, inheritance)
        return cls._read(lambda reader: reader.read_file(name), strict, engine, chosen, limits)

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
        """Like `load`, for text. It may not `include` or `load` files."""
        chosen = overrides(sessions, inheritance)
        return cls._read(
            lambda reader: reader.read_text(text, "<policy>"), strict, engine, chosen, limits
        )

    @staticmethod
    def open(url: str, **options: Unpack[StoreOptions]) -> StoredPolicy:
        """Opens a store. Changes to the policy it returns are durable."""
        from .stored import StoredPolicy

        return StoredPolicy(url, **options)

    @classmethod
    def _read(
        cls,
        read: Callable[[Reader], None],
        strict: bool,
        engine: str,
        chosen: dict[str, tuple[str, ...]],
        limits: Limits | None,
    ) -> Self:
        return cls._of(State(*load(read, chosen, check_engine(engine))), strict, limits)

    @classmethod
    def _of(cls, state: State, strict: bool, limits: Limits | None) -> Self:
        policy = cls.__new__(cls)
        policy._state = state
        policy._admit(strict, limits)
        return policy

    def _admit(self, strict: bool, limits: Limits | None) -> None:
        if limits is not None:
            self.limits = limits
        if strict:
            with self._reading() as snapshot:
                if breaches := all_breaches(snapshot):
                    raise refusal(snapshot, breaches, _HAS_VIOLATIONS)

    @property
    def sessions(self) -> str:
        return self._ask(lambda snapshot: snapshot.sessions)

    @property
    def hierarchy(self) -> str:
        return self._ask(lambda snapshot: snapshot.hierarchy)

    @property
    def inheritance(self) -> frozenset[str]:
        return self._ask(lambda snapshot: frozenset(snapshot.reading))

    @property
    def limits(self) -> Limits:
        """How far a query, a `forbid` rule or a search may run. Assign to change it."""
        return self._state.snapshot.limits

    @limits.setter
    def limits(self, limits: Limits) -> None:
        self._state.set_limits(checked_limits(limits))

    def query(self, text: str, **bindings: str | int) -> list[dict[str, str | int]]:
        """The distinct answers to a Datalog question, sorted. Pass names as `bindings`."""
        from .._model.queries import answers, parse_query

        query = parse_query(text)
        live = self._state.without_expired_sessions
        found = self._ask(lambda snapshot: answers(live(snapshot), query, bindings))
        # Copied, since a transaction keeps the answer and the caller may change the list.
        return list(map(dict, found))

    def violations(self) -> list[Violation]:
        return list(self._ask(lambda snapshot: described(snapshot, all_breaches(snapshot))))

    def least_privilege(
        self, user: str, permissions: Iterable[Permission]
    ) -> frozenset[str] | None:
        """The roles of the legal session that has these permissions and the fewest others.

        None if there is no such session; LimitError if the search runs out of time.
        """
        from .._analysis.least_privilege import least_privilege

        wanted = clean_permissions(permissions)
        return self._ask(
            lambda snapshot: least_privilege(snapshot, snapshot.existing("user", user), wanted)
        )

    def transaction(self) -> TransactionBlock:
        """The changes in the block take effect together when it ends, or not at all.

        Use it with `with` or `async with`. Tasks that the block starts are part of it. It raises
        TransactionError if anything that the block read has been changed meanwhile.
        """
        return TransactionBlock(self._state)

    def apply(self, change_text: str) -> None:
        """Applies the statements of a change file, in order, as one transaction."""
        self._change(apply_statements, changes_in_text(change_text))

    def dumps(self, *, sessions: bool = True) -> str:
        """Policy text that reads back the same.

        It holds the ids of live sessions, which are secrets, unless `sessions` is false.
        """
        from .._model.writing import dumps

        return self._ask(lambda snapshot: dumps(snapshot, sessions=sessions))

    def __reduce__(self) -> NoReturn:
        # A plain copy would share its state, and a copy of a store would never hear of a change.
        raise TypeError("a Policy cannot be copied or pickled; use Policy.parse(policy.dumps())")

    def __repr__(self) -> str:
        sizes = {name: len(self._state.relations[name]) for name in ("user", "role", "permission")}
        return f"<Policy: {', '.join(counted(size, name) for name, size in sizes.items())}>"
