"""Saying how each violation came about."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import groupby
from typing import NamedTuple

from .._collector import collector_paused
from .._datalog.proofs import Fact
from .._findings import Match, Step, Violation, traced_violation
from .._names import counted, show
from .._progress import stage
from .._relations import MEMBERS, SET_NOUNS, STORED, WINDOWED
from .._times import as_datetime
from ..errors import ViolationError
from .breaches import Breach
from .constraints import earliest
from .forms import show_member
from .situations import is_later, whereabouts
from .snapshot import Snapshot
from .surveys import Survey
from .tracing import Tracer, route

_ORDER = ("ssd", "dsd", "conflict", "forbid", "session")
_MEMBERSHIPS = (*MEMBERS.values(), "conflict_duty", "duty_permission")
_SHOWN_IN_ERROR = 5
MATCHES_SHOWN = 3


class _Case(NamedTuple):
    kind: str
    name: str
    subject: str | None
    facts: list[Fact]  # to be proven: the members that are held, or the matches


def described(
    snapshot: Snapshot, breaches: Iterable[Breach], most: int | None = MATCHES_SHOWN
) -> list[Violation]:
    """One for each kind, name and subject, sorted. A cause shows `most` matches of a `forbid`."""
    found: dict[tuple[int, str, str], Violation] = {}
    for state, cases in _by_situation(snapshot, breaches):
        with stage("tracing violations"), collector_paused():
            wording = _Wording(state, most)
            wording.tracer.prover.prove(fact for case in cases for fact in wording.shown(case))
            found |= {_rank(case): wording.violation(case) for case in cases}
    return [found[rank] for rank in sorted(found)]


def _rank(case: _Case) -> tuple[int, str, str]:
    return _ORDER.index(case.kind), case.name, case.subject or ""


def _by_situation(
    snapshot: Snapshot, breaches: Iterable[Breach]
) -> Iterator[tuple[Snapshot, list[_Case]]]:
    grouped = defaultdict(list)
    for breach in earliest(breaches):
        grouped[breach.situation].append(breach)
    for situation, own in grouped.items():
        state = Survey(snapshot.extended()).at(situation) if situation else snapshot
        yield state, _cases(state, own)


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


def grounds(snapshot: Snapshot, breaches: Iterable[Breach]) -> tuple[Snapshot, Fact]:
    """The derived fact that the first of the violations is, and the state in which it holds."""
    state, cases = min(_by_situation(snapshot, breaches), key=lambda pair: _rank(pair[1][0]))
    kind, name, subject, facts = cases[0]
    return state, Fact(f"{kind}_violation", (name, subject)) if kind in MEMBERS else facts[0]


def set_heading(snapshot: Snapshot, kind: str, name: str) -> str:
    n = snapshot.cardinality(kind, name)
    span = snapshot.origins.statement(kind, name, n)
    place = f" ({span.place})" if span else ""
    members = "permissions" if kind == "conflict" else "roles"
    if kind == "conflict" and snapshot.holds("conflict_duty", name):
        members = "members" if snapshot.holds("conflict_permission", name) else "duties"
    return f"{SET_NOUNS[kind]} {show(name)}{place} forbids {n} of its {members}"


def without_membership(steps: Iterable[Step]) -> list[Step]:
    """Under a set's heading, that its members are in it goes without saying."""
    return [step for step in steps if not (step.fact and step.fact[0] in _MEMBERSHIPS)]


def _cases(snapshot: Snapshot, breaches: Iterable[Breach]) -> list[_Case]:
    predicates = {forbid.statement.text: forbid.predicate for forbid in snapshot.rules.forbids}
    facts: dict[tuple[str, str, str | None], list[Fact]] = defaultdict(list)
    for kind, name, subject, witness, _ in breaches:
        found = facts[kind, name, subject]
        if witness:
            source, row = witness
            found.append(Fact(predicates[source] if kind == "forbid" else source, row))
    for kind in MEMBERS:
        keys = [key[1:] for key in facts if key[0] == kind]
        for row in snapshot.select(f"{kind}_holds", (0, 1), keys):
            facts[kind, row[0], row[1]].append(Fact(f"{kind}_holds", row))
    return sorted((_Case(*key, sorted(facts[key])) for key in facts), key=_rank)


def _every_match(snapshot: Snapshot, case: _Case) -> tuple[Match, ...]:
    return _Wording(snapshot, None).violation(case).matches


