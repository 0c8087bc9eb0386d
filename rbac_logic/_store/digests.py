"""Digests, by which damage shows. They stop accidents, not someone who can write to the tables.

The digest of a state is the sum of its records' checksums, so a change updates it without reading
the rest. CRC-32 always shows a changed byte, and costs a quarter of what SHA-256 would on opening.
"""

from collections.abc import Iterable
from hashlib import sha256
from typing import Any
from zlib import crc32

Records = Iterable[Any]  # of the facts' table: a key, a relation and its fields

OF_NOTHING = "0"


def key_of(relation: str, fields: str) -> bytes:
    return sha256(f"{relation}{fields}".encode()).digest()[:16]


def _total(records: Records) -> int:
    return sum(crc32(key + (relation + fields).encode()) for key, relation, fields in records)


def shifted(digest: str, added: Records, removed: Records = ()) -> str:
    return f"{int(digest, 16) + _total(added) - _total(removed):x}"


def of_records(records: Records) -> str:
    return shifted(OF_NOTHING, records)


def of_text(text: str) -> int:
    return crc32(text.encode())
