"""Puts the report together."""

import base64
import hashlib
import json
import os
from datetime import UTC, datetime
from importlib.resources import files
from string import Template
from typing import TYPE_CHECKING, NamedTuple
from xml.etree import ElementTree

from .. import __version__
from .._analysis.lint import CODES
from .._analysis.readings import compare
from .._diagnostics import Diagnostic
from .._model import settings
from .._model.matching import named_permissions
from .._model.snapshot import Snapshot
from .._pictures import assets
from .._relations import DENIALS, GRANTS, WINDOWED
from .._results.sheet import remark_row
from .catalogue import Catalogue
from .comparison_view import comparison_view
from .downloads import MOST_ROWS, sheet_files, sheet_view
from .finding_views import FindingViews, totals
from .findings import Group, findings
from .lookups import lookups, omission
from .markup import Content, Switchboard, tag

if TYPE_CHECKING:
    from .._tables.waivers import Waivers

_SCRIPTS = (
    "policy.js",
    "elements.js",
    "views.js",
    "caveats.js",
    "picture.js",
    "search.js",
    "sheet.js",
    "main.js",
)
_COUNTED = {
    "Users": ("user",),
    "Groups": ("group",),
    "Scopes": ("scope",),
    "Roles": ("role",),
    "Permissions": ("permission",),
    "Assignments": ("assigned", *WINDOWED),
    "Grants": ("granted", *GRANTS),
    "Denials": DENIALS,
}
_ONLY_IF_ANY = ("Groups", "Scopes", "Denials")
_COVERAGE = (
    "This covers every scope, now and at all later times. Access that holds only in some of them, "
    "on a condition or subject to a denial is marked, and what is always denied is left out. "
    "Lists of permissions have those that the policy names; a pattern gives more."
)
_TERMS = {
    "Group": "Users who are assigned roles together. A request may also present a group.",
    "Scope": "A tenant, project or the like. An assignment in one holds there and in those within.",
    "Pattern": "In a grant or a denial, * stands for any text, and {word} for one part of a path.",
    "Denial": "It overrides every grant, for whoever is assigned its role or a senior of it.",
    "Duty": "In a conflict, some permissions that count as one. Having any of them is enough.",
}


class Report(NamedTuple):
    html: str
    totals: dict[str, int]  # findings by severity, under the reading in force
    warning_counts: dict[str, int]  # by code
    omission: str | None  # what a limit kept out of it


def report(
    snapshot: Snapshot,
    title: str,
    remarks: list[str],
    most: int | None,
    folder: str = "",
    waivers: "Waivers | None" = None,
) -> Report:
    """`most` limits the findings listed for each topic and reading. All are counted.

    Source positions are given from `folder`.
    """
    left_out = omission(snapshot)
    if left_out:
        left_out = f"search shows only direct assignments and grants, because {left_out}"
    comparison, catalogue = compare(snapshot), Catalogue(snapshot)
    groups = findings(snapshot, comparison, most, folder, waivers.rows if waivers else ())
    counts = totals(groups, snapshot.reading)
    rows = counts["violation"] + counts["waived"]
    has_sheet = rows > 0 and (most is None or rows <= MOST_ROWS)
    switches = Switchboard(settings.readings(snapshot.sessions), snapshot.reading)
    views = FindingViews(groups, catalogue, switches)
    made = f"Made on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC by rbac-logic {__version__}."
    parts: dict[str, Content] = {
        "title": title,
        "made": " ".join([made, *remarks]),
        "facts": _facts(snapshot),
        "summary": views.summary(),
        "sheet": sheet_view(rows, has_sheet),
        "findings": views.findings(),
        "notes": _notes([*snapshot.origins.remarks, *(waivers.notes if waivers else ())], folder),
        "constraints": views.constraints(),
        "omission": left_out and tag("p.limit", f"In this report, {left_out}."),
        "coverage": tag("p.limit", _COVERAGE) if snapshot.is_extended else None,
        "terms": _definitions(_TERMS) if snapshot.is_extended else None,
        "comparison": comparison_view(comparison, groups),
    }
    data = lookups(snapshot, catalogue, groups, derive=not left_out)
    data["sheet"] = sheet_files(snapshot, waivers) if has_sheet else None
    style = assets.style() + _asset("report.css")
    script = "\n".join([assets.script(), *map(_asset, _SCRIPTS)])
    script = f'"use strict";\n{script}'
    html = Template(_asset("report.html")).substitute(
        {name: _html(content) for name, content in parts.items()},
        style=style,
        style_hash=_hash(style),
        script=script,
        script_hash=_hash(script),
        # Without "<", no name can end the element that holds the data.
        data=json.dumps(data, separators=(",", ":"), ensure_ascii=False).replace("<", "\\u003c"),
    )
    return Report(html, counts, _warning_counts(groups, snapshot.reading), left_out)


def _warning_counts(groups: list[Group], reading: settings.Reading) -> dict[str, int]:
    found = {group.code: group.tallies[reading].found for group in groups}
    return {code: found[code] for code in CODES if found.get(code)}


def _notes(remarks: list[Diagnostic], folder: str) -> Content:
    prefix = os.path.join(folder, "") if folder.strip(".") else ""
    rows = [remark_row(each, prefix)[2:] for each in remarks if each.severity == "note"]
    cards = (
        tag("li.card", tag("p.statement", f"{place}: {text}"), tag("p.about", hint))
        for place, text, hint in rows
    )
    heading = tag("summary", tag("h3", "How the tables were read"))
    return tag("details.group.waived", heading, tag("ul", cards), id="notes") if rows else None


def _facts(snapshot: Snapshot) -> Content:
    counts = {name: sum(len(snapshot.facts[r]) for r in _COUNTED[name]) for name in _COUNTED}
    counts["Permissions"] = len(named_permissions(snapshot))  # duties and denials name some too
    facts = {name: f"{n:,}" for name, n in counts.items() if n or name not in _ONLY_IF_ANY}
    facts |= {
        "Sessions": snapshot.sessions,
        "Hierarchy": snapshot.hierarchy,
        "Reading in force": settings.label(snapshot.reading),
    }
    return _definitions(facts)


def _definitions(entries: dict[str, str]) -> Content:
    return (tag("div", tag("dt", name), tag("dd", value)) for name, value in entries.items())


def _html(content: Content) -> str:
    wrapped = ElementTree.tostring(tag("div", content), encoding="unicode", method="html")
    return wrapped.removeprefix("<div>").removesuffix("</div>")


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    """How a Content-Security-Policy names the one inline script or style that it allows."""
    return f"sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}"
