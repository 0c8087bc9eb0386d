"""The findings as a sheet, and waivers."""

import csv
import io
import json

import openpyxl
import pytest

from rbac_logic import Policy, PolicyError
from support.paths import EXAMPLES

POLICY = """\
role teller, checker
role head inherits teller, checker
scope eu, us
scope fr within eu
ssd tills forbids 2 of teller, checker
label ssd tills with level = High, description = "Checks their own till"
assign ida to head
assign jon to teller
assign jon to checker in fr from 2999-01-01
label user ida with name = "Ida Ek", department = Loans
"""
WAIVERS = "Rule,Person,Reason,End date"


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def cells(data, sheet="Findings"):
    return list(openpyxl.load_workbook(io.BytesIO(data))[sheet].rows)


@pytest.fixture
def validate(write):
    def with_waivers(text, policy=POLICY, **options):
        return Policy.parse(policy, strict=False).validate(waivers=write(text, "w.csv"), **options)

    return with_waivers


def test_one_row_for_each_finding(write, run):
    result = run("validate", write(POLICY), "--format", "csv")
    ida, jon = ({k: v for k, v in row.items() if v} for row in records(result.stdout))
    assert result.exit_code == 1
    assert "head inherits teller" in ida.pop("Route")
    assert ida == {
        "Status": "open",
        "Kind": "ssd",
        "Rule": "tills",
        "Level": "High",
        "Description": "Checks their own till",
        "Person": "ida",
        "Name": "Ida Ek",
        "Department": "Loans",
        "Held": "checker | teller",
        "Roles": "head",
        "Source lines": "policy.rbac:5 | policy.rbac:7 | policy.rbac:2",
    }
    assert (jon["Person"], jon["Scope"], jon["Starts"]) == ("jon", "fr", "2999-01-01")


def test_the_workbook_has_the_same_rows(write, run, tmp_path):
    for name in ("f.xlsx", "f.csv"):
        assert run("validate", write(POLICY), "-o", tmp_path / name).exit_code == 1
    data = (tmp_path / "f.xlsx").read_bytes()
    found = [[(cell.value or "").replace("\n", " | ") for cell in row] for row in cells(data)]
    assert found == list(csv.reader((tmp_path / "f.csv").read_text().splitlines()))
    assert "unassignable-role" in [row[1].value for row in cells(data, "Remarks")]


def test_a_clean_policy_has_only_the_header(write, run):
    result = run("validate", write("role a"), "--format", "csv")
    assert result.exit_code == 0 and result.stdout.count("\n") == 1


def test_every_kind_of_finding_has_a_row():
    text = (
        "role a, b\nassign ida to a, b\ngrant x, y on z to a\n"
        "conflict c forbids 2 of x on z, y on z"
        "\ndsd d forbids 2 of a, b\nsession s of ida activates a, b\nforbid f :- granted(R, x, z)."
    )
    rows = records(Policy.parse(text, strict=False).validate().to_csv())
    assert {(row["Kind"], row["Held"]) for row in rows} == {
        ("conflict", "x on z | y on z"),
        ("dsd", "a | b"),
        ("forbid", "R = a"),
    }


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "#N/A", "a;=1", "\x01"])
def test_no_cell_runs(text):
    name = json.dumps(text)
    policy = f"role a, b\nssd {name} forbids 2 of a, b\nassign {name} to a, b\n"
    policy += f"label user {name} with {name} = {name}"
    validation = Policy.parse(policy, strict=False).validate()
    for separator in ",;":
        for row in csv.reader(io.StringIO(validation.to_csv()), delimiter=separator):
            assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)
    found = [cell for row in cells(validation.to_xlsx()) for cell in row if cell.value]
    assert {cell.data_type for cell in found} == {"s"}
    assert text in [cell.value for cell in found] or not text.isprintable()


def test_waived_findings_do_not_fail_the_run_and_change_no_decision(write, run):
    waivers = write(f"{WAIVERS}\ntills,ida,Cover,2999-01-31\ntills,jon,New,2999-01-31\n", "w.csv")
    policy = write(POLICY)
    result = run("validate", policy, "--waivers", waivers, "--format", "csv")
    assert result.exit_code == 0
    assert [(r["Status"], r["Waiver reason"]) for r in records(result.stdout)] == [
        ("waived", "Cover"),
        ("waived", "New"),
    ]
    said = json.loads(run("validate", policy, "--waivers", waivers, "--json").stdout)
    assert (len(said["violations"]), len(said["waived"])) == (0, 2)
    assert run("check", policy, "ida", "x", "y").exit_code == 2
    assert run("validate", policy, "--waivers", waivers, "-o", waivers).exit_code == 2


