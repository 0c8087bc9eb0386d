"""Transactions, change files, and what a refusal tells."""

import copy
import pickle
import time
from collections import UserString
from enum import StrEnum

import pytest

import rbac_logic
from rbac_logic import (
    AlreadyExistsError,
    CardinalityError,
    ComponentError,
    CycleError,
    ExpectationError,
    InheritedRoleError,
    InUseError,
    InvalidArgumentError,
    InvalidNameError,
    NotFoundError,
    Policy,
    PolicyError,
    RBACError,
    ViolationError,
)
from support.paths import EXAMPLES


@pytest.fixture
def policy(engine):
    return Policy.load(EXAMPLES / "purchasing.rbac", engine=engine)


def test_swapping_conflicting_roles_is_judged_on_the_final_state(policy):
    with policy.transaction():
        policy.assign_user("ana", "approver")
        assert policy.check("ana", "approve", "invoice")
        assert [violation.name for violation in policy.violations()] == ["four_eyes"]
        policy.deassign_user("ana", "requester")
    assert policy.assigned_roles("ana") == {"approver"}
    assert policy.violations() == []


def test_an_exception_undoes_the_block(policy):
    before = policy.dumps()
    with pytest.raises(ZeroDivisionError), policy.transaction():
        policy.delete_user("maria")
        raise ZeroDivisionError
    assert policy.dumps() == before
    assert policy.check("maria", "approve", "invoice")


def test_an_inner_transaction_or_a_failed_call_is_undone_alone(policy):
    with policy.transaction():
        policy.add_user("kept")
        with pytest.raises(KeyError), policy.transaction():
            policy.add_user("undone")
            raise KeyError
        with pytest.raises(NotFoundError):
            policy.apply("user half\nassign half to nothing")
    assert policy.users() & {"kept", "undone", "half"} == {"kept"}


@pytest.mark.parametrize(
    ("change", "error", "facts"),
    [
        (
            "assign tom to approver",
            ViolationError,
            {"kind": "ssd", "name": "four_eyes", "subject": "tom"},
        ),
        ("role team_lead inherits approver", ViolationError, {"kind": "ssd", "subject": "tom"}),
        (
            "grant send on payment to team_lead",
            ViolationError,
            {"kind": "conflict", "subject": "tom"},
        ),
        ("role team_lead inherits payer", ViolationError, {"name": "self_pay"}),
        ("ssd new forbids 2 of approver, payer", ViolationError, {"name": "new", "subject": "lee"}),
        ("assign ines to payer", ViolationError, {"kind": "forbid", "subject": "ines"}),
        ("forbid f :- assigned(U, treasurer).", ViolationError, {"name": "f", "subject": "lee"}),
        (
            "session s of lee activates approver, payer",
            ViolationError,
            {"kind": "dsd", "subject": "s"},
        ),
        ("session s of ana activates payer", ViolationError, {"kind": "session", "subject": "ana"}),
        ("role employee inherits payer", CycleError, {"path": ("employee", "payer", "employee")}),
        ("role payer inherits payer", CycleError, {"path": ("payer", "payer")}),
        ("delete role payer", InUseError, {"name": "payer", "used_by": "one_hat"}),
        ("role x\nssd s forbids 2 of x, payer\ndelete role x", InUseError, {"name": "x"}),
        ("delete permission send on payment", InUseError, {"name": ("send", "payment")}),
        ("ssd s forbids 3 of payer, auditor", CardinalityError, {"n": 3, "size": 2}),
        ("ssd four_eyes forbids 2 of payer, auditor", AlreadyExistsError, {"name": "four_eyes"}),
        ("deassign ana from payer", NotFoundError, {"name": ("ana", "payer")}),
        ("assign ana to payr", NotFoundError, {"kind": "role", "name": "payr"}),
        ("delete forbid nothing", NotFoundError, {"kind": "forbid"}),
        ("sessions single", ComponentError, {"setting": "sessions"}),
        ("hierarchy none", ComponentError, {"setting": "hierarchy"}),
        ("expect ana can send on payment", ExpectationError, {}),
        ("forbid f :- nothing(X).", PolicyError, {}),
        ('include "other.rbac"', PolicyError, {}),
        ('load grants from "other.csv"', PolicyError, {}),
    ],
)
def test_a_refusal_carries_its_facts_and_changes_nothing(policy, change, error, facts):
    before = policy.dumps()
    with pytest.raises(error) as refusal:
        policy.apply(f"user first\n{change}")
    assert {name: getattr(refusal.value, name) for name in facts} == facts
    assert policy.dumps() == before


def test_a_refusal_names_the_route(policy):
    with pytest.raises(ViolationError) as refusal:
        policy.assign_user("tom", "finance_manager")
    assert "approver: assigned finance_manager > approver" in str(refusal.value)
    assert "requester: assigned team_lead > requester" in str(refusal.value)
    assert pickle.loads(pickle.dumps(refusal.value)).violations == refusal.value.violations


