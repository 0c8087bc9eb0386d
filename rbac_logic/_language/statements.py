"""What a policy or change file says, as plain values."""

from typing import NamedTuple

from .._datalog.syntax import Row, Rule
from .._diagnostics import Span
from .._names import Permission
from .._tables.rows import Rows as Rows


class Setting(NamedTuple):
    name: str
    values: list[str]
    span: Span | None = None


class Include(NamedTuple):
    path: str
    span: Span | None = None


class Load(NamedTuple):
    table: str  # a key of TABLES
    path: str
    columns: dict[str, str]  # a field, such as "user", and the header it has in the file
    span: Span | None = None


class Add(NamedTuple):
    """Every combination of one name from each list is a row of `relation`."""

    relation: str
    lists: tuple[list[str], ...]
    span: Span | None = None


class Remove(NamedTuple):
    relation: str
    lists: tuple[list[str], ...]
    span: Span | None = None


class Rename(NamedTuple):
    kind: str  # "user" or "role"
    old: str
    new: str
    span: Span | None = None


class SetDefinition(NamedTuple):
    kind: str  # "ssd", "dsd" or "conflict"
    name: str
    n: int
    members: list[Row]
    span: Span | None = None


class Session(NamedTuple):
    name: str
    user: str
    roles: list[str]
    span: Span | None = None


class UserRule(NamedTuple):
    """A `rule`, or a `forbid` called `forbids`. `text` is the statement on one line."""

    forbids: str | None
    rule: Rule
    text: str
    span: Span | None = None


class Expectation(NamedTuple):
    """About access if there is a permission, otherwise about activating the roles."""

    user: str
    roles: list[str] | None
    permission: Permission | None
    wanted: bool
    span: Span | None = None


Statement = (
    Setting
    | Include
    | Load
    | Add
    | Remove
    | Rename
    | Rows
    | SetDefinition
    | Session
    | UserRule
    | Expectation
)
