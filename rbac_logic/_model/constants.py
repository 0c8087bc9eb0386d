"""What the constants in users' rules name. A user and a role may be spelled alike."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from .._datalog.syntax import Atom, Comparison, Count, Literal, Rule, Term, Var

# Gets a constant, and the kinds of built-in column that it can meet. Gives what to put there.
Visit = Callable[[str, set[str]], str]


class Constants:
    """Follows each constant through variables and users' relations to the built-in columns."""

    def __init__(self, rules: Iterable[Rule], built_in: Mapping[str, tuple[str, ...]]) -> None:
        self._built_in = built_in
        self._parent: dict[Hashable, Hashable] = {}
        met: list[tuple[Hashable, str]] = []
        for rule in rules:
            for literal, within in _scoped_literals(rule):
                if isinstance(literal, Comparison):
                    sides = [_node(rule, term, within) for term in (literal.left, literal.right)]
                    self._unite(*sides)
                    continue
                for position, term in enumerate(literal.terms):
                    if kind := self._column_kind(literal, position):
                        met.append((_node(rule, term, within), kind))
                    else:
                        self._unite(_node(rule, term, within), (literal.predicate, position))
        self._kinds: dict[Hashable, set[str]] = defaultdict(set)
        for node, kind in met:
            if node is not None:
                self._kinds[self._root(node)].add(kind)

    def replaced(self, rule: Rule, visit: Visit) -> Rule:
        """`rule` must be one of those given."""

        def new(term: Term, kinds: set[str]) -> Term:
            return visit(term, kinds) if isinstance(term, str) else term

        def rebuilt(literal: Any, within: Count | None = None) -> Any:
            if isinstance(literal, Count):
                return literal._replace(body=tuple(rebuilt(x, literal) for x in literal.body))
            if isinstance(literal, Comparison):
                left, right = literal.left, literal.right
                return literal._replace(
                    left=new(left, self._kinds_of(_node(rule, right, within))),
                    right=new(right, self._kinds_of(_node(rule, left, within))),
                )
            terms = (new(term, self._kinds_at(literal, i)) for i, term in enumerate(literal.terms))
            return literal._replace(terms=tuple(terms))

        return rule._replace(head=rebuilt(rule.head), body=tuple(map(rebuilt, rule.body)))

    def named_in(self, rule: Rule) -> set[tuple[str, str]]:
        """Each kind and name."""
        found: set[tuple[str, str]] = set()

        def note(name: str, kinds: set[str]) -> str:
            found.update((kind, name) for kind in kinds)
            return name

        self.replaced(rule, note)
        return found

    def _column_kind(self, atom: Atom, position: int) -> str | None:
        columns = self._built_in.get(atom.predicate, ())
        return columns[position] if position < len(columns) else None

    def _kinds_at(self, atom: Atom, position: int) -> set[str]:
        kind = self._column_kind(atom, position)
        return {kind} if kind else self._kinds_of((atom.predicate, position))

    def _kinds_of(self, node: Hashable) -> set[str]:
        return self._kinds.get(self._root(node), set())

    def _root(self, node: Hashable) -> Hashable:
        while node in self._parent:
            node = self._parent[node]
        return node

    def _unite(self, one: Hashable, other: Hashable) -> None:
        if one is not None and other is not None and self._root(one) != self._root(other):
            self._parent[self._root(one)] = self._root(other)


def _node(rule: Rule, term: Term, within: Count | None) -> Hashable:
    """None for a constant, which links nothing."""
    if not isinstance(term, Var):
        return None
    return id(rule), term, id(within) if within and term not in within.outer else None


def _scoped_literals(rule: Rule) -> list[tuple[Atom | Comparison, Count | None]]:
    found: list[tuple[Atom | Comparison, Count | None]] = []
    literals: list[Literal] = [rule.head, *rule.body]
    for literal in literals:
        if isinstance(literal, Count):
            found += ((inner, literal) for inner in literal.body)
        else:
            found.append((literal, None))
    return found
