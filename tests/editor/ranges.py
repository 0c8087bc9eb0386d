"""Reading the protocol's ranges as an editor does: in UTF-16, with three kinds of line end."""

import re


def _offset(text, position):
    lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)?", text)
    before, line = lines[: position["line"]], "".join(lines[position["line"] :][:1])
    start = line.encode("utf-16-le")[: 2 * position["character"]].decode("utf-16-le")
    return len("".join(before) + start)


def marked(text, where):
    return text[_offset(text, where["start"]) : _offset(text, where["end"])]


def edited(text, edits):
    for edit in sorted(edits, key=lambda each: -_offset(text, each["range"]["start"])):
        start, end = (_offset(text, edit["range"][side]) for side in ("start", "end"))
        text = text[:start] + edit["newText"] + text[end:]
    return text
