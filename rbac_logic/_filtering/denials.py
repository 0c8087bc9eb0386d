"""Filter the rows on which no denial binds a request. It stands for `not barred` in the rules."""

from .._arguments import collection
from .._policy.asking import by_user, circumstances
from .._policy.inner import Inner
from .._policy.policy import Policy
from ..errors import InvalidNameError, StoreError
from .conditions import Table
from .filters import NEVER, Filter
from .requests import Circumstances, _allowed, _by_scope
from .rights import Clause, Rights, rights_of

_GRANT_OF_EVERY_ROW = Clause("", True, frozenset(), ())


def undenied_filter(
    policy: Policy, user: str, operation: str, kind: str, table: Table, given: Circumstances
) -> Filter:
    """Returns the filter that `filter_for` would, if the user were granted every row."""
    activate = given.get("activate")
    roles = None if activate is None else collection(activate, "activate")
    try:
        scope, groups, time = given.get("scope"), given.get("groups", ()), given.get("time")
        base = circumstances(scope, groups, None, given.get("attributes"), time)
        request = by_user(base, user, operation, kind, roles)
        found = Inner(policy).ask(lambda state: rights_of(state, request, bool(table.scope)))
    except (InvalidNameError, StoreError):
        return NEVER
    assert request.operation is not None and request.obj is not None
    inputs = request.inputs(request.operation, request.obj)

    def undenied(rights: Rights) -> Filter:
        return _allowed(Rights((_GRANT_OF_EVERY_ROW,), rights.denials), table, inputs)

    elsewhere = undenied(found.elsewhere)
    within: dict[Filter, frozenset[str]] = {}
    for scopes, rights in found.within:
        if (rows := undenied(rights)) != elsewhere:
            within[rows] = within.get(rows, frozenset()) | scopes
    return _by_scope(table.scope.column, within, elsewhere) if table.scope and within else elsewhere
