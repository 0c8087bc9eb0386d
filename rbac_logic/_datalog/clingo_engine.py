"""Searches with clingo: the same rules, with the rows of one relation left to choose."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import clingo

from .budget import Budget
from .clingo_grounding import TICK, grounded
from .program import Program
from .syntax import (
    Atom,
    Comparison,
    Literal,
    Row,
    Rule,
    Term,
    Var,
    atoms,
    flattened,
    terms_of,
    variables,
)

POLL_SECONDS = 0.1  # between looks at the clock, and chances for Ctrl-C
_LARGEST_NUMBER = 2**31 - 1  # clingo's, and more than any count comes to
_LARGE = 2**30


class Translator:
    """Writes clingo's input. Names become numbered symbols, so no user's text is ever parsed.

    Only the symbols of the names in `ordered` compare as those names do. A time is too large for
    clingo, and keeps its order only if it is among the `numbers`.
    """

    def __init__(self, ordered: Iterable[str] = (), numbers: Iterable[int] = ()) -> None:
        large = sorted((n for n in numbers if abs(n) > _LARGE), key=abs)
        self._ranks = {n: (_LARGE + i) * (1 if n > 0 else -1) for i, n in enumerate(large, 1)}
        self._symbols: dict[str, str] = {}
        self.names: list[str] = sorted(ordered)
        width = len(str(len(self.names)))
        for number, name in enumerate(self.names):
            self._symbols[name] = f"m{number:0{width}}"

    def symbol(self, name: str) -> str:
        if name not in self._symbols:
            self._symbols[name] = f"n{len(self.names)}"
            self.names.append(name)
        return self._symbols[name]

    def term(self, term: Term) -> str:
        if isinstance(term, Var):
            return "_" if term.anonymous else f"V{term.name.encode().hex()}"
        if isinstance(term, str):
            return self.symbol(term)
        return str(self._ranks.get(term) or max(-_LARGEST_NUMBER, min(term, _LARGEST_NUMBER)))

    def row(self, atom: clingo.Symbol) -> Row:
        return tuple(
            self.names[int(each.name[1:])]
            if each.type == clingo.SymbolType.Function
            else each.number
            for each in atom.arguments
        )

    def atom(self, predicate: str, terms: Iterable[Term]) -> str:
        return f"{self.symbol(predicate)}({','.join(map(self.term, terms))})"

    def literal(self, literal: Literal, *, ticks: bool = False) -> str:
        if isinstance(literal, Atom):
            atom = self.atom(literal.predicate, literal.terms)
            return f"not {atom}" if literal.negated else atom
        left, operator = self.term(literal.left), literal.operator
        if isinstance(literal, Comparison):
            right = self.term(literal.right)
            if operator in ("=", "!="):
                return f"{left} {operator} {right}"
            # Given `N > 1, N < 10000000`, clingo would try every number in between for N. It
            # infers no range from tuples, which compare as their elements do.
            return f"({left},) {operator} ({right},)"
        counted = ",".join(map(self.term, literal.counted))
        return (
            f"{left} {operator} #count{{{counted} : {', '.join(self._body(literal.body, ticks))}}}"
        )

    def rule(self, rule: Rule, *, ticks: bool = False) -> str:
        """Return the rule as clingo's text. With `ticks`, its joins can be stopped halfway."""
        return f"{self.literal(rule.head)} :- {'; '.join(self._body(rule.body, ticks))}."

    def _body(self, literals: Sequence[Literal], ticks: bool) -> list[str]:
        texts = [self.literal(each, ticks=ticks) for each in literals]
        for each in literals if ticks else ():
            is_test = isinstance(each, Comparison) or (isinstance(each, Atom) and each.negated)
            named = [self.term(var) for var in variables([each]) if not var.anonymous]
            if named and not is_test:
                texts.append(TICK.format(",".join(named)))
        return texts

    def facts(self, facts: Mapping[str, Iterable[Row]]) -> str:
        return "".join(f"{self.atom(name, row)}." for name, rows in facts.items() for row in rows)


def search(
    program: Program,
    facts: Mapping[str, Collection[Row]],
    choose: tuple[str, Sequence[Row]],
    require: Atom,
    minimise: Sequence[str],
    budget: Budget,
    unbounded: Collection[str] = (),
) -> list[Row] | None:
    """The best subset of the `choose` rows that makes `require` true, or None if there is none.

    `facts` may stand in for derived relations too; whatever else is needed comes from `program`.
    Best means the fewest rows of each `minimise` relation in turn. Only a proven result is
    returned: running out of time is a LimitError. The rules of the `unbounded` predicates may have
    joins of any size, so the time is checked within those too.
    """
    chosen, options = choose
    rules = _rules(program, [require.predicate, *minimise], {*facts, chosen})
    out = translator_for(rules, [*facts.values(), options])
    parts = [out.facts(facts), f":- not {out.literal(require)}.", "#show."]
    parts += (out.rule(rule, ticks=rule.head.predicate in unbounded) for rule in rules)
    for number, row in enumerate(options):
        parts.append(f"{{{out.atom(chosen, row)}}}. #show {number} : {out.atom(chosen, row)}.")
    for priority, name in enumerate(reversed(minimise)):
        terms = [Var(f"X{i}") for i in range(len(program.types[name]))]
        values = ",".join(map(out.term, terms))
        parts.append(f"#minimize{{1@{priority},{values} : {out.atom(name, terms)}}}.")
    control = grounded("\n".join(parts), ["--opt-strategy=usc"], budget)
    budget.spend(0)
    best: list[Any] = []

    def on_model(model: clingo.Model) -> None:
        best[:] = [sorted(symbol.number for symbol in model.symbols(shown=True))]

    with control.solve(on_model=on_model, async_=True) as handle:
        while not handle.wait(POLL_SECONDS):
            budget.spend(0)
        handle.get()
    return [options[number] for number in best[0]] if best else None


def translator_for(rules: list[Rule], tables: list[Collection[Row]]) -> Translator:
    """Return a translator under which the values of these rules and rows keep their order."""
    numbers = (each for each in constants(rules, tables) if isinstance(each, int))
    return Translator(names_to_order(rules, tables), numbers)


def names_to_order(rules: list[Rule], tables: list[Collection[Row]]) -> set[str]:
    literals = [literal for rule in rules for literal in flattened([rule.head, *rule.body])]
    if not any(isinstance(x, Comparison) and x.operator not in ("=", "!=") for x in literals):
        return set()
    return {value for value in constants(rules, tables) if isinstance(value, str)}


def constants(rules: list[Rule], tables: list[Collection[Row]]) -> set[str | int]:
    literals = (literal for rule in rules for literal in flattened([rule.head, *rule.body]))
    rows = [*map(terms_of, literals), *(row for table in tables for row in table)]
    return {value for row in rows for value in row if not isinstance(value, Var)}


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