def test_expired_and_unused_waivers_are_reported(validate):
    found = validate(f"{WAIVERS}\ntills,ida,Cover,2020-01-31\ntills,Ida Ek,Cover,2999-01-31\n")
    assert not found and not found.waived
    assert found.warning_counts["expired-waiver"] == found.warning_counts["unused-waiver"] == 1
    assert "did you mean ida?" in str(found)
    assert [row["Status"] for row in records(found.to_csv())] == ["waiver expired", "open"]


@pytest.mark.parametrize(
    ("column", "cell", "person", "is_waived"),
    [
        ("Scope", "eu", "jon", True),
        ("Scope", "us", "jon", False),
        ("Scope", "eu", "ida", False),
        ("Kind", "conflict", "ida", False),
        ("Status", "Approved", "ida", True),
        ("Status", "Rejected", "ida", False),
        ("Outcome", "Not accepted", "ida", False),
        ("Result", "Refused", "ida", False),
        ("Valid from", "2998-01-01", "ida", False),
        ("Approved by", "kai", "ida", True),
    ],
)
def test_a_waiver_waives_no_more_than_it_says(column, cell, person, is_waived, validate):
    found = validate(f"{WAIVERS},{column}\ntills,{person},Cover,2999-01-31,{cell}\n")
    assert [each.violation.subject for each in found.waived] == [person] * is_waived


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{WAIVERS}\ntills,ida,,2999-01-31\n", "the reason .* is empty"),
        (f"{WAIVERS}\ntills,ida,Cover,never\n", "a waiver needs a last day"),
        (f"{WAIVERS}\ntills,ida,Cover,01/02/2999\n", "--dates dmy"),
        (f"{WAIVERS},Status\ntills,ida,Cover,2999-01-31,Pending\n", "may limit what a row waives"),
        (f"{WAIVERS},Approver\ntills,ida,Cover,2999-01-31,\n", "may limit what a row waives"),
        ("Rule,Person\ntills,ida\n", "no column for the reason"),
    ],
)
def test_a_doubtful_waiver_is_refused(text, cause, validate):
    with pytest.raises(PolicyError, match=cause):
        validate(text)


def test_the_filled_in_sheet_is_a_table_of_waivers(validate):
    book = openpyxl.load_workbook(io.BytesIO(validate(WAIVERS).to_xlsx()))
    *_, reason, through = book["Findings"][2]
    reason.value, through.value = "Cover", "01/02/2999"
    book.save(out := io.BytesIO())
    found = validate(out.getvalue(), dates="dmy")
    assert [(w.violation.subject, w.through) for w in found.waived] == [("ida", "2999-02-01")]
    assert [violation.subject for violation in found.violations] == ["jon"]


def test_a_row_of_the_sheet_waives_all_its_scopes(validate):
    policy = POLICY + "assign jon to checker in us\n"
    header, _, jon = validate(WAIVERS, policy).to_csv().splitlines()
    found = validate(f"{header}\n{jon.removesuffix(',,')},Cover,2999-12-31\n", policy)
    assert [each.violation.subject for each in found.waived] == ["jon"]


def test_waivers_that_were_typed_into_a_sheet_are_not_overwritten(run, tmp_path):
    policy, sheet = EXAMPLES / "audit" / "audit.rbac", tmp_path / "findings.csv"
    waivers = ["--waivers", policy.with_name("waivers.csv")]
    for options in (waivers, [], []):
        assert run("validate", policy, "-o", sheet, *options).exit_code == 1
    header, first, *rest = sheet.read_text().splitlines()
    sheet.write_text(typed := "\n".join([header, first[:-1] + "agreed,2099-01-01", *rest]))
    assert "has waivers typed" in run("validate", policy, "-o", sheet).stderr
    assert "not a table" in run("repair", policy, "-o", sheet).stderr
    assert sheet.read_text() == typed
