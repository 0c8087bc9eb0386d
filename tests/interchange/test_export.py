import csv
import io
import json
from itertools import pairwise, product
from random import Random

import casbin
import pytest

from rbac_logic import Policy
from rbac_logic._interchange import csv_export
from support.generate import PERMISSIONS, SETTINGS, USERS, random_model
from support.paths import EXAMPLES

TABLES = {"assignments": "assigned", "grants": "granted", "inheritances": "inherits"}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def to_casbin(run, write, out):
    def export(text, *options):
        result = run("export", write(text), "--format", "casbin", "-o", out, *options)
        assert result.exit_code == 0, result.stderr
        return casbin.Enforcer(str(out / "model.conf"), str(out / "policy.csv")), result.stderr

    return export


def seeded_model(seed):
    return random_model(Random(seed), *SETTINGS[seed % len(SETTINGS)])


def cells(path):
    return list(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))


@pytest.mark.parametrize("seed", range(4 * len(SETTINGS)))
def test_pycasbin_decides_as_the_policy_does(seed, to_casbin):
    model = seeded_model(seed)
    enforcer, _ = to_casbin(model.text(), "--drop-unenforceable")
    policy = Policy.parse(model.text(), strict=False)
    for user, (operation, obj) in product(USERS, PERMISSIONS):
        allowed = (operation, obj) in model.user_permissions(user)
        assert enforcer.enforce(user, obj, operation) == allowed
        assert policy.check(user, operation, obj) == allowed


def test_a_long_chain_gets_shortcuts(to_casbin):
    roles = [f"r{i}" for i in range(30)]
    lines = [f"role {senior} inherits {junior}" for senior, junior in pairwise(roles)]
    lines += [f"grant use on {role} to {role}" for role in roles]
    enforcer, said = to_casbin("\n".join([*lines, "role r29", "assign ann to r2"]))
    assert [role for role in roles if enforcer.enforce("ann", role, "use")] == roles[2:]
    assert "note[long-chain]" in said


@pytest.mark.parametrize(
    "line",
    [
        "ssd s forbids 2 of a, b",
        "dsd s forbids 2 of a, b",
        "conflict s forbids 2 of read on x, read on y",
        "forbid s :- assigned(ann, b).",
        "sessions single",
    ],
)
def test_what_casbin_cannot_enforce(line, write, refused, to_casbin, out):
    text = f"{line}\nrole a, b\ngrant read on x to a\ngrant read on y to b\nassign ann to a"
    message = refused("export", write(text), "--format", "casbin", "-o", out)
    assert "policy.rbac:1:1: error[unenforceable]" in message
    assert not out.exists()
    enforcer, said = to_casbin(text, "--drop-unenforceable")
    assert "policy.rbac:1:1: warning[dropped]" in said
    assert enforcer.enforce("ann", "x", "read")


@pytest.mark.parametrize("name", ["bo, a", "bo ", "x\ng, bo", "bo(", '"bo"'])
def test_a_name_that_casbin_would_misread(name, write, refused, to_casbin, out):
    text = f"role a\ngrant read on x to a\nassign ann, {json.dumps(name)} to a"
    assert "would misread" in refused("export", write(text), "--format", "casbin", "-o", out)
    enforcer, _ = to_casbin(text, "--drop-unenforceable")
    assert enforcer.get_grouping_policy() == [["ann", "a"]]


@pytest.mark.parametrize(("dialect", "name"), [("go", 'a, "b" '), ("python", "f(a, b)")])
def test_a_dialect_writes_what_it_reads(dialect, name, run, write, imported, out):
    path = write(f"role a\ngrant read on {json.dumps(name)} to a\nassign ann to a")
    run("export", path, "--format", "casbin", "--dialect", dialect, "-o", out)
    policy, _ = imported("casbin", out / "model.conf", out / "policy.csv", "--dialect", dialect)
    assert policy.user_permissions("ann") == {("read", name)}


@pytest.mark.parametrize("seed", range(len(SETTINGS)))
def test_rbac_and_tables_read_back(seed, run, write, imported, rows, out):
    model = seeded_model(seed)
    path = write(model.text())
    original = Policy.load(path, strict=False)
    assert Policy.parse(run("export", path).stdout, strict=False).dumps() == original.dumps()

    assert run("export", path, "--format", "csv", "-o", out).exit_code == 0
    again, _ = imported("tables", *(f"--{table}={out / table}.csv" for table in TABLES))
    for relation in TABLES.values():
        assert rows(again, relation) == rows(original, relation)
    header, *matrix = cells(out / "matrix.csv")
    marked = {
        row[0]: {
            tuple(title.split(" on ")) for title, c in zip(header, row, strict=True) if c == "x"
        }
        for row in matrix
    }
    assert marked == {user: model.user_permissions(user) for user in USERS}


