"""Whether a rule is as the shortcuts that stand for it expect. If not, they ask an engine."""

from collections.abc import Iterable, Mapping

from .._datalog.program import Program
from .._datalog.syntax import Comparison, Count, Literal, Rule, Term, Var, terms_of
from .._predicates import IN_FORCE
from .._times import ALWAYS, FOREVER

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
    "granted_in_force": [
        "(0,1,2) granted(0,1,2)",
        "(0,1,2) granted_like(0,3,4,'') matches(3,4,1,2) not misses_id(4,2)",
        "(0,1,2) granted_on_condition(0,1,2,3) is_true(3,1,2)",
        "(0,1,2) granted_on_condition(0,1,2,3) possibly()",
    ],
    "granted_on_condition": [
        "(0,1,2,3) granted_if(0,1,2,3)",
        "(0,1,2,3) granted_like(0,4,5,3) !=(3,'') matches(4,5,1,2) not misses_id(5,2)",
    ],
    "misses_id": ["(0,1) instance(2,1) colonless(0)"],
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
    "session_barred": [
        "(0,1,2) session(0,3) barred(3,1,2)",
        "(0,1,2) assigned_by_groups(0,3) role_barred(3,1,2)",
        "(0,1,2) instance(2,3) assigned_by_groups(0,4) role_barred(4,1,3)",
    ],
    "role_barred": ["(0,1,2) dominates(0,3) denied_in_force(3,1,2)"],
}
_CONSTRAINTS = {
    "ssd_holds": ["(0,1,2) ssd_role(0,2) authorized_users(2,1)"],
    "ssd_brings": ["(0,1,2) ssd_role(0,2) authorizes(1,2)"],
    "ssd_violation": ["(0,1) ssd_holds(0,1,2) ssd(0,3) 3<=count(4: ssd_holds(0,1,4))"],
    "dsd_holds": ["(0,1,2) dsd_role(0,2) session_roles(1,2)"],
    "dsd_brings": ["(0,1,2) dsd_role(0,2) activates(1,2)"],
    "dsd_violation": ["(0,1) dsd_holds(0,1,2) dsd(0,3) 3<=count(4: dsd_holds(0,1,4))"],
    "conflict_holds": [
        "(0,1,2,3) conflict_permission(0,2,3) user_permissions(1,2,3)",
        "(0,1,'',2) conflict_duty(0,2) duty_permission(2,3,4) user_permissions(1,3,4)",
    ],
    "conflict_brings": [
        "(0,1,2,3) conflict_permission(0,2,3) assignment_permissions(1,2,3)",
        "(0,1,'',2) conflict_duty(0,2) duty_permission(2,3,4) assignment_permissions(1,3,4)",
    ],
    "conflict_violation": [
        "(0,1) conflict_holds(0,1,2,3) conflict(0,4) 4<=count(5,6: conflict_holds(0,1,5,6))"
    ],
    "session_roles": ["(0,1) activated(0,2) activates(2,1)"],
    "unauthorized_activation": [
        "(0,1) session(0,2) activated(0,1) not authorized_users(1,2) not authorized_by_groups(0,1)"
    ],
    "overfull_session": ["(0) sessions('single') activated(0,1) activated(0,2) !=(1,2)"],
    "illegal_session": [
        "(0) unauthorized_activation(0,1)",
        "(0) overfull_session(0)",
        "(0) dsd_violation(1,0)",
    ],
}
_IN_FORCE = {
    "member_in_force": [
        "(0,1) member(0,1)",
        "(0,1) presented(0,1)",
        "(0,1) member_in_force(2,1) subgroup(0,2)",
    ],
    "group_holds": ["(0,0) group(0)", "(0,1) group_holds(0,2) subgroup(2,1)"],
    "encloses": ["(0,0) scope(0)", "(0,1) encloses(2,1) within(2,0)"],
    "assignment": [
        "(0,1,2,3,4) assigned_when(0,1,2,3,4)",
        "(0,1,2,3,4) member_in_force(5,0) group_assigned(5,1,2,3,4)",
    ],
    "assigned_in_force": [
        "(0,1) assigned(0,1)",
        "(0,1) assignment(0,1,2,3,4) situation('inside',2) now(5) <=(3,5) <(5,4)",
        "(0,1) anywhere() assignment(0,1,2,3,4) now(5) <(5,4)",
    ],
    "session_assignment": [
        "(0,1,2,3,4) session_group(0,5) group_holds(6,5) group_assigned(6,1,2,3,4)"
    ],
    "assigned_by_groups": [
        "(0,1) session_assignment(0,1,2,3,4) situation('inside',2) now(5) <=(3,5) <(5,4)",
        "(0,1) anywhere() session_assignment(0,1,2,3,4) now(5) <(5,4)",
    ],
    "authorized_by_groups": ["(0,1) assigned_by_groups(0,2) authorizes(2,1)"],
    "session_inside": ["(0,'') session(0,1)", "(0,1) session_scope(0,2) encloses(1,2)"],
    "session_window": [
        "(0,1,2,3) session(0,4) activated(0,1) assignment(4,5,6,2,3) session_inside(0,6) "
        "authorizes(5,1)",
        "(0,1,2,3) activated(0,1) session_assignment(0,4,5,2,3) session_inside(0,5) "
        "authorizes(4,1)",
        f"(0,1,{ALWAYS},{FOREVER}) session(0,2) activated(0,1) assigned(2,3) authorizes(3,1)",
    ],
    "authorization_ends": [
        f"(0,1,2) session_window(0,1,3,2) <(2,{FOREVER}) not window_goes_on(0,1,2)"
    ],
    "expired": ["(0) session_expiry(0,1) now(2) <=(1,2)"],
    "inactive": [
        "(0,1) activated(0,1) expired(0)",
        "(0,1) activated_until(0,1,2) now(3) <=(2,3)",
        "(0,1) declared(0) session_window(0,1,2,3) not window_is_open(0,1)",
    ],
    "activated_in_force": ["(0,1) activated(0,1) not inactive(0,1)"],
    "bound_by": ["(0,1) assigned_in_force(0,2) dominates(2,1)"],
}
_CLOSURES = {
    "dominates": ["(0,0) role(0)", "(0,1) dominates(0,2) inherits(2,1)"],
    "authorizes": ["(0,0) role(0)", "(0,1) inheritance('user') dominates(0,1)"],
    "carries": ["(0,0) role(0)", "(0,1) inheritance('permission') dominates(0,1)"],
    "activates": ["(0,0) role(0)", "(0,1) inheritance('activation') dominates(0,1)"],
    "wields": ["(0,1) activates(0,1)", "(0,1) carries(0,1)"],
    "reaches": ["(0,1) authorizes(0,1)", "(0,1) wields(0,1)"],
}
_SHAPES = _STANDARD | _DECISIONS | _CONSTRAINTS | _IN_FORCE | _CLOSURES
# Editing these turns off no shortcut but their own.
_REDUNDANCY = {
    "redundant_assignment": [
        "(0,1,2) inheritance('user') assigned(0,2) assigned(0,1) !=(2,1) authorizes(2,1)"
    ],
    "user_covered": [
        "(0,1,2,3,4,5,6,7,8,9) standing(0,'',1,2,3,4) has_standing(0,6) authorizes(6,1) "
        "holds_in(7,2) standing(0,5,6,7,8,9) <=(8,3) <=(4,9)"
    ],
    "standing": [
        f"(0,'',1,'',{ALWAYS},{FOREVER}) assigned(0,1)",
        "(0,'',1,2,3,4) assigned_when(0,1,2,3,4) now(5) <(5,4)",
        "(0,1,2,3,4,5) member_in_force(1,0) group_assigned(1,2,3,4,5) now(6) <(6,5)",
    ],
}

