"""The editor's texts and the files around them, and which policies each is part of."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

from .._diagnostics import Diagnostic, Source
from .._files import decode, read_bytes
from .._graphs import Successors, components
from .._language.parser import Parser
from .._language.statements import Include, Statement
from ..errors import PolicyError
from .places import Text

_MOST_FOLDERS = 5_000
_NOT_SEARCHED = (".git", ".hg", ".svn", ".mypy_cache", "node_modules", "__pycache__")
_MAY_INCLUDE = re.compile(r"(?im)^[\ufeff \t]*(include[ \t\x22'\u201c][^\r\n]*)")


def is_change_file(path: str) -> bool:
    return path.lower().endswith(".changes")


Stamp = tuple[int, ...] | None


def stamp_of(path: str) -> Stamp:
    """Return a value that changes whenever the file does, or None if there is no file."""
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return None
    # A copy or a move can keep both the size and the time of modification.
    return found.st_mtime_ns, found.st_ctime_ns, found.st_size, found.st_ino


def _policy_files(folder: str, most_folders: int | None) -> Iterator[str]:
    for place, folders, names in islice(os.walk(folder), most_folders):
        is_environment = "pyvenv.cfg" in names
        folders[:] = [name for name in folders if not (is_environment or name in _NOT_SEARCHED)]
        paths = (os.path.join(place, name) for name in names if name.lower().endswith(".rbac"))
        yield from map(os.path.realpath, paths)


class Workspace(NamedTuple):
    """At one moment. All paths are real ones."""

    unsaved: Mapping[str, str]  # what the editor has open
    folders: tuple[str, ...] = ()  # the editor's
    files: frozenset[str] = frozenset()  # that might include those that are open
    saves: int = 0  # goes up when any file, such as a table, may have changed

    def searched(self, *, in_full: bool = False) -> "Workspace":
        """With the files that there are now. Outside the folders, it looks up to one folder up."""
        most = None if in_full else _MOST_FOLDERS
        files = {file for folder in self.folders for file in _policy_files(folder, most)}
        for path in map(Path, self.unsaved):
            if not any(map(path.is_relative_to, self.folders)):
                files.update(*(_policy_files(str(near), 1) for near in path.parents[:2]))
        return self._replace(files=frozenset(files), saves=self.saves + 1)

    def with_a_broken_include(self) -> str | None:
        """A file that is meant to include another, and so may share its names."""
        return next((p for p in sorted(self.files) if _include_lines(self.text(p)).problems), None)

    def text(self, path: str) -> Text:
        """Empty if it cannot be read."""
        if path in self.unsaved:
            return _text(path, self.unsaved[path])
        with suppress(OSError, PolicyError, ValueError):
            if os.path.isfile(path):
                return _saved(path, stamp_of(path))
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


def _reached(start: str, successors: Successors) -> set[str]:
    return set().union(*components([start], successors))


_text = lru_cache(maxsize=32)(Text)


@lru_cache(maxsize=1024)
def _saved(path: str, stamp: Stamp) -> Text:
    return Text(path, decode(read_bytes(path), path))


def included_path(path: str, name: str) -> str:
    return os.path.realpath(os.path.join(os.path.dirname(path), name.replace("\0", "")))


class _IncludeLines(NamedTuple):
    paths: list[str]
    problems: list[Diagnostic]


def _includes(text: Text) -> list[str]:
    return _include_lines(text).paths


def _include_lines(text: Text) -> _IncludeLines:
    if text not in _known:
        found: list[Statement] = []
        lines = "".join(f"{line}\n" for line in _MAY_INCLUDE.findall(text.raw))
        problems = Parser(Source(text.path, lines), found.append).run().problems
        names = (each.path for each in found if isinstance(each, Include))
        _known[text] = _IncludeLines([included_path(text.path, name) for name in names], problems)
    return _known[text]


_known: WeakKeyDictionary[Text, _IncludeLines] = WeakKeyDictionary()
