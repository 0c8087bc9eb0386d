"""Facts and changes as the store holds them. Decoding raises ValueError for anything else."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from typing import Any

from .._datalog.relation import Delta
from .._datalog.syntax import Row
from .._patterns import Pattern, from_spelling
from .._relations import NUMBER_COLUMNS, STORED, WINDOWED, WITH_PATTERNS
from .._times import ALWAYS, FOREVER, as_datetime
from ..errors import RBACError
from .digests import key_of

Rows = Mapping[str, Collection[Row]]
Record = tuple[bytes, str, str]  # a row of the facts' table

_compact = json.JSONEncoder(separators=(",", ":")).encode
_in_lines = json.JSONEncoder(separators=("\n", ":"), check_circular=False).encode


def fact_records(rows: Rows) -> list[Record]:
    return [
        (key_of(relation, fields), relation, fields)
        for relation, members in rows.items()
        if members
        for fields in _each_compact(members)
    ]


def _each_compact(rows: Collection[Row]) -> list[str]:
    """One call of the encoder, since starting it costs several times what a row does.

    JSON escapes a name's line breaks and tabs, so those that are left only separate.
    """
    text = _in_lines(list(rows))[1:-1]
    return text.replace("]\n[", "]\t[").replace("\n", ",").split("\t")


def decode_facts(records: Iterable[Any]) -> dict[str, list[Row]]:
    texts = defaultdict(list)
    for _, relation, fields in records:
        texts[relation].append(fields)
    names: dict[Any, Any] = {}
    return {
        relation: _checked(relation, json.loads(f"[{','.join(fields)}]"), names)
        for relation, fields in texts.items()
    }


def encode_delta(delta: Delta) -> str:
    sides = delta._asdict().items()
    return _compact({side: {name: sorted(rows[name]) for name in rows} for side, rows in sides})


def decode_delta(text: str) -> Delta:
    match json.loads(text):
        case {"added": dict(added), "removed": dict(removed)}:
            sides = ({n: _checked(n, rows, {}) for n, rows in s.items()} for s in (added, removed))
            return Delta(*sides)
    raise ValueError("an entry of the log is not a change")


def encode_rows(rows: Rows) -> str:
    return _compact({name: list(members) for name, members in rows.items() if members})


def decode_rows(text: str) -> Rows:
    """Returns what `encode_rows` was given. These rows are only compared, so not validated."""
    return {name: list(map(tuple, rows)) for name, rows in dict(json.loads(text)).items()}


def _checked(relation: str, rows: Any, names: dict[Any, Any]) -> list[Row]:
    """`names` gives each name one object, however often it occurs."""
    if relation not in STORED or not isinstance(rows, list) or set(map(type, rows)) != {list}:
        raise ValueError(f"unexpected facts called {relation!r}")
    columns: list[list[Any]] = []
    for kind, column in zip(STORED[relation].columns, zip(*rows, strict=True), strict=True):
        if set(map(type, column)) != {int if kind in NUMBER_COLUMNS else str}:
            raise ValueError(f"a fact of {relation} has a field of the wrong type")
        columns.append(list(map(names.setdefault, column, column)))
        if kind in _CHECKS:
            for value in set(column):
                _CHECKS[kind](value)
    if relation in ("policy_rule", "expectation"):
        from .._language.parser import parse_stored

        for text in columns[0]:
            parse_stored(text)
    checked = list(zip(*columns, strict=True))
    if relation in WINDOWED and any(since >= until for *_, since, until in checked):
        raise ValueError(f"a fact of {relation} has an empty window")
    if relation in WITH_PATTERNS and not all(map(_has_pattern, checked)):
        raise ValueError(f"a fact of {relation} has no pattern")
    if relation == "activated_until":
        for *_, until in checked:
            _check_time(until)
    return checked


def _has_pattern(row: Row) -> bool:
    return any(isinstance(from_spelling(text), Pattern) for text in row[1:3])


def _check_time(number: int, open_end: int | None = None) -> None:
    try:
        if number != open_end:
            as_datetime(number)
    except OverflowError:
        raise ValueError("a fact has a time beyond the years 1 to 9999") from None


def _check_condition(text: str) -> None:
    if not text:
        return
    from .._language.condition_parser import parse_condition

    try:
        is_as_written = parse_condition(text).text == text
    except RBACError:
        is_as_written = False
    if not is_as_written:
        raise ValueError("a fact has a condition that is not as it was written")


_CHECKS: dict[str, Callable[[Any], object]] = {
    "condition": _check_condition,
    "pattern": from_spelling,
    "time": _check_time,
    "since": partial(_check_time, open_end=ALWAYS),
    "until": partial(_check_time, open_end=FOREVER),
}
