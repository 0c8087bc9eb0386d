"""`import tables`."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from .._collector import collector_paused
from .._names import counted, listing, printable, quoted, show_all
from .._relations import STORED, TABLES, Via
from .._tables.reading import read_table
from .._tables.rows import Rows
from ..errors import PolicyError
from .translation import Imported, Translation


def import_tables(
    files: Mapping[str, Sequence[str]], columns: Mapping[str, Mapping[str, str]]
) -> Imported:
    """Both arguments go by the keys of TABLES."""
    translation = Translation("tables")
    tables: list[Rows] = []
    with collector_paused():
        for table, paths in files.items():
            for path in paths:
                try:
                    tables.append(_read(translation, path, table, columns.get(table, {})))
                except PolicyError as error:
                    for problem in error.diagnostics:
                        translation.refuse(*problem[:4])
    translation.statements += tables
    _declare_assigned_roles(translation, tables)
    _warn_of_doubtful_names(translation, tables)
    return translation.finish()


def _read(translation: Translation, path: str, table: str, named: Mapping[str, str]) -> Rows:
    found = read_table(path, table, named)
    parts = [f"read {counted(len(found.rows.columns[0]), 'row')} of {table}"]
    pairs = zip(found.headers, TABLES[table][1], strict=True)
    if renamed := [f"{quoted(h)} as {field}" for h, field in pairs if h.casefold() != field]:
        parts.append(f"took {', '.join(renamed)}")
    if found.ignored:
        parts.append(f"ignored {listing(map(quoted, found.ignored), 20)}")
    if found.title_rows:
        parts.append(f"skipped {counted(found.title_rows, 'row')} above the header")
    translation.note("table", f"{printable(path)}: {'; '.join(parts)}")
    translation.said += found.warnings
    if not found.rows.columns[0]:
        translation.warn("empty", f"{printable(path)} has a header, but no rows")
    return found.rows


def _declare_assigned_roles(translation: Translation, tables: list[Rows]) -> None:
    named: set[str] = set()
    declared: set[str] = set()
    for table in tables:
        for target, columns, declared_via, _ in STORED[table.relation].references:
            if target == "role":
                (named if declared_via is Via.NEVER else declared).update(table.columns[columns[0]])
    if bare := named - declared:
        for role in bare:
            translation.add("role", role)
        message = f"declared roles that are assigned but in no other table: {show_all(bare)}"
        translation.warn("undeclared", message, hint="they give no access; look for misspellings")


def _warn_of_doubtful_names(translation: Translation, tables: list[Rows]) -> None:
    """A cell is one literal name, which the system that wrote it may not have meant."""
    names: dict[str, set[str]] = defaultdict(set)
    for table in tables:
        for kind, column in zip(STORED[table.relation].columns, table.columns, strict=True):
            names[kind].update(column)
    for kind, found in sorted(names.items()):
        if starred := [name for name in found if "*" in name]:
            message = f"cells are literal, so each {kind} matches only itself: {show_all(starred)}"
            translation.warn("star", message)
        if twins := _alike_but_for_case(found):
            message = f"case matters, so each of these is a separate {kind}: {show_all(twins)}"
            translation.warn("case", message)
    if lists := [name for name in names["operation"] if re.search("[,;|]", name)]:
        message = f"each of these is one operation, not a list: {show_all(lists)}"
        translation.warn("list", message, hint="give each operation a row of its own")


def _alike_but_for_case(names: set[str]) -> list[str]:
    counts = Counter(map(str.casefold, names))
    return [name for name in names if counts[name.casefold()] > 1]
