"""A policy as the editor has it."""

import os
import re
from collections.abc import Callable, Mapping
from functools import lru_cache

from .._language.reader import Reader
from .._limits import Limits
from .._policy.opener import Opener
from .._policy.policy import Policy
from ..errors import PolicyError
from .outline import outline_of
from .workspace import Workspace

_LIMITS = Limits(seconds=10)
_ROUNDS = 4  # leaving a statement out can put others in error


def load(
    root: str, unsaved: Mapping[str, str], before_reading: Callable[[str], None] | None = None
) -> Policy:
    """Return the policy. `before_reading` gets the path of each file, even of a missing one."""

    def read(reader: Reader) -> None:
        reader.unsaved = unsaved
        if before_reading:
            reader.before_reading = before_reading
        reader.read_file(root)

    return Opener(limits=_LIMITS).read(read, strict=False)


def sound_part(workspace: Workspace, root: str) -> tuple[Policy, bool] | None:
    """The policy less its statements that have errors, and whether there are any."""
    texts = tuple((path, workspace.text(path).source.text) for path in workspace.parts([root]))
    return _sound_part(root, texts, workspace.saves)


@lru_cache(maxsize=2)
def _sound_part(
    root: str, given: tuple[tuple[str, str], ...], saves: int
) -> tuple[Policy, bool] | None:
    texts = dict(given)
    for attempt in range(_ROUNDS):
        try:
            return load(root, texts), attempt > 0
        except PolicyError as error:
            before = dict(texts)
            for span in (each.span for each in error.diagnostics if each.span):
                path = os.path.realpath(span.source.name)
                if path in texts and (whole := outline_of(path, before[path]).around(span.start)):
                    text, blank = texts[path], re.sub(".", " ", whole.text)
                    texts[path] = text[: whole.start] + blank + text[whole.end :]
    return None
