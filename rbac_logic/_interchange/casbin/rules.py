"""The rules of a Casbin policy, from its file or its table."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..._diagnostics import Source, Span
from ..._files import decode, read_bytes
from ..._names import show
from ...errors import InvalidArgumentError
from ..remarks import Remarks
from .lines import go_key, split
from .model import Model
from .options import Options
from .rule_databases import SQLITE_MARK, is_url, read_database, read_sqlite
from .rule_tables import Table, read_dump, records

_SETTLES = "--dialect go or python settles it"
# Where the two implementations read the same line differently, and what is done without --dialect.
_DIFFERENCES = {
    "quotes": (
        re.compile(r'(?:^|,)\s*"'),
        "quotes around a field are removed, as in Go; pycasbin keeps them in the name",
    ),
    "spaces": (
        re.compile(r"\s,"),
        "spaces before a comma are removed, as in pycasbin; Go keeps them in the name",
    ),
}


class Rule(NamedTuple):
    kind: str  # "p", "g", "g2" and so on
    values: list[str]
    span: Span


_Fields = Iterator[tuple[list[str] | None, Span]]  # None where a line is malformed


def read_rules(source: str, model: Model, options: Options, remarks: Remarks) -> list[Rule]:
    rules = []
    for fields, span in _fields(source, model, options, remarks):
        if fields is None:
            remarks.refuse("line", "the quotes or brackets do not pair up", span)
        elif any(fields):
            kind, *values = fields
            size = model.size_of(kind)
            # Spreadsheets and database adapters pad every line to the same length.
            while size and len(values) > size and not values[-1]:
                values.pop()
            if size is None:
                _refuse_kind(kind, span, remarks)
            elif len(values) != size:
                message = f"the model gives {kind} {size} fields, but this line has {len(values)}"
                remarks.refuse("line", message, span)
            else:
                rules.append(Rule(kind, values, span))
    return rules if options.dialect == "python" else _loaded_by_go(rules, remarks)


def _loaded_by_go(rules: list[Rule], remarks: Remarks) -> list[Rule]:
    """Return the rules without those that Go mistakes for an earlier one.

    That takes a comma in a field at which pycasbin would split, so only Go can read such rules.
    """
    first: dict[str, Rule] = {}
    loaded = []
    for rule in rules:
        earlier = first.setdefault(go_key([rule.kind, *rule.values]), rule)
        if earlier.values == rule.values:
            loaded.append(rule)
        else:
            message = (
                f"left out this rule, as Go does: joined by commas, it equals {earlier.span.place}"
            )
            remarks.warn("same-when-joined", message, rule.span)
    return loaded


def _refuse_kind(kind: str, span: Span, remarks: Remarks) -> None:
    hint = "a line starts with p, or with g if there is a [role_definition]"
    if re.match(r"[pg]\s*[;\t|]", kind):
        hint = "Casbin separates fields with commas only"
    message = f"the model does not define lines of type {show(kind[:40])}"
    remarks.refuse("line", message, span, hint)


def _fields(source: str, model: Model, options: Options, remarks: Remarks) -> _Fields:
    if is_url(source):
        return _of_table(read_database(source, options.table), model, options.dialect, remarks)
    data = read_bytes(source)
    if data.startswith(SQLITE_MARK):
        return _of_table(read_sqlite(source, options.table), model, options.dialect, remarks)
    if options.table is not None:
        raise InvalidArgumentError("--table goes with a database, not with a CSV file")
    text = decode(data, source)
    if table := read_dump(text, source):
        return _of_table(table, model, options.dialect, remarks)
    # Casbin ends a line at \n only, so what follows a \r in a comment is no rule.
    text = text.replace("\r\n", "\n") if "\n" in text else text.replace("\r", "\n")
    file = Source(source, text)
    spans = [
        Span(file, *line.span(1)) for line in re.finditer(r"(?m)^[^\S\n]*+([^#\s](?:.*\S)?)", text)
    ]
    if data.startswith(b"\xef\xbb\xbf") and spans and spans[0].line == 1:
        message = "this rule is imported, though a byte-order mark hides it from Casbin"
        remarks.warn("byte-order-mark", message, spans[0])
    return _of_lines(spans, model, options.dialect, remarks)


def _of_lines(spans: list[Span], model: Model, dialect: str | None, remarks: Remarks) -> _Fields:
    unsaid = {} if dialect else dict(_DIFFERENCES)
    for span in spans:
        line = span.text
        size = model.size_of(line.partition(",")[0].strip('" \t')) or 0
        yield split(line, dialect, 1 + size), span
        for code, (pattern, message) in list(unsaid.items()):
            if pattern.search(line):
                remarks.warn(code, message, span, _SETTLES)
                del unsaid[code]


def _of_table(table: Table, model: Model, dialect: str | None, remarks: Remarks) -> _Fields:
    """Go's Gorm adapter takes each cell for a field, less the empty ones at the end. pycasbin's
    SQLAlchemy adapter joins those before the first NULL into a line, and reads that."""
    has_warned = dialect is not None
    for cells, span in records(table, remarks):
        in_go = [cell or "" for cell in cells]
        while in_go and not in_go[-1]:
            in_go.pop()
        if dialect == "python":
            before_null = cells[: cells.index(None)] if None in cells else cells
            fields = split(", ".join(map(str, before_null)), dialect, 0)
        else:
            fields = in_go if dialect else [cell.strip() for cell in in_go]
        if not has_warned and (fields != in_go or split(", ".join(in_go), "python", 0) != in_go):
            has_warned = True
            message = (
                "each cell is one field, as in Go, less the spaces around it; "
                "Go keeps those, and pycasbin splits a cell at its commas"
            )
            remarks.warn("cells", message, span, _SETTLES)
        if fields and fields[0] == "p" and model.unread.issuperset(model.fields[len(fields) - 1 :]):
            fields += [""] * (1 + len(model.fields) - len(fields))
        yield fields, span
