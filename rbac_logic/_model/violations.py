"""Finding violations, and saying how each came about."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from .._datalog.syntax import Row, Var
from .._names import counted, listing, show, show_permission
from .._progress import stage
from ..errors import ViolationError
from .routes import activation_route, permission_route, role_route
from .schema import MEMBERS, SET_NOUNS
from .session_ids import SecretId, is_live_id
from .snapshot import TRIAL, Snapshot
from .user_rules import Forbid

_ORDER = ("ssd", "dsd", "conflict", "forbid", "session")
_SHOWN_IN_ERROR = 5


class Violation(NamedTuple):
    """`subject` is the user; for DSD the session; for a `forbid` about no name, None."""

    kind: str
    name: str
    subject: str | None
    cause: str = ""

    def __str__(self) -> str:
        return self.cause


class Breach(NamedTuple):
    """A violation as the rules give it. A different `witness` makes it a different one."""

    kind: str
    name: str
    subject: str | None
    witness: Row = ()


def set_breaches(kind: str, rows: Iterable[Row]) -> set[Breach]:
    return {Breach(kind, name, subject) for name, subject in rows}


def forbid_breaches(snapshot: Snapshot, forbid: Forbid) -> set[Breach]:
    """The witness is the rule's text, then each variable that holds a name, with that name."""
    name, terms = forbid.statement.forbids, forbid.statement.rule.head.terms
    assert name is not None
    variables = [term.name for term in terms if isinstance(term, Var)]

    def breach(row: Row) -> Breach:
        subject = None if forbid.subject is None else row[forbid.subject]
        match = ((variables[i], row[i]) for i in forbid.names)
        return Breach("forbid", name, subject, (forbid.statement.text, *match))

    return set(map(breach, snapshot.database.rows(forbid.predicate, limits=snapshot.limits)))


def session_breaches(snapshot: Snapshot, sessions: Collection[str] | None = None) -> set[Breach]:
    """The witness is the role that is not authorized, or nothing if there are too many."""
    found = set()
    for predicate in ("unauthorized_activation", "overfull_session"):
        every = sessions is None
        rows = snapshot.rows(predicate) if every else snapshot.among(predicate, 0, sessions or ())
        for session, *role in rows:
            (user,) = snapshot.names("session", session)
            found.add(Breach("session", session, user, tuple(role)))
    return found


def all_breaches(snapshot: Snapshot) -> set[Breach]:
    with stage("checking constraints"):
        found = session_breaches(snapshot)
        for kind in MEMBERS:
            found |= set_breaches(kind, snapshot.rows(f"{kind}_violation"))
        for forbid in snapshot.rules.forbids:
            found |= forbid_breaches(snapshot, forbid)
        return found


def described(snapshot: Snapshot, breaches: Iterable[Breach]) -> list[Violation]:
    """One violation for each kind, name and subject, sorted."""
    witnesses: dict[tuple[str, str, str | None], list[Row]] = defaultdict(list)
    for kind, name, subject, witness in breaches:
        witnesses[kind, name, subject].append(witness)
    for kind in MEMBERS:
        keys = [key[1:] for key in witnesses if key[0] == kind]
        for name, subject, *member in snapshot.select(f"{kind}_holds", (0, 1), keys):
            witnesses[kind, name, subject].append(tuple(member))
    ordered = sorted(witnesses, key=lambda key: (_ORDER.index(key[0]), key[1], key[2] or ""))
    with stage("tracing violations"):
        return [_violation(snapshot, *key, sorted(witnesses[key])) for key in ordered]


def _violation(
    snapshot: Snapshot, kind: str, name: str, subject: str | None, witnesses: Sequence[Row]
) -> Violation:
    cause = _cause(snapshot, kind, name, subject, witnesses)
    if kind == "session" and is_live_id(name):
        name = SecretId(name)
    elif subject and is_live_id(subject) and snapshot.holds("session", subject):
        subject = SecretId(subject)
    return Violation(kind, name, subject, cause)


def refusal(snapshot: Snapshot, breaches: Iterable[Breach], opening: str) -> ViolationError:
    """`opening` has {} where the number of violations goes."""
    violations = described(snapshot, breaches)
    lines = [opening.format(counted(len(violations), "violation"))]
    lines += (violation.cause for violation in violations[:_SHOWN_IN_ERROR])
    if len(violations) > _SHOWN_IN_ERROR:
        lines.append(f"and {len(violations) - _SHOWN_IN_ERROR:,} more")
    kind, name, subject, _ = violations[0]
    facts = {"kind": kind, "name": name, "subject": subject, "violations": tuple(violations)}
    return ViolationError("\n".join(lines), **facts)


def set_heading(snapshot: Snapshot, kind: str, name: str) -> str:
    n = snapshot.cardinality(kind, name)
    span = snapshot.origins.statement(kind, name, n)
    place = f" ({span.place})" if span else ""
    members = "permissions" if kind == "conflict" else "roles"
    return f"{SET_NOUNS[kind]} {show(name)}{place} forbids {n} of its {members}"


def _cause(
    snapshot: Snapshot, kind: str, name: str, subject: str | None, witnesses: Sequence[Row]
) -> str:
    if kind == "forbid":
        span = snapshot.origins.statement("policy_rule", witnesses[0][0])
        heading = f"forbid {show(name)}" + (f" ({span.place})" if span else "") + " matches"
        matches = listing((_match(snapshot, w[1:]) for w in witnesses if w[1:]), 3)
        return f"{heading} {matches}".strip() + f"\n    {witnesses[0][0]}"
    assert subject is not None
    if kind == "session":
        problems = [
            f"{show(subject)} is not authorized for {show(role[0])}"
            if role
            else "`sessions single` allows one active role"
            for role in witnesses
        ]
        session = _session(snapshot, name, subject)
        return f"{session} activates more than it may: {'; '.join(problems)}"
    members = [member for member in witnesses if member]
    if kind == "dsd":
        (user,) = snapshot.names("session", subject)
        who, activated = _session(snapshot, subject, user), snapshot.names("activated", subject)
        routes = [activation_route(snapshot, activated, role) for (role,) in members]
    elif kind == "ssd":
        who, routes = show(subject), [role_route(snapshot, subject, role) for role in members]
    else:
        who, routes = show(subject), [permission_route(snapshot, subject, p) for p in members]
    lines = [f"{set_heading(snapshot, kind, name)}, and {who} has {len(members)}"]
    lines += (f"    {show_permission(m)}: {r}" for m, r in zip(members, routes, strict=True))
    return "\n".join(lines)


def _match(snapshot: Snapshot, bindings: Row) -> str:
    def shown(name: str) -> str:
        owners = snapshot.names("session", name)
        secret = any(not _is_declared(snapshot, name, user) for user in owners)
        return "(a session)" if secret else show(name)

    return " and ".join(f"{variable} = {shown(name)}" for variable, name in bindings)


def _is_declared(snapshot: Snapshot, session: str, user: str) -> bool:
    """Only such a session is named: a live one's name is a secret, and messages get logged."""
    return not is_live_id(session) and bool(snapshot.origins.statement("session", session, user))


def _session(snapshot: Snapshot, session: str, user: str) -> str:
    if _is_declared(snapshot, session, user):
        return f"session {show(session)} of {show(user)}"
    return f"{'the' if session == TRIAL else 'a'} session of {show(user)}"