def test_every_removal_in_a_change_file(policy):
    policy.apply(
        "delete dsd one_hat\ndelete ssd four_eyes\ndelete conflict self_pay\n"
        "delete forbid auditor_has_other_job\ndelete role payer\ndelete user raj\n"
        "revoke read on ledger from auditor\ndelete permission create on order\n"
        "role team_lead no longer inherits requester\ndeassign maria from finance_manager\n"
        "expect maria cannot approve on invoice"
    )
    assert policy.user_permissions("tom") == {("read", "budget")}
    assert policy.user_permissions("ines") == {("read", "catalogue")}
    assert policy.role_permissions("treasurer") == {("open", "bank_account")}  # nothing is bridged
    assert policy.who_can("create", "order") == set()
    assert policy.who_can("create", "invoice") == {"ana"}
    assert policy.dsd_role_sets() == policy.ssd_role_sets() == set()
    policy.assign_user("ines", "requester")


def test_rules_can_be_added_and_deleted(policy):
    policy.apply("rule boss(U) :- assigned(U, treasurer).\nforbid two :- boss(A), boss(B), A != B.")
    with pytest.raises(ViolationError):
        policy.assign_user("maria", "treasurer")
    with pytest.raises(PolicyError, match="unknown predicate boss"):
        policy.apply("delete rule boss")
    policy.apply("delete rule boss\ndelete forbid two")
    policy.assign_user("maria", "treasurer")
    assert policy.check("maria", "send", "payment")


def test_a_removal_can_violate_a_forbid(engine):
    text = "role dba, trained\nassign u to dba, trained\n"
    text += "forbid untrained :- assigned(U, dba), not authorized_users(trained, U)."
    with pytest.raises(ViolationError, match="untrained"):
        Policy.parse(text, engine=engine).deassign_user("u", "trained")


def test_a_policy_with_violations_can_be_repaired_but_not_made_worse(engine):
    text = "role a, b, lead\nassign u, v to a, b\nassign w to a\nassign u, v, w to lead\n"
    text += "ssd s forbids 2 of a, b\nforbid many :- N = count(U : assigned(U, lead)), N > 1."
    policy = Policy.parse(text, strict=False, engine=engine)
    with pytest.raises(ViolationError) as refusal:
        policy.assign_user("w", "b")
    assert [violation.subject for violation in refusal.value.violations] == ["w"]
    policy.apply("deassign u from b, lead")
    assert [v[:3] for v in policy.violations()] == [("ssd", "s", "v"), ("forbid", "many", None)]


@pytest.mark.parametrize(
    "change",
    [
        "deassign lee from treasurer",
        "role treasurer no longer inherits payer",
        "delete role treasurer",
        "inheritance permission, activation",
    ],
)
def test_a_lost_role_leaves_live_sessions_for_good(policy, change):
    session = policy.create_session("lee", ["payer"])
    assert policy.check_access(session, "send", "payment")
    policy.apply(change)
    assert not policy.check_access(session, "send", "payment")
    policy.assign_user("lee", "payer")
    assert policy.session_roles(session) == set()


def test_a_change_may_not_put_a_live_session_in_breach(policy):
    session = policy.create_session("lee", ["treasurer"])
    with pytest.raises(ViolationError) as refusal:
        policy.add_inheritance("treasurer", "approver")
    assert refusal.value.subject == session
    assert session not in str(refusal.value)


def test_no_refusal_shows_a_live_sessions_id(policy):
    lees = policy.create_session("lee", ["treasurer"])
    marias = policy.create_session("maria")
    for change in (
        "forbid f :- session(S, lee), session(T, maria).",
        "forbid f :- activated(S, treasurer).",
        "role treasurer inherits approver",
        "delete dsd one_hat\ninheritance permission\nforbid f :- session(S, _), session(T, _).",
    ):
        with pytest.raises(ViolationError) as refusal:
            policy.apply(change)
        told = f"{refusal.value} {refusal.value!r} {vars(refusal.value)}"
        assert lees not in told and marias not in told
    with pytest.raises(AlreadyExistsError) as refusal:
        policy.apply(f"session {lees} of maria")
    assert lees not in str(refusal.value)


def test_dumps_can_leave_sessions_out(policy):
    before = policy.dumps()
    session = policy.create_session("lee", ["treasurer"])
    assert Policy.parse(policy.dumps()).check_access(session, "send", "payment")
    assert policy.dumps(sessions=False) == before


def test_a_role_active_through_a_senior_cannot_be_dropped(policy):
    session = policy.create_session("lee", ["treasurer"])
    with pytest.raises(InheritedRoleError, match="treasurer") as refusal:
        policy.drop_active_role(session, "payer")
    assert refusal.value.seniors == {"treasurer"}


def test_an_illegal_declared_session_gives_nothing_until_it_is_mended(engine):
    text = "role a, b\ngrant x on y to a\nassign u to a\nsession s of u activates a, b"
    policy = Policy.parse(text, strict=False, engine=engine)
    assert not policy.check_access("s", "x", "y")
    policy.drop_active_role("s", "b")
    assert policy.check_access("s", "x", "y")


