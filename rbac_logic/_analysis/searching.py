"""Asks clingo which roles one session should activate."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from .._datalog.bindings import seeded
from .._datalog.budget import Budget
from .._datalog.program import Program
from .._datalog.relation import picker
from .._datalog.syntax import Atom, Row, Rule, Var, atoms, variables
from .._forks import ENGINE_GATE
from .._model.breaches import matches_of
from .._model.constraints import forbid_worsening
from .._model.requests import may_activate, with_trial
from .._model.snapshot import TRIAL, Snapshot
from .._model.user_rules import OWN
from .._relations import ABOUT_SESSIONS

ANYONE = ""  # a user of whom the facts say only what they are authorized for

SearchFacts = Mapping[str, Iterable[Row]]

_FORBIDDEN = Atom("the session is forbidden", ())
_GOAL = Atom("the session will do", ())


def best_session(
    snapshot: Snapshot,
    options: Iterable[str],
    facts: SearchFacts,
    require: Atom,
    minimise: Sequence[str] = (),
) -> frozenset[str] | None:
    """The fewest rows of `minimise`, then the fewest roles. None if no session meets `require`.

    It sees only the `facts` given, so it leaves `forbid` rules aside.
    """
    roles = sorted(options)
    given = {**_setting(snapshot, ANYONE, roles), **facts}
    return _search(_program(snapshot), given, roles, require, minimise, Budget(snapshot.limits))


def best_legal_session(
    snapshot: Snapshot, user: str, facts: SearchFacts, require: Atom, minimise: Sequence[str] = ()
) -> frozenset[str] | None:
    """Likewise, of the sessions that this user may really have. It takes many more facts.

    Any role of theirs may be needed, since a rule can demand one beside another.
    """
    live, budget = snapshot.without_expired_sessions(), Budget(snapshot.limits)
    roles = sorted(live.names("authorized_users", None, user))
    given: dict[str, set[Row]] = defaultdict(set)
    rules = [Rule(_GOAL, (require, _FORBIDDEN._replace(negated=True)))]
    for forbid in live.rules.session_forbids:
        match = Atom(forbid.predicate, forbid.statement.rule.head.terms)
        names_in, earlier = picker(forbid.names), f"earlier {forbid.predicate}"
        given[earlier].update(map(names_in, matches_of(live, forbid)))
        rules.append(Rule(_FORBIDDEN, (match, Atom(earlier, names_in(match.terms), negated=True))))
    if any(given.values()):  # the search sees only new matches, not counts that move further out
        roles = [role for role in roles if not _worsens(live, user, role)]
    widest = live.with_session(user, roles)
    for part in (_setting(live, user, roles), facts_about(live, roles), facts, _read(widest)):
        for name, rows in part.items():
            given[name].update(rows)
    given["activated"] = set(live.rows("activated"))
    while True:
        program = _program(live).extended(rules, {})
        chosen = _search(program, given, roles, _GOAL, minimise, budget)
        if chosen is None or may_activate(live, user, chosen):
            return chosen
        exactly = (Atom("activated", (TRIAL, role), role not in chosen) for role in roles)
        rules.append(Rule(_FORBIDDEN, (Atom("session", (TRIAL, user)), *exactly)))


def _program(snapshot: Snapshot) -> Program:
    """The standard's own rules. What is in force is given to them as if it were stored."""
    return snapshot.rules.for_policy(False).program


def _worsens(live: Snapshot, user: str, role: str) -> bool:
    trial, time = with_trial(live, user, [role]), live.situation.time if live.situation else None
    return bool(forbid_worsening(live, trial, live.rules.session_forbids, time).grown)


def _read(widest: Snapshot) -> dict[str, set[Row]]:
    """The rows that the legality of a session can rest on, and that no activation changes."""
    program = _program(widest)

    def varies(predicate: str) -> bool:
        return not program.uses(predicate).isdisjoint(ABOUT_SESSIONS)

    facts: dict[str, set[Row]] = defaultdict(set)
    forbids = (forbid.predicate for forbid in widest.rules.session_forbids)
    for rule in program.rules_for(["illegal_session", *forbids]):
        for atom in atoms(rule.body) if varies(rule.head.predicate) else ():
            if not varies(atom.predicate):
                facts[atom.predicate].update(_relevant_rows(widest, rule, atom))
    return facts


def _relevant_rows(widest: Snapshot, rule: Rule, atom: Atom) -> Iterable[Row]:
    """Where the rule ties the condition to sessions, only what is about those that there are."""
    shared, predicate = (
        set(variables([atom])),
        widest.rules.reads.get(atom.predicate, atom.predicate),
    )
    for anchor in (each for each in rule.body if isinstance(each, Atom) and not each.negated):
        if anchor.predicate in ABOUT_SESSIONS and not shared.isdisjoint(anchor.terms):
            bindings = seeded(anchor.terms, widest.rows(anchor.predicate))
            bound = bindings.known_positions(atom.terms)
            keys = bindings.values(atom.terms[i] for i in bound)
            return widest.database.select(predicate, bound, keys, widest.limits)
    pattern = (None if isinstance(term, Var) else term for term in atom.terms)
    return widest.database.rows(predicate, *pattern, limits=widest.limits)


def _setting(snapshot: Snapshot, user: str, roles: Iterable[str]) -> SearchFacts:
    return {
        "session": [(TRIAL, user)],
        "sessions": snapshot.rows("sessions"),
        "inheritance": snapshot.rows("inheritance"),
        "authorized_users": [(role, user) for role in roles],
    }


def _search(
    program: Program,
    facts: SearchFacts,
    roles: list[str],
    require: Atom,
    minimise: Sequence[str],
    budget: Budget,
) -> frozenset[str] | None:
    with ENGINE_GATE.passage():
        from .._datalog.clingo_engine import search

        chosen = search(
            program,
            {name: sorted(rows) for name, rows in facts.items()},  # the same input, the same answer
            ("activated", [(TRIAL, role) for role in roles]),
            require,
            [*minimise, "activated"],
            budget,
            unbounded={name for name in program.definitions if name.startswith(OWN)},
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
