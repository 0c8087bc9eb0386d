"""Bearer tokens: where they come from, and how they are compared."""

import hashlib
import hmac
import os
import re
from collections.abc import Iterable
from typing import Self

from .._files import read_source
from .._names import printable
from ..errors import InvalidArgumentError

DECISION_VARIABLE = "RBAC_LOGIC_TOKEN"
ADMIN_VARIABLE = "RBAC_LOGIC_ADMIN_TOKEN"

_SHORT = 16


class Tokens:
    """Any one of them is accepted, so that a token can be replaced without a gap.

    Only digests are kept. They have one length, so a comparison does not reveal a token's.
    """

    def __init__(self, tokens: Iterable[str] = ()) -> None:
        texts = list(tokens)
        self._digests = [hashlib.sha256(text.encode()).digest() for text in texts]
        self.guessable = any(len(text) < _SHORT for text in texts)

    def __bool__(self) -> bool:
        return bool(self._digests)

    def accept(self, authorization: bytes) -> bool:
        """Whether the value of an Authorization header carries one of the tokens."""
        scheme, _, token = authorization.partition(b" ")
        digest, found = hashlib.sha256(token.strip()).digest(), False
        for known in self._digests:
            found |= hmac.compare_digest(digest, known)
        return found and scheme.lower() == b"bearer"

    def overlap(self, other: Self) -> bool:
        return not set(self._digests).isdisjoint(other._digests)


def read_tokens(variable: str, path: str | None) -> Tokens:
    """From the file if one is named, else from the environment. Messages never quote a token."""
    if path is not None:
        origin, text = printable(path), read_source(path).text
    elif variable in os.environ:
        origin, text = variable, os.environ[variable]
    else:
        return Tokens()
    lines = [line.strip() for line in text.split("\n")]
    for number, line in enumerate(lines, 1):
        if not re.fullmatch("[!-~]*", line):
            raise InvalidArgumentError(
                f"line {number} of {origin} is not a token: write one token a line, "
                "in ASCII and without spaces"
            )
    # An empty secret is a mistake in the deployment, and must not switch authentication off.
    if not any(lines):
        raise InvalidArgumentError(f"{origin} is empty; it should hold a token")
    return Tokens(filter(None, lines))
