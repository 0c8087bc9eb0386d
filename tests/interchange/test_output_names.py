"""The ending of -o chooses the format, unless an option does."""

import pytest

POLICY = "role clerk\ngrant read on ledger to clerk\nassign ann to clerk\n"


@pytest.mark.parametrize(
    ("command", "name", "options", "format_options"),
    [
        ("export", "x.json", [], ["--format=json"]),
        ("export", "X.JSON", [], ["--format=json"]),
        ("export", "x.csv", ["--table=grants"], ["--format=csv"]),
        ("export", "x.txt", [], ["--format=rbac"]),
        ("export", "x.json", ["--format=rbac"], []),
        ("export", "x.csv", ["--json"], []),
        ("graph", "x.json", [], ["--json"]),
        ("graph", "x.json", ["--format=dot"], []),
    ],
)
def test_the_format(command, name, options, format_options, run, write, tmp_path):
    policy = write(POLICY)
    result = run(command, policy, "-o", tmp_path / name, *options)
    assert result.exit_code == 0 and "warning" not in result.stderr
    assert (tmp_path / name).read_text() == run(command, policy, *options, *format_options).stdout


def test_a_csv_file_needs_one_table(refused, write, tmp_path):
    assert "pick it with --table" in refused("export", write(POLICY), "-o", tmp_path / "x.csv")
    assert not (tmp_path / "x.csv").exists()


def test_a_folders_name_chooses_nothing(run, write, tmp_path):
    (folder := tmp_path / "x.json").mkdir()
    assert run("export", write(POLICY), "-o", folder).exit_code == 0
    assert [path.name for path in folder.iterdir()] == ["policy.rbac"]


@pytest.mark.parametrize(("command", "written"), [("export", "policy text"), ("graph", "DOT")])
def test_an_ending_that_the_command_cannot_write(command, written, run, write, tmp_path):
    result = run(command, write(POLICY), "-o", tmp_path / "x.yaml")
    assert result.exit_code == 0 and f"gets {written}, not YAML" in result.stderr


def test_an_import_and_a_report_have_one_format(run, write, tmp_path):
    table, target = write("role,op,obj\nclerk,read,loan\n", "g.csv"), tmp_path / "x.json"
    assert (
        "policy text, not JSON" in run("import", "tables", "--grants", table, "-o", target).stderr
    )
    assert "HTML, not JSON" in run("report", write(POLICY), "-o", target).stderr


def test_a_repair_as_json(run, write, tmp_path):
    policy, target = write(POLICY), tmp_path / "x.json"
    run("repair", policy, "-o", target)
    assert target.read_text() == run("repair", policy, "--json").stdout
