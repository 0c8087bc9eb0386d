"""The types that kubectl gives to YAML scalars.

kubectl reads YAML with go-yaml v2 and converts it to JSON. PyYAML resolves scalars differently: to
go-yaml, `y`, `n`, `1e3` and `0o17` are not text, while `1:30` and a date are.
"""

import base64
import math
import re

_TAG_PREFIX = "tag:yaml.org,2002:"
_TRUE = ("y", "Y", "yes", "Yes", "YES", "true", "True", "TRUE", "on", "On", "ON")
_FALSE = ("n", "N", "no", "No", "NO", "false", "False", "FALSE", "off", "Off", "OFF")
_NULL = ("", "~", "null", "Null", "NULL")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)")
_OCTAL = re.compile(r"[-+]?0[0-7]+")
_INTEGER = re.compile(r"(?i)[-+]?(0x[0-9a-f]+|0o[0-7]+|0b[01]+|0|[1-9][0-9]{0,19})")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_NUMBER_START = re.compile(r"[-+0-9]|\.[0-9]")


def resolve(text: str, tag: str | None, is_plain: bool) -> tuple[str, str]:
    """Return a scalar's kind and text. A scalar is plain if it has no quotes and is no block."""
    tag = tag and tag.removeprefix(_TAG_PREFIX)
    if text == "<<" and (tag in ("!", "merge") or (is_plain and not tag)):
        return "merge", text
    if tag == "binary":
        return _decoded(text)
    if tag in ("null", "bool", "int", "float"):
        return tag, text
    return _plain_kind(text) if is_plain and not tag else "str", text


def key_text(kind: str, text: str) -> str:
    """Return the JSON key that a YAML key becomes, such as "true" for `on` and "8" for `010`.

    The result is empty, which no field or label is, for a key that JSON cannot hold exactly.
    """
    if kind == "str":
        return text
    if kind == "bool":
        return "true" if text in _TRUE else "false"
    number = _number(text) if kind in ("int", "float") else None
    if isinstance(number, int):
        return str(number)
    # kubectl rounds a key to a 32-bit float, which is sure to keep only six digits.
    return f"{number:g}" if number is not None and float(f"{number:g}") == number else ""


def _plain_kind(text: str) -> str:
    if text in _NULL:
        return "null"
    if text in _TRUE or text in _FALSE:
        return "bool"
    if (number := _number(text)) is not None:
        return "int" if isinstance(number, int) else "float"
    return "float" if _NOT_FINITE.fullmatch(text) else "str"


def _number(text: str) -> int | float | None:
    """Return the number that go-yaml reads, or None. One that overflows in Go stays text."""
    if not _NUMBER_START.match(text):
        return None
    digits = re.sub("^0b([-+])", r"\g<1>0b", text.replace("_", ""))  # Go also reads 0b-1
    base = 8 if _OCTAL.fullmatch(digits) else 0
    if (base or _INTEGER.fullmatch(digits)) and -(2**63) <= int(digits, base) < 2**64:
        return int(digits, base)
    if _FLOAT.fullmatch(digits) and math.isfinite(float(digits)):
        return float(digits)
    return None


def _decoded(text: str) -> tuple[str, str]:
    try:
        return "str", base64.b64decode(text).decode()
    except ValueError:
        return "binary", text
