"""The options of `import tables`."""

from collections.abc import Callable
from typing import Any

import click

from .._tables.options import FIELDS, FILE_NAME, SETTINGS, Options, clashes

_FILES = {
    "assignments": "user, role",
    "grants": "role, operation, object",
    "inheritances": "senior, junior",
    "conflicts": "A rule book: risk id, Function A, Permissions A, ...",
}
_SETTINGS = {
    "preset": "The system that made the files, if their headers do not show it.",
    "dates": "The order of day, month and year, if the dates do not show it.",
    "role": f"The role of a file that lists only members; {FILE_NAME} is each file's name.",
    "fill": "Whether the empty cells that start a row stand for those above.",
    "scopes": "Whether a role in the scope /a holds in /a/b.",
    "empty": "Cells with this text count as empty, such as * for every scope.",
}

waivers_option = click.option(
    "--waivers",
    type=click.Path(readable=False),
    metavar="FILE",
    help="A table of accepted findings: rule, person, reason and end date.",
)
dates_option = click.option(
    "--dates", type=click.Choice(SETTINGS["dates"], case_sensitive=False), help=_SETTINGS["dates"]
)
_OPTIONS = [
    *(
        click.option(
            f"--{table}", multiple=True, type=click.Path(readable=False), metavar="FILE", help=text
        )
        for table, text in _FILES.items()
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="[TABLE.]FIELD=HEADER",
        help="Say what a column holds, as in user=Login, grants.role=Group, scope=Company or "
        "ignored=Status; repeatable.",
    ),
    click.option(
        "--where",
        multiple=True,
        metavar="HEADER=VALUE",
        help="Count only these rows of the files that have the column; repeatable.",
    ),
    *(
        click.option(
            f"--{name}",
            type=click.Choice(SETTINGS[name], case_sensitive=False) if SETTINGS[name] else str,
            help=text,
        )
        for name, text in _SETTINGS.items()
    ),
]


def options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def sorted_out(given: dict[str, Any]) -> tuple[dict[str, tuple[str, ...]], dict[str, Options]]:
    """The files of each table, and how to read them."""
    files = {table: given[table] for table in FIELDS if given[table]}
    if not files:
        raise click.UsageError(
            "give at least one of --assignments, --grants, --inheritances and --conflicts"
        )
    settings = {name: given[name] for name in SETTINGS if given[name] is not None}
    columns, where = _columns(given["columns"], list(files)), tuple(map(_pair, given["where"]))
    return files, {table: Options(tuple(columns[table]), settings, where) for table in files}


def _pair(option: str) -> tuple[str, str]:
    header, sign, value = option.partition("=")
    if not (sign and header.strip()):
        raise click.BadParameter(f"{option!r} is not HEADER=VALUE", param_hint="--where")
    return header.strip(), value.strip()


def _columns(options: tuple[str, ...], tables: list[str]) -> dict[str, list[tuple[str, str]]]:
    named: dict[str, list[tuple[str, str]]] = {table: [] for table in tables}
    # Those for every table come first, so that one for a single table overrides them.
    for option in sorted(options, key=lambda option: "." in option.partition("=")[0]):
        key, _, header = option.partition("=")
        table, _, field = key.strip().lower().rpartition(".")
        fitting = [each for each in tables if table in ("", each) and field in FIELDS[each]]
        if not (fitting and header.strip()):
            known = ", ".join(f"{each}.{name}" for each in tables for name in FIELDS[each])
            message = f"{option!r} is not FIELD=HEADER; the fields are {known}"
            raise click.BadParameter(message, param_hint="--column")
        for each in fitting:
            kept = [pair for pair in named[each] if not clashes(field, [pair[0]])]
            named[each] = [*kept, (field, header.strip())]
    return named
