"""`export --format csv`."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

from .._model.forms import written
from .._model.situations import placed, present
from .._model.snapshot import Snapshot
from .._model.writing import refuse_all_but
from .._names import counted, show_all, show_permission
from .._progress import stage
from .._relations import (
    ABOUT_SESSIONS,
    DENIALS,
    GRANTS,
    LABELS,
    SET_NOUNS,
    STANDARD,
    STORED,
    TABLES,
)
from .._tables.cells import BadCell, inert, is_plain, name_in
from .._times import ALWAYS, FOREVER
from ..errors import InvalidArgumentError
from .remarks import Remarks

MAX_MATRIX_CELLS = 100_000_000
_SPREADSHEET_COLUMNS = 16_384


def export_csv(snapshot: Snapshot, remarks: Remarks, tables: Sequence[str]) -> dict[str, str]:
    """The text of each file. `tables` are keys of TABLES, "matrix" and "access"."""
    if not TABLES.keys().isdisjoint(tables):
        refuse_all_but({*STANDARD, *ABOUT_SESSIONS}, snapshot, "these tables")
    elif snapshot.is_extended:
        snapshot = _flattened(snapshot)
    files = {}
    for table in tables:
        with stage(f"writing {table}"):
            if table == "matrix":
                files["matrix.csv"] = _matrix(snapshot, remarks)
            elif table == "access":
                rows = sorted(snapshot.rows("user_permissions"))
                files["access.csv"] = _text([("user", "operation", "object"), *rows])
            else:
                relation, fields = TABLES[table]
                files[f"{table}.csv"] = _text([fields, *sorted(snapshot.rows(relation))])
    _report_names(snapshot, remarks)
    if not TABLES.keys().isdisjoint(tables):
        _report_the_rest(snapshot, remarks)
    return files


def _flattened(snapshot: Snapshot) -> Snapshot:
    """With what users have through groups. Access that depends on the request is refused."""
    target = "a table of access"
    refuse_all_but(STORED.keys() - {"assigned_when", *GRANTS, *DENIALS}, snapshot, target)
    if limited := [r for r in snapshot.rows("group_assigned") if r[2:] != ("", ALWAYS, FOREVER)]:
        example = written("group_assigned", min(limited))
        raise InvalidArgumentError(f"{target} cannot hold the policy's `{example}`")
    return placed(snapshot, present())


def _cell(name: str) -> str:
    text = inert(name)
    # Also for the separators of other locales, where the rest would start a cell of its own.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;|\t\r\n]', text) else text


def _text(rows: Iterable[Sequence[str]]) -> str:
    cell = cache(_cell)
    return "".join(",".join(map(cell, row)) + "\n" for row in rows)


def _matrix(snapshot: Snapshot, remarks: Remarks) -> str:
    users = sorted(snapshot.names("user"))
    permissions = sorted(snapshot.rows("permission"), key=lambda permission: permission[::-1])
    if len(users) * len(permissions) > MAX_MATRIX_CELLS:
        raise InvalidArgumentError(
            f"a matrix of {counted(len(users), 'user')} by "
            f"{counted(len(permissions), 'permission')} has more than {MAX_MATRIX_CELLS:,} cells; "
            "choose the other tables with --table"
        )
    if len(permissions) >= _SPREADSHEET_COLUMNS:
        message = f"a spreadsheet shows only {_SPREADSHEET_COLUMNS:,} columns of the matrix"
        remarks.warn("wide-matrix", message, hint="--table access has a row for each permission")
    columns = {permission: i for i, permission in enumerate(permissions, 1)}
    held = snapshot.grouped("user_permissions")
    lines = [_text([["user", *map(show_permission, permissions)]])]
    for user in users:
        cells = [_cell(user)] + [""] * len(permissions)
        for permission in held[user]:
            cells[columns[permission]] = "x"
        lines.append(",".join(cells) + "\n")
    return "".join(lines)


def _reads_back(name: str) -> bool:
    try:
        return name_in(inert(name), "name", is_text=True) == name
    except BadCell:
        return False


def _report_names(snapshot: Snapshot, remarks: Remarks) -> None:
    relations = ("user", "role", "permission")
    names = {name for relation in relations for row in snapshot.rows(relation) for name in row}
    unusual = [name for name in names if not is_plain(name)]
    if guarded := [name for name in unusual if inert(name) != name]:
        message = f"a leading ' keeps a spreadsheet from running these names: {show_all(guarded)}"
        remarks.note("formulas", message)
    if changed := [name for name in unusual if not _reads_back(name)]:
        message = f"these names would not load from a table as they are: {show_all(changed)}"
        remarks.warn("name", message)


def _report_the_rest(snapshot: Snapshot, remarks: Remarks) -> None:
    sizes = {noun: len(snapshot.rows(kind)) for kind, noun in SET_NOUNS.items()}
    sizes["`forbid` rule"] = len(snapshot.rules.forbids)
    rest = [counted(size, noun) for noun, size in sizes.items() if size]
    harmless = ["the labels"] if any(map(snapshot.rows, LABELS.values())) else []
    lost = ", ".join([*rest, *harmless, "the settings"])
    message = f"the tables do not hold {lost} or what nobody is given"
    say = remarks.warn if rest else remarks.note
    say("left-out", message, hint="--format rbac and json keep everything")
