"""Normalising text of any length."""

from itertools import groupby
from unicodedata import combining, is_normalized, normalize

_SHORT = 256


def nfc(text: str) -> str:
    """Python sorts a run of accents in quadratic time, so a long text gets to it sorted."""
    if len(text) <= _SHORT:
        return normalize("NFC", text)
    if is_normalized("NFC", text):
        return text
    pieces = (normalize("NFD", text[i : i + _SHORT]) for i in range(0, len(text), _SHORT))
    runs = groupby("".join(pieces), key=lambda char: combining(char) > 0)
    return normalize("NFC", "".join("".join(sorted(run, key=combining)) for _, run in runs))


def has_surrogate(text: str) -> bool:
    return not text.isascii() and any("\ud800" <= char <= "\udfff" for char in text)
