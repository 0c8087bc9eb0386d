"""Restricts a slice's rules to the rows that its goals ask for, as magic sets do.

A grounder works bottom-up. Given a hundred users, each in a few situations of their own, it would
derive every user's rows in everybody's situations.
"""

from .slicing import Slice
from .syntax import Atom, Row, Rule


class MagicSlice(Slice):
    """A slice that can state what it has been asked as conditions of its rules."""

    def restricted(self) -> tuple[list[Rule], dict[str, set[Row]]]:
        """Return rules and facts that give the goals the same rows, and derive few others."""
        rules, facts = [], dict(self.facts)
        for rule in self.rules:
            predicate, terms, *_ = rule.head
            for bound, keys in sorted(self._asked[predicate].items()):
                magic = Atom(f"asked of {predicate} at {bound}", tuple(terms[i] for i in bound))
                rules.append(rule._replace(body=(magic, *rule.body)))
                facts[magic.predicate] = keys
        return rules, facts
