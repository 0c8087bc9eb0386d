"""The editor's texts and the files around them, and which policies each is part of."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from .._diagnostics import Source
from .._files import decode, read_bytes
from .._language.parser import Parser
from .._language.statements import Include, Statement
from ..errors import PolicyError
from .places import Text

_MOST_FOLDERS = 5_000
_NOT_SEARCHED = ("node_modules", "__pycache__", "site-packages")
_MAY_INCLUDE = re.compile(r"(?im)^[\ufeff \t]*(include\b[^\r\n]*)")


def is_change_file(path: str) -> bool:
    return path.lower().endswith(".changes")


def policy_files(folder: str, *, deep: bool = True) -> Iterator[str]:
    for place, folders, names in islice(os.walk(folder), _MOST_FOLDERS if deep else 1):
        folders[:] = [name for name in folders if name[0] != "." and name not in _NOT_SEARCHED]
        paths = (os.path.join(place, name) for name in names if name.lower().endswith(".rbac"))
        yield from map(os.path.realpath, paths)


def files_near(path: str) -> Iterator[str]:
    """For a file outside the editor's folders: those beside it, and one folder up."""
    folder = os.path.dirname(path)
    for each in (folder, os.path.dirname(folder)) if os.path.isabs(path) else ():
        yield from policy_files(each, deep=False)


class Workspace(NamedTuple):
    """At one moment. All paths are real ones."""

    unsaved: Mapping[str, str]  # what the editor has open
    files: frozenset[str]  # that might include those
    saves: int  # goes up when any file, such as a table, may have changed

    def text(self, path: str) -> Text:
        """Empty if it cannot be read."""
        if path in self.unsaved:
            return _text(path, self.unsaved[path])
        with suppress(OSError, PolicyError, ValueError):
            if os.path.isfile(path):
                found = os.stat(path)
                return _saved(path, (found.st_mtime_ns, found.st_size))
        return Text(path, "")

    def roots(self, paths: Iterable[str]) -> list[str]:
        """The policies that these are, or are included in."""
        included_by: dict[str, set[str]] = {}
        for file in {*self.files, *self.unsaved}:
            for included in () if is_change_file(file) else _includes(self.text(file)):
                included_by.setdefault(included, set()).add(file)
        found = set()
        for path in paths:
            above = _reached(path, lambda each: included_by.get(each, ()))
            # In a circle of includes, every file is included.
            found |= above - included_by.keys() or {path}
        return sorted(found)

    def parts(self, roots: Iterable[str]) -> list[str]:
        """With all that they include."""
        reached = (_reached(root, lambda each: _includes(self.text(each))) for root in roots)
        return sorted(set().union(*reached))


def _reached(start: str, neighbours: Callable[[str], Iterable[str]]) -> set[str]:
    found, pending = {start}, [start]
    while pending:
        new = set(neighbours(pending.pop())) - found
        found |= new
        pending += new
    return found


_text = lru_cache(maxsize=32)(Text)


@lru_cache(maxsize=1024)
def _saved(path: str, stamp: object) -> Text:
    return Text(path, decode(read_bytes(path), path))


def included_path(path: str, name: str) -> str:
    return os.path.realpath(os.path.join(os.path.dirname(path), name.replace("\0", "")))


def _includes(text: Text) -> list[str]:
    if text.includes is None:
        found: list[Statement] = []
        lines = "".join(f"{line}\n" for line in _MAY_INCLUDE.findall(text.raw))
        Parser(Source(text.path, lines), found.append).run()
        names = (each.path for each in found if isinstance(each, Include))
        text.includes = [included_path(text.path, name) for name in names]
    return text.includes
