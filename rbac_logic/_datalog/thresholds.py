"""Rules that ask for N of a set's members, when many sets have a member in common.

Whoever holds that member would get a row for each of those sets. But to have N members one must
have one that is not among any chosen N - 1, so the search can start from the others.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .bindings import seeded
from .program import Program
from .relation import Facts
from .syntax import Atom, Count, Literal, Positions, Row, Rule, Term, Var, atoms, variables

# A member is left for later only if so many times more sets have it than any that is not.
_MORE_SHARED = 8


class Threshold(NamedTuple):
    """Of a rule that has `holds(Set, U, _), limit(Set, N), N <= count(R : holds(Set, U, R))`."""

    holds: Atom  # as in the count
    limit: Atom
    n: Term
    outer: tuple[Var, ...]

    @property
    def group(self) -> Positions:
        """Where `holds` has Set and U."""
        return tuple(i for i, term in enumerate(self.holds.terms) if term in self.outer)

    @property
    def key(self) -> Positions:
        """Where it has Set."""
        return tuple(i for i in self.group if self.holds.terms[i] in self.limit.terms)

    @property
    def member(self) -> Positions:
        """Where it has R."""
        return tuple(i for i in range(len(self.holds.terms)) if i not in self.group)


class Members(NamedTuple):
    """The condition from which one rule for `holds` takes its sets and their members."""

    relation: str
    rows: dict[Row, tuple[Row, Row]]  # each stored row, with its set and its member


class Deferred(NamedTuple):
    members: list[Row]  # each is a set and then a member
    rows: list[tuple[str, list[Row]]]  # for each rule for `holds`, the stored rows that name them


def threshold(program: Program, facts: Facts, body: Sequence[Literal]) -> Threshold | None:
    limits = [atom for atom in _conditions(body) if atom.predicate in facts]
    guards = [atom for atom in _conditions(body) if atom.predicate in program.definitions]
    counts = [literal for literal in body if isinstance(literal, Count)]
    if (len(body), len(limits), len(guards), len(counts)) != (3, 1, 1, 1):
        return None
    (limit,), (guard,), (count,) = limits, guards, counts
    holds, *others = count.body
    if others or not isinstance(holds, Atom) or holds.negated or holds.predicate != guard.predicate:
        return None
    found = Threshold(holds, limit, count.left, count.outer)
    fits = (
        count.operator == "<="
        and count.left in limit.terms
        and Counter(holds.terms) == Counter({*count.outer, *count.counted})
        and all(guard.terms[i] == holds.terms[i] for i in found.group)
        and not program.definitions[holds.predicate].cycle
    )
    return found if fits and found.key and found.member else None


def deferred(program: Program, facts: Facts, found: Threshold) -> Deferred | None:
    """For each set, up to N - 1 of its members that many sets have. None if there are none."""
    sources = []
    for rule in program.definitions[found.holds.predicate].rules:
        if not (source := _members(facts, rule, found)):
            return None
        sources.append(source)
    pairs = {pair for source in sources for pair in source.rows.values()}
    sets_with = Counter(member for _, member in pairs)
    if max(sets_with.values(), default=0) <= _MORE_SHARED:
        return None
    sets, least = defaultdict(list), _least_limits(facts, found)
    for key, member in pairs:
        sets[key].append((sets_with[member], member))
    chosen: set[tuple[Row, Row]] = set()
    for key, members in sets.items():
        members.sort(reverse=True)
        if 2 <= (n := least.get(key, 0)) <= len(members):
            bar = _MORE_SHARED * members[n - 1][0]
            chosen.update((key, member) for shared, member in members[: n - 1] if shared > bar)
    if not chosen:
        return None
    rows = [(name, [row for row in own if own[row] in chosen]) for name, own in sources]
    return Deferred([key + member for key, member in chosen], rows)


def _conditions(body: Sequence[Literal]) -> Iterator[Atom]:
    return (each for each in body if isinstance(each, Atom) and not each.negated)


def _members(facts: Facts, rule: Rule, found: Threshold) -> Members | None:
    key, member = ([rule.head.terms[i] for i in part] for part in (found.key, found.member))
    needed = set(variables([Atom("", (*key, *member))]))
    uses = Counter(atom.predicate for atom in atoms(rule.body))
    for atom in _conditions(rule.body):
        if atom.predicate in facts and uses[atom.predicate] == 1 and needed == set(atom.terms):
            rows = seeded(atom.terms, facts[atom.predicate])
            stored, key_of, member_of = map(rows.reader, (atom.terms, key, member))
            return Members(
                atom.predicate, {stored(r): (key_of(r), member_of(r)) for r in rows.rows}
            )
    return None


def _least_limits(facts: Facts, found: Threshold) -> dict[Row, int]:
    rows = seeded(found.limit.terms, facts[found.limit.predicate])
    terms = [*(found.holds.terms[i] for i in found.key), found.n]
    return {row[:-1]: row[-1] for row in sorted(rows.values(terms), reverse=True)}
