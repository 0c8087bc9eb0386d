"""Changes that have not been committed."""

from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, Sized
from typing import Any

from .._datalog.relation import Delta, Overlay
from .._datalog.syntax import Row
from .._diagnostics import Span
from .._language.parser import parse_stored
from .._language.statements import Expectation, Rename, UserRule
from .._model.origins import Restated
from .._model.schema import uses_extensions
from .._model.snapshot import Snapshot
from .._relations import EXTENSIONS, STORED
from ..errors import RBACError, TransactionError
from .sync_record import Event, Renamed

Edit = Callable[["Draft"], None]


def overtaken(consequence: str) -> TransactionError:
    return TransactionError(f"another change got in first, and now: {consequence}")


class Draft:
    """Edits on top of `base`, which they never touch."""

    def __init__(self, base: Snapshot) -> None:
        self.base = base
        self.parsed_rules: dict[str, UserRule] = {}
        self.expectations: list[tuple[Expectation, int]] = []  # with how many renamings came before
        self.renamings: list[Rename] = []
        self.sync_events: list[Event] = []  # what alters a store's record of its last sync
        self.statement: Span | None = None  # of a change file, while it is being applied
        self.stated: dict[tuple[str, Row], Span] = {}  # what last added or removed each row
        self._inherited: dict[tuple[str, Row], Span] = {}  # by rows that replaced the policy's own
        self._tables: dict[str, Overlay] = {}
        self._edits: list[Edit] = []
        self._marks: list[tuple[int, ...]] = []  # how long the four logs were before each edit
        self._undo: list[tuple[Callable[[Row], None], Row]] = []
        self._rules = base.rules
        self._facts: Snapshot | None = base

    def run(self, edit: Edit) -> None:
        """All of the edit, or none of it."""
        savepoint = len(self._marks)
        logs: tuple[Sized, ...] = self._undo, self.expectations, self.renamings, self.sync_events
        self._marks.append(tuple(map(len, logs)))
        try:
            edit(self)
            self._edits.append(edit)
        except BaseException:
            self.roll_back(savepoint)
            raise

    def roll_back(self, savepoint: int) -> None:
        """Undoes all edits but the first so many."""
        if savepoint >= len(self._marks):
            return
        undone, expectations, renamings, events = self._marks[savepoint]
        while len(self._undo) > undone:
            undo, row = self._undo.pop()
            undo(row)
        del self._edits[savepoint:], self._marks[savepoint:]
        del self.expectations[expectations:], self.renamings[renamings:], self.sync_events[events:]

    def rebase(self, base: Snapshot) -> None:
        """Does the edits again on a newer state, if another change got in first."""
        if base is self.base:
            return
        newer = Draft(base)
        try:
            for edit in self._edits:
                newer.run(edit)
        except RBACError as error:
            raise overtaken(str(error)) from error
        self.__dict__.update(newer.__dict__)

    @property
    def size(self) -> int:
        """It grows with every row that is added or removed."""
        return len(self._undo)

    def add(self, relation: str, *row: Any) -> None:
        table = self._table(relation)
        if row not in table:
            self._undo.append((table.discard, row))
            self._note(relation, row)
            table.add(row)

    def discard(self, relation: str, *pattern: Any) -> None:
        """Removes every row that matches; None, or a missing tail, matches anything."""
        self.discard_rows(relation, list(self.facts.rows(relation, *pattern)))

    def discard_rows(self, relation: str, rows: Iterable[Row]) -> None:
        for row in rows:
            table = self._table(relation)
            self._undo.append((table.add, row))
            self._note(relation, row)
            table.discard(row)

    def replace(self, relation: str, rows: Mapping[Row, Row]) -> None:
        """Each new row counts as stated where the old one was."""
        stated, statement, self.statement = dict(self.stated), self.statement, None
        self.sync_events.append(Renamed(relation, rows))
        self.discard_rows(relation, rows)
        for old, new in rows.items():
            self.add(relation, *new)
            # Only for these few, since finding a row's line takes an index of its relation.
            if STORED[relation].columns == ("text",):
                span = self._inherited.get((relation, old))
                if span := span or self.base.origins.statement(relation, *old):
                    self._inherited[relation, new] = span
        self.statement = statement
        self.stated.clear()
        for (name, row), span in stated.items():
            self.stated[name, rows.get(row, row) if name == relation else row] = span

    def _note(self, relation: str, row: Row) -> None:
        if self.stated:
            self.stated.pop((relation, row), None)  # so that they stay in order
        if self.statement:
            self.stated[relation, row] = self.statement

    def user_rules(self) -> list[UserRule]:
        """Unchecked, since a later edit may yet make them sound."""
        known = {**self.base.rules.statements, **self.parsed_rules}
        texts = sorted(self.facts.names("policy_rule"))
        return [known.get(text) or parse_stored(text) for text in texts]

    def _table(self, relation: str) -> Overlay:
        if relation not in self._tables:
            self._tables[relation] = Overlay(self.base.facts[relation])
            self._facts = None
        return self._tables[relation]

    @property
    def facts(self) -> Snapshot:
        """For asking about stored relations only. Cheap, since it follows the edits."""
        if self._facts is None:
            base = self.base
            self._facts = Snapshot(
                base.database.variant(self._tables), base.rules, base.origins, base.limits
            )
        return self._facts

    def snapshot(self) -> Snapshot:
        """The state after the edits so far, valid until the next."""
        base = self.base
        if "policy_rule" in self._tables:
            self._rules = self._rules.replaced(self.facts.names("policy_rule"), self.parsed_rules)
        if not EXTENSIONS.keys().isdisjoint(self._tables):
            self._rules = self._rules.for_policy(uses_extensions(self.facts.facts))
        database = base.database.variant(self._tables, self._rules.program)
        origins = base.origins
        if self.stated or self._inherited:
            origins = Restated(origins, ChainMap(self.stated, self._inherited))
        kept = base.kept.after(self.delta()) if base.kept.values else None
        return Snapshot(database, self._rules, origins, base.limits, kept)

    def delta(self) -> Delta:
        tables = self._tables.items()
        return Delta(
            {name: list(table.added) for name, table in tables if table.added},
            {name: list(table.removed) for name, table in tables if table.removed},
        )
