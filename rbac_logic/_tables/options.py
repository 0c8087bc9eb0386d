"""What a user can say about a table, and how to spell that in a hint."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .._diagnostics import Span
from .._names import quoted, show

# What a column can be named as. A plural says that its cells are lists.
FIELDS = {
    "assignments": (
        *("user", "role", "users", "roles", "more_roles", "mark"),
        *("type", "scope", "scopes", "from", "through", "until", "label", "ignored"),
    ),
    "grants": (
        *("role", "operation", "object", "permission"),
        *("roles", "operations", "objects", "permissions", "container", "mark", "ignored"),
    ),
    "inheritances": ("senior", "junior", "seniors", "juniors", "ignored"),
    "conflicts": ("id", "description", "level", "ignored"),
}
REPEATABLE = ("more_roles", "mark", "from", "through", "until", "label", "container", "ignored")

# Each setting with its values, or none if it takes any text.
SETTINGS = {
    "preset": ("sap", "snowflake", "active-directory", "entra", "okta", "none"),
    "dates": ("dmy", "mdy", "ymd"),
    "role": (),
    "fill": ("down", "none"),
    "scopes": ("nested", "flat"),
    "empty": (),
}
FILE_NAME = "{file}"  # as the setting `role`


class Options(NamedTuple):
    columns: tuple[tuple[str, str], ...] = ()  # a field, and the header that it has in the file
    settings: Mapping[str, str] = {}
    where: tuple[tuple[str, str], ...] = ()  # a header, and one value whose rows count

    def headers(self, field: str) -> list[str]:
        return [header for each, header in self.columns if each == field]


def clashes(field: str, earlier: Iterable[str]) -> bool:
    """Whether a column is named already for the field, which can have only one."""
    stems = {each.removesuffix("s") for each in earlier}
    return field not in REPEATABLE and field.removesuffix("s") in stems


class Spelling(NamedTuple):
    """Options as the `load` statement at `span` takes them, or else as the command line does."""

    table: str
    span: Span | None

    def column(self, field: str, header: str) -> str:
        if self.span:
            return f"with {quoted(header)} as {field}"
        return f"--column {self.table}.{field}={_argument(header)}"

    def setting(self, name: str, value: str) -> str:
        return f"with {name} = {show(value)}" if self.span else f"--{name} {_argument(value)}"

    def where(self, header: str, values: Iterable[str]) -> str:
        if self.span:
            return "where " + ", ".join(f"{quoted(header)} = {show(value)}" for value in values)
        return " ".join(f"--where {_argument(f'{header}={value}')}" for value in values)


def _argument(text: str) -> str:
    """A hint gets pasted into a shell, and a header may hold anything."""
    import shlex

    return shlex.quote(text)
