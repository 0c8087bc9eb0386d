"""Pages of search results.

A token holds the last name given out, so any replica can continue, and a change between two pages
neither repeats nor skips a name that stays. It grants nothing, so it needs no signature.
"""

import base64
import hashlib
import json
from bisect import bisect_right
from collections.abc import Mapping
from typing import Any

from ..errors import InvalidArgumentError
from .messages import NextPage, Page

_ASKED = {
    "subject": ("type", "id"),
    "action": ("name",),
    "resource": ("type", "id"),
    "context": ("session", "roles"),
}


class Pager:
    def __init__(self, search: Mapping[str, Any], where: Mapping[str, object], most: int) -> None:
        """`where` has the search's scope and groups."""
        page: Page = search.get("page") or Page()
        self._fingerprint = _fingerprint(search, where)
        self._after: str | None = None
        limit = page.get("limit")
        if token := page.get("token") or page.get("next_token"):
            self._after, earlier_limit = self._read(token)
            # A first page of none asks for the total. Its token must still lead on.
            limit = (earlier_limit or most) if limit is None else limit
        self._limit = most if limit is None else min(limit, most)

    def cut(self, names: list[str]) -> tuple[list[str], NextPage]:
        start = 0 if self._after is None else bisect_right(names, self._after)
        part, token = names[start : start + self._limit], ""
        if start + len(part) < len(names):
            text = json.dumps([self._fingerprint, part[-1] if part else self._after, self._limit])
            token = base64.urlsafe_b64encode(text.encode()).decode()
        return part, {"next_token": token, "count": len(part), "total": len(names)}

    def _read(self, token: str) -> tuple[str | None, int]:
        try:
            content = json.loads(base64.urlsafe_b64decode(token))
        except (ValueError, RecursionError):
            content = None
        match content:
            case [self._fingerprint, str() | None as after, int(limit)] if limit >= 0:
                return after, limit
        raise InvalidArgumentError(
            "page.token is not from this search; repeat the request that gave it, with the token"
        )


def _fingerprint(search: Mapping[str, Any], where: Mapping[str, object]) -> str:
    """Of what is asked, by whom and where. Attributes, such as a time, may differ by page."""
    question = dict(where)
    for part, keys in _ASKED.items():
        content = search.get(part) or {}
        if asked := {key: content[key] for key in keys if key in content}:
            question[part] = asked
    return hashlib.sha256(json.dumps(question, sort_keys=True).encode()).hexdigest()[:16]
