"""The examples and errata of Li, Byun and Bertino's critique."""

import json

import pytest

from rbac_logic import (
    ComponentError,
    LimitedHierarchyError,
    NotFoundError,
    Policy,
    PolicyError,
    ViolationError,
)
from support.paths import EXAMPLES

P1, P2 = ("use", "p1"), ("use", "p2")
UI, PI, AI = "user", "permission", "activation"


@pytest.mark.parametrize(
    ("kind", "authorized", "of_r1", "session_roles", "session_permissions", "r2_alone"),
    [
        (UI, {"r1", "r2"}, {P1}, {"r1"}, {P1}, True),
        (PI, {"r1"}, {P1, P2}, {"r1"}, {P1, P2}, False),
        (AI, {"r1"}, {P1}, {"r1", "r2"}, {P1, P2}, False),
    ],
)
def test_figure_3(engine, kind, authorized, of_r1, session_roles, session_permissions, r2_alone):
    policy = Policy.load(EXAMPLES / "figure3.rbac", inheritance=[kind], engine=engine)
    session = policy.create_session("u", ["r1"])
    assert policy.authorized_roles("u") == authorized
    assert policy.role_permissions("r1") == of_r1
    assert policy.session_roles(session) == session_roles
    assert policy.session_permissions(session) == session_permissions
    assert policy.check("u", *P2, activate=["r2"]) is r2_alone
    assert policy.user_permissions("u") == {P1, P2}


def compared(run, name, engine):
    result = run("compare", EXAMPLES / name, "--json", "--engine", engine)
    assert result.exit_code == 0
    return {tuple(r["inheritance"]): r for r in json.loads(result.stdout)["readings"]}


def test_point_f_is_a_violation_with_ui_and_a_bypass_without(run, engine):
    readings, case = compared(run, "point_f.rbac", engine), [{"set": "apart", "user": "u"}]
    assert len(readings) == 7
    for kinds, reading in readings.items():
        assert reading["ssd_violations"] == (case if UI in kinds else [])
        assert reading["ssd_bypasses"] == ([] if UI in kinds else case)
        assert reading["unassignable_roles"] == (["r3"] if UI in kinds else [])


def test_point_g_is_refused_with_ai_and_a_bypass_with_the_standards_reading(run, engine):
    path = EXAMPLES / "point_g.rbac"
    with pytest.raises(ViolationError) as refusal:
        Policy.load(path, inheritance=[UI, PI, AI], engine=engine).create_session("u", ["r1", "r3"])
    assert (refusal.value.kind, refusal.value.name) == ("dsd", "apart")
    standard = Policy.load(path, engine=engine)
    session = standard.create_session("u", ["r1", "r3"])
    assert standard.session_permissions(session) == {P2, ("use", "p4")}
    readings = compared(run, "point_g.rbac", engine)
    assert readings[UI, PI]["dsd_bypasses"] == [
        {"set": "apart", "user": "u", "activate": ["r1", "r3"]}
    ]
    assert readings[UI, PI, AI]["dsd_bypasses"] == []


D, E, F, G = "juniors-need-activation", "no-least-privilege", "ssd-bypassable", "dsd-bypassable"
SSD, DSD = "ssd s forbids 2 of b, c\n", "dsd d forbids 2 of b, c\n"
# Each cell: the warnings for UI, PI, (AI,) UI+PI, (UI+AI, PI+AI, UI+PI+AI).
FIGURE_4 = {
    ("none", ""): [[], [], []],
    ("none", SSD): [[], [F], []],
    ("single", ""): [[D], [E], []],
    ("single", SSD): [[D], [E, F], []],
    ("multi", ""): [[D], [E], [E], [], [], [E], []],
    ("multi", SSD): [[D], [E, F], [E, F], [], [], [E, F], []],
    ("multi", DSD): [[D, G], [E, G], [E], [G], [], [E], []],
    ("multi", SSD + DSD): [[D, G], [E, F, G], [E, F], [G], [], [E, F], []],
}


@pytest.mark.parametrize(("mode", "sets"), FIGURE_4)
def test_figure_4(run, write, mode, sets):
    path = write(f"sessions {mode}\nrole b, c\nrole a inherits b\n{sets}")
    readings = json.loads(run("compare", path, "--json").stdout)["readings"]
    assert [reading["warnings"] for reading in readings] == FIGURE_4[mode, sets]
    for reading in readings:
        result = run("validate", path, "--json", "--inheritance", ",".join(reading["inheritance"]))
        found = [w for w in json.loads(result.stdout)["warnings"] if w["code"] in (D, E, F, G)]
        assert [warning["code"] for warning in found] == reading["warnings"]
        assert all("; add " in warning["message"] for warning in found)


