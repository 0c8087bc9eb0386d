"""What every importer builds: facts with their origins, to be checked and written as a policy."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from .._arguments import clean
from .._datalog.syntax import Row
from .._diagnostics import Diagnostic, Span
from .._language import statements as s
from .._language.reader import Reader
from .._model.constraints import all_breaches
from .._model.loading import load
from .._model.rows import access_row, assignment_row
from .._model.writing import dumps
from .._names import counted, show, show_all
from .._patterns import Pattern
from .._progress import stage
from ..errors import InvalidNameError
from .remarks import Remarks, unused_name


class Imported(NamedTuple):
    text: str
    remarks: list[Diagnostic]


class Translation(Remarks):
    def __init__(self, origin: str) -> None:
        super().__init__()
        self.comments = [f"Imported from {origin}."]
        self.statements: list[s.Statement] = []
        self.facts: dict[str, dict[Row, Span | None]] = defaultdict(dict)
        self._spellings: dict[tuple[str, str], str] = {}
        self._direct: dict[Row, Span | None] = {}

    def name(self, text: str, kind: str, span: Span | None = None) -> str:
        """The clean name. Two names that the source tells apart must not become one."""
        if self._spellings.get((kind, text)) == text:
            return text
        try:
            name = clean(text, kind)
        except InvalidNameError as error:
            self.refuse("name", str(error), span)
            return text
        first = (kind, name) not in self._spellings
        if self._spellings.setdefault((kind, name), text) != text:
            message = f"two {kind} names differ only in how Unicode spells them: {show(name)}"
            self.refuse("name", message, span, "they would share their access; rename one")
        elif first and name != text:
            self.note("normalised", f"the {kind} {show(name)} is written in Unicode NFC", span)
        return name

    def add(self, relation: str, *row: str, span: Span | None = None) -> None:
        self.facts[relation].setdefault(row, span)

    def assign(
        self, party: s.Party, role: str, scope: str | None = None, span: Span | None = None
    ) -> None:
        """Declares the scope too."""
        if scope is not None:
            self.add("scope", scope)
        relation, row = assignment_row(party, role, scope, None, None)
        self.facts[relation].setdefault(row, span)

    def add_access(
        self,
        role: str,
        effect: str,
        operation: str | Pattern,
        obj: str | Pattern,
        condition: str | None = None,
        span: Span | None = None,
    ) -> None:
        relation, row = access_row(effect, role, operation, obj, condition)
        self.facts[relation].setdefault(row, span)

    def grant_to_user(self, user: str, operation: str, obj: str, span: Span | None) -> None:
        self._direct.setdefault((user, operation, obj), span)

    def granted_permissions(self) -> set[Row]:
        return {row[1:] for row in (*self.facts["granted"], *self._direct)}

    def finish(self) -> Imported:
        """Loads the facts as a policy file would be, so that what is written is sound."""
        self.stop_if_refused()
        self._add_personal_roles()
        snapshot = load(self._state_all, {}, "auto").snapshot
        if breaches := all_breaches(snapshot):
            self.warn(
                "violations",
                f"the policy has {counted(len(breaches), 'violation')}, "
                f"of {show_all({breach.name for breach in breaches})}",
                hint="`validate` gives the causes; `check` and `serve` refuse it until repaired",
            )
        with stage("writing the policy"):
            heading = "".join(f"# {comment}\n" for comment in self.comments)
            return Imported(f"{heading}\n{dumps(snapshot)}", self.said)

    def _add_personal_roles(self) -> None:
        taken = {role for (role,) in self.facts["role"]}
        roles: dict[str, str] = {}
        for user in sorted({user for user, _, _ in self._direct}):
            roles[user] = self.name(unused_name(f"personal:{user}", taken), "role")
            taken.add(roles[user])
            self.add("assigned", user, roles[user])
        self.stop_if_refused()
        for (user, *permission), span in self._direct.items():
            self.add("granted", roles[user], *permission, span=span)
        self.note_personal_roles(roles.values())

    def note_personal_roles(self, roles: Collection[str]) -> None:
        if roles:
            message = f"grants made straight to a user go to a role: {show_all(roles)}"
            self.note("personal-roles", message)

    def _state_all(self, reader: Reader) -> None:
        reader.read_statements([*self._tables(), *self.statements])

    def _tables(self) -> Iterator[s.Rows]:
        for relation, rows in self.facts.items():
            if rows:
                columns = [list(column) for column in zip(*rows, strict=True)]
                yield s.Rows(relation, columns, list(rows.values()).__getitem__)
