"""The files that an import reads."""

import os
import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..._files import decode, file_error, read_bytes
from ..._limits import MAX_FILE_BYTES

STANDARD_INPUT = "-"
_ENDINGS = (".yaml", ".yml", ".json")


class Sources(NamedTuple):
    files: list[str]
    skipped: list[str]  # hidden folders, and files with other endings


def files_in(paths: Iterable[str]) -> Sources:
    """A folder gives its manifests at any depth, but for those in hidden folders."""
    found: dict[str, str] = {}
    skipped: list[str] = []
    for path in paths:
        is_folder = path != STANDARD_INPUT and os.path.isdir(path)
        files = sorted(_manifests(path, skipped)) if is_folder else [path]
        if not files:
            raise file_error(path, f"has no file that ends in {', '.join(_ENDINGS)}")
        for file in files:
            found.setdefault(os.path.realpath(file), file)
    return Sources(list(found.values()), sorted(set(skipped) - set(found.values())))


def _manifests(top: str, skipped: list[str]) -> Iterator[str]:
    def unreadable(error: OSError) -> None:
        raise file_error(error.filename, f"cannot be read: {(error.strerror or '').lower()}")

    seen = set()
    for folder, inner, names in os.walk(top, onerror=unreadable, followlinks=True):
        seen.add(os.path.realpath(folder))
        others = [n for n in names if not n.lower().endswith(_ENDINGS)]
        skipped += (os.path.join(folder, n) for n in [*others, *(n for n in inner if n[0] == ".")])
        inner[:] = sorted(
            name
            for name in inner
            if name[0] != "." and os.path.realpath(os.path.join(folder, name)) not in seen
        )
        yield from (os.path.join(folder, n) for n in set(names).difference(others))


def read_text(path: str) -> tuple[str, str]:
    """With the name that messages and comments give it."""
    if path != STANDARD_INPUT:
        return decode(read_bytes(path), path), path
    name, data = "<stdin>", sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise file_error(name, f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return decode(data, name), name
