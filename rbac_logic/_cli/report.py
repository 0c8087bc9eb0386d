import os

import click

from .._names import counted
from . import output
from .destination import protect_audit, require_honest_name, warn_of_misleading_name
from .options import Opener, is_url, json_option, policy_argument, reads_policy, with_option
from .table_options import dates_option, waivers_option

_LISTED_PER_TOPIC = 200


@click.command("report")
@policy_argument()
@click.option(
    "-o",
    "--output",
    "path",
    type=click.Path(),
    required=True,
    metavar="FILE",
    help="The HTML file to write; - for standard output.",
)
@click.option(
    "--all",
    "everything",
    is_flag=True,
    help=f"List every finding, not the first {_LISTED_PER_TOPIC} of each kind.",
)
@waivers_option
@dates_option
@with_option
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    path: str,
    everything: bool,
    waivers: str | None,
    dates: str | None,
    as_json: bool,
) -> None:
    """Write an audit report: one HTML file that works offline."""
    from .._analysis.audit import waivers_in
    from .._report.page import report
    from .._results.validation import count_line

    if as_json and path == "-":
        raise click.UsageError("--json prints a summary, so -o needs the name of a file")
    protect_audit(path, (policy, *opener.more_files), waivers)
    require_honest_name(path, "HTML", "use a name that ends in .html, and print it from a browser")
    warn_of_misleading_name(path, "HTML", ".html", ".htm")
    accepted = waivers_in(waivers, dates)
    snapshot = opener.snapshot(policy)
    most = None if everything else _LISTED_PER_TOPIC
    remarks, folder = _remarks(opener, waivers), os.path.dirname(policy)
    made = report(snapshot, _title(policy), remarks, most, folder, accepted)
    output.write_document(made.html, path)
    if made.omission:
        output.note(f"warning: {made.omission}")
    violations, waived, bypasses, warnings = made.totals.values()
    if as_json:
        counts = {"violations": violations, "bypasses": bypasses, "warnings": warnings - bypasses}
        counts |= {"waived": waived} if waivers else {}
        more = {"warning_counts": made.warning_counts, "omitted": made.omission}
        output.say_json({"file": path, **counts, **more})
    elif path != "-":
        among = f", including {counted(bypasses, 'bypass')}" if bypasses else ""
        found = count_line(violations, waived if waivers else None, warnings)
        output.note(f"wrote {path}: {found}{among}")


def _title(location: str) -> str:
    """The last part alone: a report gets passed on, and a store's URL may hold a password."""
    if is_url(location):
        from sqlalchemy import make_url

        return os.path.basename(make_url(location).database or "") or "policy store"
    return os.path.basename(location)


def _remarks(opener: Opener, waivers: str | None) -> list[str]:
    """What a reader must know who expects the policy as it stands."""
    given = {"--inheritance": opener.inheritance, "--sessions": opener.sessions}
    remarks = [f"{option} overrode the policy's setting." for option in given if given[option]]
    remarks += (f"It was read with {os.path.basename(file)}." for file in opener.more_files)
    if waivers:
        remarks.append(f"Its waivers are from {os.path.basename(waivers)}.")
    if opener.at is not None:
        remarks.append(f"It shows revision {opener.at} of the store.")
    return remarks
