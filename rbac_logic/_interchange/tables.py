"""`import tables`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from .._collector import collector_paused
from .._language import statements as s
from .._language.loaded import table_statements
from .._names import alike_but_for_case, printable, show_all
from .._relations import STORED
from .._tables.agreement import other_system
from .._tables.holdings import settled
from .._tables.options import Options
from .._tables.reading import read_table
from .._tables.rows import Rows, Table
from ..errors import PolicyError
from .translation import Imported, Translation

_NAMES = ("user", "role", "operation", "object", "group")


def import_tables(files: Mapping[str, Sequence[str]], options: Mapping[str, Options]) -> Imported:
    """Both arguments go by the keys of FIELDS."""
    translation = Translation("tables")
    with collector_paused():
        tables = _read(translation, files, options)
        translation.stop_if_refused()
        _require_that_options_fit(translation, tables)
        statements = [each for table in tables for each in table_statements(table)]
        translation.statements += (x for x in statements if not isinstance(x, s.Holdings))
        _add_holdings(translation, [x for x in statements if isinstance(x, s.Holdings)])
    _warn_of_doubtful_names(translation, [x for x in translation.statements if isinstance(x, Rows)])
    return translation.finish()


def _read(
    translation: Translation, files: Mapping[str, Sequence[str]], options: Mapping[str, Options]
) -> list[Table]:
    tables = []
    systems: dict[str, tuple[str, str]] = {}
    for kind, paths in files.items():
        for path in paths:
            try:
                table = read_table(path, kind, options[kind])
            except PolicyError as error:
                translation.take(error.diagnostics)
                continue
            translation.note("table", f"{printable(path)}: {table.summary}")
            translation.take([*table.remarks, *other_system(path, table, systems)])
            tables.append(table)
    return tables


def _require_that_options_fit(translation: Translation, tables: list[Table]) -> None:
    """An option is for the files that it fits, and one that fits none is a mistake."""
    for option in sorted({option for table in tables for option in table.fits}):
        if not any(table.fits.get(option) for table in tables):
            translation.refuse("table", f"none of the files has a use for {option}")


def _add_holdings(translation: Translation, tables: list[s.Holdings]) -> None:
    """Every role that is assigned is declared."""
    known = {
        role
        for rows in translation.statements
        if isinstance(rows, Rows)
        for kind, column in zip(STORED[rows.relation].columns, rows.columns, strict=True)
        if kind == "role"
        for role in set(column)
    }
    found, said = settled([table._replace(declares_roles=True) for table in tables], known)
    translation.statements += found
    translation.take(said)
    roles, groups = (
        {name for rows in found if rows.relation == kind for name in rows.columns[0]}
        for kind in ("role", "group")
    )
    if bare := roles - groups - known:
        message = f"declared roles that are assigned but in no other table: {show_all(bare)}"
        translation.warn("undeclared", message, hint="they give no access; look for misspellings")


def _warn_of_doubtful_names(translation: Translation, tables: list[Rows]) -> None:
    """A cell is one literal name, which the system that wrote it may not have meant."""
    names: dict[str, set[str]] = defaultdict(set)
    for table in tables:
        for kind, column in zip(STORED[table.relation].columns, table.columns, strict=True):
            names[kind].update(column if kind in _NAMES else ())
    for kind, found in sorted(names.items()):
        # The reader has spoken of those in grants.
        if kind not in ("operation", "object") and (starred := [n for n in found if "*" in n]):
            message = f"cells are literal, so each {kind} matches only itself: {show_all(starred)}"
            translation.warn("star", message)
        if twins := alike_but_for_case(found):
            message = f"case matters, so each of these is a separate {kind}: {show_all(twins)}"
            translation.warn("case", message)
