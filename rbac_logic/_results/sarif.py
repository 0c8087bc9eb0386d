"""Findings as SARIF 2.1.0, within the limits of GitHub's code scanning."""

import gzip
import json
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from .._diagnostics import Diagnostic, Span
from .._model.labels import labels_of
from .._names import counted
from .._tables.reading import file_and_sheet
from .documents import Document
from .placed import Placed, placed_findings
from .sarif_rules import LEFT_OUT, rule
from .validation import Validation

_SCHEMA = (
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
)
# GitHub rejects a whole file that is over either limit. Its others, such as 1,000 locations for a
# result, are far above what is written here.
MOST_RESULTS = 25_000
MOST_GZIPPED_BYTES = 9_000_000  # of its 10 MB, since the uploading action adds fingerprints

_LEVELS = {"error": "error", "warning": "warning", "note": "waived violation"}  # the gravest first
# By a constraint's label `level`. Any other value, or none, counts as medium.
_RISKS = {"critical": -2, "high": -1, "low": 1}
_BYPASSES = ("ssd-bypass", "dsd-bypass")


class Sarif(NamedTuple):
    text: str
    omission: str  # a sentence on the findings that are left out, or "" if none is


def gravest_first(found: Validation) -> list[Placed]:
    """Return the open violations by their `level`, the bypasses, other warnings, and the waived."""
    risks = {}
    for kind, name, _, cause in (*found.violations, *(each.violation for each in found.waived)):
        level = labels_of(found._snapshot, kind, name).get("level", "")  # noqa: SLF001
        risks[cause] = _RISKS.get(level.casefold(), 0)

    def rank(finding: Placed) -> tuple[int, bool, int]:
        code, message, *_ = finding.diagnostic
        return list(_LEVELS).index(_level(finding)), code not in _BYPASSES, risks.get(message, 0)

    return sorted(placed_findings(found), key=rank)


def sarif(findings: Sequence[Placed], policy: str | None, version: str) -> Sarif:
    """Return a file with as many of the first `findings` as GitHub accepts.

    A finding that has no line of its own is put at the start of the file `policy`.
    """
    results = [_result(each, policy) for each in findings[:MOST_RESULTS]]
    if len(findings) > MOST_RESULTS:
        results.pop()  # for the result that tells of the rest
    while True:
        rest = findings[len(results) :]
        notices = [_omission(rest)] if rest else []
        text = _document([*(_result(each, policy) for each in notices), *results], version)
        size = len(gzip.compress(text.encode(), compresslevel=6))
        if size <= MOST_GZIPPED_BYTES or not results:
            return Sarif(text, notices[0].diagnostic.message if notices else "")
        del results[int(0.9 * len(results) * MOST_GZIPPED_BYTES / size) :]


def _omission(rest: Sequence[Placed]) -> Placed:
    """Return a finding that counts `rest`. It is as grave as the gravest of them."""
    counts = Counter(map(_level, rest))
    levels = [level for level in _LEVELS if counts[level]]
    listed = ", ".join(counted(counts[level], _LEVELS[level]) for level in levels)
    message = f"to fit GitHub's limits, the SARIF leaves out the least grave findings: {listed}"
    return Placed(Diagnostic(LEFT_OUT, message, None, "`validate --all` lists them", levels[0]))


def _document(results: list[Document], version: str) -> str:
    rules = list(map(rule, sorted({result["ruleId"] for result in results})))
    driver = {"name": "rbac-logic", "version": version, "rules": rules}
    run = {"tool": {"driver": driver}, "columnKind": "unicodeCodePoints", "results": results}
    return json.dumps({"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}, indent=1) + "\n"


def _level(finding: Placed) -> str:
    """Return the result's level. GitHub ignores `suppressions`, so a waiver must show here too."""
    return "note" if finding.waiver else finding.diagnostic.severity


def _result(finding: Placed, policy: str | None) -> Document:
    code, message, span, hint, _ = finding.diagnostic
    text = f"{message}\nhint: {hint}" if hint else message
    if finding.waiver:
        text = f"waived: {text}\nwaiver: {finding.waiver}"
    result: Document = {"ruleId": code, "level": _level(finding), "message": _message(text)}
    if span:
        result["locations"] = [_location(span.source.name, _region(span))]
    elif policy:
        result["locations"] = [_location(policy, _start_of(1))]
    if finding.related:
        result["relatedLocations"] = [
            {"id": number, "message": _message(text), **_location(span.source.name, _region(span))}
            for number, (text, span, *_) in enumerate(finding.related)
            if span
        ]
    if finding.waiver:
        result["suppressions"] = [{"kind": "external", "justification": finding.waiver}]
    return result


def _message(text: str) -> Document:
    """In a message, braces stand for arguments, and brackets can make a link."""
    if "](" in text:
        text = text.replace("\\", "\\\\").replace("[", "\\[").replace("]", "\\]")
    return {"text": text.replace("{", "{{").replace("}", "}}")}


def _region(span: Span) -> Document:
    if not span.source.verbatim:
        return _start_of(span.line)
    end = span._replace(start=span.end)
    start = {"startLine": span.line, "startColumn": span.column}
    return start | {"endLine": end.line, "endColumn": end.column}


def _start_of(line: int) -> Document:
    """Return a region for a line whose text is not at hand. GitHub asks for all four numbers."""
    return {"startLine": line, "startColumn": 1, "endLine": line, "endColumn": 1}


def _location(name: str, region: Document) -> Document:
    """Relative to the working folder, which in a review is the root of the repository."""
    path = Path(os.path.abspath(file_and_sheet(name)[0]))
    is_inside = path.is_relative_to(here := Path.cwd())
    uri = quote(os.fsencode(path.relative_to(here).as_posix())) if is_inside else path.as_uri()
    return {"physicalLocation": {"artifactLocation": {"uri": uri}, "region": region}}
