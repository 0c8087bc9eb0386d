"""`import casbin`."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from ..._collector import collector_paused
from ..._diagnostics import Span
from ..._names import counted, show
from ..remarks import Remarks
from ..translation import Imported, Translation
from .accesses import EVERY, Access, Accesses, Held
from .clauses import NAMES, Member, without_empty_names
from .constraints import translate_constraints
from .links import Links
from .meaning import Meaning, Row
from .model import Model, read_model
from .options import Options
from .refusal import Refusal
from .rules import Rule, read_rules
from .subjects import Subjects


def import_casbin(model_path: str, source: str, options: Options) -> Imported:
    translation = Translation("Casbin")
    model = read_model(model_path, options.dialect, translation)
    # A matcher that no rules could make importable is refused before any are read.
    with _refusing(translation, model.matcher_span):
        Meaning(model, Links(model, [], options, translation), options)
    translation.stop_if_refused()
    with collector_paused():
        rules = read_rules(source, model, options, translation)
        links = Links(model, (rule for rule in rules if rule.kind != "p"), options, translation)
        meaning, accesses = Meaning(model, links, options), Accesses(model, translation)
        _translate_rules([r for r in rules if r.kind == "p"], model, meaning, accesses, translation)
        _mention_unused_links(rules, meaning, translation)
        declared = _constrained_roles(model, meaning, translation)
        translation.stop_if_refused()
        subjects = Subjects(translation, accesses.found, links, meaning.user_graphs, declared)
        subjects.translate(options.role_subjects)
        for scope in accesses.scopes:
            translation.add("scope", scope)
        if meaning.operands.difference(NAMES):
            message = (
                "conditions compare text, numbers and truth values, and a UUID as its text; "
                "an attribute that is missing or of another kind gives no access"
            )
            translation.note("attributes", message)
        call = model.request.call(meaning.operands, subjects.has_anyone)
        translation.note("call", call)
        translation.comments.append(call)
        return translation.finish()


@contextmanager
def _refusing(remarks: Remarks, span: Span) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        remarks.refuse(refusal.code, refusal.message, span, refusal.hint)


def _translate_rules(
    rules: list[Rule], model: Model, meaning: Meaning, accesses: Accesses, remarks: Remarks
) -> None:
    if "allow" not in model.effects:
        accesses.add([()], "grant", model.matcher_span)
        remarks.note("allowed-by-default", "the effect allows whatever no rule denies")
    elif not rules:
        _translate_no_rules(model, meaning, accesses, remarks)
    # The first message and line for each kind of warning, and how many rules have one.
    doubts: dict[str, list[tuple[str, Span]]] = defaultdict(list)
    position = model.fields.index("eft") if "eft" in model.fields else None
    for _, values, span in rules:
        effect = "allow" if position is None else values[position]
        row = Row(values, effect == "deny", [])
        if effect in model.effects:
            with _refusing(remarks, span):
                added = accesses.add(meaning.clauses(row), "deny" if row.denies else "grant", span)
                row.doubts.extend(doubt for held in added for doubt in _surprises(held, values))
        elif effect != "allow":
            message = f"left out a rule whose effect is {show(effect)}, which this model ignores"
            row.doubts.append(("no-effect", message))
        for code, message in dict(row.doubts).items():
            doubts[code].append((message, span))
    for code, ((message, span), *others) in doubts.items():
        more = f" ({counted(len(others), 'more rule')} like it)" if others else ""
        hint = "--dialect go or python settles it" if code == "dialect" else ""
        remarks.warn(code, message + more, span, hint)


def _translate_no_rules(
    model: Model, meaning: Meaning, accesses: Accesses, remarks: Remarks
) -> None:
    """Casbin then runs the matcher once, on a rule that allows and whose fields are empty."""
    if "eval(" not in model.matcher_text:  # with which it fails instead
        with _refusing(remarks, model.matcher_span):
            clauses = meaning.clauses(Row([""] * len(model.fields), False, []))
            accesses.add(without_empty_names(clauses), "grant", model.matcher_span)
    result = "the policy gives no access"
    if accesses.found:
        result = "as in Casbin, the matcher alone decides, with each field of p empty"
    hint = "if the application keeps its rules in a database, give its URL"
    remarks.warn("empty", f"the policy has no p line, so {result}", hint=hint)


def _surprises(held: Held, values: list[str]) -> Iterator[tuple[str, str]]:
    holder, domain, access = held
    name = holder.role if isinstance(holder, Member) else holder
    if "*" in (name, domain, access.operation, access.obj):
        yield "star", "* is a name like any other, here as in this model: it matches only itself"
    if access == Access("deny", EVERY, EVERY) and name and name not in values:
        message = (
            f"the matcher makes {show(name)} match every rule, and so this one: "
            f"as in Casbin, {show(name)} is denied everything"
        )
        yield "superuser-denied", message


def _mention_unused_links(rules: list[Rule], meaning: Meaning, remarks: Remarks) -> None:
    unused = defaultdict(list)
    for kind, _, span in rules:
        if kind != "p" and kind not in meaning.graphs:
            unused[kind].append(span)
    for kind, spans in unused.items():
        message = (
            f"left out {counted(len(spans), f'{kind} line')}: "
            f"the matcher never calls {kind}, so they give no access"
        )
        remarks.warn("unused-links", message, spans[0])


def _constrained_roles(model: Model, meaning: Meaning, translation: Translation) -> set[str]:
    if model.constraints and not (meaning.user_graphs == {"g"} and model.graphs["g"] == 2):
        message = "constraints need a matcher that uses roles, through g(r.sub, p.sub) alone"
        translation.refuse("constraint", message, next(iter(model.constraints.values())).span)
    return translate_constraints(model.constraints, translation)
