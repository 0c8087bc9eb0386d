"""What the rules say is violated in one situation, or is more so in one state than in another."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from .._datalog.bindings import seeded
from .._datalog.relation import picker
from .._datalog.syntax import NAME, Atom, Row, Var
from .snapshot import Situation, Snapshot
from .user_rules import Forbid

# A DSD set is found through the sessions that it makes illegal.
SETS_ON_USERS = ("ssd", "conflict")


class Breach(NamedTuple):
    """A violation as the rules give it. A different `witness` makes it a different one.

    For a `forbid` that is the rule and the values of its variables. For a session it is the fact
    that makes the session illegal.
    """

    kind: str
    name: str
    subject: str | None
    witness: Row = ()
    situation: Situation | None = None  # if the policy uses an extension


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


def worse_sets(before: Snapshot, after: Snapshot, kind: str, rows: Collection[Row]) -> Worsening:
    """`rows` are violations that the later state has."""
    then = set_breaches(kind, before.select(f"{kind}_violation", (0, 1), rows))
    return _compared(before, after, then, set_breaches(kind, rows))


def worse_sessions(before: Snapshot, after: Snapshot, illegal: Collection[Row]) -> Worsening:
    earlier = [
        session
        for (session,) in before.select("illegal_session", (0,), illegal)
        if before.scope_of(session) == after.scope_of(session)
    ]
    now = session_breaches(after, [session for (session,) in illegal])
    return _compared(before, after, session_breaches(before, earlier), now)


def _compared(before: Snapshot, after: Snapshot, then: set[Breach], now: set[Breach]) -> Worsening:
    lasting = now & then
    gained = _members(after, lasting) - _members(before, lasting)
    return Worsening(now - then, {breach for breach, _ in gained})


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


def worse_forbid(
    before: Snapshot, after: Snapshot, forbid: Forbid, rows: Collection[Row]
) -> Worsening:
    """`rows` are matches that the later state has."""
    names_in, old = picker(forbid.names), set[Row]()
    if (forbid.predicate, forbid.names) in {(f.predicate, f.names) for f in before.rules.forbids}:
        keys = set(map(names_in, rows))
        earlier = before.database.select(forbid.predicate, forbid.names, keys, before.limits)
        old = set(map(names_in, earlier))
    grown = _further_out(before, after, forbid, old) | _widened(before, after, forbid, old)
    return Worsening(
        forbid_breaches(forbid, (row for row in rows if names_in(row) not in old)),
        forbid_breaches(forbid, (row for row in rows if names_in(row) in grown)),
    )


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
