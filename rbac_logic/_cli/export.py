import os

import click

from .._names import printable
from .._relations import TABLES
from ..errors import InvalidArgumentError
from . import output
from .destination import (
    ending_of,
    files_of,
    protect_policy_file,
    protect_sources,
    require_honest_name,
    warn_of_misleading_name,
)
from .import_ import dialect_option
from .options import Opener, is_url, policy_argument, reads_policy

_USUAL_TABLES = (*TABLES, "matrix")


@click.command("export")
@policy_argument()
@click.option(
    "--format",
    "form",
    type=click.Choice(["rbac", "json", "csv", "casbin"]),
    help="[default: rbac, unless -o ends in .json or .csv]",
)
@click.option("--json", "as_json", is_flag=True, help="The same as --format json.")
@click.option(
    "-o",
    "--output",
    "target",
    type=click.Path(readable=False),
    metavar="PATH",
    help="A file; for casbin, or for several tables, a folder.",
)
@click.option(
    "--table",
    "tables",
    multiple=True,
    type=click.Choice([*_USUAL_TABLES, "access"]),
    help="For csv: only this table; repeatable.  [default: all but access]",
)
@dialect_option
@click.option(
    "--drop-unenforceable",
    "drop",
    is_flag=True,
    help="For casbin: list and leave out what it cannot enforce or spell.",
)
@click.option(
    "--with-sessions", is_flag=True, help="Include a store's live sessions, whose ids are secrets."
)
@reads_policy
def command(
    opener: Opener,
    policy: str,
    form: str | None,
    as_json: bool,
    target: str | None,
    tables: tuple[str, ...],
    dialect: str | None,
    drop: bool,
    with_sessions: bool,
) -> None:
    """Write a policy as one .rbac file, JSON, CSV tables or a Casbin policy."""
    from .._interchange.casbin.exporting import export_casbin
    from .._interchange.csv_export import export_csv
    from .._interchange.json_export import export_json
    from .._interchange.remarks import Remarks
    from .._model.writing import dumps

    form = form or ("json" if as_json else _format_by_name(target, tables))
    for flag, given, forms in (
        ("--json", as_json, ["json"]),
        ("--table", tables, ["csv"]),
        ("--dialect", dialect, ["casbin"]),
        ("--drop-unenforceable", drop, ["casbin"]),
        ("--with-sessions", with_sessions, ["rbac", "json"]),
    ):
        if given and form not in forms:
            raise click.UsageError(f"{flag} goes with --format {' or '.join(forms)}")
    several = form == "casbin" or (form == "csv" and len(set(tables)) != 1)
    if several and target in (None, "-"):
        one = ", or pick one with --table" if form == "csv" else ""
        raise click.UsageError(f"--format {form} writes several files: give -o FOLDER{one}")

    remarks, sessions = Remarks(), with_sessions or not is_url(policy)
    snapshot = opener.snapshot(policy)
    if form == "casbin":
        files = export_casbin(snapshot, remarks, dialect, drop=drop)
    elif form == "csv":
        files = export_csv(snapshot, remarks, tables or _USUAL_TABLES)
    else:
        write = export_json if form == "json" else dumps
        files = {f"policy.{form}": write(snapshot, sessions=sessions)}
        if not sessions and snapshot.holds("session"):
            remarks.note("sessions", "live sessions are left out; --with-sessions keeps them")
    folder = target if target and target != "-" and (several or os.path.isdir(target)) else None
    paths = {name: os.path.join(folder, name) if folder else target for name in files}
    protect_sources(paths.values(), files_of(policy))
    if not folder:
        require_honest_name(target, "text", f"try a name that ends in .{form}")
    if form != "rbac":
        protect_policy_file(target)
    for remark in remarks.said:
        output.note(str(remark))
    if folder:
        _make_folder(folder)
    for name, text in files.items():
        (output.write_csv if form == "csv" else output.write_document)(text, paths[name])


def _format_by_name(target: str | None, tables: tuple[str, ...]) -> str:
    """Return the format that the ending of -o stands for, or else that of a policy."""
    ending = ending_of(target)
    if ending == ".csv" and len(set(tables)) != 1:
        raise click.UsageError(
            "a .csv file holds one table: pick it with --table, or give --format csv -o FOLDER"
        )
    if ending in (".json", ".csv"):
        return ending[1:]
    warn_of_misleading_name(target, "policy text", ".rbac")
    return "rbac"


def _make_folder(path: str) -> None:
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InvalidArgumentError(f"cannot make the folder {printable(path)}: {cause}") from None
