"""Limits how often requests with an unknown scope make a process ask its store for news.

Another process may just have created the scope, so such a request is worth a query. But any caller
can make names up, and an application may use scopes that it never declares.
"""

from time import monotonic

from .._model.answers import derived
from .._model.cases import Request, known_groups
from .._model.holdings import groups_of, holdings
from .._model.situations import present
from .._model.snapshot import Snapshot
from .._relations import DENIALS

MISSES_PER_SECOND = 10
_MOST_TOKENS = 10
_MOST_NAMES = 10_000


class MissBudget:
    """A token bucket for queries that do not find their scope. One that finds it costs nothing.

    It takes no lock: threads that race can only spend a token too few or too many.
    """

    def __init__(self) -> None:
        self._tokens, self._counted_at = float(_MOST_TOKENS), monotonic()
        self._missed: set[int] = set()  # hashes, since a request's scope may be of any length

    def allows(self, scope: str) -> bool:
        """Returns whether the store may be asked about `scope` at once."""
        now = monotonic()
        earned = (now - self._counted_at) * MISSES_PER_SECOND
        self._tokens, self._counted_at = min(self._tokens + earned, _MOST_TOKENS), now
        # Names that are asked for again and again must leave some tokens for new ones.
        reserve = _MOST_TOKENS / 2 if hash(scope) in self._missed else 0
        return self._tokens >= reserve + 1

    def spend(self, scope: str) -> None:
        """Records that the store was asked, and did not have `scope`."""
        if len(self._missed) >= _MOST_NAMES:
            self._missed.clear()
        self._missed.add(hash(scope))
        self._tokens = max(self._tokens - 1, 0)


def scope_can_restrict(snapshot: Snapshot, request: Request) -> bool:
    """Returns whether a request could be allowed with no scope, and denied in a new one.

    A new scope has the assignments of those that it is within. They may bring a denial, or make a
    constraint refuse the request's groups or roles. Without a user, this is asked about all users.
    """
    facts = snapshot.facts
    if not facts["scope"]:
        return False
    if not snapshot.rules.are_usual:
        return True
    has_groups = bool(known_groups(snapshot, request))
    if snapshot.rules.forbids and (has_groups or request.is_in_session):
        return True
    has_sets = has_groups and bool(facts["ssd"] or facts["conflict"])
    if not (has_sets or any(facts[relation] for relation in DENIALS)):
        return False
    if request.user is None:
        return True
    groups = groups_of(snapshot, request.user, known_groups(snapshot, request))
    time = present(request.time).time
    by_scope = holdings(snapshot, [request.user], groups, time).by_scope
    roles = {role for scope, held in by_scope.items() if scope for role in held}
    return bool(roles) and (has_sets or bool(derived(snapshot, "role_brings_denial", 0, roles)))
