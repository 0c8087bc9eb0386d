"""Finding the header row, and in it the columns that could hold each kind of name."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .._diagnostics import Source, Span
from .._files import file_error
from .._names import listing, quoted, show
from ..errors import PolicyError
from .options import FILE_NAME, Options, Spelling
from .places import described_line, whole_line
from .presets import Layout, layout_of, marks_of
from .vocabulary import key

ROWS_SEARCHED = 30  # not counting blank ones

# The fields without which a row is no header.
NEEDED = {
    "assignments": ("user", "role"),
    "grants": ("role", "operation", "object"),
    "inheritances": ("senior", "junior"),
    "conflicts": ("id", "function"),
    "waivers": ("rule", "person", "reason", "end date"),
}

# For each field, its headers from the surest to the least sure, as `key` writes them.
# "Parent" and "child" are absent on purpose: products disagree about which is the senior.
_HEADERS = {
    "user": (
        "user users",
        "username userid uid login loginname loginid account accountname samaccountname "
        "userprincipalname upn principal member subject",
        "employee employeeid employeenumber person email emailaddress mail",
        "members usernames logins signinname principalname memberid staffid employeeno",
        "membername employeename displayname fullname name",
    ),
    "role": (
        "role roles",
        "rolename roleid",
        "group groups groupname profile grantee",
        "rolenames roledefinitionname roledisplayname assignedroles memberof securityrole",
        "role1 primaryrole",
    ),
    "operation": (
        "operation operations",
        "op operationname opname action actions act verb privilegetype",
        "privilege permission right access method",
        "verbs privileges permissions rights permissionname entitlement entitlements transaction "
        "transactions transactioncode tcode tcodes capability authorization authorisation",
    ),
    "object": (
        "object objects",
        "obj objectname objname resource resourcename",
        "target asset",
        "resources table tablename",
    ),
    "senior": ("senior", "seniorrole ascendant", "role rolename"),
    "junior": (
        "junior",
        "juniorrole descendant",
        "inherits inheritsfrom inheritedrole includes",
        "juniors inheritedroles",
    ),
    "id": (
        "riskid ruleid conflictid sodid riskno risknumber riskref riskcode accessriskid",
        "id ref reference",
        "risk rule conflict riskname rulename conflictname name",
    ),
    "rule": ("ruleid riskid conflictid", "rule risk conflict constraint"),
    "person": ("person user userid username login subject upn", "employee email"),
    "reason": ("waiverreason reason justification rationale", "mitigation mitigatingcontrol"),
    "end date": (
        "waivedthrough waiveduntil through until end enddate validto validuntil validthrough "
        "expires expireson expiry expirydate expiration expirationdate lastday",
    ),
}
_SURE_RANKS = 3
# In a rule book, as in "Function A", "Permissions 2" and "Function B transactions".
_LISTS = "permissions?|transactions?|tcodes?|transactioncodes?|actions|entitlements?|privileges?"
FUNCTION = re.compile(r"(?:function|duty|activity)(?:name)?([a-z]|\d+)(?:name)?")
PERMISSIONS = re.compile(rf"(?:{_LISTS})([a-z]|\d+)|(?:function|duty)([a-z]|\d+)(?:{_LISTS})")


class Header(NamedTuple):
    row: int  # an index
    cells: list[str]
    matches: dict[str, list[int]]  # for each field that needs one, the columns that fit best
    layout: Layout | None = None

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
    is_drawn: bool = False  # with bars and rules, as SE16 and psql print a table
    rivals: Sequence[str] = ()  # other sheets whose headers fit, but less surely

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


def columns_called(header: str, cells: Sequence[str]) -> list[int]:
    exact = [i for i, cell in enumerate(cells) if cell.strip() == header]
    return exact or [i for i, cell in enumerate(cells) if key(cell) == key(header) != ""]


def first_of(headers: str, keys: Sequence[str]) -> int | None:
    return next((keys.index(each) for each in headers.split() if each in keys), None)


class Wanted(NamedTuple):
    table: str
    options: Options
    span: Span | None

    @property
    def spelling(self) -> Spelling:
        return Spelling(self.table, self.span)

    @property
    def named(self) -> dict[str, str]:
        """The headers that the user gave for the needed fields. A permission is an operation."""
        stems = ((field.removesuffix("s"), header) for field, header in self.options.columns)
        given = {"operation" if stem == "permission" else stem: header for stem, header in stems}
        return {field: given[field] for field in NEEDED[self.table] if field in given}

    @property
    def has_lone_permissions(self) -> bool:
        return any(field.startswith("permission") for field, _ in self.options.columns)

    def best_header(self, rows: Iterable[list[str]]) -> Header | None:
        """The first row that has every field; failing that, the nearest miss."""
        best, searched = None, 0
        for index, cells in enumerate(rows):
            if not "".join(cells).strip():
                continue
            header = self._header(index, cells)
            if best is None or shortfall(header) < shortfall(best):
                best = header
            searched += 1
            if not header.missing or header.layout or searched == ROWS_SEARCHED:
                break
        return best

    def _header(self, index: int, cells: list[str]) -> Header:
        keys = list(map(key, cells))
        layout = layout_of(self.table, keys, self.options.settings.get("preset"))
        if layout and layout.table == "grants" and self.named:
            layout = None  # its fields are made of several columns, and the user has other plans
        found = {field: columns_called(header, cells) for field, header in self.named.items()}
        for field, headers in layout.columns.items() if layout else ():
            if (column := first_of(headers, keys)) is not None:
                found.setdefault(field.removesuffix("s"), [column])
        taken = {i for _, header in self.options.columns for i in columns_called(header, cells)}
        taken.update(i for columns in found.values() for i in columns)
        free = ["" if i in taken else each for i, each in enumerate(keys)]
        needed = [field for field in NEEDED[self.table] if not (layout and field in layout.made)]
        if self.has_lone_permissions and "object" in needed:
            needed.remove("object")
        matches = {f: found[f] if f in found else _best_fitting(f, free) for f in needed}
        if "role" in self.options.settings and self.table == "assignments" and not matches["role"]:
            del matches["role"]
        return Header(index, cells, matches, layout)

    def is_promising(self, header: Header) -> bool:
        """Whether the cells below it may make up for what it lacks, as in a matrix."""
        if not header.missing:
            return True
        can_be_a_matrix = self.table in ("assignments", "grants")
        lacks_a_named_one = not self.named.keys().isdisjoint(header.missing)
        return can_be_a_matrix and any(header.matches.values()) and not lacks_a_named_one

    def no_header(self, name: str, nearest: Header | None) -> PolicyError:
        if nearest is None:
            hint = f"even a table without rows needs its header: {','.join(NEEDED[self.table])}"
            return file_error(name, "is empty", self.span, hint)
        missing = [
            quoted(self.named[field]) if field in self.named else f"the {field}"
            for field in nearest.missing
        ]
        cells = listing(quoted(cell.strip()[:40]) for cell in nearest.cells if cell.strip())
        problem = f"has no column for {' or '.join(missing)}: row {nearest.row + 1} has {cells}"
        return file_error(name, problem, self.span, self._remedy(name, nearest))

    def _remedy(self, name: str, nearest: Header) -> str:
        if self.table == "waivers":
            return "give it the headers Rule, Person, Reason and End date"
        if "function" in nearest.missing:
            return "a rule book has Risk ID, Function A, Permissions A, Function B, Permissions B"
        hint = f"name the column: {self.spelling.column(nearest.missing[0], 'Header')}"
        if marks := marks_of(self.table, self.options.settings.get("preset")):
            hint = f"the preset needs the columns {marks}; otherwise {hint}"
        if self.table == "inheritances" and any("parent" in key(cell) for cell in nearest.cells):
            return f"products disagree on whether the parent is the senior role, so {hint}"
        if self.table == "assignments" and nearest.missing == ["role"] and "role" not in self.named:
            named_for_it = self.spelling.setting("role", FILE_NAME)
            return (
                f"if it lists the members of one role, add {self.spelling.setting('role', 'NAME')}"
                f", or {named_for_it} if the file is named for the role; otherwise {hint}"
            )
        return hint


def _best_fitting(field: str, keys: list[str]) -> list[int]:
    if field == "function":
        return [i for i, k in enumerate(keys) if FUNCTION.fullmatch(k) or PERMISSIONS.fullmatch(k)]
    ranks = (
        [i for i, k in enumerate(keys) if k in rank] for rank in map(str.split, _HEADERS[field])
    )
    return next(filter(None, ranks), [])


def is_the_fields_own_word(field: str, title: str) -> bool:
    return key(title) in _HEADERS[field][0].split()


def is_sure(header: Header) -> bool:
    """Return whether no field's column has a header as vague as `Name` or `Table`."""
    return all(
        key(header.cells[column]) not in " ".join(_HEADERS.get(field, ())[_SURE_RANKS:]).split()
        for field, columns in header.matches.items()
        for column in columns
    )


def could_be_a_waivers_column(title: str) -> bool:
    return any(_best_fitting(field, [key(title)]) for field in NEEDED["waivers"])


def shortfall(header: Header) -> tuple[bool, int, bool]:
    """Lower is better. A row of one cell is a title, or was split at the wrong character."""
    return not header.layout, len(header.missing), sum(map(bool, header.cells)) < 2
