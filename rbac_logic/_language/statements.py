"""What a policy or change file says, as plain values."""

from typing import NamedTuple

from .._datalog.syntax import Row, Rule
from .._diagnostics import Span
from .._names import Permission
from .._patterns import Pattern
from .._tables.options import Options
from .._tables.rows import Holdings as Holdings
from .._tables.rows import Rows as Rows


class Setting(NamedTuple):
    name: str
    values: list[str]
    span: Span | None = None


class Include(NamedTuple):
    path: str
    span: Span | None = None


class Load(NamedTuple):
    table: str  # a key of FIELDS
    path: str
    options: Options
    span: Span | None = None


class Add(NamedTuple):
    """Every combination of one name from each list is a row of `relation`."""

    relation: str
    lists: tuple[list[str], ...]
    span: Span | None = None


class Lines(NamedTuple):
    """Consecutive lines that each add one row. Only a reader that asks for these gets them."""

    relation: str
    columns: list[list[str]]
    span: Span


def line_within(lines: Span, number: int) -> Span:
    *before, line = lines.text.split("\n", number + 1)[: number + 1]
    start = lines.start + sum(map(len, before)) + number
    return Span(lines.source, start, start + len(line))


class Remove(NamedTuple):
    relation: str
    lists: tuple[list[str], ...]
    span: Span | None = None


class Party(NamedTuple):
    kind: str  # "user" or "group"
    name: str


class Time(NamedTuple):
    milliseconds: int
    text: str  # as it was written, which `fmt` keeps


class Membership(NamedTuple):
    """Declares the groups too, unless it removes."""

    groups: list[str]
    members: list[Party]
    removes: bool = False
    span: Span | None = None


class Assignment(NamedTuple):
    """One that has a group, a scope or a window. Any other is an Add or a Remove."""

    parties: list[Party]
    roles: list[str]
    scope: str | None = None
    since: Time | None = None
    until: Time | None = None
    removes: bool = False
    span: Span | None = None


class Access(NamedTuple):
    """A denial, or a grant that has a pattern or a condition. Any other is an Add or a Remove."""

    effect: str  # "grant" or "deny"
    operations: list[str | Pattern]
    objects: list[str | Pattern]
    roles: list[str]
    condition: str | None = None  # in its one spelling
    removes: bool = False
    span: Span | None = None


class Duty(NamedTuple):
    name: str
    permissions: list[Permission]
    span: Span | None = None


class Label(NamedTuple):
    kind: str  # a key of LABELS
    names: list[str]
    labels: list[tuple[str, str]]  # keys and values
    span: Span | None = None


class Unlabel(NamedTuple):
    kind: str
    names: list[str]
    keys: list[str]
    span: Span | None = None


class Rename(NamedTuple):
    kind: str  # "user", "role", "group" or "scope"
    old: str
    new: str
    span: Span | None = None


class SetDefinition(NamedTuple):
    kind: str  # "ssd", "dsd" or "conflict"
    name: str
    n: int
    members: list[Row]  # a role, an operation and an object, or in a conflict a duty's name
    span: Span | None = None


class Session(NamedTuple):
    name: str
    user: str
    roles: list[str]
    scope: str | None = None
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
    scope: str | None = None
    time: Time | None = None
    groups: tuple[str, ...] = ()
    id: str | None = None
    attributes: tuple[tuple[str, object], ...] = ()  # a dotted path, and its value
    span: Span | None = None


Statement = (
    Setting
    | Include
    | Load
    | Add
    | Lines
    | Remove
    | Membership
    | Assignment
    | Access
    | Duty
    | Label
    | Unlabel
    | Rename
    | Rows
    | Holdings
    | SetDefinition
    | Session
    | UserRule
    | Expectation
)
