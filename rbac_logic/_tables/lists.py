"""Several names in one cell."""

import re

from .._names import Permission, show
from .cells import LOST_OBJECT, UNUSABLE, BadCell, trimmed
from .grid import Grid
from .options import Spelling

_SURE = re.compile(r"(?<!\\);|[|\r\n]")
_ANY = re.compile(r"[;|,\r\n]")
_DISTINGUISHED = re.compile(r"CN=((?:[^,\\]|\\.)+),(?:CN|OU|DC)=.*", re.IGNORECASE)
# PowerShell joins distinguished names with a space, and people join them with a comma.
_BETWEEN_NAMES = re.compile(r"(,DC=[\w-]+)[,\s]+(?=CN=)", re.IGNORECASE)
_BULLET = re.compile(r"^[-*•\u2013]\s+")
_BRACKETED = re.compile(r"\[(.*)\]|\{(.*)\}", re.DOTALL)
_QUOTED = r'"[^"]+"'
_ITEM = re.compile(rf"(?:{_QUOTED}|[^;|,\r\n])+")
_PERMISSION = re.compile(rf'({_QUOTED}|[^"]+?) on ({_QUOTED}|[^"]+)')
_PLURALS = ("s", "memberof")

LONE_OPERATION = "use"


def has_lists(grid: Grid, field: str) -> bool | None:
    """None if neither the user nor the header says."""
    own = "permission" if field == "operation" and grid.wanted.has_lone_permissions else field
    if grid.options.headers(own):
        return False
    position = grid.fields[field]
    title = grid.keys[position] if position < grid.width else None
    if title is None:
        return False
    is_plural = title.endswith(_PLURALS) and not title.endswith(("ss", "status"))
    return True if is_plural or grid.options.headers(f"{own}s") else None


def parts_of(cell: str, *, commas: bool) -> list[str]:
    text = _BETWEEN_NAMES.sub(r"\1;", trimmed(cell))
    if text.startswith(UNUSABLE):
        return [cell]
    if LOST_OBJECT in text:  # no list, for all its brackets
        return [LOST_OBJECT]
    if bracketed := _BRACKETED.fullmatch(text):  # as JSON, Python, PowerShell and SQL write a list
        text, commas = bracketed[1] or bracketed[2] or "", True
        if text.endswith(("...", "…")):
            raise BadCell("has a list that is cut short", "export it whole")
    splitter = _ANY if commas and not _DISTINGUISHED.search(text) else _SURE
    parts = map(trimmed, splitter.split(text))
    return [part.strip("\"'") if bracketed else part for part in parts if part] or [""]


def split(grid: Grid, field: str, *, commas: bool = True) -> None:
    position, lists = grid.fields[field], {}
    for cell in set(grid.cells(position)):
        try:
            if (parts := parts_of(cell, commas=commas)) != [trimmed(cell)]:
                lists[cell] = parts
        except BadCell as error:
            grid.reject_cell(grid.indexes_of(position, [cell])[0], field, *error.args)
    if lists:
        grid.note(f"{grid.column(position)} has several names in a cell")
        grid.spread(position, lists)


def reject_as_unsure(grid: Grid, field: str, cells: list[str], called: str = "") -> None:
    """`called` is the field's name in an option, if that differs."""
    position = grid.fields[field]
    hint = list_or_name(grid.spelling, called or field, grid.titles[position])
    grid.reject_cell(grid.indexes_of(position, cells)[0], field, "may be a list", hint)


def warn_as_unsure(grid: Grid, field: str, cell: str) -> None:
    """Warn that a cell which may be a list is read as one name."""
    position = grid.fields[field]
    message = f"{show(cell[:200])} in {grid.column(position)} is one {field}, but may be a list"
    grid.warn(message, list_or_name(grid.spelling, field, grid.titles[position]))


def list_or_name(spelling: Spelling, field: str, header: str) -> str:
    """Return a hint with the options that say whether a column's cells are lists."""
    as_list, as_text = (spelling.column(each, header) for each in (f"{field}s", field))
    return f"if so, add {as_list}; if it is one name, add {as_text}"


def parts_in(name: str) -> list[str]:
    return list(map(trimmed, _ANY.split(name)))


def looks_like_a_list(name: str) -> bool:
    return bool(_SURE.search(name) or _BETWEEN_NAMES.search(name))


def has_commas(name: str) -> bool:
    return "," in name and not _DISTINGUISHED.match(name)


def common_name(name: str) -> str:
    """Of a directory's distinguished name. Any other stays as it is."""
    found = _DISTINGUISHED.fullmatch(name)
    return re.sub(r"\\(.)", r"\1", found[1]) if found else name


def items_of(cell: str) -> list[str]:
    """Of a list in which quotes can hold a separator."""
    return [_BULLET.sub("", item) for item in map(trimmed, _ITEM.findall(cell)) if item]


def has_several_permissions(text: str) -> bool:
    return re.sub(_QUOTED, "", text).count(" on ") > 1


def permission_in(text: str) -> Permission:
    """`send on payment`, or a lone name."""
    found = _PERMISSION.fullmatch(text)
    operation, obj = found.groups() if found else (LONE_OPERATION, text)
    return _unquoted(operation), _unquoted(obj)


def _unquoted(name: str) -> str:
    return name[1:-1] if re.fullmatch(_QUOTED, name) else trimmed(name) or name
