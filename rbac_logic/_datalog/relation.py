"""Sets of rows, indexed on demand."""

import copy
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import chain, repeat
from operator import itemgetter
from typing import Any, NamedTuple

from .syntax import Positions, Row

# A small bucket is a tuple, which takes a quarter of the memory of a set.
_LARGEST_TUPLE = 12

Buckets = dict[Any, Any]


def picker(positions: Sequence[int]) -> Callable[[Sequence[Any]], Row]:
    """Like itemgetter, but it always gives a tuple."""
    if len(positions) > 1:
        return itemgetter(*positions)
    if positions:
        (only,) = positions
        return lambda row: (row[only],)
    return lambda row: ()


def columns_of(rows: Collection[Row], arity: int) -> list[list[Any]]:
    return [list(map(itemgetter(i), rows)) for i in range(arity)]


def _packer(positions: Positions) -> Callable[[Row], Any]:
    return itemgetter(*positions) if positions else lambda row: ()


def _packed(columns: Sequence[Sequence[Any]], positions: Positions) -> Iterable[Any]:
    if len(positions) == 1:
        return columns[positions[0]]
    return zip(*(columns[i] for i in positions), strict=True) if positions else repeat(())


@cache
def _layout(
    arity: int, positions: Positions
) -> tuple[Positions, Callable[[Row], Any], Callable[[Row], Any], Callable[[Row], Row]]:
    """Cached, since a recursion makes a relation for each of its steps."""
    others = tuple(i for i in range(arity) if i not in positions)
    arrange = picker([(positions + others).index(i) for i in range(arity)])
    return others, _packer(positions), _packer(others), arrange


class _Index:
    """Maps the values at `positions` to the rest of each row. A single value goes unwrapped."""

    def __init__(self, arity: int, positions: Positions) -> None:
        self.positions = positions
        self.others, self.key, self.rest, self.arrange = _layout(arity, positions)
        self.buckets: Buckets = {}
        self._own_sets: set[Any] | None = None  # after a copy, the keys whose sets are not shared

    def copy(self) -> "_Index":
        """The two share their large buckets until one of them writes to one."""
        twin = copy.copy(self)
        twin.buckets = self.buckets.copy()
        self._own_sets, twin._own_sets = set(), set()
        return twin

    def _own_set(self, key: Any) -> set[Any]:
        """The large bucket of a key, for writing to."""
        if self._own_sets is not None and key not in self._own_sets:
            self.buckets[key] = set(self.buckets[key])
            self._own_sets.add(key)
        bucket: set[Any] = self.buckets[key]
        return bucket

    def extend(self, entries: Iterable[tuple[Any, Any]]) -> None:
        buckets, shares_sets = self.buckets, self._own_sets is not None
        for key, rest in entries:
            bucket = buckets.get(key)
            if bucket is None:
                buckets[key] = (rest,)
            elif type(bucket) is set:
                (self._own_set(key) if shares_sets else bucket).add(rest)
            elif rest not in bucket:
                small = len(bucket) < _LARGEST_TUPLE
                buckets[key] = (*bucket, rest) if small else {*bucket, rest}

    def extend_columns(self, columns: Sequence[Sequence[Any]]) -> None:
        if self.others:
            keys, rests = _packed(columns, self.positions), _packed(columns, self.others)
            self.extend(zip(keys, rests, strict=False))
        else:
            self.buckets.update(zip(_packed(columns, self.positions), repeat(((),))))

    def discard(self, row: Row) -> None:
        key, rest = self.key(row), self.rest(row)
        bucket = self.buckets[key]
        if len(bucket) == 1:
            del self.buckets[key]
        elif type(bucket) is set:
            self._own_set(key).discard(rest)
        else:
            self.buckets[key] = tuple(other for other in bucket if other != rest)

    def rows(self, key: Row) -> list[Row]:
        bucket = self.buckets.get(key[0] if len(key) == 1 else key, ())
        if not bucket:
            return []
        if self.others == (1,) and len(key) == 1:
            return [(key[0], rest) for rest in bucket]
        if self.others == (0,) and len(key) == 1:
            return [(rest, key[0]) for rest in bucket]
        arrange = self.arrange
        if len(self.others) == 1:
            return [arrange((*key, rest)) for rest in bucket]
        return [arrange(key + rest) for rest in bucket]

    def columns(self, arity: int) -> list[Sequence[Any]]:
        buckets = self.buckets
        keys = list(chain.from_iterable(map(repeat, buckets, map(len, buckets.values()))))
        rests = list(chain.from_iterable(buckets.values()))
        columns: list[Sequence[Any]] = [()] * arity
        for positions, values in ((self.positions, keys), (self.others, rests)):
            for i, position in enumerate(positions):
                columns[position] = (
                    values if len(positions) == 1 else list(map(itemgetter(i), values))
                )
        return columns


