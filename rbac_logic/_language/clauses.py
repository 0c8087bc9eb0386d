"""What may follow an assignment or an expectation: a scope, times, and what a request brings."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from lark import Token

from .._diagnostics import Diagnostic, Span
from .._limits import MAX_GROUPS
from .._times import parse_time
from ..errors import InvalidArgumentError
from . import statements as s
from .grammars import Malformed, name_at
from .tokens import name_of, place

Window = tuple[s.Time | None, s.Time | None]


class Clause(NamedTuple):
    keyword: Token  # or the path of an attribute
    value: Token


def scope_and_window(clauses: Iterable[Clause]) -> tuple[str | None, s.Time | None, s.Time | None]:
    values = _each_once(clauses)
    scope = name_at(values["_IN"]) if "_IN" in values else None
    return scope, *window_at(values.get("_FROM"), values.get("_UNTIL"))


def window_at(start: Span | None, end: Span | None) -> Window:
    since, until = _time_at(start) if start else None, _time_at(end) if end else None
    if since and until and until.milliseconds <= since.milliseconds:
        hint = "`until` must be later than `from`; a date means 00:00 UTC, and `until` excludes it"
        raise Malformed(Diagnostic("time", "this window is empty", end, hint))
    return since, until


def with_request(expectation: s.Expectation, clauses: Sequence[Clause]) -> s.Expectation:
    if not clauses:
        return expectation
    for keyword, _ in clauses:
        if keyword.type in ("ID", "PATH") and not expectation.permission:
            message = "activating roles does not depend on an id or on attributes"
            hint = "only groups can follow `with` here"
            raise Malformed(Diagnostic("syntax", message, place(keyword), hint))
    values = _each_once(each for each in clauses if each.keyword.type not in ("GROUP", "PATH"))
    groups = [value for keyword, value in clauses if keyword.type == "GROUP"]
    if len(groups) > MAX_GROUPS:
        message = f"a request can name at most {MAX_GROUPS:,} groups"
        raise Malformed(Diagnostic("limit", message, place(groups[MAX_GROUPS])))
    assert expectation.span
    return expectation._replace(
        scope=name_at(values["_IN"]) if "_IN" in values else None,
        time=_time_at(values["_AT"]) if "_AT" in values else None,
        groups=tuple(map(name_of, groups)),
        id=name_at(values["ID"]) if "ID" in values else None,
        attributes=_attributes([each for each in clauses if each.keyword.type == "PATH"]),
        span=expectation.span._replace(end=place(clauses[-1].value).end),
    )


def _each_once(clauses: Iterable[Clause]) -> dict[str, Span]:
    """Their values, by the terminals of their keywords."""
    values = {}
    for keyword, value in clauses:
        if keyword.type in values:
            message = f"a statement can have only one `{keyword.lower()}`"
            raise Malformed(Diagnostic("syntax", message, place(keyword), "write one for each"))
        values[keyword.type] = place(value)
    return values


def _time_at(span: Span) -> s.Time:
    try:
        return _time(span.text)
    except InvalidArgumentError as error:
        raise Malformed(Diagnostic("time", str(error), span)) from None


@lru_cache(maxsize=4096)
def _time(text: str) -> s.Time:
    return s.Time(parse_time(text), text)


def _attributes(clauses: list[Clause]) -> tuple[tuple[str, object], ...]:
    if not clauses:
        return ()
    from .condition_parser import value_at
    from .operands import path_at

    values: dict[str, object] = {}
    parents: set[str] = set()
    for written, value in clauses:
        steps = path_at(place(written)).steps
        *above, path = (".".join(steps[: n + 1]) for n in range(len(steps)))
        both = path if path in parents else next((each for each in above if each in values), None)
        if both or path in values:
            problem = (
                f"{both} has both a value and attributes" if both else f"{path} is given twice"
            )
            raise Malformed(Diagnostic("duplicate", problem, place(written)))
        parents.update(above)
        values[path] = value_at(place(value))
    return tuple(values.items())
