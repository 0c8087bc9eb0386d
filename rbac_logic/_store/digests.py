"""Digests, by which damage shows.

A fact's key is a digest of it. The digest of a state is the sum of its facts' keys, so a change
updates it without reading the rest. It stops accidents, not someone who can write to the tables.
"""

from collections.abc import Iterable
from hashlib import sha256
from typing import Any

_KEY_BYTES = 16

OF_NOTHING = "0" * 2 * _KEY_BYTES


def key_of(relation: str, fields: str) -> bytes:
    return sha256(f"{relation}{fields}".encode()).digest()[:_KEY_BYTES]


def shifted(digest: str, added: Iterable[bytes], removed: Iterable[bytes] = ()) -> str:
    total = int(digest, 16) + sum(map(int.from_bytes, added)) - sum(map(int.from_bytes, removed))
    return (total % (1 << 8 * _KEY_BYTES)).to_bytes(_KEY_BYTES).hex()


def of_records(records: Iterable[Any]) -> str:
    """Of the rows of the facts' table. ValueError if one does not fit its key."""
    keys = []
    for key, relation, fields in records:
        if key != key_of(relation, fields):
            raise ValueError("a fact is not as it was written")
        keys.append(key)
    return shifted(OF_NOTHING, keys)