class _Wording:
    def __init__(self, snapshot: Snapshot, most: int | None) -> None:
        self._snapshot, self._most = snapshot, most
        self.tracer = Tracer(snapshot)
        self._phrases = self.tracer.phrases
        self._forbids = {forbid.predicate: forbid for forbid in snapshot.rules.forbids}
        self._lasting: Snapshot | None = None

    def shown(self, case: _Case) -> list[Fact]:
        return case.facts[: self._most] if case.kind == "forbid" else case.facts

    def violation(self, case: _Case) -> Violation:
        kind, name, subject, facts = case
        left_out, proofs = self.tracer.left_out, self.tracer.prover.prove(self.shown(case))
        matches = [
            self._match(kind, fact, self.tracer.steps(proof, self._most))
            for fact, proof in proofs.items()
        ]
        if kind == "forbid":
            cause = self._forbid_cause(case, matches)
        elif kind == "session":
            cause = self._session_cause(case, matches)
        else:
            cause = self._set_cause(case, matches)
        guarded = self._phrases.guarded
        heading, newline, details = cause.partition("\n")
        if where := whereabouts(self._snapshot.situation):
            cause = f"{heading},{where}{newline}{details}"
        fields, place = (kind, guarded(name), guarded(subject), cause), self._place(matches)
        if len(proofs) == len(facts) and self.tracer.left_out == left_out:
            return traced_violation(fields, tuple(matches), *place)
        self._lasting = self._lasting or self._snapshot.lasting()
        return traced_violation(fields, partial(_every_match, self._lasting, case), *place)

    def _place(self, matches: list[Match]) -> tuple[str | None, datetime | None]:
        if not (situation := self._snapshot.situation):
            return None, None
        facts = (step.fact for match in matches for step in match.steps if step.fact)
        has_window = any(fact[0] in WINDOWED and fact[4:] != (None, None) for fact in facts)
        is_timed = has_window or is_later(situation)
        return situation.scope or None, as_datetime(situation.time) if is_timed else None

    def _match(self, kind: str, fact: Fact, steps: list[Step]) -> Match:
        names: Sequence[str]
        if kind == "forbid":
            names, row = self._forbids[fact.predicate].variables, fact.row
        elif kind == "session":
            names, row = ["role"], fact.row[1:]
        else:
            names, row = STORED[MEMBERS[kind]].columns[1:], fact.row[2:]
            if row[0] == "":
                names, row = ["duty"], row[1:]
            steps = without_membership(steps)
        return Match(dict(zip(names, map(self._phrases.guarded, row), strict=False)), tuple(steps))

    def _session_of(self, session: str) -> str:
        owner = self._snapshot.owner(session)
        return f"{self._phrases.session(session)} of {show(owner)}"

    def _set_cause(self, case: _Case, matches: list[Match]) -> str:
        kind, name, subject, _ = case
        assert subject is not None
        who = self._session_of(subject) if kind == "dsd" else show(subject)
        sets = self._snapshot.rows(kind, name)
        if sets and len(matches) >= self._snapshot.cardinality(kind, name):
            lines = [f"{set_heading(self._snapshot, kind, name)}, and {who} has {len(matches)}"]
            for fact, match in zip(case.facts, matches, strict=True):
                lines.append(f"    {show_member(fact.row[2:])}: {route(match.steps)}")
            return "\n".join(lines)
        # Some other clause of the rules says so, and the violation's own proof shows which.
        steps = self.tracer.trace(f"{kind}_violation", name, subject)
        matches[:] = [Match({}, tuple(steps))]
        heading = f"{SET_NOUNS[kind]} {show(name)} is violated by {who}"
        return "\n    ".join([heading, *map(str, steps)])

    def _session_cause(self, case: _Case, matches: list[Match]) -> str:
        problems = []
        for (predicate, row), match in zip(case.facts, matches, strict=True):
            if predicate == "unauthorized_activation":
                problems.append(f"{show(case.subject or '')} is not authorized for {show(row[1])}")
            elif predicate == "overfull_session" and self._snapshot.sessions == "single":
                problems.append("`sessions single` allows one active role")
            else:
                problems += map(str, match.steps)
        return f"{self._session_of(case.name)} activates more than it may: {'; '.join(problems)}"

    def _forbid_cause(self, case: _Case, matches: list[Match]) -> str:
        lines = []
        shown = zip(case.facts, matches, strict=False)
        for predicate, group in groupby(shown, key=lambda pair: pair[0].predicate):
            text = self._forbids[predicate].statement.text
            span = self._snapshot.origins.statement("policy_rule", text)
            heading = f"forbid {show(case.name)}" + (f" ({span.place})" if span else "")
            own = [match for _, match in group]
            if (total := sum(fact.predicate == predicate for fact in case.facts)) == 1:
                lines += [f"{heading} matches {self._values(own[0])}".strip(), f"    {text}"]
                lines += (f"    {step}" for step in own[0].steps)
                continue
            lines += [f"{heading} matches {total:,} times", f"    {text}"]
            for match in own:
                lines += [f"    {self._values(match)}", *(f"        {s}" for s in match.steps)]
        if rest := len(case.facts) - len(matches):
            lines.append(f"    and {rest:,} more; `validate --all` lists them")
        return "\n".join(lines)

    def _values(self, match: Match) -> str:
        shown = self._phrases.value
        return " and ".join(f"{name} = {shown(value)}" for name, value in match.values.items())
