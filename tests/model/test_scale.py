"""Deep and large policies, the check index, and the choice of engine."""

import json
import shutil
import subprocess
import sys

import pytest

from rbac_logic import CycleError, Policy, ViolationError
from support.paths import EXAMPLES, ROOT, outside_data


def python(code, cwd=ROOT):
    done = subprocess.run([sys.executable, "-c", code], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("engine", ["pydatalog", "duckdb", "auto"])
def test_a_chain_of_2000_roles(engine):
    edges = "".join(f"role r{i} inherits r{i + 1}\n" for i in range(1999))
    policy = Policy.parse(
        f"{edges}role r1999, other\ngrant use on bottom to r1999\ngrant use on top to r0\n"
        "assign u to r0\nassign v to r1000\nssd s forbids 2 of r1999, other",
        engine=engine,
    )
    assert policy.check("u", "use", "bottom") and not policy.check("v", "use", "top")
    assert policy.who_can("use", "bottom") == {"u", "v"}
    assert len(policy.authorized_roles("u")) == 2000
    assert str(policy.explain("u", "use", "bottom")).count("by permission inheritance") == 1999
    with pytest.raises(ViolationError):
        policy.assign_user("u", "other")
    with pytest.raises(CycleError) as cycle:
        policy.add_inheritance("r1999", "r0")
    assert len(cycle.value.path) == 2001


def wide_policy(roles, users):
    lines = ["role base, apart", "grant use on base to base", "ssd s forbids 2 of base, apart"]
    for role in range(roles):
        members = ", ".join(f"u{i}" for i in range(role, users, roles))
        lines += [
            f"role r{role} inherits base",
            f"grant use on o{role} to r{role}",
            f"assign {members} to r{role}",
        ]
    return Policy.parse("\n".join(lines))


def test_a_large_policy_follows_its_changes_on_both_engines():
    policy = wide_policy(200, 25_000)
    assert policy._state.snapshot.database.engines.is_warm
    assert all(policy.check(f"u{i}", "use", "base") for i in range(400))
    policy.apply("role r0 no longer inherits base\nassign u0 to apart\ndelete user u1")
    assert not policy.check("u0", "use", "base")
    assert len(policy.who_can("use", "base")) == 25_000 - 125 - 1
    assert policy.query("N = count(U : user_permissions(U, use, base))") == [{"N": 24_874}]
    with pytest.raises(ViolationError):
        policy.add_inheritance("r0", "base")
    assert policy.violations() == []


def test_the_index_holds_roles_and_forgets_only_what_a_change_affects():
    policy = wide_policy(10, 100)
    index = policy._state.index
    for i in range(100):
        assert policy.check(f"u{i}", "use", "base")
        assert not policy.check(f"stranger{i}", "use", "base")
        assert not policy.check("u0", "use", f"nothing{i}")
        assert not policy.check("u0", "use", "base", activate=[f"no role {i}"])
        assert not policy.check_access(f"no session {i}", "use", "base")
    users, holders = {f"u{i}" for i in range(100)}, index.users.closures.holders
    assert (set(index.users.roles), set(holders), set(holders["use"])) == (users, {"use"}, {"base"})
    assert not index.sessions.roles and not index.sessions.closures.holders and not index._trials
    policy.apply("assign new, u2 to r1\ngrant use on more to r2")
    assert (set(index.users.roles), set(holders["use"])) == (users - {"u2"}, {"base"})
    assert policy.check("u2", "use", "more")
    policy.apply("role r3 no longer inherits base")
    assert set(holders["use"]) == {"more"}
    assert not policy.check("u3", "use", "base")


def test_a_new_role_gets_nothing_from_a_deleted_one():
    policy = Policy.parse("role old, kept\ngrant use on x to old, kept\nassign ann to old")
    session = policy.create_session("ann", ["old"])
    assert policy.check("ann", "use", "x") and policy.check_access(session, "use", "x")
    policy.apply("delete role old\nrole new\nassign ann to new")
    policy.add_active_role(session, "new")
    assert not policy.check("ann", "use", "x") and not policy.check_access(session, "use", "x")


def test_a_small_policy_imports_nothing_heavy_and_leaves_sqlalchemy_alone():
    code = f"""
import sys
from rbac_logic import Policy
policy = Policy.load({str(EXAMPLES / "purchasing.rbac")!r})
policy.assign_user("ana", "team_lead")
policy.explain("ana", "read", "budget"), policy.query("user_permissions(U, Op, Ob)")
heavy = ("duckdb", "clingo", "sqlalchemy", "click", "pyDatalog.pyDatalog")
print([name for name in heavy if name in sys.modules])
from sqlalchemy import JSON, orm
class Base(orm.DeclarativeBase): pass
class Row(Base):
    __tablename__ = "t"
    id: orm.Mapped[int] = orm.mapped_column(primary_key=True)
    data = orm.mapped_column(JSON)
print(Row.data["key"])
"""
    assert python(code).splitlines() == ["[]", "t.data[:data_1]"]


def test_an_application_can_use_pydatalog_itself():
    code = """
from pyDatalog import pyDatalog
from rbac_logic import Policy
pyDatalog.assert_fact("assigned", "eve", "r")
policy = Policy.parse("role r\\ngrant x on y to r\\nassign u to r")
print(sorted(policy.who_can("x", "y")), pyDatalog.ask("assigned(X, Y)").answers)
"""
    assert python(code) == "['u'] [('eve', 'r')]"


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("hierarchy.dl", "dominates(S, J) :- dominates(S, M), inherits(M, J).", ""),
        ("core.dl", "assigned(U, A), reaches(A, R), granted", "assigned(U, R), granted"),
    ],
)
def test_editing_a_rule_file_changes_the_answers(tmp_path, file, old, new):
    for folder in ("rbac_logic", "rules", "grammar"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    code = f"""
from rbac_logic import Policy
policy = Policy.load({str(EXAMPLES / "figure3.rbac")!r})
print([policy.check("u", "use", "p2") for _ in "ab"], len(policy.who_can("use", "p2")))
"""
    assert python(code, tmp_path) == "[True, True] 1"
    path = tmp_path / "rules" / file
    path.write_text(path.read_text().replace(old, new))
    assert python(code, tmp_path) == "[False, False] 0"


def test_outside_fortress(run):
    result = run("test", outside_data("fortress/auction.rbac"))
    assert result.exit_code == 0 and not result.stdout.startswith("0 passed")


def found(policy, kind):
    return sorted([v.name, v.subject] for v in policy.violations() if v.kind == kind)


def test_outside_gcp(run):
    path, expected = (
        outside_data("gcp/company.rbac"),
        json.loads(outside_data("gcp/expected.json").read_text()),
    )
    policy = Policy.load(path, strict=False)
    assert (len(policy.roles()), len(policy.permissions())) == (
        expected["roles"],
        expected["permissions"],
    )
    assert policy.query("N = count(R, A, B : granted(R, A, B))") == [{"N": expected["grants"]}]
    assert {u: len(policy.user_permissions(u)) for u in policy.users()} == expected[
        "permissions_per_user"
    ]
    assert found(policy, "ssd") == sorted(expected["ssd_violations"])
    assert found(policy, "conflict") == sorted(expected["conflict_violations"])
    for reading in json.loads(run("compare", path, "--json").stdout)["readings"]:
        key = "ssd_violations" if "user" in reading["inheritance"] else "ssd_bypasses"
        assert reading["ssd_violations"] + reading["ssd_bypasses"] == reading[key]
        assert [case["user"] for case in reading[key]] == ["u_lead"]


def test_outside_rmplib():
    expected = json.loads(outside_data("rmplib/expected.json").read_text())
    policy = Policy.load(outside_data("rmplib/policy.rbac"), strict=False)
    pairs = {(row["U"], row["Ob"]) for row in policy.query("user_permissions(U, use, Ob)")}
    assert pairs == {
        (u, obj) for u, objects in expected["user_permissions"].items() for obj in objects
    }
    assert len(pairs) == 148_067
    assert all(policy.check(user, "use", obj) for user, obj in pairs)
    assert found(policy, "conflict") == sorted(expected["conflict_violations"])
