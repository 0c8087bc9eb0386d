"""What a table holds, as statements."""

from collections.abc import Iterator

from .._tables.rows import Risk, Table
from . import statements as s


def table_statements(table: Table) -> Iterator[s.Statement]:
    # A row may name a function that only a later one spells out.
    for risk in (part for part in table.parts if isinstance(part, Risk)):
        functions = risk.functions.items()
        yield from (s.Duty(name, listed, risk.span) for name, listed in functions if listed)
    for part in table.parts:
        if isinstance(part, Risk):
            members = [(name,) for name in part.functions]
            yield s.SetDefinition("conflict", part.name, len(members), members, part.span)
            if part.labels:
                yield s.Label("conflict", [part.name], part.labels, part.span)
        else:
            yield part
