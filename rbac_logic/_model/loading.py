"""Statements to base facts."""

import gc
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice, product
from typing import Any, NamedTuple

from .._datalog.relation import Relation
from .._datalog.syntax import Row
from .._diagnostics import Diagnostic, Span, failure
from .._language import statements as s
from .._language.reader import Reader
from .._language.words import one_line, statement_words
from .._limits import MAX_DIAGNOSTICS, Limits, out_of_memory
from .._names import closest, did_you_mean, show, show_permission
from .._progress import stage
from ..errors import InvalidArgumentError, PolicyError
from . import settings
from .origins import Ledger, Origins
from .schema import MEMBERS, SET_NOUNS, STORED, empty_relations, new_database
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
    reader = Reader(builder.take)
    with collector_paused():
        read(reader)
        with stage("indexing the policy"):
            loaded = builder.finish(overrides, engine)
    own = [problem for problem in builder.problems if not reader.follows_from_earlier(problem)]
    if reader.problems or own:
        raise failure([*reader.problems, *own])
    reader.log_warnings()
    loaded.snapshot.origins.warnings = reader.warnings
    return loaded


def restore(facts: Mapping[str, Collection[Row]], engine: str) -> Loaded:
    """The state with these rows, which come from a store and have no source lines."""
    relations = empty_relations()
    with collector_paused(), stage("indexing the policy"):
        for name, rows in facts.items():
            if rows:
                relations[name].extend_columns(list(zip(*rows, strict=True)))
    rules = UserRules().replaced((text for (text,) in relations["policy_rule"]), {})
    snapshot = Snapshot(new_database(relations, rules.program, engine), rules, Origins(), Limits())
    for fault in faults(snapshot):
        raise fault.error
    return Loaded(relations, snapshot)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Millions of new tuples would set off full collections that can find nothing."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _Builder:
    def __init__(self) -> None:
        self.problems: list[Diagnostic] = []
        self._ledgers = {name: Ledger(len(columns)) for name, columns in STORED.items()}
        self._pool: dict[str, str] = {}  # one object for each name, however often it is written
        self._defined: dict[tuple[str, str], tuple[Any, Span | None]] = {}
        self._rules: list[s.UserRule] = []
        self._expectations: list[s.Expectation] = []

    def take(self, statement: s.Statement) -> None:
        match statement:
            case s.Add(relation, lists, span):
                self._add_combinations(relation, lists, span)
                if relation == "inherits":
                    self._add_combinations("role", lists[:1], span)
            case s.Rows():
                self._add_table(statement)
            case s.Setting():
                self._setting(statement)
            case s.SetDefinition(kind, name, n, members, span):
                if self._is_new(SET_NOUNS[kind], name, (n, set(members)), span):
                    self._add(kind, [(name, n)], span)
                    self._add(MEMBERS[kind], [(name, *member) for member in members], span)
            case s.Session(name, user, roles, span):
                if self._is_new("session", name, (user, set(roles)), span):
                    self._add("session", [(name, user)], span)
                    self._add("activated", [(name, role) for role in roles], span)
            case s.UserRule():
                self._rules.append(statement)
                self._add("policy_rule", [(statement.text,)], statement.span)
            case s.Expectation():
                self._expectations.append(statement)
                self._add("expectation", [(one_line(statement_words(statement)),)], statement.span)
            case _:
                message = "this statement removes something, so it belongs in a change file"
                hint = "a policy says what holds; delete the line that adds it instead"
                self.problems.append(Diagnostic("change", message, statement.span, hint))

    def _add(self, relation: str, rows: list[Row], span: Span | None) -> None:
        if rows:
            self._ledgers[relation].begin(span)
            self._ledgers[relation].extend(list(zip(*rows, strict=True)))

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
        pooled = [list(map(shared, names, names)) for names in lists]
        if size == max(map(len, pooled)):
            ledger.extend([names * (size // len(names)) for names in pooled])
        else:
            ledger.extend(list(zip(*product(*pooled), strict=True)))

    def _add_table(self, table: s.Rows) -> None:
        columns = [list(map(self._pool.setdefault, names, names)) for names in table.columns]
        self._ledgers[table.relation].begin(table.locate)
        self._ledgers[table.relation].extend(columns)
        for column, kind in zip(columns, STORED[table.relation], strict=True):
            if kind == "role" and table.relation != "assigned":
                self._ledgers["role"].begin(table.locate)
                self._ledgers["role"].extend([column])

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
        self._pool.clear()
        self._choose_settings(overrides)
        relations = empty_relations()
        for name, ledger in self._ledgers.items():
            relations[name].extend_columns(ledger.columns)
        relations["user"].extend_columns([list(relations["assigned"].buckets(0))])
        relations["permission"].extend_columns(self._ledgers["granted"].columns[1:])
        try:
            rules = UserRules(self._rules)
        except PolicyError as error:
            self.problems += error.diagnostics
            rules = UserRules()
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
        roles = snapshot.names("role")
        for relation, ledger in self._ledgers.items():
            for column, kind in zip(ledger.columns, STORED[relation], strict=True):
                if kind == "role" and not roles.issuperset(column):
                    for number, role in enumerate(column):
                        if role not in roles:
                            yield _unknown_role(role, roles, ledger.span_at(number))
        for session, user in sorted(snapshot.rows("session")):
            if not snapshot.holds("user", user):
                span = snapshot.origins.mention("session", session, user, name=user)
                hint = did_you_mean(user, snapshot.names("user")) or f"declare: user {show(user)}"
                yield Diagnostic("unknown-user", f"unknown user {show(user)}", span, hint)
        for row in sorted(snapshot.rows("conflict_permission")):
            if not snapshot.holds("permission", *row[1:]):
                yield _unknown_permission(snapshot, row)
        for expectation in self._expectations:
            if expectation.roles and snapshot.sessions == "none":
                message = str(component_error("session", "none"))
                yield Diagnostic("component", message, expectation.span, "it activates roles")
            for role in set(expectation.roles or ()) - roles:
                yield _unknown_role(role, roles, expectation.span)


def _unknown_role(role: str, roles: set[str], span: Span | None) -> Diagnostic:
    hint = did_you_mean(role, roles) or f"declare it: role {show(role)}"
    where = span and span.narrow(role, last=True)
    return Diagnostic("unknown-role", f"unknown role {show(role)}", where, hint)


def _unknown_permission(snapshot: Snapshot, member: Row) -> Diagnostic:
    wanted = show_permission(member[1:])
    match = closest(wanted, map(show_permission, snapshot.rows("permission")))
    hint = f"did you mean {match}? " * bool(match) + f"declare it with: permission {wanted}"
    span = snapshot.origins.mention("conflict_permission", *member, name=member[1])
    return Diagnostic("unknown-permission", f"unknown permission {wanted}", span, hint)
