from typing import NoReturn

import click

from .._analysis.impact import impact
from .._changes.draft import Draft
from .._changes.judging import judge
from .._changes.syncing import sync
from .._datalog.relation import Delta
from .._model.session_ids import is_live_id
from .._names import counted
from .._policy.policy import Policy
from .._policy.stored import StoredPolicy, rows_of
from ..errors import ConstraintError
from . import change_views, impact_views, output
from .options import Opener, actor_option, is_url, json_option, policy_argument, reads_policy


@click.command("sync")
@click.argument("url")
@policy_argument()
@click.option("--keep-users", is_flag=True, help="Leave the store's users and assignments alone.")
@click.option("--dry-run", is_flag=True, help="Change nothing; exit 1 if the store differs.")
@click.option("--all", "everything", is_flag=True, help="Shorten no list.")
@actor_option
@json_option
@reads_policy
def command(
    opener: Opener,
    url: str,
    policy: str,
    keep_users: bool,
    dry_run: bool,
    everything: bool,
    actor: str | None,
    as_json: bool,
) -> None:
    """Make a store match POLICY, as one revision.

    Live sessions stay, unless they would no longer be legal. The exit status is 1 if a constraint
    refuses the change.
    """
    if not is_url(url):
        raise click.UsageError("give the store's URL first, and then the policy")
    source = opener.policy(policy)
    try:
        if dry_run:
            copy = Opener(opener.engine, limits=opener.limits).policy(url)
            _preview(copy, source, keep_users, everything, as_json)
        else:
            with Policy.open(url, actor=actor, engine=opener.engine, limits=opener.limits) as store:
                store.sync(source, keep_users=keep_users)
                _report(store, everything, as_json)
    except ConstraintError as error:
        change_views.refused(error, as_json)


def _report(store: StoredPolicy, everything: bool, as_json: bool) -> None:
    made = store._state.last_made
    delta = made.delta if made else Delta({}, {})
    _mention_ended_sessions(delta, "ended")
    if made and not as_json:
        output.say(change_views.text(delta, everything))
    change_views.applied(store, as_json, change_views.document(delta))


def _preview(
    copy: Policy, source: Policy, keep_users: bool, everything: bool, as_json: bool
) -> NoReturn:
    with copy._reading() as snapshot:
        before = copy._state.without_expired_sessions(snapshot)
        draft = Draft(before)
        sync(draft, rows_of(source), keep_users)
        delta = judge(draft)
        found = impact(before, draft.snapshot())
        _mention_ended_sessions(delta, "would end")
        if as_json:
            changes = {**change_views.document(delta), **impact_views.document(found)}
            output.say_json({"applied": False, **changes})
        elif delta.relations:
            output.say(change_views.text(delta, everything) + "\n")
            output.say(impact_views.text(found, everything))
        else:
            output.say("no change")
    output.finish(not delta.relations)


def _mention_ended_sessions(delta: Delta, verb: str) -> None:
    if ended := sum(is_live_id(session) for session, _ in delta.removed.get("session", ())):
        output.note(f"note: this {verb} {counted(ended, 'session')}, expired or no longer legal")
