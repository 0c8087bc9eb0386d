"""The fields of a line of policy, which Go's Casbin and pycasbin split differently.

Go reads a line as CSV: quotes protect a comma, and spaces after a field are part of it. pycasbin
keeps quotes as they are, trims every field, and does not split inside () or [].
"""

import re
from collections.abc import Iterable

_QUOTED = re.compile(r'\s*"((?>(?:[^"]++|"")*))"\s*(?=,|\Z)')
_MARK = re.compile(r"[,()\[\]]")


def split(line: str, dialect: str | None, count: int) -> list[str] | None:
    """None if the line is malformed. With no dialect, it is read the way that fits `count`."""
    if not re.search(r'["()\[\]]', line):
        return list(map(str.lstrip if dialect == "go" else str.strip, line.split(",")))
    fields = _split(line, dialect, nested=dialect != "go")
    if dialect is None and (fields is None or len(fields) < count):
        return _split(line, dialect, nested=False)
    return fields


def _split(line: str, dialect: str | None, *, nested: bool) -> list[str] | None:
    fields, start = [], 0
    while start <= len(line):
        if dialect != "python" and (quoted := _QUOTED.match(line, start)):
            fields.append(quoted[1].replace('""', '"'))
            start = quoted.end() + 1
            continue
        end = _end_of_field(line, start, nested)
        field = line[start:end].lstrip()
        if end < 0 or (dialect == "go" and '"' in field) or (not dialect and field[:1] == '"'):
            return None
        fields.append(field if dialect == "go" else field.rstrip())
        start = end + 1
    return fields


def _end_of_field(line: str, start: int, nested: bool) -> int:
    """Negative if the brackets do not pair up."""
    depth = 0
    for mark in _MARK.finditer(line, start):
        if mark[0] == "," and not depth:
            return mark.start()
        depth += nested * ((mark[0] in "([") - (mark[0] in ")]"))
        if depth < 0:
            break
    return -1 if depth else len(line)


def go_key(fields: Iterable[str]) -> str:
    """Return the text by which Go tells rules apart. It loads only the first rule with each."""
    return ",".join(fields)


def written(name: str, dialect: str | None) -> str | None:
    """The field that the dialect, or both, will read as this name; None if there is none."""
    if not name.isprintable() and re.search(r"[\n\r\0]", name):
        return None
    if dialect == "go" and (re.search('[,"]', name) or name != name.strip()):
        return '"' + name.replace('"', '""') + '"'
    readers = [dialect] if dialect else ["go", "python"]
    return name if all(split(name, reader, 1) == [name] for reader in readers) else None
