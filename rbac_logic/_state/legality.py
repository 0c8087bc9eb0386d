"""Which of the sessions that exist are legal."""

import math
from typing import NamedTuple

from .._datalog.affected import Change
from .._datalog.relation import Delta
from .._model.breaches import matches_of
from .._model.constraints import forbid_worsening
from .._model.snapshot import Snapshot
from .._times import now_in_milliseconds
from ..errors import LimitError
from .gaps import Gap


class _Found(NamedTuple):
    illegal: set[str] | None  # None if a `forbid` about sessions has a match
    until: float


class Legality:
    """It rests on the judge: where no session is illegal, no accepted change makes one so."""

    _illegal: set[str] | None  # None while any may be

    def __init__(self, snapshot: Snapshot, cached_roles: dict[str, str]) -> None:
        """`cached_roles` is by session, and must never have one that is not legal."""
        self._cached_roles = cached_roles
        self._doubts = self._changes = 0  # how many there have been
        self._watches_the_clock = False
        self.doubt()
        if not (
            snapshot.facts["session"] or snapshot.rules.session_forbids or snapshot.is_extended
        ):
            self._illegal = set()

    def doubt(self) -> None:
        """For when any session may have become legal or illegal."""
        self._illegal = None
        self._forbids_match = False  # then only the rules can tell, session by session
        self._doubts += 1
        self._cached_roles.clear()
        self.sure_until = math.inf  # when the expiry of one session may make another illegal

    def is_surely_legal(self, session: str) -> bool:
        """It needs no lock."""
        illegal = self._illegal
        return illegal is not None and session not in illegal and not self._has_lapsed()

    def is_legal(self, session: str) -> bool | None:
        """None if it cannot tell. Raises Gap if it could after some work by an engine."""
        if self._forbids_match:
            return None
        if self._illegal is None or self._has_lapsed():
            raise self._gap()
        return session not in self._illegal

    def _has_lapsed(self) -> bool:
        return self.sure_until < math.inf and self.sure_until <= now_in_milliseconds()

    def _gap(self) -> Gap:
        doubts, changes, known = self._doubts, self._changes, self._illegal

        def derive(snapshot: Snapshot) -> _Found:
            try:
                return find(snapshot)
            except LimitError:  # one session at a time may yet be within the limits
                return _Found(None, math.inf)

        def find(snapshot: Snapshot) -> _Found:
            rules, until = snapshot.rules, math.inf
            if known is None and any(matches_of(snapshot, f) for f in rules.session_forbids):
                return _Found(None, until)
            if forbids := rules.forbids_needing_sessions:
                live = snapshot.without_expired_sessions()
                if forbid_worsening(snapshot, live, forbids).breaches:
                    return _Found(None, until)
                until = min((when for _, when in live.facts["session_expiry"]), default=until)
            return _Found(snapshot.names("illegal_session") if known is None else known, until)

        def keep(found: _Found) -> bool:
            if doubts != self._doubts:
                return False
            if changes != self._changes and (found.illegal != set() or self._watches_the_clock):
                return False
            if found.illegal is None:
                self.doubt()
            self._illegal, self.sure_until = found
            self._forbids_match = found.illegal is None
            return True

        return Gap(derive, keep)

    def follow(self, before: Snapshot, delta: Delta, change: Change | None) -> None:
        """`change` is needed if a `forbid` rule is about sessions."""
        self._changes += 1
        forbids = before.rules.forbids_needing_sessions
        self._watches_the_clock = bool(forbids)
        # The judge lets an expired session go, whatever comes of it.
        may_match = "session_expiry" in delta.removed and any(
            change is None or change.candidates(forbid.predicate) for forbid in forbids
        )
        if self._illegal or self._forbids_match or may_match or "policy_rule" in delta.relations:
            self.doubt()
        for _, when in delta.added.get("session_expiry", ()) if forbids else ():
            self.sure_until = min(self.sure_until, when)
