"""Users' Datalog questions."""

from collections.abc import Iterator, Mapping

from .._arguments import clean
from .._datalog.program import Program
from .._datalog.syntax import (
    Atom,
    Comparison,
    Rule,
    Var,
    atoms,
    flattened,
    scoped,
    terms_of,
    variables,
)
from .._diagnostics import Diagnostic, Span
from .._failure import failure
from .._files import text_source
from .._limits import MAX_NUMBER
from .._names import Permission, did_you_mean, quoted, show
from .._relations import MEMBERS
from ..errors import InvalidArgumentError
from .cases import Request
from .constants import Constants
from .matching import literal_permissions, possible
from .requests import completed
from .reverse_requests import decided_for_all
from .snapshot import Snapshot

_NAMED = ("user", "role", "group", "scope", "duty")
_CONFLICTS = ("conflict_violation", "conflict_unassignable")


def parse_query(text: str) -> Rule:
    from .._language.datalog_parser import parse_body
    from .._language.grammars import Malformed

    source = text_source("<query>", text)
    span = Span(source, 0, len(source.text))
    try:
        body = parse_body(span, "query")
    except Malformed as error:
        raise failure([error.diagnostic]) from None
    wanted = tuple(var for var in variables(body) if not var.anonymous)
    return scoped(Atom("the query", wanted, span=span), body, span)


def answers(
    snapshot: Snapshot, query: Rule, bindings: Mapping[str, object], situation: Request
) -> list[dict[str, str | int]]:
    """`situation` is a request with at most a scope and a time."""
    names = [var.name for var in variables([query.head])]
    for name in bindings.keys() - names:
        hint = did_you_mean(name, names) or f"it has {', '.join(names) or 'none'}"
        raise InvalidArgumentError(f"the query has no variable {show(name)}; {hint}")
    given = [Comparison("=", Var(k), _value(k, v), query.span) for k, v in bindings.items()]
    query = query._replace(body=(*given, *query.body))
    program, predicate = snapshot.rules.for_queries().with_query(query)
    if snapshot.is_extended:
        program, snapshot = _prepared(snapshot, program, predicate, query, situation)
    rows = snapshot.database.variant({}, program).rows(predicate, limits=snapshot.limits)
    return [dict(zip(names, row, strict=True)) for row in sorted(rows)]


def _prepared(
    snapshot: Snapshot, program: Program, predicate: str, query: Rule, situation: Request
) -> tuple[Program, Snapshot]:
    """A query goes by what is certain with no attributes. Conflicts go by what is possible."""
    situation, uses = completed(snapshot, situation), program.uses(predicate)
    wanted: set[Permission] = set()
    if "granted_in_force" in uses:
        rules = [query, *(each.rule for each in snapshot.rules.statements.values())]
        constants = Constants(rules, snapshot.rules.built_in)
        named = {constant for rule in rules for constant in constants.named_in(rule)}
        wanted = literal_permissions(snapshot, named)
    state = decided_for_all(snapshot, situation, wanted)
    for name in uses.intersection(_CONFLICTS):
        rows = possible(state, for_constraints=True).rows(name)
        program = program.with_rows(name, rows)
    return program, state


def _value(variable: str, value: object) -> str | int:
    if type(value) is int and abs(value) <= MAX_NUMBER:
        return value
    return clean(value, f"binding {variable}")


def suspicious_terms(
    snapshot: Snapshot, rule: Rule, bindings: Mapping[str, str] | None = None
) -> Iterator[Diagnostic]:
    """Slips that leave a rule valid, but about something else than was meant."""
    seen = set()
    for literal in flattened([rule.head, *rule.body]):
        for term in terms_of(literal):
            if isinstance(term, Var) and term not in seen and _is_name(snapshot, term.name):
                seen.add(term)
                yield Diagnostic(
                    "variable-like-name",
                    f"{term.name} is a variable here, though the policy has that name",
                    literal.span and literal.span.narrow(term.name, in_rule=True),
                    f"write {quoted(term.name)} for the name, or rename the variable",
                    "warning",
                )
    for atom in atoms(rule.body):
        for term, kind in zip(
            atom.terms, snapshot.rules.built_in.get(atom.predicate, ()), strict=False
        ):
            if isinstance(term, Var) and bindings and term.name in bindings:
                term = clean(bindings[term.name], "binding")
            # Asking whether a name exists is no slip.
            asks = kind == atom.predicate
            if (
                isinstance(term, str)
                and kind in _NAMED
                and not (asks or snapshot.holds(kind, term))
            ):
                yield Diagnostic(
                    "unknown-name",
                    f"there is no {kind} {show(term)}, so this condition never finds anything",
                    atom.span and atom.span.narrow(term, in_rule=True),
                    did_you_mean(term, snapshot.names(kind)),
                    "warning",
                )


def _is_name(snapshot: Snapshot, word: str) -> bool:
    places = [(kind, 0) for kind in (*_NAMED, "permission", *MEMBERS)]
    places += [("permission", 1), ("granted_like", 1), ("granted_like", 2)]
    return any(snapshot.among(relation, column, [word]) for relation, column in places)
