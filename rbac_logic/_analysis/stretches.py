"""Finds when the violation that a breach belongs to starts.

A survey lists a lasting violation again whenever one of its user's windows opens or closes, and
does not list the times at which there is none. So two breaches may lie in one unbroken stretch of
time or in two, and only the moment before the later one tells which.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

from .._datalog.relation import picker
from .._datalog.syntax import Row
from .._model.breaches import SETS_ON_USERS, Breach, worse_forbid, worse_sessions, worse_sets
from .._model.snapshot import Situation, Snapshot
from .._model.surveys import Survey


def first_breaches(
    snapshot: Snapshot, now: int, breaches: Collection[Breach], matters: Callable[[Breach], bool]
) -> dict[Breach, Breach]:
    """Return for each breach the first one of its stretch of time, in the same scope.

    Each match of a `forbid` rule has stretches of its own. A breach for which `matters` is false is
    not looked into, and is given as its own first.
    """
    names_in = {forbid.statement.text: picker(forbid.names) for forbid in snapshot.rules.forbids}
    first = {breach: breach for breach in breaches}
    latest: dict[Row, Breach] = {}
    previous: dict[Situation, dict[Breach, Breach]] = defaultdict(dict)
    for breach in sorted(breaches, key=lambda breach: breach.situation or ()):
        kind, name, subject, witness, situation = breach
        if situation:
            if kind == "forbid":  # a match stays the same one when its counts change
                witness = witness[0], names_in[witness[0]](witness[1])
            identity = kind, name, subject, witness, situation.scope
            if identity in latest and situation.time > now and matters(breach):
                previous[situation][breach] = latest[identity]
            latest[identity] = breach
    if not previous:
        return first
    survey = Survey(snapshot, now)
    for situation, earlier in previous.items():  # in the order of time
        before = survey.at(situation._replace(time=situation.time - 1))
        new = _new(before, survey.at(situation), earlier)
        for breach in earlier:
            if breach._replace(situation=None) not in new:
                first[breach] = first[earlier[breach]]
    return first


def _new(before: Snapshot, after: Snapshot, breaches: Iterable[Breach]) -> set[Breach]:
    """Return those of the `breaches` of `after` that `before` lacks."""
    sets, matches, sessions = defaultdict(list), defaultdict(list), set()
    for kind, name, subject, witness, _ in breaches:
        if kind in SETS_ON_USERS:
            sets[kind].append((name, subject))
        elif kind == "forbid":
            matches[witness[0]].append(witness[1])
        else:
            sessions.add((subject if kind == "dsd" else name,))
    found = worse_sessions(before, after, sessions).new if sessions else set()
    for kind, rows in sets.items():
        found |= worse_sets(before, after, kind, rows).new
    for forbid in after.rules.forbids:
        if rows := matches.get(forbid.statement.text, []):
            found |= worse_forbid(before, after, forbid, rows).new
    return found
