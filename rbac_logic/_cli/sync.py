import json
from typing import NoReturn

import click

from .._analysis.impact import impact
from .._changes.draft import Draft, Edit
from .._changes.judging import judge
from .._changes.sync_record import warnings_of
from .._datalog.relation import Delta
from .._model.session_ids import is_live_id
from .._model.snapshot import Snapshot
from .._names import counted
from .._policy.inner import Inner
from .._policy.policy import Policy
from .._policy.stored import sync_edit
from .._results import documents
from .._results.difference import Difference
from .._results.revisions import delta_document, delta_text
from .._state.state import Commit
from ..errors import ConstraintError
from . import change_views, output
from .options import Opener, actor_option, is_url, json_option, policy_argument, reads_policy


@click.command("sync")
@click.argument("url")
@policy_argument()
@click.option(
    "--merge",
    is_flag=True,
    help="Remove only what the last synced policy had, and leave the application's data alone.",
)
@click.option(
    "--keep-users",
    is_flag=True,
    help="Leave the store's users, their memberships and their own assignments alone.",
)
@click.option("--dry-run", is_flag=True, help="Change nothing; exit 1 if the store differs.")
@click.option("--all", "everything", is_flag=True, help="Shorten no list.")
@actor_option
@json_option
@reads_policy
def command(
    opener: Opener,
    url: str,
    policy: str,
    merge: bool,
    keep_users: bool,
    dry_run: bool,
    everything: bool,
    actor: str | None,
    as_json: bool,
) -> None:
    """Make a store match POLICY, as one revision. To deploy a file, give --merge.

    Live sessions stay, unless they would no longer be legal. The exit status is 1 if a constraint
    refuses the change.
    """
    if not is_url(url):
        raise click.UsageError("give the store's URL first, and then the policy")
    wanted = opener.policy(policy)
    try:
        if dry_run:
            copy = Opener(opener.engine, limits=opener.limits).policy(url)
            edit = sync_edit(copy, wanted, keep_users=keep_users, merge=merge)
            _preview(Inner(copy).snapshot(), edit, everything, as_json)
        else:
            with Policy.open(url, actor=actor, engine=opener.engine, limits=opener.limits) as store:
                edit = sync_edit(store, wanted, keep_users=keep_users, merge=merge)
                _report(Inner(store).commit(edit), everything, as_json)
    except ConstraintError as error:
        change_views.refused(error, as_json)


def _report(made: Commit, everything: bool, as_json: bool) -> None:
    _mention_ended_sessions(made.delta, "ended")
    if made.delta.relations and not as_json:
        output.say(delta_text(made.delta, everything))
    change_views.applied(made, as_json, delta_document(made.delta))


def _preview(before: Snapshot, edit: Edit, everything: bool, as_json: bool) -> NoReturn:
    draft = Draft(before)
    edit(draft)
    delta, after = judge(draft).delta, draft.snapshot()
    # Not those of the verdict, of which the difference has some too.
    warnings = warnings_of(draft.sync_events)
    may_alter = _may_alter_sessions(before, after, delta)
    found = Difference(impact(before, after)._replace(may_alter_sessions=may_alter))
    for warning in warnings:
        output.note(str(warning))
    _mention_ended_sessions(delta, "would end")
    if as_json:
        document = {"applied": False, **delta_document(delta), **json.loads(found.to_json())}
        document["warnings"] += map(documents.warning, warnings)
        output.say_json(document)
    elif delta.relations:
        output.say(f"{delta_text(delta, everything)}\n\n{found.to_text(everything=everything)}")
    else:
        output.say("no change")
    output.finish(not delta.relations)


def _may_alter_sessions(before: Snapshot, after: Snapshot, delta: Delta) -> bool:
    """Returns whether the rules that decide a request with active roles read what has changed."""
    if before.sessions == after.sessions == "none":
        return False
    read = {"policy_rule"} if before.rules.session_forbids or after.rules.session_forbids else set()
    for rules in (before.rules, after.rules):
        predicates = ("session_allows", *(forbid.predicate for forbid in rules.session_forbids))
        read.update(*map(rules.program.uses, predicates))
    return not read.isdisjoint(delta.relations)


def _mention_ended_sessions(delta: Delta, verb: str) -> None:
    if ended := sum(is_live_id(session) for session, _ in delta.removed.get("session", ())):
        output.note(f"note: this {verb} {counted(ended, 'session')}, expired or no longer legal")
