"""Which requests a rule matches: those that pass every test of some clause."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from .refusal import Refusal
from .shapes import ANY, Shapes, is_exact, is_literal, union, within

NAMES = ("user", "scope", "operation", "object")  # the operands that are always text
_MOST_CLAUSES = 20_000


@dataclass(frozen=True, slots=True)
class Member:
    """The user has the role."""

    graph: str
    role: str
    domain: str | None = None  # if the matcher fixes one; otherwise the request's, if any


@dataclass(frozen=True, slots=True)
class Among:
    operand: str  # as a condition writes it
    shapes: Shapes
    negated: bool = False
    origin: str = field(default="", compare=False)  # the call to name if it cannot be stated


Test = Member | Among | str  # the last is the text of a condition
Clause = tuple[Test, ...]
Clauses = list[Clause]


def constant(holds: bool) -> Clauses:
    return [()] if holds else []


def among(operand: str, shapes: Shapes, negated: bool, origin: str = "") -> Clauses:
    if ANY in shapes and operand in NAMES:
        return constant(not negated)
    return [(Among(operand, shapes, negated, origin),)]


def all_of(parts: Iterable[Clauses]) -> Clauses:
    """Like Casbin, it reads no further once the result is settled."""
    found = constant(True)
    for part in parts:
        _limit(len(found) * len(part))
        joined = (_both(left, right) for left in found for right in part)
        found = [clause for clause in joined if clause is not None]
        if not found:
            break
    return found


def any_of(parts: Iterable[Clauses]) -> Clauses:
    found: Clauses = []
    alone: dict[str, Among] = {}  # the clauses that test one operand and no more
    for part in parts:
        for clause in part:
            match clause:
                case ():
                    return constant(True)
                case (Among(operand, shapes, False) as test,):
                    if other := alone.get(operand):
                        origin = other.origin or test.origin
                        test = Among(operand, union(shapes | other.shapes), False, origin)
                    alone[operand] = test
                case _:
                    found.append(clause)
        _limit(len(found))
    return list(dict.fromkeys([*found, *zip(alone.values())]))


def without_empty_names(clauses: Clauses) -> Clauses:
    """No request has one, so it matches nothing."""

    def narrowed(test: Test) -> Clauses:
        if isinstance(test, Member):
            return [(test,)] if test.role else []
        if isinstance(test, Among) and test.operand in NAMES:
            shapes = test.shapes - {""}
            return [(replace(test, shapes=shapes),)] if shapes else constant(test.negated)
        return [(test,)]

    return any_of(all_of(map(narrowed, clause)) for clause in clauses)


def _limit(size: int) -> None:
    if size > _MOST_CLAUSES:
        raise Refusal("limit", f"the matcher has over {_MOST_CLAUSES:,} alternatives for a rule")


def _both(left: Clause, right: Clause) -> Clause | None:
    """None if nothing passes both."""
    tests = list(left)
    for test in right:
        for i, other in enumerate(tests):
            if isinstance(test, Among) and isinstance(other, Among):
                if merged := _merged(test, other) or _merged(other, test):
                    if not merged.shapes:
                        return None
                    tests[i] = merged
                    break
            elif test == other:
                break
        else:
            tests.append(test)
    return tuple(tests)


def _merged(test: Among, other: Among) -> Among | None:
    """`test`, narrowed so that it says all that both do, if that is plain to see."""
    if test.operand != other.operand or test.negated:
        return None
    if all(map(is_literal, test.shapes)) and all(map(is_exact, other.shapes)):
        kept = (name for name in test.shapes if within(name, other.shapes) != other.negated)
        return replace(test, shapes=frozenset(kept))
    if not other.negated and all(within(shape, other.shapes) for shape in test.shapes):
        return test
    return None
