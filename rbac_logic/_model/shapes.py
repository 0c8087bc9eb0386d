"""Whether a rule is as the shortcuts that stand for it expect. If not, they ask an engine."""

from .._datalog.program import Program
from .._datalog.syntax import Atom, Comparison, Literal, Rule, Term, Var, terms_of
from .._predicates import IN_FORCE

# The rules of each, head first, with variables numbered in order of appearance.
_STANDARD = {
    "user_permissions": ["(0,1,2) assigned(0,3) reaches(3,4) granted(4,1,2)"],
    "authorized_users": ["(0,1) assigned(1,2) authorizes(2,0)"],
    "authorized_permissions": ["(0,1,2) carries(0,3) granted(3,1,2)"],
    "assignment_permissions": ["(0,1,2) reaches(0,3) granted(3,1,2)"],
    "activation_permissions": ["(0,1,2) wields(0,3) granted(3,1,2)"],
    "avail_session_perms": ["(0,1,2) activated(0,3) wields(3,4) granted(4,1,2)"],
    "session_allows": ["(0,1,2) avail_session_perms(0,1,2) not illegal_session(0)"],
}
_DECISIONS = {
    "can_use": ["(0,1) assigned(0,2) reaches(2,1)"],
    "session_can_use": ["(0,1) activated(0,2) wields(2,1) not illegal_session(0)"],
    "granted_in_force": [
        "(0,1,2) granted(0,1,2)",
        "(0,1,2) granted_like(0,3,4,'') matches(3,4,1,2)",
        "(0,1,2) granted_on_condition(0,1,2,3) is_true(3,1,2)",
        "(0,1,2) granted_on_condition(0,1,2,3) possibly()",
    ],
    "granted_on_condition": [
        "(0,1,2,3) granted_if(0,1,2,3)",
        "(0,1,2,3) granted_like(0,4,5,3) !=(3,'') matches(4,5,1,2)",
    ],
    "denied_in_force": [
        "(0,1,2) denied(0,1,2,3) not is_false(3,1,2)",
        "(0,1,2) denied_like(0,3,4,5) matches(3,4,1,2) not is_false(5,1,2)",
    ],
    "barred": [
        "(0,1,2) bound_by(0,3) denied_in_force(3,1,2)",
        "(0,1,2) instance(2,3) bound_by(0,4) denied_in_force(4,1,3)",
    ],
    "allowed": [
        "(0,1,2) user_permissions(0,1,2) not barred(0,1,2)",
        "(0,1,2) instance(2,3) user_permissions(0,1,3) not barred(0,1,2)",
    ],
    "allowed_in_session": [
        "(0,1,2) session_allows(0,1,2) not session_barred(0,1,2)",
        "(0,1,2) instance(2,3) session_allows(0,1,3) not session_barred(0,1,2)",
    ],
    "session_barred": ["(0,1,2) session(0,3) barred(3,1,2)"],
}
_SHAPES = _STANDARD | _DECISIONS
_AS_WRITTEN = {in_force: name for name, in_force in IN_FORCE.items()}


def _shape(rule: Rule) -> str:
    numbers: dict[Term, int] = {}

    def term(each: Term) -> str:
        return str(numbers.setdefault(each, len(numbers))) if isinstance(each, Var) else repr(each)

    def name(literal: Literal) -> str:
        if not isinstance(literal, Atom):
            return literal.operator if isinstance(literal, Comparison) else "count"
        predicate = _AS_WRITTEN.get(literal.predicate, literal.predicate)
        return "" if literal is rule.head else f"not {predicate}" if literal.negated else predicate

    literals = (rule.head, *rule.body)
    return " ".join(f"{name(each)}({','.join(map(term, terms_of(each)))})" for each in literals)


def has_usual_shape(program: Program, predicate: str) -> bool:
    return list(map(_shape, program.definitions[predicate].rules)) == _SHAPES[predicate]


def all_have_usual_shapes(program: Program) -> bool:
    """Of the standard's."""
    return all(has_usual_shape(program, predicate) for predicate in _STANDARD)


def decisions_have_usual_shapes(program: Program) -> bool:
    return all(has_usual_shape(program, predicate) for predicate in _DECISIONS)
