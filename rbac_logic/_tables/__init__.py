"""CSV, TSV and xlsx files as people save them, to columns of names."""

from collections.abc import Mapping

from .._diagnostics import Span
from .._language.statements import Rows
from .reading import file_and_sheet, read_table

__all__ = ["file_and_sheet", "load_table", "read_table"]


def load_table(path: str, table: str, columns: Mapping[str, str], span: Span | None = None) -> Rows:
    """`columns` gives the header of any field. `span` is the statement that asked for the file."""
    return read_table(path, table, columns, span).rows
