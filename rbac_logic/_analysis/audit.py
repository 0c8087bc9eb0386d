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
from .._times import show_time
from ..errors import InvalidArgumentError
from .lint import WarningKind, Wording
from .stretches import first_breaches

if TYPE_CHECKING:
    from .._tables.waivers import Waiver, Waivers

Key = tuple[str, str, str | None]  # of a finding: its kind, name and subject


class Audit:
    """Sorts a policy's findings into those that are `open` and those that are `waived`.

    A finding can arise in several scopes, and in several stretches of time. It is waived only if
    each has a waiver that holds when the stretch starts, or now if it has started already. An open
    finding keeps only the breaches that are not waived.
    """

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
        self._keys = found.keys()
        self._fitting = self._fitting_waivers(found) if waivers else {}
        self._first = first_breaches(snapshot, self._now, self._fitting, self._may_start_unwaived)
        self._starts: dict[Waiver, set[int]] = defaultdict(set)  # of the stretches that each fits
        for breach, fitting in self._fitting.items():
            for waiver in fitting:
                self._starts[waiver].add(self._time(self._first[breach]))
        for key, breaches in found.items():
            self._sort_out(key, breaches)

    def _fitting_waivers(self, found: Mapping[Key, list[Breach]]) -> dict[Breach, list["Waiver"]]:
        """Return the waivers that fit each breach in all but their dates, the latest end first."""
        fitting = defaultdict(list)
        for key, breaches in found.items():
            for waiver in self._by_finding.get((key[1], self.person(key)), ()):
                for breach in breaches if waiver.kind in ("", key[0]) else ():
                    if waiver.scope in self._outer[_scope(breach)]:
                        fitting[breach].append(waiver)
        return dict(fitting)

    def _may_start_unwaived(self, breach: Breach) -> bool:
        """Return whether it matters when the breach's stretch starts, which is costly to find."""
        lasting = [waiver for waiver in self._fitting[breach] if not self.has_expired(waiver)]
        return not all(w.since <= self._now and self._time(breach) < w.until for w in lasting)

    def _sort_out(self, key: Key, breaches: list[Breach]) -> None:
        if self._fitting.keys().isdisjoint(breaches):
            self.open[key] = breaches
            return
        breaches.sort(key=lambda breach: breach.situation or ())
        waivers = list(map(self._waiver_for, breaches))
        if standing := [b for b, waiver in zip(breaches, waivers, strict=True) if not waiver]:
            self.open[key] = standing
            if expired := list(filter(self.has_expired, self._fitting.get(standing[0], ()))):
                self.waiver_of[key] = expired[0]
        else:
            self.waived[key] = breaches
            # The finding as a whole is accepted only until the first of its waivers ends.
            self.waiver_of[key] = min(filter(None, waivers), key=lambda waiver: waiver.until)

    def _waiver_for(self, breach: Breach) -> "Waiver | None":
        start = self._time(self._first.get(breach, breach))
        return next((w for w in self._fitting.get(breach, ()) if _holds_at(w, start)), None)

    def _time(self, breach: Breach) -> int:
        return breach.situation.time if breach.situation else self._now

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
        unused = [w for w in lasting if not any(_holds_at(w, t) for t in self._starts.get(w, ()))]
        yield WarningKind("unused-waiver", unused, self._unused, _person)

    def _expired(self, waiver: "Waiver") -> Wording:
        hint = "renew it, or end the violation" if waiver in self._starts else "delete the row"
        return f"{_named(waiver)} ended on {waiver.last}", waiver.span, hint

    def _unused(self, waiver: "Waiver") -> Wording:
        if waiver not in self._starts:
            return f"{_named(waiver)} fits no finding", waiver.span, self._likely_slip(waiver)
        if (start := min(self._starts[waiver])) < waiver.since:
            return f"{_named(waiver)} has yet to start", waiver.span, ""
        message = f"{_named(waiver)} ends on {waiver.last}, before the finding starts"
        return message, waiver.span, f"a waiver must still hold at {show_time(start)}"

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


def _holds_at(waiver: "Waiver", time: int) -> bool:
    return waiver.since <= time < waiver.until


def _scope(breach: Breach) -> str:
    return breach.situation.scope if breach.situation else ""


def _person(waiver: "Waiver") -> str:
    return waiver.person or waiver.rule


def _named(waiver: "Waiver") -> str:
    whom = f" for {show(waiver.person)}" if waiver.person else ""
    where = f" in {show(waiver.scope)}" if waiver.scope else ""
    return f"the waiver of {show(waiver.rule)}{whom}{where}"
