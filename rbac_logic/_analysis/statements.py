"""The changed statements of a policy whose decisions vary with more than the user and permission.

No list of pairs can show all that they do, so each is given with whom it reaches.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from .._datalog.relation import difference
from .._datalog.syntax import Row
from .._model.forms import written
from .._model.session_ids import digest_of, is_live_id
from .._model.situations import anywhere
from .._model.snapshot import Snapshot
from .._relations import ABOUT_SESSIONS, DENIALS, GRANTS, STORED, WINDOWED
from .._times import ALWAYS

_VARYING = ("group", "scope", *GRANTS, *DENIALS, *WINDOWED)
_OF_A_ROLE = ("granted", "inherits", *GRANTS, *DENIALS)
# These decide whether the groups that a request presents are accepted.
_OF_SETS = ("ssd", "ssd_role", "conflict", "conflict_permission", "conflict_duty")
_JUDGING = (*_OF_SETS, "duty_permission", "inheritance")

# What is given to a rule is made of these.
_SEEN_BY_RULES = frozenset(
    {"policy_rule", "scope", "within", "group", "permission", "duty_permission"}
)

_Reach = tuple[list[str], list[str]]


class ChangedStatement(NamedTuple):
    """A statement, as `text`, that is `added` or else removed, and may change some decision.

    It reaches the `users`, and any request that presents one of the `groups`. Both are sorted.
    """

    added: bool
    text: str
    users: list[str]
    groups: list[str]


def changed_statements(old: Snapshot, new: Snapshot) -> list[ChangedStatement]:
    if not any(state.facts[name] for state in (old, new) for name in _VARYING):
        return []
    return [*_Side(new, old).statements(True), *_Side(old, new).statements(False)]


class _Side:
    """The rows that one state has and the other lacks."""

    def __init__(self, having: Snapshot, lacking: Snapshot) -> None:
        self._having, self._lacking = having, lacking
        self._ever = anywhere(having.extended(), ALWAYS)  # a request may ask about the past
        self._of_role, self._of_group = cache(self._role), cache(self._group)
        self._presentable = sorted(having.names("group"))

    def statements(self, added: bool) -> Iterator[ChangedStatement]:
        for relation in STORED:
            rows = difference(self._having.facts[relation], self._lacking.facts[relation])
            if rows and relation in ABOUT_SESSIONS:
                rows = [(digest_of(r[0]), *r[1:]) if is_live_id(r[0]) else r for r in rows]
            is_judged = bool(rows) and self._is_judged_by(relation)
            for row in sorted(rows):
                users, groups = self._reach(relation, row)
                if is_judged and not (groups or users):
                    groups = self._presentable
                if users or groups:
                    yield ChangedStatement(added, written(relation, row), users, groups)

    def _is_judged_by(self, relation: str) -> bool:
        """Whether it can bear on the violations that presented groups would bring."""
        for state in (self._having, self._lacking):
            uses = (state.rules.program.uses(forbid.predicate) for forbid in state.rules.forbids)
            read = _SEEN_BY_RULES.union(*uses) if state.rules.forbids else ()
            has_sets = state.facts["ssd"] or state.facts["conflict"]
            if self._presentable and (relation in read or (has_sets and relation in _JUDGING)):
                return True
        return False

    def _reach(self, relation: str, row: Row) -> _Reach:
        if relation in ("assigned", "assigned_when"):
            return [row[0]], []
        if relation == "member":
            return [row[1]], []
        if relation in ("group_assigned", "subgroup"):
            return self._of_group(row[1] if relation == "subgroup" else row[0])
        if relation in _OF_A_ROLE:
            return self._of_role(row[0])
        if relation == "within":
            outer = self._ever.names("encloses", None, row[1])
            users = {each[0] for each in self._ever.among("assignment", 2, outer)}
            return sorted(users), self._inside(self._ever.among("group_assigned", 2, outer))
        return [], []

    def _group(self, group: str) -> _Reach:
        return sorted(self._ever.names("member_in_force", group)), self._inside([(group,)])

    def _role(self, role: str) -> _Reach:
        seniors = self._ever.names("dominates", None, role)
        users = {user for user, _ in self._ever.among("assigned", 1, seniors)}
        return sorted(users), self._inside(self._ever.among("group_assigned", 1, seniors))

    def _inside(self, rows: Iterable[Row]) -> list[str]:
        """The groups that the rows start with, and those in them."""
        outer = (row[0] for row in rows)
        return sorted({inner for _, inner in self._ever.among("group_holds", 0, outer)})
