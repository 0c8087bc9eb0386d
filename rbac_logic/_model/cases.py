"""What bears on a request for some permissions, as the facts that the rules need to decide it."""

from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from .._datalog.syntax import Row
from .._names import Permission
from .._relations import DENIALS, GRANTS, WITH_PATTERNS
from .matching import is_named, patterns, reaches_ids
from .situations import placed, situation_of
from .snapshot import Snapshot

if TYPE_CHECKING:
    from .._conditions.evaluation import Condition, Inputs

Outcomes = tuple[bool | None, ...]


class Request(NamedTuple):
    """Its names are clean. If it has both a user and a session, the session must be theirs."""

    user: str | None
    operation: str | None  # None, here and for the object, asks for all that there are
    obj: str | None
    roles: frozenset[str] | None = None  # to activate
    session: str | None = None
    scope: str | None = None
    groups: frozenset[str] = frozenset()
    id: str | None = None
    attributes: Mapping[str, object] | None = None
    time: int | None = None

    @property
    def is_in_session(self) -> bool:
        """In one that exists, or in one that it tries."""
        return self.session is not None or self.roles is not None

    def names_of(self, obj: str) -> tuple[str, ...]:
        """The objects that it is about."""
        return (obj,) if self.id is None else (obj, f"{obj}:{self.id}")

    def inputs(self, operation: str, obj: str) -> "Inputs":
        from .._conditions.evaluation import Inputs

        return Inputs(self.user, self.scope, operation, obj, self.id, self.attributes)


class Clause(NamedTuple):
    """A grant or a denial that is more than a plain grant, and a permission that it fits."""

    relation: str
    row: Row
    operation: str
    obj: str  # as it was asked for
    name: str  # that, or its instance

    @property
    def role(self) -> str:
        return str(self.row[0])

    @property
    def denies(self) -> bool:
        return self.relation in DENIALS

    @property
    def misses_id(self) -> bool:
        """Whether it is a grant that does not apply, since only the id makes its pattern match."""
        return self.name != self.obj and not self.denies and not reaches_ids(self.row[2])

    @property
    def condition(self) -> "Condition | None":
        if not self.row[3]:
            return None
        from .._language.condition_parser import parse_condition

        return parse_condition(self.row[3])


class Case:
    """Patterns are matched as it is made. It keeps nothing that a later change could alter."""

    def __init__(
        self, snapshot: Snapshot, request: Request, permissions: Collection[Permission]
    ) -> None:
        self._objects = {
            (operation, name): obj
            for operation, obj in permissions
            for name in request.names_of(obj)
        }
        self._matches = list(patterns(snapshot).matches(self._objects))
        fitting = list(self._clauses(snapshot))
        self.clauses = [clause for clause in fitting if not clause.misses_id]
        self.missing_the_id = [clause for clause in fitting if clause.misses_id]
        # Of all that fit, since it is for the rules to say that a grant misses the id.
        self._conditional = [clause for clause in fitting if clause.row[3]]

    def _clauses(self, snapshot: Snapshot) -> Iterator[Clause]:
        objects = self._objects
        for relation in (*GRANTS, *DENIALS):
            if not (table := snapshot.facts[relation]):
                continue
            keys = self._matches if relation in WITH_PATTERNS else (each * 2 for each in objects)
            for key in keys:
                operation, name = key[2:]
                for row in table.lookup((1, 2), key[:2]):
                    yield Clause(relation, row, operation, objects[operation, name], name)

    def reads(self, operand: str) -> bool:
        conditions = (clause.condition for clause in self._conditional)
        return any(condition and operand in condition.reads for condition in conditions)

    def outcomes(self, request: Request) -> Outcomes:
        return evaluated(self._conditional, request)

    def best_outcomes(self) -> Outcomes:
        """Those under which the most is allowed."""
        return tuple(not clause.denies for clause in self._conditional)

    def outcome_of(self, clause: Clause, outcomes: Outcomes) -> bool | None:
        return outcomes[self._conditional.index(clause)] if clause.row[3] else True

    def state(self, snapshot: Snapshot, request: Request, outcomes: Outcomes) -> Snapshot:
        """In the request's situation, with the grants and denials that apply."""
        results = list(zip(self._conditional, outcomes, strict=True))

        def having(wanted: bool) -> list[Row]:
            return [(c.row[3], c.operation, c.name) for c, found in results if found is wanted]

        given = snapshot.given(
            matches=self._matches,
            is_true=having(True),
            is_false=having(False),
            possibly=(),
            instance={(obj, name) for (_, name), obj in self._objects.items() if name != obj},
            colonless={(clause.row[2],) for clause in self.missing_the_id},
        )
        return with_groups(situated(snapshot, request), request).with_tables(given)


def evaluated(clauses: Collection[Clause], request: Request) -> Outcomes:
    """Each condition is evaluated once, or once for each permission if it reads that."""
    known: dict[object, bool | None] = {}
    outcomes = []
    for clause in clauses:
        condition = clause.condition
        assert condition
        varies = not condition.reads.isdisjoint(("operation", "object"))
        key = (condition.text, clause.operation, clause.obj) if varies else condition.text
        if key not in known:
            known[key] = condition.evaluate(request.inputs(clause.operation, clause.obj))
        outcomes.append(known[key])
    return tuple(outcomes)


def situated(snapshot: Snapshot, request: Request) -> Snapshot:
    return placed(snapshot, situation_of(snapshot, request.scope, request.time))


def known_groups(snapshot: Snapshot, request: Request) -> frozenset[str]:
    groups = snapshot.facts["group"]
    return frozenset(group for group in request.groups if (group,) in groups)


def with_groups(snapshot: Snapshot, request: Request) -> Snapshot:
    """Its user need not be in the policy."""
    if not (groups := known_groups(snapshot, request)):
        return snapshot
    presented = snapshot.given(presented=((group, request.user) for group in groups))
    if not snapshot.holds("user", request.user):
        snapshot = snapshot.with_rows({"user": [(request.user,)]})
    return snapshot.with_tables(presented)


def decided(snapshot: Snapshot, request: Request, permissions: Collection[Permission]) -> Snapshot:
    """A state whose rules can decide the request, for any of these permissions."""
    if not snapshot.is_extended:
        return snapshot
    case = Case(snapshot, request, permissions)
    return case.state(snapshot, request, case.outcomes(request))


def is_known(snapshot: Snapshot, request: Request) -> bool:
    """Returns whether the policy names the request's permission, or grants a pattern for it.

    A denial's pattern does not count: `deny * on *` says nothing about which names are right.
    """
    operation, obj = request.operation, request.obj
    assert operation is not None and obj is not None
    if any(is_named(snapshot, (operation, name)) for name in request.names_of(obj)):
        return True
    return any(not clause.denies for clause in Case(snapshot, request, [(operation, obj)]).clauses)
