"""Findings as SARIF 2.1.0."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from .._diagnostics import Span
from .._tables.reading import file_and_sheet
from .documents import Document
from .placed import Placed

_SCHEMA = (
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
)


def sarif(findings: Sequence[Placed], policy: str | None, version: str) -> str:
    """A finding that has no line of its own is put at the start of the file `policy`."""
    codes = sorted({each.diagnostic.code for each in findings})
    driver = {"name": "rbac-logic", "version": version, "rules": [{"id": code} for code in codes]}
    results = [_result(each, policy) for each in findings]
    run = {"tool": {"driver": driver}, "columnKind": "unicodeCodePoints", "results": results}
    return json.dumps({"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}, indent=1) + "\n"


def _result(finding: Placed, policy: str | None) -> Document:
    code, message, span, hint, severity = finding.diagnostic
    text = f"{message}\nhint: {hint}" if hint else message
    result: Document = {"ruleId": code, "level": severity, "message": _message(text)}
    if span:
        result["locations"] = [_location(span.source.name, _region(span))]
    elif policy:
        result["locations"] = [_location(policy, {"startLine": 1})]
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
        return {"startLine": span.line}
    end = span._replace(start=span.end)
    start = {"startLine": span.line, "startColumn": span.column}
    return start | {"endLine": end.line, "endColumn": end.column}


def _location(name: str, region: Document) -> Document:
    """Relative to the working folder, which in a review is the root of the repository."""
    path = Path(os.path.abspath(file_and_sheet(name)[0]))
    is_inside = path.is_relative_to(here := Path.cwd())
    uri = quote(os.fsencode(path.relative_to(here).as_posix())) if is_inside else path.as_uri()
    return {"physicalLocation": {"artifactLocation": {"uri": uri}, "region": region}}
