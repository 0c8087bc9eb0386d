"""Makes a statement of each rule of policy.lark, as it is read."""

from collections.abc import Callable
from typing import Any, NamedTuple

from lark import Token, Transformer, v_args

from .._datalog.syntax import Atom, Row, scoped, variables
from .._diagnostics import Diagnostic
from .._names import did_you_mean, show
from .._relations import STORED, column_order
from .._tables.options import FIELDS, SETTINGS, Options, clashes
from . import statements as s
from .clauses import Clause, scope_and_window, with_request
from .grammars import Malformed
from .plain_lines import plain_statements
from .tokens import (
    emit,
    has_groups,
    has_patterns,
    name_of,
    names_of,
    parties_of,
    place,
    reading,
    targets_of,
)
from .words import one_line, rule_words


class _Column(NamedTuple):
    header: Token
    field: Token


class _Pair(NamedTuple):
    key: Token
    value: Token


def _text(token: Token) -> str:
    """Of a cell, which unlike a name may be empty."""
    return "" if token == '""' else name_of(token)


def _emit_rows(kind: type[s.Add | s.Remove], relation: str, form: str) -> Callable[..., None]:
    columns = column_order(form)
    places = [columns.index(column) for column in sorted(columns)]

    def build(builder: object, tokens: list[Token]) -> None:
        keyword, *lists = tokens
        emit(kind(relation, tuple(names_of(lists[i]) for i in places), place(keyword, lists[-1])))

    return build


def _choice(token: Token, options: Any, what: str) -> str:
    word = name_of(token).lower()
    if word not in options:
        hint = did_you_mean(word, options) or f"write one of: {', '.join(options)}"
        raise Malformed(Diagnostic("syntax", f"unknown {what} {show(word)}", place(token), hint))
    return word


class _Terminals(Transformer[Token, None]):
    """Called as each of these tokens is read."""

    def CLAUSE(self, token: Token) -> Token:
        if not token.endswith("."):
            from .datalog_parser import parse_body, parse_clause

            # It cannot be right, and the rule's own parser says best where it goes wrong.
            span = place(token)
            parse_body(span, "denial") if token.startswith(":-") else parse_clause(span)
        return token

    def PLAIN_LINES(self, token: Token) -> None:
        parser = reading.get()
        for statement in plain_statements(place(token), parser.in_runs):
            parser.emit(statement)


