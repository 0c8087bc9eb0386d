"""Checked rules, grouped by the predicate they define."""

from collections.abc import Iterable, Sequence
from typing import Any

from .._graphs import components
from .checking import Signatures, dependencies
from .relation import Facts, Relation
from .syntax import Atom, Positions, Row, Rule, Var, atoms

FACTS_OF = " facts"  # after a predicate's name, the table of the rules for it that have no body


class Definition:
    def __init__(self, rules: list[Rule], cycle: frozenset[str], uses: frozenset[str]) -> None:
        self.rules = rules
        self.cycle = cycle  # the predicates it is recursive with, itself included; or none
        self.uses = uses  # every predicate it rests on, however indirectly
        self.procedures: dict[Positions, Any] = {}  # filled by planning
        self.triggers: set[tuple[str, bool]] | None = None  # filled when a change is first followed


class Program:
    """Immutable. `extended` shares the definitions, and so their plans, with the original."""

    def __init__(self, types: Signatures) -> None:
        self.types = dict(types)
        self.definitions: dict[str, Definition] = {}
        self.constants: dict[str, Relation] = {}

    def extended(self, rules: Sequence[Rule], types: Signatures) -> "Program":
        """Adds rules that passed `check`, which also gave their `types`."""
        program = Program({**self.types, **types})
        program.definitions.update(self.definitions)
        program.constants.update(self.constants)
        rules = program._with_facts_as_tables(rules)
        direct = dependencies(rules)
        grouped: dict[str, list[Rule]] = {}
        for rule in rules:
            grouped.setdefault(rule.head.predicate, []).append(rule)
        for members in components(direct, lambda name: direct[name] & direct.keys()):
            used = {name for member in members for name in direct[member]}
            cycle = frozenset(used.intersection(members))
            uses = frozenset(used.union(*map(program.uses, used)))
            for member in members:
                program.definitions[member] = Definition(grouped[member], cycle, uses)
        return program

    def with_rows(self, predicate: str, rows: Iterable[Row]) -> "Program":
        """In which these rows stand in for the rules of a predicate."""
        program = self.extended([], {})
        del program.definitions[predicate]
        program.constants[predicate] = Relation(len(self.types[predicate]), rows)
        return program

    def uses(self, predicate: str) -> frozenset[str]:
        definition = self.definitions.get(predicate)
        return definition.uses if definition else frozenset()

    def rules_for(self, predicates: Iterable[str]) -> list[Rule]:
        """Every rule that these predicates need."""
        needed = {used for name in predicates for used in (name, *self.uses(name))}
        return [rule for name, d in self.definitions.items() if name in needed for rule in d.rules]

    def _with_facts_as_tables(self, rules: Sequence[Rule]) -> list[Rule]:
        """Thousands of facts then cost one rule, not thousands."""
        result = [rule for rule in rules if rule.body]
        for head in (rule.head for rule in rules if not rule.body):
            table = head.predicate + FACTS_OF
            if table not in self.constants:
                self.constants[table] = Relation(len(head.terms))
                self.types[table] = self.types[head.predicate]
                terms = tuple(Var(f"X{i}") for i in range(len(head.terms)))
                result.append(Rule(Atom(head.predicate, terms), (Atom(table, terms),)))
            self.constants[table].add(head.terms)
        return result


class Pruner:
    """Tells, without evaluating anything, that a rule or predicate has no answers."""

    def __init__(self, program: Program, facts: Facts) -> None:
        self._definitions, self._facts = program.definitions, facts
        self._empty: dict[str, bool] = {}

    def is_empty(self, predicate: str) -> bool:
        if predicate not in self._empty:
            definition = self._definitions.get(predicate)
            if definition is None:
                return predicate in self._facts and not self._facts[predicate]
            self._empty[predicate] = not definition.cycle and all(
                map(self.is_dead, definition.rules)
            )
        return self._empty[predicate]

    def is_dead(self, rule: Rule) -> bool:
        for atom in rule.body:
            if isinstance(atom, Atom) and (
                self.verdict(atom) is False or (not atom.negated and self.is_empty(atom.predicate))
            ):
                return True
        return False

    def verdict(self, atom: Atom) -> bool | None:
        """Whether a variable-free condition on stored facts holds; None for any other."""
        if atom.predicate not in self._facts or Var in map(type, atom.terms):
            return None
        return (atom.terms in self._facts[atom.predicate]) != atom.negated


def constants_used(program: Program, predicate: str, relation: str) -> set[Any] | None:
    """The only rows of `relation` that `predicate` can depend on; None if it may be any."""
    rows = {
        atom.terms
        for rule in program.rules_for([predicate])
        for atom in atoms(rule.body)
        if atom.predicate == relation
    }
    return None if any(Var in map(type, row) for row in rows) else rows
