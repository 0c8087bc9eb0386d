"""All that differs between two states."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from .._changes.change_files import apply_statements
from .._changes.draft import Draft
from .._changes.judging import check_expectations, settle
from .._changes.renaming import baseline, matches_made
from .._changes.side_effects import side_effects
from .._datalog.affected import Change
from .._datalog.relation import difference
from .._diagnostics import Diagnostic
from .._findings import Violation
from .._language.statements import Statement
from .._model import settings
from .._model.breaches import Breach
from .._model.change_surveys import ChangeSurvey
from .._model.constraints import worsening
from .._model.expectations import ExpectationResult, run, stored_expectations
from .._model.snapshot import Snapshot, described_name
from .._model.violations import described
from .._names import show, show_all
from .._progress import stage
from .._relations import LABELS, MEMBERS, STORED, references_to
from .access import Surplus
from .bypasses import DsdBypass, dsd_bypasses, ssd_bypasses
from .places import SetUser
from .statements import ChangedStatement, changed_statements

_PARTS = {kind: [MEMBERS[kind], LABELS[kind]] for kind in MEMBERS} | {"duty": ["duty_permission"]}
_PARTS["conflict"].append("conflict_duty")


class Impact(NamedTuple):
    new: Snapshot
    gained: Surplus
    lost: Surplus
    new_violations: list[Violation]
    worse_violations: list[Violation]
    resolved_violations: list[Violation]
    # Without the bypasses, a violation that has only become one would look like a repair.
    new_ssd_bypasses: list[SetUser]
    new_dsd_bypasses: list[DsdBypass]
    other_changes: list[str]  # to settings and constraints, which need not show in the above
    warnings: list[Diagnostic]
    statements: list[ChangedStatement]
    failed_expectations: Sequence[ExpectationResult] = ()
    failed_before: Sequence[ExpectationResult] = ()  # those of them that the change did not break
    may_alter_sessions: bool = False  # if so, the summary does not say that nothing changes


def impact(
    old: Snapshot, new: Snapshot, renamed: Snapshot | None = None, made: Collection[Breach] = ()
) -> Impact:
    """`renamed` is `old` under the names that `new` has, which bring about the breaches `made`."""
    same = renamed or old
    with stage("checking constraints"):
        worse, better = worsening(ChangeSurvey(same, new)), worsening(ChangeSurvey(new, same))
    dsd = dsd_bypasses(new)
    earlier = {bypass[:2] for bypass in dsd_bypasses(same)} if dsd else set()
    things = [name for name in STORED if references_to(name) or name == "policy_rule"]
    removed = {
        name: difference(same.facts[name], new.facts[name])
        for name in things
        if new.rules.statements
    }
    return Impact(
        new,
        Surplus(new, old),
        Surplus(old, new),
        described(new, worse.new.union(made)),
        described(new, worse.grown),
        described(same, better.new),
        _new_ssd_bypasses(same, new),
        [bypass for bypass in dsd if bypass[:2] not in earlier],
        list(_other_changes(same, new)),
        side_effects(same, new, removed),
        changed_statements(old, new),
    )


def _new_ssd_bypasses(old: Snapshot, new: Snapshot) -> list[SetUser]:
    if not (old.is_extended or new.is_extended):
        return sorted(map(SetUser, Change(old.database, new.database).new_rows("ssd_bypass")))
    found = ssd_bypasses(new)
    earlier = set(ssd_bypasses(old)) if found else set()
    return [bypass for bypass in found if bypass not in earlier]


def what_if(before: Snapshot, statements: Sequence[Statement]) -> Impact:
    """What a change file would lead to, even if it has new violations."""
    draft = Draft(before)
    apply_statements(draft, statements)
    renamed = baseline(draft)
    after = settle(draft, renamed).snapshot
    check_expectations(draft, after)
    found = impact(before, after, renamed, matches_made(draft, renamed, after))
    lines = [(line, run(after, line)) for line in stored_expectations(after)]
    failed = [(line, result) for line, result in lines if not result.passed]
    renamings = [f"{r.kind} {show(r.old)} is renamed {show(r.new)}" for r in draft.renamings]
    return found._replace(
        other_changes=renamings + found.other_changes,
        failed_expectations=[result for _, result in failed],
        failed_before=[result for line, result in failed if not run(renamed, line).passed],
    )


def _other_changes(old: Snapshot, new: Snapshot) -> Iterator[str]:
    for setting in settings.VALUES:
        was, now = (", ".join(sorted(state.names(setting))) for state in (old, new))
        if was != now:
            yield f"{setting} changes from {was} to {now}"
    for kind, parts in _PARTS.items():
        before, after = ([state.grouped(name) for name in (kind, *parts)] for state in (old, new))
        for name in sorted({*before[0], *after[0]}):
            verb = (
                "added" if name not in before[0] else "changed" if name in after[0] else "removed"
            )
            if any(b.get(name) != a.get(name) for b, a in zip(before, after, strict=True)):
                yield f"{described_name(kind, name)} is {verb}"
    then, now_labelled = old.facts["user_label"], new.facts["user_label"]
    relabelled = {
        row[0] for row in (*difference(then, now_labelled), *difference(now_labelled, then))
    }
    if relabelled:
        yield f"labels change for {show_all(relabelled)}"
    for verb, having, lacking in (("added", new, old), ("removed", old, new)):
        for text in sorted(having.names("policy_rule") - lacking.names("policy_rule")):
            yield f"{verb}: {text}"
