"""What `repair` proposes, as a change file."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from .._analysis.audit import Audit, Key, every
from .._analysis.losses import Loss
from .._analysis.repairing import Reason, plan
from .._collector import collector_paused
from .._datalog.obstacles import Why
from .._findings import Violation
from .._model.breaches import SETS_ON_USERS
from .._model.labels import labels_of
from .._model.snapshot import Snapshot
from .._model.surveys import Survey
from .._model.violations import described
from .._names import counted, listing, printable, show, show_all
from .._relations import SET_NOUNS
from . import documents
from .base import Result

if TYPE_CHECKING:
    from .._tables.waivers import Waiver

_LISTED = 8


class FlawedRole(NamedTuple):
    """A `role` that breaks the constraint of that `kind` and `name` by itself, and its `users`."""

    role: str
    kind: str
    name: str
    users: list[str]


class Repair(Result):
    """From `Policy.repair`. `str()` gives the change file. It is true if no violation remains.

    It has the `removals` as statements, the `losses`, the `flawed_roles` that need redesign, and
    the violations that are `remaining`. `is_best` is false if the time limit ended the search, so
    that fewer removals might do.
    """

    def __init__(self, snapshot: Snapshot, waivers: Sequence["Waiver"]) -> None:
        with collector_paused():
            self._snapshot, self._plan = snapshot, plan(snapshot, waivers)
        self.removals: list[str] = [removal.statement for removal in self._plan.removals]
        self.losses: list[Loss] = self._plan.losses
        self.flawed_roles: list[FlawedRole] = _flawed_roles(snapshot, self._plan.before)
        self.remaining: list[Violation] = described(self._plan.state, every(self._plan.after.open))
        self.is_best: bool = self._plan.is_best
        self._reasons = [_reason(self._plan.reasons[each[:3]]) for each in self.remaining]

    def __bool__(self) -> bool:
        return not self.remaining

    def _text(self, everything: bool) -> str:
        blocks = [_comments(self._summary()), _comments(self._redesign(everything))]
        blocks += self._people(everything)
        causes = defaultdict[str, list[str]](list)
        for violation, reason in zip(self.remaining, self._reasons, strict=True):
            causes[reason] += violation.cause.split("\n")
        blocks += (_comments([f"These remain. {reason}", *causes[reason]]) for reason in causes)
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def _summary(self) -> Iterator[str]:
        before, after = self._plan.before, self._plan.after
        if not before.open:
            yield "There is no violation to repair."
        else:
            ended = counted(len(before.open.keys() - after.open.keys()), "violation")
            yield f"This ends {ended} with {counted(len(self.removals), 'removal')}."
        if self.removals:
            lost = counted(sum(len(loss.access) for loss in self.losses), "permission")
            users = counted(len({loss.user for loss in self.losses if loss.access}), "user")
            yield f"It takes {lost} from {users}."
            if self.is_best:
                yield "No repair has fewer removals, and none with as few takes less."
        if not self.is_best:
            yield "The time limit was reached, so this may not be the best; see --time-limit."
            yield "Another repair may have fewer removals, take less, or lift fewer denials."
        if freed := {loss.user for loss in self.losses if loss.denials}:
            yield f"WARNING: it lifts denials, which may give access to {show_all(freed)}."
        if before.waived:
            yield f"It does not try to end {counted(len(before.waived), 'waived violation')}."

    def _redesign(self, everything: bool) -> Iterator[str]:
        if self.flawed_roles:
            yield "Each of these roles is in conflict by itself. Nobody can hold it until it is"
            yield "redesigned, which may take less from people than the removals below do."
        for role, kind, name, users in self.flawed_roles:
            held = _some(map(show, users), everything)
            yield f"  {show(role)} breaks {SET_NOUNS[kind]} {show(name)}, and is held by {held}"

    def _people(self, everything: bool) -> Iterator[list[str]]:
        statements, notes = defaultdict(list), defaultdict(list)
        for user, statement in self._plan.removals:
            statements[user].append(statement)
        alone: dict[Key, list[str]] = defaultdict(list)
        for role, kind, name, users in self.flawed_roles:
            for user in users:
                alone[kind, name, user].append(role)
        before, after = self._plan.before, self._plan.after
        for key in sorted(before.open.keys() - after.open.keys(), key=str):
            notes[before.person(key)].append(_cause(key, alone.get(key, ())))
        for user, scope, access, denials in self.losses:
            where = f" in {show(scope)}" if scope else ""
            if access:
                count = counted(len(access), "permission")
                notes[user].append(f"loses {count}{where}: {_some(access, everything)}")
            if denials:
                notes[user].append(f"is no longer denied{where}: {_some(denials, True)}")
        for user, own in statements.items():
            labels = ", ".join(labels_of(self._snapshot, "user", user).values())
            heading = show(user) + (f" ({labels})" if labels else "")
            yield [*_comments([heading, *(f"  {note}" for note in notes[user])]), *own]

    def _document(self, everything: bool) -> documents.Document:
        return {
            "removals": self.removals,
            "losses": [loss._asdict() for loss in self.losses],
            "flawed_roles": [role._asdict() for role in self.flawed_roles],
            "remaining": [
                documents.violation(violation, everything) | {"reason": reason}
                for violation, reason in zip(self.remaining, self._reasons, strict=True)
            ],
            "is_best": self.is_best,
        }


def _flawed_roles(snapshot: Snapshot, audit: Audit) -> list[FlawedRole]:
    keys = [key for key in audit.open if key[0] in SETS_ON_USERS]
    state, found = Survey(snapshot.extended()).here, defaultdict(list)
    held = state.grouped("has_standing", {audit.person(key) for key in keys})
    flawed = {
        kind: state.grouped(f"{kind}_unassignable", {key[1] for key in keys if key[0] == kind})
        for kind in SETS_ON_USERS
    }
    for kind, name, user in sorted(keys, key=audit.person):
        for role in flawed[kind][name] & held[user or ""]:
            found[role, kind, name].append(user or "")
    return [FlawedRole(*key, found[key]) for key in sorted(found)]


def _cause(key: Key, alone: Sequence[str]) -> str:
    kind, name, _ = key
    if kind == "session":
        return "has a session that activates more than it may"
    rule = f"{SET_NOUNS.get(kind, kind)} {show(name)}"
    if kind not in SETS_ON_USERS:
        return f"breaks {rule}"
    how = f"the role {show_all(alone)} alone" if alone else "a combination of roles"
    return f"breaks {rule} by {how}"


def _reason(reason: Reason) -> str:
    """Return a sentence that says why some violations remain."""
    why, forbids, is_about_sessions, is_of_live_session = reason
    means = "removal of assignments or memberships"
    if is_about_sessions:
        means = "deletion of sessions that the policy states"
    match why:
        case Why.IMPOSSIBLE if is_of_live_session:
            return "They are in live sessions, whose ids are secret and cannot be put in a file."
        case Why.IMPOSSIBLE:
            return f"No {means} ends them."
        case Why.REFUSED:
            rules = " or ".join(f"forbid {show(name)}" for name in forbids)
            return f"No {means} ends them without breaking {rules}."
        case Why.OTHER_GOALS:
            return "To end one would leave another violation, or break a `forbid` rule."
        case Why.GAVE_UP:
            return "The search found no way to end them, though there may be one."


def _some(texts: Iterable[str], everything: bool) -> str:
    listed = list(texts)
    return listing(listed, len(listed) if everything else _LISTED)


def _comments(lines: Iterable[str]) -> list[str]:
    return [f"# {printable(line)}" for line in lines]
