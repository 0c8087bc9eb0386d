"""Random changes. None is malformed, so a violation is the only ground for refusing one.

Each maker edits the model and gives the same change as a Step, or None if it has nothing to do.
"""

from copy import copy
from dataclasses import replace
from typing import NamedTuple

from . import extended_generate as generate
from . import extended_text as text
from .extended_generate import CONTESTED, GROUPS, ROLES, USERS, maybe
from .extended_model import LONG_AGO, Assignment
from .extended_text import quote


class Call(NamedTuple):
    method: str
    arguments: tuple
    options: dict


class Step(NamedTuple):
    line: str | None  # of a change file
    call: Call | None = None


def call(method, *arguments, **options):
    return Call(method, arguments, {name: value for name, value in options.items() if value})


def without(rows, is_gone):
    return [row for row in rows if not is_gone(row)]


def new_name(random, prefix):
    return f"{prefix}{random.randrange(10**9)}"


def assign(random, model):
    row = generate.random_assignment(random, model)
    if ending := maybe(random, 0.2, [other for other in model.assignments if other.until]):
        row = generate.next_window(random, ending)
    same = [other for other in model.assignments if other[:4] == row[:4]]
    model.assignments.append(row)
    # To repeat what is there is harmless in a file, but an error in the API.
    times = filter(row.covers, model.times(LONG_AGO))
    if all(any(other.covers(time) for other in same) for time in times):
        return Step(text.assignment(row))
    where = {"scope": row.scope, "since": row.since, "until": row.until}
    return Step(text.assignment(row), call(f"assign_{row.kind}", row.holder, row.role, **where))


def deassign(random, model):
    if not (row := maybe(random, 1, model.assignments)):
        return None
    model.assignments = without(model.assignments, lambda other: other[:4] == row[:4])
    line = f"deassign {text.holder(row.kind, row.holder)} from {quote(row.role)}"
    method = call(f"deassign_{row.kind}", row.holder, row.role, scope=row.scope)
    return Step(line + text.optional("in", row.scope), method)


def set_roles(random, model):
    user, scope = random.choice(model.users), maybe(random, 0.6, model.scopes)
    old = [row for row in model.assignments if row[:2] == ("user", user) and row.scope == scope]
    roles = random.sample(ROLES, random.randint(0, 2))
    if any(row.role in roles and (row.since or row.until) for row in old):
        return None  # whether such a role keeps its windows is left open
    model.assignments = without(model.assignments, old.__contains__)
    model.assignments += [Assignment("user", user, role, scope) for role in roles]
    return Step(None, call("set_roles", user, roles, scope=scope))


def toggle_membership(random, model):
    if len(model.groups) < 2:
        return None
    inner, group = random.sample(model.groups, 2)
    kind, noun, rows, pair = random.choice(
        [
            ("user", "member", model.members, (random.choice(model.users), group)),
            ("group", "subgroup", model.nested, (inner, group)),
        ]
    )
    pair = maybe(random, 0.25, rows) or pair
    verb, words = ("remove", "no longer has") if pair in rows else ("add", "has")
    (rows.remove if pair in rows else rows.append)(pair)
    member, group = pair
    line = f"group {quote(group)} {words} {text.holder(kind, member)}"
    return Step(line, call(f"{verb}_{noun}", group, member))


def toggle_group(random, model):
    group = random.choice(GROUPS)
    if group not in model.groups:
        model.groups.append(group)
        return Step(f"group {quote(group)}", call("add_group", group))
    model.groups.remove(group)
    model.members = without(model.members, lambda pair: pair[1] == group)
    model.nested = without(model.nested, lambda pair: group in pair)
    model.assignments = without(model.assignments, lambda row: row[:2] == ("group", group))
    return Step(f"delete group {quote(group)}", call("delete_group", group))


def toggle_user(random, model):
    user = random.choice(USERS[1:])
    if user not in model.users:
        model.users.append(user)
        return Step(f"user {quote(user)}", call("add_user", user))
    model.users.remove(user)
    model.members = without(model.members, lambda pair: pair[0] == user)
    model.assignments = without(model.assignments, lambda row: row[:2] == ("user", user))
    model.sessions = {name: s for name, s in model.sessions.items() if s.user != user}
    return Step(f"delete user {quote(user)}", call("delete_user", user))


def add_scope(random, model):
    unused = [name for name in generate.SCOPES if name not in model.scopes]
    name, parent = (
        maybe(random, 1, unused) or new_name(random, "p"),
        maybe(random, 0.7, model.scopes),
    )
    model.scopes[name] = parent
    return Step(text.scope(name, parent), call("add_scope", name, within=parent))


