"""Which derived rows a change to the facts can affect, worked out from the rules.

The changed rows are put into each condition that reads them, and whatever they then say about the
rule's head is passed upwards: "rows with this user", or "rows with one of these sets". That may
name too many rows, but never too few. Only those candidates are asked about.
"""

from collections.abc import Collection, Iterator, Sequence

from .._limits import Limits
from .bindings import Bindings, seeded
from .budget import UNLIMITED
from .database import Database
from .program import Program
from .relation import difference
from .syntax import Atom, Count, Literal, Positions, Row, Rule, Var, atoms, variables

# Stands for the rows that have one of the keys at those positions.
Candidates = dict[Positions, set[Row]]

# A look-up that is not needed narrows the candidates, unless it takes an index on more rows.
_WORTH_AN_INDEX = 20_000


def _everything() -> Candidates:
    return {(): {()}}


def triggers(program: Program, predicate: str) -> set[tuple[str, bool]]:
    """The stored relations from which it can gain a row: by their gain if true, else their loss."""
    definition = program.definitions[predicate]
    if definition.triggers is None:
        reached, pending = set[tuple[str, bool]](), [(predicate, True)]
        while pending:
            name, gains = entry = pending.pop()
            if entry not in reached:
                reached.add(entry)
                rules = program.definitions[name].rules if name in program.definitions else ()
                pending += (
                    (atom.predicate, (gains == rises) != atom.negated)
                    for rule in rules
                    for literal in rule.body
                    for rises in _ways_to_come_true(literal)
                    for atom in atoms([literal])
                )
        definition.triggers = {entry for entry in reached if entry[0] not in program.definitions}
    return definition.triggers


def _ways_to_come_true(literal: Literal) -> tuple[bool, ...]:
    """For a count: as it rises, if true, or as it falls."""
    if not isinstance(literal, Count) or literal.operator in ("<", "<="):
        return (True,)
    return (False,) if literal.operator in (">", ">=") else (True, False)


