"""One consistent state of a policy, to ask questions of."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from .._arguments import clean
from .._datalog.database import Database
from .._datalog.relation import Delta, Overlay, Relation
from .._datalog.syntax import Positions, Row
from .._limits import Limits
from .._names import did_you_mean, show
from .._predicates import IN_FORCE
from .._relations import ABOUT_SESSIONS, MEMBERS, SET_NOUNS, STORED
from .._times import now_in_milliseconds
from ..errors import ComponentError, NotFoundError
from .kept import Kept
from .origins import Origins
from .schema import NOTHING_GIVEN
from .session_ids import digest_of, is_live_id
from .settings import KINDS, Reading
from .user_rules import UserRules

TRIAL = ""  # the session of `with_session`; no real one can have an empty name


def described_name(kind: str, name: str) -> str:
    """As in "SSD set four_eyes". It never gives a live session's id."""
    if kind == "session" and is_live_id(name):
        return f"session whose id has the digest {digest_of(name)}"
    return f"{SET_NOUNS.get(kind, kind)} {show(name)}"


class Situation(NamedTuple):
    time: int
    scope: str  # "" for none


class Snapshot:
    """It does not change while the question that was handed it runs. To keep it, take `lasting`.

    Once it is in a `situation`, `assigned`, `granted` and `activated` are the rows in force.
    """

    def __init__(
        self,
        database: Database,
        rules: UserRules,
        origins: Origins,
        limits: Limits,
        kept: Kept | None = None,
    ) -> None:
        self.database, self.rules, self.origins, self.limits = database, rules, origins, limits
        self.facts, self.kept, self.is_extended = database.facts, kept or Kept(), rules.is_extended
        self.next_expiry: float = 0  # no session expires sooner; the state may know better
        self.situation: Situation | None = None

    def lasting(self) -> "Snapshot":
        """Later changes then copy each relation that they write to, once."""
        return self._on(self.database.lasting())

    def _on(self, database: Database, rules: UserRules | None = None) -> "Snapshot":
        other = Snapshot(database, rules or self.rules, self.origins, self.limits, self.kept)
        other.next_expiry, other.situation = self.next_expiry, self.situation
        return other

    def extended(self) -> "Snapshot":
        """Under the rules of the extensions, to be compared with a state that needs them."""
        if self.is_extended:
            return self
        rules = self.rules.for_policy(True)
        return self._on(self.database.variant({}, rules.program), rules)

    def name_of(self, predicate: str) -> str:
        """As the database knows it."""
        return IN_FORCE.get(predicate, predicate) if self.situation else predicate

    @property
    def sessions(self) -> str:
        return self.names("sessions").pop()

    @property
    def hierarchy(self) -> str:
        return self.names("hierarchy").pop()

    @property
    def reading(self) -> Reading:
        return tuple(kind for kind in KINDS if (kind,) in self.facts["inheritance"])

    def rows(self, predicate: str, *pattern: Any) -> Collection[Row]:
        """Of a stored or derived relation. None, or a missing tail, matches anything."""
        return self.database.rows(self.name_of(predicate), *pattern)

    def holds(self, predicate: str, *pattern: Any) -> bool:
        return bool(self.database.rows(self.name_of(predicate), *pattern))

    def names(self, predicate: str, *pattern: Any) -> set[str]:
        """The values in the first column that `pattern` leaves open."""
        column = (*pattern, None).index(None)
        return {row[column] for row in self.rows(predicate, *pattern)}

    def select(self, predicate: str, bound: Positions, keys: Iterable[Row]) -> Collection[Row]:
        """The rows that have one of `keys` at the positions `bound`, in one question."""
        return self.database.select(self.name_of(predicate), bound, set(keys))

    def among(self, predicate: str, column: int, names: Iterable[str]) -> Collection[Row]:
        return self.select(predicate, (column,), zip(names))

    def grouped(self, predicate: str, names: Iterable[str] | None = None) -> dict[str, set[Any]]:
        """For each first value, or each of `names`, the rest of its rows; one value goes bare."""
        groups: dict[str, set[Any]] = defaultdict(set)
        for row in self.rows(predicate) if names is None else self.among(predicate, 0, names):
            groups[row[0]].add(row[1] if len(row) == 2 else row[1:])
        return groups

    def stored_rows(self) -> dict[str, list[Row]]:
        return {name: list(self.facts[name]) for name in STORED}

    def cardinality(self, kind: str, name: str) -> int:
        ((_, n),) = self.rows(kind, name)
        return int(n)

    def members(self, kind: str, name: str) -> set[Row]:
        """Of a set: roles, or permissions and duties, as its statement has them."""
        duties = self.rows("conflict_duty", name) if kind == "conflict" else ()
        return {row[1:] for row in (*self.rows(MEMBERS[kind], name), *duties)}

    def existing(self, kind: str, name: object) -> str:
        """The clean name of a user, role, session or set, or NotFoundError."""
        text = clean(name, SET_NOUNS.get(kind, kind))
        if self.holds(kind, text):
            return text
        # A session's name is a secret, so none is ever suggested.
        hint = "" if kind == "session" else did_you_mean(text, (r[0] for r in self.facts[kind]))
        message = f"there is no {described_name(kind, text)}" + (f"; {hint}" if hint else "")
        raise NotFoundError(message, kind=kind, name=text)

    def owner(self, session: str) -> str:
        return min(self.names("session", session), default="")

    def scope_of(self, session: str) -> str:
        return min(self.names("session_scope", session), default="")

    def groups_of(self, session: str) -> frozenset[str]:
        """Returns the groups that were presented when the session began, known or not."""
        return frozenset(row[1] for row in self.facts["session_group"].lookup((0,), (session,)))

    def has_expired(self, session: str) -> bool:
        expiries = self.facts["session_expiry"].lookup((0,), (session,))
        return any(when <= now_in_milliseconds() for _, when in expiries)

    def require_sessions(self) -> None:
        if ("none",) in self.facts["sessions"]:
            message = "this policy has `sessions none`, so no role is ever activated"
            raise ComponentError(message, setting="sessions")

    def with_rows(
        self, added: Mapping[str, Iterable[Row]], removed: Mapping[str, Iterable[Row]] | None = None
    ) -> "Snapshot":
        """A hypothetical state. Nothing checks that it is valid."""
        tables = {name: Overlay(self.facts[name]) for name in {*added, *(removed or ())}}
        for name, table in tables.items():
            for row in (removed or {}).get(name, ()):
                table.discard(row)
            for row in added.get(name, ()):
                table.add(row)
        return self.with_tables(tables)

    def with_tables(self, tables: Mapping[str, Overlay]) -> "Snapshot":
        return self._on(self.database.variant(tables))

    @staticmethod
    def given(**rows: Iterable[Row]) -> dict[str, Overlay]:
        """Tables of what a question supplies. They replace any that were supplied before."""
        empty = NOTHING_GIVEN
        return {
            name: Overlay(empty[name], Relation(empty[name].arity, rows[name])) for name in rows
        }

    def with_reading(self, reading: Reading) -> "Snapshot":
        if reading == self.reading:
            return self
        return self.with_rows({"inheritance": zip(reading)}, {"inheritance": zip(KINDS)})

    def with_session(self, user: str, roles: Iterable[str]) -> "Snapshot":
        """With one more session, called TRIAL, in the scope of its situation."""
        rows = {"session": [(TRIAL, user)], "activated": [(TRIAL, role) for role in roles]}
        if self.situation and self.situation.scope:
            rows["session_scope"] = [(TRIAL, self.situation.scope)]
        return self.with_rows(rows)

    def without_sessions(self, sessions: Collection[str]) -> "Snapshot":
        if not sessions:
            return self
        keys, filled = set(zip(sessions)), filter(self.facts.__getitem__, ABOUT_SESSIONS)
        gone = Delta({}, {name: self.database.select(name, (0,), keys) for name in filled})
        state = self.with_rows(*gone)
        if not all(map(is_live_id, sessions)):
            state.kept = self.kept.after(gone)
        return state

    def without_expired_sessions(self) -> "Snapshot":
        """Their rows stay until the next change."""
        now = now_in_milliseconds()
        expiries = self.facts["session_expiry"] if self.next_expiry <= now else ()
        return self.without_sessions([session for session, when in expiries if when <= now])
