"""Runs procedures on DuckDB, a whole set of rows at a time."""

from collections.abc import Collection, Sequence
from contextlib import suppress

from .budget import Budget
from .duckdb_joins import CROWD, Locals, NoRows, Select
from .duckdb_tables import Warehouse, sql_type
from .planning import SEED, Join, Procedure, base_cases, latest, procedure, so_far
from .program import Program, Pruner
from .relation import Facts
from .syntax import NAME, Atom, Positions, Row, Var
from .thresholds import Deferred, Threshold, deferred, threshold

_MOST_HUBS = 32  # names from which a closure is walked backwards, since many pairs end in them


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
        if size > CROWD:
            cases = base_cases(self.program, predicate, (0, 1))
            known, found = self.materialise(self._union(predicate, cases, {SEED: pairs}))
            if found:
                parts.append(known)
                pairs, size = self.materialise(f"FROM {pairs} EXCEPT FROM {known}")
        if size > CROWD and procedure(self.program, predicate, (end,)).bound:
            hubs, found = self.materialise(
                f"SELECT c{end} AS c0 FROM {pairs} GROUP BY ALL "
                f"HAVING count(*) > {max(CROWD, size // _MOST_HUBS)}"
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
                with suppress(NoRows):
                    tables = local | self._worth_counting(join, local)
                    selects.append(Select(self, tables, may_stop=True).of(join))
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
            seeds = f"({Select(self, local).of(given)})"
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
            raise NoRows
        return table

    def _with_deferred(self, found: Threshold, table: str, later: Deferred) -> str:
        """The rows for the deferred members, in the groups that `table` has."""
        name, terms = found.holds.predicate, found.holds.terms
        known = found.key + found.member
        members = self._warehouse.load(later.members, [self.program.types[name][i] for i in known])
        groups = (term if i in found.group else Var(f"?other{i}") for i, term in enumerate(terms))
        body = [Atom(" groups", tuple(groups)), Atom(" members", tuple(terms[i] for i in known))]
        select = Select(self, {" groups": table, " members": members})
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
            step = Select(self, {latest(name): "closure"}, in_recursion=True).of(first)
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
                union = " UNION ".join(Select(self, local).of(join) for join in joins)
                found[name] = self.materialise(f"FROM ({union}) EXCEPT FROM {local[so_far(name)]}")
            if not any(size for _, size in found.values()):
                return
            for name, (table, _) in found.items():
                local[latest(name)] = table
                self._warehouse.run(f"INSERT INTO {local[so_far(name)]} FROM {table}")
