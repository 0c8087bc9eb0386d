"""Turns "this predicate, with these arguments given" into joins that have no recursion in them.

Both engines run the same procedures. Recursion is iterated from outside the joins, semi-naively,
and a stratum is finished before anything uses it.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeGuard

from .ordering import order
from .program import Program
from .syntax import Atom, Count, Literal, Positions, Rule, Term, Var, terms_of, variables

# Relations local to one run of a procedure. No predicate's name has a space in front.
SEED = " seed"


def so_far(predicate: str) -> str:
    return f" all {predicate}"


def latest(predicate: str) -> str:
    return f" new {predicate}"


def is_local(predicate: str) -> bool:
    return predicate.startswith(" ")


class Step(NamedTuple):
    literal: Literal
    known: frozenset[Var]  # bound before this step
    live: frozenset[Var]  # needed after it
    inner: "Join | None"  # for a count: its body, seeded with the outer variables

    @property
    def bound(self) -> Positions:
        terms = enumerate(terms_of(self.literal))
        return tuple(i for i, term in terms if not isinstance(term, Var) or term in self.known)


class Join:
    """One rule, in the order of evaluation, which begins with `start` as it is given."""

    def __init__(self, head: Atom, start: Sequence[Literal], body: Iterable[Literal]) -> None:
        ordered = [*start, *order(body, variables(start))[0]]
        self.head = head
        self.rule = Rule(head, tuple(ordered))
        self.steps = [
            Step(
                literal,
                frozenset(variables(ordered[:i])),
                frozenset(variables([head, *ordered[i + 1 :]])),
                _count_join(literal) if isinstance(literal, Count) else None,
            )
            for i, literal in enumerate(ordered)
        ]
        self.compiled: Any = None  # the pyDatalog adapter's form

    def with_step_at(self, number: int, literal: Literal) -> "Join":
        """The same up to that step, which is then a condition that came later."""
        done, rest = self.rule.body[:number], self.rule.body[number:]
        return Join(self.head, [*done, literal], (each for each in rest if each is not literal))

    def rival(self, number: int) -> Atom | None:
        """A later test of one value that this step finds, which could find the value instead."""
        step = self.steps[number]
        found = set(variables([step.literal])) - step.known
        if _is_positive(step.literal) and not step.known.isdisjoint(terms_of(step.literal)):
            for later in filter(_is_positive, self.rule.body[number + 1 :]):
                terms = terms_of(later)
                if len(terms) == 2 and found & set(terms) and step.known & set(terms):
                    return later
        return None


def _is_positive(literal: Literal) -> TypeGuard[Atom]:
    return isinstance(literal, Atom) and not literal.negated


class Procedure(NamedTuple):
    """Run `start`, then `loop` until nothing is new, then `finish` if there is one.

    The answer is what `finish` gives, or else what the predicate has collected. It is complete for
    the seeds, which are values at `bound`: possibly fewer positions than the question gave.
    """

    bound: Positions
    start: list[Join]
    loop: list[Join]
    finish: list[Join]


def procedure(program: Program, predicate: str, bound: Positions) -> Procedure:
    cache = program.definitions[predicate].procedures
    if bound not in cache:
        cache[bound] = _plan(program, predicate, bound)
    found: Procedure = cache[bound]
    return found


def base_cases(program: Program, predicate: str, bound: Positions) -> list[Join]:
    """The rules of a recursive predicate that need no recursion."""
    definition = program.definitions[predicate]
    return [_seeded(rule, bound) for rule in definition.rules if not _calls(rule, definition.cycle)]


def _at(atom: Atom, positions: Positions) -> tuple[Term, ...]:
    return tuple(atom.terms[i] for i in positions)


def _seeded(rule: Rule, bound: Positions) -> Join:
    return Join(rule.head, [Atom(SEED, _at(rule.head, bound))] if bound else [], rule.body)


def _count_join(count: Count) -> Join:
    head = Atom("", count.outer + count.counted)
    return _seeded(Rule(head, count.body), tuple(range(len(count.outer))))


def _calls(rule: Rule, cycle: frozenset[str]) -> list[Atom]:
    return [lit for lit in rule.body if isinstance(lit, Atom) and lit.predicate in cycle]


def _without(rule: Rule, call: Atom) -> list[Literal]:
    return [literal for literal in rule.body if literal is not call]


def _plan(program: Program, predicate: str, bound: Positions) -> Procedure:
    cycle = program.definitions[predicate].cycle
    if not cycle:
        rules = program.definitions[predicate].rules
        joins = [_seeded(rule, bound) for rule in rules]
        return _sieve(program, joins) or Procedure(bound, joins, [], [])
    rules = [rule for name in sorted(cycle) for rule in program.definitions[name].rules]
    exits = [rule for rule in rules if not _calls(rule, cycle)]
    steps = [(rule, call) for rule in rules for call in _calls(rule, cycle)]
    usable: Positions = ()
    if bound and len(cycle) == 1 and len(exits) + len(steps) == len(rules):  # linear recursion
        usable = tuple(i for i in bound if all(r.head.terms[i] == c.terms[i] for r, c in steps))
        if exits and not usable and all(_is_tail_call(rule, call, bound) for rule, call in steps):
            return _walk(predicate, bound, exits, steps)

    def on_totals(literal: Literal) -> Literal:
        if isinstance(literal, Atom) and literal.predicate in cycle:
            return literal._replace(predicate=so_far(literal.predicate))
        return literal

    loop = [
        Join(r.head, [Atom(latest(c.predicate), c.terms)], map(on_totals, _without(r, c)))
        for r, c in steps
    ]
    return Procedure(usable, [_seeded(rule, usable) for rule in exits], loop, [])


def _sieve(program: Program, joins: Sequence[Join]) -> Procedure | None:
    """For a rule that puts all of a relation to a recursive test of one name.

    Walking from each name in turn would cover the same ground again, so the test is derived whole.
    """
    if len(joins) > 1 or len(joins[0].steps) != 2:
        return None
    scan, test = joins[0].rule.body
    if not (isinstance(scan, Atom) and isinstance(test, Atom)) or is_local(scan.predicate):
        return None
    definition = program.definitions.get(test.predicate)
    if len(test.terms) != 1 or not (definition and definition.cycle) or joins[0].steps[0].bound:
        return None
    whole, found = procedure(program, test.predicate, ()), so_far(test.predicate)
    return whole._replace(finish=[Join(joins[0].head, [scan], [test._replace(predicate=found)])])


def _is_tail_call(rule: Rule, call: Atom, bound: Positions) -> bool:
    """Whether the rule only moves the given arguments along, and hands the others through."""
    rest = _without(rule, call)
    free = tuple(i for i in range(len(call.terms)) if i not in bound)
    handed = _at(rule.head, free)
    given = variables([Atom("", _at(rule.head, bound))])
    moved = variables([Atom("", _at(call, bound))])
    ordered, stuck = order(rest, given)
    return (
        handed == _at(call, free)
        and len(variables([Atom("", handed)])) == len(free)
        and set(handed).isdisjoint([*given, *moved, *variables(rest)])
        and not stuck
        and set(moved) <= {*given, *variables(ordered)}
    )


def _walk(
    predicate: str, bound: Positions, exits: Sequence[Rule], steps: Sequence[tuple[Rule, Atom]]
) -> Procedure:
    """Collects the arguments reachable from each seed, then applies the other rules to them.

    This keeps a closure linear when it is asked against the direction it was written in.
    """
    origin = tuple(Var(f"?origin{i}") for i in bound)
    visited = f"{predicate} visited"

    def answer(head: Atom) -> Atom:
        terms = (origin[bound.index(i)] if i in bound else t for i, t in enumerate(head.terms))
        return Atom(predicate, tuple(terms))

    return Procedure(
        bound,
        [Join(Atom(visited, origin + origin), [Atom(SEED, origin)], ())],
        [
            Join(
                Atom(visited, origin + _at(call, bound)),
                [Atom(latest(visited), origin + _at(rule.head, bound))],
                _without(rule, call),
            )
            for rule, call in steps
        ],
        [
            Join(answer(r.head), [Atom(so_far(visited), origin + _at(r.head, bound))], r.body)
            for r in exits
        ],
    )
