"""The other ways to write a text in Unicode. Listing them lets a database use its index."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache, partial
from itertools import islice, takewhile
from unicodedata import combining, decomposition, normalize

_MOST_SPELLINGS, _LONGEST = 32, 100
_END_OF_COMPOSITES = 0x30000
# The Kelvin sign, the Greek question mark and the Greek varia become these three.
_MAY_HAVE_OTHERS = re.compile("[K;`]|[^\0-\x7f]")

_nfd = partial(normalize, "NFD")


def has_one_spelling(text: str) -> bool:
    return not _MAY_HAVE_OTHERS.search(text)


@lru_cache(maxsize=4096)
def spellings(text: str) -> tuple[str, ...] | None:
    """Every text that has the same NFC. None if there are too many to list."""
    if len(text) > _LONGEST:
        return None
    found = tuple(islice(_spellings(_nfd(text)), _MOST_SPELLINGS + 1))
    return found if len(found) <= _MOST_SPELLINGS else None


def _spellings(decomposed: str) -> Iterator[str]:
    if not decomposed:
        yield ""
        return
    # Accents may be written in any order.
    for start in set(takewhile(combining, decomposed)) or decomposed[0]:
        for char, parts in ((start, start), *_composites().get(start, ())):
            if parts[-1] not in decomposed:
                continue
            rest = decomposed
            for part in parts:
                rest = rest.replace(part, "", 1)
            if _nfd(char + rest) == decomposed:
                yield from (char + tail for tail in _spellings(rest))


@cache
def _composites() -> dict[str, list[tuple[str, str]]]:
    """The characters that decompose, with their parts, by the first of those."""
    found = defaultdict(list)
    for char in map(chr, range(0xC0, _END_OF_COMPOSITES)):
        is_syllable = "\uac00" <= char <= "\ud7a3"  # Hangul decomposes by a formula, not a table
        if (is_syllable or decomposition(char)) and (parts := _nfd(char)) != char:
            found[parts[0]].append((char, parts))
    return found
