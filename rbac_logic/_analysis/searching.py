"""Asks clingo which roles one session should activate."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from .._datalog.budget import Budget
from .._datalog.syntax import Atom, Row
from .._model.snapshot import TRIAL, Snapshot

USER = ""  # whom the session belongs to; the facts say what they are authorized for

SearchFacts = Mapping[str, Iterable[Row]]


def best_session(
    snapshot: Snapshot,
    options: Iterable[str],
    facts: SearchFacts,
    require: Atom,
    minimise: Sequence[str] = (),
) -> frozenset[str] | None:
    """The fewest rows of `minimise`, then the fewest roles. None if no session meets `require`."""
    from .._datalog.clingo_engine import search

    roles = sorted(options)
    given = {
        "session": [(TRIAL, USER)],
        "sessions": snapshot.rows("sessions"),
        "inheritance": snapshot.rows("inheritance"),
        "authorized_users": [(role, USER) for role in roles],
        **facts,
    }
    chosen = search(
        snapshot.rules.program,
        {name: sorted(rows) for name, rows in given.items()},  # the same input, the same answer
        ("activated", [(TRIAL, role) for role in roles]),
        require,
        [*minimise, "activated"],
        Budget(snapshot.limits),
    )
    return None if chosen is None else frozenset(role for _, role in chosen)


def facts_about(snapshot: Snapshot, roles: Collection[str]) -> dict[str, Collection[Row]]:
    """The part of the policy that decides what a session of these roles has, and may have."""
    wields = snapshot.among("wields", 0, roles)
    activates = snapshot.among("activates", 0, roles) if snapshot.facts["dsd"] else ()
    members = snapshot.among("dsd_role", 1, (junior for _, junior in activates))
    return {
        "wields": wields,
        "granted": snapshot.among("granted", 0, (junior for _, junior in wields)),
        "activates": activates,
        "dsd_role": members,
        "dsd": snapshot.among("dsd", 0, (name for name, _ in members)),
    }
