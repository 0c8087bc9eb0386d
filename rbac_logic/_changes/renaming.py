"""Giving a user, role, group or scope another name, everywhere."""

from collections import Counter
from collections.abc import Mapping

from .._datalog.syntax import Row
from .._language.parser import parse_stored
from .._language.statements import Expectation, Rename
from .._language.words import one_line, rule_text, statement_words
from .._model.breaches import Breach
from .._model.constraints import earliest, forbid_matches
from .._model.moments import first_places
from .._model.snapshot import Snapshot
from .._model.surveys import Survey
from .._model.user_rules import Forbid, built_ins
from .._names import show
from .._relations import DENIALS, GRANTS, STORED, references_to
from ..errors import InUseError
from .draft import Draft
from .edits import require_new


def rename(draft: Draft, kind: str, old: str, new: str) -> None:
    draft.facts.existing(kind, old)
    require_new(draft, kind, new)
    _refuse_if_in_a_condition(draft, kind, old, new)
    _replace(draft, kind, {old: new}, careful=True)
    draft.renamings.append(Rename(kind, old, new, draft.statement))


def _refuse_if_in_a_condition(draft: Draft, kind: str, name: str, new: str) -> None:
    """The text may be meant for an attribute too, and leaving it could lift a denial."""
    texts = {row[3] for relation in (*GRANTS, *DENIALS) for row in draft.facts.rows(relation)}
    for text in sorted(texts - {""}):
        from .._language.condition_parser import parse_condition

        condition = parse_condition(text)
        operands = ("user", "subject") if kind == "user" else (kind,)  # the service has subject.id
        if condition.tells_apart(name, new) and not condition.reads.isdisjoint(operands):
            how = "names it" if name in condition.texts else f"takes {show(new)} differently"
            message = f"the {kind} {show(name)} cannot be renamed while `when {text}` {how}"
            raise InUseError(message, kind=kind, name=name, used_by=text)


def baseline(draft: Draft) -> Snapshot:
    """What to compare a draft with: its base under the new names, where no violation looks new."""
    if not draft.renamings:
        return draft.base
    renamed = Draft(draft.base)
    for kind, old, new, _ in draft.renamings:
        # An exchange, since the base may have either name, or both, for something else.
        _replace(renamed, kind, {old: new, new: old}, careful=False)
    return renamed.snapshot()


def matches_made(draft: Draft, renamed: Snapshot, after: Snapshot) -> set[Breach]:
    """The matches in `after` that the baseline has only because of the new names.

    A rule can tell names apart, by their order or by meeting a user and a role of one name.
    """
    if not draft.renamings:
        return set()
    spellings: dict[str, str] = {}  # the names that were exchanged all count as one
    for _, old, new, _ in draft.renamings:
        first, second = spellings.get(old, old), spellings.get(new, new)
        spellings = {name: first if one == second else one for name, one in spellings.items()}
        spellings[old] = spellings[new] = first

    def key(forbid: Forbid, row: Row) -> Row:
        names: list[str] = [row[i] for i in forbid.names]
        return forbid.name, *sorted(spellings.get(name, name) for name in names)

    def keys(state: Snapshot) -> Counter[Row]:
        survey = Survey(state)
        return Counter(
            key(forbid, row)
            for forbid in state.rules.forbids
            for row in first_places(survey.rows(forbid.predicate, state.limits))
        )

    made = keys(renamed) - keys(draft.base)
    found: set[Breach] = set()
    for forbid in after.rules.forbids if made else ():
        matches = forbid_matches(Survey(after), forbid)
        found.update(match for match in matches if key(forbid, match.witness[1]) in made)
    return earliest(found)


def _replace(draft: Draft, kind: str, names: Mapping[str, str], *, careful: bool) -> None:
    for relation, stored in STORED.items():
        columns = [i for i, column in enumerate(stored.columns) if column == kind]
        rows = {row for i in columns for row in draft.facts.among(relation, i, names)}
        renamed = {
            row: tuple(names.get(v, v) if i in columns else v for i, v in enumerate(row))
            for row in rows
        }
        if renamed:
            draft.replace(relation, renamed)
    _replace_in_rules(draft, kind, names, careful)
    _replace_in_expectations(draft, kind, names)


def _replace_in_rules(draft: Draft, kind: str, names: Mapping[str, str], careful: bool) -> None:
    from .._model.constants import Constants

    statements = draft.user_rules()
    rules = [statement.rule for statement in statements]
    constants = Constants(rules, built_ins(rules))
    rewritten: dict[Row, Row] = {}
    for statement in statements:

        def visit(name: str, kinds: set[str], text: str = statement.text) -> str:
            if name not in names or (kinds and kind not in kinds):
                return name
            # A constant that no rule ties to a column may be whatever has that name.
            if careful and (others := (kinds or _kinds_called(draft.facts, name)) - {kind}):
                message = (
                    f"the {kind} {show(name)} cannot be renamed, because in `{text}` the name "
                    f"could also be the {' or '.join(sorted(others))}'s; change the rule first"
                )
                raise InUseError(message, kind=kind, name=name, used_by=text)
            return names[name]

        if (rule := constants.replaced(statement.rule, visit)) != statement.rule:
            parsed = parse_stored(rule_text(rule, statement.forbids))
            draft.parsed_rules[parsed.text] = parsed
            rewritten[statement.text,] = (parsed.text,)
    draft.replace("policy_rule", rewritten)


def _kinds_called(snapshot: Snapshot, name: str) -> set[str]:
    return {
        kind
        for relation, stored in STORED.items()
        for column, kind in enumerate(stored.columns)
        if references_to(relation) and kind != "n" and snapshot.among(relation, column, [name])
    }


def renamed_in(line: Expectation, kind: str, names: Mapping[str, str]) -> Expectation:
    if kind == "user":
        return line._replace(user=names.get(line.user, line.user))
    if kind == "scope":
        return line._replace(scope=line.scope and names.get(line.scope, line.scope))
    if kind == "group":
        return line._replace(groups=tuple(names.get(group, group) for group in line.groups))
    return line._replace(roles=line.roles and [names.get(role, role) for role in line.roles])


def _replace_in_expectations(draft: Draft, kind: str, names: Mapping[str, str]) -> None:
    rewritten: dict[Row, Row] = {}
    for text in draft.facts.names("expectation"):
        line = parse_stored(text)
        if (changed := renamed_in(line, kind, names)) != line:
            rewritten[text,] = (one_line(statement_words(changed)),)
    draft.replace("expectation", rewritten)
