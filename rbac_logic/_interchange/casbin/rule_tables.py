"""A casbin_rule table, as adapters keep it, and its dump as CSV."""

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..._diagnostics import Source, Span
from ..._files import file_error
from ..._names import printable, quoted
from ..._tables import other_columns
from ..._tables.cell_words import says
from ..._tables.vocabulary import key
from ..remarks import Remarks

Cells = list[str | None]

_DELIMITERS = ",;\t|"
_NULLS = ("", "NULL", r"\N")
_MOST_TITLE_LINES = 30
_RULE = re.compile(r'"?[pg][0-9]*"?\s*[,;\t|]')
_NUMBERED_RULE = re.compile(r'"?[0-9]+"?\s*([,;\t|])\s*"?[pg][0-9]*"?\s*\1')
_HARMLESS = re.compile(r"id|(created?|updated?|inserted|modified)(at|on|by|time)?")


class Table(NamedTuple):
    name: str
    titles: list[str]
    rows: list[tuple[Cells, Span]]


def from_rows(name: str, titles: list[str], rows: list[Cells]) -> Table:
    """Of a database. A message shows a row's id and rule, and no other cell."""
    keys = list(map(key, titles))
    columns = _rule_columns(name, titles)
    lines = []
    for row in rows:
        rule = ", ".join(row[i] or "" for i in columns).rstrip(", ")
        lines.append(printable(f"id {row[keys.index('id')]}: {rule}" if "id" in keys else rule))
    source = Source(name, "\n".join(lines), verbatim=False)
    places = zip(source.line_starts, lines, strict=False)
    spans = [Span(source, start, start + len(line)) for start, line in places]
    return Table(name, titles, list(zip(rows, spans, strict=True)))


def read_dump(text: str, path: str) -> Table | None:
    """None for an ordinary policy file, whose lines start with p or g."""
    text = text.replace("\r\n", "\n") if "\n" in text else text.replace("\r", "\n")
    for number, line in enumerate(text.split("\n", _MOST_TITLE_LINES)[:_MOST_TITLE_LINES]):
        line = line.strip()
        if _RULE.match(line):
            break
        if numbered := _NUMBERED_RULE.match(line):
            rows = list(_rows(Source(path, text), numbered[1]))
            width = max(len(cells) for cells, _ in rows)
            return _dumped(path, ["id", "ptype", *(f"v{i}" for i in range(width - 2))], rows)
        for delimiter in "" if line.startswith("#") else _DELIMITERS:
            if {"ptype", "v0"} <= set(map(key, line.split(delimiter))):
                below_titles = "\n" * number + text.split("\n", number)[-1]
                (header, _), *rows = _rows(Source(path, below_titles), delimiter)
                return _dumped(path, header, rows)
    return None


def _dumped(path: str, titles: list[str], rows: list[tuple[list[str], Span]]) -> Table:
    table, columns = Table(path, titles, []), _rule_columns(path, titles)
    for row, span in rows:
        if any(row[len(titles) :]):
            raise file_error(path, "has a row with more cells than headers", span)
        cells: Cells = [*row, *[None] * (len(titles) - len(row))]
        # A dump cannot tell NULL from the empty text, nor at a rule's end from the word.
        for column in reversed(columns):
            if (cells[column] or "").strip() not in _NULLS:
                break
            cells[column] = None
        table.rows.append((cells, span))
    return table


def _rows(source: Source, delimiter: str) -> Iterator[tuple[list[str], Span]]:
    reader = csv.reader(io.StringIO(source.text, newline="\n"), delimiter=delimiter, strict=True)
    starts, line = [*source.line_starts, len(source.text) + 1], 0
    try:
        for row in reader:
            if any(map(str.strip, row)):
                yield row, Span(source, starts[line], starts[reader.line_num] - 1)
            line = reader.line_num
    except csv.Error:
        problem = f"has a quote that is not closed where its cell ends, in row {line + 1}"
        raise file_error(source.name, problem) from None


def _rule_columns(name: str, titles: list[str]) -> list[int]:
    keys = list(map(key, titles))
    count = sum(bool(re.fullmatch("v[0-9]+", each)) for each in keys)
    wanted = ["ptype", *(f"v{i}" for i in range(max(count, 1)))]
    if any(keys.count(each) != 1 for each in wanted):
        hint = f"its columns are {printable(', '.join(titles))}"
        raise file_error(
            name, "must have the columns ptype, v0, v1 and so on, each once", hint=hint
        )
    return list(map(keys.index, wanted))


def records(table: Table, remarks: Remarks) -> Iterator[tuple[Cells, Span]]:
    """The type and values of each row."""
    columns = _rule_columns(table.name, table.titles)
    for column, title in enumerate(table.titles):
        if column not in columns and not _HARMLESS.fullmatch(key(title)):
            _judge_column(table, column, remarks)
    return (([cells[i] for i in columns], span) for cells, span in table.rows)


def _judge_column(table: Table, column: int, remarks: Remarks) -> None:
    """Whether an adapter heeds such a column is set in the application's code."""
    title = table.titles[column]
    cells = [("" if row[column] in _NULLS else row[column] or "", span) for row, span in table.rows]
    verdict = other_columns.judge(title, {cell for cell, _ in cells})
    for cell, span in cells:
        if cell in verdict.off or cell in verdict.denying:
            message = f"this rule may be switched off: {quoted(title)} {says(cell)}"
            hint = "give a view or a dump that has only the rules which the application loads"
            remarks.refuse("switched-off", message, span, hint)
    if verdict.doubt or verdict.field:
        effect = verdict.doubt or "limit its row"
        message = f"the column {quoted(title)} may {effect}, but every row is imported"
        remarks.warn("ignored-column", f"{printable(table.name)}: {message}")
