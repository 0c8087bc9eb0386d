"""From the clauses of a rule to grants or denials."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from ..._diagnostics import Span
from ..._language.condition_parser import parse_condition
from ..._names import quoted
from ..._patterns import Pattern
from ...errors import InvalidArgumentError, PolicyError
from ..translation import Translation
from .clauses import NAMES, Among, Clause, Clauses, Member
from .meaning import unstatable
from .model import Model
from .refusal import Refusal
from .request import MISSING
from .shapes import is_exact, is_literal, stated

EVERY = Pattern("*")
_KINDS = {"user": "subject", "scope": "domain"}

Holder = Member | str | None  # the members of a role, one user, or anyone


class Access(NamedTuple):
    effect: str  # "grant" or "deny"
    operation: str | Pattern
    obj: str | Pattern
    condition: str | None = None


class Held(NamedTuple):
    holder: Holder
    domain: str | None  # the only one in which it holds
    access: Access


class Accesses:
    def __init__(self, model: Model, translation: Translation) -> None:
        self._model, self._translation = model, translation
        self.found: dict[Held, Span] = {}
        self.scopes: set[str] = set()  # that conditions name

    def add(self, clauses: Clauses, effect: str, span: Span) -> list[Held]:
        parts = dict.fromkeys(part for clause in clauses for part in _by_holder(clause))
        roles = {(who.role, rest) for who, rest in parts if isinstance(who, Member)}
        try:
            added = [
                held
                for who, rest in parts
                if (who, rest) not in roles  # g holds of a role's own name too
                for held in self._held(who, rest, effect, span)
            ]
        except (InvalidArgumentError, PolicyError) as error:
            cause = error.diagnostics[0].message if isinstance(error, PolicyError) else str(error)
            raise Refusal("limit", f"this rule cannot be written: {cause}") from None
        for held in added:
            self.found.setdefault(held, span)
        return added

    def _held(self, holder: Holder, clause: Clause, effect: str, span: Span) -> Iterator[Held]:
        tests = list(clause)
        domains: Iterable[str | None] = [None]
        scope = _first(tests, "scope")
        if scope and all(map(is_literal, scope.shapes)) and self._is_scoped(holder, scope):
            tests.remove(scope)
            domains = [self._name(name, "scope", span) for name in sorted(scope.shapes)]
            holder = replace(holder, domain=None) if isinstance(holder, Member) else holder
        if isinstance(holder, Member):
            holder = Member(holder.graph, self._name(holder.role, "user", span), holder.domain)
        elif holder is not None:
            holder = self._name(holder, "user", span)
        operations, objects = (self._targets(tests, part, span) for part in MISSING)
        rest = [self._condition(test, span) for test in tests]
        for domain, (operation, first), (obj, second) in product(domains, operations, objects):
            text = " and ".join([*rest, *first, *second])
            condition = parse_condition(text).text if text else None
            yield Held(holder, domain, Access(effect, operation, obj, condition))

    def _is_scoped(self, holder: Holder, scope: Among) -> bool:
        """Whether the scope can go on the holder's assignments, which needs no condition."""
        if not isinstance(holder, Member):
            return holder is not None
        has_domains = self._model.graphs[holder.graph] == 3
        return has_domains and (holder.domain is None or scope.shapes == {holder.domain})

    def _targets(
        self, tests: list[Member | Among | str], part: str, span: Span
    ) -> list[tuple[str | Pattern, list[str]]]:
        """The operations or objects, each with its conditions. Takes their test off the list."""
        if not (test := _first(tests, part)):
            return [(EVERY if part in self._model.request.parts else MISSING[part], [])]
        tests.remove(test)
        # No request has an empty name, but a rule that matches nothing else is a mistake.
        shapes = sorted(test.shapes - {""} or test.shapes)
        return [self._target(shape, test, span) for shape in shapes]

    def _target(self, shape: str, test: Among, span: Span) -> tuple[str | Pattern, list[str]]:
        if is_literal(shape):
            is_name = shape or (test.operand in NAMES and not test.negated)
            return self._name(shape, test.operand, span) if is_name else shape, []
        if not is_exact(shape):
            raise unstatable(test.origin)
        pattern, excluded = stated(shape)
        return pattern, [f"not {test.operand} like {quoted(each.text)}" for each in excluded]

    def _condition(self, test: Member | Among | str, span: Span) -> str:
        if isinstance(test, Member):
            hint = "a grant is to one role; make a role for those who have both"
            raise Refusal("matcher", "access that takes two roles at once cannot be imported", hint)
        if isinstance(test, str):
            return test
        targets = [self._target(shape, test, span) for shape in sorted(test.shapes)]
        names = [target for target, _ in targets if isinstance(target, str)]
        self.scopes.update(filter(None, names) if test.operand == "scope" else ())
        ways = [
            " and ".join([f"{test.operand} like {quoted(target.text)}", *more])
            for target, more in targets
            if isinstance(target, Pattern)
        ]
        if len(names) > 1:
            ways.insert(0, f"{test.operand} in [{', '.join(map(quoted, names))}]")
        elif names and test.negated and not ways:
            return f"{test.operand} != {quoted(names[0])}"
        elif names:
            ways.insert(0, f"{test.operand} = {quoted(names[0])}")
        return f"{'not ' if test.negated else ''}({' or '.join(ways)})"

    def _name(self, text: str, operand: str, span: Span) -> str:
        return self._translation.name(text, _KINDS.get(operand, operand), span)


def _first(tests: Iterable[Member | Among | str], operand: str) -> Among | None:
    fitting = (test for test in tests if isinstance(test, Among) and test.operand == operand)
    return next((test for test in fitting if not test.negated), None)


def _by_holder(clause: Clause) -> Iterator[tuple[Holder, Clause]]:
    """Whom it is about, with the rest of it."""
    member = next((test for test in clause if isinstance(test, Member)), None)
    user = _first(clause, "user")
    rest = tuple(test for test in clause if test is not (member or user))
    if member or not user:
        yield member, rest
        return
    names = set(filter(is_literal, user.shapes))
    yield from ((name, rest) for name in sorted(names))
    if patterns := user.shapes - names:
        yield None, (*rest, replace(user, shapes=patterns))