def test_cells_that_a_spreadsheet_would_run_stay_text(run, write, imported, rows, out):
    names = ["=1+1", "+1", "-1", "@SUM(A1)", "'=x", 'a;=1,"b"', "é"]
    quoted = map(json.dumps, names)
    path = write("".join(f"role {n}\nassign {n} to {n}\ngrant {n} on {n} to {n}\n" for n in quoted))
    assert "note[formulas]" in run("export", path, "--format", "csv", "-o", out).stderr
    assert {cell[:1] for file in out.iterdir() for row in cells(file) for cell in row}.isdisjoint(
        "=+-@"
    )
    assert (out / "matrix.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    policy, _ = imported("tables", "--assignments", out / "assignments.csv")
    assert rows(policy, "assigned") == {(name, name) for name in names}


def test_one_table_goes_to_standard_output(run):
    path = EXAMPLES / "import" / "tables.rbac"
    result = run("export", path, "--format", "csv", "--table", "access")
    assert result.stdout.startswith("user,operation,object\n0042,approve,order\n")
    assert "do not hold 1 SSD set" in run("export", path, "--format=csv", "--table=grants").stderr


def test_a_huge_matrix_is_refused(refused, monkeypatch, out):
    monkeypatch.setattr(csv_export, "MAX_MATRIX_CELLS", 5)
    path = EXAMPLES / "import" / "tables.rbac"
    assert "3 users by 3 permissions" in refused("export", path, "--format", "csv", "-o", out)


def test_json_holds_everything(run, write):
    path = write(
        "role b\nrole a inherits b\ngrant read on x to b\npermission read on y\nassign ann to b\n"
        "ssd s forbids 2 of a, b\nconflict c forbids 2 of read on x, read on y\n"
        "session t of ann activates b\nforbid f :- assigned(ann, a).\nexpect ann can read on x"
    )
    permissions = [{"operation": "read", "object": obj} for obj in "xy"]
    assert json.loads(run("export", path, "--json").stdout) == {
        "format": 1,
        "settings": {
            "sessions": "multi",
            "hierarchy": "general",
            "inheritance": ["user", "permission", "activation"],
        },
        "users": ["ann"],
        "roles": ["a", "b"],
        "permissions": permissions,
        "assignments": [{"user": "ann", "role": "b"}],
        "grants": [{"role": "b", **permissions[0]}],
        "inheritances": [{"senior": "a", "junior": "b"}],
        "ssd": [{"name": "s", "n": 2, "roles": ["a", "b"]}],
        "dsd": [],
        "conflicts": [{"name": "c", "n": 2, "permissions": permissions}],
        "sessions": [{"name": "t", "user": "ann", "activated": ["b"]}],
        "rules": ["forbid f :- assigned(ann, a)."],
        "expectations": ["expect ann can read on x"],
    }


def test_the_files_of_the_policy_are_never_overwritten(write, refused, tmp_path):
    table = write("role,operation,object,reason\na,read,x,audit\n", "grants.csv")
    path = write('load grants from "grants.csv"  # kept\n')
    before = table.read_text(), path.read_text()
    for options in (["-o", path], ["-o", tmp_path], ["--format", "csv", "-o", tmp_path]):
        assert "is an input" in refused("export", path, *options)
    assert (table.read_text(), path.read_text()) == before
    assert sorted(tmp_path.iterdir()) == [table, path]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--format", "casbin"], "give -o FOLDER"),
        (["--format", "csv"], "pick one with --table"),
        (["--table", "matrix"], "--table goes with --format csv"),
        (["--json", "--format", "rbac"], "--json goes with"),
    ],
)
def test_bad_options(options, cause, write, refused):
    assert cause in refused("export", write("role a"), *options)


def test_the_ending_of_the_name_chooses_the_format(run, write, tmp_path):
    policy, target = write("role r"), tmp_path / "out.json"
    assert not run("export", policy, "-o", target).stderr
    assert json.loads(target.read_text()) == json.loads(run("export", policy, "--json").stdout)
    assert not run("export", policy, "-o", target, "--format", "json").stderr
