"""What the rules derive about single roles, groups and scopes, kept until its sources change."""

from collections.abc import Collection, Iterable
from typing import Any

from .._datalog.relation import Relation, Table
from .snapshot import Snapshot

_MOST_VALUES = 2_000_000  # for one predicate; beyond that it starts again
_MISSES_BEFORE_BATCHES, _VALUES_PER_BATCH, _MOST_NAMES_PER_BATCH = 16, 4_000, 200
_NOT_ABOUT_ROLES = ("group_holds", "encloses")  # these change too often for batches to pay


def derived(snapshot: Snapshot, predicate: str, column: int, names: Collection[str]) -> set[Any]:
    """The rest of each row that has one of `names` in that column; one value goes bare.

    The predicate must not rest on anything that a question supplies.
    """
    answers = _answers(snapshot, predicate, column)
    try:
        return set().union(*map(answers.known.__getitem__, names))
    except KeyError:
        return set().union(*answers.learn(snapshot, names))


def stored(table: Table, column: int, names: Iterable[str]) -> set[Any]:
    """Likewise, of a stored relation."""
    if isinstance(table, Relation):
        buckets = table.buckets(column)
        return set().union(*(buckets.get(name, ()) for name in names))
    return {_rest(row, column) for name in names for row in table.lookup((column,), (name,))}


def _rest(row: tuple[Any, ...], column: int) -> Any:
    return row[1 - column] if len(row) == 2 else row[:column] + row[column + 1 :]


class _Answers:
    """Any number of threads may use it. At worst, two of them ask for the same name."""

    def __init__(self, predicate: str, column: int, tables: dict[str, Table]) -> None:
        self._predicate, self._column, self.tables = predicate, column, tables
        self.known: dict[str, frozenset[Any]] = {}
        self._values = self._misses = 0
        self._unasked: list[str] | None = None

    def learn(self, snapshot: Snapshot, names: Collection[str]) -> list[frozenset[Any]]:
        known = self.known
        found: dict[str, list[Any]] = {
            name: [] for name in (*names, *self._companions(snapshot)) if name not in known
        }
        for row in snapshot.among(self._predicate, self._column, found):
            found[row[self._column]].append(_rest(row, self._column))
        for name, values in found.items():
            known[name] = frozenset(values)
            self._values += len(values)
        if self._values > _MOST_VALUES:
            self.known, self._values = {}, 0
        return [known[name] for name in names]

    def _companions(self, snapshot: Snapshot) -> list[str]:
        """Once many roles have been asked for, the rest will be.

        A batch is no larger than what is known, so a change that comes soon wastes little.
        """
        self._misses += 1
        if self._misses < _MISSES_BEFORE_BATCHES or self._values > _MOST_VALUES // 4:
            return []
        if self._unasked is None:
            is_about_roles = self._predicate not in _NOT_ABOUT_ROLES
            self._unasked = sorted(snapshot.names("role")) if is_about_roles else []
        count = len(self.known)
        size = min(count, _MOST_NAMES_PER_BATCH, _VALUES_PER_BATCH * count // (self._values + 1))
        batch = self._unasked[:size]
        del self._unasked[:size]
        return batch


def _answers(snapshot: Snapshot, predicate: str, column: int) -> _Answers:
    facts, values, key = snapshot.facts, snapshot.kept.values, (predicate, column)
    if entry := values.get(key):
        answers: _Answers = entry[1]
        # A hypothetical state shares what its origin keeps, but may have other rows.
        if all(facts[name] is table for name, table in answers.tables.items()):
            return answers
    sources = snapshot.rules.program.uses(predicate).intersection(facts)
    answers = _Answers(predicate, column, {name: facts[name] for name in sources})
    if all(isinstance(table, Relation) for table in answers.tables.values()):
        values[key] = sources, answers
    return answers
