"""What the rules say is violated: in one state, or more in one state than in another."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from .._datalog.affected import Change
from .._datalog.bindings import seeded
from .._datalog.relation import picker
from .._datalog.syntax import NAME, Atom, Row, Var
from .._progress import stage
from .snapshot import Snapshot
from .user_rules import Forbid

# A DSD set is found through the sessions that it makes illegal.
_SETS_ON_USERS = ("ssd", "conflict")


class Breach(NamedTuple):
    """A violation as the rules give it. A different `witness` makes it a different one.

    For a `forbid` that is the rule and the values of its variables. For a session it is the fact
    that makes the session illegal.
    """

    kind: str
    name: str
    subject: str | None
    witness: Row = ()


class Worsening(NamedTuple):
    new: set[Breach]
    grown: set[Breach]  # those that were there, and have one more name or a count further out

    @property
    def breaches(self) -> set[Breach]:
        return self.new | self.grown


def set_breaches(kind: str, rows: Iterable[Row]) -> set[Breach]:
    return {Breach(kind, name, subject) for name, subject in rows}


def forbid_breaches(forbid: Forbid, rows: Iterable[Row]) -> set[Breach]:
    column, text = forbid.subject, forbid.statement.text
    return {
        Breach("forbid", forbid.name, None if column is None else row[column], (text, row))
        for row in rows
    }


def matches_of(snapshot: Snapshot, forbid: Forbid) -> Collection[Row]:
    return snapshot.database.rows(forbid.predicate, limits=snapshot.limits)


def session_breaches(snapshot: Snapshot, illegal: Collection[str]) -> set[Breach]:
    """What makes each of these sessions illegal."""
    dsd = snapshot.among("dsd_violation", 1, illegal)
    facts = [
        (predicate, row)
        for predicate in ("unauthorized_activation", "overfull_session")
        for row in snapshot.among(predicate, 0, illegal)
    ]
    explained = {session for _, session in dsd} | {row[0] for _, row in facts}
    facts += (("illegal_session", (session,)) for session in illegal if session not in explained)
    return set_breaches("dsd", dsd) | {
        Breach("session", row[0], snapshot.owner(row[0]), (predicate, row))
        for predicate, row in facts
    }


def all_breaches(snapshot: Snapshot) -> set[Breach]:
    with stage("checking constraints"):
        found = session_breaches(snapshot, snapshot.names("illegal_session"))
        for kind in _SETS_ON_USERS:
            found |= set_breaches(kind, snapshot.rows(f"{kind}_violation"))
        for forbid in snapshot.rules.forbids:
            found |= forbid_breaches(forbid, matches_of(snapshot, forbid))
        return found


def worsening(before: Snapshot, after: Snapshot) -> Worsening:
    """Asks only about the rows that the difference between the states can affect."""
    change = Change(before.database, after.database)
    now: set[Breach] = set()
    then: set[Breach] = set()
    for kind in _SETS_ON_USERS:
        if rows := change.suspects(f"{kind}_violation"):
            now |= set_breaches(kind, rows)
            then |= set_breaches(kind, before.select(f"{kind}_violation", (0, 1), rows))
    if rows := change.suspects("illegal_session"):
        now |= session_breaches(after, [session for (session,) in rows])
        earlier = before.select("illegal_session", (0,), rows)
        then |= session_breaches(before, [session for (session,) in earlier])
    found = forbid_worsening(before, after, after.rules.forbids, change)
    found.new.update(now - then)
    if lasting := now & then:
        gained = _members(after, lasting) - _members(before, lasting)
        found.grown.update(breach for breach, _ in gained)
    return found


def _members(snapshot: Snapshot, breaches: set[Breach]) -> set[tuple[Breach, Row]]:
    found: set[tuple[Breach, Row]] = set()
    for kind in {breach.kind for breach in breaches} - {"session"}:
        keys = (breach[1:3] for breach in breaches if breach.kind == kind)
        rows = snapshot.select(f"{kind}_holds", (0, 1), keys)
        found.update((Breach(kind, *row[:2]), row[2:]) for row in rows)
    for breach in breaches:
        if breach.kind == "session" and breach.witness[0] == "overfull_session":
            found.update((breach, row) for row in snapshot.rows("activated", breach.name))
    return found


def forbid_worsening(
    before: Snapshot, after: Snapshot, forbids: Iterable[Forbid], change: Change | None = None
) -> Worsening:
    change = change or Change(before.database, after.database)
    found = Worsening(set(), set())
    known = {(forbid.predicate, forbid.names) for forbid in before.rules.forbids}
    for forbid in forbids:
        if not (rows := change.suspects(forbid.predicate, after.limits)):
            continue
        names_in, old = picker(forbid.names), set[Row]()
        if (forbid.predicate, forbid.names) in known:
            keys = set(map(names_in, rows))
            earlier = before.database.select(forbid.predicate, forbid.names, keys, before.limits)
            old = set(map(names_in, earlier))
        grown = _further_out(before, after, forbid, old) | _widened(before, after, forbid, old)
        found.new.update(forbid_breaches(forbid, (r for r in rows if names_in(r) not in old)))
        found.grown.update(forbid_breaches(forbid, (r for r in rows if names_in(r) in grown)))
    return found


def _widened(before: Snapshot, after: Snapshot, forbid: Forbid, matches: set[Row]) -> set[Row]:
    """Those in which a `_` stands for one more name, as in `assigned(_, root)`."""
    program = after.rules.program
    (rule,) = program.definitions[forbid.predicate].rules
    named = picker(forbid.names)(rule.head.terms)
    found: set[Row] = set()
    for atom in rule.body if matches else ():
        if isinstance(atom, Atom) and not atom.negated:
            columns = zip(atom.terms, program.types[atom.predicate], strict=True)
            blanks = [
                t for t, kind in columns if isinstance(t, Var) and t.anonymous and kind == NAME
            ]
            if blanks:
                then, now = (
                    seeded(named, matches)
                    .joined(atom, state.database.select)
                    .values([*named, *blanks])
                    for state in (before, after)
                )
                found.update(row[: len(named)] for row in now - then)
    return found


def _further_out(before: Snapshot, after: Snapshot, forbid: Forbid, matches: set[Row]) -> set[Row]:
    from .._datalog.margins import has_counts, has_grown, margins

    if not matches or not has_counts(after.rules.program, forbid.predicate):
        return set()
    # Both by the later rules, so that restating a rule does not hide that its count has grown.
    states = before.database.variant({}, after.rules.program), after.database
    then, now = (margins(state, forbid.predicate, forbid.names, matches) for state in states)
    return {match for match in matches if has_grown(then[match], now[match])}