class Change:
    """Two states. What is said of `gained` rows is said of lost ones if `gained` is false."""

    def __init__(
        self,
        before: Database,
        after: Database,
        *,
        use_engines: bool = True,
        worth_asking: Collection[str] = (),
    ) -> None:
        """Without engines the candidates are less exact, but sure to be found quickly.

        The derived predicates that are `worth_asking` are asked whenever they can say more.
        """
        self._worth_asking = worth_asking
        self.before, self.after, self._use_engines = before, after, use_engines
        earlier = before.facts
        self._changed = {
            name for name, rows in after.facts.items() if rows is not earlier.get(name)
        }
        self._known: dict[tuple[str, bool], Candidates] = {}

    def suspects(self, predicate: str, limits: Limits = UNLIMITED) -> set[Row]:
        """Rows of the later state, with all that are new or rest on a count that has moved."""
        candidates = self.candidates(predicate)
        if () in candidates:
            return set(self.after.rows(predicate, limits=limits))
        select = self.after.select
        return {row for at in candidates for row in select(predicate, at, candidates[at], limits)}

    def new_rows(self, predicate: str) -> set[Row]:
        """Exactly those that only the later state has."""
        rows = self.suspects(predicate)
        if rows and predicate not in self.after.facts:
            for bound, keys in self.candidates(predicate).items():
                rows.difference_update(self.before.select(predicate, bound, keys))
        return rows

    def may_affect(self, predicate: str) -> bool:
        """Whether it rests on a changed relation: cruder than `candidates`, and quicker."""
        return not self.after.program.uses(predicate).isdisjoint(self._changed)

    def values(self, predicate: str, column: int, *, gained: bool = True) -> set[str] | None:
        """What candidates can have in one column. None if that may be anything."""
        candidates = self.candidates(predicate, gained=gained)
        if any(column not in bound for bound in candidates):
            return None
        return {key[bound.index(column)] for bound, keys in candidates.items() for key in keys}

    def candidates(self, predicate: str, *, gained: bool = True) -> Candidates:
        """They include every row that is gained. The caller must not change them."""
        if (predicate, gained) not in self._known:
            self._known[predicate, gained] = self._find(predicate, gained)
        return self._known[predicate, gained]

    def _having(self, gained: bool) -> Database:
        return self.after if gained else self.before

    def _find(self, predicate: str, gained: bool) -> Candidates:
        having, lacking = self._having(gained), self._having(not gained)
        if predicate in having.facts:
            table = having.facts[predicate]
            rows = difference(table, lacking.facts[predicate])
            return {tuple(range(table.arity)): set(rows)} if rows else {}
        definition = having.program.definitions[predicate]
        if definition is not lacking.program.definitions.get(predicate):
            return _everything()
        if definition.uses.isdisjoint(self._changed) or having.is_empty(predicate):
            return {}
        if not any(
            self.candidates(relation, gained=gained == same_way)
            for relation, same_way in triggers(having.program, predicate)
            if relation in self._changed
        ):
            return {}
        return self._fixed_point(definition.cycle or {predicate}, gained)[predicate]

    def _fixed_point(self, cycle: Collection[str], gained: bool) -> dict[str, Candidates]:
        having = self._having(gained)
        rules = [rule for name in cycle for rule in having.program.definitions[name].rules]
        rules = [rule for rule in rules if not having.pruner.is_dead(rule)]
        calls = [
            (rule, literal)
            for rule in rules
            for literal in rule.body
            if isinstance(literal, Atom) and literal.predicate in cycle
        ]
        pending = [
            (rule, bindings)
            for rule in rules
            for literal in rule.body
            if not (isinstance(literal, Atom) and literal.predicate in cycle)
            for bindings in self._coming_true(literal, rule, gained)
        ]
        found: dict[str, Candidates] = {name: {} for name in cycle}
        while pending:
            rule, bindings = pending.pop()
            head = rule.head
            bound = bindings.known_positions(head.terms)
            earlier = found[head.predicate]
            keys = bindings.values(head.terms[i] for i in bound) - earlier.get(bound, set())
            if keys and () not in earlier:
                earlier.setdefault(bound, set()).update(keys)
                pending += (
                    (caller, seeds)
                    for caller, call in calls
                    if call.predicate == head.predicate
                    for seeds in self._through(call, {bound: keys}, caller, gained)
                )
        return found

    def _coming_true(self, literal: Literal, rule: Rule, gained: bool) -> Iterator[Bindings]:
        """Values of the rule's variables for which the literal may hold in one state only."""
        if isinstance(literal, Atom):
            candidates = self.candidates(literal.predicate, gained=gained != literal.negated)
            yield from self._through(literal, candidates, rule, gained)
        elif isinstance(literal, Count):
            tally = Rule(Atom("", literal.outer), literal.body)
            for rises in _ways_to_come_true(literal):
                for inner in literal.body:
                    for bindings in self._coming_true(inner, tally, gained == rises):
                        yield self._towards_head(bindings.narrowed(literal.outer), rule, gained)

    def _through(
        self, atom: Atom, candidates: Candidates, rule: Rule, gained: bool
    ) -> Iterator[Bindings]:
        for bound, keys in candidates.items():
            bindings = seeded([atom.terms[i] for i in bound], keys)
            if bindings.rows:
                yield self._towards_head(bindings, rule, gained)

    def _towards_head(self, bindings: Bindings, rule: Rule, gained: bool) -> Bindings:
        """Follows the rule's other conditions from these values, to learn more about its head."""
        having, goals = self._having(gained), variables([rule.head])
        waiting = [each for each in rule.body if isinstance(each, Atom) and not each.negated]
        while bindings.rows and (atom := self._next(having, bindings, waiting, goals)):
            waiting.remove(atom)
            bindings = bindings.joined(atom, having.select)
            bindings = bindings.narrowed(variables([rule.head, *waiting]))
        return bindings

    def _next(
        self, having: Database, bindings: Bindings, waiting: Sequence[Atom], goals: Sequence[Var]
    ) -> Atom | None:
        known = set(bindings.variables)
        is_lost = known.isdisjoint(goals)
        options = []
        for atom in waiting if goals else ():
            unknown = set(variables([atom])) - known
            table = having.facts.get(atom.predicate)
            if known.isdisjoint(atom.terms) or (not unknown and table is None):
                continue
            if not unknown:
                return atom
            helps = not unknown.isdisjoint(goals)
            if helps and atom.predicate in self._worth_asking:
                return atom
            if is_lost and (table is not None or self._use_engines):
                options.append((not helps, table is None, atom))
            elif helps and table is not None:
                is_indexed = table.is_indexed(bindings.known_positions(atom.terms))
                if is_indexed or len(table) <= _WORTH_AN_INDEX:
                    options.append((False, False, atom))
        return min(options, key=lambda option: option[:2])[2] if options else None
