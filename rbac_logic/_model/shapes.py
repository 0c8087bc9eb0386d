"""Whether a rule is as the shortcuts that stand for it expect. If not, they ask an engine."""

from .._datalog.program import Program
from .._datalog.syntax import Atom, Term, Var

# The one rule of each, head first, with variables numbered in order of appearance.
_SHAPES = {
    "user_permissions": "(0,1,2) assigned(0,3) reaches(3,4) granted(4,1,2)",
    "authorized_users": "(0,1) assigned(1,2) authorizes(2,0)",
    "authorized_permissions": "(0,1,2) carries(0,3) granted(3,1,2)",
    "assignment_permissions": "(0,1,2) reaches(0,3) granted(3,1,2)",
    "activation_permissions": "(0,1,2) wields(0,3) granted(3,1,2)",
    "avail_session_perms": "(0,1,2) activated(0,3) wields(3,4) granted(4,1,2)",
    "session_allows": "(0,1,2) avail_session_perms(0,1,2) not illegal_session(0)",
}


def has_usual_shape(program: Program, predicate: str) -> bool:
    rule, *others = program.definitions[predicate].rules
    numbers: dict[Term, int] = {}
    written = []
    for atom in (rule.head, *rule.body):
        if not isinstance(atom, Atom) or not all(isinstance(t, Var) for t in atom.terms):
            return False
        terms = ",".join(str(numbers.setdefault(t, len(numbers))) for t in atom.terms)
        written.append(f"{'not ' if atom.negated else ''}{atom.predicate}({terms})")
    return not others and " ".join(written) == predicate + _SHAPES[predicate]


def all_have_usual_shapes(program: Program) -> bool:
    return all(has_usual_shape(program, predicate) for predicate in _SHAPES)
