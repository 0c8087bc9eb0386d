"""The sheet of findings inside the page, to filter and to save."""

import base64
from typing import TYPE_CHECKING

from .._model.snapshot import Snapshot
from .._results.validation import Validation
from .markup import Content, tag

if TYPE_CHECKING:
    from .._tables.waivers import Waivers

MOST_ROWS = 10_000  # more would make the file too large to pass on


def sheet_files(snapshot: Snapshot, waivers: "Waivers | None") -> dict[str, str]:
    found = Validation(snapshot, (), waivers)
    return {"csv": found.to_csv(), "xlsx": base64.b64encode(found.to_xlsx()).decode()}


def sheet_view(rows: int, is_included: bool) -> Content:
    """The script fills in the filters."""
    if not rows:
        return None
    if not is_included:
        text = (
            f"With over {MOST_ROWS:,} violations, the filters and the sheet are only in a report "
            "made with --all. `validate -o findings.xlsx` writes the sheet alone."
        )
        return tag("p.limit", text)
    saves = (
        tag("button", text, type="button", data_save=form)
        for form, text in (("csv", "Download CSV"), ("xlsx", "Download xlsx"))
    )
    return tag(
        "div.scripted",
        tag("div.sheet-bar", tag("span", id="filters"), tag("span.saves", saves)),
        tag("div.group.violation", id="filtered", hidden=""),
        id="sheet",
    )
