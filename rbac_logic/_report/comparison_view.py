"""What `compare` finds, as a table."""

from xml.etree.ElementTree import Element

from .._analysis.combining import Activation
from .._analysis.readings import ReadingOutcome, Readings
from .._model.settings import label
from .._model.situations import whereabouts
from .._names import counted, show, show_all
from .findings import Group
from .markup import Content, tag
from .topics import TOPICS

# The field of an outcome (None: it has none), its heading, and how bad it is to have any.
_ROWS = (
    ("users_gaining_roles", "Users authorized for more roles than they are assigned", None),
    ("roles_gaining_permissions", "Roles with more permissions than they are granted", None),
    ("ssd_violations", "SSD violations", "violation"),
    (None, "Other violations: DSD, conflicts, forbid rules, sessions", "violation"),
    ("ssd_bypasses", "SSD bypasses", "bypass"),
    ("dsd_bypasses", "DSD bypasses", "bypass"),
    ("unassignable_roles", "Roles that nobody can be assigned", "warning"),
    ("unactivatable_roles", "Roles that nobody can activate", "warning"),
    ("warnings", "Weaknesses of the reading itself", "warning"),
)


def comparison_view(comparison: Readings, groups: list[Group]) -> Content:
    outcomes = list(enumerate(comparison.outcomes))
    broken = [g for g in groups if TOPICS[g.code].severity in ("violation", "waived")]

    def measure(outcome: ReadingOutcome, field: str | None) -> int:
        if field is None:
            every = sum(group.tallies[outcome.reading].found for group in broken)
            return every - len(outcome.ssd_violations)
        return len(getattr(outcome, field))

    def heading(number: int, outcome: ReadingOutcome) -> Element:
        marks = {"in force": comparison.in_force, "recommended": comparison.recommended}
        return tag(
            "th",
            tag("button", label(outcome.reading), type="button"),
            (tag("small", mark) for mark, reading in marks.items() if reading == outcome.reading),
            scope="col",
            data_reading=str(number),
        )

    def row(field: str | None, title: str, severity: str | None) -> Element:
        counts = ((number, measure(outcome, field)) for number, outcome in outcomes)
        cells = (
            tag(
                "td",
                tag(f"span.badge.{severity}", f"{count:,}") if severity and count else f"{count:,}",
                data_reading=str(number),
            )
            for number, count in counts
        )
        return tag("tr", tag("th", title, scope="row"), cells)

    table = tag(
        "table",
        tag("thead", tag("tr", tag("th", "Reading", scope="col"), (heading(*o) for o in outcomes))),
        tag("tbody", (row(*each) for each in _ROWS)),
    )
    # The recommendation has backticks round what to write in the policy.
    parts = enumerate(comparison.recommendation.split("`"))
    advice = (tag("code", text) if i % 2 else text for i, text in parts)
    return (
        tag("div.scrolls", table),
        tag("p.advice", tag("strong", "Recommendation. "), advice),
        comparison.activation and _activation(comparison.activation),
    )


def _activation(activation: Activation) -> Element:
    users, examples, needless, situations = activation
    who = counted(len(users), "user") if users else "no user"
    shown = (
        f"{show(user)} by activating {show_all(roles)}{whereabouts(situations[user])}"
        for user, roles in examples.items()
    )
    return tag(
        "p",
        tag("strong", "One role to a session, or several. "),
        f"Under the reading in force, {who} can combine in one session "
        "permissions that none of their roles gives alone",
        f" (for example, {'; '.join(shown)})." if examples else ".",
        f" With one role to a session, these DSD sets would be needless: {show_all(needless)}."
        if needless
        else None,
    )
