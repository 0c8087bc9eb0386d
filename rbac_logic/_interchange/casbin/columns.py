"""How an export writes its operations, or its objects, and how the matcher then compares them."""

import re
from collections.abc import Collection
from typing import NamedTuple

from ..._patterns import Pattern, parts_of
from .lines import written

Target = str | Pattern

# Brackets, commas and quotes would upset the splitting of a line, even after a backslash.
_AS_A_CODE = re.compile(r'[()\[\],"\0-\x1f]')
_SPECIAL = re.compile(r"[.+*?^$|{}\\]")


class Column(NamedTuple):
    function: str | None  # None for ==
    fields: dict[Target, str]  # a name that cannot be written is absent

    def test(self, name: str) -> str:
        if self.function:
            return f"{self.function}(r.{name}, p.{name})"
        return f"r.{name} == p.{name}"


def column(targets: Collection[Target], dialect: str | None) -> Column:
    """By the simplest comparison that is exact for them all."""
    if all(isinstance(target, str) for target in targets):
        return Column(None, {t: field for t in targets if (field := written(str(t), dialect))})
    prefixes = {target: field for target in targets if (field := _as_prefix(target, dialect))}
    if len(prefixes) == len(targets):
        return Column("keyMatch", prefixes)
    return Column("regexMatch", {target: _as_expression(target, dialect) for target in targets})


def _parts(target: Target) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return ((target,), ()) if isinstance(target, str) else parts_of(target)


def _as_prefix(target: Target, dialect: str | None) -> str | None:
    (first, *others), wildcards = _parts(target)
    if "*" in first or any(others) or wildcards not in ((), ("*",)):
        return None
    return written(first + "".join(wildcards), dialect)


def _as_expression(target: Target, dialect: str | None) -> str:
    literals, wildcards = _parts(target)
    pieces = [_escaped(literals[0])]
    for wildcard, literal in zip(wildcards, literals[1:], strict=True):
        pieces += [".*" if wildcard == "*" else "[^/]+", _escaped(literal)]
    # Without the flag, a line end in a name would slip past a denial's star.
    start = "(?s)^" if "*" in wildcards else "^"
    return start + "".join(pieces) + (r"\Z" if dialect == "python" else "$")


def _escaped(text: str) -> str:
    return _AS_A_CODE.sub(lambda char: f"\\x{ord(char[0]):02x}", _SPECIAL.sub(r"\\\g<0>", text))
