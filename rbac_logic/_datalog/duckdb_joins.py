"""Translates one join to SQL."""

from collections.abc import Sequence
from typing import Protocol

from .duckdb_tables import columns
from .planning import SEED, Join, Step
from .program import Pruner
from .syntax import Atom, Comparison, Count, Positions, Term, Var, variables

Locals = dict[str, str]

CROWD = 32  # up to so many rows with one value, the usual plan is as good as any


class NoRows(Exception):
    """A join has come to nothing, so the rest of its conditions need not be derived."""


class _Work(Protocol):
    """The evaluation of one question. Tables are passed around as the SQL that names them."""

    pruner: Pruner
    empty: set[str]

    def table(self, predicate: str, bound: Positions = (), seeds: str = "") -> str: ...

    def is_whole(self, predicate: str) -> bool: ...

    def constant(self, value: str | int) -> str: ...

    def materialise(self, select: str) -> tuple[str, int]: ...

    def number(self, select: str) -> int: ...


class Select:
    """Builds the SQL of one join.

    Before a derived condition, the rows so far are put in a table, and only the part of the
    condition that they ask for is derived. So no question pays for all of a huge relation.
    """

    def __init__(
        self,
        evaluation: _Work,
        local: Locals,
        in_recursion: bool = False,
        may_stop: bool = False,
    ) -> None:
        self._may_stop = may_stop  # by raising NoRows
        self._evaluation, self._local, self._in_recursion = evaluation, local, in_recursion
        self._sources: list[str] = []
        self._conditions: list[str] = []
        self._values: dict[Var, str] = {}
        # Set while the rows so far are just one table: its name, and the variable of each column.
        self._plain: tuple[str, list[Term]] | None = None

    def of(self, join: Join) -> str:
        for number in range(len(join.steps)):
            join = self._cheaper(join, number)
            step = join.steps[number]
            literal = step.literal
            if isinstance(literal, Atom):
                self._atom(literal, step)
            elif isinstance(literal, Comparison):
                self._compare(literal.operator, literal.left, literal.right)
            else:
                self._count(literal, step)
        return self._select(join.head.terms)

    def _cheaper(self, join: Join, number: int) -> Join:
        """With a later condition as this step, if that gives far fewer rows."""
        rival = None if self._in_recursion else join.rival(number)
        if rival and (rows := self._crowded_rows(join.steps[number])):
            other = join.with_step_at(number, rival)
            if self._crowded_rows(other.steps[number]) < rows:
                return other
        return join

    def _crowded_rows(self, step: Step) -> int:
        """How many rows a look-up would give for the keys that have many."""
        atom = step.literal
        assert isinstance(atom, Atom)
        table, keys = self._table(atom, step), [atom.terms[i] for i in step.bound]
        same = " AND ".join(f"so_far.c{n} = crowd.c{i}" for n, i in enumerate(step.bound))
        crowds = (
            f"SELECT {', '.join(f'c{i}' for i in step.bound)}, count(*) AS n FROM {table} "
            f"GROUP BY ALL HAVING n > {CROWD}"
        )
        so_far = self._select([*keys, *self._values])
        return self._evaluation.number(
            f"SELECT coalesce(sum(n), 0) FROM ({so_far}) so_far JOIN ({crowds}) crowd ON {same}"
        )

    def _value(self, term: Term) -> str:
        return self._values[term] if isinstance(term, Var) else self._evaluation.constant(term)

    def _is_open(self, term: Term) -> bool:
        return isinstance(term, Var) and term not in self._values

    def _select(self, terms: Sequence[Term]) -> str:
        values = [self._value(term) for term in terms] or ["0::BIGINT"]
        # Every table is a set, so rows can repeat only if a variable is left out.
        sql = "SELECT " if self._values.keys() <= set(terms) else "SELECT DISTINCT "
        sql += ", ".join(f"{v} AS c{i}" for i, v in enumerate(values))
        if self._sources:
            sql += " FROM " + ", ".join(self._sources)
        if self._conditions:
            sql += " WHERE " + " AND ".join(self._conditions)
        return sql

    def _join(self, table: str, terms: Sequence[Term]) -> None:
        alias = f"s{len(self._sources)}"
        is_first = not (self._sources or self._conditions or self._values)
        self._sources.append(f"{table} {alias}")
        for i, term in enumerate(terms):
            if isinstance(term, Var) and term not in self._values:
                self._values[term] = f"{alias}.c{i}"
            else:
                self._conditions.append(f"{alias}.c{i} = {self._value(term)}")
        self._plain = (table, list(terms)) if is_first and not self._conditions else None

    def _seeds(self, step: Step, terms: Sequence[Term]) -> str:
        """The distinct values of `terms` in the rows so far."""
        if self._plain is None and self._sources:
            needed = step.live.union(variables([step.literal]))
            kept = [var for var in self._values if var in needed]
            table, size = self._evaluation.materialise(self._select(kept))
            if self._may_stop and not size:
                raise NoRows
            self._sources, self._conditions, self._values = [], [], {}
            self._join(table, kept)
        if self._plain and self._plain[1] == list(terms):
            return self._plain[0]
        return f"({self._select(terms)})"

    def _table(self, atom: Atom, step: Step) -> str:
        evaluation, name, bound = self._evaluation, atom.predicate, step.bound
        if name in self._local:
            return self._local[name]
        if not bound or self._in_recursion or evaluation.is_whole(name):
            return evaluation.table(name)
        return evaluation.table(name, bound, self._seeds(step, [atom.terms[i] for i in bound]))

    def _atom(self, atom: Atom, step: Step) -> None:
        evaluation, name, bound = self._evaluation, atom.predicate, step.bound
        if evaluation.pruner.verdict(atom):
            return
        table = self._table(atom, step)
        if table in evaluation.empty:
            if atom.negated:
                return
            if self._may_stop:
                raise NoRows
        opened = [atom.terms[i] for i in range(len(atom.terms)) if i not in bound]
        if atom.negated or (len(set(opened)) == len(opened) and step.live.isdisjoint(opened)):
            same = " AND ".join(f"other.c{i} = {self._value(atom.terms[i])}" for i in bound)
            if atom.negated or name not in self._local:
                test = f"EXISTS (FROM {table} other WHERE {same or 'true'})"
                self._require(f"NOT {test}" if atom.negated else test)
                return
        self._join(table, atom.terms)

    def _require(self, condition: str) -> None:
        self._conditions.append(condition)
        self._plain = None

    def _compare(self, operator: str, left: Term, right: Term) -> None:
        if self._is_open(right):
            left, right = right, left
        if isinstance(left, Var) and self._is_open(left):
            self._values[left] = self._value(right)
            self._plain = None
        else:
            self._require(f"{self._value(left)} {operator} {self._value(right)}")

    def _count(self, count: Count, step: Step) -> None:
        assert step.inner is not None
        width, number = len(count.outer), Var(f"?count{id(count)}")
        seeds = self._seeds(step, count.outer) if width else ""
        inner = step.inner
        if width and self._needs_no_seeds(count):
            inner = Join(inner.head, [], count.body)
        rows = Select(self._evaluation, self._local | {SEED: seeds}).of(inner)
        if not width:
            self._join(f"(SELECT count(*) AS c0 FROM ({rows}))", [number])
        else:
            if self._plain:  # extend the rows so far, instead of joining them again
                (seeds, terms), self._sources, self._values = self._plain, [], {}
            else:
                terms = list(count.outer)
            same = " AND ".join(
                f"seed.c{terms.index(var)} = tally.c{i}" for i, var in enumerate(count.outer)
            )
            self._join(
                f"(SELECT seed.*, coalesce(n, 0) AS c{len(terms)} FROM {seeds} seed LEFT JOIN "
                f"(SELECT {columns(width)}, count(*) AS n FROM ({rows}) GROUP BY ALL) tally "
                f"ON {same})",
                [*terms, number],
            )
        self._compare(count.operator, count.left, number)

    def _needs_no_seeds(self, count: Count) -> bool:
        """Whether it counts the rows of one table that is there already."""
        atom, *others = count.body
        return (
            not others
            and isinstance(atom, Atom)
            and not atom.negated
            and (atom.predicate in self._local or self._evaluation.is_whole(atom.predicate))
            and set(count.outer) <= set(atom.terms)
        )
