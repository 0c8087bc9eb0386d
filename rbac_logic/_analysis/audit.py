"""Which violations stand, and which are waived."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from .._model.breaches import Breach
from .._model.constraints import breaches_everywhere
from .._model.situations import enclosing, present
from .._model.snapshot import Snapshot
from .._names import closest, show
from .._tables.options import SETTINGS
from ..errors import InvalidArgumentError
from .lint import WarningKind, Wording

if TYPE_CHECKING:
    from .._tables.waivers import Waiver, Waivers

Key = tuple[str, str, str | None]  # of a finding: its kind, name and subject


class Audit:
    """A finding is waived only if it is in every scope in which it arises."""

    def __init__(
        self, snapshot: Snapshot, waivers: Sequence["Waiver"], time: int | None = None
    ) -> None:
        self._snapshot, self._waivers, self._now = snapshot, waivers, present(time).time
        found: dict[Key, list[Breach]] = defaultdict(list)
        for breach in breaches_everywhere(snapshot, self._now):
            found[breach[:3]].append(breach)
        self._outer = enclosing(snapshot, {_scope(b) for own in found.values() for b in own})
        self._by_finding: dict[tuple[str, str], list[Waiver]] = defaultdict(list)
        for waiver in sorted(waivers, key=lambda waiver: -waiver.until):
            self._by_finding[waiver.rule, waiver.person].append(waiver)
        self.open: dict[Key, list[Breach]] = {}
        self.waived: dict[Key, list[Breach]] = {}
        self.waiver_of: dict[Key, Waiver] = {}  # for an open finding, one that has expired
        self._used: set[Waiver] = set()
        self._keys = found.keys()
        for key, breaches in found.items():
            self._sort_out(key, breaches)

    def _sort_out(self, key: Key, breaches: list[Breach]) -> None:
        own = self._by_finding.get((key[1], self.person(key)), ()) if self._waivers else ()
        if not own:
            self.open[key] = breaches
            return
        breaches.sort(key=lambda breach: breach.situation or ())
        fitting = {b: [waiver for waiver in own if self._covers(waiver, b)] for b in breaches}
        self._used.update(*fitting.values())
        standing = [b for b in breaches if not any(map(self._is_in_force, fitting[b]))]
        if standing:
            self.open[key] = standing
            shown = list(filter(self.has_expired, fitting[standing[0]]))
        else:
            self.waived[key] = breaches
            shown = list(filter(self._is_in_force, fitting[breaches[0]]))
        if shown:
            self.waiver_of[key] = shown[0]

    def _covers(self, waiver: "Waiver", breach: Breach) -> bool:
        return waiver.kind in ("", breach.kind) and waiver.scope in self._outer[_scope(breach)]

    def _is_in_force(self, waiver: "Waiver") -> bool:
        return waiver.since <= self._now < waiver.until

    def has_expired(self, waiver: "Waiver") -> bool:
        return waiver.until <= self._now

    def person(self, key: Key) -> str:
        kind, _, subject = key
        return self._snapshot.owner(subject or "") if kind == "dsd" else subject or ""

    def scopes(self, key: Key) -> list[str]:
        """The outermost ones in which it is open, or else waived. "" stands for all."""
        own = set(map(_scope, self.open.get(key) or self.waived[key]))
        if key[0] in ("dsd", "session"):  # a session is in one scope only
            return sorted(own)
        return sorted(scope for scope in own if own & self._outer[scope] == {scope})

    def warnings(self) -> Iterator[WarningKind]:
        expired = list(filter(self.has_expired, self._waivers))
        yield WarningKind("expired-waiver", expired, self._expired, _person)
        lasting = (waiver for waiver in self._waivers if not self.has_expired(waiver))
        unused = [w for w in lasting if w not in self._used or not self._is_in_force(w)]
        yield WarningKind("unused-waiver", unused, self._unused, _person)

    def _expired(self, waiver: "Waiver") -> Wording:
        hint = "renew it, or end the violation" if waiver in self._used else "delete the row"
        return f"{_named(waiver)} ended on {waiver.last}", waiver.span, hint

    def _unused(self, waiver: "Waiver") -> Wording:
        if waiver in self._used:
            return f"{_named(waiver)} has yet to start", waiver.span, ""
        return f"{_named(waiver)} fits no finding", waiver.span, self._likely_slip(waiver)

    def _likely_slip(self, waiver: "Waiver") -> str:
        own = [key for key in self._keys if key[1] == waiver.rule]
        people = set(map(self.person, own))
        if waiver.person in people:
            return "the finding has another scope or kind"
        named = self._snapshot.names("user_label", None, "name", waiver.person) & people
        if near := min(named, default=None) or _near(waiver.person, people, self._is_user):
            return f"did you mean {show(near)}?"
        rules = {key[1] for key in self._keys if self.person(key) == waiver.person}
        if not own and (near := _near(waiver.rule, rules, self._is_set)):
            return f"did you mean {show(near)}?"
        return "if the violation has ended, delete the row"

    def _is_user(self, name: str) -> bool:
        return self._snapshot.holds("user", name)

    def _is_set(self, name: str) -> bool:
        return any(self._snapshot.holds(kind, name) for kind in ("ssd", "dsd", "conflict"))


def _near(name: str, known: Collection[str], exists: Callable[[str], bool]) -> str | None:
    return None if exists(name) else closest(name, known)


def waivers_in(path: object, dates: str | None) -> "Waivers | None":
    if dates is not None and (path is None or dates not in SETTINGS["dates"]):
        raise InvalidArgumentError("dates is dmy, mdy or ymd, and is for a table of waivers")
    if path is None:
        return None
    if not isinstance(path, str | os.PathLike):
        raise InvalidArgumentError(f"waivers must be a path, not {type(path).__name__}")
    from .._tables.waivers import read_waivers

    return read_waivers(os.fsdecode(path), dates)


def every(findings: Mapping[Key, list[Breach]]) -> Iterable[Breach]:
    return (breach for own in findings.values() for breach in own)


def _scope(breach: Breach) -> str:
    return breach.situation.scope if breach.situation else ""


def _person(waiver: "Waiver") -> str:
    return waiver.person or waiver.rule


def _named(waiver: "Waiver") -> str:
    whom = f" for {show(waiver.person)}" if waiver.person else ""
    where = f" in {show(waiver.scope)}" if waiver.scope else ""
    return f"the waiver of {show(waiver.rule)}{whom}{where}"
