"""What the rules derive about single roles, groups and scopes, kept until its sources change."""

from collections.abc import Collection, Iterable
from typing import Any

from .._datalog.relation import Relation, Table
from .._datalog.syntax import Positions, Row
from .batches import roles_to_learn_ahead
from .shapes import is_transitive
from .snapshot import Snapshot

_MOST_VALUES = 2_000_000  # for one predicate; beyond that it starts again
_FEW_NAMES = 16
_NOT_ABOUT_ROLES = ("group_holds", "encloses")  # these change too often for batches to pay


def derived(snapshot: Snapshot, predicate: str, column: int, names: Collection[str]) -> set[Any]:
    """The rest of each row that has one of `names` in that column; one value goes bare."""
    answers = _answers(snapshot, predicate, column)
    try:
        return set().union(*map(answers.known.__getitem__, names))
    except KeyError:
        if len(names) > _FEW_NAMES and is_transitive(snapshot.rules.program, predicate):
            return answers.learn_enough(snapshot, names)
        return set().union(*answers.learn(snapshot, names))


def pairs(snapshot: Snapshot, closure: str, bound: Positions, keys: Collection[Row]) -> list[Row]:
    """Like `Snapshot.select`, for a relation between roles with a side given."""
    column = bound[0]
    others = {name: derived(snapshot, closure, column, [name]) for name in {key[0] for key in keys}}
    if len(bound) == 2:
        return [key for key in keys if key[1] in others[key[0]]]
    rows = ((name, other) for name in others for other in others[name])
    return [row[::-1] if column else row for row in rows]


def stored(table: Table, column: int, names: Iterable[str]) -> set[Any]:
    """Likewise, of a stored relation."""
    if isinstance(table, Relation):
        buckets = table.buckets(column)
        return set().union(*(buckets.get(name, ()) for name in names))
    return {_rest(row, column) for name in names for row in table.lookup((column,), (name,))}


def _rest(row: Row, column: int) -> Any:
    return row[1 - column] if len(row) == 2 else row[:column] + row[column + 1 :]


class _Answers:
    """Any number of threads may use it. At worst, two of them ask for the same name."""

    def __init__(self, snapshot: Snapshot, predicate: str, column: int) -> None:
        self._predicate, self._column = predicate, column
        self.definition = snapshot.rules.program.definitions[predicate]
        sources = self.definition.uses.intersection(snapshot.facts)
        self.tables = {name: snapshot.facts[name] for name in sources}
        self.known: dict[str, frozenset[Any]] = {}
        self._values = self._misses = 0
        self._unasked: list[str] | None = None

    def fits(self, snapshot: Snapshot) -> bool:
        """A hypothetical state shares what its origin keeps, but may have other rows or rules."""
        facts = snapshot.facts
        for name, table in self.tables.items():
            if facts[name] is not table:
                return False
        return snapshot.rules.program.definitions[self._predicate] is self.definition

    def learn(self, snapshot: Snapshot, names: Collection[str]) -> list[frozenset[Any]]:
        known = self.known
        found: dict[str, list[Any]] = {
            name: [] for name in (*names, *self._companions(snapshot)) if name not in known
        }
        question = self._predicate, (self._column,), set(zip(found))
        for row in snapshot.database.select(*question, remember=False):
            found[row[self._column]].append(_rest(row, self._column))
        for name, values in found.items():
            known[name] = frozenset(values)
            self._values += len(values)
        if self._values > _MOST_VALUES:
            self.known, self._values = {}, 0
        return [known[name] for name in names]

    def learn_enough(self, snapshot: Snapshot, names: Collection[str]) -> set[str]:
        """For a transitive closure, where a role that another leads to adds nothing.

        Learning each role of a long chain would take the square of its length.
        """
        known = self.known
        found: set[str] = set().union(*(known.get(name, ()) for name in names))
        left, size = set(names) - found, _FEW_NAMES
        while left:
            batch = [left.pop() for _ in range(min(size, len(left)))]
            found.update(*self.learn(snapshot, batch))
            left, size = left - found, size * 2
        return found

    def _companions(self, snapshot: Snapshot) -> list[str]:
        self._misses += 1
        size = roles_to_learn_ahead(self._misses, len(self.known), self._values)
        if not size or self._predicate in _NOT_ABOUT_ROLES or self._values > _MOST_VALUES // 4:
            return []
        if self._unasked is None:
            self._unasked = list(snapshot.names("role"))  # in no order, so a batch is a fair sample
        batch = self._unasked[:size]
        del self._unasked[:size]
        return batch


def _answers(snapshot: Snapshot, predicate: str, column: int) -> _Answers:
    values, key = snapshot.kept.values, (predicate, column)
    answers: _Answers
    if (entry := values.get(key)) and (answers := entry[1]).fits(snapshot):
        return answers
    answers = _Answers(snapshot, predicate, column)
    if all(isinstance(table, Relation) for table in answers.tables.values()):
        values[key] = answers.tables.keys(), answers
    return answers