HIERARCHY = frozenset({"role", "inherits", "inheritance", "hierarchy"})

_AS_WRITTEN = {in_force: name for name, in_force in IN_FORCE.items()}


def _shape(rule: Rule, as_written: Mapping[str, str]) -> str:
    numbers: dict[Term, int] = {}

    def listed(terms: Iterable[Term]) -> str:
        return ",".join(
            str(numbers.setdefault(each, len(numbers))) if isinstance(each, Var) else repr(each)
            for each in terms
        )

    def shape(literal: Literal) -> str:
        if isinstance(literal, Comparison):
            return f"{literal.operator}({listed(terms_of(literal))})"
        if isinstance(literal, Count):
            tally = f"{listed([literal.left])}{literal.operator}count({listed(literal.counted)}"
            return f"{tally}: {' '.join(map(shape, literal.body))})"
        predicate = as_written.get(literal.predicate, literal.predicate)
        return f"{'not ' * literal.negated}{predicate}({listed(literal.terms)})"

    return " ".join([f"({listed(rule.head.terms)})", *map(shape, rule.body)])


def has_usual_shape(program: Program, predicate: str) -> bool:
    # The extensions' rules tell stored rows from those in force. The standard's have one name.
    as_written = {} if predicate in _DECISIONS or predicate in _IN_FORCE else _AS_WRITTEN
    shapes = [_shape(rule, as_written) for rule in program.definitions[predicate].rules]
    return shapes == (_SHAPES.get(predicate) or _REDUNDANCY[predicate])


def all_have_usual_shapes(program: Program) -> bool:
    """Of the standard's."""
    return all(has_usual_shape(program, predicate) for predicate in _STANDARD)


def decisions_have_usual_shapes(program: Program) -> bool:
    return all(has_usual_shape(program, predicate) for predicate in _DECISIONS)


def redundancy_has_usual_shapes(program: Program) -> bool:
    return all(has_usual_shape(program, predicate) for predicate in _REDUNDANCY)


def hierarchy_has_usual_shapes(program: Program) -> bool:
    return all(has_usual_shape(program, predicate) for predicate in _CLOSURES)


def is_transitive(program: Program, predicate: str) -> bool:
    return predicate in _CLOSURES and hierarchy_has_usual_shapes(program)


def is_usual(program: Program) -> bool:
    """Whether what is kept about single roles can stand for the rules about users and sessions.

    The rules between roles may say anything, as long as it is about the hierarchy alone.
    """
    used = frozenset().union(*map(program.uses, (*_CLOSURES, "forks")))
    if not HIERARCHY.issuperset(used.difference(program.definitions)):
        return False
    return all(has_usual_shape(program, name) for name in _SHAPES if name not in _CLOSURES)
