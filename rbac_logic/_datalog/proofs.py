"""Rebuilds, from the rules, the cheapest derivation of facts that hold."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from .bindings import Bindings, Select, seeded, with_named_counts
from .database import Database
from .planning import procedure
from .relation import Relation, picker
from .syntax import Atom, Count, Literal, Positions, Row, Rule, atoms, variables

_GOALS_AT_ONCE = 5_000  # bounds the memory that their bindings take
_KEYS_WORTH_ONE_QUESTION = 20


class Fact(NamedTuple):
    predicate: str
    row: Row


class Absence(NamedTuple):
    """No row of the predicate fits `pattern`, in which None matches anything."""

    predicate: str
    pattern: Row


class Tally(NamedTuple):
    """What a count found: for each thing counted, conditions that make it count."""

    literal: Count
    cases: dict[Row, list[Fact | Absence]]


Premise = Fact | Absence | Tally


class Proof:
    """A stored fact, which has no rule; or a rule with its premises, in the order of its body."""

    __slots__ = ("fact", "premises", "rule")

    def __init__(
        self, fact: Fact, rule: Rule | None, premises: Iterable["Proof | Absence | Tally"] = ()
    ) -> None:
        self.fact, self.rule, self.premises = fact, rule, tuple(premises)

    def walk(self) -> Iterator["Proof | Absence | Tally"]:
        """Every part once, each after its premises. A proof may be too deep for recursion."""
        seen = {self.fact}
        path = [(self, iter(self.premises))]
        while path:
            part = next(path[-1][1], None)
            if part is None:
                yield path.pop()[0]
            elif not isinstance(part, Proof):
                yield part
            elif part.fact not in seen:
                seen.add(part.fact)
                path.append((part, iter(part.premises)))

    def stored_facts(self) -> list[Fact]:
        return [part.fact for part in self.walk() if isinstance(part, Proof) and not part.rule]


class _Instance:
    """One way to derive a fact, provided that its premises can be derived."""

    __slots__ = ("fact", "number", "premises", "rule", "unproven")

    def __init__(self, fact: Fact, number: int, rule: Rule, premises: list[Premise]) -> None:
        self.fact, self.number, self.rule, self.premises = fact, number, rule, premises
        self.unproven = 0


class Prover:
    """Keeps what it has proven, so that many facts with much in common are cheap.

    A proof costs the sum of its stored facts. Of equally cheap ones it takes the same on every run.
    """

    def __init__(
        self, database: Database, cost: Callable[[Fact], int], kept: Mapping[str, Select] = {}
    ) -> None:
        """`kept` has quicker ways to ask for the rows of some predicates."""
        self._database, self._cost, self._kept = database, cost, kept
        self._stored, self._definitions = database.facts, database.program.definitions
        self._explored: set[Fact] = set()
        self._proofs: dict[Fact, tuple[Proof, int, int]] = {}  # with its cost and its rank
        self._closures: dict[tuple[str, Positions], tuple[set[Row], Relation]] = {}

    def prove(self, facts: Iterable[Fact]) -> dict[Fact, Proof]:
        """Those that do not hold are left out."""
        goals = list(facts)
        derived = [fact for fact in goals if fact.predicate not in self._stored]
        self._choose(self._explore(derived))
        return {fact: proof for fact in goals if (proof := self._proof_of(fact))}

    def proof(self, predicate: str, *row: Any) -> Proof | None:
        fact = Fact(predicate, row)
        return self.prove([fact]).get(fact)

    def obstacles(self, fact: Fact) -> list[Fact]:
        """For a fact that does not hold: what one of its rules denies, though all else is there."""
        for rule in self._definitions[fact.predicate].rules:
            denied = [each for each in rule.body if isinstance(each, Atom) and each.negated]
            if not denied:
                continue
            rest = [each for each in with_named_counts(rule) if each not in denied]
            seeds = seeded(rule.head.terms, [fact.row])
            found = seeds.satisfying(rest, self._select, variables(denied))
            for atom in denied:
                held = found.joined(atom._replace(negated=False), self._select).values(atom.terms)
                if held:
                    return [Fact(atom.predicate, min(held))]
        return []

    def _proof_of(self, fact: Fact) -> Proof | None:
        if fact.predicate in self._stored:
            return Proof(fact, None) if fact.row in self._stored[fact.predicate] else None
        return self._proofs[fact][0] if fact in self._proofs else None

    def _derived_premises(self, instance: _Instance) -> set[Fact]:
        stored = self._stored
        return {p for p in instance.premises if type(p) is Fact and p.predicate not in stored}

    def _explore(self, goals: Iterable[Fact]) -> list[_Instance]:
        """The instances of rules that lead to the goals, a level at a time."""
        found: list[_Instance] = []
        while level := set(goals) - self._explored:
            self._explored |= level
            wanted = defaultdict(list)
            for predicate, row in level:
                wanted[predicate].append(row)
            first = len(found)
            for predicate, rows in wanted.items():
                for start in range(0, len(rows), _GOALS_AT_ONCE):
                    found += self._instances(predicate, rows[start : start + _GOALS_AT_ONCE])
            goals = [goal for each in found[first:] for goal in self._derived_premises(each)]
        return found

    def _instances(self, predicate: str, rows: list[Row]) -> Iterator[_Instance]:
        definition = self._definitions[predicate]
        for number, rule in enumerate(definition.rules):
            if self._database.pruner.is_dead(rule):
                continue
            body = with_named_counts(rule)
            found = self._satisfied(rule.head, body, rows, bool(definition.cycle))
            if found.rows:
                conclusion, premises = found.reader(rule.head.terms), self._premises(body, found)
                for row in found.rows:
                    yield _Instance(Fact(predicate, conclusion(row)), number, rule, premises(row))

    def _satisfied(
        self, head: Atom, body: list[Literal], rows: list[Row], is_recursive: bool
    ) -> Bindings:
        seeds = seeded(head.terms, rows)
        if set(variables(body)) <= set(seeds.variables) and not is_recursive:
            # There is only one instance, and proving its derived premises tests them anyway.
            tests = [each for each in body if not (self._is_derived(each) or self._is_given(each))]
            return seeds.satisfying(tests, self._select, seeds.variables) if tests else seeds
        # In a recursion every instance is needed, since some rest on their own conclusion.
        wanted = variables(body) if is_recursive else seeds.variables
        return seeds.satisfying(sorted(body, key=self._is_derived), self._select, wanted)

    def _is_given(self, literal: Literal) -> bool:
        return isinstance(literal, Atom) and self._database.pruner.verdict(literal) is True

    def _is_derived(self, literal: Literal) -> bool:
        if not isinstance(literal, Atom) or literal.negated:
            return False
        return literal.predicate not in self._stored

    def _premises(self, body: Iterable[Literal], found: Bindings) -> Callable[[Row], list[Any]]:
        makers = [
            _condition(each, found) if isinstance(each, Atom) else self._tally(each, found)
            for each in body
            if isinstance(each, Atom | Count)
        ]
        return lambda row: [make(row) for make in makers]

    def _tally(self, count: Count, found: Bindings) -> Callable[[Row], Tally]:
        ways = found.cases(count, self._select)
        outer, counted = ways.reader(count.outer), ways.reader(count.counted)
        conditions = self._premises(atoms(count.body), ways)
        cases: dict[Row, dict[Row, list[Fact | Absence]]] = defaultdict(dict)
        for row in sorted(ways.rows):
            if counted(row) not in cases[outer(row)]:
                cases[outer(row)][counted(row)] = conditions(row)
        key_of = found.reader(count.outer)
        return lambda row: Tally(count, cases[key_of(row)])

    def _select(self, predicate: str, bound: Positions, keys: Collection[Row]) -> Iterable[Row]:
        if predicate in self._stored:
            return self._database.select(predicate, bound, keys)
        if bound and predicate in self._kept:
            return self._kept[predicate](predicate, bound, keys)
        if self._definitions[predicate].cycle:
            return self._from_closure(predicate, bound, keys)
        # A wider question spares pyDatalog many small ones. DuckDB takes the keys all at once, and
        # a column of one value, as when every operation is `use`, would fetch the whole relation.
        may_widen = len(bound) > 1 and not self._database.favours_bulk
        for column, position in enumerate(bound if may_widen else ()):
            values = {(key[column],) for key in keys}
            if len(values) * _KEYS_WORTH_ONE_QUESTION <= len(keys):
                key_of, rows = picker(bound), self._database.select(predicate, (position,), values)
                return [row for row in rows if key_of(row) in keys]
        return self._database.select(predicate, bound, keys)

    def _from_closure(self, predicate: str, bound: Positions, keys: Collection[Row]) -> list[Row]:
        """An engine derives a whole closure for one row of it, so it is kept for the next step."""
        program = self._database.program
        wider = procedure(program, predicate, bound).bound
        empty = Relation(len(program.types[predicate]))
        asked, closure = self._closures.setdefault((predicate, wider), (set(), empty))
        new = set(map(picker([bound.index(i) for i in wider]), keys)) - asked
        asked |= new
        for row in self._database.select(predicate, wider, new):
            closure.add(row)
        return [row for key in keys for row in closure.lookup(bound, key)]

    def _choose(self, instances: list[_Instance]) -> None:
        """Knuth's form of Dijkstra's algorithm: an instance is ready once its premises are."""
        ready: list[Any] = []
        waiting: dict[Fact, list[_Instance]] = defaultdict(list)
        for instance in instances:
            for premise in self._derived_premises(instance):
                if premise not in self._proofs:
                    instance.unproven += 1
                    waiting[premise].append(instance)
            if not instance.unproven:
                heapq.heappush(ready, self._ranked(instance))
        while ready:
            cost, *_, instance = heapq.heappop(ready)
            if instance.fact in self._proofs:
                continue
            parts = (self._proof_of(p) if type(p) is Fact else p for p in instance.premises)
            proof = Proof(instance.fact, instance.rule, filter(None, parts))
            self._proofs[instance.fact] = proof, cost, len(self._proofs)
            for user in waiting.pop(instance.fact, ()):
                user.unproven -= 1
                if not user.unproven and user.fact not in self._proofs:
                    heapq.heappush(ready, self._ranked(user))

    def _ranked(self, instance: _Instance) -> tuple[Any, ...]:
        total, order = 0, list[object]()
        for premise in instance.premises:
            if type(premise) is not Fact:
                continue
            if premise.predicate in self._stored:
                total += self._cost(premise)
                order.append(premise.row)
            else:
                _, cost, rank = self._proofs[premise]
                total += cost
                order.append(rank)
        fact = instance.fact
        return total, fact.predicate, instance.number, order, fact.row, id(instance), instance


def _condition(atom: Atom, found: Bindings) -> Callable[[Row], Fact | Absence]:
    if not atom.negated:
        read = found.reader(atom.terms)
        return lambda row: Fact(atom.predicate, read(row))
    bound = found.known_positions(atom.terms)
    known = found.reader(atom.terms[i] for i in bound)

    def absence(row: Row) -> Absence:
        values = dict(zip(bound, known(row), strict=True))
        return Absence(atom.predicate, tuple(map(values.get, range(len(atom.terms)))))

    return absence
