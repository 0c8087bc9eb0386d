"""The report's filters and downloads are those of the sheet."""

import openpyxl

from support.paths import EXAMPLES

AUDIT = EXAMPLES / "audit" / "audit.rbac"
WAIVERS = "--waivers", EXAMPLES / "audit" / "waivers.csv"


def test_filters(show):
    tab = show(AUDIT, *WAIVERS)
    for header, value, count in (("Level", "High", 2), ("Name", "Fay Wu", 1), ("Rule", "P02", 0)):
        tab.page.select_option(f'select[aria-label="{header}"]', label=value)
        assert tab.text("#filtered h3") == f"{count} of 3 findings"
        assert len(tab.texts("#filtered .card")) == count


def test_downloads(show, run):
    tab, saved = show(AUDIT, *WAIVERS), {}
    for kind in ("csv", "xlsx"):
        with tab.page.expect_download() as download:
            tab.page.click(f"[data-save={kind}]")
        saved[kind] = download.value.path()
    assert saved["csv"].read_text() == run("validate", AUDIT, *WAIVERS, "--format=csv").stdout
    with saved["xlsx"].open("rb") as file:
        statuses = [cell.value for cell in openpyxl.load_workbook(file)["Findings"]["A"]]
    assert statuses == ["Status", "open", "open", "waived"]


def test_findings_are_counted_as_validate_does(run, tmp_path):
    for arguments in ((AUDIT, *WAIVERS), (EXAMPLES / "point_f.rbac",)):
        counts = run("validate", *arguments).stdout.splitlines()[-1]
        assert f": {counts}" in run("report", *arguments, "-o", tmp_path / "r.html").stderr
