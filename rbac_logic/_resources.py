"""The grammar and rule files, and a cache of what is compiled from them."""

import contextlib
import os
import pickle
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import TypeVar

T = TypeVar("T")

_PACKAGE = os.path.dirname(os.path.abspath(__file__))


def resource_texts(folder: str) -> dict[str, str]:
    """The files of `grammar` or `rules`: inside the package if installed, else beside it."""
    path = os.path.join(_PACKAGE, folder)
    if not os.path.isdir(path):
        path = os.path.join(os.path.dirname(_PACKAGE), folder)
    return dict(_texts_under(path, ""))


def _texts_under(folder: str, prefix: str) -> Iterator[tuple[str, str]]:
    for name in sorted(os.listdir(folder)):
        path = os.path.join(folder, name)
        if name.endswith((".lark", ".dl")):
            with open(path, encoding="utf-8") as file:
                yield prefix + name, file.read()
        elif os.path.isdir(path):
            yield from _texts_under(path, f"{prefix}{name}/")


def cache_path(name: str) -> str:
    """A file beside Python's own bytecode, where only the package's owner can write."""
    folder = os.path.join(_PACKAGE, "__pycache__")
    with contextlib.suppress(OSError):
        os.makedirs(folder, exist_ok=True)
    return os.path.join(folder, f"{name}.{sys.implementation.cache_tag}.pickle")


def compiled(name: str, inputs: object, build: Callable[[], T]) -> T:
    """`build()`, cached, because compiling takes longer than the rest of a short command.

    The entry is used only while `inputs` and the code that compiles them are unchanged.
    """
    key = (inputs, _code_stamp())
    path = cache_path(name)
    # A missing or damaged entry can fail in any way; all mean "compile again".
    with contextlib.suppress(Exception), open(path, "rb") as file:
        if pickle.load(file) == key:
            value: T = pickle.load(file)
            return value
    value = build()
    with contextlib.suppress(OSError):
        scratch = f"{path}.{os.urandom(6).hex()}"
        with open(scratch, "wb") as out:
            out.write(pickle.dumps(key) + pickle.dumps(value))
        os.replace(scratch, path)
    return value


def _code_stamp() -> int:
    stamps = sorted(
        (entry.name, entry.stat().st_mtime_ns)
        for folder in ("", "_datalog", "_language")
        for entry in os.scandir(os.path.join(_PACKAGE, folder))
        if entry.name.endswith(".py")
    )
    return zlib.crc32(repr(stamps).encode())
