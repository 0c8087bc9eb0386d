import sys

import click

from .. import __version__
from .._analysis import lint
from .._results.validation import Validation
from ..errors import PolicyError
from . import output
from .destination import ending_of, protect_audit, protect_typed_waivers, require_honest_name
from .options import (
    Opener,
    is_url,
    json_option,
    output_option,
    policy_argument,
    reads_policy,
    with_option,
)
from .table_options import dates_option, waivers_option

_FORMATS = ("text", "json", "csv", "xlsx", "sarif")


@click.command("validate")
@policy_argument()
@click.option("--all", "everything", is_flag=True, help="List repeats instead of summing them up.")
@click.option(
    "--fail-on-warnings", "--strict", "strict", is_flag=True, help="Exit 1 on a warning too."
)
@click.option(
    "--ignore",
    multiple=True,
    type=click.Choice(lint.CODES),
    metavar="CODE",
    help="Leave out this warning; repeatable.",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(_FORMATS, case_sensitive=False),
    help="csv and xlsx have a row for each violation, and sarif is for code review.  "
    "[default: by the ending of -o, or text]",
)
@output_option
@waivers_option
@dates_option
@with_option
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    everything: bool,
    strict: bool,
    ignore: tuple[str, ...],
    form: str | None,
    path: str | None,
    waivers: str | None,
    dates: str | None,
    as_json: bool,
) -> None:
    """Find violations, with their causes, and likely mistakes."""
    form = _format(form, path, as_json)
    protect_audit(path, (policy, *opener.more_files), waivers)
    if {form, _ending(path)} & {"csv", "xlsx"}:
        protect_typed_waivers(path)
    try:
        with output.muted("rbac_logic.tables"):
            found = opener.policy(policy).validate(ignore=ignore, waivers=waivers, dates=dates)
    except PolicyError as error:
        if form == "sarif":
            _write_sarif(error, policy, path)
        raise
    for note in () if form == "json" else found.notes:
        output.note(str(note))
    if form == "sarif":
        _write_sarif(found, policy, path)
    else:
        _write(found, form, path, everything)
    output.finish(bool(found) and not (strict and found.warning_counts))


def _ending(path: str | None) -> str:
    """Returns the format that the file's name stands for, such as "csv"."""
    return "sarif" if (path or "").lower().endswith(".sarif.json") else ending_of(path)[1:]


def _format(form: str | None, path: str | None, as_json: bool) -> str:
    if as_json and form not in (None, "json"):
        raise click.UsageError(f"give either --json or --format {form}")
    ending = _ending(path)
    form = "json" if as_json else form or (ending if ending in _FORMATS else "text")
    if ending == "xlsx" and form != "xlsx":  # a spreadsheet program would find a damaged file
        raise click.UsageError(f"the format is {form}, but -o ends in .xlsx")
    if ending != "xlsx":
        require_honest_name(path, "text or a sheet", "for a sheet, use .csv or .xlsx")
    if form == "xlsx" and path in (None, "-") and sys.stdout.isatty():
        raise click.UsageError("a workbook needs a file: add -o findings.xlsx")
    return form


def _write_sarif(found: Validation | PolicyError, policy: str, path: str | None) -> None:
    from .._results.placed import Placed
    from .._results.sarif import gravest_first, sarif

    if isinstance(found, PolicyError):
        findings = list(map(Placed, found.diagnostics))
    else:
        findings = gravest_first(found)
    text, omission = sarif(findings, None if is_url(policy) else policy, __version__)
    output.write_document(text, path)
    if omission:
        output.note(f"warning: {omission}")


def _write(found: Validation, form: str, path: str | None, everything: bool) -> None:
    if form == "xlsx":
        output.write_bytes(found.to_xlsx(), path)
    elif form == "csv":
        output.write_csv(found.to_csv(), path)
    elif path in (None, "-"):
        output.present(found, form == "json", everything)
        return
    else:
        write = found.to_json if form == "json" else found.to_text
        output.write_document(output.for_a_screen(write(everything=everything)) + "\n", path)
        return
    output.note(found._closing(everything))  # noqa: SLF001