def test_a_session_expires(policy, monkeypatch):
    import time

    session = policy.create_session("lee", ["treasurer"], expires_in=3600)
    assert policy.check_access(session, "send", "payment")
    assert session not in policy.dumps()
    later = time.time_ns() + 3601 * 10**9
    monkeypatch.setattr(time, "time_ns", lambda: later)
    assert not policy.check_access(session, "send", "payment")
    with pytest.raises(NotFoundError):
        policy.session_roles(session)
    policy.add_inheritance("treasurer", "approver")  # the session no longer stands in the way
    assert policy.query("session(S, U)") == []


@pytest.mark.parametrize("name", ["", None, 7, b"ana", ["ana"], "x" * 1025, "\ud800"])
def test_what_is_no_name_is_an_error_or_a_denial(name):
    policy = Policy.load(EXAMPLES / "purchasing.rbac")
    session = policy.create_session("ana", ["requester"])
    for call in (
        policy.add_user,
        policy.assigned_roles,
        lambda n: policy.grant_permission(n, "x", "payer"),
    ):
        with pytest.raises(InvalidNameError):
            call(name)
    for _ in ("cold", "warm"):
        assert policy.check(name, "create", "order") is False
        assert policy.check("ana", name, "order") is False
        assert policy.check("ana", "create", "order", activate=["requester", name]) is False
        assert policy.check_access(name, "create", "order") is False
        assert policy.check_access(session, "create", name) is False
        assert not policy.explain("ana", "create", name)
        assert policy.check("ana", "create", "order") and policy.check_access(
            session, "create", "order"
        )


class Lazy(UserString):
    """As a framework's proxy for a string does, it claims to be one."""

    __class__ = str


@pytest.mark.parametrize("wrap", [UserString, Lazy])
def test_what_only_equals_a_name_is_denied_however_warm_the_cache(wrap, caplog):
    policy = Policy.load(EXAMPLES / "purchasing.rbac")
    session = policy.create_session("ana", ["requester"])
    for _ in ("cold", "warm"):
        for ask, who in [
            (policy.check, "ana"),
            (policy.explain, "ana"),
            (policy.check_access, session),
        ]:
            names = [who, "create", "order"]
            for i in range(3):
                assert not ask(*names[:i], wrap(names[i]), *names[i + 1 :])
            assert ask(*names)
    (record,) = caplog.records
    assert f"of type {wrap.__name__}" in record.message and "str(" in record.message


def test_a_subclass_of_str_is_its_text(caplog):
    class AnyCase(str):
        def __eq__(self, other):
            return self.lower() == other.lower()

        def __hash__(self):
            return hash(self.lower())

    policy, verbs = Policy.load(EXAMPLES / "purchasing.rbac"), StrEnum("Verb", ["create"])
    session = policy.create_session("ana", ["requester"])
    for _ in ("cold", "warm"):
        for ask, who in ((policy.check, "ana"), (policy.check_access, session)):
            assert not ask(who, "create", AnyCase("ORDER"))
            assert ask(who, verbs.create, AnyCase("order"))
    assert not caplog.records


@pytest.mark.parametrize(
    "call",
    [
        lambda p: p.create_session("ana", "requester"),
        lambda p: p.create_session("ana", expires_in=0),
        lambda p: p.check("ana", "create", "order", activate="requester"),
        lambda p: p.create_ssd_set("s", ["payer", "auditor"], "2"),
        lambda p: p.create_ssd_set("s", ["payer", "auditor"], True),
        lambda p: p.least_privilege("ana", ["ab"]),
        lambda p: p.query("user(U)", V="ana"),
        lambda p: p.apply(None),
        lambda p: setattr(p, "limits", 5),
        lambda p: Policy(sessions="many"),
        lambda p: Policy(inheritance=[]),
        lambda p: Policy(inheritance="usr"),
        lambda p: Policy(engine="fast"),
        lambda p: Policy.load(3),
    ],
)
def test_bad_arguments(call):
    with pytest.raises(InvalidArgumentError):
        call(Policy.load(EXAMPLES / "purchasing.rbac"))


def test_every_public_error_is_an_rbac_error():
    errors = [getattr(rbac_logic, name) for name in rbac_logic.__all__ if name.endswith("Error")]
    assert len(errors) > 10
    assert all(issubclass(error, RBACError) for error in errors)


def test_a_query_does_not_see_an_expired_session(monkeypatch):
    policy = Policy.parse("role r\ngrant use on x to r\nassign ann to r")
    policy.create_session("ann", ["r"], expires_in=60)
    assert policy.query("avail_session_perms(_, Op, _)") == [{"Op": "use"}]
    now = time.time_ns
    monkeypatch.setattr(time, "time_ns", lambda: now() + 61 * 10**9)
    assert policy.query("avail_session_perms(_, Op, _)") == policy.query("session(S, U)") == []


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickle.dumps])
def test_a_policy_is_not_copied_halfway(duplicate):
    with pytest.raises(TypeError, match="dumps"):
        duplicate(Policy())
