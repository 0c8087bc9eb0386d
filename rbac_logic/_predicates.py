"""The relations that rules can read beyond the stored ones: those given, and those derived."""

from typing import NamedTuple

from ._relations import STORED

# What a question supplies, and no state stores. rules/extensions/ says what each means.
GIVEN = {
    "now": ("time",),
    "situation": ("value", "scope"),
    "anywhere": (),
    "presented": ("group", "user"),
    "declared": ("session",),
    "possibly": (),
    "matches": ("pattern", "pattern", "operation", "object"),
    "is_true": ("condition", "operation", "object"),
    "is_false": ("condition", "operation", "object"),
    "instance": ("object", "object"),
    "colonless": ("pattern",),
    "allowed_by_name": ("user", "operation", "object"),
}

# What is read in the place of a relation once a policy uses an extension: by the standard's rules,
# by users' rules, and by their queries, which go by what is certain.
IN_FORCE = {name: f"{name}_in_force" for name in ("assigned", "granted", "activated")}
IN_RULES = IN_FORCE | {
    name: f"{name}_in_force" for name in ("member", "scope", "session", "unauthorized_activation")
}
IN_QUERIES = IN_RULES | {
    "user_permissions": "surely_allowed",
    "authorized_permissions": "role_allowed",
    "avail_session_perms": "available",
}


class Derived(NamedTuple):
    """Without a phrase, a fact is shown as Datalog."""

    columns: tuple[str, ...]
    phrase: str = ""
    denial: str = ""


def _violation(noun: str, subject: str) -> Derived:
    phrase, denial = f"{{1}} violates {noun} {{0}}", f"{{1}} does not violate {noun} {{0}}"
    return Derived(("set", subject), phrase, denial)


DERIVED = {
    "dominates": Derived(("role", "role"), "{0} dominates {1}", "{0} does not dominate {1}"),
    "immediate": Derived(("role", "role"), "{0} is just above {1}", "{0} is not just above {1}"),
    "authorized_users": Derived(
        ("role", "user"), "{1} is authorized for {0}", "{1} is not authorized for {0}"
    ),
    "authorized_permissions": Derived(
        ("role", "operation", "object"), "{0} has {1} on {2}", "{0} does not have {1} on {2}"
    ),
    "session_roles": Derived(
        ("session", "role"), "{1} is active in {0}", "{1} is not active in {0}"
    ),
    "avail_session_perms": Derived(
        ("session", "operation", "object"), "{0} has {1} on {2}", "{0} does not have {1} on {2}"
    ),
    "user_permissions": Derived(
        ("user", "operation", "object"), "{0} can {1} on {2}", "{0} cannot {1} on {2}"
    ),
    "ssd_violation": _violation("SSD set", "user"),
    "dsd_violation": _violation("DSD set", "session"),
    "conflict_violation": _violation("conflict", "user"),
    "authorizes": Derived(("role", "role")),
    "carries": Derived(("role", "role")),
    "activates": Derived(("role", "role")),
    "wields": Derived(("role", "role")),
    "reaches": Derived(("role", "role")),
    "forks": Derived(("role",)),
    "assignment_permissions": Derived(("role", "operation", "object")),
    "activation_permissions": Derived(("role", "operation", "object")),
    "unauthorized_activation": Derived(("session", "role")),
    "overfull_session": Derived(("session",)),
    "ssd_bypass": Derived(("set", "user")),
    "dsd_bypassing": Derived(("set", "session")),
    "ssd_unassignable": Derived(("set", "role")),
    "conflict_unassignable": Derived(("set", "role")),
    "dsd_unactivatable": Derived(("set", "role")),
    "role_without_users": Derived(("role",)),
    "role_without_permissions": Derived(("role",)),
    "redundant_assignment": Derived(("user", "role", "role")),
    "reading_warning": Derived(("value",)),
}

# What each column holds, for every relation that users' rules and queries may use.
VISIBLE = {
    **{name: stored.columns for name, stored in STORED.items() if stored.is_visible},
    **{name: derived.columns for name, derived in DERIVED.items()},
}

# Users cannot define these. Their own relation hides any other, so this list must never grow.
RESERVED = frozenset(
    """user role permission assigned granted inherits ssd ssd_role dsd dsd_role conflict
    conflict_permission session activated inheritance dominates immediate authorized_users
    authorized_permissions session_roles avail_session_perms user_permissions ssd_violation
    dsd_violation conflict_violation""".split()  # noqa: SIM905
)


def as_written(predicate: str) -> str:
    """The relation in whose place the rules read this one."""
    return next((name for name, read in IN_RULES.items() if read == predicate), predicate)