class Relation:
    """A set of rows. `primary` names the index that holds them; others appear when first used."""

    def __init__(self, arity: int, rows: Iterable[Row] = (), primary: Positions = (0,)) -> None:
        self.arity = arity
        self._primary = _Index(arity, primary if arity else ())
        self._indexes = {self._primary.positions: self._primary}
        self._size = 0
        self.is_frozen = False  # if so, a reader relies on it, and a writer must take a copy
        if rows:
            self.extend(rows)

    def lasting(self) -> "Relation":
        self.is_frozen = True
        return self

    def copy(self) -> "Relation":
        """One that may be written to. It is much quicker than adding the rows."""
        twin = Relation(self.arity)
        # Listed first, since a reader may be adding an index.
        twin._indexes = {at: index.copy() for at, index in list(self._indexes.items())}
        twin._primary, twin._size = twin._indexes[self._primary.positions], self._size
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return Relation, (self.arity, list(self), self._primary.positions)

    def __len__(self) -> int:
        return self._size

    def __contains__(self, row: Any) -> bool:
        index = self._primary
        return index.rest(row) in index.buckets.get(index.key(row), ())

    def __iter__(self) -> Iterator[Row]:
        return zip(*self.columns(), strict=True) if self.arity else repeat((), self._size)

    def columns(self) -> list[Sequence[Any]]:
        return self._primary.columns(self.arity)

    def add(self, row: Row) -> None:
        if row not in self:
            for index in self._indexes.values():
                index.extend([(index.key(row), index.rest(row))])
            self._size += 1

    def discard(self, row: Row) -> None:
        if row in self:
            for index in self._indexes.values():
                index.discard(row)
            self._size -= 1

    def mend(self) -> None:
        """For after an `add` or `discard` that was cut short between two indexes."""
        self._indexes = {self._primary.positions: self._primary}
        self._size = sum(map(len, self._primary.buckets.values()))

    def extend(self, rows: Iterable[Row]) -> None:
        new = [row for row in dict.fromkeys(rows) if not (self._size and row in self)]
        for index in self._indexes.values():
            index.extend(zip(map(index.key, new), map(index.rest, new), strict=True))
        self._size += len(new)

    def extend_columns(self, columns: Sequence[Sequence[Any]]) -> None:
        """Adds many rows, given as one sequence per column."""
        for index in self._indexes.values():
            index.extend_columns(columns)
        self._size = sum(map(len, self._primary.buckets.values()))

    def lookup(self, positions: Positions, key: Row) -> Collection[Row]:
        """The rows that have `key` at the ascending `positions`."""
        if len(positions) == self.arity:
            return (key,) if key in self else ()
        if not positions:
            return self
        return (self._indexes.get(positions) or self._index(positions)).rows(key)

    def is_indexed(self, positions: Positions) -> bool:
        return positions in self._indexes

    def buckets(self, *positions: int) -> Buckets:
        """The live index itself, for look-ups that cannot afford a call. Read only."""
        return self._index(positions).buckets

    def _index(self, positions: Positions) -> _Index:
        index = self._indexes.get(positions)
        if index is None:
            index = _Index(self.arity, positions)
            index.extend_columns(self.columns())
            self._indexes[positions] = index
        return index


class Overlay:
    """A relation as it would be after some changes. What lies beneath is never written."""

    def __init__(self, beneath: "Relation | Overlay", added: Relation | None = None) -> None:
        self.beneath = beneath
        self.arity: int = beneath.arity
        self.added, self.removed = added or Relation(self.arity), Relation(self.arity)

    def lasting(self) -> "Overlay":
        twin = Overlay(self.beneath.lasting())
        twin.added, twin.removed = self.added.copy(), self.removed.copy()
        return twin

    def copy(self) -> Relation:
        """The same rows, as a relation of their own."""
        relation = self.beneath.copy()
        for row in self.removed:
            relation.discard(row)
        for row in self.added:
            relation.add(row)
        return relation

    def __len__(self) -> int:
        return len(self.beneath) + len(self.added) - len(self.removed)

    def __contains__(self, row: Any) -> bool:
        return row in self.added or (row in self.beneath and row not in self.removed)

    def __iter__(self) -> Iterator[Row]:
        return chain(self._kept(self.beneath), self.added)

    def add(self, row: Row) -> None:
        self.removed.discard(row)
        if row not in self.beneath:
            self.added.add(row)

    def discard(self, row: Row) -> None:
        self.added.discard(row)
        if row in self.beneath:
            self.removed.add(row)

    def lookup(self, positions: Positions, key: Row) -> Collection[Row]:
        if not positions:
            return self
        below = self.beneath.lookup(positions, key)
        return [*self._kept(below), *self.added.lookup(positions, key)]

    def is_indexed(self, positions: Positions) -> bool:
        return self.beneath.is_indexed(positions)

    def _kept(self, rows: Iterable[Row]) -> Iterable[Row]:
        return (row for row in rows if row not in self.removed) if self.removed else rows


Table = Relation | Overlay
Facts = Mapping[str, Table]


def _layers(table: Table) -> tuple[Relation, list[Overlay]]:
    overlays = []
    while isinstance(table, Overlay):
        overlays.append(table)
        table = table.beneath
    return table, overlays


def difference(having: Table, lacking: Table) -> list[Row]:
    """The rows of one that the other lacks. It is quick where they are much alike."""
    if having is lacking:
        return []
    (base, mine), (other_base, theirs) = _layers(having), _layers(lacking)
    rows: Iterable[Row] = having
    if base is other_base:
        parts = [each.added for each in mine if each not in theirs]
        parts += (each.removed for each in theirs if each not in mine)
        rows = {row for part in parts if part for row in part if row in having}
    elif isinstance(having, Relation) and isinstance(lacking, Relation):
        index = having._primary
        others = lacking.buckets(*index.positions)
        keys = [key for key, bucket in index.buckets.items() if bucket != others.get(key)]
        single = len(index.positions) == 1
        rows = (row for key in keys for row in index.rows((key,) if single else key))
    return [row for row in rows if row not in lacking]


class Delta(NamedTuple):
    """The net effect of a change: rows by relation, with no empty entries."""

    added: Mapping[str, Collection[Row]]
    removed: Mapping[str, Collection[Row]]

    @property
    def relations(self) -> set[str]:
        return {*self.added, *self.removed}

    @property
    def size(self) -> int:
        return sum(len(rows) for side in self for rows in side.values())

    def rows(self, relation: str) -> list[Row]:
        return [*self.added.get(relation, ()), *self.removed.get(relation, ())]
