"""The model's parts in the policy language."""

import json
import re
from datetime import UTC, timedelta

from .extended_conditions import Like

LOOSEST_FIRST = ["or", "and", "not"]


def quote(name):
    return json.dumps(name)


def listed(names):
    return ", ".join(map(quote, sorted(names)))


def term(stated):
    if not isinstance(stated, Like):
        return quote(stated)
    return stated.text if re.fullmatch(r"[\w/:.*{}]+", stated.text) else like(stated)


def like(pattern):
    return f"like {quote(pattern.text)}"


def permission(pair):
    return f"{term(pair[0])} on {term(pair[1])}"


def condition(tree, least=0):
    """It has only the parentheses that it needs, so that precedence is put to the test."""
    sign, *parts = tree
    if sign == "lone":
        return parts[0]
    if sign == "like":
        return f"{parts[0]} {like(parts[1])}"
    if sign not in LOOSEST_FIRST:
        return f" {sign} ".join(parts)
    level = LOOSEST_FIRST.index(sign)
    inner = [condition(part, level) for part in parts]
    text = f"not {inner[0]}" if sign == "not" else f" {sign} ".join(inner)
    return f"({text})" if level < least else text


def moment(time):
    if time.tzinfo is UTC and time.timestamp() % timedelta(days=1).total_seconds() == 0:
        return time.date().isoformat()
    return time.isoformat(timespec="milliseconds" if time.second else "minutes")


def optional(keyword, value, show=quote):
    return f" {keyword} {show(value)}" if value else ""


def holder(kind, name):
    return f"group {quote(name)}" if kind == "group" else quote(name)


def assignment(row):
    window = optional("from", row.since, moment) + optional("until", row.until, moment)
    place = optional("in", row.scope)
    return f"assign {holder(row.kind, row.holder)} to {quote(row.role)}{place}{window}"


def grant(verb, row):
    link = "to" if verb in ("grant", "deny") else "from"
    when = optional("when", row.when, condition)
    return f"{verb} {permission(row)} {link} {quote(row.role)}{when}"


def scope(name, parent):
    return f"scope {quote(name)}{optional('within', parent)}"


def duty(name, permissions):
    return f"duty {quote(name)} is {', '.join(map(permission, permissions))}"


def role_set(kind, name, roles, n):
    return f"{kind} {quote(name)} forbids {n} of {listed(roles)}"


def conflict(name, members, n):
    shown = [f"duty {quote(m)}" if isinstance(m, str) else permission(m) for m in members]
    return f"conflict {quote(name)} forbids {n} of {', '.join(shown)}"


def forbid(name, rule):
    return f"forbid {name} :- {rule.body}."


def session(name, row):
    activates = optional("activates", row.roles, listed)
    return f"session {quote(name)} of {quote(row.user)}{optional('in', row.scope)}{activates}"


def policy(model):
    lines = [f"sessions {model.mode}", f"inheritance {', '.join(sorted(model.reading))}"]
    lines += [f"user {quote(user)}" for user in model.users]
    lines += [f"role {quote(role)}" for role in model.roles]
    lines += [f"role {quote(senior)} inherits {quote(junior)}" for senior, junior in model.edges]
    lines += [f"group {quote(group)}" for group in model.groups]
    lines += [f"group {quote(group)} has {quote(user)}" for user, group in model.members]
    lines += [f"group {quote(outer)} has group {quote(inner)}" for inner, outer in model.nested]
    lines += [scope(*item) for item in model.scopes.items()]
    lines += [assignment(row) for row in model.assignments]
    lines += [f"permission {permission(pair)}" for pair in model.permissions]
    lines += [grant("grant", row) for row in model.grants]
    lines += [grant("deny", row) for row in model.denials]
    lines += [duty(*item) for item in model.duties.items()]
    lines += [role_set("ssd", name, *rest) for name, rest in model.ssd.items()]
    lines += [role_set("dsd", name, *rest) for name, rest in model.dsd.items()]
    lines += [conflict(name, *rest) for name, rest in model.conflicts.items()]
    lines += [forbid(*item) for item in model.rules.items()]
    lines += [session(*item) for item in model.sessions.items()]
    # Sorting puts many uses before their declarations, which must not matter.
    return "\n".join(sorted(lines)) + "\n"