@pytest.mark.parametrize("mode", ["none", "single"])
@pytest.mark.parametrize("sets", [DSD, SSD + DSD])
def test_figure_4_has_no_dsd_without_multi_role_sessions(mode, sets):
    with pytest.raises(PolicyError, match="needs `sessions multi`"):
        Policy.parse(f"sessions {mode}\nrole b, c\n{sets}")


def test_figure_4_says_nothing_without_edges(run, write):
    readings = json.loads(run("compare", write(f"role b, c\n{SSD}{DSD}"), "--json").stdout)
    assert [reading["warnings"] for reading in readings["readings"]] == [[]] * 7


def test_figure_2(run, engine):
    changes = ("--changes", EXAMPLES / "figure2.changes", "--engine", engine)
    modes = json.loads(run("compare", EXAMPLES / "figure2.rbac", *changes, "--json").stdout)
    pairs = {mode: set(map(tuple, result["dominates"])) for mode, result in modes.items()}
    before = {("PM", "Engineer"), ("PM", "QA"), ("Architect", "Engineer")}
    assert pairs == {
        "explicit": before,
        "ansi": before - {("PM", "QA")},
        "preserve": before | {("Architect", "QA")},
    }
    assert [result["refused"] for result in modes.values()] == [[], [], []]
    text = run("compare", EXAMPLES / "figure2.rbac", *changes).stdout
    assert "pat would unexpectedly lose sign on release" in text
    assert "ari would unexpectedly keep sign on release" in text


def test_the_order_alone_cannot_take_an_implied_pair(run, write):
    policy = write("role c\nrole b inherits c\nrole a inherits b\n")
    changes = write(
        "role a inherits c\nrole a no longer inherits c\nrole c inherits a\n", "changes"
    )
    modes = json.loads(run("compare", policy, "--changes", changes, "--json").stdout)
    assert {mode: len(result["refused"]) for mode, result in modes.items()} == {
        "explicit": 1,
        "ansi": 3,
        "preserve": 3,
    }
    assert "cycle" in modes["explicit"]["refused"][0]["reason"]


def test_adding_an_edge_and_deleting_it_restores_the_state():
    policy = Policy.load(EXAMPLES / "figure2.rbac")
    before = policy.dumps()
    policy.add_inheritance("Engineer", "QA")
    assert policy.check("ari", "sign", "release")
    with pytest.raises(NotFoundError, match="implied"):
        policy.delete_inheritance("Architect", "QA")
    policy.delete_inheritance("Engineer", "QA")
    assert policy.dumps() == before
    assert policy.check("pat", "sign", "release")
    assert not policy.check("ari", "sign", "release")


def test_a_junior_gets_nothing_from_its_senior():
    policy = Policy.load(EXAMPLES / "figure3.rbac")
    assert policy.authorized_permissions("r2") == {P2}
    assert policy.role_operations_on_object("r1", "p2") == {"use"}
    assert policy.role_operations_on_object("r2", "p1") == set()


def test_an_edge_that_others_imply_is_not_immediate():
    policy = Policy.parse("role c\nrole b inherits c\nrole a inherits b, c")
    assert policy.query("immediate(S, J)") == [{"S": "a", "J": "b"}, {"S": "b", "J": "c"}]


def test_a_limited_hierarchy_may_be_tall_and_have_implied_edges():
    text = "hierarchy limited\nrole d\nrole c inherits d\nrole b inherits c\nrole a inherits b, d"
    policy = Policy.parse(text)
    with pytest.raises(LimitedHierarchyError) as refusal:
        policy.delete_inheritance("b", "c")
    assert (refusal.value.role, refusal.value.juniors) == ("a", {"b", "d"})
    with pytest.raises(LimitedHierarchyError):
        policy.delete_role("c")


def test_more_permissions_do_not_make_a_senior():
    policy = Policy.parse("role a, b\ngrant x, y on o to a\ngrant x on o to b\nassign u to a")
    assert policy.authorized_roles("u") == {"a"}


def test_sessions_are_optional():
    policy = Policy.load(EXAMPLES / "figure3.rbac", sessions="none")
    assert policy.check("u", *P2)
    for call in (
        lambda: policy.create_session("u"),
        lambda: policy.check_access("s", *P2),
        lambda: policy.check("u", *P2, activate=["r1"]),
        lambda: policy.least_privilege("u", [P2]),
    ):
        with pytest.raises(ComponentError):
            call()


def test_single_role_activation():
    policy = Policy.load(EXAMPLES / "figure3.rbac", sessions="single")
    session = policy.create_session("u", ["r2"])
    with pytest.raises(ViolationError, match="one active role"):
        policy.add_active_role(session, "r1")
    assert policy.session_user(session) == "u"
