"""One fact as a step, in the words that the table of relations has for it."""

from typing import Any

from .._datalog.program import FACTS_OF
from .._datalog.proofs import Absence, Fact
from .._datalog.syntax import Row, Rule
from .._diagnostics import Span
from .._findings import Step
from .._names import show
from .._predicates import DERIVED, GIVEN, VISIBLE, as_written
from .._relations import DENIALS, GRANTS, STORED, WINDOWED, column_order
from .forms import filled, with_nulls, word
from .session_ids import SecretId, digest_of, is_live_id
from .snapshot import TRIAL, Snapshot
from .user_rules import OWN

_GIVEN_PHRASES = {
    "presented": "the request presents group {0}",
    "matches": "{0} on {1} matches {2} on {3}",
    "is_true": "the condition is true",
    "allowed_by_name": "{0} can {1} on {2}, by a condition on the user",
    "instance": "the request is also about {1}",
}
UNSPOKEN = GIVEN.keys() - _GIVEN_PHRASES.keys()


class Phrases:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._stored: dict[Fact, Step] = {}

    def stored(self, fact: Fact) -> Step:
        if fact not in self._stored:
            predicate, row = fact
            if predicate in STORED:
                span = self._snapshot.origins.pointing_at(predicate, row)
                text = self._filled(STORED[predicate].phrase, predicate, row)
            elif predicate in GIVEN:
                span, text = None, filled(_GIVEN_PHRASES[predicate], GIVEN[predicate], row)
            else:
                predicate = predicate.removesuffix(FACTS_OF)
                span = self._own_fact(predicate.removeprefix(OWN), row)
                text = f"{self._atom(predicate, row)} is stated"
            self._stored[fact] = Step(text, span, self._as_data(predicate, row))
        return self._stored[fact]

    def concluded(self, fact: Fact, rule: Rule) -> Step:
        predicate, row = fact
        phrase = DERIVED[predicate].phrase if predicate in DERIVED else ""
        text = f"so {self._filled(phrase, predicate, row)}, by a rule"
        return Step(text, rule.span, self._as_data(predicate, row))

    def absent(self, absence: Absence) -> list[Step]:
        """Nothing for a helper of rules/, whose absence is the normal case."""
        predicate, pattern = as_written(absence.predicate), absence.pattern
        if not (predicate in VISIBLE or predicate.startswith(OWN)):
            return []
        entry = STORED.get(predicate) or DERIVED.get(predicate)
        if not (entry and entry.denial):
            text = f"{self._atom(predicate, pattern)} does not hold"
        elif pattern[subject := column_order(entry.phrase)[0]] is None:
            phrase = entry.phrase.replace(f"{{{subject}}}", f"no {entry.columns[subject]}")
            text = self._filled(phrase, predicate, pattern)
        else:
            text = self._filled(entry.denial, predicate, pattern)
        return [Step(text, None, self._as_data(predicate, pattern), holds=False)]

    def value(self, value: str | int) -> str:
        """Of a variable, which may hold a session."""
        if isinstance(value, int):
            return str(value)
        if not self._snapshot.holds("session", value) or self._is_declared(value):
            return show(value)
        if value == TRIAL:
            return "(the session)"
        return f"(a session) with the digest {digest_of(value)}"

    def session(self, session: str) -> str:
        if self._is_declared(session):
            return f"session {show(session)}"
        return "the session" if session == TRIAL else "a session"

    def guarded(self, value: Any) -> Any:
        """The value itself, but a live session's id does not show when it is printed."""
        is_id = isinstance(value, str) and is_live_id(value)
        return SecretId(value) if is_id and self._snapshot.holds("session", value) else value

    def _is_declared(self, session: str) -> bool:
        """Only such a session is named: a live one's name is a secret, and messages get logged."""
        rows = () if is_live_id(session) else self._snapshot.rows("session", session)
        return any(self._snapshot.origins.statement("session", *row) for row in rows)

    def _own_fact(self, predicate: str, row: Row) -> Span | None:
        statement = self._snapshot.rules.stating(predicate, row)
        return statement and self._snapshot.origins.statement("policy_rule", statement.text)

    def _as_data(self, predicate: str, row: Row) -> Row:
        return predicate.removeprefix(OWN), *map(
            self.guarded, with_nulls(row) if predicate in WINDOWED + GRANTS + DENIALS else row
        )

    def _filled(self, phrase: str, predicate: str, row: Row) -> str:
        if not phrase:
            return self._atom(predicate, row)
        columns = (STORED.get(predicate) or DERIVED[predicate]).columns
        return filled(phrase, columns, row, self._word)

    def _word(self, kind: str, value: Any) -> str:
        if value is None:
            return "any number" if kind == "n" else f"any {kind}"
        if kind == "session":
            return self.session(value)
        if kind in ("since", "until", "pattern", "condition"):
            return word(kind, value)
        return self.value(value)  # a rule may have put a session into any column

    def _atom(self, predicate: str, row: Row) -> str:
        values = ", ".join("_" if value is None else self.value(value) for value in row)
        return predicate.removeprefix(OWN) + (f"({values})" if row else "")