@v_args(inline=True)
class Builder(_Terminals):
    def setting(self, keyword: Token, values: Token) -> None:
        words = [value.lower() for value in names_of(values)]
        emit(s.Setting(keyword.type.lower(), words, place(keyword, values)))

    def include(self, keyword: Token, path: Token) -> None:
        emit(s.Include(name_of(path), place(keyword, path)))

    def load(
        self,
        keyword: Token,
        table: Token,
        path: Token,
        items: tuple[_Column | _Pair, ...] | None,
        filters: tuple[_Pair, ...] | None,
    ) -> None:
        kind = _choice(table, FIELDS, "table")
        columns: list[tuple[str, str]] = []
        settings: dict[str, str] = {}
        for item in items or ():
            if isinstance(item, _Column):
                field = _choice(item.field, FIELDS[kind], "field")
                if clashes(field, (each for each, _ in columns)):
                    problem = Diagnostic("syntax", f"{field} has two columns", place(item.field))
                    raise Malformed(problem)
                columns.append((field, name_of(item.header)))
            else:
                name = _choice(item.key, SETTINGS, "option")
                if name in settings:
                    raise Malformed(Diagnostic("syntax", f"{name} is given twice", place(item.key)))
                choices = SETTINGS[name]
                settings[name] = (
                    _choice(item.value, choices, "value") if choices else _text(item.value)
                )
        where = tuple((name_of(header), _text(value)) for header, value in filters or ())
        last = given[-1][-1] if (given := filters or items) else path
        options = Options(tuple(columns), settings, where)
        emit(s.Load(kind, name_of(path), options, place(keyword, last)))

    def items(self, *items: _Column | _Pair) -> tuple[_Column | _Pair, ...]:
        return items

    def column(self, header: Token, field: Token) -> _Column:
        return _Column(header, field)

    def pair(self, key: Token, value: Token) -> _Pair:
        return _Pair(key, value)

    def label(self, keyword: Token, kind: Token, names: Token, *pairs: _Pair) -> None:
        labels = [(name_of(key), name_of(value)) for key, value in pairs]
        span = place(keyword, pairs[-1].value)
        emit(s.Label(kind.type.lower(), names_of(names), labels, span))

    def delete_label(
        self, keyword: Token, _: Token, keys: Token, kind: Token, names: Token
    ) -> None:
        emit(s.Unlabel(kind.type.lower(), names_of(names), names_of(keys), place(keyword, names)))

    def membership(self, keyword: Token, groups: Token, members: Token) -> None:
        emit(s.Membership(names_of(groups), parties_of(members), False, place(keyword, members)))

    def lost_membership(self, keyword: Token, groups: Token, members: Token) -> None:
        emit(s.Membership(names_of(groups), parties_of(members), True, place(keyword, members)))

    def clause(self, keyword: Token, value: Token) -> Clause:
        return Clause(keyword, value)

    def assignment(self, keyword: Token, who: Token, roles: Token, *clauses: Clause) -> None:
        removes = keyword.type == "DEASSIGN"
        span = place(keyword, clauses[-1].value if clauses else roles)
        if clauses or has_groups(who):
            parties = parties_of(who)
            emit(s.Assignment(parties, names_of(roles), *scope_and_window(clauses), removes, span))
        else:
            emit(
                (s.Remove if removes else s.Add)("assigned", (names_of(who), names_of(roles)), span)
            )

    def access(
        self, keyword: Token, ops: Token, objs: Token, roles: Token, when: Token | None
    ) -> None:
        effect = "grant" if keyword.type in ("GRANT", "REVOKE") else "deny"
        removes, span = keyword.type in ("REVOKE", "UNDENY"), place(keyword, roles)
        if effect == "grant" and not (when or has_patterns(ops) or has_patterns(objs)):
            lists = (names_of(roles), names_of(ops), names_of(objs))
            emit((s.Remove if removes else s.Add)("granted", lists, span))
            return
        operations, objects = targets_of(ops), targets_of(objs)
        condition = None
        if when:
            from .condition_parser import condition_at

            start = place(when).start
            span = span._replace(end=start + len(when.rstrip()))
            condition = condition_at(span._replace(start=start)).text
        emit(s.Access(effect, operations, objects, names_of(roles), condition, removes, span))

    def role_set(self, keyword: Token, name: Token, n: Token, roles: Token) -> None:
        members = [(role,) for role in names_of(roles)]
        kind = keyword.type.lower()
        emit(s.SetDefinition(kind, name_of(name), int(n), members, place(keyword, roles)))

    def member(self, *names: Token) -> tuple[Token, ...]:
        return names

    def duty(self, keyword: Token, name: Token, *members: tuple[Token, Token]) -> None:
        permissions = [(name_of(operation), name_of(obj)) for operation, obj in members]
        emit(s.Duty(name_of(name), permissions, place(keyword, members[-1][-1])))

    def conflict(self, keyword: Token, name: Token, n: Token, *members: tuple[Token, ...]) -> None:
        rows: list[Row] = [tuple(map(name_of, member)) for member in members]
        span = place(keyword, members[-1][-1])
        emit(s.SetDefinition("conflict", name_of(name), int(n), rows, span))

    def session(
        self, keyword: Token, name: Token, user: Token, scope: Token | None, roles: Token | None
    ) -> None:
        active, span = names_of(roles) if roles else [], place(keyword, roles or scope or user)
        emit(
            s.Session(name_of(name), name_of(user), active, name_of(scope) if scope else None, span)
        )

    def rule(self, keyword: Token, clause: Token) -> None:
        from .datalog_parser import parse_clause

        rule, span = parse_clause(place(clause)), place(keyword, clause)
        emit(s.UserRule(None, rule, one_line(["rule ", *rule_words(clause)]), span))

    def forbid(self, keyword: Token, name: Token, clause: Token) -> None:
        from .datalog_parser import parse_body

        body, span = parse_body(place(clause), "denial"), place(keyword, clause)
        witness = tuple(var for var in variables(body) if not var.anonymous)
        text = one_line(["forbid ", show(name_of(name)), *rule_words(clause)])
        emit(
            s.UserRule(
                name_of(name), scoped(Atom(text, witness, span=span), body, span), text, span
            )
        )

    def expect_access(
        self,
        keyword: Token,
        user: Token,
        roles: Token | None,
        verb: Token,
        op: Token,
        obj: Token,
        *clauses: Clause,
    ) -> None:
        activate, permission = names_of(roles) if roles else None, (name_of(op), name_of(obj))
        expectation = s.Expectation(name_of(user), activate, permission, verb.type == "CAN")
        emit(with_request(expectation._replace(span=place(keyword, obj)), clauses))

    def expect_activation(
        self, keyword: Token, user: Token, no: Token | None, roles: Token, *clauses: Clause
    ) -> None:
        expectation = s.Expectation(name_of(user), names_of(roles), None, no is None)
        emit(with_request(expectation._replace(span=place(keyword, roles)), clauses))

    def delete(self, keyword: Token, kind: Token, *lists: Token) -> None:
        emit(s.Remove(kind.type.lower(), tuple(map(names_of, lists)), place(keyword, lists[-1])))

    def rename(self, keyword: Token, kind: Token, old: Token, new: Token) -> None:
        emit(s.Rename(kind.type.lower(), name_of(old), name_of(new), place(keyword, new)))


for _relation, _stored in STORED.items():
    if _stored.removal:
        setattr(Builder, f"add_{_relation}", _emit_rows(s.Add, _relation, _stored.form))
        setattr(Builder, f"remove_{_relation}", _emit_rows(s.Remove, _relation, _stored.removal))
