"""Statements to base facts."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple

from .._collector import collector_paused
from .._datalog.relation import Relation, columns_of
from .._datalog.syntax import Row
from .._diagnostics import Diagnostic, Span
from .._failure import failure
from .._language import statements as s
from .._language.reader import Reader, log_remarks
from .._language.words import one_line, statement_words
from .._limits import MAX_DIAGNOSTICS, Limits, out_of_memory
from .._names import closest, did_you_mean, show, show_permission
from .._progress import stage
from .._relations import SET_NOUNS, STORED, Reference, Via, declarations
from .._times import now_in_milliseconds
from ..errors import InvalidArgumentError, PolicyError
from . import settings
from .lapses import lapses
from .origins import Ledger, Origins
from .rows import member_row, stated_rows
from .schema import empty_relations, new_database, uses_extensions
from .situations import is_declared, placed, present
from .snapshot import Snapshot
from .structure import component_error, faults
from .user_rules import UserRules


class Loaded(NamedTuple):
    relations: dict[str, Relation]
    snapshot: Snapshot


def load(
    read: Callable[[Reader], None], overrides: Mapping[str, tuple[str, ...]], engine: str
) -> Loaded:
    """A structurally sound state, or a PolicyError with all that is wrong."""
    with suppress(MemoryError):  # raising afterwards lets go of what filled the memory
        return _load(read, overrides, engine)
    raise out_of_memory()


def _load(
    read: Callable[[Reader], None], overrides: Mapping[str, tuple[str, ...]], engine: str
) -> Loaded:
    builder = _Builder()
    reader = Reader(builder.take, in_runs=True)
    with collector_paused():
        read(reader)
        with stage("indexing the policy"):
            loaded = builder.finish(overrides, engine)
    own = [problem for problem in builder.problems if not reader.follows_from_earlier(problem)]
    if reader.problems or own:
        raise failure([*reader.problems, *own])
    time_live_sessions(loaded)
    loaded.snapshot.origins.remarks = [*reader.remarks, *builder.remarks]
    log_remarks(loaded.snapshot.origins.remarks)
    return loaded


def time_live_sessions(loaded: Loaded) -> Loaded:
    """When their roles leave them is not in a file, and differs from one reading to another."""
    relations, snapshot = loaded
    if not (snapshot.is_extended and relations["activated"]):
        return loaded
    now, stored = now_in_milliseconds(), relations["activated_until"]
    live = [session for session, _ in snapshot.facts["session"] if not is_declared(session)]
    windows = {row[:2] for row in snapshot.among("session_window", 0, live)}
    closed = windows.difference(placed(snapshot, present(now)).among("window_is_open", 0, live))
    ends = {row[:2]: row[2] for row in lapses(snapshot, live, now)} | dict.fromkeys(closed, now)
    for row in list(stored):
        stored.discard(row)
        if row[2] <= now:
            ends[row[:2]] = row[2]
    for activation, end in ends.items():
        stored.add((*activation, end))
    return loaded


def restore(facts: Mapping[str, Collection[Row]], engine: str) -> Loaded:
    """The state with these rows, which come from a store and have no source lines."""
    relations = empty_relations()
    with collector_paused(), stage("indexing the policy"):
        for name, rows in facts.items():
            if rows:
                relations[name].extend_columns(list(zip(*rows, strict=True)))
    rules = UserRules().for_policy(uses_extensions(relations))
    rules = rules.replaced((text for (text,) in relations["policy_rule"]), {})
    snapshot = Snapshot(new_database(relations, rules.program, engine), rules, Origins(), Limits())
    for fault in faults(snapshot):
        raise fault.error
    return Loaded(relations, snapshot)


def copied(snapshot: Snapshot) -> Loaded:
    """A state of its own with the same facts, rules and source lines."""
    relations = {name: snapshot.facts[name].copy() for name in STORED}
    database = new_database(relations, snapshot.rules.program, snapshot.database.engines.choice)
    own = Snapshot(database, snapshot.rules, snapshot.origins.branch(), snapshot.limits)
    return time_live_sessions(Loaded(relations, own))


class _Builder:
    def __init__(self) -> None:
        self.problems: list[Diagnostic] = []
        self.remarks: list[Diagnostic] = []
        self._ledgers = {name: Ledger(len(stored.columns)) for name, stored in STORED.items()}
        self._pool: dict[str, str] = {}  # one object for each name, however often it is written
        self._defined: dict[tuple[str, str], tuple[Any, Span | None]] = {}
        self._rules: list[s.UserRule] = []
        self._expectations: list[s.Expectation] = []
        self._holdings: list[s.Holdings] = []

    def take(self, statement: s.Statement) -> None:
        match statement:
            case s.Add(relation, lists, span):
                self._add_combinations(relation, lists, span)
            case s.Lines(relation, columns, span):
                self._ledgers[relation].begin(partial(s.line_within, span))
                self._ledgers[relation].extend(self._pooled(columns))
            case s.Rows():
                self._add_table(statement)
            case s.Holdings():
                self._holdings.append(statement)
            case s.Setting():
                self._setting(statement)
            case s.SetDefinition(kind, name, n, members, span):
                if self._is_new(SET_NOUNS[kind], name, (n, set(members)), span):
                    self._add(kind, [(name, n)], span)
                    self._add_each((member_row(kind, name, member) for member in members), span)
            case s.Duty() | s.Membership(removes=False) | s.Access(removes=False):
                self._add_each(stated_rows(statement), statement.span)
            case s.Assignment(removes=False) | s.Label():
                self._add_each(stated_rows(statement), statement.span)
            case s.Session(name, user, roles, scope, span):
                if self._is_new("session", name, (user, set(roles), scope), span):
                    self._add("session", [(name, user)], span)
                    self._add("session_scope", [(name, scope)] if scope else [], span)
                    self._add("activated", [(name, role) for role in roles], span)
            case s.UserRule():
                self._rules.append(statement)
                self._add("policy_rule", [(statement.text,)], statement.span)
            case s.Expectation():
                self._expectations.append(statement)
                self._add("expectation", [(one_line(statement_words(statement)),)], statement.span)
            case _:
                verb = "renames" if isinstance(statement, s.Rename) else "removes"
                message = f"this statement {verb} something, so it belongs in a change file"
                hint = "a policy says what holds; edit the line that adds it instead"
                self.problems.append(Diagnostic("change", message, statement.span, hint))

    def _add(self, relation: str, rows: list[Row], span: Span | None) -> None:
        if rows:
            self._ledgers[relation].begin(span)
            self._ledgers[relation].extend(list(zip(*rows, strict=True)))

    def _add_each(self, rows: Iterable[tuple[str, Row]], span: Span | None) -> None:
        begun, shared = None, self._pool.setdefault
        for relation, row in rows:
            ledger = self._ledgers[relation]
            if ledger is not begun:
                ledger.begin(span)
                begun = ledger
            for column, value in zip(ledger.columns, row, strict=True):
                column.append(shared(value, value))

    def _add_combinations(
        self, relation: str, lists: tuple[list[str], ...], span: Span | None
    ) -> None:
        ledger, shared = self._ledgers[relation], self._pool.setdefault
        ledger.begin(span)
        size = math.prod(map(len, lists))
        if size == 1:
            for column, (name,) in zip(ledger.columns, lists, strict=True):
                column.append(shared(name, name))
            return
        pooled = self._pooled(lists)
        if size == max(map(len, pooled)):
            ledger.extend([names * (size // len(names)) for names in pooled])
        else:
            ledger.extend(list(zip(*product(*pooled), strict=True)))

    def _pooled(self, lists: Iterable[list[str]]) -> list[list[str]]:
        return [list(map(self._pool.setdefault, names, names)) for names in lists]

    def _add_table(self, table: s.Rows) -> None:
        columns = self._pooled(table.columns)
        self._ledgers[table.relation].begin(table.locate)
        self._ledgers[table.relation].extend(columns)
        for reference in STORED[table.relation].references:
            if reference.declared_via is Via.TABLE:
                self._ledgers[reference.target].begin(table.locate)
                self._ledgers[reference.target].extend([columns[i] for i in reference.columns])

    def _add_holdings(self) -> None:
        """Last, since what a cell means can depend on which roles there are."""
        from .._tables.holdings import settled

        roles = {*self._ledgers["role"].columns[0], *self._ledgers["inherits"].columns[0]}
        tables, said = settled(self._holdings, roles)
        for table in tables:
            self._add_table(table)
        for remark in said:
            (self.problems if remark.severity == "error" else self.remarks).append(remark)

    def _setting(self, setting: s.Setting) -> None:
        try:
            values = settings.checked(setting.name, setting.values)
        except InvalidArgumentError as error:
            self.problems.append(Diagnostic("setting", str(error), setting.span))
        else:
            self._is_new("setting", setting.name, values, setting.span)

    def _is_new(self, noun: str, name: str, content: Any, span: Span | None) -> bool:
        if (noun, name) not in self._defined:
            self._defined[noun, name] = content, span
            return True
        earlier, where = self._defined[noun, name]
        if earlier != content:
            message = f"{noun} {show(name)} is stated twice, differently"
            hint = f"the other one is at {where.place}" if where else ""
            self.problems.append(Diagnostic("duplicate", message, span, hint))
        return False

    def finish(self, overrides: Mapping[str, tuple[str, ...]], engine: str) -> Loaded:
        if self._holdings:
            self._add_holdings()
        self._pool.clear()
        self._choose_settings(overrides)
        relations = empty_relations()
        for name, ledger in self._ledgers.items():
            relations[name].extend_columns(ledger.columns)
            for target, columns, *_ in declarations(name, Via.STATEMENT):
                named = [ledger.columns[i] for i in columns]
                if columns == STORED[name].primary:  # its keys are those names, each once
                    keys = list(relations[name].buckets(*columns))
                    named = [keys] if len(columns) == 1 else columns_of(keys, len(columns))
                relations[target].extend_columns(named)
        try:
            rules = UserRules(self._rules)
        except PolicyError as error:
            self.problems += error.diagnostics
            rules = UserRules()
        rules = rules.for_policy(uses_extensions(relations))
        database = new_database(relations, rules.program, engine)
        snapshot = Snapshot(database, rules, Origins(self._ledgers), Limits())
        self.problems += islice(self._unknown_names(snapshot), MAX_DIAGNOSTICS)
        for fault in islice(faults(snapshot), MAX_DIAGNOSTICS):
            span = snapshot.origins.statement(fault.relation, *fault.row)
            self.problems.append(Diagnostic(fault.code, str(fault.error), span, fault.hint))
        return Loaded(relations, snapshot)

    def _choose_settings(self, overrides: Mapping[str, tuple[str, ...]]) -> None:
        default: tuple[str, ...]
        for name in settings.VALUES:
            if name == "inheritance":
                default = settings.usable_kinds(self._ledgers["sessions"].columns[0][0])
            else:
                default = ("multi" if name == "sessions" else "general",)
            values, span = self._defined.get(("setting", name), (default, None))
            if name in overrides:
                values, span = overrides[name], None
            self._add(name, list(zip(values)), span)

    def _unknown_names(self, snapshot: Snapshot) -> Iterator[Diagnostic]:
        for relation, ledger in self._ledgers.items():
            for reference in STORED[relation].references:
                if reference.declared_via > Via.STATEMENT:
                    yield from _dangling(snapshot, ledger, reference)
        for expectation in self._expectations:
            if expectation.roles and snapshot.sessions == "none":
                message = str(component_error("session", "none"))
                yield Diagnostic("component", message, expectation.span, "it activates roles")
            for role in sorted(set(expectation.roles or ())):
                if not snapshot.holds("role", role):
                    yield _unknown(snapshot, "role", (role,), expectation.span)


def _dangling(snapshot: Snapshot, ledger: Ledger, reference: Reference) -> Iterator[Diagnostic]:
    target, columns = reference.target, [ledger.columns[i] for i in reference.columns]
    # By one column of plain strings where it can, which is several times as quick.
    named = zip(set(columns[0])) if len(columns) == 1 else set(zip(*columns, strict=True))
    key, lookup = tuple(range(len(columns))), snapshot.facts[target].lookup
    if missing := {row for row in named if row[0] and not lookup(key, row)}:
        for number, row in enumerate(zip(*columns, strict=True)):
            if row in missing:
                yield _unknown(snapshot, target, row, ledger.span_at(number))


def _person_or_group(snapshot: Snapshot, name: str) -> str | None:
    return next((kind for kind in ("group", "user") if snapshot.holds(kind, name)), None)


def _unknown(snapshot: Snapshot, kind: str, name: Row, span: Span | None) -> Diagnostic:
    form = f"{kind} {{0}} forbids N of ..." if kind in SET_NOUNS else STORED[kind].form
    hint = f"declare it: {form.format(*map(show, name))}"
    if kind == "duty":
        hint += " is OPERATION on OBJECT, ..."
    if kind == "role" and snapshot.is_extended and (other := _person_or_group(snapshot, name[0])):
        hint = f"{show(name[0])} is a {other}; grant or deny to a role, and assign that"
    elif len(name) == 1:
        hint = did_you_mean(name[0], snapshot.names(kind)) or hint
    elif match := closest(show_permission(name), map(show_permission, snapshot.rows(kind))):
        hint = f"did you mean {match}? {hint}"
    where = span and span.narrow(name[0], last=kind in ("role", "scope"))
    return Diagnostic(f"unknown-{kind}", f"unknown {kind} {show_permission(name)}", where, hint)
