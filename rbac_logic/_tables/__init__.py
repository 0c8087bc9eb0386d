"""CSV, TSV and xlsx files as people save them, to columns of names."""

from .reading import file_and_sheet, read_table

__all__ = ["file_and_sheet", "read_table"]
