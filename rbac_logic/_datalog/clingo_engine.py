"""Searches with clingo: the same rules, with the rows of one relation left to choose."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import clingo

from .budget import Budget
from .program import Program
from .syntax import Atom, Comparison, Literal, Row, Rule, Term, Var, atoms

_POLL_SECONDS = 0.1  # between looks at the clock, and chances for Ctrl-C


class Translator:
    """Writes clingo's input. Names become numbered symbols, so no user's text is ever parsed.

    The symbols do not keep the order of the names, so rules may compare names only for equality.
    """

    def __init__(self) -> None:
        self._symbols: dict[str, str] = {}
        self.names: list[str] = []

    def symbol(self, name: str) -> str:
        if name not in self._symbols:
            self._symbols[name] = f"n{len(self.names)}"
            self.names.append(name)
        return self._symbols[name]

    def term(self, term: Term) -> str:
        if isinstance(term, Var):
            return "_" if term.anonymous else f"V{term.name.encode().hex()}"
        return self.symbol(term) if isinstance(term, str) else str(term)

    def atom(self, predicate: str, terms: Iterable[Term]) -> str:
        return f"{self.symbol(predicate)}({','.join(map(self.term, terms))})"

    def literal(self, literal: Literal) -> str:
        if isinstance(literal, Atom):
            return "not " * literal.negated + self.atom(literal.predicate, literal.terms)
        left = f"{self.term(literal.left)} {literal.operator}"
        if isinstance(literal, Comparison):
            return f"{left} {self.term(literal.right)}"
        counted = ",".join(map(self.term, literal.counted))
        return f"{left} #count{{{counted} : {', '.join(map(self.literal, literal.body))}}}"

    def rule(self, rule: Rule) -> str:
        return f"{self.literal(rule.head)} :- {'; '.join(map(self.literal, rule.body))}."

    def facts(self, facts: Mapping[str, Iterable[Row]]) -> str:
        return "".join(f"{self.atom(name, row)}." for name, rows in facts.items() for row in rows)


def search(
    program: Program,
    facts: Mapping[str, Iterable[Row]],
    choose: tuple[str, Sequence[Row]],
    require: Atom,
    minimise: Sequence[str],
    budget: Budget,
) -> list[Row] | None:
    """The best subset of the `choose` rows that makes `require` true, or None if there is none.

    `facts` may stand in for derived relations too; whatever else is needed comes from `program`.
    Best means the fewest rows of each `minimise` relation in turn. Only a proven result is
    returned: running out of time is a LimitError.
    """
    chosen, options = choose
    out = Translator()
    parts = [out.facts(facts), f":- not {out.literal(require)}.", "#show."]
    parts += map(out.rule, _rules(program, [require.predicate, *minimise], {*facts, chosen}))
    for number, row in enumerate(options):
        parts.append(f"{{{out.atom(chosen, row)}}}. #show {number} : {out.atom(chosen, row)}.")
    for priority, name in enumerate(reversed(minimise)):
        terms = [Var(f"X{i}") for i in range(len(program.types[name]))]
        values = ",".join(map(out.term, terms))
        parts.append(f"#minimize{{1@{priority},{values} : {out.atom(name, terms)}}}.")
    control = clingo.Control(["--warn=none", "--opt-strategy=usc"])
    control.add("\n".join(parts))
    control.ground()
    budget.spend(0)
    best: list[Any] = []

    def on_model(model: clingo.Model) -> None:
        best[:] = [sorted(symbol.number for symbol in model.symbols(shown=True))]

    with control.solve(on_model=on_model, async_=True) as handle:
        while not handle.wait(_POLL_SECONDS):
            budget.spend(0)
        handle.get()
    return [options[number] for number in best[0]] if best else None


def _rules(program: Program, goals: list[str], given: Collection[str]) -> list[Rule]:
    rules: list[Rule] = []
    seen = set(given)
    while goals:
        name = goals.pop()
        if name not in seen:
            seen.add(name)
            found = program.definitions[name].rules if name in program.definitions else []
            rules += found
            goals += (atom.predicate for rule in found for atom in atoms(rule.body))
    return rules
