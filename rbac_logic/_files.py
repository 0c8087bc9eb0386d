"""Files as people save them, to text."""

import codecs
import os
import re
import unicodedata

from ._diagnostics import Diagnostic, Source, Span
from ._failure import failure
from ._limits import MAX_FILE_BYTES
from ._names import did_you_mean, printable
from .errors import InvalidArgumentError, PolicyError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_TOO_LARGE = f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB"
_UNNAMED = "a file with an empty name"
_BINARY = "is a binary file, not text"
# Western words seldom have four accented letters in a row; Cyrillic or Chinese ones have no others.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}")


def file_error(path: str, problem: str, span: Span | None = None, hint: str = "") -> PolicyError:
    return failure([Diagnostic("file", f"{printable(path) or _UNNAMED} {problem}", span, hint)])


def read_bytes(path: str, span: Span | None = None) -> bytes:
    """`span` is the statement that asked for the file, if one did."""
    try:
        if span and os.path.exists(path) and not os.path.isfile(path):
            raise file_error(path, "is not a regular file", span)
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > MAX_FILE_BYTES else file.read(size + 1)
            if len(data) > size:  # a pipe, which has no size
                data += file.read(MAX_FILE_BYTES)
    except FileNotFoundError:
        folder, name = os.path.split(path)
        nearby = os.listdir(folder or ".") if os.access(f"{folder or '.'}/", os.R_OK) else []
        raise file_error(path, "does not exist", span, did_you_mean(name, nearby)) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise file_error(path, f"cannot be read: {cause.lower()}", span) from None
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise file_error(path, _TOO_LARGE, span)
    return data


def decode(data: bytes, path: str, span: Span | None = None) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), _unmarked(data))
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if re.search(rb"[\0-\x08\x0e-\x19]", data[:4096]) and encoding == "utf-8":
            raise file_error(path, _BINARY, span) from None
        # Reading damaged UTF-8 as Windows-1252 would quietly change the names that are intact.
        legacy = encoding == "utf-8" and data.decode(errors="ignore").isascii()
        text = data.decode("cp1252", errors="replace")
        if not legacy or "\ufffd" in text:
            line = data.count(b"\n", 0, error.start) + 1
            problem = f"is damaged or mixes encodings: line {line} is not valid {encoding.upper()}"
            raise file_error(path, problem, span, "save it as UTF-8") from None
        if run := _NOT_WESTERN.search(data):
            line = data.count(b"\n", 0, run.start()) + 1
            problem = f"is not UTF-8, and line {line} does not look like Windows-1252"
            raise file_error(path, problem, span, "save it as UTF-8") from None
    if "\0" in text:
        raise file_error(path, _BINARY, span)
    return text


def _unmarked(data: bytes) -> str:
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) * 4 > len(data[:400]) and min(even, odd) * 10 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def text_source(name: str, text: object) -> Source:
    """The text in NFC, with bare newlines and a final one."""
    if not isinstance(text, str):
        raise InvalidArgumentError(f"expected text, not {type(text).__name__}")
    if len(text) > MAX_FILE_BYTES:
        raise file_error(name, _TOO_LARGE)
    plain = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    plain = unicodedata.normalize("NFC", plain)
    return Source(name, plain if plain.endswith("\n") else plain + "\n")


def read_source(path: str, span: Span | None = None) -> Source:
    return text_source(path, decode(read_bytes(path, span), path, span))
