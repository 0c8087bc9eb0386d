"""Finding the header row, and in it the column of each field."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from .._diagnostics import Diagnostic, Source, Span
from .._failure import failure
from .._files import file_error
from .._names import listing, quoted, show
from .._relations import TABLES
from ..errors import PolicyError
from .places import described_line, whole_line

ROWS_SEARCHED = 30  # not counting blank ones

# For each field, its headers from the surest to the least sure, as `key` writes them.
# "Parent" and "child" are absent on purpose: products disagree about which is the senior.
_HEADERS = {
    "user": (
        "user users",
        "username userid uid login loginname loginid account accountname samaccountname "
        "userprincipalname upn principal member subject",
        "employee employeeid employeenumber person email emailaddress mail",
    ),
    "role": ("role roles", "rolename roleid", "group groups groupname profile grantee"),
    "operation": (
        "operation operations",
        "op operationname opname action actions act verb privilegetype",
        "privilege permission right access method",
    ),
    "object": ("object objects", "obj objectname objname resource resourcename", "target asset"),
    "senior": ("senior", "seniorrole ascendant", "role rolename"),
    "junior": ("junior", "juniorrole descendant", "inherits inheritsfrom inheritedrole includes"),
}


class Header(NamedTuple):
    row: int  # an index
    cells: list[str]
    matches: dict[str, list[int]]  # for each field, the columns that fit it equally well

    @property
    def missing(self) -> list[str]:
        return [field for field, columns in self.matches.items() if not columns]


class Sheet(NamedTuple):
    """The rows of a file, or of one sheet in it, around its header."""

    name: str
    header: Header
    rows: list[list[str]]
    numbers: Sequence[int]  # of each row, as an editor or a spreadsheet shows it
    source: Source | None  # of a text file

    @property
    def is_text(self) -> bool:
        return self.source is not None

    @property
    def header_span(self) -> Span:
        number = self.numbers[self.header.row]
        if self.source:
            return whole_line(self.source, number)
        titles = (show(cell.strip()) for cell in self.header.cells if cell.strip())
        return described_line(self.name, number, f"the header has {listing(titles, 20)}")


def key(header: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", header).casefold())


class Wanted(NamedTuple):
    table: str
    named: Mapping[str, str]  # the headers that the user gave
    span: Span | None

    @property
    def fields(self) -> tuple[str, ...]:
        return TABLES[self.table][1]

    def best_header(self, rows: Iterable[list[str]]) -> Header | None:
        """The first row that has every field; failing that, the nearest miss."""
        best, searched = None, 0
        for index, cells in enumerate(rows):
            if not "".join(cells).strip():
                continue
            header = Header(index, cells, self._matches(cells))
            if best is None or shortfall(header) < shortfall(best):
                best = header
            searched += 1
            if not header.missing or searched == ROWS_SEARCHED:
                break
        return best

    def _matches(self, cells: list[str]) -> dict[str, list[int]]:
        keys = list(map(key, cells))
        found = {
            field: [i for i, cell in enumerate(cells) if cell.strip() == header]
            or [i for i, other in enumerate(keys) if other and other == key(header)]
            for field, header in self.named.items()
        }
        taken = {i for columns in found.values() for i in columns}
        for field in set(self.fields) - set(found):
            ranks = (
                [i for i, other in enumerate(keys) if other in rank and i not in taken]
                for rank in map(str.split, _HEADERS[field])
            )
            found[field] = next(filter(None, ranks), [])
        return {field: found[field] for field in self.fields}

    def columns(self, sheet: Sheet) -> list[int]:
        """The one column of each field."""
        header = sheet.header
        for field, columns in header.matches.items():
            if len(columns) > 1:
                rivals = [header.cells[i].strip() for i in columns]
                message = f"several columns could be the {field}: {listing(map(quoted, rivals))}"
                hint = self._how_to_name(field, rivals[0]) if len(set(rivals)) > 1 else "rename one"
                raise failure([Diagnostic("table", message, sheet.header_span, hint)])
        chosen = [columns[0] for columns in header.matches.values()]
        if len(set(chosen)) < len(chosen):
            raise failure(
                [Diagnostic("table", "one column is named for two fields", sheet.header_span)]
            )
        return chosen

    def no_header(self, name: str, nearest: Header | None) -> PolicyError:
        if nearest is None:
            hint = f"even a table without rows needs its header: {','.join(self.fields)}"
            return file_error(name, "is empty", self.span, hint)
        missing = [
            quoted(self.named[field]) if field in self.named else f"the {field}"
            for field in nearest.missing
        ]
        cells = listing(quoted(cell.strip()[:40]) for cell in nearest.cells if cell.strip())
        problem = f"has no column for {' or '.join(missing)}: row {nearest.row + 1} has {cells}"
        hint = self._how_to_name(nearest.missing[0], "Header")
        if self.table == "inheritances" and any("parent" in key(cell) for cell in nearest.cells):
            hint = f"products disagree on whether the parent is the senior role, so {hint}"
        return file_error(name, problem, self.span, hint)

    def _how_to_name(self, field: str, header: str) -> str:
        if self.span:
            return f"name the column: load {self.table} from ... with {quoted(header)} as {field}"
        return f"name the column: --column {self.table}.{field}={quoted(header)}"


def shortfall(header: Header) -> tuple[int, bool]:
    """Lower is better. A row of one cell is a title, or was split at the wrong character."""
    return len(header.missing), sum(map(bool, header.cells)) < 2
