"""From who holds what to assignments, groups and scopes, once every table and role is known."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import compress, repeat
from typing import Any, NamedTuple

from .._diagnostics import Diagnostic
from .._names import alike_but_for_case, show, show_all
from .._times import ALWAYS, FOREVER
from . import lists
from .agreement import split_people
from .cells import trimmed
from .rows import Holdings, Rows, gathered


class _Limit(NamedTuple):
    scope: str = ""
    since: int = ALWAYS
    until: int = FOREVER


_NO_LIMIT = _Limit()


def settled(
    tables: Sequence[Holdings], roles: Collection[str], only: Holdings | None = None
) -> tuple[list[Rows], list[Diagnostic]]:
    """The rows of all the tables, or of `only` one, and the errors and warnings."""
    directory = _Directory(tables, roles)
    chosen = [
        own
        for given, own in zip(tables, directory.tables, strict=True)
        if only is None or only is given
    ]
    rows = [each for table in chosen for each in directory.rows(table)]
    return rows, [remark for table in chosen for remark in directory.remarks(table)]


class _Directory:
    def __init__(self, tables: Sequence[Holdings], roles: Collection[str]) -> None:
        self._known = set(roles)
        self._groups = {g for t in tables if t.is_group for g in compress(t.holders, t.is_group)}
        self.tables = [_without_lists(table, self._known | self._groups) for table in tables]
        self._roles = self._known.union(*(t.held for t in self.tables if t.declares_roles))
        self._filled = {name for t in self.tables for name in self._groups.intersection(t.held)}
        scopes = {scope for t in self.tables if t.limits for scope in t.limits[0]} - {""}
        self._outer = {scope: outer for scope in scopes if (outer := _enclosing(scope, scopes))}
        self._alike_scopes = set(alike_but_for_case(scopes))
        self._nested = {
            s for t in self.tables if t.limits and t.nesting == "nested" for s in t.limits[0]
        }
        self._gives: dict[str, list[tuple[str, _Limit]]] = defaultdict(list)
        for table in self.tables:
            for holder, _, held, limit in compress(_entries(table), table.is_group or ()):
                self._gives[holder].append((held, _Limit(*limit)))

    @cached_property
    def _holders(self) -> set[str]:
        return set[str]().union(*(table.holders for table in self.tables))

    def rows(self, table: Holdings) -> Iterator[Rows]:
        """What declares a name comes before what uses it."""
        found: dict[str, dict[tuple[Any, ...], int]] = {
            name: {} for name in ("role", "group", "scope", "within", "subgroup", "member")
        } | {name: {} for name in ("assigned", "assigned_when", "group_assigned")}
        if table.declares_roles:
            found["role"] = _firsts(table.held)
        if table.limits:
            self._add_scopes(table.limits[0], found)
        if table.everyone in self._known:
            found["assigned"] = {
                (u, table.everyone): i for (u,), i in _firsts(table.holders).items()
            }
        is_simple = not table.is_group and self._groups.isdisjoint(table.held)
        if not is_simple:
            self._add_through_groups(table, found)
        for relation, rows in found.items():
            yield from gathered(relation, rows, table.locate, table.span)
        if is_simple:
            yield from _simple_rows(table)

    def _add_scopes(self, scopes: list[str], found: dict[str, dict[tuple[Any, ...], int]]) -> None:
        for (scope,), index in _firsts(scopes).items():
            if scope:
                found["scope"][scope,] = index
            if scope in self._nested and scope in self._outer:
                found["scope"].setdefault((self._outer[scope],), index)
                found["within"][scope, self._outer[scope]] = index

    def _add_through_groups(
        self, table: Holdings, found: dict[str, dict[tuple[Any, ...], int]]
    ) -> None:
        for index, (holder, is_group, held, limit) in enumerate(_entries(table)):
            if is_group:
                found["group"].setdefault((holder,), index)
            if held in self._groups and limit == _NO_LIMIT:
                found["group"].setdefault((held,), index)
                found["subgroup" if is_group else "member"].setdefault((held, holder), index)
                if held in self._roles:
                    found["group_assigned"].setdefault((held, held, *_NO_LIMIT), index)
                continue
            # A membership cannot have a scope or a window, so the member gets the roles directly.
            for role, within in self._reached(held, _Limit(*limit)):
                if is_group:
                    found["group_assigned"].setdefault((holder, role, *within), index)
                elif within == _NO_LIMIT:
                    found["assigned"].setdefault((holder, role), index)
                else:
                    found["assigned_when"].setdefault((holder, role, *within), index)

    def _reached(self, held: str, limit: _Limit) -> list[tuple[str, _Limit]]:
        seen, pending = {(held, limit): None}, [(held, limit)]
        while pending:
            group, so_far = pending.pop()
            for name, own in self._gives.get(group, ()):
                if (both := self._both(so_far, own)) and (name, both) not in seen:
                    seen[name, both] = None
                    pending.append((name, both))
        return [each for each in seen if each[0] in self._roles or each[0] not in self._groups]

    def _both(self, one: _Limit, other: _Limit) -> _Limit | None:
        since, until = max(one.since, other.since), min(one.until, other.until)
        for inner, outer in ((one.scope, other.scope), (other.scope, one.scope)):
            if since < until and self._is_within(inner, outer):
                return _Limit(inner, since, until)
        return None

    def _is_within(self, inner: str, outer: str) -> bool:
        while inner != outer and inner in self._nested and inner in self._outer:
            inner = self._outer[inner]
        return outer in ("", inner)

    def remarks(self, table: Holdings) -> Iterator[Diagnostic]:
        yield from self._hidden_lists(table)
        if len(self.tables) > 1:
            yield from split_people(table, self._holders)
        if twins := self._alike_scopes.intersection(table.limits[0] if table.limits else ()):
            message = f"case matters, so each of these is a separate scope: {show_all(twins)}"
            yield Diagnostic("doubtful-table", message, table.span, "", "warning")
        scopes = table.limits[0] if table.limits and not table.nesting else []
        if inner := self._outer.keys() & scopes:
            scope = min(inner)
            nested, flat = (table.spelling.setting("scopes", each) for each in ("nested", "flat"))
            message = f"the scope {show(scope)} may be within {show(self._outer[scope])}"
            hint = (
                f"if a role in the outer one holds in the inner, add {nested}; if not, add {flat}"
            )
            yield Diagnostic("table", message, table.locate(scopes.index(scope)), hint)
        groups = set(compress(table.holders, table.is_group or ()))
        if empty := groups - self._filled:
            message = f"no table has the members of these groups: {show_all(empty)}"
            hint = "export them too, or their members' access goes unseen"
            span = table.locate(table.holders.index(min(empty)))
            yield Diagnostic("doubtful-table", message, span, hint, "warning")
        if not table.is_group:
            yield from _likely_groups(table)

    def _hidden_lists(self, table: Holdings) -> Iterator[Diagnostic]:
        if table.commas != "unknown":
            return
        names = set(table.held)
        surely: list[str] = []
        perhaps: list[str] = []
        for name in names - self._known - self._groups:
            has_separators = lists.looks_like_a_list(name)
            parts = lists.parts_in(name) if has_separators or lists.has_commas(name) else []
            are_roles = [part in names or part in self._known for part in parts]
            # `role` is the header of our own exports, in which a name can hold anything.
            if any(are_roles) or (has_separators and table.header != "role"):
                # "Manager, Sales" and "Finance | AP" are likely names. One that the table does
                # not declare is an error in any case, and this message says more.
                is_a_list = all(are_roles) or (";" in name and any(are_roles))
                (surely if is_a_list or not table.declares_roles else perhaps).append(name)
        if surely or perhaps:
            name = min(surely or perhaps)
            message = f"{show(name)} may be several roles"
            span = table.locate(table.held.index(name))
            hint = lists.list_or_name(table.spelling, "role", table.header)
            if surely:
                yield Diagnostic("table", message, span, hint)
            else:
                yield Diagnostic("doubtful-table", message, span, hint, "warning")


def _likely_groups(table: Holdings) -> Iterator[Diagnostic]:
    """A user called admin may well have the role admin, but then has it."""
    if "group" in table.header.casefold() and (both := set(table.held).intersection(table.holders)):
        pairs = zip(table.holders, table.held, strict=True)
        if names := both - {holder for holder, held in pairs if holder == held}:
            message = (
                f"these members are taken for users, but groups have their names: {show_all(names)}"
            )
            hint = "add a column Type that says user or group"
            span = table.locate(table.holders.index(min(names)))
            yield Diagnostic("doubtful-table", message, span, hint, "warning")


def _entries(table: Holdings) -> Iterator[tuple[str, bool, str, tuple[str, int, int]]]:
    limits = zip(*table.limits, strict=True) if table.limits else repeat(_NO_LIMIT)
    return zip(table.holders, table.is_group or repeat(False), table.held, limits, strict=False)


def _firsts(names: Sequence[str]) -> dict[tuple[Any, ...], int]:
    indexes = dict(zip(reversed(names), reversed(range(len(names))), strict=True))
    return {(name,): index for name, index in indexes.items()}


def _simple_rows(table: Holdings) -> Iterator[Rows]:
    if not table.limits:
        yield Rows("assigned", [table.holders, table.held], table.locate, table.span)
        return
    is_plain = list(map(_NO_LIMIT.__eq__, zip(*table.limits, strict=True)))
    columns: list[list[Any]] = [table.holders, table.held, *table.limits]
    yield _some("assigned", table, columns[:2], is_plain)
    yield _some("assigned_when", table, columns, [not each for each in is_plain])


def _some(relation: str, table: Holdings, columns: list[list[Any]], mask: list[bool]) -> Rows:
    indexes, locate = list(compress(range(len(mask)), mask)), table.locate
    chosen = [list(compress(column, mask)) for column in columns]
    return Rows(relation, chosen, lambda i: locate(indexes[i]), table.span)


def _without_lists(table: Holdings, known: Collection[str]) -> Holdings:
    """Return the table with a row for each role of a list. A known role's name is never split."""
    if table.unsplit:
        cells = zip(map(trimmed, table.unsplit), table.held, strict=True)
        table = table._replace(held=[whole if whole in known else part for whole, part in cells])
    names = set(table.held) if table.commas == "separators" else ()
    parts = {
        name: [part for part in lists.parts_of(name, commas=True) if part]
        for name in names
        if lists.has_commas(name) and name not in known
    }
    if not parts:
        return table
    spread = [(i, part) for i, name in enumerate(table.held) for part in parts.get(name, (name,))]
    indexes, locate = [index for index, _ in spread], table.locate

    def picked(column: list[Any]) -> list[Any]:
        return list(map(column.__getitem__, indexes))

    limits = table.limits
    return table._replace(
        holders=picked(table.holders),
        held=[part for _, part in spread],
        unsplit=None,
        is_group=table.is_group and picked(table.is_group),
        limits=limits and (picked(limits[0]), picked(limits[1]), picked(limits[2])),
        locate=lambda index: locate(indexes[index]),
    )


def _enclosing(scope: str, scopes: Collection[str]) -> str | None:
    """The nearest of the scopes whose name, as a path, leads to this one."""
    for slash in reversed(list(re.finditer(r"[/\\]", scope))):
        for outer in (scope[: slash.end()], scope[: slash.start()]):
            if outer in scopes and outer != scope:
                return outer
    return None
