"""What a change does to users' rules without touching them."""

from collections.abc import Collection, Iterator, Mapping

from .._datalog.syntax import Row, atoms
from .._diagnostics import Diagnostic
from .._language.statements import UserRule
from .._model.snapshot import Snapshot
from .._names import show, show_all
from .._relations import SET_NOUNS, STORED, references_to


def side_effects(
    before: Snapshot, after: Snapshot, removed: Mapping[str, Collection[Row]]
) -> list[Diagnostic]:
    """Warnings. A rule that names what is gone may never match again, and nobody would notice."""
    if not (after.rules.statements and removed):
        return []
    found = [*_orphans(after, removed), *_uncovered(before, after)]
    return [
        Diagnostic(
            code, message, after.origins.statement("policy_rule", rule.text), hint, "warning"
        )
        for code, message, rule, hint in found
    ]


def _orphans(
    after: Snapshot, removed: Mapping[str, Collection[Row]]
) -> Iterator[tuple[str, str, UserRule, str]]:
    for relation in sorted(name for name in removed if references_to(name)):
        for column, kind in enumerate(STORED[relation].columns):
            if relation == "session" or kind == "n":
                continue
            for name in sorted({row[column] for row in removed[relation]}):
                rules = after.rules.naming(kind, name)
                if rules and not after.among(relation, column, [name]):
                    gone = f"{SET_NOUNS.get(relation, kind)} {show(name)}"
                    hint = "the rule may no longer catch what it did; change it or delete it"
                    for rule in rules:
                        message = f"the {gone} is deleted, but {_called(after, rule)} names it"
                        yield "orphaned-rule", message, rule, hint


def _uncovered(before: Snapshot, after: Snapshot) -> Iterator[tuple[str, str, UserRule, str]]:
    """A user's relation hides a built-in one of its name, until its last rule is deleted."""
    for name in sorted(after.rules.built_in.keys() - before.rules.built_in.keys()):
        for _, rule in sorted(after.rules.statements.items()):
            if any(atom.predicate == name for atom in atoms(rule.rule.body)):
                message = f"{name} in {_called(after, rule)} now means the built-in relation"
                yield "orphaned-rule", message, rule, "the policy's own rules for it are deleted"


def _called(snapshot: Snapshot, rule: UserRule) -> str:
    if rule.forbids is not None:
        return f"forbid {show(rule.forbids)}"
    name = f"rule {rule.rule.head.predicate}"
    resting = snapshot.rules.forbids_resting_on(rule)
    return f"{name}, on which forbid {show_all(resting)} rests," if resting else name
