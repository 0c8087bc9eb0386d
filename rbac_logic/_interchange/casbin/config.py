"""The entries of a model.conf."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..._diagnostics import Source, Span
from ..._files import file_error, read_source
from ..._names import show
from ..remarks import Remarks

_SECTIONS = {
    "request_definition": "r",
    "policy_definition": "p",
    "role_definition": "g",
    "policy_effect": "e",
    "matchers": "m",
    "constraint_definition": "c",
}


class Entry(NamedTuple):
    value: str
    span: Span


def read_entries(path: str, dialect: str | None, remarks: Remarks) -> dict[str, Entry]:
    entries = _entries(read_source(path), dialect, remarks)
    remarks.stop_if_refused()
    for section, key in _SECTIONS.items():
        if key in "rpem" and key not in entries:
            raise file_error(path, f"is not a Casbin model: it has no `{key} =` in [{section}]")
    return entries


def _logical_lines(source: Source, dialect: str | None, remarks: Remarks) -> Iterator[Entry]:
    """A backslash continues a line, and # or ; starts a comment.

    Go removes comments and then joins the lines. pycasbin joins first, so a comment takes the
    continued lines with it.
    """
    parts: list[str] = []
    start = 0
    for line in re.finditer(r"[^\S\n]*(.*?)[^\S\n]*\n", source.text + "\n"):
        start = start if parts else line.start(1)
        is_continued = line[1].endswith("\\")
        # The spaces matter, since Go looks for exact text in a matcher.
        parts.append(line[1][:-1].rstrip() + " " if is_continued else line[1])
        if not is_continued or line[1][0] in "#;":
            span = Span(source, start, line.end(1))
            in_go = "".join(map(_uncommented, parts)).strip()
            in_python = _uncommented("".join(parts)).strip()
            if in_go != in_python and dialect is None:
                message = (
                    "the lines that continue after this comment are read, as in Go; pycasbin "
                    "takes them for part of the comment, and so may allow more"
                )
                remarks.warn("comment", message, span, "--dialect go or python settles it")
            if text := in_python if dialect == "python" else in_go:
                yield Entry(text, span)
            parts = []


def _uncommented(text: str) -> str:
    return re.split("[#;]", text)[0]


def _entries(source: Source, dialect: str | None, remarks: Remarks) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    letter = None
    for text, span in _logical_lines(source, dialect, remarks):
        key, equals, value = (part.strip() for part in text.partition("="))
        if section := re.fullmatch(r"\[(.*)\]", text):
            letter = _SECTIONS.get(section[1].strip(), "")
            if not letter:
                hint = f"the sections are {', '.join(_SECTIONS)}"
                remarks.refuse("model", f"unknown section {show(section[1])}", span, hint)
        elif letter is None:
            raise file_error(source.name, "is not a Casbin model", span, "give the model first")
        elif not letter:
            continue
        elif not (equals and re.fullmatch(rf"{letter}\d*", key)):
            remarks.refuse("model", f"expected `{letter} = ...` in this section", span)
        else:
            if key in entries and entries[key].value != value:
                message = f"{key} is defined again below, and Casbin uses only the last"
                remarks.warn("redefined", message, entries[key].span)
            entries[key] = Entry(value, span)
    return entries
