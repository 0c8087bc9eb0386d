"""Whether users may activate certain roles, where that takes more than is kept about each role."""

from .._datalog.affected import Change
from .._datalog.relation import Overlay, Relation
from .._model.requests import may_activate
from .._model.snapshot import Snapshot
from .._relations import STORED
from .gaps import Gap

_MOST_TRIALS = 10_000

Trial = tuple[str, frozenset[str]]


class Trials:
    """Each is also kept as the rows of a session, so that the rules can tell what affects it."""

    def __init__(self) -> None:
        self._generation = 0
        self.clear()

    def clear(self) -> None:
        self._is_legal: dict[Trial, bool] = {}
        self._by_session: dict[str, Trial] = {}
        self._rows = {
            name: Relation(len(STORED[name].columns)) for name in ("session", "activated")
        }
        self._generation += 1

    def __len__(self) -> int:
        return len(self._is_legal)

    def is_legal(self, trial: Trial) -> bool:
        """Raises Gap if that takes an engine."""
        if trial in self._is_legal:
            return self._is_legal[trial]
        generation = self._generation

        def keep(is_legal: bool) -> bool:
            if generation == self._generation:
                self._add(trial, is_legal)
            return trial in self._is_legal

        raise Gap(lambda snapshot: may_activate(snapshot, *trial), keep)

    def _add(self, trial: Trial, is_legal: bool) -> None:
        if len(self._by_session) >= _MOST_TRIALS:
            self.clear()
        # No name has a lone surrogate, so this is no real session's.
        session, (user, roles) = f"\ud800{len(self._by_session)}", trial
        self._rows["session"].add((session, user))
        for role in roles:
            self._rows["activated"].add((session, role))
        self._by_session[session], self._is_legal[trial] = trial, is_legal

    def among_sessions(self, snapshot: Snapshot) -> Snapshot:
        if not self:
            return snapshot
        rows = self._rows.items()
        return snapshot.with_tables({name: Overlay(snapshot.facts[name], r) for name, r in rows})

    def forget(self, change: Change) -> None:
        """`change` is between states that `among_sessions` gave."""
        self._generation += 1
        for gained in (True, False) if self else ():
            sessions = change.values("illegal_session", 0, gained=gained)
            if sessions is None:
                self.clear()
            for session in self._by_session.keys() & (sessions or ()):
                self._is_legal.pop(self._by_session[session], None)
