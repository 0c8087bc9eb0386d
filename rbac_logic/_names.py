"""Writing names so that they stay text."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

Permission = tuple[str, str]

_BARE = re.compile(r"[\w/][\w.:/@+-]*")


def printable(text: str) -> str:
    """Escapes whatever a terminal would act on or hide."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else json.dumps(char)[1:-1] for char in text)


def quoted(name: str) -> str:
    text = printable(json.dumps(name, ensure_ascii=False))
    # Files are normalised before parsing, which could fuse an accent with the end of an escape.
    return text if unicodedata.is_normalized("NFC", text) else json.dumps(name)


def show(name: str) -> str:
    """The name as the policy language writes it."""
    return name if _BARE.fullmatch(name) else quoted(name)


def show_permission(permission: Iterable[str]) -> str:
    return " on ".join(map(show, permission))


def listing(texts: Iterable[str], most: int = 8) -> str:
    items = list(texts)
    if len(items) <= most:
        return ", ".join(items)
    return f"{', '.join(items[:most])} and {len(items) - most:,} more"


def show_all(names: Iterable[str], most: int = 8) -> str:
    return listing(map(show, sorted(names)), most)


def show_every(names: Iterable[str]) -> str:
    return ", ".join(map(show, sorted(names)))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")


def closest(name: str, known: Iterable[str]) -> str | None:
    """The known name that was probably meant."""
    import difflib
    import itertools

    # Bounded, so that an error in a huge policy is still reported quickly.
    folded = {other.casefold(): other for other in itertools.islice(known, 20_000)}
    matches = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.7)
    return folded[matches[0]] if matches else None


def alike(keyed: Iterable[tuple[Any, Any]]) -> list[list[Any]]:
    """The groups of two or more items with one key."""
    first: dict[Any, Any] = {}
    groups: dict[Any, set[Any]] = defaultdict(set)
    for key, item in keyed:
        if first.setdefault(key, item) != item:
            groups[key].update((first[key], item))
    return sorted(map(sorted, groups.values()))


def alike_but_for_case(names: Iterable[str]) -> list[str]:
    return [name for group in alike((name.casefold(), name) for name in names) for name in group]


def did_you_mean(name: str, known: Iterable[str]) -> str:
    match = closest(name, known)
    return f"did you mean {show(match)}?" if match else ""


def table(rows: Sequence[Sequence[str]], right_from: int | None = None) -> str:
    """Aligned columns; those from `right_from` on are flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]

    def cell(text: str, i: int) -> str:
        right = right_from is not None and i >= right_from
        return text.rjust(widths[i]) if right else text.ljust(widths[i])

    return "\n".join("  ".join(cell(t, i) for i, t in enumerate(row)).rstrip() for row in rows)


def indented(text: str, by: int = 2) -> str:
    return "\n".join(" " * by + line for line in text.split("\n"))
