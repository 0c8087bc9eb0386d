import click

from .._names import counted
from . import output
from .destination import ending_of, protect_audit, require_change_file_name
from .options import Opener, json_option, output_option, policy_argument, reads_policy, with_option
from .table_options import dates_option, waivers_option


@click.command("repair")
@policy_argument()
@output_option
@click.option("--all", "everything", is_flag=True, help="List every permission that is lost.")
@waivers_option
@dates_option
@with_option
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    path: str | None,
    everything: bool,
    waivers: str | None,
    dates: str | None,
    as_json: bool,
) -> None:
    """Print a change file that ends the violations with the fewest removals.

    It changes nothing itself. The exit status is 1 if some violation would remain.
    """
    protect_audit(path, (policy, *opener.more_files), waivers)
    require_change_file_name(path)
    found = opener.policy(policy).repair(waivers=waivers, dates=dates)
    write = found.to_json if as_json or ending_of(path) == ".json" else found.to_text
    output.write_document(f"{write(everything=everything)}\n", path)
    if not found.is_best:
        output.note("warning: the time limit was reached, so this may not be the best repair")
    if found.remaining:
        output.note(f"warning: {counted(len(found.remaining), 'violation')} would remain")
    output.finish(bool(found))
