"""A menu of `forbid` rules. Each has a twin in Python that yields (subject, detail) per match."""

from collections.abc import Callable
from typing import NamedTuple


class Forbid(NamedTuple):
    body: str
    matches: Callable  # of a model, a scope and a time
    about_sessions: bool = False


def holders(model, role, scope, time):
    return [user for user in model.users if role in model.assigned_roles(user, scope, time)]


def past_limit(count, limit):
    """A detail for each step past the limit, so that a higher count is worse."""
    return [(None, step) for step in range(limit, count)]


def prerequisite(a, b):
    def matches(model, scope, time):
        for user in model.users:
            if model.authorized_roles(user, scope, time) & {a, b} == {a}:
                yield user, None

    return Forbid(f'authorized_users("{a}", U), not authorized_users("{b}", U)', matches)


def everyone_has_one_of(a, b):
    def matches(model, scope, time):
        for user in model.users:
            if not model.authorized_roles(user, scope, time) & {a, b}:
                yield user, None

    body = f'user(U), not authorized_users("{a}", U), not authorized_users("{b}", U)'
    return Forbid(body, matches)


def at_most(role, limit):
    def matches(model, scope, time):
        return past_limit(len(holders(model, role, scope, time)), limit)

    return Forbid(f'N = count(U : assigned(U, "{role}")), N > {limit}', matches)


def never_two_people(a, b):
    def matches(model, scope, time):
        for user in holders(model, a, scope, time):
            yield from ((user, other) for other in holders(model, b, scope, time) if other != user)

    return Forbid(f'assigned(U, "{a}"), assigned(V, "{b}"), U != V', matches)


def not_in_scope(role, place):
    def matches(model, scope, time):
        return [(user, None) for user in holders(model, role, scope, time) if scope == place]

    return Forbid(f'assigned(U, "{role}"), scope("{place}")', matches)


def in_no_other_scope(role, place):
    def matches(model, scope, time):
        elsewhere = scope not in (None, place)
        return [(user, scope) for user in holders(model, role, scope, time) if elsewhere]

    return Forbid(f'assigned(U, "{role}"), scope(S), S != "{place}"', matches)


def permission_needs(permission, role):
    def matches(model, scope, time):
        for user in model.users:
            roles = model.authorized_roles(user, scope, time)
            if role not in roles and model.holds(roles, permission):
                yield user, None

    operation, obj = permission
    body = f'user_permissions(U, "{operation}", "{obj}"), not authorized_users("{role}", U)'
    return Forbid(body, matches)


def active_only_with(a, b):
    def matches(model, scope, time):
        for name, session in model.sessions.items():
            if a in model.activated(session, time) and b not in model.session_roles(session, time):
                yield session.user, name

    body = f'session(S, U), activated(S, "{a}"), not session_roles(S, "{b}")'
    return Forbid(body, matches, about_sessions=True)


def inactive_while_assigned(a, b):
    def matches(model, scope, time):
        for name, session in model.sessions.items():
            assigned = model.assigned_roles(session.user, scope, time)
            if b in assigned and a in model.session_roles(session, time):
                yield session.user, name

    body = f'session(S, U), session_roles(S, "{a}"), assigned(U, "{b}")'
    return Forbid(body, matches, about_sessions=True)


def one_session_at_most(role):
    def matches(model, scope, time):
        return past_limit(sum(role in model.activated(s, time) for s in model.sessions.values()), 1)

    return Forbid(f'N = count(S : activated(S, "{role}")), N > 1', matches, about_sessions=True)
