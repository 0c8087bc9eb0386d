"""Asking one question in many worlds at once, which differ only in a few given relations."""

from collections.abc import Collection, Iterable, Iterator

from .bindings import seeded
from .database import Database
from .program import Program
from .syntax import Atom, Count, Literal, Positions, Row, Rule, Var, atoms, scoped

WORLD = "the world"  # a row for each, with its name


def lifted_name(predicate: str) -> str:
    return f"{predicate} by world"


def rests_on(program: Program, predicate: str, relations: Collection[str]) -> bool:
    return predicate in relations or not program.uses(predicate).isdisjoint(relations)


def lifted(
    program: Program, goals: Iterable[str], varying: Collection[str], world_types: tuple[str, ...]
) -> Program:
    """With a twin of each predicate from `goals` down to `varying`, whose rows end in a world."""
    world = tuple(Var(f"world {i}") for i in range(len(world_types)))

    def varies(predicate: str) -> bool:
        return rests_on(program, predicate, varying)

    def lifted_atom(atom: Atom) -> Atom:
        if not varies(atom.predicate):
            return atom
        return atom._replace(predicate=lifted_name(atom.predicate), terms=atom.terms + world)

    def lifted_literal(literal: Literal) -> Literal:
        if isinstance(literal, Count):
            inner = (lifted_atom(x) if isinstance(x, Atom) else x for x in literal.body)
            return literal._replace(body=tuple(inner))
        return lifted_atom(literal) if isinstance(literal, Atom) else literal

    def lifted_rule(rule: Rule) -> Rule:
        body = list(map(lifted_literal, rule.body))
        if not any(varies(atom.predicate) for atom in _positive(rule)):
            body.append(Atom(WORLD, world))
        return scoped(lifted_atom(rule.head), body)

    rules = [rule for rule in program.rules_for(goals) if varies(rule.head.predicate)]
    names = {*varying, *(rule.head.predicate for rule in rules)}
    types = {lifted_name(name): program.types[name] + world_types for name in names}
    return program.extended(list(map(lifted_rule, rules)), {WORLD: world_types, **types})


def _positive(rule: Rule) -> Iterator[Atom]:
    return (each for each in rule.body if isinstance(each, Atom) and not each.negated)


def owner_column(program: Program, goal: str, source: str, varying: Collection[str]) -> int | None:
    """A column such that a row varies only with the rows of `source` that start with its value."""
    if not rests_on(program, goal, [source]):
        return None
    names = [n for n in (goal, *program.uses(goal)) if rests_on(program, n, varying)]
    # From all columns down to those that the rules bear out, which also settles a recursion.
    columns = {name: set(range(len(program.types[name]))) for name in names}
    columns |= {name: set() for name in varying} | {source: {0}}

    def is_kept(rule: Rule, column: int) -> bool:
        owner = rule.head.terms[column]
        return all(
            any(atom.terms[i] == owner for i in columns[atom.predicate])
            for atom in atoms(rule.body)
            if atom.predicate in columns
        )

    while lost := [
        (name, column)
        for name in columns.keys() - {source}
        for column in columns[name]
        if not all(is_kept(rule, column) for rule in program.definitions[name].rules)
    ]:
        for name, column in lost:
            columns[name].discard(column)
    return min(columns[goal], default=None)


def values_read(
    database: Database, goal: str, source: str, column: int, varying: Collection[str]
) -> set[str] | None:
    """What `source` must have in a column for a row to matter to `goal`. None if anything."""
    program, found = database.program, set[str]()
    asked: dict[tuple[str, Positions], set[Row]] = {}
    pending: list[tuple[str, Positions, set[Row]]] = [(goal, (), {()})]
    while pending:
        predicate, bound, keys = pending.pop()
        keys = keys - asked.setdefault((predicate, bound), set())
        asked[predicate, bound] |= keys
        if keys and predicate == source:
            if column not in bound:
                return None
            found.update(key[bound.index(column)] for key in keys)
        elif keys:
            for rule in program.definitions[predicate].rules:
                bindings = seeded([rule.head.terms[i] for i in bound], keys)
                steady = [a for a in _positive(rule) if not rests_on(program, a.predicate, varying)]
                for atom in steady:
                    if bindings.known_positions(atom.terms):
                        bindings = bindings.joined(atom, database.select)
                for atom in atoms(rule.body):
                    if rests_on(program, atom.predicate, [source]):
                        known = bindings.known_positions(atom.terms)
                        values = bindings.values(atom.terms[i] for i in known)
                        pending.append((atom.predicate, known, values))
    return found
