import click

from .._names import counted
from .._times import as_datetime, now_in_milliseconds, parse_time
from . import output
from .options import json_option

_MILLISECONDS_PER_DAY = 86_400_000
_COUNT = click.IntRange(1)


@click.command("prune-log")
@click.argument("url")
@click.option("--keep-last", type=_COUNT, multiple=True, metavar="N", help="Keep the latest N.")
@click.option(
    "--keep-days", type=_COUNT, multiple=True, metavar="N", help="Keep those of the last N days."
)
@click.option(
    "--keep-since",
    multiple=True,
    metavar="TIME",
    help="Keep those from then on, as in 2026-01-04 or 2026-01-04T09:00Z.",
)
@click.option("--dry-run", is_flag=True, help="Only say what would go.")
@json_option
def command(
    url: str,
    keep_last: tuple[int, ...],
    keep_days: tuple[int, ...],
    keep_since: tuple[str, ...],
    dry_run: bool,
    as_json: bool,
) -> None:
    """Remove the oldest revisions from a store's log.

    A revision stays if any option keeps it, and the latest always does. The policy and its sessions
    stay as they are, and other processes can go on reading and writing.
    """
    from .._store.pruning import Keep, prunable, prune
    from .._store.store import found

    times = [parse_time(text) for text in keep_since]
    if keep_days:
        times.append(max(0, now_in_milliseconds() - max(keep_days) * _MILLISECONDS_PER_DAY))
    if not (keep_last or times):
        raise click.UsageError("say what to keep: give --keep-last, --keep-days or --keep-since")
    keep = Keep.checked(max(keep_last, default=None), as_datetime(min(times)) if times else None)
    with found(url) as store:
        gone = (
            store.read(lambda content: prunable(content, keep)) if dry_run else prune(store, keep)
        )
    if as_json:
        output.say_json({"applied": not dry_run, "pruned": len(gone), "oldest": gone.stop})
    elif not gone:
        output.say(f"nothing to prune; the log starts at revision {gone.stop}")
    else:
        did, starts = ("would prune", "would start") if dry_run else ("pruned", "starts")
        output.say(
            f"{did} {counted(len(gone), 'revision')}; the log {starts} at revision {gone.stop}"
        )