def delete_scope(random, model):
    if not (name := maybe(random, 1, model.scopes)):
        return None
    gone = {scope for scope in model.scopes if name in model.lineage(scope)}
    model.scopes = {scope: parent for scope, parent in model.scopes.items() if scope not in gone}
    model.assignments = without(model.assignments, lambda row: row.scope in gone)
    model.sessions = {key: s for key, s in model.sessions.items() if s.scope not in gone}
    return Step(f"delete scope {quote(name)}", call("delete_scope", name))


def toggle_edge(random, model):
    edge = maybe(random, 0.3, model.edges) or tuple(random.sample(ROLES, 2))
    senior, junior = map(quote, edge)
    if edge in model.edges:
        model.edges.remove(edge)
        return Step(f"role {senior} no longer inherits {junior}", call("delete_inheritance", *edge))
    if edge[0] in model.below([edge[1]]):
        return None
    model.edges.append(edge)
    return Step(f"role {senior} inherits {junior}", call("add_inheritance", *edge))


def permission_step(verb, row):
    when = row.when and text.condition(row.when)
    return Step(text.grant(verb, row), call(f"{verb}_permission", *row[:3], when=when))


def grant_or_deny(random, model):
    verb, rows = random.choice([("grant", model.grants)] * 2 + [("deny", model.denials)])
    row = generate.random_grant(random)
    if other := maybe(random, 0.25, rows):
        row = other._replace(when=row.when)
    if row in rows:
        return None
    rows.append(row)
    return permission_step(verb, row)


def revoke_or_undeny(random, model):
    verb, rows = random.choice([("revoke", model.grants), ("undeny", model.denials)])
    if not (row := maybe(random, 1, rows)):
        return None
    if row.when and random.random() < 0.5:
        rows.remove(row)
        return permission_step(verb, row)
    rows[:] = without(rows, lambda other: other[:3] == row[:3])
    return permission_step(verb, row._replace(when=None))


def widen_duty(random, model):
    name, permission = random.choice([*model.duties, "spare"]), random.choice(CONTESTED)
    model.duties[name] = generate.distinct([*model.duties.get(name, []), permission])
    return Step(text.duty(name, [permission]))


def add_role_set(random, model):
    kind = random.choice(["ssd", "dsd"]) if model.mode == "multi" else "ssd"
    name, (roles, n) = new_name(random, kind), generate.random_set(random, ROLES)
    getattr(model, kind)[name] = roles, n
    return Step(text.role_set(kind, name, roles, n), call(f"create_{kind}_set", name, roles, n))


def add_conflict(random, model):
    name = new_name(random, "c")
    model.conflicts[name] = generate.random_conflict(random, model)
    return Step(text.conflict(name, *model.conflicts[name]))


def add_rule(random, model):
    name = new_name(random, "f")
    model.rules[name] = generate.random_rule(random)
    return Step(text.forbid(name, model.rules[name]))


def add_session(random, model):
    name = new_name(random, "t")
    model.sessions[name] = generate.random_session(random, model, stray=random.random() < 0.3)
    return Step(text.session(name, model.sessions[name]))


def delete_by_name(random, model):
    tables = {"ssd": model.ssd, "dsd": model.dsd, "conflict": model.conflicts}
    tables |= {"forbid": model.rules, "session": model.sessions, "duty": model.duties}
    in_use = {member for members, _ in model.conflicts.values() for member in members}
    names = [(kind, name) for kind in tables for name in tables[kind] if name not in in_use]
    if not names:
        return None
    kind, name = random.choice(names)
    del tables[kind][name]
    return Step(f"delete {kind} {name}")


EVERYDAY = [assign] * 4 + [toggle_membership] * 3 + [deassign, grant_or_deny, toggle_edge] * 2
RARER = [set_roles, toggle_group, toggle_user, add_scope, delete_scope, revoke_or_undeny]
RARER += [widen_duty, add_role_set, add_conflict, add_rule, add_session, delete_by_name]


def has_stray_roles(model):
    return any(map(model.stray_roles, model.sessions.values()))


def random_change(random, before):
    """The steps of one transaction, and the model as it would be afterwards."""
    while True:
        after = replace(before, **{name: copy(part) for name, part in vars(before).items()})
        maker = random.choice(EVERYDAY + RARER)
        steps = [maker(random, after)]
        # A second step must not give back a role that the first took out of a session.
        if maker in EVERYDAY and random.random() < 0.3 and not has_stray_roles(after):
            steps.append(random.choice(EVERYDAY)(random, after))
        if None in steps:
            continue
        if maker is not add_session:
            generate.drop_stray_roles(after)
        return steps, after
