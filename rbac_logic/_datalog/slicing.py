"""The part of a database on which some goals rest, whichever rows of some relations go."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import partial

from .._limits import Limits
from .affected import triggers
from .bindings import Bindings, seeded
from .database import Database
from .ordering import order
from .syntax import Atom, Comparison, Count, Literal, Positions, Row, Rule, Var


class Slice:
    """Its `rules` over its `facts` give a goal the rows that the whole database gives it."""

    def __init__(self, database: Database, removable: Collection[str], limits: Limits) -> None:
        self._program, self._removable = database.program, removable
        self._select = partial(database.select, limits=limits)
        self.facts: dict[str, set[Row]] = defaultdict(set)
        self._asked: dict[str, dict[Positions, set[Row]]] = defaultdict(lambda: defaultdict(set))
        self._pending: dict[tuple[str, Positions], set[Row]] = defaultdict(set)

    @property
    def rules(self) -> list[Rule]:
        derived = sorted(filter(self._is_left_to_the_rules, self._asked))
        return [rule for name in derived for rule in self._program.definitions[name].rules]

    def add(self, goals: Iterable[Atom]) -> None:
        """A goal's variables stand for any value."""
        for predicate, terms, *_ in goals:
            bound = tuple(i for i, term in enumerate(terms) if not isinstance(term, Var))
            self._pending[predicate, bound].add(tuple(terms[i] for i in bound))
        while self._pending:
            # From the top down, so that a predicate is asked about once, with all its keys.
            predicate, bound = max(self._pending, key=lambda p: len(self._program.uses(p[0])))
            keys = self._pending.pop((predicate, bound)) - self._asked[predicate][bound]
            self._asked[predicate][bound] |= keys
            if not self._is_left_to_the_rules(predicate):
                self.facts[predicate].update(self._select(predicate, bound, keys))
            elif keys:
                for head, body, _ in self._program.definitions[predicate].rules:
                    self._follow(body, seeded([head.terms[i] for i in bound], keys))

    def _is_left_to_the_rules(self, predicate: str) -> bool:
        return not self._program.uses(predicate).isdisjoint(self._removable)

    def _only_shrinks(self, atom: Atom) -> bool:
        """Then the rows that it has now are all that it can have."""
        if not self._is_left_to_the_rules(atom.predicate):
            return True
        causes = triggers(self._program, atom.predicate)
        return not any((relation, False) in causes for relation in self._removable)

    def _follow(self, body: Sequence[Literal], found: Bindings) -> None:
        narrowing = [
            each
            for each in body
            if isinstance(each, Comparison)
            or (isinstance(each, Atom) and not each.negated and self._only_shrinks(each))
        ]
        for each in order(narrowing, found.variables)[0]:
            if isinstance(each, Atom):
                found = found.joined(each, self._select)
            elif isinstance(each, Comparison):
                found = found.compared(each)
        for literal in body if found.rows else ():
            if isinstance(literal, Count):
                self._follow(literal.body, found.narrowed(literal.outer))
            elif isinstance(literal, Atom):
                self._need(literal, found, is_checked=literal in narrowing)

    def _need(self, atom: Atom, found: Bindings, *, is_checked: bool) -> None:
        bound = found.known_positions(atom.terms)
        keys = found.values(atom.terms[i] for i in bound)
        if is_checked and not self._is_left_to_the_rules(atom.predicate):
            self.facts[atom.predicate] |= keys
        else:
            self._pending[atom.predicate, bound] |= keys
