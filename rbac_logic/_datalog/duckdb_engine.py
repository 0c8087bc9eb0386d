"""Runs procedures on DuckDB, a whole set of rows at a time, by translating joins to SQL."""

from collections.abc import Collection, Sequence
from contextlib import suppress

from .budget import Budget
from .duckdb_tables import Warehouse, columns, sql_type
from .planning import SEED, Join, Procedure, Step, base_cases, latest, procedure, so_far
from .program import Program, Pruner
from .relation import Facts
from .syntax import NAME, Atom, Comparison, Count, Positions, Row, Term, Var, variables
from .thresholds import Deferred, Threshold, deferred, threshold

Locals = dict[str, str]

_CROWD = 32  # up to so many rows with one value, the usual plan is as good as any
_MOST_HUBS = 32  # names from which a closure is walked backwards, since many pairs end in them


class _NoRows(Exception):
    """A join has come to nothing, so the rest of its conditions need not be derived."""


class Evaluation:
    """The work of one question. Tables are passed around as the SQL that names them."""

    def __init__(
        self, program: Program, facts: Facts, pruner: Pruner, budget: Budget, warehouse: Warehouse
    ) -> None:
        self.program, self.facts, self.pruner = program, facts, pruner
        self._budget, self._warehouse = budget, warehouse
        self._tables: dict[tuple[str, Positions, str], str] = {}
        self._constants: dict[str, str] = {}
        self.empty: set[str] = set()  # finished tables

    def select(self, predicate: str, bound: Positions, keys: Collection[Row]) -> list[Row]:
        types = self.program.types[predicate]
        seeds = self._warehouse.load(keys, [types[i] for i in bound]) if bound else ""
        sql = f"SELECT * FROM {self.table(predicate, bound, seeds)} answer"
        if bound:
            same = " AND ".join(f"answer.c{i} = seed.c{n}" for n, i in enumerate(bound))
            sql += f" SEMI JOIN {seeds} seed ON {same}"
        rows = self._warehouse.run(f"{sql} LIMIT {self._budget.limits.rows + 1}")
        self._budget.spend(0, len(rows))
        return rows if types else [()] * len(rows)

    def table(self, predicate: str, bound: Positions = (), seeds: str = "") -> str:
        """A table with at least the rows of `predicate` that have a seed at `bound`."""
        if self.is_whole(predicate):
            bound, seeds = (), ""
        question = (predicate, bound, seeds)
        if question not in self._tables:
            self._tables[question] = self._evaluate(predicate, bound, seeds)
        return self._tables[question]

    def is_whole(self, predicate: str) -> bool:
        return predicate in self.facts or (predicate, (), "") in self._tables

    def constant(self, value: str | int) -> str:
        if isinstance(value, int):
            return f"({value})::BIGINT"
        if value not in self._constants:
            self._constants[value] = f"(FROM {self._warehouse.load([(value,)], [NAME])})"
        return self._constants[value]

    def materialise(self, select: str) -> tuple[str, int]:
        self._budget.spend(0)
        return self._warehouse.materialise(select)

    def number(self, select: str) -> int:
        self._budget.spend(0)
        return int(self._warehouse.run(select)[0][0])

    def _evaluate(self, predicate: str, bound: Positions, seeds: str) -> str:
        types = self.program.types[predicate]
        if predicate in self.program.constants:
            return self._warehouse.load(self.facts[predicate], types)
        if predicate in self.facts:
            return self._warehouse.source(predicate, self.facts[predicate], types)
        plan = procedure(self.program, predicate, bound)
        if len(types) == len(bound) == 2 and len(plan.bound) == 1:
            return self._pairs(predicate, plan.bound[0], seeds)
        if plan.bound != bound:
            kept = [f"c{bound.index(i)} AS c{n}" for n, i in enumerate(plan.bound)]
            seeds = f"(SELECT DISTINCT {', '.join(kept)} FROM {seeds})" if kept else ""
            return self.table(predicate, plan.bound, seeds)
        if len(bound) > 1 and len(plan.start) > 1:  # or each rule would work them out again
            seeds = self._stored(seeds)
        local = {SEED: seeds}
        if plan.loop:
            self._iterate(plan, local)
            if not plan.finish:
                return local[so_far(predicate)]
        table = f"({self._nothing(predicate)})"
        if selects := self._selects(predicate, plan.finish or plan.start, local):
            table, size = self.materialise(" UNION ".join(selects))
            if size:
                return table
        self.empty.add(table)
        return table

    def _stored(self, table: str) -> str:
        return self.materialise(f"FROM {table}")[0] if table.startswith("(") else table

    def _pairs(self, predicate: str, start: int, seeds: str) -> str:
        """Tests pairs against a closure, which is walked from few of their ends if it can be."""
        end = 1 - start
        pairs, parts = self._stored(seeds), []
        size = self.number(f"SELECT count(*) FROM {pairs}")
        if size > _CROWD:
            cases = base_cases(self.program, predicate, (0, 1))
            known, found = self.materialise(self._union(predicate, cases, {SEED: pairs}))
            if found:
                parts.append(known)
                pairs, size = self.materialise(f"FROM {pairs} EXCEPT FROM {known}")
        if size > _CROWD and procedure(self.program, predicate, (end,)).bound:
            hubs, found = self.materialise(
                f"SELECT c{end} AS c0 FROM {pairs} GROUP BY ALL "
                f"HAVING count(*) > {max(_CROWD, size // _MOST_HUBS)}"
            )
            if found:
                parts.append(self.table(predicate, (end,), hubs))
                pairs = f"(FROM {pairs} WHERE c{end} NOT IN (FROM {hubs}))"
        starts = f"(SELECT DISTINCT c{start} AS c0 FROM {pairs})"
        parts.append(self.table(predicate, (start,), starts))
        return f"(FROM {' UNION FROM '.join(parts)})" if len(parts) > 1 else parts[0]

    def _union(self, predicate: str, joins: Sequence[Join], local: Locals) -> str:
        return " UNION ".join(self._selects(predicate, joins, local)) or self._nothing(predicate)

    def _selects(self, predicate: str, joins: Sequence[Join], local: Locals) -> list[str]:
        selects = []
        for join in joins:
            if join.head.predicate == predicate and not self.pruner.is_dead(join.rule):
                with suppress(_NoRows):
                    tables = local | self._worth_counting(join, local)
                    selects.append(_Select(self, tables, may_stop=True).of(join))
        return selects

    def _worth_counting(self, join: Join, local: Locals) -> Locals:
        """A table to read in place of what the join counts, if much of that cannot matter."""
        first, *rest = join.rule.body
        seed = first if isinstance(first, Atom) and first.predicate == SEED else None
        found = threshold(self.program, self.facts, rest if seed else join.rule.body)
        if not found or self.is_whole(found.holds.predicate):
            return {}
        if not (later := deferred(self.program, self.facts, found)):
            return {}
        name, terms = found.holds.predicate, found.holds.terms
        bound = tuple(i for i in found.group if seed and terms[i] in seed.terms)
        seeds = ""
        if seed and bound:
            given = Join(Atom("", tuple(terms[i] for i in bound)), [seed], ())
            seeds = f"({_Select(self, local).of(given)})"
        table = self._without_deferred(name, bound, seeds, later)
        return {name: f"(FROM {table} UNION FROM {self._with_deferred(found, table, later)})"}

    def _without_deferred(self, name: str, bound: Positions, seeds: str, later: Deferred) -> str:
        selects = []
        joins = procedure(self.program, name, bound).start
        for join, (relation, rows) in zip(joins, later.rows, strict=True):
            left_out = self._warehouse.load(rows, self.program.types[relation])
            rest, _ = self.materialise(f"FROM {self.table(relation)} EXCEPT FROM {left_out}")
            selects += self._selects(name, [join], {SEED: seeds, relation: rest})
        table, size = self.materialise(" UNION ".join(selects) or self._nothing(name))
        if not size:
            raise _NoRows
        return table

    def _with_deferred(self, found: Threshold, table: str, later: Deferred) -> str:
        """The rows for the deferred members, in the groups that `table` has."""
        name, terms = found.holds.predicate, found.holds.terms
        known = found.key + found.member
        members = self._warehouse.load(later.members, [self.program.types[name][i] for i in known])
        groups = (term if i in found.group else Var(f"?other{i}") for i, term in enumerate(terms))
        body = [Atom(" groups", tuple(groups)), Atom(" members", tuple(terms[i] for i in known))]
        select = _Select(self, {" groups": table, " members": members})
        return f"({select.of(Join(found.holds, [*body, found.holds], ()))})"

    def _nothing(self, predicate: str) -> str:
        types = self.program.types[predicate] or (NAME,)
        nulls = ", ".join(f"NULL::{sql_type(kind)} AS c{i}" for i, kind in enumerate(types))
        return f"SELECT {nulls} WHERE false"

    def _iterate(self, plan: Procedure, local: Locals) -> None:
        heads = list(dict.fromkeys(join.head.predicate for join in plan.start + plan.loop))
        first, *others = plan.loop
        if len(heads) == 1 and not others and not any(step.inner for step in first.steps):
            (name,) = heads
            start = self._union(name, plan.start, local)
            step = _Select(self, {latest(name): "closure"}, in_recursion=True).of(first)
            local[so_far(name)], _ = self.materialise(
                f"WITH RECURSIVE closure AS (FROM ({start}) UNION {step}) FROM closure"
            )
            return
        for name in heads:
            table, _ = self.materialise(self._union(name, plan.start, local))
            local[so_far(name)] = local[latest(name)] = table
        while True:
            found = {}
            for name in heads:
                joins = [join for join in plan.loop if join.head.predicate == name]
                union = " UNION ".join(_Select(self, local).of(join) for join in joins)
                found[name] = self.materialise(f"FROM ({union}) EXCEPT FROM {local[so_far(name)]}")
            if not any(size for _, size in found.values()):
                return
            for name, (table, _) in found.items():
                local[latest(name)] = table
                self._warehouse.run(f"INSERT INTO {local[so_far(name)]} FROM {table}")


class _Select:
    """Builds the SQL of one join.

    Before a derived condition, the rows so far are put in a table, and only the part of the
    condition that they ask for is derived. So no question pays for all of a huge relation.
    """

    def __init__(
        self,
        evaluation: Evaluation,
        local: Locals,
        in_recursion: bool = False,
        may_stop: bool = False,
    ) -> None:
        self._may_stop = may_stop  # by raising _NoRows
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
            f"GROUP BY ALL HAVING n > {_CROWD}"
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
                raise _NoRows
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
                raise _NoRows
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
        rows = _Select(self._evaluation, self._local | {SEED: seeds}).of(inner)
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
