"""The findings, and the table of constraints that they were checked against."""

from collections import Counter
from xml.etree.ElementTree import Element

from .._analysis.readings import READING_WARNINGS
from .._model import settings
from .._model.settings import Reading
from .._names import Permission, counted
from .._pictures.hierarchy import label
from .._relations import SET_NOUNS
from .catalogue import Catalogue, Constraint
from .findings import Card, Group, Reference
from .markup import Content, Switchboard, joined, tag
from .topics import SEVERITIES, TOPICS

_NOUNS = SET_NOUNS | {"user": "user", "role": "role", "forbid": "forbid rule"}
_TILES = {
    "violation": "Where a constraint is broken",
    "waived": "Broken too, but accepted for a time",
    "warning": "Allowed, but probably not meant",
    "bypass": "Among the warnings: a constraint holds only on paper",
}
_LINKS_SHOWN = 6


def totals(groups: list[Group], reading: Reading) -> dict[str, int]:
    """The number of findings of each severity. As in `validate`, a bypass is a warning too."""
    counts = dict.fromkeys(SEVERITIES, 0)
    for group in groups:
        counts[TOPICS[group.code].severity] += group.tallies[reading].found
    return counts | {"warning": counts["warning"] + counts["bypass"]}


def _counted(number: int, severity: str) -> str:
    return f"{number:,} waived" if severity == "waived" else counted(number, severity)


class FindingViews:
    def __init__(self, groups: list[Group], catalogue: Catalogue, switches: Switchboard) -> None:
        self._groups, self._catalogue, self._switches = groups, catalogue, switches

    def summary(self) -> Content:
        return self._switches.each(self._summary)

    def findings(self) -> Content:
        return map(self._group, self._groups)

    def _summary(self, reading: Reading) -> Element:
        counts = totals(self._groups, reading)
        serious = [counted(counts[s], s) for s in ("violation", "bypass") if counts[s]]
        if serious:
            verdict = f"The policy has {' and '.join(serious)}."
        elif counts["waived"]:
            verdict = "Every violation is waived."
        elif self._catalogue.constraints:
            verdict = "Every constraint holds, and no user can get round one."
        else:
            verdict = "The policy states no constraints, so there are none to violate."
        worst = next((s for s in ("violation", "bypass", "waived") if counts[s]), "clean")
        tiles = (
            tag(
                f"div.tile.{severity if counts[severity] else 'clean'}",
                tag("strong", _counted(counts[severity], severity)),
                tag("span", meaning),
            )
            for severity, meaning in _TILES.items()
            if counts[severity] or severity != "waived"
        )
        return tag(
            "div.summary",
            tag(f"p.verdict.{worst}", verdict),
            tag("div.tiles", tiles),
            None if reading == self._switches.in_force else self._changes(reading),
        )

    def _changes(self, reading: Reading) -> Element:
        changes = []
        for group in self._groups:
            _, _, new, gone = group.tallies[reading]
            if moves := [f"{n:,} {word}" for n, word in ((new, "new"), (gone, "gone")) if n]:
                link = tag("a", TOPICS[group.code].title, href=f"#finding-{group.code}")
                changes.append(tag("li", link, f": {', '.join(moves)}"))
        change = f"from {settings.label(self._switches.in_force)} to {settings.label(reading)}"
        return tag(
            "div.changes",
            tag("strong", f"What changes {change}"),
            tag("ul", changes) if changes else tag("p", "No finding comes or goes."),
        )

    def _group(self, group: Group) -> Element:
        severity, title, meaning = TOPICS[group.code]

        def count(reading: Reading) -> Element:
            return tag(f"span.badge.{severity}", _counted(group.tallies[reading].found, severity))

        def rest(reading: Reading) -> Element | None:
            found, listed, _, _ = group.tallies[reading]
            text = f"{listed:,} of {found:,} are listed; a report made with --all lists them all."
            return tag("p.limit", text) if listed < found else None

        element = tag(
            f"details.group.{severity}",
            tag("summary", tag("h3", title), self._switches.each(count)),
            tag("p.meaning", meaning) if meaning else None,
            tag("ul.cards", (self._card(card, group.code) for card in group.cards)),
            self._switches.each(rest),
            id=f"finding-{group.code}",
        )
        if severity != "warning" or len(group.cards) <= 2:
            element.set("open", "")
        shown = {r: "same" for r, tally in group.tallies.items() if tally.found or tally.gone}
        return self._switches.mark(element, shown)

    def _card(self, card: Card, code: str) -> Element:
        text, place, hint = card.wording
        if code in READING_WARNINGS:  # its own hint names a command, which a reader may not have
            hint = "the switches show what that changes"
        heading, *routes = text.split("\n")
        links = [self._link(r, f"{_NOUNS[r[0]]} ") for r in card.about[:_LINKS_SHOWN]]
        notes: list[Content] = [*filter(None, [place, hint and f"Hint: {hint}"]), *links]
        element = tag(
            "li.card",
            tag("p.statement", heading),
            tag("ul.routes", (tag("li", route.strip()) for route in routes)) if routes else None,
            tag("p.about", joined(notes, " · ")) if notes else None,
        )
        return self._switches.mark(element, card.states)

    def _link(self, reference: Reference, prefix: str = "") -> Element:
        kind, number = self._catalogue.address(reference)
        return tag("a", prefix, tag("bdi", label(reference[1])), href=f"#{kind}/{number}")

    def constraints(self) -> Content:
        if not self._catalogue.constraints:
            return tag("p", "The policy has no SSD set, DSD set, conflict or forbid rule.")
        counts = Counter(
            (reading, TOPICS[group.code].severity, reference)
            for group in self._groups
            for reading, cases in group.about.items()
            for about in cases
            for reference in about[:1]
        )

        def problems(constraint: Constraint, reading: Reading) -> list[tuple[str, int]]:
            found = ((s, counts[reading, s, constraint[:2]]) for s in SEVERITIES[:-1])
            return [(severity, count) for severity, count in found if count]

        def row(constraint: Constraint) -> Element:
            def result(reading: Reading) -> Element:
                found = problems(constraint, reading)
                badges = [tag(f"span.badge.{s}", _counted(count, s)) for s, count in found]
                return tag("span", badges or tag("span.badge.clean", "holds"))

            return tag(
                "tr",
                tag("th", self._link(constraint[:2]), scope="row"),
                tag("td.kind", _NOUNS[constraint.kind]),
                tag("td", self._rule(constraint)),
                tag("td", self._switches.each(result)),
            )

        ordered = sorted(
            self._catalogue.constraints, key=lambda c: not problems(c, self._switches.in_force)
        )
        headings = (tag("th", h, scope="col") for h in ("Name", "Kind", "Forbids", "Result"))
        return tag("table", tag("thead", tag("tr", headings)), tag("tbody", map(row, ordered)))

    def _rule(self, constraint: Constraint) -> Content:
        kind, _, n, members, duties = constraint
        if kind == "forbid":
            return [tag("code.rule", text) for text in members]
        links: list[Content] = [
            self._permission(m) if kind == "conflict" else self._link(("role", m)) for m in members
        ]
        links += (
            (
                "duty ",
                tag("bdi", label(duty)),
                " (",
                joined(map(self._permission, own), " or "),
                ")",
            )
            for duty, own in duties.items()
        )
        who = "one session having" if kind == "dsd" else "one user having"
        return f"{who} {n} of ", joined(links)

    def _permission(self, permission: Permission) -> Element:
        number = self._catalogue.permissions[permission]
        return tag("a", " on ".join(map(label, permission)), href=f"#permission/{number}")
