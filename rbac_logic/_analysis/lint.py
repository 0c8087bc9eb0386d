"""Warnings: what is valid, but probably not meant. The codes are stable."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from .._datalog.syntax import Row
from .._diagnostics import Diagnostic, Span
from .._model.forms import show_member
from .._model.matching import possible
from .._model.queries import suspicious_terms
from .._model.situations import anywhere, placed, present
from .._model.snapshot import Snapshot
from .._model.tracing import Tracer
from .._model.violations import set_heading
from .._names import alike, show, show_all, show_permission
from .._progress import stage
from .._relations import Via, references_to
from .bypasses import DsdBypass, dsd_bypass_routes, ssd_bypass_routes
from .id_warnings import denials_escaped_by_ids, patterns_missing_ids
from .places import SetUser
from .readings import READING_WARNINGS, reading_warnings
from .redundancy import redundancies, redundancy_wording
from .scoped_denials import ScopedDenials
from .slips import idle_denials, idle_duties, users_named_like_groups
from .twins import identical_roles

WAIVER_CODES = ("expired-waiver", "unused-waiver")
CODES = (
    *WAIVER_CODES,
    *READING_WARNINGS,
    "ssd-bypass",
    "dsd-bypass",
    "unassignable-role",
    "unactivatable-role",
    "ignored-column",
    "doubtful-table",
    "variable-like-name",
    "unknown-name",
    "similar-names",
    "redundant-assignment",
    "scoped-denial",
    "id-escapes-denial",
    "pattern-misses-id",
    "idle-denial",
    "idle-duty",
    "user-like-group",
    "role-without-users",
    "role-without-permissions",
    "identical-roles",
)

_IDLE = ("role_without_users", "role_without_permissions")
_IDLE_WITH_EXTENSIONS = ("role_without_anyone", "role_without_effect")

Wording = tuple[str, Span | None, str]  # message, position, hint


class WarningKind(NamedTuple):
    """All the cases of one warning. Only those that are shown get put into words."""

    code: str
    cases: Sequence[Any]
    word: Callable[[Any], Wording]
    name: Callable[[Any], str]


def lint(
    snapshot: Snapshot,
    ssd_bypasses: Sequence[SetUser],
    dsd_bypasses: Sequence[DsdBypass],
    ignore: Collection[str] = (),
) -> list[WarningKind]:
    with stage("looking for warnings"):
        kinds = Linter(snapshot).kinds(ssd_bypasses, dsd_bypasses)
        return [kind for kind in kinds if kind.cases and kind.code not in ignore]


def worded(kinds: Iterable[WarningKind], most: int | None = None) -> Iterator[Diagnostic]:
    """Beyond `most` cases of a code, one last warning sums up the rest."""
    for code, cases, word, name in kinds:
        cut = len(cases) if most is None or len(cases) <= most + 1 else most
        yield from (Diagnostic(code, *word(case), "warning") for case in cases[:cut])
        if rest := cases[cut:]:
            message = f"and {len(rest):,} more, for {show_all(set(map(name, rest)), 5)}"
            yield Diagnostic(code, message, None, "--all lists them", "warning")


class Linter:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._origins = snapshot, snapshot.origins
        self._tracer = Tracer(snapshot)
        self._possible = possible(placed(snapshot, present()), for_constraints=True)

    def kinds(self, ssd: Sequence[SetUser], dsd: Sequence[DsdBypass]) -> Iterator[WarningKind]:
        snapshot = self._snapshot
        for code in reading_warnings(snapshot.rows("reading_warning")):
            yield WarningKind(code, [code], self._reading, str)
        yield WarningKind("ssd-bypass", ssd, self._ssd_bypass, lambda case: case[1])
        yield WarningKind("dsd-bypass", dsd, self._dsd_bypass, lambda case: case.user)
        for code, kinds in (("unassignable", ("ssd", "conflict")), ("unactivatable", ("dsd",))):
            cases = [(r, k, name) for k in kinds for name, r in self._possible.rows(f"{k}_{code}")]
            yield WarningKind(f"{code}-role", sorted(cases), self._unusable, _first)
        for code in ("ignored-column", "doubtful-table"):
            found = [remark for remark in self._origins.remarks if remark.code == code]
            yield WarningKind(code, found, lambda case: case[1:4], lambda case: case.file)
        rules = [statement.rule for _, statement in sorted(snapshot.rules.statements.items())]
        slips = [slip for rule in rules for slip in suspicious_terms(snapshot, rule)]
        for code in ("variable-like-name", "unknown-name"):
            found = [slip for slip in slips if slip.code == code]
            yield WarningKind(code, found, lambda slip: slip[1:4], _marked)
        yield WarningKind(
            "similar-names", self._similar_names(), self._similar, lambda case: case[1][0][-1]
        )
        redundant = partial(redundancy_wording, self._tracer)
        yield WarningKind("redundant-assignment", redundancies(snapshot), redundant, _first)
        denials = ScopedDenials(snapshot)
        yield WarningKind("scoped-denial", denials.cases(), denials.wording, _first)
        for code, found in (
            ("id-escapes-denial", list(denials_escaped_by_ids(snapshot))),
            ("pattern-misses-id", list(patterns_missing_ids(snapshot))),
            ("idle-denial", list(idle_denials(snapshot))),
            ("idle-duty", list(idle_duties(snapshot))),
            ("user-like-group", list(users_named_like_groups(snapshot))),
        ):
            yield WarningKind(code, found, lambda slip: slip[1:4], _marked)
        unused, empty = _IDLE_WITH_EXTENSIONS if snapshot.is_extended else _IDLE
        roles = sorted(anywhere(snapshot).names(unused))
        yield WarningKind("role-without-users", roles, self._unused, str)
        roles = sorted(snapshot.names(empty))
        yield WarningKind("role-without-permissions", roles, self._empty, str)
        yield WarningKind("identical-roles", identical_roles(snapshot), self._identical, _first)

    def _role(self, role: str) -> Span | None:
        return self._declaration("role", (role,))

    def _declaration(self, kind: str, name: Row) -> Span | None:
        """Its own statement, or else one that brings it into being."""
        if span := self._origins.mention(kind, *name, name=name[-1]):
            return span
        for relation, reference in references_to(kind):
            if reference.declared_via <= Via.STATEMENT:
                for row in sorted(self._snapshot.select(relation, reference.columns, [name])):
                    if span := self._origins.mention(relation, *row, name=name[-1]):
                        return span
        return None

    def _reading(self, code: str) -> Wording:
        problem, remedy = READING_WARNINGS[code]
        span = self._origins.statement("inheritance", self._snapshot.reading[0])
        return f"{problem}; add {remedy} inheritance", span, "`compare` shows what that changes"

    def _ssd_bypass(self, case: SetUser) -> Wording:
        return ssd_bypass_routes(self._tracer, case), None, "user inheritance would refuse this"

    def _dsd_bypass(self, case: DsdBypass) -> Wording:
        hint = "activation inheritance would refuse this session"
        return dsd_bypass_routes(self._tracer, case), None, hint

    def _unusable(self, case: Row) -> Wording:
        role, kind, name = case
        brought = sorted(row[2:] for row in self._possible.rows(f"{kind}_brings", name, role))
        message = (
            f"nobody can {'activate' if kind == 'dsd' else 'be assigned'} {show(role)}: "
            f"{set_heading(self._snapshot, kind, name)}, and the role alone brings "
            + ", ".join(map(show_member, brought))
        )
        return message, self._role(role), "split the role, or relax the set"

    def _unused(self, role: str) -> Wording:
        return f"nobody is assigned {show(role)} or a senior of it", self._role(role), ""

    def _empty(self, role: str) -> Wording:
        return f"nothing is granted to {show(role)} or a junior of it", self._role(role), ""

    def _identical(self, roles: list[str]) -> Wording:
        return f"these roles give the same permissions: {show_all(roles)}", self._role(roles[1]), ""

    def _similar_names(self) -> list[tuple[str, list[Row]]]:
        return [
            (kind, rows)
            for kind in ("role", "user", "permission", "group", "scope")
            for rows in alike((_folded(row), row) for row in self._named(kind))
        ]

    def _named(self, kind: str) -> Collection[Row]:
        """A duty that misspells a permission would miss it."""
        snapshot = self._snapshot
        listed = snapshot.rows("duty_permission") if kind == "permission" else ()
        return (
            {*snapshot.rows(kind), *(row[1:] for row in listed)} if listed else snapshot.rows(kind)
        )

    def _similar(self, case: tuple[str, list[Row]]) -> Wording:
        kind, rows = case
        names = ", ".join(map(show_permission, rows))
        message = f"these {kind}s differ only in case or spacing: {names}"
        return message, self._declaration(kind, rows[0]), f"each is a different {kind}"


def _marked(slip: Diagnostic) -> str:
    return slip.span.text if slip.span else slip.message


def _first(case: Sequence[str]) -> str:
    return case[0]


def _folded(row: Row) -> str:
    return "".join("\0".join(row).casefold().split())
