"""Columns of dates become windows."""

import io
from datetime import UTC, date, datetime

import openpyxl
import pytest

from rbac_logic import Policy


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def dated(*cells, header="Valid to"):
    return f"User;Role;{header}\n" + "".join(f"u{n};r;{cell}\n" for n, cell in enumerate(cells))


def ends(policy):
    return [row.until for row in sorted(policy.assignments(), key=lambda row: row.user)]


@pytest.mark.parametrize(
    "cell",
    [
        *("2031-03-25", "2031/03/25", "20310325", "25.03.2031", "25.3.31 00:00", "3/25/2031"),
        *("25 Mar 2031", "25-MAR-31", "March 25th, 2031", "Tuesday, March 25, 2031"),
        *("25. März 2031", "47932", "2031-03-25 00:00:00", "3/25/2031 12:00:00 AM"),
    ],
)
def test_a_last_day_counts_whole(cell, tables, imported):
    policy, said = imported(*tables(assignments=dated(cell)))
    assert ends(policy) == [utc(2031, 3, 26)] and "is inclusive" in said


@pytest.mark.parametrize(
    "cell",
    [
        *("2031-03-25T14:30:00Z", "2031-03-25 06:30:00.000 -0800", "3/25/2031 2:30 PM"),
        *("1932215400", "1932215400000", "135766890000000000", "20310325143000.0Z"),
    ],
)
def test_a_time_is_kept(cell, tables, imported):
    assert ends(imported(*tables(assignments=dated(cell)))[0]) == [utc(2031, 3, 25, 14, 30)]


@pytest.mark.parametrize("cell", ["", "never", "00000000", "31.12.9999", "NULL", str(2**63 - 1)])
def test_no_end(cell, tables, imported):
    assert ends(imported(*tables(assignments=dated(cell)))[0]) == [None]


def test_an_exclusive_end(tables, imported):
    by_header = tables(assignments=dated("2031-03-25", header="Until"))
    assert ends(imported(*by_header)[0]) == [utc(2031, 3, 25)]
    policy, said = imported(*tables("--column=until=Valid to", assignments=dated("2031-03-25")))
    assert ends(policy) == [utc(2031, 3, 25)] and "is exclusive" in said


def test_the_order_of_day_and_month(tables, imported, refused, write):
    unsure = dated("03/04/2031")
    assert "--dates dmy or --dates mdy" in refused("import", *tables(assignments=unsure))
    assert ends(imported(*tables("--dates=dmy", assignments=unsure))[0]) == [utc(2031, 4, 4)]
    loading = write('role r\nload assignments from "assignments0.csv" with dates = mdy')
    assert ends(Policy.load(loading)) == [utc(2031, 3, 5)]
    shown = dated("03/04/2031", "25/04/2031")
    assert ends(imported(*tables(assignments=shown))[0])[0] == utc(2031, 4, 4)
    mixed = dated("04/25/2031", "25/04/2031")
    assert "in another order" in refused("import", *tables(assignments=mixed))


@pytest.mark.parametrize("cell", ["soon", "2031-02-30", "1900-01-01", "12/31/99", "#VALUE!"])
def test_what_is_no_sure_date_is_refused(cell, tables, refused):
    assert "row 3" in refused("import", *tables(assignments=dated("2031-03-25", cell)))


def test_a_workbooks_dates(tables, imported):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["User", "Role", "Start date", "End date"])
    book.active.append(["ida", "r", date(2031, 3, 4), date(2031, 4, 3)])
    book.save(out)
    (row,) = imported(*tables(assignments=out.getvalue()))[0].assignments()
    assert (row.since, row.until) == (utc(2031, 3, 4), utc(2031, 4, 4))


def test_a_row_that_ends_before_it_starts_gives_nothing(tables, imported):
    text = dated("2031-03-25;2031-03-01", header="From;To")
    policy, said = imported(*tables(assignments=text))
    assert not policy.assignments() and "end is not after the start" in said


def test_a_grant_has_no_window(tables, imported, refused):
    text = "Role,Operation,Object,Valid to\nr,read,loan,\nr,edit,loan,{}\n"
    policy, _ = imported(*tables(grants=text.format("2020-01-31")))
    assert policy.role_permissions("r") == {("read", "loan")}
    assert "only an assignment" in refused("import", *tables(grants=text.format("2999-01-31")))
