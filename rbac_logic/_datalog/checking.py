"""What must hold before rules reach an engine: known predicates, safety, types, stratification."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

from .._diagnostics import Diagnostic, Span
from .._graphs import components, shortest_path
from .._limits import MAX_RULE_CONDITIONS, MAX_RULE_NESTING
from .._names import counted, did_you_mean
from .ordering import order
from .syntax import (
    NAME,
    NUMBER,
    Atom,
    Comparison,
    Count,
    Literal,
    Rule,
    Term,
    Var,
    atoms,
    flattened,
    variables,
)

Signatures = Mapping[str, tuple[str, ...]]


def check(rules: Sequence[Rule], given: Signatures) -> tuple[Signatures, list[Diagnostic]]:
    """The column types of what `rules` define on top of `given`, and everything wrong with them."""
    arities = {name: len(columns) for name, columns in given.items()}
    for rule in rules:
        arities.setdefault(rule.head.predicate, len(rule.head.terms))
    types = _Types(given)
    problems: list[Diagnostic] = []
    for number, rule in enumerate(rules):
        found = list(_shape_problems(rule, given, arities))
        problems += found or [*_safety_problems(rule), *types.learn(number, rule)]
    problems += _strata_problems(rules)
    defined = {rule.head.predicate for rule in rules}
    return {name: types.columns(name, arities[name]) for name in defined}, problems


def dependencies(rules: Sequence[Rule]) -> dict[str, set[str]]:
    uses: dict[str, set[str]] = {}
    for rule in rules:
        uses.setdefault(rule.head.predicate, set()).update(a.predicate for a in atoms(rule.body))
    return uses


def _at(span: Span | None, word: Term) -> Span | None:
    text = ("_" if word.anonymous else word.name) if isinstance(word, Var) else str(word)
    return span and span.narrow(text, in_rule=True)


def _shape_problems(rule: Rule, given: Signatures, arities: dict[str, int]) -> Iterator[Diagnostic]:
    head = rule.head
    if head.predicate in given:
        yield Diagnostic(
            "built-in-relation",
            f"{head.predicate} is built in, so a rule cannot add to it",
            _at(head.span, head.predicate),
            "give your relation another name",
        )
        return
    if sum(1 for _ in flattened(rule.body)) > MAX_RULE_CONDITIONS:
        message = f"a rule can have at most {MAX_RULE_CONDITIONS} conditions"
        yield Diagnostic("limit", message, rule.span, "split it into smaller rules")
        return
    for atom in (head, *atoms(rule.body)):
        name = atom.predicate
        if name not in arities:
            hint = did_you_mean(name, arities) or f"define it with: rule {name}(...) :- ..."
            message = f"unknown predicate {name}"
            yield Diagnostic("unknown-predicate", message, _at(atom.span, name), hint)
        elif arities[name] != len(atom.terms):
            message = f"{name} takes {counted(arities[name], 'argument')}, not {len(atom.terms)}"
            yield Diagnostic("arity", message, atom.span, "write _ for one that does not matter")


def _safety_problems(rule: Rule) -> Iterator[Diagnostic]:
    yield from _unbound(rule.body, (), variables([rule.head]), rule.head.span)
    for count in rule.body:
        if isinstance(count, Count):
            yield from _unbound(count.body, count.outer, count.counted, count.span)


def _unbound(
    body: Sequence[Literal], given: Sequence[Var], wanted: Sequence[Var], span: Span | None
) -> Iterator[Diagnostic]:
    ordered, stuck = order(body, given)
    bound = {*given, *variables(ordered)}
    uses = [(var, lit.span) for lit in stuck for var in variables([lit])]
    for var, where in dict([*((var, span) for var in wanted), *uses]).items():
        if var not in bound:
            name = "_" if var.anonymous else var.name
            yield Diagnostic(
                "unsafe-rule",
                f"nothing gives the variable {name} a value",
                _at(where, var),
                f"use it in a condition without not and outside any count, such as user({name}); "
                "if it is a name, put it in double quotes",
            )


def _strata_problems(rules: Sequence[Rule]) -> Iterator[Diagnostic]:
    uses = dependencies(rules)

    def successors(name: str) -> set[str]:
        return uses.get(name, set())

    stratum: dict[str, int] = {}
    depth: dict[str, int] = {}
    for number, members in enumerate(components(uses, successors)):
        below = max((depth.get(used, 0) for m in members for used in successors(m)), default=0)
        stratum.update(dict.fromkeys(members, number))
        depth.update(dict.fromkeys(members, below + 1 if members[0] in uses else 0))
    for rule in rules:
        head = rule.head.predicate
        if depth[head] == MAX_RULE_NESTING + 1:
            message = f"rules can build on one another at most {MAX_RULE_NESTING} levels deep"
            yield Diagnostic("limit", message, rule.head.span, "use recursion for long chains")
        for literal in rule.body:
            for atom in atoms([literal]):
                through = "count" if isinstance(literal, Count) else "not" if atom.negated else ""
                if through and stratum[atom.predicate] == stratum[head]:
                    path = shortest_path([atom.predicate], successors, head.__eq__)
                    yield Diagnostic(
                        "unstratifiable",
                        f"{head} depends on itself through {through}: "
                        + " -> ".join([head, *path]),
                        atom.span,
                        f"a relation must be complete before {through} is applied to it",
                    )


class _Types:
    """Union-find over columns and variables, in which the two types are always roots."""

    def __init__(self, given: Signatures) -> None:
        self._given = given
        self._parent: dict[Hashable, Hashable] = {}

    def columns(self, predicate: str, arity: int) -> tuple[str, ...]:
        roots = (self._find((predicate, i)) for i in range(arity))
        return tuple(NUMBER if root == NUMBER else NAME for root in roots)

    def learn(self, number: int, rule: Rule) -> Iterator[Diagnostic]:
        # Atoms first, so that a clash is reported at the comparison that causes it.
        links = [link for lit in (*rule.body, rule.head) for link in self._links(number, lit)]
        for literal, term, left, right in sorted(links, key=lambda x: not isinstance(x[0], Atom)):
            if not self._unite(left, right):
                is_atom = isinstance(literal, Atom)
                yield Diagnostic(
                    "type",
                    "a name and a number meet in this argument"
                    if is_atom
                    else "a name is compared with a number",
                    _at(literal.span, term) if is_atom else literal.span,
                    'names are always text: put one that is all digits in quotes, as in "007"',
                )

    def _links(
        self, rule: int, literal: Literal, within: Count | None = None
    ) -> Iterator[tuple[Literal, Term, Hashable, Hashable]]:
        def node(term: Term) -> Hashable:
            if not isinstance(term, Var):
                return NAME if isinstance(term, str) else NUMBER
            return rule, term, id(within) if within and term not in within.outer else None

        if isinstance(literal, Atom):
            given = self._given.get(literal.predicate)
            for i, term in enumerate(literal.terms):
                yield literal, term, node(term), given[i] if given else (literal.predicate, i)
        elif isinstance(literal, Comparison):
            yield literal, literal.left, node(literal.left), node(literal.right)
        else:
            yield literal, literal.left, node(literal.left), NUMBER
            for inner in literal.body:
                yield from self._links(rule, inner, literal)

    def _find(self, node: Hashable) -> Hashable:
        while node in self._parent:
            node = self._parent[node]
        return node

    def _unite(self, left: Hashable, right: Hashable) -> bool:
        left, right = self._find(left), self._find(right)
        if left in (NAME, NUMBER):
            left, right = right, left
        if left in (NAME, NUMBER):
            return left == right
        if left != right:
            self._parent[left] = right
        return True
