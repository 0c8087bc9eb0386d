"""The groups that Kubernetes' authentication adds, which no object lists."""

import re
from collections import defaultdict
from collections.abc import Collection

from ..remarks import unused_name

_AUTHENTICATED, _UNAUTHENTICATED = "system:authenticated", "system:unauthenticated"
_ACCOUNTS = "system:serviceaccounts"


def members(users: set[str], groups: Collection[str], stand_ins: bool) -> dict[str, list[str]]:
    """Of every group. A stand-in is a user who is in just one group, and those that it implies."""
    found: dict[str, list[str]] = defaultdict(list, {group: [] for group in groups})
    for user in sorted(users):
        for group in _of_user(user):
            found[group].append(user)
    for group in sorted(found) if stand_ins else ():
        user = unused_name(f"someone in {group}", users)
        for each in _implied_by(group):
            found[each].append(user)
    return found


def _of_user(user: str) -> set[str]:
    if user == "system:anonymous":
        return {_UNAUTHENTICATED}
    account = re.fullmatch("system:serviceaccount:([^:]+):[^:]+", user)
    return _implied_by(f"{_ACCOUNTS}:{account[1]}" if account else _AUTHENTICATED)


def _implied_by(group: str) -> set[str]:
    if group == _UNAUTHENTICATED:
        return {group}
    return {group, _AUTHENTICATED, *([_ACCOUNTS] if group.startswith(f"{_ACCOUNTS}:") else [])}
