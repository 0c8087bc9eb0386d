"""Files that cannot be joined as they stand, since they name people or systems differently."""

from collections.abc import Iterator

from .._diagnostics import Diagnostic, Span
from .._names import printable, quoted, show, show_all
from .rows import Holdings, Table


def other_system(
    path: str, table: Table, earlier: dict[str, tuple[str, str]], span: Span | None = None
) -> Iterator[Diagnostic]:
    """`earlier` gathers, for a header such as SAP's MANDT, its first value and that one's file."""
    if table.system:
        header, value = table.system
        other, first = earlier.setdefault(header, (value, path))
        if other != value:
            message = (
                f"{printable(first)} and {printable(path)} are from different systems: "
                f"{header.upper()} is {show(other)} in one, and {show(value)} in the other"
            )
            yield Diagnostic("table", message, span)


def split_people(table: Holdings, everyone: set[str]) -> Iterator[Diagnostic]:
    """Someone who is two users can hold both sides of a conflict unseen."""
    own = set(table.holders)
    for title, aliases in table.other_ids.items():
        if shared := everyone.intersection(aliases) - own:
            alias = min(shared)
            message = (
                f"another table has the user {show(alias)}, which here is the {quoted(title)} "
                f"of {show(aliases[alias])}"
            )
            use, ignore = (table.spelling.column(f, title) for f in ("user", "ignored"))
            hint = f"if they are one person, add {use}; if not, add {ignore}"
            yield Diagnostic("table", message, table.span, hint)
            return
    padded = {name: name.lstrip("0") for name in own if name[0] == "0" and name.isdecimal()}
    if twins := {name for name, bare in padded.items() if bare in everyone and bare not in own}:
        message = f"another table has these users without their leading zeros: {show_all(twins)}"
        hint = "each counts as two people; save that table's column as text"
        yield Diagnostic("doubtful-table", message, table.span, hint, "warning")
