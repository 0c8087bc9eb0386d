import datetime
import zipfile

import openpyxl
import pytest

from rbac_logic import Policy
from rbac_logic._tables import workbook

HEADER = ["user", "role"]


@pytest.fixture
def book(tmp_path):
    def save(formats=(), **sheets):
        made = openpyxl.Workbook()
        made.remove(made.active)
        for title, table in sheets.items():
            sheet = made.create_sheet(title)
            for row in table:
                sheet.append(row)
            for cell, number_format in formats:
                sheet[cell].number_format = number_format
        made.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def rewrite(path, old, new):
    """Edits the first sheet's XML, for what other programs write and openpyxl does not."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members["xl/worksheets/sheet1.xml"]
    members["xl/worksheets/sheet1.xml"] = members["xl/worksheets/sheet1.xml"].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def test_numbers_and_padding(book, imported, rows):
    table = [["Staff"], [], ["USER", " Role "], [7, "a"], [1042, " a "], [], ["007", "a"], [5, "a"]]
    path = book([("A8", "0000")], Staff=table)
    rewrite(path, b"<v>1042</v>", b"<v>1042.0</v>")
    policy, _ = imported("tables", "--assignments", path)
    assert rows(policy, "assigned") == {(user, "a") for user in ("7", "1042", "007", "0005")}


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (None, "is empty"),
        (1.5, "the fraction 1.5"),
        (True, "the truth value TRUE"),
        (datetime.date(2024, 3, 1), "a date or time"),
        (10**16, "a spreadsheet rounds it"),
        ("=B2", "a formula whose result was not saved"),
        ("#REF!", "spreadsheet error"),
        ("#CALC!", "spreadsheet error"),
    ],
)
def test_a_cell_that_is_no_name(value, cause, book, refused):
    path = book(Staff=[HEADER, ["ann", "a"], [value, "a"]])
    message = refused("import", "tables", "--assignments", path)
    assert "book.xlsx:3:" in message
    assert cause in message


def test_a_formula_gives_its_saved_result(book, imported, rows):
    path = book(Staff=[HEADER, ["ann", "a"], ["=6*7", "b"], ["bo", "c"]])
    rewrite(path, b"<f>6*7</f>", b"<f>6*7</f><v>42</v>")
    policy, _ = imported("tables", "--assignments", path)
    assert rows(policy, "assigned") == {("ann", "a"), ("42", "b"), ("bo", "c")}


@pytest.mark.parametrize(
    ("title", "value"),
    [("Allowed", False), ("Enabled", 0), ("Deleted on", datetime.date(2024, 3, 1))],
)
def test_a_row_that_is_switched_off(title, value, book, imported):
    path = book(Staff=[[*HEADER, title], ["bo", "admin", value]])
    policy, said = imported("tables", "--assignments", path)
    assert policy.assigned_roles("bo") == set() and "switches off 1 row" in said


@pytest.mark.parametrize(
    ("title", "value", "cause"),
    [
        ("Denied", True, "a table can only allow"),
        ("Effect", "deny_x000D_", "a table can only allow"),
        (None, "deny_x000D_\n", "a table can only allow"),
        ("Enabled", "=1=2", "holds no value"),
    ],
)
def test_a_row_that_denies_or_may(title, value, cause, book, refused):
    path = book(Staff=[[*HEADER, title], ["bo", "admin", value]])
    assert cause in refused("import", "tables", "--assignments", path)


def test_a_row_that_is_switched_on(book, imported, rows):
    path = book(Staff=[[*HEADER, "Allowed", "Locked"], ["bo", "admin_x000D_", True, False]])
    policy, said = imported("tables", "--assignments", path)
    assert rows(policy, "assigned") == {("bo", "admin")} and "ignored-column" not in said


@pytest.mark.parametrize("row", [["bo", "=LOWER(D2)", False], ["bo", "admin", "=LOWER(D2)"]])
def test_the_placeholder_of_a_formula_is_no_result(row, book, refused):
    path = book(Staff=[[*HEADER, "Locked"], row])
    rewrite(path, b"<f>LOWER(D2)</f>", b"<f>LOWER(D2)</f><v>0</v>")  # as XlsxWriter saves it
    assert "row 2" in refused("import", "tables", "--assignments", path)


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(state, book, refused, imported, rows):
    path = book(Now=[["who", "what"], ["ann", "a"]], Old=[HEADER, ["bo", "admin"]])
    made = openpyxl.load_workbook(path)
    made["Old"].sheet_state = state
    made.save(path)
    assert 'hidden sheet "Old"' in refused("import", "tables", "--assignments", path)
    policy, _ = imported("tables", "--assignments", f"{path}#Old")
    assert rows(policy, "assigned") == {("bo", "admin")}


def test_rows_beyond_the_declared_size_are_read(book, imported, rows):
    path = book(Staff=[HEADER, ["ann", "a"], ["bo", "a"]])
    rewrite(path, b'ref="A1:B3"', b'ref="A1:B2"')
    assert len(rows(imported("tables", "--assignments", path)[0], "assigned")) == 2


def test_each_table_finds_its_sheet(book, write):
    grants = [["role", "operation", "object"], ["a", "read", "x"]]
    book(Notes=[["hello"]], Grants=grants, Staff=[HEADER, ["ann", "a"]])
    path = write('load grants from "book.xlsx"\nload assignments from "book.xlsx"')
    assert Policy.load(path).user_permissions("ann") == {("read", "x")}


def test_of_two_fitting_sheets_one_must_be_named(book, refused, imported, rows):
    path = book(Old=[HEADER, ["ann", "a"]], New=[HEADER, ["bo", "a"]])
    assert 'several sheets: "Old", "New"' in refused("import", "tables", "--assignments", path)
    assert 'no sheet "Now"' in refused("import", "tables", "--assignments", f"{path}#Now")
    policy, _ = imported("tables", "--assignments", f"{path}#new")
    assert rows(policy, "assigned") == {("bo", "a")}


def test_the_unpacked_size_is_capped(book, refused, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    path = book(Staff=[HEADER])
    rewrite(path, b"<sheetData>", b"<sheetData>" + b" " * 2**20)
    assert path.stat().st_size < 20_000
    assert "more than the limit of 1 MiB" in refused("import", "tables", "--assignments", path)


def test_a_damaged_workbook(book, refused):
    path = book(Staff=[HEADER])
    path.write_bytes(path.read_bytes()[:900])
    assert "is damaged" in refused("import", "tables", "--assignments", path)
